"""Mantel's test of two matrices."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.significance import tail_probability
from geogenvar.pairs.selection import Layer
from geogenvar.pairs.separation import Given
from geogenvar.pairs.values import Matrix


class Mantel(NamedTuple):
    """The correlation of two matrices, and the one-sided p-value that it is above zero."""

    correlation: float
    p_value: float


class _WeightedByEntry:
    """One bin that holds every pair, weighted by the pair's entry in a matrix."""

    n_bins = 1
    reach = np.inf

    def __init__(self, matrix: Floats) -> None:
        self.separation = Given(matrix)

    def layers(self, rows: Ints, columns: Ints, distance: Floats) -> Iterable[Layer]:
        return [Layer(np.zeros(distance.shape, np.int32), distance)]


def double_centred(matrix: Floats) -> Floats:
    """A symmetric matrix less what each row and column adds on its own, with a diagonal of 0."""
    n = len(matrix)
    centred = matrix - np.diag(np.diagonal(matrix))
    sums = centred.sum(axis=0)
    own = sums / (n - 2) - sums.sum() / (2 * (n - 1) * (n - 2))
    centred -= own
    centred -= own[:, None]
    np.fill_diagonal(centred, 0)
    return centred


def mantel(
    first: Floats,
    second: Floats,
    permutations: int,
    rng: np.random.Generator,
    exchange: Exchange | None = None,
) -> Mantel:
    """Test whether two symmetric matrices rise together, by permuting the first, or its sites."""
    exchange = exchange or Exchange(len(first))
    upper = np.triu_indices(len(first), 1)
    if exchange.sites is not None:
        apart = exchange.sites[upper[0]] != exchange.sites[upper[1]]
        upper = upper[0][apart], upper[1][apart]
    scores = []
    for matrix in (first, second):
        spread = matrix[upper].std()
        if spread <= 1e-12 * np.abs(matrix[upper]).max():
            return Mantel(np.nan, 1.0)
        scores.append((matrix - matrix[upper].mean()) / spread)
    weights = _WeightedByEntry(scores[1])
    correlations = exchange.totals(Matrix(scores[0]), weights, permutations, rng)[:, 0] / len(
        upper[0]
    )
    p_value = tail_probability(correlations[0], correlations[1:], "high")
    return Mantel(float(correlations[0]), float(p_value))
