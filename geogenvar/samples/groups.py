"""Which individuals belong to each value of an attribute, their own or that of polygons."""

from typing import Any

import numpy as np

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.samples.individuals import Individuals, column_of, coordinates_of
from geogenvar.space.polygons import as_polygons, covers, elsewhere


def group_rows(samples: Individuals, polygons: Any, by: str) -> dict[Any, Ints]:
    """The rows of each part of `Samples.split`."""
    xy, crs = coordinates_of(samples), samples.crs
    table = samples.frame if polygons is None else as_polygons(polygons, crs)
    values = column_of(table, by, "by")
    masks = {}
    for value in values.dropna().drop_duplicates().tolist():
        rows = (values == value).to_numpy(bool, na_value=False)
        masks[value] = rows if polygons is None else covers(table[rows], xy, crs)
    if not masks:
        raise InputError(f"The column {by!r} is empty. Name another with `by=`.")
    homes = sum(masks.values(), np.zeros(len(samples), int))
    if polygons is not None and not homes.any():
        raise elsewhere(table, xy, crs)
    for rows, where in ((homes == 0, "no part"), (homes > 1, "several parts")):
        if rows.any():
            who = format_names(np.array(samples.ids)[rows])
            warn(f"{rows.sum():,} of {len(samples):,} individuals fall in {where}: {who}.")
    if empty := [value for value, rows in masks.items() if not rows.any()]:
        warn(f"No individual lies within {format_names(empty)}.")
    return {value: np.flatnonzero(rows) for value, rows in masks.items() if rows.any()}
