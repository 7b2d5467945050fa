"""PLINK: .bed with its .bim and .fam, .ped with its .map, and .raw."""

import re
import sys
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError, format_names
from geogenvar.base.runtime import memory_budget, report_progress
from geogenvar.genotypes.checked_file import IN_MEMORY, CheckedFile
from geogenvar.genotypes.genotypes import TWO_BIT_PATTERNS, Genotypes
from geogenvar.genotypes.two_bit import TwoBitCalls
from geogenvar.readers.archives import is_temporary
from geogenvar.readers.delimited import Sheet, as_grid
from geogenvar.readers.genome import GenomeMap
from geogenvar.readers.parsed import ID, Options, Parsed, text_table
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.cells import Cells, Look
from geogenvar.readers.tables.codings import decode
from geogenvar.readers.text import naming, numbered, read_lines, read_text

MAGIC = b"\x6c\x1b"
_RAW = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
_TEXT_AT_ONCE = 2**16


def companions(path: Path) -> list[Path]:
    """The files of the PLINK set that `path` belongs to, the one with the genotypes first."""
    suffixes = (
        (".ped", ".map") if path.suffix.lower() in (".ped", ".map") else (".bed", ".bim", ".fam")
    )
    cases = [(path.with_suffix(s.upper()), path.with_suffix(s)) for s in suffixes]
    files = [lower if lower.exists() or not upper.exists() else upper for upper, lower in cases]
    files[0] = files[0] if path.suffix.lower() in suffixes[1:] else path
    if absent := [file.name for file in files if not file.is_file()]:
        raise InputError(
            f"PLINK needs {format_names(absent)} in the same folder. Put the set together."
        )
    return files


def read_plink(path: Path, options: Options) -> Parsed:
    """Read a PLINK set, given any of its files."""
    files = companions(path)
    if len(files) == 2:
        return _read_ped(files[0], files[1], options)
    return _read_bed(files[0], files[1], files[2], options)


def _raw_header(sheet: Sheet) -> int | None:
    starts = ([cell.upper().lstrip("#") for cell in row[:6]] for row in sheet.top[:9])
    return next((row for row, start in enumerate(starts) if start == _RAW), None)


def is_raw(sheet: Sheet) -> bool:
    """Whether a header begins as that of --recode A does."""
    return _raw_header(sheet) is not None


def read_raw(sheet: Sheet, options: Options) -> Parsed:
    """Read .raw, which counts the allele that ends each header. The _HET columns add nothing."""
    top = _raw_header(sheet)
    if top is None:
        raise InputError(f"No header begins with {' '.join(_RAW)}, as that of .raw does.")
    grid = as_grid(sheet, sheet.numbers[top])[0]
    counts = [
        k for k, name in enumerate(grid.headers) if k > 5 and not name.upper().endswith("_HET")
    ]
    cells = Cells.of(grid.take(counts), calls.missing_labels(options.missing))
    cells.refuse(cells.having(Look.FRACTION), "is an imputed dosage. Export hard calls instead.")
    loci = [re.sub(r"(?i)_([ACGTDI*.]+|[0-4])(\(/.*\))?$", "", name) for name in cells.headers]
    genotypes = decode(cells, loci, "dosage", None, options.missing)
    return _parsed([grid.column(k) for k in range(6)], genotypes)


