"""`geogenvar qgis-plugin`, and what the plugin may hold. Nothing here needs QGIS."""

import ast
import configparser
import hashlib
import io
import json
import os
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

import geogenvar as ggv
from geogenvar import qgis_plugin
from geogenvar.cli import installer
from geogenvar.qgis_plugin import child, environment, private_python
from tests.support import ROOT

PLUGIN = "python/plugins/geogenvar_qgis"


@pytest.fixture
def profiles(tmp_path, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    return tmp_path / "profiles"


def installed(folder, monkeypatch):
    """The module `environment` of a plugin, as it is loaded from that folder."""
    monkeypatch.setattr(environment, "_PLUGIN", folder)
    return environment


@pytest.mark.parametrize(
    ("listing", "expected"),
    [
        ("defaultProfile=field work", "field work"),
        ("defaultProfile=default\nlastProfile=field work", "field work"),
        ("defaultProfile=default\nlastProfile=field work\nselectionPolicy=1", "default"),
        ("lastProfile=removed\nselectionPolicy=0", "default"),
        ("lastProfile=for\\xeat", "forêt"),
    ],
)
def test_it_goes_into_the_profile_that_qgis_starts_in(profiles, listing, expected):
    for name in ("default", "field work", "forêt"):
        (profiles / name).mkdir(parents=True)
    (profiles / "profiles.ini").write_text(f"[core]\n{listing}\n")
    assert installer.find_profiles(None) == [profiles / expected]


def test_it_points_at_this_geogenvar(cli, tmp_path, monkeypatch):
    assert cli("qgis-plugin", "--profile", tmp_path).exit_code == 0
    command = installed(tmp_path / PLUGIN, monkeypatch).find_command("", tmp_path)
    assert command[0] == sys.executable
    said = subprocess.check_output([*command, "--version"], env=child.environment(command[0]))
    assert said.split() == [b"geogenvar", ggv.__version__.encode()]


def test_a_plugin_whose_program_has_gone_gives_advice(tmp_path, monkeypatch):
    (tmp_path / "command.json").write_text(json.dumps([str(tmp_path / "gone")]))
    for name in ("PATH", "HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    with pytest.raises(child.Failure, match=r"not found.*press Install"):
        installed(tmp_path, monkeypatch).find_command("", tmp_path)


def test_a_ready_environment_wins_over_a_stale_record(tmp_path, monkeypatch):
    (tmp_path / "command.json").write_text(json.dumps([sys.executable, "stale"]))
    private = installed(tmp_path, monkeypatch).Environment(tmp_path)
    assert environment.find_command("", tmp_path)[1] == "stale"
    monkeypatch.setattr(environment.Environment, "state", lambda self: "ready")
    assert environment.find_command("", tmp_path)[0] == str(private.python)


@pytest.mark.skipif(sys.platform != "linux", reason="Flatpak is for Linux")
def test_the_profile_of_a_flatpak_is_found(cli, tmp_path, monkeypatch):
    for name in ("QGIS_CUSTOM_CONFIG_PATH", "XDG_DATA_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    profile = tmp_path / ".var/app/org.qgis.qgis/data/QGIS/QGIS3/profiles/default"
    profile.mkdir(parents=True)
    assert "offer to install its own" in cli("qgis-plugin").stderr
    assert (profile / PLUGIN / "metadata.txt").is_file()
    assert not (profile / PLUGIN / "command.json").exists()


class Simulated:
    """An installation on another system, in which downloads and programs are only recorded."""

    def __init__(self, folder, monkeypatch, system, machine, name, member):
        buffer, entry = io.BytesIO(), tarfile.TarInfo(member)
        with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
            archive.addfile(entry, io.BytesIO())
        self.archive, self.addresses, self.commands, self.faults = buffer.getvalue(), [], [], {}
        (folder / "geogenvar-0-py3-none-any.whl").touch()
        self.private = installed(folder, monkeypatch).Environment(folder)
        checksum = f"{hashlib.sha256(self.archive).hexdigest()} {name}"
        monkeypatch.setattr(private_python, "CHECKSUMS", [checksum])
        monkeypatch.setattr(private_python.platform, "machine", lambda: machine)
        monkeypatch.setattr(child, "run", self.run)
        monkeypatch.setattr(sys, "platform", system)

    def run(self, command, targets, on_event, cancelled, variables):
        self.commands.append(command)
        self.private.folder.mkdir(parents=True, exist_ok=True)
        assert variables["https_proxy"] == "the proxy"
        for word in set(self.faults) & set(command):
            on_event({"text": self.faults.pop(word)})
            raise child.Failure("It failed.")
        return True

    def install(self):
        def download(address):
            self.addresses.append(address)
            return self.archive

        self.private.install({"https_proxy": "the proxy"}, download, print, print, bool)
        return [command[0] for command in self.commands if "venv" in command]


@pytest.mark.parametrize(("machine", "name"), [("arm64", "osx-arm64"), ("x86_64", "osx-64")])
def test_macos_never_uses_the_python_of_qgis(tmp_path, monkeypatch, machine, name):
    mac = Simulated(tmp_path, monkeypatch, "darwin", machine, name, "bin/micromamba")
    assert mac.install() == [str(tmp_path / "geogenvar/python/bin/python3")]
    assert [address.split("/")[-2] for address in mac.addresses] == [name]


@pytest.fixture
def windows(tmp_path, monkeypatch):
    monkeypatch.setattr(environment, "qgis_python", lambda: "of QGIS")
    exe = "Library/bin/micromamba.exe"
    return Simulated(tmp_path, monkeypatch, "win32", "AMD64", "win-64", exe)


def test_a_python_that_suits_spares_the_download(windows):
    assert windows.install() == ["of QGIS"] and not windows.addresses


@pytest.mark.parametrize("step", ["ensurepip", "--retries=2", "-c"])
def test_a_python_that_fails_at_any_step_is_replaced(windows, tmp_path, step):
    windows.faults[step] = "DLL load failed"
    assert windows.install() == ["of QGIS", str(tmp_path / "geogenvar/python/python.exe")]


def test_no_python_is_fetched_for_want_of_a_connection(windows):
    windows.faults["--retries=2"] = "ProxyError"
    with pytest.raises(child.Failure, match="Check your connection"):
        windows.install()
    assert not windows.addresses


def test_a_download_with_the_wrong_checksum_is_never_run(tmp_path, monkeypatch):
    mac = Simulated(tmp_path, monkeypatch, "darwin", "arm64", "osx-arm64", "bin/micromamba")
    mac.archive += b"\0"
    with pytest.raises(child.Failure, match="wrong checksum"):
        mac.install()
    assert not mac.commands and mac.private.state() == "missing"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"[UI]\na=\xe9\n", b"[UI]\na=\xe9\n\n[PythonPlugins]\ngeogenvar_qgis=true\n"),
        (
            b"[PythonPlugins]\r\nb=true\r\ngeogenvar_qgis=false\r\n[Z]\r\ngeogenvar_qgis=1\r\n",
            b"[PythonPlugins]\r\ngeogenvar_qgis=true\r\nb=true\r\n[Z]\r\ngeogenvar_qgis=1\r\n",
        ),
    ],
)
def test_it_is_switched_on_and_other_settings_stay(cli, profiles, before, after):
    settings = profiles / "mine" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_bytes(before)
    for _ in range(2):
        assert cli("qgis-plugin", "--profile", "mine").exit_code == 0
        assert settings.read_bytes() == after


