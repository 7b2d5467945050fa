"""The command for origins."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import geogenvar as ggv
from geogenvar.cli.app import command
from geogenvar.cli.commands.borders import PANEL
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import Option
from geogenvar.cli.source import Source
from geogenvar.cli.terminal import say

_LOCATE = Takes(
    "locate",
    unknown=Option(Path, "A file of genotypes to place, with the same names of loci and alleles."),
)


@command("locate", PANEL)
def locate(
    source: Source,
    options: Annotated[Typed, _LOCATE],
    output: Output,
    level: Annotated[float, option("The chance that a region holds the origin.")] = 0.95,
    map: Annotated[
        Path | None, option("A raster with each genotype's chances as a band.", panel="Output")
    ] = None,
) -> None:
    """Find where genotypes are from: those of a second file, or the rows without coordinates.

    With neither, each sample is placed from the rest, which shows the accuracy to expect and names
    migrants and swapped labels. A GeoPackage gets the best points and the regions.
    """
    from geogenvar.borders.origin_result import at_level, check_level
    from geogenvar.samples.individuals import unlocated_of

    output.check(map)
    check_level(level)
    takes_rows = "unknown" not in options and not source.skip_unlocated
    samples = replace(source, skip_unlocated=source.skip_unlocated or takes_rows).read()
    if takes_rows and unlocated_of(samples):
        options["unknown"] = source.input
        say("The rows without coordinates are no references, but will be placed.")
    placed = at_level(ggv.locate(samples, **options.of(samples)), level)
    maps: list[Any] = [(placed.surface(), map)] if map else []
    output.deliver(placed, *maps)
