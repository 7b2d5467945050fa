"""The page on which a selection gets its variogram, and a drawn line its strength."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis import core
from qgis.PyQt import QtWidgets

from ..child import Failure
from ..layers import crs_text, file_of, stored_name
from ..tree import put_in_place
from .analyse_page import AnalysePage
from .curve_plot import CurvePlot
from .sketch import Sketch
from .widgets import Notice, button, label, row
from .worker import Reply, Worker

_EXPLORATORY = (
    "Exploratory: a line that was drawn after a look at the map has no valid test. To test a road "
    "or a river, tick its layer under Analyse."
)


class ExplorePage(QtWidgets.QWidget):
    """It follows the selection while it is seen."""

    title, manual = "Explore", "qgis.md#explore"

    def __init__(self, canvas: Any, worker: Worker, choice: AnalysePage) -> None:
        super().__init__()
        self._canvas, self._worker, self._choice = canvas, worker, choice
        self._followed: Any = None
        self.heading, self.plot, self.notice = label(), CurvePlot(), Notice()
        self.strength, self.line_notice = label(), Notice()
        self.polygon, self.line = Sketch(canvas, True), Sketch(canvas, False)
        self.polygon.drawn.connect(self._select)
        self.line.drawn.connect(self._measure)
        self.polygon_button = button("Draw a polygon", lambda: canvas.setMapTool(self.polygon))
        self.line_button = button("Draw a line", lambda: canvas.setMapTool(self.line))
        for tool, switch in ((self.polygon, self.polygon_button), (self.line, self.line_button)):
            switch.setCheckable(True)
            tool.setButton(switch)
        self.clear_button = button("Clear", self._clear)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self.heading)
        layout.addWidget(row(self.polygon_button, self.line_button, self.clear_button))
        layout.addWidget(label("Click the corners on the map, and right-click to finish."))
        for widget in (self.plot, self.strength, self.line_notice, self.notice):
            layout.addWidget(widget)
        layout.addStretch()
        choice.chosen.connect(self._follow)
        self._follow()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._refresh()

    def _follow(self) -> None:
        with suppress(AttributeError, RuntimeError):  # There was none, or it has been removed.
            for changed in self._signals():
                changed.disconnect(self._refresh)
        self._followed = self._choice.layer()
        for changed in self._signals() if self._followed is not None else ():
            changed.connect(self._refresh)
        self._forget_shapes()
        self.plot.show_curves(None, None)
        self._refresh()

    def _signals(self) -> list[Any]:
        layer = self._followed
        return [layer.selectionChanged, layer.subsetStringChanged, layer.crsChanged]

    def _source(self) -> dict[str, Any]:
        """The layer as the worker takes it."""
        layer = self._choice.layer()
        if layer is None:
            raise Failure("Import a file under Data, or choose the samples under Analyse.")
        name = stored_name(layer)
        if not name:
            raise Failure(f"Explore needs an imported layer. Import {layer.name()} under Data.")
        if layer.isModified():
            raise Failure(f"{layer.name()} has unsaved edits. Save them or discard them.")
        return {
            "path": str(file_of(layer)[0]),
            "layer": name,
            "crs": crs_text(layer.crs()) if layer.crs() != layer.dataProvider().crs() else None,
            "sites": self._choice.sites.currentData() or None,
            "features": sorted(layer.allFeatureIds()) if layer.subsetString() else None,
        }

    def _refresh(self, *_: Any) -> None:
        self._worker.forget("curves")
        if not self.isVisible():
            return
        try:
            source, layer = self._source(), self._choice.layer()
        except Failure as failure:
            self.heading.clear()
            return self._show_curves(Reply(None, str(failure), []))
        self.heading.setText(f"Select points of {layer.name()}, or draw on the map.")
        selected, project = layer.selectedFeatureIds(), core.QgsProject.instance()
        if selected and project.layerTreeRoot().checkedLayers()[:1] != [layer]:
            put_in_place(layer, project)  # Or a result would hide the selection.
        return self._worker.ask("curves", self._show_curves, layer=source, selected=selected)

    def _show_curves(self, reply: Reply) -> None:
        curves = reply.value or {}
        self.plot.show_curves(curves.get("all"), curves.get("selection"))
        self.notice.say(reply.fault, reply.warnings)

    def _on_layer(self, shape: Any) -> Any:
        """A shape of the map in the CRS of the samples."""
        self._source()
        try:
            shape.transform(
                core.QgsCoordinateTransform(
                    self._canvas.mapSettings().destinationCrs(),
                    self._choice.layer().crs(),
                    core.QgsProject.instance(),
                )
            )
        except core.QgsCsException as error:
            raise Failure("That shape lies off the Earth. Draw it among the samples.") from error
        return shape

    def _select(self, polygon: Any) -> None:
        try:
            polygon, layer = self._on_layer(polygon).makeValid(), self._choice.layer()
        except Failure as failure:
            return self.notice.say(str(failure))
        request = core.QgsFeatureRequest(polygon.boundingBox()).setNoAttributes()
        near = layer.getFeatures(request)
        return layer.selectByIds([it.id() for it in near if polygon.intersects(it.geometry())])

    def _measure(self, line: Any) -> None:
        try:
            vertices = [[point.x(), point.y()] for point in self._on_layer(line).vertices()]
            self.strength.setText("Measuring the line…")
            self.line_notice.say()
            self._worker.ask("line", self._show_strength, layer=self._source(), vertices=vertices)
        except Failure as failure:
            self._show_strength(Reply(None, str(failure), []))

    def _show_strength(self, reply: Reply) -> None:
        found, text = reply.value, ""
        if found is not None:
            text = f"Barrier strength of the line: {found['strength']:.2f}"
            if "low" in found and "high" in found:
                text += f" (95% interval {found['low']:.2f} to {found['high']:.2f})"
            text += ". Where there is no barrier, it is about 1."
        self.strength.setText(text)
        others = [said for said in reply.warnings if said not in self.notice.text()]
        self.line_notice.say(reply.fault, [_EXPLORATORY, *others] if text else [])

    def _forget_shapes(self) -> None:
        self._worker.forget("line")
        for cleared in (self.polygon, self.line, self.strength):
            cleared.clear()
        self.line_notice.say()

    def _clear(self) -> None:
        self._forget_shapes()
        if self._choice.layer() is not None:
            self._choice.layer().removeSelection()
