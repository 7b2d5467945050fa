"""Build the private Python environment in which the plugin's own wheel runs.

Nothing here needs QGIS, and nothing outside the profile's folder `geogenvar` is changed.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import child, private_python
from .child import Failure

OLDEST_PYTHON = (3, 11)
# Where `geogenvar qgis-plugin` records the program that installed the plugin.
RECORD = "command.json"
_PLUGIN = Path(__file__).parent
_CHECK = "import geogenvar, sqlite3; geogenvar.analyze, geogenvar.read"
_CONNECTION = re.compile(
    "Retrying|ConnectionError|ProxyError|SSLError|timed out|SOCKS|Download err"
)
OFFLINE = (
    "The download failed. Check your connection, and your proxy in Settings > Options > Network: "
    "an HTTP proxy works, and a SOCKS proxy does not. Then try again."
)
_FULL = "The disk is full. geogenvar needs about 1 GB. Free some, and try again."


class Cancelled(Exception):
    """The user stopped the installation."""


class Environment:
    """The environment of a QGIS profile. It is not in the plugin's folder: upgrades erase that."""

    def __init__(self, profile: Path) -> None:
        self.folder = profile / "geogenvar" / "environment"
        self.python = self.folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        self._stamp = self.folder / "installed.json"  # Written last.

    def state(self) -> str:
        """One of "missing", "outdated" (it holds another plugin's wheel) and "ready"."""
        try:
            stamp = json.loads(self._stamp.read_text(encoding="utf-8"))
            # An upgrade of QGIS can remove the Python that the environment was made from.
            if not (self.python.is_file() and Path(stamp["python"]).is_file()):
                return "missing"
        except (OSError, ValueError, KeyError):
            return "missing"
        return "ready" if stamp.get("wheel") == _digest() else "outdated"

    def install(
        self,
        variables: Mapping[str, str],
        download: Callable[[str], bytes],
        on_step: Callable[[str, int], None],
        on_line: Callable[[str], None],
        cancelled: Callable[[], bool],
    ) -> None:
        """Install or upgrade. `variables` are for pip. `on_step` gets a text and a percentage."""
        variables = {**variables, "PIP_QUIET": "0"}  # Its lines are the progress and the diagnosis.

        def run(*command: Any, **more: str) -> None:
            _run([str(part) for part in command], {**variables, **more}, on_line, cancelled)

        upgrade, base = self.state() == "outdated", qgis_python()
        if upgrade:
            base = json.loads(self._stamp.read_text(encoding="utf-8"))["python"]
        with suppress(FileNotFoundError):
            self._stamp.unlink()
        if base is not None:
            try:
                return self._build(base, upgrade, run, on_step)
            except Failure as error:
                if str(error) in (OFFLINE, _FULL):  # Another Python would not help.
                    raise
                on_line(f"{base} does not suit: {error}")
        on_step("Downloading a Python for geogenvar alone", 0)
        base = private_python.fetch(self.folder.with_name("python"), download, run)
        return self._build(base, False, run, on_step)

    def _build(
        self, base: str, upgrade: bool, run: Callable[..., None], step: Callable[[str, int], None]
    ) -> None:
        step("Preparing a private Python environment", 5)
        if not upgrade:
            run(base, "-I", "-m", "venv", "--clear", "--without-pip", self.folder)
            self._find_base_libraries(Path(base).resolve())
            run(self.python, "-I", "-m", "ensurepip")
        pip = [self.python, "-I", "-m", "pip", "install", "--disable-pip-version-check"]
        pip += ["--no-input", "--no-user", "--progress-bar=off", "--only-binary=:all:"]
        step("Downloading and installing the libraries", 15)
        run(*pip, "--retries=2", wheel())
        step("Installing geogenvar", 85)
        # pip keeps a wheel of the same version number, even if its content differs.
        run(*pip, "--force-reinstall", "--no-deps", "--no-index", wheel())
        step("Checking that it starts", 90)
        run(self.python, "-I", "-c", _CHECK)
        self._stamp.write_text(json.dumps({"wheel": _digest(), "python": base}), encoding="utf-8")
        step("geogenvar is ready. Its button in the toolbar opens its panel.", 100)

    def _find_base_libraries(self, base: Path) -> None:
        """On Windows, QGIS and conda keep the DLLs of ssl and sqlite3 apart from their Python."""
        if os.name == "nt":
            root = Path(os.environ.get("OSGEO4W_ROOT") or base).resolve()
            folder = ascii(
                str(root / "bin" if root in base.parents else base.parent / "Library/bin")
            )
            line = f"import os; os.path.isdir({folder}) and os.add_dll_directory({folder})\n"
            (self.folder / "Lib/site-packages/base_libraries.pth").write_text(line)


def find_command(setting: str, profile: Path) -> list[str]:
    """The program in the setting, ours, the one that installed the plugin, or one on the PATH."""
    if setting:
        found = shutil.which(str(Path(setting).expanduser()))
        if found is None:
            raise Failure(f"The setting names {setting}, which is not a program. {child.ADVICE}")
        return [found]
    private = Environment(profile)
    state = private.state()
    if state == "ready":
        return [str(private.python), "-P", "-m", "geogenvar"]
    with suppress(OSError, ValueError):
        recorded = json.loads((_PLUGIN / RECORD).read_text(encoding="utf-8"))
        if Path(recorded[0]).is_file():
            return recorded
    if state == "outdated":
        raise Failure(f"The plugin was upgraded, and its program must be too. {child.ADVICE}")
    found = shutil.which("geogenvar") or shutil.which(str(Path.home() / ".local/bin/geogenvar"))
    if found is None:
        raise Failure(f"The geogenvar program was not found. {child.ADVICE}")
    return [found]


def wheel() -> Path:
    """The wheel that came with the plugin. geogenvar is never installed by its name."""
    for found in _PLUGIN.glob("geogenvar-*.whl"):
        return found
    raise Failure("The plugin has lost its copy of geogenvar. Install it again from its zip.")


def qgis_python() -> str | None:
    """QGIS's own Python, unless it is known not to suit. The user's others are never tried."""
    # On macOS it starts only through a wrapper, and loads no library that others have signed.
    if sys.platform == "darwin" or sys.version_info < OLDEST_PYTHON:
        return None
    # Inside QGIS, sys.executable may be QGIS itself.
    names = ("python.exe", f"bin/python{sys.version_info[0]}.{sys.version_info[1]}")
    found = (Path(sys.base_prefix) / name for name in names)
    return next((str(python) for python in found if python.is_file()), None)


def _digest() -> str:
    return hashlib.sha256(wheel().read_bytes()).hexdigest()


def _run(
    command: list[str],
    variables: Mapping[str, str],
    on_line: Callable[[str], None],
    cancelled: Callable[[], bool],
) -> None:
    lines: list[str] = []

    def keep(event: dict[str, Any]) -> None:
        lines.append(event["text"])
        on_line(event["text"])

    try:
        if not child.run(command, (), keep, cancelled, variables):
            raise Cancelled
    except Failure as error:
        raise Failure(_remedy("\n".join(lines)) or str(error)) from error


def _remedy(said: str) -> str:
    if "No space left" in said or "not enough space" in said:
        return _FULL
    if _CONNECTION.search(said):
        return OFFLINE
    missing = re.search(r"No matching distribution found for (\S+)", said)
    if missing:
        return (
            f"The package index gave no build of {missing[1]} for this Python. If your network "
            "filters downloads, check the proxy in Settings > Options > Network."
        )
    return ""
