"""Files of sites without genotypes: their positions, and their allele frequencies."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.errors import InputError
from geogenvar.readers import text
from geogenvar.readers.coordinates import Placing, with_points
from geogenvar.readers.join import read_places
from geogenvar.readers.tables import calls
from geogenvar.readers.tables.attributes import NO_VALUE
from geogenvar.readers.tables.headers import UNNAMED
from geogenvar.samples.places import Places, name_column, places_in


def read_points(path: Path, crs: Any) -> Places:
    """The sites in a table with coordinates, or in a point layer."""
    table, delimiter = _read(path)
    with text.naming(path):
        frame, planar, _ = with_points(table, Placing(crs, delimiter=delimiter))
    frame = frame.rename(columns={"key": "id"} if name_column(frame) is None else {})
    return places_in(frame.reset_index(drop=True), crs or ("planar" if planar else None), (path,))


def read_frequencies(
    path: Path, coords: Path | None, crs: Any, individuals: str | None
) -> tuple[pd.DataFrame, Places]:
    """A table with a row for each site, and the sites: from `coords`, or else from the same table.

    Every column is a frequency but for the sites' names, their coordinates and `individuals`.
    """
    places = read_points(coords or path, crs)
    if coords is None:
        table = pd.DataFrame(places.frame.drop(columns=places.frame.active_geometry_name))
    else:
        table = _read(path)[0]
    names = name_column(table)
    cells = table.drop(columns=[column for column in (names, individuals) if column in table])
    index, texts = calls.distinct_cells(cells)
    blank = np.array([cell.lower() in NO_VALUE for cell in texts], bool)
    numbers = pd.to_numeric(pd.Series(texts).str.replace(",", "."), errors="coerce").to_numpy(float)
    if (faulty := np.isnan(numbers) & ~blank).any():
        with text.naming(path):
            raise calls.cell_error(cells, faulty[index], "is no frequency. Remove other columns.")
    frequencies = pd.DataFrame(numbers[index], columns=cells.columns)
    if coords is not None and names is not None and name_column(places.frame) is not None:
        frequencies.index = pd.Index(table[names])
    return frequencies, places._replace(sources=(*places.sources, path))


def _read(path: Path) -> tuple[pd.DataFrame, str | None]:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    with text.naming(path):
        table, delimiter = read_places(path, None, None)
    # R writes the names of rows under a blank header, and their numbers if they have none.
    first = table.columns[0]
    if str(first).startswith(UNNAMED):
        numbered = table[first].tolist() == [str(k) for k in range(1, len(table) + 1)]
        if numbered or name_column(table) is not None:
            return table.drop(columns=first), delimiter
        return table.rename(columns={first: "site"}), delimiter
    return table, delimiter
