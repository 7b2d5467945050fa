"""A study's findings as JSON, for the QGIS plugin and for other programs."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict

from geogenvar.base.version import __version__
from geogenvar.inference.verdict import Verdict
from geogenvar.samples.individuals import doubts_of
from geogenvar.workflow.findings import findings_of, main_map
from geogenvar.workflow.job import Job


def findings_json(job: Job, warnings: Sequence[str], files: Iterable[str]) -> str:
    """The findings with their verdicts, the main map, and the `files` that this run wrote."""
    findings = [
        finding._asdict() | {"verdict": finding.verdict and _plain(finding.verdict)}
        for finding in findings_of(job, warnings)
    ]
    record = {
        "geogenvar_version": __version__,
        "findings": findings,
        "main_map": main_map(job),
        "doubts": [doubt.text for doubt in doubts_of(job.samples)],
        "warnings": list(warnings),
        "files": sorted(files),
    }
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def _plain(verdict: Verdict) -> dict[str, str | float | None]:
    """JSON has no NaN."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in asdict(verdict).items()
    }