def _read_bed(bed: Path, bim: Path, fam: Path, options: Options) -> Parsed:
    people = _columns(fam, range(6, sys.maxsize), options)
    loci, alleles, genome = _variants(bim, options)
    n, n_loci = len(people[0]), len(loci)
    with bed.open("rb") as file:
        head = file.read(3)
    if head not in (MAGIC + b"\x00", MAGIC + b"\x01"):
        raise InputError(f"{bed.name} does not begin as PLINK's .bed does. Write it again.")
    rows, columns = (n_loci, n) if head[2] else (n, n_loci)
    stride = -(-columns // 4)
    if bed.stat().st_size != 3 + rows * stride:
        raise InputError(
            f"{n:,} individuals by {n_loci:,} variants, as the .fam and .bim list, take "
            f"{3 + rows * stride:,} bytes, but the .bed has {bed.stat().st_size:,}. Check that "
            "it is whole, and that the three files belong together."
        )
    packed = TwoBitCalls(_scanned(CheckedFile(bed, 3, (rows, stride)), columns), columns)
    if head[2]:
        return _parsed(people, genome.placed(Genotypes.from_two_bits(packed, loci, alleles)))
    codes = packed.unpacked().T
    return _parsed(
        people, genome.placed(Genotypes.from_codes(codes, TWO_BIT_PATTERNS, loci, alleles))
    )


def _scanned(file: CheckedFile, columns: int) -> Ints | CheckedFile:
    """Check every row, and give the rows themselves unless they are too many to hold."""
    (rows, stride), done = file.shape, 0
    fits = IN_MEMORY * rows * stride <= memory_budget() or is_temporary(file.path)
    held = np.empty(file.shape, np.uint8) if fits else None
    padding: set[int] = set()
    for packed in file.scan():
        if columns % 4:
            padding.update(np.unique(packed[:, -1] >> 2 * (columns % 4)).tolist())
            _check_padding(padding, columns)
        if held is not None:
            held[done : done + len(packed)] = packed
        done += len(packed)
        report_progress("Reading", done, rows)
    return file if held is None else held


def _check_padding(padding: set[int], columns: int) -> None:
    """A .fam that lost a line or two leaves the size right, but calls in the bits after the end.

    PLINK fills those bits with zeros, and bigsnpr with ones.
    """
    if padding != {255 >> 2 * (columns % 4)} and any(bits & 2 for bits in padding):
        raise InputError(
            f"The .bed holds calls beyond the {columns:,} that its companions list. Check that no "
            "line of the .fam was removed: filter with PLINK, or with `keep=`."
        )


def _read_ped(ped: Path, map_file: Path, options: Options) -> Parsed:
    variants = _columns(map_file, (4, 3), options)
    loci = _names(variants)
    lines = [pair for pair in numbered(read_lines(ped, options.encoding)) if pair[1][0] != "#"]
    sheet = Sheet([line.split() for _, line in lines], [number for number, _ in lines])
    if not lines:
        raise InputError("It holds only comments. Check that it was saved whole.")
    step = 1 if len(sheet.rows[0]) == 6 + len(loci) and len(sheet.rows[0][-1]) == 2 else 2
    for index, row in enumerate(sheet.rows):
        if len(row) != 6 + step * len(loci):
            raise InputError(
                f"{sheet.place(index)} has {len(row):,} values, but six and the {len(loci):,} "
                f"variants of the .map make {6 + step * len(loci):,}. Check that both are whole."
            )
    table = sheet.frame([""] * 6 + [locus for locus in loci for _ in range(step)])
    missing = calls.missing_labels(options.missing) | {"0"}
    cells = Cells.of(table.iloc[:, 6:], missing)
    if step == 2:
        genotypes = decode(cells, loci, "columns", 2, missing)
    else:
        cells.refuse(np.array([len(text) != 2 for text in cells.texts]), "is not two alleles.")
        meanings = [calls.as_call(list(text), missing) for text in cells.texts]
        genotypes = calls.from_cells(cells.index, meanings, loci)
    genome = GenomeMap()
    genome.add(variants[0], variants[-1])
    return _parsed(table.to_numpy()[:, :6].T.tolist(), genome.placed(genotypes))


def _columns(path: Path, widths: Sequence[int], options: Options) -> list[list[str]]:
    blocks = _column_blocks(path, widths, options)
    return [list(chain(*parts)) for parts in zip(*blocks, strict=True)]


def _variants(bim: Path, options: Options) -> tuple[list[str], list[tuple[str, ...]], GenomeMap]:
    """Each variant's name, alleles and place. Those with the same alleles share one tuple."""
    genome = GenomeMap()
    names: list[str] = []
    alleles: list[tuple[str, ...]] = []
    pairs: dict[tuple[str, str], tuple[str, ...]] = {}
    for block in _column_blocks(bim, (6,), options):
        names += _names(block)
        genome.add(block[0], block[3])
        alleles += [pairs.setdefault(pair, pair) for pair in zip(block[4], block[5], strict=True)]
    return names, alleles, genome


def _column_blocks(
    path: Path, widths: Sequence[int], options: Options
) -> Iterator[list[list[str]]]:
    """The columns of some lines at a time, since millions of lines make too many words."""
    with naming(path):
        text = read_text(path, options.encoding, growth=4)
        start, done, width = 0, 0, 0
        if path.suffix.lower() == ".fam":
            _refuse_spaces(text)
        elif comments := re.match(r"(\s*#.*\n)+", text):  # Stacks begins with one.
            start, done = comments.end(), comments[0].count("\n")
            if not text[start:].strip():
                raise InputError("It holds only comments. Check that it was saved whole.")
        while start < len(text):
            stop = text.find("\n", start + _TEXT_AT_ONCE) + 1 or len(text)
            block = text[start:stop]
            counts = list(map(len, map(str.split, block.split("\n"))))
            width = width or next(filter(None, counts), 0)
            if faulty := set(counts) - {0, width if width in widths else 0}:
                line = min(map(counts.index, faulty))
                raise InputError(
                    f"Line {done + line + 1} has {counts[line]} values, and PLINK writes "
                    f"{widths[0]}."
                )
            if words := block.split():
                yield [words[column::width] for column in range(width)]
            start, done = stop, done + len(counts) - 1


def _refuse_spaces(fam: str) -> None:
    """A space in each name would pass for a further column, and shift the others."""
    cells = fam.lstrip().partition("\n")[0].strip().split("\t")
    if len(cells) >= 6 and (spaced := [cell for cell in cells[:6] if " " in cell.strip()]):
        raise InputError(f"{spaced[0]!r} has a space, which PLINK does not allow. Remove it.")


def _names(variants: list[list[str]]) -> list[str]:
    position = variants[min(3, len(variants) - 1)]
    rows = zip(variants[0], variants[1], position, strict=True)
    return [f"{chromosome}:{at}" if name == "." else name for chromosome, name, at in rows]


def _parsed(people: list[list[str]], genotypes: Genotypes) -> Parsed:
    families, ids, notes = people[0], people[1], []
    if len(set(ids)) < len(ids) == len(set(zip(families, ids, strict=True))):
        ids = [f"{family}_{name}" for family, name in zip(families, ids, strict=True)]
        notes.append("Individual IDs repeat between families, so each ID is family_individual.")
    columns = {ID: ids, "family": families}
    names = ["sex", "phenotype", *(f"column{k}" for k in range(7, len(people) + 1))]
    for name, values in zip(names, people[4:], strict=True):
        if set(values) - {"0", "-9", "NA"}:
            columns[name] = ["" if value == "-9" else value for value in values]
    return Parsed(
        text_table(columns), genotypes, notes, ID, pd.factorize(np.array(families, object))[0]
    )
