"""`gene_flow`: check the options, gather the sites, and fit the model."""

from dataclasses import replace
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.inputs import as_samples, on_plane
from geogenvar.base.aliases import either
from geogenvar.base.arrays import Flags, Floats, Ints, Labels
from geogenvar.base.choices import Relatives
from geogenvar.base.errors import InputError, check_integer, check_positive, format_names, warn
from geogenvar.base.runtime import Compute, map_tasks, require_memory, resources
from geogenvar.base.seeds import seeded
from geogenvar.genetics.linkage import variance_inflation
from geogenvar.genetics.site_frequencies import Pooled
from geogenvar.migration.covariates import Covariates
from geogenvar.migration.dissimilarity import Dissimilarity
from geogenvar.migration.effects import GeneFlowEffects, RasterRanking
from geogenvar.migration.estimate import Request, estimate
from geogenvar.migration.fitting import Model
from geogenvar.migration.goodness import GeneFlowFit
from geogenvar.migration.habitat import FlowArea, pooled_sites
from geogenvar.migration.lattice import Lattice, axes_of
from geogenvar.migration.likelihood import Likelihood
from geogenvar.migration.result import GeneFlow
from geogenvar.migration.surface import FlowField
from geogenvar.samples.individuals import coordinates_of, genotypes_of
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.samples.sites import Sites
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import MOST_FOR_RELATIVES_IF_POOLED, Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.barriers import Barriers, BarriersLike
from geogenvar.space.extent import diameter, nearest_distances
from geogenvar.space.habitat import HabitatLike, habitat_advice
from geogenvar.space.polygons import PolygonsLike, as_polygons, covers, elsewhere, polygon_file
from geogenvar.space.raster_names import Categorical
from geogenvar.space.rasters import RastersLike

MIN_SITES = 10


