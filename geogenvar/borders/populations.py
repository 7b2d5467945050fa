"""`find_populations`: how many populations are there beyond isolation by distance, and where?"""

from dataclasses import replace
from typing import NamedTuple, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogenvar.analysis.inputs import as_samples, on_plane
from geogenvar.base.arrays import Floats, Ints, Labels
from geogenvar.base.choices import Relatives
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.base.runtime import Compute, resources, serially
from geogenvar.borders.division import MAX_POPULATIONS, Division
from geogenvar.borders.membership import log_likelihoods, probabilities
from geogenvar.borders.population_result import Populations
from geogenvar.borders.regions import borders_of, regions_of
from geogenvar.borders.splits import FEWEST, Search, neighbours
from geogenvar.borders.sympatry import sympatric_groups
from geogenvar.genetics.linkage import variance_inflation
from geogenvar.genetics.site_frequencies import Pooled
from geogenvar.genetics.site_similarity import SimilarityEstimator
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.inference.verdict import Verdict
from geogenvar.kriging.field import MAX_SITES, AlleleField
from geogenvar.kriging.located import Located
from geogenvar.kriging.model import Kriging, indicators
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.pruning import linked_loci
from geogenvar.samples.samples import SamplesLike
from geogenvar.samples.sites import Sites
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.area import sampled_area
from geogenvar.space.habitat import Habitat, HabitatLike

_FEWEST_LOCI = 4
# The search passes over the loci many times, and more would only trace the pedigree more finely.
_MOST_LOCI = 20_000
# Among so few loci, a handful with this r² between them can make a border.
_SMALL_PANEL, _NEAR_COPY = 1000, 0.8
# A small site with under this share of neighbours in its own population has strayed from that.
_STRAY = 0.2
_BORDER_COLUMNS = ["first", "second", "rank", "strength", "low", "high", "fst", "geometry"]


def find_populations(
    samples: SamplesLike,
    *,
    habitat: HabitatLike | None = None,
    sites: SitesLike = None,
    clones: ClonesLike | None = None,
    relatives: Relatives | None = None,
    **compute: Unpack[Compute],
) -> Populations:
    """Find the populations that isolation by distance does not explain, and their borders.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        SNPs, microsatellites or bands, from at least 6 sites or scattered individuals.
    habitat : "land", "sea" or polygons, optional
        Where the species can live. Distances then stay inside it.
    sites : str, sequence or False, optional
        A column, or a label for each individual, that names its site. By default those that share
        a position, or form a tight clump, are a site. False pools only shared positions.
    clones : bool, str or sequence, optional
        Keep one sample of each genet. By default that is done if genotypes repeat beyond chance.
    relatives : {"thin", "keep"}, optional
        Whether one sample stands for each family and each repeated individual. By default it does,
        unless `clones` is False or there are over 2,000 individuals.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    Populations
        With a row for each sample. Clones and relatives that the search left out are assigned too.

    Notes
    -----
    A split counts only if allele frequencies step across it more than distance explains, at loci
    that had no part in choosing it. A smooth cline is therefore one population, however much its
    ends differ. Nothing in the search is random. Of over 20,000 loci, that many are used, evenly
    spaced through the file.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> found = ggv.find_populations(ggv.read("data/plants.csv"))
    >>> found.n_populations, len(found.borders)
    (2, 1)
    """
    with resources(**compute):
        samples = as_samples(samples)
        plane, provenance = on_plane(samples)
        sampling = Sampling.of(samples, clones, sites, None, relatives, habitat)
        located = Located.of(sampling)
        every_locus, loci = located.genotypes, _chosen_loci(located.genotypes)
        genotypes = genotypes_of(samples).take(loci=loci)
        located = located._replace(genotypes=every_locus.take(loci=loci))
        found = serially(lambda: _search(located))
        chances, fine = serially(lambda: _assigned(found, located, genotypes, sampling.xy))
        main, typed = found.main.labels, ~np.isnan(chances[:, 0])
        # Populations are numbered from the largest, and subpopulations lettered likewise.
        counts = np.bincount(chances[typed].argmax(axis=1), minlength=found.main.size)
        number = _ranks(counts + chances[typed].mean(axis=0))
        names = _names(found, number)
        table = pd.DataFrame({"id": samples.ids})
        table["population"] = pd.array(number[chances.argmax(axis=1)], "Int64")
        table["probability"], table["subpopulation"] = chances.max(axis=1), names[fine]
        table.loc[~typed, ["population", "subpopulation"]] = None
        for k in np.argsort(number):
            table[f"p{number[k]}"] = chances[:, k]
        field = replace(found.main.model.field, genotypes=every_locus)
        regions, borders = serially(lambda: _drawn(found, field, number, names, sampling.habitat))
        fst = _fst(field, number[main] - 1)
    regions.insert(1, "n", counts[np.argsort(number)])
    return Populations(
        _table=gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*plane.xy.T), crs=plane.crs),
        _regions=gpd.GeoDataFrame(regions, crs=plane.crs),
        _borders=gpd.GeoDataFrame(borders, crs=plane.crs),
        _fst=pd.DataFrame(fst, regions["population"].tolist(), regions["population"].tolist()),
        _verdict=found.verdict,
        _sympatry=found.sympatry,
        _provenance=replace(provenance, n_individuals=len(located.rows), n_loci=genotypes.n_loci),
        _options=located.options | {"n_loci": genotypes.n_loci},
    )


