"""Open a file as bytes or as lines of text, however it was compressed and encoded."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geogenvar.base.errors import InputError, LimitError, holding_warnings, warn
from geogenvar.base.runtime import memory_budget, report_progress
from geogenvar.genotypes.two_bit import check_genotype_memory
from geogenvar.writers import inputs

GZIP = b"\x1f\x8b"
# Text takes about this many times its size once it is cut into cells and indexed.
GROWTH = 20
# Genotypes pack up to a few hundred times; endless repeats of one line pack a thousand times.
MAX_RATIO = 500
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Begin every error about a file with its name."""
    try:
        yield
    except (InputError, LimitError) as error:
        if not str(error).startswith(f"{path.name}: "):
            error.args = (f"{path.name}: {error}",)
        raise
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{path.name}: The compressed file is cut short or damaged ({error}). Copy it again."
        ) from error
    except OSError as error:
        raise InputError(f"{path.name}: Cannot read it: {error.strerror or error}.") from error


def open_bytes(path: Path) -> Any:
    """Open a file for reading, unpacking gzip on the way."""
    inputs.record(path)
    return gzip.open(path) if is_gzip(path) else path.open("rb")


def is_gzip(path: Path) -> bool:
    """Whether a file is packed with gzip, whatever its name."""
    with path.open("rb") as file:
        return file.read(2) == GZIP


def packed_or_not(path: Path) -> Path:
    """A file or, if only that exists, the same with .gz."""
    packed = path.with_name(f"{path.name}.gz")
    return packed if packed.is_file() and not path.exists() else path


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """The beginning of a file, unpacked."""
    with open_bytes(path) as file:
        return file.read(count)


def check_size(size: float, growth: float = GROWTH) -> None:
    """Refuse content that would pass the memory budget once it is parsed."""
    if size * growth > memory_budget():
        raise LimitError(
            f"It holds over {memory_budget() / growth / 1e6:,.4g} MB, more than this format can be "
            f"read from within the memory budget of {memory_budget() / 1e6:,.0f} MB. Raise that "
            "with `memory=`, or use VCF, PLINK's .bed or a table of SNPs, which are streamed."
        )


def read_lines(path: Path, encoding: str | None = None, growth: float = GROWTH) -> list[str]:
    """The lines of a text file, without their ends."""
    text = read_text(path, encoding, growth)
    check_size(8 * text.count("\n"))  # A line costs as much as several cells.
    return text.removesuffix("\n").split("\n")


def read_text(path: Path, encoding: str | None = None, growth: float = GROWTH) -> str:
    """The content of a text file, with one kind of line end."""
    check_size(path.stat().st_size, growth)
    raw = bytearray()
    with open_bytes(path) as file:
        while block := file.read(2**20):
            raw += block
            check_size(len(raw), growth)
    text = _plain(decode(raw, encoding, path.name))
    if not text or text.isspace():
        raise InputError("It is empty. Check that it was saved whole.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _plain(text: str) -> str:
    """Text without invisible marks, and with each accented letter spelt one way."""
    if "\0" in text:
        raise InputError("It is not text, or it is damaged. Check the file, or give `encoding=`.")
    text = text.rstrip("\x1a")
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))


def stream_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The lines of a text file of any size, one at a time."""
    wide, size, unpacked = wide_encoding(first_bytes(path)), path.stat().st_size, 0
    longest, warned = int(memory_budget() / GROWTH), False
    # Latin-1 hands the bytes through as they are, so that `decode` can judge each line.
    with open_bytes(path) as file, io.TextIOWrapper(file, wide or "latin-1", "replace") as text:
        for number, line in enumerate(iter(lambda: text.readline(longest + 1), ""), 1):
            check_size(len(line))
            unpacked += len(line)
            check_ratio(file, unpacked)
            check_genotype_memory(3 * unpacked)
            if number % 64 == 1:
                report_progress("Reading", min(packed_position(file), size - 1), size)
            if not wide and not line.isascii():
                with holding_warnings() as doubts:
                    line = decode(line.encode("latin-1"), encoding, path.name, number)
                if doubts and not warned:
                    warn(doubts[0])
                    warned = True
            yield _plain(line.removesuffix("\n"))
    report_progress("Reading", size, size)


def packed_position(file: Any) -> int:
    """How far a file from `open_bytes` has been read, in bytes on the disk."""
    return int(getattr(file, "fileobj", file).tell())


def check_ratio(file: Any, unpacked: int) -> None:
    """Refuse a file that unpacks without end."""
    if unpacked * GROWTH > memory_budget() and unpacked > MAX_RATIO * packed_position(file):
        raise LimitError(
            f"It unpacks to over {MAX_RATIO} times its size, which "
            "is unusual for genotypes. If you trust the file, unpack it first."
        )


def extension(path: Path) -> str:
    """A file's last suffix but for .gz, in lower case."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def numbered(lines: list[str], start: int = 0) -> list[tuple[int, str]]:
    """The lines that are not blank, trimmed, each with its number in the file."""
    trimmed = enumerate(map(str.strip, lines[start:]), start + 1)
    return [(number, line) for number, line in trimmed if line]


def wide_encoding(head: bytes | bytearray) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or the pattern of zero bytes shows it."""
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if marked is None and len(head) >= 4:
        for name, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
            if head[zeros:200:2].count(0) > 0.7 * len(head[:200]) / 2 and 0 not in head[others:4:2]:
                return name
    return None if marked == "utf-8" else marked


def decode(raw: bytes | bytearray, encoding: str | None, name: str, first_line: int = 1) -> str:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8 or with a warning."""
    declared = wide_encoding(raw[:200]) or ("utf-8" if raw.startswith(_MARKS[-1][0]) else encoding)
    try:
        return raw.decode(declared or "utf-8")
    except LookupError as error:
        raise InputError(
            f"`encoding=` cannot be {encoding!r}. Give a name such as utf-8, cp1252 or mac-roman."
        ) from error
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = len(re.findall(rb"\r\n?|\n", raw[:start])) + first_line
        if declared is not None:
            raise InputError(
                f"Line {line} is not valid {declared}. Check the file, or `encoding=`."
            ) from error
    # Files that were pasted together hold both: what is valid UTF-8 is hardly ever anything else.
    text = raw.decode("utf-8", "surrogateescape").translate(_WESTERN)
    if "\0" not in text:
        sample = raw[max(0, start - 10) : start + 10].decode("cp1252", "replace")
        warn(
            f"{name} is not UTF-8, and was read as Western European: line {line} has "
            f"{sample!r}. If that is garbled, give `encoding=`."
        )
    return text
