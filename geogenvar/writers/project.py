"""A QGIS project (.qgz) with styled layers, themes and a layout, written without QGIS."""

import re
import zipfile
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, fromstring, indent, tostring

from pyproj import CRS

from geogenvar.writers.layout import add_layout
from geogenvar.writers.styles import QGIS_VERSION, add_element

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_UNITS = {"metre": "meters", "degree": "degrees", "foot": "feet"}


class Layer(NamedTuple):
    """A raster, a vector layer or a table."""

    title: str
    source: str  # As QGIS names it, with a path that starts "./".
    crs: CRS | None = None
    style: str = ""  # As QML. A table has none.
    shown: bool = False


def write_project(
    path: Path,
    title: str,
    groups: Mapping[str, Sequence[Layer]],
    crs: CRS | None,
    bounds: Sequence[float],
    themes: Mapping[str, Collection[str]] | None = None,
) -> None:
    """Write the groups from the top of the map down. It opens on `bounds`, which are in `crs`.

    Each of the `themes` lists the sources of the layers that it shows.
    """
    root = Element("qgis", version=QGIS_VERSION, projectname=title)
    add_element(root, "title").text = title
    _crs(add_element(root, "projectCrs"), crs)
    tree, stored = add_element(root, "layer-tree-group"), add_element(root, "projectlayers")
    keys = {}
    for name, layers in groups.items():
        if not layers:
            continue
        unfolded = int(any(layer.shown for layer in layers))
        group = _node(tree, "group", name, True, expanded=unfolded)
        _legend(group, {"title-style": "hidden"})  # In a print layout.
        for layer in layers:
            key = keys[layer.source] = f"geogenvar_layer_{len(stored):04}"
            provider = "ogr" if "|layername=" in layer.source else "gdal"
            about = {"id": key, "source": layer.source, "providerKey": provider}
            about["expanded"] = str(int(layer.shown))
            node = _node(group, "layer", layer.title, layer.shown, **about)
            if provider == "gdal":  # Its legend keeps the ramp, and loses "Band 1: … (Gray)".
                _legend(node, {"node-order": "1", "symbol-size-1": "6,25"})
            _layer(stored, layer, key, provider)
    presets = add_element(root, "visibility-presets")
    for name, sources in (themes or {}).items():
        preset = add_element(presets, "visibility-preset", name=name)
        for source in sources:
            add_element(preset, "layer", id=keys[source], visible=1, expanded=1)
    drawn = add_layout(add_element(root, "Layouts"), title, bounds, crs is not None)
    if crs is not None:
        _crs(add_element(drawn, "crs"), crs)
    canvas = add_element(root, "mapcanvas", name="theMapCanvas")
    add_element(canvas, "units").text = _UNITS.get(crs.axis_info[0].unit_name if crs else "")
    extent = add_element(canvas, "extent")
    for name, value in zip(("xmin", "ymin", "xmax", "ymax"), bounds, strict=True):
        add_element(extent, name).text = repr(float(value))
    _crs(add_element(canvas, "destinationsrs"), crs)
    properties = add_element(root, "properties")
    add_element(add_element(properties, "Paths"), "Absolute", type="bool").text = "false"
    # Without this, QGIS ignores the project's CRS.
    systems = add_element(properties, "SpatialRefSys")
    add_element(systems, "ProjectionsEnabled", type="int").text = "1"
    indent(root)
    text = _NOT_IN_XML.sub("\ufffd", tostring(root, encoding="unicode"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo(f"{path.stem}.qgs"), text, zipfile.ZIP_DEFLATED)


def _node(parent: Element, kind: str, name: str, shown: bool, **more: Any) -> Element:
    checked = "Qt::Checked" if shown else "Qt::Unchecked"
    return add_element(parent, f"layer-tree-{kind}", name=name, checked=checked, **more)


def _legend(node: Element, settings: Mapping[str, str]) -> None:
    options = add_element(add_element(node, "customproperties"), "Option", type="Map")
    for name, value in settings.items():
        add_element(options, "Option", type="QString", name=f"legend/{name}", value=value)


def _layer(parent: Element, layer: Layer, key: str, provider: str) -> None:
    element = add_element(parent, "maplayer", type="vector" if provider == "ogr" else "raster")
    texts = {"id": key, "datasource": layer.source, "layername": layer.title, "provider": provider}
    for tag, text in texts.items():
        add_element(element, tag).text = text
    _crs(add_element(element, "srs"), layer.crs)
    if layer.style:
        element.extend(fromstring(layer.style))


def _crs(parent: Element, crs: CRS | None) -> None:
    system = add_element(parent, "spatialrefsys", nativeFormat="Wkt")
    if crs is None:
        return
    code, text = crs.to_authority(min_confidence=100), crs.to_wkt()
    if code:
        add_element(system, "authid").text = ":".join(code)
    elif (
        crs.coordinate_operation and "Azimuthal Equidistant" in crs.coordinate_operation.method_name
    ):
        # In WKT2 this method has a code that the PROJ of an older QGIS does not know.
        text = crs.to_wkt("WKT1_GDAL")
    add_element(system, "wkt").text = text
