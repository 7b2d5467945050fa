"""The square lattice over a habitat, and how points read values from its nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.base.errors import LimitError

DEFAULT_NODES = 550
MAX_NODES = 5000
# The least share of a link that is open. Links across water, between islands, have it too.
_NARROWEST = 0.05


class Stencil(NamedTuple):
    """Bilinear interpolation: four nodes and their weights for each point."""

    nodes: Ints
    weights: Floats

    def read(self, values: Floats) -> Floats:
        """The value at each point, from one at each node."""
        return (values[self.nodes] * self.weights).sum(axis=1)

    def matrix(self, size: int) -> Any:
        """The same as a sparse matrix, of points by `size` nodes."""
        from scipy.sparse import csr_array

        starts = np.arange(0, self.nodes.size + 1, 4)
        parts = (self.weights.flatten(), self.nodes.flatten(), starts)
        return csr_array(parts, shape=(len(self.nodes), size))


@dataclass(frozen=True, eq=False)
class Lattice:
    """A node for each square cell that holds habitat, linked where habitat crosses a cell's side.

    Nodes are numbered across the short side first, which keeps the matrices' bands narrow.
    """

    axes: Floats  # Its two directions on the plane, as columns.
    origin: Floats  # Where the node at (0, 0) is along them.
    spacing: float
    index: Ints  # The node at each (x, y) step; -1 where there is none, as on the whole border.
    links: Ints  # (links, 2), the lower node first.
    openness: Floats  # The share of each link's side that is habitat.
    outside: Flags  # The nodes that stand for the land around the habitat.
    n_parts: int  # The separate parts of the habitat that hold samples.

    @classmethod
    def over(
        cls,
        habitat: Any,
        xy: Floats,
        spacing: float | None,
        surrounded: bool,
        axes: Floats | None = None,
    ) -> "Lattice":
        """Cover the parts of a polygon that hold the points `xy`, and join those parts.

        If the habitat is `surrounded` by more of it, a ring of nodes stands for that. The `axes`
        are by default those of the plane.
        """
        turn = np.eye(2) if axes is None else axes
        habitat = shapely.normalize(shapely.transform(habitat, lambda points: points @ turn))
        xy = xy @ turn
        if spacing is None:
            # Cells that the outline cuts count too: area / s² + outline / 2s is the count of nodes.
            edge = shapely.simplify(habitat, np.sqrt(habitat.area) / 30).length / 4
            spacing = (edge + np.sqrt(edge**2 + DEFAULT_NODES * habitat.area)) / DEFAULT_NODES
        shape = habitat.buffer(spacing, quad_segs=2) if surrounded else habitat
        low, high = np.reshape(shape.bounds, (2, 2))
        steps = np.ceil((high - low) / spacing) + 2
        if shape.area / spacing**2 > MAX_NODES or steps.prod() > 200 * MAX_NODES:
            raise LimitError(
                f"A lattice with nodes {spacing:.4g} apart would have about "
                f"{max(shape.area / spacing**2, steps.max()):,.0f} of them, and the limit is "
                f"{MAX_NODES:,}. Give a wider `spacing=`."
            )
        origin = (low + high) / 2 - spacing * (steps - 1) / 2
        size = (int(steps[0]), int(steps[1]))
        sides = _open_sides(shapely.simplify(shape, spacing / 100), origin, spacing, size)
        homes = np.clip(np.rint((xy - origin) / spacing).astype(np.int64), 1, np.subtract(size, 2))
        used, n_parts = _join(sides, homes)
        index = np.full(size, -1)
        if size[0] >= size[1]:
            index[used] = np.arange(used.sum())
        else:
            index.T[used.T] = np.arange(used.sum())
        links, openness = _links(index, sides)
        places = origin + spacing * _steps_of(index)
        cells = shapely.box(*(places - spacing / 2).T, *(places + spacing / 2).T)
        shapely.prepare(habitat)
        outside = ~shapely.intersects(habitat, cells) & surrounded
        return cls(turn, origin, float(spacing), index, links, openness, outside, n_parts)

    def __len__(self) -> int:
        return len(self.outside)

    @cached_property
    def steps(self) -> Ints:
        """Where each node is in `index`."""
        return _steps_of(self.index)

    @property
    def xy(self) -> Floats:
        """The position of each node."""
        return (self.origin + self.spacing * self.steps) @ self.axes.T

    def in_steps(self, xy: Floats) -> Floats:
        """Where some points are in `index`."""
        return (xy @ self.axes - self.origin) / self.spacing

    @cached_property
    def incidence(self) -> Any:
        """A sparse matrix of links by nodes, with 1 at a link's first node and -1 at its second."""
        from scipy.sparse import csr_array

        count = len(self.links)
        parts = (np.tile([1.0, -1.0], count), self.links.flatten(), np.arange(0, 2 * count + 1, 2))
        return csr_array(parts, shape=(count, len(self)))

    def spread(self, values: Floats, known: Flags) -> Floats:
        """Lay values out like `index`. Where none is known, the nearest known one stands."""
        from scipy.ndimage import distance_transform_edt

        blank = (self.index < 0) | ~known[self.index]
        nearest = distance_transform_edt(blank, return_distances=False, return_indices=True)
        return values[self.index[*nearest]]

    def covers(self, xy: Floats) -> Flags:
        """Flag the points whose cell has a node."""
        steps = np.clip(np.rint(self.in_steps(xy)), 0, self._last)
        return self.index[*steps.astype(np.int64).T] >= 0

    def stencil(self, xy: Floats) -> Stencil:
        """Interpolate between the nodes around each point, but never across a closed side."""
        from scipy.spatial import KDTree

        own = KDTree(self.xy).query(xy)[1]
        offsets = np.clip(self.in_steps(xy) - self.steps[own], -0.5, 0.5)
        moves = np.where(offsets < 0, -1, 1)
        corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
        nodes = self.index[*(self.steps[own] + corners[:, None] * moves).T]
        along_x, along_y = (self._linked(own, nodes[:, k]) for k in (1, 2))
        around = along_x & self._linked(nodes[:, 1], nodes[:, 3])
        around |= along_y & self._linked(nodes[:, 2], nodes[:, 3])
        reached = np.column_stack([np.ones(len(xy), bool), along_x, along_y, around])
        shares = np.abs(offsets)[:, None]
        weights = np.where(corners, shares, 1 - shares).prod(axis=2) * reached
        return Stencil(np.where(reached, nodes, own[:, None]), weights / weights.sum(1)[:, None])

    @property
    def _last(self) -> Ints:
        return np.subtract(self.index.shape, 1)

    def _linked(self, first: Ints, second: Ints) -> Flags:
        keys = np.minimum(first, second) * len(self) + np.maximum(first, second)
        return np.isin(keys, self.links @ [len(self), 1])


