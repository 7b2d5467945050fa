"""Where results go among the user's layers: points and lines on top, and maps beneath those."""

from __future__ import annotations

from typing import Any

from qgis import core

from . import compat

# The property of the layers and groups that the panel added, which are no input to it.
OURS = "geogenvar/result"


def dimension_of(layer: Any) -> int | None:
    """0 for points, 1 for lines, 2 for polygons, and None for a raster or a table."""
    kind = layer.geometryType() if isinstance(layer, core.QgsVectorLayer) else None
    return compat.DIMENSIONS.index(kind) if kind in compat.DIMENSIONS else None


def place_for_maps(root: Any, moving: Any = None) -> int:
    """Under the points and lines, but above every raster that is shown."""
    place = 0
    for index, node in enumerate(root.children()):
        leaves = node.findLayers() if core.QgsLayerTree.isGroup(node) else [node]
        layers = [leaf.layer() for leaf in leaves if leaf.isVisible() and leaf.layer() != moving]
        if any(isinstance(layer, core.QgsRasterLayer) for layer in layers):
            break
        if any(dimension_of(layer) in (0, 1) for layer in layers):
            place = index + 1
    return place


def put_in_place(layer: Any, project: Any) -> Any:
    """Move a layer of the project to its place, and return its entry in the list of layers."""
    root = project.layerTreeRoot()
    node = root.findLayer(layer.id())
    if node is not None and layer.isSpatial():
        moved = node.clone()
        root.insertChildNode(
            0 if dimension_of(layer) in (0, 1) else place_for_maps(root, layer), moved
        )
        node.parent().removeChildNode(node)
        node = moved
    return node


def drop_band_heading(node: Any) -> None:
    """A raster's legend starts with a line such as "Band 1: gene_flow (Gray)"."""
    if isinstance(node.layer(), core.QgsRasterLayer):
        node.setCustomProperty("legend/node-order", "1")
        node.setCustomProperty("legend/symbol-size-1", "6,25")  # Its ramp in print, in mm.
        node.layer().legend().itemsChanged.emit()


def add_on_top(layer: Any) -> None:
    """Add a layer to the project."""
    project = core.QgsProject.instance()
    project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))


def vector_layer(source: str, name: str, provider: str = "ogr") -> Any:
    """A layer about whose CRS QGIS asks nothing: one on a local plane has none."""
    options = core.QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    return core.QgsVectorLayer(source, name, provider, options)


def zoom_to(canvas: Any, layer: Any) -> None:
    """Show the whole of a layer."""
    extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    extent.scale(1.15)
    canvas.setExtent(extent)
    canvas.refresh()
