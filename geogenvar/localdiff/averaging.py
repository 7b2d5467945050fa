"""Average kriged values over the posterior, and find their standard errors over loci."""

import itertools
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.base.errors import InputError
from geogenvar.base.runtime import map_tasks, require_memory, sum_tasks
from geogenvar.genetics.site_similarity import Similarity
from geogenvar.localdiff.kriging import Kriging, Layout, uniform_map
from geogenvar.localdiff.posterior import Parameters, Posterior, fit_posterior
from geogenvar.localdiff.site_data import SiteData
from geogenvar.space.extent import diameter
from geogenvar.space.networks import spanning_tree

# Averages over the posterior are refined until they change by less than this share.
SITE_TOLERANCE = 1e-5
SURFACE_TOLERANCE = (1e-3, 1e-2)  # Of its two rows.
JACKKNIFE_GROUPS = 20
# A cell is left blank if the sites tell less than this share of what they do at a typical site.
LEAST_INFORMED = 0.1
_DEGREES = (1, 2, 4, 6)
_POINTS_PER_TASK = 4000
# Nodes × points × sites.
_EXACT_UP_TO = 2e7
_ANCHORS = 600
_PROBES = 12
# With more sites each node is costly, and their values are refined only to a thousandth.
_MANY_SITES = 100
# A mean differs from the value at the centre by about the square of the posterior's width.
_NARROW = 0.02

Nodes = list[tuple[float, Parameters]]


class Averager:
    """Averages kriged values over the posterior, with as few correlograms as that takes."""

    def __init__(self, layout: Layout, similarity: Similarity, posterior: Posterior) -> None:
        self.layout = layout
        self.similarity = similarity
        self.posterior = posterior
        self._probed: dict[int, tuple[Nodes, Floats]] = {}

    def site_rows(self) -> Floats:
        """The rows of `Kriging.at_sites`."""
        own = SITE_TOLERANCE * (100 if len(self.layout.xy) > _MANY_SITES else 1)
        nodes = self._nodes(slice(0, 3), (own, *SURFACE_TOLERANCE))
        return self._averaged(nodes, "Site values", Kriging.at_sites)

    def surface(self, points: Floats) -> Floats:
        """The two rows of `Kriging.surface`, at any points."""
        nodes = self._nodes(slice(1, 3), SURFACE_TOLERANCE)
        work = len(nodes) * len(points) * len(self.layout.xy)
        if work <= _EXACT_UP_TO or len(nodes) < 3 or len(points) < 2 * _ANCHORS:
            return self._averaged(nodes, "Surface", Kriging.surface, points)
        # The mean over the posterior is close to the value at its centre. What it adds is smooth,
        # so that is computed at some points and carried to the others.
        anchors = _spread_out(points, _ANCHORS)
        exact = self._averaged(nodes, "Surface", Kriging.surface, points[anchors])
        return _carried(exact, self._central.surface(points), points, anchors)

    def _averaged(self, nodes: Nodes, label: str, function: Any, *arguments: Any) -> Floats:
        if nodes == [(1.0, self.posterior.centre)]:
            return function(self._central, *arguments)
        tasks = [(*node, *arguments) for node in nodes]
        return sum_tasks(_weighted, self._job(function), tasks, label)

    @cached_property
    def _central(self) -> Kriging:
        return Kriging(self.layout, self.similarity, self.posterior.centre)

    def ratio_map(self, points: Floats) -> Floats:
        """The three rows of `Kriging.ratio_map`. A ratio hardly depends on the correlogram used."""
        return self._central.ratio_map(points)

    @cached_property
    def at_sites(self) -> Floats:
        """`ratio_map` where the sites are."""
        return self.ratio_map(self.layout.xy)

    def informed(self, points: Floats, information: Floats) -> Flags:
        """Where the sites tell enough for a cell to have a value.

        With a long range, kriging reaches far into land that nobody sampled. So a cell must also be
        about as near to a site as the sites are to each other.
        """
        from scipy.spatial import KDTree

        xy = np.unique(self.layout.xy, axis=0)
        reach = max(1.5 * np.quantile(spanning_tree(xy).data, 0.9), diameter(xy) / 10)
        near = KDTree(xy).query(points)[0] <= reach
        return near & (information > LEAST_INFORMED * np.median(self.at_sites[2]))

    def uniform(self) -> tuple[float, float]:
        """The map's value on a uniform landscape, and its change for each unit of R."""
        return uniform_map(self.layout, self.similarity, self.posterior.centre)

    def _nodes(self, rows: slice, tolerance: Any) -> Nodes:
        if self.posterior.nodes is not None:
            return self.posterior.nodes
        if len(self.layout.xy) > _MANY_SITES and self.posterior.width < _NARROW:
            return self.posterior.condensed(1)
        for degree, finer in itertools.pairwise(_DEGREES):
            rough, better = self._probe(degree)[1][rows], self._probe(finer)[1][rows]
            allowed = np.multiply(tolerance, np.abs(better).mean(axis=1))
            if (np.abs(rough - better).max(axis=1) <= allowed).all():
                return self._probe(degree)[0]
        return self._probe(_DEGREES[-1])[0]

    def _probe(self, degree: int) -> tuple[Nodes, Floats]:
        if degree not in self._probed:
            nodes = self.posterior.condensed(degree)
            self._probed[degree] = nodes, sum_tasks(_weighted, self._job(_at_a_few_sites), nodes)
        return self._probed[degree]

    def _job(self, function: Callable[..., Floats]) -> tuple:
        return function, self.layout, self.similarity


