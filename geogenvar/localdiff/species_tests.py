"""`stationarity_table`: the tests of several species, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.base.errors import InputError
from geogenvar.inference.adjustment import benjamini_hochberg
from geogenvar.inference.verdict import LEVEL, significant
from geogenvar.localdiff.zones import StationarityTest
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StationarityTable(TableResult):
    """A row for each `species`: its size, and each statistic with its p-value.

    `p_value` is the paper's test, `p_adjusted` controls its false discovery rate over species, and
    `p_peak` is the test of the map's peak.
    """

    _name = "stationarity_table"
    _title = "Tests of stationarity"

    def summary(self) -> str:
        paper, adjusted, peak = significant(self._table[["p_value", "p_adjusted", "p_peak"]]).sum()
        return (
            f"At the 5% level, the test of Duforet-Frebourg and Blum rejects stationarity in "
            f"{paper} of {len(self._table)} species, and in {adjusted} after correction for their "
            f"number. The test of the map's peak rejects it in {peak}."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the two p-values of each species."""
        ax, table = figures.axes(ax), self._table.sort_values("p_value", ascending=False)
        places, tests = np.arange(len(table)), {"p_value": "The paper's test", "p_peak": "Peak"}
        for index, (column, label) in enumerate(tests.items()):
            ax.plot(table[column], places, ls="", label=label, **figures.series_style(index))
        ax.axvline(LEVEL, color=figures.GREY, linewidth=0.8, zorder=1)
        ax.set_yticks(places, list(map(figures.plain, table["species"])), fontsize="small")
        ax.set(xscale="log", xlabel="p-value")
        ax.legend(frameon=False, fontsize="small")
        ax.spines[["top", "right"]].set_visible(False)
        return ax


def stationarity_table(tests: Mapping[str, StationarityTest]) -> StationarityTable:
    """Tabulate the tests of stationarity of several species, as in the paper's Table S1.

    Parameters
    ----------
    tests : mapping
        The result of `LocalDiff.test_stationarity`, by the name of each species.

    Returns
    -------
    StationarityTable
        A row for each species, in the order given.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> diff = ggv.local_diff(ggv.read("data/plants.csv"), pool=3000, clones=False)
    >>> test = diff.test_stationarity(replicates=19, seed=1)
    >>> ggv.stationarity_table({"plant": test}).table["species"].tolist()
    ['plant']
    """
    given = list(tests.values()) if isinstance(tests, Mapping) else []
    if not given or not all(isinstance(test, StationarityTest) for test in given):
        raise InputError("Give a mapping from each species' name to its test_stationarity.")
    rows = []
    for name, test in tests.items():
        row = {"species": str(name), "n_sites": len(test.map._sites)}
        row |= {"n_loci": test._provenance.n_loci, "replicates": len(test.null)}
        for statistic, observed, p in test.table[["statistic", "observed", "p_value"]].to_numpy():
            row |= {statistic: observed, f"p_{statistic}": p}
        rows.append(row | {"n_zones": len(test.zones), "p_value": test.p_value})
    table, sources = pd.DataFrame(rows), sum((test._provenance.sources for test in given), ())
    return StationarityTable(
        _provenance=replace(given[0]._provenance, n_individuals=0, n_loci=0, sources=sources),
        _options={"seeds": tuple(test.seed for test in given)},
        _table=table.assign(p_adjusted=benjamini_hochberg(table["p_value"].to_numpy())),
    )
