"""The posterior of the correlogram's parameters, summed over a grid.

The correlogram is C(d) = ((1 − α) + α exp(−d/r) + λ·1[d = 0]) / (1 + λ), and the likelihood is
Wishart (eqs. 4 and 9 of the paper). One eigendecomposition for each r gives it for every (α, λ).
With many loci the posterior is narrow, so each axis of the grid is laid over just the part that
holds its mass, at Gauss-Legendre nodes.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import Akima1DInterpolator, CubicSpline
from scipy.optimize import nnls
from scipy.special import logsumexp

from geogenvar.base.arrays import Floats
from geogenvar.base.runtime import map_tasks, report_progress
from geogenvar.localdiff.decay import decayed
from geogenvar.localdiff.likelihood import Likelihood
from geogenvar.localdiff.priors import NAMES, Prior

# The grid covers all that is within this many log units of the mode.
DEPTH = 11.0
RANGE_NODES = 12
# Of α and λ. Few sites leave a wide, skewed posterior, and make more nodes cheap.
INNER_NODES, INNER_NODES_FOR_FEW, FEW_SITES = 18, 28, 60
# Gauss-Legendre nodes of α, λ and r, for an average over the prior.
PRIOR_NODES = (2, 3, 3)
# A density that falls exponentially from a bound has its mean one sd away, a flat one √3.
_EDGE = 1.5
# With more sites than this, the likelihood is interpolated from the nearest known ranges, wherever
# that errs by less than this in its logarithm.
_INTERPOLATED_ABOVE, _NEAREST, _INTERPOLATION_ERROR = 400, 6, 0.005


class Parameters(NamedTuple):
    """One correlogram."""

    alpha: float
    nugget: float  # λ
    range: float  # r

    def correlations(self, distances: Floats) -> Floats:
        """Turn distances between distinct points into correlations, in place."""
        share = 1 / (1 + self.nugget)
        return decayed(distances, self.range, self.alpha * share, (1 - self.alpha) * share)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted grid points."""

    points: Floats  # (points, 3): α, λ, r
    weights: Floats  # They sum to 1.
    prior: Prior
    nodes: list[tuple[float, Parameters]] | None = None  # If set, averages use just these.

    @classmethod
    def without_data(cls, prior: Prior) -> "Posterior":
        """The prior itself, for the paper's fast mode."""
        few = [(w, Parameters(*at)) for at, w in zip(*_prior_grid(prior, PRIOR_NODES), strict=True)]
        return cls(*_prior_grid(prior, (30, 30, 30)), prior, few)

    @property
    def centre(self) -> Parameters:
        """The geometric mean of each parameter."""
        return Parameters(*np.exp(self.weights @ np.log(self.points)).tolist())

    @property
    def width(self) -> float:
        """The largest standard deviation of a parameter's logarithm."""
        return float(np.sqrt(self.weights @ np.log(self.points / self.centre) ** 2).max())

    def edges(self) -> list[tuple[str, str]]:
        """Each parameter whose mass is piled against a bound, and which: "lower" or "upper"."""
        flat = np.column_stack([self.points[:, 0], np.log10(self.points[:, 1]), self.points[:, 2]])
        mean = self.weights @ flat
        spread = np.sqrt(self.weights @ (flat - mean) ** 2)
        return [
            (name, side)
            for name, bounds, middle, sd in zip(NAMES, self.prior, mean, spread, strict=True)
            for side, bound in zip(("lower", "upper"), bounds, strict=True)
            if bounds[0] < bounds[1] and abs(middle - bound) < _EDGE * sd
        ]

    def summary(self) -> pd.DataFrame:
        """The mean, standard deviation and central 95% interval of each parameter."""
        mean = self.weights @ self.points
        spread = np.sqrt(self.weights @ (self.points - mean) ** 2)
        low, high = np.transpose([self._quantiles(column) for column in self.points.T])
        columns = {"mean": mean, "sd": spread, "low": low, "high": high}
        return pd.DataFrame(columns, index=pd.Index(NAMES, name="parameter"))

    def condensed(self, degree: int) -> list[tuple[float, Parameters]]:
        """A few weighted points with the same moments as the whole grid, up to `degree`.

        Kriging at each of thousands of grid points would take hours. A smooth function of the
        parameters has nearly the same mean over these few.
        """
        if degree == 1 or len(self.points) == 1:
            return [(1.0, self.centre)]
        alpha, nugget, r = self.points.T
        # Kriged values are closest to polynomials in these.
        smooth = np.column_stack([alpha, nugget / (1 + nugget), np.log(r)])
        mean = self.weights @ smooth
        kept = self.weights > 1e-7 * self.weights.max()
        centred, weights = smooth[kept] - mean, self.weights[kept] / self.weights[kept].sum()
        variances, axes = np.linalg.eigh(centred.T * weights @ centred)
        whitened = centred @ axes / np.sqrt(np.maximum(variances, 1e-14))
        terms = np.column_stack([np.ones(len(whitened)), whitened]).T
        products = combinations_with_replacement(range(4), degree)
        monomials = np.array([terms[list(factors)].prod(axis=0) for factors in products])
        # In an orthonormal basis the problem is well conditioned, and likely points are preferred.
        basis, _ = np.linalg.qr((monomials * np.sqrt(weights)).T)
        solution, _ = nnls(basis.T, basis.T @ np.sqrt(weights), maxiter=100 * len(monomials))
        shares = solution * np.sqrt(weights)
        points = self.points[kept][shares > 0].tolist()
        shares = shares[shares > 0] / shares.sum()
        return [(float(w), Parameters(*point)) for w, point in zip(shares, points, strict=True)]

    def _quantiles(self, values: Floats) -> Floats:
        distinct, index = np.unique(values, return_inverse=True)
        mass = np.bincount(index, self.weights)
        return np.interp([0.025, 0.975], np.cumsum(mass) - mass / 2, distinct)


