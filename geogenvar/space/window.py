"""The area that was searched for individuals, and how many pairs it can hold at each distance."""

import numbers
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, format_names
from geogenvar.base.runtime import map_tasks
from geogenvar.space.polygons import as_polygons, covers, elsewhere, reproject

_DIRECTIONS = 64
# Detail below this share of a window's size changes its overlaps by less than the directions do.
_DETAIL = 5e-5


class Window:
    """A polygon on the plane of an analysis. It may have holes and several parts."""

    def __init__(self, shape: Any) -> None:
        self.shape = shape
        self.area = float(shape.area)
        # Near the origin, the large coordinates of a map cost no precision.
        self._centred = shapely.transform(shape, lambda xy: xy - shape.bounds[:2])
        corners = shapely.get_coordinates(shapely.oriented_envelope(self._centred))
        self.width, self.length = sorted(np.hypot(*np.diff(corners[:3], axis=0).T).tolist())
        self.is_rectangle = self.area >= (1 - 1e-8) * self.width * self.length

    @classmethod
    def given(
        cls, source: Any, xy: Floats, crs: CRS | None, plane: CRS | None, ids: Any
    ) -> "Window":
        """Take (xmin, ymin, xmax, ymax) in the points' `crs`, or polygons, around every point."""
        if isinstance(source, list | tuple | np.ndarray) and any(
            isinstance(item, numbers.Real) for item in source
        ):
            source = _box(source)
        polygons = as_polygons(source, crs)
        inside = covers(polygons, xy, crs)
        if not inside.any():
            raise elsewhere(polygons, xy, crs)
        if not inside.all():
            raise InputError(
                f"{(~inside).sum():,} of {len(xy):,} individuals lie outside the `window=`: "
                f"{format_names(np.array(ids)[~inside])}. Widen it, or keep only those within it "
                "(Samples.subset, or --within)."
            )
        # Shared edges are dissolved first, since reprojection would open slivers along them.
        merged = reproject(polygons[[polygons.geometry.name]].dissolve(), plane)
        return cls(shapely.make_valid(merged.geometry.iloc[0], method="structure"))

    @classmethod
    def around(cls, xy: Floats) -> "Window":
        """The convex hull, enlarged for the margin that points leave (Ripley and Rasson's rule)."""
        hull = shapely.convex_hull(shapely.multipoints(xy))
        if hull.area <= 1e-9 * hull.length**2:
            raise InputError("The individuals lie on one line, and span no area. Give a `window=`.")
        corners = shapely.get_num_coordinates(hull) - 1
        factor = 1 / np.sqrt(max(0.25, 1 - corners / len(xy)))
        centre = shapely.get_coordinates(hull.centroid)
        return cls(shapely.transform(hull, lambda ring: centre + factor * (ring - centre)))

    def set_covariance(self, distances: Floats) -> Floats:
        """s(r): the area that the window shares with itself moved by r, averaged over directions.

        The distances must be below `width`, the short side of the least rectangle around it.
        """
        if self.is_rectangle:
            return self.area - distances * (2 * (self.width + self.length) - distances) / np.pi
        plain = shapely.simplify(self._centred, _DETAIL * self.area / self.shape.length * 4)
        shared = map_tasks(_mean_overlap, plain, distances.tolist(), "Edge correction", local=True)
        return np.array(shared) * self.area / plain.area


def _mean_overlap(shape: Any, distance: float) -> float:
    angles = (np.arange(_DIRECTIONS) + 0.5) * np.pi / _DIRECTIONS
    steps = distance * np.column_stack([np.cos(angles), np.sin(angles)])
    moved = [shapely.transform(shape, step.__add__) for step in steps]
    return float(shapely.area(shapely.intersection(shape, moved)).mean())


def _box(bounds: Any) -> Any:
    try:
        west, south, east, north = map(float, bounds)
    except (TypeError, ValueError):
        west = south = east = north = np.nan
    if not (-np.inf < west < east < np.inf and -np.inf < south < north < np.inf):
        raise InputError(
            f"A rectangular `window=` is xmin, ymin, xmax, ymax, each minimum below its maximum, "
            f"not {str(bounds)[:80]}."
        )
    return shapely.box(west, south, east, north)
