"""One run of `analyze`: what its steps are given, and what they add."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geogenvar.analysis.results import RasterResult, Result, result_title
from geogenvar.base.arrays import Ints
from geogenvar.base.errors import GeogenvarError, warn
from geogenvar.landscape.cost import CostDistances
from geogenvar.landscape.habitat_distances import distances_in
from geogenvar.samples.samples import Samples
from geogenvar.sampling.design import Sampling
from geogenvar.space.barriers import BarriersLike
from geogenvar.space.polygons import PolygonsLike, as_polygons
from geogenvar.space.rasters import RasterLike

Drawing: TypeAlias = Callable[[Any], Any]
_MOST_FOR_WAYS, _MOST_PAIRED = 5000, 10_000


class Entry(NamedTuple):
    """A result, and how it is presented."""

    result: Result
    title: str
    method: str  # Its sentence in the methods paragraph.
    cites: tuple[str, ...]
    drawings: dict[str, Drawing]  # Each draws on axes. By the name of its file, without a suffix.
    files: tuple[str, ...]  # The files that the result itself writes.
    warnings: tuple[str, ...]  # Those that were given while it was computed.


@dataclass
class Job:
    """The samples and options of a run, and what has been computed so far."""

    sampling: Sampling
    classes: dict[str, Any]  # Keywords for any analysis by distance class.
    permutations: int
    seed: int
    within: PolygonsLike | None
    distance: float | None
    resolution: float | None
    test: bool
    replicates: int
    rasters: dict[str, RasterLike]
    categorical: list[str]
    barriers: BarriersLike | None = None
    variables: dict[str, str] = field(default_factory=dict)  # Columns, each by its own name.
    stops_early: bool = False  # Whether a test over every pair may use fewer permutations.
    entries: dict[str, Entry] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # Of the whole run, as they are given.
    _placed: int = 0  # The warnings before this one have their result, or belong to none.
    _outer: list[str] = field(default_factory=list)
    _cited: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self._placed = len(self.warnings)

    @cached_property
    def samples(self) -> Samples:
        """The samples for every analysis, which then needs no option of the sampling design."""
        return self.sampling.bound()

    @cached_property
    def paired(self) -> Samples:
        """The samples for the curves, which take every pair."""
        return self.at_most(_MOST_PAIRED, "Each variogram and correlogram")[1]

    @cached_property
    def distances(self) -> CostDistances | None:
        """The ways within the habitat, for the analyses by distance class."""
        if self.sampling.habitat is None:
            return None
        if len(self.samples) > _MOST_FOR_WAYS:
            warn(
                f"Over {_MOST_FOR_WAYS:,} individuals are too many for a matrix of the ways within "
                "the habitat, so the variogram and the correlograms use straight lines."
            )
            return None
        return distances_in(self.sampling.habitat, self.samples)

    @cached_property
    def area(self) -> PolygonsLike | None:
        """What a map covers, if not just the samples' surroundings."""
        habitat = self.sampling.habitat
        if habitat is None:
            return self.within
        within = None if self.within is None else as_polygons(self.within, self.samples.crs)
        return habitat.part_of(within)

    @property
    def results(self) -> dict[str, Any]:
        """Each result so far, by its name."""
        return {name: entry.result for name, entry in self.entries.items()}

    def add(
        self,
        name: str,
        result: Result,
        *,
        title: str | None = None,
        method: str = "",
        files: Sequence[str] = (),
        **more: Drawing,
    ) -> None:
        """Keep a result under `name`, to be written as a raster or a table, and as any `files`.

        Each of `more` is another figure, by the name that its file takes after the result's.
        """
        own = f"{name}.tif" if isinstance(result, RasterResult) else f"{name}.csv"
        drawings = {name: result.plot} | {f"{name}_{key}": draw for key, draw in more.items()}
        title, warnings = title or result_title(result), tuple(self._waiting())
        cites, self._cited = self._cited, ()
        self.entries[name] = Entry(result, title, method, cites, drawings, (own, *files), warnings)

    def cite(self, *works: str) -> str:
        """Cite some of the `REFERENCES` in the method of the next result, and give their names."""
        self._cited += works
        return "; ".join(works)

    def at_most(self, size: int, what: str) -> tuple[Ints, Samples]:
        """All rows, or this many drawn at random, and their samples."""
        if len(self.samples) <= size:
            return np.arange(len(self.samples)), self.samples
        rows = np.sort(np.random.default_rng(self.seed).choice(len(self.samples), size, False))
        warn(f"{what} is slow on many individuals, so it rests on {size:,} drawn at random.")
        return rows, self.sampling.among(rows).bound()

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """Go on, with a warning, if the data do not allow what the block computes."""
        outer = self._waiting()  # They are for the next result of the block around this one.
        try:
            yield
        except GeogenvarError as error:
            warn(f"{what} was left out. {error}")
        self._placed, self._outer, self._cited = len(self.warnings), outer, ()

    def _waiting(self) -> list[str]:
        """Take the warnings that have no result yet."""
        waiting = self._outer + self.warnings[self._placed :]
        self._placed, self._outer = len(self.warnings), []
        return waiting
