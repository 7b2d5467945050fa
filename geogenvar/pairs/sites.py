"""Pairs within and between sites, and the sums between whole sites."""

from collections.abc import Iterator

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.pairs.kinds import Among
from geogenvar.pairs.selection import NO_BIN, Layer, Selection
from geogenvar.pairs.values import GroupMeans, PairValue


class BySite:
    """The pairs of a selection that lie `within` a site, or else those between two."""

    def __init__(
        self, selection: Selection, sites: Ints, *, within: bool, reach: float | None = None
    ) -> None:
        self.selection, self.sites, self.within = selection, sites, within
        self.separation, self.n_bins = selection.separation, selection.n_bins
        self.reach = selection.reach if reach is None else reach

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterator[Layer]:
        wanted = (self.sites[rows, None] == self.sites[columns]) == self.within
        for bins, weights in self.selection.layers(rows, columns, distance):
            yield Layer(np.where(wanted, bins, np.int32(NO_BIN)), weights)


class SelectionAmong:
    """A selection among some individuals, such as one from each position."""

    def __init__(self, selection: Selection, members: Ints) -> None:
        self.selection, self.members = selection, members
        self.separation = Among(selection.separation, members)
        self.n_bins, self.reach = selection.n_bins, selection.reach

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterator[Layer]:
        yield from self.selection.layers(self.members[rows], self.members[columns], distance)


class SiteSums(GroupMeans):
    """The weighted sum of a value between the members of two sites, or the sum of the weights."""

    def __init__(self, value: PairValue, sites: Ints, weights: Floats, *, counts: bool) -> None:
        super().__init__(value, sites)
        self.weights, self.counts = weights, counts

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        (first, down), (second, across) = self._members(rows), self._members(columns)
        values = self.value.tile(first, second)
        values = ~np.isnan(values) if self.counts else np.nan_to_num(values)
        weighted = values * self.weights[first, None] * self.weights[second]
        return np.add.reduceat(np.add.reduceat(weighted, down, axis=0), across, axis=1)
