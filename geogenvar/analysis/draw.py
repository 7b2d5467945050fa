"""Draw a polygon by clicking on a map of the samples."""

from typing import Any, cast

import geopandas as gpd
import shapely

from geogenvar.analysis.inputs import as_samples
from geogenvar.base.errors import InputError
from geogenvar.samples.individuals import plane_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.space.polygons import PolygonsLike, as_polygons, reproject
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


def draw_polygon(
    samples: SamplesLike,
    *,
    earlier: PolygonsLike | list[PolygonsLike] | None = None,
    ax: "Axes | None" = None,
) -> gpd.GeoDataFrame:
    """Click the corners of a polygon on a map, and get it back for `Samples.subset`.

    A left click adds a corner, a right click takes the last one back, and Enter finishes.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    earlier : polygons, or a list of them, optional
        Outlines to show, such as those drawn before.
    ax : matplotlib axes, optional
        They must be in a window; in a notebook, first run ``%matplotlib qt`` or ``%matplotlib tk``.

    Returns
    -------
    GeoDataFrame
        One polygon, in the CRS that the samples are analysed in.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> outline = ggv.draw_polygon(plants)
    >>> len(plants.subset(outline)) < len(plants)
    True
    """
    samples = as_samples(samples)
    crs = plane_of(samples).crs
    ax = samples.plot(ax)
    if ax.figure.canvas.required_interactive_framework is None:
        raise InputError(
            "Drawing needs a window, and matplotlib has none here. Choose a backend that has one "
            "(in a notebook: %matplotlib qt), or draw the polygon in a GIS and give that file."
        )
    for source in earlier if isinstance(earlier, list) else [] if earlier is None else [earlier]:
        outlines = reproject(as_polygons(source, samples.crs), crs).boundary.explode()
        for outline in outlines:
            ax.plot(*outline.xy, color=figures.COLOURS[1], linewidth=1)
    ax.set_title("Left click: add a corner. Right click: undo. Enter: finish.", fontsize="medium")
    corners = cast(Any, ax.figure).ginput(-1, timeout=0)
    if len(corners) < 3:
        raise InputError(f"A polygon needs three corners, and {len(corners)} were clicked.")
    polygon = shapely.Polygon(corners)
    ax.plot(*polygon.exterior.xy, color=figures.COLOURS[2])
    return gpd.GeoDataFrame(geometry=[polygon], crs=crs)
