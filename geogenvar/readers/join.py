"""Read coordinates from a file of their own, and give each individual its row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.base.arrays import Ints
from geogenvar.base.errors import InputError, format_names, warn
from geogenvar.readers import text, vector, workbook
from geogenvar.readers.archives import unpacked
from geogenvar.readers.degrees import Marks, parse_coordinate
from geogenvar.readers.delimited import Sheet, as_table, find_header, split_lines, trimmed
from geogenvar.readers.parsed import Parsed
from geogenvar.readers.site_names import abbreviated_sites, carried_sites
from geogenvar.readers.table import ROUNDED
from geogenvar.readers.tables.calls import cell_text
from geogenvar.readers.tables.headers import (
    axis_of,
    distinct_names,
    id_header,
    site_headers,
    squeezed,
)


def read_places(
    path: Path, layer: str | None, encoding: str | None
) -> tuple[pd.DataFrame, str | None]:
    """The table or layer in a file of coordinates, and its delimiter if it is text."""
    with unpacked(path, layer, "coords_layer") as content:
        return _read_places(content.path, content.layer, encoding)


def _read_places(
    path: Path, layer: str | None, encoding: str | None
) -> tuple[pd.DataFrame, str | None]:
    head = b"" if path.is_dir() else text.first_bytes(path)
    if workbook.is_workbook(path, head):
        sheets = workbook.read_sheets(path, layer)
        located = [s for s in sheets if any(map(axis_of, s.rows[find_header(s)]))] or sheets
        if len(located) > 1:
            names = format_names(sheet.name for sheet in located)
            raise InputError(f"It has the sheets {names}. Pick one with `coords_layer=`.")
        return places_table(located[0]), None
    if path.is_dir() or vector.is_vector(path, head):
        layer = vector.choose_layer(path, layer, [], "coords_layer")
        return vector.read_layer(path, layer).reset_index(drop=True), None
    sheet = split_lines(text.read_lines(path, encoding))
    return places_table(sheet), sheet.delimiter


def places_table(sheet: Sheet) -> pd.DataFrame:
    """A table of coordinates. Without a header, its columns are x and y, after any name."""
    for remark in sheet.remarks:
        warn(remark)
    body = sheet.part(slice(find_header(sheet), None))
    first = trimmed(body.rows[0])
    if len(first) < 2 or not all(parse_coordinate(c, Marks(",", ".")) for c in first[-2:]):
        return as_table(sheet)[0]
    for index, row in enumerate(body.rows):
        if len(row) < len(first) or any(row[len(first) :]):
            raise InputError(
                f"{body.place(index)} has {len(row)} cells, where the first has {len(first)}. "
                "Check it, and that the file is whole."
            )
    if len(first) > 3:
        raise InputError(f"It has {len(first)} columns and no header. Add one that names them.")
    return body.frame(["key", "x", "y"][-len(first) :])


def joined(
    parsed: Parsed, places: gpd.GeoDataFrame, join: str | None, skip: bool
) -> tuple[gpd.GeoDataFrame, str]:
    """The individuals with the points and attributes of their places, and how they were matched.

    With `skip`, individuals that match no place get no point, which is otherwise an error.
    """
    table = pd.DataFrame(parsed.table)
    table = table.drop(columns=[n for n, kind in table.dtypes.items() if kind.name == "geometry"])
    keys = (
        None
        if join == "order"
        else _named_keys(table, places, join)
        if join
        else _guess_keys(parsed, places)
    )
    if keys is None:
        carried = _by_carried_site(parsed, places) if join is None else None
        rows, how = carried or _by_order(parsed, places, guessed=join is None)
    else:
        rows, how = _by_key(table[keys[0]], places, keys[1], skip), f"{keys[0]!r} = {keys[1]!r}"
    theirs = places.reset_index(drop=True).reindex(rows).set_axis(table.index)
    repeats = [
        name
        for name in places.columns.drop(places.active_geometry_name)
        if (keys and name == keys[1])
        or (name in table and key_texts(table[name]) == key_texts(theirs[name]))
    ]
    theirs = theirs.drop(columns=repeats).rename_geometry("_").rename_geometry("geometry")
    # GeoPackages, and so the results, cannot tell names apart by their case.
    ours = [str(name).lower() for name in table.columns]
    renamed = {name: f"{name}_coords" for name in theirs.columns if str(name).lower() in ours}
    both = pd.concat([table, theirs.rename(columns=renamed)], axis=1)
    both.columns = pd.Index(distinct_names(list(both.columns))[0])
    return gpd.GeoDataFrame(both, geometry="geometry"), how


def key_texts(column: pd.Series) -> list[str]:
    """Values as text; 7.0 from a GIS is "7", but "007" is not."""
    return [unicodedata.normalize("NFC", cell_text(cell)) for cell in column]


def _named_keys(table: pd.DataFrame, places: pd.DataFrame, join: str) -> tuple[str, str]:
    ours, _, theirs = join.partition("=")
    for name, side, whose in (
        (ours, table, "individuals"),
        (theirs or ours, places, "coordinates"),
    ):
        if name not in side.columns:
            raise InputError(
                f"`join=` names {name!r}, but the {whose} have only "
                f"{format_names(side.columns, 12)}. Give order, a column of both, or OURS=THEIRS."
            )
    return ours, theirs or ours


def _pairings(parsed: Parsed, places: gpd.GeoDataFrame) -> Iterator[tuple[Any, Any, bool]]:
    """Columns that could be the key, likeliest first, and whether their headers agree."""
    table, own_id = parsed.table, parsed.id_column
    columns = list(places.columns.drop(places.active_geometry_name))
    their_id, their_sites = id_header(columns), site_headers(columns)
    our_sites = site_headers(table.columns) + [name for name in ("family",) if name in table]
    if parsed.sites is not None:  # SPAGeDi's categories can have any label.
        our_sites += [name for name in table.columns[1:2] if name not in our_sites]
    if own_id is not None and their_id is not None:
        yield own_id, their_id, True
    same = {squeezed(name): name for name in columns}
    for name in table.columns:
        if (theirs := same.get(squeezed(name))) and (
            name == own_id or name in our_sites or places[theirs].is_unique
        ):
            yield name, theirs, True
    for theirs in dict.fromkeys([*their_sites, *filter(None, [their_id]), *columns[:1]]):
        # Sites numbered from 1 would match individuals numbered from 1.
        one_each = len(places) == len(table) and places[theirs].is_unique
        for name in ([] if one_each else our_sites) + [own_id] * (own_id is not None):
            yield name, theirs, False


def _guess_keys(parsed: Parsed, places: gpd.GeoDataFrame) -> tuple[Any, Any] | None:
    """The first pairing that matches everyone, or else one that was plainly meant to."""
    meant: list[tuple[Any, Any]] = []
    for ours, theirs, agree in _pairings(parsed, places):
        wanted, offered = set(key_texts(parsed.table[ours])), set(key_texts(places[theirs]))
        if wanted <= offered and not meant:
            return ours, theirs
        loosely = {_loose(key) for key in wanted} & {_loose(key) for key in offered}
        by_id = agree and ours == parsed.id_column
        if len(loosely) > len(wanted) / 2 or (
            by_id and (loosely or len(places) == len(parsed.table))
        ):
            meant.append((ours, theirs))
    whole, partly = _any_keys(parsed, places)
    if meant and not (whole and whole[0] == meant[0][0]):
        return meant[0]
    return whole or partly


Keys: TypeAlias = tuple[Any, Any] | None


def _any_keys(parsed: Parsed, places: gpd.GeoDataFrame) -> tuple[Keys, Keys]:
    """Of all pairs of columns, the most telling that matches everyone, and one that nearly does."""
    points = places.geometry.to_wkb().tolist()
    offers = {}
    for name in places.columns.drop(places.active_geometry_name):
        keys = key_texts(places[name])
        if len(set(zip(keys, points, strict=True))) - len(set(keys)) <= len(set(keys)) / 10:
            offers[name] = dict(zip(keys, points, strict=True))
    loosely = {name: set(map(_loose, offered)) for name, offered in offers.items()}
    whole, partly = [], []
    for ours in (name for name, kind in parsed.table.dtypes.items() if kind.name != "geometry"):
        keys = key_texts(parsed.table[ours])
        wanted = set(keys) - {""}
        # Ages, years and row numbers match by chance.
        if len(wanted) < 2 or not (
            _are_names(wanted) or (ours == parsed.id_column and _are_ids(wanted))
        ):
            continue
        near = set(map(_loose, wanted))
        for theirs, offered in offers.items():
            if set(keys) <= offered.keys():
                whole.append((len(wanted), [offered[key] for key in keys], (ours, theirs)))
            elif (shared := len(near & loosely[theirs])) > (len(near) / 2 if len(near) < 5 else 1):
                partly.append((shared, (ours, theirs)))
    best = [found for found in whole if found[0] == max(size for size, _, _ in whole)]
    if any(found[1] != best[0][1] for found in best):
        joins = " or ".join(f"`join={ours}={theirs}`" for _, _, (ours, theirs) in best)
        raise InputError(
            f"Several pairs of columns match, and give different positions. Give {joins}."
        )
    nearest = max(partly, key=lambda found: found[0], default=(0, None))
    return (best[0][2] if best and best[0][0] >= nearest[0] else None), nearest[1]


def _are_names(keys: Collection[str]) -> bool:
    """Whether most values hold a letter, and are not names that we made up."""
    named = [
        key for key in keys if re.search(r"[^\W\d]", key) and not re.fullmatch(r"row \d+", key)
    ]
    return 2 * len(named) > len(keys)


def _are_ids(keys: Collection[str]) -> bool:
    """Whether values are more than the numbers of rows."""
    return _are_names(keys) or any(
        key.isdecimal() and len(key) > len(str(len(keys))) for key in keys
    )


def _refuse_rounded(keys: list[str], column: Any) -> None:
    """IDs that a spreadsheet cut to a few digits match each other, and so prove nothing."""
    counts = Counter(keys)
    rounded = [
        key
        for key, count in counts.items()
        if ROUNDED.fullmatch(key) or (count > 1 and re.fullmatch(r"\d{15,}0|\d{6}0{5,}", key))
    ]
    if rounded:
        raise InputError(
            f"{column!r} holds IDs that a spreadsheet has rounded, such as {rounded[0]}, so they "
            "cannot be matched. Import the original with that column as text, or name another "
            "with `join=`."
        )


def _loose(key: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", squeezed(key))


def _by_key(column: pd.Series, places: gpd.GeoDataFrame, key: Any, skip: bool) -> Ints:
    """Each individual's row among the places, or -1."""
    ours, theirs = key_texts(column), key_texts(places[key])
    _refuse_rounded(ours, column.name)
    _refuse_rounded(theirs, key)
    if ours == theirs:
        return np.arange(len(ours))
    wanted, points = dict.fromkeys(ours), places.geometry.to_wkb().tolist()
    row: dict[str, int] = {}
    torn = [
        k for i, k in enumerate(theirs) if points[row.setdefault(k, i)] != points[i] and k in wanted
    ]
    if torn:
        raise InputError(
            f"{key!r} gives several positions for {format_names(dict.fromkeys(torn))}. Keep one "
            "for each, or give another `join=`."
        )
    absent = [name for name in wanted if name not in row]
    if absent and (not skip or len(absent) == len(wanted)):
        unused = [name for name in row if name not in wanted]
        near = {_loose(name) for name in absent} & {_loose(name) for name in unused}
        raise InputError(
            f"{len(absent):,} of {len(wanted):,} values of {column.name!r} have no coordinates: "
            f"{format_names(absent)}. "
            + (f"Unmatched in its {key!r}: {format_names(unused)}. " if unused else "")
            + ("Some differ only in letter case, punctuation or leading zeros. " if near else "")
            + "Correct them, give another `join=`, or leave them out with `skip_unlocated=True`."
        )
    return np.array([row.get(name, -1) for name in ours])


