"""Find the positions that a slip of the hand put far from all the others."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from geogenvar.base.arrays import Flags, Floats, Labels
from geogenvar.base.errors import format_names, warn
from geogenvar.space.plane import unit_vectors

# A position is far if it is this many times as far from the middle as nine in ten are. The second
# number holds where a slip would explain it.
_FAR, _FAR_FOR_A_SLIP = 10, 3
_FEWEST_POSITIONS = 8
# This many individuals that lie far away together are a population.
_POPULATION = 3
_SLIPS: dict[str, Callable[[Floats], Floats]] = {
    "x has the wrong sign": lambda xy: xy * [-1, 1],
    "y has the wrong sign": lambda xy: xy * [1, -1],
    "x and y are swapped": lambda xy: xy[:, ::-1],
    "x and y have the wrong sign": lambda xy: -xy,
}


class _Cloud(NamedTuple):
    """Where most of the positions are."""

    place: Callable[[Floats], Floats]  # Into a space with straight distances.
    middle: Floats
    usual: float  # Nine in ten distinct positions are no farther from the middle.

    @classmethod
    def of(cls, xy: Floats, crs: CRS | None) -> "_Cloud":
        distinct = np.unique(xy[:, 0] + 1j * xy[:, 1])
        place = unit_vectors if crs is not None and crs.is_geographic else np.asarray
        points = place(np.column_stack([distinct.real, distinct.imag]))
        middle = np.median(points, axis=0)
        usual = np.quantile(np.hypot.reduce(points - middle, axis=1), 0.9, method="lower")
        return cls(place, middle, usual if len(points) >= _FEWEST_POSITIONS and usual else np.inf)

    def away(self, xy: Floats) -> Floats:
        return np.hypot.reduce(self.place(xy) - self.middle, axis=1) / self.usual


def is_far(xy: Floats, crs: CRS | None) -> Flags:
    """Flag the positions that could be strays."""
    return _Cloud.of(xy, crs).away(xy) > _FAR_FOR_A_SLIP


def warn_of_outliers(xy: Floats, crs: CRS | None, ids: Sequence[str]) -> None:
    """Raise a doubt about positions far from all the others, which stops analyses if it is a slip.

    A far position is a slip if undoing one puts it among the others, if it is 0, 0, or if it is
    nearly alone. The rest are remote populations.
    """
    from scipy.spatial import KDTree

    cloud = _Cloud.of(xy, crs)
    place, away, usual = cloud.place, cloud.away, cloud.usual
    rows = np.flatnonzero(is_far(xy, crs))
    if not len(rows):
        return
    odd, names = xy[rows], np.asarray(ids, object)[rows]
    slips = np.full(len(rows), "", object)
    for slip, undo in reversed(_SLIPS.items()):
        slips[away(undo(odd)) <= 1.5] = slip
    slips[~odd.any(axis=1)] = "0, 0 stands for an unknown position"
    far = (away(odd) > _FAR) & (slips == "")
    near = KDTree(place(odd)).query_ball_point(
        place(odd), away(odd) * usual / 4, return_length=True
    )
    slips[far & (near < _POPULATION)] = "a digit or a decimal point is wrong"
    for slip in dict.fromkeys(slips[slips != ""]):
        chosen = slips == slip
        warn(f"{_who(odd[chosen], names[chosen], len(xy))} Perhaps {slip}.", "stray", names[chosen])
    if (remote := far & (slips == "")).any():
        text = "They were kept as a remote population, whose pairs weigh heavily in any slope."
        warn(f"{_who(odd[remote], names[remote], len(xy))} {text}", "rows", names[remote])


def _who(xy: Floats, names: Labels, total: int) -> str:
    where = f"{xy[0, 0]:.8g}, {xy[0, 1]:.8g}"
    if len(names) == 1:
        return f"The individual {format_names(names)}, at {where}, lies far from all others."
    return (
        f"{len(names):,} of {total:,} individuals lie far from all others ({format_names(names)}; "
        f"the first at {where})."
    )
