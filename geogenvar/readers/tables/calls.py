"""Turn cells of text into genotypes."""

import itertools
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError
from geogenvar.genotypes.genotypes import ABSENT, MISSING, Genotypes, natural_order
from geogenvar.readers.tables.attributes import NO_VALUE

BLANKS = NO_VALUE | {"-9", "-1", "-99", "-999", "n", "nn", "--", "??"}
SEPARATORS = re.compile(r"\s*[/|:]\s*")
MAX_PLOIDY = 64
CELLS_AT_ONCE = 2**20
EXPONENT = re.compile(r"(\d)(?:[.,](\d{1,20}))?e\+(\d\d?)", re.IGNORECASE | re.ASCII)
_SYMBOLIC = re.compile(r"<[^<>]*>")
_LOOSE_SEPARATORS = re.compile(r"\s*[,;_]\s*|\b-\b|\s+-\s+|\s+")
_ALIKE = re.compile(r"[\d.]*|[A-Za-z]*")
_NUMBER = re.compile(r"0*(\d+?)(?:\.0*)?", re.ASCII)

# The gene copies of a call: an allele label each, or None for one that is not typed.
Call = tuple[str | None, ...]


def allele_label(text: str, keep_case: bool = False) -> str:
    """Spell an allele one way: "097" and "97.0" are "97", and "a" is "A"."""
    text = text.strip()
    if len(text) < 30 and (match := _NUMBER.fullmatch(text)):
        return match[1]
    return text if keep_case else text.upper()


def whole_exponent(text: str) -> str | None:
    """The whole number that "2.98E+02" stands for, unless digits were lost, as in "1.20E+05"."""
    match = EXPONENT.fullmatch(text)
    if match is None or len(decimals := match[2] or "") < int(match[3]):
        return None
    places = int(match[3])
    return None if decimals[places:].strip("0") else str(int(match[1] + decimals[:places]))


def copies_in(cell: str) -> list[str]:
    """Cut a cell at "/", "|" or ":" or, if it has none, at spaces, commas or hyphens."""
    if _SYMBOLIC.search(cell):  # VCF's <DUP:TANDEM> is one allele.
        return cell.split("/")
    parts = SEPARATORS.split(cell)
    if len(parts) > 1:
        return parts
    parts = _LOOSE_SEPARATORS.split(cell)
    # The parts of a haplotype's name, such as H-12, are not of one kind.
    typed = "".join(part for part in parts if part.lower() not in BLANKS)
    return parts if _ALIKE.fullmatch(typed) else [cell]


def as_call(copies: Sequence[str], missing: Collection[str], keep_case: bool = False) -> Call:
    """Label gene copies. Missing codes match whole alleles, never parts."""
    labels = (allele_label(copy, keep_case) for copy in copies)
    return tuple(None if a.upper() in missing or a.lower() in BLANKS else a for a in labels)


def split_call(cell: str, missing: Collection[str], keep_case: bool = False) -> Call:
    """Split "120/124" into its copies."""
    cell = cell.strip()
    if cell.lower() in BLANKS or cell.upper() in missing:
        return ()
    return as_call(copies_in(cell), missing, keep_case)


def cut_digits(cell: str, width: int, copies: int) -> list[str]:
    """Cut "97106" into "097" and "106", restoring the zeros that were lost on the left."""
    cell = cell.zfill(width * copies)
    return [cell[start : start + width] for start in range(0, len(cell), width)]


def missing_labels(missing: Any) -> set[str]:
    """The labels that a `missing` option lists."""
    if missing is None:
        return set()
    listed = missing if isinstance(missing, list | tuple | set) else [missing]
    return {allele_label(cell_text(code)) for code in listed}


