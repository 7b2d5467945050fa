"""Whether missing calls cluster in space."""

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.genotypes.genotypes import UNTYPED, Genotypes
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.significance import tail_probability

# Clustering is reported at this p-value, which is the least that the permutations give.
CLUSTERED = 0.002
_PERMUTATIONS = 499
_MOST_INDIVIDUALS, _MOST_LOCI, _NEIGHBOURS = 400, 2000, 4


def gap_clustering(genotypes: Genotypes, xy: Floats) -> float:
    """The chance that neighbours lack the same loci as often, from a fixed seed. NaN if none."""
    if not genotypes.pattern_totals[UNTYPED] or len(xy) <= 2 * _NEIGHBOURS:
        return np.nan
    return genotypes.once((gap_clustering, hash(xy.tobytes())), lambda: _chance(genotypes, xy))


def _chance(genotypes: Genotypes, xy: Floats) -> float:
    from scipy.spatial import KDTree

    rows = np.lexsort(xy.T[::-1])[:: -(-len(xy) // _MOST_INDIVIDUALS)]
    gaps = genotypes.block(slice(None, None, -(-genotypes.n_loci // _MOST_LOCI)), rows) == UNTYPED
    gaps = gaps[gaps.any(axis=1)].astype(np.float32)
    # Counts are exact in single precision, so the sums do not depend on how they are added.
    both = (gaps.T @ gaps).astype(float)
    both -= both.mean(axis=0) + both.mean(axis=1)[:, None] - both.mean()
    np.fill_diagonal(both, 0)
    near = KDTree(xy[rows]).query(xy[rows], _NEIGHBOURS + 1)[1]
    orders = Exchange(len(rows)).orders(_PERMUTATIONS, np.random.default_rng(0))
    shared = both[orders[:, :, None], orders[:, near]].sum(axis=(1, 2))
    return float(tail_probability(shared[0], shared[1:], "high"))
