"""The outcome of a test as a record, and the one place that decides it."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, overload

from geogenvar.base.arrays import Flags, Floats

# A p-value up to LEVEL shows an effect. Above STRONG, the evidence is called weak.
LEVEL, STRONG = 0.05, 0.01

Outcome: TypeAlias = Literal["shown", "weak", "not_shown", "untestable"]


@overload
def significant(p_value: float, level: float = LEVEL) -> bool: ...
@overload
def significant(p_value: Floats, level: float = LEVEL) -> Flags: ...
def significant(p_value: float | Floats, level: float = LEVEL) -> bool | Flags:
    """Whether a p-value, or each of several, shows an effect. NaN shows none."""
    return p_value <= level


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What the data say to one question. A number that does not apply is NaN."""

    outcome: Outcome
    """One of "shown", "weak" (shown, on weak evidence), "not_shown" and "untestable"."""
    p_value: float = math.nan
    """That of the test, adjusted where several were made."""
    measure: str = ""
    """What `effect` measures, such as "Sp"."""
    effect: float = math.nan
    """The size of the effect."""
    low: float = math.nan
    """The lower limit of its 95% interval."""
    high: float = math.nan
    """The upper limit."""
    detectable: float = math.nan
    """The least effect that these data would usually show."""
    reason: str = ""
    """Why there was no test, if there was none."""

    @property
    def shown(self) -> bool:
        """Whether the effect is shown, if only on weak evidence."""
        return self.outcome in ("shown", "weak")


def judged(
    p_value: float,
    *,
    measure: str = "",
    effect: float = math.nan,
    interval: tuple[float, float] = (math.nan, math.nan),
    detectable: float = math.nan,
    reason: str = "",
) -> Verdict:
    """The verdict of a p-value. A `reason` says why that is no test."""
    outcome: Outcome = "not_shown"
    if reason or math.isnan(p_value):
        outcome, p_value = "untestable", math.nan
    elif significant(p_value):
        outcome = "shown" if significant(p_value, STRONG) else "weak"
    return Verdict(
        outcome=outcome,
        p_value=float(p_value),
        measure=measure,
        effect=float(effect),
        low=float(interval[0]),
        high=float(interval[1]),
        detectable=float(detectable),
        reason=reason,
    )
