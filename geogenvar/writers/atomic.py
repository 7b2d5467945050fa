"""Write beside the target, then put the files in place, so that a failure leaves no half file."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias

from geogenvar.base.errors import OutputError, format_names
from geogenvar.writers.commit import STAGING_PREFIX, Change, commit, discard, recover
from geogenvar.writers.database import JOURNALS, LockedDatabase
from geogenvar.writers.held import patiently
from geogenvar.writers.inputs import recorded
from geogenvar.writers.sidecars import sidecars

PathLike: TypeAlias = str | os.PathLike[str]

# A caller that may have to kill us, as the QGIS plugin may, names the run in this variable. The
# name goes into those of the scratch folders, so that the caller can find and remove them.
RUN_VARIABLE = "GEOGENVAR_RUN"
# File systems allow 255, which must also hold an ending such as .aux.xml or .alleles.csv.
_LONGEST_NAME = 243


def check_target(path: PathLike, overwrite: bool, inputs: Collection[Path] = ()) -> Path:
    """Refuse a target that is an input, or that exists and may not be overwritten."""
    target = _named(path)
    if target.is_dir():
        raise OutputError(f"{target} is a folder. Name a file to write.")
    if target.exists():
        if _is_input(target, inputs):
            raise OutputError(f"{target} is an input, which is never overwritten. Name another.")
        if not target.is_file():
            raise OutputError(f"{target} is a device or a pipe. Name a file to write.")
        if not overwrite:
            raise OutputError(f"{target} exists. Name another file, or use `overwrite=True`.")
        if not os.access(target, os.W_OK):
            raise OutputError(f"{target} is write-protected. Lift that, or name another file.")
    return target


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Hold back every file staged in the block, and put them in place only if it succeeds."""
    with _transaction():
        yield


