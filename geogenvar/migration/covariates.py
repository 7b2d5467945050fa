"""Rasters and lines, as a value in each cell of the lattice."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from geogenvar.analysis.wording import in_words
from geogenvar.base.arrays import Floats, Ints, ratio
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.inference.collinearity import check_collinearity
from geogenvar.migration.habitat import FlowArea
from geogenvar.migration.lattice import Lattice
from geogenvar.space.barriers import Barriers
from geogenvar.space.polygons import covers
from geogenvar.space.raster_cells import values_at
from geogenvar.space.raster_names import (
    Categorical,
    categorical_names,
    check_classes,
    class_label,
    distinct,
    named,
    warn_of_classes,
)
from geogenvar.space.rasters import (
    Raster,
    RastersLike,
    cell_coordinates,
    check_crs,
    containing_cells,
    open_raster,
)

MAX_VARIABLES = 40
_MOST_POINTS_ACROSS = 16
_LEAST_COVER = 0.25
# A class that would fill less than this many cells of the lattice gets no effect of its own.
_RAREST_CLASS = 2


class Covariates(NamedTuple):
    """A column for each quantity, and for each class of a raster but its commonest."""

    names: list[str]
    values: Floats  # (nodes, variables), with a mean of 0 and a variance of 1 in the habitat.
    means: Floats  # What was taken off them.
    scales: Floats  # The standard deviations that they were divided by.
    groups: dict[str, Ints]  # The columns of each raster, or of each band of one.
    baselines: dict[str, str]  # The commonest class of each raster of classes.
    rasters: tuple[str, ...]
    files: tuple[Path, ...]
    lines: tuple[str, ...] = ()  # The groups that are barriers.

    @classmethod
    def read(
        cls,
        environment: RastersLike | None,
        categorical: Categorical,
        lattice: Lattice,
        habitat: FlowArea,
        barriers: Barriers | None = None,
    ) -> "Covariates":
        """Average each raster, or the share of each class, over the habitat in each cell."""
        sources = {} if environment is None else named(environment)
        with_classes, inside = categorical_names(categorical, sources), ~lattice.outside
        columns: list[tuple[str, Floats]] = []
        baselines: dict[str, str] = {}
        groups: dict[str, Ints] = {}
        files: tuple[Path, ...] = ()
        lacking: list[str] = []
        for name, source in sources.items():
            with open_raster(source) as raster:
                bands, files = _in_cells(raster, lattice, habitat), files + raster.files
            for band, values in zip(raster.bands, bands, strict=True):
                label = name if len(bands) == 1 else f"{name}_{band}"
                if name in with_classes:
                    baselines[label], found = _shares(label, values, lattice)
                else:
                    if categorical is None:
                        warn_of_classes({label: values.ravel()})
                    found = {label: _means(values)}
                groups[label] = len(columns) + np.arange(len(found))
                columns += _completed(label, found, lattice).items()
                if (blank := np.isnan(values[inside]).all(axis=1).mean()) > 0.01:
                    lacking.append(f"{label!r} has no value in {blank:.0%}")
        lines = {} if barriers is None else barriers.lines
        for name, line in lines.items():
            groups[name] = np.array([len(columns)])
            columns.append((name, _crossed(name, line, lattice)))
        files += () if barriers is None else barriers.files
        if lacking:
            warn(
                f"{in_words(lacking)} of the habitat. The nearest value is used there. If that is "
                "sea or other land without the species, give `habitat=`."
            )
        distinct(names := [name for name, _ in columns])
        if len(names) > MAX_VARIABLES:
            raise InputError(
                f"The rasters give {len(names)} variables, and the limit is {MAX_VARIABLES}. Merge "
                "classes, or pick fewer rasters or bands."
            )
        table = np.reshape([column for _, column in columns], (len(names), len(lattice))).T
        means, scales = table[inside].mean(axis=0), table[inside].std(axis=0)
        table = (table - means) / scales
        if len(names) > 1:
            check_collinearity(np.corrcoef(table[inside].T), names)
        return cls(
            names, table, means, scales, groups, baselines, tuple(sources), files, tuple(lines)
        )


def _in_cells(raster: Raster, lattice: Lattice, habitat: FlowArea) -> Floats:
    """(bands, nodes, points): values at points that fill each cell, as dense as the raster's."""
    check_crs(raster.grid, habitat.crs, raster.name)
    across = _points_across(raster, lattice, habitat.crs)
    offsets = (np.indices((across, across)).reshape(2, -1).T + 0.5) / across - 0.5
    xy = (lattice.xy[:, None] + lattice.spacing * offsets @ lattice.axes.T).reshape(-1, 2)
    cells = cell_coordinates(raster.grid, xy, habitat.crs)
    wanted = containing_cells(raster.grid, cells)[:, 0] >= 0
    if not wanted.any():
        raise raster.elsewhere(lattice.xy, habitat.crs)
    if habitat.bounded:
        # The sea beside a coast is no part of its cell, unless no point falls on the land.
        land = covers(habitat.frame, xy, habitat.crs).reshape(len(lattice), -1)
        wanted &= (land | ~land.any(axis=1, keepdims=True)).ravel()
    values = np.full((len(raster.bands), len(xy)), np.nan)
    if wanted.any():
        values[:, wanted] = values_at(raster, cells[wanted], False)
    return values.reshape(len(raster.bands), len(lattice), -1)


