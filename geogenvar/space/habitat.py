"""Where a species can live: land, sea or polygons, on the plane of an analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.coasts import shores
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.space.extent import diameter
from geogenvar.space.plane import LON_LAT, Plane, crs_name, on_earth, transform
from geogenvar.space.polygons import PolygonsLike, as_polygons, polygon_file, reproject
from geogenvar.writers.map_decorations import degrees_in_view

HabitatLike: TypeAlias = Literal["land", "sea"] | PolygonsLike

# Habitat farther from the samples than this share of their extent is of no use to a map or a path.
REACH = 0.25
# Nor are coasts beyond this many metres, which a plane might not hold.
_FARTHEST = 3e6
# A site is moved in from this share of the extent, or from the error of the coastline, in metres.
_SNAP, _COAST_ERROR = 0.02, 3000.0
# Over a smaller extent, in metres, the coastline is too coarse to advise anything.
_LEAST_FOR_ADVICE = 50_000


@dataclass(frozen=True, eq=False)
class Habitat:
    """A polygon on the plane, and the individuals' positions in it."""

    shape: shapely.Geometry
    crs: CRS | None
    option: str  # "land", "sea" or "polygons"
    xy: Floats
    files: tuple[Path, ...] = ()

    @classmethod
    def of(
        cls, source: HabitatLike, plane: Plane, own_crs: CRS | None, ids: Sequence[str]
    ) -> "Habitat":
        """The part around the individuals. Any that stand just outside it are moved in."""
        extent = diameter(plane.xy)
        if not extent:
            raise InputError("All individuals share one position, so `habitat=` has no use.")
        named = source if isinstance(source, str) and source in ("land", "sea") else None
        if named and not on_earth(plane.crs):
            raise InputError(
                f"`habitat={named}` needs points on the Earth. Give their `crs=`, or polygons."
            )
        given = None if named else merged(as_polygons(source, own_crs), plane.crs)
        shapes = []
        for reach in (REACH, 3 * REACH):  # The way round may be a long one.
            area = _surroundings(
                plane.xy, min(reach * extent, _FARTHEST) if named else reach * extent
            )
            if given is None:
                shapes.append(_land_and_sea(area, plane.crs, extent)[named == "sea"])
            else:
                shapes.append(_areas(given & area))
            if _parts_held(shapes[-1], plane.xy) <= 1:
                break
        shape, option = min(shapes, key=lambda s: _parts_held(s, plane.xy)), named or "polygons"
        xy = _moved_in(shape, plane, max(_SNAP * extent, _COAST_ERROR if named else 0), option, ids)
        return cls(shape, plane.crs, option, xy, () if named else polygon_file(source))

    @property
    def frame(self) -> gpd.GeoDataFrame:
        """As a layer."""
        return gpd.GeoDataFrame(geometry=[self.shape], crs=self.crs)

    def part_of(self, area: gpd.GeoDataFrame | None = None) -> gpd.GeoDataFrame:
        """The habitat within an area, or around the individuals: what a map should cover."""
        limit = (
            _surroundings(self.xy, diameter(self.xy) / 8)
            if area is None
            else merged(area, self.crs)
        )
        return gpd.GeoDataFrame(geometry=[_areas(self.shape & limit)], crs=self.crs)

    def among(self, rows: Ints) -> "Habitat":
        """The same habitat, with some of the individuals."""
        return replace(self, xy=self.xy[rows])


def merged(polygons: gpd.GeoDataFrame, crs: CRS | None) -> shapely.Geometry:
    """Polygons as one valid shape in another CRS."""
    # Shared edges are dissolved first, since reprojection would open slivers along them.
    shape = reproject(polygons[[polygons.geometry.name]].dissolve(), crs).geometry.iloc[0]
    return _valid(shape)


