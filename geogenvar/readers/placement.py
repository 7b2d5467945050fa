"""Give individuals their points: from their own table, or by way of a file of coordinates."""

from collections.abc import Collection
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import geopandas as gpd

from geogenvar.base.errors import GeogenvarError, InputError
from geogenvar.readers.archives import unpacked
from geogenvar.readers.coordinates import Placing, coordinate_columns, with_points
from geogenvar.readers.delimited import Sheet
from geogenvar.readers.join import joined, key_texts, places_table, read_places
from geogenvar.readers.parsed import Parsed
from geogenvar.readers.popmap import read_popmap, with_populations
from geogenvar.readers.tables.headers import id_header
from geogenvar.readers.text import naming


@dataclass(frozen=True)
class Placement:
    """The options of `read` that say where the individuals are."""

    coords: Path | None
    layer: str | None
    popmap: Path | None
    placing: Placing
    join: str | None
    skip: bool
    encoding: str | None

    @cached_property
    def _places(self) -> tuple[gpd.GeoDataFrame, bool, list[str]]:
        assert self.coords is not None
        with naming(self.coords):
            table, delimiter = read_places(self.coords, self.layer, self.encoding)
            return with_points(table, replace(self.placing, delimiter=delimiter))

    @cached_property
    def _populations(self) -> list[tuple[str, str]]:
        assert self.popmap is not None
        with naming(self.popmap), unpacked(self.popmap) as content:
            return read_popmap(content.path, self.encoding)

    def names(self) -> Collection[str]:
        """Every name in the file of coordinates and in the population map."""
        names: set[str] = set()
        with suppress(InputError):  # It is raised again when the individuals are placed.
            if self.popmap is not None:
                names.update(name for name, _ in self._populations)
            if self.coords is not None:
                table = self._places[0]
                for column in table.columns.drop(table.active_geometry_name):
                    names.update(key_texts(table[column]))
        return names - {""}

    def fit(self, parsed: Parsed, sheet: Sheet | None) -> bool:
        """Whether these individuals can be placed."""
        id_column = parsed.id_column or id_header(parsed.table.columns)
        try:
            self.place(replace(parsed, notes=[], id_column=id_column), sheet, None)
        except GeogenvarError:
            return False
        return True

    def place(self, parsed: Parsed, sheet: Sheet | None, delimiter: str | None) -> gpd.GeoDataFrame:
        """The individuals with their points. `parsed` is told what was learnt on the way."""
        placing = replace(self.placing, delimiter=delimiter)
        if self.popmap is not None:
            with naming(self.popmap):
                with_populations(parsed, self._populations, self.skip)
            parsed.notes.append(f"Populations are those of {self.popmap.name}.")
        if self.coords is not None:
            (places, parsed.planar, notes), source = self._places, self.coords.name
        elif sheet is not None and not coordinate_columns(parsed.table, replace(placing, xy=None)):
            places, parsed.planar, notes = with_points(places_table(sheet), placing)
            source = f"the sheet {sheet.name!r}"
        else:
            frame, planar, notes = with_points(parsed.table, placing)
            parsed.planar |= planar
            parsed.notes += notes
            return frame.reset_index(drop=True)
        with naming(self.coords) if self.coords else nullcontext():
            frame, how = joined(parsed, places, self.join, self.skip)
        parsed.notes += [f"Coordinates from {source} were joined by {how}.", *notes]
        parsed.id_column = parsed.id_column or id_header(frame.columns)
        return frame.reset_index(drop=True)
