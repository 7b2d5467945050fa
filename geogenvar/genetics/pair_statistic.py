"""A statistic of similarity on given genotypes, as values for the pair engine."""

from functools import partial
from typing import Any

import numpy as np

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.choices import Gaps, words
from geogenvar.base.errors import InputError, check_choice, check_finite, format_names
from geogenvar.genetics.gaps import GapAdjustment, has_gaps
from geogenvar.genetics.gene_pool import GenePool
from geogenvar.genetics.loci import ByLocus, by_locus
from geogenvar.genetics.recoding import focus, focus_options, whole_calls
from geogenvar.genetics.statistics import STATISTICS, Formula, squared_distance
from geogenvar.genotypes.genotypes import AlleleCounts, Genotypes
from geogenvar.pairs.products import Products, TermsOf, locus_means
from geogenvar.pairs.sums import genet_weights, mean_over_all_pairs
from geogenvar.pairs.terms import Terms

SIZES_NEED_A_LOCUS = "The correlation of allele sizes has no form for one allele. Use a `locus=`."


class PairStatistic(GenePool):
    """A statistic with its options checked.

    `unbiased` divides Moran's variance by n − 1, as the point-process form does.
    """

    def __init__(
        self,
        genotypes: Genotypes,
        name: str,
        *,
        locus: str | None = None,
        allele: str | int | None = None,
        weight_alleles: bool = False,
        locus_weights: ByLocus | None = None,
        motif: ByLocus | None = None,
        inbreeding: float | None = None,
        genets: Ints | None = None,
        unbiased: bool = False,
        gaps: Gaps = "adjusted",
    ) -> None:
        self.name = check_choice("statistic", name, STATISTICS)
        self.record = record = STATISTICS[name]
        self.options: dict[str, Any] = {"statistic": name, **focus_options(locus, allele)}
        self.gaps = check_choice("gaps", gaps, words(Gaps))
        if record.baseline is None:
            self.options["gaps"] = gaps
        if record.divisor is not None:
            self.options["weight_alleles"] = bool(weight_alleles)
        elif weight_alleles:
            raise InputError("`weight_alleles=True` goes only with `statistic=smouse_peakall`.")
        if record.uses_sizes and allele is not None:
            raise InputError(SIZES_NEED_A_LOCUS)
        if motif is not None:
            if not record.uses_sizes:
                raise InputError("`motif=` matters only for `statistic=streiff`.")
            lengths = by_locus("motif", motif, genotypes)
            self.options["motif"] = tuple(lengths.tolist())
            motif = lengths if locus is None else lengths[genotypes.locus_index(str(locus))]
        self.weights = np.ones(genotypes.n_loci if locus is None else 1)
        if locus_weights is not None:
            self.weights = np.array(by_locus("locus_weights", locus_weights, genotypes))
            self.options["locus_weights"] = tuple(self.weights.tolist())
            if locus is not None or not self.weights.any():
                raise InputError("`locus_weights=` needs a weight above zero, and no `locus=`.")
        if inbreeding is not None:
            if name != "loiselle" or not genotypes.dominant:
                raise InputError(
                    "`inbreeding=` is for `statistic=loiselle` on bands, read with "
                    "`coding=dominant`. Leave it out for other data."
                )
            if not 0 <= check_finite("inbreeding", inbreeding) <= 1:
                raise InputError(f"`inbreeding=` must lie from 0 to 1, not {inbreeding!r}.")
            self.options["inbreeding"] = float(inbreeding)
        genotypes = focus(genotypes, locus, allele)
        if record.whole_calls:
            genotypes = whole_calls(genotypes, record.label)
        spread = "sample_variance" if unbiased and record.spread == "variance" else record.spread
        self._spread_kind = spread
        super().__init__(
            genotypes,
            spread,
            genets,
            weight_alleles=weight_alleles,
            motif=motif,
            inbreeding=inbreeding,
        )

    def require_variation(self, who: str = "The individuals") -> None:
        """Refuse genotypes for which the statistic is zero over zero."""
        if not (self.spread * self.weights).any():
            raise InputError(
                f"{who} do not differ at {format_names(self.genotypes.loci)}, so there is no "
                "genetic structure to measure. Use loci that vary."
            )

    def pair_values(self, *, by_locus: bool = False) -> list[Products]:
        """The value to average over pairs, and its divisor if it has one."""
        divisor = self.record.divisor
        value = self._products(self.record.terms) if by_locus else self.pair_value()
        return [value, *([] if divisor is None else [self._products(divisor)])]

    def pair_value(self) -> Products:
        """The value of one pair; for Smouse and Peakall's r, its covariance."""
        # A statistic with a baseline is already relative to the diversity of the shared loci.
        adjusted = self.record.baseline is None
        return self._products(self.record.terms, distance=self.record.alike < 0, adjusted=adjusted)

    def squared_distance(self) -> Products:
        """Smouse and Peakall's d²."""
        return self._products(squared_distance, distance=True, adjusted=True)

    def baseline(self) -> float:
        """The value without spatial structure."""
        if self.record.baseline is not None:
            return self.record.baseline
        return float(combine(mean_over_all_pairs(self.pair_values(), self.genets)[:, None])[0])

    def _products(
        self, formula: Formula, distance: bool = False, adjusted: bool = False
    ) -> Products:
        # A sum over loci is scaled up from the loci typed in both to all of them.
        scale: float = (
            1 if self.record.divisor is None else self.weights[self.tally.typed > 0].sum()
        )
        genotypes = self.genotypes
        plain: TermsOf = partial(formula, self)
        terms = plain if (self.weights == 1).all() else partial(_weighted, plain, self.weights)
        if adjusted and self.gaps == "adjusted" and has_gaps(genotypes):
            means = locus_means(genotypes, plain, genet_weights(self.genets, len(genotypes))[1])
            if adjustment := GapAdjustment.of(means, self.weights):
                terms, scale = adjustment.applied(terms), scale * adjustment.mean
        genets = None if self.genets is None else self.genets.tobytes()
        key = (formula, *self.options.items(), self._spread_kind, adjusted, self.gaps, genets)
        return Products(genotypes, terms, scale=scale, distance=distance, key=key)


def _weighted(plain: TermsOf, weights: Floats, counts: AlleleCounts, loci: slice) -> Terms:
    (features, locus, coefficient, norm, own, constant), w = plain(counts, loci), weights[loci]
    own = None if own is None else own * w
    return Terms(features, locus, coefficient * w[locus], norm * w, own, constant * w)


def combine(means: Floats) -> Floats:
    """The statistic from the means of its `pair_values`, which lie along the last axis but one."""
    if means.shape[-2] == 1:
        return means[..., 0, :]
    return ratio(means[..., 0, :], means[..., 1, :])
