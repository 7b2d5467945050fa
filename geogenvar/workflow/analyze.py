"""The main job."""

from collections.abc import Collection, Sequence
from typing import Any, Unpack

import numpy as np

from geogenvar.analysis.inputs import as_samples
from geogenvar.base.choices import Closed, Relatives
from geogenvar.base.errors import check_integer, check_positive, recording_warnings
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.samples.individuals import coordinates_of, doubts_of, plane_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.barriers import BarriersLike
from geogenvar.space.grid import Grid
from geogenvar.space.habitat import HabitatLike
from geogenvar.space.polygons import PolygonsLike, as_polygons, covers
from geogenvar.space.raster_names import Categorical, categorical_names, named
from geogenvar.space.rasters import RastersLike
from geogenvar.workflow.job import Job
from geogenvar.workflow.steps import (
    borders,
    checks,
    correlograms,
    gene_flow,
    landscape,
    localdiff,
    population,
    variography,
)
from geogenvar.workflow.study import Study

_MANY = 2000
STEPS = (checks, borders, population, variography, correlograms, localdiff, gene_flow, landscape)


def analyze(
    samples: SamplesLike,
    *,
    rasters: RastersLike | None = None,
    variables: str | Sequence[str] | None = None,
    categorical: Categorical = None,
    barriers: BarriersLike | None = None,
    habitat: HabitatLike | None = None,
    within: PolygonsLike | None = None,
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    clones: ClonesLike | None = None,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    relatives: Relatives | None = None,
    permutations: int | None = None,
    seed: int | None = None,
    distance: float | None = None,
    resolution: float | None = None,
    test: bool = False,
    replicates: int = 99,
    **compute: Unpack[Compute],
) -> Study:
    """Run the main analyses, with methods that suit the data. Nothing is printed or written.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    rasters : raster, list of them, or mapping by name, optional
        Environmental rasters to relate to the genetic structure.
    variables : name or list of names, optional
        Columns of the samples, or of their table of sites, to use as the rasters are. Only the map
        of gene flow cannot take them.
    categorical : name, list of names or True, optional
        The rasters and variables that hold classes, such as land cover.
    barriers : lines or polygons, or a mapping of them by name, optional
        Roads, rivers or other lines to test, as for `barrier_test`.
    habitat : "land", "sea" or polygons, optional
        Where the species can live. The maps stay inside it, and so do the distances of the
        variogram, the correlograms, the populations and the barriers.
    within : polygons, optional
        The study area. Only the individuals in it are kept, and the maps cover it.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The distance classes, as for `variogram`.
    clones : bool, str or sequence, optional
        Count each genet once. By default that is done if genotypes repeat far beyond chance.
    sites : str, sequence or False, optional
        A column, or a label for each sample, that names the sites that tests exchange. By default
        they are shared positions, or tight clusters of individuals. False exchanges individuals.
    strata : str or sequence, optional
        The tests of structure by distance permute only within these groups.
    relatives : {"thin", "keep"}, optional
        Whether the maps rest on one sample of each family and repeat, as for `local_diff`.
    permutations : int, optional
        For tests and envelopes; 0 for none. By default 999, but above 2,000 individuals a test
        over every pair stops at 199 if its verdict is then beyond doubt.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    distance : float, optional
        From a site to its neighbours in LocalDiff, in metres.
    resolution : float, optional
        The side of a map's cell, in metres.
    test : bool
        Test LocalDiff's map against simulated uniform landscapes.
    replicates : int
        The null data sets of that test.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Study
        Each result by name. An analysis that the data do not allow is left out, with a warning.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> study = ggv.analyze(plants[:40], permutations=0, resolution=1000)
    >>> "variogram" in study
    True
    """
    for name, length in (("distance", distance), ("resolution", resolution)):
        if length is not None:
            check_positive(name, length)
    sources = (
        {}
        if rasters is None or (isinstance(rasters, Collection) and not rasters)
        else named(rasters)
    )
    classes = {"breaks": breaks, "lag": lag, "max_distance": max_distance, "n_classes": n_classes}
    with resources(**compute), recording_warnings() as warnings:
        samples = as_samples(samples)
        if within is not None:
            clones, sites, strata = (_inside(samples, within, x) for x in (clones, sites, strata))
            part = as_samples(samples.subset(within))
            samples = part if len(part) < len(samples) else samples
        warnings += (doubt.text for doubt in doubts_of(samples) if doubt.text not in warnings)
        columns = landscape.columns_named(samples, variables)
        job = Job(
            sampling=Sampling.of(
                samples, clones, sites, strata, relatives, habitat, announces=False
            ).settled(),
            classes=classes | {"equal_counts": equal_counts, "closed": closed},
            permutations=999
            if permutations is None
            else check_integer("permutations", permutations),
            stops_early=permutations is None and len(samples) > _MANY,
            seed=seeded(seed)[0],
            within=within,
            barriers=None if isinstance(barriers, dict | list) and not barriers else barriers,
            distance=distance,
            resolution=resolution,
            test=test,
            replicates=check_integer("replicates", replicates, 1),
            rasters=sources,
            variables=columns,
            categorical=sorted(categorical_names(categorical, sources | columns)),
            warnings=warnings,
        )
        # A faulty raster, line or resolution should not wait for the other analyses.
        landscape.check(job)
        borders.check(job)
        if resolution is not None:
            plane = plane_of(samples)
            Grid.covering(np.append(plane.xy.min(axis=0), plane.xy.max(axis=0)), resolution, None)
        for step in STEPS:
            step.run(job)
    return Study(job, warnings)


def _inside(samples: Samples, within: PolygonsLike, option: Any) -> Any:
    """An option that may hold a label for each sample, for those in the study area."""
    if np.shape(option) != (len(samples),):
        return option
    inside = covers(as_polygons(within, samples.crs), coordinates_of(samples), samples.crs)
    return np.asarray(option, object)[inside]