class _Problem(NamedTuple):
    distances: Floats
    similarity: Floats
    n_loci: int
    prior: Prior


class _Slice(NamedTuple):
    """The grid of (α, λ, r) at one r, and the log of each point's mass per unit of log r."""

    points: Floats
    mass: Floats


class _Ranges:
    """Gives slices of the posterior. With many sites, it decomposes as few matrices as it can."""

    def __init__(self, problem: _Problem) -> None:
        self.problem, self.sparing = problem, len(problem.distances) > _INTERPOLATED_ABOVE
        self._known: dict[float, Likelihood] = {}

    def slices(self, log_ranges: list[float]) -> list[_Slice]:
        found: dict[float, _Slice] = {}
        while left := [x for x in log_ranges if x not in found]:
            if self.sparing and len(self._known) >= _NEAREST:
                guesses = map_tasks(_Ranges._interpolated, self, left, local=True)
                found |= {x: it for x, it in zip(left, guesses, strict=True) if it is not None}
                left = [x for x in left if x not in found]
                left = [left[len(left) // 5], left[-1 - len(left) // 5]] if len(left) > 2 else left
            for x, (likelihood, it) in zip(
                left, map_tasks(_exact, self.problem, left), strict=True
            ):
                self._known[x], found[x] = likelihood, it
        return [found[x] for x in log_ranges]

    def _interpolated(self, x: float) -> _Slice | None:
        """The slice, if leaving out the farthest known range hardly changes its density."""
        known = sorted(self._known.items(), key=lambda item: abs(item[0] - x))[:_NEAREST]
        fine, rough = Likelihood.between(known, x), Likelihood.between(known[:-1], x)
        if not np.abs(fine.series - rough.series)[:, 1:].sum() < 1:
            return None
        found = _slice(fine, self.problem.prior, x)
        heavy = found.points[found.mass > found.mass.max() - DEPTH / 2, :2].T
        return found if np.abs(fine(*heavy) - rough(*heavy)).max() < _INTERPOLATION_ERROR else None


def _exact(problem: _Problem, log_range: float) -> tuple[Likelihood, _Slice]:
    distances, similarity, n_loci, prior = problem
    r, least = float(np.exp(log_range)), 10 ** prior.log_nugget[0]
    likelihood = Likelihood.at(distances, similarity, n_loci, r, least)
    return likelihood, _slice(likelihood, prior, log_range)


def fit_posterior(distances: Floats, similarity: Floats, n_loci: int, prior: Prior) -> Posterior:
    """Find where the posterior of r lies, then sum over a grid there."""
    ranges = _Ranges(_Problem(distances, similarity, n_loci, prior))
    log_ranges, spacing = _nodes(*_locate_range(ranges), RANGE_NODES)
    slices = ranges.slices(log_ranges.tolist())
    report_progress("Posterior", 5, 5)
    points = np.vstack([points for points, _ in slices])
    mass = np.concatenate([m + np.log(w) for (_, m), w in zip(slices, spacing, strict=True)])
    return Posterior(points, np.exp(mass - logsumexp(mass)), prior)


@cache
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(count)


def _nodes(low: float, high: float, count: int) -> tuple[Floats, Floats]:
    if high - low <= 1e-12:
        return np.array([low]), np.ones(1)
    nodes, weights = _gauss_legendre(count)
    return low + (nodes + 1) * (high - low) / 2, weights * (high - low) / 2


def _prior_grid(prior: Prior, counts: tuple[int, int, int]) -> tuple[Floats, Floats]:
    nodes, weights = zip(*map(_nodes, *zip(*prior, strict=True), counts), strict=True)
    points, mass = np.array(list(product(*nodes))), np.prod(list(product(*weights)), axis=1)
    points[:, 1] = 10 ** points[:, 1]
    return points, mass / mass.sum()


def _locate_range(ranges: _Ranges) -> tuple[float, float]:
    """Bracket the mass of log r, by interpolating its log density and checking the prediction."""
    lowest, highest = np.log(ranges.problem.prior.range).tolist()
    if highest - lowest <= 1e-9:
        return lowest, lowest
    known: dict[float, float] = {}
    wanted = np.linspace(lowest, highest, 6).tolist()
    for attempt in range(20):
        report_progress("Posterior", min(attempt, 4), 5)
        for x, (_, mass) in zip(wanted, ranges.slices(wanted), strict=True):
            known[x] = float(logsumexp(mass))
        xs = np.array(sorted(known))
        ys = np.array([known[x] for x in xs])
        # The mass lies between the nearest known points that are clearly beneath it.
        high_enough = np.flatnonzero(ys >= ys.max() - DEPTH)
        left, right = xs[max(0, high_enough[0] - 1)], xs[min(len(xs) - 1, high_enough[-1] + 1)]
        fine = np.linspace(left, right, 2001)
        curve = (CubicSpline if attempt < 6 else Akima1DInterpolator)(xs, ys)(fine)
        inside = np.flatnonzero(curve >= curve.max() - DEPTH - 1)
        low, high = fine[max(0, inside[0] - 1)], fine[min(2000, inside[-1] + 1)]
        gaps = {x: np.abs(xs - x).min() / (high - low) for x in (low, fine[curve.argmax()], high)}
        wanted = [float(x) for x, gap in gaps.items() if gap > 0.2]
        if ranges.sparing and len(wanted) == 3:
            del wanted[1]
        if not wanted:
            break
    return float(low), float(high)


def _slice(likelihood: Likelihood, prior: Prior, log_range: float) -> _Slice:
    limits = np.array([prior.alpha, prior.log_nugget])
    box, count = limits.copy(), 10
    final = INNER_NODES_FOR_FEW if likelihood.n_sites <= FEW_SITES else INNER_NODES
    for attempt in range(60):
        (alphas, by_alpha), (logs, by_log) = (_nodes(low, high, count) for low, high in box)
        alpha, nugget = (axis.ravel() for axis in np.meshgrid(alphas, 10**logs, indexing="ij"))
        density = likelihood(alpha, nugget).reshape(len(alphas), len(logs))
        if count == final:
            break
        profiles = density.max(axis=1), density.max(axis=0)
        moved = np.array(list(map(_zoom, (alphas, logs), profiles, box, limits)))
        if (np.abs(moved - box).sum(axis=1) <= 0.3 * np.ptp(box, axis=1)).all() or attempt == 58:
            count = final
        box = moved
    mass = density + np.log(np.outer(by_alpha, by_log)) + log_range
    points = np.column_stack([alpha, nugget, np.full(len(alpha), np.exp(log_range))])
    return _Slice(points, mass.ravel())


def _zoom(nodes: Floats, profile: Floats, box: Floats, limits: Floats) -> tuple[float, float]:
    """Narrow an axis to its mass, or widen it on a side where the mass runs over the edge."""
    heavy = np.flatnonzero(profile >= profile.max() - DEPTH)
    width = box[1] - box[0]
    low = nodes[heavy[0] - 1] if heavy[0] > 0 else box[0] - width / 2
    high = nodes[heavy[-1] + 1] if heavy[-1] + 1 < len(nodes) else box[1] + width / 2
    return max(low, limits[0]), min(high, limits[1])
