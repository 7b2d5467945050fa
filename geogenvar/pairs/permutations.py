"""Sum pair values by bin under many permutations of the genotypes over the positions.

Pair values are computed once, a strip of rows at a time, and each row serves every permutation
while it is in cache. Neither the values nor the lists of pairs need fit in memory whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, kernel, ratio
from geogenvar.base.runtime import require_memory, stop_if_abandoned, sum_tasks
from geogenvar.pairs.links import CHUNK, batches_of_links, index_type
from geogenvar.pairs.selection import Classes, Selection
from geogenvar.pairs.values import Matrix, PairValue, as_matrices_if_they_fit

_ORDERS_IN_CACHE = 128
_ORDERS_AT_ONCE = 512
_LOOKUPS_PER_TASK = 1e9


class PermutedSums(NamedTuple):
    """Sums over the pairs that have a value, each shaped (orders, values, bins)."""

    total: Floats
    weight: Floats

    @property
    def mean(self) -> Floats:
        """The weighted mean value; NaN in an empty bin."""
        return ratio(self.total, self.weight)


class _Lists(NamedTuple):
    """`Links` by the chunk."""

    first: Ints  # Where each unit's chunks start, and where the last one's end.
    chunks: Ints  # (chunks, 2): the bin, and the row of the partners and of the weights
    partners: Ints
    words: Ints  # The same, four to a word, which takes fewer loads. Used if there are no weights.
    weights: Floats


class _Job(NamedTuple):
    values: Sequence[PairValue]
    lists: _Lists
    orders: Ints
    places: Ints
    n_bins: int
    rest: int | None  # A bin that is not listed, since it has all the pairs of no other.


def sum_permuted(
    values: Sequence[PairValue],
    selection: Selection,
    orders: Ints,
    *,
    units: Ints | None = None,
    shares: Floats | None = None,
    label: str = "Permutations",
) -> PermutedSums:
    """Do what `sum_pairs` does for each row of `orders`, where unit u takes genotype order[u].

    `values` are between units. If these are genets or sites, `units` gives that of each individual,
    and a pair weighs the product of its members' `shares` of theirs.
    """
    n = values[0].size
    shape = (2, len(values), len(orders), selection.n_bins)
    what = f"Keeping {len(orders) - 1:,} permutations of {selection.n_bins:,} classes"
    require_memory(32 * np.prod(shape, dtype=float), what, "Use fewer of either")
    values = as_matrices_if_they_fit(values)
    orders = np.ascontiguousarray(orders, index_type(n))
    places = np.empty_like(orders)
    for order, place in zip(orders, places, strict=True):
        place[order] = np.arange(n)
    sums, whole = np.zeros(shape), np.zeros(selection.n_bins)
    for links in batches_of_links(selection, units, shares):
        owners, bins, starts, stops = links.runs.T
        if not len(owners):
            continue
        if links.weights.size:
            rising = np.argsort(starts)
            whole += np.bincount(
                bins[rising], np.add.reduceat(links.weights, starts[rising]), len(whole)
            )
        else:
            whole += np.bincount(bins, stops - starts, len(whole))
        owners, bins, numbers = links.chunks()
        # If the bins share out all pairs, the largest is what the others leave of the total.
        everyone = isinstance(selection, Classes) and (stops - starts).sum() == n * (n - 1) // 2
        rest = int(np.bincount(bins).argmax()) if everyone and not links.weights.size else None
        listed = bins != rest
        partners, weights = (it.reshape(-1, CHUNK) for it in (links.partners, links.weights))
        if partners.itemsize > 2 and not weights.size:
            weights = np.ones(partners.shape)
        lists = _Lists(
            np.searchsorted(owners[listed], np.arange(n + 1)).astype(np.uint32),
            np.column_stack([bins[listed], numbers[listed]]).astype(np.uint32),
            partners,
            partners.view(np.uint64),
            weights,
        )
        job = _Job(values, lists, orders, places, len(whole), rest)
        per_row = len(orders) * len(links.partners) / n * len(values)
        step = int(np.clip(min(_LOOKUPS_PER_TASK / per_row, n / 8), 16, values[0].tile_size))
        sums += sum_tasks(_sum_rows, job, [(i, min(n, i + step)) for i in range(0, n, step)], label)
    total, lost = sums.swapaxes(1, 2)
    weight = whole - lost
    weight[np.abs(weight) <= 1e-12 * whole] = 0
    return PermutedSums(total, weight)


def _sum_rows(job: _Job, span: tuple[int, int]) -> Floats:
    """The totals, and the weight of the pairs that have no value, owed to a strip of genotypes."""
    sums = np.zeros((2, len(job.values), len(job.orders), job.n_bins))
    rows = np.arange(*span)
    places = job.places[:, span[0] : span[1]]
    for index, value in enumerate(job.values):
        if isinstance(value, Matrix):
            strip = value.matrix[rows]
        else:
            blocks = np.array_split(np.arange(value.size), -(-value.size // (4 * value.tile_size)))
            strip = np.hstack([value.tile(rows, columns) for columns in blocks])
        strip[np.arange(len(rows)), rows] = 0
        gaps = np.isnan(strip)
        strip[gaps] = 0
        _gather_all(job, strip, places, sums[0, index])
        if (gappy := gaps.any(axis=1)).any():
            _gather_all(job, gaps[gappy].astype(float), places[:, gappy], sums[1, index])
    return sums


def _gather_all(job: _Job, strip: Floats, places: Ints, out: Floats) -> None:
    for start in range(0, len(out), _ORDERS_AT_ONCE):
        stop_if_abandoned()
        batch = slice(start, start + _ORDERS_AT_ONCE)
        _gather(strip, places[batch].T.copy(), *job.lists, job.orders[batch], out[batch])
    if job.rest is not None:
        out[:, job.rest] = strip.sum() / 2 - out.sum(axis=1)


@kernel
def _gather(
    strip: Floats,
    places: Ints,
    first: Ints,
    chunks: Ints,
    partners: Ints,
    words: Ints,
    weights: Floats,
    orders: Ints,
    out: Floats,
) -> None:
    for first_order in range(0, len(orders), _ORDERS_IN_CACHE):
        for genotype in range(len(strip)):
            row = strip[genotype]
            for p in range(first_order, min(first_order + _ORDERS_IN_CACHE, len(orders))):
                order, sums, place = orders[p], out[p], places[genotype, p]
                for chunk in range(np.uint64(first[place]), np.uint64(first[place + 1])):
                    # Two sums, so that each addition need not wait for the one before.
                    k, a, b = chunks[chunk, 1], 0.0, 0.0
                    if weights.size:
                        for m in range(CHUNK // 2):
                            a += weights[k, 2 * m] * row[order[partners[k, 2 * m]]]
                            b += weights[k, 2 * m + 1] * row[order[partners[k, 2 * m + 1]]]
                    else:
                        for m in range(CHUNK // 4):
                            word = words[k, m]
                            a += row[order[np.uint16(word)]] + row[order[np.uint16(word >> 16)]]
                            b += row[order[np.uint16(word >> 32)]] + row[order[word >> 48]]
                    sums[chunks[chunk, 0]] += a + b
