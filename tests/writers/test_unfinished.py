"""Files that a killed run left mixed are marked as such until they are repaired."""

import shutil
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing
from pathlib import Path

import pytest

import geogenvar as ggv
from geogenvar.base.errors import OutputError
from geogenvar.writers.atomic import all_or_nothing, staged_folder
from tests.support import DATA, ROOT
from tests.writers.support import other_program, state

_KILLED = """
import os, pathlib, shutil, sys
from geogenvar.writers.atomic import staged_folder
folder, source, fatal = sys.argv[1:]
replace = pathlib.Path.replace
pathlib.Path.replace = lambda a, b: os._exit(9) if b.name == fatal else replace(a, b)
with staged_folder(folder, True, seals=["report.html"]) as scratch:
    for name in ("a.csv", "b.csv", "report.html"):
        shutil.copy(source, scratch / name)
"""
NAMES, NEW = ("a.csv", "b.csv", "report.html"), (DATA / "plants.csv").read_bytes()


def cut_off(folder, fatal):
    """Write over three files in a process that dies just before it puts `fatal` in place."""
    folder.mkdir()
    for name in (*NAMES, "UNFINISHED.txt"):
        (folder / name).write_bytes(b"old")
    command = [sys.executable, "-c", _KILLED, folder, DATA / "plants.csv", fatal]
    assert subprocess.run(command, cwd=ROOT).returncode == 9


def test_a_note_lists_the_files_and_reading_one_warns(tmp_path):
    cut_off(tmp_path / "first", "b.csv")
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    (note,) = folder.glob("UNFINISHED-*.txt")
    assert tuple(note.read_text().splitlines()[-3:]) == NAMES
    assert not (folder / "report.html").exists()
    with pytest.warns(
        ggv.GeogenvarWarning, match=rf"a\.csv is from a run that has not.*{note.name}"
    ):
        ggv.read(folder / "a.csv")
    with warnings.catch_warnings(record=True, action="always") as issued:
        ggv.read(shutil.copy(folder / "a.csv", folder / "mine.csv"))
    assert not [warning for warning in issued if note.name in str(warning.message)]


@pytest.mark.parametrize(
    ("fatal", "content", "message"),
    [("b.csv", b"old", "were put back"), ("report.html", NEW, "now complete")],
    ids=["undone", "completed"],
)
def test_the_next_write_repairs_the_folder(tmp_path, fatal, content, message):
    cut_off(folder := tmp_path / "out", fatal)
    with pytest.warns(ggv.GeogenvarWarning, match=message), staged_folder(folder, True):
        pass
    assert state(folder) == dict.fromkeys(NAMES, content) | {"UNFINISHED.txt": b"old"}
    assert len(list(folder.iterdir())) == 4


def test_no_file_changes_while_we_wait_for_a_reader(plants, tmp_path, monkeypatch):
    monkeypatch.setattr("geogenvar.writers.database.LOCK_WAIT", 0.05)
    plants[:5].to_file(package := tmp_path / "a.gpkg")
    moved, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda a, b: moved.append(b) or replace(a, b))
    reader = other_program(package, "BEGIN; SELECT * FROM samples")
    with reader, pytest.raises(OutputError, match="using it"), all_or_nothing():
        plants[:9].to_file(tmp_path / "a.csv")
        plants[:9].to_file(package, overwrite=True)
    assert not moved
    with closing(sqlite3.connect(package, 0)) as after:
        assert after.execute("SELECT count(*) FROM samples").fetchone() == (5,)
