"""QGIS styles (QML), drawn from the values that they show."""

import math
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, SubElement, fromstring, indent, tostring

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats
from geogenvar.writers import figures

# QGIS drops this when a user saves a style, which tells theirs from ours.
SIGNATURE = 'generator="geogenvar"'
QGIS_VERSION = "3.22.0"
_RASTER_STOPS = 21
_MOST_CLASSES = 7
_NO_VALUE = "#bbbbbb"
# By the dimension of the geometry: QGIS's symbol, and the layer that paints it.
_SYMBOLS = (("marker", "SimpleMarker"), ("line", "SimpleLine"), ("fill", "SimpleFill"))
# The colour and the width in millimetres of a tested line, which mean the same on every map.
BARRIER_RESULTS = {
    "not testable": (_NO_VALUE, 0.3),
    "not shown": (figures.COLOURS[0], 0.4),
    "confounded": (figures.COLOURS[4], 0.7),
    "barrier": (figures.COLOURS[1], 1.0),
}


def raster_style(
    values: Floats, scale: figures.ColourScale | None = None, ends: tuple[str, str] | None = None
) -> str:
    """A continuous ramp over the range of a first band, or the `scale` given, with a legend.

    `ends` say what its lowest and its highest colour mean.
    """
    ramp, low, high = scale or _scale(values)
    colours, digits = _colours(ramp, _RASTER_STOPS), _decimals((high - low) / 20)
    root = _document()
    renderer = add_element(
        add_element(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        alphaBand=-1,
        classificationMin=low,
        classificationMax=high,
    )
    shader = add_element(
        add_element(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="INTERPOLATED",
        classificationMode=1,
        minimumValue=low,
        maximumValue=high,
        labelPrecision=digits,
        clip=0,
    )
    _gradient(shader, ramp)
    for value, colour in zip(np.linspace(low, high, _RASTER_STOPS), colours, strict=True):
        add_element(
            shader, "item", value=value, color=colour, alpha=255, label=f"{value:.{digits}f}"
        )
    legend = add_element(
        shader, "rampLegendSettings", useContinuousLegend=1, orientation=2, direction=0
    )
    if ends is not None:
        legend.attrib |= {"minimumLabel": ends[0], "maximumLabel": ends[1]}
    else:
        legend.set("minimumLabel", f"Low: {low:.{digits}f}")
        legend.set("maximumLabel", f"High: {high:.{digits}f}")
    number = add_element(add_element(legend, "numericFormat", id="basic"), "Option", type="Map")
    add_element(number, "Option", name="decimals", type="int", value=digits)
    return _text(root)


def layer_style(
    dimension: int, column: pd.Series | None = None, scale: figures.ColourScale | None = None
) -> str:
    """Points (dimension 0), lines (1) or polygons (2), coloured by a column if one is given.

    Without a column, points are white and polygons hollow, so that both show on top of a surface.
    """
    root, widths = _document(), {}
    if column is None:
        renderer = add_element(root, "renderer-v2", type="singleSymbol")
        colours = [("#ffffff", "#000000", None)[dimension]]
    elif column.dtype.kind in "iuf":
        renderer, colours = _by_value(root, column, scale)
    elif dimension == 1 and column.isin(BARRIER_RESULTS).all():
        renderer, _ = _by_category(root, column)
        looks = [BARRIER_RESULTS[name] for name in sorted(set(column))]
        colours, widths = [look[0] for look in looks], dict(enumerate(look[1] for look in looks))
    else:
        renderer, colours = _by_category(root, column)
    symbols = add_element(renderer, "symbols")
    for name, colour in enumerate(colours):
        size = widths.get(name, 0.5) if dimension == 1 else 1.6 if column is None else 2.6
        _symbol(symbols, name, dimension, colour, size)
    add_element(root, "layerGeometryType").text = str(dimension)
    return _text(root)


def dimension_of(style: str) -> int:
    """That which a `layer_style` was made for."""
    return int(fromstring(style).findtext("layerGeometryType", "0"))


def _by_value(
    root: Element, column: pd.Series, scale: figures.ColourScale | None
) -> tuple[Element, list[Any]]:
    from matplotlib.ticker import MaxNLocator

    values = column.to_numpy(float, na_value=np.nan)
    ramp, low, high = scale or _scale(values)
    ticks = MaxNLocator(_MOST_CLASSES, steps=[1, 2, 5, 10]).tick_values(low, high)
    digits = _decimals(ticks[1] - ticks[0])
    edges = [round(float(tick), digits) + 0.0 for tick in ticks]
    # Rounding must leave no value outside the classes, where QGIS would not draw it.
    edges[0], edges[-1] = min(edges[0], low), max(edges[-1], high)
    classes = [
        (a, b, f"{column.name}: {a:.{digits}f} to {b:.{digits}f}") for a, b in pairwise(edges)
    ]
    colours, field = _colours(ramp, len(classes)), _field(column)
    if scale is not None:  # Each class has the colour that a surface has at its middle.
        colours = _colours(ramp, (np.mean(list(pairwise(edges)), axis=1) - low) / (high - low))
    if np.isfinite(values).all():
        renderer = add_element(
            root,
            "renderer-v2",
            type="graduatedSymbol",
            attr=field,
            graduatedMethod="GraduatedColor",
        )
        ranges = add_element(renderer, "ranges")
        for i, (a, b, label) in enumerate(classes):
            add_element(ranges, "range", lower=a, upper=b, label=label, symbol=i, render="true")
        _gradient(renderer, ramp)
        return renderer, colours
    # A graduated renderer hides features without a value, and rules can show them.
    renderer = add_element(root, "renderer-v2", type="RuleRenderer")
    rules = add_element(renderer, "rules", key="all")
    for i, (a, b, label) in enumerate(classes):
        test = f"{field} {'>' if i else '>='} {a!r} AND {field} <= {b!r}"
        add_element(rules, "rule", key=f"class{i}", filter=test, label=label, symbol=i)
    rest = f"NOT coalesce({field} >= {edges[0]!r} AND {field} <= {edges[-1]!r}, false)"
    add_element(rules, "rule", key="rest", filter=rest, label="No value", symbol=len(classes))
    return renderer, [*colours, _NO_VALUE]


def _by_category(root: Element, column: pd.Series) -> tuple[Element, list[Any]]:
    """The commonest values get a colour each, and the others share grey."""
    names = column.dropna().map(lambda v: str(v).lower() if column.dtype.kind == "b" else str(v))
    names = names[names.map(str.isprintable).astype(bool) & (names != "")]
    common = sorted(names.value_counts().index[: len(figures.COLOURS)])
    renderer = add_element(root, "renderer-v2", type="categorizedSymbol", attr=_field(column))
    categories = add_element(renderer, "categories")
    labels = {name: name for name in common}
    if names.isin(common).sum() < len(column):
        labels[""] = "Other"
    for i, (value, label) in enumerate(labels.items()):
        add_element(categories, "category", value=value, label=label, symbol=i, render="true")
    return renderer, [*figures.COLOURS[: len(common)], _NO_VALUE][: len(labels)]


def _scale(values: Floats) -> tuple[str, float, float]:
    """A ramp and its ends. Values well on both sides of zero get one that is pale at zero."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    reach = max(-low, high)
    if min(-low, high) > reach / 10:
        return figures.SIGNED_RAMP, -reach, reach
    if high - low <= reach * 1e-9:
        low, high = low - (reach or 1) / 10, high + (reach or 1) / 10
    return figures.RAMP, low, high


def _colours(ramp: str, places: int | Floats) -> list[str]:
    """So many colours from end to end, or those at these places from 0 to 1."""
    from matplotlib import colormaps, colors

    at = np.linspace(0, 1, places) if isinstance(places, int) else places
    return [colors.to_hex(colour) for colour in colormaps[ramp](at)]


def _decimals(step: float) -> int:
    """The decimals that tell numbers this far apart."""
    return max(0, -math.floor(math.log10(step) + 1e-6))


def _field(column: pd.Series) -> str:
    """A column's name in a QGIS expression."""
    return '"' + str(column.name).replace('"', '""') + '"'


def _gradient(parent: Element, ramp: str) -> None:
    """The ramp that QGIS uses when the user classifies again."""
    first, *between, last = map(_rgba, _colours(ramp, _RASTER_STOPS))
    stops = ":".join(f"{i / (_RASTER_STOPS - 1)};{c}" for i, c in enumerate(between, 1))
    gradient = add_element(parent, "colorramp", type="gradient", name="[source]")
    _properties(gradient, color1=first, color2=last, stops=stops, discrete=0, rampType="gradient")


def _symbol(parent: Element, name: int, dimension: int, colour: str | None, size: float) -> None:
    kind, painter = _SYMBOLS[dimension]
    layer = add_element(
        add_element(parent, "symbol", type=kind, name=name, alpha=1), "layer", enabled=1
    )
    layer.set("class", painter)
    paint, dark = _rgba(colour or "#000000"), _rgba("#222222")
    if kind == "marker":
        _properties(
            layer, name="circle", size=size, color=paint, outline_color=dark, outline_width=0.2
        )
    elif kind == "line":
        _properties(layer, line_color=paint, line_width=size)
    else:
        fill, width = ("solid", 0.2) if colour else ("no", 0.3)
        _properties(layer, color=paint, style=fill, outline_color=dark, outline_width=width)


def _rgba(colour: str) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), 255]))


def _properties(parent: Element, **values: Any) -> None:
    options = add_element(parent, "Option", type="Map")
    for name, value in values.items():
        add_element(options, "Option", type="QString", name=name, value=value)


def add_element(parent: Element, tag: str, **attributes: Any) -> Element:
    """Add a child, with attributes of any type."""
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def _document() -> Element:
    return Element("qgis", version=QGIS_VERSION, generator="geogenvar", styleCategories="Symbology")


def _text(root: Element) -> str:
    indent(root)
    return tostring(root, encoding="unicode") + "\n"
