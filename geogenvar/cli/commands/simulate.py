"""The simulator's command."""

from pathlib import Path
from typing import Annotated

import typer

import geogenvar as ggv
from geogenvar.cli.app import command
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.localdiff_options import PANEL
from geogenvar.cli.options import Crs, Overwrite, option
from geogenvar.cli.shared_options import Option
from geogenvar.cli.terminal import say
from geogenvar.writers.atomic import check_target

_LANDSCAPE = "Landscape"

_SIMULATION = Takes(
    "simulate_stepping_stone",
    n_loci=Option(int, "The number of unlinked loci."),
    markers=Option(str, "snp, microsatellite or dominant."),
    ploidy=Option(int, "Gene copies of an individual."),
    migration=Option(float, "4Nm between adjacent demes.", _LANDSCAPE),
    zones=Option(str, "Polygons whose column `migration` holds another 4Nm.", _LANDSCAPE),
    barriers=Option(str, "Lines or polygons that stop or reduce migration.", _LANDSCAPE),
    barrier_age=Option(
        float, "The age of the barriers, in 4N generations; for ever by default.", _LANDSCAPE
    ),
    permeability=Option(float, "The share of migration that crosses a barrier.", _LANDSCAPE),
    habitat=Option(
        str, "Polygons to fill with demes; the hull of the sites by default.", _LANDSCAPE
    ),
    spacing=Option(float, "The distance between demes, in metres.", _LANDSCAPE),
)


@command("simulate", PANEL)
def simulate(
    sites: Annotated[Path, typer.Argument(help="Where to sample: a table or a point layer.")],
    output: Annotated[Path, option("The file of genotypes to write.", "--output", "-o")],
    options: Annotated[Typed, _SIMULATION],
    crs: Crs = None,
    overwrite: Overwrite = False,
) -> None:
    """Simulate genotypes on a stepping-stone landscape, to try a sampling design."""
    from geogenvar.readers.places import read_points
    from geogenvar.samples.individuals import notes_of

    check_target(output, overwrite or output.suffix.lower() == ".gpkg")
    samples = ggv.simulate_stepping_stone(read_points(sites, crs), **options)
    samples.to_file(output, overwrite=overwrite)
    say(f"{' '.join(notes_of(samples))} Wrote {len(samples):,} individuals to {output}")
