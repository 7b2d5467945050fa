"""The main job."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import geogenvar as ggv
from geogenvar.cli.app import command
from geogenvar.cli.commands.rasters import named_files
from geogenvar.cli.commands.variography import SiteColumn
from geogenvar.cli.options import ClassOptions, Overwrite, Permutations, Seed, option
from geogenvar.cli.source import Source
from geogenvar.cli.terminal import arguments_given, as_flags, say, warnings_so_far


@command("analyze", "The main job")
def analyze(
    source: Source,
    classes: ClassOptions,
    sites: SiteColumn,
    out: Annotated[Path, option("The folder for the results.", panel="Output")],
    permutations: Permutations = 999,
    seed: Seed = None,
    clones: Annotated[
        bool | None,
        option("Allow for clones. By default, if genotypes repeat.", "--clones/--no-clones"),
    ] = None,
    distance: Annotated[
        float | None, option("LocalDiff: the distance from a site to its neighbours, in metres.")
    ] = None,
    resolution: Annotated[float | None, option("The side of a map's cell, in metres.")] = None,
    test: Annotated[
        bool, option("Test LocalDiff's map against a simulated stationary null.", "--test")
    ] = False,
    replicates: Annotated[
        int, option("The number of uniform landscapes to simulate for --test.")
    ] = 99,
    raster: Annotated[
        list[Path] | None, option("An environmental raster, as FILE or NAME=FILE. May be repeated.")
    ] = None,
    categorical: Annotated[
        list[str] | None,
        option("The name of a raster that holds classes, such as land cover. May be repeated."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Run the main analyses, and write maps, tables, figures and a report."""
    from geogenvar.workflow.findings import findings_of
    from geogenvar.workflow.folder import check_folder, write_folder
    from geogenvar.workflow.precompile import compiling_ahead
    from geogenvar.workflow.report.compose import Invocation

    check_folder(out, overwrite)
    with compiling_ahead():
        study = ggv.analyze(
            source.read(),
            rasters=named_files(raster or []),
            categorical=categorical,
            within=source.within,
            clones=clones,
            sites=sites.chosen(),
            permutations=permutations,
            seed=seed,
            distance=distance,
            resolution=resolution,
            test=test,
            replicates=replicates,
            **classes.keywords(),
        )
    invocation = Invocation(_command(study.seed), warnings_so_far(), as_flags)
    write_folder(study._job, out, overwrite, invocation)
    say(f"Wrote the results to {out}. Open report.html there, or results.qgz in QGIS.")
    for finding in findings_of(study._job, invocation.warnings):
        say(str(finding))


def _command(seed: int) -> str:
    """The command as it was typed, with the seed if that was drawn."""
    name, *arguments = arguments_given() or ["analyze"]
    if not any(argument.partition("=")[0] == "--seed" for argument in arguments):
        end = arguments.index("--") if "--" in arguments else len(arguments)
        arguments[end:end] = ["--seed", str(seed)]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["geogenvar", name, *arguments])
