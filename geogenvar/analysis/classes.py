"""Choose distance classes from the user's options or from the data, and tabulate them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.choices import Closed, words
from geogenvar.base.errors import (
    InputError,
    LimitError,
    check_choice,
    check_integer,
    check_positive,
    warn,
)
from geogenvar.pairs.selection import Classes
from geogenvar.pairs.separation import Separation
from geogenvar.pairs.sums import PairSums, sum_pairs
from geogenvar.pairs.values import Constant
from geogenvar.plotting.curves import FEW_PAIRS
from geogenvar.space.grid import round_number

DEFAULT_CLASSES = 15
MAX_CLASSES = 10_000


class DefaultClasses(Classes):
    """Classes that the user had no part in."""


def choose_classes(
    separation: Separation,
    *,
    breaks: Any = None,
    lag: float | None = None,
    max_distance: float | None = None,
    n_classes: int | None = None,
    equal_counts: bool = False,
    closed: str = "right",
) -> Classes:
    """Build classes from `breaks`, from `lag` and `max_distance`, or from equal counts of pairs.

    By default they have a round width and reach about half the largest distance, beyond which only
    individuals at the rim of the area form pairs. Small samples get fewer than 15, and a class of
    few pairs joins the next. If most would be empty, as between distant clusters, they follow the
    distances that occur.
    """
    check_choice("closed", closed, words(Closed))
    if breaks is not None:
        if equal_counts or any(x is not None for x in (lag, max_distance, n_classes)):
            raise InputError("`breaks=` fixes the classes. Leave out the other class options.")
        return Classes(separation, _checked(breaks), closed)
    if lag is not None and (equal_counts or n_classes is not None):
        raise InputError(
            "`lag=` fixes the width of classes. Leave out `n_classes=` and `equal_counts=True`."
        )
    if max_distance is None:
        reach = largest_distance(separation) / 2
    else:
        reach = check_positive("max_distance", max_distance)
    default = int(np.clip(separation.size**2 // 600, 3, DEFAULT_CLASSES))
    if separation.points is not None:  # Pairs of sites are the replicates of a class.
        default = min(default, max(3, len(np.unique(separation.points, axis=0)) ** 2 // 40))
    count = default if n_classes is None else check_integer("n_classes", n_classes, 1)
    if lag is not None:
        width = check_positive("lag", lag)
    elif n_classes is None and max_distance is None and not equal_counts:
        width = round_number(reach / count)
    else:
        width = reach / count
    _check_count(reach / width)
    if equal_counts:
        return Classes(separation, _quantiles(separation, reach, count, closed), closed)
    # 3 × 0.1 should be the edge 0.3, as the user would write it.
    steps = max(1, math.ceil(reach / width - 1e-9))
    edges = np.array([float(f"{step * width:.15g}") for step in range(steps + 1)])
    if max_distance is not None:
        edges[-1] = reach
    classes = Classes(separation, edges, closed)
    if lag is None and n_classes is None and max_distance is None:
        pairs = sum_pairs([Constant(separation.size)], classes, label="").n_pairs[0, 1:]
        if 2 * np.count_nonzero(pairs) < len(pairs):
            return DefaultClasses(separation, _around_gaps(separation, count, closed), closed)
        return DefaultClasses(separation, _merged(edges, pairs), closed)
    return classes


def largest_distance(separation: Separation) -> float:
    """The largest distance, which must be above zero for there to be any spatial structure."""
    largest = separation.largest()
    if largest <= separation.rounding:
        raise InputError(
            "All individuals share one position, so there are no distances to study. "
            "Check the coordinates."
        )
    return largest


def class_options(classes: Classes) -> dict[str, Any]:
    """What a result records of its classes."""
    return {"breaks": tuple(classes.breaks.tolist()), "closed": classes.closed}


def shown_bins(classes: Classes, n_pairs: Floats) -> Flags:
    """The bins that a table lists: every class, after the coincident pairs if there are any."""
    return (np.arange(classes.n_bins) > 0) | (n_pairs > 0)


def class_table(classes: Classes, sums: PairSums, bins: slice = slice(None)) -> pd.DataFrame:
    """Tabulate the first value's classes, indexed by bin, so that more columns can be added."""
    n_pairs = sums.n_pairs[0, bins]
    columns = {
        "lower": np.concatenate([[0], classes.breaks[:-1]]),
        "upper": np.concatenate([[0], classes.breaks[1:]]),
        "distance": sums.distance[0, bins],
        "n_pairs": n_pairs,
    }
    return pd.DataFrame(columns)[shown_bins(classes, n_pairs)]


def with_sites(table: pd.DataFrame, within: Flags) -> pd.DataFrame:
    """Mark the classes that lie within sites, unless that is just the class at zero distance."""
    return table.assign(within_sites=within) if within[table["upper"] > 0].any() else table


