"""Groups and shares of them, such as ancestry: as points, bars, pies and a surface."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from geogenvar.base.arrays import Floats, Labels
from geogenvar.space.grid import Grid
from geogenvar.writers import figures

_MOST_LABELS = 60
_DISTINCT = 12  # Colours that a reader can tell apart. Further groups get other markers too.
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def colours_of(count: int) -> list[str]:
    """A colour for each population or source, the same in every figure."""
    from matplotlib import colormaps, colors

    more = map(colors.to_hex, colormaps["tab20b"](np.arange(20) * 7 % 20))
    palette = [*figures.COLOURS[:6], "#F0E442", *more]
    return [palette[k % len(palette)] for k in range(count)]


def draw_bars(ax: Any, shares: Floats, names: Sequence[str], groups: Labels | None) -> None:
    """A bar for each row. Rows of a group stand together, and like rows side by side."""
    table = pd.DataFrame(shares)
    index = np.arange(len(shares)) if groups is None else pd.factorize(groups)[0]
    means = table.groupby(index).transform("mean").to_numpy()
    main, rows = means.argmax(axis=1), np.arange(len(shares))
    order = np.lexsort((-shares[rows, main], index, -means[rows, main], main))
    tops = np.cumsum(shares[order], axis=1)
    for k, colour in enumerate(colours_of(len(names))):
        bottom = tops[:, k] - shares[order, k]
        ax.stairs(tops[:, k], baseline=bottom, fill=True, color=colour, lw=0, label=names[k])
    ax.set(xlim=(0, len(shares)), ylim=(0, 1), xticks=[], ylabel="Share of ancestry")
    starts = np.flatnonzero(np.diff(index[order], prepend=-1))
    if groups is not None and len(starts) <= _MOST_LABELS:
        ax.vlines(starts[1:], 0, 1, color="white", lw=0.6)
        middles = (starts + np.append(starts[1:], len(shares))) / 2
        labels = [figures.plain(str(name)) for name in groups[order][starts]]
        ax.set_xticks(middles, labels, rotation=90, fontsize="x-small")
        ax.tick_params(axis="x", length=0)
    ax.set_xlabel("Individuals" if groups is None else "Individuals, by site")
    _legend(ax, names)


def draw_pies(ax: Any, xy: Floats, shares: Floats, names: Sequence[str], crs: CRS | None) -> None:
    """A pie at each point."""
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Wedge

    radius = np.ptp(xy, axis=0).max() * np.clip(0.16 / len(xy) ** 0.5, 0.007, 0.03) or 1.0
    ends, colours = 90 + 360 * np.cumsum(shares, axis=1), colours_of(len(names))
    point, source = np.nonzero(shares > 0.002)
    wedges = [
        Wedge(xy[i], radius, ends[i, k] - 360 * shares[i, k], ends[i, k])
        for i, k in zip(point, source, strict=True)
    ]
    faces = [colours[k] for k in source]
    ax.add_collection(
        PatchCollection(wedges, facecolors=faces, edgecolors="white", lw=0.2, zorder=2)
    )
    ax.margins(0.1)
    ax.autoscale_view()
    figures.map_axes(ax, crs)
    _legend(ax, names)


def draw_main_share(ax: Any, shares: Floats, names: Sequence[str], grid: Grid) -> None:
    """Colour each cell by its largest share, paler as that nears the others. Bands come first."""
    from matplotlib.colors import to_rgba_array
    from matplotlib.transforms import Affine2D

    known, count = np.isfinite(shares[0]), len(names)
    shares = np.nan_to_num(shares)
    lead = (shares.max(axis=0) * count - 1) / (count - 1) if count > 1 else shares[0]
    image = (
        1
        - (1 - to_rgba_array(colours_of(count))[shares.argmax(axis=0)]) * lead.clip(0, 1)[..., None]
    )
    image[..., 3] = known
    (rows, columns), (west, south, east, north) = grid.shape, grid.bounds
    placed = Affine2D(np.reshape(tuple(grid.transform), (3, 3))) + ax.transData
    ax.imshow(image, extent=(0, columns, rows, 0), transform=placed, interpolation="nearest")
    ax.set(xlim=(west, east), ylim=(south, north))
    figures.map_axes(ax, grid.crs)
    _legend(ax, names, "Paler is\nmore mixed")


def draw_groups(ax: Any, xy: Floats, groups: Labels, title: str) -> None:
    """Points with a colour for each group. Groups are coloured in sorted order, in every figure."""
    index, names = pd.factorize(pd.Series(groups), sort=True, use_na_sentinel=False)
    size = float(np.clip(6000 / len(xy), 4, 30))
    for k, (name, colour) in enumerate(zip(names, colours_of(len(names)), strict=True)):
        marker = figures.MARKERS[k // _DISTINCT % len(figures.MARKERS)]
        ax.scatter(
            *xy[index == k].T, size, colour, marker=marker, lw=0, label=figures.plain(f" {name}")
        )
    if len(names) <= _MOST_LABELS:
        style = {"fontsize": "x-small", "title_fontsize": "small", "ncols": 1 + len(names) // 21}
        ax.legend(
            title=figures.plain(title), handletextpad=0, columnspacing=0.3, **style, **_BESIDE
        )


def _legend(ax: Any, names: Sequence[str], title: str | None = None) -> None:
    from matplotlib.patches import Patch

    keys = [Patch(color=colour) for colour in colours_of(len(names))]
    ax.legend(keys, names, title=title, fontsize="small", title_fontsize="small", **_BESIDE)
