"""`Kriging`: a fitted covariance, what it leaves unexplained, and what it predicts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.runtime import stop_if_abandoned
from geogenvar.kriging.covariance import Covariance, Inverse, fit_covariance
from geogenvar.kriging.field import AlleleField, Run

_BLOCKS = 10
_PRIOR = 0.25
_TARGETS_AT_ONCE = 4000


class Moments(NamedTuple):
    """Sums over the alleles in each of a few blocks of neighbouring loci.

    With P the precision, P · products · P is the sum of the residuals' products. The model expects
    it to be weight · P - P · unknown · P.
    """

    products: Floats  # (blocks, sites, sites): of the values, with their gaps filled.
    unknown: Floats  # (blocks, sites, sites): the covariance of the errors of that filling.
    weights: Floats  # (blocks,)

    @property
    def gram(self) -> Floats:
        """The mean product to expect if there were no gaps."""
        return (self.products.sum(axis=0) + self.unknown.sum(axis=0)) / self.weights.sum()


class Prediction(NamedTuple):
    """Kriged values at some points."""

    values: Floats  # (points, columns)
    variance: Floats  # (points,): of the frequency at a new site there, without sampling noise.


@dataclass(frozen=True, eq=False)
class Kriging:
    """Allele frequencies as Gaussian fields with one covariance, and a mean that is free.

    The `design` has a row for each site: a constant, or a column for each population, and so on.
    """

    field: AlleleField
    covariance: Covariance
    design: Floats

    @classmethod
    def fit(cls, field: AlleleField, design: Floats | None = None) -> "Kriging":
        """Fit the covariance to all loci."""
        design = np.ones((len(field), 1)) if design is None else design
        gram = field.totals.gram
        if not field.totals.has_gaps:
            return cls(field, fit_covariance(field, gram, design), design)
        # Products over unlike sets of loci are only a start, and need not be a covariance.
        values, vectors = np.linalg.eigh(gram)
        gram = (vectors * values.clip(0)) @ vectors.T
        return cls(field, fit_covariance(field, gram, design), design).refit(design)

    def refit(self, design: Floats) -> "Kriging":
        """Fit again, blind to another design."""
        found = fit_covariance(self.field, self.moments.gram, design, self.covariance)
        return replace(self, covariance=found, design=design)

    @cached_property
    def inverse(self) -> Inverse:
        """The inverse of the covariance between the sites."""
        return Inverse.of(self.covariance.among(self.field), self.design)

    @property
    def precision(self) -> Floats:
        """P. Whatever P leaves of some values is what distance and the design do not explain."""
        return self.inverse.precision

    def filled(self, run: Run, unknown: Floats | None = None) -> Floats:
        """The values with each gap kriged, so that P leaves just what it would of the typed sites.

        The covariance of the errors is added to `unknown`, for each allele by its weight.
        """
        from scipy.linalg import lapack

        gaps = np.isnan(run.values)
        if not gaps.any():
            return run.values
        values, locus = np.where(gaps, 0, run.values), run.columns.locus
        pulled = self.precision @ values
        edges = np.append(np.unique(locus, return_index=True)[1], len(locus))
        for k in np.flatnonzero(gaps[:, edges[:-1]].any(axis=0)):
            span, rows = slice(edges[k], edges[k + 1]), np.flatnonzero(gaps[:, edges[k]])
            factor, failed = lapack.dpotrf(self.precision[rows[:, None], rows])
            pull = pulled[rows, span]
            if failed or (factor.diagonal() ** 2 < 1e-6 * self.precision[rows, rows]).any():
                factor = lapack.dpotrf(self._with_prior[rows[:, None], rows])[0]
                pull = self._with_prior[rows] @ values[:, span]
            errors = lapack.dpotrs(factor, np.eye(len(rows)))[0]
            values[rows, span] = -errors @ pull
            if unknown is not None:
                unknown[rows[:, None], rows] += run.columns.weight[span].sum() * errors
        return values

    @cached_property
    def _with_prior(self) -> Floats:
        """For a locus at which a whole population is untyped: its mean is near that of all."""
        return np.linalg.inv(
            self.covariance.among(self.field) + _PRIOR * self.design @ self.design.T
        )

    @cached_property
    def moments(self) -> Moments:
        """One pass over the loci."""
        loci, n = np.unique(self.field.columns.locus), len(self.field)
        count = min(_BLOCKS, len(loci))
        starts = np.append(loci[np.arange(count) * len(loci) // count], loci[-1] + 1)
        sums = Moments(np.zeros((count, n, n)), np.zeros((count, n, n)), np.zeros(count))
        for run in self.field.runs():
            stop_if_abandoned()
            edges = np.searchsorted(run.columns.locus, starts)
            for block in np.flatnonzero(np.diff(edges)):
                span = slice(edges[block], edges[block + 1])
                part = Run(run.columns.take(span), run.values[:, span])
                values = self.filled(part, sums.unknown[block])
                sums.products[block] += values @ values.T
                sums.weights[block] += part.columns.weight.sum()
        return sums

    def predict(self, values: Floats, xy: Floats, design: Floats | None = None) -> Prediction:
        """Krige columns of values at the sites to points, whose rows of the `design` are given.

        Any columns will do that vary over space as allele frequencies do. Columns that sum to 1
        at each site do so at each point.
        """
        inverse, field = self.inverse, self.field
        design = np.ones((len(xy), 1)) if design is None else design
        residuals, effects = inverse.precision @ values, inverse.effects @ values
        out = Prediction(np.empty((len(xy), values.shape[1])), np.empty(len(xy)))
        for start in range(0, len(xy), _TARGETS_AT_ONCE):
            rows = slice(start, start + _TARGETS_AT_ONCE)
            shared, own = self.covariance.at(field.between(xy[rows], field.sites.xy)), design[rows]
            out.values[rows] = shared @ residuals + own @ effects
            known = ((shared @ inverse.precision + 2 * own @ inverse.effects) * shared).sum(axis=1)
            known -= ((own @ inverse.effects_covariance) * own).sum(axis=1)
            out.variance[rows] = (self.covariance.sill - known).clip(0) + self.covariance.nugget
        return out


def indicators(labels: Ints) -> Floats:
    """The design with a column for each label, from 0."""
    return np.eye(labels.max() + 1)[labels]
