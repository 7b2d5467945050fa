"""GENETIX: two counts, each locus with its alleles, and then populations with their sizes."""

import re
from collections import Counter

import numpy as np

from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.readers.digits import Digits
from geogenvar.readers.parsed import (
    ID,
    POPULATION,
    Options,
    Parsed,
    check_count,
    is_count,
    text_table,
)
from geogenvar.readers.text import numbered

_ID_WIDTH = 10


def is_genetix(top: list[str]) -> bool:
    """Whether the first lines that are not blank are GENETIX's."""
    if len(top) < 4 or not all(is_count(line.split()[0]) for line in top[:2]):
        return False
    return _lists_alleles(top[3]) and len(top[2].split()) < 3 and "\t" not in top[2]


def _lists_alleles(line: str) -> bool:
    count, *alleles = line.split()
    return bool(alleles) and all(map(is_count, [count, *alleles])) and int(count) == len(alleles)


def read_genetix(lines: list[str], options: Options) -> Parsed:
    """Read GENETIX. Its count of loci is often wrong, so the loci that it lists decide."""
    body = numbered(lines)
    counts = [line.split()[0] for _, line in body[:2]]
    if len(counts) < 2 or not all(map(is_count, counts)):
        raise InputError("The first two lines must begin with the numbers of loci and populations.")
    at, loci = 2, []
    while at + 1 < len(body) and _lists_alleles(body[at + 1][1]):
        loci.append(body[at][1])
        at += 2
    if not loci:
        raise InputError(
            "No locus is listed, as a name above its count of alleles and the alleles."
        )
    ids, rows, numbers, names, sizes = [], [], [], [], []
    while at < len(body):
        (number, name), size = body[at], body[at + 1][1].split() if at + 1 < len(body) else []
        if not size or not is_count(size[0]) or (len(size) > 1 and is_count(size[-1])):
            raise InputError(
                f"Line {number}: a population's name and size should follow here. Check the size "
                "of the one before, and that the file is whole."
            )
        members = body[at + 2 : at + 2 + int(size[0])]
        check_count(f"individuals in {name!r} (line {number})", int(size[0]), len(members))
        for number, line in members:
            label, row = _individual(number, line, len(loci))
            ids.append(label)
            rows.append(row)
            numbers.append(number)
        names.append(name)
        sizes.append(len(members))
        at += 2 + len(members)
    check_count("populations", int(counts[1]), len(names))
    digits = Digits(rows, numbers, loci)
    digits.refuse((digits.lengths != 0) & (digits.lengths != 6), "does not have six digits.")
    if int(counts[0]) != len(loci):
        warn(f"The header declares {counts[0]} loci, but {len(loci):,} are listed and were read.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        warn(
            f"Several populations are named {format_names(repeated)}, so "
            "a join by name treats them as one."
        )
    sites = np.repeat(np.arange(len(names)), sizes)
    columns = ({ID: ids} if any(ids) else {}) | {POPULATION: [names[site] for site in sites]}
    genotypes = digits.genotypes(np.array(3), np.array(2), options)
    return Parsed(text_table(columns, numbers), genotypes, sites=sites)


def _individual(number: int, line: str, n_loci: int) -> tuple[str, list[str]]:
    words = line.split()
    label, genotypes = " ".join(words[:-n_loci]), words[-n_loci:]
    if len(genotypes[0]) > 6:  # An ID of the full width touches the first genotype.
        label, genotypes[0] = f"{label} {genotypes[0][:-6]}".strip(), genotypes[0][-6:]
    surplus = len(label) > _ID_WIDTH and re.search(r" \d{6}$", label)
    if len(genotypes) < n_loci or surplus or not is_count(genotypes[0]):
        raise InputError(
            f"Line {number} should hold an ID and {n_loci:,} genotypes, but is {line[:40]!r}. "
            "Check it, and the size of its population."
        )
    return label, genotypes
