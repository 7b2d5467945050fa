"""`local_diff`, from genotypes, from allele frequencies or from a matrix."""

from typing import Any, Unpack

import numpy as np

from geogenvar.analysis.inputs import as_samples
from geogenvar.base.aliases import either
from geogenvar.base.arrays import MatrixLike
from geogenvar.base.choices import Average, MatrixKind, Relatives, SimilarityName, words
from geogenvar.base.errors import check_choice, check_integer, check_positive, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.inference.mantel import mantel
from geogenvar.localdiff.averaging import Averager, Jackknife
from geogenvar.localdiff.isolation import NO_ISOLATION, comparable
from geogenvar.localdiff.kriging import Layout
from geogenvar.localdiff.posterior import Posterior, fit_posterior
from geogenvar.localdiff.priors import Prior, PriorLike
from geogenvar.localdiff.result import LocalDiff
from geogenvar.localdiff.site_data import (
    SiteData,
    site_data_from_frequencies,
    site_data_from_matrix,
    site_data_from_samples,
)
from geogenvar.samples.places import CountsLike, PlacesLike
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesLike
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.extent import diameter
from geogenvar.space.grid import round_number
from geogenvar.space.polygons import PolygonsLike


def local_diff(
    samples: SamplesLike,
    *,
    distance: float | None = None,
    neighbours: int = 8,
    similarity: SimilarityName = "correlation",
    sites: SitesLike = None,
    polygons: PolygonsLike | None = None,
    pool: float | None = None,
    clones: ClonesLike | None = None,
    relatives: Relatives | None = None,
    prior: PriorLike = "wide",
    average: Average = "posterior",
    standard_errors: bool = False,
    by: str | None = None,
    **compute: Unpack[Compute],
) -> LocalDiff:
    """Estimate how fast genetic similarity decays around each site.

    This is the method of Duforet-Frebourg and Blum (2014): one minus the similarity between a site
    and fictive neighbours, kriged from the similarities between sites. Two sites are compared at
    the loci typed in both. Individuals at one position are one site, unless an option groups them.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    distance : float, optional
        How far away the neighbours are, in metres; by default about a fiftieth of the largest
        distance between sites.
    neighbours : int
        How many stand on the circle. Sites on a straight line have two, along it.
    similarity : {"correlation", "fst"}
        The correlation of allele frequencies, or one minus Hudson's F_ST.
    sites : str, sequence or False, optional
        A column, or a label for each sample, that names its site. A site stands at the centre of
        its individuals. By default sites are shared positions or tight clusters; with False, only
        positions.
    polygons : polygons, optional
        Make a site of each polygon, or with `by`, of those that share a value of that attribute.
    pool : float, optional
        Make a site of each square cell of this side, in metres. That is done, with a warning, if
        the positions are too many for the `memory` budget.
    clones : bool or str, optional
        Keep one sample of each genet: found from genotypes (True), or named in a column. A few
        identical neighbours would otherwise pass for a correlogram with no nugget and a tiny range.
        By default this is done, with a warning, when genotypes repeat far beyond chance.
    relatives : {"thin", "keep"}, optional
        Keep one sample of each repeated individual and of each family that `find_relatives` finds,
        with a warning that names the others. That is the default, unless `clones` is False.
    prior : "wide", "paper" or dict
        A dict gives any of "alpha", "lambda" and "range" a fixed value or (low, high) bounds.
    average : {"posterior", "prior"}
        What the values are averaged over. The prior is the paper's fast mode, and fits nothing.
    standard_errors : bool
        Add standard errors and 95% intervals, from a jackknife over 20 runs of loci.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    LocalDiff
        The values at the sites. Its `surface` makes the map, and `test_stationarity` tests it.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> diff = ggv.local_diff(plants, pool=1500, clones=True)
    >>> diff.surface(resolution=500).to_file("local_diff.tif")
    """
    with resources(**compute):
        sampling = Sampling.of(
            as_samples(samples), clones, either(sites=sites, by=by), None, relatives
        )
        site_data = site_data_from_samples(sampling, similarity, polygons, pool, most=np.inf)
        return analyse(site_data, distance, neighbours, prior, average, standard_errors)


