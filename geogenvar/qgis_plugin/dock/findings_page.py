"""The page that lists a study's findings, each with its figure and its map."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import QRect, QSize, Qt, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices, QIcon, QPixmap

from ..child import Failure
from ..study import Study
from .page_view import PageView
from .widgets import Notice, button, label, paragraph, row

_OUTCOMES = {
    "shown": ("Shown", "#009e73"),
    "weak": ("Weak evidence", "#e69f00"),
    "not_shown": ("Not shown", "#0072b2"),
    "untestable": ("These data cannot tell", "#bbbbbb"),
}
_GUIDES = {
    "structure": "guides/structure.md",
    "direction": "guides/direction.md",
    "barriers": "guides/barriers.md",
    "populations": "guides/populations.md",
    "rasters": "guides/land.md",
}


class _Wrapped(QtWidgets.QStyledItemDelegate):
    """Qt's own measure of a wrapped line is too low at some widths, which cuts a finding short."""

    def sizeHint(self, option: Any, index: Any) -> Any:
        width = self.parent().viewport().width()
        room = QRect(0, 0, width - 40, 0)
        text = option.fontMetrics.boundingRect(room, Qt.TextFlag.TextWordWrap, index.data())
        return QSize(width, text.height() + 8)


class FindingsPage(QtWidgets.QWidget):
    """It lists whatever findings.json holds."""

    title = "Findings"

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self.study: Study | None = None
        self.heading = label("Run an analysis, or open the folder of an earlier one.")
        self.list, self.detail, self.notice = QtWidgets.QListWidget(), PageView(), Notice()
        self.list.setWordWrap(True)
        self.list.setItemDelegate(_Wrapped(self.list))
        self.list.setResizeMode(QtWidgets.QListView.ResizeMode.Adjust)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.report_button = button("Report", self._open_report)
        self.layout_button = button("Print layout", self._open_layout)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self.heading)
        layout.addWidget(self.notice)
        layout.addWidget(self.list, 2)
        layout.addWidget(self.detail, 3)
        opening = button("Open results…", self._choose_folder)
        layout.addWidget(row(opening, self.report_button, self.layout_button))
        self.list.currentRowChanged.connect(self._show)
        self.list.itemClicked.connect(self._show_map)
        self.list.itemActivated.connect(self._show_map)
        self.forget()

    @property
    def manual(self) -> str:
        """The guide to the chosen finding."""
        return _GUIDES.get(self._finding().get("topic", ""), "guides/report.md")

    def forget(self) -> None:
        """Show no study."""
        self.study = None
        self.list.clear()
        self.detail.clear()
        self.heading.setText("Run an analysis, or open the folder of an earlier one.")
        for action in (self.report_button, self.layout_button):
            action.setEnabled(False)

    def open(self, folder: str, samples: Any = None) -> None:
        """List the findings of a folder, and add its maps to the project."""
        try:
            study = Study(Path(folder))
            study.add_to_project(samples)
        except Failure as failure:
            return self.notice.say(str(failure))
        self.forget()
        self.study = study
        self.notice.say()
        self.heading.setText(f"{study.folder.name}: click a finding to see its map.")
        for finding in study.record["findings"]:
            swatch = QPixmap(12, 12)
            swatch.fill(QColor(_outcome(finding)[1]))
            self.list.addItem(QtWidgets.QListWidgetItem(QIcon(swatch), finding["answer"]))
        if study.record["warnings"]:
            self.list.addItem("All warnings of this run")
        for action in (self.report_button, self.layout_button):
            action.setEnabled(True)
        return self.list.setCurrentRow(0)

    def _finding(self) -> dict[str, Any]:
        findings = self.study.record["findings"] if self.study else []
        return (
            findings[self.list.currentRow()] if 0 <= self.list.currentRow() < len(findings) else {}
        )

    def _show(self) -> None:
        if self.study is None:
            return
        finding = self._finding()
        if not finding:
            return self.detail.show_html("".join(map(paragraph, self.study.record["warnings"])))
        outcome = _outcome(finding)[0]
        html = paragraph(finding["question"] + (f" ({outcome})" if outcome else ""))
        html += paragraph(finding["answer"], bold=True)
        picture = self.study.folder / finding["figure"]
        if picture.is_file():
            html += (
                f'<p><img src="{QUrl.fromLocalFile(str(picture)).toEncoded().data().decode()}"></p>'
            )
        return self.detail.show_html(html + "".join(map(paragraph, finding["sentences"])))

    def _show_map(self) -> None:
        if self.study is not None and self._finding():
            try:
                self.study.show(self._finding()["layers"])
            except Failure as failure:
                self.notice.say(str(failure))

    def _choose_folder(self) -> None:
        folder = QtWidgets.QFileDialog.getExistingDirectory(self, "A folder of results")
        if folder:
            self.open(folder)

    def _open_report(self) -> None:
        if self.study is not None:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.study.folder / "report.html")))

    def _open_layout(self) -> None:
        if self.study is not None:
            try:
                self._iface.openLayoutDesigner(self.study.layout())
            except Failure as failure:
                self.notice.say(str(failure))


def _outcome(finding: dict[str, Any]) -> tuple[str, str]:
    return _OUTCOMES.get((finding["verdict"] or {}).get("outcome", ""), ("", "transparent"))