def _populations(parsed: Parsed) -> Ints | None:
    """Each individual's population, by its place in the file."""
    if parsed.sites is None and (named := site_headers(parsed.table.columns)):
        return pd.factorize(np.array(key_texts(parsed.table[named[0]]), object))[0]
    return parsed.sites


def _by_carried_site(parsed: Parsed, places: gpd.GeoDataFrame) -> tuple[Ints, str] | None:
    """Place populations by the sites that their IDs name, and refuse an order that they belie."""
    groups = _populations(parsed)
    if groups is None or parsed.id_column is None or not groups.any():
        return None
    ids, conflict = key_texts(parsed.table[parsed.id_column]), None
    for column in places.columns.drop(places.active_geometry_name):
        sites = key_texts(places[column])
        if not _are_names(sites) or len(set(map(_loose, sites))) < len(sites):
            continue
        found = carried_sites(ids, groups, sites)
        if (found >= 0).all() and len(set(found)) == len(found):
            return found[groups], f"the {column!r} that is part of each ID"
        found = np.where(found >= 0, found, abbreviated_sites(ids, groups, sites))
        wrong = ((found >= 0) & (found != np.arange(len(found))))[groups]
        if len(sites) == len(found) and wrong.any():
            row = int(wrong.argmax())
            conflict = conflict or (
                f"{ids[row]!r} seems to be from {sites[found[groups[row]]]!r}, but the order of "
                f"the rows would put it at {sites[groups[row]]!r}. Begin each ID with its site as "
                f"{column!r} spells it, or give each individual's site with `popmap=`. If the "
                "rows do follow the order of the populations, give `join=order`."
            )
    if conflict:
        raise InputError(conflict)
    return None


