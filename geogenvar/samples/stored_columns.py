"""Genotypes that a stored layer holds as text, some of which may have been typed in a GIS."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.errors import InputError, warn
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.calls import Call
from geogenvar.readers.tables.cells import Look, look_of

_SIZE = re.compile(r"\d+(\.\d+)?", re.ASCII)


def from_text(
    table: pd.DataFrame, alleles: Sequence[Sequence[str]] | None, dominant: bool, missing: Any
) -> Genotypes:
    """Read a column for each locus. The index holds the feature IDs.

    A cell of the `alleles` that were written means what it says, whatever they are called. Any
    other follows the rules of a table, in which NA is no allele and 114-132 is two.
    """
    cells, texts = calls.distinct_cells(table)
    meanings: list[Call] = [
        tuple(None if a in (".", "") else a for a in text.split("/")) for text in texts
    ]
    written = _likely_alleles(cells, meanings) if alleles is None else list(map(set, alleles))
    codes = calls.missing_labels(missing)
    if not any("0" in labels for labels in written):
        codes.add("0")
    if dominant:
        written, codes = [{"0", "1"} for _ in written], codes - {"0", "1"}
    changed, lone = [], []
    for locus, known in enumerate(written):
        column = cells[:, locus]
        present = np.unique(column).tolist()
        several = any(len(meanings[cell]) > 1 for cell in present)
        for cell in present:
            if known.issuperset(filter(None, meanings[cell])):
                continue
            rows = np.flatnonzero(column == cell)
            place = (
                f"{texts[cell][:40]!r} in {table.columns[locus]!r}, feature {table.index[rows[0]]}"
            )
            call = _typed(texts[cell], known, codes, dominant, several, place)
            if call != meanings[cell]:
                shown = "/".join(a or "." for a in call) if any(call) else "missing"
                changed += [f"{place}, as {shown}"] * len(rows)
            if several and len(call) == 1 and any(call):
                lone.append(place)
            column[rows] = len(meanings)
            meanings.append(call)
    if changed:
        warn(
            f"{len(changed):,} calls were edited since the layer was written, and were read as in "
            f"any table (first: {changed[0]})."
        )
    if lone:
        warn(f"{lone[0]} counts as one gene copy. If it is a homozygote, write the allele twice.")
    used, cells = np.unique(cells, return_inverse=True)
    loci = list(table.columns)
    return calls.from_cells(cells.reshape(table.shape), [meanings[k] for k in used], loci, dominant)


def _typed(
    text: str, known: Collection[str], missing: set[str], dominant: bool, several: bool, place: str
) -> Call:
    """The meaning of a cell that we did not write."""
    call = calls.split_call(text, missing, any(a != a.upper() for a in known))
    new = [allele for allele in call if allele is not None and allele not in known]
    sizes = bool(known) and all(map(_SIZE.fullmatch, known))
    plain = all(look_of(allele, set()) != Look.OTHER for allele in known)
    if look_of(text, missing) == Look.DATE and new:
        problem = "is a date"
    elif dominant and (new or len(call) > 1):
        problem = "is no band, 0 or 1"
    elif sizes and not all(map(_SIZE.fullmatch, new)):
        problem = "stands among numbered alleles"
    elif several and len(call) == 1 and new and len(new[0]) >= 2 * max(map(len, known), default=99):
        problem = "looks like alleles without a slash between them"
    elif plain and known and any(look_of(allele, set()) == Look.OTHER for allele in new):
        problem = "is not a genotype"
    else:
        return call
    raise InputError(
        f"{place} {problem}. Correct it or, if it marks a missing call, name it with `missing=`."
    )


def _likely_alleles(cells: Any, meanings: Sequence[Call]) -> list[set[str]]:
    """The alleles that each locus was written with, which format version 1 does not record."""
    labels = {allele for call in meanings for allele in call if allele}
    plain = {a for a in labels if calls.split_call(a, (), keep_case=True) == (a,)}
    numbers = set(filter(_SIZE.fullmatch, plain))
    if len(numbers) > 1 and not numbers & {"1", "2", "3"}:  # Among sizes, 0 is no allele.
        plain.discard("0")
    numeric = np.array([any(call) and numbers.issuperset(filter(None, call)) for call in meanings])
    filled = np.array([any(call) for call in meanings])
    found = []
    for column in cells.T:
        own = {allele for cell in np.unique(column) for allele in meanings[cell] if allele} & plain
        found.append(own & numbers if numeric[column].sum() > 0.8 * filled[column].sum() else own)
    return found
