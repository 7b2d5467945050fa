"""True north on a plane, whose own y axis may point elsewhere."""

import numpy as np
from pyproj import CRS

from geogenvar.base.arrays import Floats
from geogenvar.space.plane import ELLIPSOID, LON_LAT, on_earth, transform


def grid_north(xy: Floats, crs: CRS | None) -> float:
    """The true bearing of the y axis in the middle of some points, in degrees; 0 on a local plane.

    Adding it to an azimuth on the plane gives a bearing from true north.
    """
    if not on_earth(crs):
        return 0.0
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    here, ahead = transform(middle + np.array([[0, 0], [0, 1]]), crs, LON_LAT).tolist()
    return float(ELLIPSOID.inv(*here, *ahead)[0])


def north_up(xy: Floats, bearing: float) -> Floats:
    """Points turned so that y is true north, from a plane whose y axis has this `bearing`."""
    cosine, sine = np.cos(np.radians(bearing)), np.sin(np.radians(bearing))
    return xy @ np.array([[cosine, -sine], [sine, cosine]])
