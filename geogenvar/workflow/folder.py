"""Write a study's folder."""

from dataclasses import replace
from pathlib import Path

from geogenvar.analysis.results import TableResult, provenance_of
from geogenvar.base.choices import VectorFormat, words
from geogenvar.base.errors import OutputError, check_choice
from geogenvar.base.runtime import report_progress
from geogenvar.samples.individuals import sources_of
from geogenvar.space.polygons import polygon_file
from geogenvar.space.rasters import raster_file
from geogenvar.workflow import manifest
from geogenvar.workflow.background import OUTLINE, Background
from geogenvar.workflow.job import Drawing, Job
from geogenvar.workflow.main_map import main_figure
from geogenvar.workflow.main_numbers import main_numbers
from geogenvar.workflow.project import write_study_project
from geogenvar.workflow.records import findings_json
from geogenvar.workflow.report.compose import Invocation, compose, title_of
from geogenvar.workflow.report.page import render
from geogenvar.writers import figures
from geogenvar.writers.atomic import PathLike, check_target, staged_folder
from geogenvar.writers.delimited import write_csv
from geogenvar.writers.geopackage import lock_package, working_copy

PACKAGE, PROJECT, REPORT = "results.gpkg", "results.qgz", "report.html"
FINDINGS, NUMBERS, MAIN_MAP = "findings.json", "main_numbers.csv", "main_map"
_HOLDS = {
    NUMBERS: "The main numbers, rounded for a paper.",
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


def write_folder(
    job: Job,
    path: PathLike,
    overwrite: bool,
    invocation: Invocation,
    vectors: VectorFormat | None = None,
) -> None:
    """Write every result in each of its forms, the project and the report: all of them or none."""
    check_folder(path, overwrite)
    if vectors is not None:
        check_choice("figures", vectors, words(VectorFormat))
    inputs = sum(map(raster_file, job.rasters.values()), sources_of(job.samples))
    for entry in job.entries.values():
        inputs += provenance_of(entry.result).sources
    layers = ["samples", *(k for k, e in job.entries.items() if isinstance(e.result, TableResult))]
    if "populations" in job.entries:
        layers += ["populations_regions", "populations_borders", "origins_regions"]
    background = Background.of(job)
    layers += [OUTLINE] * (background.outline is not None)
    with (
        figures.backdrop(background.draw),
        staged_folder(path, overwrite, inputs + polygon_file(job.within), _SEALS) as folder,
        working_copy(folder / PACKAGE, overwrite),
        manifest.replacing_earlier_run(folder / PACKAGE, REPORT, layers),
    ):
        job.samples.to_file(folder / PACKAGE, overwrite=True)
        draw_main, main_caption = main_figure(job)
        drawings: dict[str, Drawing] = {MAIN_MAP: draw_main, "samples": job.samples.plot}
        for entry in job.entries.values():
            drawings |= entry.drawings
        figures.save_all({folder / f"{stem}.png": draw for stem, draw in drawings.items()})
        holds = _HOLDS | {f"{MAIN_MAP}.png": f"The main map. {main_caption}"}
        for stem, draw in drawings.items() if vectors else ():
            figures.save(draw, folder / f"{stem}.{vectors}", for_a_column=True)
            holds[f"{stem}.{vectors}"] = "The figure of that name, as vectors, one column wide."
        numbers = main_numbers(job)
        write_csv(folder / NUMBERS, numbers)
        for done, (name, entry) in enumerate(job.entries.items(), 1):
            for file in entry.files:
                entry.result.to_file(folder / file)
            if isinstance(entry.result, TableResult):
                entry.result.to_file(folder / PACKAGE, layer=name, overwrite=True)
            report_progress("Writing", done, len(job.entries))
        background.write(folder / PACKAGE)
        maps = write_study_project(
            job, background, folder / PACKAGE, folder / PROJECT, title_of(job)
        )
        copies = {
            file: f"Your raster {name}, resampled around the samples for display only."
            for name, file in background.files.items()
        }
        files = [PACKAGE, *(file for entry in job.entries.values() for file in entry.files)]
        records = findings_json(job, invocation, files, maps)
        (folder / FINDINGS).write_text(records, encoding="utf-8")
        report = compose(job, folder, holds | copies, invocation)
        main = {folder / f"{MAIN_MAP}.png": main_caption}
        page = render(replace(report, main_map=main, numbers=numbers))
        # A file name that is not valid Unicode must not cost the run its results.
        (folder / REPORT).write_text(page, encoding="utf-8", errors="replace")
