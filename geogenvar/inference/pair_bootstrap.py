"""Resample the pairs of each bin with replacement."""

from collections.abc import Sequence

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.runtime import map_tasks, require_memory
from geogenvar.pairs.selection import Selection
from geogenvar.pairs.sums import sum_pairs
from geogenvar.pairs.tiles import Strip, Tiling
from geogenvar.pairs.values import TILE_SIZE, Constant, PairValue

_DRAWS_PER_TASK = 1_000_000


def resample_pairs(
    values: Sequence[PairValue], selection: Selection, replicates: int, rng: np.random.Generator
) -> Floats:
    """The mean of each value in each replicate, shaped (replicates, values, bins).

    A pair counts if its first value is known, and its weight in the selection is ignored.
    """
    count = int(sum_pairs([Constant(values[0].size)], selection, label="").n_pairs.sum())
    needed = (12 + 24 * len(values)) * count + 32 * replicates * selection.n_bins
    remedy = "Use a shorter reach or `resample=loci`"
    require_memory(needed, f"A bootstrap of {count:,} pairs", remedy)
    # The order of the list decides what a seed draws, so the tiles have one size on any machine.
    tiling = Tiling(selection, 2 * TILE_SIZE)
    pieces = map_tasks(_list_pairs, (values, selection, tiling), tiling.strips(1), "Listing pairs")
    bins, listed = (np.concatenate(arrays, axis=-1) for arrays in zip(*pieces, strict=True))
    sizes = np.bincount(bins, minlength=selection.n_bins)
    by_bin = np.split(listed[:, np.argsort(bins, kind="stable")], np.cumsum(sizes)[:-1], axis=1)
    spans = []
    for index in np.flatnonzero(sizes).tolist():
        step = max(1, _DRAWS_PER_TASK // sizes[index])
        spans += [(index, i, min(replicates, i + step)) for i in range(0, replicates, step)]
    tasks = list(zip(spans, rng.integers(2**63, size=len(spans)), strict=True))
    means = np.full((replicates, len(values), selection.n_bins), np.nan)
    outcomes = map_tasks(_draw, by_bin, tasks, "Bootstrap")
    for (index, start, stop), outcome in zip(spans, outcomes, strict=True):
        means[start:stop, :, index] = outcome
    return means


def _list_pairs(
    job: tuple[Sequence[PairValue], Selection, Tiling], strip: Strip
) -> tuple[Ints, Floats]:
    values, selection, tiling = job
    ((rows, columns, diagonal),) = tiling.tiles(strip)
    tiles = np.stack([value.tile(rows, columns) for value in values])
    known = np.triu(~np.isnan(tiles[0]), 1) if diagonal else ~np.isnan(tiles[0])
    layers = list(selection.layers(rows, columns, selection.separation.tile(rows, columns)))
    chosen = [known & (layer.bins >= 0) for layer in layers]
    bins = [layer.bins[mask] for layer, mask in zip(layers, chosen, strict=True)]
    return np.concatenate(bins), np.hstack([tiles[:, mask] for mask in chosen])


def _draw(by_bin: list[Floats], task: tuple[tuple[int, int, int], int]) -> Floats:
    (index, start, stop), seed = task
    size = by_bin[index].shape[1]
    drawn = np.random.default_rng(seed).integers(size, size=(stop - start, size))
    return np.column_stack([value.take(drawn).mean(axis=1) for value in by_bin[index]])
