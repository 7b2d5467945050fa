"""Named bands as GeoTIFF or as GeoPackage coverages."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import warn
from geogenvar.writers.atomic import PathLike, latest, retire, staged_file
from geogenvar.writers.database import editing, read_only
from geogenvar.writers.figures import ColourScale
from geogenvar.writers.geopackage import staged_package
from geogenvar.writers.layers import VERSION, defer_style, incomplete, keeping_tables, put_style
from geogenvar.writers.sidecars import OVERVIEWS
from geogenvar.writers.styles import SIGNATURE, raster_style

# SQLite cannot store NaN, so a GeoPackage needs a number.
PACKAGE_NODATA = -9999.0


def write_geotiff(
    path: PathLike,
    bands: Mapping[str, Floats],
    transform: Any,
    crs: Any,
    *,
    metadata: Mapping[str, str],
    scale: ColourScale | None = None,
    ends: tuple[str, str] | None = None,
    overwrite: bool = False,
    inputs: Collection[Path] = (),
) -> None:
    """Write compressed, tiled, double-precision bands, with NaN as nodata, and a .qml beside."""
    with staged_file(path, overwrite, inputs) as scratch:
        profile = {"driver": "GTiff", "tiled": True, "compress": "deflate", "predictor": 3}
        _put(scratch, bands, transform, crs, metadata, "float64", np.nan, profile)
        _check(scratch, bands, transform, crs, metadata, "float64", {})
        put_sidecar(scratch, path, raster_style(next(iter(bands.values())), scale, ends), overwrite)


def write_coverages(
    path: PathLike,
    layer: str,
    bands: Mapping[str, Floats],
    transform: Any,
    crs: Any,
    *,
    metadata: Mapping[str, str],
    scale: ColourScale | None = None,
    ends: tuple[str, str] | None = None,
    overwrite: bool = False,
    inputs: Collection[Path] = (),
) -> None:
    """Add a single-precision coverage for each band: `layer` for the first, then `layer_band`.

    The format allows no more than one band a coverage, and no double precision.
    """
    tables = [layer] + [f"{layer}_{band}" for band in list(bands)[1:]]
    with staged_package(path, tables, overwrite, inputs) as scratch:
        for table, (band, values) in zip(tables, bands.items(), strict=True):
            profile = {"driver": "GPKG", "RASTER_TABLE": table, "VERSION": VERSION}
            if scratch.exists():
                profile["APPEND_SUBDATASET"] = "YES"
            filled = {band: np.where(np.isnan(values), PACKAGE_NODATA, values)}
            with keeping_tables(scratch):
                _put(scratch, filled, transform, crs, metadata, "float32", PACKAGE_NODATA, profile)
            _describe_coverage(scratch, table, band)
            _check(scratch, filled, transform, crs, metadata, "float32", {"table": table})
        for end in OVERVIEWS:
            retire(Path(f"{scratch}{end}"))
        with read_only(scratch) as package:
            (n_rasters,) = package.execute("SELECT count(*) FROM gpkg_tile_matrix_set").fetchone()
            (n_layers,) = package.execute("SELECT count(*) FROM gpkg_contents").fetchone()
        styles = {
            table: raster_style(values, scale, ends) if table == layer else raster_style(values)
            for table, values in zip(tables, bands.values(), strict=True)
        }
        # QGIS 3.22 reads no raster's style from the package, but finds a .qml for a lone raster.
        rivals = [Path(path).expanduser().with_suffix(suffix) for suffix in (".tif", ".tiff")]
        beside = not any(latest(tif).exists() for tif in rivals)
        if beside and n_rasters == 1:
            put_sidecar(scratch, path, styles[layer], overwrite)
        elif beside and is_our_style(latest(Path(path).expanduser().with_suffix(".qml"))):
            retire(scratch.with_suffix(".qml"))
        if beside and n_layers == 1:
            defer_style(scratch, layer, styles[layer])
        else:
            for table, style in styles.items():
                put_style(scratch, table, "", style)


def put_sidecar(scratch: Path, path: PathLike, style: str, overwrite: bool) -> None:
    """Write a style beside a staged raster. One that a user saved needs `overwrite`."""
    old = Path(path).expanduser().with_suffix(".qml")
    if old.is_file() and not overwrite and not is_our_style(old):
        warn(f"{old} was kept, so QGIS styles the raster by it. `overwrite=True` replaces it.")
    else:
        scratch.with_suffix(".qml").write_text(style, encoding="utf-8")


def is_our_style(file: Path) -> bool:
    """Whether a .qml file is as geogenvar wrote it."""
    return file.is_file() and SIGNATURE.encode() in file.read_bytes()


def _describe_coverage(package: Path, table: str, band: str) -> None:
    """Record nodata and the band's name: rasterio sets them before GDAL has a row to hold them."""
    with editing(package) as database:
        database.execute(
            "UPDATE gpkg_2d_gridded_coverage_ancillary SET data_null = ?, field_name = ?, "
            "quantity_definition = ? WHERE tile_matrix_set_name = ?",
            [PACKAGE_NODATA, band, band, table],
        )


def _put(
    scratch: Path,
    bands: Mapping[str, Floats],
    transform: Any,
    crs: Any,
    metadata: Mapping[str, str],
    dtype: str,
    nodata: float,
    profile: Mapping[str, Any],
) -> None:
    height, width = next(iter(bands.values())).shape
    try:
        with rasterio.open(
            scratch,
            "w",
            width=width,
            height=height,
            count=len(bands),
            dtype=dtype,
            nodata=nodata,
            transform=transform,
            crs=None if crs is None else crs.to_wkt(),
            **profile,
        ) as raster:
            raster.update_tags(**metadata)
            for number, (name, values) in enumerate(bands.items(), 1):
                raster.write(values.astype(dtype), number)
                raster.set_band_description(number, name)
    except (RasterioError, CPLE_BaseError) as error:
        raise incomplete(scratch, error) from error
    except TypeError as error:  # rasterio 1.4 fails as it words its error about the transform.
        raise incomplete(scratch) from error


def _check(
    scratch: Path,
    bands: Mapping[str, Floats],
    transform: Any,
    crs: Any,
    metadata: Mapping[str, str],
    dtype: str,
    options: Mapping[str, str],
) -> None:
    """Read a raster back. Most of it is written as it closes, when rasterio raises no error."""
    try:
        with rasterio.open(scratch, **options) as raster:
            whole = (
                raster.count == len(bands)
                and raster.nodata is not None
                and (raster.driver == "GPKG" or all(raster.descriptions))
                and (crs is None or raster.crs is not None)
                and np.allclose(raster.transform[:6], transform[:6], rtol=1e-9)
                and raster.tags().keys() >= {key for key, text in metadata.items() if text}
                and all(
                    np.array_equal(raster.read(number), values.astype(dtype), equal_nan=True)
                    for number, values in enumerate(bands.values(), 1)
                )
            )
    except (RasterioError, CPLE_BaseError) as error:
        raise incomplete(scratch) from error
    if not whole:
        raise incomplete(scratch)
