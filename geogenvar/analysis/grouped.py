"""Results by direction or by group."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.analysis.tested import CurveResult
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import format_names

Part = TypeVar("Part", bound=TableResult)
CurvePart = TypeVar("CurvePart", bound=CurveResult)
MAX_LISTED = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupedResult(TableResult, Generic[Part]):
    """Results by direction or by group. Iterating gives the keys, which head `table`'s rows."""

    _parts: dict[Any, Part]

    def __getitem__(self, key: Any) -> Part:
        if key not in self._parts:
            raise KeyError(
                f"There is no result for {key!r}. Choose from {format_names(self._parts, 12)}."
            )
        return self._parts[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def _called(self, key: Any) -> str:
        return f"{key:g}°" if self._table.columns[0] == "direction" else str(key)

    def _listed(self, phrases: Mapping[Any, str]) -> str:
        items = [f"{self._called(key)}, {phrase}" for key, phrase in phrases.items()]
        more = f"; and {len(items) - MAX_LISTED} more" if len(items) > MAX_LISTED else ""
        return "; ".join(items[:MAX_LISTED]) + more


def stacked(parts: Mapping[Any, TableResult], key: str) -> pd.DataFrame:
    """The parts' tables one under another, after a column of their keys."""
    table = pd.concat([part._table for part in parts.values()], ignore_index=True)
    keys = pd.Series([name for name, part in parts.items() for _ in range(len(part._table))])
    return pd.concat([keys.rename(key), table], axis=1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupedCurves(GroupedResult[CurvePart]):
    """A curve for each direction or group, on the same classes."""

    @property
    def simulations(self) -> Floats:
        """The curves under each permutation, with a column for each row of `table`."""
        return np.hstack([part.simulations for part in self._parts.values()])
