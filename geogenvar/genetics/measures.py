"""The measures of diversity that a variogram can show, each as one record.

The library, the command line and the plugin all read `MEASURES`. Nothing numerical is imported
here, so that ``--help`` stays instant.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from geogenvar.pairs.terms import Terms

if TYPE_CHECKING:
    from geogenvar.base.arrays import Floats
    from geogenvar.genotypes.genotypes import AlleleCounts, Genotypes, Tally

MeasureName: TypeAlias = Literal[
    "gene_diversity", "allele_frequency", "molecular_variance", "genotypic_diversity"
]


class Measure(NamedTuple):
    """A measure of diversity. One without formulas compares whole genotypes."""

    title: str  # In a list of choices.
    label: str  # On an axis.
    # From allele counts, the loci's weights and the alleles' sizes.
    terms: Callable[[AlleleCounts, Floats, Floats], Terms] | None = None
    # For the estimate that ignores space: each locus's count, squared sum and sum of squares.
    moments: Callable[[Genotypes, Tally, Floats], tuple[Floats, Floats, Floats]] | None = None
    uses_sizes: bool = False
    on_bits: Literal["mismatch", "squared_difference"] | None = None  # Its form on SNPs and bands.


def _mismatch(counts: AlleleCounts, weights: Floats, sizes: Floats) -> Terms:
    return Terms(counts.shares, counts.locus, -weights[counts.locus], weights, constant=weights)


def _copy_moments(
    genotypes: Genotypes, tally: Tally, sizes: Floats
) -> tuple[Floats, Floats, Floats]:
    return tally.copies, genotypes.per_locus(tally.counts**2), tally.copies


def _share_difference(counts: AlleleCounts, weights: Floats, sizes: Floats) -> Terms:
    shares = counts.shares
    own = counts.per_locus(shares**2) * weights / 2
    return Terms(shares, counts.locus, -weights[counts.locus], weights, own)


def _share_moments(
    genotypes: Genotypes, tally: Tally, sizes: Floats
) -> tuple[Floats, Floats, Floats]:
    return tally.typed, genotypes.per_locus(tally.shares**2), genotypes.per_locus(tally.squares)


def _size_difference(counts: AlleleCounts, weights: Floats, sizes: Floats) -> Terms:
    shares = counts.shares
    own = counts.per_locus(shares * sizes**2) * weights / 2
    return Terms(counts.per_locus(shares * sizes), counts.each_locus, -weights, weights, own)


def _size_moments(
    genotypes: Genotypes, tally: Tally, sizes: Floats
) -> tuple[Floats, Floats, Floats]:
    sums = genotypes.per_locus(tally.counts * sizes)
    return tally.copies, sums**2, genotypes.per_locus(tally.counts * sizes**2)


# Saved QGIS models store a choice by its position, so a new one goes last.
MEASURES: dict[str, Measure] = {
    "gene_diversity": Measure(
        "Gene diversity", "Gene diversity", _mismatch, _copy_moments, on_bits="mismatch"
    ),
    "allele_frequency": Measure(
        "Allele frequency (as in ggene)",
        "Semivariance of allele frequency",
        _share_difference,
        _share_moments,
        on_bits="squared_difference",
    ),
    "molecular_variance": Measure(
        "Molecular variance",
        "Molecular variance (repeats²)",
        _size_difference,
        _size_moments,
        uses_sizes=True,
    ),
    "genotypic_diversity": Measure("Genotypic diversity", "Genotypic diversity"),
}
