"""The formats and their readers, and the way from a file to its genotypes."""

import re
from collections.abc import Callable, Collection
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from geogenvar.base.errors import InputError, check_choice, warn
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
    vcf,
    vector,
)
from geogenvar.readers.archives import unpacked
from geogenvar.readers.delimited import Sheet
from geogenvar.readers.parsed import Options, Parsed
from geogenvar.readers.readings import TRANSPOSED, Reading, readings_of
from geogenvar.readers.recognition import Content, recognise
from geogenvar.readers.table import read_table
from geogenvar.readers.tables.calls import missing_labels
from geogenvar.readers.tables.codings import are_sizes
from geogenvar.readers.transposed import read_transposed
from geogenvar.readers.weighing import choose


class _Format(NamedTuple):
    title: str
    reader: Callable[[Any, Options], Parsed]
    options: str  # Those that it heeds, of the ones that only some formats do.


_CODED = "coding ploidy missing"
_SHEET = "missing delimiter layer"
_TABLE = f"{_CODED} delimiter header layer leading_columns"
FORMATS = {
    "table": _Format("table", read_table, _TABLE),
    TRANSPOSED: _Format("table with loci in rows", read_transposed, _TABLE),
    "genalex": _Format("GenAlEx", genalex.read_genalex, f"{_CODED} delimiter layer"),
    "spagedi": _Format("SPAGeDi", spagedi.read_spagedi, _SHEET),
    "genepop": _Format("Genepop", genepop.read_genepop, "missing"),
    "fstat": _Format("FSTAT", fstat.read_fstat, "missing"),
    "genetix": _Format("GENETIX", genetix.read_genetix, "missing"),
    "genodive": _Format("GenoDive", genodive.read_genodive, _SHEET),
    "structure": _Format(
        "STRUCTURE", structure.read_structure, f"{_CODED} {_SHEET} leading_columns"
    ),
    "eems": _Format("EEMS .sites", read_table, _TABLE),
    "genemapper": _Format("GeneMapper's long table", genemapper.read_long, f"{_SHEET} ploidy"),
    "vcf": _Format("VCF", vcf.read_vcf, "mask_calls"),
    "plink": _Format("PLINK", plink.read_plink, "missing"),
    "plink-raw": _Format("PLINK .raw", plink.read_raw, _SHEET),
    "012": _Format("VCFtools .012", dosages.read_012, f"{_SHEET} ploidy"),
    "lfmm": _Format("LEA .lfmm", dosages.read_lfmm, f"{_SHEET} ploidy"),
    "geno": _Format("LEA or EIGENSTRAT .geno", dosages.read_geno, "missing ploidy"),
    "hapmap": _Format("HapMap", hapmap.read_hapmap, f"{_SHEET} ploidy"),
    "dart": _Format("DArT report", dart.read_dart, f"{_SHEET} coding"),
    "vector": _Format("vector layer", vector.read_vector, f"{_CODED} layer"),
}


class Positions(Protocol):
    """What the coordinates can tell about a reading."""

    def names(self) -> Collection[str]:
        """The names that have a position."""

    def fit(self, parsed: Parsed, sheet: Sheet | None) -> bool:
        """Whether these individuals can be placed, given any sheet of coordinates beside them."""


class Opened(NamedTuple):
    """A file that has been parsed, and what its coordinates may need to know of it."""

    parsed: Parsed
    title: str
    files: list[Path]
    delimiter: str | None = None
    places: Sheet | None = None  # A sheet of coordinates in the same workbook.


def open_file(path: Path, format: str | None, options: Options, positions: Positions) -> Opened:
    """Parse a file in the format that was named, or the one that the evidence favours."""
    with unpacked(path, options.layer, "layer") as content:
        opened = _open(content.path, format, replace(options, layer=content.layer), positions)
    if not content.packed:
        return opened
    if content.path.suffix:
        opened.parsed.notes.append(f"{content.path.name} was unpacked from {path.name}.")
    return opened._replace(files=list(content.packed))


def _open(path: Path, format: str | None, options: Options, positions: Positions) -> Opened:
    named = format and check_choice("format", str(format).lower(), FORMATS)
    content = recognise(path, named, options)
    sheet = content.data if isinstance(content.data, Sheet) else None
    if sheet is not None and content.is_open:
        format, parsed, reasons = _weighed(sheet, text.extension(path), content, options, positions)
    else:
        format, reasons = str(content.format), [content.reason]
        parsed = _parse(format, content.data, options)
    title, _, heeded = FORMATS[format]
    some_heed = {name for other in FORMATS.values() for name in other.options.split()}
    given = [f.name for f in fields(options) if getattr(options, f.name) is not None]
    if idle := [f"`{name}=`" for name in given if name in some_heed - set(heeded.split())]:
        warn(f"{' and '.join(idle)} had no effect, as {path.name} was read as {title}.")
    if reasons and not named:
        parsed.notes.insert(0, f"It was read as {title} because {'; '.join(reasons)}.")
    delimiter = sheet.delimiter if sheet else None
    if sheet and sheet.name is not None:
        title += f" in a workbook (sheet {sheet.name!r})"
    elif format in ("table", TRANSPOSED):
        title += f", delimited by {delimiter!r}"
    elif format == "vector" and path.suffix:
        title += f" ({path.suffix.lower()})"
    files = plink.companions(path) if format == "plink" else [path]
    files += filter(Path.is_file, dosages.companions(path, format))
    return Opened(parsed, title, files, delimiter, content.places)


def _parse(format: str, data: Any, options: Options) -> Parsed:
    try:
        return FORMATS[format].reader(data, options)
    except InputError as error:
        if format not in ("table", "vcf", "plink", "vector"):
            title = FORMATS[format].title
            error.args = (f"{error} (It was read as {title}; `format=` names another.)",)
        raise


def _weighed(
    sheet: Sheet, suffix: str, content: Content, options: Options, positions: Positions
) -> tuple[str, Parsed, list[str]]:
    """Read a sheet that leaves its layout open."""
    if content.format == "eems" or (content.format is None and suffix == ".sites"):
        negative = [cell for cell in sheet.indexed.texts if re.fullmatch(r"-\d+", cell)]
        zero = ["0"] * (options.missing is None and are_sizes(sheet.indexed.texts))
        codes = [*missing_labels(options.missing), *negative, *zero]
        options = replace(options, header=0 if content.format else options.header, missing=codes)

    def parse(reading: Reading) -> Parsed:
        settled: dict[str, Any] = reading.options
        return _parse(reading.format, sheet, replace(options, **settled))

    readings = readings_of(sheet, suffix, content.format, options, positions.names())
    reading, parsed, reasons = choose(readings, parse, lambda p: positions.fit(p, content.places))
    guessed = [name for name in reading.options if getattr(options, name) is None]
    if set(guessed) - {"ploidy"} and reading.format != "eems":
        what = "STRUCTURE" if reading.format == "structure" else "The file"
        flags = " ".join(f"`{name}={value}`" for name, value in reading.options.items())
        flags = f"`format={reading.format}` {flags}"
        warn(
            f"{what} does not declare its layout. It was read as {len(parsed.table):,} individuals "
            f"by {parsed.genotypes.n_loci:,} loci, with {flags}. Give these options to confirm "
            "that, or others to correct it."
        )
    return reading.format, parsed, reasons
