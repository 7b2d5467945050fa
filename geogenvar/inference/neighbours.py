"""Each individual's pairs with its nearest neighbours, and with others drawn in their place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel, ratio
from geogenvar.base.runtime import map_tasks, require_memory
from geogenvar.inference.significance import tail_probability
from geogenvar.pairs.separation import Separation
from geogenvar.pairs.values import PairValue, fastest_form

_ROWS_PER_TASK = 64


class Neighbourhoods(NamedTuple):
    """An entry for each individual."""

    size: Ints
    radius: Floats  # The distance of the farthest neighbour.
    value: Floats
    p_value: Floats


class _Job(NamedTuple):
    values: Sequence[PairValue]
    separation: Separation
    k: int
    permutations: int
    genets: Ints | None


def nearest_ratios(
    values: Sequence[PairValue],
    separation: Separation,
    k: int,
    permutations: int = 0,
    rng: np.random.Generator | None = None,
    genets: Ints | None = None,
) -> Neighbourhoods:
    """The sum of the first value over that of the second, for each individual and its k nearest.

    All that tie for the last place are neighbours, and a pair without a value is never. The
    p-value is the upper tail among as many partners drawn from all that have a value. Of each
    other genet only the nearest sample is a partner, and of its own genet none.
    """
    n = separation.size
    what = f"Comparing {n:,} individuals under {permutations:,} permutations"
    require_memory(8 * _ROWS_PER_TASK * (5 * n + 4 * permutations), what, "Use fewer of either")
    starts = range(0, n, _ROWS_PER_TASK)
    seeds = [0] * len(starts) if rng is None else rng.integers(2**63, size=len(starts)).tolist()
    tasks = list(zip(starts, seeds, strict=True))
    pieces = map_tasks(
        _rows,
        _Job([fastest_form(value) for value in values], separation, k, permutations, genets),
        tasks,
        "Neighbours",
    )
    return Neighbourhoods(*map(np.concatenate, zip(*pieces, strict=True)))


def _rows(job: _Job, task: tuple[int, int]) -> Neighbourhoods:
    (start, seed), everyone = task, np.arange(job.separation.size)
    rows = everyone[start : start + _ROWS_PER_TASK]
    blocks = np.array_split(everyone, -(-len(everyone) // 2048))
    above, below = (np.hstack([v.tile(rows, block) for block in blocks]) for v in job.values)
    above[np.arange(len(rows)), rows] = np.nan
    distance = np.where(np.isnan(above), np.inf, job.separation.tile(rows, everyone))
    if job.genets is not None:
        for row, own in enumerate(job.genets[rows]):
            order = np.lexsort((np.isnan(above[row]), distance[row], job.genets))
            spare = order[
                (np.diff(job.genets[order], prepend=-1) == 0) | (job.genets[order] == own)
            ]
            above[row, spare], distance[row, spare] = np.nan, np.inf
    last = np.partition(distance, job.k - 1, axis=1)[:, [job.k - 1]]
    near = (distance <= last + job.separation.rounding) & (distance < np.inf)
    count = near.sum(axis=1)
    value = ratio(above.sum(axis=1, where=near), below.sum(axis=1, where=near))
    radius = np.where(count > 0, distance.max(axis=1, where=near, initial=0), np.nan)
    p_value = np.full(len(rows), np.nan)
    if job.permutations:
        null = _draw(above, below, count, job.permutations, np.random.default_rng(seed))
        p_value = tail_probability(value, null.T, "high")
    return Neighbourhoods(count, radius, value, p_value)


@kernel
def _draw(
    above: Floats, below: Floats, counts: Ints, permutations: int, rng: np.random.Generator
) -> Floats:
    out = np.empty((len(above), permutations))
    for i in range(len(above)):
        pool = np.flatnonzero(~np.isnan(above[i]))
        for p in range(permutations):
            numerator, denominator = 0.0, 0.0
            for place in range(counts[i]):
                pick = place + int(rng.random() * (len(pool) - place))
                pool[place], pool[pick] = pool[pick], pool[place]
                numerator += above[i, pool[place]]
                denominator += below[i, pool[place]]
            out[i, p] = numerator / denominator
    return out
