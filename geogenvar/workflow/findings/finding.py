"""What every question is answered from, and the form of its answer."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from geogenvar.inference.verdict import Verdict, judged
from geogenvar.workflow.job import Job


class Finding(NamedTuple):
    """A question and what the data say to it."""

    question: str
    answer: str
    evidence: str
    result: str  # The name of the result whose figure shows it best.
    topic: str = ""  # Its key among a study's verdicts.
    verdict: Verdict | None = None  # None if the question is not one for a test.
    sentences: tuple[str, ...] = ()  # The evidence, one matter at a time.

    def __str__(self) -> str:
        return f"{self.question} {self.answer} {self.evidence}".strip()


class Facts(NamedTuple):
    """What a question may be answered from."""

    job: Job
    results: Mapping[str, Any]  # By their names in the study.
    warnings: Sequence[str]
    verdicts: Mapping[str, Verdict | None]  # Of the questions that were answered before, by topic.


class Answer(NamedTuple):
    """A module's reply to its question."""

    verdict: Verdict | None
    answer: str  # A whole statement, which can be quoted without the question.
    evidence: list[str]  # Sentences. Empty ones are left out.
    result: str


def untested(answer: str, reason: str, result: str, *more: str) -> Answer:
    """The answer where there was no test, for this `reason`."""
    return Answer(judged(math.nan, reason=reason), answer, [reason, *more], result)
