"""Put the QGIS plugin in a profile, or in a zip."""

import json
import os
import re
import sys
from pathlib import Path

from geogenvar.base.errors import InputError, OutputError, format_names, warn
from geogenvar.cli import bundle
from geogenvar.qgis_plugin.environment import RECORD
from geogenvar.writers.atomic import all_or_nothing, staged_file, staged_folder

# QGIS imports a plugin by this name, so it must not be the library's.
NAME = "geogenvar_qgis"
_FLATPAK = "org.qgis.qgis"


def find_profiles(profile: str | None) -> list[Path]:
    """The folder that was named, or the profile of that name in each major version of QGIS."""
    if profile is not None and Path(profile).name != profile:
        if not Path(profile).expanduser().is_dir():
            raise InputError(f"{profile} is not a folder. Check `profile=`.")
        return [Path(profile).expanduser()]
    homes = _homes()
    wanted = [home / (profile or _starting_profile(home)) for home in homes]
    if found := [folder for folder in wanted if folder.is_dir()]:
        return found
    names = [folder.name for home in homes for folder in home.glob("*") if folder.is_dir()]
    advice = (
        f"Its profiles are {format_names(names)}." if names else "Start QGIS once, which makes one."
    )
    raise InputError(
        f"QGIS has no profile at {wanted[0]}. {advice} Settings > User Profiles > Open Active "
        "Profile Folder shows what to give as `profile=`; `zip=` needs none."
    )


def install(profile: Path) -> Path:
    """Copy the plugin into a profile and switch it on. Returns its folder."""
    folder = profile / "python" / "plugins" / NAME
    # -P: a folder named geogenvar in QGIS's working directory must not be what runs.
    command = json.dumps([sys.executable, "-P", "-m", "geogenvar"])
    files = bundle.plugin_files()
    if _FLATPAK in profile.parts:
        warn("QGIS from Flatpak cannot run this geogenvar. It will offer to install its own.")
    else:
        files[RECORD] = command.encode()
    with all_or_nothing():
        with staged_folder(folder, overwrite=True) as scratch:
            for name, content in files.items():
                (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                (scratch / name).write_bytes(content)
        for settings in sorted(profile.glob("*/QGIS[34].ini")) or [_new_settings(profile)]:
            text = settings.read_bytes() if settings.exists() else b""
            with staged_file(settings, overwrite=True) as scratch:
                scratch.write_bytes(_enabled(text))
    return folder


def write_zip(path: Path, overwrite: bool) -> None:
    """Write the plugin as "Install from ZIP" takes it."""
    if path.suffix.lower() != ".zip":
        raise OutputError(f"QGIS installs from a .zip. End {path.name} in that.")
    files = {f"{NAME}/{name}": content for name, content in bundle.plugin_files().items()}
    with staged_file(path, overwrite) as scratch:
        scratch.write_bytes(bundle.zipped(files))
    if lacking := [key for key in bundle.ADDRESSES if key not in bundle.addresses()]:
        warn(
            f"The zip installs, but the QGIS plugin repository also needs {format_names(lacking)}. "
            "Set `authors` and `urls` in pyproject.toml, and install geogenvar again."
        )


def _homes() -> list[Path]:
    """The folders in which QGIS may keep its profiles."""
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return [Path(custom) / "profiles"]
    if sys.platform == "win32":
        data = Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")
    elif sys.platform == "darwin":
        data = Path.home() / "Library" / "Application Support"
    else:
        data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    places = (data, Path.home() / ".var" / "app" / _FLATPAK / "data")
    return [place / "QGIS" / name / "profiles" for place in places for name in ("QGIS3", "QGIS4")]


def _starting_profile(home: Path) -> str:
    """The profile that QGIS starts in: from 3.32 the last one used, unless it was told another."""
    listing = home / "profiles.ini"
    text = listing.read_text(encoding="utf-8", errors="replace") if listing.is_file() else ""
    settings = {key: _ini_text(value) for key, value in re.findall(r"(?m)^(\w+)=(.+)$", text)}
    # The policies are 0 for the last one, 1 for the default one, and 2 for asking.
    last = settings.get("lastProfile", "") if settings.get("selectionPolicy") != "1" else ""
    return last if last and (home / last).is_dir() else settings.get("defaultProfile", "default")


def _ini_text(value: str) -> str:
    """Qt 5 writes a letter outside ASCII as its number, and some values between quotes."""
    return re.sub(r"\\x([0-9a-f]{1,4})", lambda code: chr(int(code[1], 16)), value.strip('"'))


def _new_settings(profile: Path) -> Path:
    version = "QGIS4" if "QGIS4" in profile.parts else "QGIS3"
    return profile / ("qgis.org" if sys.platform == "darwin" else "QGIS") / f"{version}.ini"


def _enabled(settings: bytes) -> bytes:
    """QGIS's settings with the plugin switched on, and every other byte as it was."""
    end = b"\r\n" if b"\r\n" in settings else b"\n"
    lines, section, entry = [], b"", f"{NAME}=true".encode() + end
    for line in settings.splitlines(keepends=True):
        if line.startswith(b"["):
            section = line.strip()
        if line.strip() == b"[PythonPlugins]":
            line, entry = line.strip() + end + entry, b""
        if not (section == b"[PythonPlugins]" and line.startswith(f"{NAME}=".encode())):
            lines.append(line)
    return b"".join(lines) + (entry and end + b"[PythonPlugins]" + end + entry)
