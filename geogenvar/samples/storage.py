"""Samples in a GeoPackage. docs/file-format.md describes the tables."""

import json
import re
import sqlite3
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd

from geogenvar.base.errors import Doubt, InputError, OutputError, format_names, warn
from geogenvar.base.version import __version__
from geogenvar.genotypes.genotypes import Genotypes
from geogenvar.samples import packed
from geogenvar.samples.individuals import (
    Individuals,
    doubts_of,
    genotypes_of,
    id_column_of,
    sources_of,
)
from geogenvar.samples.stored_columns import from_text
from geogenvar.space.vector_files import read_features
from geogenvar.writers.atomic import PathLike
from geogenvar.writers.database import editing, error_code, has_table, read_only
from geogenvar.writers.geopackage import staged_package
from geogenvar.writers.layers import layers_of_ours, put_layer, unused

FORMAT_VERSION = 2
# Some builds of SQLite stop at 999 values a statement.
MAX_TEXT_COLUMNS = 900

_LAYERS = "gpkgext_geogenvar_layers"
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS {_LAYERS} (
    table_name TEXT PRIMARY KEY, format_version INTEGER NOT NULL, description TEXT NOT NULL);
"""


class Stored(NamedTuple):
    """A layer as it was read."""

    frame: gpd.GeoDataFrame  # Indexed by feature ID.
    genotypes: Genotypes
    id_column: str | None
    doubts: Sequence[Doubt] = ()


def write_samples(samples: Individuals, path: PathLike, layer: str, overwrite: bool) -> None:
    """Write points and attributes as a layer, and genotypes as its columns or beside it."""
    if Path(path).suffix.lower() != ".gpkg":
        raise OutputError(f"Samples are stored as a GeoPackage. End {Path(path).name} in .gpkg.")
    genotypes, frame = genotypes_of(samples), samples.frame
    id_column = id_column_of(samples)
    if id_column is None and samples.ids != [str(row) for row in range(len(samples))]:
        id_column = "id"
        frame.insert(0, id_column, samples.ids)
    description: dict[str, Any] = {
        "layout": "columns",
        "loci": genotypes.loci,
        "alleles": genotypes.alleles,
        "dominant": genotypes.dominant,
        "id_column": id_column,
    }
    if _fits_columns(genotypes, frame):
        text = genotypes.to_frame().set_axis(frame.index)
        frame, name, entry = gpd.GeoDataFrame(pd.concat([frame, text], axis=1)), None, description
    else:
        description["layout"] = "packed"
        description["patterns"] = genotypes.patterns.tolist()
        description["code_bytes"] = genotypes.block(slice(1)).itemsize
        name = packed.set_name(genotypes, description)
        key = unused(packed.KEY, [str(column).lower() for column in frame.columns])
        frame[key] = packed.keys(name, len(frame))
        entry = {"layout": "packed", "set": name, "key_column": key}
    # Every reading looks at the rows anew.
    if doubts := [
        [d.text, d.about] for d in doubts_of(samples) if d.about not in ("rows", "stray")
    ]:
        entry = entry | {"doubts": doubts}
    with staged_package(path, [layer], overwrite, sources_of(samples)) as scratch:
        put_layer(scratch, layer, frame, {"geogenvar_version": __version__})
        with editing(scratch) as database:
            database.executescript(_SCHEMA)
            database.execute(
                f"INSERT OR REPLACE INTO {_LAYERS} VALUES (?, ?, ?)",
                [layer, FORMAT_VERSION, json.dumps(entry)],
            )
            _drop_unused_sets(database)
            if name is not None:
                packed.put_set(database, name, genotypes, description)


def stored_layers(path: Path) -> list[str]:
    """The layers that `write_samples` wrote, and the copies of packed ones under other names."""
    try:
        with read_only(path) as database:
            if not has_table(database, _LAYERS):
                return []
            return list(dict.fromkeys([*_entries(database), *packed.keyed_layers(database)]))
    except sqlite3.DatabaseError as error:
        if error_code(error) == sqlite3.SQLITE_NOTADB:
            return []
        raise _unreadable(error) from error


def read_stored(path: Path, layer: str, missing: Any = None) -> Stored:
    """Read one of the `stored_layers`. `missing` applies to calls that were typed into it."""
    try:
        with read_only(path) as database:
            version, text = _entries(database).get(layer, (FORMAT_VERSION, "{}"))
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path.name} is in format version {version}, and this geogenvar reads up to "
                    f"{FORMAT_VERSION}. Upgrade geogenvar."
                )
            entry, frame = json.loads(text), read_features(path, layer)
            doubts = [Doubt(*doubt) for doubt in entry.get("doubts", ())]
            if not len(frame):
                raise InputError(f"The layer {layer!r} has no features. Check `layer=`.")
            if sets := packed.keyed_layers(database).get(layer):
                # An attribute may hold the keys of an earlier layer, beside the layer's own.
                sets = sets if entry.get("set") not in sets else {entry["set"]: sets[entry["set"]]}
            if entry.get("layout") == "columns" and not (sets and set(entry["loci"]) - set(frame)):
                return _from_columns(frame, entry, missing)._replace(doubts=doubts)
            if sets:
                name, key = next(iter(sets.items()))
                about = packed.set_description(database, name)
                genotypes = packed.by_key(database, name, frame[key], about)
                return _stored(frame, [key], genotypes, about)._replace(doubts=doubts)
            if version == 1:
                _warn_if_rewritten(database, layer)
                genotypes = packed.by_feature(database, layer, frame.index.tolist(), entry)
                return _stored(frame, [], genotypes, entry)
            raise InputError(
                f"The layer {layer!r} has lost the keys in its column {entry['key_column']!r}, "
                "which tie each feature to its genotypes. Restore the column, or write the layer "
                "again from the original data."
            )
    except InputError:
        raise
    except (sqlite3.DatabaseError, zlib.error, LookupError, TypeError, ValueError) as error:
        raise _unreadable(error) from error


def _unreadable(error: Exception) -> InputError:
    if isinstance(error, sqlite3.Error) and error_code(error) == sqlite3.SQLITE_BUSY:
        return InputError("Another program is writing it. Let that finish, and try again.")
    return InputError(f"It is damaged ({error}). Restore it from a copy, or write it again.")


def _entries(database: sqlite3.Connection) -> dict[str, tuple[int, str]]:
    """The format version and the description of each layer that still exists."""
    query = (
        f"SELECT c.table_name, format_version, e.description FROM {_LAYERS} e "
        "JOIN gpkg_contents c ON c.table_name = e.table_name COLLATE NOCASE ORDER BY e.rowid"
    )
    return {layer: (version, text) for layer, version, text in database.execute(query)}


def _drop_unused_sets(database: sqlite3.Connection) -> None:
    """A layer that has lost its keys keeps its set, and a later format may use any."""
    entries = _entries(database).values()
    if all(version <= FORMAT_VERSION for version, _ in entries):
        wanted = {name for _, text in entries for name in re.findall(r'"set": "(\w+)"', text)}
        packed.drop_unused_sets(database, wanted)


def _warn_if_rewritten(database: sqlite3.Connection, layer: str) -> None:
    if layer not in layers_of_ours(database):
        warn(
            f"Another program has saved the layer {layer!r} anew. It is in format version 1, so if "
            "that changed the feature IDs, individuals now have each other's genotypes. Write it "
            "again from the original data."
        )


def _stored(
    frame: gpd.GeoDataFrame, used: list[str], genotypes: Genotypes, description: dict[str, Any]
) -> Stored:
    id_column = description["id_column"] if description["id_column"] in frame.columns else None
    return Stored(frame.drop(columns=used), genotypes, id_column)


def _fits_columns(genotypes: Genotypes, frame: gpd.GeoDataFrame) -> bool:
    """Whether each locus can be a column under its own name, with its alleles spelt plainly."""
    if genotypes.n_loci + frame.shape[1] > MAX_TEXT_COLUMNS:
        return False
    names = [str(name).lower() for name in (*frame.columns, *genotypes.loci)]
    labels = {label for alleles in genotypes.alleles for label in alleles}
    plain = all(re.fullmatch(r"[^\s/.][^\s/]*", label) for label in labels)
    return plain and all(names) and len(set(names)) == len(names)


def _from_columns(frame: gpd.GeoDataFrame, description: dict[str, Any], missing: Any) -> Stored:
    loci = description["loci"]
    if gone := [locus for locus in loci if locus not in frame.columns]:
        raise InputError(
            f"It has lost the columns of the loci {format_names(gone)}. Restore them, "
            "or name the remaining ones with `loci=`."
        )
    genotypes = from_text(frame[loci], description.get("alleles"), description["dominant"], missing)
    return _stored(frame, loci, genotypes, description)
