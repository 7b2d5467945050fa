"""The effects of rasters on gene flow, as results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import in_words
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import check_choice
from geogenvar.inference.significance import p_text
from geogenvar.inference.verdict import LEVEL, significant
from geogenvar.migration.covariates import Covariates
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

# A test that needs gene flow to change more than this many times tells nothing of a raster: for
# one standard deviation of a quantity, and between two classes.
_TOO_LARGE, _TOO_LARGE_BETWEEN = 5, 100
_BINS = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RasterRanking(TableResult):
    """A row for each raster, the best predictor first; see `GeneFlow.ranking`."""

    _name = "gene_flow_ranking"
    _title = "Rasters ranked by how they predict gene flow"

    _effects: pd.DataFrame
    _covariates: Covariates  # At the nodes that the samples tell about.
    _map: Floats  # Log2 of relative gene flow at those nodes.

    @property
    def untestable(self) -> list[str]:
        """The rasters with no effect shown, of which only an absurd one could have been."""
        table = self._table
        classes = table["raster"].isin(list(self._covariates.baselines))
        blind = ~(table["detectable"] <= np.where(classes, _TOO_LARGE_BETWEEN, _TOO_LARGE))
        blind |= len(table) / (self._options["permutations"] + 1) > LEVEL
        return list(table["raster"][blind & ~significant(table["p_adjusted"])])

    def summary(self) -> str:
        table, blind = self._table, self.untestable
        if table["p_value"].isna().all():
            return "The effects of the rasters were not tested."
        shown = significant(table["p_adjusted"])
        sentences = [self._found(row.raster, row.p_adjusted) for row in table[shown].itertuples()]
        missed = [
            f"{row.raster} (a {row.detectable:.2g}-fold change {self._per(row.raster)} would "
            "usually show)"
            for row in table[~shown & ~table["raster"].isin(blind)].itertuples()
        ]
        if missed:
            sentences.append(f"No effect on gene flow is shown for {in_words(missed)}.")
        if blind:
            sentences.append(
                f"These data cannot tell whether gene flow depends on {in_words(blind)}."
            )
        return " ".join(sentences)

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw how much better than a uniform landscape each raster alone predicts."""
        table = self._table
        gain, half = 100 * table["gain"], 196 * table["gain_se"]
        label = "Fall in held-out squared error (%), with 95% interval"
        return _forest(ax, table["raster"], gain, gain - half, gain + half, label)

    def plot_response(self, ax: "Axes | None" = None, *, raster: str | None = None) -> Axes:
        """Draw gene flow against a `raster`, by default the best, on the axes `ax` or new ones."""
        covariates = self._covariates
        raster = self._table["raster"].iloc[0] if raster is None else raster
        columns = covariates.groups[check_choice("raster", raster, covariates.groups)]
        rows = self._effects.iloc[columns]
        slopes = rows[["coefficient", "low", "high"]].to_numpy().T / np.log(2)
        if raster in covariates.baselines:
            # A class that never fills a cell says nothing of a cell that it would fill.
            shares = np.ptp(covariates.values[:, columns], axis=0) * covariates.scales[columns]
            label = (
                f"Gene flow where a class is densest, against class {covariates.baselines[raster]}"
            )
            change, low, high = slopes * shares
            return _forest(ax, rows["variable"], change, low, high, f"{label} (log$_2$)")
        ax, (k,) = figures.axes(ax), columns
        away = covariates.values[:, k] * covariates.scales[k]
        ends, mean = np.array([away.min(), 0, away.max()]), covariates.means[k]
        line, low, high = slopes * ends
        ax.fill_between(mean + ends, low, high, color=figures.COLOURS[0], alpha=0.2, lw=0)
        ax.plot(mean + ends, line, color=figures.COLOURS[0], label="Fitted, with 95% interval")
        if np.ptp(self._map):
            edges = np.quantile(away, np.arange(1, _BINS) / _BINS)
            points = pd.DataFrame({"x": mean + away, "y": self._map})
            points = points.groupby(np.searchsorted(edges, away)).mean()
            ax.plot(points["x"], points["y"], "o", color=figures.GREY, label="Mean of the map")
        ax.set(xlabel=figures.plain(raster), ylabel="Relative gene flow (log$_2$)")
        ax.legend(frameon=False, fontsize="small")
        ax.spines[["top", "right"]].set_visible(False)
        return ax

    def _found(self, raster: str, p_value: float) -> str:
        rows = self._effects.iloc[self._covariates.groups[raster]]
        test = f"({'adjusted ' if len(self._table) > 1 else ''}{p_text(p_value)})"
        ways = np.where(rows["coefficient"] > 0, "higher", "lower")
        if raster in self._covariates.lines:
            return f"Gene flow is {ways[0]} across {raster} {test}."
        if raster not in self._covariates.baselines:
            return f"Gene flow is {ways[0]} where {raster} is high {test}."
        shown = significant(rows["p_adjusted"].to_numpy())
        codes = [name.rpartition("=")[2] for name in rows["variable"][shown]]
        if not codes:
            return f"Gene flow differs between the classes of {raster} {test}."
        parts = [f"{way} in class {code}" for way, code in zip(ways[shown], codes, strict=True)]
        baseline = self._covariates.baselines[raster]
        return f"Gene flow is {in_words(parts)} of {raster} than in class {baseline} {test}."

    def _per(self, raster: str) -> str:
        classes = raster in self._covariates.baselines
        return "between classes" if classes else "for one standard deviation"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneFlowEffects(TableResult):
    """A row for each variable; see `GeneFlow.effects`."""

    _name = "gene_flow_effects"
    _title = "Effects of rasters on gene flow"

    _ranking: RasterRanking

    def summary(self) -> str:
        return self._ranking.summary()

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each effect with its interval, for one standard deviation of the variable."""
        table = self._table
        scales = (table["standardised"] / table["coefficient"]).fillna(0)
        limits = table["low"] * scales, table["high"] * scales
        label = "Change in ln gene flow for one standard deviation, with 95% interval"
        return _forest(ax, table["variable"], table["standardised"], *limits, label)


def _forest(
    ax: "Axes | None", names: pd.Series, values: Floats, low: Floats, high: Floats, label: str
) -> Axes:
    """A named row for each value, with its interval."""
    ax, places = figures.axes(ax), np.arange(len(names))
    ax.hlines(places, low, high, figures.COLOURS[0])
    ax.plot(values, places, "o", color=figures.COLOURS[0])
    ax.axvline(0, color=figures.GREY, lw=0.8)
    ax.set_yticks(places, [figures.plain(name) for name in names])
    ax.set(ylim=(len(names) - 0.5, -0.5), xlabel=label)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
