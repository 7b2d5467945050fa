"""The files of the QGIS plugin: its code, dialogs, metadata and manual, and geogenvar's own wheel.

All come from the running copy, so no checkout is needed, and none holds a path of this machine.
"""

import base64
import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from email.utils import getaddresses
from importlib import metadata
from pathlib import Path

import geogenvar
from geogenvar.base.errors import InputError
from geogenvar.base.version import __version__
from geogenvar.cli.app import COMMANDS
from geogenvar.cli.dialogs.describe import describe

# What the QGIS plugin repository requires, and only the project's owner can give.
ADDRESSES = ("email", "homepage", "repository", "tracker")
_URL_LABELS = {"source": "repository", "issues": "tracker"}
_PACKAGE = Path(geogenvar.__file__).parent
_WHEEL = "Wheel-Version: 1.0\nGenerator: geogenvar\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_METADATA = {
    "name": "geogenvar",
    "version": __version__,
    "description": "Landscape genetics: spatial genetic structure and maps of gene flow",
    "about": "A panel and Processing algorithms that go from a file of genotypes to findings and "
    "maps. They run in a program that comes with the plugin. On first use, and after asking, its "
    "libraries are downloaded from the Python Package Index into your profile, with a Python "
    "from conda-forge if QGIS's own does not suit.",
    "author": "The geogenvar developers",
    "qgisMinimumVersion": "3.22",
    "qgisMaximumVersion": "4.99",
    "hasProcessingProvider": "yes",
    "icon": "icon.svg",
    "tags": "genetics,landscape genetics,gene flow,variogram,autocorrelation",
}


def plugin_files() -> dict[str, bytes]:
    """The content of each file of the plugin's folder."""
    folder = _PACKAGE / "qgis_plugin"
    files = _contents(folder, folder) | _manual()
    lines = (f"{key}={value}\n" for key, value in (_METADATA | addresses()).items())
    return files | {
        "dialogs.json": json.dumps(describe(COMMANDS)).encode(),
        "metadata.txt": f"[general]\n{''.join(lines)}".encode(),
        "LICENSE": _installed("licenses/LICENSE"),
        f"geogenvar-{__version__}-py3-none-any.whl": _wheel(),
    }


def addresses() -> dict[str, str]:
    """The author and the addresses that pyproject.toml gave when this copy was installed."""
    about = _distribution().metadata
    people = about.get_all("Author-email") or about.get_all("Maintainer-email") or [""]
    author, email = getaddresses(people)[0] if any(people) else ("", "")
    found = {"author": author, "email": email}
    for entry in about.get_all("Project-URL") or ():
        label, _, url = (part.strip() for part in entry.partition(","))
        found[_URL_LABELS.get(label.lower(), label.lower())] = url
    return {key: found[key] for key in ("author", *ADDRESSES) if found.get(key)}


def zipped(files: Mapping[str, bytes]) -> bytes:
    """An archive that depends on nothing but its files."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _wheel() -> bytes:
    about = f"geogenvar-{__version__}.dist-info"
    files = _contents(_PACKAGE, _PACKAGE.parent)
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE"):
        files[f"{about}/{name}"] = _installed(name)
    files[f"{about}/WHEEL"] = _WHEEL.encode()
    record = ""
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        record += f"{name},sha256={digest},{len(content)}\n"
    return zipped(files | {f"{about}/RECORD": f"{record}{about}/RECORD,,\n".encode()})


def _manual() -> dict[str, bytes]:
    """An installed package holds the manual's pages, and a checkout has them beside it."""
    folder = _PACKAGE / "manual" if (_PACKAGE / "manual").is_dir() else _PACKAGE.parent / "docs"
    pages = _contents(folder, folder).items()
    return {f"manual/{name}": page for name, page in pages if name.endswith((".md", ".png"))}


def _contents(folder: Path, root: Path) -> dict[str, bytes]:
    """By their paths from `root`. Compiled files and Numba's caches hold paths of this machine."""
    return {
        file.relative_to(root).as_posix(): file.read_bytes()
        for file in sorted(folder.rglob("*"))
        if file.is_file()
        and not any(part.startswith((".", "__pycache__")) for part in file.relative_to(root).parts)
    }


def _distribution() -> metadata.Distribution:
    for found in metadata.distributions(name="geogenvar"):
        if found.version == __version__:
            return found
    raise InputError(
        f"The plugin is made from an installed geogenvar {__version__}, and none was found. Run "
        "`pip install .` in the folder of the source first."
    )


def _installed(name: str) -> bytes:
    text = _distribution().read_text(name)
    if text is None:
        raise InputError(f"This installation of geogenvar lacks its {name}. Install it again.")
    return text.encode()
