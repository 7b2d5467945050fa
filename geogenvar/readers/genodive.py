"""GenoDive: a title, five counts, the populations, and a table of alleles run together."""

import numpy as np

from geogenvar.base.errors import InputError
from geogenvar.readers.delimited import Sheet, check_widths, trimmed
from geogenvar.readers.parsed import (
    ID,
    POPULATION,
    Options,
    Parsed,
    check_count,
    is_count,
    text_table,
)
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.cells import Cells


def _counts_row(sheet: Sheet) -> int | None:
    for row, cells in enumerate(map(trimmed, sheet.top[:4])):
        if len(cells) == 5 and all(map(is_count, cells)) and cells[4] in ("1", "2", "3"):
            return row
    return None


def is_genodive(sheet: Sheet) -> bool:
    """Whether five counts stand above the names of as many populations as they declare."""
    top = _counts_row(sheet)
    if top is None:
        return False
    names = sheet.top[top + 1 : top + 1 + int(sheet.top[top][1])]
    return bool(names) and all(len(trimmed(row)) <= 2 for row in names)


def read_genodive(sheet: Sheet, options: Options) -> Parsed:
    """Read any ploidy. A call has as many copies as its digits make; zeros are untyped copies."""
    top = _counts_row(sheet)
    if top is None:
        raise InputError("GenoDive gives individuals, populations, loci, ploidy and digits first.")
    n, n_populations, n_loci, ploidy, digits = map(int, sheet.top[top][:5])
    start = top + 1 + n_populations
    check_count("individuals", n, max(0, len(sheet.rows) - start - 1))
    if not n or not n_loci:
        raise InputError("There are no genotypes. Check the header.")
    populations = [row[0] for row in sheet.rows[top + 1 : start]]
    header, body = trimmed(sheet.rows[start]), sheet.part(slice(start + 1, None))
    lead = len(header) - n_loci
    if lead not in (2, 3):  # The population, perhaps a clone, and the name.
        check_count("loci", n_loci, len(header) - 2)
    check_widths(body, header, f"the header ({sheet.place(start).lower()})")
    grid = body.grid(header)
    numbers = grid.take([0])
    known = [is_count(text) and 1 <= int(text) <= n_populations for text in numbers.texts]
    if not all(known):
        faulty = ~np.array(known)[numbers.index]
        raise numbers.error(faulty, f"is no population's number from 1 to {n_populations}.")
    missing = calls.missing_labels(options.missing) | {"0"}
    cells = Cells.of(grid.take(range(lead, len(header))), missing - {"0"})
    cells.refuse(
        cells.filled
        & ~cells.matching(rf"[0-9]{{1,{min(max(ploidy, 1), calls.MAX_PLOIDY) * digits}}}"),
        f"is not a genotype of up to {ploidy} alleles of {digits} digits. Correct it.",
    )

    def meaning(text: str) -> calls.Call:
        text = text.lstrip("0") if ploidy > 2 else text  # Zeros on the left pad a lower ploidy.
        return calls.as_call(calls.cut_digits(text, digits, -(-len(text) // digits)), missing)

    meanings = [meaning(t) if f else () for t, f in zip(cells.texts, cells.filled, strict=True)]
    sites = np.array(grid.column(0)).astype(int) - 1
    columns = {ID: grid.column(lead - 1), POPULATION: [populations[site] for site in sites]}
    table = text_table(columns | ({"clone": grid.column(1)} if lead == 3 else {}), body.numbers)
    return Parsed(table, calls.from_cells(cells.index, meanings, header[lead:]), [], ID, sites)
