"""Put finished files in place: all of them, or none.

Each file changes in one step, by a rename or by a transaction of SQLite's. Before several change,
the old ones are set aside and a journal is written. An error undoes the steps at once. The steps of
a killed process are undone by the next write in that folder, unless the last one was taken.

Meanwhile a note in the folder says that it is unfinished. A seal is a file that a user takes as a
sign of finished work, such as a report. The old one goes before any other file changes, and the new
one comes after the last step.
"""

import json
import os
import shutil
import sqlite3
import uuid
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from geogenvar.base.errors import OutputError, warn
from geogenvar.writers import database
from geogenvar.writers.database import LockedDatabase
from geogenvar.writers.held import is_held, keeping_results, patiently
from geogenvar.writers.unfinished import note_in, write_note

STAGING_PREFIX = ".geogenvar-"
# In a scratch folder: the old files, the journal, and a lock that shows that its writer is alive.
_BOOKS = ".undo"
_JOURNAL = "journal.json"
# A package that changes together with other files records that it did.
_COMMITS = "gpkgext_geogenvar_commits"


class Change(NamedTuple):
    """What is to become of one file."""

    target: Path
    new: Path | None  # None removes the target.
    scratch: Path  # A scratch folder from which a file can be renamed to the target.
    may_exist: bool = True
    lock: LockedDatabase | None = None  # That of a database which is changed in place.
    seal: bool = False


class _Step(NamedTuple):
    """A change, as the journal has it."""

    target: Path
    new: Path | None
    old: Path | None  # Where the target is kept meanwhile, if there is one.
    stamp: list[int] | None  # The new file's size and time. A database has none.


class _Journal(NamedTuple):
    name: str
    steps: list[_Step]
    seals: dict[Path, Path]  # The new file, by its target.
    notes: list[Path]


def commit(changes: Sequence[Change]) -> None:
    """Make the changes."""
    # A file's stale companions go before it does. Databases are last, being the hardest to undo.
    changes = sorted(changes, key=lambda c: (bool(c.lock), bool(c.new)))
    if not changes:
        return
    files = {change.target: change.new for change in changes if change.new}
    keeping = partial(keeping_results, files, changes[-1].scratch.parent)
    with keeping():
        for change in changes:
            if change.new is not None and change.lock is None:
                with _explained(change.target):
                    _flush(change.new)
                    _inherit_access(change.new, change.target)
        if len(changes) == 1 and changes[0].new is not None:
            _make(changes[0], None)
            _flush_folder(changes[0].target.parent)
        else:
            _commit_several(changes, keeping())


def recover(folder: Path) -> None:
    """Undo what a killed process left unfinished in a folder."""
    for file in folder.glob(f"{STAGING_PREFIX}*/{_BOOKS}/{_JOURNAL}"):
        # It stays for another time if its writer is alive, or a file is in use.
        with suppress(OSError, ValueError, sqlite3.Error, OutputError):
            if hasattr(os, "getuid") and file.stat().st_uid != os.getuid():
                continue
            with _alive(file.parent):
                journal = _read_journal(file)
                _settle(journal, made := _was_made(journal))
                what = "Its files are now complete" if made else "The earlier files were put back"
                warn(f"A run was cut off while it wrote in {folder}. {what}.")
                file.unlink()
            discard(file.parent.parent)


def discard(scratch: Path) -> None:
    """Remove a scratch folder, unless its journal is still needed."""
    if not (scratch / _BOOKS / _JOURNAL).exists():
        shutil.rmtree(scratch, ignore_errors=True)


