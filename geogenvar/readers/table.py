"""Tables with a header and a row for each individual, from text, a workbook or a vector layer."""

import re
from collections.abc import Hashable, Sequence

import pandas as pd

from geogenvar.base.errors import warn
from geogenvar.readers import headerless, stacked
from geogenvar.readers.delimited import Sheet, as_grid
from geogenvar.readers.parsed import ID, Options, Parsed
from geogenvar.readers.tables.columns import find_genotypes
from geogenvar.readers.tables.headers import UNNAMED, id_header, names_attribute, qualified_axes
from geogenvar.readers.tables.text_grid import TextGrid

ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d\d", re.IGNORECASE)


def read_table(sheet: Sheet, options: Options) -> Parsed:
    """Read a sheet that has a row for each individual, or for each of its gene copies."""
    if options.header == 0:
        return from_grid(*headerless.with_header(sheet, options))
    grid, notes = as_grid(sheet, options.header)
    parsed = from_grid(grid, options)
    parsed.notes[:0] = notes
    return parsed


def from_grid(grid: TextGrid, options: Options) -> Parsed:
    """Take the loci out of a table of text, and find the column of IDs."""
    first = grid.names[0]
    own_ids = options.id_column or id_header(grid.columns)
    if first.startswith(UNNAMED) and (name := "row" if own_ids else ID) not in grid.names:
        grid = TextGrid(grid.index, grid.texts, grid.rows, [name, *grid.names[1:]], grid.headers)
        first, own_ids = name, own_ids or name
    copies = 1
    if options.coding == "rows":
        own_ids = own_ids or first
        grid, copies = stacked.in_runs(grid, own_ids, options.ploidy)
    free = _without_roles(grid.columns, own_ids, options)
    found = find_genotypes(
        grid.take(free),
        loci=options.loci,
        coding=options.coding,
        ploidy=copies if copies > 1 else options.ploidy,
        missing=options.missing,
        stacked=options.coding == "rows",
    )
    loci = set(found.columns)
    table = grid.take([k for k, name in enumerate(grid.columns) if name not in loci]).frame()
    if copies > 1:
        table = stacked.one_row_each(table, copies)
    if own_ids is None and first in table.columns and table[first].is_unique:
        labels = pd.to_numeric(table[first].str.replace(",", "."), errors="coerce").isna().any()
        own_ids = first if labels and not names_attribute(first) else None
    if own_ids in table.columns and any(map(ROUNDED.fullmatch, table[own_ids])):
        warn(
            f"{own_ids!r} holds IDs such as 9.01E+11, which a spreadsheet has rounded. Check them."
        )
    return Parsed(table, found.genotypes, [found.note], own_ids, selected=True)


def from_columns(table: pd.DataFrame, options: Options) -> Parsed:
    """Take the loci out of a layer's attributes."""
    id_column = options.id_column or id_header(table.columns)
    plain = pd.DataFrame(table).drop(columns=getattr(table, "active_geometry_name", None) or [])
    found = find_genotypes(
        plain.iloc[:, _without_roles(list(plain.columns), id_column, options)],
        loci=options.loci,
        coding=options.coding,
        ploidy=options.ploidy,
        missing=options.missing,
    )
    rest = table.drop(columns=found.columns)
    return Parsed(rest, found.genotypes, [found.note], id_column, selected=True)


def _without_roles(
    columns: Sequence[Hashable], id_column: str | None, options: Options
) -> list[int]:
    """The columns that can be loci, as they are not the IDs, coordinates or key of a join."""
    roles = {id_column, *(options.xy or ()), (options.join or "").partition("=")[0]}
    if options.loci is None:
        roles.update(*qualified_axes(columns))
    return [k for k, name in enumerate(columns) if name not in roles]
