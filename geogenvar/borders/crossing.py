"""One line against the same line turned and shifted over the sites.

All loci share one pedigree, so a real population has small steps everywhere, and a null of
independent loci would call most lines barriers. A line must do better than it would elsewhere.
"""

from typing import NamedTuple

import numpy as np
import shapely

from geogenvar.base.arrays import Floats
from geogenvar.base.runtime import stop_if_abandoned
from geogenvar.inference.significance import tail_probability
from geogenvar.inference.verdict import LEVEL
from geogenvar.kriging.model import Kriging
from geogenvar.kriging.strength import Residuals, Strength
from geogenvar.space.angles import Stretches

FEWEST_ON_A_SIDE = 5
# A site is beside a stretch that fills this share of a turn.
_BESIDE = 1 / 16
# A copy has at least this share of its length in the sampled area, unless too few could.
_INSIDE = 0.6
_TRIES = 8
_MARKS = 30
_COLUMNS_AT_ONCE = 2000
# With less of its information left than this, a line cannot be told from the others.
_DISTINCT = 0.05
_POWER = 0.8


class Trial(NamedTuple):
    """The test of one line."""

    strength: Strength
    p_value: float
    detectable: float  # The strength that would usually have been shown.


class Line(NamedTuple):
    """A line among the sites of a model."""

    stretches: Stretches
    steps: Floats  # (sites, 1 + stretches)
    marks: Floats  # Points evenly along it, as complex numbers.
    smaller_side: int  # Individuals near it, on the side that has fewer.

    @classmethod
    def of(cls, lines: shapely.MultiLineString, length: float, model: Kriging) -> "Line":
        """`length` is that of a stretch."""
        sites, stretches = model.field.sites, Stretches.of(lines, length)
        steps = _steps(stretches, sites.xy)
        sides = [sites.sizes[(sign * steps[:, 1:] > _BESIDE).any(1)].sum() for sign in (1, -1)]
        shares = (np.arange(_MARKS) + 0.5) / _MARKS
        marks = shapely.line_interpolate_point(shapely.line_merge(lines), shares, normalized=True)
        return cls(stretches, steps, shapely.get_coordinates(marks) @ [1, 1j], int(min(sides)))


class Arena(NamedTuple):
    """The model, and the area over which lines are moved."""

    model: Kriging
    residuals: Residuals
    area: shapely.Polygon
    seed: int

    def test(self, line: Line, copies: int, others: Floats | None = None) -> Trial:
        """Test a line, allowing for the steps of `others` if they are given."""
        seen, expected = (side.sum(axis=0) for side in self.residuals[:2])
        rest = np.eye(len(seen))
        if others is not None:
            pulled = others.T @ self.model.precision
            rest -= others @ np.linalg.pinv(pulled @ others, 1e-9, hermitian=True) @ pulled
            seen, expected = rest.T @ seen @ rest, rest.T @ expected @ rest
        sums = self.residuals.sums(rest @ line.steps)
        if sums[1].sum() <= _DISTINCT * self.residuals.sums(line.steps)[1].sum():
            return Trial(Strength(np.nan, np.nan, 0), np.nan, np.nan)
        strength = Strength.of(sums)
        if not copies:
            return Trial(strength, np.nan, np.nan)
        places, found = self._places(line, copies), [_scores(line.steps[None], seen, expected)]
        step = max(1, _COLUMNS_AT_ONCE // line.steps.shape[1])
        for run in np.split(places, range(step, copies, step)):
            stop_if_abandoned()
            steps = _steps(line.stretches, np.column_stack([run.real.ravel(), run.imag.ravel()]))
            found.append(_scores(steps.reshape(*run.shape, -1), seen, expected))
        scores, errors = np.hstack(found)
        p_value = float(tail_probability(scores[0], scores[1:], "high"))
        null = np.maximum(1 + scores[1:] * errors[0], 1e-3)
        unlucky, typical, limit = np.quantile(null, [1 - _POWER, 0.5, 1 - LEVEL])
        return Trial(strength, p_value, float(limit * typical / unlucky))

    def _places(self, line: Line, copies: int) -> Floats:
        """(copies, sites): the sites as each copy of the line sees them, as complex numbers.

        The moves are spread evenly, so that a p-value hardly varies with the seed. They are laid
        out from the sites themselves, so that it does not vary with the axes.
        """
        from scipy.stats import qmc

        sites = self.model.field.sites.xy @ [1, 1j]
        origin, middle = sites.mean(), line.marks.mean()
        axis = sites[np.abs(sites - origin).argmax()] - origin
        draws = qmc.Halton(3, seed=self.seed).random(_TRIES * copies)
        # The centre of a copy lies in the box around the sites.
        local = (sites - origin) / axis
        x = local.real.min() + draws[:, 0] * np.ptp(local.real)
        y = local.imag.min() + draws[:, 1] * np.ptp(local.imag)
        centres, turns = origin + axis * (x + 1j * y), np.exp(2j * np.pi * draws[:, 2])
        marks = centres[:, None] + turns[:, None] * (line.marks - middle)
        inside = shapely.contains_xy(self.area, marks.real, marks.imag).mean(axis=1)
        kept = np.flatnonzero(inside >= min(_INSIDE, np.sort(inside)[-copies]))[:copies]
        return middle + (sites - centres[kept, None]) / turns[kept, None]

    def fst_at(self, line: Line, strength: float) -> float:
        """Half the mean squared step that would give a strength, which is on the scale of F_ST."""
        overlap = line.steps.T @ self.model.precision @ line.steps
        return float(np.maximum(strength - 1, 0) * overlap.trace() / (overlap**2).sum())


def step_size(model: Kriging, steps: Floats) -> float:
    """Half the mean squared step over some stretches, less what the error of its estimate adds."""
    residuals = Residuals.of(model)
    seen, expected = (steps.T @ side.sum(axis=0) @ steps for side in residuals[:2])
    inverse = np.linalg.inv(expected + 1e-6 * expected.trace() * np.eye(len(seen)))
    squares = (inverse @ (seen - expected) @ inverse).diagonal() * residuals.weights.sum()
    return max(0.0, float(np.average(squares, weights=1 / inverse.diagonal())) / 2)


def _steps(stretches: Stretches, xy: Floats) -> Floats:
    """A step is partly the same along the whole line, and partly that of each stretch."""
    angles = stretches.angles(xy)
    return np.column_stack([angles.sum(axis=1), angles])


def _scores(steps: Floats, seen: Floats, expected: Floats) -> Floats:
    """For lines shaped (lines, sites, columns): the strength less 1 over its error, and that.

    A copy that meets few sites has a noisier strength, and would otherwise crowd the tail.
    """
    rows = np.ascontiguousarray(steps.transpose(0, 2, 1))
    above, below = (
        (rows.reshape(-1, len(side)) @ side).reshape(rows.shape) @ steps
        for side in (seen, expected)
    )
    total = below.trace(axis1=1, axis2=2)
    spread = np.sqrt((below**2).sum(axis=(1, 2)))
    return np.array([(above.trace(axis1=1, axis2=2) - total) / spread, spread / total])
