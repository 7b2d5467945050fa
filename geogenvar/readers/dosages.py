"""Matrices of dosages that their programs write without a header: LEA, EIGENSOFT and VCFtools."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.readers.delimited import Sheet, split_lines
from geogenvar.readers.headerless import bare_grid
from geogenvar.readers.parsed import POPULATION, Options, Parsed, named_rows, numbered_loci
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.cells import Cells
from geogenvar.readers.tables.codings import decode
from geogenvar.readers.tables.text_grid import TextGrid
from geogenvar.readers.text import naming, packed_or_not, read_lines, stream_lines

_COMPANIONS = {"012": (".012.indv", ".012.pos"), "geno": (".ind", ".snp")}


def companions(path: Path, format: str) -> tuple[Path, ...]:
    """Where the names of the individuals, and those of the loci, would be."""
    stem = re.sub(r"(\.(012|geno|eigenstratgeno))?(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    files = (path.with_name(stem + suffix) for suffix in _COMPANIONS.get(format, ()))
    return tuple(map(packed_or_not, files))


def is_geno(top: list[str]) -> bool:
    """Whether the first lines are runs of 0, 1, 2 and 9, with nothing between them."""
    return len(top) > 1 and all(re.fullmatch(r'"?[0129]{4,}"?', line) for line in top)


def read_lfmm(sheet: Sheet, options: Options) -> Parsed:
    """Read LEA's .lfmm: a row for each individual, with 9 or -9 for a missing call."""
    grid = bare_grid(sheet)
    return named_rows(None, _decoded(grid, numbered_loci(len(grid.columns)), options, True))


def read_geno(path: Path, options: Options) -> Parsed:
    """Read .geno: a line for each locus, with a digit for each individual."""
    digits, numbers, width = bytearray(), [], 0
    for number, line in enumerate(stream_lines(path, options.encoding), 1):
        if line := line.strip().strip('"'):
            width = width or len(line)
            if len(line) != width or not (line.isascii() and line.isdecimal()):
                raise InputError(
                    f"Line {number} is not {width:,} digits, one for each individual. Check it, "
                    "and that the file is whole."
                )
            digits += line.encode()
            numbers.append(number)
    if not numbers:
        raise InputError("It is empty. Check that it was saved whole.")
    index = np.frombuffer(digits, np.uint8).reshape(-1, width)
    index -= ord("0")
    people, snps = companions(path, "geno")
    ids = _listed(people, width, "individuals", options)
    names = _listed(snps, len(index), "loci", options)
    loci = numbered_loci(len(index)) if names is None else [row[0] for row in names]
    lines = [f"line {number}" for number in numbers]
    grid = TextGrid(index.T, list("0123456789"), pd.RangeIndex(width), lines, lines)
    genotypes = _decoded(grid, loci, options, ids is None)
    parsed = named_rows([row[0] for row in ids] if ids else None, genotypes)
    if ids and all(len(row) == 3 for row in ids):
        parsed.table[POPULATION] = pd.Series([row[2] for row in ids], dtype=object)
    return parsed


def read_012(sheet: Sheet, options: Options) -> Parsed:
    """Read VCFtools' .012: a row's number and its dosages, with -1 for a missing call."""
    grid = bare_grid(sheet)
    counting = np.array(grid.column(0)) == np.arange(len(grid.index)).astype(str)
    if len(grid.columns) > 1 and counting.all():
        grid = grid.take(range(1, len(grid.columns)))
    elif not set(grid.column(0)) <= {"0", "1", "2", "-1", "NA"}:  # Else that column was removed.
        raise InputError(
            "Its first column does not count the rows from 0, as VCFtools' does. Check that no "
            "row was removed: filter with VCFtools, or with `keep=`."
        )
    people, positions = companions(sheet.path or Path(sheet.name or "-"), "012")
    ids = _listed(people, len(grid.index), "individuals", options, "\t")
    places = _listed(positions, len(grid.columns), "loci", options)
    if absent := [file.name for file in (people, positions) if not file.is_file()]:
        warn(f"Without {format_names(absent)} in the same folder, numbers stand in for names.")
    loci = numbered_loci(len(grid.columns)) if places is None else list(map(":".join, places))
    return named_rows(
        [row[0] for row in ids] if ids else None, _decoded(grid, loci, options, False)
    )


def _listed(
    path: Path, count: int, what: str, options: Options, delimiter: str = "space"
) -> list[list[str]] | None:
    """The rows of a companion, if it is there."""
    if not path.is_file():
        return None
    with naming(path):
        lines = read_lines(path, options.encoding, growth=4)
        rows = list(split_lines([line.strip(",;") for line in lines], delimiter).rows)
    if len(rows) != count:
        raise InputError(
            f"It holds {count:,} {what}, but {path.name} lists {len(rows):,}. Check that both are "
            "whole, and belong together."
        )
    return rows


def _decoded(grid: TextGrid, loci: list[str], options: Options, may_be_haploid: bool) -> Genotypes:
    cells = Cells.of(grid.take(range(len(grid.columns))), calls.missing_labels(options.missing))
    ploidy = options.ploidy
    if ploidy is None and may_be_haploid and cells.values() <= {"0", "1", "9"}:
        warn("No dosage is above 1, so it was read as haploid. For diploids, give `ploidy=2`.")
        ploidy = 1
    return decode(cells, loci, "dosage", ploidy, options.missing)
