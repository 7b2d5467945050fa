"""The effects of rasters on gene flow, tested against the same rasters turned and shifted.

Loci are not the independent fields that the model takes them for, and gene flow varies for reasons
that no raster shows. So the model's own standard errors are too small. What a raster explains is
compared with what it would explain if it lay elsewhere.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.base.arrays import Floats
from geogenvar.inference.adjustment import holm
from geogenvar.inference.verdict import LEVEL, significant
from geogenvar.migration.covariates import Covariates
from geogenvar.migration.fitting import Fit, Model, solver_of
from geogenvar.migration.lattice import Lattice
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

COLUMNS = ["variable", "coefficient", "low", "high", "p_value", "p_adjusted", "standardised"]
_MOVES_AT_ONCE = 500


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneFlowEffects(TableResult):
    """A row for each variable; see `GeneFlow.effects`."""

    _name = "gene_flow_effects"
    _title = "Effects of rasters on gene flow"

    _baselines: dict[str, str]

    def summary(self) -> str:
        table = self._table
        if table["p_value"].isna().all():
            return "The effects of the rasters were not tested."
        shown, adjusted = significant(table["p_adjusted"]), ("adjusted " if len(table) > 1 else "")
        sentences = [
            f"Gene flow is {'higher' if row.coefficient > 0 else 'lower'} "
            f"{self._where(row.variable)} ({adjusted}p = {row.p_adjusted:.3g})."
            for row in table[shown].itertuples()
        ]
        if not shown.all():
            names = ", ".join(table["variable"][~shown])
            sentences.append(f"No effect on gene flow is shown for {names}.")
        return " ".join(sentences)

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each effect with its interval, for one standard deviation of the variable."""
        ax, table = figures.axes(ax), self._table
        places = np.arange(len(table))
        scales = (table["standardised"] / table["coefficient"]).fillna(0)
        ax.hlines(places, table["low"] * scales, table["high"] * scales, figures.COLOURS[0])
        ax.plot(table["standardised"], places, "o", color=figures.COLOURS[0])
        ax.axvline(0, color=figures.GREY, lw=0.8)
        ax.set_yticks(places, [figures.plain(name) for name in table["variable"]])
        ax.set_ylim(len(table) - 0.5, -0.5)
        ax.set_xlabel("Change in ln gene flow for one standard deviation, with 95% interval")
        ax.spines[["top", "right"]].set_visible(False)
        return ax

    def _where(self, variable: str) -> str:
        raster, _, code = variable.rpartition("=")
        if raster in self._baselines:
            return f"in class {code} of {raster} than in class {self._baselines[raster]}"
        return f"where {variable} is high"


def effects_table(
    model: Model,
    fit: Fit,
    information: Floats,
    covariates: Covariates,
    permutations: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Each coefficient with its p-value, and the interval of the values that the test accepts."""
    rasters, lattice = model.rasters, model.likelihood.lattice
    gradient = -model.loci / 2 * fit.evaluation.by_node
    profile = _profile_information(model, information)
    rows = []
    for k, estimate in enumerate(fit.parameters[model.effects]):
        own, others = rasters[:, k], np.delete(rasters, k, axis=1)
        pulled = profile @ others
        left = profile - pulled @ np.linalg.pinv(others.T @ pulled, hermitian=True) @ pulled.T
        toward = left @ own
        precision = max(own @ toward, 1e-12)
        # The weak prior holds the estimate back from the likelihood's peak, by this much.
        lag = gradient @ own / precision
        scores, overlaps = np.zeros((2, permutations))
        for start in range(0, permutations, _MOVES_AT_ONCE):
            run = slice(start, min(start + _MOVES_AT_ONCE, permutations))
            moved = turned_and_shifted(lattice, own, run.stop - start, rng)
            sizes = np.sqrt(np.maximum(((moved @ left) * moved).sum(axis=1), 1e-12 * precision))
            scores[run] = moved @ (gradient - lag * toward) / sizes
            overlaps[run] = moved @ toward / sizes / np.sqrt(precision)
        low, high, p_value = _inverted(scores, overlaps, (estimate + lag) * np.sqrt(precision))
        limits = np.array([low, high]) / np.sqrt(precision)
        limits = np.array([np.minimum(limits[0], estimate), np.maximum(limits[1], estimate)])
        per_unit = np.append(estimate, limits) / covariates.scales[k]
        rows.append((covariates.names[k], *per_unit, p_value, np.nan, estimate))
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.assign(p_adjusted=holm(table["p_value"].to_numpy())) if permutations else table


def turned_and_shifted(
    lattice: Lattice, values: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """(count, nodes): the values moved at random, with mirror images of them beyond their edges."""
    from scipy.ndimage import map_coordinates

    image = lattice.spread(values, np.ones(len(lattice), bool))[1:-1, 1:-1]
    turns = np.exp(2j * np.pi * rng.random((count, 1)))
    shifts = rng.random((count, 2)) * 2 * image.shape @ [1, 1j]
    places = turns * (lattice.steps @ [1, 1j]) + shifts[:, None]
    return map_coordinates(image, [places.real, places.imag], order=1, mode="reflect")


def _profile_information(model: Model, information: Floats) -> Floats:
    """What is known of the log conductances once all but the rasters' effects are refitted."""
    nodes = len(model.design)
    free = np.delete(np.arange(model.mapping.shape[1]), model.effects)
    shared = (model.mapping.T @ information[:, :nodes])[free]
    solver = solver_of(model.curvature(information)[np.ix_(free, free)])
    return information[:nodes, :nodes] - shared.T @ solver(shared)


def _inverted(scores: Floats, overlaps: Floats, estimate: float) -> tuple[float, float, float]:
    """The interval and the p-value, with effects counted in the model's standard errors.

    If the true effect is `estimate - t`, the raster's score is t, and a moved copy's is
    `score + overlap * t`. The copy's is the larger for all t between two roots.
    """
    if not len(scores):
        return np.nan, np.nan, np.nan
    overlaps = np.clip(overlaps, -1 + 1e-9, 1 - 1e-9)
    below, above = np.sort([scores / (1 - overlaps), -scores / (1 + overlaps)], axis=0)
    p_value = (1 + ((below <= estimate) & (estimate <= above)).sum()) / (1 + len(scores))
    rank = int(LEVEL * (1 + len(scores)) + 1e-9)
    if not rank:
        return -np.inf, np.inf, p_value
    return estimate - np.sort(above)[-rank], estimate - np.sort(below)[rank - 1], p_value
