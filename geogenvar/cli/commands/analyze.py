"""The main job."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import geogenvar as ggv
from geogenvar.base.choices import VectorFormat, words
from geogenvar.base.errors import check_choice
from geogenvar.cli.app import command
from geogenvar.cli.library import Takes, Typed
from geogenvar.cli.options import Overwrite, option
from geogenvar.cli.shared_options import TESTS, Option
from geogenvar.cli.source import Source
from geogenvar.cli.terminal import arguments_given, as_flags, say, warnings_so_far

_ANALYZE = Takes("analyze", test=Option(bool, "Test LocalDiff's map by simulation.", TESTS))


@command("analyze", "The main job")
def analyze(
    source: Source,
    options: Annotated[Typed, _ANALYZE],
    out: Annotated[Path, option("The folder for the results.", panel="Output")],
    figures: Annotated[
        str | None,
        option("svg or pdf: also write each figure as vectors, one column wide.", panel="Output"),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Run the main analyses, and write maps, tables, figures and a report."""
    from geogenvar.workflow.findings import findings_of
    from geogenvar.workflow.folder import check_folder, write_folder
    from geogenvar.workflow.precompile import compiling_ahead
    from geogenvar.workflow.report.compose import Invocation
    from geogenvar.workflow.study import job_of

    check_folder(out, overwrite)
    vectors = None if figures is None else check_choice("figures", figures, words(VectorFormat))
    with compiling_ahead():
        samples = source.read()
        job = job_of(ggv.analyze(samples, **options.of(samples)))
    invocation = Invocation(_command(job.seed), warnings_so_far(), as_flags)
    write_folder(job, out, overwrite, invocation, vectors)
    say(f"Wrote the results to {out}. Open report.html there, or results.qgz in QGIS.")
    for finding in findings_of(job, invocation.warnings):
        say(str(finding))


def _command(seed: int) -> str:
    """The command as it was typed, with its seed."""
    name, *arguments = arguments_given() or ["analyze"]
    if not any(argument.partition("=")[0] == "--seed" for argument in arguments):
        end = arguments.index("--") if "--" in arguments else len(arguments)
        arguments[end:end] = ["--seed", str(seed)]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["geogenvar", name, *arguments])
