"""Write a study's folder."""

from pathlib import Path

from geogenvar.analysis.results import TableResult
from geogenvar.base.errors import OutputError
from geogenvar.base.runtime import report_progress
from geogenvar.samples.individuals import sources_of
from geogenvar.space.polygons import polygon_file
from geogenvar.space.rasters import raster_file
from geogenvar.workflow import manifest
from geogenvar.workflow.background import OUTLINE, Background
from geogenvar.workflow.job import Drawing, Job
from geogenvar.workflow.project import write_study_project
from geogenvar.workflow.records import findings_json
from geogenvar.workflow.report.compose import Invocation, compose, title_of
from geogenvar.workflow.report.page import render
from geogenvar.writers import figures
from geogenvar.writers.atomic import PathLike, check_target, staged_folder
from geogenvar.writers.geopackage import lock_package, working_copy

PACKAGE, PROJECT, REPORT = "results.gpkg", "results.qgz", "report.html"
FINDINGS = "findings.json"
_HOLDS = {
    FINDINGS: "The findings and their verdicts, for other programs.",
    PROJECT: "A QGIS project with every map and table. Keep it in this folder.",
    PACKAGE: "The individuals that were analysed, with their genotypes, and every table.",
}
_SEALS = (REPORT, PROJECT)


def check_folder(path: PathLike, overwrite: bool) -> None:
    """Refuse a folder that cannot take a study. It is quick, so a command asks before computing."""
    folder = Path(path).expanduser()
    with staged_folder(folder, overwrite):
        if (folder / PACKAGE).exists() and not overwrite:
            raise OutputError(
                f"{folder} holds earlier results. Name another, or use `overwrite=True`."
            )
        lock_package(check_target(folder / PACKAGE, overwrite), overwrite)


def write_folder(job: Job, path: PathLike, overwrite: bool, invocation: Invocation) -> None:
    """Write every result in each of its forms, the project and the report: all of them or none."""
    check_folder(path, overwrite)
    inputs = sum(map(raster_file, job.rasters.values()), sources_of(job.samples))
    layers = ["samples", *(k for k, e in job.entries.items() if isinstance(e.result, TableResult))]
    background = Background.of(job)
    layers += [OUTLINE] * (background.outline is not None)
    with (
        figures.backdrop(background.draw),
        staged_folder(path, overwrite, inputs + polygon_file(job.within), _SEALS) as folder,
        working_copy(folder / PACKAGE, overwrite),
        manifest.replacing_earlier_run(folder / PACKAGE, REPORT, layers),
    ):
        job.samples.to_file(folder / PACKAGE, overwrite=True)
        drawings: dict[str, Drawing] = {"samples": job.samples.plot}
        for entry in job.entries.values():
            drawings |= entry.drawings
        figures.save_all({folder / f"{stem}.png": draw for stem, draw in drawings.items()})
        for done, (name, entry) in enumerate(job.entries.items(), 1):
            for file in entry.files:
                entry.result.to_file(folder / file)
            if isinstance(entry.result, TableResult):
                entry.result.to_file(folder / PACKAGE, layer=name, overwrite=True)
            report_progress("Writing", done, len(job.entries))
        background.write(folder / PACKAGE)
        write_study_project(job, background, folder / PACKAGE, folder / PROJECT, title_of(job))
        copies = {
            file: f"Your raster {name}, resampled around the samples for display only."
            for name, file in background.files.items()
        }
        files = [PACKAGE, *(file for entry in job.entries.values() for file in entry.files)]
        records = findings_json(job, invocation.warnings, files)
        (folder / FINDINGS).write_text(records, encoding="utf-8")
        page = render(compose(job, folder, _HOLDS | copies, invocation))
        # A file name that is not valid Unicode must not cost the run its results.
        (folder / REPORT).write_text(page, encoding="utf-8", errors="replace")
