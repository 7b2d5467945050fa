"""Write samples for other programs: CSV, GenAlEx, Genepop and SPAGeDi."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from geogenvar.base.arrays import Floats, Ints
from geogenvar.base.choices import OutputFormat, words
from geogenvar.base.errors import InputError, OutputError, check_choice, format_names, warn
from geogenvar.base.runtime import require_memory
from geogenvar.genotypes.genotypes import ABSENT, MISSING, Genotypes, natural_order
from geogenvar.readers.tables.calls import cell_text
from geogenvar.readers.tables.headers import axis_of, site_headers
from geogenvar.samples.individuals import (
    Individuals,
    column_of,
    coordinates_of,
    genotypes_of,
    id_column_of,
    plane_of,
    sources_of,
)
from geogenvar.space.plane import LON_LAT, transform
from geogenvar.writers.atomic import PathLike, all_or_nothing, retire, staged_file
from geogenvar.writers.delimited import guard, write_csv

FORMATS = words(OutputFormat)
_BY_SUFFIX: dict[str, OutputFormat] = {
    ".gpkg": "gpkg",
    ".csv": "csv",
    ".gen": "genepop",
    ".genepop": "genepop",
}


class _Numbered(NamedTuple):
    """What the formats with numbered alleles need, with each population's rows together."""

    ids: list[str]
    populations: list[str] | None
    xy: Floats
    loci: tuple[str, ...]
    calls: Ints  # (individuals, loci, ploidy): allele numbers, then MISSING, then ABSENT
    dominant: bool


def output_format(path: PathLike, format: str | None, option: str = "format") -> OutputFormat:
    """The format that was named, or the one that the suffix stands for."""
    if format is not None:
        return cast(OutputFormat, check_choice(option, format.lower(), FORMATS))
    if (suffix := Path(path).suffix.lower()) not in _BY_SUFFIX:
        raise OutputError(
            f"The name {Path(path).name} says no format. End it in .gpkg, .csv or .gen, or give "
            f"`{option}=` one of {', '.join(FORMATS)}."
        )
    return _BY_SUFFIX[suffix]


def export(
    samples: Individuals, path: PathLike, format: str, by: str | None, overwrite: bool
) -> None:
    """Write a text format, and beside it the key to any alleles that had to be renumbered."""
    genotypes, inputs = genotypes_of(samples), sources_of(samples)
    require_memory(
        genotypes.codes.size * (16 + 20 * genotypes.patterns.shape[1]),
        f"Writing {len(samples):,} individuals by {samples.n_loci:,} loci as text",
        "Write a GeoPackage, filter the loci",
    )
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".gpkg"):
        raise OutputError(f"{format} is written as text. End {Path(path).name} in .csv or .txt.")
    key = None
    if format == "csv":
        text = _table(samples)
    else:
        numbers, key = _allele_numbers(genotypes, 10**9 if format == "genalex" else 999)
        data = _numbered(samples, numbers, by)
        if format == "spagedi":
            text = _spagedi(data, samples)
        else:
            text = _genalex(data) if format == "genalex" else _genepop(data)
    with all_or_nothing():
        with staged_file(path, overwrite, inputs) as scratch:
            # Excel reads UTF-8 only after a byte-order mark, at which the other programs stumble.
            marked = format in ("csv", "genalex") and not text.isascii()
            scratch.write_bytes(text.encode("utf-8-sig" if marked else "utf-8"))
            beside = Path(path).with_name(f"{Path(path).name}.alleles.csv")
            if key is None:  # An earlier key would give the new numbers a wrong meaning.
                retire(scratch.with_name(beside.name))
        if key is not None:
            write_csv(beside, key, overwrite=overwrite, inputs=inputs)
            warn(f"{format} needs numbered alleles, so they were renumbered: see {beside.name}.")


def _csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerows(rows)
    return text.getvalue()


