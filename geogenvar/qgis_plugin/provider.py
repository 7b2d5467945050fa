"""What QGIS starts: the algorithms in the Processing toolbox, and the panel's button."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis import core
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QPushButton

from .algorithm import ICON, SETTING, Algorithm, program
from .child import Failure
from .fields import dialogs
from .rasters import style_rasters
from .setup_dialog import SetupDialog
from .wording import labels_of


class Provider(core.QgsProcessingProvider):
    """geogenvar's algorithms, and its one setting."""

    def id(self) -> str:
        return "geogenvar"

    def name(self) -> str:
        return "geogenvar"

    def longName(self) -> str:
        return "geogenvar (landscape genetics)"

    def icon(self) -> Any:
        return QIcon(ICON)

    def load(self) -> bool:
        label = "Path of a geogenvar that you installed yourself (usually empty)"
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(
            Setting(self.name(), SETTING, label, "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        described = dialogs()
        for dialog in described:
            self.addAlgorithm(Algorithm(dialog, labels_of(dialog, described)))

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "csv"]

    def supportedOutputTableExtensions(self) -> list[str]:
        return ["gpkg", "csv"]

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        return [("GTiff", "tif")]


class Plugin:
    """What QGIS starts and stops."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._action: Any = None
        self.button: Any = None
        self.panel: Any = None
        self.setup: SetupDialog | None = None
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            core.QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        core.QgsProject.instance().layersAdded.connect(style_rasters)
        self.button = QAction(QIcon(ICON), "geogenvar panel", self._iface.mainWindow())
        self.button.triggered.connect(self.show_panel)
        self._iface.addToolBarIcon(self.button)
        self._iface.addPluginToMenu("geogenvar", self.button)
        self._action = QAction(QIcon(ICON), "Install the program…", self._iface.mainWindow())
        self._action.triggered.connect(self.show_setup)
        self._iface.addPluginToMenu("geogenvar", self._action)
        try:
            program()
        except Failure:
            self._offer_setup()

    def show_panel(self) -> None:
        """Open the panel."""
        if self.panel is None:
            from .dock.panel import Panel  # qgis_process has no use for it.

            self.panel = Panel(self._iface, self.show_setup)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.setUserVisible(True)

    def show_setup(self) -> None:
        """Open the window that installs the program."""
        if self.setup is None:
            self.setup = SetupDialog(self._iface.mainWindow())
            self.setup.ended.connect(lambda: self.panel and self.panel.check_program())
        if self.panel is not None:
            self.panel.worker.cancel()  # Windows cannot replace the files of a running program.
        self.setup.show()
        self.setup.raise_()

    def _offer_setup(self) -> None:
        bar, button = self._iface.messageBar(), QPushButton("Set up…")
        message = bar.createMessage("geogenvar", "One step is left: install its program.")
        message.layout().addWidget(button)
        button.clicked.connect(self.show_setup)
        button.clicked.connect(lambda: bar.popWidget(message))
        bar.pushWidget(message, core.Qgis.MessageLevel.Info, 0)

    def unload(self) -> None:
        if self.setup is not None:
            self.setup.stop()
            self.setup.hide()
        if self.panel is not None:
            self.panel.shut()
            self._iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
            self.panel = None
        if self._action is not None:
            self._iface.removeToolBarIcon(self.button)
            self._iface.removePluginMenu("geogenvar", self.button)
            self._iface.removePluginMenu("geogenvar", self._action)
        with suppress(TypeError):  # Without a window, it was never connected.
            core.QgsProject.instance().layersAdded.disconnect(style_rasters)
        if self._provider is not None:
            core.QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
