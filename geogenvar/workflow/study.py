"""What `analyze` returns."""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from geogenvar.analysis.results import Result
from geogenvar.base.choices import VectorFormat
from geogenvar.base.errors import format_names
from geogenvar.inference.verdict import Verdict
from geogenvar.samples.samples import Samples
from geogenvar.workflow.findings import findings_of
from geogenvar.workflow.folder import write_folder
from geogenvar.workflow.job import Job
from geogenvar.workflow.report.compose import Invocation
from geogenvar.writers.atomic import PathLike


class Study(Mapping[str, Result]):
    """The results of `analyze`, by name: ``study["variogram"]``."""

    def __init__(self, job: Job, warnings: Sequence[str]) -> None:
        self._job = job
        self._warnings = tuple(warnings)

    def __getitem__(self, name: str) -> Any:
        if name not in self._job.entries:
            raise KeyError(f"There is no result {name!r}. Choose from {format_names(self, 40)}.")
        return self._job.entries[name].result

    def __iter__(self) -> Iterator[str]:
        return iter(self._job.entries)

    def __len__(self) -> int:
        return len(self._job.entries)

    def __repr__(self) -> str:
        heading = f"Study of {len(self.samples):,} individuals: {', '.join(self)}"
        return "\n".join([heading, *self.findings])

    @property
    def samples(self) -> Samples:
        """The individuals that were analysed."""
        return self._job.sampling.samples

    @property
    def seed(self) -> int:
        """The seed that repeats the study."""
        return self._job.seed

    @property
    def warnings(self) -> tuple[str, ...]:
        """What deserves a look, as it was warned of during the analyses."""
        return self._warnings

    @property
    def findings(self) -> tuple[str, ...]:
        """The main conclusions in plain words: each a question, its answer and the evidence."""
        return tuple(map(str, findings_of(self._job, self._warnings)))

    @property
    def verdicts(self) -> Mapping[str, Verdict]:
        """The records behind `findings`, by topic: ``study.verdicts["structure"].outcome``."""
        findings = findings_of(self._job, self._warnings)
        return MappingProxyType({f.topic: f.verdict for f in findings if f.verdict is not None})

    def to_folder(
        self, path: PathLike, *, overwrite: bool = False, figures: VectorFormat | None = None
    ) -> None:
        """Write what the `analyze` command writes: maps, tables, report.html and results.qgz.

        Parameters
        ----------
        path : path
            The folder, which is made if need be.
        overwrite : bool
            Replace the results of an earlier run.
        figures : {"svg", "pdf"}, optional
            Also write each figure as vectors with real text, at a journal's column width.
        """
        call = Invocation(f"geogenvar.analyze(samples, ..., seed={self.seed})", self._warnings)
        write_folder(self._job, path, overwrite, call, figures)


def job_of(study: Study) -> Job:
    """All that a study computed, for a front end that presents it."""
    return study._job
