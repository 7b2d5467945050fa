"""What a map has besides its data: a graticule, a scale bar, its CRS and, if it is large, land."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geogenvar.base.coasts import Bounds, Shapes, borders, shores

# Narrower maps, in metres, would show that the coastlines are generalised.
LEAST_FOR_COASTS = 200_000
_INK, _LAND, _SEA = "#444444", "#f3f0e7", "#e3eef5"
_TEXT: dict[str, Any] = {
    "fontsize": 7,
    "color": _INK,
    "zorder": 6,
    "path_effects": [withStroke(linewidth=2, foreground="white")],
}


def decorate(ax: Any, crs: CRS | None) -> None:
    """Add all that the CRS allows to a map whose limits are set."""
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    bounds = (west, south, east, north)
    if crs is None or not crs.is_geographic:
        _scale_bar(ax, east - west, crs)
    name = "No CRS: a local plane" if crs is None else _name(crs)
    ax.annotate(name, (1, 1), (0, 3), "axes fraction", "offset points", ha="right", **_TEXT)
    if crs is None or (window := degrees_in_view(crs, bounds)) is None:
        return
    _graticule(ax, crs, window, bounds)
    if is_large(crs, bounds):
        _coasts(ax, crs, window)


def is_large(crs: CRS, bounds: Bounds) -> bool:
    """Whether a map is wide enough for coastlines."""
    metres = 111_000 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    return max(bounds[2] - bounds[0], bounds[3] - bounds[1]) * metres >= LEAST_FOR_COASTS


def draw_shapes(ax: Any, shapes: Any, **style: Any) -> None:
    """Draw lines or polygons, without changing the limits of the map."""
    parts = shapely.get_parts(shapes)
    polygons = shapely.orient_polygons(parts[shapely.get_dimensions(parts) == 2])
    lines = [*shapely.get_rings(polygons), *parts[shapely.get_dimensions(parts) == 1]]
    if paths := [Outline(shapely.get_coordinates(line)) for line in lines if not line.is_empty]:
        patch = ax.add_artist(PathPatch(Outline.make_compound_path(*paths), **style))
        patch.set_in_layout(False)


def _name(crs: CRS) -> str:
    code = crs.to_authority(min_confidence=90)
    return (f"{crs.name} ({':'.join(code)})" if code else crs.name).replace("$", r"\$")


def _scale_bar(ax: Any, width: float, crs: CRS | None) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    metres = 1 if crs is None else crs.axis_info[0].unit_conversion_factor
    quarter = abs(width) * metres / 4
    power = 10.0 ** math.floor(math.log10(quarter))
    length = max((step for step in (1, 2, 5) if step * power <= quarter), default=1) * power
    label = f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m"
    label = f"{length:,g} map units" if crs is None else label
    style: dict[str, Any] = {"size_vertical": width / 150, "fontproperties": {"size": 7}}
    bar = AnchoredSizeBar(ax.transData, length / metres, label, "lower right", 0.3, 0.6, **style)
    bar.patch.set(alpha=0.75, linewidth=0)
    ax.add_artist(bar)


@lru_cache(maxsize=8)
def _from_degrees(crs: CRS) -> Transformer:
    return Transformer.from_crs(4326, crs, always_xy=True)


def degrees_in_view(crs: CRS, bounds: Bounds) -> Bounds | None:
    """The longitudes and latitudes in view. Across the antimeridian, longitudes pass 180."""
    x, y = np.meshgrid(np.linspace(*bounds[::2], 41), np.linspace(*bounds[1::2], 41))
    try:
        lon, lat = _from_degrees(crs).transform(x, y, direction="INVERSE")
    except ProjError:  # It is not on the Earth.
        return None
    middle, known = lon[20, 20], np.isfinite(lon + lat)
    if not known[20, 20]:
        return None
    lon, lat = (lon[known] - middle + 180) % 360 - 180 + middle, lat[known].clip(-90, 90)
    return lon.min(), lat.min(), lon.max(), lat.max()


def _projected(shapes: Any, crs: CRS, window: Bounds) -> Any:
    dense = shapely.segmentize(shapes, (window[2] - window[0] + window[3] - window[1]) / 200)
    moved = shapely.transform(dense, _from_degrees(crs).transform, interleaved=False)
    return moved[np.isfinite(shapely.bounds(moved)).all(axis=1)]


def _graticule(ax: Any, crs: CRS, window: Bounds, bounds: Bounds) -> None:
    """Meridians are named at the top of the map, and parallels at its left."""
    west, south, east, north = window
    near = (bounds[2] - bounds[0]) / 1000
    for axis, (low, high) in enumerate([(west, east), (south, north)]):
        for value in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high):
            ends = [(west, value), (east, value)] if axis else [(value, south), (value, north)]
            line = _projected(shapely.linestrings([ends]), crs, window)
            points = shapely.get_coordinates(line := shapely.clip_by_rect(line, *bounds))
            if not (low < value < high and len(points)):
                continue
            draw_shapes(ax, line, fill=False, edgecolor=_INK, lw=0.3, alpha=0.5, zorder=0.9)
            x, y = points[points[:, 0].argmin() if axis else points[:, 1].argmax()]
            across = (y - bounds[1]) / (bounds[3] - bounds[1]) if axis else (x - bounds[0]) / near
            at_edge = x < bounds[0] + near if axis else y > bounds[3] - near
            # In a corner, a label would meet another or leave the frame.
            if at_edge and not crs.is_geographic and 0.06 < across / (1 if axis else 1000) < 0.94:
                degrees = round(value if axis else (value + 180) % 360 - 180, 8)
                text = f"{abs(degrees):.10g}°{('EW', 'NS')[axis][int(degrees < 0)]}"
                place = {"ha": "left", "va": "center"} if axis else {"ha": "center", "va": "top"}
                offset = (2, 0) if axis else (0, -2)
                ax.annotate(text, (x, y), offset, textcoords="offset points", **place, **_TEXT)


def _coasts(ax: Any, crs: CRS, window: Bounds) -> None:
    land, lakes, islands, countries = _world(crs, window)
    ax.set_facecolor(_SEA)
    for height, (shapes, colour) in enumerate([(land, _LAND), (lakes, _SEA), (islands, _LAND)]):
        draw_shapes(ax, shapes, facecolor=colour, lw=0, zorder=-3 + height / 10)
        draw_shapes(ax, shapes, fill=False, edgecolor=_INK, lw=0.1 if height else 0.3, zorder=0.8)
    draw_shapes(ax, countries, fill=False, edgecolor=_INK, lw=0.25, alpha=0.5, zorder=0.8)


@lru_cache(maxsize=8)
def _world(crs: CRS, window: Bounds) -> list[Shapes]:
    west, south, east, north = window
    margin = (north - south) / 20
    wider = (west - margin, max(-90, south - margin), east + margin, min(90, north + margin))
    layers = (*shores(wider, margin / 5), borders(wider))
    simple = (shapely.simplify(shapes, margin / 60, preserve_topology=False) for shapes in layers)
    return [_projected(shapes[~shapely.is_empty(shapes)], crs, window) for shapes in simple]
