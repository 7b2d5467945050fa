"""Find and start the desktop programs that tests need."""

import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import geogenvar
from geogenvar.cli import build, installer

QGIS_PYTHON = os.environ.get("GEOGENVAR_QGIS_PYTHON", "/usr/bin/python3")
PREFIX = Path(QGIS_PYTHON).parent.parent


def lacking(what):
    """Skip for want of a program, or fail where GEOGENVAR_REQUIRE_GUI promises that it is there."""
    stop = pytest.fail if os.environ.get("GEOGENVAR_REQUIRE_GUI") else pytest.skip
    stop(f"{what} is not installed")


def program(*names):
    """The path of the first of these programs that is installed."""
    return next(filter(None, map(shutil.which, names)), None) or lacking(names[0])


def environment_in(home):
    """An environment in which QGIS needs no screen and touches nothing of the user's."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PROJ_", "GDAL_"))}
    folders = ("HOME", "TMPDIR", "XDG_RUNTIME_DIR", "XDG_DATA_HOME", "XDG_CONFIG_HOME")
    ours = dict.fromkeys([*folders, "QGIS_CUSTOM_CONFIG_PATH"], str(home))
    if (PREFIX / "conda-meta").is_dir():  # What activating it would set.
        places = {"QGIS_PREFIX_PATH": "", "PYTHONPATH": "share/qgis/python"}
        places |= {"PROJ_DATA": "share/proj", "GDAL_DATA": "share/gdal"}
        ours |= {name: str(PREFIX / place) for name, place in places.items()}
    return kept | ours | {"QT_QPA_PLATFORM": "offscreen", "PATH": os.defpath, "LANG": "C.UTF-8"}


def executable_in(home):
    """A `geogenvar` command that runs the code under test, and leaves its process ID beside it."""
    import matplotlib

    path = home / "our prögram" / "geogenvar"
    path.parent.mkdir()
    root, fonts = Path(geogenvar.__file__).parent.parent, matplotlib.get_cachedir()
    command = ["env", f"PYTHONPATH={root}", f"MPLCONFIGDIR={fonts}", sys.executable, "-P", "-m"]
    path.write_text(f'#!/bin/sh\necho $$ > "$0.pid"\nexec {shlex.join(command)} geogenvar "$@"\n')
    path.chmod(0o755)
    return path


@contextmanager
def running_desktop(home):
    """Give a function that calls those of desktop.py, in QGIS's own window with the panel open."""
    build()
    installer.install(home / "profiles" / "default")
    script = home / "start.py"
    path = str(Path(__file__).with_name("desktop.py"))
    script.write_text(f"import runpy\n_kept = runpy.run_path({path!r})\n")
    command = [program(PREFIX / "bin/qgis.bin", PREFIX / "bin/qgis"), "--nologo", "--code", script]
    with socket.socket() as nowhere:  # QGIS asks for news when it starts. This proxy refuses.
        nowhere.bind(("127.0.0.1", 0))
        proxy = f"proxyHost=127.0.0.1\nproxyPort={nowhere.getsockname()[1]}\nproxyType=HttpProxy"
        with (home / "profiles/default/QGIS/QGIS3.ini").open("a") as settings:
            settings.write(f"[proxy]\nproxyEnabled=true\n{proxy}\n")
        with running_qgis(home, [*command, "--noversioncheck"]) as call:
            assert call("open_panel", executable=executable_in(home))
            yield call


@contextmanager
def running_qgis(home, command=None):
    """Give a function that calls those of inside.py, in a QGIS whose profiles are in `home`."""
    found = "import importlib.util as u; u.find_spec('qgis.core').name"
    python, environment = program(QGIS_PYTHON), environment_in(home)
    if subprocess.run([python, "-c", found], capture_output=True, env=environment).returncode:
        lacking(f"QGIS for {QGIS_PYTHON}")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    screen = subprocess.Popen(
        [program("Xvfb"), "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp"],
        **pipes,
    )
    display = {"DISPLAY": f":{screen.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
    log = home / "qgis.log"
    with screen, log.open("w") as errors:
        process = subprocess.Popen(
            command
            or [python, Path(__file__).with_name("inside.py"), home / "profiles" / "default"],
            env=environment | display,
            stderr=errors,
            cwd=home,
            **pipes,
        )

        def call(function, **keywords):
            print(json.dumps([function, keywords], default=str), file=process.stdin, flush=True)
            line = process.stdout.readline()
            assert line, f"QGIS ended:\n{log.read_text()}"
            answer = json.loads(line)
            assert "value" in answer, answer["traceback"]
            return answer["value"]

        try:
            with process:
                yield call
        finally:
            screen.terminate()
