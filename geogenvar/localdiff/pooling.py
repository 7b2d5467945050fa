"""Sites that the user draws: polygons, or the squares of a grid."""

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Labels
from geogenvar.base.errors import InputError, check_positive, format_names, warn
from geogenvar.samples.individuals import column_of, coordinates_of
from geogenvar.samples.samples import Samples
from geogenvar.space.polygons import PolygonsLike, as_polygons, covers, elsewhere


def square_labels(xy: Floats, side: float) -> Labels:
    """The name of each point's square."""
    cells = np.floor(xy / check_positive("pool", side)).astype(np.int64)
    return np.array([f"cell_{x}_{y}" for x, y in cells.tolist()], object)


def polygon_labels(samples: Samples, areas: PolygonsLike, column: str | None) -> Labels:
    """The name of each individual's polygon, or "" if it is in none."""
    polygons = as_polygons(areas, samples.crs)
    names = np.array([f"polygon_{row + 1}" for row in range(len(polygons))], object)
    names = names if column is None else _texts(column_of(polygons, column, "sites"))
    xy, ids = coordinates_of(samples), np.array(samples.ids)
    labels = np.full(len(samples), "", object)
    for name in pd.unique(names[names != ""]):
        inside = covers(polygons[names == name], xy, samples.crs)
        if (twice := inside & (labels != "")).any():
            raise InputError(
                f"{format_names(ids[twice])} lie in both {labels[twice][0]!r} and {name!r}, and "
                "can belong to only one site. Give `polygons=` that do not overlap there."
            )
        labels[inside] = name
    if (outside := labels == "").all():
        raise elsewhere(polygons, xy, samples.crs)
    if outside.any():
        warn(
            f"{outside.sum():,} of {len(ids):,} individuals lie in no site's polygon, and are left "
            f"out: {format_names(ids[outside])}."
        )
    return labels


def _texts(column: pd.Series) -> Labels:
    return np.array(["" if pd.isna(value) else str(value) for value in column], object)
