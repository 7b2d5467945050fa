"""Regress each locus on some variables, given the covariance between the sites."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats, Ints, frozen, kernel, ratio
from geogenvar.base.runtime import map_tasks, serially
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.kriging.model import Kriging
from geogenvar.landscape.scan_spread import Patterns, Spread

# A rarer allele is far from Gaussian, and a few carriers at one odd place would make it a hit.
LEAST_FREQUENCY, FEWEST_COPIES = 0.05, 10
# With less of a variable's information than this at the typed sites, a locus has no test.
_INFORMED = 1e-6
_FEWEST_DEGREES = 3
# A median of squares is as exact as a mean of this share of them.
MEDIAN_EFFICIENCY = 0.37
_VALUES_AT_ONCE = 500_000


class Alleles(NamedTuple):
    """The alleles that are common enough, in order of locus. Of two, the rarer stands for both."""

    locus: Ints
    number: Ints  # Within its locus.
    frequency: Floats
    tested: Flags  # All but the commonest of a locus, which the others imply.

    @classmethod
    def of(cls, genotypes: Genotypes) -> "Alleles":
        """Those of the loci that have at least two."""
        tally, locus = genotypes.tally(), genotypes.allele_locus
        frequency = np.nan_to_num(ratio(tally.counts, tally.copies[locus]))
        common = (frequency >= LEAST_FREQUENCY) & (tally.counts >= FEWEST_COPIES)
        tested, starts = common.copy(), genotypes.offsets[:-1][np.diff(genotypes.offsets) > 0]
        tested[np.lexsort((-frequency, locus))[starts]] = False
        kept = np.flatnonzero(tested | common & (genotypes.per_locus(tested)[locus] > 1))
        number = kept - genotypes.offsets[locus[kept]]
        return cls(locus[kept], number, frequency[kept], tested[kept])

    def take(self, rows: slice) -> "Alleles":
        """Some of them."""
        return Alleles(*(part[rows] for part in self))


class Fits(NamedTuple):
    """Each field is shaped (variables, loci), with NaN where there is no test."""

    statistic: Floats  # F
    above: Floats  # Its degrees of freedom.
    below: Floats
    allele: Floats  # The one that follows the variable most closely, by its number in the locus.
    frequency: Floats
    slope: Floats
    own_statistic: Floats  # F, over the locus's own variance where the variable varies.
    own_below: Floats

    def p_values(self, variable: int) -> tuple[Floats, float]:
        """The larger of the two tests' p-values, and the inflation of the first."""
        above = self.above[variable]
        plain, inflation = calibrated(self.statistic[variable], above, self.below[variable])
        own = calibrated(self.own_statistic[variable], above, self.own_below[variable])[0]
        return np.maximum(plain, own), inflation