def check_pair_counts(
    table: pd.DataFrame, classes: Classes, what: str = "distance classes"
) -> None:
    """Warn of classes with too few pairs to trust.

    Those steer nothing, so default classes get a warning only if most are such.
    """
    few = table[table["n_pairs"] < FEW_PAIRS]
    tolerated = len(table) / 2 if isinstance(classes, DefaultClasses) else 0
    if not table["n_pairs"].any():
        warn(
            f"No pair falls in any class, from {table['lower'].min():g} to {table['upper'].max():g}"
            ". Distances are in metres whenever there is a CRS: check the class options."
        )
    elif len(few) > tolerated:
        lower, upper, count = few[["lower", "upper", "n_pairs"]].iloc[0]
        warn(
            f"{len(few)} of {len(table)} {what} have under {FEW_PAIRS} pairs (first: "
            f"{lower:.6g} to {upper:.6g}, with {count:.0f}), so their values are uncertain. "
            "Use wider classes, or `equal_counts=True`."
        )


def _checked(breaks: Any) -> Floats:
    try:
        edges = np.array(breaks, float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    rising = edges.ndim == 1 and len(edges) > 1 and (edges[1:] > edges[:-1]).all()
    if not rising or edges[0] < 0:
        raise InputError(
            f"`breaks=` must be two or more rising distances from 0 up, such as 0, 50, 100, not "
            f"{str(breaks)[:80]}."
        )
    _check_count(len(edges) - 1)
    return edges


def _check_count(count: float) -> None:
    if count > MAX_CLASSES:
        raise LimitError(
            f"There would be {count:,.0f} distance classes, and the limit is {MAX_CLASSES:,}. "
            "Use a larger `lag=`; distances are in metres whenever there is a CRS."
        )


def _merged(edges: Floats, pairs: Floats) -> Floats:
    """Join each class of few pairs to the next, unless that would leave under three."""
    kept, held = [0], 0.0
    for edge, count in enumerate(pairs, 1):
        if (held := held + count) >= FEW_PAIRS:
            kept, held = [*kept, edge], 0
    return edges[[*kept[:-1], -1]] if len(kept) > 3 else edges


def _quantiles(separation: Separation, reach: float, count: int, closed: str) -> Floats:
    """Find edges that share the pairs equally, by refining a histogram around each edge."""
    edges = np.concatenate([[0], np.geomspace(reach * 1e-6, reach, 4096)])
    for _ in range(2):
        fine = edges
        sums = sum_pairs([Constant(separation.size)], Classes(separation, fine, closed), label="")
        below = np.concatenate([[0], np.cumsum(sums.n_pairs[0, 1:])])
        if not below[-1]:
            return np.array([0, reach])
        above = np.unique(np.searchsorted(below, below[-1] * np.arange(1, count) / count))
        inside = np.linspace(fine[above - 1], fine[above], max(2, 2**16 // count))
        edges = np.unique(np.concatenate([[0, reach], inside.ravel()]))
    # Tied distances, as on a grid, can fill several shares at once.
    _, distinct = np.unique(below[above], return_index=True)
    inner = above[distinct]
    return np.concatenate([[0], fine[inner[below[inner] < below[-1]]], [reach]])


def _around_gaps(separation: Separation, count: int, closed: str) -> Floats:
    """Edges that share all the pairs about equally, and put no wide gap among a class's pairs."""
    largest = separation.largest()
    fine = np.concatenate([[0], np.geomspace(largest * 1e-6, largest * 1.001, 2048)])
    sums = sum_pairs([Constant(separation.size)], Classes(separation, fine, closed), label="")
    filled = np.flatnonzero(sums.n_pairs[0, 1:])
    uppers, pairs = fine[filled + 1], sums.n_pairs[0, 1:][filled]
    gaps = np.flatnonzero((uppers[1:] > 2 * uppers[:-1]) & (np.diff(uppers) > largest / count)) + 1
    edges = [0.0]
    for upper, held in zip(np.split(uppers, gaps), np.split(pairs, gaps), strict=True):
        # Classes that differ by a few percent in distance would tell nothing apart.
        parts = int(
            np.clip(min(count / (len(gaps) + 1), 4 * np.log(upper[-1] / upper[0])), 1, None)
        )
        shares = np.arange(1, parts + 1) / parts * held.sum()
        ends = upper[np.searchsorted(np.cumsum(held), shares - 1e-6)]
        steps = 10.0 ** (np.floor(np.log10(ends)) - 2)
        edges += [float(f"{edge:.3g}") for edge in np.ceil(ends / steps) * steps]
    return np.unique(edges)
