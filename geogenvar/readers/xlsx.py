"""What the XML of an Excel workbook shows and its values do not: errors, and stray far cells."""

import io
import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import format_names
from geogenvar.readers.text import check_size

_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,7})["'][^<>]*?(?:/>|>.*?</(?:\w+:)?c>)""",
    re.DOTALL,
)
_PLACE = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,7})["'][^<>]*>""")
_ERROR = re.compile(rb"""\st=["']e["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_VALUE = re.compile(rb"""<(?:\w+:)?v>[^<]|\st=["']str["']""")
_GAP = 200  # Empty rows or columns, beyond which a few cells are no part of the table.
_MOST_STRAYS = 20


def inspected(path: Path) -> tuple[io.BytesIO | None, dict[str, list[str]]]:
    """The workbook without stray far cells, if it has any; and warnings for each sheet.

    A sheet is held as a full rectangle, so one far cell would cost as much as millions.
    """
    remarks: dict[str, list[str]] = {}
    mended = {}
    with zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), growth=2)
        for title, member in _sheets(archive).items():
            xml = archive.read(member)
            kept, strays = _without_strays(xml)
            remarks[title] = _valueless(kept)
            if kept is not xml:
                mended[member] = kept
            if strays:
                remarks[title].append(f"Left out cells far from the table: {format_names(strays)}.")
        if not mended:
            return None, remarks
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as rewritten:
            for name in archive.namelist():
                rewritten.writestr(name, mended.get(name) or archive.read(name))
    copy.seek(0)
    return copy, remarks


def _sheets(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member of the archive that holds each sheet."""
    names, links = set(archive.namelist()), "xl/_rels/workbook.xml.rels"
    if not {"xl/workbook.xml", links} <= names:
        return {}
    targets = {
        link.get("Id"): link.get("Target", "") for link in ElementTree.XML(archive.read(links))
    }
    found = {}
    for sheet in ElementTree.XML(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        member = posixpath.normpath(posixpath.join("xl", targets.get(link, ""))).lstrip("/")
        if member in names:
            found[sheet.get("name", "")] = member
    return found


def _valueless(xml: bytes) -> list[str]:
    """Warnings of the cells that arrive as blanks, although they are not."""
    if not (_ERROR.search(xml) or _FORMULA.search(xml)):
        return []
    errors, formulas = [], []
    for cell in _CELL.finditer(xml):
        if _ERROR.search(cell[0].partition(b">")[0]):
            errors.append((cell[1] + cell[2]).decode())
        elif _FORMULA.search(cell[0]) and not _VALUE.search(cell[0]):
            formulas.append((cell[1] + cell[2]).decode())
    kinds = (
        (errors, "an error such as #N/A", "Correct them if they are not missing values"),
        (
            formulas,
            "a formula without its result",
            "Open the workbook in a spreadsheet and save it",
        ),
    )
    return [
        f"{len(cells):,} cells hold {what} ({format_names(cells)}), read as blank. {remedy}."
        for cells, what, remedy in kinds
        if cells
    ]


def _without_strays(xml: bytes) -> tuple[bytes, list[str]]:
    letters, numbers = set(), set()
    for cell in _PLACE.finditer(xml):
        letters.add(cell[1])
        numbers.add(cell[2])
    columns = {name: column_number(name) for name in letters}
    right = _edge(np.array(sorted(columns.values())))
    bottom = _edge(np.array(sorted(map(int, numbers))))
    if not columns or (right, bottom) == (max(columns.values()), max(map(int, numbers))):
        return xml, []
    strays = []

    def kept(cell: re.Match[bytes]) -> bytes:
        if cell[1] not in columns or (columns[cell[1]] <= right and int(cell[2]) <= bottom):
            return cell[0]
        strays.extend([(cell[1] + cell[2]).decode()] * (not cell[0].endswith(b"/>")))
        return b""

    without = _CELL.sub(kept, xml)
    return (without, strays) if len(strays) <= _MOST_STRAYS else (xml, [])


def _edge(used: Ints) -> int:
    """The last row or column before the first wide gap."""
    return int(used[np.argmax(np.r_[np.diff(used) > _GAP, True])]) if len(used) else 0


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[:8][::-1]))
