"""The strength of a step: how much more allele frequencies change across it than distance explains.

For a column z that describes the step, it is Σ (yᵀPz)² over alleles y, divided by what the model
expects of that sum. Without a step it is about 1.
"""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.kriging.model import Kriging


class Residuals(NamedTuple):
    """For each block of loci, two matrices whose forms in z are those two sums."""

    seen: Floats
    expected: Floats
    weights: Floats

    @classmethod
    def of(cls, model: Kriging) -> "Residuals":
        """What the model leaves."""
        (products, unknown, weights), precision = model.moments, model.precision
        expected = weights[:, None, None] * precision
        if unknown.any():
            expected -= precision @ unknown @ precision
        return cls(precision @ products @ precision, expected, weights)

    def sums(self, steps: Floats) -> Floats:
        """(2, blocks): both sums, over some columns."""
        return np.array([((side @ steps) * steps).sum(axis=(1, 2)) for side in self[:2]])


class Strength(NamedTuple):
    """A strength, and its standard error on a log scale from the jackknife over blocks of loci."""

    value: float
    error: float
    blocks: int

    @classmethod
    def of(cls, sums: Floats) -> "Strength":
        """From the sums that `Residuals` gives."""
        total, count = sums.sum(axis=1), sums.shape[1]
        logs = np.subtract(*np.log(np.maximum(total[:, None] - sums, 1e-12)))
        error = np.sqrt((count - 1) * logs.var()) if count > 1 else np.nan
        return cls(float(total[0] / max(total[1], 1e-12)), float(error), count)

    def bound(self, quantile: float) -> float:
        """A limit of its interval."""
        from scipy.special import stdtrit

        return float(self.value * np.exp(stdtrit(self.blocks - 1, quantile) * self.error))

    @property
    def interval(self) -> tuple[float, float]:
        """At 95%."""
        return self.bound(0.025), self.bound(0.975)
