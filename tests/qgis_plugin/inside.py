"""A real QGIS that tests talk to. It runs under QGIS's Python, not ours.

Each line on standard input is a JSON list of a function's name and its keywords. The answer is a
line on standard output.
"""

import enum
import json
import os
import runpy
import sys
import threading
import time
import traceback
from functools import cache
from pathlib import Path
from unittest import mock

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeatureRequest,
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsNetworkAccessManager,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRenderContext,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.gui import QgsLayerTreeView, QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtCore import QEventLoop, QSize, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QLabel, QMainWindow, QPushButton

PLUGIN = "geogenvar_qgis"


def drop(path, into_project=False):
    """Describe each layer that QGIS offers when a file is dragged in.

    The plugin sees only those that go into the project.
    """
    if not into_project:
        return {layer.name(): describe(layer) for layer in _offered(path)}
    before = set(QgsProject.instance().mapLayers())
    QgsProject.instance().addMapLayers(list(_offered(path)))
    return _take_layers_since(before)


def _offered(path):
    for found in QgsProviderRegistry.instance().querySublayers(path):
        if found.providerKey() in ("ogr", "gdal"):
            yield found.toLayer(found.LayerOptions(QgsProject.instance().transformContext()))


def describe(layer):
    facts = {"valid": layer.isValid(), "source": layer.source(), "name": layer.name()}
    if not layer.isSpatial():
        return facts
    renderer = layer.renderer()
    facts.update(crs=layer.crs().isValid() and layer.crs().toWkt(), renderer=renderer.type())
    if isinstance(layer, QgsRasterLayer):
        if renderer.type() == "singlebandpseudocolor":
            items = renderer.shader().rasterShaderFunction().colorRampItemList()
            facts["legend"] = [[item.value, item.color.name()] for item in items]
        return facts
    context = QgsRenderContext()
    renderer.startRender(context, layer.fields())
    facts["colours"] = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbols = renderer.symbolsForFeature(feature, context)
        facts["colours"].append([symbol.color().name() for symbol in symbols])
    renderer.stopRender(context)
    facts["legend"] = [item.label() for item in renderer.legendSymbolItems()]
    return facts


def render(sources, picture):
    """Draw layers, the first on top, in the CRS and over the extent of the last."""
    layers = [QgsRasterLayer(s) if s.endswith(".tif") else QgsVectorLayer(s) for s in sources]
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setExtent(layers[-1].extent())
    settings.setOutputSize(QSize(800, 600))
    settings.setBackgroundColor(QColor("#ff00ff"))
    _draw(settings, picture)
    return settings.visibleExtent().toRectF().getCoords()


def _draw(settings, picture):
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)


@cache
def _desktop():
    """As much of QGIS's window as plugins and dialogs use."""
    window, canvas, bar = QMainWindow(), QgsMapCanvas(), QgsMessageBar()
    desktop = mock.Mock(activeLayer=lambda: None)
    desktop.configure_mock(mainWindow=lambda: window, mapCanvas=lambda: canvas)
    desktop.configure_mock(messageBar=lambda: bar, browserModel=lambda: None)
    tree = QgsLayerTreeView()
    tree.setModel(QgsLayerTreeModel(QgsProject.instance().layerTreeRoot(), tree))
    desktop.configure_mock(layerTreeView=lambda: tree)
    return desktop


def start_plugin(archive=None):
    """Load the plugin from the profile, as QGIS does, after unpacking any zip with QGIS's code."""
    import qgis.utils

    folders = [QgsApplication.pkgDataPath(), QgsApplication.qgisSettingsDirPath()]
    qgis.utils.plugin_paths = [f"{folder}/python/plugins" for folder in folders]
    if archive:
        unzip = runpy.run_path(f"{folders[0]}/python/pyplugin_installer/unzip.py")["unzip"]
        Path(qgis.utils.plugin_paths[1]).mkdir(parents=True, exist_ok=True)
        unzip(archive, qgis.utils.plugin_paths[1])
    sys.path += qgis.utils.plugin_paths
    from processing.core.Processing import Processing

    Processing.initialize()
    qgis.utils.iface = _desktop()
    qgis.utils.updateAvailablePlugins()
    return qgis.utils.loadPlugin(PLUGIN) and qgis.utils.startPlugin(PLUGIN)


def press_install(picture, cancel_at=None):
    """Open the setup window, from the message bar if it offers that, and press its button."""
    import qgis.utils

    plugin, offer = qgis.utils.plugins[PLUGIN], _desktop().messageBar().currentItem()
    offer.findChild(QPushButton).click() if offer else plugin.show_setup()
    dialog, shown = plugin.setup, set()
    dialog.install_button.click()
    while not dialog.install_button.isEnabled():
        QgsApplication.processEvents()
        shown.add(dialog.progress.value())
        if cancel_at and cancel_at in dialog.status.text():
            dialog.close_button.click()
        time.sleep(0.05)
    QgsApplication.processEvents()
    dialog.grab().save(picture)
    said = {"status": dialog.status.text(), "log": dialog.log.toPlainText()}
    return dict(said, offered=offer is not None, progress=sorted(shown))


