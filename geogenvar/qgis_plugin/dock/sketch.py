"""The map tool with which a polygon or a line is drawn."""

from __future__ import annotations

from typing import Any

from qgis import core, gui
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from .. import compat


class Sketch(gui.QgsMapTool):
    """A click adds a corner, a right click ends the shape, and Escape drops it."""

    drawn = pyqtSignal(object)  # The geometry, in the CRS of the map.

    def __init__(self, canvas: Any, closed: bool) -> None:
        super().__init__(canvas)
        self._closed = closed
        self._corners: list[Any] = []
        self._band = gui.QgsRubberBand(canvas, compat.DIMENSIONS[2 if closed else 1])
        self._band.setStrokeColor(QColor("#d55e00" if closed else "black"))
        self._band.setFillColor(QColor(213, 94, 0, 30))
        self._band.setWidth(2)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def clear(self) -> None:
        self._corners = []
        self._band.reset(compat.DIMENSIONS[2 if self._closed else 1])

    def remove(self) -> None:
        """Leave the map for good."""
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._band)

    def canvasMoveEvent(self, event: Any) -> None:
        if self._corners:
            self._show([*self._corners, event.mapPoint()])

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(event.mapPoint())
            self._show(self._corners)
        elif len(self._corners) >= (3 if self._closed else 2):
            shape, self._corners = self._show(self._corners), []
            # A straight edge on the map is a curve in another CRS.
            self.drawn.emit(shape.densifyByCount(20))
        elif self._corners:
            self.clear()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape and self._corners:
            self.clear()

    def _show(self, corners: list[Any]) -> Any:
        geometry = core.QgsGeometry
        shape = (
            geometry.fromPolygonXY([corners]) if self._closed else geometry.fromPolylineXY(corners)
        )
        self._band.setToGeometry(shape, None)
        return shape
