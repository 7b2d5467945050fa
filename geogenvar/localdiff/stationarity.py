"""Test whether a map of local differentiation could have come from a uniform landscape."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats, Ints, ratio
from geogenvar.base.errors import InputError, check_finite, check_integer, check_positive, warn
from geogenvar.base.runtime import map_tasks, require_memory
from geogenvar.base.seeds import seeded
from geogenvar.genetics.site_similarity import Similarity
from geogenvar.inference.significance import tail_probability
from geogenvar.localdiff import null
from geogenvar.localdiff.averaging import LEAST_INFORMED, Averager
from geogenvar.localdiff.kriging import Kriging, Layout
from geogenvar.localdiff.site_data import SiteData
from geogenvar.localdiff.surface import MappedCells
from geogenvar.simulation.habitat import habitat_shape

MIN_REPLICATES = 19
MAX_LOCI = 20_000
TEST_STATISTICS = ("coefficient_of_variation", "distance_correlation", "peak")
# Data sets that share a landscape share its genealogies, so they must not be too many.
_MOST_SETS = 5
# Which of a site's nearest, itself being 0, form its quartets.
_RANKS = ([0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [0, 1, 4, 5], [0, 4, 1, 5], [0, 5, 2, 4])


class Outcome(NamedTuple):
    """The numbers of a test."""

    observed: Floats  # The three TEST_STATISTICS.
    null: pd.DataFrame  # A row for each replicate: its landscape, 4Nm and TEST_STATISTICS.
    z: Floats  # At each cell; NaN where the sites tell too little.
    landscapes: list[null.NullLandscape]
    copies: Ints  # Simulated at each site.
    options: dict[str, Any]

    @property
    def p_values(self) -> Floats:
        """Of each statistic on its own."""
        return tail_probability(self.observed, self.null[list(TEST_STATISTICS)].to_numpy(), "high")

    @property
    def cell_p_values(self) -> Floats:
        """The chance that a stationary map departs as far anywhere as each cell does."""
        return tail_probability(np.abs(self.z), self.null[["peak"]].to_numpy(), "high")


class _Measure(NamedTuple):
    """The paper's two statistics, each cell's ratio less their median, and the quartets' noise."""

    kriging: Kriging
    contrasts: Floats
    expected: Floats
    informed: Flags  # The points that are kept.
    quartets: Ints

    @classmethod
    def prepared(cls, averager: Averager, points: Floats) -> "_Measure":
        layout, model = averager.layout, (averager.similarity, averager.posterior.centre)
        # Four neighbours give nearly the same map as more, in a fraction of the time.
        few = Layout.around(layout.xy, float(np.hypot(*layout.offsets[0])), 4)
        kriging, contrasts = Kriging(layout, *model), Kriging(few, *model).contrasts(points)
        # With a range far below the cells' side it is 0 nearly everywhere, and so is the map.
        expected = kriging.expected_semivariance(contrasts) + 1e-20
        informed = expected > LEAST_INFORMED * np.quantile(expected, 0.9)
        return cls(
            kriging, contrasts[:, informed], expected[informed], informed, _quartets(layout.xy)
        )

    def of(self, similarity: Similarity) -> Floats:
        kriging = self.kriging.of(similarity.evened())
        values = kriging.site_values()
        cells = kriging.excess_semivariance(self.contrasts) / self.expected
        variation = values.std(ddof=1) / abs(values.mean())
        dependence = distance_correlation(values, kriging.layout.distances)
        (a, b, c, d), alike = self.quartets, kriging.similarity.matrix
        contrasts = alike[a, c] - alike[a, d] - alike[b, c] + alike[b, d]
        return np.concatenate([[variation, dependence], cells - np.median(cells), contrasts])


def _quartets(xy: Floats) -> Ints:
    """Fours of near sites, shaped (4, quartets): two, whose difference meets that of two more."""
    from scipy.spatial import KDTree

    near = KDTree(xy).query(xy, min(len(xy), 6))[1]
    return np.hstack([near[:, ranks].T for ranks in _RANKS if max(ranks) < len(xy)])


def _roughness(contrasts: Floats) -> Floats:
    """The noise between near sites in the data, then in each null set, over the null's; at least 1.

    Cousins, long shared haplotypes and the history of single sites add noise that a lattice of
    independent loci lacks. A barrier touches few quartets, so it adds little.
    """
    noise = np.abs(contrasts - contrasts[1:].mean(axis=0)).mean(axis=1)
    return np.fmax(1, ratio(noise, noise[1:].mean()))


def distance_correlation(values: Floats, distances: Floats) -> float:
    """Székely's dependence between values and the positions that are this far apart."""
    a, b = (
        matrix - matrix.mean(axis=0) - matrix.mean(axis=1)[:, None] + matrix.mean()
        for matrix in (np.abs(np.subtract.outer(values, values)), distances)
    )
    spread = np.sqrt((a * a).sum() * (b * b).sum())
    return float(np.sqrt(max(0, (a * b).sum()) / spread)) if spread else 0.0