def local_diff_from_frequencies(
    frequencies: MatrixLike,
    positions: PlacesLike,
    *,
    individuals: CountsLike | None = None,
    ploidy: int = 2,
    distance: float | None = None,
    neighbours: int = 8,
    similarity: SimilarityName = "correlation",
    prior: PriorLike = "wide",
    average: Average = "posterior",
    standard_errors: bool = False,
    **compute: Unpack[Compute],
) -> LocalDiff:
    """Run `local_diff` on allele frequencies.

    Parameters
    ----------
    frequencies : DataFrame or array
        A row for each site, matched by label if it has labels. Columns labelled (locus, allele), or
        "locus.allele" and adding up to 1, are a locus's alleles; otherwise each is one allele of a
        locus that has two. NaN marks a locus that is untyped at a site.
    positions : GeoDataFrame of points, or (x, y) rows on a local plane
        Named by a column id, name, site or population, or else by the index.
    individuals : int, a number for each site, or a column of `positions`, optional
        Sample sizes. Unequal ones are allowed for, and F_ST and the test need them.
    ploidy : int
        Gene copies of an individual; 1 for the frequencies of dominant bands.
    distance, neighbours : optional
        How far away the fictive neighbours are, and how many, as for `local_diff`.
    similarity : {"correlation", "fst"}
        The correlation of allele frequencies, or one minus Hudson's F_ST.
    prior, average : optional
        The prior of the correlogram, and what values are averaged over, as for `local_diff`.
    standard_errors : bool
        Add standard errors and 95% intervals, from a jackknife over loci.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    LocalDiff
        The values at the sites, as from `local_diff`.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> import numpy as np
    >>> positions = [(100 * x, 100 * y) for x in range(4) for y in range(4)]
    >>> drift = np.random.default_rng(1).normal(0, 0.02, (16, 50)).cumsum(axis=0)
    >>> diff = ggv.local_diff_from_frequencies(0.5 + drift, positions, individuals=20)
    >>> len(diff.sites)
    16
    """
    with resources(**compute):
        site_data = site_data_from_frequencies(
            frequencies, positions, similarity, individuals, ploidy
        )
        return analyse(site_data, distance, neighbours, prior, average, standard_errors)


def local_diff_from_matrix(
    matrix: MatrixLike,
    positions: PlacesLike,
    *,
    n_loci: int,
    kind: MatrixKind = "similarity",
    individuals: CountsLike | None = None,
    ploidy: int = 2,
    distance: float | None = None,
    neighbours: int = 8,
    prior: PriorLike = "wide",
    average: Average = "posterior",
    **compute: Unpack[Compute],
) -> LocalDiff:
    """Run `local_diff` on a symmetric matrix, which need not be positive definite.

    Parameters
    ----------
    matrix : DataFrame or array
        A row and a column for each site, matched by label if it has labels.
    positions : GeoDataFrame of points, or (x, y) rows on a local plane
        Where the sites are.
    n_loci : int
        How many loci the matrix comes from, which sets how narrow the posterior is.
    kind : {"similarity", "correlation", "dissimilarity", "fst"}
        Correlations, or covariances, are standardised as in the paper's Appendix A. The others
        are kriged as they are, and the values are in their units.
    individuals, ploidy
        The sampling, which only the test of stationarity needs.
    distance, neighbours : optional
        How far away the fictive neighbours are, and how many, as for `local_diff`.
    prior, average : optional
        The prior of the correlogram, and what values are averaged over, as for `local_diff`.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    LocalDiff
        The values at the sites, as from `local_diff`.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> fst = ggv.pairwise_fst(plants, pool=3000, clones=True)
    >>> diff = ggv.local_diff_from_matrix(fst.matrix, fst.sites, kind="fst", n_loci=40)
    >>> len(diff.sites) == len(fst.sites)
    True
    """
    with resources(**compute):
        site_data = site_data_from_matrix(matrix, positions, kind, n_loci, individuals, ploidy)
        return analyse(site_data, distance, neighbours, prior, average, False)