def gene_flow(
    samples: SamplesLike,
    rasters: RastersLike | None = None,
    *,
    categorical: Categorical = None,
    barriers: BarriersLike | None = None,
    habitat: HabitatLike | None = None,
    within: PolygonsLike | None = None,
    sites: SitesLike = None,
    smoothing: float | None = None,
    spacing: float | None = None,
    clones: ClonesLike | None = None,
    relatives: Relatives | None = None,
    permutations: int = 999,
    seed: int | None = None,
    environment: RastersLike | None = None,
    **compute: Unpack[Compute],
) -> GeneFlow:
    """Map where gene flow is low and high, and test which rasters explain it.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        SNPs, microsatellites or bands, from at least 10 sites or scattered individuals.
    rasters : raster, list of them, or mapping by name, optional
        Rasters, in any CRS, that may raise or lower gene flow. They do not change the map.
    categorical : name, list of names or True, optional
        The rasters that hold classes. Each class is compared with the commonest.
    barriers : lines or polygons, or a mapping of them by name, optional
        Roads, rivers or other lines, as for `barrier_test`. Each gets a row in `effects`: the
        change in log gene flow in the cells that it crosses.
    habitat : "land", "sea" or polygons, optional
        Where the species can live. The lattice and the map stay inside it, and individuals
        just outside are moved in.
    within : polygons, optional
        The area of the map. Genes do not cross its edges, and individuals outside it are left
        out. By default it is the convex hull of the samples, and may go on beyond that.
    sites : str, sequence or False, optional
        A column, or a label for each individual, that names its site. By default those that share
        a position, or form a tight clump, are a site. False pools only shared positions.
    smoothing : float, optional
        The penalty on differences in log gene flow between neighbouring nodes. By default it is
        chosen by predicting held-out sites, and the map is flat unless it predicts better than a
        uniform landscape. Infinity maps only the effects of the rasters.
    spacing : float, optional
        Between the nodes of the lattice, in metres. By default about 600 cover the habitat.
    clones : bool, str or sequence, optional
        Keep one sample of each genet. By default that is done if genotypes repeat beyond chance.
    relatives : {"thin", "keep"}, optional
        Whether one sample stands for each family and each repeated individual. By default it does,
        unless `clones` is False or there are over 2,000 individuals.
    permutations : int
        How often each raster is turned and shifted for its test; 0 for no test.
    seed : int, optional
        It is recorded, and changes nothing: no step is random.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    GeneFlow
        With the map as `surface()`, the rasters' tests as `ranking`, and their coefficients as
        `effects`.

    Notes
    -----
    Allele frequencies are Gaussian Markov fields on a square lattice, as in FEEMS (Marcus et al.
    2021). Log conductance is a smooth field, to which the tests add a linear function of the
    rasters. It measures effective migration, so sparse populations look like barriers too.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> flow = ggv.gene_flow(plants, {"height": "data/elevation.tif"}, clones=True, seed=1)
    >>> list(flow.effects["variable"]), list(flow.surface(resolution=200).bands)
    (['height'], ['gene_flow', 'gene_flow_se'])
    """
    rasters = either(rasters=rasters, environment=environment)
    if smoothing is not None and smoothing != np.inf:
        smoothing = check_positive("smoothing", smoothing)
    spacing = None if spacing is None else check_positive("spacing", spacing)
    permutations, seed = check_integer("permutations", permutations), seeded(seed)[0]
    with resources(**compute):
        samples = as_samples(samples)
        plane, provenance = on_plane(samples)
        polygons = None if within is None else as_polygons(within, samples.crs)
        sampling = Sampling.of(samples, clones, sites, None, relatives, habitat)
        if (
            sampling.announces
            and sampling.habitat is None
            and within is None
            and (advice := habitat_advice(plane))
        ):
            warn(advice)
        # Positions that nobody named as sites are pooled where the lattice cannot tell them apart.
        labels = None if sampling.sites.kind == "positions" else sampling.sites.labels
        rows, thinning = sampling.unrelated(MOST_FOR_RELATIVES_IF_POOLED)
        rows = rows if polygons is None else _inside(samples, rows, polygons)
        xy, genotypes = sampling.xy[rows], genotypes_of(samples).take(rows)
        _check_count(len(np.unique(xy, axis=0)))
        area = FlowArea.of(
            plane.xy if polygons is None else xy, plane.crs, polygons, sampling.habitat
        )
        lattice = Lattice.over(area.shape, xy, spacing, not area.bounded, axes_of(xy))
        _check_lattice(lattice)
        lines = None
        if barriers is not None:
            lines = Barriers.read(barriers, None, samples.crs, plane.crs).within(area.shape, xy)
        covariates = Covariates.read(rasters, categorical, lattice, area, lines)
        grouped = pooled_sites(xy, None if labels is None else labels[rows], lattice.spacing)
        _check_count(len(grouped.xy))
        data, table = _by_site(samples, rows, grouped, sampling.sites.of_each)
        places = grouped.xy[table.index]
        loci = data.dimensions / variance_inflation(genotypes, xy)
        likelihood = Likelihood(lattice, lattice.stencil(places), data.features())
        model = Model(likelihood, loci, data.copies, np.empty((len(lattice), 0)))
        reach = max(diameter(xy) / 8, 2 * float(np.median(nearest_distances(places))))
        informed = _near(lattice, xy, reach)
        request = Request(model, places, covariates, informed, smoothing, permutations)
        try:
            (found,) = map_tasks(estimate, request, [None], "Gene flow", local=True)
        except np.linalg.LinAlgError as error:
            raise InputError(
                "The model of gene flow cannot be fitted: neighbours are nearly identical, as "
                "clones or repeats are. Give `clones=True` or `relatives=thin`, or name `sites=`."
            ) from error
    if not found.converged:
        warn("The fit of gene flow did not converge. Try a larger `smoothing=`.")
    table = table.reset_index(drop=True).assign(
        gene_flow=likelihood.stencil.read(found.values),
        gene_flow_se=likelihood.stencil.read(found.errors),
        noise=found.noise,
        misfit=np.sqrt(((data.matrix - found.fitted) ** 2).sum(axis=1) / (len(places) - 1)),
    )
    sources = provenance.sources + covariates.files + polygon_file(within)
    sources += () if sampling.habitat is None else sampling.habitat.files
    options: dict[str, Any] = {
        "rasters": covariates.rasters,
        "environment": covariates.rasters,
        "baselines": covariates.baselines,
        "within": area.bounded,
        "habitat": sampling.habitat_option,
        "barriers": covariates.lines,
        "sites": None if labels is None else sampling.sites.option,
        "smoothing": found.smoothing if found.smoothing < np.inf else None,
        "smoothing_chosen": smoothing is None,
        "spacing": lattice.spacing,
        "n_nodes": len(lattice),
        "effective_alleles": round(loci, 1),
        "mask_distance": reach,
        "permutations": permutations,
        "seed": seed,
    }
    common: dict[str, Any] = {
        "_provenance": replace(provenance, n_individuals=int(table["n"].sum()), sources=sources),
        "_options": options | thinning,
    }
    points = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*places.T), crs=plane.crs)
    ranking = RasterRanking(
        _table=found.rasters.ranking,
        _effects=found.rasters.effects,
        _covariates=covariates._replace(values=covariates.values[informed]),
        _map=found.values[informed],
        **common,
    )
    return GeneFlow(
        _table=points,
        beats_uniform=found.beats_uniform,
        detectable=found.detectable,
        _field=FlowField(lattice, area, found.values, found.errors, xy),
        _validation=found.validation,
        _effects=GeneFlowEffects(_table=found.rasters.effects, _ranking=ranking, **common),
        fit=GeneFlowFit(_table=points, _observed=data.matrix, _fitted=found.fitted, **common),
        **common,
    )