def fit_loci(model: Kriging, genotypes: Genotypes, alleles: Alleles, blocks: list[Floats]) -> Fits:
    """Fit a run of loci at a time. Each of `blocks` is a variable's columns at the sites."""
    width = sum(block.shape[1] for block in blocks)
    step = max(1, _VALUES_AT_ONCE // max(len(model.field), len(genotypes) // 8, width**2))
    starts = np.unique(np.searchsorted(alleles.locus, alleles.locus[::step])).tolist()
    runs = [alleles.take(slice(*it)) for it in zip(starts, [*starts[1:], None], strict=True)]
    patterns = serially(lambda: Patterns.of(model))
    spreads = serially(lambda: [Spread.of(patterns, block) for block in blocks])

    def fit(_: None, run: Alleles) -> Floats:
        return _fit_run(model, genotypes, run, blocks, patterns, spreads)

    parts = map_tasks(fit, None, runs, "Loci", local=True)
    out = np.full((len(Fits._fields), len(blocks), genotypes.n_loci), np.nan)
    out[..., np.unique(alleles.locus)] = np.concatenate(parts, axis=2)
    return Fits(*out)


def calibrated(statistic: Floats, above: Floats, below: Floats) -> tuple[Floats, float]:
    """P-values beside the median locus, and how far that exceeds what the model expects."""
    from scipy.special import fdtrc, fdtri

    made = ~np.isnan(statistic)
    if not made.any():
        return statistic, np.nan
    kind, kinds = pd.factorize(above[made] + 1j * below[made])
    inflation = float(np.median(statistic[made] / fdtri(kinds.real, kinds.imag, 0.5)[kind]))
    # The median of a few loci is itself unsure, which widens the tail as a small sample does.
    degrees = 1 / (1 / below + 1 / (MEDIAN_EFFICIENCY * above[made].sum()))
    return fdtrc(above, degrees, statistic / max(1.0, inflation)), inflation


def _fit_run(
    model: Kriging,
    genotypes: Genotypes,
    run: Alleles,
    blocks: list[Floats],
    patterns: Patterns,
    spreads: list[Spread],
) -> Floats:
    loci, first, which = np.unique(run.locus, return_index=True, return_inverse=True)
    table = np.nan_to_num(genotypes.pattern_shares[run.number] - run.frequency[:, None])
    # Where several alleles are tested, all the others together are one more column.
    count = np.add.reduceat(run.tested, first, dtype=int)
    several = np.flatnonzero(count > 1)
    rest = np.add.reduceat(table * run.tested[:, None], first)[several]
    rest_frequency = 1 - np.add.reduceat(run.frequency * run.tested, first)[several]
    weight = np.append(run.tested / run.frequency, 1 / rest_frequency)
    locus, named = np.append(which, several), len(which)

    values, typed = np.zeros((2, len(locus), len(model.field)))
    codes, copies = frozen(np.ascontiguousarray(genotypes.block(loci))), genotypes.pattern_copies
    site = np.ascontiguousarray(model.field.sites.of_individual, np.int64)
    _pool(np.vstack([table, rest]), 1.0 * copies, codes, locus, site, values, typed)
    total, products, information, degrees = forms(model, values, typed == 0, np.hstack(blocks))
    total = np.bincount(locus, weight * total)
    in_patterns = values @ patterns.whitening
    in_sites = in_patterns @ patterns.vectors.T

    out, edges = [], np.cumsum([0, *(block.shape[1] for block in blocks)])
    for block, spread, own in zip(blocks, spreads, map(slice, edges[:-1], edges[1:]), strict=True):
        sizes, axes = np.linalg.eigh(information[first, own, own])
        informed = sizes > _INFORMED * (block**2 * model.precision.diagonal()[:, None]).sum()
        along = np.einsum("ci,cij->cj", products[:, own], axes[locus])
        explained = (along**2 / np.where(informed, sizes, np.inf)[locus]).sum(axis=1)
        rank, whole = informed.sum(axis=1), np.bincount(locus, weight * explained)
        above, below = count * rank, count * (degrees[first] - rank)
        statistic = ratio(whole * below, np.maximum(total - whole, 1e-12 * total) * above)
        closeness = explained[:named] / (run.frequency * (1 - run.frequency))
        best = np.lexsort((-closeness, which))[first]
        slope = ratio(products[best, own.start], information[best, own.start, own.start])
        slope = slope if block.shape[1] == 1 else slope * np.nan
        seen, by_scale, by_place, everywhere = (
            np.bincount(locus, weight * it) + 1e-30 for it in spread.sums(in_patterns, in_sites)
        )
        wary = [seen / by_scale / np.maximum(1, by_place / everywhere), count * spread.degrees]
        fits = np.array(
            [statistic, above, below, run.number[best], run.frequency[best], slope, *wary]
        )
        fits[:, (rank == 0) | (degrees[first] - rank < _FEWEST_DEGREES) | (total < 1e-9)] = np.nan
        out.append(fits)
    return np.stack(out, axis=1)


def forms(
    model: Kriging, values: Floats, gaps: Flags, columns: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """yᵀPy, yᵀPE, EᵀPE and the rank of P, over the typed sites of each row y.

    The gaps hold 0, and are filled with their kriged values.
    """
    precision = np.ascontiguousarray(model.precision)
    pulled, reach = values @ precision, precision @ columns
    total, products = np.einsum("cs,cs->c", pulled, values), values @ reach
    information = np.tile(columns.T @ reach, (len(values), 1, 1))
    degrees = np.full(len(values), float(len(precision) - model.design.shape[1]))
    if gaps.any():
        _leave_out(precision, values, pulled, reach, gaps, total, products, information, degrees)
    return total, products, information, degrees


@kernel
def _pool(
    table: Floats, copies: Floats, codes: Ints, locus: Ints, site: Ints, out: Floats, typed: Floats
) -> None:
    """The mean of each row of `table` over the gene copies of each site, and their number."""
    for row in range(len(out)):
        for i in range(len(site)):
            code = codes[locus[row], i]
            out[row, site[i]] += table[row, code] * copies[code]
            typed[row, site[i]] += copies[code]
        for k in range(out.shape[1]):
            out[row, k] /= max(typed[row, k], 1.0)


@kernel
def _leave_out(
    precision: Floats,
    values: Floats,
    pulled: Floats,
    reach: Floats,
    gaps: Flags,
    total: Floats,
    products: Floats,
    information: Floats,
    degrees: Floats,
) -> None:
    """Give each gap a free mean, by a Cholesky factor of P among the gaps."""
    n, width = reach.shape
    sites, factor = np.empty(n, np.int64), np.empty((n, n))
    own, theirs = np.empty(n), np.empty((width, n))
    for row in range(len(gaps)):
        m = 0
        for site in range(n):
            if not gaps[row, site]:
                continue
            pivot, value = precision[site, site], pulled[row, site]
            for j in range(m):
                entry = precision[site, sites[j]]
                for k in range(j):
                    entry -= factor[m, k] * factor[j, k]
                factor[m, j] = entry / factor[j, j]
                pivot -= factor[m, j] ** 2
                value -= factor[m, j] * own[j]
            # The last site of a population has a free mean already.
            if pivot <= 1e-8 * precision[site, site] + 1e-12:
                continue
            sites[m], factor[m, m] = site, np.sqrt(pivot)
            own[m] = value / factor[m, m]
            total[row] -= own[m] ** 2
            for a in range(width):
                entry = reach[site, a]
                for j in range(m):
                    entry -= factor[m, j] * theirs[a, j]
                theirs[a, m] = entry / factor[m, m]
                products[row, a] -= theirs[a, m] * own[m]
            for a in range(width):
                for b in range(width):
                    information[row, a, b] -= theirs[a, m] * theirs[b, m]
            m += 1
        degrees[row] -= m
        for j in range(m - 1, -1, -1):
            own[j] /= factor[j, j]
            values[row, sites[j]] = -own[j]
            for k in range(j):
                own[k] -= factor[j, k] * own[j]
