"""Rasters and variables: named quantities or classes, with a value at each point."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats, SupportsArray
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.landscape.points import Points
from geogenvar.landscape.sampling import Reading, raster_columns
from geogenvar.space.raster_names import (
    Categorical,
    categorical_names,
    check_classes,
    class_label,
    distinct,
    named,
    warn_of_classes,
)
from geogenvar.space.rasters import RasterLike, RastersLike, raster_file, raster_name

# Rasters, names of columns, or values for each point.
EnvironmentLike: TypeAlias = (
    RastersLike | SupportsArray | Mapping[str, RasterLike | SupportsArray | Sequence[float]]
)


class Variable(NamedTuple):
    """A value at each point, NaN where there is none."""

    name: str
    values: Floats
    classes: tuple[str, ...] | None = None  # If it has classes, the values index these.

    def at(self, rows: Any) -> "Variable":
        """The variable at some of the points."""
        return self._replace(values=self.values[rows])

    def varies(self) -> bool:
        """Whether its known values differ by more than rounding."""
        known = self.values[~np.isnan(self.values)]
        return bool(len(known) and np.ptp(known) > 1e-12 * np.abs(known).max())

    def columns(self) -> Floats:
        """Centred columns whose variances add up to 1: one, or one for each class present."""
        values = self.values[:, None]
        columns = values if self.classes is None else (values == np.unique(values)) * 1.0
        columns = columns - columns.mean(axis=0)
        return columns / np.sqrt(columns.var(axis=0, ddof=1).sum())


class Environment(NamedTuple):
    """Variables, and the files that they were read from."""

    variables: list[Variable]
    files: tuple[Path, ...]
    rasters: dict[str, RasterLike]  # Of the variables that are each a whole raster.

    @property
    def options(self) -> dict[str, Any]:
        """What a result records of it."""
        return {
            "environment": tuple(v.name for v in self.variables),
            "categorical": tuple(v.name for v in self.variables if v.classes is not None),
        }

    def complete(self, points: Points) -> Flags:
        """Flag the points that have every variable, with a warning about the others."""
        blank = np.zeros(len(points.xy), bool)
        for variable in self.variables:
            blank |= np.isnan(variable.values)
        if blank.any():
            names = format_names(v.name for v in self.variables if np.isnan(v.values).any())
            if (~blank).sum() < 3:
                raise InputError(
                    f"Only {(~blank).sum()} individuals have a value of {names}. Use variables "
                    "that cover the study area."
                )
            warn(
                f"{blank.sum():,} of {len(blank):,} individuals lack a value of {names}, and are "
                f"left out ({points.who(blank)}).",
                "coverage",
            )
        return ~blank

    def at(self, rows: Any) -> list[Variable]:
        """The variables at some of the points, where each must vary."""
        variables = [variable.at(rows) for variable in self.variables]
        if flat := [variable.name for variable in variables if not variable.varies()]:
            raise InputError(
                f"{format_names(flat)} has the same value at every individual, so it can explain "
                "nothing. Leave it out, or use a finer raster."
            )
        return variables


def environment_of(
    rasters: EnvironmentLike | None, variables: EnvironmentLike | None
) -> EnvironmentLike | None:
    """The options `rasters` and `variables`, as one."""
    if rasters is None or variables is None:
        return variables if rasters is None else rasters
    own = named(dict(variables.items()) if isinstance(variables, pd.DataFrame) else variables, str)
    distinct([*named(rasters), *own])
    return named(rasters) | own


def read_environment(
    points: Points, environment: EnvironmentLike | None, categorical: Categorical
) -> Environment:
    """Gather variables from rasters, from the points' own columns, or from tables and arrays."""
    if environment is None:
        raise InputError("Give the environment with `rasters=` or `variables=`.")
    if isinstance(environment, gpd.GeoDataFrame):
        raise InputError(
            "`variables=` cannot be a whole GeoDataFrame. Pick its columns, as in "
            "values[['elevation', 'rain']]."
        )
    if isinstance(environment, pd.DataFrame):
        distinct([str(name) for name in environment.columns])
        environment = dict(environment.items())
    sources = named(environment, lambda source: _name(source, points))
    with_classes = categorical_names(categorical, sources)
    variables: list[Variable] = []
    files: tuple[Path, ...] = ()
    rasters: dict[str, RasterLike] = {}
    for name, source in sources.items():
        if _is_column(source, points):
            columns = {name: points.frame[source]}
        elif isinstance(source, pd.Series | np.ndarray | list | tuple):
            columns = {name: _aligned(source, name, points)}
        else:
            read = raster_columns(points, name, source, Reading(), name in with_classes)
            columns = {label: pd.Series(values) for label, values in read.items()}
            files += raster_file(source)
            rasters |= {name: source} if name in read else {}
            if categorical is None:
                warn_of_classes(read)
        variables += [_variable(*column, name in with_classes) for column in columns.items()]
    distinct([variable.name for variable in variables])
    return Environment(variables, files, rasters)


def orthonormal(columns: Floats) -> Floats:
    """Orthonormal columns that span the same space as these, whose values are of order 1."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, sizes > 1e-9 * max(1, sizes[0])]


def _is_column(source: Any, points: Points) -> bool:
    if not isinstance(source, str):
        return False
    attributes = points.frame.columns.drop(points.frame.active_geometry_name)
    if source not in attributes and source.isidentifier() and not Path(source).exists():
        raise InputError(
            f"{source!r} is neither a raster file nor a column. The columns are "
            f"{format_names(attributes, 12) or 'none'}."
        )
    return source in attributes


def _name(source: Any, points: Points) -> str:
    if isinstance(source, str | os.PathLike):
        return str(source) if _is_column(source, points) else raster_name(source)
    if isinstance(source, pd.Series | np.ndarray):
        return str(getattr(source, "name", None) or "environment")
    return raster_name(source)


def _aligned(values: Any, name: str, points: Points) -> pd.Series:
    """A value for each point: by index or ID if it has those as labels, else by position."""
    if isinstance(values, pd.Series):
        if values.index.equals(points.frame.index):
            return values
        for labels in (points.frame.index, pd.Index(points.ids)):
            if labels.is_unique and values.index.is_unique and labels.isin(values.index).all():
                return values.loc[labels]
        if not isinstance(values.index, pd.RangeIndex):
            raise InputError(
                f"The labels of {name!r} ({format_names(values.index)}) match neither the "
                "individuals' index nor their IDs. Label it with either, or give an array in their "
                "order."
            )
    if np.shape(values) != (len(points.xy),):
        raise InputError(
            f"{name!r} has the shape {np.shape(values)}, and there are {len(points.xy):,} points. "
            "Give a value for each, or a raster."
        )
    return pd.Series(values)


def _variable(name: str, column: pd.Series, categorical: bool) -> Variable:
    column = column.infer_objects()
    if not categorical and not isinstance(column.dtype, pd.CategoricalDtype):
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        words = np.isnan(numbers) & (column.notna() & (column != "")).to_numpy(bool, na_value=False)
        if not words.any():
            return Variable(name, np.where(np.isfinite(numbers), numbers, np.nan))
        if not np.isnan(numbers).all():
            raise InputError(
                f"{name!r} mixes numbers with text, such as {column[words].iloc[0]!r}. Leave "
                f"missing values blank or, if it holds classes, give `categorical={name}`."
            )
    codes, classes = pd.factorize(column.mask(column.isin([""])), sort=True)
    check_classes(np.asarray(classes), repr(name))
    return Variable(name, np.where(codes < 0, np.nan, codes), tuple(map(class_label, classes)))
