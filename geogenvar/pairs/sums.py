"""Sum pair values by bin, one tile at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel, ratio
from geogenvar.base.runtime import each_task, require_memory, sum_tasks
from geogenvar.pairs.products import Products
from geogenvar.pairs.selection import Selection, all_pairs
from geogenvar.pairs.tiles import TILES_PER_TASK, Strip, Tiling
from geogenvar.pairs.values import TILE_SIZE, PairValue, fastest_form

TASK_WORK = 4e9  # Multiplications, which keeps a task to a fraction of a second.
_UNWEIGHTED = np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class PairSums:
    """Sums over the pairs that have a value, each shaped (values, bins)."""

    n_pairs: Ints  # Whatever their weight.
    weight: Floats
    weighted_distance: Floats
    total: Floats

    @property
    def mean(self) -> Floats:
        """The weighted mean value; NaN in an empty bin."""
        return ratio(self.total, self.weight)

    @property
    def distance(self) -> Floats:
        """The weighted mean distance."""
        return ratio(self.weighted_distance, self.weight)


class LocusSums(NamedTuple):
    """The numerator and denominator of a `Products` value by locus, each shaped (bins, loci)."""

    numerator: Floats
    denominator: Floats


class _Job(NamedTuple):
    values: Sequence[PairValue]
    selection: Selection
    tiling: Tiling
    genets: Ints
    weights: Floats


def genet_weights(genets: Ints | None, size: int) -> tuple[Ints, Floats]:
    """Each individual's genet, its own by default, and one over that genet's number of samples."""
    genets = np.arange(size) if genets is None else np.asarray(genets, np.int64)
    return genets, 1 / np.bincount(genets)[genets]


def sum_pairs(
    values: Sequence[PairValue],
    selection: Selection,
    *,
    genets: Ints | None = None,
    label: str = "Pairs",
) -> PairSums:
    """Sum each value over the unordered pairs in each bin.

    With `genets`, numbered from 0, a pair weighs 1/(NᵢNⱼ), N being the samples of a genet, and
    nothing within a genet.
    """
    values = [fastest_form(value) for value in values]
    size = max(value.tile_size for value in values)
    tiling = Tiling(selection, size)
    work = size**2 * sum(value.depth for value in values)
    strips = tiling.strips(int(np.clip(TASK_WORK // work, 1, TILES_PER_TASK)))
    job = _Job(values, selection, tiling, *genet_weights(genets, selection.separation.size))
    count, *rest = np.moveaxis(sum_tasks(_sum_strip, job, strips, label), 2, 0)
    return PairSums(count.astype(np.int64), *rest)


def sum_by_locus(
    value: Products, selection: Selection, *, genets: Ints | None = None, label: str = "By locus"
) -> LocusSums:
    """Sum each locus's terms over the pairs typed at it. Their ratio is the locus's own curve."""
    n_loci = value.genotypes.n_loci
    what = f"A table of {selection.n_bins:,} classes by {n_loci:,} loci"
    require_memory(16 * selection.n_bins * n_loci, what, "Use fewer loci or classes")
    tiling = Tiling(selection, TILE_SIZE)
    job = _Job([value], selection, tiling, *genet_weights(genets, value.size))
    tasks = [(loci, strip) for loci in value.blocks for strip in tiling.strips()]
    sums = np.zeros((2, selection.n_bins, n_loci))
    with each_task(_sum_loci, job, tasks, label) as outcomes:
        for (loci, _), outcome in zip(tasks, outcomes, strict=True):
            sums[:, :, loci] += outcome
    return LocusSums(*sums)


def _sum_strip(job: _Job, strip: Strip) -> Floats:
    sums = np.zeros((len(job.values), job.selection.n_bins, 4))
    for rows, columns, diagonal in job.tiling.tiles(strip):
        distance = job.selection.separation.tile(rows, columns)
        tiles = [value.tile(rows, columns) for value in job.values]
        members = job.genets[rows], job.genets[columns], job.weights[rows], job.weights[columns]
        for bins, weights in job.selection.layers(rows, columns, distance):
            weights = _UNWEIGHTED if weights is None else weights
            for tile, out in zip(tiles, sums, strict=True):
                _accumulate(bins, weights, *members, diagonal, distance, tile, out)
    return sums


def _sum_loci(job: _Job, task: tuple[slice, Strip]) -> Floats:
    (value,), (loci, strip) = job.values, task
    assert isinstance(value, Products)
    first = value.factors(job.tiling.blocks[strip.block], loci, pooled=False)
    assert first.typed is not None
    n_loci = len(first.norm)
    left = np.hstack([first.left, first.typed * first.norm])
    sums = np.zeros((job.selection.n_bins, left.shape[1]))
    for rows, columns, diagonal in job.tiling.tiles(strip):
        second = first if diagonal else value.factors(columns, loci, pooled=False)
        assert second.typed is not None
        right = np.hstack([second.right, second.typed])
        distance = job.selection.separation.tile(rows, columns)
        members = job.genets[rows], job.genets[columns], job.weights[rows], job.weights[columns]
        for bins, weights in job.selection.layers(rows, columns, distance):
            weights = _UNWEIGHTED if weights is None else weights
            _accumulate_columns(bins, weights, *members, diagonal, left, right, sums)
    numerator = np.zeros((n_loci, len(sums)))
    np.add.at(numerator, first.locus, sums[:, :-n_loci].T)
    return np.stack([numerator.T, sums[:, -n_loci:]])


@kernel
def _accumulate(
    bins: Ints,
    weights: Floats,
    row_genets: Ints,
    column_genets: Ints,
    row_weights: Floats,
    column_weights: Floats,
    diagonal: bool,
    distance: Floats,
    values: Floats,
    out: Floats,
) -> None:
    for i in range(bins.shape[0]):
        for column in range(i + 1 if diagonal else 0, bins.shape[1]):
            j = np.uint64(column)  # An unsigned index needs no check for counting from the end.
            value = values[i, j]
            if bins[i, j] < 0 or np.isnan(value):
                continue
            weight = row_weights[i] * column_weights[j] * (row_genets[i] != column_genets[j])
            if weights.size:
                weight *= weights[i, j]
            k = np.uint32(bins[i, j])
            out[k, 0] += 1
            out[k, 1] += weight
            out[k, 2] += weight * distance[i, j]
            out[k, 3] += weight * value


@kernel
def _accumulate_columns(
    bins: Ints,
    weights: Floats,
    row_genets: Ints,
    column_genets: Ints,
    row_weights: Floats,
    column_weights: Floats,
    diagonal: bool,
    left: Floats,
    right: Floats,
    out: Floats,
) -> None:
    for start in range(0, left.shape[1], 128):
        run = slice(start, start + 128)
        for i in range(bins.shape[0]):
            for j in range(i + 1 if diagonal else 0, bins.shape[1]):
                if bins[i, j] < 0 or row_genets[i] == column_genets[j]:
                    continue
                weight = row_weights[i] * column_weights[j] * (weights[i, j] if weights.size else 1)
                sums, first, second = out[bins[i, j]][run], left[i][run], right[j][run]
                for f in range(len(sums)):
                    sums[f] += weight * first[f] * second[f]


def mean_over_all_pairs(values: Sequence[PairValue], genets: Ints | None) -> Floats:
    """The mean of each value, whatever the distance."""
    everywhere = all_pairs(values[0].size)
    return sum_pairs(values, everywhere, genets=genets).mean[:, 0]
