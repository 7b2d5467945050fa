"""The correlogram of each locus or allele, with its own envelope and tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.analysis.grouped import GroupedCurves
from geogenvar.genetics.statistics import STATISTICS
from geogenvar.inference.adjustment import holm
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import LEVEL
from geogenvar.plotting.curves import panel_axes, pin_small_classes
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

MAX_PANELS = 48


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CorrelogramPanels(GroupedCurves[Any]):
    """``result[name]`` is the correlogram of a locus, or of an allele as "locus_allele".

    `table` has their classes one under another, after the columns `locus` and `allele`, with each
    curve's `t_squared` and its p-value, `p_whole`.
    """

    _name = "correlogram_panels"
    _title = "Correlograms by locus"

    _whole: Any

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each curve: `t_squared`, `p_value`, `p_adjusted` (Holm) and `x_intercept`."""
        rows = [
            {name: part.options[name] for name in ("locus", "allele")}
            | {name: getattr(part, name) for name in ("t_squared", "p_value", "x_intercept")}
            for part in self._parts.values()
        ]
        table = pd.DataFrame(rows)
        return table.assign(p_adjusted=holm(table["p_value"].to_numpy(float)))

    def summary(self) -> str:
        tests, alpha = self.tests, self._options.get("alpha", LEVEL)
        what = f"{len(tests):,} {'loci' if tests['allele'].isna().all() else 'alleles'}"
        if tests["p_value"].isna().all():
            return f"The correlograms of {what} were not tested."
        where = " between sites" if self._options["sites"] else ""
        return (
            f"Of {what}, {(tests['p_value'] <= alpha).sum():,} depart from chance{where} by T² "
            f"at the {100 * alpha:g}% level, and {(tests['p_adjusted'] <= alpha).sum():,} "
            "after Holm's correction for their number."
        )

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw a panel for each curve, up to 47, and a last one for all of them together."""
        ax, shown = figures.axes(ax), list(self._parts.items())[: MAX_PANELS - 1]
        rest = f" ({len(self) - len(shown):,} not shown)" if len(self) > len(shown) else ""
        shown.append(((self._options["locus"] or "All loci") + rest, self._whole))
        panels = panel_axes(ax, len(shown), STATISTICS[self._options["statistic"]].label)
        for panel, (name, part) in zip(panels, shown, strict=True):
            part._draw(panel, name, explain=False)
            panel.axhline(part._baseline, color=figures.GREY, linewidth=0.8, zorder=1)
            test = "" if np.isnan(part.p_value) else f", {p_text(part.p_value)}"
            panel.set_title(figures.plain(f"{name}{test}"), fontsize="small")
        for panel in panels:
            pin_small_classes(panel)
            figures.length_axis(panel.xaxis, "Distance", self._provenance.unit)
        return ax
