"""Keep the rasters of a GeoPackage in their place in QGIS.

From GDAL 3.12, a package that has any table is said to be in the CRS which its vector layers share,
and in none if they share none. QGIS gives that CRS to the rasters. So:

- Where no layer has geometry, an outline of a raster supplies the right CRS.
- Where the layers are in another CRS, the outline makes GDAL name none rather than a wrong one.
  QGIS then takes the CRS of the ground control points, which we put in a .aux.xml file.
"""

import sqlite3
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from geogenvar.base.errors import warn
from geogenvar.writers.atomic import destination
from geogenvar.writers.database import editing, has_table, read_only, table_names
from geogenvar.writers.layers import forget, put_layer, unused

_OUTLINE = "Added by geogenvar, so that QGIS does not give the rasters a wrong CRS."
_RASTERS = """
SELECT table_name, srs_id, min_x, min_y, max_x, max_y,
    (SELECT min(pixel_x_size) FROM gpkg_tile_matrix m WHERE m.table_name = c.table_name),
    (SELECT min(pixel_y_size) FROM gpkg_tile_matrix m WHERE m.table_name = c.table_name)
FROM gpkg_contents c
WHERE data_type IN ('tiles', '2d-gridded-coverage') AND min_x IS NOT NULL ORDER BY table_name
"""


class _Raster(NamedTuple):
    name: str
    crs: CRS | None
    bounds: tuple[float, float, float, float]
    cell: tuple[float, float]


def keep_raster_crs(scratch: Path) -> None:
    """Add to a staged package what its rasters now need, and remove what they do not."""
    with editing(scratch) as package:
        outlines = "SELECT table_name FROM gpkg_contents WHERE description = ?"
        for (name,) in package.execute(outlines, [_OUTLINE]).fetchall():
            forget(package, name)
    with read_only(scratch) as package:
        rasters = _rasters(package)
        listed = "SELECT 1 FROM gpkg_contents WHERE data_type IN ('features', 'attributes')"
        if not rasters or not package.execute(listed).fetchone():
            return
        names, shared = {name.lower() for name in table_names(package)}, _vector_crs(package)
    of_rasters = _distinct([raster.crs for raster in rasters])
    claimed = shared[0] if len(shared) == 1 else None
    misplaced = [raster for raster in rasters if not _same(raster.crs, claimed)]
    if not misplaced:
        return
    if len(shared) == 1 or (not shared and len(of_rasters) == 1):
        _put_outline(scratch, misplaced[0], unused(f"{misplaced[0].name.lower()}_outline", names))
    target = destination(scratch)
    if len(of_rasters) > 1:
        warn(
            f"The rasters of {target.name} differ in their CRS, so QGIS with GDAL 3.12 or later "
            "finds none for them. Set it there by hand, or write them as GeoTIFF."
        )
    elif shared and rasters[0].crs is not None:
        Path(f"{scratch}.aux.xml").write_bytes(_control_points(rasters[0]))
        warn(
            f"The rasters and the vector layers of {target.name} differ in their CRS. QGIS with "
            f"GDAL 3.12 or later then needs {target.name}.aux.xml to place the rasters: keep the "
            "two files together, or write the rasters as GeoTIFF."
        )


def _rasters(package: sqlite3.Connection) -> list[_Raster]:
    rows = package.execute(_RASTERS).fetchall() if has_table(package, "gpkg_tile_matrix") else []
    return [_Raster(row[0], _crs(package, row[1]), row[2:6], row[6:]) for row in rows if row[6]]


def _vector_crs(package: sqlite3.Connection) -> list[CRS | None]:
    if not has_table(package, "gpkg_geometry_columns"):
        return []
    numbers = package.execute("SELECT DISTINCT srs_id FROM gpkg_geometry_columns").fetchall()
    return _distinct([_crs(package, number) for (number,) in numbers])


def _crs(package: sqlite3.Connection, number: int) -> CRS | None:
    query = "SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
    cursor = package.execute(query, [number])
    row = cursor.fetchone() or ()
    fields = {column[0]: value for column, value in zip(cursor.description, row, strict=False)}
    code = f"{fields.get('organization')}:{fields.get('organization_coordsys_id')}"
    for text in (code, fields.get("definition_12_063"), fields.get("definition")):
        try:
            crs = CRS(text)
        except CRSError:
            continue
        return None if crs.is_engineering else crs
    return None


def _same(one: CRS | None, other: CRS | None) -> bool:
    if one is None or other is None:
        return one is other
    return one.equals(other, ignore_axis_order=True)


def _distinct(systems: list[CRS | None]) -> list[CRS | None]:
    return [crs for k, crs in enumerate(systems) if not any(_same(crs, c) for c in systems[:k])]


def _put_outline(scratch: Path, raster: _Raster, name: str) -> None:
    """It is a line, so that no reader takes it for the samples or for the study area."""
    line = shapely.box(*raster.bounds).boundary
    table = gpd.GeoDataFrame({"raster": [raster.name]}, geometry=[line], crs=raster.crs)
    put_layer(scratch, name, table, {})
    with editing(scratch) as package:
        query = "UPDATE gpkg_contents SET description = ? WHERE table_name = ?"
        package.execute(query, [_OUTLINE, name])


def _control_points(raster: _Raster) -> bytes:
    assert raster.crs is not None
    (west, south, east, north), (width, height) = raster.bounds, raster.cell
    root = Element("PAMDataset")
    points = SubElement(root, "GCPList", Projection=raster.crs.to_wkt())
    for k, (x, y) in enumerate([(west, north), (east, north), (east, south), (west, south)], 1):
        place = {"Id": k, "Pixel": (x - west) / width, "Line": (north - y) / height, "X": x, "Y": y}
        SubElement(points, "GCP", {name: repr(value) for name, value in place.items()})
    return tostring(root, encoding="utf-8")
