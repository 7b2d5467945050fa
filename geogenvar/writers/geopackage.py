"""Add layers to a GeoPackage, which keeps whatever else it holds.

The work is done on a scratch copy while the file is locked. The copy is checked, and then goes
back in one transaction of SQLite's, so that a program which has the file open stays with it.
"""

import sqlite3
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from shutil import copyfile

import pandas as pd

from geogenvar.base.errors import OutputError, format_names
from geogenvar.writers import atomic, database
from geogenvar.writers.atomic import PathLike, staged_file
from geogenvar.writers.database import editing, has_table, read_only
from geogenvar.writers.figures import ColourScale
from geogenvar.writers.layers import forget, put_layer
from geogenvar.writers.raster_crs import keep_raster_crs

_open: ContextVar[tuple[Path, ...]] = ContextVar("geogenvar_packages", default=())


def write_layer(
    path: PathLike,
    layer: str,
    table: pd.DataFrame,
    *,
    metadata: Mapping[str, str],
    overwrite: bool = False,
    inputs: Collection[Path] = (),
    shown: str = "",
    scale: ColourScale | None = None,
) -> None:
    """Add a table to a GeoPackage, creating the file if need be."""
    with staged_package(path, [layer], overwrite, inputs) as scratch:
        put_layer(scratch, layer, table, metadata, shown, scale)


@contextmanager
def staged_package(
    path: PathLike, layers: Sequence[str], overwrite: bool, inputs: Collection[Path] = ()
) -> Iterator[Path]:
    """Yield a scratch copy of a GeoPackage in which to write `layers`.

    Replacing a layer needs `overwrite`, and adding one does not.
    """
    for layer in layers:
        if layer.lower() == "layer_styles":
            raise OutputError("QGIS keeps its styles under 'layer_styles'. Name another `layer=`.")
        if layer.lower().startswith(("gpkg", "sqlite_", "rtree_")):
            raise OutputError(f"A GeoPackage reserves the name {layer!r}. Name another `layer=`.")
    with staged_file(path, True, inputs) as scratch, working_copy(scratch, overwrite):
        if scratch.exists():
            with editing(scratch) as package:
                taken = [layer for layer in layers if has_table(package, layer)]
                if taken and not overwrite:
                    raise OutputError(
                        f"{path} already has the layer {format_names(taken)}. Name another "
                        "file or `layer=`, or use `overwrite=True`."
                    )
                for layer in taken:
                    forget(package, layer)
        yield scratch


@contextmanager
def working_copy(scratch: Path, overwrite: bool) -> Iterator[None]:
    """Fill a scratch path with the GeoPackage that it stands for, and check it after the block."""
    if scratch in _open.get():
        yield
        return
    target, token = atomic.destination(scratch), _open.set((*_open.get(), scratch))
    try:
        with database.explained(target):
            if (held := atomic.latest(target)) != target:
                copyfile(held, scratch)
            elif (lock := lock_package(target, overwrite)) is not None:
                lock.copy_to(scratch)
            elif not target.exists():
                atomic.expect_new(scratch)
            yield
            keep_raster_crs(scratch)
            _check(scratch)
    finally:
        _open.reset(token)


def lock_package(target: Path, overwrite: bool) -> database.LockedDatabase | None:
    """Lock the GeoPackage at `target`. None if there is no file, or one that may be replaced."""
    if not target.exists():
        return None
    with database.explained(target):
        try:
            with read_only(target) as package:
                tables = database.table_names(package)
        except sqlite3.DatabaseError as error:
            if database.error_code(error) != sqlite3.SQLITE_NOTADB:
                raise
            tables = set()
        if not tables:
            atomic.check_target(target, overwrite)
            return None
        if "gpkg_contents" not in tables:
            raise OutputError(f"{target} is a database but no GeoPackage. Name another file.")
        return atomic.lock_database(target)


def _check(scratch: Path) -> None:
    with read_only(scratch) as package:
        package.execute("PRAGMA ignore_check_constraints = ON")  # Those are the user's affair.
        (verdict,) = package.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise OutputError(
            f"Cannot write {atomic.destination(scratch)}: it would be damaged "
            f"({verdict.splitlines()[-1]}). Check the file and the disk, or name another."
        )
