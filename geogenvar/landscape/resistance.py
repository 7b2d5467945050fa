"""Turn a raster, a table of costs and barrier polygons into resistances."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, SupportsArray
from geogenvar.base.errors import InputError, format_names
from geogenvar.space.ground import strips
from geogenvar.space.raster_names import class_label
from geogenvar.space.rasters import Raster

CostsLike: TypeAlias = Mapping[float, float] | SupportsArray | Callable[[Floats], Floats]


class Costs:
    """The `costs` option: the resistance that each value of a raster stands for."""

    def __init__(self, costs: Any) -> None:
        self.function: Callable[[Floats], Any] | None = costs if callable(costs) else None
        self.table = None if costs is None or callable(costs) else _table(costs)
        self.option = "function" if callable(costs) else self.table and tuple(self.table.items())

    def of(self, values: Floats, raster: str) -> Floats:
        """Resistances, infinite where the raster has no value or the function gives none."""
        known = values[~np.isnan(values)]
        if self.table is not None:
            found = pd.Index(list(self.table)).get_indexer(known)
            if (found < 0).any():
                absent = map(class_label, np.unique(known[found < 0]).tolist())
                raise InputError(
                    f"`costs=` gives no cost for the classes {format_names(absent, 12)} of "
                    f"{raster}. Give one for each, or inf for a class that cannot be crossed."
                )
            known = np.array(list(self.table.values()))[found]
        elif self.function is not None:
            given = np.asarray(self.function(known))
            if given.shape != known.shape or given.dtype.kind not in "biuf":
                raise InputError(
                    "A `costs=` function must give a number for each value of the array that it "
                    "gets."
                )
            known = given.astype(float)
        if (known < 0).any():
            fault = raster if self.function is None else "The result of `costs=`"
            raise InputError(
                f"{fault} holds negative costs, down to {np.nanmin(known):g}. Costs start at 0: "
                "rescale them or, if that number means no data, make it the raster's nodata value."
            )
        resistance = np.full(values.shape, np.inf)
        resistance[~np.isnan(values)] = np.where(np.isnan(known), np.inf, known)
        return resistance


def read_resistance(
    raster: Raster, rows: slice, columns: slice, factor: int, costs: Costs
) -> Floats:
    """A window in blocks of `factor` cells a side: each one's mean, infinite if any cell is."""
    parts = []
    for strip in strips(rows, columns, factor):
        fine = costs.of(raster.read(strip, columns)[0], raster.name)
        down, across = (np.arange(0, size, factor) for size in fine.shape)
        sums = np.add.reduceat(np.add.reduceat(fine, down, axis=0), across, axis=1)
        counts = np.outer(np.diff(down, append=len(fine)), np.diff(across, append=fine.shape[1]))
        parts.append(sums / counts)
    return np.vstack(parts)


def _table(costs: Any) -> dict[float, float]:
    try:
        if not isinstance(costs, Mapping | pd.Series):
            raise TypeError(f"it is a {type(costs).__name__}")
        table = {float(code): float(cost) for code, cost in costs.items()}
    except (TypeError, ValueError) as error:
        raise InputError(
            f"`costs=` must give a number for each class, as in {{1: 1, 2: 50}}, but {error}."
        ) from error
    if len(table) < len(costs):
        raise InputError("`costs=` names a class twice. Give each one cost.")
    if faulty := [class_label(code) for code, cost in table.items() if not cost >= 0]:
        raise InputError(
            f"`costs=` is negative or missing for the classes {format_names(faulty)}. Costs start "
            "at 0, and inf means that a class cannot be crossed."
        )
    return table
