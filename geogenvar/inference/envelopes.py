"""What permutations say of a curve or a map: envelopes and p-values."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtri

from geogenvar.base.arrays import Flags, Floats, frozen
from geogenvar.base.errors import InputError, check_finite, check_integer, check_probability
from geogenvar.base.seeds import seeded
from geogenvar.inference.exchange import NullCurves
from geogenvar.inference.global_envelope import GlobalEnvelope, global_envelope, pointwise_quantiles
from geogenvar.inference.hotelling import deviates, hotelling
from geogenvar.inference.moments import Moments
from geogenvar.inference.significance import WholeTest, p_text, tail_probability
from geogenvar.inference.verdict import LEVEL, significant

_ROUNDING = 1e-7


class PermutationTest(NamedTuple):
    """The options of a permutation test."""

    permutations: int
    seed: int
    quantiles: tuple[float, ...] = (0.025, 0.975)
    alpha: float = LEVEL

    @classmethod
    def checked(
        cls,
        permutations: int,
        seed: int | None,
        quantiles: Any = (0.025, 0.975),
        alpha: float = LEVEL,
    ) -> "PermutationTest | None":
        """Check the options, and settle the seed. None stands for no test."""
        bounds = checked_quantiles(quantiles)
        if len(bounds) != 2 or bounds[0] >= bounds[1]:
            raise InputError("`quantiles=` needs a lower and a higher one, such as 0.025, 0.975.")
        options = cls(
            check_integer("permutations", permutations),
            seeded(seed)[0],
            bounds,
            check_probability("alpha", alpha),
        )
        return options if permutations else None


class Envelope:
    """What the permutations say of some bins.

    `alike` is the sign with which a value changes as individuals grow more alike, and `scale` is
    that of `tail_probability`. Bins within sites, and `small` ones, have their own p-values and no
    part in the tests of the whole. Giving `small` says that the bins are classes, nearest first.
    """

    def __init__(
        self,
        null: NullCurves,
        testing: PermutationTest,
        small: Flags | None = None,
        alike: int = -1,
        scale: float = 0.0,
    ) -> None:
        self.null, self.testing, self.alike, self.scale = null, testing, alike, scale
        self.observed = null.curves[0]
        self.simulations = frozen(np.where(np.isnan(self.observed), np.nan, null.curves[1:]))
        self.p_values = self._tail(alike)
        self.small = np.zeros(len(self.observed), bool) if small is None else small
        self.pooled = ~np.isnan(self.observed) & ~self.small & ~null.within
        # Each bin's share of the level. Structure shows first in the near classes of a curve.
        self.shares = np.ones(len(self.observed))
        if small is not None:
            self.shares /= np.maximum(1, np.cumsum(self.pooled))

    @classmethod
    def of_similarity(
        cls, null: NullCurves, testing: PermutationTest, small: Flags | None = None, alike: int = 1
    ) -> "Envelope":
        """For correlations, which are centred and so can be nothing but rounding."""
        return cls(null, testing, small, alike, 0.1)

    @classmethod
    def joined(cls, parts: Sequence["Envelope"]) -> "Envelope":
        """Several curves from the same permutations, as one."""
        curves, known, within = zip(*(part.null for part in parts), strict=True)
        moments = None
        if all(each is not None for each in known):
            centres, covariances = zip(*known, strict=True)
            moments = Moments(np.concatenate(centres), block_diag(*covariances))
        null = NullCurves(np.hstack(curves), moments, np.concatenate(within))
        whole = cls(null, parts[0].testing, np.concatenate([part.small for part in parts]))
        whole.shares = np.concatenate([part.shares for part in parts])
        return whole

    def _tail(self, sign: int) -> Floats:
        return tail_probability(sign * self.observed, sign * self.simulations, "high", self.scale)

    def other_tails(self) -> dict[str, Floats]:
        """The chance of pairs as unlike, and Smouse and Peakall's two-tailed t² test (eq. 16)."""
        curves = np.vstack([self.observed, self.simulations])
        sizes = np.where(np.isnan(curves), np.nan, np.abs(deviates(curves)))
        two_tailed = tail_probability(sizes[0], sizes[1:], "high")
        return {"p_negative": self._tail(-self.alike), "p_two_tailed": two_tailed}

    @cached_property
    def whole(self) -> GlobalEnvelope:
        """The test of all bins at once."""
        curves, moments = self.null.curves, self.null.moments
        centre, spread = np.full((2, len(self.observed)), np.nan)
        if moments is None:
            centre[self.pooled] = np.nanmean(curves[:, self.pooled], axis=0)
            spread[self.pooled] = np.nanstd(curves[:, self.pooled], axis=0)
        else:
            centre[self.pooled] = moments.centre[self.pooled]
            spread[self.pooled] = np.maximum(0, np.diagonal(moments.covariance))[self.pooled] ** 0.5
        # What is left of no spread at all is rounding.
        spread[spread <= _ROUNDING * np.maximum(np.abs(centre), self.scale)] = 0
        spread *= -ndtri(0.025 * self.shares / max(1, self.shares[self.pooled].sum()))
        return global_envelope(curves, centre, spread, self.testing.alpha)

    def hotelling(self) -> WholeTest:
        """T² of the same bins."""
        curves, moments, _ = self.null.take(np.flatnonzero(self.pooled))
        return hotelling(curves, moments or Moments.sampled(curves))

    def columns(self) -> dict[str, Floats]:
        """The pointwise envelope, and the chance of pairs as alike as those observed."""
        low, high = pointwise_quantiles(self.simulations, np.array(self.testing.quantiles))
        return {"null_low": low, "null_high": high, "p_value": self.p_values}

    def progressive(self) -> Flags:
        """Test the k-th class at alpha/k, up to the first that fails; within sites, at alpha."""
        level = self.testing.alpha * (1 + 1e-12)
        passes = self.p_values * np.cumsum(self.pooled) <= level
        apart = np.logical_and.accumulate(passes | ~self.pooled) & self.pooled
        return apart | (self.null.within & ~self.small & (self.p_values <= level))

    def verdict(self, what: str, options: Mapping[str, Any]) -> str:
        """The test of all bins at once, in words."""
        permutations, alpha = self.testing.permutations, self.testing.alpha
        if (permutations + 1) * alpha < 1:
            return f"{permutations} permutations are too few for a test at {alpha:g}."
        if fault := untestable(options, alpha, self.whole.p_value):
            return fault
        verb = "departs" if significant(self.whole.p_value, alpha) else "does not clearly depart"
        return (
            f"As a whole, {what} {verb} from a random arrangement of "
            f"{describe_permuted_units(options)} "
            f"(global envelope test, {p_text(self.whole.p_value)}, {permutations:,} permutations)."
        )


