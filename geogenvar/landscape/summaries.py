"""Sum up the cells in a circle or a polygon."""

from collections.abc import Callable, Sequence

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.space.raster_names import check_classes, class_label

SUMMARIES: dict[str, Callable[[Floats], float]] = {
    "mean": np.mean,
    "sd": np.std,
    "min": np.min,
    "median": np.median,
    "max": np.max,
}


def summarise(values: Floats, name: str) -> float:
    """One of `SUMMARIES` of known values; NaN if there are none. Each cell counts once."""
    return float(SUMMARIES[name](values)) if len(values) else np.nan


def class_shares(values: Floats, raster: str) -> dict[float, float]:
    """The share of known values in each class, in rising order of class."""
    classes, counts = np.unique(values, return_counts=True)
    check_classes(classes, raster)
    return dict(zip(classes.tolist(), (counts / max(1, len(values))).tolist(), strict=True))


def share_columns(shares: Sequence[dict[float, float]]) -> tuple[Floats, dict[str, Floats]]:
    """The commonest class of each area, the lowest of a tie, and each class's share by label."""
    commonest = [max(area, key=area.__getitem__, default=np.nan) for area in shares]
    return np.array(commonest), {
        class_label(code): np.array([area.get(code, 0.0) if area else np.nan for area in shares])
        for code in sorted(set().union(*shares))
    }
