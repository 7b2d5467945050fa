"""Commands that read, cut and cross rasters."""

from pathlib import Path
from typing import Annotated, Any

import typer

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.cli import parsers
from geogenvar.cli.app import command
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Output, option
from geogenvar.cli.shared_options import OPTIONS, Option
from geogenvar.cli.source import Source

PANEL = "Rasters"

Raster = Annotated[str, typer.Argument(metavar="RASTER", help="The raster file.")]
Polygons = Annotated[
    str, typer.Argument(metavar="POLYGONS", help="A polygon layer, or a file of vertices.")
]


_SAMPLING = Takes(
    "sample_rasters",
    method=Option(
        str, "nearest (the default) or bilinear; with --radius, mean, median, min, max or sd."
    ),
    radius=Option(float, "Summarise the cells within this many metres."),
)
_ZONES = Takes(
    "zonal_summary",
    by=Option(str, "Polygons that share this attribute are one zone."),
    categorical=Option(bool, "The raster holds classes."),
)
_TERRAIN: dict[str, Any] = {
    "costs": Option(
        str,
        "The cost of each class, as 1=1,2=50,3=inf or a CSV file of class and cost.",
        parse=parsers.cost_table,
    ),
    "barriers": Option(str, "Polygons that cannot be crossed."),
    "snap": Option(float, "Move individuals off impassable cells by up to this many metres."),
    "resolution": Option(float, "Merge cells into blocks about this many metres wide."),
    "margin": Option(float, "Use the raster only this many metres around the individuals."),
}
_CIRCUIT = Takes(
    "circuit_distances",
    without="current",
    neighbours=Option(int, "The cells that a cell is linked to: 8 or 4."),
    average=Option(str, "What a link takes the mean of: conductance or resistance."),
    **_TERRAIN,
)


@command("sample-rasters", PANEL)
def sample_rasters(
    source: Source,
    options: Annotated[Typed, _SAMPLING],
    output: Output,
    raster: Annotated[list[str] | None, option(OPTIONS["rasters"].help)] = None,
) -> None:
    """The values of rasters at the individuals."""
    from geogenvar.landscape.sampling import Reading, sampled

    output.check()
    if not raster:
        raise InputError("Give at least one `rasters=`.")
    reading = Reading.checked(options["method"], options["radius"])
    rasters = parsers.named_files("raster", raster)
    output.deliver(sampled(source.read(), rasters, reading, options["categorical"]))


@command("clip-raster", PANEL)
def clip_raster(raster: Raster, polygons: Polygons, output: Output) -> None:
    """Cut a raster to polygons, keeping its cells and its CRS."""
    output.check()
    output.deliver(ggv.clip_raster(raster, polygons))


@command("zonal-summary", PANEL)
def zonal_summary(
    raster: Raster, polygons: Polygons, options: Annotated[Typed, _ZONES], output: Output
) -> None:
    """Summarise a raster, such as a LocalDiff surface, by polygon."""
    output.check()
    output.deliver(ggv.zonal_summary(raster, polygons, **options))


@command("cost-distances", PANEL)
def cost_distances(
    source: Source,
    resistance: Annotated[
        str, option("A raster of the cost of crossing one metre. Nodata is impassable.")
    ],
    options: Annotated[Typed, Takes("cost_distances", **_TERRAIN)],
    output: Output,
) -> None:
    """Least-cost distances between individuals, as a matrix that --distances reads."""
    output.check()
    output.deliver(ggv.cost_distances(source.read(), resistance, **options))


@command("habitat-distances", PANEL)
def habitat_distances(
    source: Source, habitat: Annotated[str, option(OPTIONS["habitat"].help)], output: Output
) -> None:
    """Distances on land, at sea or within polygons, as a matrix that --distances reads."""
    output.check()
    output.deliver(ggv.habitat_distances(source.read(), habitat))


@command("circuit-distances", PANEL)
def circuit_distances(
    source: Source,
    resistance: Annotated[str, option("A raster of resistances above 0. Nodata is impassable.")],
    options: Annotated[Typed, _CIRCUIT],
    output: Output,
    current: Annotated[
        Path | None, option("Also write the map of cumulative current here.", panel="Output")
    ] = None,
) -> None:
    """Effective resistances between individuals, as a matrix that --distances reads."""
    output.check(current)
    result = ggv.circuit_distances(source.read(), resistance, current=bool(current), **options)
    output.deliver(result, *([(result.current, current)] if current else []))
