"""Square matrices, in delimited text or a workbook."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from geogenvar.base.errors import InputError, format_names
from geogenvar.readers import text, workbook
from geogenvar.readers.archives import unpacked
from geogenvar.readers.delimited import Sheet, split_lines, trimmed
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.attributes import NO_VALUE

_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)


def read_matrix(path: Path) -> pd.DataFrame:
    """Read a square matrix, with labels along its top, down its side, both or neither.

    Labels stay text, also where they are numbers. Blank cells and NA become NaN, but a triangle
    that is wholly blank is filled in from the other.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"The matrix {path} does not exist. Check the path.")
    with text.naming(path), unpacked(path) as content:
        path = content.path
        if workbook.is_workbook(path, text.first_bytes(path)):
            sheets = workbook.read_sheets(path, None)
            if len(sheets) > 1:
                raise InputError(
                    f"It has the sheets {format_names(s.name for s in sheets)}. Keep one."
                )
            return _matrix(sheets[0])
        return _matrix(split_lines(text.read_lines(path, growth=8)))


def _is_value(cell: str) -> bool:
    return cell.lower() in NO_VALUE or bool(_NUMBER.fullmatch(cell))


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha() and not _is_value(cell)


def _matrix(sheet: Sheet) -> pd.DataFrame:
    start = 0  # After any title, or the count that PHYLIP begins with.
    while start + 2 < len(sheet.rows) and len(trimmed(sheet.rows[start])) == 1:
        if _is_value(sheet.rows[start][0]) and len(trimmed(sheet.rows[start + 1])) == 2:
            break
        start += 1
    sheet = sheet.part(slice(start, None))
    first, height = trimmed(sheet.rows[0]), len(sheet.rows)
    width = max(len(trimmed(row)) for row in sheet.rows)
    side = [row[0] for row in sheet.rows[1:]]
    # The labels are the same along both edges; so are the values of a symmetric matrix, but its
    # corner is a number.
    cornered = len(first) == height and not _NUMBER.fullmatch(first[0]) and all(first[1:])
    if cornered and first[0].lower() in NO_VALUE and all(map(_is_value, first + side)):
        diagonal = [row[i] if i < len(row) else "" for i, row in enumerate(sheet.rows)][1:]
        cornered = sorted(first[1:]) == sorted(side) and any(d != first[0] for d in diagonal)
    if cornered and (sorted(first[1:]) == sorted(side) or not _is_value(first[-1])):
        top, has_side = first[1:], True
    elif len(first) == height - 1 and (width == height - 1 or sorted(first) == sorted(side)):
        top, has_side = first, width == height
    else:
        top, has_side = None, width == height + 1 or not all(map(_is_value, side))
    body = sheet.part(slice(top is not None, None))
    n = len(body.rows)
    # An edge of words among the values is labels, which one row or column too many has hidden.
    edges = [first[1:]] * (top is None) + [side] * (not has_side)
    hidden = any(len(edge) > 1 and all(map(_is_word, edge)) for edge in edges)
    if hidden or width > n + has_side or width < n + has_side - 1:
        raise InputError(
            f"Its {height:,} rows and {width:,} columns are not square, or not labelled along the "
            "top and left. Remove totals and remarks, and check that the file is whole."
        )
    table = body.frame([f"{k}" for k in range(1, n + has_side + 1)])
    values = _values(table.iloc[:, int(has_side) :])
    ragged = [i for i, row in enumerate(body.rows) if len(row) < n + has_side]
    for half in (np.triu_indices(n, 1), np.tril_indices(n, -1)):
        if np.isnan(values[half]).all():
            values[half], ragged = values.T[half], []
    if ragged:
        raise InputError(f"{body.place(ragged[0])} is short. Check that the file is whole.")
    labels = table.iloc[:, 0].tolist() if has_side else top
    return pd.DataFrame(values, labels, top or labels)


def _values(table: pd.DataFrame) -> np.ndarray:
    cells, texts = calls.distinct_cells(table)
    valid = np.array([_is_value(cell) for cell in texts], bool)
    if not valid.all():
        raise calls.cell_error(table, ~valid[cells], "is not a number. Correct it.")
    commas = np.array(["," in cell for cell in texts], bool)
    if commas.any() and any("." in cell and cell != "." for cell in texts):
        raise calls.cell_error(table, commas[cells], "has a comma, where others have a point.")
    numbers = [np.nan if t.lower() in NO_VALUE else float(t.replace(",", ".")) for t in texts]
    return np.array(numbers, float)[cells]
