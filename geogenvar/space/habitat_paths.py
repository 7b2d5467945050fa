"""Distances that stay inside a habitat, found on a grid over it.

A cell that touches the habitat can be crossed. So a narrow strait stays open, and an isthmus that
is narrower than a cell is no barrier.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from rasterio.features import rasterize

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.space.grid import Grid
from geogenvar.space.habitat import Habitat
from geogenvar.space.paths import choose_moves, costs_from, least_costs

# Each search visits every cell, so many positions get a coarser grid.
_VISITS, _FEWEST_ACROSS, _MOST_ACROSS = 4e7, 150, 600
_LANDMARKS, _DIMENSIONS, _ACROSS_FOR_LANDMARKS = 48, 3, 250
# In an unfolding, how many times as long a step outside the habitat is. It keeps islands apart.
_OUTSIDE = 10.0


class HabitatGrid(NamedTuple):
    """Square cells over a habitat and its individuals."""

    grid: Grid
    inside: Flags

    @classmethod
    def over(cls, habitat: Habitat, across: float) -> "HabitatGrid":
        """About `across` cells along the longer side."""
        corners = np.vstack([np.reshape(habitat.shape.bounds, (2, 2)), habitat.xy])
        size = float(f"{np.ptp(corners, axis=0).max() / across:.2g}")
        bounds = np.r_[corners.min(axis=0) - size, corners.max(axis=0) + size]
        grid = Grid.covering(bounds, size, habitat.crs)
        touched = rasterize([habitat.shape], grid.shape, transform=grid.transform, all_touched=True)
        cells = cls(grid, touched > 0)
        cells.inside[*cells.cells(habitat.xy).astype(int).T] = True
        return cells

    @classmethod
    def for_distances(cls, habitat: Habitat) -> "HabitatGrid":
        """As fine as the number of positions allows."""
        count = len(np.unique(habitat.xy, axis=0))
        return cls.over(habitat, np.clip((_VISITS / count) ** 0.5, _FEWEST_ACROSS, _MOST_ACROSS))

    def cells(self, xy: Floats) -> Floats:
        """The (row, column) coordinates of points."""
        west, _, _, north = self.grid.bounds
        return np.column_stack([north - xy[:, 1], xy[:, 0] - west]) / self.grid.resolution

    def distances(self, xy: Floats) -> Floats:
        """The shortest way between each two points; infinite where there is none."""
        from scipy.spatial.distance import cdist

        points, index = np.unique(xy, axis=0, return_inverse=True)
        moves, detour = _moves()
        resistance = np.where(self.inside, 1.0, np.inf)
        ways = least_costs(resistance, self.places(), moves, self.cells(points), _in_space(points))
        straight = cdist(points, points)
        # A way that is longer only by the grid's own detours is a straight line.
        ways = np.where(ways <= (1 + detour) * straight + self.grid.resolution / 2, straight, ways)
        return ways[np.ix_(index.ravel(), index.ravel())]

    def places(self) -> Floats:
        return _in_space(self.grid.centres()).reshape(*self.grid.shape, 3)


class Unfolding(NamedTuple):
    """Coordinates in a few dimensions, whose straight distances are near those in the habitat.

    Any covariance of them is positive definite, as one of the ways themselves need not be (Løland
    and Høst 2003). They come from multidimensional scaling on landmarks (de Silva and Tenenbaum
    2004).
    """

    cells: HabitatGrid
    coordinates: Floats  # (dimensions, rows, columns)

    @classmethod
    def of(cls, habitat: Habitat) -> "Unfolding":
        """With landmarks spread over the individuals."""
        cells = HabitatGrid.over(habitat, _ACROSS_FOR_LANDMARKS)
        marks = _spread(np.unique(cells.cells(habitat.xy).astype(int), axis=0), _LANDMARKS)
        resistance = np.where(cells.inside, 1.0, _OUTSIDE)
        squares = np.array(list(costs_from(resistance, cells.places(), _moves()[0], marks))) ** 2
        own = squares[:, *marks.T]
        means = own.mean(axis=1)
        sizes, axes = np.linalg.eigh((means + means[:, None] - own - means.mean()) / 2)
        kept = np.flatnonzero(sizes > 1e-3 * sizes[-1])[-_DIMENSIONS:]
        weights = axes[:, kept] / np.sqrt(sizes[kept])
        coordinates = np.einsum("mk,mrc->krc", weights, means[:, None, None] - squares) / 2
        return cls(cells, _filled_from_inside(coordinates, cells.inside))

    def __call__(self, xy: Floats) -> Floats:
        """The coordinates of points of the plane."""
        from scipy.ndimage import map_coordinates

        where = (self.cells.cells(xy) - 0.5).T
        read = [map_coordinates(axis, where, order=1, mode="nearest") for axis in self.coordinates]
        return np.column_stack(read)

    def between(self, points: Floats, others: Floats) -> Floats:
        """The distances from each of some points of the plane to each of others."""
        from scipy.spatial.distance import cdist

        return cdist(self(points), self(others))


@lru_cache(maxsize=2)
def unfolded(habitat: Habitat) -> Unfolding:
    """The unfolding of a habitat, which several analyses of a study need."""
    return Unfolding.of(habitat)


def _moves() -> tuple[Ints, float]:
    return choose_moves(np.array([[[0, -1.0, 0], [1.0, 0, 0]]]))


def _in_space(xy: Floats) -> Floats:
    return np.column_stack([xy, np.zeros(len(xy))])


def _spread(points: Ints, count: int) -> Ints:
    """Each next point is the farthest from those taken."""
    taken, away = [], np.hypot(*(points - points.mean(axis=0)).T) + 1e9
    for _ in range(min(count, len(points))):
        taken.append(int(away.argmax()))
        away = np.minimum(away, np.hypot(*(points - points[taken[-1]]).T))
    return points[taken]


def _filled_from_inside(values: Floats, inside: Flags) -> Floats:
    """Cells outside take the nearest value inside, so that a point on a shore reads its own."""
    from scipy.ndimage import distance_transform_edt

    rows, columns = distance_transform_edt(~inside, return_distances=False, return_indices=True)
    return values[:, rows, columns]