def _by_order(parsed: Parsed, places: gpd.GeoDataFrame, guessed: bool) -> tuple[Ints, str]:
    n, sites = len(parsed.table), _populations(parsed)
    if len(places) == n:
        rows, what = np.arange(n), "individual"
    elif sites is not None and len(places) == sites.max() + 1:
        rows, what = sites, "population"
    else:
        groups = "" if sites is None else f" in {sites.max() + 1:,} populations"
        sited = " If these are sites, give each individual's site with `popmap=`."
        raise InputError(
            f"It has {len(places):,} positions for {n:,} individuals{groups}, and no column "
            f"matches theirs ({format_names(parsed.table.columns)}). Give a position for each in "
            "their order, or name the columns to match with `join=`."
            + sited
            * (parsed.id_column is not None and len(places) < n)
        )
    if guessed:
        _refuse_other_names(parsed, places, what)
    if guessed and (what == "population" or places.shape[1] > 1):
        warn(
            f"No names match, so the coordinates were joined by order, a row for each {what}. "
            "Confirm that with `join=order`, or name the columns to match."
        )
    return rows, f"order, a row for each {what}"


def _refuse_other_names(parsed: Parsed, places: gpd.GeoDataFrame, what: str) -> None:
    """Order is no safe guide where both files have names, and they differ."""
    table = parsed.table
    ids = set() if parsed.id_column is None else set(key_texts(table[parsed.id_column]))
    ours = (
        parsed.id_column if what == "individual" else next(iter(site_headers(table.columns)), None)
    )
    names = [] if ours is None else list(dict.fromkeys(key_texts(table[ours])))
    # Genepop has no names for populations, and calls each by its last individual.
    if not _are_names(names) or (what == "population" and set(names) <= ids):
        return
    for theirs in places.columns.drop(places.active_geometry_name):
        keys = key_texts(places[theirs])
        if _are_names(keys) and len(set(keys)) > 0.9 * len(keys):
            raise InputError(
                f"None of its columns matches the names in {ours!r} ({format_names(names, 3)}); "
                f"its {theirs!r} has {format_names(keys, 3)}. Make the names agree or, if its rows "
                f"follow the order of the {what}s, give `join=order`."
            )
