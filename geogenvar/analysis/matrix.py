"""Results that hold a value for every pair."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MatrixResult(TableResult):
    """`table` is a square matrix after a column of names. `numpy.asarray` gives the numbers."""

    @property
    def matrix(self) -> pd.DataFrame:
        """A copy of the matrix, with the names on both sides."""
        names = self._table.iloc[:, 0].tolist()
        return pd.DataFrame(np.asarray(self), names, names)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self._table.iloc[:, 1:].to_numpy(dtype or float, copy=True)


def matrix_table(matrix: Floats, names: Sequence[str], heading: str = "id") -> pd.DataFrame:
    """The table of a `MatrixResult`."""
    table = pd.DataFrame(matrix, columns=list(names), copy=False)
    table.insert(0, heading, list(names), allow_duplicates=True)
    return table
