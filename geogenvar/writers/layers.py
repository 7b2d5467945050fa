"""Layers and their styles in the scratch copy of a GeoPackage."""

import sqlite3
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyogrio
import shapely
from pyogrio._err import CPLE_BaseError
from pyogrio.errors import DataLayerError, DataSourceError

from geogenvar.base.errors import LimitError, OutputError, format_names
from geogenvar.writers.atomic import destination
from geogenvar.writers.database import (
    column_names,
    editing,
    has_table,
    quoted,
    read_only,
    table_names,
)
from geogenvar.writers.figures import ColourScale
from geogenvar.writers.gdal_paths import writable_name
from geogenvar.writers.styles import layer_style

MAX_COLUMNS = 1998  # SQLite's 2,000, less the key and the geometry.
# The newest version that QGIS 3.22 opens without a complaint.
VERSION = "1.2"

# The table in which QGIS looks for a layer's default style.
_STYLES = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')));
INSERT INTO gpkg_contents (table_name, data_type, identifier)
    VALUES ('layer_styles', 'attributes', 'layer_styles');
"""
# Styles that wait for that table. GDAL hides this one, so it costs a raster no CRS.
_WAITING = "gpkgext_geogenvar_styles"


def forget(database: sqlite3.Connection, layer: str) -> None:
    """Remove a layer's table, its spatial index, and every row that describes it."""
    if has_table(database, "gpkg_geometry_columns"):
        query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE"
        for (column,) in database.execute(query, [layer]).fetchall():
            database.execute(f"DROP TABLE IF EXISTS {quoted(f'rtree_{layer}_{column}')}")
    database.execute(f"DROP TABLE {quoted(layer)}")
    owners = {"table_name", "tile_matrix_set_name", "tpudt_name", "f_table_name"}
    if has_table(database, "gpkg_metadata_reference"):
        database.execute(
            "DELETE FROM gpkg_metadata WHERE id IN (SELECT md_file_id FROM gpkg_metadata_reference "
            "GROUP BY md_file_id HAVING min(table_name IS ? COLLATE NOCASE))",
            [layer],
        )
    for table in table_names(database):
        if table.startswith(("gpkg_", "gpkgext_geogenvar_")) or table == "layer_styles":
            for owner in owners.intersection(column_names(database, table)):
                query = f"DELETE FROM {quoted(table)} WHERE {owner} = ? COLLATE NOCASE"
                database.execute(query, [layer])


def put_style(scratch: Path, layer: str, geometry_column: str, style: str) -> None:
    """Store the style that QGIS gives a layer when it opens it. A raster's column is ""."""
    with editing(scratch) as database:
        if not has_table(database, "layer_styles"):
            database.executescript(_STYLES)
        styles = [(layer, geometry_column, style)]
        if has_table(database, _WAITING):
            styles += database.execute(f"SELECT table_name, '', style FROM {_WAITING}").fetchall()
            database.execute(f"DROP TABLE {_WAITING}")
        database.executemany(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
            "f_geometry_column, styleName, styleQML, styleSLD, useAsDefault, description, owner) "
            "VALUES ('', '', ?, ?, 'geogenvar', ?, '', 1, '', '')",
            styles,
        )


def defer_style(scratch: Path, raster: str, style: str) -> None:
    """Keep a lone raster's style out of QGIS's table until another layer needs that table."""
    with editing(scratch) as database:
        database.execute(f"CREATE TABLE IF NOT EXISTS {_WAITING} (table_name TEXT, style TEXT)")
        database.execute(f"INSERT INTO {_WAITING} VALUES (?, ?)", [raster, style])


def layers_of_ours(database: sqlite3.Connection) -> set[str]:
    """The layers whose metadata say that geogenvar wrote them."""
    if not has_table(database, "gpkg_metadata"):
        return set()
    query = (
        "SELECT table_name FROM gpkg_metadata_reference JOIN gpkg_metadata ON md_file_id = id "
        """WHERE table_name IS NOT NULL AND instr(metadata, 'key="geogenvar_version"')"""
    )
    return {name for (name,) in database.execute(query)}


@contextmanager
def keeping_tables(scratch: Path) -> Iterator[None]:
    """Refuse to go on if GDAL, failing to open a package, began a new one in its place."""
    before = _tables(scratch)
    yield
    if not before <= _tables(scratch):
        raise incomplete(scratch)


