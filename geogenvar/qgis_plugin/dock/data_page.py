"""The page that shows how a file is understood, lets the user correct that, and imports it."""

from __future__ import annotations

from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qgis import core, gui
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt, pyqtSignal

from ..fields import place_of_choice
from ..layers import crs_text, free_path
from ..tree import OURS, add_on_top, vector_layer, zoom_to
from .runner import Runner
from .widgets import Choice, Notice, button, form_in, label, row
from .worker import Reply, Worker

# What this page calls the options of reading, for the program's advice.
LABELS = {
    "--coords": "Coordinates file",
    "--layer": "Sheet or layer",
    "--id-column": "IDs",
    "--xy": "x and y",
    "--swap-xy": "Swap x and y",
    "--loci": "Loci",
    "--crs": "CRS",
    "--sites": "Sites",
    "--skip-unlocated": "Leave out those without coordinates",
}
# The doubts that must be settled before an import: a question, and the options of each answer.
_QUESTIONS: dict[str, tuple[str, dict[str, dict[str, Any]]]] = {
    "plane": (
        "The coordinates have no CRS, and could be degrees. What are they?",
        {
            "Longitude, then latitude": {"crs": "EPSG:4326", "swap_xy": False},
            "Latitude, then longitude": {"crs": "EPSG:4326", "swap_xy": True},
            "Metres or other units on a local plane": {"crs": "planar"},
        },
    ),
    "stray": (
        "Some positions look like slips. Correct the file, or choose:",
        {"Leave those individuals out": {"strays": "drop"}, "Keep them": {"strays": "keep"}},
    ),
}
_MAIN_FACTS = ("Format", "Individuals", "Loci", "Ploidy", "Missing calls", "CRS")
_CRS = {"EPSG:4326": "Longitude and latitude (WGS 84)", "planar": "A local plane", "?": "Other…"}


