"""Allele frequencies by site: pooled from genotypes a run of loci at a time, or from a table."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.errors import InputError, format_names
from geogenvar.base.runtime import sum_tasks
from geogenvar.genotypes.genotypes import AlleleCounts, Genotypes
from geogenvar.samples.sites import Sites

_VALUES_AT_ONCE = 4_000_000
# How far from 1 the rounded frequencies of a locus may add up.
_ROUNDING = 0.03
_ENOUGH_NEIGHBOURS = 10


class Pooled(NamedTuple):
    """Genotypes, seen as allele counts by site."""

    genotypes: Genotypes
    sites: Sites

    @property
    def n_loci(self) -> int:
        """The number of loci."""
        return self.genotypes.n_loci

    def runs(self, loci: slice) -> Iterator[slice]:
        """Cut a run of loci into pieces that are small enough to expand."""
        return _runs(loci, self.n_loci, len(self.genotypes) * int(self.genotypes.offsets[-1]))

    def counts(self, loci: slice) -> AlleleCounts:
        """A row for each site, and a column for each observed allele."""
        own = self._by_individual(loci)
        return observed(AlleleCounts(self._pool(own.counts), self._pool(own.copies), own.locus))

    def inbreeding(self) -> float:
        """F_IS, no less than 0: how much more alike an individual's copies are than neighbours'.

        Neighbours are individuals of one site or, where too few share one, of the nearest sites.
        """
        if self.genotypes.patterns.shape[1] == 1:
            return 0.0
        from scipy.spatial import KDTree

        sizes, xy = self.sites.sizes, self.sites.xy
        few = sizes[sizes > 1].sum() < min(_ENOUGH_NEIGHBOURS, sizes.sum() / 2)
        nearest = KDTree(xy).query(xy, k=2)[1][:, 1] if few else None
        sums = sum_tasks(_differences, (self, nearest), list(self.runs(slice(None))))
        return float(np.clip(1 - sums[0] / sums[1], 0, 1)) if sums[1] > 0 else 0.0

    def _by_individual(self, loci: slice) -> AlleleCounts:
        return self.genotypes.counts(np.argsort(self.sites.of_individual, kind="stable"), loci)

    def _pool(self, rows: Floats) -> Floats:
        sizes = self.sites.sizes
        return rows if sizes.max() == 1 else np.add.reduceat(rows, np.cumsum(sizes) - sizes)


class Tabled(NamedTuple):
    """Allele counts by site that are all in memory."""

    whole: AlleleCounts

    @property
    def n_loci(self) -> int:
        """The number of loci."""
        return self.whole.copies.shape[1]

    def runs(self, loci: slice) -> Iterator[slice]:
        """Cut a run of loci into pieces of a handy size."""
        return _runs(loci, self.n_loci, self.whole.counts.size)

    def counts(self, loci: slice) -> AlleleCounts:
        """A row for each site, and a column for each observed allele."""
        counts, copies, locus = self.whole
        span = slice(*np.searchsorted(locus, [loci.start, loci.stop]))
        return observed(AlleleCounts(counts[:, span], copies[:, loci], locus[span] - loci.start))


Frequencies = Pooled | Tabled


def observed(counts: AlleleCounts) -> AlleleCounts:
    """Leave out the alleles that nobody carries."""
    seen = counts.counts.any(axis=0)
    if seen.all():
        return counts
    return AlleleCounts(counts.counts[:, seen], counts.copies, counts.locus[seen])


def tabled(table: pd.DataFrame, copies: Ints) -> Tabled:
    """Understand a table with a row for each site, which has this many gene copies.

    Columns are the alleles of a locus if they are labelled (locus, allele), or "locus.allele" and
    add up to 1. Otherwise each is one allele of a locus that has two. NaN is an untyped locus.
    """
    try:
        values = np.array(table, float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The frequencies must be numbers: {error}. Remove other columns."
        ) from None
    if not values.size:
        raise InputError("There are no frequencies. Give a column for each locus or allele.")
    if (wrong := (values < 0) | (values > 1)).any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{str(table.columns[column])!r} holds {values[row, column]:g}, which is no frequency. "
            "Give shares from 0 to 1, not counts or percentages, and NaN for an untyped locus."
        )
    nested = isinstance(table.columns, pd.MultiIndex)
    stems = [str(c[0]) if nested else str(c).rpartition(".")[0] or str(c) for c in table.columns]
    locus, names = pd.factorize(np.array(stems, object))
    order = np.argsort(locus, kind="stable")
    starts = np.searchsorted(locus[order], np.arange(len(names)))
    totals = np.add.reduceat(np.nan_to_num(values[:, order]), starts, axis=1)
    whole = ((np.abs(totals - 1) <= _ROUNDING) | (totals == 0)).all(axis=0)
    several = np.bincount(locus) > 1
    if nested or (several.any() and np.median(np.abs(totals[:, several] - 1)) <= _ROUNDING):
        if not whole.all():
            raise InputError(
                f"The frequencies of {format_names(names[~whole])} do not add up to 1 at every "
                "site. Give a column for every allele of each locus."
            )
        typed, locus = totals > 0, locus[order]
        shares = np.nan_to_num(values[:, order]) / np.where(typed, totals, 1)[:, locus]
    else:
        typed, locus = ~np.isnan(values), np.repeat(np.arange(values.shape[1]), 2)
        shares = np.nan_to_num(np.stack([values, 1 - values], axis=2)).reshape(len(values), -1)
    return Tabled(AlleleCounts(shares * copies[:, None], typed * copies[:, None] * 1.0, locus))


def _runs(loci: slice, n_loci: int, values: int) -> Iterator[slice]:
    start, stop, _ = loci.indices(n_loci)
    step = max(64, _VALUES_AT_ONCE * n_loci // max(1, values))
    return (slice(first, min(first + step, stop)) for first in range(start, stop, step))


def _differences(shared: tuple[Pooled, Any], loci: slice) -> Floats:
    """Sums of the chance that two copies differ: within individuals, and between neighbours."""
    pooled, nearest = shared
    own = pooled._by_individual(loci)
    several = own.copies > 1
    shares = own.shares * several[:, own.locus]
    alike = own.per_locus(shares**2)
    within = pooled._pool(several * (1 - alike) * own.copies / np.maximum(own.copies - 1, 1))
    typed, sums = pooled._pool(several * 1.0), pooled._pool(shares)
    by_site = AlleleCounts(sums, typed, own.locus)
    if nearest is None:
        pairs, matches = typed * (typed - 1), by_site.per_locus(sums**2) - pooled._pool(alike)
    else:
        pairs, matches = typed * typed[nearest], by_site.per_locus(sums * sums[nearest])
    between = typed * (1 - matches / np.maximum(pairs, 1))
    return np.array([within[pairs > 0].sum(), between[pairs > 0].sum()])