class Jackknife(NamedTuple):
    """The analysis repeated without each of some runs of loci, the correlogram refitted each time.

    Runs of neighbouring loci, unlike single ones, stay nearly independent under linkage.
    """

    layout: Layout
    fits: Sequence[tuple[Similarity, Nodes]]
    inflation: float  # Of the variance, by linkage between the runs.

    @classmethod
    def of(cls, site_data: SiteData, layout: Layout, posterior: Posterior) -> "Jackknife":
        """Leave out each twentieth of the loci, or each locus if there are fewer."""
        data, estimator = site_data.frequencies, site_data.estimator
        assert data is not None and estimator is not None
        if site_data.n_loci < 4:
            raise InputError("`standard_errors=True` needs at least four loci. Leave it out.")
        groups = min(JACKKNIFE_GROUPS, data.n_loci)
        what = f"Resampling the loci of {len(layout.xy):,} sites"
        require_memory((groups + 16) * layout.distances.nbytes, what, "Pool them with `pool=`")
        edges = np.linspace(0, data.n_loci, groups + 1).round().astype(int).tolist()
        shared = (site_data, layout, posterior, estimator.sums(data), estimator.noise(data))
        runs = list(map(slice, edges[:-1], edges[1:]))
        fits = map_tasks(_refit, shared, runs, "Resampling loci")
        return cls(layout, fits, site_data.inflation(np.array(edges[:-1])))

    def site_errors(self) -> Floats:
        """The standard error of the paper's value at each site."""
        tasks = [(fit, Kriging.site_values) for fit in range(len(self.fits))]
        return self._spread(map_tasks(_without, self, tasks))

    def surface_errors(self, points: Floats) -> Floats:
        """The standard errors of the map, of R, and of the two rows of `Kriging.surface`."""
        count = len(self.fits)
        tasks = [(fit, _every_band, part) for part in _parts(points) for fit in range(count)]
        values = map_tasks(_without, self, tasks, "Standard errors")
        return np.hstack([self._spread(values[i : i + count]) for i in range(0, len(tasks), count)])

    @property
    def half_width(self) -> float:
        """How many standard errors a 95% interval reaches to either side."""
        from scipy.special import stdtrit

        return float(stdtrit(len(self.fits) - 1, 0.975))

    def _spread(self, values: Sequence[Floats]) -> Floats:
        return np.sqrt((len(values) - 1) * self.inflation) * np.std(values, axis=0)


def _every_band(kriging: Kriging, points: Floats) -> Floats:
    return np.vstack([kriging.ratio_map(points)[:2], kriging.surface(points)])


def _refit(shared: tuple, loci: slice) -> tuple[Similarity, Nodes]:
    site_data, layout, posterior, sums, noise = shared
    data, estimator = site_data.frequencies, site_data.estimator
    similarity = estimator.finish(
        sums - estimator.sums(data, loci), noise, site_data.similarity.scale
    )
    if posterior.nodes is not None:
        return similarity, posterior.nodes
    n_loci = max(2, site_data.n_loci - (loci.stop - loci.start))
    refitted = fit_posterior(layout.distances, similarity.matrix, n_loci, posterior.prior)
    return similarity, refitted.condensed(1)


def _without(jackknife: Jackknife, task: tuple) -> Any:
    fit, function, *arguments = task
    similarity, nodes = jackknife.fits[fit]
    job = (function, jackknife.layout, similarity)
    return sum(_weighted(job, (*node, *arguments)) for node in nodes)


def _spread_out(points: Floats, count: int) -> Ints:
    """About `count` of the points, one from each square of a grid."""
    extent = np.ptp(points, axis=0)
    side = max(np.sqrt(extent.prod() / count), extent.max() / count)
    squares = np.floor((points - points.min(axis=0)) / side)
    return np.unique(squares, axis=0, return_index=True)[1]


def _carried(exact: Floats, guides: Floats, points: Floats, anchors: Ints) -> Floats:
    """Rows known at the anchors, from their regression on `guides` and the nearest residuals."""
    from scipy.spatial import KDTree

    scores = (guides - guides.mean(axis=1, keepdims=True)) / (
        guides.std(axis=1, keepdims=True) + 1e-300
    )
    design = np.vstack([np.ones(len(points)), scores]).T
    fitted = design @ np.linalg.lstsq(design[anchors], exact.T)[0]
    distance, near = KDTree(points[anchors]).query(points, 6)
    # The weights fall to zero at the farthest anchor, so the result has no steps.
    weights = (
        1 / np.maximum(distance, 1e-9 * distance.max())
        - 1 / distance[:, -1:]
        + 1e-12 / distance.max()
    ) ** 2
    residuals = np.einsum("pk,pkr->pr", weights, (exact.T - fitted[anchors])[near])
    return (fitted + residuals / weights.sum(axis=1, keepdims=True)).T


def _parts(points: Floats) -> list[Floats]:
    return np.array_split(points, max(1, -(-len(points) // _POINTS_PER_TASK)))


def _weighted(job: tuple, task: tuple) -> Floats:
    (function, layout, similarity), (weight, parameters, *arguments) = job, task
    return weight * function(Kriging(layout, similarity, parameters), *arguments)


def _at_a_few_sites(kriging: Kriging) -> Floats:
    return kriging.at_a_few_sites(slice(None, None, -(-len(kriging.model) // _PROBES)))
