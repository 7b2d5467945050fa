"""A measure of diversity on given genotypes: its pair value, and its conventional estimate."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.choices import Gaps, words
from geogenvar.base.errors import InputError, check_choice
from geogenvar.genetics.gaps import GapAdjustment, has_gaps
from geogenvar.genetics.loci import by_locus, repeat_counts
from geogenvar.genetics.measures import MEASURES
from geogenvar.genotypes.genotypes import AlleleCounts, Genotypes
from geogenvar.pairs.bits import Bits, pattern_bits
from geogenvar.pairs.matrices import kept_matrix, worth_keeping
from geogenvar.pairs.products import Products, TermsOf, locus_means
from geogenvar.pairs.sums import genet_weights, mean_over_all_pairs
from geogenvar.pairs.terms import Terms
from geogenvar.pairs.values import Differs, Matrix, PairValue, to_matrix


class PairMeasure:
    """A measure of diversity on given genotypes, with its options checked."""

    def __init__(
        self,
        genotypes: Genotypes,
        name: str,
        locus_weights: Any = None,
        motif: Any = None,
        *,
        gaps: Gaps = "adjusted",
        genets: Ints | None = None,
    ) -> None:
        self.genotypes, self.genets, self._is_part = genotypes, genets, False
        self.name = check_choice("measure", name, MEASURES)
        self.record, self.repeats = MEASURES[name], np.empty(0)
        self.options: dict[str, Any] = {
            "measure": name,
            "gaps": check_choice("gaps", gaps, words(Gaps)),
        }
        # Equal weights are applied last, which keeps the sums of products exact.
        self.weights, self.total = np.ones(genotypes.n_loci), 1.0
        if locus_weights is not None:
            if self.record.terms is None:
                raise InputError(
                    "Genotypic diversity compares whole genotypes: it takes no locus weights."
                )
            weights = by_locus("locus_weights", locus_weights, genotypes)
            if not weights.any():
                raise InputError("`locus_weights=` are all zero. Give some locus a weight.")
            self.weights, self.total = weights / weights.max(), float(weights.sum())
            self.options["locus_weights"] = tuple(weights.tolist())
        if self.record.uses_sizes:
            self.repeats = repeat_counts(genotypes, motif)
            if motif is not None:
                self.options["motif"] = tuple(by_locus("motif", motif, genotypes).tolist())
        elif motif is not None:
            raise InputError("`motif=` matters only for `measure=molecular_variance`.")

    def among_genets(self, genets: Ints | None) -> "PairMeasure":
        """The same measure, with gaps adjusted as suits these clone weights."""
        other = copy.copy(self)
        other.genets = genets
        vars(other).pop("_adjustment", None)
        return other

    def part(self, loci: slice) -> "PairMeasure":
        """The same measure on a run of the loci."""
        part = self.among_genets(self.genets)
        part.genotypes = self.genotypes.take(loci=np.arange(self.genotypes.n_loci)[loci])
        part._is_part, part.weights = True, self.weights[loci]
        part.repeats = self.repeats[self.genotypes.allele_span(loci)]
        return part

    def pair_value(self) -> PairValue:
        """The fastest form of the value."""
        if not worth_keeping(self.genotypes) or self._is_part:
            return self._value()
        genets = (
            None if self.genets is None or not has_gaps(self.genotypes) else self.genets.tobytes()
        )
        key = (*self.options.items(), genets)
        return Matrix(kept_matrix(self.genotypes, key, lambda: to_matrix(self._value())))

    def _value(self) -> PairValue:
        if self.record.terms is None:
            return Differs(self.genotypes)
        if self.record.on_bits and (self.weights == 1).all():
            bits = pattern_bits(self.genotypes)
            if bits is not None:
                is_diversity = self.record.on_bits == "mismatch"
                expected, mean = self._adjustment or (None, 1.0)
                return Bits(
                    self.genotypes,
                    bits,
                    gene_diversity=is_diversity,
                    scale=self.total * mean,
                    expected=expected,
                )
        return self.products()

    def products(self, *, weighted: bool = True) -> Products:
        """The value as sums over loci, with or without the weights of the loci."""
        if self.record.terms is None:
            raise InputError(
                "Genotypic diversity compares whole genotypes: it has no by-locus form."
            )
        if not weighted:
            return Products(self.genotypes, self._terms(np.ones_like(self.weights)), distance=True)
        terms, scale = self._terms(self.weights), self.total
        if self._adjustment is not None:
            terms, scale = self._adjustment.applied(terms), scale * self._adjustment.mean
        return Products(self.genotypes, terms, scale=scale, distance=True)

    def conventional(self, genets: Ints | None = None) -> float:
        """The estimate that ignores space, each genet counting once."""
        if self.record.terms is None:
            return float(mean_over_all_pairs([self.pair_value()], genets)[0])
        estimates = self.conventional_by_locus(genets)
        known = ~np.isnan(estimates)
        mean = ratio(estimates[known] @ self.weights[known], self.weights[known].sum())
        return float(mean * self.total)

    def conventional_by_locus(self, genets: Ints | None = None) -> Floats:
        """Nei's unbiased H, or the sample variance of allele shares or of repeat counts."""
        genotypes = self.genotypes
        tally = genotypes.tally(None if genets is None else genet_weights(genets, len(genets))[1])
        assert self.record.moments is not None
        n, sums, squares = self.record.moments(genotypes, tally, self.repeats)
        return np.maximum(0, ratio(squares - ratio(sums, n), np.where(n > 1 + 1e-9, n - 1, 0)))

    def _terms(self, weights: Floats) -> TermsOf:
        formula = self.record.terms
        assert formula is not None

        def terms(counts: AlleleCounts, loci: slice) -> Terms:
            return formula(counts, weights[loci], self.repeats[self.genotypes.allele_span(loci)])

        return terms

    @cached_property
    def _adjustment(self) -> GapAdjustment | None:
        genotypes = self.genotypes
        if self.options["gaps"] == "plain" or not has_gaps(genotypes):
            return None
        weights = genet_weights(self.genets, len(genotypes))[1]
        if not self.record.on_bits:
            means = locus_means(genotypes, self._terms(np.ones_like(self.weights)), weights)
            return GapAdjustment.of(means, self.weights)
        # The same from the tally, which is much quicker on many loci.
        tally = genotypes.tally(None if self.genets is None else weights)
        n, squares = (
            np.where(tally.typed > 1 + 1e-9, tally.typed, np.nan),
            genotypes.per_locus(tally.squares),
        )
        alike = (genotypes.per_locus(tally.shares**2) - squares) / (n * (n - 1))
        own = 1 if self.record.on_bits == "mismatch" else squares / n
        return GapAdjustment.of(own - alike, self.weights)
