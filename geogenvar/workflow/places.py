"""Say in words where on a map something lies."""

import numpy as np
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.space.north import grid_north, north_up

_PARTS = (
    ("south-west", "south", "south-east"),
    ("west", "centre", "east"),
    ("north-west", "north", "north-east"),
)
_AXES = ("north to south", "north-east to south-west", "east to west", "north-west to south-east")


def place_of(points: Floats, area: Floats, crs: CRS | None = None) -> str:
    """Where some points lie among all those of an area, as "in the north-east" by true north."""
    bearing = grid_north(area, crs)
    points, area = north_up(points, bearing), north_up(area, bearing)
    low, size = area.min(axis=0), np.maximum(np.ptp(area, axis=0), 1e-12)
    column, row = ((points.mean(axis=0) - low) / size * 3).astype(int).clip(0, 2)
    part = f"the {_PARTS[row][column]}"
    axis = band_axis(points, area)
    if np.isnan(axis):
        return f"in {part}"
    return f"in a band from {_AXES[round(axis / 45) % 4]} through {part}"


def band_axis(points: Floats, area: Floats) -> float:
    """The azimuth of the band that some points form across an area, or NaN if they form none."""
    if len(points) <= 2:
        return np.nan
    variances, axes = np.linalg.eigh(np.cov(points.T))
    # At least 2.5 times as long as it is wide, and across half of the area.
    long = np.ptp(points @ axes[:, 1]) > np.ptp(area @ axes[:, 1]) / 2
    if long and variances[1] > 2.5**2 * variances[0]:
        return float(np.degrees(np.arctan2(*axes[:, 1])))
    return np.nan
