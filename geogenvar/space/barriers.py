"""Named barriers as lines, from the lines or polygons of any vector source."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio.errors import DataSourceError
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, format_names
from geogenvar.space.lines import as_shapes
from geogenvar.space.plane import real_crs
from geogenvar.space.polygons import extent, polygon_file, reproject
from geogenvar.space.vector_files import list_layers
from geogenvar.writers.atomic import PathLike

LinesLike: TypeAlias = (
    PathLike | gpd.GeoDataFrame | gpd.GeoSeries | shapely.Geometry | Sequence[shapely.Geometry]
)
BarriersLike: TypeAlias = LinesLike | Sequence[PathLike] | Mapping[str, LinesLike]
Source = TypeVar("Source")


class Barriers(NamedTuple):
    """Lines by name, on the plane of an analysis."""

    lines: dict[str, shapely.MultiLineString]
    crs: CRS | None
    files: tuple[Path, ...]

    @classmethod
    def read(
        cls, barriers: BarriersLike, by: str | None, crs: CRS | None, plane: CRS | None
    ) -> "Barriers":
        """Each source is one barrier, or one for each value of its attribute `by`.

        A polygon gives its outline. A source without a CRS is in `crs`, that of the samples.
        """
        sources, lines = _named(barriers), dict[str, shapely.MultiLineString]()
        for name, source in sources.items():
            layer = _layer(name, source, crs)
            prefix = f"{name}: " if len(sources) > 1 else ""
            names = [name] * len(layer) if by is None else prefix + _values(layer, by, name)
            groups = layer.geometry.groupby(np.array(names, object), sort=True)
            shapes = {str(key): _outlines(part.to_numpy()) for key, part in groups}
            moved = reproject(gpd.GeoDataFrame(geometry=[*shapes.values()], crs=layer.crs), plane)
            lines.update(zip(shapes, moved.geometry, strict=True))
        return cls(lines, plane, sum(map(polygon_file, sources.values()), ()))

    def within(self, area: shapely.Polygon, xy: Floats) -> "Barriers":
        """The parts in the area around the points `xy`. Some may be empty, but not all."""
        parts = {name: _lines_of(line.intersection(area)) for name, line in self.lines.items()}
        if all(line.is_empty for line in parts.values()):
            points = np.append(xy.min(axis=0), xy.max(axis=0))
            raise InputError(
                f"No line of {format_names(self.lines)} passes among the samples. They span "
                f"{extent(points, self.crs)}, and the lines span "
                f"{extent(shapely.total_bounds([*self.lines.values()]), self.crs)}. Check the CRS "
                "of both, and that x and y are not swapped."
            )
        return self._replace(lines=parts)


def _named(barriers: BarriersLike) -> dict[str, LinesLike]:
    if isinstance(barriers, Mapping):
        return by_name([(str(name), source) for name, source in barriers.items()])
    if isinstance(barriers, list | tuple) and all(map(polygon_file, barriers)):
        return by_name([(source_name(source), source) for source in barriers])
    return {source_name(barriers): barriers}


def by_name(pairs: list[tuple[str, Source]]) -> dict[str, Source]:
    """Some sources, if each has a name of its own."""
    if not pairs:
        raise InputError("No barrier was given. Give a layer of lines or polygons.")
    if len(dict(pairs)) < len(pairs):
        raise InputError(
            "Two files of barriers have one name. Name each yourself, as in "
            "{'river': 'lines.gpkg'}, or river=lines.gpkg on the command line."
        )
    return dict(pairs)


def source_name(source: LinesLike) -> str:
    """That of its layer or its file."""
    if not isinstance(source, str | os.PathLike):
        return "barrier"
    file, _, layer = os.fspath(source).partition("|layername=")
    return layer or Path(file).stem


def _layer(name: str, source: LinesLike, crs: CRS | None) -> gpd.GeoDataFrame:
    layer = as_shapes(_with_layer(source), crs, "barriers")
    layer = layer[~(shapely.is_missing(layer.geometry.array) | layer.is_empty)]
    if layer.empty or not shapely.get_dimensions(layer.geometry.array).all():
        found = "is empty" if layer.empty else "holds points"
        raise InputError(f"The layer of {name!r} {found}. Give a layer of lines or polygons.")
    return layer.set_crs(crs, allow_override=True) if real_crs(layer.crs) is None else layer


def _with_layer(source: LinesLike) -> LinesLike:
    """Name the file's one layer of lines or polygons, since GDAL would take its first of any."""
    if not isinstance(source, str | os.PathLike) or "|layername=" in os.fspath(source):
        return source
    (path,) = polygon_file(source)
    try:
        layers = list_layers(path) if path.exists() else None
    except DataSourceError:
        layers = {}
    if layers is None:
        return source
    usable = [name for name, kind in layers.items() if kind and "Point" not in kind]
    if not usable:
        raise InputError(f"{path.name} has no layer of lines or polygons. Give a file that has.")
    if len(usable) > 1:
        raise InputError(
            f"{path.name} has several layers: {format_names(usable)}. "
            f'Pick one, as in "{path.name}|layername={usable[0]}".'
        )
    return f"{path}|layername={usable[0]}"


def _values(layer: gpd.GeoDataFrame, by: str, name: str) -> pd.Series:
    attributes = layer.columns.drop(layer.active_geometry_name)
    if by not in attributes:
        raise InputError(
            f"The layer of {name!r} has no attribute {by!r} for `by=`. It has "
            f"{format_names(attributes, 12) or 'none'}."
        )
    if blank := int(layer[by].isna().sum()):
        raise InputError(
            f"{blank:,} of the {len(layer):,} features of {name!r} have no {by!r}. Fill it in, or "
            "remove them."
        )
    return layer[by].astype(str)


def _outlines(shapes: Floats) -> shapely.MultiLineString:
    """Polygons that touch are one, so that the tiles of a forest leave no lines within it."""
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shapes)))
    areas = parts[shapely.get_dimensions(parts) == 2]
    whole = shapely.union_all(shapely.make_valid(areas, method="structure", keep_collapsed=False))
    return _lines_of([*parts, whole.boundary])


def _lines_of(shapes: shapely.Geometry | Sequence[shapely.Geometry]) -> shapely.MultiLineString:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    lines = parts[(shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)]
    return shapely.multilinestrings(lines) if len(lines) else shapely.MultiLineString()
