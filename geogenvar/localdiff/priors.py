"""The prior of the correlogram's parameters."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, check_choice, check_finite, format_names

PriorLike: TypeAlias = Literal["wide", "paper"] | Mapping[str, float | Sequence[float]]

NAMES = ("alpha", "lambda", "range")
# The half-width of eq. 5, for which the paper gives no number.
DELTA = 0.05


class Prior(NamedTuple):
    """The bounds of independent uniform priors. Equal bounds fix a parameter."""

    alpha: tuple[float, float]
    log_nugget: tuple[float, float]  # log10 λ
    range: tuple[float, float]

    @classmethod
    def chosen(cls, option: Any, distances: Floats, similarity: Floats) -> "Prior":
        """Understand the `prior` option: "wide", "paper", or values and bounds by name."""
        # Wide enough for the noise of single individuals, which the paper's prior is not.
        wide = cls(
            (0.0, 1.0), (-4.0, 1.0), (float(distances[distances > 0].min()), float(distances.max()))
        )
        if isinstance(option, Mapping):
            if unknown := [name for name in option if name not in NAMES]:
                raise InputError(
                    f"`prior=` names {format_names(unknown)}. Choose from {format_names(NAMES)}."
                )
            named = zip(NAMES, wide, strict=True)
            return cls(*(_bounds(k, option[k]) if k in option else usual for k, usual in named))
        if check_choice("prior", option, ("wide", "paper")) == "wide":
            return wide
        # The correlation tends to 1 − α, which eq. 5 puts near the smallest similarity.
        centre = float(np.clip(1 - similarity.min(), 0, 1))
        return cls((max(0, centre - DELTA), min(1, centre + DELTA)), (-4.0, -1.0), wide.range)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The bounds of α, λ and r, by the names that users see."""
        nugget = (10 ** self.log_nugget[0], 10 ** self.log_nugget[1])
        return dict(zip(NAMES, (self.alpha, nugget, self.range), strict=True))


def _bounds(name: str, given: Any) -> tuple[float, float]:
    pair = list(given) if isinstance(given, list | tuple | np.ndarray) else [given, given]
    low, high = [check_finite("prior", value) for value in pair] if len(pair) == 2 else (1.0, 0.0)
    if not (0 <= low <= high and high > 0) or (high > 1 if name == "alpha" else low == 0):
        span = "above 0 and up to 1" if name == "alpha" else "above 0"
        raise InputError(
            f"In `prior=`, {name} cannot be {given!r}. Give a number {span}, or two bounds."
        )
    return (float(np.log10(low)), float(np.log10(high))) if name == "lambda" else (low, high)
