"""Open a user's raster, find points on it, and read windows of it as plain numbers."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.space.grid import Grid
from geogenvar.space.plane import crs_name, on_earth, parse_crs, real_crs, transform
from geogenvar.space.polygons import extent
from geogenvar.space.raster_fill import stands_apart, usual_fills
from geogenvar.writers import inputs
from geogenvar.writers.atomic import PathLike

_CHOICE = re.compile(r"\|(band|layername|crs|nodata)=")
# GDAL would otherwise keep every tile that it reads, up to 5% of the machine's memory.
_CACHE_BYTES = 64 * 2**20
# The cells a side that are read to learn what values a raster holds.
_GLANCE = 400


class ComputedMap(Protocol):
    """A map that geogenvar made."""

    @property
    def bands(self) -> Mapping[str, Floats]: ...


RasterLike: TypeAlias = PathLike | rasterio.io.DatasetReader | ComputedMap
RastersLike: TypeAlias = RasterLike | Sequence[RasterLike] | Mapping[str, RasterLike]


class Raster:
    """Bands on a grid, read a window at a time. Get one from `open_raster`."""

    def __init__(self, name: str, grid: Grid, bands: list[str], files: tuple[Path, ...]) -> None:
        self.name = name  # For messages.
        self.grid = grid
        self.bands = bands  # A distinct name for each.
        self.files = files

    def read(self, rows: slice, columns: slice) -> Floats:
        """A window as (bands, rows, columns), in real units, with NaN wherever there is no value.

        The window may pass the edges. On a raster that circles the globe it wraps around.
        """
        height, width = self.grid.shape
        shape = (len(self.bands), rows.stop - rows.start, columns.stop - columns.start)
        values = np.full(shape, np.nan)
        top, bottom = max(rows.start, 0), min(rows.stop, height)
        for shift in (0, -width, width) if circles_globe(self.grid) else (0,):
            left, right = max(columns.start + shift, 0), min(columns.stop + shift, width)
            if top < bottom and left < right:
                across = slice(left - shift - columns.start, right - shift - columns.start)
                down = slice(top - rows.start, bottom - rows.start)
                values[:, down, across] = self._read(slice(top, bottom), slice(left, right))
        values[np.isinf(values)] = np.nan
        return values

    def one_band(self, use: str) -> None:
        """Refuse a raster of several bands, where `use` needs one."""
        if len(self.bands) > 1:
            raise InputError(
                f"{self.name} has {len(self.bands)} bands ({format_names(self.bands)}), "
                f"and {use} takes "
                f'one. Pick it, as in "{self.name}|band=1".'
            )

    def elsewhere(self, xy: Floats, crs: CRS | None, what: str = "individuals") -> InputError:
        """The error for points that all miss the raster, with both extents."""
        return no_overlap(self.grid, xy, crs, self.name, what)

    def _read(self, rows: slice, columns: slice) -> Floats:
        raise NotImplementedError


class _Computed(Raster):
    def __init__(self, name: str, grid: Grid, bands: Mapping[str, Floats]) -> None:
        super().__init__(name, grid, list(bands), ())
        self._arrays = list(bands.values())

    def _read(self, rows: slice, columns: slice) -> Floats:
        return np.stack([band[rows, columns] for band in self._arrays])


class _Stored(Raster):
    def __init__(
        self, dataset: Any, name: str, files: tuple[Path, ...], choices: dict[str, str]
    ) -> None:
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(
                f"{name} has no CRS and no position: its cells are not placed on a map. "
                "Georeference it in a GIS, or export it as a GeoTIFF with its CRS."
            )
        if any("complex" in kind for kind in dataset.dtypes):
            raise InputError(f"{name} holds complex numbers. Give a raster of real ones.")
        numbers = [n for n, use in enumerate(dataset.colorinterp, 1) if use != ColorInterp.alpha]
        names = [dataset.descriptions[n - 1] or str(n) for n in numbers]
        if len(set(names)) < len(names):
            names = [str(n) for n in numbers]
        if (band := choices.get("band")) is not None:
            known = dict(enumerate(names)) | {~i: str(n) for i, n in enumerate(numbers)}
            found = [max(i, ~i) for i, choice in known.items() if choice == band]
            if not found:
                raise InputError(
                    f"{name} has no band {band!r}. Choose from {format_names(names, 12)}."
                )
            numbers, names = [numbers[found[0]]], [names[found[0]]]
        crs = CRS.from_wkt(dataset.crs.to_wkt(version="WKT2_2019")) if dataset.crs else None
        crs = _declared_crs(choices["crs"], name) if "crs" in choices else crs
        grid = Grid(dataset.transform, dataset.shape, crs if on_earth(real_crs(crs)) else None)
        super().__init__(name, grid, names, files)
        self._dataset, self._numbers = dataset, numbers
        about = dataset.mask_flag_enums, dataset.nodatavals, dataset.scales, dataset.offsets
        self._about = list(zip(*about, strict=True))
        self._nodata = _declared_nodata(choices.get("nodata"), name)
        self._fills: dict[tuple[int, float], bool] = {}  # Whether each suspect of a band is one.

    def _read(self, rows: slice, columns: slice) -> Floats:
        dataset, window = self._dataset, Window.from_slices(rows, columns)
        values = np.empty((len(self._numbers), window.height, window.width))
        try:
            for number, band in zip(self._numbers, values, strict=True):
                flags, nodata, scale, offset = self._about[number - 1]
                band[:] = dataset.read(number, window=window)
                if MaskFlags.all_valid not in flags:
                    band[dataset.read_masks(number, window=window) == 0] = np.nan
                # A mask of its own hides the nodata value from GDAL.
                if nodata is not None:
                    band[band == nodata] = np.nan
                self._blank_fills(number, band)
                band *= scale
                band += offset
        except RasterioError as error:
            raise InputError(
                f"Cannot read the cells of {self.name}: {error.__cause__ or error}. "
                "The file may be cut short; fetch or export it again."
            ) from error
        return values

    def _blank_fills(self, number: int, band: Floats) -> None:
        """Blank what the user declared as no data, or else what plainly stands for it."""
        if self._nodata is not None:
            # Single precision holds -3.4e38 or -9999.9 only roughly, and users round it further.
            rough = 0.01 if abs(self._nodata) > 1e19 else 1e-7 * bool(self._nodata % 1)
            band[np.isclose(band, self._nodata, rtol=rough, atol=0)] = np.nan
            return
        for fill in usual_fills(band):
            if (number, fill) not in self._fills:
                shape = tuple(np.minimum(self.grid.shape, _GLANCE))
                seen = np.append(
                    self._dataset.read(number, out_shape=shape, masked=True).compressed(), band
                )
                self._fills[number, fill] = stands_apart(fill, seen)
                if self._fills[number, fill]:
                    warn(
                        f"{self.name} holds {fill:.10g}, far from its other values, and does not "
                        "declare it. It was taken to mean no data. Confirm that with "
                        f'"{self.name}|nodata={fill:.10g}", or give "{self.name}|nodata=none".'
                    )
            if self._fills[number, fill]:
                band[band == fill] = np.nan


@contextmanager
def open_raster(source: Any) -> Iterator[Raster]:
    """Open a file, an open rasterio dataset, or a raster that an analysis returned.

    "file.tif|band=2" picks a band by number or name, and "file.gpkg|layername=name" picks one of
    the rasters in a GeoPackage or a NetCDF file. "|crs=EPSG:4326" says what it is in, and
    "|nodata=-9999" which value stands for no data.
    """
    if isinstance(getattr(source, "_grid", None), Grid):
        yield _Computed(source._title, source._grid, source.bands)
        return
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        if isinstance(source, str | os.PathLike):
            (path,), choices = raster_file(source), _choices(source)
            with _opened(path, choices.get("layername")) as dataset:
                yield _Stored(dataset, path.name, (path,), choices)
        elif hasattr(source, "read_masks"):
            name = Path(source.name).name
            if source.closed:
                raise InputError(f"The dataset {name} is closed. Give it open, or give its path.")
            yield _Stored(source, name, raster_file(source), {})
        else:
            raise InputError(
                f"A raster cannot come from a {type(source).__name__}. Give a file, an open "
                "rasterio dataset, or a map that geogenvar made."
            )


def raster_file(source: Any) -> tuple[Path, ...]:
    """The file behind a raster source, if it has one."""
    if hasattr(source, "read_masks"):
        source = source.name
    if isinstance(source, str | os.PathLike):
        return (Path(_CHOICE.split(os.fspath(source))[0]).expanduser().absolute(),)
    return ()


def raster_name(source: Any) -> str:
    """What to call a raster that the user did not name: its file's stem, and what was picked."""
    if isinstance(source, str | os.PathLike):
        picked = [text for key, text in _choices(source).items() if key in ("band", "layername")]
        return "_".join([raster_file(source)[0].stem, *picked])
    return next((path.stem for path in raster_file(source)), getattr(source, "_name", "raster"))


