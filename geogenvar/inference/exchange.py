"""What is exchanged under a null hypothesis. Every permutation test goes through this.

Individuals of one site are not independent, so the pattern between sites is tested by moving whole
sites, each with its genotypes and its sample size. Pairs within a site are tested apart from that,
by moving individuals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats, Ints, ratio
from geogenvar.base.errors import InputError
from geogenvar.base.runtime import require_memory
from geogenvar.inference.moments import Moments, permutation_moments
from geogenvar.pairs.kinds import degrees
from geogenvar.pairs.links import index_type
from geogenvar.pairs.permutations import PermutedSums, sum_permuted
from geogenvar.pairs.selection import Selection
from geogenvar.pairs.separation import Given, Separation
from geogenvar.pairs.sites import BySite, SelectionAmong, SiteSums
from geogenvar.pairs.sums import genet_weights, sum_pairs
from geogenvar.pairs.values import Constant, GroupMeans, PairValue, as_matrices_if_they_fit
from geogenvar.samples.genets import representatives
from geogenvar.samples.individuals import coordinates_of
from geogenvar.samples.samples import Samples
from geogenvar.sampling.design import Sampling


class NullCurves(NamedTuple):
    """The value of each bin as observed, in row 0 of `curves`, and under each permutation."""

    curves: Floats
    moments: Moments | None  # None where they must be estimated from the curves.
    within: Flags  # The bins whose pairs lie mostly within sites.

    @classmethod
    def plain(cls, curves: Floats) -> "NullCurves":
        """Curves of which no more is known."""
        return cls(curves, None, np.zeros(curves.shape[1], bool))

    def take(self, bins: Ints) -> "NullCurves":
        """Some of the bins."""
        moments = None if self.moments is None else self.moments.take(bins)
        return NullCurves(self.curves[:, bins], moments, self.within[bins])


class Units(NamedTuple):
    """Values between units, and where the units stand."""

    values: Sequence[PairValue]
    selection: Selection
    units: Ints | None = None
    shares: Floats | None = None

    def sums(self, orders: Ints, label: str = "Permutations") -> PermutedSums:
        """The sums by bin under each order."""
        values, selection, units, shares = self
        return sum_permuted(values, selection, orders, units=units, shares=shares, label=label)


@dataclass(frozen=True, eq=False)
class Exchange:
    """The units that change places: `size` individuals, their genets or sites, within strata."""

    size: int
    genets: Ints | None = None  # Of each individual.
    strata: Ints | None = None  # Of each individual, or of each genet.
    options: dict[str, Any] = field(default_factory=dict)  # What a result records of it.
    # Of each individual. None if no site holds two individuals or genets.
    sites: Ints | None = None
    site_strata: Ints | None = None
    coincident: bool = False  # Whether the members of each site stand at one point.

    @classmethod
    def of(cls, sampling: Sampling, separation: Separation | None = None) -> "Exchange":
        """Who may take whose place. In a given matrix, a distance of zero is a shared position."""
        samples, genets, layers = sampling.samples, sampling.genets, sampling.strata
        options = {"clones": sampling.clonality.option, "sites": False}
        exchange, sites = cls(len(samples), genets, None, options), sampling.sites
        if layers is not None:
            own = layers if genets is None else _strata_of(genets, layers)
            if len(own) > 1 and np.bincount(own).max() == 1:
                raise InputError(
                    "No stratum has two individuals or genets to exchange. Give wider `strata=`."
                )
            exchange = cls(len(samples), genets, own, options | {"strata": sampling.strata_option})
        if sites.kind == "none":
            return exchange
        places = _places(samples, separation)
        labels = places if sites.kind == "positions" else sites.labels
        if genets is not None:  # A genet belongs to the site of its most central sample.
            central = representatives(genets, coordinates_of(samples))
            labels = pd.factorize(labels[central[np.argsort(genets[central])]][genets])[0]
        site_strata = None if layers is None else _strata_of(labels, layers)
        n_sites = int(labels.max()) + 1
        # Strata that hold one site each ask for a test within sites.
        if n_sites in (1, exchange.n_units) or (
            site_strata is not None and site_strata.max() + 1 == n_sites
        ):
            return exchange
        return replace(
            exchange,
            options=exchange.options | {"sites": sites.option, "n_sites": n_sites},
            sites=labels,
            site_strata=site_strata,
            coincident=len(np.unique(np.column_stack([labels, places]), axis=0)) == n_sites,
        )

    @property
    def n_units(self) -> int:
        """How many individuals or genets there are."""
        return self.size if self.genets is None else int(self.genets.max()) + 1

    @property
    def named_sites(self) -> Ints | None:
        """The sites, unless they are just the shared positions."""
        return None if self.options.get("sites") == "positions" else self.sites

    @property
    def groups(self) -> Ints | None:
        """The largest unit that each individual moves in: its site, its genet, or None."""
        return self.genets if self.sites is None else self.sites

    def orders(self, permutations: int, rng: np.random.Generator) -> Ints:
        """The identity, then random permutations of individuals or genets within their strata."""
        return _orders(self.n_units, self.strata, permutations, rng)

    def between_sites(self, selection: Selection) -> Selection:
        """A selection without the pairs within a site."""
        return selection if self.sites is None else BySite(selection, self.sites, within=False)

    def within_sites(self, selection: Selection) -> Flags:
        """The bins whose pairs lie mostly within sites."""
        if self.sites is None:
            return np.zeros(selection.n_bins, bool)
        inside, everywhere = (
            sum_pairs([Constant(self.size)], part, genets=self.genets, label="").weight[0]
            for part in (self._inside(selection), selection)
        )
        return inside > everywhere / 2

    def sums(
        self,
        values: Sequence[PairValue],
        selection: Selection,
        permutations: int,
        rng: np.random.Generator,
        label: str = "Permutations",
    ) -> PermutedSums:
        """The sums by bin as observed, and under each permutation. Sites count only between them.

        Test against row 0. It differs from `sum_pairs` if the samples of a genet are not identical,
        or if the members of a site stand apart, as the values between two units are pooled.
        """
        if self.sites is None:
            return self._of_individuals(values, selection).sums(
                self.orders(permutations, rng), label
            )
        layout = self._of_sites(values, selection, counts=True)
        total = layout.sums(self._site_orders(permutations, rng), label).total
        return PermutedSums(total[:, :-1], np.repeat(total[:, -1:], len(values), axis=1))

    def totals(
        self, value: PairValue, selection: Selection, permutations: int, rng: np.random.Generator
    ) -> Floats:
        """Only the totals of `sums`, for one value, shaped (orders, bins)."""
        if self.sites is None:
            return self.sums([value], selection, permutations, rng).total[:, 0]
        layout = self._of_sites([value], selection, counts=False)
        return layout.sums(self._site_orders(permutations, rng)).total[:, 0]

    def curves(
        self,
        values: Sequence[PairValue],
        selection: Selection,
        permutations: int,
        rng: np.random.Generator,
        own: Floats | None = None,
    ) -> NullCurves:
        """The mean of one value in each bin, or the ratio of two, as observed and permuted.

        If the second value is the mean of the two members' `own`, that saves a pass over the pairs.
        """
        values, within = as_matrices_if_they_fit(values), self.within_sites(selection)
        if self.sites is None:
            layout, orders = self._of_individuals(values, selection), self.orders(permutations, rng)
            above, below = _fractions(layout, orders, own if self.genets is None else None)
            moments = permutation_moments(*layout) if self.strata is None else None
            return NullCurves(ratio(above, below), moments, within)
        layout = self._of_sites(values, selection, counts=len(values) == 1)
        between = _fractions(layout, self._site_orders(permutations, rng))
        shuffles = self.orders(permutations if within.any() else 0, rng)
        inside = _fractions(self._of_individuals(values, self._inside(selection)), shuffles)
        # In each bin one kind of pair moves. The other adds what was observed of it.
        divisor = between[1, 0] + inside[1, 0]
        offset = ratio(np.where(within, between[0, 0], inside[0, 0]), divisor)
        share = ratio(np.where(within, inside[1, 0], between[1, 0]), divisor)
        curves = offset + share * np.where(within, ratio(*inside), ratio(*between))
        moments = permutation_moments(*layout) if self.strata is None else None
        return NullCurves(
            curves, None if moments is None else moments.shifted(offset, share), within
        )

    def _inside(self, selection: Selection) -> Selection:
        assert self.sites is not None
        reach = selection.separation.rounding if self.coincident else None
        return BySite(selection, self.sites, within=True, reach=reach)

    def _of_individuals(self, values: Sequence[PairValue], selection: Selection) -> Units:
        if self.genets is not None:
            values = as_matrices_if_they_fit([GroupMeans(value, self.genets) for value in values])
        return Units(values, selection, self.genets)

    def _of_sites(
        self, values: Sequence[PairValue], selection: Selection, *, counts: bool
    ) -> Units:
        """The sums between sites of each value and then, with `counts`, of the pairs."""
        sites, weights = self.sites, genet_weights(self.genets, self.size)[1]
        assert sites is not None
        values = as_matrices_if_they_fit(values)
        sums = [SiteSums(value, sites, weights, counts=False) for value in values]
        pooled = as_matrices_if_they_fit(
            sums + [SiteSums(values[0], sites, weights, counts=True)] * counts
        )
        if self.coincident:
            return Units(pooled, SelectionAmong(selection, np.unique(sites, return_index=True)[1]))
        return Units(pooled, selection, sites, weights / np.bincount(sites, weights)[sites])

    def _site_orders(self, permutations: int, rng: np.random.Generator) -> Ints:
        return _orders(self.options["n_sites"], self.site_strata, permutations, rng)


def _fractions(layout: Units, orders: Ints, own: Floats | None = None) -> Floats:
    """The numerators and the denominators of the curves, shaped (2, orders, bins)."""
    if own is not None:
        neighbours = np.ascontiguousarray(degrees(layout.selection).T, float)
        divisors = [np.einsum("ki,i", neighbours, own[order]) / 2 for order in orders]
        return np.array(
            [layout._replace(values=layout.values[:1]).sums(orders).total[:, 0], divisors]
        )
    total, weight = layout.sums(orders)
    return np.array([total[:, 0], weight[:, 0] if len(layout.values) == 1 else total[:, 1]])


def _orders(size: int, strata: Ints | None, permutations: int, rng: np.random.Generator) -> Ints:
    kind, what = index_type(size), f"{permutations:,} permutations of {size:,} individuals"
    require_memory(3 * (permutations + 1) * size * np.dtype(kind).itemsize, what, "Use fewer")
    orders: Ints = np.tile(np.arange(size, dtype=kind), (permutations + 1, 1))
    if strata is None:
        rng.permuted(orders[1:], axis=1, out=orders[1:])
        return orders
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        orders[1:, members] = rng.permuted(orders[1:, members], axis=1)
    return orders


def _places(samples: Samples, separation: Separation | None) -> Ints:
    """Number the positions: by their coordinates, or by a given matrix of distances."""
    if isinstance(separation, Given):
        return pd.factorize((separation.matrix <= separation.rounding).argmax(axis=1))[0]
    return np.unique(coordinates_of(samples), axis=0, return_inverse=True)[1].ravel()


def _strata_of(units: Ints, strata: Ints) -> Ints:
    """A unit found in several strata changes places only with others found in the same."""
    return pd.factorize(pd.Series(strata).groupby(units).agg(frozenset))[0]
