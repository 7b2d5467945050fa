"""Arrange the files of a study's folder as a QGIS project."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyogrio
import rasterio
from pyproj import CRS

from geogenvar.samples.individuals import plane_of
from geogenvar.space.display import display_crs
from geogenvar.space.plane import on_earth, real_crs, transform
from geogenvar.workflow.background import OUTLINE, Background
from geogenvar.workflow.findings import findings_of, main_map
from geogenvar.workflow.job import Job
from geogenvar.writers.database import read_only
from geogenvar.writers.map_decorations import is_large
from geogenvar.writers.project import Layer, write_project
from geogenvar.writers.styles import dimension_of, layer_style

# QGIS finds this in its own installation.
_COUNTRIES = "inbuilt:/data/world_map.gpkg|layername=countries"
_TITLES = {
    "samples": "Samples",
    OUTLINE: "Study area",
    "stationarity_zones": "Zones of significant differentiation",
    "variogram_map": "Variogram map (cells are separations, not places)",
    "local_diff": "Local differentiation (no proof of a barrier)",
    "local_diff_sites": "Local differentiation at the sites",
}


class Maps(NamedTuple):
    """The layers that show a study."""

    title: str
    layers: dict[str, Layer]  # By name, from the top down, without tables and the user's rasters.
    themes: dict[str, list[str]]  # The names of those that show each finding, by its topic.


def write_study_project(
    job: Job, background: Background, package: Path, path: Path, title: str
) -> Maps:
    """It opens on the map of the finding on barriers, which is flat if none is shown.

    The other results are unticked and above that map, so that a tick shows any of them.
    """
    kinds = dict(pyogrio.list_layers(package).tolist())
    owners = _owners(job, list(kinds))
    titles = {name: _title(job, name, owner) for name, owner in owners.items()}
    layers = _vectors(package, {name: titles[name] for name in kinds if name in titles})
    tables = [layers.pop(name) for name in list(layers) if not kinds[name]]
    plane, bounds = plane_of(job.samples), background.grid.bounds
    base = [name for name in ("samples", OUTLINE) if name in layers]
    if plane.crs is not None and on_earth(plane.crs) and is_large(plane.crs, bounds):
        layers["coasts"] = Layer("Coasts and borders", _COUNTRIES, CRS(4326), layer_style(2))
        base.append("coasts")
    shapes = {name: dimension_of(layers[name].style) for name in owners if name in layers}
    points, lines, areas = (
        [name for name in shapes if shapes[name] == dimension and name not in base]
        for dimension in range(3)
    )
    for owner, entry in job.entries.items():
        for file in (file for file in entry.files if file.endswith(".tif")):
            name = f"{owner}_map" if owner in layers else owner
            layers[name] = _raster(package.with_name(file), _title(job, owner, owner))
            owners[name] = owner
            areas.append(name)

    findings = findings_of(job, job.warnings)
    placed = [name for name in (*points, *lines, *areas) if name != "variogram_map"]
    themes = {f.topic: base + [n for n in placed if owners[n] == f.result] for f in findings}
    tested = [name for name in lines if name in ("barriers", *themes["barriers"])]
    if tested and main_map(job) == "gene_flow":  # They are seen best on that map, if it varies.
        themes["barriers"] = [*base, "gene_flow"]
    themes["barriers"] = list(dict.fromkeys([*themes["barriers"], *tested]))
    for name in themes["barriers"]:
        layers[name] = layers[name]._replace(shown=True)
    order = {
        "Results at points and lines": points + lines,
        "Samples": base,
        "Other maps": [name for name in areas if not layers[name].shown],
        "Main map": [name for name in areas if layers[name].shown],
    }
    beneath = [_raster(package.with_name(file), name) for name, file in background.files.items()]
    groups = {group: [layers[name] for name in names] for group, names in order.items()} | {
        "Your rasters (resampled)": [v._replace(shown=not i) for i, v in enumerate(beneath)],
        "Tables": tables,
    }
    sources = {
        f.question: [it.source for it in (*map(layers.__getitem__, themes[f.topic]), *beneath[:1])]
        for f in findings
    }
    crs = plane.crs
    if crs is not None and on_earth(crs) and (known := display_crs(crs, plane.xy)) is not crs:
        xy = transform(plane.xy, crs, known)
        margin = 0.15 * np.ptp(xy, axis=0).max()
        crs, bounds = known, (*xy.min(axis=0) - margin, *xy.max(axis=0) + margin)
    write_project(path, title, groups, crs, bounds, sources)
    return Maps(title, {name: layers[name] for names in order.values() for name in names}, themes)


def _owners(job: Job, stored: list[str]) -> dict[str, str]:
    """The result that each layer belongs to. A result's further layers start with its name."""
    owners = {name: name for name in ("samples", OUTLINE, *job.entries)}
    for name in stored:
        starts = [owner for owner in job.entries if name.startswith(f"{owner}_")]
        if starts and name not in owners:
            owners[name] = max(starts, key=len)
    return owners


def _title(job: Job, name: str, owner: str) -> str:
    if name in _TITLES:
        return _TITLES[name]
    part = name.removeprefix(owner).replace("_", " ")
    return job.entries[owner].title + (part and f":{part}")


def _raster(file: Path, title: str) -> Layer:
    with rasterio.open(file) as raster:
        crs = _crs(raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None)
    return Layer(title, f"./{file.name}", crs, file.with_suffix(".qml").read_text(encoding="utf-8"))


def _vectors(package: Path, titles: dict[str, str]) -> dict[str, Layer]:
    """Those of the titled layers that are stored and not empty, with their stored styles."""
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
        if name in stored and pyogrio.read_info(package, layer=name)["features"]
    }


def _crs(text: str | None) -> CRS | None:
    crs = real_crs(CRS(text)) if text else None
    return crs if on_earth(crs) else None