def check_crs(grid: Grid, crs: CRS | None, name: str, what: str = "points") -> None:
    """Refuse to match a raster with things in `crs` unless both or neither are on the Earth."""
    if on_earth(crs) and grid.crs is None:
        west, south, east, north = grid.bounds
        degrees = west >= -181 and east <= 361 and south >= -91 and north <= 91
        code, meaning = ("EPSG:4326", " for degrees") if degrees else ("EPSG:CODE", "")
        raise InputError(
            f"{name} has no CRS, so it cannot be matched with {what} in {crs_name(crs)}. Say what "
            f'it is in, as in "{name}|crs={code}"{meaning}.'
        )
    if grid.crs is not None and not on_earth(crs):
        raise InputError(
            f"{name} is in {crs_name(grid.crs)}, but the {what} have no CRS, so the two cannot "
            "be matched. Give their `crs=`."
        )


def turn_of(crs: CRS | None) -> float:
    """A whole turn of longitude in the units of a CRS, or 0 if it has no longitudes."""
    if crs is None or not crs.is_geographic:
        return 0.0
    return round(2 * np.pi / crs.axis_info[0].unit_conversion_factor, 6)


def circles_globe(grid: Grid) -> bool:
    """Whether the last column lies next to the first."""
    t = grid.transform
    return not (t.b or t.d) and abs(abs(t.a) * grid.shape[1] - turn_of(grid.crs)) < abs(t.a) / 100


