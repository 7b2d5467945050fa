"""Thin loci whose genotypes are correlated, as those of linked loci are."""

import numpy as np

from geogenvar.base.arrays import Flags, Floats, ratio
from geogenvar.base.runtime import report_progress
from geogenvar.genotypes.genotypes import Genotypes

# A locus is compared with this many kept loci before it, or with the second number if the order of
# the file says nothing of linkage.
WINDOW, WINDOW_WITHOUT_ORDER = 100, 5000
_BLOCK = 500
# Beyond the window, so many comparisons are made that r² must also be this far beyond chance.
_BEYOND_CHANCE = 5.0


def linked_loci(genotypes: Genotypes, max_r2: float) -> Flags:
    """Mark each locus whose r² with an earlier, unmarked one is above `max_r2`.

    r is the correlation over individuals of the count of each locus's commonest allele.
    """
    commonest = np.lexsort((-genotypes.tally().counts, genotypes.allele_locus))
    marked, kept = np.zeros(genotypes.n_loci, bool), np.empty((2, 0, len(genotypes)), np.float32)
    far_limit = max(max_r2, -np.expm1(-(_BEYOND_CHANCE**2) / len(genotypes)))
    window = 0
    for start in range(0, genotypes.n_loci, _BLOCK):
        loci = slice(start, min(start + _BLOCK, genotypes.n_loci))
        block = _centred(genotypes, loci, commonest)
        pool = np.concatenate([kept, block], axis=1)
        r2, before = _squared_correlations(block, pool), kept.shape[1]
        window = window or (WINDOW if _in_order(r2) else WINDOW_WITHOUT_ORDER)
        chosen = list(range(before))
        for row in range(block.shape[1]):
            earlier = r2[row, chosen[-window:]]
            if (earlier[-WINDOW:] > max_r2).any() or (earlier > far_limit).any():
                marked[start + row] = True
            else:
                chosen.append(before + row)
        kept = pool[:, chosen[-window:]]
        report_progress("Thinning loci", loci.stop, genotypes.n_loci)
    return marked


def _centred(genotypes: Genotypes, loci: slice, commonest: np.ndarray) -> Floats:
    """The centred share of each locus's commonest allele, and who is typed: (2, loci, samples)."""
    counts, offsets = genotypes.counts(None, loci), genotypes.offsets
    has_alleles = np.diff(offsets)[loci] > 0
    shares = np.zeros_like(counts.copies)
    columns = commonest[offsets[:-1][loci][has_alleles]] - offsets[loci.start]
    shares[:, has_alleles] = counts.shares[:, columns]
    means = np.nan_to_num(ratio(shares.sum(axis=0), counts.typed.sum(axis=0)))
    return np.stack([((shares - means) * counts.typed).T, counts.typed.T]).astype(np.float32)


def _squared_correlations(first: Floats, second: Floats) -> Floats:
    (x, x_typed), (y, y_typed) = first, second
    spread = (x**2 @ y_typed.T) * (x_typed @ (y**2).T)
    return np.minimum(1, np.nan_to_num(ratio((x @ y.T) ** 2, np.where(spread > 1e-9, spread, 0))))


def _in_order(r2: Floats) -> bool:
    """Whether consecutive loci are clearly more correlated than others."""
    if len(r2) < 3:
        return True
    others = r2[np.triu_indices(len(r2), 2)]
    return bool(np.diagonal(r2, 1).mean() > others.mean() + 4 * others.std() / len(r2) ** 0.5)
