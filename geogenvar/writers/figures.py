"""What every figure shares: colours, units on axes, maps to scale, and saving."""

import io
import re
import textwrap
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from geogenvar.base.errors import holding_warnings, warn
from geogenvar.base.runtime import report_progress
from geogenvar.writers.atomic import PathLike, staged_file
from geogenvar.writers.fonts import warn_of_missing_characters, with_fallbacks

if TYPE_CHECKING:
    import matplotlib.axes

Axes: TypeAlias = "matplotlib.axes.Axes"

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
BLANK = "#d9d9d9"  # Behind a map whose ramp has white in it.
GREY = "#666666"
RAMP = "viridis"
SIGNED_RAMP = "RdBu_r"
SIZE = (6.4, 4.6)
_DPI = 200
_LONGEST_LINE = 110
# In inches: a canvas with room for labels and a legend, and the corner and size of its one panel.
_CANVAS, _CORNER, _PANEL = (9.4, 5.8), (1.3, 1.2), (5.5, 3.9)
_COLUMN = (3.5, 2.9)  # 89 mm wide.
_REAL_TEXT: dict[Any, Any] = {"svg.fonttype": "none", "pdf.fonttype": 42}
_IN_A_COLUMN: dict[Any, Any] = {"font.size": 7, "lines.linewidth": 1, "axes.linewidth": 0.6}
SUFFIXES = (".png", ".pdf", ".svg")

_backdrop: ContextVar[Callable[[Any, Any], None] | None] = ContextVar("backdrop", default=None)


class ColourScale(NamedTuple):
    """A ramp and the values at its ends, for a figure and for a GIS alike."""

    cmap: str
    vmin: float
    vmax: float

    @classmethod
    def around(
        cls, centre: float, least: float, values: Any, cmap: str = SIGNED_RAMP
    ) -> "ColourScale":
        """Pale at `centre`, and reaching at least `least` from it, so a flat map looks flat."""
        import numpy as np

        departures = np.abs(np.asarray(values, float) - centre)
        reach = float(departures.max(where=np.isfinite(departures), initial=least))
        return cls(cmap, centre - reach, centre + reach)


def axes(ax: "Axes | None" = None) -> Any:
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    return ax


