"""Small parts that several pages share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt


def label(text: str = "") -> Any:
    """Wrapped text that can be copied. Whatever it is given stays plain text."""
    made = QtWidgets.QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(True)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def button(text: str, on_click: Callable[[], object]) -> Any:
    """A push button."""
    made = QtWidgets.QPushButton(text)
    made.clicked.connect(lambda: on_click())
    return made


def row(*widgets: Any) -> Any:
    """Widgets side by side."""
    made = QtWidgets.QWidget()
    layout = QtWidgets.QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return made


def form_in(page: Any) -> Any:
    """A layout of labelled fields that keeps to the top of a page."""
    layout, form = QtWidgets.QVBoxLayout(page), QtWidgets.QFormLayout()
    form.setFieldGrowthPolicy(QtWidgets.QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.addLayout(form)
    layout.addStretch(1)
    return form


def paragraph(text: str, bold: bool = False) -> str:
    """Text as HTML."""
    html = escape(text).replace("\n", "<br>")
    return f"<p><b>{html}</b></p>" if bold else f"<p>{html}</p>"


class Choice(QtWidgets.QComboBox):
    """A drop-down of names, whose first entry leaves the choice to geogenvar."""

    def __init__(self, unset: str = "Find out") -> None:
        super().__init__()
        self.addItem(unset, "")
        policy = QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        self.setSizeAdjustPolicy(policy)

    def offer(self, names: Iterable[str]) -> None:
        """Add those that it lacks."""
        for name in names:
            if self.findData(name) < 0:
                self.addItem(name, name)

    def empty(self) -> None:
        """Keep only the first entry."""
        self.setCurrentIndex(0)
        while self.count() > 1:
            self.removeItem(1)


class Notice(QtWidgets.QLabel):
    """A coloured box for a fault or for warnings, hidden while there are none."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.hide()

    def say(self, fault: str = "", warnings: Iterable[str] = ()) -> None:
        self.setText("\n\n".join(filter(None, [fault, *warnings])))
        colour = "#f8d7da" if fault else "#fff3cd"
        self.setStyleSheet(f"QLabel {{background: {colour}; color: black; padding: 6px}}")
        self.setVisible(bool(self.text()))
