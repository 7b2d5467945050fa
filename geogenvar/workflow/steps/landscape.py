"""The landscape in `analyze`: what each raster or column adds."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.analysis.results import Result, length_text, without_verdict
from geogenvar.base.errors import InputError, format_names, muting, warn
from geogenvar.landscape.correlation import environment_correlation
from geogenvar.landscape.diversity import diversity_map
from geogenvar.landscape.environment import environment_variogram, residual_variogram
from geogenvar.landscape.points import as_points
from geogenvar.landscape.regression import matrix_regression
from geogenvar.landscape.sampling import Reading, raster_columns, sampled
from geogenvar.landscape.variables import Variable, read_environment
from geogenvar.samples.individuals import column_of
from geogenvar.samples.samples import Samples
from geogenvar.sampling.clonality import repeated_unit
from geogenvar.space.raster_names import distinct
from geogenvar.workflow.job import Job
from geogenvar.workflow.steps import scan

# Beyond this, the tests on matrices of pairs would take minutes.
MAX_FOR_REGRESSION = 3000
MAX_SCATTER_PLOTS = 8
# A smaller panel is usually chosen to be neutral, as microsatellites are.
LOCI_FOR_A_SCAN = 50


def columns_named(samples: Samples, variables: str | Sequence[str] | None) -> dict[str, str]:
    """The option `variables`, checked."""
    names = [] if variables is None else [variables] if isinstance(variables, str) else variables
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(
            "`variables=` takes the names of columns here. Add the values to the samples as "
            "columns, or give a raster with `rasters=`."
        )
    for name in names:
        column_of(samples.frame, name, "variables")
    return {name: name for name in names}


def check(job: Job) -> None:
    """Refuse a raster or column that cannot be used, before any other step has taken time."""
    if job.variables:
        distinct([*job.rasters, *job.variables])
        classes = [name for name in job.categorical if name in job.variables]
        read_environment(as_points(job.samples), job.variables, classes)
    for name, file in job.rasters.items():
        with muting("coverage"):
            raster_columns(as_points(job.samples), name, file, Reading(), False)


def run(job: Job) -> None:
    """Relate the structure to any rasters and columns, and map diversity."""
    if job.rasters or job.variables:
        with muting("coverage"):
            _environment(job)
    with job.optional("The diversity map"):
        _diversity(job)


def _environment(job: Job) -> None:
    rasters = job.rasters
    categorical = list(job.categorical) or None
    # A raster that cannot be used is the user's mistake, so this part is not optional.
    points = as_points(job.samples)
    read = read_environment(points, rasters | job.variables, categorical)
    variables = read.variables
    if gaps := {v.name: np.isnan(v.values) for v in variables if np.isnan(v.values).any()}:
        blank = np.any(list(gaps.values()), axis=0)
        warn(
            f"{blank.sum():,} of {len(blank):,} individuals have no value in "
            f"{format_names(gaps, 12)}, and are left out where the environment is compared "
            f"({points.who(blank)})."
        )
    if rasters:
        _raster_values(job)
    if "local_diff_sites" in job.entries:
        with job.optional("The correlation of differentiation with the environment"):
            _correlation(job, variables)
    if flat := [variable.name for variable in variables if not variable.varies()]:
        warn(f"{', '.join(flat)} does not vary between individuals, and is in no regression.")
    if varying := [variable for variable in variables if variable.varies()]:
        environment = {
            "variables": pd.DataFrame({v.name: v.values for v in varying}, points.frame.index),
            "categorical": [v.name for v in varying if v.classes is not None],
        }
        _variograms(job, environment)
        with job.optional("The matrix regression"):
            _regression(job, environment)
        if job.samples.n_loci >= LOCI_FOR_A_SCAN:
            with job.optional("The scan for loci"):
                scan.run(job, read._replace(variables=varying))


def _raster_values(job: Job) -> None:
    rasters, points = job.rasters, as_points(job.samples)
    taken = set(points.frame.columns.str.lower()) | {"x", "y"}
    labels = {name: f"{name}_raster" if name.lower() in taken else name for name in rasters}
    renamed = {labels[name]: file for name, file in rasters.items()}
    values = sampled(job.samples, renamed, Reading(), None)
    method = "Environmental values were read from the raster cell that holds each individual."
    job.add("raster_values", values, method=method)


def _correlation(job: Job, variables: list[Variable]) -> None:
    sites, test = job.entries["local_diff_sites"].result, _test(job)
    own = {it.name: _at_sites(it, job, sites) for it in variables if it.name in job.variables}
    classes = list(job.categorical) or None
    result = environment_correlation(sites, job.rasters | own, categorical=classes, **test)
    method = "Local differentiation was correlated with each environmental variable"
    if job.permutations:
        method += (
            f", and tested against {job.permutations:,} Moran spectral randomisations "
            f"({job.cite('Wagner and Dray 2015')}), with Holm's adjustment "
            f"({job.cite('Holm 1979')}) over variables"
        )
    table = result.table.dropna(subset="correlation")
    ranked = table.sort_values("correlation", key=abs, ascending=False, kind="stable")["variable"]
    more: dict[str, Any] = {
        str(rank): partial(result.plot, variable=name)
        for rank, name in enumerate(ranked.iloc[1:MAX_SCATTER_PLOTS], 2)
    }
    job.add("environment_correlation", result, method=f"{method}.", **more)


def _at_sites(variable: Variable, job: Job, sites: Result) -> Any:
    """The mean, or the commonest class, of the individuals that are nearest to each site."""
    from scipy.spatial import KDTree

    places = as_points(sites).xy
    by_site = pd.Series(variable.values).groupby(KDTree(places).query(job.sampling.xy)[1])
    if variable.classes is None:
        return by_site.mean().reindex(range(len(places))).to_numpy()
    commonest = by_site.agg(lambda values: values.mode().min()).reindex(range(len(places)))
    return commonest.map(dict(enumerate(variable.classes))).astype("category")


def _variograms(job: Job, options: dict[str, Any]) -> None:
    with job.optional("The variogram over the environment"):
        method = "Gene diversity was also partitioned by environmental distance."
        result = environment_variogram(job.samples, **options)
        job.add("environment_variogram", result, method=method)
    with job.optional("The residual variogram"):
        method = (
            "The variogram was repeated on the residuals of a linear regression of each "
            "individual's allele frequencies on the environmental variables."
        )
        residual = residual_variogram(job.samples, **options, **job.classes)
        job.add("residual_variogram", residual, method=method)


def _regression(job: Job, options: dict[str, Any]) -> None:
    rows, samples = job.at_most(MAX_FOR_REGRESSION, "The matrix regression")
    options = options | {"variables": options["variables"].iloc[rows]}
    method = "Gene diversity between individuals was regressed on their geographic distance and "
    method += "environmental differences" + (
        f", with one sample a {repeated_unit(job.sampling.clonality.option)}"
        if job.sampling.genets is not None
        else ""
    )
    if job.permutations:
        method += (
            f"; distance was tested by a Mantel test ({job.cite('Mantel 1967')}) with "
            f"{job.permutations:,} permutations, and each variable, beyond a piecewise linear "
            "effect of distance, by as many Moran spectral randomisations "
            f"({job.cite('Wagner and Dray 2015')})"
        )
    result = matrix_regression(samples, **options, **_test(job))
    result = without_verdict(result)
    job.add("matrix_regression", result, method=f"{method}.")


def _diversity(job: Job) -> None:
    grid: dict[str, Any] = {"resolution": job.resolution, "within": job.area}
    result = diversity_map(job.samples, **grid)
    method = (
        f"Gene diversity, and allelic richness rarefied to {result.options['gene_copies']} "
        "gene copies, were mapped in a moving window of radius "
        f"{length_text(result, result.options['radius'])}."
    )
    job.add(
        "diversity", result, method=method, richness=partial(result.plot, band="allelic_richness")
    )


def _test(job: Job) -> dict[str, Any]:
    return {"permutations": job.permutations, "seed": job.seed}
