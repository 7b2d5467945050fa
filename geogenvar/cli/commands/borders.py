"""Commands for barriers and populations."""

from pathlib import Path
from typing import Annotated

import geogenvar as ggv
from geogenvar.cli import parsers
from geogenvar.cli.app import command
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import BARRIERS, TESTS, Option
from geogenvar.cli.source import Source

PANEL = "Barriers and populations"

_BARRIER_TEST = Takes(
    "barrier_test",
    by=Option(str, "An attribute of the features. Each of its values is a barrier of its own."),
    permutations=Option(
        int, "How often each line is turned and shifted for its test; 0 for no test.", TESTS
    ),
)


@command("barrier-test", PANEL)
def barrier_test(
    source: Source,
    barrier: Annotated[list[str], option(BARRIERS.help)],
    options: Annotated[Typed, _BARRIER_TEST],
    output: Output,
) -> None:
    """Test whether genes change across a road or river more than distance explains.

    Choose the lines before you look at a genetic map.
    """
    output.check()
    barriers, samples = parsers.named_layers("barrier", barrier), source.read()
    output.deliver(ggv.barrier_test(samples, barriers, **options.of(samples)))


@command("find-populations", PANEL)
def find_populations(
    source: Source,
    options: Annotated[Typed, Takes("find_populations")],
    output: Output,
    borders: Annotated[
        Path | None, option("Write the table of borders, with their strength.", panel="Output")
    ] = None,
    fst: Annotated[Path | None, option("Write F_ST between them.", panel="Output")] = None,
) -> None:
    """Find the populations that distance does not explain, and their borders.

    One population is a common and proper answer. A GeoPackage gets the samples, the regions and
    the borders.
    """
    from geogenvar.analysis.part import PartTable

    output.check(borders, fst)
    samples = source.read()
    found = ggv.find_populations(samples, **options.of(samples))
    lines = PartTable.of(found, "border_table", found.borders.drop(columns="geometry"))
    pairs = PartTable.of(found, "fst", found.fst.reset_index(names="population"))
    output.deliver(found, (lines, borders), (pairs, fst))
