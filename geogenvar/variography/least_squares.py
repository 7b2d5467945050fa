"""Weighted least squares for variogram models, searched globally and without starting values.

A model is linear in its nugget, sills and slope once its ranges are known. So the search runs over
the ranges alone: a grid finds every basin of the loss, and the best basins are then refined.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, kernel
from geogenvar.base.runtime import map_tasks

_BASINS = 4
_PRECISION = 1e-7
_NOISE = 1e-12  # The share of a loss that may be rounding.
_MAX_MOVES = 200
_VALUES_PER_TASK = 12_000


class FittedClasses(NamedTuple):
    """The classes that a model is fitted to."""

    distance: Floats
    value: Floats
    weight: Floats
    cressie: bool  # The loss is Σ weight (value/model − 1)², not Σ weight (value − model)².
    nugget: float | None = None  # If it is fixed.
    pairs: Floats | None = None  # In each class, if `weight` is something else.


class Optimum(NamedTuple):
    """The least loss, and where it is."""

    loss: float
    position: Floats  # What was searched over.
    coefficients: Floats  # The nugget, then one for each shape; none is negative.


def profile(points: FittedClasses, shapes: Floats) -> tuple[Floats, Floats]:
    """The least loss and its coefficients for each of `shapes`, (trials, classes, structures)."""
    fixed = points.nugget is not None
    ones = np.ones((*shapes.shape[:2], 0 if fixed else 1))
    design = np.ascontiguousarray(np.concatenate([ones, shapes], axis=2))
    value, weight = np.array(points.value, float), np.array(points.weight, float)
    trials, n, size = design.shape
    loss, coefficients = np.empty(trials), np.full((trials, size), value.sum() / n / max(1, size))
    room = np.empty((size, size + 1)), np.empty((size + 1, size + 1)), np.empty(n), np.empty(size)
    offset = float(points.nugget or 0)
    _profile(design, value, weight, offset, bool(points.cressie), *room, loss, coefficients)
    if fixed:
        coefficients = np.column_stack([np.full(len(loss), points.nugget), coefficients])
    return loss, coefficients


def search(
    points: FittedClasses, shapes_at: Callable[[Floats], Floats], axes: list[Floats]
) -> Optimum:
    """Minimise over the box that evenly spaced `axes` span; `shapes_at` takes rows of positions."""
    grid = np.array(list(itertools.product(*axes)))
    loss, coefficients = _profiles(points, shapes_at, grid)
    if not axes:
        return Optimum(float(loss[0]), grid[0], coefficients[0])
    here = grid[_basins(loss.reshape([len(axis) for axis in axes]))]
    reach = 4 if len(axes) == 1 else 2
    moves = np.array(list(itertools.product(range(-reach, reach + 1), repeat=len(axes))))
    moves = moves[np.argsort(np.abs(moves).sum(axis=1), kind="stable")]  # Staying put is first.
    steps = np.tile([(axis[1] - axis[0]) / reach for axis in axes], (len(here), 1))
    each = np.arange(len(here))
    for _ in range(_MAX_MOVES):
        trials = np.clip(here[:, None] + moves * steps[:, None], grid[0], grid[-1])
        loss, coefficients = _profiles(points, shapes_at, trials.reshape(-1, len(axes)))
        losses = loss.reshape(len(here), -1)
        best = np.where(losses.min(axis=1) < losses[:, 0] * (1 - _NOISE), losses.argmin(axis=1), 0)
        here = trials[each, best]
        # A move to the rim may be along a valley, which is followed with longer steps.
        steps *= np.where(np.abs(moves[best]).max(axis=1) < reach, 1 / reach, 1.5)[:, None]
        chosen = each * len(moves) + best
        winner = loss[chosen].argmin()
        if steps[winner].max() < _PRECISION and steps.max() < 1e-3:
            break
    return Optimum(float(loss[chosen[winner]]), here[winner], coefficients[chosen[winner]])


def _profiles(
    points: FittedClasses, shapes_at: Callable[[Floats], Floats], positions: Floats
) -> tuple[Floats, Floats]:
    """`profile` at each position, on several threads if they are many."""
    count = len(positions) * len(points.value) // _VALUES_PER_TASK
    if count < 2:
        return profile(points, shapes_at(positions))
    parts = np.array_split(positions, count)
    found = map_tasks(lambda it, part: profile(it, shapes_at(part)), points, parts, local=True)
    return np.concatenate([loss for loss, _ in found]), np.vstack([rest for _, rest in found])


def _basins(loss: Floats) -> Floats:
    """The flat indices of the lowest distinct local minima of a grid."""
    lowest = np.ones(loss.shape, bool)
    for axis in range(loss.ndim):
        along, flags = np.moveaxis(loss, axis, 0), np.moveaxis(lowest, axis, 0)
        flags[1:] &= along[1:] <= along[:-1]
        flags[:-1] &= along[:-1] <= along[1:]
    minima = np.flatnonzero(lowest)
    _, distinct = np.unique(loss.ravel()[minima].astype(np.float32), return_index=True)
    return minima[distinct[:_BASINS]]


@kernel
def _profile(
    designs: Floats,
    value: Floats,
    weight: Floats,
    offset: float,
    cressie: bool,
    normal: Floats,
    scratch: Floats,
    model: Floats,
    step: Floats,
    losses: Floats,
    out: Floats,
) -> None:
    """Gauss-Newton steps, each a non-negative least-squares problem; plain squares take one."""
    n_trials, n, size = designs.shape
    for trial in range(n_trials):
        design, best = designs[trial], out[trial]
        loss = _loss(design, best, value, weight, offset, cressie, model)
        for _ in range(100 if cressie else 1):
            for a in range(size):
                step[a] = 0.0
                for b in range(size + 1):
                    normal[a, b] = 0.0
            for k in range(n):
                w, target = weight[k], value[k]
                if cressie:
                    if value[k] <= 0 or model[k] <= 0:
                        continue
                    slope = value[k] / (model[k] * model[k])
                    w, target = w * slope * slope, 2 * model[k] - 1 / slope
                for a in range(size):
                    normal[a, size] += w * design[k, a] * (target - offset)
                    for b in range(size):
                        normal[a, b] += w * design[k, a] * design[k, b]
            _non_negative(normal, scratch, step)
            after = _loss(design, step, value, weight, offset, cressie, model)
            for _ in range(30 if cressie else 0):
                if after <= loss * (1 + 1e-13):
                    break
                for a in range(size):
                    step[a] = (step[a] + best[a]) / 2
                after = _loss(design, step, value, weight, offset, cressie, model)
            settled = not after < loss * (1 - 1e-13)
            loss = after
            for a in range(size):
                best[a] = step[a]
            if settled:
                break
        losses[trial] = loss


@kernel
def _loss(
    design: Floats,
    coefficients: Floats,
    value: Floats,
    weight: Floats,
    offset: float,
    cressie: bool,
    model: Floats,
) -> float:
    loss = 0.0
    for k in range(len(value)):
        model[k] = offset
        for a in range(len(coefficients)):
            model[k] += design[k, a] * coefficients[a]
        gap = value[k] - model[k]
        if cressie:
            gap = value[k] / model[k] - 1 if value[k] > 0 else 1.0
        loss += weight[k] * gap * gap
    return loss


@kernel
def _non_negative(normal: Floats, scratch: Floats, out: Floats) -> None:
    """Solve the normal equations for each subset of the terms, and keep the best feasible one."""
    size = len(out)
    most, solution = 0.0, scratch[size]
    for subset in range(1, 1 << size):
        for a in range(size):
            for b in range(size + 1):
                scratch[a, b] = normal[a, b]
        feasible = True
        for a in range(size):
            if not (subset >> a) & 1:
                continue
            if scratch[a, a] <= 1e-11 * normal[a, a]:  # The term repeats the others.
                feasible = False
                break
            for row in range(size):
                factor = scratch[row, a] / scratch[a, a] if row != a else 0.0
                for b in range(size + 1):
                    scratch[row, b] -= factor * scratch[a, b]
        gain = 0.0
        for a in range(size):
            solution[a] = scratch[a, size] / scratch[a, a] if (subset >> a) & 1 else 0.0
            feasible &= solution[a] >= 0
            gain += solution[a] * normal[a, size]
        if feasible and gain > most:
            most = gain
            for a in range(size):
                out[a] = solution[a]