def lose_python(folder, channel=None):
    """Leave the plugin no Python, of QGIS or on the PATH, which becomes this empty folder."""
    os.environ["PATH"] = folder
    sys.modules[f"{PLUGIN}.environment"].OLDEST_PYTHON = (99, 0)
    if channel:
        sys.modules[f"{PLUGIN}.private_python"].CHANNEL = channel


def set_proxy(**settings):
    for name, value in settings.items():
        QgsSettings().setValue(f"proxy/{name}", value)
    QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()


def algorithms():
    """The help of each algorithm, and each parameter's type, choices and text."""
    provider = QgsApplication.processingRegistry().providerById("geogenvar")
    return {
        algorithm.name(): {
            "help": algorithm.shortHelpString(),
            "parameters": {
                p.name(): [p.type(), getattr(p, "options", list)(), f"{p.description()} {p.help()}"]
                for p in algorithm.parameterDefinitions()
            },
        }
        for algorithm in provider.algorithms()
    }


def arguments(name, parameters, scratch):
    """What a dialog would give its command. Its outputs go to `scratch`."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"geogenvar:{name}")
    for output in algorithm.destinationParameterDefinitions():
        if output.createByDefault():
            file = f"{scratch}/{output.name()}.{output.defaultFileExtension()}"
            parameters.setdefault(output.name(), file)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    assert algorithm.checkParameterValues(parameters, context)[0]
    algorithm.prepareAlgorithm(parameters, context, None)
    algorithm._call.scratch = Path(scratch)
    for option in algorithm._options:
        option.add_to(algorithm._call)
    return algorithm._call.arguments


def open_project(path, picture):
    """Describe a project's layers from the top down, and draw it as it opens."""
    project, canvas, layers = QgsProject.instance(), QgsMapCanvas(), []
    canvas.setObjectName("theMapCanvas")
    canvas.resize(900, 700)
    assert project.read(path)
    for node in project.layerTreeRoot().findLayers():
        layer = node.layer()
        facts = dict(describe(layer), group=node.parent().name(), shown=node.isVisible())
        if layer.isSpatial():
            placed = QgsCoordinateTransform(layer.crs(), project.crs(), project)
            if "world_map" not in layer.source():
                facts["bounds"] = placed.transformBoundingBox(layer.extent()).toRectF().getCoords()
        layers.append(facts)
    settings = QgsMapSettings(canvas.mapSettings())
    settings.setOutputSize(QSize(900, 700))
    settings.setDestinationCrs(project.crs())
    settings.setTransformContext(project.transformContext())
    settings.setLayers(project.layerTreeRoot().checkedLayers())
    _draw(settings, picture)
    answer = {"title": project.title(), "crs": project.crs().toWkt(), "layers": layers}
    answer["view"] = settings.visibleExtent().toRectF().getCoords()
    project.clear()
    return answer


def unscoped(names):
    """Those of these dotted names that are enum members without their enum, which Qt 6 refuses."""
    from qgis import core, gui
    from qgis.PyQt import QtCore, QtGui, QtNetwork, QtWidgets

    known = {"core": core, "gui": gui, "QtWidgets": QtWidgets}
    known.update({**vars(QtCore), **vars(QtGui), **vars(QtNetwork)})
    found = []
    for name in names:
        first, *rest = name.split(".")
        parent, value = None, known.get(first)
        for part in rest if value else ():
            parent, value = value, getattr(value, part)
        is_member = isinstance(value, (int, enum.Enum)) and type(value) is not int
        found += [name] * (is_member and type(value) is not parent)
    return found


def imported():
    return sorted(sys.modules)


def set_executable(path):
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.setSettingValue("GEOGENVAR_EXECUTABLE", path)


def set_environment(**values):
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def add_layer(source, provider="ogr", memory=False, select=None, where=None, crs=None, edit=False):
    """Put a layer in the project, and return its ID."""
    layer = QgsVectorLayer(source, "layer", provider)
    if memory:
        layer = layer.materialize(QgsFeatureRequest())
    if where:
        layer.setSubsetString(where)
    if crs is not None:
        layer.setCrs(QgsCoordinateReferenceSystem(crs))
    if select:
        layer.selectByExpression(select)
    if edit:
        layer.startEditing()
        layer.deleteFeature(next(layer.getFeatures()).id())
    QgsProject.instance().addMapLayer(layer)
    return layer.id()


def add_raster(source, no_data=None, crs=None):
    layer = QgsRasterLayer(source, "raster")
    if no_data is not None:
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(no_data, no_data)])
    if crs is not None:
        layer.setCrs(QgsCoordinateReferenceSystem(crs))
    return QgsProject.instance().addMapLayer(layer).id()


def keep_only(keys):
    """Leave only these layers in the project, from the top down."""
    project = QgsProject.instance()
    project.removeMapLayers([key for key in project.mapLayers() if key not in keys])
    root = project.layerTreeRoot()
    for key in keys:
        earlier = root.findLayer(key)
        root.addLayer(project.mapLayer(key))
        earlier.parent().removeChildNode(earlier)


