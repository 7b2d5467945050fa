"""How alike sites are: the correlation of their allele frequencies, or 1 − F_ST."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from geogenvar.base.arrays import Flags, Floats, ratio
from geogenvar.base.choices import SimilarityName, words
from geogenvar.base.errors import InputError
from geogenvar.base.runtime import sum_tasks
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.genetics.site_frequencies import Frequencies, Pooled
from geogenvar.pairs.matrices import worth_keeping
from geogenvar.pairs.values import to_matrix

SIMILARITIES = words(SimilarityName)
# Dissimilarities whose largest lies outside these bounds are rescaled, to suit the prior.
_NATURAL = (0.01, 1.0)


class IncomparableError(InputError):
    """Some pairs of sites have no similarity. `undefined` marks them."""

    undefined: Flags


class Similarity(NamedTuple):
    """A matrix with 1 on its diagonal, and how to read it."""

    matrix: Floats
    is_correlation: bool
    noise: Floats | float = 0.0  # Each site's sampling variance beyond that of the average site.
    scale: float = 1.0  # The dissimilarity is `scale` × (1 − `matrix`).
    spread: Floats | None = None  # Of single individuals: each one's deviation over the average.

    @classmethod
    def from_dissimilarity(cls, values: Floats, scale: float | None = None) -> "Similarity":
        """One minus the values, on a scale that suits the correlogram."""
        if scale is None:
            largest = float(np.abs(values).max())
            scale = largest / np.clip(largest, *_NATURAL) if largest else 1.0
        return cls(1 - values / scale, False, scale=scale)

    def evened(self) -> "Similarity":
        """Between individuals: covariances on one scale, with each one's own variance left aside.

        A correlation is lower for a homozygous individual, so it follows inbreeding and allelic
        dropout. Its covariances with others do not.
        """
        if self.spread is None:
            return self
        matrix = self.matrix * np.outer(self.spread, self.spread)
        np.fill_diagonal(matrix, 1)
        return self._replace(matrix=matrix, spread=None)

    @property
    def dissimilarity(self) -> Floats:
        """One minus the correlation, or the dissimilarity in its own units."""
        return self.scale * (1 - self.matrix)


class SimilarityEstimator(NamedTuple):
    """Computes a similarity from sums over loci, so that loci can be left out of it again."""

    kind: str
    names: Sequence[str]
    # What one gene copy is worth in variance, 1 + F_IS × (ploidy − 1); None for equal sites.
    redundancy: float | None = None
    of_individuals: bool = False

    def sums(self, data: Frequencies, loci: slice = slice(None), label: str = "") -> Floats:
        """The sums over a run of loci."""
        function = _fst_sums if self.kind == "fst" else _moments
        return sum_tasks(function, data, list(data.runs(loci)), label)

    def noise(self, data: Frequencies) -> Floats | None:
        """By how much sampling adds more to each site's variance than to the average site's."""
        if self.redundancy is None or self.kind == "fst":
            return None
        runs = list(data.runs(slice(None)))
        alleles, inverse, diversity = sum_tasks(_sampling, data, runs)
        # A sample's gene diversity falls short of its population's by redundancy / copies.
        shown = np.maximum(alleles - self.redundancy * inverse, 0).sum()
        if not shown:
            return None
        variances = diversity.sum() / shown * self.redundancy * inverse / np.maximum(alleles, 1)
        return variances - variances.mean()

    def finish(self, sums: Floats, noise: Floats | None, scale: float | None = None) -> Similarity:
        """Turn sums into the similarity."""
        if self.kind == "fst":
            return Similarity.from_dissimilarity(self._fst(sums), scale)
        correlation, variances = self._correlation(sums)
        evened, excess = variances, cast(Floats | float, 0.0)
        if noise is not None:
            # Standardise by the variance that each site would have with a sample of average noise.
            evened = np.maximum(variances - noise, variances / 4)
            correlation *= np.sqrt(np.outer(variances / evened, variances / evened))
            np.fill_diagonal(correlation, 1)
            excess = variances / evened - 1
        spread = np.sqrt(evened / evened.mean()) if self.of_individuals else None
        return Similarity(correlation, True, excess, spread=spread)

    def __call__(self, data: Frequencies, label: str = "") -> Similarity:
        singles = isinstance(data, Pooled) and len(data.sites.xy) == len(data.genotypes)
        quick = _of_individuals(data) if singles and self.kind != "fst" else None
        return self.finish(
            self.sums(data, label=label) if quick is None else quick, self.noise(data)
        )

    def _correlation(self, sums: Floats) -> tuple[Floats, Floats]:
        """Over every allele of every locus; and each site's variance.

        The products of two sites' frequencies at a locus add up to one less their gene diversity.
        With gaps, that diversity is scaled up from the shared loci as `genetics.gaps` describes.
        """
        diversity, expected, totals = sums
        loci, alleles, whole = totals.flat[:3]
        products = loci - ratio(diversity * whole, np.where(expected > 1e-9 * whole, expected, 0))
        covariance = products - loci**2 / max(alleles, 1)
        spread = np.diagonal(covariance).copy()
        spread[~(spread > 1e-12 * loci)] = np.nan
        correlation = covariance / np.sqrt(np.outer(spread, spread))
        self._check(
            correlation,
            "at the loci typed in both, if any, allele frequencies do not vary. Remove individuals "
            "with few typed loci (`max_missing_individual=`), or use more variable loci",
        )
        np.fill_diagonal(correlation, 1)
        return (correlation + correlation.T) / 2, spread / alleles

    def _fst(self, sums: Floats) -> Floats:
        """Hudson's estimator, as a ratio of sums over the loci with two copies at both sites."""
        loci, within, alike = sums
        between = loci - alike
        fst = 1 - ratio(within + within.T, 2 * between)
        fst[(loci > 0) & (between <= 1e-12 * loci)] = 0
        self._check(
            fst,
            "F_ST needs a locus with at least two gene copies at both. Group the individuals with "
            "`sites=` or `pool=`",
        )
        np.fill_diagonal(fst, 0)
        return (fst + fst.T) / 2

    def _check(self, values: Floats, reason: str) -> None:
        if (undefined := np.isnan(values)).any():
            i = int(undefined.sum(axis=1).argmax())
            error = IncomparableError(
                f"The site of {self.names[i]!r} cannot be compared with {undefined[i].sum():,} of "
                f"the {len(values):,} sites: {reason}."
            )
            error.undefined = undefined | undefined.T
            raise error


