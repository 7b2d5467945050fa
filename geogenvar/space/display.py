"""The CRS in which a GIS shows a study."""

import numpy as np
from pyproj import CRS, Proj

from geogenvar.base.arrays import Floats
from geogenvar.space.plane import LON_LAT, transform

# Planes of whole continents and polar seas, each with a code.
_CONTINENTS = (
    *("EPSG:3035", "EPSG:3577", "EPSG:3571", "EPSG:3573", "EPSG:3575", "EPSG:3031", "EPSG:3832"),
    *("ESRI:102010", "ESRI:102032", "ESRI:102023", "ESRI:102026", "ESRI:102029"),
)
_MOST_ERROR, _MOST_TURN = 0.1, 30


def display_crs(plane: CRS, xy: Floats) -> CRS:
    """The plane itself if it has a code. QGIS calls any other "Unknown CRS".

    In its place comes the continental plane with the truest scale at the points, if that is
    true to 10% and has north near the top.
    """
    if plane.to_authority(min_confidence=100):
        return plane
    lon, lat = transform(np.vstack([xy.mean(axis=0), xy[:: len(xy) // 200 + 1]]), plane, LON_LAT).T
    errors = {}
    for code in _CONTINENTS:
        at = Proj(code).get_factors(lon, lat)
        error = np.abs(np.array([at.tissot_semimajor, at.tissot_semiminor]) - 1).max()
        if error <= _MOST_ERROR and abs(np.asarray(at.meridian_convergence)[0]) <= _MOST_TURN:
            errors[code] = error
    return CRS(min(errors, key=errors.__getitem__)) if errors else plane
