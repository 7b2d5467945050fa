"""A population map: a sample and its population on each line, as Stacks and ipyrad use it."""

from pathlib import Path

import numpy as np
import pandas as pd

from geogenvar.base.errors import InputError, format_names
from geogenvar.readers import text, workbook
from geogenvar.readers.delimited import find_header, split_lines
from geogenvar.readers.join import key_texts
from geogenvar.readers.parsed import POPULATION, Parsed
from geogenvar.readers.tables.headers import id_header, site_headers


def read_popmap(path: Path, encoding: str | None) -> list[tuple[str, str]]:
    """Each sample with its population. A header and further columns are optional."""
    if workbook.is_workbook(path, text.first_bytes(path)):
        sheet = workbook.read_sheets(path, None)[0]
    else:
        sheet = split_lines(text.read_lines(path, encoding))
    sheet = sheet.part(slice(find_header(sheet), None))
    first = sheet.rows[0]
    name, sites = id_header(first), site_headers(first)
    ours = first.index(name) if name else int(bool(sites) and first[0] == sites[0])
    theirs = first.index(sites[0]) if sites else int(ours == 0)
    found: dict[str, str] = {}
    for row, cells in list(enumerate(sheet.rows))[bool(name or sites) :]:
        if cells[0].startswith("#"):
            continue
        if len(cells) <= max(ours, theirs) or not (cells[ours] and cells[theirs]):
            raise InputError(f"{sheet.place(row)} needs a sample and its population. Complete it.")
        if found.setdefault(cells[ours], cells[theirs]) != cells[theirs]:
            raise InputError(f"{cells[ours]!r} is in two populations. Keep one of its lines.")
    return list(found.items())


def with_populations(parsed: Parsed, pairs: list[tuple[str, str]], skip: bool) -> None:
    """Give each individual the attribute "population". With `skip`, it may be blank."""
    if parsed.id_column is None:
        raise InputError("The individuals have no IDs to look up. Name theirs with `id_column=`.")
    known, ids = dict(pairs), key_texts(parsed.table[parsed.id_column])
    absent = [name for name in ids if name not in known]
    if absent and (not skip or len(absent) == len(ids)):
        remedy = ", or leave them out with `skip_unlocated=True`" if len(absent) < len(ids) else ""
        raise InputError(
            f"It lacks {len(absent):,} of {len(ids):,} individuals: {format_names(absent)}. "
            f"Add them{remedy}."
        )
    populations = [known.get(name, "") for name in ids]
    table = parsed.table.rename(columns={POPULATION: f"{POPULATION}_in_file"})
    table.insert(min(1, table.shape[1]), POPULATION, pd.Series(populations, table.index, object))
    order = {name: k for k, name in enumerate(dict.fromkeys(known.values()))}
    parsed.table = table
    parsed.sites = None if absent else np.array([order[name] for name in populations])
