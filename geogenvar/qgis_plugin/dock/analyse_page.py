"""The page that runs the whole analysis on layers of the project."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis import core, gui
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal

from ..fields import place_of_choice
from ..layers import file_of, free_path, is_result, stored_name
from ..tree import OURS, dimension_of
from .runner import Runner
from .widgets import Choice, Notice, button, form_in, label, row

_ID = Qt.ItemDataRole.UserRole
_MEDIA = {"land": "Land", "sea": "Sea"}


class Ticks(QtWidgets.QListWidget):
    """Layers to tick."""

    def __init__(self) -> None:
        super().__init__()
        self.setMaximumHeight(4 * self.fontMetrics().height() + 12)

    def offer(self, layers: list[Any]) -> None:
        """List these, and keep the ticks of those that were listed before."""
        ticked = self.ticked()
        self.clear()
        for layer in layers:
            item = QtWidgets.QListWidgetItem(layer.name(), self)
            item.setData(_ID, layer.id())
            on = layer.id() in ticked
            item.setCheckState(Qt.CheckState.Checked if on else Qt.CheckState.Unchecked)

    def ticked(self) -> list[str]:
        """Their IDs."""
        items = map(self.item, range(self.count()))
        return [item.data(_ID) for item in items if item.checkState() == Qt.CheckState.Checked]


class AnalysePage(QtWidgets.QWidget):
    """It also holds the choice of samples and sites, which Explore follows."""

    title, manual = "Analyse", "qgis.md#analyse"
    chosen = pyqtSignal()  # Other samples or sites.
    finished = pyqtSignal(str, object)  # The folder of results, and the layer of samples.

    def __init__(self) -> None:
        super().__init__()
        self.samples, self.sites = Choice("Choose a layer"), Choice()
        self.habitat = Choice("Anywhere")
        self.rasters, self.classes, self.lines = Ticks(), Ticks(), Ticks()
        self.folder, self.notice, self.runner = gui.QgsFileWidget(), Notice(), Runner()
        self.folder.setStorageMode(gui.QgsFileWidget.StorageMode.GetDirectory)
        self.run_button = button("Analyse", self._run)
        form = form_in(self)
        form.addRow("Samples", self.samples)
        form.addRow("Sites", self.sites)
        for text, ticks in (
            ("Rasters of amounts, such as elevation", self.rasters),
            ("Rasters of classes, such as land cover", self.classes),
            ("Lines to test as barriers, such as roads", self.lines),
        ):
            form.addRow(label(text))
            form.addRow(ticks)
        form.addRow("Habitat", self.habitat)
        form.addRow("Folder for results", self.folder)
        form.addRow(row(button("More options…", self._open_dialog), self.run_button))
        form.addRow(self.runner)
        form.addRow(self.notice)
        self.samples.activated.connect(self._other_samples)
        self.sites.activated.connect(self.chosen)
        self.runner.changed.connect(self._enable)
        self._soon = QTimer(self)  # Layers come and go many at a time.
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.list_layers)
        project = core.QgsProject.instance()
        for changed in (project.layersAdded, project.layersRemoved):
            changed.connect(self._list_soon)
        project.layerTreeRoot().nameChanged.connect(self._list_soon)
        self.list_layers()

    def layer(self) -> Any:
        """The layer of samples, or None."""
        return core.QgsProject.instance().mapLayer(self.samples.currentData())

    def choose(self, layer: Any, sites: str) -> None:
        """Take these samples, with this column of sites if it is named."""
        self.list_layers()
        self.samples.setCurrentIndex(self.samples.findData(layer.id()))
        self._other_samples()
        self.sites.setCurrentIndex(max(0, self.sites.findData(sites)))
        self.chosen.emit()

    def list_layers(self) -> None:
        """Offer the project's layers, but for geogenvar's results."""
        layers = list(filter(_is_input, core.QgsProject.instance().mapLayers().values()))

        def those(test: Callable[[Any], bool]) -> list[Any]:
            return sorted(filter(test, layers), key=lambda layer: layer.name())

        for ticks in (self.rasters, self.classes):
            ticks.offer(those(lambda layer: layer.providerType() == "gdal"))
        self.lines.offer(those(lambda layer: dimension_of(layer) == 1))
        _refill(self.habitat, those(lambda layer: dimension_of(layer) == 2), _MEDIA)
        before, points = self.samples.currentData(), those(lambda it: dimension_of(it) == 0)
        _refill(self.samples, points, {})
        if len(points) == 1:
            self.samples.setCurrentIndex(1)
        if self.samples.currentData() != before:
            self._other_samples()
        self._enable()

    def _list_soon(self, *_: Any) -> None:
        self._soon.start(0)

    def _other_samples(self) -> None:
        layer = self.layer()
        self.sites.empty()
        if layer is not None:
            self.sites.offer(name for name in layer.fields().names() if name != "fid")
            path = file_of(layer)[0] or Path.home() / "geogenvar"
            self.folder.setFilePath(str(free_path(path.with_name(f"{path.stem}_results"))))
        self._enable()
        self.chosen.emit()

    def _enable(self) -> None:
        self.run_button.setEnabled(self.layer() is not None and self.runner.task is None)

    def _parameters(self) -> dict[str, Any]:
        habitat = self.habitat.currentData()
        parameters = {
            "INPUT": self.samples.currentData(),
            "SITES": self.sites.currentData(),
            "RASTERS": self.rasters.ticked(),
            "CATEGORICAL": self.classes.ticked(),
            "BARRIER": self.lines.ticked(),
            "HABITAT": "" if habitat in _MEDIA else habitat,
            "MEDIUM": place_of_choice("analyze", "MEDIUM", habitat) if habitat in _MEDIA else 0,
            "OUTPUT": self.folder.filePath(),
        }
        return {name: value for name, value in parameters.items() if value}

    def _run(self) -> None:
        folder = Path(self.folder.filePath())
        if not folder.is_absolute() or (folder / "results.gpkg").exists():
            return self.notice.say("Under “Folder for results”, name one that holds no results.")
        self.notice.say()
        ended = partial(self._ended, self.samples.currentData())
        return self.runner.start("analyze", {**self._parameters(), "LOAD": False}, ended)

    def _ended(self, samples: str, results: dict[str, Any], fault: str) -> None:
        self.notice.say(fault)
        if not fault:
            self.folder.setFilePath(str(free_path(Path(self.folder.filePath()))))
            self.finished.emit(results["OUTPUT"], core.QgsProject.instance().mapLayer(samples))

    def _open_dialog(self) -> None:
        import processing

        # Without a reference, the dialog would close at once.
        self._dialog = processing.createAlgorithmDialog("geogenvar:analyze", self._parameters())
        self._dialog.show()


def _is_input(layer: Any) -> bool:
    is_ours = layer.customProperty(OURS) or is_result(layer)
    return layer.isValid() and (not is_ours or bool(stored_name(layer)))


def _refill(choice: Choice, layers: list[Any], others: dict[str, str]) -> None:
    before = choice.currentData()
    choice.empty()
    for value, text in {**others, **{layer.id(): layer.name() for layer in layers}}.items():
        choice.addItem(text, value)
    choice.setCurrentIndex(max(0, choice.findData(before)))
