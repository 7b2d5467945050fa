"""Keep missing calls from passing for structure.

Loci differ in diversity, so a plain mean over the loci that a pair shares is high or low wherever
certain loci are missing. A pair's value is therefore V̄ · Σ wₗ vᵢⱼₗ / Σ wₗ v̄ₗ over its shared loci.
v̄ₗ is the locus's mean over all pairs typed at it, and V̄ is the weighted mean of v̄ₗ over all loci.
"""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.genotypes.genotypes import AlleleCounts, Genotypes
from geogenvar.pairs.products import TermsOf
from geogenvar.pairs.terms import Terms


def has_gaps(genotypes: Genotypes) -> bool:
    """Whether some locus is typed in some individuals and not in others."""
    if not genotypes.pattern_totals[0]:
        return False
    typed = genotypes.tally().typed
    return bool(((typed > 0) & (typed < len(genotypes))).any())


class GapAdjustment(NamedTuple):
    """What each locus is expected to add to a pair, and the mean of that over loci."""

    expected: Floats  # wₗ v̄ₗ
    mean: float  # V̄

    @classmethod
    def of(cls, means: Floats, weights: Floats) -> "GapAdjustment | None":
        """From v̄, which is NaN at a locus without a pair. None if no locus varies."""
        known = ~np.isnan(means)
        expected = np.where(known & (means > 1e-12), means * weights, 0)
        return cls(expected, expected.sum() / weights[known].sum()) if expected.any() else None

    def applied(self, terms: TermsOf) -> TermsOf:
        """The terms of a sum that is divided by what its loci are expected to add."""

        def adjusted(counts: AlleleCounts, loci: slice) -> Terms:
            return terms(counts, loci)._replace(norm=self.expected[loci])

        return adjusted
