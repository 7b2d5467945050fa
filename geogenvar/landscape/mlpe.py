"""The maximum-likelihood population-effects model (Clarke, Rothery and Raybould 2002).

A pair's value is a regression, plus a random effect of each of its two members, plus an error of
its own. Two pairs with a member in common then have the correlation rho, which is below ½.
"""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats

# The logs of the ratios between the two variances, from which the search starts.
_LOG_RATIOS = np.linspace(-20, 12, 65)


class MlpeFit(NamedTuple):
    """Estimates by maximum likelihood, so that AIC compares different predictors."""

    intercept: float
    slopes: Floats
    standard_errors: Floats
    rho: float
    log_likelihood: float

    @property
    def aic(self) -> float:
        """With the intercept and the two variances counted as parameters."""
        return 2 * (len(self.slopes) + 3) - 2 * self.log_likelihood


class Mlpe:
    """The model for the pairs that are flagged above the diagonal of `used`, row by row.

    With Z the matrix of pairs by members, the covariance is σ²(I + τZZᵀ). Its inverse and its
    determinant follow from the eigenvalues of ZᵀZ, which has only a row for each member.
    """

    def __init__(self, used: Flags) -> None:
        self.members = np.nonzero(used)
        links = (used | used.T).astype(float)
        sizes, self.axes = np.linalg.eigh(links + np.diag(links.sum(axis=1)))
        self.sizes = np.maximum(sizes, 0)

    def fit(self, response: Floats, predictors: list[Floats]) -> MlpeFit:
        """Regress a value for each pair on others."""
        from scipy.optimize import minimize_scalar

        count, raw = len(response), np.array([*predictors, response])
        means, scales = raw.mean(axis=1), raw.std(axis=1)
        columns = np.vstack([np.ones(count), (raw - means[:, None]) / scales[:, None]])
        by_member = [
            sum(np.bincount(ends, column, len(self.axes)) for ends in self.members)
            for column in columns
        ]
        products, turned = columns @ columns.T, np.array(by_member) @ self.axes

        def solve(log_ratio: float) -> tuple[float, Floats, Floats]:
            """-2 log likelihood, the coefficients, and their variances."""
            ratio = np.exp(log_ratio)
            weighted = products - (turned * (ratio / (1 + ratio * self.sizes))) @ turned.T
            inverse = np.linalg.inv(weighted[:-1, :-1])
            betas = inverse @ weighted[:-1, -1]
            variance = max((weighted[-1, -1] - betas @ weighted[:-1, -1]) / count, 1e-15)
            deviance = count * (np.log(2 * np.pi * variance * scales[-1] ** 2) + 1)
            return (
                deviance + np.log1p(ratio * self.sizes).sum(),
                betas,
                variance * inverse.diagonal(),
            )

        start = _LOG_RATIOS[np.argmin([solve(value)[0] for value in _LOG_RATIOS])]
        bounds = (start - 0.5, start + 0.5)
        best = minimize_scalar(lambda x: solve(x)[0], bounds=bounds, options={"xatol": 1e-7}).x
        deviance, betas, variances = solve(best)
        units = scales[-1] / scales[:-1]
        return MlpeFit(
            intercept=float(means[-1] + betas[0] * scales[-1] - (betas[1:] * units) @ means[:-1]),
            slopes=betas[1:] * units,
            standard_errors=np.sqrt(variances[1:]) * units,
            rho=float(1 / (2 + np.exp(-best))),
            log_likelihood=float(-deviance / 2),
        )
