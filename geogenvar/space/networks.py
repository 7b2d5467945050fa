"""Networks of neighbours among distinct points, as sparse matrices."""

from typing import Any

import numpy as np

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.choices import Network
from geogenvar.base.errors import InputError
from geogenvar.base.runtime import require_memory

# Distances that differ by less than this share are equal, so that a grid stays regular.
_TIE = 1e-7


def delaunay_links(xy: Floats) -> Ints:
    """The two ends of each side of a Delaunay triangle."""
    from scipy.spatial import Delaunay

    corners = Delaunay(xy - xy.mean(axis=0), qhull_options="QJ").simplices
    sides = np.column_stack([corners.ravel(), np.roll(corners, 1, 1).ravel()])
    return np.unique(np.sort(sides), axis=0)


def neighbour_matrix(xy: Floats, network: Network, count: int, reach: float) -> Any:
    """1 where two points are neighbours. `count` is for "nearest", and `reach` for "distance"."""
    from scipy.sparse import coo_array
    from scipy.spatial import KDTree

    xy = xy - xy.mean(axis=0)
    tree = KDTree(xy)
    if network in ("nearest", "distance"):
        radius = tree.query(xy, [count + 1])[0][:, 0] if network == "nearest" else reach
        radius = radius * (1 + _TIE)
        sizes = tree.query_ball_point(xy, radius, return_length=True)
        require_memory(100.0 * sizes.sum(), f"A network of {sizes.sum():,} links", "Narrow it")
        near = np.concatenate(tree.query_ball_point(xy, radius))
        ends = np.column_stack([np.repeat(np.arange(len(xy)), sizes), near])
        ends = ends[ends[:, 0] != ends[:, 1]]
    else:
        ends = delaunay_links(xy)
        if network == "gabriel":  # No third point lies in or on the circle that a link spans.
            half = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T) / 2
            ends = ends[tree.query(xy[ends].mean(axis=1), [3])[0][:, 0] > half * (1 + _TIE)]
        elif np.linalg.matrix_rank(xy, rtol=1e-6) < 2:
            raise InputError("Points on a line form no triangles. Use `network=gabriel`.")
    links = coo_array((np.ones(len(ends)), tuple(ends.T)), (len(xy),) * 2).tocsr()
    return links.maximum(links.T)


def spanning_tree(points: Floats) -> Any:
    """The shortest network that joins distinct points, as a sparse matrix of its links' lengths."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    ends = delaunay_links(points)
    lengths = np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T)
    return minimum_spanning_tree(coo_array((lengths, ends.T), (len(points),) * 2)).tocoo()
