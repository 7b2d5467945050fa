"""Genotypes that have no position, from a file or a table."""

from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any, TypeAlias

import pandas as pd

from geogenvar.base.errors import InputError
from geogenvar.genetics.matching import Matched
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.readers.dispatch import existing_file, name_individuals, named_loci
from geogenvar.readers.formats import open_file
from geogenvar.readers.parsed import Options, Parsed
from geogenvar.readers.tables.columns import find_genotypes
from geogenvar.readers.text import naming
from geogenvar.samples.individuals import genotypes_of, sources_of, unlocated_of
from geogenvar.samples.samples import Samples
from geogenvar.writers.atomic import PathLike

UnknownsLike: TypeAlias = PathLike | pd.DataFrame | Samples


class _Nowhere:
    """With no coordinates, none speaks for or against a reading."""

    def names(self) -> Collection[str]:
        return ()

    def fit(self, parsed: Parsed, sheet: object) -> bool:
        return True


def read_unknowns(unknown: UnknownsLike, samples: Samples) -> Matched:
    """In the samples' terms. The samples' own file stands for its rows without coordinates."""
    known, files = genotypes_of(samples), list[Path]()
    if isinstance(unknown, Samples):
        return Matched.of(unknown.ids, genotypes_of(unknown), known, sources_of(unknown))
    if isinstance(unknown, pd.DataFrame):
        parsed = _like(known, lambda **options: _of_table(unknown, known, **options))
    elif isinstance(unknown, str | PurePath):
        path = existing_file(unknown)
        if path in sources_of(samples) and (left := unlocated_of(samples)):
            return Matched.of(*left, known)

        def parse(**options: Any) -> Parsed:
            opened = open_file(path, None, Options(**options), _Nowhere())
            files[:] = opened.files
            return opened.parsed

        with naming(path):
            parsed = _like(known, parse)
    else:
        raise InputError(
            f"`unknown=` cannot be a {type(unknown).__name__}. Give a file, or a DataFrame with a "
            "row for each genotype."
        )
    name_individuals(parsed, None)
    ids = parsed.table.index if parsed.id_column is None else parsed.table[parsed.id_column]
    return Matched.of(list(map(str, ids)), named_loci(parsed, None), known, tuple(files))


def _of_table(table: pd.DataFrame, known: Genotypes, **options: Any) -> Parsed:
    if table.empty:
        raise InputError("There are no unknowns. Give a table with a row for each.")
    table = pd.DataFrame(table.loc[:, table.dtypes != "geometry"])
    options["loci"] = table.columns.intersection(known.loci).tolist() or None
    found = find_genotypes(table, **options)
    return Parsed(table.drop(columns=found.columns), found.genotypes)


def _like(known: Genotypes, parse: Callable[..., Parsed]) -> Parsed:
    """A row or two say little of their coding, so where the guess is off the samples decide."""
    ploidy = known.patterns.shape[1]
    coding: dict[str, Any] = {"coding": "dominant"} if known.dominant else {}
    if not coding and set(known.alleles) == {("0", "1")}:
        coding = {"coding": "dosage", "ploidy": ploidy}

    def merit(parsed: Parsed) -> tuple[bool, int]:
        found = parsed.genotypes
        alike = (found.dominant, found.patterns.shape[1]) == (known.dominant, ploidy)
        return alike, len(set(found.loci) & set(known.loci))

    readings, fault = [], None
    try:
        readings.append(parse())
    except InputError as error:
        fault = error
    for options in ({"loci": list(known.loci)} | coding, coding):
        if options and not any(merit(it) == (True, known.n_loci) for it in readings):
            with suppress(InputError):
                readings.append(parse(**options))
    if fault is not None and not readings:
        raise fault
    return max(readings, key=merit)