def simulate_test(
    site_data: SiteData,
    averager: Averager,
    cells: MappedCells,
    *,
    replicates: int,
    seed: int | None,
    migration: Any,
    habitat: Any,
    spacing: float | None,
    null_loci: int | None,
    level: float,
) -> Outcome:
    """Measure the data and each null data set alike, with the weights of one correlogram."""
    replicates = check_integer("replicates", replicates, MIN_REPLICATES)
    spacing = None if spacing is None else check_positive("spacing", spacing)
    if not 0 < check_finite("level", level) < 1:
        raise InputError(f"`level=` must lie between 0 and 1, not {level!r}.")
    if 2 / (replicates + 1) > level:
        warn(
            f"With {replicates} replicates the corrected p-value cannot fall to {level:g}. Give "
            f"`replicates={int(np.ceil(2 / level)) - 1}` or more."
        )
    if migration is not None:
        migration = null.migration_range(migration)
    what = f"Keeping {replicates:,} null maps of {len(cells.points):,} cells"
    needed = (32.0 * replicates + 56.0 * len(site_data.xy)) * len(cells.points)
    require_memory(needed, what, "Use a coarser `resolution=`")
    n_loci = _loci_to_simulate(site_data, null_loci)
    seed, rng = seeded(seed)
    design = null.Design.of(site_data, n_loci, rng)
    if not len(design.markers.minor):
        raise InputError("None of the loci drawn varies. Give a larger `null_loci=`.")
    area = habitat_shape(habitat, site_data.xy, site_data.provenance.crs, site_data.own_crs)
    count = max(min(null.LANDSCAPES, replicates), -(-replicates // _MOST_SETS))
    laid = null.lattices(site_data, area, habitat is not None, spacing, count, rng)
    rates = null.migration_rates(migration, laid, site_data, design, rng)
    sets = np.bincount(np.arange(replicates) % count).tolist()
    landscapes = list(
        map(null.NullLandscape, laid, rates.tolist(), sets, rng.integers(2**63, size=count))
    )
    # In tasks, matrix products round alike on any number of threads.
    (measure,) = map_tasks(_Measure.prepared, averager, [cells.points], local=True)
    (observed,) = map_tasks(_Measure.of, measure, [site_data.similarity], local=True)
    by_landscape = null.measure_landscapes(measure.of, design, landscapes)
    landscape = np.array(
        [w for w, rows in enumerate(by_landscape) for row in rows if row is not None]
    )
    _check_usable(len(landscape), replicates)
    measured = np.array([row for rows in by_landscape for row in rows if row is not None])
    z = np.full(len(cells.points), np.nan)
    end = 2 + len(measure.expected)
    scores, peaks = _standardised(observed[2:end], measured[:, 2:end], landscape)
    roughness = _roughness(np.vstack([observed, measured])[:, end:])
    z[measure.informed], peaks = scores / roughness[0], peaks / roughness[1:]
    columns = dict(zip(TEST_STATISTICS, [*measured[:, :2].T, peaks], strict=True))
    options = {
        "replicates": len(landscape),
        "seed": seed,
        "migration": "fitted" if migration is None else migration,
        "habitat": habitat is not None,
        "spacing": float(np.median([lattice.spacing for lattice in laid])),
        "null_loci": design.copies.shape[1],
        "inbreeding": design.inbreeding,
        "roughness": float(roughness[0]),
        "level": level,
    }
    table = pd.DataFrame({"lattice": landscape + 1, "migration": rates[landscape]} | columns)
    statistics = np.array([*observed[:2], np.nanmax(np.abs(z))])
    return Outcome(statistics, table, z, landscapes, design.sampled, options)


def _standardised(observed: Floats, maps: Floats, landscape: Ints) -> tuple[Floats, Floats]:
    """The z of each observed cell, and the largest |z| of each null map.

    A null map is held against those of the other landscapes, as the data are from another too.
    """
    centre = maps.mean(axis=0)
    maps = maps - centre
    total, squares, peaks = maps.sum(axis=0), (maps**2).sum(axis=0), np.zeros(len(maps))
    floor = 1e-12 * squares.max() / len(maps) + 1e-300
    for label in np.unique(landscape):
        own = maps[landscape == label]
        count = len(maps) - len(own)
        mean = (total - own.sum(axis=0)) / count
        variance = (squares - (own**2).sum(axis=0) - count * mean**2) / (count - 1)
        peaks[landscape == label] = np.abs((own - mean) / np.sqrt(variance + floor)).max(axis=1)
    return (observed - centre) / np.sqrt(squares / (len(maps) - 1) + floor), peaks


def _loci_to_simulate(site_data: SiteData, n_loci: int | None) -> int:
    if site_data.estimator is None:
        raise InputError(
            "The null must compute the same matrix from simulated genes, and "
            f"`kind={site_data.kind}` does not say how. Only `kind=fst` and `kind=correlation` can "
            "be tested."
        )
    if site_data.sizes is None:
        raise InputError("The null must sample as you did. Give `individuals=` for the sites.")
    if n_loci is not None:
        if check_integer("null_loci", n_loci, 2) > site_data.n_loci:
            raise InputError(
                f"`null_loci=` cannot exceed the {site_data.n_loci:,} loci of the data."
            )
        return int(n_loci)
    worth = max(2, round(site_data.n_loci / site_data.inflation()))
    return min(worth, site_data.n_loci, MAX_LOCI)


def _check_usable(usable: int, replicates: int) -> None:
    lost = (
        f"In {replicates - usable} of {replicates} null data sets, some site's allele frequencies "
        "did not vary, so they have no map."
    )
    if usable < MIN_REPLICATES:
        raise InputError(f"{lost} Use more loci, or more `replicates=`.")
    if usable < replicates:
        warn(f"{lost} The test rests on the other {usable}.")
