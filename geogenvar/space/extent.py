"""How far points reach, and how they are spaced."""

import numpy as np
import shapely

from geogenvar.base.arrays import Floats


def diameter(xy: Floats) -> float:
    """The largest distance between two points."""
    hull = shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(xy)))
    return float(max(np.hypot(*(hull - corner).T).max() for corner in hull))


def nearest_distances(xy: Floats) -> Floats:
    """The distance from each point to its nearest neighbour."""
    from scipy.spatial import KDTree

    return KDTree(xy).query(xy, k=2)[0][:, 1]


def line_direction(xy: Floats) -> Floats | None:
    """The unit vector along the points if they lie on one straight line, else None."""
    _, spreads, axes = np.linalg.svd(xy - xy.mean(axis=0), full_matrices=False)
    return axes[0] if spreads[1] <= 1e-6 * spreads[0] else None