def incomplete(scratch: Path, cause: object = "GDAL wrote only a part of it") -> OutputError:
    """The error for a scratch file that GDAL did not write whole."""
    return OutputError(
        f"Cannot write {destination(scratch)}: {str(cause).rstrip('.')}. Check that the disk has "
        "room, or name another file."
    )


def put_layer(
    scratch: Path,
    layer: str,
    table: pd.DataFrame,
    metadata: Mapping[str, str],
    shown: str = "",
    scale: ColourScale | None = None,
) -> None:
    """Write a table into a staged GeoPackage. One with geometry gets a style too.

    `shown` is the column that colours it.
    """
    if table.shape[1] > MAX_COLUMNS:
        raise LimitError(
            f"The table has {table.shape[1]:,} columns, and a GeoPackage holds {MAX_COLUMNS:,}. "
            "Write it as CSV."
        )
    table = table.rename(columns=str).reset_index(drop=True)
    lowered = table.columns.str.lower()
    if lowered.has_duplicates:
        raise OutputError(
            "A GeoPackage cannot tell the columns "
            f"{format_names(table.columns[lowered.duplicated(False)])} apart, as it ignores letter "
            "case. Rename one."
        )
    # GDAL would take a user's column of either name for its own.
    options = {"FID": unused("fid", lowered), "GEOMETRY_NAME": unused("geom", lowered)}
    try:
        with warnings.catch_warnings(), keeping_tables(scratch), writable_name(scratch) as name:
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_dataframe(
                table,
                name,
                layer=layer,
                driver="GPKG",
                layer_metadata=dict(metadata) or None,
                dataset_options={"VERSION": VERSION},
                layer_options=options,
            )
    except (DataLayerError, DataSourceError, CPLE_BaseError) as error:
        raise incomplete(scratch, f"the layer {layer!r} failed ({error})") from error
    spatial = getattr(table, "active_geometry_name", None) in table.columns
    _check_layer(scratch, layer, table, options["GEOMETRY_NAME"] if spatial else None, metadata)
    if spatial:
        dimension = int(shapely.get_dimensions(table.geometry.array).max(initial=0))
        style = layer_style(dimension, table[shown] if shown in table.columns else None, scale)
        put_style(scratch, layer, options["GEOMETRY_NAME"], style)


def _check_layer(
    scratch: Path,
    layer: str,
    table: pd.DataFrame,
    geometry: str | None,
    metadata: Mapping[str, str],
) -> None:
    """GDAL writes the rows, the index, the extent and the metadata apart, some without a word."""
    with read_only(scratch) as database:

        def count(name: str, condition: str = "1", *values: str) -> int:
            query = f"SELECT count(*) FROM {quoted(name)} WHERE {condition}"
            return (
                database.execute(query, values).fetchone()[0] if has_table(database, name) else -1
            )

        whole = count(layer) == len(table) and count("gpkg_contents", "table_name = ?", layer) == 1
        if metadata:
            whole &= count("gpkg_metadata_reference", "table_name = ?", layer) > 0
        if geometry is not None:
            drawn = int((~(table.geometry.isna() | table.geometry.is_empty)).sum())
            index = f"rtree_{layer}_{geometry}"
            whole &= count(f"{index}_rowid") == drawn
            whole &= count("gpkg_contents", "table_name = ? AND min_x NOTNULL", layer) >= bool(
                drawn
            )
        # GDAL takes these triggers away while it writes, and needs them to count later edits.
        if count("gpkg_ogr_contents", "table_name = ?", layer) > 0:
            stated = f"table_name = ? AND coalesce(feature_count, {len(table)}) = {len(table)}"
            triggers = "SELECT count(*) FROM sqlite_master WHERE name IN (?, ?)"
            names = [f"trigger_{edit}_feature_count_{layer}" for edit in ("insert", "delete")]
            whole &= count("gpkg_ogr_contents", stated, layer) == 1
            whole &= database.execute(triggers, names).fetchone()[0] == 2 or not len(table)
    if not whole:
        raise incomplete(scratch)


def _tables(scratch: Path) -> set[str]:
    if not scratch.exists():
        return set()
    with read_only(scratch) as database:
        # GDAL puts this table in a package without layers, and drops it with the first one.
        return table_names(database) - {"ogr_empty_table"}


def unused(name: str, taken: Collection[str]) -> str:
    """`name`, with as many underscores after it as make it free."""
    while name in taken:
        name += "_"
    return name
