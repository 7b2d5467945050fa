"""A Processing algorithm that runs one command."""

from __future__ import annotations

import json
import re
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core
from qgis.PyQt.QtGui import QIcon

from . import child
from .environment import find_command
from .fields import option_of
from .options import Call, Extra
from .outputs import write_page
from .setup_dialog import profile
from .wording import LABELS_VARIABLE, in_dialog_terms

SETTING = "GEOGENVAR_EXECUTABLE"
ICON = str(Path(__file__).with_name("icon.svg"))
_EXTRA = {
    "name": "EXTRA",
    "label": "Extra options",
    "flag": "",
    "hint": "Seldom needed. Options of the command line, as they are typed in a terminal.",
    "advanced": True,
}


def program() -> list[str]:
    """The command that starts geogenvar. Raises a `Failure` if it is yet to be installed."""
    return find_command(ProcessingConfig.getSetting(SETTING) or "", profile())


class Algorithm(core.QgsProcessingAlgorithm):
    """The algorithm of a described dialog. QGIS makes a new one for each run."""

    def __init__(self, dialog: dict[str, Any], labels: dict[str, str]) -> None:
        super().__init__()
        self._dialog, self._labels = dialog, labels
        self._options = [*map(option_of, dialog["fields"]), Extra(_EXTRA)]
        self._has_page = all(field["kind"] != "folder_output" for field in dialog["fields"])

    def createInstance(self) -> Algorithm:
        return Algorithm(self._dialog, self._labels)

    def name(self) -> str:
        return self._dialog["name"]

    def displayName(self) -> str:
        return self._dialog["title"]

    def group(self) -> str:
        return self._dialog["group"]

    def groupId(self) -> str:
        return re.sub("[^a-z]", "", self.group().lower())

    def icon(self) -> Any:
        return QIcon(ICON)

    def tags(self) -> list[str]:
        return ["genetics", "genotypes", "landscape", "spatial", self._dialog["command"]]

    def shortHelpString(self) -> str:
        page = (
            "The log and the Results Viewer say in words what was found.\n"
            if self._has_page
            else ""
        )
        return f"{self._dialog['help']}\n{page}Rest the pointer on a field to see what it means."

    def initAlgorithm(self, configuration: Any = None) -> None:
        for option in self._options:
            option.define(self)
        self.addOutput(core.QgsProcessingOutputString("SUMMARY", "Summary"))
        if self._has_page:
            self.addOutput(core.QgsProcessingOutputHtml("PAGE", "Summary page"))

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._call = Call(self, parameters, context)
        self._failure: child.Failure | None = None
        try:
            self._program = program()
            for option in self._options:
                option.prepare(self._call)
        except child.Failure as failure:
            self._failure = failure  # Raised from here, its words would not reach a script.
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        call, succeeded = self._call, False
        call.context, waiting = context, context.layersToLoadOnCompletion()
        try:
            with self._explained(), tempfile.TemporaryDirectory(prefix="geogenvar-") as scratch:
                call.scratch = Path(scratch)
                succeeded = self._run(call, feedback or core.QgsProcessingFeedback())
        finally:
            call.prepared.clear()
            if not succeeded:
                context.setLayersToLoadOnCompletion(waiting)
        return call.results if succeeded else {}

    def _run(self, call: Call, feedback: Any) -> bool:
        if self._failure is not None:
            raise self._failure
        for option in self._options:
            option.add_to(call)
        if self._dialog["overwrites"]:  # Processing replaces the files that it is told to write.
            call.arguments.append("--overwrite")
        command = [*self._program, self._dialog["command"], *call.arguments]
        feedback.pushCommandInfo(" ".join(map(shlex.quote, command)))
        said: list[str] = []

        def show(event: dict[str, Any]) -> None:
            kind, text = event["kind"], in_dialog_terms(event["text"], self._labels)
            if kind == "progress":
                if not event["done"]:
                    feedback.setProgressText(text)
                feedback.setProgress(100 * event["done"] / event["total"])
            elif kind == "warning":
                feedback.pushWarning(text)
                said.append(f"Warning: {text}")
            elif kind == "message":
                feedback.pushInfo(text)
                said.extend([] if text.startswith("Wrote ") else [text])
            else:
                feedback.pushConsoleInfo(event["text"])

        variables = {LABELS_VARIABLE: json.dumps(self._labels)}
        if not child.run(command, call.targets, show, feedback.isCanceled, variables):
            feedback.pushInfo("Cancelled. Nothing was written.")
            return False
        call.results["SUMMARY"] = "\n".join(said)
        for option in self._options:
            option.finish(call)
        if self._has_page:
            call.results["PAGE"] = write_page(call)
        return True

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (child.Failure, OSError) as error:
            raise core.QgsProcessingException(in_dialog_terms(str(error), self._labels)) from None
