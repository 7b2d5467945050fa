"""What every reader is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import Doubt, InputError
from geogenvar.genotypes.genotypes import Genotypes

ID, POPULATION = "id", "population"


@dataclass(frozen=True)
class Options:
    """The options of `read` that say how to understand a file."""

    encoding: str | None = None
    delimiter: str | None = None
    header: int | None = None
    layer: str | None = None
    loci: Sequence[str] | None = None
    coding: str | None = None
    ploidy: int | None = None
    missing: Any = None
    leading_columns: int | None = None
    id_column: str | None = None
    xy: Sequence[str] | None = None
    join: str | None = None
    mask_calls: Sequence[str] | None = None


@dataclass
class Parsed:
    """Individuals as a file gives them, before they have points."""

    table: pd.DataFrame  # IDs, attributes, and any coordinates or geometry.
    genotypes: Genotypes
    notes: list[str] = field(default_factory=list)
    id_column: str | None = None
    sites: Ints | None = None  # Each individual's population, by its place in the file, from 0.
    features: Ints | None = None  # Feature IDs, in a vector layer.
    planar: bool = False  # The file declares a local plane.
    typed: bool = False  # The attributes have the types that they are meant to have.
    selected: bool = False  # The `loci` option has been applied.
    doubts: Sequence[Doubt] = ()  # Those that were stored with the samples.


def text_table(columns: dict[str, Any], lines: Any = None) -> pd.DataFrame:
    """A table of text, indexed by the lines that its rows came from."""
    index = None if lines is None else pd.Index(lines, name="line")
    return pd.DataFrame({k: list(v) for k, v in columns.items()}, index=index, dtype=object)


def is_count(text: str) -> bool:
    """Whether a cell is a whole number that a header could declare."""
    return text.isascii() and text.isdecimal() and len(text) < 19


def check_count(what: str, declared: int, found: int) -> None:
    """Refuse a body that disagrees with its header."""
    if declared != found:
        cause = "The file may be cut short; if not, correct" if found < declared else "Correct"
        raise InputError(
            f"The header declares {declared:,} {what}, but the file holds {found:,}. "
            f"{cause} the header."
        )


def named_rows(names: Sequence[str] | None, genotypes: Genotypes) -> Parsed:
    """Individuals of which a file gives the IDs at most."""
    if names is None:
        return Parsed(pd.DataFrame(index=pd.RangeIndex(len(genotypes))), genotypes)
    return Parsed(text_table({ID: names}), genotypes, id_column=ID)


def numbered_loci(count: int) -> list[str]:
    """Names for loci that have none."""
    return [f"locus{k}" for k in range(1, count + 1)]
