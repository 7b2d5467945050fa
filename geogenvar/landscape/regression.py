"""Multiple regression of genetic distance on geographic, environmental and cost distances."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples
from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import in_words
from geogenvar.base.aliases import either
from geogenvar.base.arrays import Floats, MatrixLike
from geogenvar.base.choices import Gaps, RegressionModel, words
from geogenvar.base.errors import check_choice
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MeasureName
from geogenvar.inference.adjustment import holm
from geogenvar.inference.collinearity import check_collinearity
from geogenvar.inference.verdict import significant
from geogenvar.landscape.mlpe import Mlpe
from geogenvar.landscape.pair_table import GEOGRAPHIC, PairTable, pair_table, standardised
from geogenvar.landscape.variables import EnvironmentLike, environment_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.raster_names import Categorical
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MatrixRegression(TableResult):
    """A row for each predictor, geographic distance first.

    `coefficient` is per unit of the predictor, and `standardised` in standard deviations of both.
    `partial_correlation` is given the other predictors and, except for geographic distance itself,
    any curve of that. `p_value` tests it, one-sided, and `p_adjusted` is Holm's over the predictors
    other than geographic distance. `detectable` is the least partial correlation that would usually
    show. It is infinite for a variable that is one trend across the area.

    With `model="mlpe"` the coefficients are that model's, and the table also has their
    `standard_error`, which is too small with sites or isolation by distance. Wald's test would be
    wrong too, so `mlpe_p_value` repeats `p_value`. `aic`, `log_likelihood` and `rho` are None
    without that model.
    """

    _name = "matrix_regression"
    _title = "Matrix regression"

    intercept: float
    r_squared: float
    n_pairs: int
    aic: float | None = None
    log_likelihood: float | None = None
    rho: float | None = None

    def summary(self) -> str:
        fit = (
            f"The predictors explain {self.r_squared:.1%} of the variance in genetic distance over "
            f"{self.n_pairs:,} pairs."
        )
        if self.aic is not None:
            fit += (
                f" The MLPE model has an AIC of {self.aic:,.1f} and rho {self.rho:.2f}. Its "
                "standard errors are too small with sites or isolation by distance, so the tests "
                "do not use them."
            )
        return f"{fit} {describe_tests(self._table, together=True, distance=self._gives_verdict)}"

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the standardised coefficients."""
        ax, table = figures.axes(ax), self._table
        places = np.arange(len(table))
        bars = ax.barh(places, table["standardised"], height=0.5, color=figures.COLOURS[0])
        ax.bar_label(bars, fmt="%.2f", padding=3, fontsize="small")
        ax.axvline(0, color=figures.GREY, lw=0.8)
        ax.set_yticks(places, [figures.plain(term) for term in table["term"]])
        ax.set_ylim(len(table) - 0.5, -0.5)
        ax.margins(x=0.12)
        ax.set_xlabel("Standardised coefficient on genetic distance")
        ax.spines[["top", "right"]].set_visible(False)
        return ax