def _commit_several(changes: Sequence[Change], keeping: AbstractContextManager[None]) -> None:
    """`keeping` must act before the steps are undone, which destroys the files that they moved."""
    books = sorted({change.scratch / _BOOKS for change in changes})
    name, targets = uuid.uuid4().hex, [change.target for change in changes]
    notes = sorted({note_in(change.scratch.parent, name[:8]) for change in changes})
    seals = [change for change in changes if change.seal]
    changes = [
        *(seal._replace(new=None) for seal in seals if seal.target.exists()),
        *(change for change in changes if not change.seal),
    ]
    with ExitStack() as stack:
        for folder in books:
            folder.mkdir()
            with suppress(sqlite3.Error):  # Without locks, nobody can take it for dead either.
                stack.enter_context(_alive(folder))
        steps = [
            _prepare(change, k, change is changes[-1], name) for k, change in enumerate(changes)
        ]
        journal = _Journal(name, steps, {s.target: s.new for s in seals if s.new}, notes)
        try:
            for folder in books:
                with _explained(folder.parent.parent):
                    _write_journal(journal, folder / _JOURNAL)
            for note in notes:
                write_note(note, targets)
                _flush(note)
                _flush_folder(note.parent)
            with keeping:
                for change, step in zip(changes, steps, strict=True):
                    _make(change, step.old)
                for seal in seals:
                    _make(seal, None)
        except BaseException:
            for change in changes:
                if change.lock is not None:
                    change.lock.close()
            made = False
            with suppress(OSError, sqlite3.Error):  # SQLite cannot read what it has yet to undo.
                made = _was_made(journal)
            _conclude(journal, books, made)
            raise
        _conclude(journal, books, made=True)


def _conclude(journal: _Journal, books: Sequence[Path], made: bool) -> None:
    try:
        _settle(journal, made)
        for folder in books:
            patiently((folder / _JOURNAL).unlink, missing_ok=True)
    except (OSError, sqlite3.Error, OutputError) as error:
        what = "tidy up" if made else "put every earlier file back"
        warn(
            f"Could not {what} in {books[0].parent.parent} ({error}). The next write in that "
            "folder will."
        )


def _prepare(change: Change, number: int, last: bool, name: str) -> _Step:
    """Do all that can be done for a change without touching its target."""
    target, new, old = change.target, change.new, change.scratch / _BOOKS / str(number)
    if new is None:
        return _Step(target, None, old, None)
    with _explained(target):
        if change.lock is None:
            exists = target.exists()
            if exists:
                _keep(target, old)
            return _Step(target, new, old if exists else None, _stamp(new))
        if last:
            with database.editing(new) as package:
                package.execute(f"CREATE TABLE IF NOT EXISTS {_COMMITS} (name TEXT)")
                package.execute(f"INSERT INTO {_COMMITS} VALUES (?)", [name])
        else:
            change.lock.copy_to(old)
        change.lock.shut_out_readers()
        return _Step(target, new, None if last else old, None)


def _make(change: Change, old: Path | None) -> None:
    with _explained(change.target):
        if change.lock is not None and change.new is not None:
            change.lock.replace_with(change.new)
        elif not change.may_exist and change.target.exists():
            raise OutputError(f"Another program made {change.target} meanwhile. Write it again.")
        elif change.new is None:
            assert old is not None
            patiently(change.target.replace, old)
        else:
            change.target.parent.mkdir(parents=True, exist_ok=True)
            patiently(change.new.replace, change.target)


def _settle(journal: _Journal, made: bool) -> None:
    """Keep the steps if all were made, and undo them if not. Then take the notes away."""
    if made:
        for target, new in journal.seals.items():
            if new.exists() and not os.path.lexists(target):
                patiently(new.replace, target)
    else:
        backwards = journal.steps[::-1]
        for step in sorted(backwards, key=lambda step: _undo_order(step, journal)):
            _undo(step)
    for folder in {step.target.parent for step in journal.steps}:
        _flush_folder(folder)
    for note in journal.notes:
        patiently(note.unlink, missing_ok=True)


def _undo_order(step: _Step, journal: _Journal) -> tuple[bool, bool]:
    """Databases come after the renames, since undoing them needs room. Seals are last."""
    return step.target in journal.seals, step.new is not None and step.stamp is None


