"""The slope of kinship on distance, and what follows from it: Sp, Nb and σ."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.classes import choose_classes, class_options, largest_distance
from geogenvar.analysis.inputs import (
    DistancesLike,
    as_samples,
    default_distances,
    distances_option,
    separation_of,
)
from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import span
from geogenvar.base.arrays import ratio
from geogenvar.base.choices import Closed, Gaps
from geogenvar.base.errors import InputError, check_integer, check_positive, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.correlograms.estimation import Resampling, estimate
from geogenvar.correlograms.regression import (
    centred_moments,
    jackknife,
    permutation_test,
    regress,
    settled_sigma,
    sigma_of,
)
from geogenvar.correlograms.result import Correlogram
from geogenvar.genetics.pair_statistic import PairStatistic
from geogenvar.genetics.recoding import mean_ploidy
from geogenvar.inference.envelopes import describe_permuted_units, untestable
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.verdict import LEVEL, significant
from geogenvar.pairs.selection import Classes
from geogenvar.pairs.sums import sum_pairs
from geogenvar.plotting.curves import FEW_PAIRS, finish_curves
from geogenvar.samples.individuals import genotypes_of, plane_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked, repeated_unit
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.lines import on_a_line
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

# Over longer distances, in metres, a slope reflects history and mutation more than dispersal.
WIDEST_FOR_DISPERSAL = 500_000
_TOO_WIDE = (
    f"No neighbourhood size is given: over more than {WIDEST_FOR_DISPERSAL // 1000} km, the slope "
    "reflects history as much as dispersal. Narrow it with `distance_range=`."
)
_ON_A_LINE = (
    "The samples lie along a line, so no neighbourhood size is given. Use `dimensions=1` for a "
    "linear habitat, such as a river or a coast, or `dimensions=2` for a transect of a wide one."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KinshipSlope(TableResult):
    """The regression of Loiselle's kinship on ln(distance) or, in one dimension, on distance.

    `table` holds its numbers in one row. Standard errors come from a jackknife over loci, and are
    NaN with a single locus.
    """

    _name = "kinship_slope"
    _title = "Kinship slope"

    slope: float
    slope_se: float
    intercept: float
    """The fitted kinship at a distance of 1 or, in one dimension, of 0."""
    p_value: float
    """One-tailed: the share of permutations with as steep a fall. NaN without permutations."""
    first_kinship: float
    """F₁: the mean kinship in the first class that has pairs, coincident ones included."""
    sp: float
    """−slope/(1 − F₁), the Sp of Vekemans and Hardy. In one dimension, per unit of distance."""
    sp_se: float
    detectable: float
    """The least Sp that the test would usually show; NaN without permutations."""
    neighbourhood_size: float
    """1/Sp; NaN unless kinship clearly falls, over pairs at most 500 km apart. In one
    dimension it is Wright's 2√π · density · σ."""
    sigma: float
    """The axial standard deviation of dispersal; NaN without a density."""
    correlogram: Correlogram
    """Kinship by distance class."""
    _withheld: str  # Why there is no neighbourhood size.

    def summary(self) -> str:
        def error(value: float) -> str:
            return "" if np.isnan(value) else f" (standard error {value:.2g})"

        row, linear = self._table.iloc[0], self._options["dimensions"] == 1
        unit = {"m": "metre"}.get(self._provenance.unit, "unit of distance")
        text = (
            f"Kinship changes by {self.slope:.3g}{error(self.slope_se)} for each "
            f"{unit if linear else 'unit of ln(distance)'}, over pairs "
            f"{span(self._length, row['lower'], row['upper'])}"
        )
        text += (
            f", each {repeated_unit(self._options['clones'])} counting once. "
            if self._options["clones"]
            else ". "
        )
        if np.isnan(self.p_value):
            text += "The slope was not tested. "
        elif fault := untestable(self._options, LEVEL, self.p_value):
            text += f"{fault} "
        else:
            verdict = "It falls" if significant(self.p_value) else "It does not fall"
            units = describe_permuted_units(self._options)
            how = f", exchanging {units}" if self._options["sites"] else ""
            text += f"{verdict} more than by chance (one-tailed p = {self.p_value:.3g}{how}). "
            if not significant(self.p_value):
                text += f"These data would usually show an Sp of {self.detectable:.2g}. "
        text += f"With F₁ = {self.first_kinship:.3g}, Sp is {self.sp:.3g}{error(self.sp_se)}"
        text += f" per {unit}." if linear else "."
        if np.isnan(self.neighbourhood_size):
            return f"{text} {self._withheld}".strip()
        sigma = "" if np.isnan(self.sigma) else f", and σ is {self._length(self.sigma)}"
        return (
            f"{text} If drift and dispersal are in balance, in "
            f"{'one dimension' if linear else 'two dimensions'}, the neighbourhood "
            f"size is {float(f'{self.neighbourhood_size:.3g}'):,g}{sigma}."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw kinship by class, with the line fitted to the pairs."""
        from matplotlib.ticker import LogLocator, NullFormatter

        ax, row = figures.axes(ax), self._table.iloc[0]
        classes = self.correlogram._quotable()[1].query("upper > 0")
        style = figures.series_style(0) | {"markersize": 4.5, "linestyle": ""}
        ax.plot(classes["distance"], classes["value"], label="Distance classes", **style)
        start = row["lower"] or min(0.8 * classes["distance"].min(), row["upper"] / 2)
        ends = np.array([np.nan_to_num(start, nan=row["upper"] / 10), row["upper"]])
        label = f"Regression over pairs: Sp = {self.sp:.3g}".replace("-", "−")
        linear = self._options["dimensions"] == 1
        fitted = self.intercept + self.slope * (ends if linear else np.log(ends))
        ax.plot(ends, fitted, c=figures.COLOURS[1], label=label)
        if linear:
            finish_curves(ax, "Kinship", self._provenance.unit, 0)
            return ax
        ax.axhline(0, color=figures.GREY, linewidth=0.8, zorder=1)
        ax.set(xscale="log", ylabel="Kinship")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_minor_formatter(NullFormatter())
        figures.length_axis(ax.xaxis, "Distance, on a log scale", self._provenance.unit)
        ax.legend(frameon=False, fontsize="small")
        ax.spines[["top", "right"]].set_visible(False)
        return ax


def kinship_slope(
    samples: SamplesLike,
    *,
    distance_range: Sequence[float] | None = None,
    density: float | None = None,
    iterate: bool = False,
    dimensions: Literal[1, 2] | None = None,
    inbreeding: float | None = None,
    breaks: Sequence[float] | None = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: Closed = "right",
    distances: DistancesLike | None = None,
    locus: str | None = None,
    clones: ClonesIfAsked = None,
    permutations: int = 999,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    seed: int | None = None,
    gaps: Gaps = "adjusted",
    **compute: Unpack[Compute],
) -> KinshipSlope:
    """Regress Loiselle's kinship on ln(distance), and derive Sp, neighbourhood size and σ.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    distance_range : (float, float), optional
        Regress only the pairs this far apart, both ends included. By default, all that are not
        coincident.
    density : float, optional
        Effective density, in individuals per square metre (or square unit of a local plane). σ
        then follows from neighbourhood size = 2kπ · density · σ², with k the mean ploidy.
    iterate : bool
        Estimate σ from the pairs σ to 20σ apart, again and again until it settles. The other
        numbers stay those of `distance_range`. In one dimension this is always done, unless there
        is a `distance_range`.
    dimensions : {1, 2}, optional
        Of the habitat. With 1, kinship is regressed on distance itself, `density` is per metre, and
        1/Sp = 2k · density · σ². By default 2, but samples along a line then get no σ.
    inbreeding : float, optional
        For the bands of diploids: their inbreeding coefficient, which gives Hardy's (2003) kinship.
    breaks, lag, max_distance, n_classes, equal_counts, closed : optional
        The classes of the plot, of which the first gives F₁. They do not affect the slope.
    clones : bool, str or sequence, optional
        Count each genet once. By default every sample counts, as in SPAGeDi.
    distances, locus, sites, strata, seed, gaps
        As for `correlogram`.
    permutations : int
        Shuffles of whole genotypes over the positions, to test the slope; 0 for none.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    KinshipSlope
        The slope, its test, Sp and the neighbourhood size; with a `density`, also σ.

    Notes
    -----
    The jackknife leaves out each locus or, beyond 100 loci, each of 100 runs of consecutive loci.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> fit = ggv.kinship_slope(plants, clones=True, permutations=99, seed=1)
    >>> round(fit.sp, 2), fit.p_value
    (0.02, 0.01)
    """
    with resources(**compute):
        samples, permutations = as_samples(samples), check_integer("permutations", permutations)
        distances = default_distances(samples, distances)
        density = None if density is None else check_positive("density", density)
        if iterate and density is None:
            raise InputError("`iterate=True` refines σ, which needs a `density=`.")
        if dimensions not in (None, 1, 2):
            raise InputError(f"`dimensions=` cannot be {dimensions!r}. Choose from 1, 2.")
        (seed, rng), linear = seeded(seed), dimensions == 1
        # The farthest pairs dominate a linear slope, and they are seldom in balance.
        iterate = iterate or (linear and density is not None and distance_range is None)
        sampling = Sampling.as_collected(samples, clones, sites, strata)
        genets = sampling.genets
        kinship = PairStatistic(
            genotypes_of(samples),
            "loiselle",
            locus=locus,
            genets=genets,
            inbreeding=inbreeding,
            gaps=gaps,
        )
        kinship.require_variation()
        if kinship.genotypes.dominant and inbreeding is None:
            warn(
                "Bands are taken as haploid loci. In diploids, kinship and Sp are then up to twice "
                "those of codominant markers, and the neighbourhood size and σ are only rough. "
                "Give the `inbreeding=` of diploids to correct that."
            )
        separation, provenance = separation_of(samples, distances)
        low, high = _checked_range(distance_range, largest_distance(separation))
        classes = choose_classes(
            separation,
            breaks=breaks,
            lag=lag,
            max_distance=max_distance,
            n_classes=n_classes,
            equal_counts=equal_counts,
            closed=closed,
        )
        exchange = Exchange.of(sampling, separation)
        common = {"distances": distances_option(distances)} | exchange.options
        curve = estimate(kinship, classes, exchange, Resampling(), rng, provenance, common)
        value = kinship.pair_value()
        neighbours = _first_class(curve, classes)
        first = sum_pairs([value], neighbours, genets=genets, label="")
        first_kinship = float(ratio(first.total.sum(), first.weight.sum()))
        if (count := first.n_pairs.sum()) < FEW_PAIRS:
            warn(
                f"F₁ rests on few pairs ({count}). Widen the first class with `lag=` or `breaks=`."
            )

        moments = centred_moments(separation, low, high, exchange, linear)
        line = regress(value, moments, genets)
        if np.isnan(line.slope):
            raise InputError(
                f"A slope needs pairs at two or more distances, and those from {low:g} to {high:g} "
                f"are {line.n_pairs:,} at one distance or none. Widen `distance_range=`."
            )
        sp = float(ratio(-line.slope, 1 - first_kinship))
        slope_se, sp_se = jackknife(kinship, value, moments, neighbours)
        p_value, least = (
            permutation_test(value, moments, exchange, permutations, rng)
            if permutations
            else (np.nan, np.nan)
        )

        ploidy = mean_ploidy(kinship.genotypes) if inbreeding is None else 2
        scale = (1 - first_kinship) / (2 * ploidy * (density or np.nan) * (1 if linear else np.pi))
        sigma = sigma_of(line.slope, scale)
        if iterate:
            sigma = settled_sigma(value, separation, exchange, sigma, scale, linear)
        withheld = _why_no_size(
            line.slope, slope_se, p_value, high if provenance.unit == "m" else 0
        )
        reach = high if separation.points is not None else np.inf
        if dimensions is None and on_a_line(plane_of(samples).xy, reach):
            warn(_ON_A_LINE)
            withheld = _ON_A_LINE if withheld in ("", _TOO_WIDE) else withheld
        # Iterating narrows the distances to those of dispersal.
        sigma = np.nan if withheld and not (iterate and withheld is _TOO_WIDE) else sigma
        size = 1 / sp if sp > 0 and not withheld else np.nan
        if linear:
            size = 2 * np.pi**0.5 * (density or np.nan) * sigma
            withheld = withheld or (
                "σ needs a `density=` per unit of length." if density is None else ""
            )
        numbers = {
            "slope": line.slope,
            "slope_se": slope_se,
            "intercept": line.intercept,
            "p_value": p_value,
            "first_kinship": first_kinship,
            "sp": sp,
            "sp_se": sp_se,
            "neighbourhood_size": size,
            "sigma": sigma,
        }
        options = {"distance_range": (low, high), "density": density, "iterate": bool(iterate)}
        options |= {"locus": kinship.options["locus"], "permutations": permutations}
        options |= {"dimensions": dimensions or 2, "inbreeding": inbreeding}
        options |= {"seed": seed if permutations else None}
        return KinshipSlope(
            _provenance=provenance,
            _options=options | class_options(classes) | common,
            _table=pd.DataFrame([{"lower": low, "upper": high, "n_pairs": line.n_pairs} | numbers]),
            detectable=float(ratio(least, 1 - first_kinship)),
            correlogram=curve,
            _withheld=withheld,
            **numbers,
        )


def _why_no_size(slope: float, error: float, p_value: float, metres: float) -> str:
    """Why a slope says nothing of dispersal, if it does not."""
    if p_value > LEVEL or (np.isnan(p_value) and slope + 1.645 * error >= 0):
        return "No neighbourhood size is given, since kinship does not clearly fall."
    if slope + 1.645 * error >= 0:
        return "No neighbourhood size is given, since the loci disagree too much on the slope."
    return _TOO_WIDE if metres > WIDEST_FOR_DISPERSAL else ""


def _checked_range(given: Any, largest: float) -> tuple[float, float]:
    try:
        low, high = (0.0, largest) if given is None else map(float, given)
    except (TypeError, ValueError):
        low = high = np.nan
    if isinstance(given, str) or not 0 <= low < high:
        raise InputError(
            f"`distance_range=` must be two rising distances, such as 10, 200, not {given!r}."
        )
    if low >= largest:
        raise InputError(
            f"`distance_range=` starts at {low:g}, and the largest distance is {largest:.6g}. "
            "Distances are in metres whenever there is a CRS."
        )
    return low, min(high, largest)


def _first_class(curve: Correlogram, classes: Classes) -> Classes:
    """The first class that has a value, with the coincident pairs if the classes start at 0."""
    filled = curve.table.query("upper > 0").dropna(subset="value")
    if filled.empty:
        raise InputError(
            f"No pair falls in any class, up to {classes.breaks[-1]:g}, so there is no F₁. Widen "
            "the classes; distances are in metres whenever there is a CRS."
        )
    edges = np.array([classes.breaks[0], filled["upper"].iloc[0]])
    return Classes(classes.separation, edges, classes.closed)
