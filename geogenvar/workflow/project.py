"""Arrange the files of a study's folder as a QGIS project."""

from pathlib import Path

import pyogrio
import rasterio
from pyproj import CRS

from geogenvar.samples.individuals import plane_of
from geogenvar.space.plane import on_earth, real_crs
from geogenvar.workflow.background import OUTLINE, Background
from geogenvar.workflow.findings import main_map
from geogenvar.workflow.job import Job
from geogenvar.writers.database import read_only
from geogenvar.writers.map_decorations import is_large
from geogenvar.writers.project import Layer, write_project
from geogenvar.writers.styles import layer_style

# QGIS finds this in its own installation.
_COUNTRIES = "inbuilt:/data/world_map.gpkg|layername=countries"
_TITLES = {
    "stationarity_zones": "Zones of significant differentiation",
    "variogram_map": "Variogram map (cells are separations, not places)",
}


def write_study_project(
    job: Job, background: Background, package: Path, path: Path, title: str
) -> None:
    """The samples and the main map on top, the other results unticked, and the rasters beneath."""
    rasters = {
        name: _raster(package.with_name(file), _TITLES.get(name, entry.title))
        for name, entry in job.entries.items()
        for file in entry.files
        if file.endswith(".tif")
    }
    titles = {"samples": "Samples", OUTLINE: "Study area"} if background.outline is not None else {}
    titles |= {"samples": "Samples"} | {name: entry.title for name, entry in job.entries.items()}
    titles |= (
        {"stationarity_zones": _TITLES["stationarity_zones"]} if "stationarity" in titles else {}
    )
    vectors = _vectors(package, titles)
    top = [vectors.pop(name, None) for name in ("samples", OUTLINE, "stationarity_zones")]
    crs, bounds = plane_of(job.samples).crs, background.grid.bounds
    if crs is not None and on_earth(crs) and is_large(crs, bounds):
        top.append(Layer("Coasts and borders", _COUNTRIES, CRS(4326), layer_style(2)))
    top.append(rasters.pop(main_map(job), None))
    beneath = [_raster(package.with_name(file), name) for name, file in background.files.items()]
    groups = {
        "Main map": [layer._replace(shown=True) for layer in top if layer],
        "Results at the samples": [layer for layer in vectors.values() if layer.style],
        "Other maps": list(rasters.values()),
        "Your rasters (resampled)": [v._replace(shown=not i) for i, v in enumerate(beneath)],
        "Tables": [layer for layer in vectors.values() if not layer.style],
    }
    write_project(path, title, groups, crs, bounds)


def _raster(file: Path, title: str) -> Layer:
    with rasterio.open(file) as raster:
        crs = _crs(raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None)
    return Layer(title, f"./{file.name}", crs, file.with_suffix(".qml").read_text(encoding="utf-8"))


def _vectors(package: Path, titles: dict[str, str]) -> dict[str, Layer]:
    """Those of the titled layers that the GeoPackage has, with their stored styles."""
    with read_only(package) as database:
        query = "SELECT f_table_name, styleQML FROM layer_styles WHERE styleName = 'geogenvar'"
        styles = dict(database.execute(query).fetchall())
    stored = dict(pyogrio.list_layers(package).tolist())
    return {
        name: Layer(
            title,
            f"./{package.name}|layername={name}",
            _crs(pyogrio.read_info(package, layer=name)["crs"]) if stored[name] else None,
            styles.get(name, "") if stored[name] else "",
        )
        for name, title in titles.items()
        if name in stored
    }


def _crs(text: str | None) -> CRS | None:
    crs = real_crs(CRS(text)) if text else None
    return crs if on_earth(crs) else None
