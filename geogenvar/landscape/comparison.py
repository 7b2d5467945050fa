"""Compare how well straight lines and other distances explain genetic distance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples
from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats, MatrixLike
from geogenvar.base.choices import Gaps, RegressionModel, words
from geogenvar.base.errors import InputError, check_choice
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MEASURES, MeasureName
from geogenvar.landscape.mlpe import Mlpe
from geogenvar.landscape.pair_table import (
    PairTable,
    curve_basis,
    pair_table,
    residuals_of,
    standardised,
)
from geogenvar.landscape.regression import describe_tests, predictor_tests
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

_CLASSES_DRAWN = 15


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DistanceComparison(TableResult):
    """A row for each `distance`, geographic first, all over the same pairs.

    `correlation` is Mantel's, with genetic distance. `r_squared` is the share of its variance that
    a curve of that distance explains, so it does not favour the one whose relation is straightest.
    `partial_correlation` is what is left beyond any curve of geographic distance, and `p_value`
    tests it, one-sided; for geographic distance itself, it tests `correlation`.

    With `model="mlpe"`, each distance alone is also the predictor of that model. The table then has
    its `coefficient`, `standard_error`, `rho`, `log_likelihood`, `aic`, `delta_aic` and
    `akaike_weight`.
    """

    _name = "distance_comparison"
    _title = "Comparison of distances"

    n_pairs: int
    _curves: dict[str, Floats]

    def summary(self) -> str:
        ranked = self._table.sort_values("r_squared", ascending=False, kind="stable")
        shares = ", ".join(f"{row.distance} {row.r_squared:.1%}" for row in ranked.itertuples())
        text = (
            f"Shares of the variance in genetic distance explained, over {self.n_pairs:,} pairs: "
            f"{shares}. {describe_tests(self._table, together=False)}"
        )
        if "aic" in ranked:
            best, second = ranked.nsmallest(2, "aic").itertuples()
            text += (
                f" The MLPE model with the lowest AIC is that of {best.distance}, by "
                f"{second.delta_aic:,.1f}. That is no test: it often favours a distance that only "
                "bends as the variogram does, or fits by chance."
            )
        return text

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the variogram along each distance, with the pairs ranked from near to far."""
        ax = figures.axes(ax)
        for index, (name, curve) in enumerate(self._curves.items()):
            label = figures.plain(f"{name} (R² = {self._table['r_squared'][index]:.3f})")
            ax.plot(*curve, label=label, markersize=5, lw=1.2, **figures.series_style(index))
        ax.set(xlabel="Pairs ranked by each distance (%)", xlim=(0, 100))
        ax.set_ylabel(MEASURES[self._options["measure"]].label)
        ax.legend(frameon=False, fontsize="small")
        ax.spines[["top", "right"]].set_visible(False)
        return ax


def compare_distances(
    samples: SamplesLike,
    distances: MatrixLike | Mapping[str, MatrixLike],
    *,
    model: RegressionModel = "least_squares",
    measure: MeasureName = "gene_diversity",
    motif: ByLocus | None = None,
    clones: ClonesLike | None = None,
    permutations: int = 999,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    seed: int | None = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> DistanceComparison:
    """Ask whether cost distances explain genetic distance better than straight lines do.

    Each matrix is compared with straight lines on its own, by the tests of `matrix_regression`.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    distances : matrix, or mapping of matrices by name
        Distances between the individuals, such as the results of `cost_distances`.
    model : {"least_squares", "mlpe"}
        "mlpe" adds the coefficient and the AIC of each distance.
    measure : str
        How the genetic difference of a pair is measured, as for `variogram`.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for measures that use allele sizes.
    clones : bool, str or sequence, optional
        Keep one sample of each genet. True finds genets by genotype; a column or labels name them.
        By default that is done if genotypes repeat far beyond chance.
    permutations : int
        Randomisations for the tests; 0 for none.
    sites, strata : optional
        What the test of geographic distance exchanges, as for `variogram`.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    gaps : {"adjusted", "plain"}
        How missing calls are allowed for, as for `variogram`.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    DistanceComparison
        A row for straight lines, and one for each matrix.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")[:60]
    >>> costs = ggv.cost_distances(plants, "data/elevation.tif", resolution=500)
    >>> result = ggv.compare_distances(plants, {"height": costs}, permutations=99, seed=1)
    >>> result.table["distance"].tolist()
    ['geographic', 'height']
    """
    check_choice("model", model, words(RegressionModel))
    if distances is None or (isinstance(distances, dict) and not distances):
        raise InputError("Nothing to compare with straight lines. Give a matrix as `distances=`.")
    with resources(**compute):
        pairs = pair_table(
            Sampling.of(as_samples(samples), clones, sites, strata),
            None,
            distances,
            measure=measure,
            motif=motif,
            categorical=None,
            gaps=gaps,
            permutations=permutations,
            seed=seed,
        )
        scores = standardised(pairs.genetic)
        table = pd.DataFrame(
            {
                "distance": name,
                "correlation": (standardised(values) * scores).mean(),
                "r_squared": 1 - residuals_of(scores, curve_basis(values)).var(),
            }
            for name, values in pairs.predictors.items()
        )
        if model == "mlpe":
            table = table.join(_by_aic(pairs))
        tested = predictor_tests(pairs, together=False)
        tested.loc[0, "partial_correlation"] = np.nan
    return DistanceComparison(
        _provenance=pairs.provenance,
        _options=pairs.options | {"model": model},
        _table=table.join(tested),
        n_pairs=len(scores),
        _curves={name: _by_rank(x, pairs.genetic) for name, x in pairs.predictors.items()},
    )


def _by_aic(pairs: PairTable) -> pd.DataFrame:
    """The MLPE model of each distance alone."""
    model = Mlpe(pairs.used)
    fits = [model.fit(pairs.genetic, [values]) for values in pairs.predictors.values()]
    table = pd.DataFrame(
        [(f.slopes[0], f.standard_errors[0], f.rho, f.log_likelihood, f.aic) for f in fits],
        columns=["coefficient", "standard_error", "rho", "log_likelihood", "aic"],
    )
    delta = table["aic"] - table["aic"].min()
    support = np.exp(-delta / 2)
    return table.assign(delta_aic=delta, akaike_weight=support / support.sum())


def _by_rank(distances: Floats, genetic: Floats) -> Floats:
    """The middle rank (%) and the mean genetic distance of classes with about as many pairs."""
    edges = np.quantile(distances, np.arange(1, _CLASSES_DRAWN) / _CLASSES_DRAWN)
    classes = np.unique(np.searchsorted(edges, distances), return_inverse=True)[1]
    counts = np.bincount(classes)
    ranks = 100 * (counts.cumsum() - counts / 2) / len(distances)
    return np.array([ranks, np.bincount(classes, genetic) / counts])
