"""The figures of a scan: Manhattan, QQ, and an allele over its variable."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Ints
from geogenvar.inference.verdict import LEVEL, significant
from geogenvar.landscape.variables import Variable
from geogenvar.plotting.maps import draw_points
from geogenvar.samples.sites import Sites
from geogenvar.space.grid import Grid
from geogenvar.space.raster_cells import resampled
from geogenvar.space.rasters import RasterLike
from geogenvar.writers import figures

_MOST_CHROMOSOMES, _MOST_LABELS, _MOST_DOTS = 50, 5, 5000
_CELLS_ACROSS, _MARGIN = 500, 0.06
_GREYS = np.array(["#8c8c8c", "#c4c4c4"])


def manhattan(ax: Any, table: pd.DataFrame) -> Any:
    """Each locus at its lowest p-value. Those that are shown take the colour of that variable."""
    names = table["variable"].unique()
    p_values = table["p_value"].fillna(2).to_numpy().reshape(len(names), -1)
    closest, count = p_values.argmin(axis=0), p_values.shape[1]
    table = table.iloc[closest * count + np.arange(count)]
    (x, band), height = _along(ax, table), _height(table["p_value"].to_numpy())
    shown, size = significant(table["p_adjusted"].to_numpy()), np.clip(8000 / count, 2, 14)
    for k, grey in enumerate(_GREYS):
        rows = ~shown & (band % 2 == k)
        ax.plot(x[rows], height[rows], "o", ms=size**0.5, mew=0, color=grey, rasterized=True)
    for k in np.unique(closest[shown]):
        rows, style = shown & (closest == k), figures.series_style(k)
        ax.scatter(x[rows], height[rows], 22, label=figures.plain(names[k]), zorder=3, **style)
    _label_peaks(ax, x[shown], height[shown], table["locus"].to_numpy()[shown])
    if shown.any():
        title = f"False discovery\nrate {LEVEL:.0%}"
        _legend(ax, title=title, title_fontsize="small")
    else:
        ax.set_title("No locus is shown to follow a variable", fontsize="medium")
    ax.set_ylim(0, 1.1 * max(3, np.nanmax(height, initial=0)))
    ax.set_ylabel("−log₁₀ p" if len(names) == 1 else "−log₁₀ p, for the closest variable")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def quantiles(ax: Any, table: pd.DataFrame) -> Any:
    """A curve for each variable."""
    for k, (name, own) in enumerate(table.dropna(subset="p_value").groupby("variable", sort=False)):
        ranks = np.unique(np.geomspace(1, len(own), _MOST_DOTS).round().astype(int))
        expected, seen = (ranks - 0.5) / len(own), np.sort(own["p_value"])[ranks - 1]
        style = figures.series_style(k)
        ax.scatter(_height(expected), _height(seen), 9, label=figures.plain(name), lw=0, **style)
    ax.axline((0, 0), slope=1, color=figures.GREY, lw=0.8, label="Chance")
    ax.set(xlabel="Expected −log₁₀ p", ylabel="Observed −log₁₀ p", xlim=0, ylim=0)
    ax.spines[["top", "right"]].set_visible(False)
    _legend(ax)
    return ax


def allele_map(
    ax: Any, points: gpd.GeoDataFrame, variable: Variable, sites: Sites, source: RasterLike | None
) -> Any:
    """The variable lies beneath in grey: its raster, or else a ring around each site."""
    xy, name = sites.xy, figures.plain(variable.name)
    margin = _MARGIN * np.ptp(xy, axis=0).max()
    bounds = np.r_[xy.min(axis=0) - margin, xy.max(axis=0) + margin]
    ax.set(xlim=bounds[::2], ylim=bounds[1::2])
    label = figures.plain(f"Frequency of allele {points['allele'][0]} at {points['locus'][0]}")
    # The backdrop of a study is its first raster, which may be another.
    with figures.backdrop(lambda *_: None):
        size = draw_points(ax, xy, points["frequency"], points.crs, label)
    style = {"cmap": "Greys", "zorder": 0.5}
    if source is not None:
        grid = Grid.covering(bounds, margin / _MARGIN / _CELLS_ACROSS, points.crs)
        west, south, east, north = grid.bounds
        limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        image = ax.imshow(resampled(source, grid), extent=(west, east, south, north), **style)
        ax.set(**limits)
    elif variable.classes is None:
        means = np.bincount(sites.of_individual, variable.values) / sites.sizes
        image = ax.scatter(*xy.T, 4 * size, means, edgecolors="0.6", lw=0.3, **style)
    else:
        return ax
    bar = ax.figure.colorbar(image, cax=ax.inset_axes([0, 1.08, 1, 0.035]), location="top")
    bar.set_label(name if source is not None else f"{name} (rings)")
    return ax


def _along(ax: Any, table: pd.DataFrame) -> tuple[Floats, Ints]:
    """Where each locus lies on the axis, and the number of its chromosome."""
    count = len(table)
    if "position" not in table or table["chromosome"].nunique() > _MOST_CHROMOSOMES:
        ax.set_xlabel("Locus, in the order of the file")
        return np.arange(count) + 1.0, np.zeros(count, int)
    band, names = pd.factorize(table["chromosome"])
    position = table["position"].to_numpy(float)
    if len(names) == 1:
        ax.set_xlabel(figures.plain(f"Position on {names[0]} (Mb)"))
        return position / 1e6, band
    lengths = pd.Series(position).groupby(band).max().to_numpy()
    lengths = lengths + 0.01 * lengths.sum()
    starts = lengths.cumsum() - lengths
    labels = list(map(figures.plain, names))
    turn = 90 if sum(map(len, labels)) > 40 else 0
    ax.set_xticks(starts + lengths / 2, labels, fontsize="small", rotation=turn)
    ax.set_xlabel("Chromosome")
    return starts[band] + position, band


def _label_peaks(ax: Any, x: Floats, height: Floats, loci: Any) -> None:
    """Name the highest few, unless a name would cover another."""
    named: list[int] = []
    for k in np.argsort(-height)[:_MOST_LABELS]:
        beside = np.abs(x[named] - x[k]) < 0.2 * np.ptp(ax.get_xlim())
        if not (beside & (height[named] - height[k] < 0.05 * height.max())).any():
            named.append(k)
            place = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center"}
            ax.annotate(figures.plain(loci[k]), (x[k], height[k]), fontsize="x-small", **place)


def _legend(ax: Any, **more: Any) -> None:
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, **more)


def _height(p_values: Floats) -> Floats:
    return -np.log10(np.maximum(p_values, 1e-300))
