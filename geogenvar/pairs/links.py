"""The selected pairs as lists, each individual's partners grouped by bin.

A permutation test keeps these lists fixed and moves the genotypes over them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel
from geogenvar.base.runtime import map_tasks, memory_budget, thread_count
from geogenvar.pairs.selection import NO_BIN, Selection
from geogenvar.pairs.sums import genet_weights
from geogenvar.pairs.tiles import Tiling
from geogenvar.pairs.values import TILE_SIZE

CHUNK = 16
_PAIRS_PER_TASK = 500_000
_OWNER, _BIN, _START, _STOP = range(4)


class Links(NamedTuple):
    """Runs of partners. A unit is an individual, or a genet when clones are weighted.

    Each run is padded to whole chunks with its own owner, at a weight of 0. So a kernel can take a
    chunk at a time, with no branch for the processor to guess wrongly.
    """

    runs: Ints  # (runs, 4): owning unit, bin, and the run's start and stop in `partners`
    partners: Ints  # Units.
    weights: Floats  # One for each partner, or empty if every pair weighs 1.

    def chunks(self) -> Ints:
        """The owner, the bin and the number of each chunk, in the order of the runs."""
        owners, bins, starts, stops = self.runs.T
        counts = -(-(stops - starts) // CHUNK)
        shifts = starts // CHUNK - (np.cumsum(counts) - counts)
        chunks = np.repeat([owners, bins, shifts], counts, axis=1)
        chunks[2] += np.arange(chunks.shape[1])
        return chunks


class _Job(NamedTuple):
    selection: Selection
    tiling: Tiling
    units: Ints
    weights: Floats
    clonal: bool


def index_type(size: int) -> type:
    """The narrowest type for indices below `size`; the less a kernel reads, the faster it runs."""
    return np.uint16 if size <= 2**16 else np.uint32


def batches_of_links(
    selection: Selection, genets: Ints | None, shares: Floats | None = None
) -> Iterator[Links]:
    """List every selected pair once, in batches that fit the budget, with runs sorted by owner.

    Each individual's share of its unit is equal, unless `shares` are given.
    """
    tiling = Tiling(selection, TILE_SIZE)
    units, weights = genet_weights(genets, selection.separation.size)
    job = _Job(selection, tiling, units, weights if shares is None else shares, genets is not None)
    tasks = []
    for block, others in enumerate(tiling.partners):
        step = max(1, _PAIRS_PER_TASK // (len(others) * TILE_SIZE))
        tasks += [(block, i, i + step) for i in range(0, len(tiling.blocks[block]), step)]
    pieces: list[Links] = []
    held, group = 0, 4 * thread_count()
    for start in range(0, len(tasks), group):
        for piece in map_tasks(_list_pairs, job, tasks[start : start + group], local=True):
            pieces += piece
            held += sum(array.nbytes for links in piece for array in links)
            if held > memory_budget() / 6:
                yield _join(pieces)
                pieces, held = [], 0
    if pieces:
        yield _join(pieces)


def _list_pairs(job: _Job, task: tuple[int, int, int]) -> list[Links]:
    block, start, stop = task
    rows = job.tiling.blocks[block][start:stop]
    columns = np.concatenate([job.tiling.blocks[other] for other in job.tiling.partners[block]])
    distance = job.selection.separation.tile(rows, columns)
    partners = job.units[columns].astype(index_type(len(job.units)))
    pieces = []
    for bins, weights in job.selection.layers(rows, columns, distance):
        if job.clonal:
            bins = np.where(job.units[rows][:, None] == job.units[columns], np.int32(NO_BIN), bins)
            clonal = job.weights[rows][:, None] * job.weights[columns]
            weights = clonal if weights is None else clonal * weights
        weights = np.empty((0, 0)) if weights is None else weights
        # The columns begin with the rows' own block, where only later members are partners.
        owners = job.units[rows]
        pieces.append(_grouped(bins, weights, job.selection.n_bins, owners, partners, start + 1))
    return pieces


def _join(pieces: list[Links]) -> Links:
    offset = 0
    for piece in pieces:
        piece.runs[:, _START:] += offset
        offset += len(piece.partners)
    runs, partners, weights = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
    return Links(runs[np.argsort(runs[:, _OWNER], kind="stable")], partners, weights)


def _grouped(
    bins: Ints, weights: Floats, n_bins: int, owners: Ints, units: Ints, first_column: int
) -> Links:
    most_runs = len(bins) * min(n_bins, bins.shape[1])
    room = bins.size + (CHUNK - 1) * most_runs
    runs, partners = np.empty((most_runs, 4), np.int64), np.empty(room, units.dtype)
    kept, cursor = np.zeros(room if weights.size else 0), np.zeros(n_bins, np.int64)
    n_runs, end = _group(bins, weights, owners, units, first_column, cursor, runs, partners, kept)
    return Links(runs[:n_runs].copy(), partners[:end].copy(), kept[:end].copy())


@kernel
def _group(
    bins: Ints,
    weights: Floats,
    owners: Ints,
    units: Ints,
    first_column: int,
    cursor: Ints,
    runs: Ints,
    partners: Ints,
    kept: Floats,
) -> tuple[int, int]:
    n_runs, end = 0, 0
    for i in range(len(bins)):
        first_run = n_runs
        for j in range(first_column + i, bins.shape[1]):
            if bins[i, j] >= 0:
                index = np.uint32(bins[i, j])
                if cursor[index] == 0:
                    runs[n_runs, _OWNER], runs[n_runs, _BIN] = owners[i], index
                    n_runs += 1
                cursor[index] += 1
        for run in range(first_run, n_runs):
            count = cursor[runs[run, _BIN]]
            runs[run, _START], runs[run, _STOP], cursor[runs[run, _BIN]] = end, end + count, end
            end += (count + CHUNK - 1) & -CHUNK
            for k in range(runs[run, _STOP], end):
                partners[k] = owners[i]
        for j in range(first_column + i, bins.shape[1]):
            if bins[i, j] >= 0:
                index = np.uint32(bins[i, j])
                place = np.uint64(cursor[index])
                partners[place] = units[j]
                if weights.size:
                    kept[place] = weights[i, j]
                cursor[index] += 1
        for run in range(first_run, n_runs):
            cursor[runs[run, _BIN]] = 0
    return n_runs, end


@kernel
def add_degrees(runs: Ints, partners: Ints, weights: Floats, out: Floats) -> None:
    """Add the weight of each link to both of its units, in `out` shaped (units, bins)."""
    for run in range(len(runs)):
        index, total = runs[run, _BIN], 0.0
        for k in range(runs[run, _START], runs[run, _STOP]):
            weight = weights[k] if weights.size else 1.0
            total += weight
            out[partners[k], index] += weight
        out[runs[run, _OWNER], index] += total
