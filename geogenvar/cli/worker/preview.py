"""How a file is understood, before it is imported."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from geogenvar.base.errors import GeogenvarError, holding_warnings
from geogenvar.cli.source import Source
from geogenvar.cli.terminal import as_flags
from geogenvar.readers.dispatch import UnplacedError
from geogenvar.readers.join import read_places
from geogenvar.samples.individuals import coordinates_of, doubts_of
from geogenvar.samples.overview import overview

_MOST_LISTED = 300  # Nobody ticks more loci than this by hand.


def preview(input: str, coords: str | None = None, **options: Any) -> dict[str, Any]:
    """The facts, doubts, columns and points of a file. `options` are those of any command.

    Genotypes that could not be placed have a `fault`, and no points.
    """
    places = None if coords is None else Path(coords)
    try:
        samples = Source(Path(input), places, **options).read()
    except UnplacedError as error:
        columns = [str(name) for name in error.opened.parsed.table.columns]
        found = _described(error.overview(), columns, error.genotypes.loci, places)
        return found | {"fault": as_flags(str(error)), "doubts": [], "points": [], "crs": ""}
    frame, doubts = samples.frame, doubts_of(samples)
    columns = [str(name) for name in frame.columns.drop(frame.active_geometry_name)]
    return _described(overview(samples), columns, samples.loci, places) | {
        "fault": "",
        "doubts": [{"about": doubt.about, "text": as_flags(doubt.text)} for doubt in doubts],
        "points": coordinates_of(samples).tolist(),
        "crs": "" if samples.crs is None else samples.crs.to_wkt(),
    }


def _described(
    facts: dict[str, str], columns: list[str], loci: tuple[str, ...], places: Path | None
) -> dict[str, Any]:
    positions = columns
    if places is not None:
        with suppress(GeogenvarError), holding_warnings():  # Reading has said what is wrong.
            table = read_places(places, None, None)[0]
            positions = [str(n) for n, kind in table.dtypes.items() if kind.name != "geometry"]
    return {
        "facts": {name: as_flags(fact) for name, fact in facts.items() if fact},
        "columns": columns,
        "position_columns": positions,
        "loci": loci if len(loci) <= _MOST_LISTED else [],
    }
