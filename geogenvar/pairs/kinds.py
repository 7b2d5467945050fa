"""Pairs by the kinds of their two members, such as genotypes or groups."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel
from geogenvar.base.runtime import require_memory, sum_tasks, thread_count
from geogenvar.pairs.links import add_degrees, batches_of_links
from geogenvar.pairs.selection import NO_BIN, Classes, Layer, Selection
from geogenvar.pairs.separation import Separation
from geogenvar.pairs.tiles import Strip, Tiling
from geogenvar.pairs.values import TILE_SIZE, PairValue


class ByKinds:
    """The bins of a selection, once for each part into which `table` puts two kinds.

    Part p takes those bins moved up by p times their number. Kind -1 is in no part.
    """

    def __init__(self, selection: Selection, kinds: Ints, table: Ints) -> None:
        self.selection = selection
        self.separation = selection.separation
        self.reach = selection.reach
        self.kinds = kinds
        self.table = np.pad(np.asarray(table, np.int32), (0, 1), constant_values=NO_BIN)
        self.n_bins = selection.n_bins * (int(table.max()) + 1)

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterator[Layer]:
        parts = self.table[np.ix_(self.kinds[rows], self.kinds[columns])]
        for bins, weights in self.selection.layers(rows, columns, distance):
            moved = bins + parts * np.int32(self.selection.n_bins)
            yield Layer(np.where((bins < 0) | (parts < 0), np.int32(NO_BIN), moved), weights)


class KindValue:
    """The value that `table` gives two kinds; none for kind -1."""

    tile_size = TILE_SIZE
    depth = 1

    def __init__(self, kinds: Ints, table: Floats) -> None:
        self.size = len(kinds)
        self.kinds = kinds
        self.table = np.pad(np.asarray(table, float), (0, 1), constant_values=np.nan)

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return self.table[np.ix_(self.kinds[rows], self.kinds[columns])]


class Among:
    """The distances among some of the individuals."""

    def __init__(self, separation: Separation, members: Ints) -> None:
        self.whole = separation
        self.members = members
        self.size = len(members)
        self.rounding = separation.rounding
        self.points = None if separation.points is None else separation.points[members]

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return self.whole.tile(self.members[rows], self.members[columns])

    def largest(self) -> float:
        everyone = np.arange(self.size)
        strips = (
            self.tile(rows, everyone) for rows in np.array_split(everyone, self.size // 64 + 1)
        )
        return max(float(strip.max(where=np.isfinite(strip), initial=0)) for strip in strips)


def degrees(selection: Selection) -> Ints:
    """How many pairs each individual has in each bin, shaped (individuals, bins)."""
    n, n_bins = selection.separation.size, selection.n_bins
    require_memory(16 * n * n_bins, f"Counting neighbours in {n_bins:,} classes", "Use fewer")
    counts = np.zeros((n, n_bins))
    for links in batches_of_links(selection, None):
        add_degrees(*links, counts)
    return counts.astype(np.int64)


class _Job(NamedTuple):
    values: Sequence[PairValue]
    classes: Classes
    tiling: Tiling
    labels: Ints
    n_groups: int


def sum_within(values: Sequence[PairValue], classes: Classes, labels: Ints) -> Floats:
    """Sum one or two values over the pairs within groups, for each row of `labels` (0, 1, ...).

    Genotypes stay at their positions. The result is shaped (rows, groups, bins + 1, 4). The last
    bin holds the pairs in no class. The sums are of each value (0 if there is no second), of the
    square of the first, and of the pairs that have one.
    """
    n_groups = int(labels.max()) + 1
    cells = len(labels) * n_groups * (classes.n_bins + 1) * 4
    what = f"Keeping {len(labels) - 1:,} permutations of {n_groups:,} groups"
    require_memory(8 * cells * (4 + 4 * thread_count()), what, "Use fewer of either")
    everywhere = Classes(classes.separation, np.array([0, np.inf]))
    tiling = Tiling(everywhere, max(value.tile_size for value in values))
    job = _Job(values, classes, tiling, labels, n_groups)
    return sum_tasks(_sum_strip, job, tiling.strips(2), "Permutations")


def _sum_strip(job: _Job, strip: Strip) -> Floats:
    n_bins = job.classes.n_bins
    sums = np.zeros((len(job.labels), job.n_groups, n_bins + 1, 4))
    for rows, columns, diagonal in job.tiling.tiles(strip):
        bins = job.classes.classify(job.classes.separation.tile(rows, columns))
        bins[bins < 0] = n_bins
        tiles = np.zeros((*bins.shape, 2))
        for index, value in enumerate(job.values):
            tiles[:, :, index] = value.tile(rows, columns)
        bins[np.isnan(tiles[:, :, 0])] = NO_BIN
        if diagonal:
            bins[np.tril_indices(len(rows))] = NO_BIN
        first, second = (np.ascontiguousarray(job.labels[:, side]) for side in (rows, columns))
        _within(bins, tiles, first, second, sums)
    return sums


@kernel
def _within(bins: Ints, tiles: Floats, row_labels: Ints, column_labels: Ints, out: Floats) -> None:
    members = np.empty((out.shape[1], bins.shape[1]), np.uint32)
    sizes = np.empty(out.shape[1], np.int64)
    for p in range(len(out)):
        sizes[:] = 0
        for column, group in enumerate(column_labels[p]):
            members[group, sizes[group]] = column
            sizes[group] += 1
        for i, group in enumerate(row_labels[p]):
            sums = out[p, group]
            for j in members[group, : sizes[group]]:
                if bins[i, j] >= 0:
                    k = np.uint32(bins[i, j])
                    sums[k, 0] += tiles[i, j, 0]
                    sums[k, 1] += tiles[i, j, 1]
                    sums[k, 2] += tiles[i, j, 0] ** 2
                    sums[k, 3] += 1
