"""Genotypes written as alleles of a fixed number of digits, run together."""

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.readers.delimited import Sheet
from geogenvar.readers.parsed import Options
from geogenvar.readers.tables import calls


class Digits:
    """A table of such genotypes, in which an allele of zeros is missing."""

    def __init__(self, rows: list[list[str]], lines: list[int], loci: list[str]) -> None:
        if not rows or not loci:
            raise InputError("There are no genotypes. The file may be cut short.")
        self.loci = loci
        self.table: pd.DataFrame = Sheet(rows, lines).frame(loci)
        self.cells, self.texts = calls.distinct_cells(self.table)
        valid = np.array([text.isascii() and text.isdecimal() for text in self.texts])
        self.refuse(~valid[self.cells], "is not a genotype of digits. Correct it.")
        # The digits of each cell; 0 for a missing call, which can have any number of zeros.
        lengths = [min(len(text), 99) if text.strip("0") else 0 for text in self.texts]
        self.lengths: Ints = np.array(lengths, np.int8)[self.cells]

    def refuse(self, faulty: Ints, problem: str) -> None:
        """Raise an error for the first of the marked cells."""
        if faulty.any():
            raise calls.cell_error(self.table, faulty, problem)

    def genotypes(self, widths: Ints, copies: Ints, options: Options) -> Genotypes:
        """Cut each locus's cells into its number of `copies`, each of its `width`."""
        missing = calls.missing_labels(options.missing) | {"0"}

        def meaning(text: str, kind: int) -> calls.Call:
            width, count = divmod(kind, 10)
            return calls.as_call(calls.cut_digits(text.lstrip("0"), width, count), missing)

        kinds = np.broadcast_to(10 * np.asarray(widths, int) + copies, len(self.loci))
        return calls.from_cells(*calls.by_column(self.cells, self.texts, kinds, meaning), self.loci)
