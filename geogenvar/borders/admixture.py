"""Admixture proportions by maximum likelihood, on arrays.

Each gene copy of individual i comes from source k with the chance Q[k, i], and is then allele a
with that source's frequency P[a, k] (Pritchard et al. 2000; Alexander et al. 2009). That holds for
any ploidy and any number of alleles, and an untyped copy simply adds nothing. The fit starts from
least squares on the principal components, so nothing in it is random, and climbs by EM with the
extrapolation of Varadhan and Roland (2008).
"""

from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Flags, Floats, Ints, ratio
from geogenvar.base.runtime import map_tasks, require_memory, serially
from geogenvar.genotypes.genotypes import Genotypes

# Counts in a block, few enough to stay in the processor's cache; and blocks in a task.
_BLOCK, _BLOCKS_IN_A_TASK = 60_000, 32
# Gene copies at the pooled frequencies that each source gets beforehand, so that none is zero.
_PRIOR_COPIES = 0.2
_LEAST_SHARE = 1e-5
# The fit has converged when a round moves the shares by less than this, as a root mean square.
_SETTLED, _MOST_ROUNDS = 4e-5, 500
_CELLS_FOR_A_START = 2e7


class Counts(NamedTuple):
    """The copies of each allele that varies, shaped (alleles, individuals)."""

    copies: Ints
    locus: Ints  # Of each allele, from 0.
    fitted: Flags  # The individuals that set the frequencies.

    @classmethod
    def of(cls, genotypes: Genotypes, rows: Ints) -> "Counts":
        """Only the individuals in `rows` set the frequencies."""
        seen, locus = genotypes.tally().counts > 0, genotypes.allele_locus
        alleles = np.flatnonzero(seen & (genotypes.per_locus(seen) > 1)[locus])
        what = f"Ancestry from {len(alleles):,} alleles of {len(genotypes):,} individuals"
        require_memory(2.0 * len(alleles) * len(genotypes), what, "Thin the loci with `max_r2=`")
        numbers = np.arange(np.diff(genotypes.offsets).max())[:, None, None]
        table = (genotypes.patterns == numbers).sum(axis=2).astype(np.uint8)
        own = alleles - genotypes.offsets[locus[alleles]]
        copies = genotypes.look_up(table[own], locus[alleles])
        fitted = np.bincount(rows, minlength=len(genotypes)) > 0
        return cls(copies, np.unique(locus[alleles], return_inverse=True)[1], fitted)

    def thinned(self, most_cells: float) -> "Counts":
        """An even spread of the loci."""
        step = int(np.ceil(self.copies.size / most_cells))
        kept = self.locus % step == 0
        return (
            self if step == 1 else Counts(self.copies[kept], self.locus[kept] // step, self.fitted)
        )

    def per_locus(self, by_allele: Floats) -> Floats:
        """For each allele, the sum of some rows over its locus."""
        starts = np.flatnonzero(np.diff(self.locus, prepend=-1))
        return np.add.reduceat(by_allele, starts, dtype=by_allele.dtype)[self.locus]

    def pooled(self) -> Floats:
        """Each allele's frequency among everyone."""
        totals = self.copies.sum(axis=1, dtype=np.uint32) + 0.01
        return totals / self.per_locus(totals)


class Admixture(NamedTuple):
    """A fit."""

    shares: Floats  # Q: (sources, individuals)
    frequencies: Floats  # P: (alleles, sources)
    converged: bool = True


def fit_admixture(counts: Counts, k: int) -> Admixture:
    """The fit with `k` sources."""
    prior = _PRIOR_COPIES * counts.pooled()[:, None]
    if k == 1:
        return em_step(counts, prior, Admixture(np.ones((1, len(counts.fitted))), prior))
    shares = serially(lambda: _start(counts.thinned(_CELLS_FOR_A_START), k))
    fit = _with_frequencies(counts, prior, shares)
    for _ in range(_MOST_ROUNDS):
        first = em_step(counts, prior, fit)
        second = em_step(counts, prior, first)
        better = em_step(counts, prior, _extrapolated(counts, fit, first, second))
        moved, fit = np.sqrt(np.mean((better.shares - fit.shares) ** 2)), better
        if moved < _SETTLED:
            return fit
    return fit._replace(converged=False)


def em_step(counts: Counts, prior: Floats, fit: Admixture) -> Admixture:
    """Give each gene copy to the sources by its chances, and estimate both parts from that."""
    shares, frequencies = fit.shares.astype(np.float32), fit.frequencies.astype(np.float32)
    step = _BLOCKS_IN_A_TASK * _rows_in_a_block(counts)
    tasks = [slice(start, start + step) for start in range(0, len(frequencies), step)]
    parts = map_tasks(_sums, (counts, shares, frequencies), tasks, local=True)
    drawn = fit.shares * sum(by_individual for by_individual, _ in parts)
    copies = fit.frequencies * np.vstack([by_allele for _, by_allele in parts]) + prior
    return Admixture(_as_shares(drawn), copies / counts.per_locus(copies))


def _rows_in_a_block(counts: Counts) -> int:
    return max(8, _BLOCK // len(counts.fitted))


def _sums(shared: tuple[Counts, Floats, Floats], rows: slice) -> tuple[Floats, Floats]:
    counts, shares, frequencies = shared
    copies, frequencies, step = counts.copies[rows], frequencies[rows], _rows_in_a_block(counts)
    by_individual, by_allele = np.zeros(shares.shape), np.empty(frequencies.shape, np.float32)
    of_fitted = np.ascontiguousarray((shares * counts.fitted).T)
    for start in range(0, len(copies), step):
        block = slice(start, start + step)
        weights = frequencies[block] @ shares
        np.divide(copies[block], weights, out=weights)
        by_individual += frequencies[block].T @ weights
        by_allele[block] = weights @ of_fitted
    return by_individual, by_allele


def _as_shares(values: Floats, least: float = _LEAST_SHARE) -> Floats:
    values = np.maximum(least, np.nan_to_num(ratio(values, values.sum(axis=0))))
    return values / values.sum(axis=0)


def _extrapolated(counts: Counts, *fits: Admixture) -> Admixture:
    """SQUAREM's step from three fits in a row. No value falls by more than a factor of ten."""
    steps = [(b - a, c - 2 * b + a) for a, b, c in list(zip(*fits, strict=True))[:2]]
    first, second = (sum(float(np.square(step[i]).sum()) for step in steps) for i in (0, 1))
    length = np.clip(np.sqrt(first / max(second, 1e-300)), 1, 64)
    shares, frequencies = (
        np.maximum(start + 2 * length * change + length**2 * bend, last / 10)
        for start, last, (change, bend) in zip(fits[0][:2], fits[2][:2], steps, strict=True)
    )
    return Admixture(_as_shares(shares), frequencies / counts.per_locus(frequencies))


def _with_frequencies(counts: Counts, prior: Floats, shares: Floats) -> Admixture:
    """Starting shares, with the frequencies that least squares gives for them."""
    flat = Admixture(shares, np.repeat(prior / _PRIOR_COPIES, len(shares), axis=1))
    means = em_step(counts, prior, flat).frequencies  # Each source's weighted mean.
    own = shares[:, counts.fitted]
    mixing = own @ own.T / own.sum(axis=1)
    frequencies = np.maximum(means @ np.linalg.pinv(mixing, 1e-3), means / 20)
    return Admixture(shares, frequencies / counts.per_locus(frequencies))


def _start(counts: Counts, k: int) -> Floats:
    """Shares that put the individuals inside a simplex on the first k − 1 principal components."""
    scores = _components(counts, k - 1)
    points = np.vstack([scores, np.full(scores.shape[1], np.abs(scores).max() * 3)])
    corners = _centres(scores[:, counts.fitted], k)
    corners = np.vstack([corners, np.full(k, points[-1, 0])])
    for _ in range(30):
        shares = _as_shares(np.maximum(0, np.linalg.lstsq(corners, points)[0]), 1e-9)
        corners = np.linalg.lstsq(shares[:, counts.fitted].T, points[:, counts.fitted].T)[0].T
    return _as_shares(shares, 0.01)


def _components(counts: Counts, count: int) -> Floats:
    """Scores, shaped (components, individuals), by subspace iteration from a fixed start."""
    pooled = counts.pooled().astype(np.float32)[:, None]
    typed = counts.per_locus(counts.copies)
    centred = counts.copies - typed * pooled
    centred /= np.sqrt(pooled + 0.05)
    own = centred if counts.fitted.all() else centred[:, counts.fitted]
    loadings = np.random.default_rng(0).standard_normal((len(own), count + 6), np.float32)
    for _ in range(5):
        loadings = own @ np.linalg.qr(own.T @ loadings)[0]
    axes = np.linalg.svd(loadings, full_matrices=False)[0][:, :count]
    return (axes.T @ centred).astype(float)


def _centres(scores: Floats, k: int) -> Floats:
    """The centres of Ward's k clusters, among at most 2,000 individuals."""
    from scipy.cluster.hierarchy import cut_tree, linkage

    some = scores[:, np.argsort(scores[0])[:: -(-scores.shape[1] // 2000)]]
    labels = cut_tree(linkage(some.T, "ward"), k).ravel()
    return np.column_stack([some[:, labels == label].mean(axis=1) for label in range(k)])


def held_out_errors(counts: Counts, k: int, folds: int, seed: int) -> Floats:
    """For each fold, the cross-entropy of a gene copy in calls that the fit did not see."""
    shape = (int(counts.locus.max()) + 1, len(counts.fitted))
    fold_of = np.random.default_rng(seed).integers(folds, size=shape, dtype=np.uint8)[counts.locus]
    errors = np.empty(folds)
    for fold in range(folds):
        hidden = counts.copies * (fold_of == fold)
        fit = fit_admixture(counts._replace(copies=counts.copies - hidden), k)
        allele, individual = np.nonzero(hidden * counts.fitted)
        chances = np.einsum("ak,ka->a", fit.frequencies[allele], fit.shares[:, individual])
        errors[fold] = -np.average(np.log(chances), weights=hidden[allele, individual])
    return errors


def aligned(shares: Floats, reference: Floats) -> Floats:
    """Reorder sources so that each takes the place of the one in `reference` that it overlaps."""
    from scipy.optimize import linear_sum_assignment

    matched = linear_sum_assignment(reference @ shares.T, maximize=True)[1]
    return shares[[*matched, *np.setdiff1d(np.arange(len(shares)), matched)]]
