"""Whether neighbouring columns are the gene copies of one locus: by their headers and alleles."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from geogenvar.base.arrays import Flags, Ints
from geogenvar.readers.tables import calls, headers
from geogenvar.readers.tables.cells import Cells

_DIGITS = "0123456789"
_DIGIT = re.compile(r"\d")
SAMPLE = 240  # The rows and columns that are enough to judge by.


def overlap(first: Collection[Any], second: Collection[Any]) -> float:
    """The share of the values that occur in both collections."""
    shared = set(first) & set(second)
    return sum(value in shared for value in (*first, *second)) / max(1, len(first) + len(second))


def named_copies(names: Sequence[str], counted: Flags) -> tuple[Flags, list[str]]:
    """The columns whose headers make them gene copies, if they are most of the counted ones.

    Also returns the name of each of their loci.
    """
    nothing: tuple[Flags, list[str]] = np.zeros(len(names), bool), []
    if len(names) > 4 * SAMPLE:  # Wide tables seldom have copies, which a part of them shows.
        middle = slice(len(names) // 2, len(names) // 2 + SAMPLE)
        if not named_copies(names[middle], counted[middle])[1]:
            return nothing
    groups = headers.copy_groups(names)
    sizes = np.array([size for _, size in groups], int)
    ploidy = int(np.bincount(sizes, sizes * (sizes > 1), 1).argmax())
    starts = np.cumsum(sizes) - sizes
    if ploidy == 4 and (sizes == 2).sum() >= (sizes == 4).sum() > 0:
        ploidy = 2
    if ploidy < 2:
        return nothing
    # A locus whose name is repeated beside it makes one run of twice the length.
    twice = [
        k % ploidy == 0 and len(set(names[a : a + k])) == 1
        for a, k in zip(starts, sizes, strict=True)
    ]
    kept = ((sizes == ploidy) | twice) & (np.add.reduceat(counted.astype(int), starts) > 0)
    found = np.repeat(kept, sizes)
    if (found & counted).sum() <= counted.sum() / 2 or _is_series(names, found, counted, ploidy):
        return nothing
    chosen = (group for group, keep in zip(groups, kept, strict=True) if keep)
    return found, [stem for stem, size in chosen for _ in range(size // ploidy)]


def _is_series(names: Sequence[str], found: Flags, counted: Flags, ploidy: int) -> bool:
    """V1, V2, V3 and SNP1 to SNP45 are series of loci, although they look like copies."""
    own = [name for name, is_own in zip(names, found, strict=True) if is_own]
    if not is_numbered(own, ploidy):
        return False
    prefixes = {name.rstrip(_DIGITS) for name in own}
    others = (name for name, other in zip(names, counted & ~found, strict=True) if other)
    if any(name[-1:].isdigit() and name.rstrip(_DIGITS) in prefixes for name in others):
        return True
    return len(own) == ploidy or ploidy in (5, 7) or ploidy > 8


def is_numbered(names: Sequence[str], ploidy: int) -> bool:
    """Whether the copies of each locus differ by a last digit alone, as loci can too."""
    pairs = zip(names[::ploidy], names[1::ploidy], strict=False)
    return all(a[:-1] == b[:-1] and (a[-1:], b[-1:]) == ("1", "2") for a, b in pairs)


def allele_numbers(cells: Cells) -> tuple[Ints, list[str]]:
    """A corner of the cells as indices into their distinct alleles, with -1 for a missing one."""
    labels = [calls.allele_label(text) for text in cells.texts]
    number = {label: k for k, label in enumerate(dict.fromkeys(labels))}
    codes = np.where(cells.filled, [number[label] for label in labels], -1)
    return codes[cells.index[:SAMPLE, :SAMPLE]], list(number)


def is_like_dosages(alleles: Ints, labels: list[str], ploidy: int) -> bool:
    """Whether runs of `ploidy` columns would be loci with the "alleles" 0, 1 and 2.

    Zeros that fill whole calls are missing alleles beside 1 and 2.
    """
    held = {labels[k] for k in np.unique(alleles) if k >= 0}
    if not {"0", "2"} <= held <= {"0", "1", "2", "9"}:
        return False
    runs = alleles[:, : alleles.shape[1] // ploidy * ploidy].reshape(-1, ploidy)
    zeros = (runs == labels.index("0")).sum(axis=1)
    return bool(((zeros > 0) & (zeros < ploidy)).sum() > 0.1 * (zeros > 0).sum())


def pairing(alleles: Ints, labels: list[str]) -> tuple[int, str]:
    """Points for (or, below 0, against) each two columns being one locus, and the reason."""
    alleles = alleles[:, : alleles.shape[1] // 2 * 2]
    held = {labels[k] for k in np.unique(alleles) if k >= 0}
    if is_like_dosages(alleles, labels, 2):
        return -4, "pairs of columns would have the alleles 0, 1 and 2"
    if "0" in held and not held <= {"0", "1"}:
        zeros = alleles == labels.index("0")
        if not held & {"1", "2", "3"} or (zeros[:, ::2] == zeros[:, 1::2]).all():
            alleles = np.where(zeros, -1, alleles)
    columns = [column[column >= 0].tolist() for column in alleles.T]
    shared = np.array([overlap(a, b) for a, b in pairwise(columns)])
    if not len(shared):
        return 0, ""
    within, across = shared[::2].mean(), shared[1::2].mean() if len(shared) > 1 else 0
    if within < 0.3 and within < across + 0.15:
        return -4, "neighbouring columns have few alleles in common"
    if within > across + 0.3:
        return 4, "each two columns share their alleles"
    gaps = alleles[(alleles >= 0).mean(axis=1) > 0.5] < 0
    whole, half = (gaps[:, ::2] & gaps[:, 1::2]).sum(), (gaps[:, ::2] ^ gaps[:, 1::2]).sum()
    if whole >= 2 and whole > 4 * half:
        return 3, "missing alleles come in pairs"
    if _has_one_order(alleles):
        return 3, "each heterozygote has its alleles in one order"
    inner, outer = (
        _difference(columns[::2], columns[1::2]),
        _difference(columns[1::2], columns[2::2]),
    )
    if inner < 2 and outer > 5:
        return 3, "each two columns have the same allele frequencies"
    if inner > 6 and inner > outer / 2:
        return -3, "neighbouring columns differ in their allele frequencies"
    return 0, ""


def _has_one_order(alleles: Ints) -> bool:
    """Whether a pair of columns that holds 3 and 5 never holds 5 and 3, where chance would."""
    expected = 0.0
    for first, second in zip(alleles.T[::2].tolist(), alleles.T[1::2].tolist(), strict=True):
        seen = {(a, b) for a, b in zip(first, second, strict=True) if a != b and min(a, b) >= 0}
        if any((b, a) in seen for a, b in seen):
            return False
        left, right = Counter(first), Counter(second)
        expected += sum(left[b] * right[a] for a, b in seen) / len(first)
    return expected > 6


def _difference(firsts: list[list[int]], seconds: list[list[int]]) -> float:
    """The chi-squared statistic for equal allele frequencies in pairs of columns, standardised."""
    total, freedom = 0.0, 0
    for first, second in zip(firsts, seconds, strict=False):
        if first and second:
            left, right, scale = Counter(first), Counter(second), len(first) / len(second)
            both = left + right
            total += sum((left[a] - right[a] * scale) ** 2 / (scale * n) for a, n in both.items())
            freedom += len(both) - 1
    return (total - freedom) / max(1, 2 * freedom) ** 0.5


def series_stem(name: str) -> str:
    """What the names in a series share: the letters before the number."""
    return "locus" if name[:3].lower() == "loc" else _DIGIT.split(name.lower(), 1)[0]