def _was_made(journal: _Journal) -> bool:
    """Whether the last step was taken."""
    step = journal.steps[-1]
    if step.new is None:
        return step.old is not None and os.path.lexists(step.old)
    if step.stamp is not None:
        return not step.new.exists()
    if not step.target.exists():
        return False
    with database.read_only(step.target) as package:
        query = f"SELECT 1 FROM {_COMMITS} WHERE name = ?"
        return database.has_table(package, _COMMITS) and any(package.execute(query, [journal.name]))


def _undo(step: _Step) -> None:
    """Put a file back, unless someone has changed it since. This can be repeated."""
    target, new, old, stamp = step
    kept = old is not None and os.path.lexists(old)
    if new is None:
        if old is not None and kept and not os.path.lexists(target):
            patiently(old.replace, target)
    elif stamp is None:
        if old is not None and kept and new.exists() and target.exists():
            _undo_database(target, new, old)
    elif not new.exists() and target.exists() and _stamp(target) == stamp:
        if old is None:
            patiently(target.unlink)
        elif kept:
            patiently(old.replace, target)


def _undo_database(target: Path, new: Path, old: Path) -> None:
    now = old.with_suffix(".now")
    with closing(LockedDatabase(target)) as lock:
        lock.copy_to(now)
        if database.digest(now) == database.digest(new):
            lock.replace_with(old)


def _write_journal(journal: _Journal, file: Path) -> None:
    """Paths are relative, so that the journal in a copy of a folder cannot touch the original."""

    def relative(path: Path) -> str:
        try:
            return os.path.relpath(path, file.parent)
        except ValueError:  # It is on another of Windows' drives.
            return str(path)

    content = [journal.name, journal.steps, list(journal.seals.items()), journal.notes]
    draft = file.with_suffix(".draft")
    draft.write_text(json.dumps(content, default=relative), encoding="ascii")
    _flush(draft)
    patiently(draft.replace, file)
    _flush_folder(file.parent)


def _read_journal(file: Path) -> _Journal:
    def at(text: str) -> Path:
        return Path(os.path.normpath(file.parent / text))

    name, rows, seals, notes = json.loads(file.read_bytes())
    steps = [_Step(at(t), new and at(new), old and at(old), stamp) for t, new, old, stamp in rows]
    return _Journal(name, steps, {at(t): at(new) for t, new in seals}, list(map(at, notes)))


@contextmanager
def _alive(books: Path) -> Iterator[None]:
    """Hold a lock that ends with this process. SQLite's is the same on every system."""
    with closing(sqlite3.connect(books / "lock", 0, isolation_level=None)) as lock:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
        yield


def _keep(target: Path, old: Path) -> None:
    """Give a file a second name, so that its own is never without a file."""
    if os.name == "posix":  # Windows could not remove a link to a file that is open.
        with suppress(OSError):
            old.hardlink_to(target)
            return
    patiently(shutil.copy2, target, old)


def _inherit_access(new: Path, target: Path) -> None:
    """Give a file the owner and the permissions of the one that it replaces."""
    if os.name != "posix" or not target.exists():
        return
    before = target.stat()
    for owner in (-1, before.st_uid):
        with suppress(OSError):
            os.chown(new, owner, before.st_gid)
    with suppress(OSError, AttributeError):  # Only Linux keeps an access list in this way.
        key = "system.posix_acl_access"
        os.setxattr(new, key, os.getxattr(target, key))
    if new.stat().st_mode != before.st_mode:
        shutil.copymode(target, new)


def _stamp(file: Path) -> list[int]:
    status = file.stat()
    return [status.st_size, status.st_mtime_ns]


def _flush(file: Path) -> None:
    """A network drive reports a lack of room only now."""
    with patiently(lambda: file.open("r+b")) as opened:
        os.fsync(opened.fileno())


def _flush_folder(folder: Path) -> None:
    with suppress(OSError):  # Not every system can.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        with database.explained(target):
            yield
    except OSError as error:
        advice = "Check that its folder is writable and has room"
        if is_held(error):
            advice = "It may be open in another program, such as QGIS or Excel. Close it there"
        raise OutputError(
            f"Cannot write {target}: {(error.strerror or str(error)).rstrip('.')}. {advice}, or "
            "name another."
        ) from error
