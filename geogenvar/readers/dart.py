"""DArT reports: SNPs in one row or two, and SilicoDArT's presence and absence."""

import re
from dataclasses import replace
from itertools import takewhile

from geogenvar.base.errors import InputError, check_choice, warn
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.readers.delimited import Sheet, as_grid
from geogenvar.readers.parsed import Options, Parsed, named_rows
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.calls import Call
from geogenvar.readers.tables.cells import Cells
from geogenvar.readers.tables.codings import decode
from geogenvar.readers.tables.headers import squeezed
from geogenvar.readers.tables.text_grid import TextGrid

_KEYS = ("alleleid", "cloneid", "markername")
_METRIC = re.compile(
    r"alleleid|cloneid|markername|snp|snpposition|.*sequence.*|callrate|oneratio.*|freq(hom|het).*"
    r"|pic(ref|snp)?|avg(pic|count|readdepth).*|stdevreaddepth|qpmr|repavg|reproducibility|rdepth"
    r"|(chrom|aln|strand|cluster|ratioavg).*"
)
_CHANGE = re.compile(r"([ACGT])>([ACGT])$")
_HOMOZYGOTES: dict[str, Call] = {"0": ("0", "0"), "1": ("1", "1")}


def _header(sheet: Sheet) -> int | None:
    for row, cells in enumerate(sheet.top[:15]):
        names = [squeezed(cell) for cell in cells[:60]]
        starred = row > 0 and _stars(sheet.top[row - 1]) > 0
        metrics = sum(bool(_METRIC.fullmatch(name)) for name in names)
        if set(names[:3]) & set(_KEYS) and (starred or metrics > 2 or "alleleid" in names):
            return row
    return None


def _stars(row: list[str]) -> int:
    """How many columns the stars span that a row begins with. Some of them may be blank."""
    marks = takewhile(lambda cell: cell in ("*", ""), row)
    return max((k for k, cell in enumerate(marks, 1) if cell), default=0)


def is_dart(sheet: Sheet) -> bool:
    """Whether a header begins with DArT's AlleleID or CloneID, and goes on with its metrics."""
    return _header(sheet) is not None


def read_dart(sheet: Sheet, options: Options) -> Parsed:
    """Read a report. In one row, 2 is the heterozygote; in two, each allele is present or not."""
    top = _header(sheet)
    if top is None:
        raise InputError("No header begins with AlleleID or CloneID, as DArT's does.")
    grid = as_grid(sheet, sheet.numbers[top])[0]
    above = sheet.top[top - 1] if top else [""]
    if starred := _stars(above):
        lead = starred
        for cell, name in zip(above[starred:], grid.names[starred:], strict=False):
            if cell or not _METRIC.fullmatch(squeezed(name)):
                break
            lead += 1
    else:
        lead = 1 + max(k for k, n in enumerate(grid.names[:60]) if _METRIC.fullmatch(squeezed(n)))
    if lead >= len(grid.names):
        raise InputError("No samples follow the metrics. Check that the file is whole.")
    facts = {squeezed(name): k for k, name in enumerate(grid.names[:lead])}
    names = grid.column(next((facts[key] for key in _KEYS if key in facts), 0))
    changes = grid.column(facts["snp"]) if "snp" in facts else names
    cells = Cells.of(grid.take(range(lead, len(grid.names))), calls.missing_labels(options.missing))
    cells.refuse(
        cells.filled & ~cells.matching("[012]"),
        "is not a call of 0, 1, 2 or -. For a report of read counts, ask DArT for the genotypes.",
    )
    coding = options.coding and check_choice("coding", options.coding, ("dosage", "dominant"))
    if coding or not ("snp" in facts or "alleleid" in facts or "2" in cells.values()):
        turned = Cells.of(cells.transposed(names), calls.missing_labels(options.missing))
        genotypes = decode(turned, names, coding or "dominant", None, options.missing)
        note = (
            "The calls are dosages." if coding == "dosage" else "The calls are SilicoDArT's bands."
        )
    elif _has_two_rows(names, changes, cells):
        genotypes = _labelled(_two_rows(cells, names), changes[1::2])
        note = "Each SNP has two rows, one for each allele."
    else:
        meanings = [(_HOMOZYGOTES | {"2": ("0", "1")}).get(text, ()) for text in cells.texts]
        genotypes = _labelled(calls.from_cells(cells.index.T, meanings, names), changes)
        note = "Each SNP has one row, in which 2 is the heterozygote."
        if not starred:
            warn(f"{note} If the report was recoded so that 1 is, give `coding=dosage`.")
    parsed = named_rows(cells.headers, genotypes)
    parsed.notes.append(note)
    return parsed


def _has_two_rows(names: list[str], changes: list[str], cells: Cells) -> bool:
    """The row of the reference allele has no SNP, and a gap for it in its ID: 7000|F|0--9:A>G."""
    marked = sum("--" in name or not change for name, change in zip(names, changes, strict=True))
    paired = _clones(names[::2]) == _clones(names[1::2])
    return "2" not in cells.values() and (3 * marked >= len(names) or paired)


def _clones(names: list[str]) -> list[str]:
    return [re.split(r"[|-]", name)[0] for name in names]


def _two_rows(cells: TextGrid, names: list[str]) -> Genotypes:
    firsts, seconds = _clones(names[::2]), [*_clones(names[1::2]), ""]
    for pair, (first, second) in enumerate(zip(firsts, seconds, strict=False)):
        if first != second or "--" in names[2 * pair + 1]:
            raise InputError(
                f"{str(cells.rows.name).capitalize()} {cells.rows[2 * pair]} is not followed by "
                "the row of its other allele. Check that the report is whole, and not sorted."
            )
    index, pairs = calls.combined(cells.index[::2], cells.index[1::2])
    meaning = {"10": _HOMOZYGOTES["0"], "01": _HOMOZYGOTES["1"], "11": ("0", "1")}
    meanings = [meaning.get(cells.texts[a] + cells.texts[b], ()) for a, b in pairs]
    return calls.from_cells(index.T, meanings, names[1::2])


def _labelled(genotypes: Genotypes, changes: list[str]) -> Genotypes:
    """Name the alleles 0 and 1 by their bases, where the report gives them as A>G."""
    alleles = []
    for own, change in zip(genotypes.alleles, changes, strict=True):
        bases = _CHANGE.search(change.upper())
        known = bases and bases[1] != bases[2]
        alleles.append(tuple(bases[int(a) + 1] for a in own) if bases and known else own)
    return replace(genotypes, alleles=tuple(alleles))