def _inside(samples: Samples, rows: Ints, polygons: gpd.GeoDataFrame) -> Ints:
    inside = covers(polygons, coordinates_of(samples), samples.crs)
    if not inside.any():
        raise elsewhere(polygons, coordinates_of(samples), samples.crs)
    if not inside.all():
        warn(
            f"{(~inside).sum():,} of {len(inside):,} individuals lie outside the habitat, and are "
            f"left out: {format_names(np.array(samples.ids)[~inside])}."
        )
    return rows[inside[rows]]


def _check_count(count: int) -> None:
    if count < MIN_SITES:
        raise InputError(
            f"A map of gene flow needs {MIN_SITES} separate sites or scattered individuals, and "
            f"there are only {count}. Add sites or, if they lie in a few far clumps, analyse each "
            "clump alone."
        )


def _check_lattice(lattice: Lattice) -> None:
    count = len(lattice)
    if (~lattice.outside).sum() < MIN_SITES:
        raise InputError(
            f"Only {(~lattice.outside).sum()} nodes of the lattice cover the habitat, too few for "
            "a map. Give a smaller `spacing=`."
        )
    require_memory(130 * (count + 500) ** 2, f"A lattice of {count:,} nodes", "Widen `spacing=`")
    if lattice.n_parts > 1:
        warn(
            f"The samples lie in {lattice.n_parts} separate parts of the habitat. The model joins "
            "them by narrow links across the shortest gaps, so read the map beside those with care."
        )


def _by_site(
    samples: Samples, rows: Ints, sites: Sites, names: Labels
) -> tuple[Dissimilarity, pd.DataFrame]:
    """The sites that can be compared, and a table of their names and sizes, indexed by site."""
    data = Dissimilarity.of(Pooled(genotypes_of(samples).take(rows), sites))
    if not data.dimensions > 0:
        raise InputError("No locus varies between the sites, so they say nothing of gene flow.")
    groups = pd.Series(names[rows]).groupby(sites.of_individual)
    first, more = groups.first(), groups.nunique() - 1
    ids = first.where(more == 0, first + " (+" + more.astype(str) + ")")
    table, kept = pd.DataFrame({"id": ids, "n": sites.sizes}), data.comparable()
    if not kept.all():
        warn(
            f"{(~kept).sum():,} of {len(kept):,} sites or individuals share no variable locus with "
            f"some of the others, and are left out: {format_names(ids[~kept])}."
        )
        _check_count(int(kept.sum()))
    return data.take(kept), table[kept]


def _near(lattice: Lattice, xy: Floats, reach: float) -> Flags:
    """The nodes of the habitat that lie within reach of an individual."""
    from scipy.spatial import KDTree

    away = KDTree(xy).query(lattice.xy)[0]
    return (away <= max(reach, lattice.spacing)) & ~lattice.outside
