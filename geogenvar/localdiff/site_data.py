"""Bring every kind of input to one form: sites on a plane, and the similarity between them."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogenvar.analysis.inputs import DISTORTION_WARNING, Provenance, on_plane
from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.base.errors import InputError, check_choice, check_integer, format_names, warn
from geogenvar.base.runtime import memory_budget, require_memory
from geogenvar.genetics.linkage import variance_inflation
from geogenvar.genetics.site_frequencies import Frequencies, Pooled, tabled
from geogenvar.genetics.site_similarity import (
    SIMILARITIES,
    IncomparableError,
    Similarity,
    SimilarityEstimator,
)
from geogenvar.localdiff.matrices import as_similarity, checked_matrix
from geogenvar.localdiff.pooling import polygon_labels, square_labels
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.places import Places, as_places, counts_for
from geogenvar.samples.samples import Samples
from geogenvar.samples.sites import Sites
from geogenvar.sampling.design import Sampling
from geogenvar.space.grid import round_number
from geogenvar.space.polygons import PolygonsLike, polygon_file

MIN_SITES = 4
POOLED_SITES = 2000
# Square matrices that an analysis holds at once.
_MATRICES = 16
# The largest share of sites that may be left out because they cannot be compared with the rest.
_MOST_LEFT_OUT = 0.2


@dataclass(frozen=True, eq=False)
class SiteData:
    """Sites in order of position, whatever the order of the input."""

    xy: Floats
    names: list[str]
    appearance: Ints  # The sites in the order of the input.
    sizes: Ints | None  # Individuals, if known.
    ploidy: Ints  # Gene copies of an individual, at each site.
    kind: str
    similarity: Similarity
    estimator: (
        SimilarityEstimator | None
    )  # None if the similarity is not one that is computed here.
    frequencies: Frequencies | None
    n_loci: int
    provenance: Provenance
    own_crs: CRS | None  # What the positions came in.
    options: dict[str, Any]

    @property
    def of_individuals(self) -> bool:
        """Whether most sites are one individual."""
        return self.sizes is not None and bool(np.median(self.sizes) < 2)

    def inflation(self, starts: Ints | None = None) -> float:
        """By how much linkage raises the variance of a sum over loci, or over runs of them."""
        data = self.frequencies
        if not isinstance(data, Pooled):
            return 1.0
        return variance_inflation(data.genotypes, self.xy[data.sites.of_individual], starts)

    def layer(self, **columns: Any) -> gpd.GeoDataFrame:
        """A point for each site, in the order of the input."""
        sizes = np.full(len(self.xy), np.nan) if self.sizes is None else self.sizes
        columns = {"id": self.names, "n_individuals": sizes} | columns
        points = gpd.points_from_xy(*self.xy.T)
        table = gpd.GeoDataFrame(columns, geometry=points, crs=self.provenance.crs)
        return table.iloc[self.appearance].reset_index(drop=True)


def site_data_from_samples(
    sampling: Sampling,
    kind: str,
    polygons: PolygonsLike | None = None,
    pool: float | None = None,
    *,
    fewest: int = MIN_SITES,
    most: float | None = None,
) -> SiteData:
    """From genotyped individuals. With `most`, more positions than that or than fit are pooled."""
    check_choice("similarity", kind, SIMILARITIES)
    samples, given = sampling.samples, sampling.given_sites
    plane, provenance = on_plane(samples)
    labels, option = None, given if isinstance(given, str) else None
    if pool is not None:
        if polygons is not None or not (given is None or given is False):
            raise InputError("`pool=` makes sites of its own. Leave out `sites=` and `polygons=`.")
    elif polygons is not None:
        if given is not None and option is None:
            raise InputError("With `polygons=`, `sites=` is one of their attributes. Name one.")
        labels = polygon_labels(samples, polygons, option)
    elif sampling.sites.kind in ("named", "clusters"):
        labels, option = sampling.sites.of_each, sampling.sites.option or None
    elif most is not None:
        pool = _automatic_pool(np.unique(plane.xy, axis=0), min(most, _most_sites()))
    labels = labels if pool is None else square_labels(plane.xy, pool)
    kept, thinning = sampling.unrelated()
    options = {"similarity": kind, "sites": option, "by": option, "pool": pool} | thinning
    if labels is not None:
        kept = kept[labels[kept] != ""]
    provenance = replace(provenance, sources=provenance.sources + polygon_file(polygons))

    def sites_of(rows: Ints) -> tuple[Sites, list[str]]:
        sites = Sites.of(plane.xy[rows], None if labels is None else labels[rows])
        _check_count(sites.xy, fewest)
        names = sampling.sites.of_each if labels is None else labels
        return sites, names[rows][sites.first].tolist()

    sites, names = sites_of(kept)
    try:
        return _of_sites(samples, kept, sites, names, kind, provenance, options)
    except IncomparableError as error:
        out = _to_leave_out(error.undefined)
        if out.mean() > _MOST_LEFT_OUT or (~out).sum() < fewest:
            raise
    warn(
        f"{out.sum():,} of {len(out):,} sites are left out, as they share too few typed loci with "
        f"some others to be compared with them: {format_names(np.array(names)[out])}. To choose "
        "for yourself, filter with `max_missing_individual=`."
    )
    kept = kept[~out[sites.of_individual]]
    return _of_sites(samples, kept, *sites_of(kept), kind, provenance, options)


def _to_leave_out(undefined: Flags) -> Flags:
    """Take away the site with the most undefined pairs, until there are none."""
    out, counts = np.diagonal(undefined).copy(), np.zeros(len(undefined), int)
    counts[~out] = undefined[np.ix_(~out, ~out)].sum(axis=1)
    while counts[worst := counts.argmax()] > 0:
        counts -= undefined[worst]
        out[worst], counts[worst] = True, 0
    return out


def _of_sites(
    samples: Samples,
    rows: Ints,
    sites: Sites,
    names: list[str],
    kind: str,
    provenance: Provenance,
    options: dict[str, Any],
) -> SiteData:
    genotypes = genotypes_of(samples[rows] if len(rows) < len(samples) else samples)
    data = Pooled(genotypes, sites)
    copies = genotypes.pattern_copies.astype(np.uint8)[genotypes.block(slice(1000))].max(axis=0)
    ploidy = np.maximum(1, np.rint(np.bincount(sites.of_individual, copies) / sites.sizes))
    estimator = SimilarityEstimator(kind, names, of_individuals=bool(np.median(sites.sizes) < 2))
    if np.ptp(sites.sizes) and kind == "correlation":
        estimator = estimator._replace(redundancy=1 + data.inbreeding() * (ploidy.mean() - 1))
    return SiteData(
        xy=sites.xy,
        names=names,
        appearance=np.argsort(sites.first),
        sizes=sites.sizes,
        ploidy=ploidy.astype(int),
        kind=kind,
        similarity=estimator(data, "Similarity"),
        estimator=estimator,
        frequencies=data,
        n_loci=int((genotypes.tally().typed > 0).sum()),
        provenance=replace(provenance, n_individuals=len(rows)),
        own_crs=samples.crs,
        options=options,
    )


def site_data_from_frequencies(
    frequencies: Any, positions: Any, kind: str, individuals: Any, ploidy: int
) -> SiteData:
    """From a table of allele frequencies, with a row for each site."""
    check_choice("similarity", kind, SIMILARITIES)
    places = as_places(positions, "positions")
    order, common = _of_places(places, individuals, ploidy)
    sizes = common["sizes"]
    if sizes is None and kind == "fst":
        raise InputError("F_ST is corrected for sample size. Give `individuals=` for the sites.")
    copies = np.ones(len(order), int) if sizes is None else sizes * ploidy
    data = tabled(_rows_for(frequencies, places.ids).iloc[order], copies)
    unequal = sizes is not None and np.ptp(sizes) > 0
    estimator = SimilarityEstimator(kind, common["names"], 1.0 if unequal else None)
    n_loci = int(data.whole.copies.any(axis=0).sum())
    return SiteData(
        kind=kind,
        similarity=estimator(data, "Similarity"),
        estimator=estimator,
        frequencies=data,
        n_loci=n_loci,
        provenance=_provenance(places, sizes, n_loci),
        options={"similarity": kind},
        **common,
    )


def site_data_from_matrix(
    matrix: Any, positions: Any, kind: str, n_loci: int, individuals: Any, ploidy: int
) -> SiteData:
    """From the user's own matrix."""
    n_loci = check_integer("n_loci", n_loci, 2)
    places = as_places(positions, "positions")
    order, common = _of_places(places, individuals, ploidy)
    values = checked_matrix(matrix, places.ids, kind)[np.ix_(order, order)]
    return SiteData(
        kind=kind,
        similarity=as_similarity(values, kind),
        estimator=SimilarityEstimator(kind, common["names"]) if kind in SIMILARITIES else None,
        frequencies=None,
        n_loci=n_loci,
        provenance=_provenance(places, common["sizes"], n_loci),
        options={"kind": kind, "n_loci": n_loci},
        **common,
    )


