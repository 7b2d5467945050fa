"""The command for gene flow."""

from pathlib import Path
from typing import Annotated, Any

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.cli.app import command
from geogenvar.cli.commands.landscape import PANEL
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, output_option
from geogenvar.cli.shared_options import MODEL, TESTS, Option
from geogenvar.cli.source import Source
from geogenvar.cli.terminal import say

_GENE_FLOW = Takes(
    "gene_flow",
    smoothing=Option(
        float,
        "How smooth the map is. By default, the value that best predicts left-out individuals.",
        MODEL,
    ),
    spacing=Option(float, "The distance between the lattice's nodes, in metres.", MODEL),
    permutations=Option(
        int, "How often each raster is turned and shifted for its test; 0 for no test.", TESTS
    ),
)


@command("gene-flow", PANEL)
def gene_flow(
    source: Source,
    options: Annotated[Typed, _GENE_FLOW],
    grid: Annotated[Typed, Takes("GeneFlow.surface")],
    output: Output,
    effects: Annotated[
        Path | None, output_option("The rasters' effects, as a table or figure.")
    ] = None,
    ranking: Annotated[
        Path | None, output_option("The rasters' tests and ranks, as a table or figure.")
    ] = None,
    resistance: Annotated[Path | None, output_option("The fitted resistance, as a raster.")] = None,
    fit: Annotated[
        Path | None, output_option("How each site is fitted, as a table, a layer or a figure.")
    ] = None,
) -> None:
    """Map gene flow, and test which rasters explain it.

    --output gets the map. Give a --habitat if the species cannot cross land, or sea.
    """
    from geogenvar.migration.result import effects_of, ranking_of

    output.check(effects, ranking, resistance, fit)
    explained = options.keys() & {"rasters", "barriers"}
    if (effects or ranking) and not explained:
        raise InputError("`effects=` and `ranking=` need `rasters=` or `barriers=`.")
    samples = source.read()
    flow = ggv.gene_flow(samples, **options.of(samples))
    others: list[Any] = [(effects_of(flow), effects), (ranking_of(flow), ranking), (flow.fit, fit)]
    if resistance:
        others.append((flow.resistance(grid["resolution"], like=grid["like"]), resistance))
    if explained:
        say(effects_of(flow).summary())
    output.deliver(flow.surface(**grid), *others)
