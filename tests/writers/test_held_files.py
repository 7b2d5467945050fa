"""A file that another program holds is waited for, and never costs the results."""

from pathlib import Path

import pytest

from geogenvar.base.errors import OutputError
from geogenvar.writers import held
from geogenvar.writers.atomic import staged_file, staged_folder
from tests.writers.support import state

NEW = {"a.txt": b"new a", "b.txt": b"new b", "c.txt": b"new c"}


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    monkeypatch.setattr(held.time, "sleep", (slept := []).append)
    return slept


def hold(monkeypatch, method, is_held, times=10**6):
    """Refuse to move some paths, as Windows does, each so many times."""
    original, refused = getattr(Path, method), []

    def move(source, target):
        if is_held(target) and refused.count(target) < times:
            refused.append(target)
            raise PermissionError(13, "Access is denied")
        return original(source, target)

    monkeypatch.setattr(Path, method, move)


def write(folder):
    with staged_folder(folder, overwrite=True) as scratch:
        for name, content in NEW.items():
            (scratch / name).write_bytes(content)


def test_every_rename_outlasts_a_scanner(tmp_path, monkeypatch, pauses):
    for method in ("replace", "rename"):
        hold(monkeypatch, method, lambda _: True, times=3)
    write(tmp_path / "out")
    assert state(tmp_path / "out") == NEW
    assert len(pauses) == 3 * 5  # The scratch folder, the journal and three files.


def test_a_scratch_folder_that_cannot_move_is_copied(tmp_path, monkeypatch):
    hold(monkeypatch, "rename", lambda _: True)
    write(tmp_path / "out")
    assert state(tmp_path / "out") == NEW
    assert not list(tmp_path.rglob(".geogenvar-*"))


@pytest.mark.parametrize("name", [*NEW, "journal.json"])
def test_results_are_kept_if_a_file_stays_held(tmp_path, monkeypatch, pauses, name):
    (tmp_path / "b.txt").write_bytes(b"old b")
    hold(monkeypatch, "replace", lambda target: target.name == name)
    with pytest.raises(OutputError, match="open in another program") as error:
        write(tmp_path)
    (kept,) = tmp_path.glob("geogenvar-results-*")
    assert str(error.value).endswith(f"are kept in {kept}.")
    assert state(tmp_path) == {"b.txt": b"old b"} | {f"{kept.name}/{k}": v for k, v in NEW.items()}
    assert 3 < sum(pauses) < 5


def test_a_single_result_is_kept_too(tmp_path, monkeypatch):
    hold(monkeypatch, "replace", lambda _: True)
    with pytest.raises(OutputError, match="kept in"), staged_file(tmp_path / "a", False) as file:
        file.write_bytes(b"new")
    assert [file.read_bytes() for file in tmp_path.glob("geogenvar-results-*/a")] == [b"new"]