class DataPage(QtWidgets.QWidget):
    """Each correction reads the file again."""

    title, manual = "Data", "qgis.md#data"
    imported = pyqtSignal(object, str)  # The layer, and its column of sites.

    def __init__(self, canvas: Any, worker: Worker) -> None:
        super().__init__()
        self._canvas, self._worker, self._preview, self._ready = canvas, worker, "", False
        self._strays = ""
        self._all_loci: list[str] = []
        self.file, self.coords = gui.QgsFileWidget(), gui.QgsFileWidget()
        self.layer = QtWidgets.QLineEdit()
        self.layer.setPlaceholderText("Only if the file has several")
        self.ids, self.x, self.y, self.crs, self.sites = (Choice() for _ in range(5))
        for value, text in _CRS.items():
            self.crs.addItem(text, value)
        self.loci = gui.QgsCheckableComboBox()
        self.loci.setSizeAdjustPolicy(self.ids.sizeAdjustPolicy())
        self.loci.setDefaultText("Find out")
        self.swap = QtWidgets.QCheckBox(LABELS["--swap-xy"])
        self.skip = QtWidgets.QCheckBox(LABELS["--skip-unlocated"])
        self.facts, self.notice, self.runner = label(), Notice(), Runner()
        self.details = label()
        for table in (self.facts, self.details):
            table.setTextFormat(Qt.TextFormat.RichText)
        self.question = QtWidgets.QGroupBox("A question before the import")
        QtWidgets.QVBoxLayout(self.question)
        self.target = gui.QgsFileWidget()
        self.target.setStorageMode(gui.QgsFileWidget.StorageMode.SaveFile)
        self.target.setConfirmOverwrite(False)  # It never overwrites.
        self.target.setFilter("GeoPackage (*.gpkg)")
        self.import_button = button("Import", self._import)
        self._arrange()
        self.file.fileChanged.connect(self._start_again)
        self.coords.fileChanged.connect(self._other_coordinates)
        self.crs.activated.connect(self._choose_crs)
        self.runner.changed.connect(self._enable)
        self.layer.editingFinished.connect(lambda: self.read() if self.layer.isModified() else None)
        ticked = (self.swap.clicked, self.skip.clicked, self.loci.checkedItemsChanged)
        for changed in (self.ids.activated, self.x.activated, self.y.activated, *ticked):
            changed.connect(lambda *_: self.read())
        self.read()

    def _arrange(self) -> None:
        form = form_in(self)
        form.addRow(label("Choose a file of genotypes, or drop it on this panel."))
        form.addRow("Genotype file", self.file)
        form.addRow(LABELS["--coords"], self.coords)
        self.coords.lineEdit().setPlaceholderText("Only if they are in a second file")
        form.addRow(self.question)
        form.addRow(self.notice)
        form.addRow(self.facts)
        fields = {"--layer": self.layer, "--id-column": self.ids, "--loci": self.loci}
        fields.update({"--xy": row(self.x, self.y), "--crs": self.crs, "--sites": self.sites})
        for flag, widget in fields.items():
            form.addRow(LABELS[flag], widget)
        form.addRow(self.swap)
        form.addRow(self.skip)
        form.addRow("Save as", self.target)
        form.addRow(row(button("More options…", self._open_dialog), self.import_button))
        form.addRow(self.runner)
        form.addRow(self.details)

    def take(self, path: str) -> None:
        """Take a dropped file: of coordinates if the genotypes wait for those."""
        if self._unplaced and not self.coords.filePath():
            self.coords.setFilePath(path)
        else:
            self.file.setFilePath(path)

    def read(self) -> None:
        """Ask how the file is understood with the present choices."""
        self._ready = self._unplaced = False
        self.layer.setModified(False)
        self._ask(None)
        self._enable()
        self.notice.say()
        self.remove_preview()
        self._worker.forget("preview")
        self.details.clear()
        self.facts.setText("Reading…" if self.file.filePath() else "")
        if self.file.filePath():
            self._worker.ask("preview", self._show, **self._options())

    def remove_preview(self) -> None:
        """Take the points that are not imported yet off the map."""
        if core.QgsProject.instance().mapLayer(self._preview):
            core.QgsProject.instance().removeMapLayer(self._preview)
            self._canvas.refresh()

    def _options(self) -> dict[str, Any]:
        """What the user chose, by the names of the command's options."""
        xy = [self.x.currentData(), self.y.currentData()]
        loci = self.loci.checkedItems()
        options = {
            "input": self.file.filePath(),
            "coords": self.coords.filePath(),
            "layer": self.layer.text().strip(),
            "id_column": self.ids.currentData(),
            "loci": ",".join(loci) if loci != self._all_loci else "",
            "xy": ",".join(xy) if all(xy) else "",
            "crs": self.crs.currentData(),
            "swap_xy": self.swap.isChecked(),
            "skip_unlocated": self.skip.isChecked(),
            "strays": self._strays,
        }
        return {name: value for name, value in options.items() if value}

    def _parameters(self) -> dict[str, Any]:
        """The same, as the import algorithm takes them."""
        parameters = {name.upper(): value for name, value in self._options().items()}
        if self._strays:
            parameters["STRAYS"] = place_of_choice("import", "STRAYS", self._strays)
        return parameters

    def _start_again(self) -> None:
        """What was chosen for one file says nothing of the next."""
        for choice in (self.ids, self.sites):
            choice.empty()
        self._all_loci = []
        self.loci.clear()
        self.layer.clear()
        self.skip.setChecked(False)
        path = Path(self.file.filePath())
        self.target.setFilePath(str(free_path(path.with_suffix(".gpkg"))) if path.name else "")
        self.coords.blockSignals(True)
        self.coords.setFilePath("")
        self.coords.blockSignals(False)
        self._other_coordinates()

    def _other_coordinates(self) -> None:
        for choice in (self.x, self.y):
            choice.empty()
        self.crs.setCurrentIndex(0)
        self.swap.setChecked(False)
        self._strays = ""
        self.read()

    def _choose_crs(self) -> None:
        if self.crs.currentData() == "?":
            dialog = gui.QgsProjectionSelectionDialog(self)
            self.crs.setCurrentIndex(0)
            if dialog.exec():
                self.set_crs(dialog.crs())
        self.read()

    def set_crs(self, crs: Any) -> None:
        """Choose a CRS that the drop-down may lack."""
        self.crs.insertItem(1, crs.userFriendlyIdentifier(), crs_text(crs))
        self.crs.setCurrentIndex(1)

    def _show(self, reply: Reply) -> None:
        found = reply.value
        if found is None:
            self.facts.clear()
            return self.notice.say(reply.fault, reply.warnings)
        for table, main in ((self.facts, True), (self.details, False)):
            cells = (
                f"<tr><td nowrap><b>{escape(name)}</b>&nbsp;</td><td>{escape(fact)}</td></tr>"
                for name, fact in found["facts"].items()
                if (name in _MAIN_FACTS) == main
            )
            table.setText(f"<table>{''.join(cells)}</table>")
        for choice in (self.ids, self.sites):
            choice.offer(found["columns"])
        for choice in (self.x, self.y):
            choice.offer(found["position_columns"])
        if found["loci"] and not self._all_loci:
            self._all_loci = found["loci"]
            self.loci.blockSignals(True)
            self.loci.addItems([*found["loci"], *found["columns"]])
            self.loci.setCheckedItems(found["loci"])
            self.loci.blockSignals(False)
        asked = [doubt["about"] for doubt in found["doubts"] if doubt["about"] in _QUESTIONS]
        asked = [about for about in asked if not (about == "stray" and self._strays)]
        self._ask(asked[0] if asked else None)
        # The question about a plane says all that its warning does.
        covered = [doubt["text"] for doubt in found["doubts"] if doubt["about"] == "plane"]
        self.notice.say(found["fault"], [text for text in reply.warnings if text not in covered])
        self._unplaced, self._ready = bool(found["fault"]), not (found["fault"] or asked)
        if found["points"] and "plane" not in asked:
            self._draw(found["points"], found["crs"])
        return self._enable()

    def _ask(self, about: str | None) -> None:
        layout = self.question.layout()
        while layout.count():
            widget = layout.takeAt(0).widget()
            widget.hide()
            widget.deleteLater()
        self.question.setVisible(about is not None)
        if about is not None:
            question, answers = _QUESTIONS[about]
            layout.addWidget(label(question))
            for text, options in answers.items():
                layout.addWidget(button(text, partial(self._answer, **options)))

    def _answer(self, crs: str = "", swap_xy: bool | None = None, strays: str = "") -> None:
        if crs:
            self.crs.setCurrentIndex(self.crs.findData(crs))
        if swap_xy is not None:
            self.swap.setChecked(swap_xy)
        self._strays = strays or self._strays
        self.read()

    def _draw(self, points: list[list[float]], crs: str) -> None:
        name = f"Preview of {Path(self.file.filePath()).name}"
        layer = vector_layer("Point", name, "memory")
        layer.setCrs(core.QgsCoordinateReferenceSystem.fromWkt(crs))
        layer.setCustomProperty("skipMemoryLayersCheck", 1)
        layer.setCustomProperty(OURS, True)
        features = [core.QgsFeature() for _ in points]
        for feature, (x, y) in zip(features, points):  # noqa: B905
            feature.setGeometry(core.QgsGeometry.fromPointXY(core.QgsPointXY(x, y)))
        layer.dataProvider().addFeatures(features)
        layer.updateExtents()
        self._preview = layer.id()
        add_on_top(layer)
        zoom_to(self._canvas, layer)

    def _enable(self) -> None:
        self.import_button.setEnabled(self._ready and self.runner.task is None)

    def _import(self) -> None:
        target = Path(self.target.filePath())
        if target.suffix.lower() != ".gpkg" or not target.is_absolute() or target.exists():
            return self.notice.say("Under “Save as”, name a new GeoPackage (.gpkg) in a folder.")
        ended = partial(self._imported, self.sites.currentData())
        return self.runner.start("import", {**self._parameters(), "OUTPUT": str(target)}, ended)

    def _imported(self, sites: str, results: dict[str, Any], fault: str) -> None:
        if fault:
            return self.notice.say(fault)
        name = Path(results["OUTPUT"].partition("|layername=")[0]).stem
        layer = vector_layer(results["OUTPUT"], name)
        add_on_top(layer)
        self.remove_preview()
        zoom_to(self._canvas, layer)
        self.target.setFilePath(str(free_path(Path(self.target.filePath()))))
        return self.imported.emit(layer, sites)

    def _open_dialog(self) -> None:
        import processing

        self.remove_preview()
        # Without a reference, the dialog would close at once.
        self._dialog = processing.createAlgorithmDialog("geogenvar:import", self._parameters())
        self._dialog.show()