def _crossed(name: str, line: shapely.Geometry, lattice: Lattice) -> Floats:
    """The length of a line in each cell, in sides of a cell, and at most 1."""
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
    cells = shapely.polygons(lattice.xy[:, None] + lattice.spacing * corners @ lattice.axes.T)
    lengths = np.minimum(1, shapely.length(shapely.intersection(cells, line)) / lattice.spacing)
    if not np.ptp(lengths[~lattice.outside]):
        raise InputError(
            f"The line {name!r} crosses none of the map's cells, or all of them, so its effect "
            "cannot be told. Leave it out."
        )
    return lengths


def _points_across(raster: Raster, lattice: Lattice, crs: CRS | None) -> int:
    ends = (lattice.xy, lattice.xy + lattice.spacing)
    gaps = np.abs(np.subtract(*(cell_coordinates(raster.grid, xy, crs) for xy in ends))).max(axis=1)
    typical = np.median(gaps[~np.isnan(gaps)]) if not np.isnan(gaps).all() else 1
    return int(np.clip(np.ceil(2 * typical), 4, _MOST_POINTS_ACROSS))


def _means(values: Floats) -> Floats:
    return ratio(np.nansum(values, axis=1), (~np.isnan(values)).sum(axis=1))


def _shares(name: str, values: Floats, lattice: Lattice) -> tuple[str, dict[str, Floats]]:
    """The commonest class, and each other class's share of the cells."""
    known, inner = ~np.isnan(values), values[~lattice.outside]
    codes = np.unique(inner[~np.isnan(inner)])
    check_classes(codes, repr(name))
    shares = {class_label(c): _means(np.where(known, values == c, np.nan)) for c in codes.tolist()}
    areas = {code: np.nansum(share[~lattice.outside]) for code, share in shares.items()}
    baseline = max(areas, key=areas.__getitem__, default="")
    others = [code for code in shares if code != baseline]
    common = [code for code in others if areas[code] >= _RAREST_CLASS]
    if others and not common:
        raise InputError(
            f"Every class of {name!r} but {baseline} is too rare in the habitat to have an effect "
            "measured. Leave the raster out, or widen its lines and patches."
        )
    if rare := [code for code in others if code not in common]:
        warn(
            f"The classes {format_names(rare, 12)} of {name!r} are too rare in the habitat to have "
            f"effects of their own, and count as its commonest class, {baseline}."
        )
    # A raster of one class is refused later, like any other that does not vary.
    return baseline, {f"{name}={code}": shares[code] for code in common} or {name: _means(values)}


def _completed(name: str, columns: dict[str, Floats], lattice: Lattice) -> dict[str, Floats]:
    """Give cells without a value that of the nearest with one."""
    first, inside = next(iter(columns.values())), ~lattice.outside
    known = ~np.isnan(first)
    cover = known[inside].mean()
    if cover < _LEAST_COVER:
        raise InputError(
            f"{name!r} has values in only {cover:.0%} of the habitat. Use a raster that covers it, "
            "or limit the habitat with `within=`."
        )
    values = first[known & inside]
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        raise InputError(
            f"{name!r} has the same value all over the habitat, so it can explain nothing. Leave "
            "it out."
        )
    return {key: lattice.spread(column, known)[*lattice.steps.T] for key, column in columns.items()}
