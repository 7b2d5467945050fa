"""Curves that may have been tested by permutations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import span
from geogenvar.base.arrays import Flags, Floats
from geogenvar.inference.envelopes import Envelope, checked_quantiles, tested
from geogenvar.inference.global_envelope import pointwise_quantiles
from geogenvar.plotting.curves import small_classes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveResult(TableResult):
    """A `value` for each distance class."""

    _null: Envelope | None
    _within: Flags  # The classes whose pairs lie mostly within sites.

    def _quotable(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The classes that a sentence may quote: those within sites, fullest first, and others."""
        usable = self._table["value"].notna().to_numpy() & ~small_classes(self._table)
        inside = self._table[usable & self._within].sort_values("n_pairs", ascending=False)
        return inside, self._table[usable & ~self._within]

    @property
    def simulations(self) -> Floats:
        """The curve under each permutation, shaped (permutations, classes)."""
        return tested(self._null).simulations

    def envelope(self, quantiles: Sequence[float] = (0.025, 0.975)) -> pd.DataFrame:
        """The classes with any pointwise `quantiles` of the permutations, as `q0.025` and so on.

        `global_low` and `global_high` bound the global envelope, which the curve leaves only if the
        global envelope test is significant.
        """
        null, wanted = tested(self._null), checked_quantiles(quantiles)
        bounds = pointwise_quantiles(null.simulations, np.array(wanted))
        columns = {f"q{q:g}": bound for q, bound in zip(wanted, bounds, strict=True)}
        classes = self._table[["lower", "upper", "distance", "value"]]
        return classes.assign(**columns, global_low=null.whole.low, global_high=null.whole.high)

    def _within_sites(self, digits: int) -> list[str]:
        """The value within sites as a phrase, if there is one."""
        phrases = []
        for row in self._quotable()[0].iloc[:1].to_dict("records"):
            where = (
                f" ({span(self._length, row['lower'], row['upper'])})"
                if "within_sites" in row
                else ""
            )
            phrases.append(f"{row['value']:.{digits}g} within sites{where}")
        return phrases


def within_sites_of(curve: CurveResult) -> pd.DataFrame:
    """The classes within sites that a sentence may quote, fullest first."""
    return curve._quotable()[0]
