"""Tables with a column for each allele, named locus.allele, as adegenet's `tab` gives them."""

import re
from itertools import groupby

import numpy as np

from geogenvar.base.arrays import Flags, Ints
from geogenvar.base.errors import InputError
from geogenvar.genotypes.genotypes import ABSENT, MISSING, Genotypes
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.cells import Cells
from geogenvar.readers.tables.copies import SAMPLE
from geogenvar.readers.tables.headers import distinct_names

_NAME = re.compile(r"(.+?)\.(\d+\.\d|[^.]+)|(.+)[_:-]([^_:-]+)")
_COUNT = r"\d\d?(\.0*)?|0?\.50*"


def count_columns(cells: Cells, declared: bool) -> Ints:
    """The columns that count alleles. Unless `declared`, none if they do not add up as counts."""
    if not declared and not _adds_up(cells):
        return np.zeros(0, int)
    candidates = _candidates(cells)
    if not len(candidates):
        raise InputError("No column counts an allele under a header such as locus.120.")
    chosen = cells.take(candidates)
    sizes, sums = _sums(chosen, 4 * SAMPLE)
    # A lone column is a locus with one allele, if all have every copy of it.
    usual = np.median(sums[sums > 0]) if sums.any() else 0
    fixed = (
        (sums == usual) | (sums == sums[:, sizes > 1].max(axis=1, initial=0)[:, None]) | (sums == 0)
    )
    lone_is_locus = fixed.all(axis=0) & (
        (sums > 0).sum(axis=0) >= chosen.n_filled[np.cumsum(sizes) - 1].clip(max=len(sums)) / 2
    )
    return candidates[np.repeat((sizes > 1) | lone_is_locus, sizes)]


def _candidates(cells: Cells) -> Ints:
    counts: Flags = cells.share(cells.matching(_COUNT)) >= 0.5
    named = np.array([bool(_NAME.fullmatch(name)) for name in cells.headers], bool)
    return np.flatnonzero(named & (counts | (cells.n_filled == 0)))


def _adds_up(cells: Cells) -> bool:
    """Whether each individual's counts have the same sum at nearly all loci, with some zeros."""
    if sum(bool(_NAME.fullmatch(name)) for name in cells.headers[:SAMPLE]) < 2:
        return False
    corner = Cells.of(cells.part(slice(SAMPLE)).take(range(min(SAMPLE, len(cells.columns)))), set())
    candidates = _candidates(corner)
    if 2 * len(candidates) <= (corner.share(corner.matching(_COUNT)) >= 0.5).sum():
        return False
    corner = corner.take(candidates)
    sizes, sums = _sums(corner, SAMPLE)
    sums = sums[:, sizes > 1]
    if 2 * sizes[sizes > 1].sum() <= sizes.sum() or "0" not in corner.values():
        return False
    typed = (sums > 0).sum()
    if (
        typed < 4
        or typed < sums.size / 3
        or (corner.values() <= {"0", "1"} and typed < 0.6 * sums.size)
    ):
        return False
    usual = sums.max(axis=1, keepdims=True) if sums.shape[1] >= 5 else np.median(sums[sums > 0])
    even = max(
        (sums == usual)[sums > 0].mean(), (sums == np.median(sums[sums > 0]))[sums > 0].mean()
    )
    return bool(even >= 0.95)


def _split(name: str) -> tuple[str, str]:
    match = _NAME.fullmatch(name)
    if match is None:
        raise InputError(f"The header {name!r} is not of the form locus.allele. Check `loci=`.")
    return (match[1], match[2]) if match[1] else (match[3], match[4])


def _loci(cells: Cells) -> list[tuple[str, list[str]]]:
    """Each locus with its alleles."""
    parts = [_split(name) for name in cells.headers]
    plain = [name.rpartition(".") for name in cells.headers]
    if len({p[0] for p in plain}) < len({p[0] for p in parts}) and all(p[0] for p in plain):
        parts = [(locus, allele) for locus, _, allele in plain]
    return [(locus, [a for _, a in run]) for locus, run in groupby(parts, lambda p: p[0])]


def _numbers(cells: Cells) -> Ints:
    """The copies that each text stands for. Frequencies of 0, 0.5 and 1 are those of diploids."""
    valid = cells.matching(_COUNT)
    values = np.array([float(t) if v else 0 for t, v in zip(cells.texts, valid, strict=True)])
    return (values * (2 if (values == 0.5).any() else 1)).astype(np.int16)


def _sums(cells: Cells, rows: int) -> tuple[Ints, Ints]:
    """The columns of each locus, and the sum of its counts in each of the first rows."""
    sizes = np.array([len(alleles) for _, alleles in _loci(cells)])
    counts = _numbers(cells)[cells.index[:rows]]
    return sizes, np.add.reduceat(counts, np.cumsum(sizes) - sizes, axis=1)


def decode_counts(cells: Cells, ploidy: int | None) -> Genotypes:
    """Read columns that all count alleles. A locus whose counts are blank or 0 is missing."""
    cells.refuse(
        cells.filled & ~cells.matching(_COUNT),
        "is no count of alleles. If gaps were filled with means, export them as NA.",
    )
    loci = _loci(cells)
    sizes, sums = _sums(cells, len(cells.index))
    starts, counts = np.cumsum(sizes) - sizes, _numbers(cells)[cells.index]
    if ploidy is None:  # Each individual has its own, which most of its loci show.
        most = min(int(sums.max()), calls.MAX_PLOIDY)
        own = np.argmax([(sums == k).sum(axis=1) * (k > 0) for k in range(most + 1)], axis=0)
    else:
        own = np.full(len(sums), ploidy)
    if (over := sums > own[:, None]).any():
        raise cells.error(
            np.repeat(over, sizes, axis=1) & (counts > 0),
            "belongs to counts that add up to more than the ploidy. Correct them, or `ploidy=`.",
        )
    copies = np.full((*sums.shape, max(1, own.max())), ABSENT, np.int16)
    running = np.cumsum(counts, axis=1, dtype=np.int32)
    running -= np.repeat(running[:, starts] - counts[:, starts], sizes, axis=1)
    for copy in range(copies.shape[2]):
        allele = np.add.reduceat(running <= copy, starts, axis=1, dtype=np.int16)
        copies[:, :, copy] = np.where(
            copy < sums, allele, np.where(copy < own, MISSING, ABSENT)[:, None]
        )
    labels = [tuple(distinct_names([calls.allele_label(a) for a in own])[0]) for _, own in loci]
    return Genotypes.from_calls(copies, [name for name, _ in loci], labels)
