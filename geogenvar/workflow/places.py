"""Say in words where on a map something lies."""

import numpy as np

from geogenvar.base.arrays import Floats

_PARTS = (
    ("south-west", "south", "south-east"),
    ("west", "centre", "east"),
    ("north-west", "north", "north-east"),
)
_AXES = ("north to south", "north-east to south-west", "east to west", "north-west to south-east")


def place_of(points: Floats, area: Floats) -> str:
    """Where some points lie among all those of an area, as "in the north-east"."""
    low, size = area.min(axis=0), np.maximum(np.ptp(area, axis=0), 1e-12)
    column, row = ((points.mean(axis=0) - low) / size * 3).astype(int).clip(0, 2)
    part = f"the {_PARTS[row][column]}"
    if len(points) > 2:
        variances, axes = np.linalg.eigh(np.cov(points.T))
        # At least 2.5 times as long as it is wide, and across half of the area.
        reach = np.ptp(points @ axes[:, 1]) / np.ptp(area @ axes[:, 1])
        if variances[1] > 2.5**2 * variances[0] and reach > 0.5:
            bearing = np.degrees(np.arctan2(*axes[:, 1]))
            return f"in a band from {_AXES[round(bearing / 45) % 4]} through {part}"
    return f"in {part}"
