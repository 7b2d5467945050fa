"""Unpack a zip or gzip file, so that its content is read exactly as it would be outside."""

import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from geogenvar.base.errors import InputError, LimitError, format_names
from geogenvar.base.runtime import memory_budget
from geogenvar.readers import text, vector, workbook

_PREFIX = "geogenvar-unpacked-"
_DEEPEST = 3
_BLOCK_ON_DISK = 4096
# The files of a data set, the main one first.
_SETS = (
    (".bed", ".bim", ".fam"),
    (".ped", ".map"),
    (".shp", ".shx", ".dbf", ".prj", ".cpg"),
    (".tab", ".dat", ".map", ".id", ".ind"),
    (".mif", ".mid"),
    (".gml", ".xsd", ".gfs"),
    (".gpkg", ".gpkg-wal", ".gpkg-shm"),
)
# These are streamed, packed or not, so only a zip file needs to know of them.
_TEXT_SETS = (
    (".012", ".012.indv", ".012.pos"),
    (".geno", ".ind", ".snp"),
    (".eigenstratgeno", ".ind", ".snp"),
    (".csv", ".csvt", ".prj"),
)
_NO_DATA = re.compile(
    r"\..*|~\$.*|thumbs\.db|desktop\.ini|(read_?me|licen[cs]e).*"
    r"|.*\.(md|pdf|docx?|rtf|html?|png|jpe?g|log|nosex|qml|qmd|tbi|csi)",
    re.IGNORECASE,
)


class Unpacked(NamedTuple):
    """The file to read, the layer that remains to be picked, and the packed files, if any."""

    path: Path
    layer: str | None
    packed: tuple[Path, ...] = ()


@contextmanager
def unpacked(path: Path, layer: str | None = None, option: str | None = None) -> Iterator[Unpacked]:
    """Yield what a file holds. `layer`, given as `option`, may name one file of a zip.

    Text in gzip is left as it is, since it is unpacked while it is read.
    """
    if not _is_packed(path):
        yield Unpacked(path, layer)
        return
    packed = tuple(_set_of(path))
    with tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as scratch:
        for depth in range(_DEEPEST):
            (folder := Path(scratch, str(depth))).mkdir()
            if _is_zip(path):
                path, layer = _choose(_unzip(path, folder), folder, layer, option)
            else:
                path = _gunzip(_set_of(path), folder)
            if not _is_packed(path):
                yield Unpacked(path, layer, packed)
                return
    raise InputError("It holds archives within archives. Unpack it first.")


def is_temporary(path: Path) -> bool:
    """Whether a file was unpacked by us, and will be gone once it has been read."""
    return any(folder.name.startswith(_PREFIX) for folder in path.parents)


def _is_zip(path: Path) -> bool:
    head = text.first_bytes(path)
    zipped = head.startswith(workbook.ZIP) and not text.is_gzip(path)
    return zipped and not workbook.is_workbook(path, head)


def _is_packed(path: Path) -> bool:
    if path.is_dir():
        return False
    files = _set_of(path)
    if not any(map(text.is_gzip, files)):
        return _is_zip(path)
    head = text.first_bytes(path)
    is_binary = head.startswith((workbook.ZIP, workbook.OLE)) or vector.is_vector(path, head)
    return is_binary or len(files) > 1 or text.extension(path) in _SETS[0]


def _plain_name(path: Path) -> str:
    return re.sub(r"(?i)(?<=.)\.gz$", "", path.name)


def _set_of(path: Path) -> list[Path]:
    """A file, and those beside it that belong to it, each packed or not."""
    named, suffix = path.with_name(_plain_name(path)), text.extension(path)
    parts: tuple[str, ...]
    if suffix in _SETS[3] and not text.first_bytes(path).lower().startswith(b"!table"):
        parts = _SETS[1] if suffix == ".map" else ()  # Other formats use MapInfo's suffixes too.
    else:
        parts = next((parts for parts in _SETS if suffix in parts), ())
    cases = (
        (text.packed_or_not(named.with_suffix(case)) for case in (part, part.upper()))
        for part in parts
        if part != suffix
    )
    return [path, *filter(None, (next(filter(Path.is_file, files), None) for files in cases))]


def _check_size(size: int) -> None:
    if size > memory_budget() / 2:
        raise LimitError(
            f"It unpacks to over {memory_budget() / 2e6:,.4g} MB, which is half the memory budget. "
            "Unpack it first, or raise the budget with `memory=`."
        )


def _gunzip(files: list[Path], folder: Path) -> Path:
    size = 0
    for file in files:
        with text.open_bytes(file) as source, (folder / _plain_name(file)).open("wb") as target:
            while block := source.read(2**20):
                _check_size(size := size + len(block))
                target.write(block)
    return folder / _plain_name(files[0])


def _unzip(path: Path, folder: Path) -> list[Path]:
    """zipfile keeps each file within the folder, and within the size that it declares."""
    with workbook.explained(), zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
        _check_size(sum(member.file_size + _BLOCK_ON_DISK for member in members))
        if any(member.compress_type == 9 for member in members):
            raise InputError("It is packed with Deflate64, which is not read. Unpack it first.")
        files = [Path(archive.extract(member, folder)) for member in members]
    if len(set(files)) < len(files):
        raise InputError("It holds two files of one name. Unpack the one that you mean.")
    return files


def _choose(
    files: list[Path], folder: Path, layer: str | None, option: str | None
) -> tuple[Path, str | None]:
    """The one data set among some files, and `layer` unless that was its name."""
    names = {file: file.relative_to(folder).as_posix() for file in files}
    if len(named := [file for file in files if layer in (names[file], file.name)]) == 1:
        return named[0], None
    plain = {file: str(file.with_name(_plain_name(file))).lower() for file in files}
    companions = {
        name.removesuffix(main) + part
        for name in plain.values()
        for main, *parts in _SETS + _TEXT_SETS
        if name.endswith(main)
        for part in parts
    }
    mains = [file for file in files if plain[file] not in companions]
    mains = [file for file in mains if not _NO_DATA.fullmatch(file.name)] or mains
    # GDAL takes a folder of shapefiles, or a geodatabase, for one file with several layers.
    layers = [file for file in mains if file.suffix.lower() in (".shp", ".gdbtable")]
    if len({file.parent for file in layers}) == 1:
        return layers[0] if len(layers) == 1 else layers[0].parent, layer
    if len(mains) == 1:
        return mains[0], layer
    if not mains:
        raise InputError("It is empty. Check that it was saved whole.")
    remedy = f"Pick one with `{option}=`, or unpack it" if option else "Unpack it, and give one"
    raise InputError(f"It holds {format_names((names[file] for file in mains), 12)}. {remedy}.")
