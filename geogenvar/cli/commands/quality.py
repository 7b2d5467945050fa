"""Commands that look at the data before any analysis."""

from geogenvar.cli.app import analysis
from geogenvar.cli.library import Takes

PANEL = "Checking the data"


analysis(
    "find-relatives",
    PANEL,
    Takes("find_relatives"),
    "Find repeated samples, parents and offspring, and full sibs.",
)
analysis(
    "missing-calls",
    PANEL,
    Takes("missing_calls"),
    "Map the missing calls, and test whether they cluster in space.",
)
