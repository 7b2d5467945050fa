"""The centred allele counts that ordinations work on, built a block of columns at a time."""

from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.errors import InputError
from geogenvar.genetics.recoding import ploidy_by_locus
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.population.gap_model import GapModel

_BLOCK_CELLS = 2 * 10**6
# Enough for an axis with an F_ST of about 1/√cells, or 0.0005.
_MODEL_CELLS = 5 * 10**6
# Beyond this many multiplications, products are formed in single precision.
_LARGE = 2e10


class AlleleMatrix:
    """A row for each allele that varies, and a column for each individual.

    If no locus has over two alleles, each has one row. Only the individuals in `fitted` set the
    frequencies, and the axes of an ordination.
    """

    def __init__(self, genotypes: Genotypes, fitted: Ints, scale: bool) -> None:
        self.genotypes, self.fitted = genotypes, fitted
        everyone = len(fitted) == len(genotypes)
        tally = genotypes.tally(
            None if everyone else 1.0 * np.bincount(fitted, None, len(genotypes))
        )
        locus = genotypes.allele_locus
        p = ratio(tally.shares, tally.typed[locus])
        variance = ratio(tally.squares, tally.typed[locus]) - p**2
        alleles = np.flatnonzero(variance > 1e-12)
        if not len(alleles):
            raise InputError("The individuals do not differ at any locus. Use loci that vary.")
        if genotypes.per_locus(tally.counts > 0).max() <= 2:
            alleles = alleles[np.append(np.diff(locus[alleles]) > 0, True)]
        self.locus, self.frequency = locus[alleles], p[alleles]
        self.allele = alleles - genotypes.offsets[self.locus]
        ploidy = ploidy_by_locus(genotypes)[self.locus]
        self.factor = np.sqrt(ploidy / (p * (1 - p))[alleles]) if scale else 1.0 * ploidy
        self._squares = float((self.factor**2 * variance[alleles]).sum() * len(fitted))
        self._shares = genotypes.pattern_shares
        self.shape = (len(alleles), len(genotypes))
        large = min(self.shape) * np.prod(self.shape, dtype=float) > _LARGE
        self.dtype: Any = np.float32 if large else np.float64
        self.missing = float(1 - tally.typed[np.unique(self.locus)].mean() / len(fitted))
        self.model: GapModel | None = None

    def names(self) -> pd.DataFrame:
        """The `locus` and `allele` of each row."""
        loci, alleles = self.genotypes.loci, self.genotypes.alleles
        rows = zip(self.locus.tolist(), self.allele.tolist(), strict=True)
        return pd.DataFrame([(loci[k], alleles[k][a]) for k, a in rows], None, ["locus", "allele"])

    def model_gaps(self) -> None:
        """From now on, fill gaps from the structure that the typed calls show."""
        if self.missing > 0:
            step = -(-self.shape[0] * self.shape[1] // _MODEL_CELLS)
            rows = np.flatnonzero(np.unique(self.locus, return_inverse=True)[1] % step == 0)
            values = self.typed(rows)
            values = values.astype(np.float32, copy=False) if values.size > 10**6 else values
            self.model = GapModel.fit(values, self.locus[rows], self.fitted)

    def total(self, filled: float) -> float:
        """The sum of squares. Predicted calls have no noise, so that of the `filled` is too low."""
        return filled if self.model is None else max(filled, self._squares)

    def runs(self) -> list[Ints]:
        """The rows in blocks of whole loci."""
        step = max(1, _BLOCK_CELLS // self.shape[1])
        starts = np.unique(np.searchsorted(self.locus, self.locus[::step]))
        return np.split(np.arange(self.shape[0]), starts[1:])

    def typed(self, rows: Ints) -> Floats:
        """Some rows, with NaN in the gaps."""
        values = self._shares[self.allele[rows]] - self.frequency[rows, None]
        values = (values * self.factor[rows, None]).astype(self.dtype)
        return self.genotypes.look_up(values, self.locus[rows])

    def filled(self, rows: Ints) -> Floats:
        """One of the `runs`, with its gaps filled."""
        block = self.typed(rows)
        gaps = np.isnan(block)
        np.copyto(block, 0, where=gaps)
        if self.model is not None:
            np.copyto(block, self.model.predict(block, gaps), where=gaps)
            block -= self.of_fitted(block).mean(axis=1, keepdims=True)
        return block

    def of_fitted(self, block: Floats) -> Floats:
        """The columns of the fitted individuals."""
        return block if len(self.fitted) == self.shape[1] else block[:, self.fitted]
