"""The parameters that name files to write, and the loading of what was written."""

from __future__ import annotations

import base64
import json
from html import escape
from itertools import count
from pathlib import Path
from typing import Any

from qgis import core

from . import compat
from .child import Failure
from .layers import contents
from .options import Call, Option
from .tree import drop_band_heading, put_in_place

_HINTS = core.QgsProcessingUtils.LayerHint


class _Styler(core.QgsProcessingLayerPostProcessorInterface):
    """Give a loaded result the style that came with its file, which Processing leaves out.

    Processing also puts it above the selected layer, where it may hide or be hidden.
    """

    shown = True

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        # If the file was in the project already, this layer has the old one's values and extent.
        layer.reload()
        options = core.QgsDataProvider.ProviderOptions()
        layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
        layer.loadDefaultStyle()
        layer.triggerRepaint()
        node = put_in_place(layer, layer.project() or core.QgsProject.instance())
        if node is not None:
            drop_band_heading(node)
            node.setItemVisibilityChecked(self.shown)


# QGIS calls a styler after its algorithm has gone, and does not keep the Python object alive.
_STYLERS: list[_Styler] = []


def _style_on_loading(context: Any, source: str, height: int, shown: bool = True) -> None:
    """If a layer is to be loaded, have it styled and, from QGIS 3.32, put above lower ones."""
    if context.willLoadLayerOnCompletion(source):
        details = context.layerToLoadOnCompletionDetails(source)
        _STYLERS.append(_Styler())
        _STYLERS[-1].shown = shown
        details.setPostProcessor(_STYLERS[-1])
        details.layerSortKey = height


def _load(
    context: Any, project: Any, source: str, label: str, height: int, shown: bool = True
) -> None:
    hint = _HINTS.Raster if source.endswith(".tif") else _HINTS.Vector
    details = core.QgsProcessingContext.LayerDetails(label, project, label, hint)
    details.forceName = True
    context.addLayerToLoadOnCompletion(source, details)
    _style_on_loading(context, source, height, shown)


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
        call.prepared[self.name] = held = contents(Path(call.results.get(self.name, "")))
        # A second subset goes beside the first.
        is_subset = call.algorithm.name() == "subset"
        if is_subset and "samples" in held and not any(map(call.given, ("BY", "OUTPUT_LAYER"))):
            names = (f"samples_{number}" for number in count(2))
            call.add("--output-layer", next(name for name in names if name not in held))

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
            if self.field.get("layer") == "samples":
                details.name, details.forceName = _name_of_samples(call), True
            call.context.setLayersToLoadOnCompletion(waiting)
            _style_on_loading(call.context, sources[0], 1)
            for name, source in zip(names, sources) if len(names) > 1 else ():  # noqa: B905
                _load(call.context, project, source, name, 1)


def _name_of_samples(call: Call) -> str:
    """What to call imported samples or a subset in the project: after what they came from."""
    source, polygons = call.prepared.get("INPUT"), call.prepared.get("WITHIN")
    if source is None:
        return call.inputs[0].stem if call.inputs else "Simulated samples"
    name = f"{source.title} in {polygons.title}" if polygons else f"Subset of {source.title}"
    number = call.results["OUTPUT"].rpartition("|layername=")[2]
    return name if number == "samples" else f"{name} ({number})"


class Raster(_Destination):
    """A GeoTIFF."""

    def parameter(self) -> Any:
        return core.QgsProcessingParameterRasterDestination(self.name, self.label, **self.need)

    def finish(self, call: Call) -> None:
        # The cells of a variogram map are separations. Over the terrain they would pass for places.
        shown = call.algorithm.name() != "variogrammap"
        _style_on_loading(call.context, call.results.get(self.name, ""), 0, shown)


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
        on_view = [Path(layer["source"]).name for layer in study["layers"] if layer["shown"]]
        for height, (name, label, source) in enumerate(self._LAYERS):
            # The folder may also hold the files of an earlier run.
            if source.partition("|")[0] not in study["files"]:
                continue
            call.results[name] = str(folder / source)
            # Only the map of the findings shows. Any other has highs and lows by chance.
            shown = Path(source).name in on_view
            if project is not None and call.value("Boolean", "LOAD"):
                _load(call.context, project, call.results[name], label, height, shown)
