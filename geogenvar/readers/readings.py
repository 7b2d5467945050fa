"""The ways to read a sheet that does not declare its layout, each with the evidence for it."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError, check_integer, holding_warnings
from geogenvar.readers import headerless, structure
from geogenvar.readers.delimited import SPACE, Sheet, as_grid
from geogenvar.readers.parsed import Options
from geogenvar.readers.stacked import find_stacking
from geogenvar.readers.table import from_grid
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.cells import Cells, Look
from geogenvar.readers.tables.copies import SAMPLE, allele_numbers, is_like_dosages, pairing
from geogenvar.readers.tables.headers import UNNAMED, axis_of, id_header, names_attribute, squeezed
from geogenvar.readers.tables.text_grid import TextGrid
from geogenvar.readers.transposed import describes_loci, locus_rows

TRANSPOSED = "loci-in-rows"
_LOCUS = re.compile(
    r"(snp|rs|loc|locus|marker|chr|ctg|contig|scaffold)[\W_]*\d.*|.*\d:\d{3,}", re.I
)
_PERSON = re.compile(r"(ind|indiv|individual|sample|id)[\W_]*\d+", re.IGNORECASE)


class Clue(NamedTuple):
    """Points for a reading or, below 0, against it. A lead of two points decides."""

    points: int
    reason: str


@dataclass(frozen=True)
class Reading:
    """A format with the options that complete it."""

    format: str
    options: dict[str, str | int] = field(default_factory=dict)
    clues: tuple[Clue, ...] = ()
    hint: dict[str, str | int] = field(default_factory=dict)  # What else tells it from its rivals.
    tentative: bool = False  # If it cannot be read or placed, it was the wrong one.

    @property
    def points(self) -> int:
        """The weight of the evidence."""
        return sum(clue.points for clue in self.clues)

    def given(self, *clues: Clue) -> "Reading":
        """The reading with more evidence."""
        return replace(self, clues=(*self.clues, *(clue for clue in clues if clue.points)))


def readings_of(
    sheet: Sheet, suffix: str, format: str | None, options: Options, placed: Collection[str]
) -> list[Reading]:
    """The plausible readings that the options allow. `placed` are the names that have positions."""
    with holding_warnings():  # The reader of the chosen one gives them again.
        if options.header == 0 or (options.header is None and headerless.begins_with_data(sheet)):
            found = _without_header(
                headerless.bare_grid(sheet), sheet, suffix, format, options, placed
            )
        else:
            found = _with_header(as_grid(sheet, options.header)[0], options, placed)
    found = [
        reading
        for reading in found
        if format in (None, reading.format)
        and all(getattr(options, name) in (None, value) for name, value in reading.options.items())
    ]
    return found or [Reading(format or "table")]


def _with_header(grid: TextGrid, options: Options, placed: Collection[str]) -> list[Reading]:
    header, side = grid.names, grid.part(slice(SAMPLE)).column(0)
    ends = header[:30] + header[30:][-30:]
    upright = Reading("table").given(Clue(1, "a header stands above the rows"))
    turned = Reading(TRANSPOSED)
    named = {options.id_column, *(options.xy or ()), *(options.loci or ())[:1]}
    if len(set(map(axis_of, ends)) - {None}) > 1:
        upright = upright.given(Clue(6, "the header names coordinates"))
    elif any(name in named for name in ends):
        upright = upright.given(Clue(6, "the options name its columns"))
    elif len(set(map(axis_of, side)) - {None}) > 1:
        turned = turned.given(Clue(6, "two rows are named as coordinates"))
    if any(map(describes_loci, header[:3])):
        turned = turned.given(Clue(3, "the header begins with a word for loci"))
    elif (ids := id_header(ends)) is not None:
        vague = squeezed(ids) in ("id", "name")
        upright = upright.given(Clue(2 - vague, f"{ids!r} names the rows"))
    elif any(map(names_attribute, header[:3])):
        upright = upright.given(Clue(1, "the header names attributes"))
    firsts = [grid.part(slice(SAMPLE)).column(k) for k in range(min(4, len(header)))]
    across = header[1 : SAMPLE + 1]
    upright = upright.given(*_names_fit(firsts, across, placed))
    turned = turned.given(*_names_fit([across], side, placed))
    along = _loci_run(locus_rows(grid), options)
    upright, turned = upright.given(along[0]), turned.given(along[1])
    at = header.index(ids) if (ids := options.id_column or id_header(ends)) in header else 0
    return [
        *_or_stacked(upright, grid, at, options),
        *_or_paired(turned, grid, options),
    ]


def _names_fit(ids: list[list[str]], loci: Sequence[str], placed: Collection[str]) -> list[Clue]:
    """What the names say for a reading in which one of `ids` has those of the individuals."""

    def most(names: Sequence[str], test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(name)) for name in names) > len(names)

    # Small numbers match by chance.
    matched = any(
        most(names, lambda n: n in placed and (len(n) > 3 or not n.isdecimal())) for names in ids
    )
    usual = most(loci, _LOCUS.fullmatch) or most(ids[0], _PERSON.fullmatch)
    return [
        Clue(6 * matched, "the individuals' names are those of the coordinates"),
        Clue(3 * usual, "the names are like those of loci and individuals"),
    ]


def _loci_run(grid: TextGrid, options: Options) -> tuple[Clue, Clue]:
    """For loci in columns, and for loci in rows: loci differ far more than individuals do."""
    cells = headerless.corner(grid, options)
    index = cells.index[:, ~headerless.unlike_genotypes(cells)]
    nothing = Clue(0, "")
    if min(index.shape) < 4:
        return nothing, nothing
    index = np.where(cells.filled[index], index.astype(int), -1)

    def alike(lines: Ints) -> float:
        """The chance that two cells of a line are equal."""
        counts = [np.unique(line[line >= 0], return_counts=True)[1] for line in lines]
        pairs = sum(int(own.sum() * (own.sum() - 1)) for own in counts)
        return sum(int((own * (own - 1)).sum()) for own in counts) / max(1, pairs)

    down, along = alike(index.T), alike(index)
    # Dosages say less than alleles, as inbreeding and ancestry make individuals differ too.
    strong = len(np.unique(index)) > 5 and max(down, along) > 2 * min(down, along)
    points = 4 if strong else int(abs(down - along) > 0.03)
    return (
        Clue(points * (down > along), "the cells are more alike down columns than along rows"),
        Clue(points * (along > down), "the cells are more alike along rows than down columns"),
    )


def _or_stacked(plain: Reading, grid: TextGrid, at: int, options: Options) -> list[Reading]:
    """Also offer a row for each gene copy, where IDs come in pairs and cells are single alleles."""
    stacking = find_stacking(grid.column(at))
    if (
        stacking is None
        or options.coding is not None
        or options.ploidy not in (None, stacking.copies)
    ):
        return [plain]
    top = grid.part(slice(SAMPLE)).take(range(min(SAMPLE, len(grid.columns))))
    try:
        each = from_grid(top, replace(options, ploidy=None)).genotypes
        ploidy, labels = each.patterns.shape[1], {a for own in each.alleles for a in own}
    except InputError:
        ploidy, labels = 1, set()
    is_small = bool(labels) and labels <= {"0", "1"}
    if ploidy > 1:
        cells = Cells.of(
            top.take([k for k in range(len(top.names)) if top.names[k] in each.loci]), set()
        )
        alleles, texts = allele_numbers(cells)
        copies = calls.side_by_side(alleles, stacking.copies)
        if (
            not is_small
            or not cells.values() <= set("0129")
            or is_like_dosages(copies, texts, stacking.copies)
        ):
            return [plain]
    doubtful = is_small or stacking.by_suffix or stacking.copies > 2
    rows = replace(plain, options={"coding": "rows", "ploidy": stacking.copies}, tentative=True)
    clue = Clue(0 if doubtful else 3, "each ID has two rows of single alleles")
    coding = "alleles" if not is_small else "dominant" if ploidy == 1 else "dosage"
    return [replace(plain, hint={"coding": coding}), rows.given(clue)]


def _or_paired(turned: Reading, grid: TextGrid, options: Options) -> list[Reading]:
    """With loci in rows, also offer a column for each gene copy, where samples come in pairs."""
    ids = ["" if name.startswith(UNNAMED) else name for name in grid.headers[1 : SAMPLE + 1]]
    stacking = find_stacking(ids) if ids and options.coding is None else None
    if stacking is None:
        return [turned]
    cells = headerless.corner(locus_rows(grid).take(range(1, len(grid.columns))), options)
    if not _holds_single_alleles(cells) or is_like_dosages(*allele_numbers(cells), stacking.copies):
        return [turned]
    rows = replace(turned, options={"coding": "rows", "ploidy": stacking.copies}, tentative=True)
    clue = Clue(0 if stacking.by_suffix else 3, "each name has two columns of single alleles")
    return [replace(turned, hint={"coding": "alleles"}), rows.given(clue)]


def _holds_single_alleles(cells: Cells) -> bool:
    if cells.binary_copies:
        return False
    several = cells.having(Look.NUMBER_CALL, Look.LETTER_CALL, Look.LOOSE_CALL)
    return not (several | cells.matching(r"(?!0+$)(\d{5,}|0\d{3})|[A-Z]{2}|[RYSWKM]")).any()


def _without_header(
    grid: TextGrid,
    sheet: Sheet,
    suffix: str,
    format: str | None,
    options: Options,
    placed: Collection[str],
) -> list[Reading]:
    cells, width = headerless.corner(grid, options), len(grid.columns)
    if options.leading_columns is not None:
        certain = possible = min(
            check_integer("leading_columns", options.leading_columns), width - 1
        )
    elif format == "eems" or suffix == ".sites":
        certain = possible = len(
            np.trim_zeros(cells.share(cells.having(Look.OTHER, Look.LETTERS))[:2] > 0.5, "b")
        )
    else:
        certain, possible = headerless.find_leading(cells)
    side = cells.column(0)
    names = _names_fit([cells.column(k) for k in range(certain)] or [[]], [], placed)
    found = []
    for lead in range(certain, min(possible + 2, width, SAMPLE)):
        if lead > possible and options.leading_columns is not None:
            break
        body = cells.take(range(lead, min(width, SAMPLE)))
        for reading in _codings(body, side if lead else [], width - lead, options):
            if lead > possible and reading.options.get("coding") != "columns":
                continue
            unexplained = Clue(-2 * (lead > possible), f"column {lead} is like a locus")
            reading = replace(
                reading, options=reading.options | {"header": 0, "leading_columns": lead}
            )
            found.append(
                _in_format(reading, body, sheet, suffix, format).given(unexplained, *names)
            )
    if suffix not in (".sites", *structure.SUFFIXES):
        along = _loci_run(grid, options)
        found = [
            reading.given(Clue(2 if certain else 1, "rows are usually individuals"), along[0])
            for reading in found
        ]
        turned = Reading(TRANSPOSED, {"header": 0}).given(along[1])
        found.append(turned.given(*_names_fit([[]], side if certain else [], placed)))
    return found


def _codings(body: Cells, labels: list[str], width: int, options: Options) -> list[Reading]:
    """A column for each locus, a column for each gene copy, or a row for each."""
    if options.coding is not None:
        step = (options.ploidy or 2) if options.coding == "columns" else 1
        return [] if width % step else [Reading("table", {"coding": options.coding})]
    values = body.values()
    small = "0" in values and values <= set("0129")
    coding = "alleles" if not small else "dosage" if "2" in values else "dominant"
    found = [Reading("table", hint={"coding": coding})]
    if options.ploidy == 1 or not _holds_single_alleles(body):
        return found
    alleles, texts = allele_numbers(body)
    if width % (options.ploidy or 2) == 0:
        clue = Clue(*pairing(alleles, texts))
        if options.ploidy and not ("0" in values and max(map(len, values)) == 1):
            clue = Clue(4, "the cells are single alleles")
        found.append(Reading("table", {"coding": "columns"}).given(clue))
    if labels and (stacking := find_stacking(labels)):
        copies = options.ploidy or stacking.copies
        dosages = is_like_dosages(calls.side_by_side(alleles, copies), texts, copies)
        # Populations can be of equal size too, and dosages can be typed twice.
        points = 0 if dosages else 5 if copies in (2, options.ploidy) else 2 - 3 * (copies != 4)
        rows = Reading("table", {"coding": "rows", "ploidy": copies}, tentative=copies > 2)
        if not (dosages and copies > 2):
            found.append(rows.given(Clue(points, f"each label has {copies} rows")))
    return found


def _in_format(
    reading: Reading, body: Cells, sheet: Sheet, suffix: str, format: str | None
) -> Reading:
    """Whole numbers between spaces, with a cell for each gene copy, are STRUCTURE's or EEMS'."""
    coding = reading.options.get("coding")
    if format == "eems" or (format is None and suffix == ".sites"):
        reading = replace(reading, format="eems", hint={} if coding else {"coding": "alleles"})
        return reading.given(Clue(coding == "columns", "most .sites files hold diploids"))
    whole = body.matching(r"\d+").sum() == body.filled.sum() and "" not in body.texts
    copies = coding in ("columns", "rows") and whole
    if format != "structure" and (format or not copies or sheet.delimiter not in (SPACE, "\t")):
        return reading
    options = {name: value for name, value in reading.options.items() if name != "header"}
    if reading.hint.get("coding") == "dosage":
        options["coding"] = "dosage"
    elif coding is None:
        options.update(coding="columns", ploidy=1)
    named = copies and (format == "structure" or suffix in structure.SUFFIXES)
    reading = replace(reading, format="structure", options=options, hint={})
    return reading.given(Clue(2 * named, "it is named as a file of STRUCTURE"))
