"""The effects of rasters on gene flow, tested against the same rasters turned and shifted.

Loci are not the independent fields that the model takes them for, and gene flow varies for reasons
that no raster shows. So the model's own standard errors are too small. What a raster explains is
compared with what it would explain if it lay elsewhere.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Ints
from geogenvar.inference.adjustment import holm
from geogenvar.inference.verdict import LEVEL
from geogenvar.migration.covariates import Covariates
from geogenvar.migration.fitting import Model, solver_of
from geogenvar.migration.lattice import Lattice
from geogenvar.migration.validation import Validation

EFFECTS = ["variable", "coefficient", "low", "high", "p_value", "p_adjusted", "standardised"]
RANKING = ["raster", "gain", "gain_se", "p_value", "p_adjusted", "detectable"]
_MOVES_AT_ONCE = 250
# From half a 95% interval to the effect that is shown four times in five.
_USUALLY = (1.96 + 0.84) / 1.96


class RasterTests(NamedTuple):
    """A row for each variable, and one for each raster, which may be several classes."""

    effects: pd.DataFrame
    ranking: pd.DataFrame


class _Profile(NamedTuple):
    """The likelihood of the log conductances near a fit, once all but the rasters are refitted."""

    lattice: Lattice
    rasters: Floats
    estimates: Floats
    prior: Floats  # The precision of each effect.
    gradient: Floats
    information: Floats

    def given_others(self, columns: Ints) -> Floats:
        """The information that is left once the other variables are refitted too."""
        others = np.delete(self.rasters, columns, axis=1)
        pulled = self.information @ others
        inner = others.T @ pulled + np.diag(np.delete(self.prior, columns))
        return self.information - pulled @ np.linalg.solve(inner, pulled.T)


def raster_tests(
    model: Model, start: Floats, check: Validation, covariates: Covariates, permutations: int
) -> RasterTests:
    """Fit all the rasters together and test each. Rank them by how well each predicts alone."""
    if not covariates.names:
        return RasterTests(
            pd.DataFrame(columns=EFFECTS), pd.DataFrame(columns=RANKING, dtype=float)
        )
    dispersion = _dispersion(_profile(model, start))
    model = replace(model, dispersion=dispersion)
    profile, moves = _profile(model, model.fit(start).parameters), _moves(permutations)
    rows = [_effect(profile, k, moves) for k in range(len(covariates.names))]
    low, estimate, high, p_value = np.transpose(rows)
    per_unit = np.array([estimate, low, high]) / covariates.scales
    adjusted, ranked = np.full(len(rows), np.nan), []
    for name, columns in covariates.groups.items():
        own = model.rasters[:, columns]
        alone = check.trial(
            replace(check.uniform.model, rasters=own, dispersion=dispersion[columns])
        )
        overall = p_value[columns[0]] if len(columns) == 1 else _overall(profile, columns, moves)
        # Over one standard deviation of a quantity, and over the shares that a class has.
        spans = (high - low)[columns] * (np.ptp(own, axis=0) if name in covariates.baselines else 1)
        least = np.exp(min(_USUALLY * np.median(spans) / 2, 700))
        ranked.append((name, alone.gain, alone.standard_error, overall, np.nan, least))
    ranking = pd.DataFrame(ranked, columns=RANKING)
    if permutations:
        ranking["p_adjusted"] = holm(ranking["p_value"].to_numpy())
        # A class is singled out only within a raster that is shown to matter.
        for columns, gate in zip(covariates.groups.values(), ranking["p_adjusted"], strict=True):
            adjusted[columns] = np.maximum(gate, holm(p_value[columns]))
    table = dict(
        zip(EFFECTS, [covariates.names, *per_unit, p_value, adjusted, estimate], strict=True)
    )
    ranking = ranking.sort_values("gain", ascending=False, kind="stable", ignore_index=True)
    return RasterTests(pd.DataFrame(table), ranking)


def _profile(model: Model, parameters: Floats) -> _Profile:
    information, nodes = model.information(parameters), len(model.design)
    free = np.delete(np.arange(model.mapping.shape[1]), model.effects)
    shared = (model.mapping.T @ information[:, :nodes])[free]
    solver = solver_of(model.curvature(information)[np.ix_(free, free)])
    return _Profile(
        model.likelihood.lattice,
        model.rasters,
        parameters[model.effects],
        np.diagonal(model.penalty)[model.effects],
        -model.loci / 2 * model.objective(parameters)[2].by_node,
        information[:nodes, :nodes] - shared.T @ solver(shared),
    )


def _dispersion(profile: _Profile) -> Floats:
    """The variance of the scores of each variable's moved copies. The model takes it to be 1."""
    (moves,), variances = _moves(_MOVES_AT_ONCE), []
    for own in profile.rasters.T:
        moved = turned_and_shifted(profile.lattice, own, moves)
        expected = ((moved @ profile.information) * moved).sum()
        variances.append(((moved @ profile.gradient) ** 2).sum() / max(expected, 1e-12))
    return np.maximum(variances, 1)


