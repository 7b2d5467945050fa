"""The covariance of a standardised allele frequency, and its fit by restricted likelihood."""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.kriging.field import AlleleField

_LEAST, _MOST = 1e-7, 1e3
# Beyond this many times the sites' extent, the variogram is a straight line whatever the range.
_LONGEST = 5


class Covariance(NamedTuple):
    """sill · exp(-distance / range) + nugget at one position + noise / gene copies at one site."""

    sill: float
    range: float
    nugget: float
    noise: float

    def at(self, distances: Floats) -> Floats:
        """The part that places apart share."""
        return self.sill * np.exp(-distances / self.range)

    def among(self, field: AlleleField) -> Floats:
        """Between the values at the sites."""
        return self._with_slopes(field)[0]

    def _with_slopes(self, field: AlleleField) -> tuple[Floats, list[Floats]]:
        """The matrix, and its derivative in the logarithm of each parameter."""
        distances = field.distances
        spatial = self.at(distances)
        stretched = spatial * np.nan_to_num(distances / self.range, posinf=0)
        nugget, noise = self.nugget * (distances == 0), np.diag(self.noise / field.totals.copies)
        if not field.is_planar:
            # An exponential of distances around obstacles need not be a covariance.
            values, vectors = np.linalg.eigh(spatial)
            if values[0] < 0:
                spatial = spatial - values[0] * np.eye(len(field))
                stretched -= vectors[:, 0] @ stretched @ vectors[:, 0] * np.eye(len(field))
        return spatial + nugget + noise, [spatial, stretched, nugget, noise]


class Inverse(NamedTuple):
    """The inverse of a covariance K, blind to the columns X of a design."""

    precision: Floats  # P = K⁻¹ - K⁻¹X (XᵀK⁻¹X)⁻¹ XᵀK⁻¹
    effects: Floats  # (XᵀK⁻¹X)⁻¹ XᵀK⁻¹, which gives the coefficients of X from the values.
    effects_covariance: Floats
    log_determinant: float

    @classmethod
    def of(cls, matrix: Floats, design: Floats) -> "Inverse":
        """The columns of the design are independent."""
        from scipy.linalg import cholesky, lapack

        factor = cholesky(matrix, lower=True, check_finite=False)
        inverse = lapack.dpotri(factor, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        pulled = inverse @ design
        information = design.T @ pulled
        spread = np.linalg.inv(information)
        size = 2 * np.log(factor.diagonal()).sum() + np.linalg.slogdet(information)[1]
        return cls(inverse - pulled @ spread @ pulled.T, spread @ pulled.T, spread, size)


def deviance(
    covariance: Covariance, field: AlleleField, gram: Floats, design: Floats
) -> tuple[float, Floats]:
    """-2 log restricted likelihood for one allele, and its slope in each log parameter."""
    matrix, slopes = covariance._with_slopes(field)
    inverse, totals = Inverse.of(matrix, design), field.totals
    pulled = inverse.precision @ gram
    excess = inverse.precision - pulled @ inverse.precision
    gradient = np.array([np.vdot(excess, slope) for slope in slopes])
    weight = field.columns.weight.sum()
    count, within = totals.within_count / weight, totals.within / weight / covariance.noise
    gradient[3] += count - within
    value = inverse.log_determinant + pulled.trace() + count * np.log(covariance.noise) + within
    return float(value), gradient


def fit_covariance(
    field: AlleleField, gram: Floats, design: Floats, start: Covariance | None = None
) -> Covariance:
    """The likeliest covariance, given the mean product `gram` of the sites' values."""
    from scipy.optimize import minimize

    apart = np.where(np.isfinite(field.distances), field.distances, 0)
    nearest = np.where(field.distances > 0, field.distances, np.inf).min(axis=1)
    extent = apart.max() or 1.0
    # With a range below the spacing of the sites, the field would be a second nugget.
    shortest = min(float(np.median(nearest)), extent)
    # Only individuals that share a position tell its nugget from their own noise.
    shared = field.totals.within_count > 0 or (field.distances == 0).sum() > len(field)
    low = np.log([_LEAST, shortest, _LEAST, _LEAST])
    high = np.log([_MOST, _LONGEST * extent, _MOST if shared else _LEAST, _MOST])
    first = Covariance(0.05, extent / 3, 0.01, 1.0)
    if start is not None:
        # The slope in a logarithm vanishes with the parameter, which could then never grow.
        first = start._replace(sill=max(start.sill, 1e-3), nugget=max(start.nugget, 1e-3))
    found = minimize(
        lambda logs: deviance(Covariance(*np.exp(logs)), field, gram, design),
        np.clip(np.log(first), low, high),
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(low, high, strict=True)),
        options={"ftol": 1e-10, "gtol": 2e-3},
    )
    return Covariance(*np.exp(found.x).tolist())
