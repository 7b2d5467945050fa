"""Draw the variograms that the worker computed."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF

_COLOURS = {"All samples": "#0072b2", "Selection": "#d55e00"}


class CurvePlot(QtWidgets.QWidget):
    """Gene diversity by distance. A class of few pairs is hollow, and off the line."""

    def __init__(self) -> None:
        super().__init__()
        self.curves: dict[str, dict[str, Any]] = {}
        self.setMinimumHeight(280)

    def show_curves(self, whole: dict[str, Any] | None, part: dict[str, Any] | None) -> None:
        named = {"All samples": whole, "Selection": part}
        self.curves = {name: curve for name, curve in named.items() if curve and curve["value"]}
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor("white"))
        if self.curves:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint(painter)
        painter.end()

    def _paint(self, painter: Any) -> None:
        line, curves = self.fontMetrics().height(), self.curves.values()
        box = QRectF(self.rect()).adjusted(4.2 * line, 2 * line, -1.5 * line, -2.6 * line)
        xs = _ticks(0, max(max(curve["distance"]) for curve in curves))
        values = [value for curve in curves for value in curve["value"]]
        # A tenth of the height at least, so that noise does not look like a rise.
        ys = _ticks(min(*values, 0.9 * max(values)), max(values))

        def at(x: float, y: float) -> Any:
            up = (y - ys[0]) / (ys[-1] - ys[0])
            return QPointF(box.left() + x / xs[-1] * box.width(), box.bottom() - up * box.height())

        def write(x: float, y: float, text: str) -> None:
            around = QRectF(x - 200, y - line, 400, 2 * line)
            painter.drawText(around, Qt.AlignmentFlag.AlignCenter, text)

        unit = next(iter(curves))["unit"]
        unit, size = ("km", 1000) if unit == "m" and xs[-1] >= 2000 else (unit, 1)
        painter.setPen(QColor("#444444"))
        painter.drawRect(box)
        for x in xs:
            write(at(x, 0).x(), box.bottom() + 0.7 * line, f"{x / size:g}")
        for y in ys:
            write(box.left() - 1.4 * line, at(0, y).y(), f"{y:g}")
        write(box.center().x(), box.bottom() + 1.8 * line, f"Straight distance ({unit})")
        painter.rotate(-90)
        write(-box.center().y(), 0.7 * line, "Gene diversity")
        painter.rotate(90)
        for place, (name, curve) in enumerate(self.curves.items()):
            colour = QColor(_COLOURS[name])
            painter.setPen(QPen(colour, 2))
            write(self.width() * (0.3 + 0.45 * place), line, f"{name} ({curve['individuals']:,})")
            points = list(zip(map(at, curve["distance"], curve["value"]), curve["few"]))  # noqa: B905
            painter.drawPolyline(QPolygonF([point for point, few in points if not few]))
            for point, few in points:
                painter.setBrush(QColor("white") if few else colour)
                painter.drawEllipse(point, 3.0, 3.0)


def _ticks(low: float, high: float) -> list[float]:
    """Round numbers that span a range."""
    rough = (high - low or 1) / 5
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [step * k for k in range(first, max(first + 1, math.ceil(high / step)) + 1)]
