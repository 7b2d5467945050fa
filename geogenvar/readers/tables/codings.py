"""Decode the cells of genotype columns, in each of the ways that people code them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.calls import Call
from geogenvar.readers.tables.cells import Cells, Look
from geogenvar.readers.tables.copies import overlap
from geogenvar.readers.tables.doubts import check_meanings

IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_BOTH_CASES = re.compile(r"([a-z])\W?(?!(?-i:\1))\1", re.IGNORECASE)
_DATE = (
    "is a date, which is what a spreadsheet makes of a genotype such as 1/2. It cannot be undone "
    "safely: import the original with its columns as text. If this is no locus, give `loci=`."
)


def decode(
    cells: Cells, loci: Sequence[str], coding: str, ploidy: int | None, missing: Any
) -> Genotypes:
    """Read columns that all hold genotypes. With "columns", each of `loci` has a run of them."""
    _refuse_dates(cells)
    codes = calls.missing_labels(missing)
    if coding == "dominant":
        return calls.from_cells(cells.index, _bands(cells, codes), loci, dominant=True)
    if coding == "dosage":
        return calls.from_cells(cells.index, _dosages(cells, ploidy or 2, codes), loci)
    refuse_strays(cells)
    if coding == "columns":
        index, meanings = _from_columns(cells, len(cells.names) // len(loci), codes)
    elif coding == "rows":
        index, meanings = _from_columns(cells, ploidy or 2, codes, stacked=True)
    else:
        index, meanings = _from_calls(cells, ploidy, codes)
    meanings = settle_zero(index, meanings, missing is not None)
    check_meanings(index, meanings, coding != "alleles")
    return calls.from_cells(index, meanings, loci)


def _refuse_dates(cells: Cells) -> None:
    dates = cells.having(Look.DATE)
    if dates.any():
        dated = np.array(cells.names, object)[cells.count(dates) > 0]
        cells.refuse(dates, f"{_DATE} The columns with dates are {format_names(dated, 50)}.")


def are_sizes(texts: Iterable[str]) -> bool:
    """Whether the numbers other than 0 are far from it, as the sizes of fragments are."""
    return min((int(t) for t in texts if t.isdecimal() and len(t) < 9 and int(t)), default=0) >= 20


def settle_zero(index: Ints, meanings: list[Call], is_allele: bool) -> list[Call]:
    """Make the allele 0 a missing one, unless it is known to be an allele or behaves as one."""
    labels = {label for call in meanings for label in call if label}
    if "0" not in labels:
        return meanings
    among_sizes = len(labels) > 1 and not labels & {"1", "2", "3"}
    if is_allele and among_sizes:
        warn("0 was read as an allele, unlike all others. If it is missing, list it in `missing=`.")
    if is_allele or not (among_sizes or _zero_is_missing(index, meanings, labels)):
        return meanings
    return [tuple(None if allele == "0" else allele for allele in call) for call in meanings]


def refuse_strays(cells: Cells) -> None:
    """Refuse a cell that is unlike the genotypes around it, rather than make it an allele."""
    remedy = "Correct it or, if it marks a missing call, name it with `missing=`."
    numbers = cells.having(Look.WHOLE, Look.FRACTION, Look.NUMBER_CALL, Look.LOOSE_CALL)
    letters = cells.having(Look.LETTERS, Look.LETTER_CALL)
    known = cells.share(numbers | letters) >= 0.5
    cells.refuse(cells.having(Look.OTHER), f"is not a genotype. {remedy}", known)
    cells.refuse(letters, f"stands among numbered alleles. {remedy}", cells.share(letters) < 0.2)
    cells.refuse(
        cells.matching(r"[\d.]+([/|][\d.]+)+:.*"),
        "looks like a VCF's call with its other fields. Read the VCF itself, or remove all from "
        "the first colon on.",
    )
    if (cells.matching(r"[01](\.\d+)?|2(\.0+)?") == cells.filled).all():
        cells.refuse(
            cells.having(Look.FRACTION),
            "looks like an imputed dosage, and only called genotypes are read. Round the dosages, "
            "and leave the uncertain ones blank.",
        )
    cells.refuse(
        cells.matching(calls.EXPONENT.pattern),
        "has lost digits in a spreadsheet. Import the original with its columns as text.",
    )
    separated = cells.count(cells.having(Look.NUMBER_CALL, Look.LOOSE_CALL)) > 0
    cells.refuse(
        cells.matching(r"[1-9]\d{4,}"),
        "stands among genotypes with separators. A spreadsheet may have made it a date's serial "
        "number, or run two alleles together: import the original with its columns as text.",
        separated,
    )


def _bands(cells: Cells, missing: set[str]) -> list[Call]:
    absent, present = ("1", "2") if "2" in cells.values() - missing else ("0", "1")
    meaning: dict[str, Call] = {"0": (), absent: ("0",), present: ("1",)}
    return _counted(cells, meaning, missing, "is no band: 0 or 1, or else 1 or 2")


def _dosages(cells: Cells, ploidy: int, missing: set[str]) -> list[Call]:
    meaning: dict[str, Call] = {"9": ()} if ploidy < 8 else {}
    meaning |= {str(k): ("0",) * (ploidy - k) + ("1",) * k for k in range(ploidy + 1)}
    return _counted(cells, meaning, missing, f"is no dosage from 0 to {ploidy}")


def _counted(cells: Cells, meaning: dict[str, Call], missing: set[str], fault: str) -> list[Call]:
    labels = [calls.allele_label(text) for text in cells.texts]
    meaning = meaning | dict.fromkeys(missing, ())
    unknown = np.array([label not in meaning for label in labels], bool) & cells.filled
    cells.refuse(unknown, f"{fault}. Check `coding=`, `ploidy=`, `missing=` and `loci=`.")
    return [meaning.get(label, ()) for label in labels]


def _from_columns(
    cells: Cells, ploidy: int, missing: set[str], stacked: bool = False
) -> tuple[Ints, list[Call]]:
    meanings = [calls.split_call(text, missing) for text in cells.texts]
    several = np.array([len(call) > 1 for call in meanings], bool)
    cells.refuse(several, "holds several alleles, where each has a cell. Check `coding=`.")
    index = calls.side_by_side(cells.index, ploidy) if stacked else cells.index
    return calls.join_copies(index, meanings, ploidy)


def _from_calls(cells: Cells, ploidy: int | None, missing: set[str]) -> tuple[Ints, list[Call]]:
    if cells.having(Look.NUMBER_CALL, Look.LETTER_CALL, Look.LOOSE_CALL, Look.OTHER).any():
        # Letter case means nothing, unless one call has both: "A/a".
        cased = any(_BOTH_CASES.fullmatch(text) for text in cells.texts)
        meanings = [calls.split_call(text, missing, cased) for text in cells.texts]
        return cells.index, _with_ploidy(cells, meanings, ploidy)
    if ploidy != 1 and cells.having(Look.LETTERS).any():
        return cells.index, _with_ploidy(cells, _letters(cells, ploidy, missing), ploidy)
    if cells.binary_copies and ploidy in (None, cells.binary_copies):
        return cells.index, _binary_calls(cells, ploidy, missing)
    copies = ploidy or _guess_copies(cells)
    if copies == 1:
        return cells.index, [calls.split_call(text, missing) for text in cells.texts]
    cells.refuse(cells.having(Look.FRACTION), f"cannot be cut into {copies} alleles. Correct it.")

    def meaning(text: str, width: int) -> Call:
        if not text.isdecimal() or text in missing:
            return ()
        return calls.as_call(calls.cut_digits(text, width, copies), missing)

    return calls.by_column(cells.index, cells.texts, _widths(cells, copies), meaning)


def _binary_calls(cells: Cells, ploidy: int | None, missing: set[str]) -> list[Call]:
    """Read 00, 01 and 11 as 0/0, 0/1 and 1/1, also where a spreadsheet made them 0, 1 and 11."""
    size = cells.binary_copies
    if cells.matching(r"0\d+").any():
        cells.refuse(
            cells.filled & ~cells.matching(rf"\d{{{size}}}"),
            f"is too short for {size} alleles. Correct it or, if it marks a missing call, name it "
            "with `missing=`.",
        )
    elif ploidy is None:
        warn(
            f"Cells such as 1 and {'1' * size} were read as {size} alleles, each 0 or 1, that lost "
            f"their zeros on the left. Give `ploidy={size}` if they are, or `ploidy=1` if each is "
            "one allele."
        )
    codes = missing - {"0"} if "0" in cells.texts else missing  # Then 0 is not 00.
    return [
        calls.as_call(list(text.zfill(size)), codes) if filled else ()
        for text, filled in zip(cells.texts, cells.filled, strict=True)
    ]


def _with_ploidy(cells: Cells, meanings: list[Call], ploidy: int | None) -> list[Call]:
    """Fill calls up to the ploidy that was given, or else point out those that look short."""
    sizes = np.array([len(call) * any(call) * (call != ("0",)) for call in meanings])
    if ploidy is not None:
        cells.refuse(sizes > ploidy, f"has more than {ploidy} alleles. Check `ploidy=`.")
        return [call + (None,) * (ploidy - len(call)) for call in meanings]
    if not (sizes == 1).any():
        return meanings
    sizes = np.minimum(sizes, 2).astype(np.int8)[cells.index]
    lone = (sizes == 1) & (sizes.max(axis=0) > 1) & (sizes.max(axis=1) > 1)[:, None]
    if lone.any():
        row, column = np.argwhere(lone)[0]
        warn(
            f"{lone.sum():,} calls hold one allele where their individual and locus have more "
            f"(first: {calls.place(cells.rows, row, cells.names[column])}). Each counts as one "
            "gene copy. If they are homozygotes, write the allele twice; if half-missing, give "
            "`ploidy=`."
        )
    return meanings


def _letters(cells: Cells, ploidy: int | None, missing: set[str]) -> list[Call]:
    """Read "AG" as two alleles; single letters are haploid, unless some are IUPAC's for two."""
    values = cells.values()
    if values & IUPAC.keys() and values & set("ACGT") and values <= {*IUPAC, *"ACGT"}:
        if ploidy is None:
            warn("The letters were read as IUPAC codes of diploids. If not, give `ploidy=1`.")
        texts = [IUPAC.get(text.upper(), text * 2) for text in cells.texts]
    elif values <= {"AA", "AB", "BA", "BB", "NC"}:  # On SNP arrays, NC is "no call".
        texts = ["NN" if text.upper() == "NC" else text for text in cells.texts]
    else:
        texts = cells.texts
    cased = any(_BOTH_CASES.fullmatch(text) for text in cells.texts)
    bases = ploidy is not None or all(len(value) <= 2 for value in values)
    if not bases and len(set(map(len, values))) == 1:
        warn(
            f"Cells such as {min(values)!r} were read as one allele. Give `ploidy=1` if they are, "
            "or the number of letters if each is a gene copy."
        )
    return [
        calls.as_call(list(text) if bases and text.isalpha() else [text], missing, cased)
        if filled
        else ()
        for text, filled in zip(texts, cells.filled, strict=True)
    ]


