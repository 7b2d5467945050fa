"""Use the panel in QGIS's own window, as a user would. QGIS runs this when it has started.

It talks as inside.py does. A widget is named by its path from the panel, as "data.import_button".
"""

import json
import os
import queue
import sys
import threading
import time
import traceback
from operator import attrgetter

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDropEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QPushButton

PLUGIN = "geogenvar_qgis"
LEFT, RIGHT, PLAIN = (
    Qt.MouseButton.LeftButton,
    Qt.MouseButton.RightButton,
    Qt.KeyboardModifier.NoModifier,
)
iface, faults, beats = qgis.utils.iface, [], []


def _panel():
    return qgis.utils.plugins[PLUGIN].panel


def _until(condition):
    loop, timer, end = QEventLoop(), QTimer(), time.monotonic() + 600
    timer.timeout.connect(lambda: (condition() or time.monotonic() > end) and loop.quit())
    timer.start(5)
    loop.exec()
    timer.stop()
    assert condition(), "It did not happen in ten minutes."


def settle():
    """Wait until nothing runs, and say what each page shows."""
    panel = _panel()
    runners = (panel.data.runner, panel.analyse.runner)
    _until(lambda: not (panel.worker.busy or any(runner.task for runner in runners)))
    QgsApplication.processEvents()  # New buttons show a moment later.
    data, findings, explore = panel.data, panel.findings, panel.explore
    answers = [it.text() for it in data.question.findChildren(QPushButton) if it.isVisible()]
    return {
        "page": panel.pages[panel.tabs.currentIndex()].title,
        "facts": data.facts.text() + data.details.text(),
        "answers": answers,
        "can_import": data.import_button.isEnabled(),
        "notices": {page.title: page.notice.text() for page in panel.pages},
        "sites": panel.analyse.sites.currentData(),
        "findings": [findings.list.item(i).text() for i in range(findings.list.count())],
        "detail": findings.detail.toHtml(),
        "curves": explore.plot.curves,
        "line": f"{explore.strength.text()} {explore.line_notice.text()}",
        "worker": panel.worker.process and panel.worker.process.pid,
    }


def open_panel(executable):
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.setSettingValue("GEOGENVAR_EXECUTABLE", executable)
    window = iface.mainWindow()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    iface.pluginToolBar().widgetForAction(qgis.utils.plugins[PLUGIN].button).click()
    QgsApplication.processEvents()
    iface.helpToolBar().hide()
    window.setGeometry(0, 0, 1400, 900)
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [300], Qt.Orientation.Horizontal)
    return _panel().isVisible()


def new_project():
    iface.newProject(False)
    _panel().data.file.setFilePath("")


def close_plugin():
    return qgis.utils.unloadPlugin(PLUGIN)


def drop(path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path)])
    _panel().dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
    return settle()


def turn_to(page):
    _panel().turn_to(getattr(_panel(), page))
    return settle()


def press(text, wait=True):
    """Click the button that shows this text."""
    QgsApplication.processEvents()
    buttons = _panel().findChildren(QPushButton)
    (button,) = (it for it in buttons if it.text() == text and it.isVisible())
    assert button.isEnabled()
    QTest.mouseClick(button, LEFT)
    return settle() if wait else None


def choose(widget, text):
    """Pick an entry of a drop-down."""
    box = attrgetter(widget)(_panel())
    assert box.findText(text) >= 0, [box.itemText(i) for i in range(box.count())]
    box.setCurrentIndex(box.findText(text))
    box.activated.emit(box.currentIndex())
    return settle()


def more_options():
    """Press that button, and give what its dialog would run with."""
    press("More options…")
    windows = (it for it in QgsApplication.topLevelWidgets() if it.isVisible())
    (dialog,) = (it for it in windows if isinstance(it, QgsProcessingAlgorithmDialogBase))
    filled = dialog.createProcessingParameters()
    dialog.close()
    return {name: str(value) for name, value in filled.items()}


def other_crs(code):
    _panel().data.set_crs(QgsCoordinateReferenceSystem(code))
    _panel().data.read()
    return settle()


def tick(widget, text):
    (item,) = attrgetter(widget)(_panel()).findItems(text, Qt.MatchFlag.MatchExactly)
    item.setCheckState(Qt.CheckState.Checked)


def untick_locus(name):
    box = _panel().data.loci
    box.toggleItemCheckState(box.findText(name))
    return settle()


def add_layer(path, name, place=0):
    layer = (QgsRasterLayer if path.endswith(".tif") else QgsVectorLayer)(path, name)
    project = QgsProject.instance()
    project.layerTreeRoot().insertLayer(place, project.addMapLayer(layer, False))
    settle()


def cancel_analysis():
    """Press Analyse, and Cancel once its progress shows."""
    press("Analyse", wait=False)
    runner = _panel().analyse.runner
    _until(lambda: runner.step.text() != "Starting")
    assert runner.bar.isVisible()
    return press("Cancel")


def click_finding(row):
    found = _panel().findings.list
    found.scrollToItem(found.item(row))
    QTest.mouseClick(found.viewport(), LEFT, PLAIN, found.visualItemRect(found.item(row)).center())
    return settle()


