"""Columns of plain numbers that are no loci: counters, ranks, scores and allele frequencies."""

from collections import Counter

import numpy as np

from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.errors import InputError, format_names
from geogenvar.readers.tables.cells import Cells, Look
from geogenvar.readers.tables.copies import series_stem

_PROPORTION = r"0?[.,]\d+|[01]([.,]0*)?|\d([.,]\d+)?e-\d+"


def stray_numbers(cells: Cells, chosen: Flags, numbered: Flags) -> Flags:
    """Those of the chosen columns that count the rows, or are unlike the others.

    A column that is named in a series with others, as snp7 is, is never one.
    """
    columns, stray = np.flatnonzero(chosen), np.zeros(len(chosen), bool)
    stems = {k: series_stem(cells.names[k]) for k in columns.tolist()}
    series = Counter(stem for k, stem in stems.items() if numbered[k])
    suspects = [k for k, stem in stems.items() if not numbered[k] or series[stem] < 2]
    if not suspects:
        return stray
    whole, numbers = _whole_numbers(cells)
    column, text, _ = cells.tally
    largest = np.zeros(len(chosen))
    np.maximum.at(largest, column, numbers[text])
    usual = float(np.sort(largest[chosen])[len(columns) // 2])
    # Two alleles that were run together have four digits or more, and fragments over 50 bases.
    unlike = largest < (1000 if usual >= 10_000 else 50 if usual >= 100 else 0)
    unlike &= (largest > 0) & (cells.count(cells.matching(r"0\d*[1-9]\d*")) == 0)  # Not 0102.
    binary = (cells.share(cells.matching("[01]{1,2}")) >= 0.8) & chosen
    if binary.sum() > 0.7 * len(columns) and cells.count(cells.matching("11"))[binary].any():
        unlike = cells.share(cells.matching("[01]{1,2}")) < 0.5  # Among 00, 01 and 11.
    run = np.cumsum(~chosen & (cells.n_filled > 0))
    sizes = np.bincount(run, chosen)
    run_together = (largest >= 10_000) & (usual >= 10_000)
    apart = (2 * sizes[run] <= sizes.max()) & ~numbered & ~run_together
    for k in suspects:
        own = cells.index[:, k]
        if len(values := numbers[own[whole[own]]]):
            stray[k] = unlike[k] or apart[k] or _counts_rows(values, bool(run_together[k]))
    return stray


def counters(cells: Cells, among: Flags) -> Flags:
    """Those of some columns that count or rank the rows."""
    found = np.zeros(len(among), bool)
    if among.any():
        whole, numbers = _whole_numbers(cells)
        found[among] = [_counts_rows(numbers[k[whole[k]]], False) for k in cells.index[:, among].T]
    return found


def _whole_numbers(cells: Cells) -> tuple[Flags, Floats]:
    whole = cells.having(Look.WHOLE)
    return whole, np.array([float(t) if w else 0 for t, w in zip(cells.texts, whole, strict=True)])


def _counts_rows(values: Floats, like_loci: bool) -> bool:
    """Whether numbers are a counter, which may have gaps, or ranks, which may have ties."""
    if (distinct := len(np.unique(values))) < 8:
        return False
    steps = np.diff(values)
    in_order = bool((steps >= 0).all() or (steps <= 0).all())
    dense = bool(np.ptp(values) < 1.25 * distinct)
    if distinct == len(values):
        return dense or (in_order and not like_loci)
    return in_order and dense


def refuse_frequencies(cells: Cells, free: Flags, chosen: Flags) -> None:
    """Send a table of allele frequencies to the command that reads it."""
    proportions = free & (cells.share(cells.matching(_PROPORTION)) == 1)
    fractional = proportions & (cells.share(cells.matching(r"[01]([.,]0*)?")) < 1)
    # Fixed alleles look like bands, and one more column may give the size of each sample.
    if fractional.sum() > max(1, chosen.sum()) and (chosen & ~proportions).sum() <= 1:
        raise InputError(
            f"The columns {format_names(np.array(cells.names, object)[fractional])} hold numbers "
            "from 0 to 1, so they look like allele frequencies, not genotypes. The command "
            "local-diff-frequencies reads such a table (local_diff_from_frequencies in Python). "
            "If the table does hold genotypes, name their columns with `loci=`."
        )