def _guess_copies(cells: Cells) -> int:
    """Whether numbers are single alleles, or two that were run together."""
    typed = np.maximum(cells.count(cells.matching(r"(?!0+$).+")), 1)
    long = cells.count(cells.matching(r"(?!0+$)(\d{5,6}|0\d{3})")) / typed
    short = cells.count(cells.matching(r"(?!0+$)(\d{4,6}|[1-9]0[1-9])")) / typed
    if np.mean(long > 0.5) > 0.5:
        return 2
    if _has_two_digits_for_two_alleles(cells):
        warn(
            "Numbers such as 12 and 22 were read as two alleles run together (1/2, 2/2). "
            "Give `ploidy=2` if they are, or `ploidy=1` if each is one allele."
        )
        return 2
    binary = cells.matching("[01]{2}")
    if {"01", "11"} <= set(cells.texts) and cells.count(binary).sum() > 0.7 * cells.n_filled.sum():
        cells.refuse(
            cells.filled & ~binary,
            "stands among calls such as 00, 01 and 11. Correct it or, if it marks a missing call, "
            "name it with `missing=`. If each cell is one allele, give `ploidy=1`.",
        )
    if np.mean(short > 0.9) > 0.5 or _halves_share_alleles(cells):
        warn(
            "Numbers such as 102 and 1012 were read as two alleles run together (01/02, 10/12). "
            "Give `ploidy=2` if they are, or `ploidy=1` if each is one allele."
        )
        return 2
    return 1


