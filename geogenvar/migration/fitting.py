"""Fit log conductance, as rasters plus a smooth field, by penalised likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.runtime import stop_if_abandoned
from geogenvar.migration.likelihood import Evaluation, Likelihood

# Standard deviations of the priors, on natural logarithms. The first two only keep a fit finite.
# EFFECT_SD shrinks a variable's effect over its whole range, so that a rare class gets no wild one.
# NOISE_SD shrinks each site's noise towards what its sample size suggests.
LEVEL_SD = 4.0
OUTSIDE_SD = 2.0
EFFECT_SD = 2.0
NOISE_SD = 0.4

_MOST_STEPS = 200
_LONGEST_STEP = 2.0
_REMEMBERED_STEPS = 12


class Fit(NamedTuple):
    """Where a search ended."""

    parameters: Floats
    evaluation: Evaluation
    steps: int
    converged: bool


@dataclass(frozen=True, eq=False)
class Model:
    """The parameters are the coefficients, each site's log noise, and then the smooth field.

    The first coefficients are the overall level and the land outside; the rasters' follow. With
    infinite `smoothing` there is no field.
    """

    likelihood: Likelihood
    loci: float  # How many independent loci the data are worth.
    sizes: Floats  # The gene copies at each site.
    rasters: Floats  # (nodes, rasters), standardised.
    smoothing: float = np.inf
    # How many times the likelihood overrates what it knows of each raster. Priors allow for it.
    dispersion: Floats | float = 1.0

    @cached_property
    def design(self) -> Floats:
        """(nodes, coefficients)."""
        outside = self.likelihood.lattice.outside
        return np.column_stack([np.ones(len(outside)), outside, self.rasters])

    @property
    def effects(self) -> slice:
        """The rasters' coefficients among the parameters."""
        return slice(2, self.design.shape[1])

    @property
    def noise(self) -> slice:
        """The sites' log noise among the parameters."""
        return slice(self.effects.stop, self.effects.stop + len(self.sizes))

    @cached_property
    def mapping(self) -> Any:
        """The sparse matrix that turns parameters into log conductances and then log noise."""
        from scipy import sparse

        field = sparse.eye_array(len(self.design), len(self.design) * (self.smoothing < np.inf))
        blocks = [[self.design, None, field], [None, sparse.eye_array(len(self.sizes)), None]]
        return sparse.block_array(blocks, format="csr")

    @cached_property
    def penalty(self) -> Floats:
        """The precision of the parameters' Gaussian prior, whose mean is 0."""
        from scipy.linalg import block_diag

        effects = EFFECT_SD / np.ptp(self.rasters, axis=0) / np.sqrt(self.dispersion)
        spreads = [LEVEL_SD, OUTSIDE_SD, *effects]
        trend = np.column_stack([np.ones(len(self.sizes)), np.log(self.sizes / self.sizes.min())])
        # Log noise is a line in log sample size, with a wide prior, plus each site's own part.
        inner = np.linalg.inv(trend.T @ trend + np.diag(NOISE_SD**2 / np.array([2.0, 1.0]) ** 2))
        noise = (np.eye(len(trend)) - trend @ inner @ trend.T) / NOISE_SD**2
        blocks = [np.diag(1 / np.square(spreads)), noise]
        if self.smoothing < np.inf:
            incidence = self.likelihood.lattice.incidence
            # The constant pins the field's mean, which the overall level already stands for.
            blocks.append(self.smoothing * ((incidence.T @ incidence).toarray() + 1e-4))
        return block_diag(*blocks)

    def split(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Log conductance at the nodes, and log noise at the sites."""
        both = self.mapping @ parameters
        return both[: len(self.design)], both[len(self.design) :]

    def adopt(self, other: "Model", parameters: Floats) -> Floats:
        """The parameters of a simpler model of the same data, as a start for this one."""
        start, field = np.zeros(self.mapping.shape[1]), parameters[other.noise.stop :]
        start[: other.effects.stop] = parameters[: other.effects.stop]
        start[self.noise] = parameters[other.noise]
        start[self.noise.stop : self.noise.stop + len(field)] = field
        return start

    def information(self, parameters: Floats) -> Floats:
        """Fisher's information on the log conductances and log noise."""
        return self.likelihood.information(*self.split(parameters)) * (self.loci / 2)

    def curvature(self, information: Floats) -> Floats:
        """The expected second derivatives of the objective."""
        return self.mapping.T @ (self.mapping.T @ information).T + self.penalty

    def objective(
        self, parameters: Floats, used: Flags | None = None
    ) -> tuple[float, Floats, Evaluation]:
        """Minus the penalised log likelihood, and its gradient."""
        found, pull = self.likelihood(*self.split(parameters), used), self.penalty @ parameters
        gradient = np.concatenate([found.by_node, found.by_site]) @ self.mapping
        value = (self.loci * found.deviance + parameters @ pull) / 2
        return value, self.loci / 2 * gradient + pull, found

    def fit(self, start: Floats, tolerance: float = 1e-3) -> Fit:
        """Fit to all the sites, measuring the curvature again whenever the search is slow."""
        for _ in range(_MOST_STEPS // 20):
            solver = solver_of(self.curvature(self.information(start)))
            fit = self.search(start, solver, tolerance, most=20)
            if fit.converged:
                break
            start = fit.parameters
        return fit

    def search(
        self,
        start: Floats,
        solver: Callable[[Floats], Floats],
        tolerance: float,
        used: Flags | None = None,
        most: int = _MOST_STEPS,
    ) -> Fit:
        """L-BFGS, until a step promises less than `tolerance` in log likelihood.

        SciPy's cannot start from a known curvature, which `solver` divides by here, and which
        saves most of the steps.
        """
        here, (value, gradient, found) = start, self.objective(start, used)
        history: list[tuple[Floats, Floats]] = []
        for count in range(most):
            stop_if_abandoned()
            step = -_inverse_curvature(gradient, history[-_REMEMBERED_STEPS:], solver)
            if -(gradient @ step) / 2 < tolerance:
                return Fit(here, found, count, True)
            step *= min(1, _LONGEST_STEP / np.abs(self.mapping @ step).max())
            for _ in range(20):
                try:
                    trial = self.objective(here + step, used)
                    if trial[0] <= value + 1e-4 * (gradient @ step):
                        break
                except np.linalg.LinAlgError:  # Conductances too unequal for the arithmetic.
                    pass
                step /= 3
            else:
                break
            if step @ (trial[1] - gradient) > 0:
                history.append((step, trial[1] - gradient))
            here, (value, gradient, found) = here + step, trial
        return Fit(here, found, most, False)


def solver_of(matrix: Floats) -> Callable[[Floats], Floats]:
    """A function that multiplies by the inverse of a positive definite matrix."""
    from scipy.linalg import cholesky, solve_triangular

    factor = cholesky(matrix.T, lower=True, check_finite=False)

    def solve(values: Floats) -> Floats:
        half = solve_triangular(factor, values, lower=True, check_finite=False)
        return solve_triangular(factor, half, lower=True, trans="T", check_finite=False)

    return solve


def _inverse_curvature(
    gradient: Floats, history: list[tuple[Floats, Floats]], solver: Callable[[Floats], Floats]
) -> Floats:
    shares = []
    for step, change in reversed(history):
        shares.append(step @ gradient / (step @ change))
        gradient = gradient - shares[-1] * change
    result = solver(gradient)
    for (step, change), share in zip(history, reversed(shares), strict=True):
        result += (share - change @ result / (step @ change)) * step
    return result
