"""Give attributes that were read as text their natural types."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

NO_VALUE = frozenset({"", ".", "-", "?", "na", "<na>", "n/a", "#n/a", "nan", "none", "null"})
# No leading zero, and no more whole digits than a float holds. "12E3" is more often a label.
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]\d{1,2})?", re.ASCII)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


def with_numbers(table: pd.DataFrame, as_text: Collection[Any], decimal: str | None) -> Any:
    """Turn columns of text into numbers where that loses nothing, and empty cells into nulls."""
    columns = {
        name: _typed(column, decimal)
        for name, column in table.items()
        if name not in as_text and pd.api.types.infer_dtype(column, skipna=False) == "string"
    }
    return pd.DataFrame({name: columns.get(name, column) for name, column in table.items()})


def _typed(column: pd.Series, decimal: str | None) -> pd.Series:
    cells, distinct = pd.factorize(column.fillna(""))
    filled = np.array([text.lower() not in NO_VALUE for text in distinct], bool)
    texts = list(distinct[filled])
    commas = [text for text in texts if "," in text]
    if decimal == "," or (decimal is None and not all(map(_THOUSANDS.fullmatch, commas))):
        texts = (
            texts if any("." in text for text in texts) else [t.replace(",", ".") for t in texts]
        )
    if texts and all(map(_NUMBER.fullmatch, texts)):
        values = np.full(len(distinct), np.nan)
        values[filled] = [float(text) for text in texts]
        if len(set(values[filled])) == len(texts):  # "1.1" and "1.10" are two labels.
            whole = filled.all() and all(text.lstrip("-").isdecimal() for text in texts)
            return pd.Series(values[cells].astype(np.int64 if whole else float), column.index)
    return column.astype(object).where(column != "", None)