class _Found(NamedTuple):
    groups: Ints  # Of each site: those that live together.
    main: Division
    fine: Division  # With the minor splits too.
    verdict: Verdict
    sympatry: Verdict


def _chosen_loci(genotypes: Genotypes) -> Ints | None:
    """The loci of the search; None for all."""
    if genotypes.n_loci > _MOST_LOCI:
        return np.linspace(0, genotypes.n_loci - 1, _MOST_LOCI, dtype=int)
    if genotypes.n_loci > _SMALL_PANEL:
        return None
    linked = linked_loci(genotypes, _NEAR_COPY)
    # If most loci agree, that is population structure, as at markers chosen to tell species apart.
    if not 0 < linked.mean() <= 1 / 3:
        return None
    warn(
        "These loci nearly repeat an earlier one, and would confirm any split that it makes, so "
        f"the search leaves them out: {format_names(np.array(genotypes.loci)[linked], 12)}."
    )
    return np.flatnonzero(~linked)


def _search(located: Located) -> _Found:
    field = located.field()
    n_loci = len(np.unique(field.columns.locus))
    if n_loci < _FEWEST_LOCI or len(located.rows) < 2 * FEWEST:
        raise InputError(
            f"Finding populations needs {_FEWEST_LOCI} variable loci and {2 * FEWEST} unrelated "
            f"individuals, and there are {n_loci} and {len(located.rows)}. Add more."
        )
    inflation = variance_inflation(located.genotypes, located.xy)
    groups, sympatry, leading = sympatric_groups(field, inflation)
    if groups.any():
        places = located.field(MAX_SITES // (groups.max() + 1)).sites
        site = places.of_individual
        parted = Sites.of(places.xy[site], site * MAX_POPULATIONS + groups)
        # The mean of equal positions may be off by a rounding error, and they must stay equal.
        field = replace(field, sites=parted._replace(xy=places.xy[site[parted.first]]))
    groups = groups[field.sites.first]
    links = neighbours(np.where(groups[:, None] == groups, field.distances, np.inf))
    search = Search(links, 1.0 * field.sites.sizes, together=False)
    division = Division(Kriging.fit(field, indicators(groups)), search, inflation)
    main, verdict, leading = division.divided(leading)
    main = main.settled(groups)
    fine = main = main if groups.any() else _in_one_piece(main)
    if leading is not None and main.size < MAX_POPULATIONS:
        fine = main.divided(leading, minor=True).division
    if fine.size > main.size + 1:
        fine = fine.settled(main.labels)
    if main.size >= MAX_POPULATIONS:
        warn(f"The search stops at {MAX_POPULATIONS} populations. Analyse each alone to find more.")
    return _Found(groups, main, fine, sympatry if groups.any() else verdict, sympatry)


def _in_one_piece(division: Division) -> Division:
    """Part a population that another cuts in two, if its parts differ as populations do.

    Distance can explain any difference across a wide gap in the sampling, as between two seas.
    """
    from scipy.cluster.hierarchy import cut_tree, linkage
    from scipy.spatial.distance import squareform

    field, sizes = division.model.field, division.search.sizes
    if division.size == 1:
        return division
    labels, apart = division.labels, field.distances
    least = _fst(field, labels)[np.triu_indices(division.size, 1)].min()
    for label in range(division.size):
        rows, new = np.flatnonzero(labels == label), labels.max() + 1
        if len(rows) < 2 or new >= MAX_POPULATIONS:
            continue
        tree = linkage(squareform(apart[np.ix_(rows, rows)], checks=False))
        far = cut_tree(tree, 2).ravel() > 0
        one, other, parted = rows[~far], rows[far], labels.copy()
        parted[other] = new
        lies_between = np.maximum(apart[one].min(axis=0), apart[other].min(axis=0)) < tree[-1, 2]
        if (
            lies_between[labels != label].any()
            and min(sizes[one].sum(), sizes[other].sum()) >= FEWEST
            and _fst(field, parted)[label, new] >= least
        ):
            labels = parted
    return division.with_labels(labels)


def _assigned(
    found: _Found, located: Located, genotypes: Genotypes, xy: Floats
) -> tuple[Floats, Ints]:
    """Every sample's chance of each main population, and its subpopulation in the likeliest."""
    model = found.fine.model
    field, sizes = model.field, model.field.sites.sizes
    site = np.empty(len(xy), int)
    site[located.rows] = field.sites.of_individual
    if len(rest := np.setdiff1d(np.arange(len(xy)), located.rows)):
        site[rest] = field.between(xy[rest], field.sites.xy).argmin(axis=1)
    likelihoods = log_likelihoods(model, genotypes, site, located.rows)
    # An individual's neighbours are the others at its site, and the nearest sites of any group.
    voters = neighbours(field.distances) + np.diag(sizes - 1.0)
    chances = probabilities(likelihoods / found.main.inflation, (voters @ model.design)[site])
    nested = model.design.T @ found.main.model.design > 0
    main = chances @ nested
    fine = (chances * nested.T[main.argmax(axis=1)]).argmax(axis=1)
    return np.where(likelihoods.any(axis=1, keepdims=True), main, np.nan), fine


def _ranks(sizes: Floats) -> Ints:
    return np.argsort(np.argsort(-sizes, kind="stable")) + 1


def _names(found: _Found, number: Ints) -> Labels:
    """Of each subpopulation, as "1", "2a" and "2b"."""
    design = found.fine.model.design
    parent, sizes = (
        number[found.main.labels[design.argmax(axis=0)]],
        found.fine.search.sizes @ design,
    )
    names = parent.astype(str).astype(object)
    for whole in np.flatnonzero(np.bincount(parent) > 1):
        names[parent == whole] = [f"{whole}{chr(96 + k)}" for k in _ranks(sizes[parent == whole])]
    return names


def _drawn(
    found: _Found, field: AlleleField, number: Ints, names: Labels, habitat: Habitat | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The regions and the borders. Each group that lives among others has a map of its own."""
    regions, borders = dict[int, shapely.Geometry](), []
    parent = found.main.labels[found.fine.model.design.argmax(axis=0)]
    fine = _without_strays(found.fine)
    places = np.unique(field.sites.xy, axis=0)
    margin = sampled_area(places, None).exterior.iloc[0].distance(shapely.multipoints(places))
    for group in np.unique(found.groups):
        rows = found.groups == group
        xy = field.sites.xy[rows]
        own = shapely.multipoints(xy).convex_hull.buffer(margin) if habitat is None else habitat
        regions |= regions_of(xy, parent[fine[rows]], own)
        for rank, division, called in ("main", found.main, number), ("minor", found.fine, names):
            lines = borders_of(xy, (parent[fine] if rank == "main" else fine)[rows], own)
            fst = _fst(field, division.labels) if lines else None
            for (one, other), line in lines.items():
                if fst is not None and (rank == "main" or parent[one] == parent[other]):
                    strength, pair = division.strength(one, other), sorted(called[[one, other]])
                    numbers = [strength.value, *strength.interval, fst[one, other]]
                    borders.append([*map(str, pair), rank, *numbers, line])
    shapes = [regions.get(k, shapely.MultiPolygon()) for k in np.argsort(number)]
    table = pd.DataFrame(borders, columns=_BORDER_COLUMNS)
    table = table.astype(dict.fromkeys(_BORDER_COLUMNS[3:-1], float))
    return (
        pd.DataFrame({"population": np.sort(number), "geometry": shapes}),
        table.sort_values(["rank", "strength"], ascending=[True, False], ignore_index=True),
    )


def _without_strays(division: Division) -> Ints:
    """Each site's population on the map, where a migrant is no island of its own."""
    labels, (links, sizes, *_) = division.labels, division.search
    votes = links @ division.model.design
    strays = (sizes < FEWEST) & (votes[np.arange(len(labels)), labels] < _STRAY * votes.sum(axis=1))
    return np.where(strays, votes.argmax(axis=1), labels)


def _fst(field: AlleleField, labels: Ints) -> Floats:
    """Hudson's, between the sites of each two labels."""
    count = labels.max() + 1
    if count == 1:
        return np.zeros((1, 1))
    pooled = Pooled(field.genotypes, Sites(np.zeros((count, 2)), labels[field.sites.of_individual]))
    estimator = SimilarityEstimator("fst", [f"population {k + 1}" for k in range(count)])
    return estimator.finish(estimator.sums(pooled), None, 1.0).dissimilarity