def axes_of(xy: Floats) -> Floats:
    """The sides of the tightest rectangle around the points, the long one first, as columns.

    A lattice along them lies the same way on the samples, however their coordinates are turned.
    """
    xy = np.unique(xy, axis=0)
    points = (xy - xy.mean(axis=0)) @ [1, 1j]
    points /= np.abs(points).max()
    hull = shapely.multipoints(np.column_stack([points.real, points.imag])).convex_hull
    corners = shapely.get_coordinates(hull) @ [1, 1j]
    ways = np.outer(np.exp(1j * np.angle(np.diff(corners))), [1, 1j, -1, -1j]).ravel()
    along, across = (np.ptp(part(corners / ways[:, None]), axis=1) for part in (np.real, np.imag))
    # The third moment along a direction tells its two ends apart.
    skew = ((points**3).mean() / ways**3 + 3 * (points * abs(points) ** 2).mean() / ways).real
    keys = np.round([-ways.real, -skew, across, along + across], 7)
    way = ways[np.lexsort(keys)[0]]
    return np.array([[way.real, -way.imag], [way.imag, way.real]])


def _steps_of(index: Ints) -> Ints:
    return np.argwhere(index >= 0)[np.argsort(index[index >= 0])]


def _open_sides(shape: Any, origin: Floats, spacing: float, size: tuple[int, int]) -> Floats:
    """[axis, x, y]: the share of habitat on the side between a cell and the next on that axis."""
    places = origin + spacing * np.indices(size).reshape(2, -1).T
    shapely.prepare(shape)
    sides = np.zeros((2, *size))
    for axis, shares in enumerate(sides.reshape(2, -1)):
        ends = np.array([[0.5, -0.5], [0.5, 0.5]])[:, :: 1 - 2 * axis]
        lines = shapely.linestrings(places[:, None] + spacing * ends)
        shares[:] = shapely.covers(shape, lines)
        cut = shapely.intersects(shape, lines) & (shares == 0)
        lengths = shapely.length(shapely.intersection(lines[cut], shape)) / spacing
        shares[cut] = np.where(lengths > 0, np.maximum(lengths, _NARROWEST), 0)
    sides[:, [0, -1]] = sides[:, :, [0, -1]] = sides[0, -2] = sides[1, :, -2] = 0
    return sides


def _links(index: Ints, sides: Floats) -> tuple[Ints, Floats]:
    axis, x, y = np.nonzero(sides * (index >= 0))
    return np.column_stack([index[x, y], index[x + 1 - axis, y + axis]]), sides[axis, x, y]


def _join(sides: Floats, homes: Ints) -> tuple[Flags, int]:
    """Open the shortest ways between the parts that hold `homes`. Flag the cells then joined."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    index, counts = np.arange(sides[0].size).reshape(sides[0].shape), []
    while True:
        links = _links(index, sides)[0]
        graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(index.size, index.size))
        part = connected_components(graph, directed=False)[1].reshape(index.shape)
        sampled = np.unique(part[*homes.T])
        counts.append(len(sampled))
        if len(sampled) == 1:
            return part == sampled[0], counts[0]
        here, others = np.argwhere(part == sampled[0]), np.argwhere(np.isin(part, sampled[1:]))
        gaps, nearest = KDTree(others).query(here, p=1)
        start, end = here[gaps.argmin()], others[nearest[gaps.argmin()]]
        while (start != end).any():
            axis = int(np.abs(end - start).argmax())
            step = start + np.sign(end - start) * np.eye(2, dtype=np.int64)[axis]
            side = (axis, *np.minimum(start, step))
            sides[side], start = max(sides[side], _NARROWEST), step