def _of_places(places: Places, individuals: Any, ploidy: int) -> tuple[Ints, dict[str, Any]]:
    """The order of the places by position, and the fields of a SiteData that they settle."""
    xy = places.plane.xy
    _check_count(xy, MIN_SITES, poolable=False)
    order = np.lexsort((xy[:, 1], xy[:, 0]))
    sizes = None if individuals is None else counts_for(individuals, places, "individuals")[order]
    return order, {
        "xy": xy[order],
        "names": [places.ids[i] for i in order],
        "appearance": np.argsort(order),
        "sizes": sizes,
        "ploidy": np.full(len(xy), check_integer("ploidy", ploidy, 1)),
        "own_crs": places.frame.crs,
    }


def _provenance(places: Places, sizes: Ints | None, n_loci: int) -> Provenance:
    crs, error = places.plane.crs, places.plane.distance_error
    if error > DISTORTION_WARNING:
        warn(f"Distances in the plane used are off by up to {error:.1%}. Analyse a smaller area.")
    count, unit = 0 if sizes is None else int(sizes.sum()), "map units" if crs is None else "m"
    return Provenance(count, n_loci, crs, error, unit, places.sources)


def _rows_for(frequencies: Any, ids: list[str]) -> pd.DataFrame:
    """Match rows to sites: by label if the table has labels, else by order."""
    try:
        table = pd.DataFrame(frequencies)
    except (TypeError, ValueError) as error:
        raise InputError("The frequencies must be a table with a row for each site.") from error
    if len(table) != len(ids):
        raise InputError(
            f"There are {len(table):,} rows of frequencies for {len(ids):,} positions. Give a row "
            "for each site, and a column for each locus or allele."
        )
    labels = [str(label) for label in table.index]
    if isinstance(table.index, pd.RangeIndex) or labels == ids:
        return table
    if set(labels) != set(ids) or len(set(ids)) < len(ids):
        raise InputError(
            f"The frequencies are labelled {format_names(labels)}, and the positions "
            f"{format_names(ids)}. Give both the same distinct names, or give the frequencies as "
            "an array in the same order."
        )
    return table.set_axis(labels).loc[ids]


