"""Genetic distances and covariances between all individuals."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from geogenvar.analysis.inputs import as_samples, positions_of
from geogenvar.analysis.matrix import MatrixResult, matrix_table
from geogenvar.analysis.results import Writer
from geogenvar.analysis.wording import subject
from geogenvar.base.choices import Gaps
from geogenvar.base.errors import check_choice, warn
from geogenvar.base.runtime import Compute, require_memory, resources
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.pair_statistic import PairStatistic
from geogenvar.genetics.statistics import STATISTICS, StatisticName
from geogenvar.pairs.values import PairValue, to_matrix
from geogenvar.plotting.maps import draw_matrix
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairMatrix(MatrixResult):
    """A value for every pair. `table` is the square matrix after a column of IDs, `id`.

    `numpy.asarray` gives the numbers alone. A pair that shares no typed locus holds NaN.
    """

    _name = "pair_matrix"
    _title = "Pair matrix"

    _label: str

    def summary(self) -> str:
        values = np.asarray(self)
        np.fill_diagonal(values, np.nan)
        if np.isnan(values).all():
            return "No two individuals share a typed locus."
        return (
            f"{self._label} between individuals runs from {np.nanmin(values):.4g} to "
            f"{np.nanmax(values):.4g}, with a mean of {np.nanmean(values):.4g}."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the matrix, without its diagonal, in the order of the samples."""
        values = np.asarray(self)
        np.fill_diagonal(values, np.nan)
        return draw_matrix(
            ax, values, self._table.iloc[:, 0], "Individual", figures.plain(self._label)
        )

    def _writers(self) -> dict[str, Writer]:
        # IDs need not be valid or distinct as the columns of a database.
        return {suffix: write for suffix, write in super()._writers().items() if suffix != ".gpkg"}


def genetic_distances(
    samples: SamplesLike,
    *,
    locus: str | None = None,
    allele: str | int | None = None,
    weight_alleles: bool = False,
    locus_weights: ByLocus | None = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> PairMatrix:
    """The squared genetic distances of Smouse and Peakall (1999), summed over loci.

    At a locus, d² is half the sum of the squared differences in allele counts: 0 to 4 between
    diploids, and 0 or 1 between haploids or bands. With missing calls, the sum over the loci typed
    in both is scaled up to all loci, by their share of the diversity or, with `gaps="plain"`, by
    their number.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    locus, allele : optional
        Use only this locus, or only this allele of it against all the others.
    weight_alleles : bool
        Give rare alleles more weight, as for `correlogram`.
    locus_weights : float, sequence or mapping, optional
        The weight of each locus. By default they weigh the same.
    gaps : {"adjusted", "plain"}
        Allow for the diversity of the loci that a pair lacks, or use only the others as they are.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    PairMatrix
        A value for each pair, labelled by ID.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> ggv.genetic_distances(plants).matrix.iloc[:2, :2].round()
          p001  p002
    p001   0.0  63.0
    p002  63.0   0.0
    """
    with resources(**compute):
        samples = as_samples(samples)
        options: dict[str, Any] = {
            "locus": locus,
            "allele": allele,
            "weight_alleles": weight_alleles,
        }
        options["locus_weights"] = locus_weights
        chosen = PairStatistic(genotypes_of(samples), "smouse_peakall", gaps=gaps, **options)
        return _tabulate(samples, chosen, chosen.squared_distance(), "Squared genetic distance")


def genetic_covariances(
    samples: SamplesLike,
    statistic: StatisticName = "smouse_peakall",
    *,
    locus: str | None = None,
    allele: str | int | None = None,
    weight_alleles: bool = False,
    locus_weights: ByLocus | None = None,
    motif: ByLocus | None = None,
    inbreeding: float | None = None,
    clones: ClonesIfAsked = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> PairMatrix:
    """The covariances of Smouse and Peakall (1999), or another similarity, between individuals.

    `statistic="loiselle"` gives pairwise kinship. The options are those of `correlogram`, which
    averages these values by class. The diagonal holds the same formula for an individual with
    itself. With `clones`, each genet counts once in the allele frequencies.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    statistic : str
        How the similarity of a pair is measured, as for `correlogram`.
    locus, allele : optional
        Use only this locus, or only this allele of it against all the others.
    weight_alleles : bool
        Give rare alleles more weight, as for `correlogram`.
    locus_weights : float, sequence or mapping, optional
        The weight of each locus. By default they weigh the same.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for measures that use allele sizes.
    inbreeding : float, optional
        For kinship from the bands of diploids: their inbreeding coefficient, as for `correlogram`.
    clones : bool, str or sequence, optional
        Count each genet once. True finds genets by genotype; a column or labels name them. By
        default every sample counts.
    gaps : {"adjusted", "plain"}
        How missing calls are allowed for, as for `variogram`.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    PairMatrix
        A value for each pair, labelled by ID.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> ggv.genetic_covariances(plants, "loiselle").matrix.iloc[:1, 2:4].round(2)
          p003  p004
    p001 -0.07  0.05
    """
    with resources(**compute):
        samples = as_samples(samples)
        check_choice(
            "statistic",
            statistic,
            [name for name, record in STATISTICS.items() if record.alike > 0],
        )
        options: dict[str, Any] = {
            "locus": locus,
            "allele": allele,
            "weight_alleles": weight_alleles,
        }
        clonality = Sampling.as_collected(samples, clones).clonality
        options.update(locus_weights=locus_weights, inbreeding=inbreeding, genets=clonality.genets)
        chosen = PairStatistic(genotypes_of(samples), statistic, motif=motif, gaps=gaps, **options)
        chosen.options["clones"] = clonality.option
        chosen.require_variation()
        label = "Genetic covariance" if statistic == "smouse_peakall" else chosen.record.label
        return _tabulate(samples, chosen, chosen.pair_value(), label)


def _tabulate(
    samples: Samples, statistic: PairStatistic, value: PairValue, label: str
) -> PairMatrix:
    n, ids = len(samples), samples.ids
    require_memory(16 * n * n, f"A matrix of {n:,} by {n:,} pairs", "Use fewer individuals")
    matrix = to_matrix(value)
    if gaps := int(np.triu(np.isnan(matrix), 1).sum()):
        warn(f"{gaps:,} pairs share no typed locus that could compare them, and have no value.")
    table = matrix_table(matrix, ids)
    provenance = replace(positions_of(samples)[1], distance_error=0.0, unit="")
    label += subject(statistic.options)
    return PairMatrix(
        _provenance=provenance, _options=statistic.options, _table=table, _label=label
    )
