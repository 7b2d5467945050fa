"""The process that answers the QGIS panel, and keeps its samples in memory between questions.

Each line of standard input is a JSON object: the name of a question under "ask", and its keywords.
The messages that follow are those of any command, and end in one of the kind "answer" or "error".
"""

import json
import os
import queue
import sys
import threading
from collections.abc import Iterable

import typer

from geogenvar.cli.terminal import INTERRUPTED, answer, running


def serve() -> None:
    """Answer questions in turn, until standard input is closed."""
    lines: queue.Queue[str] = queue.Queue()
    # On Windows, loading a DLL can wait for a thread that reads standard input. So a copy is read.
    questions = os.fdopen(os.dup(0), encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_listen, args=(questions, lines), daemon=True).start()
    from geogenvar.cli.worker import explore, preview

    asks = {"preview": preview.preview, "curves": explore.curves, "line": explore.line}
    while True:
        keywords = json.loads(lines.get())
        try:
            with running(threads=None, memory=None, scheduler=None, quiet=False):
                answer(asks[keywords.pop("ask")](**keywords))  # type: ignore[operator]
        except typer.Exit as end:
            if end.exit_code == INTERRUPTED:
                sys.exit(INTERRUPTED)


def _listen(questions: Iterable[str], lines: "queue.Queue[str]") -> None:
    for line in questions:
        lines.put(line)
    os._exit(0)  # QGIS has ended, perhaps by a crash. The worker writes no file, so none is lost.