def test_a_profile_that_does_not_exist_is_not_made(cli, profiles):
    assert "Start QGIS once" in cli("qgis-plugin").stderr
    (profiles / "default").mkdir(parents=True)
    refused = cli("qgis-plugin", "--profile", "other")
    assert refused.exit_code == 1 and "'default'" in refused.stderr
    assert list(profiles.rglob("*")) == [profiles / "default"]


def unpacked(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_the_zip_is_whole_and_holds_no_path_of_this_machine(cli, tmp_path):
    path = tmp_path / "plugin.zip"
    assert cli("qgis-plugin", "--zip", path).exit_code == 0
    assert "exists" in cli("qgis-plugin", "--zip", path).stderr
    files, metadata = unpacked(path.read_bytes()), configparser.ConfigParser()
    assert {Path(name).parts[0] for name in files} == {"geogenvar_qgis"}
    metadata.read_string(files["geogenvar_qgis/metadata.txt"].decode())
    for name in (metadata["general"]["icon"], "README.md", "LICENSE", "manual/guides/report.md"):
        assert files[f"geogenvar_qgis/{name}"]
    assert metadata["general"]["version"] == ggv.__version__
    assert {"name", "qgisminimumversion", "description", "about", "author"} < set(
        metadata["general"]
    )
    wheel = unpacked(files[f"geogenvar_qgis/geogenvar-{ggv.__version__}-py3-none-any.whl"])
    assert {"geogenvar/py.typed", "geogenvar/workflow/report/page.css"} < set(wheel)
    for name, content in (files | wheel).items():
        assert "__pycache__" not in name
        for place in (ROOT / "geogenvar", sys.executable):
            assert os.fsencode(place) not in content, name


def test_the_addresses_are_the_owners(cli, tmp_path, monkeypatch):
    """pip records those of pyproject.toml beside the installed package."""
    about = tmp_path / f"geogenvar-{ggv.__version__}.dist-info"
    (about / "licenses").mkdir(parents=True)
    for name in ("licenses/LICENSE", "entry_points.txt"):
        (about / name).write_text("text")
    heading = f"Metadata-Version: 2.4\nName: geogenvar\nVersion: {ggv.__version__}\n"
    (about / "METADATA").write_text(heading)
    monkeypatch.syspath_prepend(tmp_path)
    assert "'repository'" in cli("qgis-plugin", "--zip", tmp_path / "without.zip").stderr
    urls = (
        f"Project-URL: {k}, https://example.org/{k}\n" for k in ("Homepage", "Source", "Issues")
    )
    (about / "METADATA").write_text(f"{heading}Author-email: A <a@example.org>\n{''.join(urls)}")
    assert "Warning" not in cli("qgis-plugin", "--zip", tmp_path / "with.zip").stderr
    text = unpacked((tmp_path / "with.zip").read_bytes())["geogenvar_qgis/metadata.txt"].decode()
    assert "email=a@example.org\n" in text and "tracker=https://example.org/Issues\n" in text


@pytest.mark.parametrize("path", sorted(Path(qgis_plugin.__file__).parent.rglob("*.py")))
def test_the_plugin_is_python_3_7_and_imports_only_what_qgis_has(path):
    tree = ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 7))
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level <= len(path.relative_to(Path(qgis_plugin.__file__).parent).parts)
            names = [] if node.level else [node.module]
        assert {n.split(".")[0] for n in names} <= {"qgis", "processing", *sys.stdlib_module_names}