def layers(theme=None):
    """From the top down, each layer's name, whether it shows, and the lines of its legend."""
    project, model = QgsProject.instance(), iface.layerTreeView().layerTreeModel()
    if theme is not None:
        assert project.mapThemeCollection().hasMapTheme(theme)
        project.mapThemeCollection().applyTheme(theme, project.layerTreeRoot(), model)
    return [
        [node.name(), node.isVisible(), _legend(model.layerLegendNodes(node))]
        for node in project.layerTreeRoot().findLayers()
    ]


def _legend(entries):
    lines = []
    for entry in entries:
        ramp = entry.settings() if hasattr(entry, "settings") else None
        lines += [ramp.minimumLabel(), ramp.maximumLabel()] if ramp else [entry.data(0) or ""]
    return lines


def select(expression, wait=True):
    _panel().analyse.layer().selectByExpression(expression)
    return settle() if wait else None


def selected():
    return sorted(_panel().analyse.layer().selectedFeatureIds())


def draw(corners):
    """Click the map at these longitudes and latitudes, and right-click."""
    canvas, degrees = iface.mapCanvas(), QgsCoordinateReferenceSystem("EPSG:4326")
    project, clicked = QgsProject.instance(), []
    to_map = QgsCoordinateTransform(degrees, project.crs(), project)
    from_map = QgsCoordinateTransform(project.crs(), degrees, project)
    for corner in corners:
        at = canvas.getCoordinateTransform().transform(to_map.transform(QgsPointXY(*corner)))
        pixel = QPoint(round(at.x()), round(at.y()))
        QTest.mouseClick(canvas.viewport(), LEFT, PLAIN, pixel)
        point = from_map.transform(canvas.getCoordinateTransform().toMapCoordinates(pixel))
        clicked.append([point.x(), point.y()])
    QTest.mouseClick(canvas.viewport(), RIGHT, PLAIN, pixel)
    return dict(settle(), clicked=clicked)


def manual(picture=None):
    """Press Help, and say which page it shows, and the line at its top."""
    press("Help")
    view = _panel().manual
    top = view.cursorForPosition(QPoint(20, 12)).block().text()
    if picture:
        view.grab().save(picture)
    view.close()
    return [view.page.name, top]


def print_layout(picture):
    """Draw the layout, which is the panel's unless the project has one, and list its items."""
    manager = QgsProject.instance().layoutManager()
    if not manager.printLayouts():
        press("Print layout")
        for designer in iface.openLayoutDesigners():
            designer.close()
    (layout,) = manager.printLayouts()
    settings = QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 96
    for _ in range(2):  # The legend learns from the first drawing what the map shows.
        QgsLayoutExporter(layout).exportToImage(picture, settings)
    items = {it.id(): it for it in layout.items() if isinstance(it, QgsLayoutItem)}
    return {
        "title": items["title"].currentText(),
        "linked": [name for name, it in items.items() if getattr(it, "linkedMap", bool)()],
        "segment": items["scale"].unitsPerSegment(),
        "unit": items["scale"].unitLabel(),
    }


def open_project(path):
    iface.newProject(False)
    assert iface.addProject(path)
    return QgsProject.instance().crs().authid()


def photograph(picture):
    start = time.monotonic()
    iface.messageBar().clearWidgets()
    _until(lambda: time.monotonic() > start + 0.8 and not iface.mapCanvas().isDrawing())
    iface.mainWindow().grab().save(picture)


def time_selections(expressions):
    """The seconds from each selection to its drawn curve."""
    seconds = []
    for expression in expressions:
        start = time.perf_counter()
        assert "Selection" in select(expression)["curves"]
        _panel().explore.plot.repaint()
        seconds.append(time.perf_counter() - start)
    return seconds


def longest_pause():
    """The longest time since this was last asked for which the window could not respond."""
    gaps = [later - earlier for earlier, later in zip(beats, beats[1:])]  # noqa: B905, RUF007
    beats.clear()
    return max(gaps, default=0)


def _answer(lines, answers):
    beats.append(time.perf_counter())
    if not lines.empty():
        name, keywords = json.loads(lines.get())
        QTimer.singleShot(0, lambda: print(_call(name, keywords), file=answers, flush=True))


def _call(name, keywords):
    try:
        value = globals()[name](**keywords)
        assert not faults, "".join(faults)
        return json.dumps({"value": value})
    except Exception:
        faults.clear()
        return json.dumps({"traceback": traceback.format_exc()})


def _listen(lines):
    for line in os.fdopen(0):
        lines.put(line)
    os._exit(0)  # As in a crash: nothing is tidied up.


sys.excepthook = lambda *fault: faults.extend(traceback.format_exception(*fault))
_lines, _answers, _timer = queue.Queue(), os.fdopen(os.dup(1), "w"), QTimer()
os.dup2(2, 1)
threading.Thread(target=_listen, args=(_lines,), daemon=True).start()
_timer.timeout.connect(lambda: _answer(_lines, _answers))
_timer.start(10)
