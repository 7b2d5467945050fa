"""The result of `barrier_test`."""

from dataclasses import dataclass
from typing import ClassVar

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import format_names
from geogenvar.borders.crossing import FEWEST_ON_A_SIDE
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import Verdict, judged, significant
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes
from geogenvar.writers.styles import BARRIER_RESULTS

_MOST_SENTENCES = 5
_MOST_LABELS = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BarrierTest(TableResult):
    """Lines, each tested as a barrier.

    `table` has a row for each `barrier`. Its `result` is "barrier", "confounded" (a step that other
    lines explain as well), "not shown" or "not testable".

    `strength` is the squared change in allele frequencies across the line, over what distance
    explains, so 1 is no barrier. `low` and `high` bound its 95% interval over loci. `p_adjusted` is
    Holm's over the rows. `detectable` is the strength that would be shown four times in five.

    Strength grows with the sample, so compare studies by `fst`, the step between neighbours on the
    two sides, and `detectable_fst`. `distance` is how far apart two places on one side must be to
    differ as much. It is infinite if no two in the sampled area do.

    `strength_given_others` and `p_given_others` allow for the other lines. They are NaN for a line
    that parts the samples as the others do. `n_smaller_side` counts the individuals near the line
    on the side that has fewer. A test needs 5.
    """

    _name = "barriers"
    _title = "Barrier test"
    _shown: ClassVar[str] = "result"

    _sites: Floats

    @property
    def lines(self) -> gpd.GeoDataFrame:
        """The table, with the part of each line that was tested."""
        return self._table.copy()

    def summary(self) -> str:
        table, verdicts = self._table.set_index("barrier"), barrier_verdicts(self)
        tested = table[table["result"] != "not testable"].sort_values("p_value", kind="stable")
        count = max(_MOST_SENTENCES, int((tested["result"] != "not shown").sum()))
        sentences = [
            self._sentence(str(name), row, verdicts[str(name)])
            for name, row in tested[:count].iterrows()
        ]
        if len(tested) > count:
            sentences.append(f"No barrier is shown at {format_names(tested.index[count:])}.")
        for reason in dict.fromkeys(it.reason for it in verdicts.values() if it.reason):
            names = format_names(name for name, it in verdicts.items() if it.reason == reason)
            sentences.append(f"There is no test of {names}: {reason}.")
        return " ".join(sentences)

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the lines among the sites, coloured by their result."""
        from geogenvar.writers.map_decorations import draw_shapes

        ax, table = figures.axes(ax), self._table
        ax.scatter(*self._sites.T, s=8, c="white", edgecolors="black", linewidths=0.4, zorder=3)
        for result, (colour, width) in BARRIER_RESULTS.items():
            if len(shapes := table.geometry[table["result"] == result]):
                draw_shapes(ax, shapes.to_numpy(), fill=False, color=colour, lw=3 * width)
                ax.plot([], [], color=colour, lw=3 * width, label=result.capitalize())
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "lw": 0}
        for _, row in table.dropna(subset="strength").nlargest(_MOST_LABELS, "strength").iterrows():
            place = row.geometry.interpolate(0.3, normalized=True).coords[0]
            label = f"{figures.plain(row['barrier'])}: {row['strength']:.2f}"
            ax.annotate(label, place, fontsize="small", bbox=box, zorder=4)
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
        figures.map_axes(ax, self.crs)
        return ax

    def _sentence(self, name: str, row: pd.Series, verdict: Verdict) -> str:
        adjusted = "adjusted " if self._table["p_value"].count() > 1 else ""
        numbers = f"strength {verdict.effect:.2f}, {adjusted}{p_text(verdict.p_value)}"
        if not verdict.shown:
            return (
                f"No barrier is shown at {name!r} ({numbers}). These data would usually show one "
                f"of strength {verdict.detectable:.2f}, a step in F_ST of about "
                f"{row['detectable_fst']:.2g}."
            )
        lead = "There is weak evidence that genes" if verdict.outcome == "weak" else "Genes"
        step = f"{lead} change across {name!r} more than distance explains ({numbers})"
        if row["result"] == "confounded":
            return f"{step}, but the other lines may account for that."
        if np.isinf(row["distance"]):
            return f"{step}. Crossing it counts for more than any distance in the sampled area."
        return f"{step}. Crossing it counts for as much as {self._length(row['distance'])}."


def with_results(table: pd.DataFrame) -> pd.DataFrame:
    """The table, with each row's `result` in a word."""
    shown = significant(table["p_adjusted"].to_numpy())
    # Only a line that shows a step itself can take that of another away.
    own = significant(table["p_given_others"].to_numpy())
    own |= significant(table["p_value"].to_numpy()).sum() < 2
    cases = [table["p_value"].isna(), shown & own, shown]
    result = np.select(cases, ["not testable", "barrier", "confounded"], "not shown")
    return table.assign(result=result)[["barrier", "result", *table.columns[1:]]]


def barrier_verdicts(test: BarrierTest) -> dict[str, Verdict]:
    """For each line, whether genes change across it. `result` says if others explain that too."""
    verdicts = {}
    for row in test._table.itertuples():
        reason = ""
        if row.n_smaller_side < FEWEST_ON_A_SIDE:
            reason = f"fewer than {FEWEST_ON_A_SIDE} individuals lie near it on one side"
        elif np.isnan(row.p_value):
            reason = "no permutations were asked for"
        verdicts[row.barrier] = judged(
            row.p_adjusted,
            measure="strength",
            effect=row.strength,
            interval=(row.low, row.high),
            detectable=row.detectable,
            reason=reason,
        )
    return verdicts
