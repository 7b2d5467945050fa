"""Keep one geogenvar process alive, and ask it questions without waiting for the answers."""

from __future__ import annotations

import json
import queue
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from .. import child
from ..algorithm import program
from ..wording import LABELS_VARIABLE


class Reply(NamedTuple):
    """An answer, or the fault that prevented one."""

    value: Any
    fault: str
    warnings: list[str]


class _Question(NamedTuple):
    keywords: dict[str, Any]
    on_reply: Callable[[Reply], None]


class Worker(QObject):
    """It starts with the first question, and again after a crash. It ends when QGIS does."""

    changed = pyqtSignal()  # Whether it is busy.

    def __init__(self, labels: Mapping[str, str], parent: Any) -> None:
        super().__init__(parent)
        self.process: Any = None
        self._variables = {LABELS_VARIABLE: json.dumps(labels)}
        self._waiting: dict[str, _Question] = {}
        self._asked: _Question | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._listen)

    @property
    def busy(self) -> bool:
        return self._asked is not None

    def ask(self, name: str, on_reply: Callable[[Reply], None], **keywords: Any) -> None:
        """A question takes the place of an earlier one of its name, whose reply is dropped."""
        self.forget(name)
        self._waiting[name] = _Question({"ask": name, **keywords}, on_reply)
        self._next()

    def forget(self, name: str) -> None:
        """Drop the reply to any question of this name."""
        self._waiting.pop(name, None)
        if self._asked is not None and self._asked.keywords["ask"] == name:
            self._asked = self._asked._replace(on_reply=lambda reply: None)

    def cancel(self) -> None:
        """End the process, and every question."""
        questions = [*filter(None, [self._asked]), *self._waiting.values()]
        self.stop()
        for question in questions:
            question.on_reply(Reply(None, "Cancelled.", []))
        self.changed.emit()

    def stop(self) -> None:
        """End the process, without waiting for it."""
        self._timer.stop()
        self._asked, self._waiting = None, {}
        self._release()

    def _release(self) -> None:
        if self.process is not None:
            self._outbox.put("")
            threading.Thread(target=child.stop, args=(self.process,), daemon=True).start()
            self.process = None

    def _next(self) -> None:
        if self._asked is None and self._waiting:
            self._asked = self._waiting.pop(next(iter(self._waiting)))
            self._warnings: list[str] = []
            self._others: list[str] = []
            try:
                if self.process is None or self.process.poll() is not None:
                    self._start()
            except child.Failure as failure:
                return self._reply(None, str(failure))
            self._outbox.put(json.dumps(self._asked.keywords) + "\n")
            self._timer.start(15)
        elif self._asked is None:
            self._timer.stop()
        return self.changed.emit()

    def _start(self) -> None:
        self._release()
        self.process = child.start([*program(), "worker"], "worker", self._variables, listens=True)
        self._inbox: queue.Queue[str] = queue.Queue()
        self._outbox: queue.Queue[str] = queue.Queue()
        pipes = {child.read: (self.process.stdout, self._inbox)}
        pipes[_write] = (self.process.stdin, self._outbox)
        for target, arguments in pipes.items():
            threading.Thread(target=target, args=arguments, daemon=True).start()

    def _listen(self) -> None:
        while self._asked is not None and not self._inbox.empty():
            line = self._inbox.get()
            event = child.event_of(line)
            if not line:
                cause = child.unexplained(self.process.args, self.process.wait(), self._others)
                self._release()
                self._reply(None, f"{cause}\nIt starts again when you try again.")
            elif event["kind"] in ("answer", "error"):
                self._reply(event.get("value"), event["text"])
            elif event["kind"] in ("warning", "other"):
                said = self._warnings if event["kind"] == "warning" else self._others
                said.append(event["text"])

    def _reply(self, value: Any, fault: str) -> None:
        question, self._asked = self._asked, None
        if question is not None:
            question.on_reply(Reply(value, fault, self._warnings))
        self._next()


def _write(stream: Any, lines: queue.Queue[str]) -> None:
    """On a thread, since a full pipe waits for its reader."""
    with suppress(OSError), stream:
        for line in iter(lines.get, ""):
            stream.write(line)
            stream.flush()
