"""Standardised allele frequencies at sites, a run of loci at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.errors import InputError
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.samples.sites import Sites

# The distances from each of some points to each of others. They enter the model nowhere else.
Between: TypeAlias = Callable[[Floats, Floats], Floats]

MAX_SITES = 500
# A rarer allele says next to nothing of space, and its scaled values are wild.
_FEWEST_COPIES = 3
_VALUES_AT_ONCE = 2_000_000
_VALUES_KEPT = 20_000_000


def straight(points: Floats, others: Floats) -> Floats:
    """Distances on the plane."""
    from scipy.spatial.distance import cdist

    return cdist(points, others)


class Columns(NamedTuple):
    """The alleles that the model uses, in order of locus. Of two alleles, one stands for both."""

    allele: Ints  # Among all the alleles of the genotypes.
    locus: Ints
    mean: Floats  # The frequency is mean + scale * value.
    scale: Floats
    weight: Floats  # The variance, beside that of a SNP. A locus of k alleles sums to k - 1.

    @classmethod
    def of(cls, genotypes: Genotypes) -> "Columns":
        """Every allele but the rarest."""
        tally, locus = genotypes.tally(), genotypes.allele_locus
        copies = tally.copies[locus]
        used = np.minimum(tally.counts, copies - tally.counts) >= _FEWEST_COPIES
        of_two = genotypes.per_locus(tally.counts > 0)[locus] == 2
        allele = np.flatnonzero(used)
        if not len(allele):
            raise InputError("The individuals hardly differ at any locus. Use loci that vary.")
        allele = allele[~of_two[allele] | np.append(np.diff(locus[allele]) > 0, True)]
        mean = tally.counts[allele] / copies[allele]
        weight = np.where(of_two[allele], 1, 1 - mean)
        return cls(allele, locus[allele], mean, np.sqrt(mean * (1 - mean) / weight), weight)

    def take(self, span: slice) -> "Columns":
        """Some of the columns."""
        return Columns(*(part[span] for part in self))


class Run(NamedTuple):
    """Some whole loci at the sites."""

    columns: Columns
    values: Floats  # (sites, columns), with NaN where nobody at the site is typed.


class Totals(NamedTuple):
    """What one pass over the loci tells of the sites."""

    copies: Floats  # Typed at each site: the harmonic mean over the loci that have any.
    within: float  # The sum of squares between individuals of a site, for one gene copy.
    within_count: float  # Its degrees of freedom.
    gram: Floats  # The mean product of each two sites' values, over the loci typed in both.
    has_gaps: bool


@dataclass(frozen=True, eq=False)
class AlleleField:
    """Genotypes at sites. Two sites may share a position, as two species at one pond do."""

    genotypes: Genotypes
    sites: Sites
    between: Between = straight

    def __len__(self) -> int:
        return len(self.sites.xy)

    @cached_property
    def distances(self) -> Floats:
        """Between the sites. Infinite means not connected."""
        return self.between(self.sites.xy, self.sites.xy)

    @property
    def is_planar(self) -> bool:
        """Whether distances are straight lines."""
        return self.between is straight

    @cached_property
    def columns(self) -> Columns:
        """The alleles used."""
        return Columns.of(self.genotypes)

    def spans(self) -> list[slice]:
        """The columns, cut into runs of whole loci that are small enough to expand."""
        locus = self.columns.locus
        step = max(1, _VALUES_AT_ONCE // len(self.genotypes))
        edges = [*np.unique(np.searchsorted(locus, locus[::step])).tolist(), len(locus)]
        return list(map(slice, edges[:-1], edges[1:]))

    def of_individuals(self, span: slice, genotypes: Genotypes | None = None) -> Floats:
        """(individuals, columns), with NaN in the gaps. Other `genotypes` have the same alleles."""
        genotypes, columns = genotypes or self.genotypes, self.columns.take(span)
        shares = genotypes.pattern_shares[columns.allele - genotypes.offsets[columns.locus]]
        table = (shares - columns.mean[:, None]) / columns.scale[:, None]
        return genotypes.look_up(table, columns.locus).T

    def runs(self) -> Iterator[Run]:
        """The values at the sites."""
        if len(self) * len(self.columns.locus) <= _VALUES_KEPT:
            return iter(self._kept)
        return (self._pooled(span)[0] for span in self.spans())

    @cached_property
    def totals(self) -> Totals:
        """The sums that a fit starts from."""
        gram, shared = np.zeros((2, len(self), len(self)))
        inverses, within, count = np.zeros(len(self)), 0.0, 0.0
        for span in self.spans():
            (columns, values), copies, squares, individuals = self._pooled(span)
            typed, values = copies > 0, np.nan_to_num(values)
            gram += values @ values.T
            shared += columns.weight.sum() if typed.all() else (typed * columns.weight) @ typed.T
            inverses += (typed / np.maximum(copies, 1)) @ columns.weight
            within += squares - float((copies * values**2).sum())
            count += float((individuals - typed.sum(axis=0)) @ columns.weight)
        return Totals(
            np.nan_to_num(ratio(shared.diagonal(), inverses), nan=1.0),
            max(within, 0.0),
            count,
            np.nan_to_num(ratio(gram, shared)),
            bool(shared.min() < shared.max() * (1 - 1e-9)),
        )

    @cached_property
    def _kept(self) -> list[Run]:
        return [self._pooled(span)[0] for span in self.spans()]

    def _pooled(self, span: slice) -> tuple[Run, Floats, float, Ints]:
        """A run, its gene copies, the individuals' sum of squares, and how many are typed."""
        from scipy.sparse import csr_array

        columns, site = self.columns.take(span), self.sites.of_individual
        table = np.tile(1.0 * self.genotypes.pattern_copies, (len(columns.locus), 1))
        copies = self.genotypes.look_up(table, columns.locus).T
        values = np.nan_to_num(self.of_individuals(span))
        pool = csr_array((np.ones(len(site)), (site, np.arange(len(site)))))
        weighted, pooled = copies * values, pool @ copies
        run = Run(columns, ratio(pool @ weighted, pooled))
        return run, pooled, float((weighted * values).sum()), (copies > 0).sum(axis=0)


def pooled_sites(xy: Floats, labels: Ints, most: int = MAX_SITES) -> Sites:
    """The labelled sites. If they are over `most`, each joins the nearest of that many."""
    sites = Sites.of(xy, labels)
    if len(sites.xy) <= most:
        return sites
    from scipy.spatial import KDTree

    nearest = KDTree(sites.xy[spread_out(sites.xy, most)]).query(sites.xy)[1]
    return Sites.of(xy, nearest[sites.of_individual])


def spread_out(xy: Floats, count: int) -> Ints:
    """Points that are each as far as can be from those before, however the axes are turned."""
    points = xy @ [1, 1j]
    chosen, gap = [int(np.abs(points - points.mean()).argmax())], np.full(len(xy), np.inf)
    while len(chosen) < count:
        gap = np.minimum(gap, np.abs(points - points[chosen[-1]]))
        chosen.append(int(gap.argmax()))
    return np.array(chosen)
