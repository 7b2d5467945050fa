"""Stationary data sets like the user's: the same sites, sample sizes, gaps and kind of marker.

A null data set comes from a null landscape: a lattice with one migration rate. What the data do not
tell (how far the habitat reaches, where demes begin, the exact rate) differs between landscapes, so
that it counts as chance and is not mistaken for a departure from stationarity.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

from geogenvar.base.arrays import Floats, Ints, kernel, ratio
from geogenvar.base.errors import InputError, check_positive, warn
from geogenvar.base.runtime import map_tasks, report_progress, require_memory
from geogenvar.genetics.site_frequencies import Pooled, Tabled
from geogenvar.genetics.site_similarity import Similarity, SimilarityEstimator
from geogenvar.genotypes.genotypes import AlleleCounts
from geogenvar.localdiff.site_data import SiteData
from geogenvar.pairs.separation import straight_distances
from geogenvar.simulation.lattice import MAX_DEMES, Lattice, default_spacing, lies_on_grid
from geogenvar.simulation.markers import Markers, simulate_loci
from geogenvar.space.extent import diameter, nearest_distances

LANDSCAPES = 20
PAPER_RATES = (1.0, 20.0)
FITTED_RATES = (0.1, 200.0)
# Without a habitat, it reaches beyond the sites' hull by up to this share of their extent.
MAX_MARGIN = 0.25
# Landscapes differ in their fitted rate by about this share.
RATE_SPREAD = 0.15
# Populations get demes of their own, as far as this many allow.
_POPULATION_DEMES = 400
_PILOT_LOCI, _PILOT_SETS, _PILOT_ROUNDS = 300, 3, 5
_EVENTS_PER_TASK = 3e8
LABEL = "Null data sets"


class Design(NamedTuple):
    """How the user sampled, and what."""

    copies: Ints  # (sites, loci): typed gene copies
    ploidy: Ints  # (sites,)
    inbreeding: float
    markers: Markers  # The first loci; the others do not vary.
    estimator: SimilarityEstimator
    scale: float

    @classmethod
    def of(cls, site_data: SiteData, n_loci: int, rng: np.random.Generator) -> "Design":
        """Imitate the data's loci, or `n_loci` drawn from them."""
        data, estimator, sizes = site_data.frequencies, site_data.estimator, site_data.sizes
        assert estimator is not None and sizes is not None
        gene_copies = sizes * site_data.ploidy
        what = f"Simulating {gene_copies.sum():,} gene copies at {n_loci:,} loci"
        needed = n_loci * (20.0 * gene_copies.sum() + 100.0 * len(sizes))
        require_memory(needed, what, "Simulate fewer with `null_loci=`")
        if data is None:
            copies, markers = np.repeat(gene_copies[:, None], n_loci, 1), Markers.snps(n_loci)
            return cls(
                copies, site_data.ploidy, 0.0, markers, estimator, site_data.similarity.scale
            )
        wanted = np.ones(data.n_loci, bool)
        if n_loci < site_data.n_loci:
            wanted = rng.permutation(data.n_loci) < n_loci
        runs = [(run, wanted[run]) for run in data.runs(slice(None))]
        copies, alleles, minor, diversity = (
            np.concatenate(parts, axis=-1)
            for parts in zip(*map_tasks(_describe, data, runs), strict=True)
        )
        order = np.argsort(alleles < 2, kind="stable")
        markers = Markers(minor, np.where(alleles > 2, diversity, 0)).take(alleles > 1)
        inbreeding = data.inbreeding() if isinstance(data, Pooled) else 0.0
        copies, scale = copies[:, order], site_data.similarity.scale
        return cls(copies, site_data.ploidy, inbreeding, markers, estimator, scale)

    @property
    def sampled(self) -> Ints:
        """The gene copies to simulate at each site."""
        return self.copies.max(axis=1)

    def pilot(self, rng: np.random.Generator) -> "Design":
        """The same with a few hundred loci, enough to show what a migration rate does."""
        loci = np.resize(rng.permutation(self.copies.shape[1]), _PILOT_LOCI)
        loci = np.sort(np.append(loci, 0))
        markers = self.markers.take(loci[loci < len(self.markers.minor)])
        return self._replace(copies=self.copies[:, loci], markers=markers)


class NullLandscape(NamedTuple):
    """One stationary landscape, and how many data sets to draw from it."""

    lattice: Lattice
    migration: float
    sets: int
    seed: int


