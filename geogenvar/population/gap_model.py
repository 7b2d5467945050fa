"""Predict missing calls from the structure of the typed ones.

Filling gaps with the mean draws their individuals to the centre, and individuals that lack the same
loci then get an axis of their own. Here a few factors are fitted to the typed calls alone. They are
added from the strongest, while the residuals hold more structure than they do with random signs.
Gaps give a factor an echo of at most a quarter of its strength, so those above half can join it.
"""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints

_MOST_FACTORS = 10
_ROUNDS = 4
_AT_ONCE = 4
# A factor's variance must be this many times that of the strongest axis of noise.
_CLEAR = 1.15


class GapModel(NamedTuple):
    """Each individual's factors, after a constant, and the ridge on an allele's coefficients."""

    factors: Floats  # (individuals, 1 + factors)
    ridge: Floats
    weights: Floats  # 1 for the individuals that are fitted.

    @classmethod
    def fit(cls, values: Floats, locus: Ints, fitted: Ints) -> "GapModel | None":
        """From centred values shaped (alleles, individuals), NaN in gaps. None if unstructured."""
        gaps, (n_rows, n), kind = np.isnan(values), values.shape, values.dtype
        values, typed = np.where(gaps, 0, values), (~gaps).astype(kind)
        weights, rng = np.bincount(fitted, None, n).astype(kind), np.random.default_rng(0)
        locus = np.unique(locus, return_inverse=True)[1]
        signs = (2 * rng.integers(2, size=(locus.max() + 1, n), dtype=np.int8) - 1)[locus]
        factors, residuals, model = np.ones((n, 1), kind), values * weights, None
        counts = np.maximum(typed @ weights, 1)
        most, bar = min(_MOST_FACTORS, len(fitted) // 4, n_rows // 4), np.inf
        while (room := most + 1 - factors.shape[1]) > 0:
            strengths, axes = _strongest(residuals, rng)
            if strengths[0] <= bar:  # The noise only falls as factors are added.
                bar = _CLEAR * _strongest(residuals * signs, rng)[0][0]
                if strengths[0] <= bar:
                    break
            count = np.count_nonzero(strengths[:_AT_ONCE] > max(bar, strengths[0] / 2))
            factors = np.column_stack([factors, axes[:, : min(room, count)]])
            noise = float(np.vdot(residuals, residuals) / counts.sum())
            for turn in range(_ROUNDS + 1):
                factors = _standardised(factors, fitted)
                slopes = (values @ (factors * weights[:, None])) / counts[:, None]
                chance = noise / counts.mean()
                ridge = noise / np.maximum((slopes**2).mean(axis=0) - chance, chance / 10)
                ridge[0] = 1e-6
                model = cls(factors, ridge, weights)
                loadings = model._loadings(values, typed)
                if turn < _ROUNDS:
                    centred = values - loadings[:, :1]
                    centred *= typed
                    prior = np.full(factors.shape[1] - 1, noise)
                    own = _regress(centred.T, typed.T, loadings[:, 1:], prior)
                    factors = np.column_stack([factors[:, 0], own])
            residuals = values - loadings @ factors.T
            residuals *= typed
            residuals *= weights
        return model

    def predict(self, values: Floats, gaps: Floats) -> Floats:
        """The expected value of every cell of some rows, which hold 0 in their gaps."""
        kind = self.factors.dtype
        return (
            self._loadings(values.astype(kind, copy=False), (~gaps).astype(kind)) @ self.factors.T
        )

    def _loadings(self, values: Floats, typed: Floats) -> Floats:
        return _regress(values, typed, self.factors * self.weights[:, None], self.ridge)


def _regress(values: Floats, typed: Floats, design: Floats, ridge: Floats) -> Floats:
    """The ridge regression of each row's typed cells on the design."""
    size = design.shape[1]
    first, second = np.triu_indices(size)
    normal = np.empty((len(values), size, size))
    normal[:, first, second] = normal[:, second, first] = typed @ (
        design[:, first] * design[:, second]
    )
    solved = np.linalg.solve(normal + np.diag(ridge), (values @ design)[..., None])
    return solved[..., 0].astype(values.dtype)


def _standardised(factors: Floats, fitted: Ints) -> Floats:
    """Uncorrelated factors of variance 1, in the same order."""
    root = np.linalg.qr(factors[fitted].astype(float), mode="r") / len(fitted) ** 0.5
    return (factors @ np.linalg.pinv(root * np.sign(np.diagonal(root))[:, None])).astype(
        factors.dtype
    )


def _strongest(values: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """About the largest sums of squares along axes of the individuals, and those axes."""
    basis = rng.standard_normal((values.shape[1], min(8, *values.shape))).astype(values.dtype)
    for _ in range(6):
        basis = np.linalg.qr(((values @ basis).T @ values).T)[0]
    image = values @ basis
    sizes, axes = np.linalg.eigh(image.T @ image)
    return sizes[::-1], basis @ axes[:, ::-1]
