"""Where genes may flow, and the sites at which they were sampled."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geogenvar.base.arrays import Floats, Ints
from geogenvar.samples.sites import Sites
from geogenvar.space.area import sampled_area
from geogenvar.space.extent import diameter, nearest_distances
from geogenvar.space.habitat import REACH, Habitat, merged

# Beyond this many, neighbours are pooled, since the lattice could not tell them apart anyway.
MAX_SITES = 500
_MOST_CLUSTERED = 2000


class FlowArea(NamedTuple):
    """A polygon on the plane of the analysis."""

    shape: Any
    crs: CRS | None
    bounded: bool  # Whether its outline is known to be where the species ends.

    @classmethod
    def of(
        cls, xy: Floats, crs: CRS | None, polygons: gpd.GeoDataFrame | None, habitat: Habitat | None
    ) -> "FlowArea":
        """The habitat or the polygons near the points, or else the points' surroundings."""
        xy = np.unique(xy, axis=0)
        if habitat is not None:
            shape = (
                habitat.shape if polygons is None else habitat.part_of(polygons).geometry.iloc[0]
            )
            return cls(shape, crs, True)
        if polygons is None:
            return cls(sampled_area(xy, crs).geometry.iloc[0], crs, False)
        near = shapely.multipoints(xy).convex_hull.buffer(REACH * diameter(xy))
        return cls(merged(polygons, crs).intersection(near), crs, True)

    @property
    def frame(self) -> gpd.GeoDataFrame:
        """As a layer."""
        return gpd.GeoDataFrame(geometry=[self.shape], crs=self.crs)


def pooled_sites(xy: Floats, labels: Ints | None, spacing: float) -> Sites:
    """The sites that are labelled or share a position, merged if they are too many or too close.

    Without labels, individuals in clumps much smaller than a cell are a site. What they share is
    then the site's own, and is not taken for low gene flow around it.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    sites, size = Sites.of(xy, labels), spacing / 4
    if len(sites.xy) < 2:
        return sites
    clumped = labels is None and np.median(nearest_distances(sites.xy)) < spacing / 4
    if len(sites.xy) <= MAX_SITES and not clumped:
        return sites
    while len(sites.xy) > _MOST_CLUSTERED:
        cells = np.floor((sites.xy - xy.min(axis=0)) / size).astype(np.int64) @ [2**31, 1]
        sites, size = Sites.of(xy, pd.factorize(cells)[0][sites.of_individual]), 1.3 * size
    tree = linkage(sites.xy, "complete")
    height = tree[-MAX_SITES, 2] if len(sites.xy) > MAX_SITES else 0
    groups = fcluster(tree, max(height, spacing * clumped), "distance")
    return Sites.of(xy, groups[sites.of_individual])