def analyse(
    site_data: SiteData,
    distance: Any,
    neighbours: int,
    option: Any,
    average: str,
    errors: bool,
    warn_of_no_isolation: bool = True,
) -> LocalDiff:
    """Fit the correlogram, and krige the values at the sites."""
    xy, similarity = site_data.xy, site_data.similarity
    distance = round_number(diameter(xy) / 50) if distance is None else distance
    layout = Layout.around(
        xy, check_positive("distance", distance), check_integer("neighbours", neighbours, 2)
    )
    prior = Prior.chosen(option, layout.distances, similarity.matrix)
    check_choice("average", average, words(Average))
    if warn_of_no_isolation:
        _check_isolation(site_data)
    if average == "prior":
        posterior = Posterior.without_data(prior)
    else:
        posterior = fit_posterior(layout.distances, similarity.matrix, site_data.n_loci, prior)
        unit = site_data.provenance.unit
        _check_edges(posterior, similarity.is_correlation, unit, option == "wide")
    averager = Averager(layout, similarity, posterior)
    names = ("local_diff", "smoothed", "semivariance")
    columns = dict(zip(names, averager.site_rows(), strict=True))
    jackknife = Jackknife.of(site_data, layout, posterior) if errors else None
    if jackknife is not None:
        _, relative_error, *errors_of_surface = jackknife.surface_errors(xy)
        spreads = [jackknife.site_errors(), *errors_of_surface]
        for name, error in zip(names, spreads, strict=True):
            reach = jackknife.half_width * error
            limits = {"se": error, "low": columns[name] - reach, "high": columns[name] + reach}
            columns |= {f"{name}_{suffix}": values for suffix, values in limits.items()}
    columns["relative"] = averager.at_sites[1]
    if jackknife is not None:
        columns["relative_se"] = relative_error
    options = {
        "distance": float(distance),
        "neighbours": len(layout.offsets),
        "prior": option if isinstance(option, str) else prior.bounds,
        "average": average,
        "standard_errors": bool(errors),
    }
    return LocalDiff(
        _provenance=site_data.provenance,
        _options=options | site_data.options,
        _table=site_data.layer(**columns),
        _site_data=site_data,
        _averager=averager,
        _jackknife=jackknife,
    )


def _check_isolation(site_data: SiteData) -> None:
    # The seed is fixed so that the same data always get the same warning. It is given only where
    # no other seed could find the opposite.
    genetic, apart = comparable(site_data, log=True, centred=True)
    if mantel(genetic, apart, 199, np.random.default_rng(0)).p_value > 0.15:
        warn(NO_ISOLATION)


def _check_edges(posterior: Posterior, is_correlation: bool, unit: str, wide: bool) -> None:
    """Warn of a prior that holds the posterior back. α cannot pass 1, and F_ST needs no nugget."""
    bounds = {k: [float(f"{b:.3g}") for b in both] for k, both in posterior.prior.bounds.items()}
    natural = [("alpha", "upper")] * (bounds["alpha"][1] == 1)
    natural += [("lambda", "lower")] * (not is_correlation and bounds["lambda"][0] <= 1e-4)
    if wide:
        # These bounds are the limits of what the sites can tell, and no choice of the user's.
        natural += [("alpha", "lower"), ("range", "lower"), ("range", "upper")]
    edges = [
        f"{name} at its {side} bound of {bounds[name][side == 'upper']:,.7g}"
        + (f" {unit}" if name == "range" else "")
        for name, side in posterior.edges()
        if (name, side) not in natural
    ]
    if edges:
        warn(
            "LocalDiff's fit reached a limit: the posterior sits on the edge of its prior, with "
            f"{' and '.join(edges)}. See whether "
            "the map changes with other bounds in `prior=`."
        )
