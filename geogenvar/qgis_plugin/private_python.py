"""Fetch a Python of our own from conda-forge, with micromamba. Nothing here needs QGIS."""

from __future__ import annotations

import hashlib
import io
import platform
import shutil
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from .child import Failure

CHANNEL = "https://conda.anaconda.org/conda-forge"
_ARCHIVE = "micromamba-2.5.0-1.tar.bz2"
# The SHA-256 of each, from `micromamba search -c conda-forge --platform NAME --json micromamba`.
CHECKSUMS = (
    "01a89be3d83786b1258ff388f70e641b036852f7cac0a0f6fd051889f21962ea win-64",
    "1fb6b0c237ac6fa07b3d33baa56c08f51316564cd5cfa536d5ff5ecf114efadb osx-arm64",
    "a3b4390290481d5ea22fe8014cb99c857117013beea05ad95fd9268239e04a26 osx-64",
    "4ae6e5cdff233616c94d4bb69cf77a572d67b0b227073de12c3aa0ff23795ded linux-64",
    "cbe498d65b4173d68875634985cad1b7f2561d4bee58126d084899d3ba3d9cd8 linux-aarch64",
)
_PLATFORMS = {
    ("win32", "amd64"): "win-64",
    ("win32", "arm64"): "win-64",  # Windows emulates it, as it does QGIS.
    ("darwin", "arm64"): "osx-arm64",
    ("darwin", "x86_64"): "osx-64",
    ("linux", "x86_64"): "linux-64",
    ("linux", "aarch64"): "linux-aarch64",
}


def fetch(folder: Path, download: Callable[[str], bytes], run: Callable[..., object]) -> str:
    """Put Python in `folder`, in place of whatever is there, and return its path."""
    name = _PLATFORMS.get((sys.platform, platform.machine().lower()))
    if name is None:
        raise Failure(
            f"There is no Python to download for {sys.platform} on {platform.machine()}. Install "
            "geogenvar yourself, and give its path in Settings > Options > Processing > Providers."
        )
    archive = download(f"{CHANNEL}/{name}/{_ARCHIVE}")
    if f"{hashlib.sha256(archive).hexdigest()} {name}" not in CHECKSUMS:
        raise Failure(
            f"The download of {_ARCHIVE} has the wrong checksum, so it was not used. A network "
            "that asks you to log in can cause this. Try again, or on another network."
        )
    shutil.rmtree(folder, ignore_errors=True)
    folder.parent.mkdir(parents=True, exist_ok=True)
    windows = name == "win-64"
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        member = "Library/bin/micromamba.exe" if windows else "bin/micromamba"
        program = Path(scratch) / Path(member).name
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            program.write_bytes(files.extractfile(member).read())  # type: ignore[union-attr]
        program.chmod(0o700)
        # Its caches and its list of environments go with the scratch folder.
        homes = ("HOME", "USERPROFILE", "XDG_CACHE_HOME", "CONDA_PKGS_DIRS")
        options = ["--yes", "--no-rc", "--override-channels", "--channel", CHANNEL]
        options += ["--always-copy", "--root-prefix", scratch, "--prefix", str(folder)]
        run(program, "create", *options, "python=3.12", **dict.fromkeys(homes, scratch))
    return str(folder / ("python.exe" if windows else "bin/python3"))
