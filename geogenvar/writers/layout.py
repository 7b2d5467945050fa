"""A QGIS print layout: the map as it is shown, with a title, legend, scale bar and north arrow."""

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

from geogenvar.writers.styles import add_element

# QGIS's numbers for the kinds of item.
_TYPES = {"page": 65638, "map": 65639, "north": 65640, "title": 65641, "legend": 65642}
_TYPES |= {"scale": 65646}
# Left, top, width and height in millimetres, on A4.
_BOXES = {
    "page": (0, 0, 297, 210),
    "title": (10, 8, 277, 12),
    "map": (10, 22, 200, 178),
    "legend": (213, 22, 78, 140),
    "north": (198, 25, 9, 12),
    "scale": (14, 184, 60, 12),
}


def add_layout(parent: Element, title: str, bounds: Sequence[float], in_metres: bool) -> Element:
    """Add the layout, and return its map. A local plane has no north, and no known unit."""
    layout = add_element(parent, "Layout", name="Map", units="mm", printResolution=300)
    _item(add_element(layout, "PageCollection"), "page")
    drawn = _item(layout, "map", frame="true", keepLayerSet="false")
    west, south, east, north = map(float, bounds)
    width, height = _BOXES["map"][2:]
    scale = max((east - west) / width, (north - south) / height)
    x, y, dx, dy = (west + east) / 2, (south + north) / 2, scale * width / 2, scale * height / 2
    add_element(drawn, "Extent", xmin=x - dx, xmax=x + dx, ymin=y - dy, ymax=y + dy)
    # QGIS would run what follows [% as an expression.
    heading = _item(
        layout, "title", labelText=title.replace("[%", "[\u200b%"), halign=1, valign=128
    )
    _font(heading, "LabelFont", 16)
    legend = _item(layout, "legend", map_uuid=_uuid("map"), legendFilterByMap=1, title="")
    legend.attrib |= {"resizeToContents": "1", "symbolWidth": "6", "symbolHeight": "4"}
    styles = add_element(legend, "styles")
    for name, above, left in (
        ("group", 3, 0),
        ("subgroup", 3, 0),
        ("symbol", 2, 0),
        ("symbolLabel", 2, 2),
    ):
        style = add_element(styles, "style", name=name, marginTop=above, marginLeft=left)
        _font(style, "styleFont", 9)
    unit = ("km", "km") if 2 * dx > 8000 else ("meters", "m")
    kind, label = unit if in_metres else ("unknown", "map units")
    bar = _item(layout, "scale", mapUuid=_uuid("map"), unitType=kind, unitLabel=label, height=2)
    fitted = {"segmentSizeMode": 1, "minBarWidth": 25, "maxBarWidth": 55, "numSegments": 2}
    bar.attrib |= {name: str(value) for name, value in fitted.items()}
    bar.attrib |= {"style": "Single Box", "numSegmentsLeft": "0", "background": "true"}
    _font(bar, "scaleBarFont", 9)
    if in_metres:
        arrow = ":/images/north_arrows/layout_default_north_arrow.svg"
        _item(layout, "north", file=arrow, mapUuid=_uuid("map"), northMode=1)  # True north.
    return drawn


def _item(parent: Element, name: str, **more: Any) -> Element:
    left, top, width, height = _BOXES[name]
    about = {"type": _TYPES[name], "id": name, "uuid": _uuid(name), "visibility": 1}
    place = {"position": f"{left},{top},mm", "size": f"{width},{height},mm"}
    item = add_element(parent, "LayoutItem", **about, **place, zValue=len(parent), **more)
    add_element(item, "BackgroundColor", red=255, green=255, blue=255, alpha=255)
    return item


def _uuid(name: str) -> str:
    return f"{{00000000-0000-4000-8000-{_TYPES[name]:012}}}"


def _font(parent: Element, tag: str, size: int) -> None:
    add_element(parent, tag, description=f"Arial,{size},-1,5,50,0,0,0,0,0", style="")
