"""The sheets of an Excel or OpenDocument workbook, as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from geogenvar.base.errors import GeogenvarError, InputError, format_names
from geogenvar.readers.delimited import Sheet, tidy
from geogenvar.readers.tables.calls import cell_text
from geogenvar.readers.text import check_size
from geogenvar.readers.xlsx import column_number, inspected

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COLUMN, _ROW = re.compile(rb""" r=["']([A-Z]+)\d"""), re.compile(rb""" r=["'][A-Z]*(\d{1,12})""")


def is_workbook(path: Path, head: bytes) -> bool:
    """Whether a file that begins with `head` is a workbook."""
    if not head.startswith(ZIP):
        return head.startswith(OLE)
    with explained(), zipfile.ZipFile(path) as archive:
        return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def _check_archive(path: Path | BinaryIO) -> None:
    """Refuse a zip file that unpacks beyond the budget, or a sheet with a cell that far out."""
    with explained(), zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), growth=2)
        for member in archive.infolist():
            columns = rows = 0
            # Reading to the end also proves that the declared size is true.
            with archive.open(member) as file:
                tail = b""
                while block := file.read(2**20):
                    if "worksheets/" in member.filename:
                        block, tail = tail + block, block[-32:]
                        columns = max([columns, *map(column_number, set(_COLUMN.findall(block)))])
                        rows = max([rows, *map(int, set(_ROW.findall(block)))])
            check_size(4 * columns * rows)  # A sheet is held as a full rectangle.


def read_sheets(path: Path, name: str | None) -> list[Sheet]:
    """The sheet that was named, or else all that hold something."""
    from python_calamine import CalamineWorkbook

    check_size(path.stat().st_size, growth=5)
    mended = None
    remarks: dict[str, list[str]] = {}
    if zipfile.is_zipfile(path):
        with explained():
            mended, remarks = inspected(path)
        _check_archive(mended or path)
    sheets = []
    with explained(), path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(io.BytesIO(mended.getvalue()) if mended else file)
        if name is not None and name not in book.sheet_names:
            raise InputError(
                f"There is no sheet {name!r}, only {format_names(book.sheet_names, 12)}."
            )
        for title in book.sheet_names if name is None else [name]:
            cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            rows = {i: list(map(_text, row)) for i, row in enumerate(cells, 1)}
            if rows := {number: row for number, row in rows.items() if any(row)}:
                margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows.values())
                own, doubts = [r[margin:] for r in rows.values()], tuple(remarks.get(title, ()))
                sheets.append(Sheet(own, list(rows), "row", name=title, remarks=doubts))
    if not sheets:
        raise InputError("It is empty. Check that it was saved whole.")
    return sheets


def _text(cell: Any) -> str:
    return str(cell).upper() if isinstance(cell, bool) else tidy(cell_text(cell))


@contextmanager
def explained() -> Iterator[None]:
    """Say what any failure to open a workbook or a zip file means."""
    try:
        yield
    except (GeogenvarError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine's Rust is no Exception.
        raise InputError(
            f"The workbook or archive is damaged, cut short or locked by a password ({error}). "
            "Save it again."
        ) from error
