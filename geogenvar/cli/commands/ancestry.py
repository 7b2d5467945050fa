"""The command for admixture proportions."""

from pathlib import Path
from typing import Annotated, Any

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.cli.app import command
from geogenvar.cli.commands.borders import PANEL
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, output_option
from geogenvar.cli.shared_options import Option
from geogenvar.cli.source import Source


def _numbers_of_sources(name: str, text: str) -> list[int]:
    """Parse "3", "2,3,5" or "1..6"."""
    try:
        first, dots, last = text.partition("..")
        return list(range(int(first), int(last) + 1) if dots else map(int, text.split(",")))
    except ValueError as error:
        raise InputError(f"`{name}=` takes a number, or a range as 1..6, not {text!r}.") from error


_ANCESTRY = Takes(
    "ancestry",
    k=Option(
        str,
        "The number of sources, or a range such as 1..6. By default, the populations found.",
        parse=_numbers_of_sources,
    ),
    q=Option(Path, "Map this Q matrix from ADMIXTURE, STRUCTURE or sNMF, in place of a fit."),
)


@command("ancestry", PANEL)
def ancestry(
    source: Source,
    options: Annotated[Typed, _ANCESTRY],
    grid: Annotated[Typed, Takes("Ancestry.surface")],
    output: Output,
    map: Annotated[
        Path | None, output_option("The kriged shares, as a raster or a figure.")
    ] = None,
    pies: Annotated[
        Path | None, output_option("The sites' mean shares, as a table or a map of pies.")
    ] = None,
    errors: Annotated[
        Path | None, output_option("The error of each k, as a table or a figure.")
    ] = None,
) -> None:
    """Each individual's shares of a few source populations (admixture proportions).

    A figure gets the bar plot. A .tif gets the map, with a band for each source.
    """
    from geogenvar.analysis.part import PartTable
    from geogenvar.borders.ancestry_result import site_shares

    output.check(map, pies, errors)
    if errors and len(options["k"] or ()) < 2:
        raise InputError("`errors=` needs a range, such as `k=1..6`.")
    samples = source.read()
    found = ggv.ancestry(samples, **options.of(samples))
    rasters = [
        path for path in output.output or () if Path(path).suffix.lower() in (".tif", ".tiff")
    ]
    maps = [*filter(None, [map]), *(Path(path) for path in rasters)]
    surface = found.surface(**grid) if maps else None
    others: list[Any] = [(surface, path) for path in maps]
    others.append((PartTable.of(found, "sites", site_shares(found), found.plot_pies), pies))
    others.append((PartTable.of(found, "errors", found.errors, found.plot_errors), errors))
    rest = output.output and [path for path in output.output if path not in rasters]
    Output(rest, output.overwrite).deliver(found, *others)
