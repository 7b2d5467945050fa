"""The record of the files that a command has read, none of which it may then write over.

Each place that opens a user's file calls `record`, and `writers.atomic` consults the record. In the
library, where one program may read a file and later mean to replace it, a result instead guards
the files that it was computed from.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from geogenvar.writers.unfinished import warn_if_unfinished

_read: ContextVar[set[Path] | None] = ContextVar("geogenvar_inputs", default=None)


@contextmanager
def recording() -> Iterator[None]:
    """Until the block ends, protect every file that is read in it."""
    token = _read.set(set())
    try:
        yield
    finally:
        _read.reset(token)


def record(path: str | os.PathLike[str], *companions: str | os.PathLike[str]) -> None:
    """Note that these files are being read, and warn if the first is from an unfinished run."""
    warn_if_unfinished(Path(path).expanduser())
    if (read := _read.get()) is not None:
        read.update(Path(file).expanduser().absolute() for file in (path, *companions))


def recorded() -> tuple[Path, ...]:
    """The files that were read in the current `recording`."""
    return tuple(_read.get() or ())
