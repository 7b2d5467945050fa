"""Regress a pair value on distance or its logarithm: the line, its jackknife, its test, and σ."""

from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.errors import warn
from geogenvar.genetics.linkage import variance_inflation
from geogenvar.genetics.pair_statistic import PairStatistic
from geogenvar.inference.exchange import Exchange
from geogenvar.inference.jackknife import sum_leaving_out
from geogenvar.inference.significance import tail_probability, usually_shown
from geogenvar.pairs.selection import Classes
from geogenvar.pairs.separation import Separation
from geogenvar.pairs.sums import sum_pairs
from geogenvar.pairs.values import Constant, PairValue, fastest_form
from geogenvar.pairs.weighted import LogMoments

MAX_BLOCKS = 100
# Kinship is linear in log distance from σ to about this many σ.
SIGMAS = 20
_MAX_ROUNDS = 100


class Shifted:
    """A pair value plus a number."""

    def __init__(self, value: PairValue, shift: float) -> None:
        self.value, self.shift = fastest_form(value), shift
        self.size, self.tile_size, self.depth = value.size, value.tile_size, value.depth

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return self.value.tile(rows, columns) + self.shift


class Line(NamedTuple):
    """A fitted line, and the pairs that it rests on."""

    slope: float
    intercept: float
    n_pairs: int


def centred_moments(
    separation: Separation, low: float, high: float, exchange: Exchange, linear: bool
) -> LogMoments:
    """The pairs from `low` to `high` apart, and not of one site, with the regressor centred."""
    plain = LogMoments(
        separation, low, high, powers=(0, 1), sites=exchange.named_sites, linear=linear
    )
    count, logs = sum_pairs(
        [Constant(separation.size)], plain, genets=exchange.genets, label=""
    ).weight[0]
    return LogMoments(
        separation,
        low,
        high,
        logs / count if count else 0.0,
        sites=exchange.named_sites,
        linear=linear,
    )


def _slopes(total: Floats, weight: Floats) -> Floats:
    """The slope from the sums of `LogMoments`, which lie along the last axis."""
    mean = ratio(weight[..., 1], weight[..., 0])
    squares = weight[..., 2] - mean * weight[..., 1]
    varies = squares > 1e-12 * weight[..., 0]
    return ratio(total[..., 1] - mean * total[..., 0], np.where(varies, squares, 0))


def regress(value: PairValue, moments: LogMoments, genets: Ints | None) -> Line:
    """Least squares over the pairs that have a value; NaN unless their distances vary."""
    sums = sum_pairs([value], moments, genets=genets, label="Kinship slope")
    total, weight = sums.total[0], sums.weight[0]
    slope = float(_slopes(total, weight))
    intercept = ratio(total[0] - slope * weight[1], weight[0]) - slope * moments.centre
    return Line(slope, float(intercept), int(sums.n_pairs[0, 0]))


def jackknife(
    kinship: PairStatistic, value: Any, moments: LogMoments, first: Classes
) -> list[float]:
    """The standard errors of the slope and of Sp."""
    varying = np.flatnonzero(kinship.spread)
    if len(varying) < 2:
        return [np.nan, np.nan]
    starts = [int(run[0]) for run in np.array_split(varying, min(len(varying), MAX_BLOCKS))]
    blocks = list(map(slice, starts, [*starts[1:], kinship.genotypes.n_loci]))
    total, weight = sum_leaving_out(value, blocks, [moments, first], kinship.genets)
    slopes = _slopes(total, weight)
    sps = ratio(-slopes, 1 - ratio(total[:, 3:].sum(axis=1), weight[:, 3:].sum(axis=1)))
    points = moments.separation.points
    factor = (len(blocks) - 1) * variance_inflation(
        kinship.genotypes, points, np.array([0, *starts[1:]])
    )
    return [float(np.sqrt(factor * each.var())) for each in (slopes, sps)]


def permutation_test(
    value: PairValue,
    moments: LogMoments,
    exchange: Exchange,
    permutations: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Mantel's p-value, and the least fall that it would usually show.

    With log distance centred, the sum of products rises with the slope.
    """
    if exchange.sites is not None:
        # Sample sizes move with their sites, so the level of kinship must not count.
        sums = sum_pairs([value], moments.only(0), genets=exchange.genets, label="")
        value = Shifted(value, -float(sums.mean[0, 0]))
    products = exchange.totals(value, moments.only(1), permutations, rng)[:, 0]
    squares = sum_pairs([Constant(value.size)], moments, genets=exchange.genets, label="")
    least = float(ratio(usually_shown(-products[1:]), squares.weight[0, 2]))
    return float(tail_probability(products[0], products[1:], "low")), least


def sigma_of(slope: float, scale: float) -> float:
    """σ for a falling slope, with `scale` = (1 − F₁)/(2kπD), or without π on a line."""
    return float(np.sqrt(-scale / slope)) if slope < 0 < scale else np.nan


def settled_sigma(
    value: PairValue,
    separation: Separation,
    exchange: Exchange,
    sigma: float,
    scale: float,
    linear: bool,
) -> float:
    """Iterate until an estimate comes back. Pairs are discrete, so it may go round a few values."""
    seen: list[float] = []
    while np.isfinite(sigma) and sigma not in seen and len(seen) < _MAX_ROUNDS:
        seen.append(sigma)
        centre = seen[0] if linear else np.log(seen[0])
        moments = LogMoments(
            separation, sigma, SIGMAS * sigma, centre, sites=exchange.named_sites, linear=linear
        )
        sigma = sigma_of(regress(value, moments, exchange.genets).slope, scale)
    cycle = np.array(seen[seen.index(sigma) :] if sigma in seen else [*seen[-20:], sigma])
    if not np.ptp(cycle) <= 0.1 * cycle.mean():
        warn(
            f"σ did not settle: kinship does not fall steadily from σ to {SIGMAS}σ, or few pairs "
            "are that far apart. Check `density=`, or leave out `iterate=True`."
        )
        return np.nan
    return float(cycle.mean())
