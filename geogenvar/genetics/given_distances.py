"""Smouse and Peakall's r from a matrix of squared genetic distances, with no genotypes."""

from typing import Any

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.errors import InputError
from geogenvar.genetics.statistics import STATISTICS
from geogenvar.pairs.sums import genet_weights
from geogenvar.pairs.values import Matrix


class GivenDistances:
    """What a correlogram needs of a `PairStatistic`."""

    record = STATISTICS["smouse_peakall"]

    def __init__(self, squares: Floats, genets: Ints | None) -> None:
        if (squares < 0).any() or np.diagonal(squares).any() or np.isinf(squares).any():
            raise InputError(
                "The matrix of genetic distances has a negative or infinite value, or a diagonal "
                "that is not zero. Give squared distances, not similarities."
            )
        if not squares.any():
            raise InputError("All the genetic distances are zero, so there is nothing to measure.")
        self.squares, self.genets = squares, genets
        self.options: dict[str, Any] = {
            "statistic": "smouse_peakall",
            "locus": None,
            "allele": None,
        }
        self.options["genetic_distances"] = "matrix"

    def pair_values(self) -> list[Matrix]:
        """The covariances of eq. 13, each genet counting once, and each pair's mean variance."""
        weights = genet_weights(self.genets, len(self.squares))[1]
        means = np.average(self.squares, axis=1, weights=weights)
        own = means - np.average(means, weights=weights) / 2
        variances = np.add.outer(own, own) / 2
        return [Matrix(variances - self.squares / 2), Matrix(variances)]

    def baseline(self) -> float:
        """The value without spatial structure."""
        return 0.0
