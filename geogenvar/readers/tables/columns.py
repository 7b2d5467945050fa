"""Find the loci among a table's columns, and how their cells are coded.

Cells such as 120/124 are genotypes beyond doubt. A column of plain numbers could as well be an
attribute, so a warning says which way it was taken, unless the headers settle it.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Ints
from geogenvar.base.errors import InputError, check_choice, check_integer, format_names, warn
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.readers.tables import calls, headers
from geogenvar.readers.tables.allele_counts import count_columns, decode_counts
from geogenvar.readers.tables.cells import Cells, Look
from geogenvar.readers.tables.codings import decode, guess_single_coding
from geogenvar.readers.tables.copies import (
    allele_numbers,
    is_like_dosages,
    is_numbered,
    named_copies,
    overlap,
    pairing,
    series_stem,
)
from geogenvar.readers.tables.strays import counters, refuse_frequencies, stray_numbers
from geogenvar.readers.tables.text_grid import TextGrid

CODINGS = ("alleles", "columns", "dosage", "dominant", "counts")
_HAPLOID_NAMES = re.compile(r"(mt|cp|hap|coi|cytb|its).*|[xy]", re.IGNORECASE)
_OVERRIDE = "If that is wrong, name the loci with `loci=FIRST..LAST` or as a list."


class Found(NamedTuple):
    """Genotypes, the columns that they came from, and what was understood."""

    genotypes: Genotypes
    columns: list[Any]
    note: str


def find_genotypes(
    table: pd.DataFrame | TextGrid,
    *,
    loci: Sequence[str] | None = None,
    coding: str | None = None,
    ploidy: int | None = None,
    missing: Any = None,
    stacked: bool = False,
) -> Found:
    """Read the genotype columns of a table, guessing whatever the options leave open.

    If `stacked`, each individual is a run of `ploidy` rows, one for each gene copy.
    """
    if stacked:
        coding = "rows"
    elif coding is not None:
        check_choice("coding", coding, CODINGS)
    check_ploidy(ploidy)
    codes = calls.missing_labels(missing)
    grid = table if isinstance(table, TextGrid) else TextGrid.from_frame(table)
    if loci is not None:
        grid = grid.take(named_positions(grid.columns, loci))
    cells = Cells.of(grid, codes)
    counted = (
        count_columns(cells, coding == "counts") if coding in (None, "counts") else np.zeros(0, int)
    )
    if len(counted):
        cells, coding = cells if loci is not None else cells.take(counted), "counts"
        genotypes = decode_counts(cells, ploidy)
    else:
        cells = (
            cells
            if loci is not None
            else cells.take(_guess_columns(cells, "alleles" if stacked else coding))
        )
        if coding is None:
            coding = "columns" if _has_copy_columns(cells, ploidy) else None
            coding = coding or guess_single_coding(cells, ploidy)
        names = _locus_names(cells.headers, ploidy) if coding == "columns" else cells.headers
        genotypes = decode(cells, names, coding, ploidy, missing)
    return Found(genotypes, list(cells.columns), f"Genotypes were read with `coding={coding}`.")


def check_ploidy(ploidy: int | None) -> None:
    """Refuse a `ploidy` option that no organism has."""
    if ploidy is not None and check_integer("ploidy", ploidy, 1) > calls.MAX_PLOIDY:
        raise InputError(f"`ploidy=` can be {calls.MAX_PLOIDY} at most, not {ploidy}.")


def named_positions(names: Sequence[Any], loci: Sequence[str]) -> list[int]:
    """The positions that a `loci` option names; "first..last" stands for a run of them."""
    position = {str(name): index for index, name in enumerate(names)}
    chosen: list[int] = []
    unknown = []
    for name in map(str, [loci] if isinstance(loci, str) else loci):
        first, _, last = name.partition("..")
        if name in position:
            chosen.append(position[name])
        elif first in position and position.get(last, -1) >= position[first]:
            chosen += range(position[first], position[last] + 1)
        else:
            unknown.append(name)
    if unknown:
        raise InputError(
            f"`loci=` names {format_names(unknown)}, but there are only {format_names(names, 12)}."
        )
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError("`loci=` must name at least one column, and each only once.")
    return chosen


def _guess_columns(cells: Cells, coding: str | None) -> Ints:
    names = np.array(cells.names, object)
    free = np.array([not headers.names_attribute(name) for name in names], bool)
    numbered = _matching(names, re.compile(r"\d").search)
    separated = cells.share(cells.having(Look.NUMBER_CALL, Look.LETTER_CALL)) >= 0.3
    numbers = cells.share(cells.having(Look.WHOLE, Look.FRACTION)) >= 0.7
    # Measurements take many values, and few are whole; alleles such as 9.3 are the exception.
    measured = cells.share(cells.having(Look.FRACTION)) > 0.5
    bases = cells.count(cells.matching(r"[ACGT]{1,8}|[RYSWKM]|[A-Z]{2}"))
    # Among letters, 0 and 00 are missing calls.
    letters = bases >= 0.8 * np.maximum(cells.n_filled - cells.count(cells.matching("0+")), 1)
    plain = free & ((numbers & ~measured) | letters)
    loose = free & _loosely_separated(cells)
    sure = _written_alike(cells, free & separated) if (free & separated).any() else loose
    outnumbered = coding is None and plain.sum() >= max(10, 5 * sure.sum())
    if sure.any() and coding in (None, "alleles") and not outnumbered:
        # Plain numbers between such loci are an attribute, unless their name is like a locus's.
        locus_like = letters | numbered | _matching(names, _HAPLOID_NAMES.fullmatch)
        locus_like &= ~counters(cells, plain & locus_like & _enclosed(sure))
        chosen = _with_enclosed(cells, sure, (plain & locus_like) | loose | (separated & ~free))
    else:
        family = plain & (letters if (plain & letters).sum() > (plain & numbers).sum() else numbers)
        chosen = _among_plain(cells, family, numbered, coding) if family.any() else family
    akin = free & numbered & _in_series(names, chosen & numbered)
    _check_dates(cells, free, akin, chosen)
    chosen |= akin & (cells.count(cells.matching(calls.EXPONENT.pattern)) > 0)  # To be refused.
    if not sure.any():
        refuse_frequencies(cells, free, chosen)
    if not chosen.any():
        raise InputError(
            f"No column looks like a locus; the columns are {format_names(names, 12)}. Genotypes "
            "look like 120/124, A/G, two columns of alleles, or dosages. Name them with `loci=`."
        )
    empty = free & (cells.n_filled == 0)
    chosen |= empty & (_enclosed(chosen) | (cells.count(cells.having(Look.UNTYPED)) > 0))
    some_calls = free & (cells.count(cells.having(Look.NUMBER_CALL, Look.LETTER_CALL)) > 0)
    sizes = (free & numbers & numbered) | (akin & (cells.n_filled > 0))
    between = _enclosed(chosen) & (free | numbers | letters)
    doubtful = plain | loose | separated | some_calls | sizes | between
    if (doubtful := doubtful & ~chosen).any():
        warn(f"{format_names(names[doubtful], 50)}: taken as attributes, not loci. {_OVERRIDE}")
    return np.flatnonzero(chosen)


def _matching(names: Iterable[str], test: Callable[[str], object]) -> Flags:
    return np.array([bool(test(name)) for name in names], bool)


def _in_series(names: Any, members: Flags) -> Flags:
    """The members, and the other columns whose names begin as one of theirs does."""
    found = members.copy()
    if not members.all():
        stems = set(map(series_stem, names[members]))
        found[~members] = _matching(names[~members], lambda name: series_stem(name) in stems)
    return found


def _written_alike(cells: Cells, separated: Flags) -> Flags:
    """Leave out times (12:30) and short dates (3/14/19) among loci that are written otherwise."""
    colons = separated & (cells.share(cells.matching(r".*:.*")) > 0.5)
    dates = separated & (cells.share(cells.matching(r"[0-3]?\d/[0-3]?\d/\d\d")) == 1)
    others = separated & ~dates
    if others.any() and not cells.count(cells.matching(r".*/.*/.*"))[others].any():
        separated = others
    return separated & ~colons if 2 * colons.sum() <= separated.sum() else separated


def _enclosed(chosen: Flags) -> Flags:
    """The columns from the first that is chosen to the last."""
    return np.logical_or.accumulate(chosen) & np.logical_or.accumulate(chosen[::-1])[::-1]


def _with_enclosed(cells: Cells, sure: Flags, possible: Flags) -> Flags:
    """Add the columns between certain loci that could be loci too, such as haploid ones."""
    added = possible & _enclosed(sure) & ~sure
    if added.any():
        names = format_names(np.array(cells.names, object)[added])
        warn(f"{names}: taken as loci, as they stand between others. {_OVERRIDE}")
    return sure | added


def _loosely_separated(cells: Cells) -> Flags:
    """Columns of "120 124" or "120-124" whose alleles occur on both sides, unlike 12,5 or 3-5."""
    loose = cells.having(Look.LOOSE_CALL) & ~cells.matching(r"\d+,\d")
    found = cells.share(loose) >= 0.5
    for column in np.flatnonzero(found):
        used = cells.index[:200, column]
        parts = [calls.copies_in(cells.texts[i]) for i in used[loose[used]]]
        found[column] = overlap([p[0] for p in parts], [p[-1] for p in parts]) >= 0.2
    return found


def _among_plain(cells: Cells, family: Flags, numbered: Flags, coding: str | None) -> Flags:
    """Choose the loci among columns of plain numbers or letters."""
    names = np.array(cells.names, object)
    if coding in (None, "columns"):
        # A column with no value is kept in its run, which it would otherwise break.
        unfit = (cells.n_filled == 0) | (cells.share(cells.having(Look.FRACTION)) > 0.5)
        members = np.flatnonzero(family | unfit)
        found, loci = named_copies([cells.headers[k] for k in members.tolist()], family[members])
        if loci and (coding or _hold_copies(cells.take(members[found]), len(loci))):
            _check_outer_pairs(cells, members[found])
            return np.isin(np.arange(len(family)), members[found])
    chosen = family.copy()
    small = family & (cells.share(cells.matching(r"[0129](\.0+)?")) == 1)
    if mostly_small := small.sum() > 0.7 * family.sum():
        # Another value is a slip in a locus, if the name or nearly all of the column says so.
        nearly = cells.share(cells.matching(r"[0129](\.0+)?")) >= 0.9
        chosen &= small | (numbered & (nearly | _in_series(names, small & numbered)))
    chosen &= ~stray_numbers(cells, chosen, numbered)
    stems = Counter(map(series_stem, names[chosen & numbered]))
    series = max(stems.values(), default=0) > 0.7 * chosen.sum()
    if series or (mostly_small and stems.total() > 0.85 * chosen.sum()):
        chosen &= numbered  # Among snp1, snp2 and so on, a plain word is no locus.
    if chosen[0] and len(cells.index) >= 10 and len(set(cells.index[:, 0])) == len(cells.index):
        chosen[0] = False  # It numbers the rows.
        stems = Counter(map(series_stem, names[chosen & numbered]))
    if len(stems) > 1 or (chosen & ~numbered).any():
        first, last = names[chosen][[0, -1]]
        whole = (_enclosed(chosen) == chosen).all()
        warn(
            f"{chosen.sum():,} columns of plain values, from {first!r} to {last!r}, were taken "
            f"as loci. Confirm with `loci={f'{first}..{last}' if whole else ''}`, or list them if "
            "one is an attribute."
        )
    return chosen


def _hold_copies(cells: Cells, n_loci: int) -> bool:
    """Whether columns that are named as gene copies, such as tag1_1 and tag1_2, hold them."""
    ploidy = len(cells.columns) // n_loci
    if not is_numbered(cells.headers, ploidy):
        return True
    alleles, labels = allele_numbers(cells)
    if is_like_dosages(alleles, labels, ploidy):
        return False
    if ploidy > 2:
        return not cells.values() <= {"0", "1"}
    return len(alleles) < 10 or pairing(alleles, labels)[0] > -4


def _check_outer_pairs(cells: Cells, columns: Ints) -> None:
    """Measurements such as leaf1 and leaf2 pair up by name too, but share no values."""
    for pair in {tuple(columns[:2]), tuple(columns[-2:])}:
        first, second = (c[cells.filled[c]].tolist() for c in cells.index[:, pair].T)
        if len(first) >= 10 and overlap(first, second) < 0.3:
            names = format_names(cells.names[column] for column in pair)
            warn(f"{names}: taken as one locus, but they have few alleles in common. {_OVERRIDE}")


def _check_dates(cells: Cells, free: Flags, akin: Flags, chosen: Flags) -> None:
    """Refuse a locus that a spreadsheet turned into dates, rather than keep it as an attribute."""
    dated = free & (cells.count(cells.having(Look.DATE)) > 0)
    if not dated.any():
        return
    mixed = cells.count(cells.having(Look.NUMBER_CALL) | cells.matching(r"\d\d?-[a-z]+")) > 0
    chosen |= dated & (mixed | akin | _enclosed(chosen) | ~chosen.any())  # Decoding refuses them.
    runs = np.cumsum(~(dated | chosen))
    if (doubtful := dated & ~chosen & np.isin(runs, runs[chosen])).any():
        warn(
            f"{format_names(np.array(cells.names, object)[doubtful], 50)}: dates, taken as "
            "attributes. If they were genotypes such as 1/2 before a spreadsheet changed them, "
            "import them as text."
        )


def _has_copy_columns(cells: Cells, ploidy: int | None) -> bool:
    """Whether each gene copy has a column of its own, by the headers or else by the alleles."""
    count = len(cells.names)
    several = cells.having(Look.NUMBER_CALL, Look.LETTER_CALL, Look.LOOSE_CALL)
    if ploidy == 1 or count < 2 or cells.binary_copies:
        return False
    if (several | cells.matching(r"(?!0+$)\d{5,}|[ACGT]{2}")).any():
        return False
    doubt = "Give `coding=columns` if each locus has two columns, or else its `coding=`."
    found, loci = named_copies(cells.headers, np.ones(count, bool))
    if found.all():
        size = count // len(loci)
        if _hold_copies(cells, len(loci)):
            if is_like_dosages(*allele_numbers(cells), size):
                warn(f"The columns pair up by name, but hold 0, 1 and 2 as dosages do. {doubt}")
            return True
        if cells.values() <= {"0", "1", "2", "9"} and size % 2 == 0:
            other = "dominant" if cells.values() <= {"0", "1"} else "dosage"
            raise InputError(
                f"The columns are named as the gene copies of {len(loci):,} loci, but their cells "
                f"look like {count:,} loci. Give `coding=columns` for the former, or "
                f"`coding={other}` for the latter."
            )
    size = ploidy or 2
    if count % size:
        return False
    alleles, labels = allele_numbers(cells)
    if size == 2:
        points, reason = pairing(alleles, labels)
    else:
        columns = [column[column >= 0].tolist() for column in alleles.T]
        shared = np.array([overlap(a, b) for a, b in pairwise(columns)])
        across = np.arange(1, len(columns)) % size == 0
        apart = across.any() and shared[~across].mean() > max(0.5, shared[across].mean() + 0.3)
        points, reason = 4 * bool(apart), "neighbouring columns share their alleles"
    small = cells.values() <= {"0", "1", "2", "9"}
    if points > 0 and count > size and not (small and (points == 4 or len(alleles) < 10)):
        warn(f"Columns were paired into loci, as {reason}. {doubt}")
        return True
    if ploidy is None and points >= 0 and not small:
        warn(f"Each column was read as a locus of its own: `coding=alleles`. {doubt}")
    return False


def _locus_names(names: Sequence[str], ploidy: int | None) -> Sequence[str]:
    """Name each run of gene copies."""
    found, loci = named_copies(names, np.ones(len(names), bool))
    if found.all() and ploidy in (None, len(names) // len(loci)):
        return loci
    groups = headers.copy_groups(names) if ploidy else []
    if {size for _, size in groups} == {ploidy}:
        return [stem for stem, _ in groups]
    ploidy = ploidy or 2
    if len(names) % ploidy:
        raise InputError(
            f"{len(names)} columns cannot be loci of {ploidy} columns each. "
            "Name the columns with `loci=`, or give `ploidy=`."
        )
    return names[::ploidy]
