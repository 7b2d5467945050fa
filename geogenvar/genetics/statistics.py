"""The statistics of genetic similarity that a correlogram can show, each as one record.

The library, the command line and the plugin all read `STATISTICS`. Nothing numerical is imported
at the top, so that ``--help`` stays instant.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from geogenvar.pairs.terms import Terms

if TYPE_CHECKING:
    from geogenvar.genetics.gene_pool import GenePool
    from geogenvar.genotypes.genotypes import AlleleCounts

StatisticName: TypeAlias = Literal[
    "smouse_peakall", "loiselle", "moran", "geary", "coancestry", "alleles_in_common", "streiff"
]
# What standardises a locus: the variance of individuals' allele shares over n or over n − 1, the
# gene diversity, or the variance of allele sizes.
Spread: TypeAlias = Literal["variance", "sample_variance", "diversity", "sizes"]
Formula: TypeAlias = "Callable[[GenePool, AlleleCounts, slice], Terms]"


class Statistic(NamedTuple):
    """A statistic: the mean over pairs of `terms`, over the mean of `divisor` if there is one."""

    title: str  # In a list of choices.
    label: str  # On an axis.
    terms: Formula
    spread: Spread = "variance"
    divisor: Formula | None = None  # Both are then sums over loci, and alleles can be weighted.
    alike: int = 1  # The sign with which it changes as individuals grow more alike.
    baseline: float | None = 0.0  # Its value without structure. None: its mean over all pairs.
    whole_calls: bool = False  # Whether it needs every gene copy of a call.

    @property
    def uses_sizes(self) -> bool:
        """Whether alleles count by their size."""
        return self.spread == "sizes"


def _covariance(pool: GenePool, counts: AlleleCounts, loci: slice) -> Terms:
    return Terms(pool.centred(counts, loci), counts.locus, pool.allele_weights[pool.alleles(loci)])


def _variance(pool: GenePool, counts: AlleleCounts, loci: slice) -> Terms:
    """(cᵢᵢ + cⱼⱼ)/2 at the loci of cᵢⱼ, which keeps r from shrinking when calls are missing."""
    features, locus, weights, *_ = _covariance(pool, counts, loci)
    return Terms(features[:, :0], locus[:0], 1.0, own=counts.per_locus(weights * features**2) / 2)


def squared_distance(pool: GenePool, counts: AlleleCounts, loci: slice) -> Terms:
    """Smouse and Peakall's d² (eqs. 1, 3 and 8)."""
    weights, shares = pool.allele_weights[pool.alleles(loci)], counts.shares
    return Terms(shares, counts.locus, -2 * weights, own=counts.per_locus(weights * shares**2))


def _correlation(pool: GenePool, counts: AlleleCounts, loci: slice) -> Terms:
    return Terms(pool.centred(counts, loci), counts.locus, 1.0, pool.spread[loci])


def _kinship(pool: GenePool, counts: AlleleCounts, loci: slice) -> Terms:
    terms = _correlation(pool, counts, loci)
    return terms._replace(norm=terms.norm * pool.dominance[loci], constant=pool.sampling_bias[loci])


def _geary(pool: GenePool, counts: AlleleCounts, loci: slice) -> Terms:
    features = pool.centred(counts, loci)
    return Terms(features, counts.locus, -1.0, pool.spread[loci], counts.per_locus(features**2) / 2)


def _shared(pool: GenePool, counts: AlleleCounts, loci: slice) -> Terms:
    """min(y, z) is the number of levels 1, 2, ... that both counts reach."""
    import numpy as np

    levels = range(1, int(pool.ploidy.max()) + 1)
    features = np.hstack([counts.counts >= level for level in levels]).astype(float)
    return Terms(features, np.tile(counts.locus, len(levels)), 1.0)


def _size_correlation(pool: GenePool, counts: AlleleCounts, loci: slice) -> Terms:
    spread = pool.spread[loci]
    means = counts.per_locus(counts.shares * pool.sizes[pool.alleles(loci)]) * (spread > 0)
    return Terms(means, counts.each_locus, 1.0, spread, None, pool.sampling_bias[loci])


# Saved QGIS models store a choice by its position, so a new one goes last.
STATISTICS: dict[str, Statistic] = {
    "smouse_peakall": Statistic(
        "Smouse and Peakall's r", "Autocorrelation r", _covariance, divisor=_variance
    ),
    "loiselle": Statistic("Loiselle's kinship", "Kinship", _kinship, "diversity"),
    "moran": Statistic("Moran's I", "Moran's I", _correlation),
    "geary": Statistic("Geary's c", "Geary's c", _geary, "sample_variance", alike=-1, baseline=1.0),
    "coancestry": Statistic("Coancestry", "Coancestry", _correlation, "diversity"),
    "alleles_in_common": Statistic(
        "Alleles in common", "Alleles in common", _shared, baseline=None, whole_calls=True
    ),
    "streiff": Statistic(
        "Streiff's correlation of allele sizes",
        "Allele-size correlation",
        _size_correlation,
        "sizes",
    ),
}