def row_blocks(n_rows: int, width: int) -> Iterator[slice]:
    """Cut the rows of a table into runs small enough for arrays of eight bytes a cell."""
    step = max(1, CELLS_AT_ONCE // max(1, width))
    return (slice(start, start + step) for start in range(0, n_rows, step))


def uses(cells: Ints, size: int) -> Ints:
    """How many cells hold each index."""
    blocks = (np.bincount(cells[rows].ravel(), minlength=size) for rows in row_blocks(*cells.shape))
    return sum(blocks, np.zeros(size, np.int64))


def combined(first: Ints, second: Ints) -> tuple[Ints, list[tuple[int, int]]]:
    """Number the distinct pairs of values in two arrays of one shape, and list those pairs."""
    number: dict[int, int] = {}
    blocks = []
    for rows in row_blocks(*first.shape):
        keys = first[rows].astype(np.int64) * 2**32 + second[rows]
        local, distinct = pd.factorize(keys.ravel())
        known = [number.setdefault(key, len(number)) for key in distinct.tolist()]
        blocks.append(np.array(known, np.min_scalar_type(len(number)))[local].reshape(keys.shape))
    return np.concatenate(blocks), [divmod(key, 2**32) for key in number]


def by_column(
    cells: Ints, texts: Sequence[str], kinds: Ints, meaning: Callable[[str, int], Call]
) -> tuple[Ints, list[Call]]:
    """Interpret cells whose meaning depends on a whole number that each column has."""
    index, pairs = combined(np.broadcast_to(kinds, cells.shape), cells)
    return index, [meaning(texts[text], kind) for kind, text in pairs]


def side_by_side(cells: Ints, ploidy: int) -> Ints:
    """Turn runs of `ploidy` rows, one for each gene copy, into runs of columns."""
    runs = cells[: len(cells) // ploidy * ploidy].reshape(
        len(cells) // ploidy, ploidy, cells.shape[1]
    )
    return runs.transpose(0, 2, 1).reshape(len(runs), cells.shape[1] * ploidy)


def join_copies(cells: Ints, meanings: Sequence[Call], ploidy: int) -> tuple[Ints, list[Call]]:
    """Make one call of each run of `ploidy` columns."""
    joined = np.zeros((len(cells), cells.shape[1] // ploidy), np.uint8)
    whole: list[Call] = [()]
    for copy in range(ploidy):
        joined, pairs = combined(joined, cells[:, copy::ploidy])
        whole = [whole[before] + (meanings[cell] or (None,)) for before, cell in pairs]
    return joined, whole


def from_cells(
    cells: Ints, meanings: Sequence[Call], loci: Sequence[str], dominant: bool = False
) -> Genotypes:
    """Build genotypes from `cells` (individuals, loci), each an index into `meanings`."""
    labels = sorted({a for call in meanings for a in call if a is not None}, key=natural_order)
    number = {label: index for index, label in enumerate(labels)}
    ploidy = max(map(len, meanings), default=1)
    if ploidy > MAX_PLOIDY:
        raise InputError(
            f"A genotype has {ploidy:,} gene copies, and the limit is {MAX_PLOIDY}. "
            "Check `loci=`, `coding=` and `ploidy=`."
        )
    table = np.full((len(meanings), max(1, ploidy)), ABSENT)
    for row, call in zip(table, meanings, strict=True):
        row[: len(call)] = [MISSING if allele is None else number[allele] for allele in call]
    number_of: dict[tuple[int, ...], int] = {}
    alleles: list[tuple[str, ...]] = []
    codes = np.empty(cells.shape[::-1], np.uint8)
    for run in row_blocks(len(loci), len(cells)):
        local, patterns, held = _at_each_locus(cells[:, run].T, table, labels)
        # Few patterns are distinct, once the alleles are numbered within their locus.
        kind = np.zeros(len(patterns), np.int64)
        for copy in patterns.T:
            kind = pd.factorize(kind * (len(labels) - ABSENT) + copy - ABSENT)[0]
        distinct = patterns[np.unique(kind, return_index=True)[1]].tolist()
        known = [number_of.setdefault(tuple(pattern), len(number_of)) for pattern in distinct]
        codes = codes.astype(np.min_scalar_type(len(number_of)), copy=False)
        codes[run] = np.array(known, codes.dtype)[kind][local]
        alleles += held
    every = np.array(list(number_of), int).reshape(-1, table.shape[1])
    return Genotypes.from_codes(codes, every, loci, alleles, dominant)


def _at_each_locus(
    cells: Ints, table: Ints, labels: list[str]
) -> tuple[Ints, Ints, list[tuple[str, ...]]]:
    """Number the alleles within each row of `cells`, which indexes the calls in `table`.

    Returns an index for each cell, the pattern that it stands for, and each row's alleles.
    """
    # Work on the distinct (locus, cell) combinations, which are far fewer than the cells.
    keys = np.arange(len(cells))[:, None] * len(table) + np.ascontiguousarray(cells)
    codes, combinations = pd.factorize(keys.ravel())
    locus, patterns = combinations // len(table), table[combinations % len(table)]
    typed = patterns >= 0
    size = max(1, len(labels))
    present, position = np.unique((locus[:, None] * size + patterns)[typed], return_inverse=True)
    starts = np.searchsorted(present, np.arange(len(cells) + 1) * size)
    patterns[typed] = position - starts[present[position] // size]
    names = [labels[index] for index in (present % size).tolist()]
    shared: dict[tuple[str, ...], tuple[str, ...]] = {}
    alleles = (tuple(names[a:b]) for a, b in itertools.pairwise(starts.tolist()))
    return codes.reshape(keys.shape), patterns, [shared.setdefault(a, a) for a in alleles]


def distinct_cells(table: pd.DataFrame) -> tuple[Ints, list[str]]:
    """Index each cell of a table into a list of the distinct cells, as text."""
    flat = table.to_numpy(dtype=object).ravel()
    try:
        cells, distinct = pd.factorize(flat)
    except TypeError:  # Lists of alleles cannot be hashed.
        cells, distinct = pd.factorize(np.array([cell_text(cell) for cell in flat], object))
    texts = [cell_text(cell) for cell in distinct]
    if (null := cells < 0).any():
        cells[null] = len(texts)
        texts.append("")
    return cells.reshape(table.shape), texts


def cell_text(cell: Any) -> str:
    """A cell as the user would have typed it: 120.0 is "120", and a null is empty."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, list | tuple | np.ndarray):
        return "/".join(map(cell_text, cell))
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool | np.bool_ | float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell).strip()


def place(rows: pd.Index, row: int, column: Any) -> str:
    """Say where a cell is. A table from a file has its lines, rows or samples as its index."""
    if rows.name in ("line", "row"):
        return f"{rows.name} {rows[row]}, column {str(column)!r}"
    if rows.name == "sample":
        return f"sample {rows[row]!r}, locus {str(column)!r}"
    return f"data row {row + 1}, column {str(column)!r}"


def cell_error(table: pd.DataFrame, faulty: Any, problem: str) -> InputError:
    """The error for the first of the cells that are marked as faulty."""
    row, column = np.unravel_index(np.argmax(faulty), table.shape)
    text = cell_text(table.iat[row, column])
    return InputError(
        f"In {place(table.index, int(row), table.columns[column])}: {text[:40]!r} {problem}"
    )
