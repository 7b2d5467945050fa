"""Moran spectral randomisation: chance patterns with the autocorrelation of a real one.

Any values at some points are a sum of orthogonal spatial patterns, Moran's eigenvectors. Giving
each pattern a random sign moves the highs and lows about, and keeps the variance at every scale.
"""

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.base.runtime import map_tasks, require_memory
from geogenvar.pairs.separation import straight_distances

# The spatial weights fall to exp(-3) at the largest distance. Their eigenvectors are then close to
# those of a smooth field's covariance, even where points cluster, and that is what makes signs
# exchangeable. Those of a neighbour graph are not, and give a test that rejects far too often.
_DECAY = 3
_SIGNS_AT_ONCE = 128


def moran_basis(xy: Floats) -> Floats:
    """Orthonormal columns: the constant, then the spatial patterns from fine to broad."""
    n = len(xy)
    require_memory(40 * n * n, f"A spatial test on {n:,} points", "Use `permutations=0`")
    # As a task it runs on one thread, so equal eigenvalues always get the same vectors.
    return map_tasks(_eigenvectors, xy, [None], local=True)[0]


def random_signs(size: int, permutations: int, rng: np.random.Generator) -> list[Floats]:
    """Batches of rows of signs for a basis. The first row changes nothing, nor does column 0."""
    require_memory((permutations + 1) * size, f"{permutations:,} randomisations", "Use fewer")
    signs = rng.integers(0, 2, (permutations + 1, size), np.int8) * 2 - 1
    signs[0], signs[:, 0] = 1, 1
    return [signs[i : i + _SIGNS_AT_ONCE] for i in range(0, len(signs), _SIGNS_AT_ONCE)]


def explained_squares(basis: Floats, values: Floats, design: Floats, signs: list[Floats]) -> Floats:
    """The sum of squares of each randomisation of `values` along orthonormal columns."""
    terms = (basis.T @ values)[:, None] * (basis.T @ design)
    return np.concatenate(map_tasks(_squares, terms, signs, local=True))


def matrix_products(basis: Floats, first: Floats, second: Floats, signs: list[Floats]) -> Floats:
    """The sum of products of two symmetric matrices, under each randomisation of one of them."""
    terms = np.multiply(*map_tasks(_in_basis, basis, [first, second], local=True))
    return np.concatenate(map_tasks(_quadratic, terms, signs, "Randomisations", local=True))


def _eigenvectors(xy: Floats, _: None) -> Floats:
    weights = straight_distances(xy, xy)
    weights *= -_DECAY / weights.max()
    np.exp(weights, out=weights)
    means = weights.mean(axis=0)
    # Centre the weights, and give the constant the eigenvalue -1, below all others.
    weights -= means
    weights -= (means - means.mean() + 1 / len(xy))[:, None]
    return np.linalg.eigh(weights)[1]


def _squares(terms: Floats, signs: Floats) -> Floats:
    return ((signs @ terms) ** 2).sum(axis=1)


def _in_basis(basis: Floats, matrix: Floats) -> Floats:
    return basis.T @ matrix @ basis


def _quadratic(terms: Floats, signs: Floats) -> Floats:
    return (signs @ terms * signs).sum(axis=1)
