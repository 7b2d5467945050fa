"""Rasters, points and matrices."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from geogenvar.base.arrays import Floats, Ints
from geogenvar.space.grid import Grid
from geogenvar.writers import figures

_MOST_LABELS = 60


def draw_raster(ax: Any, values: Floats, grid: Grid, label: str, **style: Any) -> Any:
    """Draw a band as a map, with its colour scale."""
    from matplotlib.transforms import Affine2D

    (rows, columns), (west, south, east, north) = grid.shape, grid.bounds
    placed = Affine2D(np.reshape(tuple(grid.transform), (3, 3))) + ax.transData
    style = {"cmap": figures.RAMP, "interpolation": "nearest"} | style
    image = ax.imshow(values, extent=(0, columns, rows, 0), transform=placed, **style)
    ax.set(xlim=(west, east), ylim=(south, north))
    figures.map_axes(ax, grid.crs)
    figures.colour_bar(ax, image, label)
    return image


def draw_points(
    ax: Any,
    xy: ArrayLike,
    values: ArrayLike,
    crs: CRS | None,
    label: str,
    scale: figures.ColourScale | None = None,
) -> float:
    """Map a value at each point, with a cross where there is none. Returns the size of a dot."""
    xy, values = np.asarray(xy, float), np.asarray(values, float)
    size, known = float(np.clip(8000 / len(values), 3, 40)), np.flatnonzero(~np.isnan(values))
    # The extreme values go on top.
    middle = np.median(values[known]) if len(known) else 0
    order = known[np.argsort(np.abs(values[known] - middle), kind="stable")]
    style = {"cmap": figures.RAMP} if scale is None else scale._asdict()
    dots = ax.scatter(*xy[order].T, size, values[order], edgecolors="0.4", lw=0.3, **style)
    if len(known) < len(values):
        ax.scatter(*xy[np.isnan(values)].T, marker="x", s=18, c=figures.GREY, label="No value")
        ax.legend(fontsize="small")
    figures.map_axes(ax, crs)
    figures.colour_bar(ax, dots, label)
    return size


def draw_background(ax: Any, values: Floats | None, grid: Grid, outline: Any) -> None:
    """Put a north-up raster under a map, in pale grey, and polygons as an outline over it."""
    from matplotlib.image import AxesImage

    from geogenvar.writers.map_decorations import draw_shapes

    if values is not None:
        west, south, east, north = grid.bounds
        # Unlike imshow, this leaves the limits of the map as they are.
        image = AxesImage(ax, cmap="gray", extent=(west, east, south, north), origin="upper")
        image.set(data=values, alpha=0.4, zorder=-2, in_layout=False)
        ax.add_artist(image)
    if outline is not None:
        draw_shapes(ax, outline.geometry.to_numpy(), fill=False, lw=0.8, zorder=0.95)


def draw_sites(ax: Any, xy: Floats) -> None:
    """Mark the sites on a map, without widening it."""
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.scatter(*xy.T, s=7, c="white", edgecolors="black", linewidths=0.4)
    ax.set(**limits)


def similar_together(dissimilarities: Floats) -> Ints:
    """An order of the rows in which like ones stand side by side."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    pairs = np.nan_to_num(dissimilarities[np.triu_indices(len(dissimilarities), 1)])
    return leaves_list(linkage(pairs - pairs.min(), "average", optimal_ordering=len(pairs) < 5e4))


def draw_matrix(ax: Any, values: Floats, names: Iterable[str], what: str, label: str) -> Any:
    """Draw a value for each two individuals or sites, named if they are few."""
    ax, edge = figures.axes(ax), len(values) + 0.5
    image = ax.imshow(values, cmap=figures.RAMP, extent=(0.5, edge, edge, 0.5))
    if len(values) <= _MOST_LABELS:
        ticks, labels = np.arange(len(values)) + 1, list(map(figures.plain, names))
        ax.set_xticks(ticks, labels, rotation=90, fontsize=min(8.5, 250 / len(values)))
        ax.set_yticks(ticks, labels, fontsize=min(8.5, 250 / len(values)))
    ax.set(xlabel=what, ylabel=what)
    figures.colour_bar(ax, image, label)
    return ax