def lattices(
    site_data: SiteData,
    area: shapely.Geometry | None,
    is_habitat: bool,
    spacing: float | None,
    count: int,
    rng: np.random.Generator,
) -> list[Lattice]:
    """A lattice for each landscape. Unless `area` is the habitat, their margins rise from none.

    Sites along a strip do not show that the habitat is one, so landscapes also differ in how round
    they are: from the sites' hull to the circle around it.
    """
    xy, extent, laid = site_data.xy, diameter(site_data.xy), []
    evenly = (np.arange(count) + 0.5) / count
    margins = MAX_MARGIN * extent * evenly**2
    for margin, roundness in zip(margins, rng.permutation(evenly), strict=True):
        if area is None:
            step = spacing or default_spacing(xy, None)
            laid.append(Lattice.over(xy, None, step, 2 * margin / step * rng.random(2)))
            continue
        shape = area if is_habitat else _rounded(area, roundness).buffer(margin)
        step = spacing or _spacing(site_data, area, shape)
        laid.append(Lattice.over(xy, shape, step, rng.random(2)))
    return laid


def migration_rates(
    option: Any, laid: list[Lattice], site_data: SiteData, design: Design, rng: np.random.Generator
) -> Floats:
    """4Nm in each landscape: fitted (None), the "paper"'s range, one number, or a range."""
    evenly = (rng.permutation(len(laid)) + 0.5) / len(laid)
    if option is None:
        return _fitted(laid, site_data, design, rng) * np.exp(
            RATE_SPREAD * 12**0.5 * (evenly - 0.5)
        )
    low, high = migration_range(option)
    return low + (high - low) * evenly


def migration_range(option: Any) -> tuple[float, float]:
    """The bounds that a `migration` option other than None stands for."""
    if isinstance(option, str) and option == "paper":
        return PAPER_RATES
    bounds = list(option) if isinstance(option, list | tuple | np.ndarray) else [option]
    if isinstance(option, str) or len(bounds) not in (1, 2):
        raise InputError(
            f"`migration=` cannot be {option!r}. Give paper, a 4Nm, or the lowest and the highest."
        )
    rates = [check_positive("migration", bound) for bound in bounds]
    return min(rates), max(rates)


def measure_landscapes(
    measure: Callable[[Similarity], Any], design: Design, landscapes: list[NullLandscape]
) -> list[list[Any]]:
    """Simulate every landscape's data sets, and measure each."""
    job, copies = (measure, design), int(design.sampled.sum())
    events = max(w.lattice.demography(w.migration).events(copies) for w in landscapes)
    kriging = 2 * len(design.copies) ** 3  # In about the time of as many events.
    if events * design.markers.genealogies(landscapes[0].sets) + kriging <= _EVENTS_PER_TASK:
        return map_tasks(_measure_landscape, job, landscapes, LABEL)
    # A landscape would be too long a task, so its loci and data sets are spread out instead.
    measured: list[list[Any]] = []
    for landscape in landscapes:
        report_progress(LABEL, len(measured), len(landscapes))
        measured.append(_measure_landscape(job, landscape))
    report_progress(LABEL, len(landscapes), len(landscapes))
    return measured


def _measure_landscape(
    job: tuple[Callable[[Similarity], Any], Design], landscape: NullLandscape
) -> list[Any]:
    design, lattice, rng = job[1], landscape.lattice, np.random.default_rng(landscape.seed)
    homes = np.repeat(lattice.of_site, design.sampled)
    demography = lattice.demography(landscape.migration)
    sets = simulate_loci(demography, homes, design.markers, rng, sets=landscape.sets)
    seeds = rng.integers(2**63, size=len(sets)).tolist()
    return map_tasks(_measure_set, job, list(zip(sets, seeds, strict=True)))


def _measure_set(job: tuple[Callable[[Similarity], Any], Design], task: tuple[Ints, int]) -> Any:
    (measure, design), (alleles, seed) = job, task
    fixed = np.zeros((design.copies.shape[1] - len(alleles), alleles.shape[1]), np.uint8)
    alleles = np.vstack([alleles, fixed])
    locus = np.repeat(np.arange(len(alleles)), alleles.max(axis=1).astype(int) + 1)
    first, sampled = np.searchsorted(locus, np.arange(len(alleles))), design.sampled
    counts = np.zeros((len(sampled), len(locus)))
    sampling = (np.cumsum(sampled) - sampled, design.copies, design.ploidy, design.inbreeding)
    _count(alleles, first, *sampling, counts, np.random.default_rng(seed))
    data, estimator = Tabled(AlleleCounts(counts, design.copies * 1.0, locus)), design.estimator
    try:
        similarity = estimator.finish(estimator.sums(data), estimator.noise(data), design.scale)
    except InputError:  # By chance some site does not vary, which the observed ones all do.
        return None
    return measure(similarity)


@kernel
def _count(
    alleles: Ints,
    first: Ints,
    starts: Ints,
    copies: Ints,
    ploidy: Ints,
    inbreeding: float,
    counts: Floats,
    rng: np.random.Generator,
) -> None:
    """Count as many copies as were typed. An inbred individual repeats its first."""
    for site in range(len(copies)):
        for locus in range(len(alleles)):
            for head in range(0, copies[site, locus], ploidy[site]):
                inbred = inbreeding > 0 and rng.random() < inbreeding
                for copy in range(head, min(head + ploidy[site], copies[site, locus])):
                    allele = alleles[locus, starts[site] + (head if inbred else copy)]
                    counts[site, first[locus] + allele] += 1


