"""Choose the distances and the bandwidth, and check that the window supports them."""

from typing import Any, NamedTuple

import numpy as np

from geogenvar.base.arrays import Floats
from geogenvar.base.errors import InputError, LimitError, check_positive, warn
from geogenvar.space.grid import round_number
from geogenvar.space.window import Window

STOYAN = 0.15
DEFAULT_STEPS = 50
MAX_DISTANCES = 2000
# Where s(r) is a smaller share of the area, a few pairs at the rim would stand for all.
MIN_OVERLAP = 0.01


class Radii(NamedTuple):
    """Where curves are estimated."""

    r: Floats
    bandwidth: float
    set_covariance: Floats


def choose_radii(window: Window, n: int, r: Any, bandwidth: float | None) -> Radii:
    """By default, δ = 0.15/√density, and r runs from δ to a third of the window's width."""
    if bandwidth is None:
        stoyan = min(STOYAN * np.sqrt(window.area / n), window.width / 10)
        bandwidth = float(f"{stoyan:.2g}")
    elif check_positive("bandwidth", bandwidth) >= window.width / 2:
        raise InputError(
            f"`bandwidth=` is {bandwidth:g}, and the window is only {window.width:.6g} wide. Use "
            "under half of that; distances are in metres whenever there is a CRS."
        )
    if r is None:
        reach = max(window.width / 3, 1.5 * bandwidth)
        step = round_number(reach / DEFAULT_STEPS)
        steps = np.arange(np.ceil(bandwidth / step - 1e-9), reach / step + 1e-9)
        distances = np.array([float(f"{k * step:.15g}") for k in steps])
    else:
        distances = _checked(r)
    overlap = np.zeros(len(distances))
    within = distances < window.width
    overlap[within] = window.set_covariance(distances[within])
    supported = overlap >= MIN_OVERLAP * window.area
    if not (supported.any() if r is None else supported.all()):
        first = distances[~supported][0]
        reason = (
            f"it must be below the window's short side, {window.width:.6g}"
            if first >= window.width
            else f"under {MIN_OVERLAP:.0%} of such pairs would have both ends in the window"
        )
        raise InputError(
            f"The window does not support `r={first:g}`: {reason}. Use shorter distances, which "
            "are in metres whenever there is a CRS."
        )
    if distances[0] < bandwidth * (1 - 1e-9):
        warn(
            f"At `r={distances[0]:g}`, below the bandwidth of {bandwidth:g}, the pair correlation "
            "and product densities are too high. Genetic curves are not affected."
        )
    return Radii(distances[supported], float(bandwidth), overlap[supported])


def _checked(r: Any) -> Floats:
    try:
        distances = np.array(r, float, ndmin=1)
    except (TypeError, ValueError):
        distances = np.empty(0)
    rising = distances.ndim == 1 and len(distances) and (distances[1:] > distances[:-1]).all()
    if not rising or not distances[0] > 0:
        raise InputError(
            f"`r=` must be rising distances above zero, such as 2, 4, 6, not {str(r)[:80]}."
        )
    if len(distances) > MAX_DISTANCES:
        raise LimitError(f"`r=` has {len(distances):,} distances. Give at most {MAX_DISTANCES:,}.")
    return distances
