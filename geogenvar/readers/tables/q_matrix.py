"""Admixture proportions as ADMIXTURE, sNMF, STRUCTURE and CLUMPP write them, or as a table."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, MatrixLike
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.writers import inputs
from geogenvar.writers.atomic import PathLike

_STRUCTURE = "Inferred ancestry of individuals"
# Programs round each share, some to three decimals.
_ROUNDING = 0.02


def read_q(source: PathLike | MatrixLike, ids: Sequence[str]) -> Floats:
    """The shares of each individual, shaped (individuals, sources), matched by name or by order."""
    if isinstance(source, str | PurePath):
        labels, shares = _of_file(Path(source).expanduser())
        what = Path(source).name
    else:
        table, what = pd.DataFrame(source), "The Q matrix"
        labels = None if isinstance(table.index, pd.RangeIndex) else list(map(str, table.index))
        shares = table.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if not len(shares) or not shares.shape[1]:
        raise InputError(
            f"{what} holds no shares. Give a row for each individual, such as 0.2 0.8."
        )
    faulty = ~((shares >= 0).all(axis=1) & (np.abs(shares.sum(axis=1) - 1) <= _ROUNDING))
    if faulty.any():
        raise InputError(
            f"{what} is no Q matrix: row {faulty.argmax() + 1} is not shares that add up to 1. "
            "Give the .Q file, not the .P file, or a table of only names and shares."
        )
    return _in_order(shares / shares.sum(axis=1, keepdims=True), labels, list(ids), what)


def _in_order(shares: Floats, labels: list[str] | None, ids: list[str], what: str) -> Floats:
    if labels is not None and labels != ids and len(set(labels)) == len(labels):
        if set(labels) >= set(ids):
            return shares[pd.Index(labels).get_indexer(ids)]
        # STRUCTURE cuts long names short.
        shortened = len(labels) == len(ids) and all(map(str.startswith, ids, labels))
        if not shortened and set(labels) & set(ids):
            absent = format_names(name for name in ids if name not in labels)
            raise InputError(f"{what} has no row for {absent}. Remove them from the samples.")
        if not shortened and len(labels) == len(ids):
            warn(
                f"{what} names other individuals ({format_names(labels)}), so it is taken in order."
            )
    if len(shares) != len(ids):
        raise InputError(
            f"{what} has {len(shares):,} rows, and there are {len(ids):,} individuals. Read the "
            "genotype file that the program was run on, with no filter."
        )
    return shares


def _of_file(path: Path) -> tuple[list[str] | None, Floats]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check `q=`.") from error
    inputs.record(path)
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    if _STRUCTURE in text:
        block = re.split(r"\n\s*\n", text.partition(_STRUCTURE)[2].strip(":\r\n"))[0]
        text = block.partition("\n")[2]
    if ";" in text or "\t" in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    lines = [line.strip() for line in text.replace('"', "").splitlines() if line.strip(" \t,;")]
    labels: list[str | None] = []
    if lines and all(" : " in line for line in lines):  # "1 label (0) 2 : 0.1 0.9 (intervals)"
        heads, _, tails = zip(*(line.rpartition(" : ") for line in lines), strict=True)
        rows = [re.sub(r"\(.*", "", tail).split() for tail in tails]
        labels = [" ".join(head.partition("(")[0].split()[1:]) or None for head in heads]
    else:
        rows = [
            re.split(r"\s*[,;\t]\s*" if re.search("[,;\t]", line) else r"\s+", line.rstrip(",;"))
            for line in lines
        ]
        rows = _below_header(rows) if rows and np.isnan(_numbers(rows[0][-1:])).all() else rows
        # A first column is of names, unless the rows need it to add up to 1.
        if (
            rows
            and all(abs(_numbers(row[1:]).sum() - 1) <= _ROUNDING for row in rows)
            and not all(0 <= _numbers(row[:1])[0] <= _ROUNDING for row in rows)
        ):
            labels, rows = [row[0] for row in rows], [row[1:] for row in rows]
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"The rows of {path.name} differ in length. Give a Q matrix as `q=`.")
    named = [label for label in labels if label is not None]
    shares = np.array(list(map(_numbers, rows)), ndmin=2)
    return named if len(named) == len(rows) else None, shares


def _below_header(rows: list[list[str]]) -> list[list[str]]:
    """Where the header has Q1, Q2 and so on, as our own tables do, only those and the names."""
    header, *body = rows
    kept = [k for k, name in enumerate(header) if re.fullmatch(r"Q\d+", name)]
    kept.sort(key=lambda k: int(header[k][1:]))
    if not kept or any(len(row) != len(header) for row in body):
        return body
    names = header.index("id") if "id" in header else 0
    return [[row[k] for k in dict.fromkeys([names, *kept])] for row in body]


def _numbers(cells: Sequence[str]) -> Floats:
    return np.array(pd.to_numeric(list(cells), errors="coerce"), float)