def plain(text: Any) -> str:
    """A user's text as a label that fits, which matplotlib neither typesets nor hides."""
    label = "\n".join(map(_fitted, str(text).split("\n"))).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def _fitted(line: str) -> str:
    """Take the middle out of very long words and lines. Names usually differ at an end."""
    line = re.sub(r"(\S{24})\S{3,}(\S{22})", r"\1…\2", line)
    if len(line) <= _LONGEST_LINE:
        return line
    return textwrap.fill(re.sub(r"(.{70}).{3,}(.{70})", r"\1…\2", line), _LONGEST_LINE // 2)


def series_style(index: int) -> dict[str, Any]:
    """A colour and a marker for one of several curves, so that they also differ in grey print."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def length_axis(axis: Any, name: str, unit: str) -> None:
    """Label an axis of lengths, with ticks in kilometres if it is long. Data stay in metres."""
    from matplotlib.ticker import FuncFormatter

    low, high = axis.get_view_interval()
    kilometres = unit == "m" and abs(high - low) >= 5000
    divisor = 1000 if kilometres else 1
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x / divisor:.10g}".replace("-", "−")))
    axis.set_label_text(f"{name} ({'km' if kilometres else unit})")


def curve_axes(ax: Any, y_label: str, unit: str, x_label: str = "Distance") -> None:
    """Finish a plot of something against distance."""
    ax.set_xlim(left=min(0, ax.get_xlim()[0]))
    length_axis(ax.xaxis, x_label, unit)
    ax.set_ylabel(y_label)
    ax.spines[["top", "right"]].set_visible(False)


@contextmanager
def backdrop(draw: Callable[[Any, Any], None]) -> Iterator[None]:
    """Have `draw(ax, crs)` called for each map that is finished in a block."""
    token = _backdrop.set(draw)
    try:
        yield
    finally:
        _backdrop.reset(token)


def map_axes(ax: Any, crs: Any, names: tuple[str, str] | None = None) -> None:
    """Finish a map: to scale, with units, and with few enough ticks for long numbers.

    With `names` for its axes it is no map of places, and gets no graticule and no backdrop.
    """
    from geogenvar.writers.map_decorations import decorate

    ax.set_aspect("equal")
    # A tall, thin map would leave no room for the numbers beneath it.
    (left, right), height = ax.get_xlim(), abs(ax.get_ylim()[1] - ax.get_ylim()[0])
    if 0 < right - left < 0.6 * height:
        middle = (left + right) / 2
        ax.set_xlim(middle - 0.3 * height, middle + 0.3 * height)
    ax.locator_params(axis="y", nbins=5)
    ax.locator_params(axis="x", nbins=3 if right - left < 0.8 * height else 5)
    if names is None:
        decorate(ax, crs)
        if (draw := _backdrop.get()) is not None:
            draw(ax, crs)
    if crs is not None and crs.is_geographic:
        ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
        return
    unit = "map units" if crs is None else crs.axis_info[0].unit_name.replace("metre", "m")
    names = names or (("x", "y") if crs is None else ("Easting", "Northing"))
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        length_axis(axis, name, unit)


def colour_bar(ax: Any, artist: Any, label: str) -> None:
    """Put a colour scale beside a map, as tall as the map unless that is a thin strip."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    height = max(1.0, 0.4 * abs(right - left) / abs(top - bottom))
    beside = ax.inset_axes([1.03, (1 - height) / 2, 0.04, height])
    bar = ax.figure.colorbar(artist, cax=beside, label=label)
    if hasattr(bar.formatter, "set_useOffset"):  # "1e−5+6.137e−1" above a scale is unreadable.
        bar.formatter.set_useOffset(False)


def save(
    draw: Callable[[Any], Any],
    path: PathLike,
    *,
    overwrite: bool = False,
    inputs: Collection[Path] = (),
    for_a_column: bool = False,
) -> None:
    """Call `draw(ax)` on a figure that needs no screen, and write it.

    One `for_a_column` of a journal has exactly that width, and type to suit.
    """
    from matplotlib import rc_context

    with rc_context(_REAL_TEXT | (_IN_A_COLUMN if for_a_column else {})):
        content = _drawn(draw, Path(path).suffix, for_a_column)()
    with staged_file(path, overwrite, inputs) as scratch:
        scratch.write_bytes(content)


def save_all(drawings: Mapping[Path, Callable[[Any], Any]]) -> None:
    """Save new PNG files, compressing each on another thread while the next is drawn."""
    with ThreadPoolExecutor(1) as pool, holding_warnings() as doubts:
        contents = []
        for done, draw in enumerate(drawings.values(), 1):
            contents.append(pool.submit(_drawn(draw, ".png")))
            report_progress("Figures", done, len(drawings))
    for doubt in dict.fromkeys(doubts):  # Once, for all the figures.
        warn(doubt)
    for path, content in zip(drawings, contents, strict=True):
        with staged_file(path, False) as scratch:
            scratch.write_bytes(content.result())


def _drawn(
    draw: Callable[[Any], Any], suffix: str, for_a_column: bool = False
) -> Callable[[], bytes]:
    """What gives the contents of the figure's file, with no more need of matplotlib."""
    from matplotlib.figure import Figure

    with with_fallbacks():
        size, crop = (_COLUMN, None) if for_a_column else (SIZE, "tight")
        figure, file = Figure(figsize=size, layout="constrained"), io.BytesIO()
        draw(figure.add_subplot())
        if (image := _cropped(figure) if suffix.lower() == ".png" else None) is None:
            figure.savefig(file, format=suffix[1:] or None, dpi=_DPI, bbox_inches=crop)
        warn_of_missing_characters(figure)
    if image is None:
        return file.getvalue

    def compressed() -> bytes:
        image.save(file, "png", dpi=(_DPI, _DPI), compress_level=4)
        return file.getvalue()

    return compressed


def _cropped(figure: Any) -> Any:
    """Draw one panel once, with wide margins, and cut them off. A layout takes four drawings."""
    import numpy as np
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    if len(figure.axes) != 1 or figure.legends or figure.texts:
        return None
    figure.set(layout_engine="none", size_inches=_CANVAS, dpi=_DPI)
    figure.axes[0].set_position(np.divide([_CORNER, _PANEL], _CANVAS).ravel())
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    words = pixels.view(np.uint32)[..., 0]
    inked, pad = words != words[0, 0], _DPI // 10
    (top, bottom), (left, right) = (
        (lines.argmax() - pad, len(lines) - lines[::-1].argmax() + pad)
        for lines in (inked.any(axis=1), inked.any(axis=0))
    )
    if min(top, left) < 0 or bottom > len(pixels) or right > pixels.shape[1]:
        return None  # A text may run off the canvas, which only a search for its bounds can tell.
    image = Image.fromarray(pixels[top:bottom, left:right])
    return image.convert("RGB") if pixels[0, 0, 3] == 255 else image
