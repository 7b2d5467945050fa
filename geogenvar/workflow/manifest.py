"""Tell the files and layers that a run of `analyze` wrote from those that the user added.

A run lists whatever it wrote in a hidden table of its GeoPackage. Without that table, as in the
folders of version 0.1, the links in the report say what was written.
"""

import base64
import hashlib
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from geogenvar.base.errors import OutputError, format_names, warn
from geogenvar.writers.atomic import destination, retire
from geogenvar.writers.database import editing, has_table, read_only, table_names
from geogenvar.writers.layers import forget, layers_of_ours
from geogenvar.writers.raster import is_our_style

# A row names a file or a layer. Replacing a layer removes its row, since it is then the user's.
_TABLE = "gpkgext_geogenvar_study"


class _Manifest(NamedTuple):
    files: dict[str, str | None]  # With the digest of each, where that is known.
    layers: set[str]


@contextmanager
def replacing_earlier_run(package: Path, report: str, layers: Collection[str]) -> Iterator[None]:
    """Around the writing of a run, remove what the last one wrote, and list what this one writes.

    `package` is the scratch copy of the GeoPackage, and `layers` are those that may replace a layer
    which geogenvar wrote for the user.
    """
    scratch, folder = package.parent, destination(package.parent)
    earlier = _stored(package) or _from_report(folder / report, package.name)
    others, foreign = set(), set()
    if package.exists():
        with editing(package) as database:
            ours = layers_of_ours(database)
            for layer in ours & earlier.layers:
                forget(database, layer)
            others = ours - earlier.layers - set(layers)
            foreign = {name.lower() for name in table_names(database) - ours - earlier.layers}
    yield
    with editing(package) as database:
        written = layers_of_ours(database) - others
        if taken := sorted(name for name in written if name.lower() in foreign):
            raise OutputError(
                f"{destination(package)} has the layer {format_names(taken)}, which geogenvar did "
                "not write and would have to replace. Rename the layer, or name another folder."
            )
        files = {
            file.relative_to(scratch).as_posix(): _digest(file)
            for file in sorted(scratch.rglob("*"))
            if file.is_file() and not file.name.startswith(package.name)
        }
        database.execute(f"DROP TABLE IF EXISTS {_TABLE}")
        database.execute(f"CREATE TABLE {_TABLE} (file TEXT, sha256 TEXT, table_name TEXT)")
        rows = [(*file, None) for file in files.items()] + [
            (None, None, k) for k in sorted(written)
        ]
        database.executemany(f"INSERT INTO {_TABLE} VALUES (?, ?, ?)", rows)
    stale = [name for name in earlier.files if name not in files and _is_in(folder, name)]
    edited = [name for name in stale if earlier.files[name] not in (None, _digest(folder / name))]
    for name in set(stale) - set(edited):
        retire(scratch / name)
    if edited:
        warn(f"Kept {format_names(edited)} from an earlier run, as they were changed since.")


def _stored(package: Path) -> _Manifest | None:
    if not package.exists():
        return None
    with read_only(package) as database:
        if not has_table(database, _TABLE):
            return None
        rows = database.execute(f"SELECT file, sha256, table_name FROM {_TABLE}").fetchall()
    files = {file: digest for file, digest, _ in rows if file}
    return _Manifest(files, {layer for _, _, layer in rows if layer})


def _from_report(report: Path, package: str) -> _Manifest:
    page = report.read_text(encoding="utf-8", errors="replace") if report.is_file() else ""
    lists = re.findall(r'<p class="note">Files: (.*?)</p>', page) if "geogenvar" in page else []
    names = [unquote(link) for link in re.findall(r'href="([^"]+)"', "".join(lists))]
    files: dict[str, str | None] = {name: None for name in names if name != package}
    for caption, data in re.findall(r'alt="Figure: (.*?)" src="data:image/png;base64,(.*?)"', page):
        if (name := f"{caption.replace(' ', '_')}.png") in files:
            files[name] = hashlib.sha256(base64.b64decode(data)).hexdigest()
    for name in names:
        style = f"{name.removesuffix('.tif')}.qml"
        if _is_in(report.parent, style) and is_our_style(report.parent / style):
            files[style] = None
    tables = [name.removesuffix(".csv") for name in names if name.endswith(".csv")]
    return _Manifest(files, {"samples", *tables, *(f"{table}_zones" for table in tables)})


def _is_in(folder: Path, name: str) -> bool:
    """Whether a listed name is that of a file, and leads nowhere outside the folder."""
    return not Path(name).anchor and ".." not in Path(name).parts and (folder / name).is_file()


def _digest(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
