"""Correlate local differentiation with the environment, allowing for autocorrelation."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import DIFFERENTIATION_LABELS
from geogenvar.base.aliases import either
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, check_integer, format_names, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.base.seeds import seeded
from geogenvar.inference.adjustment import holm
from geogenvar.inference.significance import tail_probability
from geogenvar.inference.spectral import explained_squares, moran_basis, random_signs
from geogenvar.inference.verdict import significant
from geogenvar.landscape.points import PointsLike, as_points
from geogenvar.landscape.variables import (
    EnvironmentLike,
    Variable,
    environment_of,
    orthonormal,
    read_environment,
)
from geogenvar.samples.individuals import column_of
from geogenvar.space.plane import to_plane
from geogenvar.space.raster_names import Categorical
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

MIN_SITES = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EnvironmentCorrelation(TableResult):
    """A row for each variable.

    `table` has `variable`, `n_sites` and `correlation`: Pearson's r or, for classes, the
    correlation ratio, which has no sign. With permutations it has `p_value`, two-sided, and
    `p_adjusted`, by Holm's method over the variables.
    """

    _name = "environment_correlation"
    _title = "Differentiation and environment"

    _values: Floats
    _variables: list[Variable]

    def summary(self) -> str:
        table = self._table.dropna(subset="correlation")
        strongest = table.iloc[table["correlation"].abs().argmax()]
        what = DIFFERENTIATION_LABELS.get(self._options["column"], self._options["column"])
        what = what.partition(" (")[0]
        if "p_value" not in table:
            return f"{what} is most correlated with {self._reading(strongest)}. No test was made."
        related = table[significant(table["p_adjusted"])]
        test = "allowing for spatial autocorrelation"
        test += f" and for testing {len(table)} variables" if len(table) > 1 else ""
        if related.empty:
            return (
                f"{what} shows no relation to the environment beyond chance, {test}. It is most "
                f"correlated with {self._reading(strongest)}."
            )
        found = " and ".join(self._reading(row) for _, row in related.iterrows())
        return f"{what} is related to {found}, {test}. That alone does not show a cause."

    def plot(self, ax: "Axes | None" = None, *, variable: str | None = None) -> Axes:
        """Scatter the sites against a `variable`; by default the one most correlated."""
        names = self._table["variable"].tolist()
        if variable is not None and variable not in names:
            raise InputError(
                f"There is no variable {variable!r}. Choose from {format_names(names, 12)}."
            )
        strongest = int(self._table["correlation"].abs().argmax())
        index = strongest if variable is None else names.index(variable)
        ax, (name, x, classes) = figures.axes(ax), self._variables[index]
        known = ~np.isnan(x + self._values)
        x, y, line = x[known], self._values[known], {"color": figures.COLOURS[1], "lw": 1.5}
        if classes is not None:
            codes = np.unique(x)
            means = [y[x == code].mean() for code in codes]
            ax.hlines(means, codes - 0.35, codes + 0.35, label="Mean", zorder=3, **line)
            ax.set_xticks(codes, [figures.plain(classes[int(code)]) for code in codes])
            ax.legend(frameon=False, fontsize="small")
            # Steps of the golden ratio spread the dots of a class evenly.
            x = x + (np.arange(len(x)) * 0.618034 % 1 - 0.5) / 2
        elif not np.isnan(self._table["correlation"][index]):
            ax.plot(*np.polynomial.Polynomial.fit(x, y, 1).linspace(2), **line)
        ax.scatter(x, y, s=14, color=figures.COLOURS[0], alpha=0.7, linewidths=0)
        column = self._options["column"]
        ax.set(
            xlabel=figures.plain(name),
            ylabel=figures.plain(DIFFERENTIATION_LABELS.get(column, column)),
        )
        ax.set_title(figures.plain(self._reading(self._table.iloc[index])), fontsize="medium")
        ax.spines[["top", "right"]].set_visible(False)
        return ax

    def _reading(self, row: pd.Series) -> str:
        statistic = "η" if row["variable"] in self._options["categorical"] else "r"
        adjusted = "adjusted " if len(self._table) > 1 else ""
        test = f", {adjusted}p = {row['p_adjusted']:.3g}" if "p_value" in row else ""
        return f"{row['variable']} ({statistic} = {row['correlation']:.2f}{test})"

    def _heading(self) -> str:
        return f"{self._title}: {len(self._values):,} sites"


def environment_correlation(
    sites: PointsLike,
    rasters: EnvironmentLike | None = None,
    *,
    variables: EnvironmentLike | None = None,
    column: str = "relative",
    categorical: Categorical = None,
    permutations: int = 999,
    seed: int | None = None,
    environment: EnvironmentLike | None = None,
    **compute: Unpack[Compute],
) -> EnvironmentCorrelation:
    """Correlate local differentiation with each environmental variable.

    Two smooth maps are often correlated by chance, so the null is Moran spectral randomisation:
    maps with the same autocorrelation as the real one, and their highs and lows elsewhere.

    Parameters
    ----------
    sites : LocalDiff result, or GeoDataFrame of points
        The points that hold the values to correlate.
    rasters : raster, list of them, or mapping by name, optional
        Environmental rasters, which are read at the nearest cell.
    variables : list of column names, DataFrame, or mapping of values by name, optional
        Environmental values that the points hold, or that `sample_rasters` gave.
    column : str
        The value at the sites: `relative`, `semivariance`, `local_diff` or any numeric column.
    categorical : name, list of names or True, optional
        Variables whose numbers are classes. Text always is.
    permutations : int
        Randomised maps; 0 for no test.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    EnvironmentCorrelation
        A row for each variable, with its correlation and p-value.

    Notes
    -----
    Each variable uses the sites where it has a value. The test has almost no power when both maps
    follow one trend across the area.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> diff = ggv.local_diff(plants, pool=1500, clones=True)
    >>> result = ggv.environment_correlation(diff, "data/elevation.tif", permutations=99, seed=1)
    >>> result.table[["variable", "correlation"]].round(1)
        variable  correlation
    0  elevation          0.9
    """
    permutations = check_integer("permutations", permutations)
    environment = environment_of(either(rasters=rasters, environment=environment), variables)
    with resources(**compute):
        points = as_points(sites)
        if column == "relative" and column not in points.frame and "smoothed" in points.frame:
            warn("These sites lack `relative`, so `smoothed` is used. Run local_diff again.")
            column = "smoothed"
        if column == "relative" and column not in points.frame:
            raise InputError(
                "These points have no LocalDiff values. Give the result of local_diff, or name "
                "a numeric `column=`."
            )
        numbers = pd.to_numeric(column_of(points.frame, column, "column"), errors="coerce")
        values = numbers.to_numpy(float, na_value=np.nan)
        values = np.where(np.isfinite(values), values, np.nan)
        if not Variable(column, values).varies():
            raise InputError(f"The column {column!r} holds no numbers that vary. Name another.")
        if (blank := np.isnan(values)).any():
            warn(f"{blank.sum():,} sites have no {column!r} and are left out: {points.who(blank)}.")
        read = read_environment(points, environment, categorical)
        plane = to_plane(points.xy, points.crs)
        seed = seeded(seed)[0] if permutations else None
        rows = _correlate(values, read.variables, plane.xy, permutations, seed)
    table = pd.DataFrame(rows)
    if len(failed := table["variable"][table["correlation"].isna()]):
        fault = (
            f"{format_names(failed)} cannot be correlated: that takes values that vary over at "
            f"least {MIN_SITES} sites, and more sites than classes."
        )
        if len(failed) == len(table):
            raise InputError(f"{fault} Use a finer raster, or one that covers the sites.")
        warn(fault)
    if permutations:
        table["p_adjusted"] = holm(table["p_value"].to_numpy())
    return EnvironmentCorrelation(
        _provenance=points.provenance(plane.crs, read.files),
        _options=read.options | {"column": column, "permutations": permutations, "seed": seed},
        _table=table,
        _values=values,
        _variables=read.variables,
    )


def _correlate(
    values: Floats, variables: list[Variable], xy: Floats, permutations: int, seed: int | None
) -> list[dict[str, Any]]:
    rows, basis, based_on = [], np.empty(0), np.empty(0, np.intp)
    for variable in variables:
        known = np.flatnonzero(~np.isnan(values + variable.values))
        x, y = variable.at(known), Variable("", values[known])
        row = {"variable": x.name, "n_sites": len(known), "correlation": np.nan}
        rows.append(row | ({"p_value": np.nan} if permutations else {}))
        if len(np.unique(xy[known], axis=0)) < MIN_SITES or not (x.varies() and y.varies()):
            continue
        scores = y.columns()[:, 0] / np.sqrt(len(known) - 1)
        design = x.columns() / np.sqrt(len(known) - 1)
        design = design if x.classes is None else orthonormal(design)
        if design.shape[1] >= len(known) - 1:
            continue
        along = scores @ design
        rows[-1]["correlation"] = along[0] if x.classes is None else np.linalg.norm(along)
        if permutations:
            if not np.array_equal(known, based_on):
                basis, based_on = moran_basis(xy[known]), known
            # Each variable starts from the seed, so adding another leaves its p-value as it was.
            signs = random_signs(len(known), permutations, np.random.default_rng(seed))
            squares = explained_squares(basis, scores, design, signs)
            rows[-1]["p_value"] = float(tail_probability(squares[0], squares[1:], "high"))
    return rows
