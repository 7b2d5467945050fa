"""File names that reach GDAL unchanged.

pyogrio parses every path as a URL. It takes what precedes a "!" for an archive, and drops it, so
that study!new.gpkg becomes new.gpkg. It also cuts at ";". Such a file is opened under another name.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyogrio.util import vsi_path

from geogenvar.base.errors import GeogenvarError


@contextmanager
def readable_name(path: Path) -> Iterator[Path]:
    """Yield a path under which pyogrio reads this file, with those that belong beside it."""
    path = path.absolute()
    if _is_plain(path):
        yield path
        return
    with _plain_folder(path) as folder:
        for file in [path, *companions(path)]:
            alias = folder / f"data{file.name[len(path.stem) :]}"
            try:
                alias.symlink_to(file, file.is_dir())
            except OSError:  # Windows allows links to few users.
                (shutil.copytree if file.is_dir() else shutil.copyfile)(file, alias)
        yield folder / f"data{path.suffix}"


@contextmanager
def writable_name(scratch: Path) -> Iterator[Path]:
    """Yield a path under which pyogrio writes this scratch file."""
    scratch = scratch.absolute()
    if _is_plain(scratch):
        yield scratch
        return
    with _plain_folder(scratch) as folder:
        alias = folder / f"data{scratch.suffix}"
        if scratch.exists():
            shutil.copyfile(scratch, alias)
        yield alias
        shutil.copyfile(alias, scratch)


def companions(path: Path) -> list[Path]:
    """The other parts of a vector data set that is spread over several files."""
    parts = {
        ".shp": (".shx", ".dbf", ".prj", ".cpg"),
        ".dbf": (".shp", ".shx", ".prj", ".cpg"),
        ".tab": (".dat", ".map", ".id", ".ind"),
        ".mif": (".mid",),
        ".gml": (".xsd", ".gfs"),
        ".csv": (".csvt", ".prj"),
        ".gpkg": (".gpkg-wal", ".gpkg-shm"),
    }.get(path.suffix.lower(), ())
    cases = ((path.with_suffix(part), path.with_suffix(part.upper())) for part in parts)
    found = (next(filter(Path.is_file, files), None) for files in cases)
    return [file for file in found if file is not None]


def _is_plain(path: Path) -> bool:
    return vsi_path(str(path)) in (str(path), f"/vsizip/{path}")


@contextmanager
def _plain_folder(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="geogenvar-", ignore_cleanup_errors=True) as name:
        if not _is_plain(Path(name, f"data{path.suffix}")):
            raise GeogenvarError(f"GDAL cannot be given {path}. Remove '!' and ';' from the path.")
        yield Path(name)
