"""The dock that holds the four pages."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis import core, gui
from qgis.PyQt import QtWidgets

from ..algorithm import program
from ..child import Failure
from ..fields import dialogs
from ..wording import labels_of
from .analyse_page import AnalysePage
from .data_page import LABELS, DataPage
from .explore_page import ExplorePage
from .findings_page import FindingsPage
from .manual import Manual
from .widgets import button, row
from .worker import Worker


class Panel(gui.QgsDockWidget):
    """From a file to findings. A file or a folder of results can be dropped on it."""

    def __init__(self, iface: Any, show_setup: Callable[[], None]) -> None:
        super().__init__("geogenvar", iface.mainWindow())
        self.setObjectName("geogenvar")
        self.setAcceptDrops(True)
        self.worker, self.manual = Worker(_labels(), self), Manual(self)
        self.data, self.analyse = DataPage(iface.mapCanvas(), self.worker), AnalysePage()
        self.findings = FindingsPage(iface)
        self.explore = ExplorePage(iface.mapCanvas(), self.worker, self.analyse)
        self.pages: list[Any] = [self.data, self.analyse, self.findings, self.explore]
        self.tabs = QtWidgets.QTabWidget()
        for page in self.pages:
            scrolled = QtWidgets.QScrollArea()
            scrolled.setWidgetResizable(True)
            scrolled.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
            scrolled.setWidget(page)
            self.tabs.addTab(scrolled, page.title)
        self.help_button = button("Help", self._help)
        self.tabs.setCornerWidget(self.help_button)
        self.setup_button = button("One step is left: install the program…", show_setup)
        bar, self.cancel_button = QtWidgets.QProgressBar(), button("Cancel", self.worker.cancel)
        bar.setRange(0, 0)
        self._working = row(bar, self.cancel_button)
        self._working.hide()
        self.setWidget(QtWidgets.QWidget())
        self.widget().setMinimumWidth(26 * self.fontMetrics().height())
        layout = QtWidgets.QVBoxLayout(self.widget())
        for widget in (self.setup_button, self.tabs, self._working):
            layout.addWidget(widget)
        self.worker.changed.connect(self._show_work)
        self.data.imported.connect(self._imported)
        self.analyse.finished.connect(self._open_results)
        core.QgsProject.instance().cleared.connect(self.findings.forget)
        self.check_program()

    def check_program(self) -> None:
        """Offer to install the program while there is none."""
        try:
            self.setup_button.setVisible(not program())
        except Failure:
            self.setup_button.show()
        else:
            self.data.read()  # A file may have waited for it.

    def turn_to(self, page: Any) -> None:
        self.tabs.setCurrentIndex(self.pages.index(page))

    def shut(self) -> None:
        """End its processes, and take its drawings off the map."""
        self.worker.stop()
        for runner in (self.data.runner, self.analyse.runner):
            runner.stop()
        for sketch in (self.explore.polygon, self.explore.line):
            sketch.remove()
        self.data.remove_preview()
        core.QgsProject.instance().cleared.disconnect(self.findings.forget)

    def dragEnterEvent(self, event: Any) -> None:
        addresses = event.mimeData().urls()
        if len(addresses) == 1 and addresses[0].isLocalFile():
            event.acceptProposedAction()

    def dropEvent(self, event: Any) -> None:
        path = event.mimeData().urls()[0].toLocalFile()
        event.acceptProposedAction()
        if (Path(path) / "findings.json").is_file():
            self._open_results(path)
        else:
            self.turn_to(self.data)
            self.data.take(path)

    def _show_work(self) -> None:
        self._working.setVisible(self.worker.busy)

    def _imported(self, layer: Any, sites: str) -> None:
        self.analyse.choose(layer, sites)
        self.turn_to(self.analyse)

    def _open_results(self, folder: str, samples: Any = None) -> None:
        self.turn_to(self.findings)
        self.findings.open(folder, samples)

    def _help(self) -> None:
        self.manual.open(self.pages[self.tabs.currentIndex()].manual)


def _labels() -> dict[str, str]:
    """The panel's own fields, and then those of the dialogs."""
    elsewhere = labels_of({"command": "", "title": "", "fields": []}, dialogs())
    return {**elsewhere, **{flag: f"“{text}”" for flag, text in LABELS.items()}}
