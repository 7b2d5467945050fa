"""The parameters that name files to write, and the loading of what was written."""

from __future__ import annotations

import base64
import json
from html import escape
from pathlib import Path
from typing import Any

from qgis import core

from . import compat
from .child import Failure
from .layers import contents
from .options import Call, Option

_HINTS = core.QgsProcessingUtils.LayerHint


class _Styler(core.QgsProcessingLayerPostProcessorInterface):
    """Give a loaded result the style that came with its file, which Processing leaves out."""

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        # If the file was in the project already, this layer has the old one's values and extent.
        layer.reload()
        options = core.QgsDataProvider.ProviderOptions()
        layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
        layer.loadDefaultStyle()
        layer.triggerRepaint()


# QGIS calls a styler after its algorithm has gone, and does not keep the Python object alive.
_STYLERS: list[_Styler] = []


def _style_on_loading(context: Any, source: str, height: int) -> None:
    """If a layer is to be loaded, have it styled and, from QGIS 3.32, put above lower ones."""
    if context.willLoadLayerOnCompletion(source):
        details = context.layerToLoadOnCompletionDetails(source)
        _STYLERS.append(_Styler())
        details.setPostProcessor(_STYLERS[-1])
        details.layerSortKey = height


def _load(context: Any, project: Any, source: str, label: str, height: int) -> None:
    hint = _HINTS.Raster if source.endswith(".tif") else _HINTS.Vector
    details = core.QgsProcessingContext.LayerDetails(label, project, label, hint)
    details.forceName = True
    context.addLayerToLoadOnCompletion(source, details)
    _style_on_loading(context, source, height)


class _Destination(Option):
    """A file to write. `wanted` makes it optional, and says whether a dialog starts with it."""

    reader = "OutputLayer"

    @property
    def need(self) -> dict[str, bool]:
        wanted = self.field.get("wanted")
        return {"optional": wanted is not None, "createByDefault": wanted is not False}

    def add_to(self, call: Call) -> None:
        text = call.value(self.reader, self.name) if call.given(self.name) else ""
        if not text:
            return
        path = Path(text).absolute()
        # The command cannot see this for itself when it reads a copy of a layer.
        if path.exists() and any(file.exists() and path.samefile(file) for file in call.inputs):
            raise Failure(f"{path} is an input, which is never overwritten. Name another file.")
        call.targets.append(path)
        call.results[self.name] = text
        call.add(self.flag, path)


class Layer(_Destination):
    """Points or a table, in a GeoPackage or a CSV file."""

    def parameter(self) -> Any:
        kind = compat.POINTS if self.field.get("points") else compat.TABLE
        return core.QgsProcessingParameterVectorDestination(
            self.name, self.label, kind, **self.need
        )

    def add_to(self, call: Call) -> None:
        super().add_to(call)
        call.prepared[self.name] = contents(Path(call.results.get(self.name, "")))

    def finish(self, call: Call) -> None:
        """Name the layer that was written, since a GeoPackage may hold others."""
        path, before = call.results.get(self.name, ""), call.prepared[self.name]
        names = [name for name, time in contents(Path(path)).items() if before.get(name) != time]
        if self.field.get("layer") in names:
            names = [self.field["layer"]]
        if not names:
            return
        sources = [f"{path}|layername={name}" for name in names]
        call.results[self.name] = sources[0]
        waiting = call.context.layersToLoadOnCompletion()
        if path in waiting:
            details = waiting[sources[0]] = waiting.pop(path)
            project = details.project
            call.context.setLayersToLoadOnCompletion(waiting)
            _style_on_loading(call.context, sources[0], 1)
            for name, source in zip(names, sources) if len(names) > 1 else ():  # noqa: B905
                _load(call.context, project, source, name, 1)


class Raster(_Destination):
    """A GeoTIFF."""

    def parameter(self) -> Any:
        return core.QgsProcessingParameterRasterDestination(self.name, self.label, **self.need)

    def finish(self, call: Call) -> None:
        _style_on_loading(call.context, call.results.get(self.name, ""), 0)


class File(_Destination):
    """A file that is no layer."""

    reader = "FileOutput"

    def parameter(self) -> Any:
        kinds = self.field.get("filter", "PNG (*.png);;PDF (*.pdf);;SVG (*.svg)")
        return core.QgsProcessingParameterFileDestination(self.name, self.label, kinds, **self.need)


class Figure(File):
    """The figure, which the page of results shows."""

    def finish(self, call: Call) -> None:
        if call.results.get(self.name, "").lower().endswith(".png"):
            call.picture = Path(call.results[self.name])


def write_page(call: Call) -> str:
    """A page for the Results Viewer, with what the command said and its figure."""
    parts = [f"<p>{escape(line)}</p>" for line in call.results["SUMMARY"].splitlines()]
    if call.picture is not None:
        data = base64.b64encode(call.picture.read_bytes()).decode()
        parts.append(f'<img alt="Figure" width="640" src="data:image/png;base64,{data}">')
    title = escape(call.algorithm.displayName())
    head = f'<!doctype html><meta charset="utf-8"><title>{title}</title><h1>{title}</h1>'
    page = Path(core.QgsProcessingUtils.generateTempFilename("result.html"))
    page.write_text(head + "\n".join(parts), encoding="utf-8", errors="replace")
    return str(page)


class Folder(_Destination):
    """The folder of the whole analysis, and the files in it that later steps may want."""

    reader = "FileOutput"
    # Name, label and source. Layers are listed from the bottom of the map up.
    _LAYERS = (
        ("SURFACE", "Local differentiation", "local_diff.tif"),
        ("GENE_FLOW", "Gene flow", "gene_flow.tif"),
        ("SAMPLES", "Samples", "results.gpkg|layername=samples"),
    )

    def define(self, algorithm: Any) -> None:
        load = core.QgsProcessingParameterBoolean("LOAD", "Add the maps to the project", True)
        algorithm.addParameter(load)
        super().define(algorithm)
        algorithm.addOutput(core.QgsProcessingOutputHtml("REPORT", "Report"))
        algorithm.addOutput(core.QgsProcessingOutputFile("PROJECT", "QGIS project"))
        for name, label, source in self._LAYERS:
            kind = "Raster" if source.endswith(".tif") else "Vector"
            algorithm.addOutput(getattr(core, f"QgsProcessingOutput{kind}Layer")(name, label))

    def parameter(self) -> Any:
        return core.QgsProcessingParameterFolderDestination(self.name, self.label)

    def finish(self, call: Call) -> None:
        folder, project = Path(call.results[self.name]).absolute(), call.context.project()
        call.results["REPORT"] = str(folder / "report.html")
        study = json.loads((folder / "findings.json").read_text(encoding="utf-8"))
        if (folder / "results.qgz").is_file():
            call.results["PROJECT"] = str(folder / "results.qgz")
        for height, (name, label, source) in enumerate(self._LAYERS):
            # The folder may also hold the files of an earlier run.
            if source.partition("|")[0] not in study["files"]:
                continue
            call.results[name] = str(folder / source)
            # A flat map of gene flow is not among the findings, and would hide the other.
            shown = name != "GENE_FLOW" or study["main_map"] == "gene_flow"
            if shown and project is not None and call.value("Boolean", "LOAD"):
                _load(call.context, project, call.results[name], label, height)
