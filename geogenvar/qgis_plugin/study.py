"""Bring a folder of results into the open project, as its findings.json arranges them."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtXml import QDomDocument

from .child import Failure
from .tree import OURS, dimension_of, drop_band_heading, place_for_maps, put_in_place, vector_layer


class Study:
    """The record of a study, and the layers that were added for it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._ids: dict[str, str] = {}  # By the layers' names in the record.
        try:
            self.record = json.loads((folder / "findings.json").read_text(encoding="utf-8"))
            self._layers, self._title = self.record["layers"], self.record["title"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise Failure(
                f"{folder} has no findings.json that this version can read. Choose the folder of "
                "a whole analysis, or run that again."
            ) from error

    def add_to_project(self, samples: Any = None) -> None:
        """Add the maps and a theme for each finding. `samples` is the layer that was analysed."""
        project = core.QgsProject.instance()
        root = project.layerTreeRoot()
        wanted = [entry for entry in self._layers if samples is None or entry["name"] != "samples"]
        loaded = [(entry, self._load(entry)) for entry in wanted]
        for group in root.findGroups():
            if group.customProperty(OURS) == str(self.folder):
                ours = [it.layerId() for it in group.findLayers() if it.customProperty(OURS)]
                project.removeMapLayers(ours)
                if not group.children():
                    root.removeChildNode(group)
        if samples is not None:
            put_in_place(samples, project)
            self._ids["samples"] = samples.id()
        upper = root.insertGroup(0, f"{self.folder.name}: points and lines")
        lower = root.insertGroup(max(1, place_for_maps(root)), f"{self.folder.name}: maps")
        for entry, layer in loaded:
            group = upper if dimension_of(layer) in (0, 1) else lower
            node = group.addLayer(project.addMapLayer(layer, False))
            for marked in (group, node, layer):
                marked.setCustomProperty(OURS, str(self.folder))
            drop_band_heading(node)
            self._ids[entry["name"]] = layer.id()
        for group in (upper, lower):
            group.setCustomProperty("legend/title-style", "hidden")  # In a print layout.
            if not group.children():
                root.removeChildNode(group)
        themes = project.mapThemeCollection()
        for finding in self.record["findings"]:
            self.show(finding["layers"])
            theme = core.QgsMapThemeCollection.MapThemeRecord()
            for layer in root.checkedLayers():
                theme.addLayerRecord(core.QgsMapThemeCollection.MapThemeLayerRecord(layer))
            themes.insert(f"{self.folder.name}: {finding['question']}", theme)
        self.show([entry["name"] for entry in self._layers if entry["shown"]])

    def show(self, names: Collection[str]) -> None:
        """Show these layers, and no other result. The user's own layers stay as they are."""
        root = core.QgsProject.instance().layerTreeRoot()
        wanted = {self._ids[name] for name in names if name in self._ids}
        if any(root.findLayer(key) is None for key in wanted - {self._ids.get("samples")}):
            raise Failure("Its layer was removed from the project. Open the results again.")
        for node in root.findLayers():
            if node.customProperty(OURS):
                node.setItemVisibilityChecked(False)
                node.setExpanded(node.layerId() in wanted)
                if node.layerId() in wanted:
                    node.setItemVisibilityCheckedParentRecursive(True)

    def layout(self) -> Any:
        """The print layout of results.qgz, in the open project. It draws the layers that show."""
        project = core.QgsProject.instance()
        name = f"{self._title} ({self.folder.name})"
        if project.layoutManager().layoutByName(name) is None:
            document, layout = QDomDocument(), core.QgsPrintLayout(project)
            try:
                with zipfile.ZipFile(self.folder / "results.qgz") as archive:
                    document.setContent(archive.read("results.qgs"))
            except (OSError, KeyError, zipfile.BadZipFile) as error:
                raise Failure("The folder has lost results.qgz. Run the analysis again.") from error
            stored = document.elementsByTagName("Layout").at(0).toElement()
            layout.readXml(stored, document, core.QgsReadWriteContext())
            layout.setName(name)
            project.layoutManager().addLayout(layout)
        return project.layoutManager().layoutByName(name)

    def _load(self, entry: dict[str, Any]) -> Any:
        source, title = entry["source"], entry["title"]
        if source.startswith("inbuilt:"):  # The countries that come with QGIS.
            layer = vector_layer(core.QgsPathResolver().readPath(source), title)
            if layer.isValid():
                outline = {"style": "no", "outline_color": "#222222", "outline_width": "0.15"}
                symbol = core.QgsFillSymbol.createSimple(outline)
                layer.setRenderer(core.QgsSingleSymbolRenderer(symbol))
            return layer
        path = str(self.folder / source)
        if "|layername=" in source:
            layer = vector_layer(path, title)
        else:
            options = core.QgsRasterLayer.LayerOptions()
            options.skipCrsValidation = True
            layer = core.QgsRasterLayer(path, title, "gdal", options)
        if not layer.isValid():
            raise Failure(f"{path} is missing or damaged. Run the analysis again.")
        return layer
