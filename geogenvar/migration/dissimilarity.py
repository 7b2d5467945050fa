"""Genetic dissimilarity between sites, from one pass over the loci."""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.runtime import sum_tasks
from geogenvar.genetics.site_frequencies import Pooled

# Added to an allele's frequency before it divides, so that the rarest alleles do not dominate.
RARE = 0.02


class Dissimilarity(NamedTuple):
    """Squared differences in standardised allele frequency, whose mean over pairs is about 2."""

    matrix: Floats  # NaN for a pair that shares no variable locus.
    copies: Floats  # The mean typed gene copies of each site, where it has any.
    typed: Floats  # The share of the variation that lies at loci typed in each site.
    dimensions: float  # Independent alleles, if loci are unlinked.

    @classmethod
    def of(cls, pooled: Pooled) -> "Dissimilarity":
        """A pair's sum over its shared loci is divided by what those loci give on average."""
        count = len(pooled.sites.xy)
        sums = sum_tasks(_sums, pooled, list(pooled.runs(slice(None))), "Genetic dissimilarity")
        squares, expected, (copies, loci, totals) = np.split(sums, [count, 2 * count])
        with np.errstate(invalid="ignore", divide="ignore"):
            matrix = np.where(expected > 0, 2 * np.maximum(squares, 0) / expected, np.nan)
            np.fill_diagonal(matrix, 0)
            typed = np.diagonal(expected) / totals[0]
            return cls(matrix, copies / loci, typed, float(totals[0] ** 2 / totals[1]))

    def comparable(self) -> Flags:
        """Flag sites that all share loci, leaving out first those that lack the most partners."""
        kept, lacking = self.typed > 0, np.isnan(self.matrix)
        while (counts := lacking[:, kept].sum(axis=1) * kept).any():
            kept[np.argmax(counts - self.typed / 2)] = False
        return kept

    def take(self, kept: Flags) -> "Dissimilarity":
        """Between some of the sites."""
        matrix = self.matrix[np.ix_(kept, kept)]
        return self._replace(matrix=matrix, copies=self.copies[kept], typed=self.typed[kept])

    def features(self) -> Floats:
        """A row for each site, such that squared distances between rows are the dissimilarities.

        Gaps can leave dissimilarities that no points have. The nearest that some have are used.
        """
        means = self.matrix.mean(axis=0)
        sizes, axes = np.linalg.eigh((means + means[:, None] - means.mean() - self.matrix) / 2)
        real = sizes > 1e-9 * sizes[-1]
        return axes[:, real] * np.sqrt(sizes[real])


def _sums(pooled: Pooled, loci: slice) -> Floats:
    """Two matrices over the sites, then three rows: copies, typed loci, and two totals."""
    counts = pooled.counts(loci)
    shares, typed, locus = counts.shares, counts.typed, counts.locus
    n_sites, n_loci = typed.shape
    n_typed = typed.sum(axis=0)
    means = shares.sum(axis=0) / n_typed[locus]
    weights = 1 / (means + RARE)
    # Of two alleles, one says it all.
    twin = np.flatnonzero((np.bincount(locus)[locus] == 2) & (np.diff(locus, prepend=-1) == 0))
    weights[twin - 1] += weights[twin]
    kept = np.setdiff1d(np.arange(len(locus)), twin)
    locus, present = locus[kept], typed[:, locus[kept]]
    values = (shares[:, kept] - means[kept]) * np.sqrt(weights[kept]) * present
    squares = values**2
    by_allele = 2 * squares.sum(axis=0) / np.maximum(n_typed[locus] - 1, 1)
    by_locus = np.bincount(locus, by_allele, n_loci)
    by_locus[by_locus < 1e-20] = 0
    if typed.all():
        own, expected = squares.sum(axis=1)[:, None], np.full((n_sites, n_sites), by_locus.sum())
    else:
        own, expected = squares @ present.T, (typed * by_locus) @ typed.T
    free = np.maximum(np.bincount(counts.locus, minlength=n_loci) - 1, 1)
    totals = np.zeros(n_sites)
    totals[:2] = by_locus.sum(), (by_locus**2 / free).sum()
    rows = [counts.copies.sum(axis=1), typed.sum(axis=1), totals]
    return np.vstack([own + own.T - 2 * (values @ values.T), expected, *rows])