def _moments(data: Frequencies, loci: slice) -> Floats:
    """Over the loci typed at both sites: their gene diversity, and what all pairs have there.

    The third matrix starts with the number of loci, that of alleles, and all loci's diversity.
    """
    counts = data.counts(loci)
    shares, typed = counts.shares, counts.typed
    n, sums = typed.sum(axis=0), np.zeros((3, len(shares), len(shares)))
    alike = np.bincount(counts.locus, shares.sum(axis=0) ** 2 - (shares**2).sum(axis=0), len(n))
    # A locus that is typed at one site only is left out.
    usual = np.where(n > 1, np.maximum(0, 1 - alike / np.maximum(n * (n - 1), 1)), 0)
    if typed.all():
        sums[0], sums[1] = len(n) - shares @ shares.T, usual.sum()
    else:
        shares, typed = shares[:, n[counts.locus] > 1], typed * (n > 1)
        sums[0], sums[1] = typed @ typed.T - shares @ shares.T, typed * usual @ typed.T
    sums[2].flat[:3] = (n > 1).sum(), shares.shape[1], usual.sum()
    return sums


def _of_individuals(data: Any) -> Floats | None:
    """What stands for `_moments` if each site is one individual, from their gene diversities."""
    genotypes, tally = data.genotypes, data.genotypes.tally()
    if not worth_keeping(genotypes) or (tally.typed == 1).any():
        return None
    order = np.argsort(data.sites.of_individual)
    diversity = to_matrix(PairMeasure(genotypes, "gene_diversity").pair_value())
    loci, sums = np.count_nonzero(tally.typed), np.ones((3, len(order), len(order)))
    sums[0] = loci * diversity[np.ix_(order, order)]
    sums[2].flat[:3] = loci, np.count_nonzero(tally.counts), 1
    return sums


def _fst_sums(data: Frequencies, loci: slice) -> Floats:
    counts = data.counts(loci)
    usable = (counts.copies > 1) * 1.0
    shares = counts.shares * usable[:, counts.locus]
    unbiased = usable * counts.copies / np.maximum(counts.copies - 1, 1)
    within = unbiased * (1 - counts.per_locus(shares**2))
    return np.stack([usable @ usable.T, within @ usable.T, shares @ shares.T])


def _sampling(data: Frequencies, loci: slice) -> Floats:
    """For each site, over the alleles of its typed loci: their number, 1/copies and p(1 − p)."""
    counts = data.counts(loci)
    shares, typed = counts.shares, counts.typed[:, counts.locus]
    inverse = typed / np.maximum(counts.copies, 1)[:, counts.locus]
    return np.stack([typed, inverse, shares * (1 - shares)]).sum(axis=2)
