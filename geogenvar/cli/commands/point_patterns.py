"""The command for point processes."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import geogenvar as ggv
from geogenvar.base.errors import check_choice
from geogenvar.cli import parsers
from geogenvar.cli.app import command
from geogenvar.cli.commands.correlograms import PANEL
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import Option
from geogenvar.cli.source import Source


def _window(name: str, text: str) -> list[float] | str | None:
    """Four numbers between commas, or else a file."""
    is_bounds = "," in text and not Path(text.partition("|")[0]).exists()
    return parsers.numbers(name, text) if is_bounds else text


_POINT_PROCESS = Takes(
    "point_process",
    window=Option(
        str,
        "The area searched: xmin,ymin,xmax,ymax or a file of polygons. By default --within, or "
        "else a guess.",
        parse=_window,
    ),
    r=Option(str, "Distances in metres, as 2,4,6.", parse=parsers.numbers),
    bandwidth=Option(float, "Half the kernel's width, in metres."),
)


@command("point-process", PANEL)
def point_process(
    source: Source,
    options: Annotated[Typed, _POINT_PROCESS],
    output: Output,
    joins: Annotated[
        bool, option("Give the curves of each two genotypes at --locus instead.", "--joins")
    ] = False,
    curve: Annotated[
        str | None,
        option(
            "What a figure shows: moran, coancestry, alleles_in_common, pair_correlation, "
            "product_density, mark_correlation or map; with --joins also share.",
            panel="Output",
        ),
    ] = None,
) -> None:
    """Smooth curves of how individuals and genes cluster in a fully mapped plot."""
    from geogenvar.point_patterns.joins import FIGURES as JOIN_FIGURES
    from geogenvar.point_patterns.result import FIGURES

    output.check()
    if curve is not None:
        check_choice("curve", curve, JOIN_FIGURES if joins else FIGURES)
    options["window"] = options["window"] or source.within
    result = ggv.point_process(source.read(), **options)
    chosen: Any = result.joins if joins else result
    output.deliver(chosen if curve is None else replace(chosen, _figure=curve))