def _effect(profile: _Profile, k: int, moves: list[Floats]) -> tuple[float, float, float, float]:
    """A standardised coefficient between the limits that the test accepts, and its p-value."""
    own, left, estimate = (
        profile.rasters[:, k],
        profile.given_others(np.r_[k]),
        profile.estimates[k],
    )
    toward = left @ own
    precision = max(own @ toward, 1e-12)
    # The prior holds the estimate back from the likelihood's peak, by this much.
    lag = profile.gradient @ own / precision
    scores, overlaps = np.empty((2, 0))
    for some in moves:
        moved = turned_and_shifted(profile.lattice, own, some)
        sizes = np.sqrt(np.maximum(((moved @ left) * moved).sum(axis=1), 1e-12 * precision))
        scores = np.append(scores, moved @ (profile.gradient - lag * toward) / sizes)
        overlaps = np.append(overlaps, moved @ toward / sizes / np.sqrt(precision))
    low, high, p_value = _inverted(scores, overlaps, (estimate + lag) * np.sqrt(precision))
    low, high = np.array([low, high]) / np.sqrt(precision)
    return np.minimum(low, estimate), estimate, np.maximum(high, estimate), p_value


def _overall(profile: _Profile, columns: Ints, moves: list[Floats]) -> float:
    """One test of all the classes of a raster, which are moved together."""
    if not moves:
        return np.nan
    own, left = profile.rasters[:, columns], profile.given_others(columns)
    without = profile.gradient + left @ own @ profile.estimates[columns]

    def evidence(copies: Floats) -> Floats:
        """Twice the log Bayes factor of each of (copies, classes, nodes), under the prior."""
        pulled = (copies.reshape(-1, len(left)) @ left).reshape(copies.shape)
        inner, scores = pulled @ copies.mT + np.diag(profile.prior[columns]), copies @ without
        gained = np.vecdot(scores, np.linalg.solve(inner, scores[..., None])[..., 0])
        return gained - np.linalg.slogdet(inner)[1]

    null = np.concatenate(
        [
            evidence(np.stack([turned_and_shifted(profile.lattice, x, some, 0) for x in own.T], 1))
            for some in moves
        ]
    )
    return float((1 + (null >= evidence(own.T[None])).sum()) / (1 + len(null)))


def _moves(count: int) -> list[Floats]:
    """Turns and shifts that fill their range evenly, so that no seed decides a test, in batches."""
    # The additive recurrence of the generalised golden ratio, which solves x⁴ = x + 1.
    moves = (0.5 + np.arange(1, count + 1)[:, None] / 1.2207440846057595 ** np.arange(1, 4)) % 1
    return [moves[start : start + _MOVES_AT_ONCE] for start in range(0, count, _MOVES_AT_ONCE)]


def turned_and_shifted(lattice: Lattice, values: Floats, moves: Floats, order: int = 1) -> Floats:
    """(moves, nodes): the values elsewhere, with mirror images of them beyond their edges.

    A move is a turn and two shifts, each as a share of its range. Interpolation of `order` 0 keeps
    small patches as sharp as they were.
    """
    from scipy.ndimage import map_coordinates

    image = lattice.spread(values, np.ones(len(lattice), bool))[1:-1, 1:-1]
    shifts = moves[:, 1:] * 2 * image.shape @ [1, 1j]
    places = np.exp(2j * np.pi * moves[:, :1]) * (lattice.steps @ [1, 1j]) + shifts[:, None]
    return map_coordinates(image, [places.real, places.imag], order=order, mode="reflect")


def _inverted(scores: Floats, overlaps: Floats, estimate: float) -> tuple[float, float, float]:
    """The interval and the p-value, with effects counted in the model's standard errors.

    If the true effect is `estimate - t`, the raster's score is t, and a moved copy's is
    `score + overlap * t`. The copy's is the larger for all t between two roots.
    """
    if not len(scores):
        return np.nan, np.nan, np.nan
    overlaps = np.clip(overlaps, -1 + 1e-9, 1 - 1e-9)
    below, above = np.sort([scores / (1 - overlaps), -scores / (1 + overlaps)], axis=0)
    p_value = (1 + ((below <= estimate) & (estimate <= above)).sum()) / (1 + len(scores))
    rank = int(LEVEL * (1 + len(scores)) + 1e-9)
    if not rank:
        return -np.inf, np.inf, p_value
    return estimate - np.sort(above)[-rank], estimate - np.sort(below)[rank - 1], p_value
