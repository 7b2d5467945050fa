"""Rows of bytes that stay in their file, and are checked each time that they are read."""

import os
import socket
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError

# Packed calls are held in memory if the budget is this many times their size.
IN_MEMORY = 8
_BYTES_PER_CHUNK = 2**17


class _Read(Protocol):
    def __call__(self, size: int, position: int, /) -> bytes: ...


class CheckedFile:
    """A table of bytes in a file, of which each chunk must keep the checksum that it first had.

    Go through `scan` once before taking rows. Where the system lets an open file be deleted or
    replaced, this one is held open, and outlives both. On Windows, and in any other process, it
    is opened by its path for each read.
    """

    def __init__(self, path: Path, start: int, shape: tuple[int, int]) -> None:
        self.path, self.start, self.shape = path.absolute(), start, shape
        self._step = max(1, _BYTES_PER_CHUNK // shape[1])
        self._checksums = np.zeros(-(-shape[0] // self._step), np.uint32)
        self._reader = (socket.gethostname(), os.getpid())
        self._handle: int | None = None
        if hasattr(os, "pread"):
            self._handle = os.open(path, os.O_RDONLY)
            weakref.finalize(self, os.close, self._handle)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_handle": None}

    def scan(self) -> Iterator[Ints]:
        """All rows, a chunk at a time, as they must stay from now on."""
        with self._opened() as read:
            for chunk in range(len(self._checksums)):
                rows = self._chunk(read, chunk)
                self._checksums[chunk] = zlib.crc32(rows.data)
                yield rows

    def __getitem__(self, rows: Ints) -> Ints:
        """Some rows, by position."""
        out = np.empty((len(rows), self.shape[1]), np.uint8)
        order = np.argsort(rows, kind="stable")
        chunks, starts = np.unique(rows[order] // self._step, return_index=True)
        with self._opened() as read:
            for chunk, wanted in zip(chunks.tolist(), np.split(order, starts)[1:], strict=True):
                found = self._chunk(read, chunk)
                if zlib.crc32(found.data) != self._checksums[chunk]:
                    raise self._fault("has changed since it was read")
                out[wanted] = found[rows[wanted] - chunk * self._step]
        return out

    def _chunk(self, read: _Read, chunk: int) -> Ints:
        first, width = chunk * self._step, self.shape[1]
        size = min(self._step, self.shape[0] - first) * width
        found = read(size, self.start + first * width)
        if len(found) < size:
            raise self._fault("has been cut short since it was read")
        return np.frombuffer(found, np.uint8).reshape(-1, width)

    @contextmanager
    def _opened(self) -> Iterator[_Read]:
        try:
            if self._handle is not None:
                yield partial(os.pread, self._handle)
                return
            with self.path.open("rb") as file:

                def read(size: int, position: int) -> bytes:
                    file.seek(position)
                    return file.read(size)

                yield read
        except OSError as error:
            raise self._fault(f"cannot be read ({error.strerror or error})") from error

    def _fault(self, fault: str) -> InputError:
        host, remedy = socket.gethostname(), "Put it back as it was, or read it again."
        if (host, os.getpid()) != self._reader:
            fault = f"{fault}, as another process on {host} finds"
            remedy = f"Each worker of a cluster needs the same file at that path. {remedy}"
        return InputError(
            f"{self.path} {fault}. Its genotypes are too large for the memory budget, so they are "
            f"taken from the file as they are needed. {remedy} To hold them in memory instead, "
            f"read it with `memory={-(-self.shape[0] * self.shape[1] * IN_MEMORY // 10**6)}MB`."
        )