def cell_coordinates(grid: Grid, xy: Floats, crs: CRS | None) -> Floats:
    """The (row, column) of each point, in cells from the grid's corner; NaN if it is off the map.

    Longitudes may run from -180 in one and from 0 in the other.
    """
    placed = np.array(transform(xy, crs, grid.crs), float)
    placed[~np.isfinite(placed).all(axis=1)] = np.nan
    x, y = placed.T
    if turn := turn_of(grid.crs):
        west, _, east, _ = grid.bounds
        x = x - turn * np.floor((x - (west + east) / 2) / turn + 0.5)
    t = grid.transform
    x, y = x - t.c, y - t.f
    cells = np.column_stack([t.a * y - t.d * x, t.e * x - t.b * y]) / t.determinant
    # A point on a cell's edge stays there, whatever the rounding.
    return np.where(np.abs(cells - cells.round()) < 1e-7, cells.round(), cells)


def containing_cells(grid: Grid, cells: Floats) -> Ints:
    """The (row, column) that holds each of `cell_coordinates`, or (-1, -1).

    A point on an edge is in the later cell, and the raster's outer edges belong to it.
    """
    inside = ((cells >= 0) & (cells <= grid.shape)).all(axis=1, keepdims=True)
    return np.where(inside, np.minimum(cells, np.subtract(grid.shape, 1)), -1).astype(np.int64)


def no_overlap(
    grid: Grid, xy: Floats, crs: CRS | None, name: str, what: str = "individuals"
) -> InputError:
    """The error for a raster that misses the points, with both extents in one CRS."""
    moved = transform(xy, crs, grid.crs)
    if np.isfinite(moved).all():
        xy, crs = moved, grid.crs
    points = np.concatenate([xy.min(axis=0), xy.max(axis=0)])
    return InputError(
        f"{name} does not overlap the {what}. It spans {extent(np.array(grid.bounds), grid.crs)}; "
        f"the {what} span {extent(points, crs)}. Check the CRS of both, and that x and y are not "
        "swapped."
    )


def _choices(source: Any) -> dict[str, str]:
    parts = _CHOICE.split(os.fspath(source))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def _declared_crs(text: str, name: str) -> CRS | None:
    try:
        return parse_crs(text)
    except InputError as error:
        raise InputError(
            f'The CRS {text!r} of {name} is none that PROJ knows. Give a code, as in "{name}|crs='
            'EPSG:4326".'
        ) from error


def _declared_nodata(text: str | None, name: str) -> float | None:
    """NaN, which equals no value, if the user says that there is none."""
    try:
        return None if text is None else np.nan if text.lower() == "none" else float(text)
    except ValueError as error:
        raise InputError(
            f'The nodata value of {name} cannot be {text!r}. Give a number, as in "{name}|nodata='
            '-9999", or none.'
        ) from error


def _opened(path: Path, layer: str | None) -> Any:
    if not path.exists():
        raise InputError(f"The raster {path} does not exist. Check the path.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            dataset = rasterio.open(path)
            inputs.record(path, *dataset.files)  # A VRT, for one, draws on other files.
            if dataset.count and layer is None:
                return dataset
            with dataset:
                parts = {part.rpartition(":")[2]: part for part in dataset.subdatasets}
                driver = dataset.driver
            if layer is None or (parts and layer not in parts):
                raise InputError(
                    f"{path.name} holds the rasters {format_names(parts, 12)}. Pick one, as in "
                    f'"{path.name}|layername={next(iter(parts), "name")}".'
                )
            if driver == "GPKG":
                return rasterio.open(path, table=layer)
            return rasterio.open(f'{driver}:"{path}":{layer}')
    except RasterioError as error:
        raise InputError(
            f"Cannot open {path} as a raster: {error} Give a GeoTIFF, or another raster that "
            "GDAL reads."
        ) from error
