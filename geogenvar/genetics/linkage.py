"""How many independent loci the data are worth, with no need of a genetic map.

The difference between two near neighbours cancels the spatial structure that they share. The
product of two such differences, summed over loci, then has a mean of zero. If loci are independent
its variance is the sum of its squared terms, and linkage inflates it beyond that.
"""

import numpy as np

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.runtime import sum_tasks
from geogenvar.genotypes.genotypes import Genotypes

_MOST_DIFFERENCES = 150
_MOST_PRODUCTS = 2000
_ALLELES_AT_ONCE = 1000
# A product this many standard deviations out comes from relatives or a barrier, not from linkage.
_OUTLIER = 3.5


def variance_inflation(
    genotypes: Genotypes, xy: Floats | None, starts: Ints | None = None
) -> float:
    """The true variance of a sum over loci, over that with independent loci. It is at least 1.

    With `starts`, the first loci of some runs, it is the runs that are taken as independent.
    Inflation that chance could explain is reported as none. Without positions, the order of the
    individuals stands for them.
    """
    couples = _couples(np.arange(len(genotypes))[:, None] * 1.0 if xy is None else xy)
    if len(couples) < 4 or genotypes.n_loci < 2:
        return 1.0
    products = np.column_stack(np.triu_indices(len(couples), 1))
    products = products[:: -(-len(products) // _MOST_PRODUCTS)]
    blocks = list(genotypes.blocks(_ALLELES_AT_ONCE))
    sums = sum_tasks(_sum_products, (genotypes, couples, products, starts), blocks)
    if starts is None:
        total, squares = sums
    else:
        total, squares = sums.sum(axis=0), (sums**2).sum(axis=0)
    scores = ratio(total**2, squares)[squares > 0]
    if not len(scores):
        return 1.0
    inflation = 1.0
    for _ in range(20):
        inflation = max(1.0, float(np.minimum(scores, _OUTLIER**2 * inflation).mean()))
    return inflation if inflation > 1 + 3 * np.sqrt(2 / len(scores)) else 1.0


def _couples(xy: Floats) -> Ints:
    """Near neighbours, two by two, each individual in at most one couple."""
    from scipy.spatial import KDTree

    order = np.lexsort(xy.T[::-1])
    distance, near = KDTree(xy[order]).query(xy[order], min(len(xy), 12))
    free, couples = np.ones(len(xy), bool), []
    for flat in np.argsort(distance, axis=None, kind="stable").tolist():
        one, other = flat // near.shape[1], near.flat[flat]
        if one != other and free[one] and free[other]:
            free[one] = free[other] = False
            couples.append((order[one], order[other]))
    return np.array(couples[:: -(-len(couples) // _MOST_DIFFERENCES)])


def _sum_products(shared: tuple[Genotypes, Ints, Ints, Ints | None], loci: slice) -> Floats:
    """Each product's sum and sum of squares over some loci, or else its sum in each run."""
    genotypes, couples, products, starts = shared
    (locus, allele), (first, second) = genotypes.allele_places(loci), products.T
    sizes = genotypes.offsets[locus + 1] - genotypes.offsets[locus]
    # Of two alleles, one stands for both.
    weight = np.where(sizes == 2, allele * np.sqrt(2), 1)
    locus, allele, weight = locus[weight > 0], allele[weight > 0], weight[weight > 0]
    table = genotypes.pattern_shares[allele] * weight[:, None]
    differences = np.subtract(*(genotypes.look_up(table, locus, side) for side in couples.T))
    differences[np.isnan(differences)] = 0
    if starts is None:
        # The square of a locus's term is a sum over each two of its alleles.
        left, right = np.nonzero(locus[:, None] == locus)
        twos = differences[left] * differences[right]
        return np.array([(side.T @ side)[first, second] for side in (differences, twos)])
    out = np.zeros((len(starts), len(products)))
    edges = np.append(np.searchsorted(locus, starts), len(locus))
    for run in np.flatnonzero(np.diff(edges)):
        part = differences[edges[run] : edges[run + 1]]
        out[run] = (part.T @ part)[first, second]
    return out
