"""Open a file as its reader needs it, and see whether it declares its format."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from geogenvar.base.errors import InputError, LimitError, format_names, warn
from geogenvar.readers import (
    dart,
    dosages,
    fstat,
    genalex,
    genemapper,
    genepop,
    genetix,
    genodive,
    hapmap,
    plink,
    spagedi,
    structure,
    text,
    vector,
    workbook,
)
from geogenvar.readers.delimited import SPACE, Sheet, find_header, split_lines, trimmed
from geogenvar.readers.foreign import refuse_foreign
from geogenvar.readers.headerless import begins_with_data
from geogenvar.readers.parsed import Options
from geogenvar.readers.readings import TRANSPOSED
from geogenvar.readers.tables.calls import BLANKS
from geogenvar.readers.tables.headers import axis_of, id_header

_BY_PATH = ("vcf", "plink", "vector", "geno")
_BY_LINES = ("genepop", "fstat", "genetix")
_PLINK = (".bed", ".bim", ".fam", ".ped", ".map")
_HEADER = "its header is that of the format"
_NAMED_LOCI = "it holds rows of whole numbers, without a table's header"
_TOP = 60


class Content(NamedTuple):
    """What a reader is given; the format, if that is settled, and why."""

    data: Path | list[str] | Sheet
    format: str | None
    reason: str = _HEADER
    places: Sheet | None = None  # A sheet of coordinates in the same workbook.

    @property
    def is_open(self) -> bool:
        """Whether the layout remains to be weighed."""
        undeclared = (None, "table", TRANSPOSED, "eems", "structure")
        return self.format in undeclared and self.reason != _NAMED_LOCI


def recognise(path: Path, format: str | None, options: Options) -> Content:
    """Open a file for the format that was named, or the one that it shows."""
    head = b"" if path.is_dir() else text.first_bytes(path)
    if format not in (*_BY_PATH, *_BY_LINES) and workbook.is_workbook(path, head):
        sheet, places = _choose_sheet(workbook.read_sheets(path, options.layer))
        return Content(sheet, format or _sheet_format(sheet, options), places=places)
    if (format := format or _streamed_format(path, head)) in _BY_PATH:
        return Content(path, format, "its first bytes or its name show the format")
    return _from_text(path, format, options)


def _streamed_format(path: Path, head: bytes) -> str | None:
    """The formats that are not read as lines of text."""
    start = head.decode(text.wide_encoding(head) or "utf-8", errors="ignore")
    if re.match(r'[\ufeff\s"]*##fileformat=vcf', start, re.IGNORECASE) and ".pvar" not in path.name:
        return "vcf"
    refuse_foreign(path, head, start)
    if re.match(r'[\ufeff\s"]*#chrom\s(.*\sformat\s|.*\sinfo\s*$)', start, re.IGNORECASE):
        return "vcf"
    if re.match(r"[\ufeff\s]*#", start) and ".vcf" in path.name.lower():
        return "vcf"
    if head.startswith(plink.MAGIC) or path.suffix.lower() in _PLINK:
        return "plink"
    return "vector" if path.is_dir() or vector.is_vector(path, head) else None


def _from_text(path: Path, format: str | None, options: Options) -> Content:
    try:
        whole, lines = True, text.read_lines(path, options.encoding)
    except LimitError:
        whole, lines = False, list(islice(text.stream_lines(path, options.encoding), 8))
        if format in (*_BY_LINES, "spagedi") or max(map(len, lines), default=0) < 40:
            raise  # Only wide tables are streamed.
    filled = (line.strip() for line in lines if line.strip() and not line.startswith("//"))
    top = list(islice(filled, _TOP))
    if not top:
        raise InputError("It holds only comments. Check that it was saved whole.")
    top = top[: max(8, 10**6 // max(map(len, top)))]
    suffix, guessing = text.extension(path), format is None and options.header is None
    if guessing and (dosages.is_geno(top) or (suffix == ".geno" and top[0].isdecimal())):
        return Content(path, "geno", "its lines are digits with nothing between them")
    if guessing and whole and not _is_matrix(top):
        format = _line_format(suffix, lines, [line[:4000] for line in top])
    if format in _BY_LINES:
        return Content(lines, format)
    tabbed = options.delimiter is None and any("\t" in line for line in top[:9])
    if format == "spagedi" and tabbed:
        return Content(spagedi.tab_sheet(lines), format)

    def cut(delimiter: str | None) -> Sheet:
        every = lines if whole else text.stream_lines(path, options.encoding)
        return replace(split_lines(every, delimiter), path=path)

    if tabbed and format in (None, "genodive") and genodive.is_genodive(split_lines(top, "\t")):
        return Content(cut("\t"), "genodive")
    sheet = cut(options.delimiter)
    if (
        guessing
        and suffix in (".lfmm", ".012")
        and _is_matrix(top[-1:])
        and begins_with_data(sheet)
    ):
        return Content(sheet, suffix[1:], f"its name ends in {suffix}, and it holds only numbers")
    if (format := format or _sheet_format(sheet, options)) not in (None, "structure", "eems"):
        return Content(sheet, format)
    named = format == "structure" or suffix in structure.SUFFIXES
    spaced = sheet.delimiter in (SPACE, "\t")
    if options.header is not None or not (named or (spaced and structure.is_structure(top))):
        return Content(sheet, format)
    # STRUCTURE takes any run of spaces and tabs for one.
    words = cut(SPACE) if sheet.delimiter == "\t" and not _is_plain(sheet) else sheet
    if structure.has_row_about_loci(top):
        return Content(cut(SPACE) if spaced else words, "structure", _NAMED_LOCI)
    for own in (words, sheet):
        if _is_rectangle(own) and begins_with_data(own):
            return Content(own, format)
    lengths = sheet.indexed.lengths
    row_names = (lengths[1:] == lengths[0] + 1).all()  # As R writes them.
    if not named and row_names and not structure.has_paired_rows(top):
        return Content(sheet, format)
    headed = id_header(sheet.top[0][:1]) is not None and "-9" not in sheet.indexed.texts
    if not named and _is_rectangle(sheet) and (headed or not structure.has_paired_rows(top)):
        return Content(sheet, format)
    return Content(words, "structure", _NAMED_LOCI)


def _is_matrix(top: list[str]) -> bool:
    """Whether lines are rows of one length, of nothing but numbers and missing codes."""
    rows = [re.split(r"[\s,;]+", line.replace('"', "").strip(",;")) for line in top]
    cells = {cell.lower() for row in rows for cell in row} - BLANKS
    return len(set(map(len, rows))) == 1 and all(re.fullmatch(r"-?[\d.]+", cell) for cell in cells)


def _rows(sheet: Sheet) -> list[list[str]]:
    return [row for row in sheet.top if not row[0].startswith("#")]


def _is_rectangle(sheet: Sheet) -> bool:
    comments = len(sheet.top) - len(_rows(sheet))
    return len(set(sheet.indexed.lengths[comments:].tolist())) == 1


def _is_plain(sheet: Sheet) -> bool:
    """Whether single tabs, and nothing else, stand between the alleles."""
    rows = [trimmed(row) for row in _rows(sheet)]
    spaces = any(" " in cell for row in rows for cell in row[len(row) // 2 :])
    return not spaces and all(map(all, rows))


def _line_format(suffix: str, lines: list[str], top: list[str]) -> str | None:
    if genepop.is_genepop(lines):
        return "genepop"
    if spagedi.is_spagedi(spagedi.tab_sheet(top)):
        return "spagedi"
    if fstat.is_fstat(top):
        return "fstat"
    if genetix.is_genetix(top):
        return "genetix"
    # A damaged file gets a more telling error from the reader that its name suggests.
    return {".gen": "genepop", ".gtx": "genetix"}.get(suffix)


def _sheet_format(sheet: Sheet, options: Options | None = None) -> str | None:
    """The format that a sheet's first rows declare, if any."""
    if options is not None and options.header is not None:
        return None
    if _is_matrix([" ".join(cell or "NA" for cell in row) for row in sheet.top]) and all(
        sheet.top[0]
    ):
        return None
    if spagedi.is_spagedi(Sheet(sheet.top, sheet.numbers[:_TOP])):
        return "spagedi"
    tests = {
        "genodive": genodive.is_genodive,
        "genalex": genalex.is_genalex,
        "plink-raw": plink.is_raw,
        "hapmap": hapmap.is_hapmap,
        "dart": dart.is_dart,
        "genemapper": genemapper.is_long,
    }
    return next((format for format, test in tests.items() if test(sheet)), None)