def habitat_advice(plane: Plane) -> str:
    """A sentence that suggests land or sea, if straight lines between the sites leave theirs."""
    xy = np.unique(plane.xy, axis=0)
    if not on_earth(plane.crs) or (extent := diameter(xy)) < _LEAST_FOR_ADVICE:
        return ""
    xy = xy[:: -(-len(xy) // 200)]
    land, sea = _land_and_sea(_surroundings(xy, _SNAP * extent), plane.crs, 3 * extent)
    first, second = (xy[side][:, None] for side in np.triu_indices(len(xy), 1))
    along = (first + np.linspace(0.1, 0.9, 9)[:, None] * (second - first)).reshape(-1, 2)
    shapely.prepare([land, sea])
    at_sea = shapely.contains_xy(sea, *xy.T).mean()
    name, shape = ("sea", sea) if at_sea > 0.5 else ("land", land)
    near = shapely.dwithin(shape, shapely.points(xy), max(_COAST_ERROR, _SNAP * extent))
    outside = 1 - shapely.contains_xy(shape, *along.T).mean()
    if not near.all() or outside < 0.2:
        return ""
    place, other = ("at sea", "land") if name == "sea" else ("on land", "water")
    return (
        f"The sites lie {place}, but {outside:.0%} of the straight lines between them run over "
        f"{other}. If the species cannot cross it, give `habitat={name}`."
    )


def _surroundings(xy: Floats, margin: float) -> shapely.Geometry:
    return shapely.multipoints(np.unique(xy, axis=0)).convex_hull.buffer(margin)


def _parts_held(shape: shapely.Geometry, xy: Floats) -> int:
    """How many separate parts of a shape hold points."""
    points = shapely.points(np.unique(xy, axis=0))
    parts = shapely.get_parts(shape)
    shapely.prepare(parts)
    return len(np.unique(shapely.STRtree(points).query(parts, "intersects")[0]))


def _valid(shapes: Any) -> Any:
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _areas(shape: shapely.Geometry) -> shapely.Geometry:
    """Without the points and lines that an intersection may leave."""
    parts = shapely.get_parts(shape)
    return shapely.multipolygons(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])


def _land_and_sea(
    area: shapely.Geometry, crs: CRS | None, extent: float
) -> tuple[shapely.Geometry, shapely.Geometry]:
    """Both within an area of the plane, in the detail that suits an extent. Lakes are neither."""
    window = None if crs is None else degrees_in_view(crs, area.bounds)
    if window is None:
        raise InputError(
            f"{crs_name(crs)} has no place for the coasts. Give `habitat=` as polygons."
        )
    west, south, east, north = window
    degrees, margin = extent / 111_000, (north - south) / 20
    window = (west - margin, max(-90, south - margin), east + margin, min(90, north + margin))
    layers = []
    for shapes in shores(window, degrees / 1000):
        simple = shapely.segmentize(shapely.simplify(shapes, degrees / 4000), degrees / 100)
        placed = shapely.transform(simple, lambda points: transform(points, LON_LAT, crs))
        placed = placed[np.isfinite(shapely.bounds(placed)).all(axis=1)]
        layers.append(shapely.union_all(_valid(placed)))
    continents, lakes, islands = layers
    return _areas(((continents - lakes) | islands) & area), _areas(area - continents)


def _moved_in(
    shape: shapely.Geometry, plane: Plane, snap: float, option: str, ids: Sequence[str]
) -> Floats:
    shapely.prepare(shape)
    xy, outside = plane.xy.copy(), ~shapely.intersects_xy(shape, *plane.xy.T)
    if not outside.any():
        return xy
    where = {"land": "the land", "sea": "the sea"}.get(option, "the habitat's polygons")
    places, index = np.unique(xy[outside], axis=0, return_inverse=True)
    away = np.nan_to_num(shapely.distance(shape, shapely.points(places)), nan=np.inf)[index.ravel()]
    names, unit = np.array(ids, object)[outside], "map units" if plane.crs is None else "m"
    if (far := away > snap).any():
        raise InputError(
            f"{far.sum():,} of {len(xy):,} individuals lie more than {snap:,.0f} {unit} outside "
            f"{where} ({format_names(names[far])}). Check their coordinates and the CRS, leave "
            "them out, or give another `habitat=`."
        )
    edge = shapely.get_coordinates(shapely.shortest_line(shapely.points(places), shape))[1::2]
    # A hair past the edge, so that rounding cannot leave them outside.
    xy[outside] = (edge + 1e-4 * (edge - places))[index.ravel()]
    warn(
        f"{outside.sum():,} of {len(xy):,} individuals lie just outside {where}, and were moved in "
        f"by up to {away.max():,.0f} {unit} ({format_names(names)})."
    )
    return xy
