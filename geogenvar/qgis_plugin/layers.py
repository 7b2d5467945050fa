"""Turn what QGIS shows into files that the command can read."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import Any

from qgis import core

from . import compat
from .child import Failure


def file_of(layer: Any) -> tuple[Path | None, str]:
    """The file behind a layer, if it has one, and the layer's name in it."""
    parts = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(parts.get("path") or "").absolute()
    return path if path.is_file() else None, parts.get("layerName") or ""


def free_path(path: Path) -> Path:
    """This path, or if it is taken, the first free one with a number."""
    stem = re.sub(r"_\d$", "", path.stem)
    numbered = (path.with_name(f"{stem}_{number}{path.suffix}") for number in count(2))
    return next(other for other in numbered if not other.exists()) if path.exists() else path


def stored_name(layer: Any) -> str:
    """The layer's name in its file if geogenvar wrote its genotypes there, and otherwise ""."""
    query = "SELECT table_name FROM gpkgext_geogenvar_layers WHERE table_name = ?"
    return _about(layer, query) or ""


def is_result(layer: Any) -> bool:
    """Whether the layer holds the result of an analysis, whose numbers could pass for genotypes."""
    query = (
        "SELECT 1 FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id "
        "WHERE table_name = ? AND metadata LIKE '%geogenvar_analysis%'"
    )
    return bool(_about(layer, query))


def _about(layer: Any, query: str) -> Any:
    path, name = file_of(layer)
    if layer.providerType() != "ogr" or path is None or path.suffix.lower() != ".gpkg":
        return None
    return first_value(path, query, name or _first_layer(path, layer.source()))


def crs_text(crs: Any) -> str:
    """A CRS as the command takes it. Codes other than EPSG's may be known to this QGIS alone."""
    if not crs.isValid():
        return "planar"
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(compat.WKT2)


class Features:
    """The features of a layer that an algorithm was given: all, or a selection.

    Create it on the thread that owns the layer. Its methods may then run on any.
    """

    def __init__(self, algorithm: Any, parameters: dict[str, Any], name: str, context: Any) -> None:
        self.source = algorithm.parameterAsSource(parameters, name, context)
        if self.source is None:
            raise Failure(algorithm.invalidSourceError(parameters, name))
        given, self.whole = parameters.get(name), True
        if isinstance(given, core.QgsProcessingFeatureSourceDefinition):
            filtered = given.featureLimit >= 0 or getattr(given, "filterExpression", "")
            given, self.whole = given.source, not (given.selectedFeaturesOnly or filtered)
        layer = algorithm.parameterAsVectorLayer({name: given}, name, context)
        self.path, self.layer = (None, "") if layer is None else file_of(layer)
        self.title, self.crs = self.source.sourceName(), self.source.sourceCrs()
        self.stored = self.edited = self.reassigned = self.as_on_disk = False
        self.is_result = layer is not None and is_result(layer)
        self.keys: list[int] = []
        if layer is not None and self.path is not None and layer.providerType() == "ogr":
            self._compare_with_file(layer, self.path)

    def _compare_with_file(self, layer: Any, path: Path) -> None:
        provider, suffix = layer.dataProvider(), path.suffix.lower()
        if suffix == ".gpkg":
            # Without a name in its source, QGIS shows a file's first layer.
            self.layer = self.layer or _first_layer(path, layer.source())
            self.stored = bool(stored_name(layer))
            self.keys = [
                i for i in provider.pkAttributeIndexes() if layer.fields()[i].name() == "fid"
            ]
        self.whole = self.whole and not layer.subsetString()
        self.edited, self.reassigned = layer.isModified(), layer.crs() != provider.crs()
        changed = (
            self.edited or self.reassigned or layer.fields().count() > provider.fields().count()
        )
        self.as_on_disk = self.whole and not changed and suffix in (".gpkg", ".shp")

    def features(self) -> Iterator[Any]:
        """Every feature in the layer's order, valid or not: the command says what is wrong."""
        found = self.source.getFeatures(core.QgsFeatureRequest(), compat.UNCHECKED)
        # QGIS hands out a selection in no fixed order, and permutations depend on the order.
        features = sorted(found, key=lambda feature: (feature.id() < 0, abs(feature.id())))
        if not features:
            advice = (
                "Give a layer that has some." if self.whole else "Select some, or use them all."
            )
            raise Failure(f"There are no features to use in {self.title}. {advice}")
        return iter(features)

    def export(self, folder: Path, context: Any) -> Path:
        """Write the features to a GeoPackage in a scratch folder."""
        kept = [i for i in range(self.source.fields().count()) if i not in self.keys]
        fields = core.QgsFields()
        for index in kept:
            fields.append(self.source.fields()[index])
        options = core.QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName = "GPKG", "features"
        options.layerOptions = ["FID=geogenvar_fid", "GEOMETRY_NAME=geogenvar_geometry"]
        name = "".join(c if c.isalnum() else "_" for c in self.title[:40])
        path = folder / f"{name or 'layer'}.gpkg"
        writer = core.QgsVectorFileWriter.create(
            str(path), fields, self.source.wkbType(), self.crs, context.transformContext(), options
        )
        try:
            for feature in self.features():
                copy, values = core.QgsFeature(fields), feature.attributes()
                copy.setGeometry(feature.geometry())
                copy.setAttributes([values[index] for index in kept])
                if writer.errorMessage() or not writer.addFeature(copy):
                    raise Failure(
                        f"Cannot pass on the layer {self.title}: {writer.errorMessage()} If it has "
                        "thousands of loci, read its file with “Import genotypes”."
                    )
        finally:
            del writer  # This closes the file.
        return path


def _first_layer(path: Path, source: str) -> str:
    number = core.QgsProviderRegistry.instance().decodeUri("ogr", source).get("layerId") or 0
    found = core.QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path))
    return next((layer.name() for layer in found if layer.layerNumber() == number), "")


def contents(package: Path) -> dict[str, str]:
    """When each vector layer and table of a GeoPackage was written, in the order of writing."""
    query = (
        "SELECT table_name, last_change FROM gpkg_contents WHERE table_name != ? "
        "AND data_type IN ('features', 'attributes') ORDER BY rowid"
    )
    return dict(_rows(package, query, "layer_styles"))


def first_value(package: Path, query: str, argument: str) -> Any:
    """The first value that a query finds in a GeoPackage; None if it finds none, or no table."""
    return next((row[0] for row in _rows(package, query, argument)), None)


def _rows(package: Path, query: str, argument: str) -> list[Any]:
    if not package.is_file():
        return []
    try:
        # SQLite takes no URI of a Windows share, and leaves a -wal file if it may only read.
        with closing(sqlite3.connect(package)) as database:
            return database.execute(query, [argument]).fetchall()
    except sqlite3.DatabaseError:
        return []
