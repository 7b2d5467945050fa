"""Genotypes that a GeoPackage holds beside their layer. docs/file-format.md has the tables."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geogenvar.base.errors import InputError, format_names
from geogenvar.genotypes.genotypes import ABSENT, Genotypes
from geogenvar.readers.tables.calls import cell_text
from geogenvar.writers.database import column_names, has_table, quoted

KEY = "geogenvar_key"
_ROWS_AT_ONCE, _CALLS_AT_ONCE = 64, 2**25
# GDAL hides tables with this prefix, so a GIS does not offer them as layers.
_SETS, _GENOTYPES = "gpkgext_geogenvar_sets", "gpkgext_geogenvar_genotypes"
_BY_FEATURE = "gpkgext_geogenvar_calls"  # Format version 1.
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS {_SETS} (name TEXT PRIMARY KEY, description TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS {_GENOTYPES} (
    set_name TEXT NOT NULL, number INTEGER NOT NULL, codes BLOB NOT NULL,
    PRIMARY KEY (set_name, number));
"""


def set_name(genotypes: Genotypes, description: dict[str, Any]) -> str:
    """A name drawn from the content, so that a key from other genotypes never fits these."""
    digest = hashlib.sha256(json.dumps(description).encode())
    for row in _rows(genotypes):
        digest.update(row)
    return f"g{digest.hexdigest()[:12]}"


def keys(name: str, count: int) -> list[str]:
    """The key of each individual of a set."""
    return [f"{name}-{number}" for number in range(1, count + 1)]


def put_set(
    database: sqlite3.Connection, name: str, genotypes: Genotypes, description: dict[str, Any]
) -> None:
    """Store genotypes under their keys."""
    database.executescript(_SCHEMA)
    database.execute(
        f"INSERT OR REPLACE INTO {_SETS} VALUES (?, ?)", [name, json.dumps(description)]
    )
    records = ((name, k, zlib.compress(row, 1)) for k, row in enumerate(_rows(genotypes), 1))
    database.executemany(f"INSERT OR REPLACE INTO {_GENOTYPES} VALUES (?, ?, ?)", records)


def set_description(database: sqlite3.Connection, name: str) -> dict[str, Any]:
    """The loci, alleles and patterns of a set."""
    query = f"SELECT description FROM {_SETS} WHERE name = ?"
    return json.loads(database.execute(query, [name]).fetchone()[0])


def keyed_layers(database: sqlite3.Connection) -> dict[str, dict[str, str]]:
    """For each layer that has keys of this file's sets, the column of each set, by its name."""
    if not has_table(database, _SETS):
        return {}
    names = {name for (name,) in database.execute(f"SELECT name FROM {_SETS}")}
    found: dict[str, dict[str, str]] = {}
    for (layer,) in database.execute("SELECT table_name FROM gpkg_contents").fetchall():
        for column in column_names(database, layer):
            if column.lower().rstrip("_") == KEY:
                key = quoted(column)
                query = (
                    f"SELECT DISTINCT substr({key}, 1, instr({key}, '-') - 1) FROM {quoted(layer)}"
                )
                for (name,) in database.execute(query):
                    if name in names:
                        found.setdefault(layer, {})[name] = column
    return found


def drop_unused_sets(database: sqlite3.Connection, wanted: set[str]) -> None:
    """Remove the sets that are not `wanted`, and whose keys are in no layer."""
    if has_table(database, _SETS):
        used = wanted.union(*keyed_layers(database).values())
        for (name,) in database.execute(f"SELECT name FROM {_SETS}").fetchall():
            if name not in used:
                database.execute(f"DELETE FROM {_SETS} WHERE name = ?", [name])
                database.execute(f"DELETE FROM {_GENOTYPES} WHERE set_name = ?", [name])


def by_key(
    database: sqlite3.Connection, name: str, column: pd.Series, description: dict[str, Any]
) -> Genotypes:
    """The genotypes that a column of keys stands for. Its index holds the feature IDs."""
    query = f"SELECT number FROM {_GENOTYPES} WHERE set_name = ?"
    known = {f"{name}-{number}": number for (number,) in database.execute(query, [name])}
    texts = pd.Series([cell_text(cell) for cell in column], column.index, object)
    for faulty, problem in (
        (texts == "", "is empty. If they were added in a GIS, they have no genotypes: remove them"),
        (
            ~texts.isin(known),
            "is not that of any genotypes of this layer. If they were pasted from another, remove "
            "them",
        ),
        (
            texts.duplicated(keep=False),
            "is repeated, so that they would share genotypes. If they are copies, remove those",
        ),
    ):
        if faulty.any():
            raise InputError(
                f"The {column.name!r} of the features {format_names(texts.index[faulty])} "
                f"{problem}. If the keys were changed, restore them."
            )
    query = f"SELECT codes FROM {_GENOTYPES} WHERE set_name = ? AND number = ?"
    return _unpacked(database, query, name, [known[text] for text in texts], description)


def by_feature(
    database: sqlite3.Connection, layer: str, features: Sequence[int], description: dict[str, Any]
) -> Genotypes:
    """The genotypes of a layer in format version 1, which has feature IDs for keys."""
    query = f"SELECT codes FROM {_BY_FEATURE} WHERE table_name = ? AND feature = ?"
    return _unpacked(database, query, layer, features, description)


def _rows(genotypes: Genotypes) -> Iterator[Any]:
    step = max(1, min(_ROWS_AT_ONCE, _CALLS_AT_ONCE // genotypes.n_loci))
    runs = list(genotypes.blocks(_CALLS_AT_ONCE // len(genotypes)))
    for rows in np.split(np.arange(len(genotypes)), range(step, len(genotypes), step)):
        codes = np.hstack([genotypes.block(run, rows).T for run in runs])
        yield from codes.astype(f"<u{codes.itemsize}", order="C", copy=False)


def _unpacked(
    database: sqlite3.Connection,
    query: str,
    owner: str,
    numbers: Sequence[int],
    description: dict[str, Any],
) -> Genotypes:
    loci, patterns = description["loci"], np.array(description["patterns"], np.int32)
    kind = np.dtype(f"<u{description['code_bytes']}")
    alleles = [tuple(labels) for labels in description["alleles"]]
    sizes = np.array([len(labels) for labels in alleles])
    highest = patterns.max(axis=1, initial=ABSENT)
    codes = np.empty((len(loci), len(numbers)), kind)
    for start in range(0, len(numbers), _ROWS_AT_ONCE):
        rows = []
        for number in numbers[start : start + _ROWS_AT_ONCE]:
            record = database.execute(query, [owner, number]).fetchone()
            if record is None:
                raise InputError(
                    f"Feature {number} has no genotypes: it was added after the file was written. "
                    "Remove it."
                )
            raw = zlib.decompressobj().decompress(record[0], len(loci) * kind.itemsize + 1)
            rows.append(np.frombuffer(raw, kind))
            if len(rows[-1]) != len(loci) or (highest[rows[-1]] >= sizes).any():
                raise ValueError(f"the calls of individual {number} do not fit the loci")
        codes[:, start : start + len(rows)] = np.array(rows).T
    return Genotypes.from_codes(codes, patterns, loci, alleles, description["dominant"])
