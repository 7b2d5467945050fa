"""Families among near neighbours, where the loci are too few to name relatives among all pairs."""

import numpy as np

from geogenvar.base.arrays import Flags, Floats
from geogenvar.genetics.relatives import FIRST_DEGREE, kinship_of
from geogenvar.genotypes.genotypes import Genotypes

_NEIGHBOURS = 8
_LARGE = 12


def surplus_littermates(genotypes: Genotypes, xy: Floats) -> Flags:
    """All but one of each family. A pair may look related by chance, so a family needs a trio."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    tree, n = KDTree(xy), len(xy)
    reach = tree.query(xy, [min(n, _NEIGHBOURS + 1)])[0][:, 0]
    near = tree.query_ball_point(xy, reach * (1 + 1e-9))
    pairs = np.column_stack([np.repeat(np.arange(n), list(map(len, near))), np.concatenate(near)])
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0)
    # In a large site a litter makes no place of its own, and chance would give many trios.
    pairs = pairs[(tree.query_ball_point(xy, 0, return_length=True)[pairs] <= _LARGE).all(axis=1)]
    if not len(pairs):
        return np.zeros(n, bool)
    kinship = kinship_of(genotypes, pairs)
    related = kinship > FIRST_DEGREE
    links = csr_array((kinship[related], pairs[related].T.astype(np.int32)), (n, n))
    links += links.T
    trios = links * (links @ links)
    family = connected_components(trios, directed=False)[1]
    # The one that is most like the others stands for them.
    order = np.lexsort((-links.sum(axis=1), family))
    surplus = np.ones(n, bool)
    surplus[order[np.unique(family[order], return_index=True)[1]]] = False
    return surplus
