"""The note that stands beside files while they are changed together, and stays if that is cut off.

Each note has a name of its own, so it never replaces a user's file or the note of another run.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from geogenvar.base.errors import warn

_NAME = "UNFINISHED-geogenvar-{}.txt"
_TEXT = """\
geogenvar was stopped while it put the files below in place. Some may be from an earlier run and
some from the new one, and a report or a QGIS project may be missing. Do not use them together.

Run the command again. It repairs the folder and removes this note, if the hidden folder
.geogenvar-... is still here. If the note is left after a successful run, delete it.

"""


def note_in(folder: Path, run: str) -> Path:
    """Where the note of a run stands in a folder."""
    return folder / _NAME.format(run)


def write_note(note: Path, files: Iterable[Path]) -> None:
    """Tell the user which files may not belong together."""
    lines = sorted({_line(note, file) for file in files})
    note.write_bytes(b"".join([_TEXT.encode(), *(line + b"\n" for line in lines)]))


def warn_if_unfinished(path: Path) -> None:
    """Warn if a note beside a file lists it."""
    real = Path(os.path.realpath(path))
    with suppress(OSError):  # A folder may forbid listing, and a live run removes its note.
        for folder in {real.parent, Path(os.path.realpath(path.parent))}:
            for note in folder.glob(_NAME.format("*")):
                if _line(note, real) in note.read_bytes().splitlines():
                    warn(
                        f"{path.name} is from a run that has not finished writing, so it may not "
                        f"match the files beside it. Run that command again: see {note}."
                    )


def _line(note: Path, file: Path) -> bytes:
    """A file beside the note is named without its folder, which the user may move."""
    return os.fsencode(file.relative_to(note.parent) if file.is_relative_to(note.parent) else file)
