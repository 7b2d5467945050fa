"""GenAlEx: a row of counts, a row of names, a header, and a column for each gene copy."""

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags
from geogenvar.base.errors import InputError, warn
from geogenvar.genotypes.genotypes import ABSENT, MISSING, Genotypes
from geogenvar.readers.delimited import Sheet, trimmed
from geogenvar.readers.parsed import ID, POPULATION, Options, Parsed, check_count, is_count
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.cells import Cells
from geogenvar.readers.tables.codings import decode
from geogenvar.readers.tables.headers import UNNAMED, axis_of, distinct_names, id_header


def is_genalex(sheet: Sheet) -> bool:
    """Whether a row of counts stands above a header, two rows further down."""
    sheet = _from_counts(sheet)
    if len(sheet.rows) < 3 or not _is_counts(sheet.rows[0]):
        return False
    header = sheet.rows[_header_row(sheet)]
    if _adds_up(sheet.rows[0]):
        return not is_count(header[0])
    return len(header) > 2 and not any(map(is_count, header[:2])) and sheet.delimiter != " "


def _is_counts(row: list[str]) -> bool:
    return len(row) > 2 and all(row[:3]) and all(is_count(cell) for cell in row if cell)


def _adds_up(row: list[str]) -> bool:
    """Whether a row is counts in which the populations' sizes make the number of samples."""
    return _is_counts(row) and sum(int(c or 0) for c in row[3 : 3 + int(row[2])]) == int(row[1])


def _from_counts(sheet: Sheet) -> Sheet:
    """The sheet without any title that was put above its counts."""
    start = next((i for i, row in enumerate(sheet.rows[:9]) if len(trimmed(row)) > 2), 0)
    return sheet.part(slice(start, None)) if _adds_up(sheet.rows[start]) else sheet


def _header_row(sheet: Sheet) -> int:
    """Row 3, which is the second to hold something if there is neither a title nor names."""
    after_blank = sheet.numbers[1] > sheet.numbers[0] + 1
    return (
        1 if after_blank and all(sheet.rows[1][:3]) and id_header(sheet.rows[2][:1]) is None else 2
    )


def read_genalex(sheet: Sheet, options: Options) -> Parsed:
    """Read codominant, haploid, polyploid or binary GenAlEx, with any coordinates after it."""
    sheet = _from_counts(sheet)
    counts = trimmed(sheet.rows[0])
    if len(sheet.rows) < 3 or len(counts) < 3 or not all(map(is_count, counts[:3])):
        raise InputError("GenAlEx begins with its numbers of loci, samples and populations.")
    n_loci, n, n_populations = map(int, counts[:3])
    top = _header_row(sheet)
    body = _body(sheet.part(slice(top + 1, None)), n)
    width = max(len(trimmed(row)) for row in (sheet.rows[top], *body.rows))
    header = (sheet.rows[top] + [""] * width)[: max(width, 3)]
    table = body.frame([name or f"column {i}" for i, name in enumerate(header, 1)])
    filled = (table.to_numpy() != "").any(axis=0)
    ploidy = options.ploidy or _columns_a_locus(header, filled, n_loci)
    end = 2 + n_loci * ploidy
    _check_width(body, header, filled, n_loci, ploidy)
    loci = [name or f"locus{k}" for k, name in enumerate(header[2:end:ploidy], 1)]
    columns = {ID: table.iloc[:, 0], POPULATION: table.iloc[:, 1]}
    extras = _extras(table, header, filled, end)
    sizes = [int(size) for size in counts[3 : 3 + n_populations] if is_count(size)]
    regions = [int(size) for size in counts[4 + n_populations :] if is_count(size)]
    own_ids = id_header(extras)
    if regions and own_ids is not None:
        columns = {
            ID: extras.pop(own_ids),
            POPULATION: table.iloc[:, 0],
            "region": table.iloc[:, 1],
        }
    elif top == 2 and regions and sum(regions) == n:
        names = (sheet.rows[1][4 + n_populations :] + [""] * len(regions))[: len(regions)]
        columns["region"] = np.repeat([name or str(k) for k, name in enumerate(names, 1)], regions)
    runs = np.cumsum(columns[POPULATION].ne(columns[POPULATION].shift()).to_numpy()) - 1
    labelled = sorted(columns[POPULATION].value_counts())
    if sizes not in ([], [n], np.bincount(runs).tolist()) and sorted(sizes) != labelled:
        warn(
            f"The header declares {n_populations:,} populations whose sizes differ from those of "
            f"the {len(labelled):,} that the rows name. The labels were used."
        )
    names = distinct_names([*columns, *extras])[0]
    attributes = dict(zip(names, [*columns.values(), *extras.values()], strict=True))
    genotypes, notes = _genotypes(table.iloc[:, 2:end], loci, ploidy, options)
    frame = pd.DataFrame(attributes, table.index, dtype=object)
    return Parsed(frame, genotypes, notes, ID, pd.factorize(frame[POPULATION])[0])