def _describe(data: Any, task: tuple[slice, Any]) -> tuple[Ints, Ints, Floats, Floats]:
    """Each wanted locus's copies by site, its alleles, its rarest's frequency and its diversity."""
    run, wanted = task
    counts, copies, locus = data.counts(run)
    shares = ratio(counts.sum(axis=0), copies.sum(axis=0)[locus])
    alleles, minor = np.bincount(locus, minlength=len(wanted)), np.ones(len(wanted))
    np.minimum.at(minor, locus, shares)
    diversity = 1 - np.bincount(locus, shares**2, len(wanted))
    kept = wanted & (alleles > 0)
    return copies[:, kept].astype(np.int32), alleles[kept], minor[kept], diversity[kept]


def _rounded(area: shapely.Geometry, share: float) -> shapely.Geometry:
    """The hull of an area and a disc that has a share of the radius of the circle around it."""
    centre = shapely.minimum_bounding_circle(area).centroid
    return area.union(centre.buffer(share * shapely.minimum_bounding_radius(area))).convex_hull


def _spacing(site_data: SiteData, area: shapely.Geometry, widened: shapely.Geometry) -> float:
    xy, sizes = site_data.xy, site_data.sizes
    step = default_spacing(xy, area)
    if lies_on_grid(xy, step) and widened.area / step**2 <= MAX_DEMES / 2:
        return step
    step = default_spacing(xy, widened)
    if sizes is None or np.median(sizes) < 2:
        return step
    finest = (widened.area / _POPULATION_DEMES) ** 0.5
    return float(min(step, max(finest, np.median(nearest_distances(xy)) / 2**0.5)))


class _Slope(NamedTuple):
    """The regression of a matrix on the distance between sites, or its log in two dimensions.

    If `near`, near pairs weigh most: the map shows them, and the habitat affects them least.
    """

    weights: Floats

    @classmethod
    def on(cls, xy: Floats, lattice: Lattice, *, near: bool) -> "_Slope":
        apart = straight_distances(xy, xy) + lattice.spacing / 2
        is_flat = len(lattice.links) >= len(lattice.xy)
        weights = apart ** -(3.0 if is_flat else 1.0) if near else np.ones_like(apart)
        np.fill_diagonal(weights, 0)
        apart = np.log(apart) if is_flat else apart
        apart -= np.average(apart, weights=weights)
        return cls(weights * apart / (weights * apart**2).sum())

    def of(self, similarity: Similarity) -> float:
        return float((self.weights * similarity.dissimilarity).sum())


def _fitted(
    laid: list[Lattice], site_data: SiteData, design: Design, rng: np.random.Generator
) -> Floats:
    """The rate at which each lattice gives the observed slope of dissimilarity on distance.

    It is found by simulation for one lattice, and carried to the others through their resistances.
    """
    middle = laid[len(laid) // 2]
    slope = _Slope.on(site_data.xy, middle, near=True)
    if slope.of(site_data.similarity) <= 0:  # With few loci, near pairs alone may not show it.
        slope = _Slope.on(site_data.xy, middle, near=False)
    target, pilot = slope.of(site_data.similarity), design.pilot(rng)
    if target <= 0:
        raise InputError(
            "Differentiation does not rise with distance, so there is no isolation by distance to "
            "fit a migration rate to. To test anyway, give one with `migration=`."
        )
    rate, elasticity, before = 4.0, 0.9, None
    for done in range(_PILOT_ROUNDS):
        report_progress("Fitting migration", done, _PILOT_ROUNDS)
        landscape = NullLandscape(middle, rate, _PILOT_SETS, int(rng.integers(2**63)))
        slopes = [
            value for value in _measure_landscape((slope.of, pilot), landscape) if value is not None
        ]
        gap = np.log(max(np.mean(slopes or [target]), target / 20) / target)
        if before is not None and abs(np.log(rate / before[0])) > 0.5:
            elasticity = np.clip((before[1] - gap) / np.log(rate / before[0]), 0.3, 1)
        before, rate = (rate, gap), float(np.clip(rate * np.exp(gap / elasticity), *FITTED_RATES))
        if abs(np.log(rate / before[0])) < 0.3:
            break
    report_progress("Fitting migration", _PILOT_ROUNDS, _PILOT_ROUNDS)
    if rate in FITTED_RATES:
        warn(
            f"Isolation by distance is {'weaker' if rate > 1 else 'stronger'} than the null can "
            f"imitate, so its 4Nm stops at {rate:g}. Read the test with caution."
        )
    steepness = np.array([(slope.weights * lattice.resistances()).sum() for lattice in laid])
    return rate * np.clip(steepness / steepness[len(laid) // 2], 0.25, 4)
