"""Run one of the Processing algorithms in the background, with a progress bar and Cancel."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis import core
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import pyqtSignal

from .widgets import button, label, row


class _Feedback(core.QgsProcessingFeedback):
    """Called on the algorithm's thread."""

    step = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(False)
        self.faults: list[str] = []

    def setProgressText(self, text: str) -> None:
        self.step.emit(text)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.faults.append(error)


class Runner(QtWidgets.QWidget):
    """It is seen only while it runs."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.task: Any = None
        self.step, self.bar = label(), QtWidgets.QProgressBar()
        self.cancel_button = button("Cancel", self.cancel)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.step)
        layout.addWidget(row(self.bar, self.cancel_button))
        self.hide()

    def start(
        self, name: str, parameters: dict[str, Any], on_end: Callable[[dict[str, Any], str], None]
    ) -> None:
        """`on_end` gets the results, or else none and the reason."""
        algorithm = core.QgsApplication.processingRegistry().algorithmById(f"geogenvar:{name}")
        unknown = [key for key in parameters if algorithm.parameterDefinition(key) is None]
        if unknown:  # Processing would pass over them in silence.
            on_end({}, f"“{algorithm.displayName()}” does not take {', '.join(unknown)}.")
            return
        self._context, self._feedback = core.QgsProcessingContext(), _Feedback()
        self._context.setProject(core.QgsProject.instance())
        self._on_end = on_end
        self._feedback.step.connect(self._begin)
        self._feedback.progressChanged.connect(self._advance)
        self._begin("Starting")
        self.task = core.QgsProcessingAlgRunnerTask(
            algorithm, parameters, self._context, self._feedback
        )
        self.task.executed.connect(self._end)
        self.show()
        self.changed.emit()
        core.QgsApplication.taskManager().addTask(self.task)

    def cancel(self) -> None:
        if self.task is not None:
            self.step.setText("Stopping")
            self.task.cancel()

    def stop(self) -> None:
        """Cancel, and wait until the program has ended."""
        if self.task is not None:
            task, self.task = self.task, None
            task.executed.disconnect(self._end)
            task.cancel()
            task.waitForFinished()

    def _begin(self, step: str) -> None:
        self.step.setText(step)
        self.bar.setRange(0, 0)

    def _advance(self, percent: float) -> None:
        # Between the steps that can count their work, the bar only shows that work goes on.
        self.bar.setRange(0, 100 if 0 < percent < 100 else 0)
        self.bar.setValue(int(percent))

    def _end(self, succeeded: bool, results: dict[str, Any]) -> None:
        self.task = None
        self.hide()
        self.changed.emit()
        fault = "\n".join(self._feedback.faults).strip() or "Cancelled. Nothing was written."
        self._on_end(results, "" if results else fault)
