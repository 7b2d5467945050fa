"""The command for loci that follow the environment."""

from functools import partial
from pathlib import Path
from typing import Annotated

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.cli.app import command
from geogenvar.cli.commands.landscape import PANEL
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import SITES, TESTS, Option
from geogenvar.cli.source import Source

_SCAN = Takes(
    "environment_scan",
    populations=Option(str, "The column that names populations. By default they are found.", SITES),
    permutations=Option(int, "Randomisations for the test over all loci; 0 for none.", TESTS),
)


@command("environment-scan", PANEL)
def environment_scan(
    source: Source,
    options: Annotated[Typed, _SCAN],
    output: Output,
    by_variable: Annotated[
        Path | None, option("The table of variables, with their tests.", panel="Output")
    ] = None,
    qq: Annotated[Path | None, option("The QQ plot, as a figure.", panel="Output")] = None,
    map: Annotated[
        Path | None, option("An allele's frequencies, as points or a figure.", panel="Output")
    ] = None,
    locus: Annotated[
        str | None, option("The locus of the map. By default, the strongest.", panel="Output")
    ] = None,
    allele: Annotated[str | None, option("The allele of the map.", panel="Output")] = None,
) -> None:
    """Find the loci that follow rasters or columns, beyond distance and populations.

    A figure gets the Manhattan plot. A GeoPackage gets the loci, the variables, and the
    frequencies of the strongest allele if any is shown.
    """
    from geogenvar.analysis.part import PartTable

    output.check(by_variable, qq, map)
    if map is None and (locus or allele):
        raise InputError("`locus=` and `allele=` choose what `map=` shows. Name its file too.")
    samples = source.read()
    scan = ggv.environment_scan(samples, **options.of(samples))
    draw = partial(scan.plot_allele, locus=locus, allele=allele)
    output.deliver(
        scan,
        (PartTable.of(scan, "variables", scan.variables), by_variable),
        (PartTable.of(scan, "qq", scan.table, scan.plot_qq), qq),
        (PartTable.of(scan, "map", scan.frequencies(locus, allele), draw), map),
    )
