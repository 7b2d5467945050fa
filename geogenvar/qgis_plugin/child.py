"""Run a program apart from QGIS. Nothing here needs QGIS."""

from __future__ import annotations

import json
import os
import queue
import shutil
import signal
import subprocess  # nosec B404
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

ADVICE = (
    "Choose Plugins > geogenvar > Install the program, and press Install. If you have installed "
    "geogenvar yourself, give its path in Settings > Options > Processing > Providers > geogenvar."
)
# What QGIS sets for its own Python, GDAL, PROJ and Qt, and would break the child's.
_LEAKED = (
    *("PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "PYTHONSTARTUP", "__PYVENV_LAUNCHER__"),
    *("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "GEOTIFF_CSV", "QT_PLUGIN_PATH"),
    *("LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH"),
    *("DYLD_FRAMEWORK_PATH", "DYLD_INSERT_LIBRARIES"),
)
_SECONDS_TO_STOP = 2


class Failure(Exception):
    """Something that the user can mend, in words meant for them."""


def environment(program: str) -> dict[str, str]:
    """QGIS's environment, without what belongs to QGIS and with the program's own folders first."""
    kept = {name: value for name, value in os.environ.items() if name.upper() not in _LEAKED}
    home = Path(program).parent
    # On Windows, conda's libraries are found through the PATH.
    folders = [home, home / "Library/bin", home.parent / "Library/bin"]
    path = [*(str(folder) for folder in folders if folder.is_dir()), kept.get("PATH", os.defpath)]
    return {**kept, "PATH": os.pathsep.join(path), "PYTHONIOENCODING": "utf-8"}


def run(
    command: list[str],
    targets: Iterable[Path],
    on_event: Callable[[dict[str, Any]], None],
    cancelled: Callable[[], bool],
    variables: Mapping[str, str] | None = None,
) -> bool:
    """Run a command that writes `targets`, and pass on what it says. False means cancelled.

    An event has a `kind` and a `text`. Lines that geogenvar did not mean to say are of the kind
    "other". The command's own error is raised as a `Failure`.
    """
    name = uuid.uuid4().hex
    process = start(command, name, variables or {})
    lines: queue.Queue[str] = queue.Queue()
    threading.Thread(target=read, args=(process.stdout, lines), daemon=True).start()
    errors, others = [], []
    try:
        while not cancelled():
            try:
                line = lines.get(timeout=0.1)
            except queue.Empty:
                continue
            if not line:
                process.wait()
                break
            event = event_of(line)
            if event["kind"] == "error":
                errors.append(event["text"])
            elif event["text"]:
                others += [event["text"]] if event["kind"] == "other" else []
                on_event(event)
    finally:
        stop(process)
        sweep(targets, name)
    if process.returncode == 0 or cancelled():
        return process.returncode == 0
    raise Failure("\n".join(errors) or unexplained(command, process.returncode, others))


def unexplained(command: list[str], status: int, lines: list[str]) -> str:
    """What to say of a program that ended without an error of its own, after these lines."""
    if any("No module named geogenvar" in text for text in lines):
        return f"geogenvar is no longer installed for {command[0]}. {ADVICE}"
    return "\n".join([f"The program ended with status {status}.", *lines[-6:]])


def start(
    command: list[str], name: str, more: Mapping[str, str], listens: bool = False
) -> subprocess.Popen[str]:
    """Start a program, from a list of arguments that no shell sees."""
    # With this variable, geogenvar speaks JSON and puts the name in its scratch folders' names.
    variables = {**environment(command[0]), **more, "GEOGENVAR_RUN": name, "TYPER_USE_RICH": "0"}
    try:
        return subprocess.Popen(  # nosec B603
            command,
            env=variables,
            stdin=subprocess.PIPE if listens else subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise Failure(f"Cannot start {command[0]}: {error.strerror}. {ADVICE}") from error


def read(stream: Any, lines: queue.Queue[str]) -> None:
    """Put a stream's lines in a queue, and then an empty one."""
    with stream:
        for line in stream:
            lines.put(line)
    lines.put("")


def event_of(line: str) -> dict[str, Any]:
    """What a line of the program says."""
    with suppress(ValueError):
        event = json.loads(line)
        if isinstance(event, dict) and "kind" in event and "text" in event:
            return event
    return {"kind": "other", "text": line.rstrip()}


def stop(process: subprocess.Popen[str]) -> None:
    """End the process and whatever it started, by force if it does not end when asked."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        # An environment's python.exe only starts the real one, so the whole tree must go.
        taskkill = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "taskkill.exe")
        tree, hidden = [taskkill, "/F", "/T", "/PID", str(process.pid)], subprocess.CREATE_NO_WINDOW
        with suppress(OSError):
            subprocess.run(tree, capture_output=True, creationflags=hidden)  # nosec B603
        process.kill()
    else:
        with suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(_SECONDS_TO_STOP)
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def sweep(targets: Iterable[Path], name: str) -> None:
    """Remove the scratch folders that a killed run left, in or above its targets' folders."""
    for target in targets:
        home = next((folder for folder in [target, *target.parents] if folder.is_dir()), target)
        for scratch in home.glob(f".geogenvar-{name}*"):
            # With a journal, it holds the earlier files, which the next run puts back.
            if not (scratch / ".undo" / "journal.json").exists():
                shutil.rmtree(scratch, ignore_errors=True)
