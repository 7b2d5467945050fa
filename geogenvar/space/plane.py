"""Put points from any CRS on a plane where distances are metres on the ground."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from geogenvar.base.arrays import Floats, frozen
from geogenvar.base.errors import InputError

LON_LAT = CRS.from_epsg(4326)
ELLIPSOID: Any = Geod(ellps="WGS84")
TRUE_ENOUGH = 0.002
LANDMARKS = 120


@dataclass(frozen=True, eq=False)
class Plane:
    """Planar positions. North is the plane's own y axis (grid north)."""

    xy: Floats
    crs: CRS | None  # None is a local plane, in the user's own units.
    distance_error: float  # Largest relative gap between a planar and a geodesic distance.


def parse_crs(crs: Any, option: str = "crs") -> CRS | None:
    """Understand a CRS in any of PROJ's spellings; "planar" and None mean a local plane."""
    if crs is None or (isinstance(crs, str) and crs.strip().lower() == "planar"):
        return None
    try:
        return CRS.from_user_input(crs)
    except CRSError as error:
        raise InputError(
            f"`{option}=` cannot be {crs!r}: it is no CRS that PROJ knows. Give a code such as "
            "EPSG:4326, or planar for a local plane."
        ) from error


def real_crs(crs: CRS | None) -> CRS | None:
    """None for the placeholder that a GeoPackage without a CRS holds, which passes for degrees."""
    return None if crs is None or crs.name.lower().startswith("undefined") else crs


def on_earth(crs: CRS | None) -> bool:
    """Whether coordinates in this CRS have a longitude and a latitude."""
    return crs is not None and (crs.is_geographic or crs.is_projected)


def crs_name(crs: CRS | None) -> str:
    """A short name for messages."""
    if crs is None:
        return "a local plane"
    code = crs.to_authority(min_confidence=90)
    return f"{crs.name} ({':'.join(code)})" if code else crs.name


def transform(xy: Floats, source: CRS | None, target: CRS | None) -> Floats:
    """Reproject (x, y) rows, x being east or longitude. Points off the map become infinite."""
    if source is None or target is None or source == target:
        return xy
    try:
        x, y = _transformer(source, target).transform(xy[:, 0].tolist(), xy[:, 1].tolist())
    except ProjError as error:
        raise InputError(
            f"No transformation leads from {crs_name(source)} to {crs_name(target)}. "
            "Check both CRS."
        ) from error
    return np.column_stack([x, y])


@lru_cache(maxsize=32)
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def to_plane(xy: Floats, crs: CRS | None, projection: CRS | None = None) -> Plane:
    """Choose a plane for the points, or use the `projection` that the user named.

    The first of these whose distances are true to 0.2% wins: the points' own CRS if it is in
    metres, then their UTM zone. Failing both, an azimuthal equidistant is centred on the points.
    """
    if not on_earth(crs):
        if projection is not None:
            raise InputError("Points on a local plane cannot be projected. Give their `crs=`.")
        if crs is not None and not crs.is_engineering:
            raise InputError(f"{crs_name(crs)} has no map coordinates. Reproject the points.")
        return Plane(frozen(xy), None, 0.0)
    lon_lat = transform(xy, crs, LON_LAT)
    if not np.isfinite(lon_lat).all():
        x, y = xy[~np.isfinite(lon_lat).all(axis=1)][0]
        raise InputError(f"The point ({x:g}, {y:g}) lies outside {crs_name(crs)}. Check `crs=`.")
    marks = _landmarks(lon_lat)
    if projection is not None:
        if not _in_metres(projection):
            raise InputError(
                f"`projection=` must be a projected CRS in metres, and {crs_name(projection)} is "
                "not. Leave it out to have one chosen."
            )
        candidates = [projection]
    else:
        lon, lat = _centre(marks)
        candidates = [crs] if crs is not None and _in_metres(crs) else []
        if -80 <= lat <= 84:
            zone = int((lon + 180) // 6) % 60 + 1
            candidates.append(CRS.from_epsg((32600 if lat >= 0 else 32700) + zone))
        candidates.append(_centred(lon, lat))
    for candidate in candidates:
        error = _distance_error(marks, candidate)
        if error <= TRUE_ENOUGH:
            break
    planar = transform(xy, crs, candidate)
    if not np.isfinite(planar).all() or not np.isfinite(error):
        raise InputError(
            f"{crs_name(candidate)} cannot hold all the points, or mirrors them. "
            "Name another `projection=`."
        )
    return Plane(frozen(planar), candidate, error)


def unit_vectors(lon_lat: Floats) -> Floats:
    """Directions from the Earth's centre, which know no antimeridian and no pole."""
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _in_metres(crs: CRS) -> bool:
    return crs.is_projected and all(axis.unit_conversion_factor == 1 for axis in crs.axis_info[:2])


def _centred(lon: float, lat: float) -> CRS:
    plain = CRS.from_proj4(f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84 +units=m")
    name = f"Azimuthal equidistant centred on latitude {lat:g}, longitude {lon:g}"
    return CRS.from_json_dict(plain.to_json_dict() | {"name": name})


def _landmarks(lon_lat: Floats) -> Floats:
    """Pick points that span the data, each as far as can be from those before it."""
    distinct = np.unique(lon_lat, axis=0)
    if len(distinct) <= LANDMARKS:
        return distinct
    vectors = unit_vectors(distinct)
    vectors -= vectors.mean(axis=0)
    squares = (vectors**2).sum(axis=1)
    chosen, gap = [int(squares.argmax())], np.full(len(vectors), np.inf)
    while len(chosen) < LANDMARKS:
        gap = np.minimum(gap, squares - 2 * vectors @ vectors[chosen[-1]] + squares[chosen[-1]])
        chosen.append(int(gap.argmax()))
    return distinct[chosen]


def _centre(marks: Floats) -> tuple[float, float]:
    """Approach the centre of the smallest circle around the points."""
    vectors = unit_vectors(marks)
    centre = vectors[0]
    for step in range(2, 300):
        centre = centre + (vectors[(vectors @ centre).argmin()] - centre) / step
    x, y, z = centre
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return round(float(lon), 2), round(float(lat), 2)


def _distance_error(marks: Floats, crs: CRS) -> float:
    """Compare planar with geodesic distances between the landmarks, and in every direction at each.

    A plane that mirrors the ground would turn azimuths the wrong way, so its error is infinite.
    """
    step = 100.0
    planar = transform(marks, LON_LAT, crs)
    ends = []
    for azimuth in (90.0, 0.0):
        count = len(marks)
        lon, lat, _ = ELLIPSOID.fwd(*marks.T.tolist(), [azimuth] * count, [step] * count)
        ends.append(transform(np.column_stack([lon, lat]), LON_LAT, crs))
    if not np.isfinite([planar, *ends]).all():
        return np.inf
    jacobians = (np.stack(ends, axis=2) - planar[:, :, None]) / step
    if (np.linalg.det(jacobians) <= 0).any():
        return np.inf
    local = np.abs(np.linalg.svd(jacobians, compute_uv=False) - 1).max()
    i, j = np.triu_indices(len(marks), 1)
    geodesic = np.array(ELLIPSOID.inv(*marks[i].T.tolist(), *marks[j].T.tolist())[2])
    apart = geodesic > step
    between = np.hypot(*(planar[i] - planar[j]).T)[apart] / geodesic[apart]
    return float(np.abs(between - 1).max(initial=local))
