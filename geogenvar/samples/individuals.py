"""What `Samples` hold, and how the rest of the package reaches inside them."""

import copy
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pyproj import CRS

from geogenvar.base.arrays import Flags, Floats, frozen
from geogenvar.base.errors import Doubt, InputError, format_names
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.readers.tables.headers import id_header
from geogenvar.samples.positions import point_coordinates
from geogenvar.space.plane import Plane, parse_crs, to_plane

Kept = TypeVar("Kept", bound="Individuals")


class Individuals:
    """Genotypes, positions and attributes, kept aligned. `Samples` adds the public methods."""

    def __init__(
        self,
        frame: gpd.GeoDataFrame,
        genotypes: Genotypes,
        *,
        id_column: str | None = None,
        projection: Any = None,
        sources: Sequence[Path] = (),
        notes: Sequence[str] = (),
        format: str = "GeoDataFrame",
        unlocated: tuple[list[str], Genotypes] | None = None,
    ) -> None:
        if len(frame) != len(genotypes):
            raise InputError(
                f"There are {len(genotypes):,} genotyped individuals and {len(frame):,} positions. "
                "Give one position for each."
            )
        if not len(frame):
            raise InputError("There are no individuals. Give a table with a row for each.")
        if not genotypes.n_loci:
            raise InputError("There are no loci. Give at least one.")
        self._frame = frame
        self._id_column = id_column or find_id_column(frame)
        self._xy = frozen(point_coordinates(frame, self.ids))
        self._projection = parse_crs(projection, "projection")
        self._plane: Plane | None = None
        self._genotypes = genotypes
        self._sources = tuple(sources)
        self._notes = tuple(notes)
        self._format = format
        self._unlocated = unlocated
        self._doubts: tuple[Doubt, ...] = ()
        self._removed: tuple[tuple[str, Sequence[str], str], ...] = ()

    def __len__(self) -> int:
        return len(self._frame)

    def __getitem__(self, rows: slice | ArrayLike) -> Self:
        """Select individuals by a boolean mask, by positions or by a slice."""
        try:
            chosen = np.arange(len(self))[rows if isinstance(rows, slice) else np.asarray(rows)]
        except IndexError as error:
            raise InputError(
                f"Cannot select these rows of {len(self):,} individuals: {error}. "
                "Give a True or False for each, or their positions."
            ) from error
        chosen = np.atleast_1d(chosen)
        if not len(chosen):
            raise InputError("The selection holds no individual. Widen it.")
        part = copy.copy(self)
        part._frame, part._genotypes = self._frame.iloc[chosen], self._genotypes.take(chosen)
        part._xy, part._plane = frozen(self._xy[chosen]), None
        return part

    __iter__ = None  # Indexing gives Samples, so there is nothing to iterate over.

    @property
    def n_loci(self) -> int:
        """The number of loci."""
        return self._genotypes.n_loci

    @property
    def loci(self) -> tuple[str, ...]:
        """The names of the loci."""
        return self._genotypes.loci

    @property
    def frame(self) -> gpd.GeoDataFrame:
        """A copy of the positions and attributes, in the CRS that they came in."""
        return self._frame.copy()

    @property
    def ids(self) -> list[str]:
        """A name for each individual: its ID column, or else the frame's index."""
        names = self._frame.index if self._id_column is None else self._frame[self._id_column]
        return [str(name) for name in names]

    @property
    def crs(self) -> CRS | None:
        """The CRS that the positions came in; None for a local plane."""
        return self._frame.crs

    @property
    def notes(self) -> tuple[str, ...]:
        """How the input was understood, and what has been removed from it since."""
        return self._notes


# These are functions, which keeps them out of the public interface.


def genotypes_of(samples: Individuals) -> Genotypes:
    """The calls."""
    return samples._genotypes


def coordinates_of(samples: Individuals) -> Floats:
    """The positions in the CRS that they came in."""
    return samples._xy


def plane_of(samples: Individuals) -> Plane:
    """The positions on a plane, chosen on first use."""
    if samples._plane is None:
        samples._plane = to_plane(samples._xy, samples.crs, samples._projection)
    return samples._plane


def sources_of(samples: Individuals) -> tuple[Path, ...]:
    """The files that were read, which must never be overwritten."""
    return samples._sources


def unlocated_of(samples: Individuals) -> tuple[list[str], Genotypes] | None:
    """The IDs and calls of any rows that reading left out for want of coordinates."""
    return samples._unlocated


def notes_of(samples: Individuals) -> tuple[str, ...]:
    """How the input was understood, and what has been done to it since."""
    return samples._notes


def doubts_of(samples: Individuals) -> tuple[Doubt, ...]:
    """What reading warned of, unless it concerns only individuals that were removed since."""
    return tuple(d for d in samples._doubts if not d.ids or not set(d.ids).isdisjoint(samples.ids))


def with_doubts(samples: Kept, doubts: Iterable[Doubt]) -> Kept:
    """The samples that were just read, holding the doubts that this raised."""
    samples._doubts = tuple(doubts)
    return samples


def format_of(samples: Individuals) -> str:
    """The format that the genotypes came in."""
    return samples._format


def remove_marked(samples: Kept, kind: str, removed: Flags, reason: str) -> Kept:
    """Remove the marked "individuals" or "loci", and keep a record of it."""
    if removed.all():
        raise InputError(f"Removing the {kind} {reason} would leave none. Loosen that filter.")
    names = np.array(samples.loci if kind == "loci" else samples.ids, object)[removed]
    if kind == "loci":
        part = copy.copy(samples)
        part._genotypes = samples._genotypes.take(loci=np.flatnonzero(~removed))
    else:
        part = samples[~removed]
    who = f": {format_names(names)}" if len(names) else ""
    part._notes += (f"Removed {len(names):,} of {len(removed):,} {kind} {reason}{who}.",)
    part._removed += (("locus" if kind == "loci" else "individual", names.tolist(), reason),)
    return part


def id_column_of(samples: Individuals) -> str | None:
    """The column that names individuals."""
    return samples._id_column


def find_id_column(table: pd.DataFrame) -> str | None:
    """The column whose header says that it names individuals."""
    return id_header(table.columns)


def column_of(table: pd.DataFrame, name: str, option: str) -> pd.Series:
    """The attribute that an option names."""
    attributes = [column for column in table.columns if table[column].dtype.name != "geometry"]
    if not isinstance(name, Hashable) or name not in attributes:
        choice = (
            f"Choose from {format_names(attributes, 12)}."
            if attributes
            else "There are no columns."
        )
        raise InputError(f"`{option}=` names {name!r}, which is not a column. {choice}")
    return table[name]
