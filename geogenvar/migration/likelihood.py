"""The likelihood of conductances on a lattice, its gradient and its information, on arrays.

Each allele's frequency is a Gaussian Markov field whose precision is the lattice's Laplacian. A
site reads the field by interpolation, with a noise variance of its own.
"""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints
from geogenvar.migration.banded import cholesky, inverse_band, log_determinant, solve_in_place
from geogenvar.migration.lattice import Lattice, Stencil

_VALUES_IN_CACHE = 32_000


class Evaluation(NamedTuple):
    """-2 log likelihood for one locus, up to a constant, and its derivatives."""

    deviance: float
    by_node: Floats  # In each log conductance.
    by_site: Floats  # In each log noise variance.
    errors: Floats  # The squared error with which the field gives each site, held out or not.


class Likelihood:
    """For sites whose genotypes have the covariance `features @ features.T`, up to centring."""

    def __init__(self, lattice: Lattice, stencil: Stencil, features: Floats) -> None:
        self.lattice, self.stencil = lattice, stencil
        self.features = np.ascontiguousarray(features)
        self.reader = stencil.matrix(len(lattice))
        first, second = lattice.links.T
        rows, columns = np.tril_indices(4)
        a, b = stencil.nodes[:, rows], stencil.nodes[:, columns]
        self._width = width = int(max((second - first).max(), np.abs(a - b).max())) + 1
        # Places in a flattened band: of each link and its two nodes, and of each site's products.
        self._of_links = np.array([first * width, second * width, first * width + second - first])
        self._of_sites = np.minimum(a, b) * width + np.abs(a - b)
        self._products = stencil.weights[:, rows] * stencil.weights[:, columns]
        self._both_ways = self._products * np.where(rows == columns, 1, 2)

    def __call__(self, theta: Floats, log_noise: Floats, used: Flags | None = None) -> Evaluation:
        """Evaluate at log conductances `theta`, for the `used` sites alone."""
        used = np.ones(len(log_noise), bool) if used is None else used
        weights, precision = self.weights(theta), used * np.exp(-log_noise)
        laplacian = self._laplacian(weights)
        observed = self._band(self._of_sites, self._products * precision[:, None])
        joint, prior = cholesky(laplacian + observed), self._grounded(laplacian)
        field = self.reader.T @ (self.features * precision[:, None])
        solve_in_place(joint, field)
        residuals = self.features - self.reader @ field
        errors = np.einsum("ij,ij->i", residuals, residuals)
        rough = _squared_differences(field, self.lattice.links)
        deviance = log_determinant(joint) - log_determinant(prior) + log_noise[used].sum()
        deviance += errors @ precision + weights @ rough
        inverse = inverse_band(joint).ravel()
        gap = (inverse - inverse_band(prior).ravel())[self._of_links]
        by_link = weights * (gap[0] + gap[1] - 2 * gap[2] + rough)
        by_node = np.bincount(self.lattice.links.ravel(), np.repeat(by_link / 2, 2), len(theta))
        variances = (inverse[self._of_sites] * self._both_ways).sum(axis=1)
        return Evaluation(deviance, by_node, used - precision * (errors + variances), errors)

    def weights(self, theta: Floats) -> Floats:
        """The conductance of each link."""
        return self.lattice.openness * np.exp(theta[self.lattice.links].mean(axis=1))

    def covariance(self, theta: Floats, log_noise: Floats) -> Floats:
        """Between the sites, up to centring."""
        return self.reader @ self._potentials(theta) + np.diag(np.exp(log_noise))

    def information(self, theta: Floats, log_noise: Floats) -> Floats:
        """The expected second derivatives of the deviance, in `theta` and then `log_noise`."""
        potentials, incidence = self._potentials(theta), self.lattice.incidence
        whitener = whitening(self.reader @ potentials + np.diag(np.exp(log_noise)))
        links = incidence @ (potentials @ whitener) * np.sqrt(self.weights(theta))[:, None]
        sites, halves = whitener * np.exp(log_noise / 2)[:, None], abs(incidence).T.tocsr() / 2
        of_links = links @ links.T
        of_nodes = halves @ (halves @ np.square(of_links, out=of_links)).T
        across = -(halves @ (links @ sites.T) ** 2)
        return np.block([[of_nodes, across], [across.T, (sites @ sites.T) ** 2]])

    def _potentials(self, theta: Floats) -> Floats:
        """(nodes, sites): the field's covariance with what each site reads."""
        potentials = self.reader.T.toarray(order="C")
        solve_in_place(self._grounded(self._laplacian(self.weights(theta))), potentials)
        return potentials

    def _laplacian(self, weights: Floats) -> Floats:
        return self._band(self._of_links, np.array([weights, weights, -weights]))

    def _band(self, places: Ints, values: Floats) -> Floats:
        size = len(self.lattice) * self._width
        return np.bincount(places.ravel(), values.ravel(), size).reshape(-1, self._width)

    @staticmethod
    def _grounded(laplacian: Floats) -> Floats:
        """A unit link to the ground leaves the determinant that removing the node would."""
        laplacian[0, 0] += 1
        return cholesky(laplacian)


def whitening(covariance: Floats) -> Floats:
    """W, such that `W.T @ values` are independent contrasts with a variance of 1."""
    from scipy.linalg import solve_triangular

    contrasts = covariance[1:, 1:] - covariance[:1, 1:] - covariance[1:, :1] + covariance[0, 0]
    inverse = solve_triangular(np.linalg.cholesky(contrasts), np.eye(len(contrasts)), lower=True)
    return np.vstack([-inverse.sum(axis=1), inverse.T])


def _squared_differences(field: Floats, links: Ints) -> Floats:
    parts = np.array_split(links, max(1, len(links) * field.shape[1] // _VALUES_IN_CACHE))
    gaps = (field[part[:, 0]] - field[part[:, 1]] for part in parts)
    return np.concatenate([np.vecdot(gap, gap) for gap in gaps])
