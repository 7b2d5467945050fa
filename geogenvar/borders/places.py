"""How well genotypes suit the allele frequencies that are kriged to each of many places."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.runtime import stop_if_abandoned
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.kriging.model import Kriging

_NEIGHBOURS, _MIXED_NEIGHBOURS = 4, 20
# A population that is this rare near a cell, beside the commonest, is not sought there.
_LEAST_SHARE = 0.02


class Fit(NamedTuple):
    """Of some genotypes to each place."""

    squares: Floats  # (individuals, places): of the standardised alleles about their predictions.
    alleles: Floats  # (individuals,): the independent alleles that each is typed for.

    @property
    def log_likelihoods(self) -> Floats:
        """Up to a constant in each row. Each individual has a noise of its own size."""
        logs = np.log(np.maximum(self.squares, 1e-12))
        return (self.alleles[:, None] / 2 * (logs.min(axis=1, keepdims=True) - logs)).astype("f4")


@dataclass(frozen=True, eq=False)
class Places:
    """Where a genotype may be from: a cell, and one of the populations that live around it."""

    model: Kriging  # Its design is the populations.
    cell: Ints  # Rising.
    population: Ints
    prior: Floats  # Adds up to 1 in each cell.
    weights: Floats  # (places, sites): of kriging.

    @classmethod
    def of(cls, model: Kriging, centres: Floats, mixed: bool = False) -> "Places":
        """The cell of a sampled site shares the drift that is the site's own.

        Where populations live `mixed`, the nearest sample says no more than the next ones do.
        """
        field, (precision, effects, _, _) = model.field, model.inverse
        distances = field.between(centres, field.sites.xy)
        count, fall = (_MIXED_NEIGHBOURS, 0) if mixed else (_NEIGHBOURS, 4)
        nearest = np.argsort(distances, axis=1, kind="stable")[:, : count * len(effects)]
        away = np.take_along_axis(distances, nearest, axis=1) + 1e-6 * distances.max()
        shares = np.einsum("cs,csp->cp", (away[:, :1] / away) ** fall, model.design[nearest])
        shares[shares < _LEAST_SHARE * shares.max(axis=1, keepdims=True)] = 0
        cell, population = np.nonzero(shares)
        shared, home = model.covariance.at(distances), distances.argmin(axis=0)
        crowd = np.bincount(home, field.sites.sizes)[home]
        shared[home, np.arange(len(field))] += model.covariance.nugget * field.sites.sizes / crowd
        prior = (shares / shares.sum(axis=1, keepdims=True))[cell, population]
        return cls(model, cell, population, prior, (shared @ precision)[cell] + effects[population])

    def fit(self, genotypes: Genotypes, without: Ints | None = None, sites: bool = False) -> Fit:
        """Each genotype's fit, `without` one of the model's individuals, or their whole `sites`.

        Leaving out changes a prediction by the weight of that site times one row of residuals.
        """
        field, n = self.model.field, len(genotypes)
        squares, alleles = np.zeros((n, len(self.cell))), np.zeros(n)
        along, across = np.zeros((2, n, len(field)))
        linear, quadratic = np.zeros((2, n, 1))
        for span, (values, residuals) in zip(field.spans(), self._values, strict=True):
            stop_if_abandoned()
            seen = field.of_individuals(span, genotypes)
            typed, seen = ~np.isnan(seen), np.nan_to_num(seen)
            alleles += typed @ field.columns.weight[span]
            along += seen @ values.T
            squares += np.square(seen).sum(axis=1, keepdims=True)
            if typed.all() and values.shape[1] > 2 * len(values):
                squares += (self.weights @ (values @ values.T) * self.weights).sum(axis=1)
            else:
                squares += typed @ np.square(self.weights @ values).T
            if without is not None:
                change = typed * self._change(span, values, residuals, without, sites)
                across += change @ values.T
                linear += (change * seen).sum(axis=1, keepdims=True)
                quadratic += np.square(change).sum(axis=1, keepdims=True)
        squares -= 2 * along @ self.weights.T
        if without is not None:
            own = self.weights.T[field.sites.of_individual[without]]
            squares += own * (2 * (linear - across @ self.weights.T) + own * quadratic)
        return Fit(squares, alleles)

    @cached_property
    def _values(self) -> list[tuple[Floats, Floats]]:
        """For each run of loci: the values at the sites, and what the precision leaves of them.

        A gap takes its population's mean. Kriged, it would echo a neighbour that is then left out.
        """
        design, runs = self.model.design, []
        for _, values in self.model.field.runs():
            gaps = np.isnan(values)
            means = design.T @ np.nan_to_num(values) / np.maximum(design.T @ ~gaps, 1)
            values = np.where(gaps, design @ means, values)
            runs.append((values, self.model.precision @ values))
        return runs

    def _change(
        self, span: slice, values: Floats, residuals: Floats, rows: Ints, sites: bool
    ) -> Floats:
        field, diagonal = self.model.field, self.model.precision.diagonal()
        site = field.sites.of_individual[rows]
        noise = (self.model.covariance.noise / field.totals.copies)[site, None]
        share, apart = np.ones((len(rows), 1)), np.zeros((len(rows), 1))
        if not sites and (field.sites.sizes[site] > 1).any():
            own, locus = field.genotypes.take(rows), field.columns.locus[span]
            copies = own.pattern_copies[own.block(locus)].T
            share = copies / np.maximum(self._copies[site][:, locus], 1)
            apart = np.nan_to_num(field.of_individuals(span, own) - values[site])
        left = np.maximum(1 - share + share * noise * diagonal[site, None], 1e-9)
        return share * (noise * residuals[site] + apart) / left

    @cached_property
    def _copies(self) -> Floats:
        """(sites, loci): the typed gene copies."""
        field = self.model.field
        copies, site = field.genotypes.pattern_copies, field.sites.of_individual
        return np.array([np.bincount(site, copies[codes]) for codes in field.genotypes.codes]).T