def shown(key):
    """The values that a layer of the project has now."""
    layer = QgsProject.instance().mapLayer(key)
    if isinstance(layer, QgsVectorLayer):
        return [feature["value"] for feature in layer.getFeatures()]
    block = layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height())
    return [block.value(cell) for cell in range(layer.width() * layer.height())]


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.log, self.steps = [], []

    def pushInfo(self, text):
        self.log.append(text)

    def pushWarning(self, text):
        self.log.append(f"warning: {text}")

    def reportError(self, text, fatalError=False):
        self.log.append(f"error: {text}")

    pushCommandInfo = pushConsoleInfo = pushInfo

    def setProgressText(self, text):
        self.steps.append(text)


def run(name, parameters, selected=(), cancel_at=None):
    """Run an algorithm as its dialog does, and describe the layers that it loads.

    `selected` are the parameters that take selected features only. `cancel_at` is a file on whose
    appearance Cancel is pressed.
    """
    import processing
    from processing.gui.Postprocessing import handleAlgorithmResults

    project, context, feedback = QgsProject.instance(), QgsProcessingContext(), Feedback()
    context.setProject(project)
    for key in selected:
        parameters[key] = QgsProcessingFeatureSourceDefinition(parameters[key], True)
    if cancel_at:
        threading.Thread(target=_cancel, args=(feedback, cancel_at), daemon=True).start()
    before, answer = set(project.mapLayers()), {"log": feedback.log, "steps": feedback.steps}
    try:
        algorithm = f"geogenvar:{name}" if isinstance(name, str) else name
        answer["results"] = processing.runAndLoadResults(algorithm, parameters, feedback, context)
    except QgsProcessingException as error:
        answer["error"] = str(error)
        handleAlgorithmResults(None, context)
    return dict(answer, loaded=_take_layers_since(before))


def _take_layers_since(before):
    project = QgsProject.instance()
    new = [layer for key, layer in project.mapLayers().items() if key not in before]
    described = {layer.name(): describe(layer) for layer in new}
    nodes = project.layerTreeRoot().findLayers()
    for place, node in enumerate(nodes):
        if node.layer() in new:
            above = [it.layerId() for it in nodes[:place]]
            described[node.layer().name()].update(shown=node.isVisible(), above=above)
    project.removeMapLayers([layer.id() for layer in new])
    return described


def _cancel(feedback, pattern):
    from glob import glob

    while not glob(pattern):  # noqa: PTH207
        time.sleep(0.02)
    feedback.cancel()


def run_model(steps):
    """Run a model in which each step reads the OUTPUT of the one before, and the last is loaded."""
    model, source = QgsProcessingModelAlgorithm("model"), QgsProcessingModelChildParameterSource
    for number, (name, parameters) in enumerate(steps):
        child = QgsProcessingModelChildAlgorithm(f"geogenvar:{name}")
        child.setChildId(f"step{number}")
        for key, value in parameters.items():
            child.addParameterSources(key, [source.fromStaticValue(value)])
        if number:
            earlier = source.fromChildOutput(f"step{number - 1}", "OUTPUT")
            child.addParameterSources("INPUT", [earlier])
        if number == len(steps) - 1:
            output = QgsProcessingModelOutput("result", "Result")
            output.setChildId(child.childId())
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"result": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    (destination,) = model.destinationParameterDefinitions()
    answer = run(model, {destination.name(): "TEMPORARY_OUTPUT"})
    return dict(answer, results={"OUTPUT": answer["results"][destination.name()]})


def use_dialog(name, parameters, picture):
    """Fill in an algorithm's dialog, photograph it, and press Run, which starts a thread."""
    from processing.gui import AlgorithmDialog

    desktop = _desktop()
    window = desktop.mainWindow()
    for key, module in list(sys.modules.items()):
        if key.startswith("processing.") and hasattr(module, "iface"):
            module.iface = desktop
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"geogenvar:{name}")
    dialog = AlgorithmDialog.AlgorithmDialog(algorithm, parent=window)
    dialog.setParameters(parameters)
    dialog.resize(1000, 760)
    dialog.show()
    QgsApplication.processEvents()
    dialog.grab().save(picture)
    answer = {"labels": [label.text() for label in dialog.findChildren(QLabel)]}
    before, loop = set(QgsProject.instance().mapLayers()), QEventLoop()
    dialog.algorithmFinished.connect(loop.quit)
    QTimer.singleShot(900_000, loop.quit)
    dialog.runButton().click()
    loop.exec()
    answer.update(results=dialog.results(), loaded=_take_layers_since(before))
    dialog.close()
    return answer


def main():
    answers, sys.stdout = sys.stdout, sys.stderr
    application = QgsApplication([], True, sys.argv[1])
    application.initQgis()
    for line in sys.stdin:
        name, keywords = json.loads(line)
        try:
            answer = json.dumps({"value": globals()[name](**keywords)})
        except Exception:
            answer = json.dumps({"traceback": traceback.format_exc()})
        print(answer, file=answers, flush=True)
    os._exit(0)  # QGIS's own shutdown crashes at times, and everything it wrote is thrown away.


if __name__ == "__main__":
    main()
