"""Sum gene diversity and allelic richness over loci, in a window that moves from cell to cell."""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints, kernel, ratio
from geogenvar.base.runtime import each_task
from geogenvar.genotypes.genotypes import Genotypes

_CELLS_PER_TASK = 3000
_WINDOWS_AT_ONCE = 32
_COUNTS_AT_ONCE = 6_000_000
# With so many loci of two alleles, and so few gene copies in a window, a table is quicker.
_MANY_LOCI, _FEW_COPIES = 200, 600


class _Windows(NamedTuple):
    genotypes: Genotypes
    xy: Floats
    centres: Floats
    radius: float
    copies: int
    log_choices: Floats  # The log of C(m, copies) for each m.
    usual: Floats  # (2, loci): from `_overall`.
    table: Floats  # (copies, copies, 4): from `_table`, or empty.


def in_windows(
    genotypes: Genotypes, xy: Floats, centres: Floats, radius: float, copies: int
) -> Floats:
    """The four bands at the centres."""
    from scipy.spatial import KDTree
    from scipy.special import gammaln

    m = np.maximum(np.arange(len(xy) * genotypes.patterns.shape[1] + 1), copies)
    log_choices = gammaln(m + 1) - gammaln(m - copies + 1)
    usual = _overall(genotypes, copies, log_choices)
    # An individual on the rim is inside, whatever the rounding.
    radius, table = radius * (1 + 1e-12), np.empty((0, 0, 4))
    if genotypes.n_loci >= _MANY_LOCI and np.diff(genotypes.offsets).max() <= 2:
        fullest = KDTree(xy).query_ball_point(centres, radius * 1.001, return_length=True).max()
        if (most := fullest * genotypes.patterns.shape[1]) <= _FEW_COPIES:
            table = _table(most, copies, log_choices)
    shared = _Windows(genotypes, xy, centres, radius, copies, log_choices, usual, table)
    tasks = [
        (slice(start, start + _CELLS_PER_TASK), loci)
        for loci in genotypes.blocks(min(6000, _COUNTS_AT_ONCE // len(xy)))
        for start in range(0, len(centres), _CELLS_PER_TASK)
    ]
    sums = np.zeros((7, len(centres)))
    with each_task(_window_task, shared, tasks, "Diversity") as outcomes:
        for (cells, _), outcome in zip(tasks, outcomes, strict=True):
            sums[:, cells] += outcome
            sums[4, cells] = outcome[4]
    typical = np.nan_to_num(ratio(np.nansum(usual, axis=1), (~np.isnan(usual)).sum(axis=1)))
    diversity = np.where(sums[5] > 0, typical[0] * ratio(sums[0], sums[5]), ratio(sums[0], sums[1]))
    return np.array([diversity, typical[1] * ratio(sums[2], sums[6]), sums[4], sums[3]])


def _absent(others: Ints, total: Ints, copies: int, log_choices: Floats) -> Floats:
    """The chance that `copies` drawn from `total` are all among the `others`."""
    return np.exp(log_choices[others] - log_choices[total]) * (others >= copies)


def _overall(genotypes: Genotypes, copies: int, log_choices: Floats) -> Floats:
    """Each locus's gene diversity and richness among all the samples; NaN with too few copies."""
    tally = genotypes.tally()
    counts, total = tally.counts.astype(int), tally.copies.astype(int)
    diversity = 1 - ratio(genotypes.per_locus(counts * (counts - 1.0)), total * (total - 1.0))
    each = total[genotypes.allele_locus]
    absent = _absent(each - counts, each, copies, log_choices)
    return np.array([diversity, np.where(total >= copies, genotypes.per_locus(1 - absent), np.nan)])


def _table(most: int, copies: int, log_choices: Floats) -> Floats:
    """By the gene copies and those of one allele: diversity, richness, and whether each counts."""
    total, count = np.indices((most + 1, most + 1))
    count, richness = np.minimum(count, total), np.zeros(total.shape)
    for others in (count, total - count):
        richness += 1 - _absent(others, total, copies, log_choices)
    diversity = 2 * count * (total - count) / np.maximum(1, total * (total - 1))
    return np.stack([diversity, total >= 2, richness * (total >= copies), total >= copies], axis=2)


def _window_task(job: _Windows, task: tuple[slice, slice]) -> Floats:
    """For each window: summed diversity, its loci, summed richness, its loci, individuals, and
    the `usual` diversity and richness of those loci.
    """
    genotypes, centres, loci = job.genotypes, job.centres[task[0]], task[1]
    reach = 1.01 * job.radius
    low, high = centres.min(axis=0) - reach, centres.max(axis=0) + reach
    near = np.flatnonzero(((job.xy >= low) & (job.xy <= high)).all(axis=1))
    if job.table.size:
        # A locus's place in the table is a sum over the individuals, as a count is.
        steps = len(job.table) * genotypes.pattern_copies + (genotypes.patterns == 0).sum(axis=1)
        counts = steps.astype(np.int32)[np.ascontiguousarray(genotypes.block(loci, near).T)]
    else:
        counts = genotypes.counts(near, loci).counts.astype(np.int32)
    offsets = genotypes.offsets[loci.start : loci.stop + 1] - genotypes.offsets[loci.start]
    usual, xy = np.nan_to_num(job.usual[:, loci]), job.xy[near]
    member, out = np.zeros(len(near), bool), np.zeros((7, len(centres)))
    pooled = np.zeros((_WINDOWS_AT_ONCE + 1, counts.shape[1]), np.int32)
    sums, which, done = np.zeros((_WINDOWS_AT_ONCE + 1, 6)), np.empty(len(centres), np.int64), 0
    while (start := done) < len(centres):
        count, done = _slide(counts, xy, centres, job.radius, start, member, pooled, which, out[4])
        if job.table.size:
            _look_up_sums(pooled[: count + 1], job.table.reshape(-1, 4), usual, sums)
        else:
            _work_out_sums(pooled[: count + 1], offsets, job.copies, job.log_choices, usual, sums)
        out[[0, 1, 2, 3, 5, 6], start:done] = sums[which[start:done]].T
        pooled[0] = pooled[count]
    return out


@kernel
def _slide(
    counts: Ints,
    xy: Floats,
    centres: Floats,
    radius: float,
    start: int,
    member: Flags,
    pooled: Ints,
    which: Ints,
    sizes: Floats,
) -> tuple[int, int]:
    """From the window in the first row of `pooled`, fill the other rows with the next that differ.

    Returns the last row that was filled, and the cell to go on from.
    """
    row = 0
    for cell in range(start, len(centres)):
        if row + 1 == len(pooled):
            return row, cell
        source, size = row, 0
        for i in range(len(xy)):
            dx, dy = xy[i, 0] - centres[cell, 0], xy[i, 1] - centres[cell, 1]
            if (dx * dx + dy * dy <= radius * radius) != member[i]:
                sign, before = np.int32(-1 if member[i] else 1), row
                member[i], row = not member[i], source + 1
                for k in range(counts.shape[1] if before < row else 0):
                    pooled[row, k] = pooled[before, k]
                for k in range(counts.shape[1]):
                    pooled[row, k] += sign * counts[i, k]
            size += member[i]
        which[cell], sizes[cell] = row, size
    return row, len(centres)


@kernel
def _look_up_sums(pooled: Ints, table: Floats, usual: Floats, out: Floats) -> None:
    for row in range(len(pooled)):
        a = b = c = d = e = f = 0.0
        for locus in range(pooled.shape[1]):
            k = np.uint32(pooled[row, locus])
            a, b, c, d = a + table[k, 0], b + table[k, 1], c + table[k, 2], d + table[k, 3]
            e, f = e + table[k, 1] * usual[0, locus], f + table[k, 3] * usual[1, locus]
        out[row, 0], out[row, 1], out[row, 2] = a, b, c
        out[row, 3], out[row, 4], out[row, 5] = d, e, f


def _work_out_sums(
    pooled: Ints, offsets: Ints, copies: int, log_choices: Floats, usual: Floats, out: Floats
) -> None:
    locus = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    totals = np.diff(np.cumsum(np.pad(pooled, ((0, 0), (1, 0))), axis=1)[:, offsets])
    each = totals[:, locus]
    others = each - pooled
    absent = _absent(others, each, copies, log_choices)
    two, enough = totals >= 2, totals >= copies
    out[: len(pooled)] = np.transpose(
        [
            (pooled * others / np.maximum(1, each * (each - 1))).sum(axis=1),
            two.sum(axis=1),
            ((1 - absent) * enough[:, locus]).sum(axis=1),
            enough.sum(axis=1),
            two @ usual[0],
            enough @ usual[1],
        ]
    )
