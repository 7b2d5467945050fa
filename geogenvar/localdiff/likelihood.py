"""The Wishart likelihood of the correlogram (eq. 9 of the paper), at one range.

Up to scale, Ψ is I + tE with t = α/λ and E = exp(−d/r), plus a constant that Sherman and Morrison's
formula handles. So the likelihood needs only four functions of t. One eigendecomposition of E gives
them, and they are kept as Chebyshev series, which can also be interpolated between ranges.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from geogenvar.base.arrays import Floats
from geogenvar.base.matrix_products import halved, quadratic_forms
from geogenvar.localdiff.decay import decayed


class Likelihood(NamedTuple):
    """Eq. 9 at one range, for any α and any λ from some least value up."""

    series: Floats  # (terms, 4), in log(1 + nt) from 0 to `span`.
    span: float
    n_sites: int
    n_loci: int

    @classmethod
    def at(
        cls, distances: Floats, similarity: Floats, n_loci: int, r: float, least_nugget: float
    ) -> "Likelihood":
        """Decompose the correlations that the range `r` gives."""
        n = len(distances)
        eigenvalues, vectors = np.linalg.eigh(decayed(np.array(distances, float), r))
        eigenvalues, ones = np.maximum(eigenvalues, 0), vectors.sum(axis=0)
        # A negative variance, which gaps in the data can produce, would reward λ → 0 without end.
        variances = np.maximum(quadratic_forms(halved(similarity), vectors.T), 0)
        # No eigenvalue passes n. On this scale the poles then lie π off the axis, so a Chebyshev
        # series is exact to e⁻³⁶.
        span = float(np.log1p(n / least_nugget))
        nodes = chebpts1(int(36 / np.arcsinh(2 * np.pi / span)) + 2)
        stretched = np.outer(np.expm1(span * (1 + nodes) / 2) / n, eigenvalues)
        inverse = 1 / (1 + stretched)
        precision = inverse @ ones**2
        weights = (inverse * ones / precision[:, None]) @ vectors.T  # Of the sites' best mean.
        values = [
            np.log1p(stretched).sum(axis=1),
            np.log(inverse @ variances),
            np.log(precision),
            np.einsum("ij,ij->i", weights @ similarity, weights),
        ]
        series = chebvander(nodes, len(nodes) - 1).T @ np.transpose(values) * (2 / len(nodes))
        series[0] /= 2
        return cls(series, span, n, n_loci)

    @staticmethod
    def between(known: Sequence[tuple[float, "Likelihood"]], x: float) -> "Likelihood":
        """Lagrange's interpolation to the log range `x`, from those at other log ranges."""
        series = sum(
            np.prod([(x - other) / (own - other) for other, _ in known if other != own]) * it.series
            for own, it in known
        )
        return known[0][1]._replace(series=np.asarray(series))

    def __call__(self, alpha: Floats, nugget: Floats) -> Floats:
        at = np.clip(2 * np.log1p(self.n_sites * alpha / nugget) / self.span - 1, -1, 1)
        terms = np.cos(np.outer(np.arccos(at), np.arange(len(self.series))))
        log_det, log_trace, log_precision, of_mean = (terms @ self.series).T
        precision = np.exp(log_precision) / nugget
        lift = 1 + (1 - alpha) * precision
        log_det = log_det + np.log(lift) - self.n_sites * np.log1p(1 / nugget)
        trace = np.exp(log_trace) / nugget - (1 - alpha) / lift * precision**2 * of_mean
        return -(self.n_loci - 1) / 2 * log_det - self.n_loci / 2 * (1 + nugget) * trace