def _table(samples: Individuals) -> str:
    """IDs, attributes, coordinates, then a column a locus."""
    genotypes, frame, crs = genotypes_of(samples), samples.frame, samples.crs
    frame = frame.drop(columns=[frame.geometry.name, id_column_of(samples)], errors="ignore")
    lon_lat = crs is not None and crs.equals(LON_LAT, ignore_axis_order=True)
    axes = ["longitude", "latitude"] if lon_lat else ["x", "y"]
    named = [] if lon_lat else ["planar" if crs is None else crs.to_string()]
    # An attribute that reads as a coordinate would be taken for the position.
    attributes = [
        f"{name}_attribute" if axis_of(name) or str(name).lower() in ("id", "crs") else str(name)
        for name in frame.columns
    ]
    header = ["id", *attributes, *["crs"] * len(named), *axes, *genotypes.loci]
    if len(set(header)) < len(header):
        repeated = pd.Index(header)[pd.Index(header).duplicated()]
        raise OutputError(
            f"Several columns would be named {format_names(repeated)}. Write a GeoPackage."
        )
    text = genotypes.text()
    text[(text == "").all(axis=1)] = "./."  # An empty column would not be known as a locus.
    if any(guard(label) != label for alleles in set(genotypes.alleles) for label in alleles):
        text = np.frompyfunc(guard, 1, 1)(text)
    values = [
        ["" if cell_text(cell) == "" else guard(cell) for cell in row]
        for row in frame.to_numpy(object)
    ]
    rows = zip(samples.ids, values, coordinates_of(samples).tolist(), text.T, strict=True)
    body = ([guard(name), *own, *named, *xy, *calls] for name, own, xy, calls in rows)
    return _csv([map(guard, header)]) + _csv(body)


def _allele_numbers(genotypes: Genotypes, largest: int) -> tuple[Ints, pd.DataFrame | None]:
    """A number from 1 for each allele of each locus, and a key if those are not their labels."""
    if genotypes.dominant:
        return np.array([int(a) + 1 for alleles in genotypes.alleles for a in alleles], int), None
    numbers: list[int] = []
    key = []
    for locus, labels in zip(genotypes.loci, genotypes.alleles, strict=True):
        if all(re.fullmatch(r"[1-9][0-9]{0,8}", a) and int(a) <= largest for a in labels):
            numbers += map(int, labels)
            continue
        order = "ACGT" if set(labels) <= set("ACGT") else sorted(labels, key=natural_order)
        if len(order) > largest:
            raise OutputError(f"{locus!r} has over {largest} alleles, too many for this format.")
        number = {label: rank for rank, label in enumerate(order, 1)}
        numbers += [number[label] for label in labels]
        key += [(locus, label, number[label]) for label in labels]
    table = pd.DataFrame(key, columns=["locus", "allele", "number"])
    return np.array(numbers, int), table if key else None


def _numbered(samples: Individuals, numbers: Ints, by: str | None) -> _Numbered:
    genotypes, frame = genotypes_of(samples), samples.frame
    by = by or next(iter(site_headers(frame.columns)), None)
    order, populations = np.arange(len(samples)), None
    if by is not None:
        names = np.array([cell_text(cell) or "none" for cell in column_of(frame, by, "by")], object)
        order = np.argsort(pd.factorize(names)[0], kind="stable")
        populations = names[order].tolist()
        if (np.diff(order) != 1).any():
            warn(f"The rows were reordered, to bring those of each {by!r} together.")
    alleles = genotypes.patterns[genotypes.codes.T[order]]
    lookup = np.append(numbers, 0).astype(np.int32)
    among_all = np.where(alleles >= 0, alleles + genotypes.offsets[:-1, None], len(numbers))
    calls = np.where(alleles >= 0, lookup[among_all], alleles)
    ids = np.array(samples.ids, object)[order].tolist()
    # These programs measure straight lines, so they get the plane on which we do.
    xy = plane_of(samples).xy[order]
    return _Numbered(ids, populations, xy, genotypes.loci, calls, genotypes.dominant)


def _spelt(calls: Ints, spell: Callable[[list[int]], str]) -> Any:
    """Spell each call, shaped (individuals, loci), by spelling the distinct ones."""
    flat = calls.reshape(-1, calls.shape[2])
    codes = np.zeros(len(flat), np.int64)
    for copy in flat.T:
        codes = pd.factorize(codes * 1024 + (copy - ABSENT))[0]
    distinct = np.empty((codes.max() + 1, flat.shape[1]), int)
    distinct[codes] = flat
    spellings = np.array([spell(call) for call in distinct.tolist()], object)
    return spellings[codes].reshape(calls.shape[:2])


def _plain(names: Iterable[str], forbidden: str, format: str) -> list[str]:
    """Replace what would break a format that cannot quote, and say so."""
    names = list(names)
    safe = [re.sub(forbidden, "_", name) for name in names]
    if changed := [name for name, new in zip(names, safe, strict=True) if name != new]:
        warn(
            f"{format} cannot hold the names {format_names(changed)} as they are: see the "
            "underscores."
        )
    return safe