def _body(sheet: Sheet, n: int) -> Sheet:
    """The declared rows; only notes may follow them."""

    surplus = sum(sum(map(bool, row[:6])) > 2 for row in sheet.rows[n:])
    check_count("samples", n, min(n, len(sheet.rows)) + surplus)
    if not n:
        raise InputError("There are no samples. Check the header.")
    return sheet.part(slice(n))


def _columns_a_locus(header: list[str], filled: Flags, n_loci: int) -> int:
    """From the spacing of the names or, if every column has one, from the first blank column."""
    named = [i for i, name in enumerate(header) if name and i >= 2]
    if n_loci > 1 and len(named) > 1 and named[0] == 2 and named[1] > 3:
        return named[1] - 2
    stops = (i for i in range(2, len(header)) if axis_of(header[i]) or not (filled[i] or header[i]))
    span = next(stops, len(header)) - 2
    if not n_loci or not span or span % n_loci or span // n_loci > calls.MAX_PLOIDY:
        raise InputError(
            f"The header declares {n_loci:,} loci, but there are {span:,} columns of genotypes. "
            "Correct it, or give the columns of a locus with `ploidy=`."
        )
    if span > 2 * n_loci > 2:
        warn(f"{span:,} columns were read as the {n_loci:,} declared loci. Confirm with `ploidy=`.")
    return span // n_loci


def _check_width(body: Sheet, header: list[str], filled: Flags, n_loci: int, ploidy: int) -> None:
    found = 0
    for column in range(2, len(header), ploidy):
        spaced = ploidy > 1 and bool(header[column]) and not any(header[column + 1 : column + 2])
        surplus = spaced and filled[column : column + ploidy].sum() == ploidy
        if (found >= n_loci and not surplus) or not (header[column] or filled[column]):
            break
        found += 1
    check_count("loci", n_loci, found)
    for index, row in enumerate(body.rows):
        if len(row) < 2 + n_loci * ploidy:
            raise InputError(
                f"{body.place(index)} has {len(row):,} cells, too few for {n_loci:,} loci of "
                f"{ploidy} columns. Check it, and that the file is whole."
            )
    check_count("columns of genotypes", n_loci * ploidy, min(n_loci * ploidy, len(header) - 2))


def _extras(
    table: pd.DataFrame, header: list[str], filled: Flags, end: int
) -> dict[str, pd.Series]:
    """The columns after the loci. poppr puts X and Y far from their values, so position counts."""
    used = [i for i in range(end, len(header)) if filled[i]]
    names = [header[i] or f"{UNNAMED}{i + 1}" for i in used]
    unnamed = [k for k, i in enumerate(used) if not header[i]]
    if len(unnamed) == 2 and not any(map(axis_of, names)):
        adrift = [name for name in header[end:] if axis_of(name)]
        for k, name in zip(unnamed, adrift if len(adrift) == 2 else "XY", strict=True):
            names[k] = name
    return {name: table.iloc[:, i] for name, i in zip(distinct_names(names)[0], used, strict=True)}


def _genotypes(
    table: pd.DataFrame, loci: list[str], ploidy: int, options: Options
) -> tuple[Genotypes, list[str]]:
    missing = calls.missing_labels(options.missing)
    cells = Cells.of(table, missing)
    binary = ploidy == 1 and cells.values() <= {"0", "1"}
    coding = options.coding or ("dominant" if binary else "columns")
    if coding in ("dominant", "dosage"):
        if ploidy > 1:
            raise InputError(f"`coding={coding}` needs one column a locus, and there are {ploidy}.")
        return decode(cells, loci, coding, None, missing), []
    genotypes = decode(cells, loci, "columns", ploidy, missing | {"0"})
    if ploidy <= 2 or genotypes.pattern_is_whole[1:].all():
        return genotypes, []
    patterns = np.where(genotypes.patterns == MISSING, ABSENT, genotypes.patterns)
    lower = Genotypes.from_codes(genotypes.codes, patterns, genotypes.loci, genotypes.alleles)
    return lower, ["Zeros beside a polyploid's alleles were read as a lower ploidy."]