def matrix_regression(
    samples: SamplesLike,
    rasters: EnvironmentLike | None = None,
    *,
    variables: EnvironmentLike | None = None,
    distances: MatrixLike | Mapping[str, MatrixLike] | None = None,
    model: RegressionModel = "least_squares",
    measure: MeasureName = "gene_diversity",
    motif: ByLocus | None = None,
    categorical: Categorical = None,
    clones: ClonesLike | None = None,
    permutations: int = 999,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    seed: int | None = None,
    gaps: Gaps = "adjusted",
    environment: EnvironmentLike | None = None,
    **compute: Unpack[Compute],
) -> MatrixRegression:
    """Regress genetic distance on geographic distance, environmental differences and costs.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    rasters : raster, list of them, or mapping by name, optional
        Environmental rasters, which are read at the nearest cell.
    variables : list of column names, DataFrame, or mapping of values by name, optional
        Environmental values that the points hold, or that `sample_rasters` gave. Each raster or
        variable gives a predictor: the difference within a pair or, for classes, 1 if they differ.
    distances : matrix, or mapping of matrices by name, optional
        Further predictors, such as the results of `cost_distances`.
    model : {"least_squares", "mlpe"}
        How the coefficients are estimated. MLPE (Clarke, Rothery and Raybould 2002) gives each
        individual a random effect, and adds standard errors and AIC. `p_value` is the same in both.
    measure, motif
        The genetic distance of a pair, as for `variogram`.
    categorical : name, list of names or True, optional
        The variables whose numbers are classes, such as land cover.
    clones : bool, str or sequence, optional
        Keep one sample of each genet: found from genotypes (True), or named in a column. By default
        that is done if genotypes repeat far beyond chance.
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
    MatrixRegression
        A row for each predictor, with its coefficient and p-value.

    Notes
    -----
    Permuting individuals would destroy isolation by distance too, and so call any smooth raster
    significant; only geographic distance is tested that way. The other predictors are tested by
    Moran spectral randomisation.

    Individuals without a value of a variable, and pairs that share no locus or are not connected,
    are left out with a warning.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> fit = ggv.matrix_regression(plants[:80], "data/elevation.tif", permutations=99, seed=1)
    >>> fit.table["term"].tolist()
    ['geographic', 'elevation']
    """
    check_choice("model", model, words(RegressionModel))
    environment = environment_of(either(rasters=rasters, environment=environment), variables)
    with resources(**compute):
        pairs = pair_table(
            Sampling.of(as_samples(samples), clones, sites, strata),
            environment,
            distances,
            measure=measure,
            motif=motif,
            categorical=categorical,
            gaps=gaps,
            permutations=permutations,
            seed=seed,
        )
        names = list(pairs.predictors)
        design = np.column_stack([standardised(x) for x in pairs.predictors.values()])
        correlations = design.T @ design / len(design)
        check_collinearity(correlations, names)
        with_genetic = design.T @ standardised(pairs.genetic) / len(design)
        betas = np.linalg.solve(correlations, with_genetic)
        units = pairs.genetic.std() / np.array([x.std() for x in pairs.predictors.values()])
        own: dict[str, Floats | float] = {}
        tests = predictor_tests(pairs, together=True)
        means = [x.mean() for x in pairs.predictors.values()]
        fields: dict[str, Any] = {"intercept": float(pairs.genetic.mean() - betas * units @ means)}
        if model == "mlpe":
            fit = Mlpe(pairs.used).fit(pairs.genetic, list(pairs.predictors.values()))
            betas = fit.slopes / units
            own = {
                "standard_error": fit.standard_errors,
                "mlpe_p_value": tests.get("p_value", np.nan),
            }
            fields = {
                name: getattr(fit, name) for name in ("intercept", "aic", "log_likelihood", "rho")
            }
        table = pd.DataFrame({"term": names, "coefficient": betas * units, "standardised": betas})
        table = table.assign(**own).join(tests)
    return MatrixRegression(
        _provenance=pairs.provenance,
        _options=pairs.options | {"model": model},
        _table=table,
        r_squared=max(0.0, float(2 * betas @ with_genetic - betas @ correlations @ betas)),
        n_pairs=len(pairs.genetic),
        **fields,
    )


def predictor_tests(pairs: PairTable, *, together: bool) -> pd.DataFrame:
    """Test each predictor beyond geographic distance or, `together`, beyond all the others."""
    names = [name for name in pairs.predictors if name != GEOGRAPHIC]
    rows = [
        pairs.test(name, [other for other in names if together and other != name])
        for name in pairs.predictors
    ]
    table = pd.DataFrame(rows, columns=["partial_correlation", "p_value", "detectable"])
    if not pairs.options["permutations"]:
        return table.drop(columns=["p_value", "detectable"])
    p_values = table["p_value"].to_numpy()
    table.insert(2, "p_adjusted", [p_values[0], *holm(p_values[1:])])
    return table


def describe_tests(table: pd.DataFrame, *, together: bool, distance: bool = True) -> str:
    """What the `predictor_tests` found, in words. The table's first column names the predictors."""
    if "p_value" not in table:
        return "No test was made."
    first, rest = table.iloc[0], table.iloc[1:]
    rises = "rises" if significant(first["p_value"]) else "is not shown to rise"
    if together and len(rest):
        detail = f"once the rest is allowed for (partial r = {first['partial_correlation']:.2f}"
    else:
        detail = f"(Mantel r = {first.get('correlation', first['partial_correlation']):.2f}"
    text = (
        f"Genetic distance {rises} with geographic distance {detail}, p = {first['p_value']:.3g})."
    )
    text = text if distance else ""
    adjusted, shown = "adjusted " if len(rest) > 1 else "", significant(rest["p_adjusted"])
    found = [
        f"{row[0]} (partial r = {row.partial_correlation:.2f}, {adjusted}p = {row.p_adjusted:.3g})"
        for row in rest[shown].itertuples(index=False)
    ]
    if found:
        text += f" Beyond distance, it rises with {' and '.join(found)}."
    missed = rest[~shown].set_index(rest.columns[0])["detectable"]
    if (testable := missed[missed < 1]).size:
        parts = [
            f"{name} (a partial r of {least:.2f} would usually show)"
            for name, least in testable.items()
        ]
        text += f" No effect beyond distance is shown for {in_words(parts)}."
    if trends := list(missed.index[missed == np.inf]):
        text += (
            f" These data cannot tell the effect of {in_words(trends)} from that of distance, as "
            f"{'it is' if len(trends) == 1 else 'each is'} one trend across the area."
        )
    if others := [name for name in missed.index if name not in (*testable.index, *trends)]:
        text += f" The effect of {in_words(others)} could not be tested."
    return text.strip()
