"""Which bins a pair falls in: distance classes, sectors, or the cells of a variogram map."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel
from geogenvar.pairs.separation import Planar, Separation

NO_BIN = -1
_LOOKUP_SIZE = 4096


class Layer(NamedTuple):
    """One bin, or NO_BIN, for each pair of a tile. Bins that overlap take several layers."""

    bins: Ints  # int32
    weights: Floats | None = None  # Each pair's weight in its bin, if not 1.


class Selection(Protocol):
    """A rule that puts pairs in bins. It must not depend on which member of a pair is first."""

    n_bins: int
    reach: float  # No pair farther apart than this is in any bin.

    @property
    def separation(self) -> Separation:
        """The distances that the rule goes by."""

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterable[Layer]:
        """Bin the tile of pairs whose distances are given."""


class Classes:
    """Distance classes. Bin 0 holds coincident pairs, and bin k the k-th class."""

    def __init__(self, separation: Separation, breaks: Floats, closed: str = "right") -> None:
        self.separation = separation
        self.breaks = np.array(breaks, float)
        self.closed = closed
        self.n_bins = len(breaks)
        # Moving the edges by the rounding error leaves no pair in doubt.
        self._edges = self.breaks + separation.rounding * (1 if closed == "right" else -1)
        self._edges[0] = max(self._edges[0], separation.rounding)
        self._zero = separation.rounding if breaks[0] == 0 else -1.0
        self.reach = float(self._edges[-1])
        span = max(self._edges[np.isfinite(self._edges)].max(), 1e-300)
        self._scale = _LOOKUP_SIZE / span
        # For each short run of distances, the edges that are surely below it and those that may be.
        steps = np.arange(_LOOKUP_SIZE + 2)
        below = np.searchsorted(self._edges, (steps - 0.01) / self._scale)
        maybe = np.searchsorted(self._edges, (steps + 1.01) / self._scale)
        self._lookup = np.column_stack([below, maybe]).astype(np.uint32)

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterable[Layer]:
        return [Layer(self.classify(distance))]

    def classify(self, distance: Floats) -> Ints:
        """The bin of each distance in a tile."""
        bins = np.empty(distance.shape, np.int32)
        _classify(distance, self._edges, self._zero, self._lookup, self._scale, bins)
        return bins


class Sectors:
    """Distance classes in each of several directions, whose sectors may overlap.

    Direction d takes the bins of `Classes`, moved up by d times their number. Coincident pairs have
    no direction, and a pair on the edge of a sector is in it.
    """

    def __init__(self, classes: Classes, azimuths: Sequence[float], tolerance: float) -> None:
        assert isinstance(classes.separation, Planar)
        self.separation: Planar = classes.separation
        self.classes = classes
        self.azimuths = tuple(azimuths)
        self.tolerance = tolerance
        self.n_bins = classes.n_bins * len(azimuths)
        self.reach = classes.reach

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterator[Layer]:
        ends, bins = self.separation.ends(rows, columns), self.classes.classify(distance)
        for index, azimuth in enumerate(self.azimuths):
            angles = (np.radians(azimuth), np.radians(self.tolerance))
            offset = index * self.classes.n_bins
            out = np.empty(bins.shape, np.int32)
            _sector(*ends, bins, *angles, self.separation.rounding, offset, out)
            yield Layer(out)


class LagCells:
    """Square cells of separation vectors, centred on multiples of `width`.

    A cell and its mirror image hold the same pairs, so they share a bin. A pair on the edge between
    two cells goes to the one nearer the centre.
    """

    def __init__(self, separation: Planar, width: float, half: int) -> None:
        self.separation = separation
        self.width = width
        self.half = half  # Cells from the centre to the rim.
        self.n_bins = (2 * half + 1) ** 2 // 2 + 1
        self.reach = (half + 0.5) * width * 2**0.5 + 2 * separation.rounding

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterable[Layer]:
        ends = self.separation.ends(rows, columns)
        bins = np.empty((len(rows), len(columns)), np.int32)
        _cells(*ends, self.width, self.half, self.separation.rounding, bins)
        return [Layer(bins)]

    def unfold(self, by_bin: Floats) -> Floats:
        """Lay the last axis of per-bin values out as a north-up map."""
        steps = np.arange(-self.half, self.half + 1)
        return by_bin[..., np.abs(steps[::-1, None] * len(steps) + steps)]


@kernel
def _classify(
    distance: Floats, edges: Floats, zero: float, lookup: Ints, scale: float, bins: Ints
) -> None:
    last = len(lookup) - 1.0
    for i in range(distance.shape[0]):
        for j in range(distance.shape[1]):
            d = distance[i, j]
            step = np.uint32(last if d * scale > last else d * scale)
            low, high = np.int64(lookup[step, 0]), np.int64(lookup[step, 1])
            while low < high:
                middle = (low + high) >> 1
                if edges[middle] < d:
                    low = middle + 1
                else:
                    high = middle
            inside = (low > 0) & (low < len(edges)) & (d < np.inf)
            bins[i, j] = 0 if d <= zero else (low if inside else NO_BIN)


@kernel
def _sector(
    first: Floats,
    second: Floats,
    classes: Ints,
    azimuth: float,
    tolerance: float,
    rounding: float,
    offset: int,
    bins: Ints,
) -> None:
    east, north = np.sin(azimuth), np.cos(azimuth)
    sine, cosine = np.sin(tolerance), np.cos(tolerance)
    for i in range(classes.shape[0]):
        for j in range(classes.shape[1]):
            dx, dy = second[0, j] - first[0, i], second[1, j] - first[1, i]
            beyond_edge = abs(dx * north - dy * east) * cosine - abs(dx * east + dy * north) * sine
            inside = (classes[i, j] > 0) & (beyond_edge <= 2 * rounding)
            bins[i, j] = classes[i, j] + offset if inside else NO_BIN


@kernel
def _cells(
    first: Floats, second: Floats, width: float, half: int, rounding: float, bins: Ints
) -> None:
    for i in range(first.shape[1]):
        for j in range(second.shape[1]):
            dx, dy = second[0, j] - first[0, i], second[1, j] - first[1, i]
            across = np.ceil((abs(dx) - rounding) / width - 0.5)
            up = np.ceil((abs(dy) - rounding) / width - 0.5)
            cell = abs(np.copysign(up, dy) * (2 * half + 1) + np.copysign(across, dx))
            bins[i, j] = np.int32(cell) if (across <= half) & (up <= half) else NO_BIN


def all_pairs(size: int) -> Classes:
    """Classes whose bin 0 holds every pair."""
    return Classes(Planar(np.zeros((size, 2))), np.array([0, 1.0]))
