"""Remove individuals and loci by name, attribute, missingness or allele frequency."""

import copy
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats, ratio
from geogenvar.base.choices import Strays, words
from geogenvar.base.errors import InputError, check_choice, check_finite, format_names, warn
from geogenvar.genotypes.genotypes import UNTYPED, Genotypes
from geogenvar.readers.tables.calls import cell_text
from geogenvar.samples.individuals import (
    Individuals,
    Kept,
    column_of,
    coordinates_of,
    doubts_of,
    genotypes_of,
    remove_marked,
    with_doubts,
)
from geogenvar.samples.pruning import linked_loci
from geogenvar.samples.strays import is_far

_CONDITION = re.compile(r"(.+?)(!=|<=|>=|==|=|<|>)(.*)", re.DOTALL)
_ORDERS: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def filtered(
    samples: Kept,
    keep: Sequence[Any] | None,
    where: str | Sequence[str] | Mapping[str, Any] | None,
    max_missing_individual: float | None,
    max_missing_locus: float | None,
    min_maf: float | None,
    max_r2: float | None = None,
) -> Kept:
    """Apply the filters of `Samples.filter`, each to what the ones before it left."""
    if keep is not None:
        samples = remove_marked(
            samples, "individuals", ~_listed(samples, keep), "not listed in `keep=`"
        )
    for column, sign, values in _conditions(where):
        meets = _meets(column_of(samples.frame, column, "where"), sign, values)
        reason = f"that do not meet {column} {sign} {' or '.join(values)}"
        samples = remove_marked(samples, "individuals", ~meets, reason)
    if max_missing_individual is not None:
        limit = _share("max_missing_individual", max_missing_individual)
        beyond = missing_shares(genotypes_of(samples))[0] > limit
        samples = remove_marked(
            samples, "individuals", beyond, f"missing over {limit:g} of their calls"
        )
    if max_missing_locus is not None:
        limit = _share("max_missing_locus", max_missing_locus)
        beyond = missing_shares(genotypes_of(samples))[1] > limit
        samples = remove_marked(samples, "loci", beyond, f"missing over {limit:g} of their calls")
    if min_maf is not None:
        limit = _share("min_maf", min_maf)
        rare = _minor_frequencies(genotypes_of(samples)) < limit
        samples = remove_marked(
            samples, "loci", rare, f"with a minor allele frequency below {limit:g}"
        )
    if max_r2 is not None:
        limit = _share("max_r2", max_r2)
        linked = linked_loci(genotypes_of(samples), limit)
        samples = remove_marked(samples, "loci", linked, f"with r² over {limit:g} with one kept")
    return samples


def without_strays(samples: Kept, strays: Strays | None) -> Kept:
    """Settle the doubts about stray positions: leave those rows out, or vouch for them."""
    if strays is None:
        return samples
    check_choice("strays", strays, words(Strays))
    doubts = doubts_of(samples)
    if strays == "drop":
        stray = np.isin(samples.ids, [name for d in doubts if d.about == "stray" for name in d.ids])
        if stray.sum() > sum(len(d.ids) for d in doubts if d.about == "stray"):  # IDs repeat.
            stray &= is_far(coordinates_of(samples), samples.crs)
        samples = remove_marked(samples, "individuals", stray, "with a stray position")
        return with_doubts(samples, (d for d in doubts if d.about != "stray"))
    kept = (d._replace(about="rows") if d.about == "stray" else d for d in doubts)
    return with_doubts(copy.copy(samples), kept)


def missing_shares(genotypes: Genotypes) -> tuple[Floats, Floats]:
    """The share of calls with no typed copy, for each individual and for each locus."""
    by_individual, by_locus = np.zeros(len(genotypes)), np.zeros(genotypes.n_loci)
    step = max(1, 2**22 // len(genotypes))
    for start in range(0, genotypes.n_loci, step):
        untyped = genotypes.block(slice(start, start + step)) == UNTYPED
        by_individual += untyped.sum(axis=0)
        by_locus[start : start + step] = untyped.sum(axis=1)
    return by_individual / genotypes.n_loci, by_locus / len(genotypes)


def _minor_frequencies(genotypes: Genotypes) -> Floats:
    """The share of typed copies that are not the commonest allele; 0 where none is typed."""
    tally, commonest = genotypes.tally(), np.zeros(genotypes.n_loci)
    np.maximum.at(commonest, genotypes.allele_locus, tally.counts)
    return np.nan_to_num(ratio(tally.copies - commonest, tally.copies))


def _share(option: str, value: float) -> float:
    if not 0 <= check_finite(option, value) <= 1:
        raise InputError(f"`{option}=` is a share from 0 to 1, not {value!r}. 20% is 0.2.")
    return float(value)


def _listed(samples: Individuals, keep: Sequence[Any]) -> Flags:
    names = dict.fromkeys(map(str, [keep] if isinstance(keep, str) else keep))
    ids = samples.ids
    known = set(ids)
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"`keep=` lists {format_names(unknown)}, but no individual has such an ID. "
            f"The IDs are {format_names(ids)}."
        )
    return np.array([name in names for name in ids])


def _conditions(where: Any) -> list[tuple[str, str, list[str]]]:
    if where is None:
        return []
    if isinstance(where, Mapping):
        return [
            (name, "=", [cell_text(v) for v in (value if np.ndim(value) else [value])])
            for name, value in where.items()
        ]
    conditions = []
    for text in [where] if isinstance(where, str) else where:
        if not (match := _CONDITION.fullmatch(str(text))):
            raise InputError(
                f"`where=` cannot be {text!r}. Write it as site=A,B or stage!=seed or age>=3."
            )
        values = [value.strip() for value in match[3].split(",")]
        conditions.append((match[1].strip(), match[2].replace("==", "="), values))
    return conditions


def _meets(column: pd.Series, sign: str, values: list[str]) -> Flags:
    """Compare a column with values. An empty cell equals only an empty value."""
    numbers = pd.to_numeric(pd.Series(values), errors="coerce").to_numpy(float)
    numeric = pd.api.types.is_numeric_dtype(column)
    if sign in _ORDERS:
        if not numeric or len(numbers) != 1 or np.isnan(numbers[0]):
            raise InputError(
                f"`where=` can use {sign} only between a column of numbers and one number, "
                f"unlike {column.name!r} and {','.join(values)!r}."
            )
        return _ORDERS[sign](column.to_numpy(float, na_value=np.nan), numbers[0])
    texts = column.astype(object).map(cell_text).to_numpy(object)
    cells = column.to_numpy(float, na_value=np.nan) if numeric else np.full(len(column), np.nan)
    equal = np.isin(texts, values) | np.isin(cells, numbers)
    known = np.isin(values, texts[equal].tolist()) | np.isin(numbers, cells)
    if not known.all():
        warn(f"No individual has {format_names(np.array(values)[~known])} as its {column.name!r}.")
    return equal if sign == "=" else ~equal