def _halves_share_alleles(cells: Cells) -> bool:
    """Whether 202 and 911 are 02/02 and 09/11: the same alleles occur on the left and the right."""
    fitting = cells.matching(r"\d{3,4}")
    if not fitting.any() or (cells.matching(r"(?!0+$).+") & ~fitting).mean() > 0.1:
        return False
    numbers = np.array([int(t) if f else 0 for t, f in zip(cells.texts, fitting, strict=True)])
    columns = [column[column > 0] for column in numbers[cells.index[:200, :200]].T]
    shared = [overlap((c // 100).tolist(), (c % 100).tolist()) for c in columns if len(c)]
    return bool(shared) and float(np.median(shared)) > 0.6


def _has_two_digits_for_two_alleles(cells: Cells) -> bool:
    """Whether the columns are SNPs with alleles numbered from 0 or 1: 01, 11, 13 and 33."""
    if {"01", "11"} <= set(cells.texts) and (cells.matching("[0-3]{2}") == cells.filled).all():
        return True
    values = cells.values() - {"0"}
    if not values & {"22", "33", "44"} or not all(re.fullmatch("[1-4]{2}", v) for v in values):
        return False
    digits = sum(cells.count(cells.matching(f".*{digit}.*")) > 0 for digit in "1234")
    return bool(np.max(digits) <= 2)


def _widths(cells: Cells, copies: int) -> Ints:
    """The digits of an allele in each column."""
    lengths = np.array([len(text) for text in cells.texts]) * cells.matching(r"(?!0+$)\d+")
    column, text, count = cells.tally
    longest = np.zeros(len(cells.columns), np.int64)
    np.maximum.at(longest, column, lengths[text])
    widths = np.maximum(-(-longest // copies), 1)
    if copies == 2 and (widths == 3).any():
        # Among alleles of three digits, 1002 is 001/002 that lost its zeros.
        widths[(widths == 2) & (cells.share(cells.matching(r"[1-9]0\d\d|0+")) == 1)] = 3
    limits = widths * (copies - 1)
    is_short = (lengths[text] > 0) & (lengths[text] <= limits[column])
    if not is_short.any():
        return widths
    short = (lengths > 0)[cells.index] & (lengths.astype(np.int8)[cells.index] <= limits)
    # A few are half-typed calls that lost their zeros.
    many = np.bincount(column, count * is_short, len(widths)) > np.maximum(1, cells.n_filled / 4)
    if many.any():
        raise cells.error(
            short & many,
            f"is too short for {copies} alleles like the others in its column. Write every "
            "allele, with zeros for a missing one, or check `ploidy=` and `loci=`.",
        )
    warn(
        f"{cells.error(short, f'is too short for {copies} alleles.')} Such cells "
        f"({short.sum():,}) were read as partly typed calls that lost their zeros on the left. "
        "If they are homozygotes, write every allele."
    )
    return widths


def _zero_is_missing(index: Ints, meanings: list[Call], labels: set[str]) -> bool:
    """Among small numbers, guess from whether 0 occurs in heterozygotes, and say so."""
    if labels <= {"0", "1"}:
        return False
    uses = calls.uses(index, len(meanings))
    with_zero = uses[["0" in call for call in meanings]].sum()
    beside_another = uses[["0" in call and len(set(call) - {None}) > 1 for call in meanings]].sum()
    if beside_another > with_zero / 5 or with_zero > index.size / 2:
        warn("0 was read as an allele. Give `missing=NA` if it is one, or else `missing=0`.")
        return False
    warn("0 was read as missing. Give `missing=0` if it is, or `missing=NA` if it is an allele.")
    return True


def guess_single_coding(cells: Cells, ploidy: int | None) -> str:
    """Tell bands, dosages and alleles apart, where each locus has one column."""
    if cells.binary_copies:
        return "alleles"
    values = cells.values()
    if values == {"1", "2", "3"} and ploidy is None:
        warn(
            "The loci hold 1, 2 and 3, and were read as haploid alleles; `ploidy=1` confirms that. "
            "If they stand for the three genotypes of a SNP, subtract 1 to make them dosages."
        )
    if values - {"9"} == {"1", "2"} and ploidy is None:
        warn(
            "The loci hold only 1 and 2, and were read as haploid alleles; `ploidy=1` confirms "
            "that. Give `coding=dosage` if they are dosages, or `coding=dominant` for bands."
        )
    if "0" not in values or not values <= set("0123456789"):
        return "alleles"
    if ploidy is not None:
        return "alleles" if ploidy == 1 else "dosage"
    if values <= {"0", "1"}:
        _check_minus_one(cells)
        warn(
            "The loci hold only 0 and 1, and were read as bands (or haploid SNPs, which give the "
            "same results). Declare `coding=dominant`, or `coding=dosage` if they are dosages."
        )
        return "dominant"
    if values == {"0", "1", "9"}:
        raise InputError(
            "The loci hold 0, 1 and 9, but no 2. Give `missing=9` with `coding=dominant` for bands "
            "or haploid SNPs, or `coding=dosage` for diploids."
        )
    if values <= {"0", "1", "2", "9"}:
        warn(
            "The loci hold 0, 1 and 2, and were read as dosages of diploids. Declare "
            "`coding=dosage`, with `ploidy=` for polyploids, or `coding=dominant` for bands "
            "coded 1 and 2."
        )
        return "dosage"
    raise InputError(
        f"The loci hold the numbers 0 to {max(values)}, which could be dosages or alleles. Give "
        "`coding=dosage` with `ploidy=`, or `coding=alleles` for haploids."
    )


def _check_minus_one(cells: Cells) -> None:
    """Beside 0 and 1, -1 is a missing band, or else a homozygote among dosages centred on 0."""
    marked = np.array([text.removesuffix(".0") == "-1" for text in cells.texts], bool)
    share = cells.count(marked).sum() / cells.index.size
    remedy = (
        "Give `coding=dominant` if -1 is a missing band. If the cells are dosages written as -1, 0 "
        "and 1, add 1 to each."
    )
    if share > 0.2:
        raise InputError(f"The loci hold 0 and 1, and {share:.0%} of their cells hold -1. {remedy}")
    if share:
        warn(f"-1 was read as missing. {remedy}")
