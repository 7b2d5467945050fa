"""What a folder holds, in a form that can be compared, and other programs at work in it."""

import re
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import rasterio


def content(file):
    """A file's bytes, all that GDAL reads in a GeoTIFF, or a GeoPackage's tables without dates."""
    if file.suffix == ".tif":
        with rasterio.open(file) as raster:
            about = raster.profile, raster.tags(), raster.descriptions
            return repr(about), raster.read().tobytes()
    if file.suffix != ".gpkg":
        return file.read_bytes()
    with closing(sqlite3.connect(file)) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        query = "SELECT type, name, sql FROM sqlite_master WHERE name NOT LIKE '%geogenvar_commits'"
        schema = sorted(database.execute(query), key=str)
        rows = [
            database.execute(f'SELECT * FROM "{name}"').fetchall()
            for kind, name, _ in schema
            if kind == "table"
        ]
    # A study lists the digests of its files, and libtiff may lay out the same content in two ways.
    return re.sub(r"\d{4}-\d\d-\d\dT[\d:.]+Z|'[0-9a-f]{64}'", "", repr([schema, rows]))


def state(folder):
    """The content of each file, apart from scratch folders and SQLite's journals."""
    files = [
        file
        for file in folder.rglob("*")
        if ".geogenvar-" not in str(file) and not file.name.endswith(("-journal", "-wal", "-shm"))
    ]
    return {file.relative_to(folder).as_posix(): content(file) for file in files if file.is_file()}


def edit(path, script):
    """Run SQL on a file."""
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@contextmanager
def other_program(path, script):
    """Another process, which runs SQL on a file and keeps it open until it is killed."""
    code = (
        "import sqlite3, sys; c = sqlite3.connect(sys.argv[1], isolation_level=None)\n"
        "for sql in sys.argv[2].split(';'): c.execute(sql).fetchall()\n"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-S", "-c", code, path, script], **pipes) as process:
        assert process.stdout.readline()
        yield
        process.kill()
