"""What a report is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from geogenvar.workflow.findings import Finding


@dataclass(frozen=True)
class Section:
    """One result."""

    name: str
    title: str
    reading: str
    figures: Mapping[Path, str] = field(default_factory=dict)  # Each with its caption.
    table: pd.DataFrame | None = None  # With headings for a reader.
    meanings: Mapping[str, str] = field(default_factory=dict)  # Of those headings.
    method: str = ""  # Its sentence in the methods paragraph.

    files: Mapping[str, str] = field(default_factory=dict)  # Beside the report; what each holds.
    facts: Mapping[str, str] = field(default_factory=dict)  # Named lines of text.
    warnings: Sequence[str] = ()
    cites: Sequence[str] = ()  # Keys of `REFERENCES`.
    topic: str = ""  # That of the finding which it supports.


@dataclass(frozen=True)
class Report:
    """One run."""

    title: str
    findings: Sequence[Finding]
    sections: Sequence[Section]
    command: str
    software: str  # The versions of what computed it.
    main_map: Mapping[Path, str] = field(default_factory=dict)  # One figure, with its caption.
    numbers: pd.DataFrame | None = None
