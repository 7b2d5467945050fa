"""Errors and warnings, and the checks on options that every layer shares.

A message gives the fault, the culprit and the remedy. It writes an option as `name=` or
`name=value`, in backticks; the command line shows that as ``--name value``.
"""

import math
import numbers
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any, Literal, NamedTuple, TypeAlias


class GeogenvarError(Exception):
    """Base of every error that geogenvar raises on purpose."""


class InputError(GeogenvarError, ValueError):
    """The data or an option cannot be used as given."""


class OutputError(GeogenvarError):
    """A result cannot be written where it was asked for."""


class LimitError(GeogenvarError):
    """The work would not fit in memory or in the file format."""


class GeogenvarWarning(UserWarning):
    """The result was computed, but something about it deserves a look."""


DoubtKind: TypeAlias = Literal["reading", "plane", "rows", "stray", "coverage"]


class Doubt(NamedTuple):
    """A warning that reading gave, which stays with the samples.

    It is about how the file was read, about an assumed plane, or about the rows `ids`. Those of a
    stray lie where a slip would put them, and stop any analysis.
    """

    text: str
    about: DoubtKind = "reading"
    ids: tuple[str, ...] = ()


_doubts: ContextVar[list[Doubt] | None] = ContextVar("geogenvar_doubts", default=None)
_recorded: ContextVar[list[str] | None] = ContextVar("geogenvar_warnings", default=None)
_muted: ContextVar[DoubtKind | None] = ContextVar("geogenvar_muted", default=None)
_held: ContextVar[list[str] | None] = ContextVar("geogenvar_held_warnings", default=None)


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """List the warnings of a block, each once. They are still issued."""
    recorded: list[str] = []
    token = _recorded.set(recorded)
    try:
        yield recorded
    finally:
        _recorded.reset(token)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """List the warnings of a block without issuing them, for work that may be discarded."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def muting(about: DoubtKind) -> Iterator[None]:
    """Drop a block's warnings of one kind, because the caller gives one for them all."""
    token = _muted.set(about)
    try:
        yield
    finally:
        _muted.reset(token)


@contextmanager
def recording_doubts() -> Iterator[list[Doubt]]:
    """List the warnings of a block that reads samples, each once. They are still issued."""
    doubts: list[Doubt] = []
    token = _doubts.set(doubts)
    try:
        yield doubts
    finally:
        _doubts.reset(token)


def warn(message: str, about: DoubtKind = "reading", ids: Iterable[str] = ()) -> None:
    """Issue a warning that points at the caller's line, outside this package.

    While samples are read, it is also kept as a `Doubt` of the kind `about`.
    """
    if about == _muted.get():
        return
    if (held := _held.get()) is not None:
        held.append(message)
        return
    if (doubts := _doubts.get()) is not None and all(message != d.text for d in doubts):
        doubts.append(Doubt(message, about, tuple(ids)))
    if (recorded := _recorded.get()) is not None and message not in recorded:
        recorded.append(message)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("geogenvar."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GeogenvarWarning, stacklevel=level)


def format_names(names: Iterable[Any], limit: int = 5) -> str:
    """List the first few culprits, and count the rest."""
    names = list(names)
    shown = ", ".join(repr(str(name)) for name in names[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def check_choice(option: str, value: Any, choices: Collection[str]) -> Any:
    """Return `value` if it is among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"`{option}=` cannot be {value!r}. Choose from {', '.join(choices)}.")
    return value


def check_finite(option: str, value: Any) -> float:
    """Return `value` as a float if it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"`{option}=` must be a finite number, not {value!r}.")
    return float(value)


def check_positive(option: str, value: Any) -> float:
    """Return `value` as a float if it is a finite number above zero."""
    if check_finite(option, value) <= 0:
        raise InputError(f"`{option}=` must be above zero, not {value!r}.")
    return float(value)


def check_integer(option: str, value: Any, minimum: int = 0) -> int:
    """Return `value` as an int if it is a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise InputError(f"`{option}=` must be a whole number from {minimum} up, not {value!r}.")
    return int(value)


def check_probability(option: str, value: Any) -> float:
    """Return `value` as a float if it lies strictly between 0 and 1."""
    if not 0 < check_finite(option, value) < 1:
        raise InputError(f"`{option}=` must lie between 0 and 1, not {value!r}.")
    return float(value)
