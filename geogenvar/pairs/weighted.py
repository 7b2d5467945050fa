"""Selections whose pairs have weights: smoothing kernels, regressions, or a given matrix."""

from collections.abc import Iterator, Sequence

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.pairs.selection import NO_BIN, Layer, Selection
from geogenvar.pairs.separation import Separation


class Kernels:
    """A bin for each of the rising distances `centres`, which weighs pairs by how near they are.

    The weight is Epanechnikov's kernel, 3/(4δ) · (1 − z²/δ²) for |z| < δ, δ being the `bandwidth`.
    """

    def __init__(self, separation: Separation, centres: Floats, bandwidth: float) -> None:
        self.separation = separation
        self.centres = np.array(centres, float)
        self.bandwidth = bandwidth
        self.n_bins = len(centres)
        self.reach = float(self.centres[-1] + bandwidth)

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterator[Layer]:
        # A pair on the rim of a kernel weighs nothing, whichever way its distance was rounded.
        half = self.bandwidth - self.separation.rounding
        near = np.flatnonzero(distance < self.reach)
        lengths = distance.ravel()[near]
        index = np.searchsorted(self.centres, lengths - half, "right")
        stop = np.searchsorted(self.centres, lengths + half, "left")
        while (more := index < stop).any():
            near, lengths, index, stop = near[more], lengths[more], index[more], stop[more]
            bins, weights = np.full(distance.shape, NO_BIN, np.int32), np.zeros(distance.shape)
            bins.ravel()[near] = index
            z = (lengths - self.centres[index]) / self.bandwidth
            weights.ravel()[near] = 0.75 / self.bandwidth * (1 - z**2)
            yield Layer(bins, weights)
            index = index + 1


class LogMoments:
    """A bin for each of `powers`, in which a pair weighs that power of ln(distance) − `centre`.

    It holds the pairs from `low` to `high` apart, both included, unless they are coincident, of one
    of the `sites`, or not connected. Powers 0, 1 and 2 give the sums of a regression. With
    `linear`, the distance itself takes the place of its logarithm.
    """

    def __init__(
        self,
        separation: Separation,
        low: float,
        high: float,
        centre: float = 0.0,
        powers: Sequence[int] = (0, 1, 2),
        sites: Ints | None = None,
        linear: bool = False,
    ) -> None:
        self.separation, self.sites, self.linear = separation, sites, linear
        self.low, self.high = low, high
        self.reach = high + separation.rounding
        self.centre = centre
        self.powers = tuple(powers)
        self.n_bins = len(powers)

    def only(self, power: int) -> "LogMoments":
        """The same pairs in a single bin."""
        return LogMoments(
            self.separation, self.low, self.high, self.centre, [power], self.sites, self.linear
        )

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterator[Layer]:
        rounding = self.separation.rounding
        apart = (distance > rounding) & (distance < np.inf)
        if self.sites is not None:
            apart &= self.sites[rows, None] != self.sites[columns]
        inside = apart & (distance >= self.low - rounding) & (distance <= self.reach)
        lengths = np.where(inside, distance, 1)
        logs = (lengths if self.linear else np.log(lengths)) - self.centre
        for index, power in enumerate(self.powers):
            yield Layer(np.where(inside, np.int32(index), np.int32(NO_BIN)), logs**power)


class GivenWeights:
    """A selection whose pairs have the weights of a symmetric matrix."""

    def __init__(self, selection: Selection, matrix: Floats) -> None:
        self.selection, self.matrix = selection, matrix
        self.separation, self.reach = selection.separation, selection.reach
        self.n_bins = selection.n_bins

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterator[Layer]:
        given = self.matrix[np.ix_(rows, columns)]
        for bins, weights in self.selection.layers(rows, columns, distance):
            yield Layer(bins, given if weights is None else given * weights)
