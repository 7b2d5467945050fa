"""Sum a pair value with each block of loci left out in turn."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel
from geogenvar.base.runtime import map_tasks, memory_budget, sum_tasks
from geogenvar.pairs import gram
from geogenvar.pairs.products import BLOCK_ALLELES, Factors, Products
from geogenvar.pairs.selection import Selection
from geogenvar.pairs.sums import genet_weights
from geogenvar.pairs.tiles import Strip, Tiling

# A tile is held once for every block.
_TILE_SIZE = 128
_ROWS = 16


class _Job(NamedTuple):
    value: Products
    blocks: list[slice]
    held: list[tuple[int, Factors]]  # For everyone; empty if they do not fit.
    selections: list[Selection]
    tiling: Any  # A Tiling, unless whole matrices are used.
    genets: Ints
    weights: Floats


def sum_leaving_out(
    value: Products, blocks: list[slice], selections: list[Selection], genets: Ints | None = None
) -> tuple[Floats, Floats]:
    """The totals and weights of `sum_pairs`, shaped (blocks, bins), without each block of loci.

    The bins are those of all the selections in turn, and should be few. Every pair's value is
    worked out afresh from the loci that remain, so missing calls need no approximation.
    """
    if value.key is not None and gram.has_few_patterns(value.genotypes):
        return _by_matrices(value, blocks, selections, genets)
    tiling = Tiling(max(selections, key=lambda selection: selection.reach), _TILE_SIZE)
    fits = 16 * value.size * value.depth <= memory_budget() / 3
    held = list(_factors(value, blocks, np.arange(value.size))) if fits else []
    job = _Job(value, blocks, held, selections, tiling, *genet_weights(genets, value.size))
    total, weight = sum_tasks(_sum_strip, job, tiling.strips(4), "Jackknife")
    return total, weight


def _by_matrices(
    value: Products, blocks: list[slice], selections: list[Selection], genets: Ints | None
) -> tuple[Floats, Floats]:
    """The same, a block at a time for all pairs, where their matrices are small."""
    everyone = np.arange(value.size)
    job = _Job(value, blocks, [], selections, None, *genet_weights(genets, value.size))
    design = _design(job, everyone, everyone, True).reshape(-1, value.size, value.size)
    starts = range(0, value.size, _ROWS)
    strips = [design[:, k : k + _ROWS, k:].reshape(len(design), -1) for k in starts]
    sums = np.array(
        map_tasks(_without_block, (value, value.fractions(), strips), blocks, "Jackknife")
    )
    return sums[:, 0] * value.scale, sums[:, 1]


def _without_block(shared: tuple[Products, Floats, list[Floats]], block: slice) -> Floats:
    value, whole, design = shared
    sums, part = np.zeros((2, len(design[0]))), value.fractions_of(block)
    rows = np.empty((2, _ROWS, value.size))
    for start in range(0, value.size, _ROWS):
        _values_without(whole, part, start, rows)
        weights = design[start // _ROWS]
        values = rows[:, : value.size - start, start:].reshape(2, -1)
        sums += [weights @ side for side in values]
    return sums


@kernel
def _values_without(whole: Floats, part: Floats, start: int, out: Floats) -> None:
    """For some rows, from column `start` on: each pair's value, and 1 where it has one."""
    for k in range(min(out.shape[1], whole.shape[1] - start)):
        i = start + k
        for j in range(np.uint64(start), np.uint64(whole.shape[2])):
            rest = whole[1, i, j] - part[1, i, j]
            known = rest > 1e-10 * whole[1, i, j] > 0
            out[0, k, j] = (whole[0, i, j] - part[0, i, j]) / rest if known else 0.0
            out[1, k, j] = known


def _sum_strip(job: _Job, strip: Strip) -> Floats:
    sums = np.zeros((2, len(job.blocks), sum(selection.n_bins for selection in job.selections)))
    for rows, columns, diagonal in job.tiling.tiles(strip):
        parts = _fractions(job, rows, columns)
        _leave_out(parts[0], parts[1])
        sums += parts @ _design(job, rows, columns, diagonal).T
    sums[0] *= job.value.scale
    return sums


def _design(job: _Job, rows: Ints, columns: Ints, diagonal: bool) -> Floats:
    """The weight of each pair of a tile in each bin, shaped (bins, pairs)."""
    clonal = np.outer(job.weights[rows], job.weights[columns])
    clonal *= job.genets[rows][:, None] != job.genets[columns]
    clonal = np.triu(clonal, 1) if diagonal else clonal
    distance, designs = job.selections[0].separation.tile(rows, columns), []
    for selection in job.selections:
        design = np.zeros((selection.n_bins, *clonal.shape))
        for bins, weights in selection.layers(rows, columns, distance):
            inside = bins == np.arange(selection.n_bins)[:, None, None]
            design += inside * (clonal if weights is None else clonal * weights)
        designs.append(design.reshape(selection.n_bins, -1))
    return np.vstack(designs)


def _factors(value: Products, blocks: list[slice], rows: Ints) -> Iterator[tuple[int, Factors]]:
    """Each block's number with its factors, a run of loci at a time."""
    for index, block in enumerate(blocks):
        for start in range(block.start, block.stop, BLOCK_ALLELES // 2):
            loci = slice(start, min(block.stop, start + BLOCK_ALLELES // 2))
            yield index, value.factors(rows, loci, pooled=True)


def _fractions(job: _Job, rows: Ints, columns: Ints) -> Floats:
    """What each block adds to the numerator and to the denominator, shaped (2, blocks, pairs)."""
    runs: Iterable[tuple[int, Factors]] = job.held
    if not job.held:
        runs = _factors(job.value, job.blocks, np.concatenate([rows, columns]))
        rows, columns = np.arange(len(rows)), len(rows) + np.arange(len(columns))
    parts = np.zeros((2, len(job.blocks), len(rows), len(columns)))
    for index, (left, right, _, typed, norm) in runs:
        parts[0, index] += left[rows] @ right[columns].T
        parts[1, index] += norm.sum() if typed is None else typed[rows] * norm @ typed[columns].T
    return parts.reshape(2, len(job.blocks), -1)


def _leave_out(numerators: Floats, denominators: Floats) -> None:
    """Replace each block's parts by the pairs' values without it, and by 1 where they have one."""
    numerator, denominator = numerators.sum(axis=0), denominators.sum(axis=0)
    for above, below in zip(numerators, denominators, strict=True):
        rest = denominator - below
        below[:] = rest != 0
        above[:] = (numerator - above) / np.where(rest != 0, rest, np.inf)
