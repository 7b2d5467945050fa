"""The permutation tests of global and local structure.

The statistics are the highest and the lowest eigenvalue of a spatial ordination of the leading
principal components. Those do not depend on positions, so they are computed only once.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.runtime import map_tasks
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.significance import tail_probability
from geogenvar.population.allele_matrix import AlleleMatrix
from geogenvar.population.eigen import Spread
from geogenvar.population.site_network import SiteNetwork

COMPONENTS = 30
_ORDERS_PER_TASK = 50


def structure_p_values(
    matrix: AlleleMatrix,
    links: SiteNetwork,
    of_sites: bool,
    permutations: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The p-values of global and of local structure, from exchanging sites or individuals."""
    if not permutations:
        return np.nan, np.nan
    n = len(links.sizes) if of_sites else len(matrix.fitted)
    blocks = _unit_blocks(matrix, links.members if of_sites else None, rng)
    spread = Spread.of(blocks, matrix.shape[0], n)
    if spread.total <= 1e-9:
        return 1.0, 1.0
    scores = spread.principal(COMPONENTS)[1]
    # Some units vary more than others, through their size or inbreeding. That is no structure.
    lengths = np.linalg.norm(scores, axis=1, keepdims=True)
    scores = scores / np.maximum(lengths, 1e-6 * lengths.max())
    lagged = ((links.weights + links.weights.T) / 2).__matmul__ if of_sites else links.mutual
    orders = Exchange(n).orders(permutations, rng)
    tasks = np.array_split(orders, -(-len(orders) // _ORDERS_PER_TASK))
    shared = (scores - scores.mean(axis=0), lagged)
    low, high = np.vstack(map_tasks(_ends, shared, tasks, "Permutations", local=True)).T
    p_global = tail_probability(high[0], high[1:], "high", 1.0)
    return float(p_global), float(tail_probability(low[0], low[1:], "low", 1.0))


def _unit_blocks(matrix: AlleleMatrix, members: Any, rng: np.random.Generator) -> Iterator[Floats]:
    """The values of individuals or sites. Where one is untyped, it borrows a random other's.

    Any smoother filling would make the units that share gaps alike, which is a spatial pattern.
    """
    for rows in matrix.runs():
        block = matrix.of_fitted(matrix.typed(rows))
        gaps = np.isnan(block)
        if members is not None:
            counts = ~gaps @ members.T
            block = (np.nan_to_num(block) @ members.T / np.maximum(counts, 1)).astype(block.dtype)
            gaps = counts == 0
        starts = np.unique(matrix.locus[rows], return_index=True)[1]
        for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
            if (lacking := np.flatnonzero(gaps[start])).size:
                donors = rng.permutation(np.flatnonzero(~gaps[start]))
                block[start:stop, lacking] = block[start:stop, np.resize(donors, len(lacking))]
        yield block - block.mean(axis=1, keepdims=True)


def _ends(shared: tuple[Floats, Callable[[Floats], Floats]], orders: Ints) -> Floats:
    scores, lagged = shared
    products = [scores[order].T @ lagged(scores[order]) for order in orders]
    return np.linalg.eigvalsh(products)[:, [0, -1]]
