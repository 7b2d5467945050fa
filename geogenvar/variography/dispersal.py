"""Dispersal from a fitted exponential model and a density, as in ggene's manual."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.base.errors import InputError, check_positive, warn
from geogenvar.genetics.recoding import mean_ploidy
from geogenvar.variography.fitted_model import FittedModel
from geogenvar.writers.figures import Axes

_CAUTION = (
    "The variogram's Sp is per unit of distance, so this σ changes with the unit. Use it only to "
    "compare with ggene, and report the σ of kinship_slope."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VariogramDispersal(TableResult):
    """One row: the fit's `F_N`, `b_F` and `variogram_Sp`, the `density`, and `sigma`."""

    _name = "variogram_dispersal"
    _title = "Dispersal from a variogram"

    sigma: float
    """The axial standard deviation of dispersal; NaN if the fit has no Sp."""
    _fit: FittedModel

    def summary(self) -> str:
        if np.isnan(self.sigma):
            return f"There is no σ, which needs a range and a nugget above 0. {self._fit.summary()}"
        return f"With an Sp of {self._fit.variogram_Sp:.3g}, σ is {self._length(self.sigma)}."

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the fitted model."""
        return self._fit.plot(ax)


def dispersal_of(fit: FittedModel, density: float) -> VariogramDispersal:
    """Do the work of `VariogramFit.dispersal`."""
    density = check_positive("density", density)
    if "exponential" not in fit.options["model"] or fit.options["measure"] == "genotypic_diversity":
        raise InputError("Dispersal needs `model=exponential`, and a `measure=` of gene copies.")
    ploidy = mean_ploidy(fit._curve._source.method.measure.genotypes)
    sigma = float((2 * np.pi * ploidy * density * fit.variogram_Sp) ** -0.5)
    if not np.isnan(sigma):
        warn(_CAUTION)
    row = {name: getattr(fit, name) for name in ("F_N", "b_F", "variogram_Sp")}
    return VariogramDispersal(
        _provenance=fit._provenance,
        _options=fit._options | {"density": density},
        _table=pd.DataFrame([row | {"density": density, "sigma": sigma}]),
        sigma=sigma,
        _fit=fit,
    )