def _check_count(xy: Floats, fewest: int, poolable: bool = True) -> None:
    if (distinct := len(np.unique(xy, axis=0))) < fewest:
        raise InputError(
            f"This needs at least {fewest} distinct positions, and there are {distinct}. Check the "
            "coordinates and how sites are formed, or widen the subset."
        )
    _check_memory(xy, poolable=poolable)


def _most_sites() -> float:
    return np.sqrt(memory_budget() / (8 * _MATRICES))


def _square_for(xy: Floats, count: float) -> float:
    """A round side of squares, of which at most `count` hold a site."""
    side = round_number(float(np.ptp(xy, axis=0).max()) / count)
    while len(np.unique(np.floor(xy / side), axis=0)) > count:
        side = float(f"{1.1 * side:.2g}")
    return side


def _automatic_pool(xy: Floats, most: float) -> float | None:
    if len(xy) <= most:
        return None
    side = _square_for(xy, min(most, POOLED_SITES))
    warn(
        f"There are {len(xy):,} positions, too many to krige one by one. They are pooled in "
        f"squares, as with `pool={side:g}`. Give another `pool=` for a finer or a coarser map."
    )
    return side


def _check_memory(xy: Floats, poolable: bool = True) -> None:
    """Refuse sites that are too many to factorise."""
    if len(xy) <= _most_sites():
        return
    remedy = "Use fewer sites"
    if poolable:
        side = _square_for(xy, min(_most_sites(), POOLED_SITES))
        remedy = f"Pool the individuals on a grid, as with `pool={side:g}`"
    require_memory(8 * _MATRICES * len(xy) ** 2, f"Comparing {len(xy):,} sites", remedy)
