"""Open and change an SQLite file, such as a GeoPackage, that other programs may have open.

Only SQLite's locks tell whether a file is in use. A -wal file beside it does not: QGIS makes none
for a layer on display, and any reader may leave one behind.
"""

import hashlib
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path, PurePath
from urllib.parse import quote

from geogenvar.base.errors import OutputError

LOCK_WAIT = 5.0  # Seconds.
# SQLite's files beside a database. It would play a stale one into a new file of that name.
JOURNALS = ("-journal", "-wal", "-shm")
# Fewer than any GeoPackage has, so that a copy's first step is never its last.
_PAGES_AT_ONCE = 4


def quoted(name: str) -> str:
    """Quote a table or column name for SQL."""
    return '"' + name.replace('"', '""') + '"'


def has_table(database: sqlite3.Connection, name: str) -> bool:
    """Whether a table of this name exists, in any letter case."""
    query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE"
    return database.execute(query, [name]).fetchone() is not None


def table_names(database: sqlite3.Connection) -> set[str]:
    """The names of all tables."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table'"
    return {name for (name,) in database.execute(query)}


def column_names(database: sqlite3.Connection, table: str) -> list[str]:
    """The names of a table's columns."""
    return [row[1] for row in database.execute(f"PRAGMA table_info({quoted(table)})")]


def error_code(error: sqlite3.Error) -> int:
    """SQLite's primary result code, such as `sqlite3.SQLITE_BUSY`."""
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF


def uri(path: PurePath, mode: str) -> str:
    """SQLite's name for a file. It takes no host, so a Windows share stays part of the path."""
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), '/:')}?{mode}"


@contextmanager
def read_only(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a database for a ``with`` block that cannot change its content.

    SQLite itself may write, to undo what a killed writer left and to remove its -wal file.
    """
    with closing(_connect(path)) as database:
        try:
            database.execute("PRAGMA query_only = ON")
            database.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            # A file in WAL mode needs a -shm file, which a read-only folder cannot take.
            refused = error_code(error) in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)
            if not refused or any(Path(f"{path.resolve()}{end}").exists() for end in JOURNALS):
                raise
        else:
            yield database
            return
    with closing(_connect(path, "immutable=1")) as database:
        yield database


@contextmanager
def editing(scratch: Path) -> Iterator[sqlite3.Connection]:
    """Change a scratch database in one transaction."""
    with closing(sqlite3.connect(scratch.absolute())) as database, database:
        database.execute("PRAGMA synchronous = OFF")  # It is flushed once, when it is complete.
        yield database


class LockedDatabase:
    """A database that no other program can change until `close`. They can still read it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._writer = _connect(path)
        try:
            self._identity = path.stat()
            self._writer.execute("BEGIN IMMEDIATE")
            self._version = _data_version(self._writer)
        except BaseException:
            self.close()
            raise

    def copy_to(self, scratch: Path) -> None:
        """Write a copy that is whole in one file."""
        with read_only(self.path) as source, editing(scratch) as copy:
            source.backup(copy, progress=_stop_if_busy)
            copy.execute("PRAGMA journal_mode = DELETE")

    def shut_out_readers(self) -> None:
        """Wait now for the readers that `replace_with` would wait for. WAL mode has none."""
        if not self._logged():
            self._writer.execute("PRAGMA locking_mode = EXCLUSIVE")  # The lock outlasts a rollback.
            self._writer.rollback()
            self._writer.execute("BEGIN EXCLUSIVE")

    def replace_with(self, scratch: Path) -> None:
        """Give it the content of `scratch`, in one transaction of SQLite's."""
        writer = self._writer
        watching = read_only(self.path) if self._logged() else nullcontext()
        with watching as watcher, read_only(scratch) as source:
            # A copy must start outside a transaction. With a rollback journal the lock can be kept
            # meanwhile. In WAL mode it cannot, so we look for changes once the copy has it again.
            seen = watcher and _data_version(watcher)
            self.shut_out_readers()
            writer.rollback()
            same = os.path.samestat(self._identity, self.path.stat())
            self._require(same and _data_version(writer) == self._version)

            def check(status: int, remaining: int, total: int) -> None:
                _stop_if_busy(status, remaining, total)
                if watcher and total - remaining == _PAGES_AT_ONCE:
                    self._require(_data_version(watcher) == seen)

            source.backup(writer, pages=_PAGES_AT_ONCE, progress=check)

    def close(self) -> None:
        """Release the lock."""
        self._writer.close()

    def _logged(self) -> bool:
        return self._writer.execute("PRAGMA journal_mode").fetchone()[0] == "wal"

    def _require(self, unchanged: bool) -> None:
        if not unchanged:
            raise OutputError(f"Another program changed {self.path} meanwhile. Write it again.")


def digest(scratch: Path) -> bytes:
    """Tell copies of a database apart. The header is left out, as it counts the changes."""
    with scratch.open("rb") as file:
        file.seek(100)
        return hashlib.file_digest(file, "sha256").digest()


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into a message about writing `path`."""
    try:
        yield
    except sqlite3.Error as error:
        code = error_code(error)
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            advice = "Another program is using it. Save your edits there and close it"
        elif code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            advice = "It may be damaged. Restore it from a copy"
        else:
            advice = "Check that it and its folder are writable, and that the disk has room"
        raise OutputError(f"Cannot write {path}: {error}. {advice}, or name another.") from error


def _connect(path: Path, mode: str = "mode=rw") -> sqlite3.Connection:
    """Open a file that exists. SQLite opens a write-protected one for reading."""
    return sqlite3.connect(uri(path.resolve(), mode), LOCK_WAIT, uri=True, isolation_level=None)


def _data_version(database: sqlite3.Connection) -> int:
    """A number that changes when another connection commits."""
    return database.execute("PRAGMA data_version").fetchone()[0]


def _stop_if_busy(status: int, remaining: int, total: int) -> None:
    """Python would repeat a step of a copy for ever, although SQLite has already waited."""
    if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        error = sqlite3.OperationalError("database is locked")
        error.sqlite_errorcode = status
        raise error