def describe_permuted_units(options: Mapping[str, Any]) -> str:
    """What the permutations of a result moved, in words."""
    units = "sampling positions" if options.get("sites") == "positions" else "sites"
    what = f"the {options['n_sites']:,} {units}" if options.get("sites") else "the genotypes"
    return f"{what} within strata" if "strata" in options else what


def untestable(options: Mapping[str, Any], alpha: float, p_value: float) -> str:
    """Why the pattern between sites has no verdict, if it has none."""
    if not options.get("sites"):
        return ""
    if math.factorial(min(options["n_sites"], 20)) * alpha < 2:
        return f"{options['n_sites']} sites are too few to test the pattern with distance."
    return (
        "No class holds enough pairs from different sites for a test."
        if math.isnan(p_value)
        else ""
    )


def tested(null: Envelope | None) -> Envelope:
    """The permutations of a result that must have them."""
    if null is None:
        raise InputError("This result was not tested. Ask with `permutations=999`.")
    return null


def checked_quantiles(quantiles: Any) -> tuple[float, ...]:
    """One or more numbers from 0 to 1."""
    numbers = tuple(check_finite("quantiles", q) for q in np.ravel(np.array(quantiles, object)))
    if not numbers or min(numbers) < 0 or max(numbers) > 1:
        raise InputError(f"`quantiles=` must lie from 0 to 1, not {quantiles!r}.")
    return numbers
