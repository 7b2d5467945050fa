"""The mean and covariance of a curve over all permutations, without drawing any (Mantel 1967).

A test of a whole curve must put its classes on one scale. If that scale came from the permutations
drawn, its own error would make the p-value vary between seeds far more than their number explains.

A sum over pairs splits into what the units add on their own and a residual of the pair, and each
part has a simple variance. A ratio of two sums is taken to first order.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.runtime import map_tasks
from geogenvar.pairs.links import CHUNK, Links, add_degrees, batches_of_links
from geogenvar.pairs.selection import Selection
from geogenvar.pairs.values import PairValue

_MOST_BINS = 2000
_MOST_CELLS = 2e7


class Moments(NamedTuple):
    """The mean of each bin under the null, and the covariance of each two."""

    centre: Floats
    covariance: Floats

    @classmethod
    def sampled(cls, curves: Floats) -> "Moments":
        """Estimated from curves, a row each, where they cannot be worked out."""
        centre = ratio(np.nansum(curves, axis=0), (~np.isnan(curves)).sum(axis=0))
        gaps = np.nan_to_num(curves - centre)
        return cls(centre, gaps.T @ gaps / max(1, len(curves) - 1))

    def take(self, bins: Ints) -> "Moments":
        """Those of some bins."""
        return Moments(self.centre[bins], self.covariance[np.ix_(bins, bins)])

    def shifted(self, offset: Floats, factor: Floats) -> "Moments":
        """Those of `offset` + `factor` × the curve."""
        return Moments(offset + factor * self.centre, self.covariance * np.outer(factor, factor))


def permutation_moments(
    values: Sequence[PairValue], selection: Selection, units: Ints | None, weights: Floats | None
) -> Moments | None:
    """Of the mean of one value between units, or the ratio of two. None if bins are too many."""
    n, n_bins = values[0].size, selection.n_bins
    if n < 4 or n_bins > _MOST_BINS or n * n_bins > _MOST_CELLS:
        return None
    degrees, overlap = np.zeros((n, n_bins)), np.zeros((n_bins, n_bins))
    for links in batches_of_links(selection, units, weights):
        add_degrees(*links, degrees)
        overlap += _overlap(links, n, n_bins)
    pairs, totals = n * (n - 1) / 2, degrees.sum(axis=0) / 2
    own = (degrees - degrees.mean(axis=0)) / (n - 2)
    own = np.einsum("ik,im->km", own, own)
    residual = overlap - np.outer(totals, totals) / pairs - (n - 2) * own

    blocks = np.array_split(np.arange(n), -(-n // min(values[0].tile_size, 2**21 // n + 1)))
    above, below, *squares = np.hstack(map_tasks(_row_sums, values, blocks))
    level = ratio(above.sum(), below.sum())
    effects = (((above - level * below) / (n - 2)) ** 2).sum()
    rest = (squares[0] - 2 * level * squares[1] + level**2 * squares[2]).sum() / 2
    rest = max(0, rest - (n - 2) * effects)
    covariance = (n - 2) ** 2 / (n - 1) * effects * own + rest / (pairs - n) * residual
    scale = np.nan_to_num(ratio(2 * pairs, totals * below.sum()))
    return Moments(np.full(n_bins, level), covariance * np.outer(scale, scale))


def _row_sums(values: Sequence[PairValue], rows: Ints) -> Floats:
    """For each unit, over its pairs: the sums of a, b, a², ab and b², for the ratio of a to b."""
    everyone = np.arange(values[0].size)
    above = values[0].tile(rows, everyone)
    above[np.arange(len(rows)), rows] = np.nan
    known = ~np.isnan(above)
    below = known * 1.0 if len(values) == 1 else np.where(known, values[1].tile(rows, everyone), 0)
    above[~known] = 0
    products = [
        np.einsum("ij,ij->i", *two) for two in ((above, above), (above, below), (below, below))
    ]
    return np.array([above.sum(axis=1), below.sum(axis=1), *products])


def _overlap(links: Links, n: int, n_bins: int) -> Floats:
    """The sum over pairs of units of their weight in one bin times that in another."""
    if not links.weights.size:
        _, bins, starts, stops = links.runs.T
        return np.diag(np.bincount(bins, stops - starts, n_bins))
    chunks, real = links.chunks(), np.flatnonzero(links.weights)
    (owners, bins), partners = (
        chunks[:2, np.argsort(chunks[2])[real // CHUNK]],
        links.partners[real],
    )
    pair = np.minimum(owners, partners) * n + np.maximum(owners, partners)
    pair = np.unique(pair, return_inverse=True)[1]
    design = sparse.csr_array(
        (links.weights[real], (pair, bins)), (pair.max(initial=0) + 1, n_bins)
    )
    return (design.T @ design).toarray()
