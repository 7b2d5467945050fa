"""A study's findings as JSON, for the QGIS plugin and for other programs."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict

from geogenvar.base.version import __version__
from geogenvar.inference.verdict import Verdict
from geogenvar.samples.individuals import doubts_of
from geogenvar.workflow.findings import findings_of, main_map
from geogenvar.workflow.job import Job
from geogenvar.workflow.project import Maps
from geogenvar.workflow.report.compose import Invocation


def findings_json(job: Job, invocation: Invocation, files: Iterable[str], maps: Maps) -> str:
    """The findings with their verdicts, figures and layers, and the `files` that this run wrote."""
    reword = invocation.reword
    findings = [
        finding._asdict()
        | {
            "answer": reword(finding.answer),
            "evidence": reword(finding.evidence),
            "sentences": [reword(sentence) for sentence in finding.sentences],
            "verdict": finding.verdict and _plain(finding.verdict),
            "figure": f"{finding.result}.png",
            "layers": maps.themes[finding.topic],
        }
        for finding in findings_of(job, invocation.warnings)
    ]
    record = {
        "geogenvar_version": __version__,
        "title": maps.title,
        "findings": findings,
        "main_map": main_map(job),
        "layers": [
            {"name": name, "title": layer.title, "source": layer.source, "shown": layer.shown}
            for name, layer in maps.layers.items()
        ],
        "doubts": [reword(doubt.text) for doubt in doubts_of(job.samples)],
        "warnings": [reword(text) for text in invocation.warnings],
        "files": sorted(files),
    }
    return json.dumps(record, indent=2, allow_nan=False) + "\n"


def _plain(verdict: Verdict) -> dict[str, str | float | None]:
    """JSON has no NaN."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in asdict(verdict).items()
    }
