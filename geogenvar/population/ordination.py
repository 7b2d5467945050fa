"""What principal components and their spatial form share: the input, the scores and the maps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import counted
from geogenvar.base.arrays import Floats, Labels
from geogenvar.base.choices import Gaps, words
from geogenvar.base.errors import InputError, check_choice, format_names, warn
from geogenvar.base.runtime import each_task, serially
from geogenvar.plotting.maps import draw_points
from geogenvar.plotting.shares import draw_groups
from geogenvar.population.allele_matrix import AlleleMatrix
from geogenvar.population.eigen import Spread
from geogenvar.samples.filters import missing_shares
from geogenvar.samples.individuals import column_of, genotypes_of, plane_of
from geogenvar.samples.labels import LabelsLike, labels_of
from geogenvar.samples.samples import Samples
from geogenvar.sampling.clonality import repeated_unit
from geogenvar.sampling.design import Sampling
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

MOSTLY_MISSING = 0.8
_MOST_GROUPS = 8  # More distinct real numbers than this are amounts.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ordination(TableResult):
    """A point for each individual, with its `id`, its score on each axis, and `missing`."""

    _eigenvalues: pd.DataFrame
    _loadings: pd.DataFrame
    _missing: float
    _sampling: Sampling

    @property
    def _shown(self) -> str:  # type: ignore[override]
        return str(self._table.columns[1])

    @property
    def frame(self) -> gpd.GeoDataFrame:
        """A copy of the points with their scores, in the CRS of the plane."""
        return self._table.copy()

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """A row for each `axis`, with its `eigenvalue` and its `share` of the total variance."""
        return self._eigenvalues.copy()

    @property
    def loadings(self) -> pd.DataFrame:
        """A row for each `locus` and `allele`. The squares of an axis's column add up to 1."""
        return self._loadings.copy()

    def plot(
        self, ax: "Axes | None" = None, *, axis: str | None = None, by: LabelsLike | None = None
    ) -> Axes:
        """Map the scores on an `axis`, the first by default. A shared position shows the mean.

        With `by`, map the groups instead, in the colours that `plot_scores` gives them.
        """
        if by is not None:
            ax = figures.axes(ax)
            draw_groups(ax, self.table[["x", "y"]].to_numpy(), *self._groups(by))
            figures.map_axes(ax, self.crs)
            return ax
        axis = check_choice("axis", axis or self._shown, list(self._eigenvalues["axis"]))
        ax, points = figures.axes(ax), self.table.groupby(["x", "y"], as_index=False)[axis].mean()
        scale = figures.ColourScale.around(0, 1e-9, points[axis])
        draw_points(ax, points[["x", "y"]], points[axis], self.crs, self._label(axis), scale)
        return ax

    def plot_scree(self, ax: "Axes | None" = None) -> Axes:
        """Draw the eigenvalue of each axis, on `ax` or in a new figure."""
        ax, table = figures.axes(ax), self._eigenvalues
        colours = [figures.COLOURS[int(value < 0)] for value in table["eigenvalue"]]
        ax.bar(table["axis"], table["eigenvalue"], color=colours)
        ax.tick_params(axis="x", labelrotation=90 * (len(table) > 10), labelsize="small")
        ax.set_ylabel("Eigenvalue")
        ax.spines[["top", "right"]].set_visible(False)
        return ax

    def plot_scores(
        self,
        ax: "Axes | None" = None,
        *,
        axes: tuple[str, str] | None = None,
        by: LabelsLike | None = None,
    ) -> Axes:
        """Draw two `axes`, the first two by default, on `ax`.

        They are coloured `by` a column of the samples, by a label for each, such as its population,
        or by "missing" calls. By default they are coloured by site, if sites were sampled.
        """
        ax, table, names = figures.axes(ax), self._table, list(self._eigenvalues["axis"])
        first, second = (check_choice("axes", name, names) for name in axes or (names * 2)[:2])
        ax.set(xlabel=self._label(first), ylabel=self._label(second))
        ax.spines[["top", "right"]].set_visible(False)
        scores = table[[first, second]].to_numpy()
        if by is None and not self._sampling.sites.are_populations:
            ax.scatter(*scores.T, 14, figures.COLOURS[0], linewidths=0)
            return ax
        values, title = self._groups(by)
        if values.dtype.kind == "f" and len(np.unique(values)) > _MOST_GROUPS:
            dots = ax.scatter(*scores.T, 14, values, cmap=figures.RAMP, linewidths=0)
            ax.figure.colorbar(dots, ax=ax, label=figures.plain(title))
        else:
            draw_groups(ax, scores, values, title)
        return ax

    def _groups(self, by: LabelsLike | None) -> tuple[Labels, str]:
        """A value for each individual, and what the values are called."""
        frame = self._sampling.samples.frame
        if by is None or (isinstance(by, str) and by == "site" and by not in frame):
            return self._sampling.sites.as_groups, "Site"
        if isinstance(by, str) and by == "missing" and by not in frame:
            return 100 * self._table["missing"].to_numpy(), "Missing calls (%)"
        if isinstance(by, str):
            return column_of(frame, by, "by").to_numpy(), by
        labels_of(self._sampling.samples, by, "by", "group")
        return np.asarray(by), str(getattr(by, "name", None) or "Group").capitalize()

    def _label(self, axis: str) -> str:
        return f"{axis} ({self._eigenvalues.set_index('axis')['share'][axis]:.1%} of the variance)"

    def _treatment(self) -> str:
        """What was done about clones and gaps, as sentences that follow others."""
        text = (
            f" The axes rest on one sample of each {repeated_unit(self._options['clones'])}."
            if self._options["clones"]
            else ""
        )
        if not self._missing:
            return text
        how = "set to the mean of their locus"
        if count := self._options["gap_factors"]:
            how = f"predicted from {counted(count, 'factor')} fitted to the typed calls"
        return f"{text} Missing calls ({self._missing:.1%}) were {how}."


