"""Quick looks at a layer of samples: the variogram of a selection, and the strength of a line."""

import json
import math
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypedDict

import geopandas as gpd
import numpy as np
import shapely

import geogenvar as ggv
from geogenvar.analysis.results import provenance_of
from geogenvar.base.errors import InputError, recording_warnings, warn
from geogenvar.borders.barrier_result import barrier_verdicts
from geogenvar.plotting.curves import small_classes
from geogenvar.sampling.design import Sampling
from geogenvar.space.vector_files import read_features


class Layer(TypedDict):
    """A layer that geogenvar wrote, as QGIS shows it."""

    path: str
    layer: str
    crs: str | None  # If QGIS gives it another than its file does.
    sites: str | None
    features: list[int] | None  # Those that its filter leaves, if it has one.


class _Loaded:
    """A layer's samples, with the design that `analyze` would give them."""

    def __init__(self, layer: Layer) -> None:
        path, name, kept = layer["path"], layer["layer"], layer["features"]
        with recording_warnings() as self.warnings:
            samples = ggv.read(path, layer=name, crs=layer["crs"], keep_features=kept)
            self.design = Sampling.of(samples, sites=layer["sites"]).settled()
        self.samples = self.design.bound()
        self.features = read_features(Path(path), name).index if kept is None else np.sort(kept)

    @cached_property
    def curve(self) -> dict[str, Any]:
        return _curve(self.samples)


def curves(layer: Layer, selected: list[int]) -> dict[str, Any]:
    """The variogram of all the samples, and that of the selected features if there are any."""
    loaded, part = _load(layer), None
    rows = np.flatnonzero(np.isin(loaded.features, selected))
    if len(rows):
        try:
            part = _curve(loaded.design.among(rows).bound())
        except InputError as error:
            warn(f"The selection has no variogram. {error}")
    return {"all": loaded.curve, "selection": part}


def line(layer: Layer, vertices: list[list[float]]) -> dict[str, Any]:
    """The strength of a line, in the layer's CRS. One drawn on a genetic map has no valid test."""
    samples = _load(layer).samples
    drawn = gpd.GeoDataFrame(geometry=[shapely.LineString(vertices)], crs=samples.crs)
    (verdict,) = barrier_verdicts(ggv.barrier_test(samples, drawn, permutations=0)).values()
    if not math.isfinite(verdict.effect):
        raise InputError(f"This line has no strength: {verdict.reason}. Draw it among the samples.")
    numbers = {"strength": verdict.effect, "low": verdict.low, "high": verdict.high}
    return {name: value for name, value in numbers.items() if math.isfinite(value)}


def _curve(samples: ggv.Samples) -> dict[str, Any]:
    curve = ggv.variogram(samples)
    table = curve.table.assign(few=small_classes(curve.table)).dropna(subset="value")
    about = {"individuals": len(samples), "unit": provenance_of(curve).unit}
    return about | table[["distance", "value", "few"]].to_dict("list")


def _load(layer: Layer) -> _Loaded:
    """Read again only if the layer or its file has changed. SQLite may write to a file beside."""
    files = (Path(layer["path"] + end) for end in ("", "-wal"))
    stamps = [file.stat().st_mtime_ns for file in files if file.is_file() and file.stat().st_size]
    loaded = _cached(json.dumps(layer), tuple(stamps))
    for text in loaded.warnings:
        warn(text)
    return loaded


@lru_cache(maxsize=1)
def _cached(layer: str, stamps: tuple[int, ...]) -> _Loaded:
    return _Loaded(json.loads(layer))
