"""The allele frequencies and variances against which a pair's similarity is measured."""

import numpy as np

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.genetics.loci import ByLocus, repeat_counts
from geogenvar.genetics.recoding import ploidy_by_locus
from geogenvar.genotypes.genotypes import AlleleCounts, Genotypes
from geogenvar.pairs.sums import genet_weights

# A variance of allele shares below this is what rounding leaves of zero.
_NO_VARIANCE = 1e-12


class GenePool:
    """The typed individuals, each genet counting once. `spread` is that of a `Statistic`."""

    def __init__(
        self,
        genotypes: Genotypes,
        spread: str,
        genets: Ints | None = None,
        *,
        weight_alleles: bool = False,
        motif: ByLocus | None = None,
        inbreeding: float | None = None,
    ) -> None:
        self.genotypes, self.genets = genotypes, genets
        self.tally = genotypes.tally(
            None if genets is None else genet_weights(genets, len(genets))[1]
        )
        typed = self.tally.typed[genotypes.allele_locus]
        self.frequencies = np.nan_to_num(ratio(self.tally.shares, typed))
        self.ploidy = ploidy_by_locus(genotypes)
        self.allele_weights = self._allele_weights(weight_alleles)
        if spread == "sizes":
            sizes = repeat_counts(genotypes, motif)
            self.sizes = (
                sizes - genotypes.per_locus(self.frequencies * sizes)[genotypes.allele_locus]
            )
        self.spread = self._spread(spread)
        # How far below zero centring on the sample's own frequencies takes a product.
        self.sampling_bias = np.nan_to_num(ratio(self.spread, self.tally.copies - 1))
        self.dominance = (
            np.ones(genotypes.n_loci) if inbreeding is None else self._dominance(inbreeding)
        )

    def alleles(self, loci: slice) -> slice:
        """The alleles of a run of loci."""
        return self.genotypes.allele_span(loci)

    def centred(self, counts: AlleleCounts, loci: slice) -> Floats:
        """Allele shares less their frequencies; 0 where untyped, or where a locus does not vary."""
        p = self.frequencies[self.alleles(loci)]
        return (counts.shares - p) * (counts.typed * (self.spread[loci] > 0))[:, counts.locus]

    def _allele_weights(self, rare: bool) -> Floats:
        """W of eqs. 4 and 6, or ½, times the square of the ploidy that turns shares to counts."""
        locus, counts = self.genotypes.allele_locus, self.tally.counts
        weights = np.full(len(locus), 0.5)
        if rare:
            found = np.maximum(1, self.genotypes.per_locus(counts > 0))[locus]
            weights = (self.tally.copies[locus] + 1) / (counts + 1 / found) / (2 * found)
        return weights * self.ploidy[locus] ** 2

    def _dominance(self, f: float) -> Floats:
        """The correlation of two diploids' bands over their kinship: 2h²/(1 + F) (Hardy 2003).

        h² is the share of a band's variance that the count of its allele explains.
        """
        labels = self.genotypes.alleles
        first = self.frequencies[self.genotypes.offsets[:-1]]
        absent = np.where([own[0] == "0" for own in labels], first, 1 - first).clip(0, 1)
        root = np.sqrt(f**2 + 4 * (1 - f) * absent)
        return 4 / (1 + f) ** 2 * (root + f) / (root + 2 - f)

    def _spread(self, kind: str) -> Floats:
        """The variance by which each locus is standardised; 0 where it does not vary."""
        per_locus, p, typed = self.genotypes.per_locus, self.frequencies, self.tally.typed
        if kind == "sizes":
            spread = ratio(per_locus(p * self.sizes**2) * self.tally.copies, self.tally.copies - 1)
        elif kind == "diversity":
            spread = per_locus(p * (1 - p))
        else:
            spread = ratio(per_locus(self.tally.squares), typed) - per_locus(p**2)
            if kind == "sample_variance":
                spread = ratio(spread * typed, typed - 1)
        # One individual is its own mean, and says nothing about any pair.
        return np.where((spread > _NO_VARIANCE) & (typed > 1 + 1e-9), spread, 0)
