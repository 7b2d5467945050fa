"""Tables in which each gene copy of an individual has a row of its own."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.readers.tables.calls import cell_error
from geogenvar.readers.tables.headers import axis_of, squeezed
from geogenvar.readers.tables.text_grid import TextGrid

_SUFFIX = re.compile(r"(.+?)(?:[ ._-][12ab]|(?<=\d)[ab])", re.IGNORECASE)
_COPY = ("allele", "copy", "haplotype", "hap", "chromosome", "strand", "row")


class Stacking(NamedTuple):
    """The individual that each row belongs to, and how many rows most of them have."""

    owners: list[str]
    copies: int
    by_suffix: bool = False


def find_stacking(ids: list[str]) -> Stacking | None:
    """How IDs tie rows together: they repeat, are left blank, or end in _a and _b."""
    owners = list(ids)
    for row in range(1, len(ids)):
        owners[row] = ids[row] or owners[row - 1]
    sizes = Counter(Counter(owners).values())
    usual, count = sizes.most_common(1)[0]
    if 2 <= usual <= 8 and count >= max(2, 0.8 * sizes.total()):
        return Stacking(owners, usual)
    stems = [match[1] if (match := _SUFFIX.fullmatch(name)) else name for name in ids]
    if len(ids) >= 4 and stems[::2] == stems[1::2] and len(set(stems)) == len(ids) // 2:
        return Stacking(stems, 2, by_suffix=True)
    return None


def in_runs(grid: TextGrid, id_column: str, ploidy: int | None) -> tuple[TextGrid, int]:
    """The table with each individual's rows together, under one ID; and how many those are."""
    if id_column not in grid.columns:
        raise InputError(f"`id_column=` names {id_column!r}, which is not a column.")
    at = list(grid.columns).index(id_column)
    ids = grid.column(at)
    owners, copies, _ = find_stacking(ids) or Stacking(ids, 2)
    copies = ploidy or copies
    if odd := [name for name, count in Counter(owners).items() if count % copies]:
        raise InputError(
            f"Each individual needs {copies} rows, one for each gene copy, but {format_names(odd)} "
            "have another number. Look for a lost row, or give `ploidy=1` for haploids."
        )
    numbers, names = pd.factorize(np.array(owners, object))
    index = grid.index.astype(np.uint32)
    index[:, at] = len(grid.texts) + numbers
    grid = TextGrid(index, [*grid.texts, *names], grid.rows, grid.columns, grid.headers)
    if (numbers.reshape(-1, copies) != numbers[::copies, None]).any():
        grid = grid.part(np.argsort(numbers, kind="stable"))
    kept = [k for k, name in enumerate(grid.columns) if k == at or squeezed(name) not in _COPY]
    return grid.take(kept), copies


def one_row_each(table: pd.DataFrame, copies: int) -> pd.DataFrame:
    """The attributes of each individual, which its further rows repeat or leave blank."""
    cells = table.to_numpy()
    differs = (cells != np.repeat(cells[::copies], copies, axis=0)) & (cells != "")
    # A slip in a label is no reason to doubt the layout.
    slips = (differs.sum(axis=0) <= len(cells) / copies / 5) & [not axis_of(name) for name in table]
    if (differs & ~slips).any():
        raise cell_error(
            table,
            differs & ~slips,
            "differs between the rows of one individual. Correct it, name it among `loci=`, or "
            "give `ploidy=1` if each row is a haploid individual.",
        )
    if differs.any():
        warn(
            str(
                cell_error(
                    table, differs, "differs from the individual's first row, which was used."
                )
            )
        )
    return table.iloc[::copies]
