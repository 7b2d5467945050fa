"""Permutation tests over every pair, which in a large study stop once their verdict is sure."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from geogenvar.correlograms.result import Correlogram
from geogenvar.correlograms.slope import KinshipSlope
from geogenvar.localdiff.isolation import IsolationByDistance
from geogenvar.variography.result import Variogram
from geogenvar.workflow.job import Job

Tested = TypeVar("Tested", Variogram, Correlogram, KinshipSlope, IsolationByDistance)

# If none of these reaches the data, a p-value above 0.05 is all but ruled out. Stopping then adds
# under 0.001 to the rate of false alarms at 1%, and under 0.000001 to that at 5%.
FIRST = 199
_CLEARLY_NOT = 0.2


def until_sure(job: Job, test: Callable[[int], Tested]) -> Tested:
    """Run `test` with a few permutations if those settle it, and otherwise with all."""
    if job.stops_early and _settled(first := test(FIRST)):
        return first
    return test(job.permutations)


def _settled(result: Tested) -> bool:
    least = 1.5 / (FIRST + 1)
    if isinstance(result, Variogram):
        # A far class has a stricter limit, which so few permutations may be unable to meet.
        table = result.table
        if np.any((table["p_value"] < least) & ~table["significant"]):
            return False
    return not least <= result.p_value < _CLEARLY_NOT
