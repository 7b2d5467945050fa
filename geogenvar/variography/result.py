"""The variogram as users get it: a curve that can be fitted and resampled."""

from dataclasses import dataclass
from typing import Literal, Unpack

from geogenvar.base.choices import FitWeights
from geogenvar.base.errors import warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.variography.bootstrap import bootstrap_curve
from geogenvar.variography.curve import EmpiricalCurve
from geogenvar.variography.fit import VariogramFit, fit_curve
from geogenvar.variography.intervals import CurveIntervals


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Variogram(EmpiricalCurve):
    """Diversity by distance class.

    `table` has `lower`, `upper`, `distance` (the mean over the class's pairs), `n_pairs` and
    `value`. An empty class holds NaN. Clone weights add `effective_pairs`, the sum of the weights.
    Permutations add the envelope `null_low` and `null_high`, the one-sided `p_value` of a value as
    low, and `significant` by progressive Bonferroni. `value_<locus>` comes last, if asked for.
    """

    @property
    def raw(self) -> "Variogram":
        """The curve without weights on its pairs, with its own tests, computed on first use."""
        return self._raw

    def fit(
        self,
        model: str = "exponential",
        *,
        weights: FitWeights = "cressie",
        nugget: float | Literal["first"] | None = None,
        max_distance: float | None = None,
        midpoints: bool = False,
        small_classes: bool = False,
        **compute: Unpack[Compute],
    ) -> VariogramFit:
        """Fit a model by weighted least squares, at the global minimum of the loss.

        Parameters
        ----------
        model : str
            "exponential", "spherical", "gaussian", "hole_effect", "linear", or a sum such as
            "exponential+linear".
        weights : {"cressie", "npairs", "equal"}
            Minimise Σ n (γ̂/γ − 1)², Σ n (γ̂ − γ)² or Σ (γ̂ − γ)². With clones, n is effective pairs.
        nugget : float or "first", optional
            Fix the nugget at this number, or at the value of the first class.
        max_distance : float, optional
            Leave out the classes that stand beyond it.
        midpoints : bool
            Place classes at their midpoints, as ggene does, not at their pairs' mean distance.
        small_classes : bool
            Also fit the classes that have only a handful of pairs, as other programs do.
        **compute
            `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

        Returns
        -------
        VariogramFit
            The nugget, sill and range, and a `status` that says whether the data determine them.

        Notes
        -----
        If there are sites, the model is of the pairs between them.

        A range is reported only if the curve rises beyond what permutations give (p ≤ 0.01) and
        levels off. Otherwise it is NaN, and a warning says why. A curve with under 199 permutations
        of its own is permuted here, always with the same seed.
        """
        with resources(**compute):
            fitted = fit_curve(self, model, weights, nugget, max_distance, midpoints, small_classes)
        if fitted.status != "estimated" and not fitted.slope > 0:
            warn(fitted.summary())
        return fitted

    def bootstrap(
        self,
        *,
        replicates: int = 999,
        level: float = 0.95,
        seed: int | None = None,
        **compute: Unpack[Compute],
    ) -> CurveIntervals:
        """A percentile interval for each class, from loci drawn with replacement.

        Parameters
        ----------
        replicates : int
            How often the loci are drawn.
        level : float
            The confidence level.
        seed : int, optional
            For the random numbers. The default is fixed, so the same call gives the same result.
        **compute
            `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

        Returns
        -------
        CurveIntervals
            The table, with the columns `low` and `high`.
        """
        with resources(**compute):
            return bootstrap_curve(self, replicates, level, seed)