def _warn_lost(lost: Any, format: str, what: str) -> None:
    if lost.any():
        warn(f"{format} writes {what} alike, which affects {lost.sum():,} calls.")


def _genalex(data: _Numbered) -> str:
    n, n_loci, ploidy = data.calls.shape
    typed = data.calls[:, :, 0] > 0
    lost = typed & (data.calls == (MISSING if ploidy > 2 else ABSENT)).any(axis=2)
    _warn_lost(lost, "GenAlEx", "a lower ploidy and an untyped copy")
    cells = np.maximum(data.calls, 0).reshape(n, -1) - data.dominant
    populations = data.populations or ["all"] * n
    sizes = pd.Series(populations).value_counts(sort=False)
    loci = [cell for locus in data.loci for cell in (guard(locus), *[""] * (ploidy - 1))]
    rows: list[list[Any]] = [
        [n_loci, n, len(sizes), *sizes],
        ["Written by geogenvar", "", "", *map(guard, sizes.index)],
        ["Ind", "Pop", *loci, "", "X", "Y"],
    ]
    for name, population, row, xy in zip(data.ids, populations, cells, data.xy, strict=True):
        rows.append([guard(name), guard(population), *row.tolist(), "", *xy.tolist()])
    width = max(map(len, rows))
    return _csv(row + [""] * (width - len(row)) for row in rows)


def _genepop(data: _Numbered) -> str:
    """Each ID is "x y name". Without populations, each individual is one, as Genepop's IBD asks."""
    if (data.calls[:, :, 2:] != ABSENT).any():
        raise OutputError("Genepop holds only haploids and diploids. Write SPAGeDi or CSV.")
    calls = data.calls[:, :, :2].copy()
    if calls.shape[2] == 2:
        diploid = (calls[:, :, 1] != ABSENT).any(axis=0)
        lost = (calls[:, :, 0] > 0) & (calls[:, :, 1] == ABSENT) & diploid
        _warn_lost(lost, "Genepop", "a haploid call and a half-missing one")
        calls[:, diploid, 1] = np.maximum(calls[:, diploid, 1], MISSING)
    calls[:, :, 0] = np.maximum(calls[:, :, 0], MISSING)
    text = _spelt(calls, lambda call: "".join(f"{max(a, 0):03}" for a in call if a != ABSENT))
    loci = _plain(data.loci, r"[,\r\n]|(?i:(?<=^pop)$)", "Genepop")
    lines = ["Written by geogenvar", *loci]
    for i, name in enumerate(_plain(data.ids, r"[,\r\n]", "Genepop")):
        if not i or not data.populations or data.populations[i] != data.populations[i - 1]:
            lines.append("Pop")
        x, y = data.xy[i].tolist()
        lines.append(f"{x!r} {y!r} {name}, {' '.join(text[i])}")
    return "\n".join(lines) + "\n"


def _spagedi(data: _Numbered, samples: Individuals) -> str:
    n, n_loci, ploidy = data.calls.shape
    digits = len(str(max(10, data.calls.max())))

    def spell(call: list[int]) -> str:
        width = 1 if data.dominant else digits
        return "".join(f"{max(a, 0):0{width}}" for a in call if a != ABSENT) or "0"

    def plain(names: Iterable[str]) -> list[str]:
        unsafe = r'[\t\r\n]|^(?=//|/\*|")|(?i:(?<=^end)$)'
        return [guard(name) for name in _plain(names, unsafe, "SPAGeDi")]

    xy, axes, kind = data.xy, ["X", "Y"], 2
    if samples.crs is not None and samples.crs.is_geographic:
        # Rounding to a hundredth of a millimetre undoes the way to the plane and back.
        xy = transform(xy, plane_of(samples).crs, LON_LAT).round(10)[:, ::-1]
        axes, kind = ["Latitude", "Longitude"], -2
    if not np.isfinite(xy).all():
        raise InputError("Some positions have no latitude and longitude. Check `crs=`.")
    groups = [plain(data.populations)] if data.populations else []
    categories = len(set(groups[0])) if groups else 0
    rows: list[list[Any]] = [
        [n, categories, kind, n_loci, *((0, 2) if data.dominant else (digits, ploidy))],
        [-10],
        ["Ind", *["Category"] * len(groups), *axes, *plain(data.loci)],
    ]
    columns = (plain(data.ids), *groups, *xy.T.tolist())
    rows += [
        [*own, *calls] for *own, calls in zip(*columns, _spelt(data.calls, spell), strict=True)
    ]
    return "".join("\t".join(map(str, row)) + "\n" for row in rows) + "END\n"
