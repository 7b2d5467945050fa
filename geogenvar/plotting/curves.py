"""Curves against distance, with their envelopes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Flags
from geogenvar.writers import figures

FEW_PAIRS = 50
MAX_JOINS = 6
MAX_PARTS_DRAWN = 200
SMALL_CLASS = 30
_OFF_SCALE = "Few pairs, off the scale"
_CURVE, _SMALL = "geogenvar-curve", "geogenvar-small-classes"


def draw_curve(ax: Any, x: Any, y: Any, label: str | None, few: Any = None, **line: Any) -> Any:
    """Draw a curve in the next colour, which is returned. Markers are hollow where `few` is set."""
    index = sum(drawn.get_gid() == _CURVE for drawn in ax.lines)
    style = figures.series_style(index) | {"markersize": 4.5, "linewidth": 1.3, "zorder": 3}
    ax.plot(x, y, label=label, gid=_CURVE, **style | line)
    if few is not None and few.any():
        ax.plot(x[few], y[few], ls="", markerfacecolor="white", **style)
    return style["color"]


def pair_counts(table: pd.DataFrame) -> pd.Series:
    """The pairs that each class is worth, which clone weights lower."""
    return table["effective_pairs" if "effective_pairs" in table else "n_pairs"]


def small_classes(table: pd.DataFrame) -> Flags:
    """The classes of a handful of pairs: under 30, and under a fifth of the typical class.

    They stay in tables and plots, but steer no test, fit, axis or sentence.
    """
    pairs = pair_counts(table).to_numpy(float)
    typical = np.median(pairs[pairs > 0]) if pairs.any() else 0
    return (pairs > 0) & (pairs < min(SMALL_CLASS, typical / 5))


def draw_classes(ax: Any, table: pd.DataFrame, label: str | None, **line: Any) -> Any:
    """Draw the `value` of each distance class. Small classes do not widen the axes."""
    from matplotlib.lines import Line2D

    small = small_classes(table)
    main, rest = table[~small], table[small].dropna(subset="value")
    colour = draw_curve(
        ax, main["distance"], main["value"], label, pair_counts(main) < FEW_PAIRS, **line
    )
    if len(rest):
        style: dict[str, Any] = {
            "ls": "",
            "marker": "o",
            "ms": 4.5,
            "mfc": "white",
            "color": colour,
        }
        ax.add_artist(Line2D(rest["distance"], rest["value"], gid=_SMALL, clip_on=False, **style))
        ax.update_datalim(rest[["distance", "value"]], updatey=False)
    return colour


def draw_envelope(ax: Any, table: pd.DataFrame, label: str | None, colour: Any) -> None:
    """Shade the permutations of the classes. Coincident pairs get a bar of their own."""
    table = table[~small_classes(table)]
    zero, apart = table[table["upper"] == 0], table[table["upper"] > 0]
    draw_band(ax, apart["distance"], apart["null_low"], apart["null_high"], label, colour)
    if len(zero):
        ax.vlines(zero["distance"], zero["null_low"], zero["null_high"], colour, lw=6, alpha=0.25)


def draw_band(ax: Any, x: Any, low: Any, high: Any, label: str | None, colour: Any) -> None:
    """Shade an envelope or an interval in the colour of its curve."""
    ax.fill_between(x, low, high, color=colour, alpha=0.16, linewidth=0, label=label)


def envelope_label(quantiles: Sequence[float]) -> str:
    """What a pointwise envelope is called in a legend."""
    return f"Permutations, {100 * quantiles[0]:g}% to {100 * quantiles[1]:g}%"


def draw_parts(ax: Any, distance: pd.Series, values: pd.Series, what: str) -> None:
    """Draw the curves of single loci or alleles, which `values` holds one after another."""
    curves = values.to_numpy().reshape(-1, len(distance))
    lines = ax.plot(distance, curves[:MAX_PARTS_DRAWN].T, color="0.78", lw=0.6)
    which = f"First {MAX_PARTS_DRAWN}" if len(curves) > MAX_PARTS_DRAWN else "Single"
    lines[0].set_label(f"{which} {what}")


def draw_joins(ax: Any, table: Any, x: str, y: str, size: str, **style: Any) -> None:
    """Draw a curve for each join of a long table: the six of the largest `size`, in its order."""
    joins = table.groupby(["first", "second"], sort=False)
    sizes = joins[size].sum()
    for first, second in sizes.index[sizes.rank(ascending=False, method="first") <= MAX_JOINS]:
        rows = joins.get_group((first, second))
        draw_curve(ax, rows[x], rows[y], figures.plain(f"{first} – {second}"), **style)


def mark_classes(ax: Any, table: pd.DataFrame) -> None:
    """Ring the significant classes, and explain the hollow markers."""
    if "significant" in table and table["significant"].any():
        low = table[table["significant"]]
        ring = {"color": "black", "markerfacecolor": "none", "markersize": 9, "mew": 0.7}
        ax.plot(low["distance"], low["value"], "o", label="Significantly low", **ring)
    if (pair_counts(table)[table["value"].notna()] < FEW_PAIRS).any():
        hollow = {"color": figures.GREY, "markerfacecolor": "white", "markersize": 5}
        kind = "effective pairs" if "effective_pairs" in table else "pairs"
        ax.plot([], [], "o", label=f"Under {FEW_PAIRS} {kind}", **hollow)


def finish_curves(ax: Any, y_label: str, unit: str, baseline: float | None) -> None:
    """Add the line of no structure, the legend and the axis labels."""
    if baseline is not None:
        ax.axhline(baseline, color=figures.GREY, linewidth=0.8, zorder=1)
    pin_small_classes(ax)
    if len(labels := ax.get_legend_handles_labels()[1]) > 1:
        # Many curves leave no empty corner.
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(labels) > 6 else {}
        ax.legend(frameon=False, fontsize="small", ncols=1 + len(labels) // 25, **beside)
    figures.curve_axes(ax, y_label, unit)


def finish_variogram(
    ax: Any, table: pd.DataFrame, conventional: float | None, label: str, unit: str
) -> None:
    """Finish a plot of one of the measures, with the estimate that ignores space."""
    if conventional is not None:
        ax.axhline(conventional, color=figures.GREY, ls="--", lw=1, label="Conventional estimate")
    mark_classes(ax, table)
    finish_curves(ax, label, unit, None)


def pin_small_classes(ax: Any) -> None:
    """Show a small class that lies beyond the axes as an arrowhead on their edge."""
    from matplotlib.lines import Line2D

    low, high = ax.get_ylim()
    for line in [line for line in ax.lines if line.get_gid() == _SMALL]:
        x, y = line.get_xydata().T
        for beyond, edge, marker in ((y < low, low, "v"), (y > high, high, "^")):
            if beyond.any():
                style = {"ls": "", "ms": 6, "mfc": "white", "color": line.get_color()}
                ends = np.full(beyond.sum(), edge)
                ax.add_artist(Line2D(x[beyond], ends, marker=marker, clip_on=False, **style))
        line.set_ydata(np.where((y < low) | (y > high), np.nan, y))
        if ((y < low) | (y > high)).any() and _OFF_SCALE not in ax.get_legend_handles_labels()[1]:
            ax.plot([], [], "v", color=figures.GREY, mfc="white", ms=6, label=_OFF_SCALE)
    ax.set_ylim(low, high, auto=True)


def draw_raw(ax: Any, table: pd.DataFrame, label: str) -> None:
    """Draw the unweighted form of a curve beside it, with its own envelope if it has one."""
    colour = draw_classes(ax, table, f"{label}, raw", ls=":")
    if "null_low" in table:
        draw_envelope(ax, table, "Permutations, raw", colour)


def panel_axes(ax: Any, count: int, y_label: str) -> list[Any]:
    """Divide some axes into a grid of panels on common scales."""
    columns = int(np.ceil(count**0.5))
    rows, figure = -(-count // columns), ax.figure
    if len(figure.axes) == 1:
        width, height = figure.get_size_inches()
        figure.set_size_inches(max(width, 2.1 * columns), max(height, 1.6 * rows))
    ax.set_axis_off()
    grid = ax.get_subplotspec().subgridspec(rows, columns)
    panels: list[Any] = []
    for k in range(count):
        first = panels[0] if panels else None
        panel = figure.add_subplot(grid[k], sharex=first, sharey=first)
        left, bottom = k % columns == 0, k + columns >= count
        panel.set_ylabel(y_label * left, fontsize="small")
        panel.xaxis.label.set(visible=bottom, fontsize="small")
        panel.tick_params(labelsize="small", labelleft=left, labelbottom=bottom)
        panel.spines[["top", "right"]].set_visible(False)
        panels.append(panel)
    return panels
