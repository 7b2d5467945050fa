"""Gather a study's results into the sections of its report."""

import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from geogenvar.analysis.results import TableResult
from geogenvar.base.version import __version__
from geogenvar.samples.individuals import plane_of, sources_of
from geogenvar.samples.overview import overview
from geogenvar.space.plane import crs_name
from geogenvar.workflow.findings import findings_of
from geogenvar.workflow.job import Entry, Job
from geogenvar.workflow.report import glossary
from geogenvar.workflow.report.captions import caption
from geogenvar.workflow.report.content import Report, Section

_LIBRARIES = ("numpy", "scipy", "numba", "pyproj")
# The results that support each finding. Any other stands under a heading of its own.
_SUPPORT = {
    "structure": "kinship_slope kinship correlogram variogram variogram_fit measure_comparison "
    "isolation_by_distance",
    "direction": "directional_variograms anisotropy anisotropy_beside_barrier variogram_map",
    "barriers": "barriers gene_flow local_diff local_diff_sites stationarity",
    "rasters": "gene_flow_effects gene_flow_ranking matrix_regression environment_correlation "
    "environment_scan environment_scan_variables environment_scan_allele "
    "environment_variogram residual_variogram raster_values",
    "populations": "populations ancestry ancestry_map pca fst",
    "care": "clones missing_calls relatives origins",
}
_TOPIC_OF = {name: topic for topic, names in _SUPPORT.items() for name in names.split()}
_HOLDS = {
    ".csv": "the whole table, with every digit.",
    ".tif": "the raster. The .qml file of the same name is its style.",
}


class Invocation(NamedTuple):
    """How a study was asked for."""

    command: str
    warnings: Sequence[str]
    reword: Callable[[str], str] = str  # Names options as that front end does.


def title_of(job: Job) -> str:
    """The title of a study's report and project."""
    sources = sources_of(job.samples)
    return f"Spatial genetic structure of {sources[0].name if sources else 'the samples'}"


def compose(job: Job, folder: Path, files: Mapping[str, str], invocation: Invocation) -> Report:
    """The report on a job whose figures are in `folder`. `files` are those of no one result."""
    reword = invocation.reword
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    unit = "map units" if plane_of(job.samples).crs is None else "m"
    sections = [_section(name, entry, folder, unit, reword) for name, entry in job.entries.items()]
    placed = {warning for section in sections for warning in section.warnings}
    general = [warning for warning in invocation.warnings if warning not in placed]
    findings = [
        finding._replace(
            evidence=reword(finding.evidence), sentences=tuple(map(reword, finding.sentences))
        )
        for finding in findings_of(job, invocation.warnings)
    ]
    return Report(
        title=title_of(job),
        findings=findings,
        sections=[replace(_samples(job, folder, files, reword), warnings=general), *sections],
        command=invocation.command,
        software=f"geogenvar {__version__}, Python {platform.python_version()}, {libraries}.",
    )


def _section(
    name: str, entry: Entry, folder: Path, unit: str, reword: Callable[[str], str]
) -> Section:
    table, meanings = None, {}
    if isinstance(entry.result, TableResult):
        table = entry.result.table
        if name == "environment_scan":  # Only the first rows are shown.
            table = table.sort_values("p_value", kind="stable")
        for coded in set(glossary.CODED) & set(table) if name != "raster_values" else ():
            table[coded] = table[coded].map(lambda code: str(code).replace("_", " "))
        # A raster's name is the user's own.
        own = set(table) - {"id", "x", "y"} if name == "raster_values" else set()
        columns = [(c, "") if c in own else glossary.column(name, str(c), unit) for c in table]
        table.columns, meanings = [heading for heading, _ in columns], dict(columns)
    return Section(
        name=name,
        title=entry.title,
        reading=reword(entry.result.summary()),
        figures={folder / f"{stem}.png": caption(stem, entry.result) for stem in entry.drawings},
        table=table,
        meanings=meanings,
        method=entry.method,
        cites=entry.cites,
        topic=_TOPIC_OF.get(name, ""),
        files={file: f"{entry.title}: {_holds(file)}" for file in entry.files},
        warnings=[reword(warning) for warning in entry.warnings],
    )


def _holds(file: str) -> str:
    return _HOLDS.get(Path(file).suffix, "a file for other programs.")


def _samples(
    job: Job, folder: Path, files: Mapping[str, str], reword: Callable[[str], str]
) -> Section:
    samples, plane = job.samples, plane_of(job.samples)
    loci = f"{samples.n_loci:,} {'locus' if samples.n_loci == 1 else 'loci'}"
    distances = "Distances were straight lines in the units of the coordinates."
    if plane.crs is not None:
        distances = (
            f"Distances were straight lines in {crs_name(plane.crs)}, within "
            f"{max(plane.distance_error, 1e-4):.2%} of geodesic distances."
        )
    if job.distances is not None:
        distances += (
            " For the variogram, the correlograms, kinship and the covariance of allele "
            "frequencies, they were instead the shortest ways within the habitat."
        )
    return Section(
        name="samples",
        title="Samples",
        topic="care",
        reading=f"{len(samples):,} individuals, typed at {loci}, were analysed. Check below that "
        "the file was understood as you meant it.",
        figures={folder / "samples.png": caption("samples")},
        method=f"We analysed {len(samples):,} individuals at {loci} with geogenvar {__version__} "
        f"(random seed {job.seed}). {distances}",
        files=files,
        facts={name: reword(fact) for name, fact in overview(samples).items()},
    )