def _choose_sheet(sheets: list[Sheet]) -> tuple[Sheet, Sheet | None]:
    """The sheet of genotypes, and any that holds only coordinates."""

    def header(sheet: Sheet) -> set[str]:
        return set(sheet.top[find_header(sheet)]) - {""}

    def is_located(sheet: Sheet) -> bool:
        return len({axis_of(cell) for cell in header(sheet)} - {None}) > 1

    places = [sheet for sheet in sheets if is_located(sheet) and len(header(sheet)) <= 5]
    others = [sheet for sheet in sheets if not any(sheet is other for other in places)]
    others = [sheet for sheet in others if len(sheet.rows) > 2 and max(map(len, sheet.rows)) > 1]
    if not others:
        others, places = places or sheets, []
    declared = [sheet for sheet in others if _sheet_format(sheet)]
    # GenAlEx puts each sheet of results before the data that it came from.
    ranked = declared[::-1] or sorted(others, key=lambda s: -len(s.rows) * len(s.rows[-1]))
    # The same columns with coordinates are better than without.
    own = header(ranked[0])
    located = (s for s in ranked if is_located(s) and 2 * len(header(s) & own) > len(own))
    chosen = next(located, ranked[0])
    if len(ranked) > 1:
        names = format_names((sheet.name for sheet in declared or others), 12)
        warn(f"Of the sheets {names}, {chosen.name!r} was read. Pick another with `layer=`.")
    for remark in chosen.remarks:
        warn(remark)
    return chosen, places[0] if len(places) == 1 else None
