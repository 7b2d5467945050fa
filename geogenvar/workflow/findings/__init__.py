"""The main conclusions of a study: one answer to each question, with its evidence.

A question is a module with `QUESTION` and ``answer(facts)``, listed in `TOPICS`. It may answer
None where the question does not arise.
"""

from collections.abc import Sequence

from geogenvar.inference.verdict import Verdict
from geogenvar.workflow.findings import barriers, care, direction, populations, rasters, structure
from geogenvar.workflow.findings.barriers import main_map
from geogenvar.workflow.findings.finding import Facts, Finding
from geogenvar.workflow.job import Job

__all__ = ["Finding", "findings_of", "main_map"]

TOPICS = {
    "structure": structure,
    "direction": direction,
    "barriers": barriers,
    "rasters": rasters,
    "populations": populations,
    "care": care,
}


def findings_of(job: Job, warnings: Sequence[str]) -> tuple[Finding, ...]:
    """The answers, in the order of `TOPICS`, unless populations that live together come first."""
    verdicts: dict[str, Verdict | None] = {}
    facts = Facts(job, {name: e.result for name, e in job.entries.items()}, warnings, verdicts)
    findings = []
    for topic, module in TOPICS.items():
        if (found := module.answer(facts)) is not None:
            verdicts[topic], sentences = found.verdict, tuple(filter(None, found.evidence))
            findings.append(
                Finding(
                    module.QUESTION,
                    found.answer,
                    " ".join(sentences),
                    found.result,
                    topic,
                    found.verdict,
                    sentences,
                )
            )
    if populations.live_together(facts):
        findings.sort(key=lambda finding: finding.topic != "populations")
    return tuple(findings)