def treatment_of(axes: Ordination) -> str:
    """What was done about clones and gaps, as sentences that follow others."""
    return axes._treatment()


def prepared(sampling: Sampling, scale: bool, gaps: Gaps) -> tuple[AlleleMatrix, dict[str, Any]]:
    """The matrix of an ordination, and what a result records of it."""
    check_choice("gaps", gaps, words(Gaps))
    samples, clonality = sampling.samples, sampling.clonality
    fitted = clonality.one_of_each_genet(plane_of(samples).xy)
    if len(fitted) < 3:
        raise InputError(f"Components need 3 genets, not {len(fitted)}. Use `clones=False`.")
    matrix = AlleleMatrix(genotypes_of(samples), fitted, scale)
    if gaps == "adjusted":
        serially(matrix.model_gaps)
    factors = 0 if matrix.model is None else matrix.model.factors.shape[1] - 1
    options = {"scale": bool(scale), "gaps": gaps, "gap_factors": factors}
    return matrix, options | {"clones": clonality.option}


def filled(matrix: AlleleMatrix) -> Iterator[Floats]:
    """The blocks of the matrix, each computed on one thread."""
    with each_task(AlleleMatrix.filled, matrix, matrix.runs(), local=True) as blocks:
        yield from blocks


def spread_of(matrix: AlleleMatrix) -> Spread:
    """That of the fitted individuals."""
    return Spread.of(map(matrix.of_fitted, filled(matrix)), matrix.shape[0], len(matrix.fitted))


def projected(
    samples: Samples, matrix: AlleleMatrix, weights: Floats, names: list[str]
) -> dict[str, Any]:
    """The scores and loadings of an `Ordination` whose loadings are proportional to X · weights."""
    parts, scores = [], np.zeros((len(samples), len(names)))
    for block in filled(matrix):
        part, added = serially(lambda block=block: _project(matrix, block, weights))  # type: ignore[misc]
        parts.append(part)
        scores += added
    loadings = np.vstack(parts, dtype=float)
    # An axis has no direction of its own, so its largest loading is made positive.
    largest = np.abs(loadings).astype(np.float32).argmax(axis=0)
    factor = np.sign(loadings[largest, range(len(names))]) / np.linalg.norm(loadings, axis=0)
    missing, plane = missing_shares(matrix.genotypes)[0], plane_of(samples)
    if (poor := missing > MOSTLY_MISSING).any():
        warn(
            f"Over {MOSTLY_MISSING:.0%} of the calls are missing in "
            f"{format_names(np.array(samples.ids)[poor])}, so their scores are uncertain and may "
            "lie too near to zero. `max_missing_individual=` removes them."
        )
    columns = {"id": samples.ids, **dict(zip(names, (scores * factor).T, strict=True))}
    points = gpd.points_from_xy(*plane.xy.T)
    return {
        "_table": gpd.GeoDataFrame(columns | {"missing": missing}, geometry=points, crs=plane.crs),
        "_loadings": matrix.names().join(pd.DataFrame(loadings * factor, columns=names)),
        "_missing": matrix.missing,
    }


def _project(matrix: AlleleMatrix, block: Floats, weights: Floats) -> tuple[Floats, Floats]:
    loadings = matrix.of_fitted(block) @ weights.astype(block.dtype)
    return loadings, (loadings.T @ block).T
