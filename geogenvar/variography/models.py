"""Variogram models on bare arrays: their shapes, their best fit, and what that fit can claim."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, ratio
from geogenvar.base.errors import InputError, check_choice
from geogenvar.inference.significance import tail_probability
from geogenvar.variography.least_squares import FittedClasses, search

# Each is a function of distance over the practical range.
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "exponential": lambda x: -np.expm1(-3 * x),
    "spherical": lambda x: np.where(x < 1, 1.5 * x - 0.5 * x**3, 1),
    "gaussian": lambda x: -np.expm1(-3 * x**2),
    "hole_effect": lambda x: 1 - np.sinc(x),
    "linear": lambda x: x,
}
# The longest range that is reported, over the distance of the farthest class. An exponential model
# nears its sill slowly, and has made 86% of its rise there. A hole effect must show its first peak.
LONGEST_RANGE = {"exponential": 1.5, "spherical": 1.0, "gaussian": 1.0, "hole_effect": 0.7}
# A range read from a doubtful rise is noise, so this is stricter than the usual level.
STRUCTURE_LEVEL = 0.01
NEARER_PAIRS = 20
_WIDE_GAP = 4
_LONGEST_SEARCHED = 1000
_ROUNDING = 1e-9


class Structure(NamedTuple):
    """One term of a model: `size` times its shape at distance over `range`."""

    shape: str
    size: float  # The partial sill or, for a line, its rise over `range`.
    range: float


class Model(NamedTuple):
    """A nugget plus structures, and the loss with which they fit."""

    nugget: float
    structures: tuple[Structure, ...]
    loss: float

    def __call__(self, distance: Floats) -> Floats:
        rises = (term.size * SHAPES[term.shape](distance / term.range) for term in self.structures)
        return sum(rises, np.full(np.shape(distance), self.nugget))

    @property
    def bounded(self) -> list[Structure]:
        """The structures that level off, from the shortest range up."""
        terms = [term for term in self.structures if term.shape != "linear"]
        return sorted(terms, key=lambda term: term.range)

    @property
    def slope(self) -> float:
        """The rise of the linear term for each unit of distance."""
        return sum(term.size / term.range for term in self.structures if term.shape == "linear")


def parse_model(model: str) -> tuple[str, ...]:
    """The shapes in a name such as "exponential+linear"."""
    parts = model.lower().split("+") if isinstance(model, str) else [model]
    shapes = tuple(check_choice("model", str(part).strip(), SHAPES) for part in parts)
    lines = shapes.count("linear")
    if lines > 1 or len(shapes) - lines > 2:
        raise InputError(f"`model=` cannot be {model!r}. Add up at most two ranges and one line.")
    return shapes


def n_parameters(shapes: Sequence[str], points: FittedClasses) -> int:
    """How many numbers a fit estimates."""
    return (points.nugget is None) + 2 * len(shapes) - list(shapes).count("linear")


def range_axis(distance: Floats, size: int) -> Floats:
    """Logarithms of ranges, from far below the nearest class to where every shape is unbounded."""
    apart = distance[distance > 0]
    return np.linspace(np.log(apart.min() / 4), np.log(apart.max() * _LONGEST_SEARCHED), size)


def best_fit(points: FittedClasses, shapes: Sequence[str]) -> Model:
    """The global minimum of the loss, whether or not its parameters mean anything."""
    curved = [index for index, shape in enumerate(shapes) if shape != "linear"]

    def ranges_at(positions: Floats) -> Floats:
        ranges = np.full((len(positions), len(shapes)), points.distance.max())
        ranges[:, curved] = np.exp(positions)
        return ranges

    def shapes_at(positions: Floats) -> Floats:
        scaled = points.distance[:, None] / ranges_at(positions)[:, None, :]
        for index, shape in enumerate(shapes):
            scaled[..., index] = SHAPES[shape](scaled[..., index])
        return scaled

    # A hole effect oscillates, so its loss has many narrow basins.
    size = (150 if len(curved) == 1 else 50) * (3 if "hole_effect" in shapes else 1)
    best = search(points, shapes_at, [range_axis(points.distance, size)] * len(curved))
    terms = zip(shapes, best.coefficients[1:], ranges_at(best.position[None])[0], strict=True)
    structures = tuple(Structure(shape, float(c), float(b)) for shape, c, b in terms)
    return Model(float(best.coefficients[0]), structures, best.loss)


def simplest_fit(points: FittedClasses, shapes: Sequence[str]) -> Model:
    """Fit a sum of models, leaving out any term that the classes do not call for.

    The F test used takes classes for independent, so it is a guard and not a result.
    """
    full = best_fit(points, shapes)
    if len(shapes) == 1:
        return full
    from scipy.special import fdtrc

    rest = [[*shapes[:index], *shapes[index + 1 :]] for index in range(len(shapes))]
    spare = len(points.value) - n_parameters(shapes, points)
    scale = points.weight @ (np.ones_like(points.value) if points.cressie else points.value**2)
    noise = max(full.loss / spare, _ROUNDING**1.5 * scale)
    chances = []
    for fewer in rest:
        dropped = n_parameters(shapes, points) - n_parameters(fewer, points)
        gain = max(0, best_fit(points, fewer).loss - full.loss)
        chances.append(fdtrc(dropped, spare, gain / dropped / noise))
    if max(chances) <= STRUCTURE_LEVEL:
        return full
    # Where a line does as well as a curve, the curve's range would be a guess.
    least_missed = max(range(len(rest)), key=lambda i: (round(chances[i], 4), "linear" in rest[i]))
    return simplest_fit(points, rest[least_missed])


def gap_around(term: Structure, distance: Floats) -> tuple[float, float] | None:
    """The distances of the classes on both sides of a range, if it lies in a wide gap."""
    near = distance[distance <= term.range].max(initial=0)
    far = distance[distance > term.range].min(initial=np.inf)
    extrapolated = term.range > LONGEST_RANGE[term.shape] * near
    return (near, far) if extrapolated and 0 < _WIDE_GAP * near < far < np.inf else None


def status_of(model: Model, points: FittedClasses) -> str:
    """Whether the range is "estimated", or else "flat", "no_sill" or "unresolved"."""
    distance = points.distance
    if np.ptp(model(np.append(distance, 0))) <= _ROUNDING * points.value.max():
        return "flat"
    terms = [term for term in model.bounded if term.size > 0]
    if not terms or any(t.range > LONGEST_RANGE[t.shape] * distance.max() for t in terms):
        return "no_sill"
    if any(gap_around(term, distance) for term in terms):
        return "unresolved"
    within = distance < terms[0].range
    if not distance[within].any():
        return "unresolved"
    # The rise must be seen at a second, nearer distance too, unless the nugget is fixed.
    pairs = points.weight if points.pairs is None else points.pairs
    nearer = pairs[distance < distance[within].max()].sum()
    return "estimated" if points.nugget is not None or nearer >= NEARER_PAIRS else "unresolved"


def rise_probability(distance: Floats, weight: Floats, observed: Floats, null: Floats) -> float:
    """The chance that a permuted curve rises as clearly, over whichever range suits it best."""
    ranges = np.exp(range_axis(distance, 40))
    shapes = SHAPES["exponential"](distance[:, None] / ranges)
    contrasts = weight[:, None] * (shapes - np.average(shapes, axis=0, weights=weight))
    curves = np.vstack([observed, null])
    curves = np.where(np.isnan(curves), np.nanmean(curves, axis=0), curves)
    rises = (curves - curves.mean(axis=0)) @ contrasts
    spread = rises.std(axis=0)
    spread[spread <= _ROUNDING * np.abs(curves).max() * np.abs(contrasts).sum(axis=0)] = 0
    clearest = np.nan_to_num(ratio(rises, spread)).max(axis=1)
    return float(tail_probability(clearest[0], clearest[1:], "high"))