@contextmanager
def staged_file(path: PathLike, overwrite: bool, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` if the block succeeds.

    Files written beside the scratch path, such as a style, move with it.
    """
    target = _named(path)
    with staged_folder(target.parent, overwrite=True, inputs=inputs) as folder:
        check_target(target, overwrite, inputs)
        if not overwrite and folder != target.parent:
            expect_new(folder / target.name)
        yield folder / target.name


@contextmanager
def staged_folder(
    path: PathLike, overwrite: bool, inputs: Collection[Path] = (), seals: Collection[str] = ()
) -> Iterator[Path]:
    """Yield a scratch folder whose files all move into `path` if the block succeeds.

    What is staged inside a scratch folder is written there directly. `seals` names the files that
    a user takes as a sign of finished work. They are absent while the other files change.
    """
    target = _named(path)
    with _transaction() as transaction:
        if any(target.is_relative_to(stage.scratch) for stage in transaction.open):
            target.mkdir(parents=True, exist_ok=True)
            yield target
            return
        with _explained(target):
            stage = _Stage(transaction.scratch_in(target), target, overwrite, inputs)
            transaction.open.append(stage)
            try:
                yield stage.scratch
            finally:
                transaction.open.remove(stage)
            stage.check()
            transaction.add(stage, seals)


def destination(scratch: Path) -> Path:
    """The file that a scratch path stands for."""
    stage = _stage_of(scratch)
    return stage.target / scratch.relative_to(stage.scratch)


def retire(scratch: Path) -> None:
    """Remove the file that a scratch path stands for, unless it is written anew or is an input."""
    _stage_of(scratch).retired.append(destination(scratch))


def expect_new(scratch: Path) -> None:
    """Refuse to put a file in place if another program makes one of its name meanwhile."""
    _stage_of(scratch).fresh.add(destination(scratch))


def latest(path: Path) -> Path:
    """The file that `path` will become, if `all_or_nothing` holds one back; else `path`."""
    transaction = _current.get()
    change = transaction.changes.get(_real(path)) if transaction else None
    return change.new if change and change.new else path


def lock_database(path: Path) -> LockedDatabase:
    """Lock a database until the staged files are in place. Its own then goes in through SQLite."""
    with _transaction() as transaction:
        if (real := _real(path)) not in transaction.locks:
            transaction.locks[real] = LockedDatabase(real)
            transaction.cleanup.callback(transaction.locks[real].close)
        return transaction.locks[real]


@dataclass
class _Stage:
    """A scratch folder, and the folder that it stands for."""

    scratch: Path
    target: Path
    overwrite: bool
    inputs: Collection[Path]
    retired: list[Path] = field(default_factory=list)
    fresh: set[Path] = field(default_factory=set)

    def names(self) -> list[Path]:
        files = self.scratch.rglob("*")
        return sorted(file.relative_to(self.scratch) for file in files if file.is_file())

    def check(self) -> None:
        taken = [name for name in self.names() if (self.target / name).exists()]
        if taken and not self.overwrite:
            raise OutputError(
                f"{self.target} already holds {format_names(taken)}. Name another folder, "
                "or use `overwrite=True`."
            )
        for name in taken:
            check_target(self.target / name, True, self.inputs)


@dataclass
class _Transaction:
    """The changes that are made together."""

    cleanup: ExitStack
    open: list[_Stage] = field(default_factory=list)
    changes: dict[Path, Change] = field(default_factory=dict)
    locks: dict[Path, LockedDatabase] = field(default_factory=dict)

    def scratch_in(self, folder: Path) -> Path:
        """Make a scratch folder in the nearest one that exists, so a failure creates nothing."""
        folder = next(home for home in [_real(folder), *_real(folder).parents] if home.exists())
        if not folder.is_dir():
            raise OutputError(
                f"{folder} is a file, so nothing can be written in it. Name a folder."
            )
        recover(folder)
        run = "".join(filter(str.isalnum, os.environ.get(RUN_VARIABLE, "")))
        scratch = folder / f"{STAGING_PREFIX}{run}{uuid.uuid4().hex[:10]}"
        self.cleanup.callback(discard, scratch)
        # On Windows, files would take a private folder's permissions with them.
        scratch.mkdir(0o700 if os.name == "posix" else 0o777)
        return scratch

    def add(self, stage: _Stage, seals: Collection[str]) -> None:
        """Take in a stage's changes, which override those of earlier stages."""
        if stage.names():
            self._move_in(stage)
        files = {stage.scratch / name: stage.target / name for name in stage.names()}
        stale = list(stage.retired)
        for named in (*files.values(), *stage.retired):
            stale += [*sidecars(named), *sidecars(_real(named))]
            if named.suffix.lower() == ".gpkg" and _real(named) not in self.locks:
                stale += [Path(f"{_real(named)}{end}") for end in JOURNALS]
        for file in stale:
            target = _real(file.parent) / file.name
            self.changes.pop(target, None)
            if target.is_file() and not _is_input(target, stage.inputs):
                self.changes[target] = Change(target, None, self._near(target, stage))
        for new, named in files.items():
            target, may_exist = _real(named), stage.overwrite and named not in stage.fresh
            lock = self.locks.get(target)
            scratch = stage.scratch if lock else self._near(target, stage)
            if scratch != stage.scratch:
                new = Path(shutil.copyfile(new, scratch / new.name))
            if (earlier := self.changes.get(target)) and earlier.new:
                may_exist = earlier.may_exist
                patiently(earlier.new.unlink)
            self.changes.pop(_real(named.parent) / named.name, None)
            self.changes[target] = Change(
                target, new, scratch, may_exist, lock, named.name in seals
            )

    def _move_in(self, stage: _Stage) -> None:
        """Make a stage's folder and move the scratch into it, where `recover` will look."""
        folder = _real(stage.target)
        for parent in [*reversed(folder.parents), folder]:
            if not parent.exists():
                parent.mkdir(exist_ok=True)
                self.cleanup.callback(_remove_if_empty, parent)
        if stage.scratch.parent != folder:
            moved = folder / stage.scratch.name
            self.cleanup.callback(discard, moved)
            try:
                patiently(stage.scratch.rename, moved)
            except PermissionError:  # Windows moves no folder in which a file is open.
                shutil.copytree(stage.scratch, moved)
            stage.scratch = moved

    def _near(self, target: Path, stage: _Stage) -> Path:
        """A scratch folder for a target, which a link may have led to another disk."""
        if target.is_relative_to(stage.scratch.parent):
            return stage.scratch
        return self.scratch_in(target.parent)


_current: ContextVar[_Transaction | None] = ContextVar("geogenvar_transaction", default=None)


@contextmanager
def _transaction() -> Iterator[_Transaction]:
    if (outer := _current.get()) is not None:
        yield outer
        return
    with ExitStack() as cleanup:
        transaction = _Transaction(cleanup)
        cleanup.callback(_current.reset, _current.set(transaction))
        yield transaction
        if changes := list(transaction.changes.values()):
            with _explained(changes[0].target.parent):
                commit(changes)


def _named(path: PathLike) -> Path:
    """A target, unless a part of it that is yet to be made has too long a name."""
    target = Path(path).expanduser()
    for part in takewhile(lambda part: not os.path.lexists(part), [target, *target.parents]):
        size = len(part.name) if os.name == "nt" else len(os.fsencode(part.name))
        if size > _LONGEST_NAME:
            raise OutputError(
                f"The name {part.name[:30]}… is too long for a file: it takes {size:,} "
                f"characters, and the limit is {_LONGEST_NAME}. Give a shorter name."
            )
    return target


def _stage_of(scratch: Path) -> _Stage:
    transaction = _current.get()
    assert transaction is not None
    return next(stage for stage in transaction.open if scratch.is_relative_to(stage.scratch))


def _is_input(target: Path, inputs: Collection[Path]) -> bool:
    return any(source.exists() and target.samefile(source) for source in (*inputs, *recorded()))


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"Cannot write in {folder}: {error.strerror or error}. "
            "Check that the folder is writable and has room, or name another."
        ) from error
