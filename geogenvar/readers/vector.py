"""Point layers in any vector format that GDAL reads, and the GeoPackages that we wrote."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.readers.parsed import Options, Parsed
from geogenvar.readers.table import from_columns
from geogenvar.readers.tables.calls import BLANKS, missing_labels
from geogenvar.samples.packed import KEY
from geogenvar.samples.storage import read_stored, stored_layers
from geogenvar.space.vector_files import layer_metadata, list_layers, read_features

_MAGIC = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb\x03", b"PAR1")
_SUFFIXES = (".gpkg", ".shp", ".dbf", ".geojson", ".json", ".gml", ".kml", ".gpx", ".mif")


def is_vector(path: Path, head: bytes) -> bool:
    """Whether a file that begins with `head` is one for GDAL."""
    start = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    marked = head.startswith(_MAGIC) or start.startswith((b"{", b"<?xml", b"!table"))
    return marked or path.suffix.lower() in _SUFFIXES


def read_vector(path: Path, options: Options) -> Parsed:
    """Read a layer whose attributes hold genotypes, or one that `Samples.to_file` wrote."""
    stored = stored_layers(path) if path.is_file() else []
    layer = choose_layer(path, options.layer, stored)
    if layer in stored:
        try:
            return _noted(_stored(path, layer, options), layer)
        except InputError:
            if options.loci is None:  # With them, the columns that remain can still be read.
                raise
    table = read_layer(path, layer, options.encoding)
    if path.suffix.lower() == ".gpkg" and options.loci is None and _is_result(path, layer):
        raise InputError(
            f"The layer {layer!r} is the result of an analysis, and holds no genotypes. Give the "
            "layer or the file of the samples."
        )
    if KEY in table.columns and options.loci is None:
        raise InputError(
            f"The layer {layer!r} was copied out of a GeoPackage, and its genotypes stayed there. "
            "Save it as a layer of that file, or cut that file with `geogenvar subset`."
        )
    parsed = from_columns(table.reset_index(drop=True), options)
    parsed.features = table.index.to_numpy()
    if path.suffix.lower() in (".shp", ".dbf") and any(len(n) >= 10 for n in parsed.genotypes.loci):
        warn("A shapefile cuts names to ten characters. Check the names and pairing of the loci.")
    return _noted(parsed, layer)


def _is_result(path: Path, layer: str) -> bool:
    with _explained():
        return "geogenvar_analysis" in layer_metadata(path, layer)


def _stored(path: Path, layer: str, options: Options) -> Parsed:
    with _explained():
        frame, genotypes, id_column, doubts = read_stored(path, layer, options.missing)
    if missing_labels(options.missing) - {code.upper() for code in BLANKS}:
        warn("In a layer that geogenvar wrote, `missing=` applies only to calls edited since.")
    if options.coding or options.ploidy:
        warn("`coding=` and `ploidy=` have no effect on a layer that geogenvar wrote.")
    features, frame = frame.index.to_numpy(), frame.reset_index(drop=True)
    return Parsed(
        frame, genotypes, [], id_column, features=features, planar=True, typed=True, doubts=doubts
    )


def _noted(parsed: Parsed, layer: str) -> Parsed:
    parsed.notes.insert(0, f"The layer {layer!r} was read.")
    return parsed


def choose_layer(path: Path, layer: str | None, preferred: list[str], option: str = "layer") -> str:
    """The layer that was named, or the only candidate."""
    with _explained():
        layers = list_layers(path)
    if layer is None:
        points = [name for name, kind in layers.items() if kind and "Point" in kind]
        candidates = preferred or points or [name for name in layers if name != "layer_styles"]
        if len(candidates) != 1:
            raise InputError(
                f"It has the layers {format_names(candidates, 12)}. Pick one with `{option}=`."
            )
        return candidates[0]
    if layer not in layers:
        raise InputError(f"There is no layer {layer!r}, only {format_names(layers, 12)}.")
    return layer


def read_layer(path: Path, layer: str, encoding: str | None = None) -> pd.DataFrame:
    """A layer indexed by feature ID, as a GeoDataFrame if it has geometry."""
    with _explained():
        table = read_features(path, layer, encoding)
    if not len(table):
        raise InputError(f"The layer {layer!r} has no features. Check the file, or `layer=`.")
    return table


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        DataLayerError,
        DataSourceError,
        CRSError,
        ShapelyError,
        ValueError,
        LookupError,
    ) as error:
        raise InputError(
            f"GDAL cannot read it as a vector layer: {error} Check that it is whole, with any "
            "files that belong beside it, or name its `format=`."
        ) from error
