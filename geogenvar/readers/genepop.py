"""Genepop: a title, the loci, and then individuals in groups that each begin with "Pop"."""

import re

import numpy as np

from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.readers.digits import Digits
from geogenvar.readers.parsed import ID, POPULATION, Options, Parsed, text_table
from geogenvar.readers.tables.headers import distinct_names
from geogenvar.readers.text import numbered

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LOCATED = re.compile(rf"({_NUMBER})\s+({_NUMBER})(?:\s+(.*))?")


def is_genepop(lines: list[str]) -> bool:
    """Whether "Pop" stands alone on a line, above an ID, a comma and digits."""
    for index, line in enumerate(lines):
        if len(line) < 2000 and line.strip().lower() == "pop" and index:
            below = next((line for line in lines[index + 1 : index + 9] if line.strip()), "")
            if re.search(r",\s*\d\d", below):
                return True
    return False


def read_genepop(lines: list[str], options: Options) -> Parsed:
    """Read Genepop. A population bears its last ID, and an ID of two numbers is a position."""
    title = next(i for i, line in enumerate(lines) if line.strip())
    body = numbered(lines, title + 1)
    start = next((i for i, (_, line) in enumerate(body) if line.lower() == "pop"), None)
    if start is None:
        raise InputError('No line says "Pop", which Genepop puts after the names of the loci.')
    loci = _names([line for _, line in body[:start]])
    ids, sites, rows, numbers = _individuals(body[start:], len(loci))
    if title and rows and len(rows[0]) != len(loci):  # The title is the blank first line.
        loci = _names([lines[title]]) + loci
        ids, sites, rows, numbers = _individuals(body[start:], len(loci))
    for name, row, number in zip(ids, rows, numbers, strict=True):
        if len(row) != len(loci):
            raise InputError(
                f"Line {number}: {name!r} has {len(row):,} genotypes, but {len(loci):,} loci are "
                "named below the title. Check both, and that the file is whole."
            )
    digits = Digits(rows, numbers, loci)
    genotypes = digits.genotypes(*_layout(digits), options)
    groups = np.unique(sites, return_inverse=True)[1]
    last = np.flatnonzero(np.diff(groups, append=-1))
    columns, notes = _columns(ids, groups, last)
    return Parsed(text_table(columns, numbers), genotypes, notes, sites=groups)


def _names(lines: list[str]) -> list[str]:
    return [name.strip() for line in lines for name in re.split(r"[,\t]", line) if name.strip()]


def _individuals(
    body: list[tuple[int, str]], n_loci: int
) -> tuple[list[str], list[int], list[list[str]], list[int]]:
    ids, sites, numbers = [], [], []
    rows: list[list[str]] = []
    site = 0
    for number, line in body:
        name, comma, genotypes = line.rstrip(", \t").rpartition(",")
        if not comma and line.endswith(","):
            name, comma, genotypes = genotypes, ",", ""
        if line.lower() == "pop":
            site += 1
        elif comma:
            ids.append(name.strip())
            sites.append(site)
            rows.append(genotypes.split())
            numbers.append(number)
        elif rows and len(rows[-1]) < n_loci:
            rows[-1] += genotypes.split()
        else:
            raise InputError(f"Line {number} has no comma after its ID: {line[:40]!r}. Add one.")
    if body[-1][1].lower() == "pop":
        raise InputError(f'Line {body[-1][0]}: nobody follows "Pop". The file may be cut short.')
    return ids, sites, rows, numbers


def _layout(digits: Digits) -> tuple[np.ndarray, np.ndarray]:
    """Each locus's digits an allele and its ploidy: 2 or 3 digits are one allele, 4 or 6 two."""
    longest = digits.lengths.max(axis=0)
    digits.refuse(digits.lengths > 6, "has more than six digits. Correct it.")
    expected = np.array([2, 2, 2, 3, 4, 6, 6])[longest]
    # One zero lost on the left is forgiven, if the file has kept none. More leave it in doubt.
    forgiven = not any(text.startswith("0") and len(text) > 1 for text in digits.texts)
    short = (digits.lengths > 0) & (digits.lengths < expected)
    digits.refuse(
        short & (digits.lengths < expected - forgiven),
        "has fewer digits than the others at its locus. Write them all alike.",
    )
    if short.any():
        warn(f"{short.sum():,} genotypes lack a digit, which was taken to be a zero on the left.")
    copies = np.where(expected > 3, 2, 1)
    lost = (expected == 3) & (copies == 2).any() & (expected != 6).all()
    if lost.any():
        warn(
            f"{format_names(np.array(digits.loci)[lost])}: three digits among loci of four, read "
            "as haploid. If they lost a leading zero (102 for 0102), restore it."
        )
    return expected // copies, copies


def _columns(
    ids: list[str], groups: np.ndarray, last: np.ndarray
) -> tuple[dict[str, list[str]], list[str]]:
    located = [_LOCATED.fullmatch(name) for name in ids]
    columns, notes = {}, []
    if all(located[i] for i in last):
        own = all(located)
        holders = [located[i] for i in (range(len(ids)) if own else last[groups])]
        columns = {axis: [m[k] for m in holders if m] for k, axis in ((1, "x"), (2, "y"))}
        notes.append(f"Coordinates come from {'each ID' if own else 'the last ID of each Pop'}.")
        ids = [match[3] or "" if match else name for match, name in zip(located, ids, strict=True)]
    names = [ids[i] or str(group) for group, i in enumerate(last, 1)]
    names, repeated = distinct_names(names)
    if repeated and len(last) < len(ids):
        warn(
            f"Several populations end in the IDs {format_names(repeated)}. They "
            "were kept separate, and numbered."
        )
    if len(last) < len(ids):
        columns = {POPULATION: [names[group] for group in groups]} | columns
    return ({ID: ids} if any(ids) else {}) | columns, notes
