"""The parameters that name files and layers to read."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from qgis import core

from . import compat
from .child import Failure
from .layers import Features, crs_text, file_of
from .options import Call, Option


class File(Option):
    """A file."""

    def parameter(self) -> Any:
        return core.QgsProcessingParameterFile(self.name, self.label, optional=self.optional)

    def add_to(self, call: Call) -> None:
        for name in self.names(call) if call.given(self.name) else ():
            call.inputs.append(Path(name).absolute())
            call.add(self.flag, call.inputs[-1])

    def names(self, call: Call) -> list[str]:
        return [call.value("File", self.name)]


class Files(File):
    """Several files."""

    def parameter(self) -> Any:
        return core.QgsProcessingParameterMultipleLayers(
            self.name, self.label, compat.FILES, optional=self.optional
        )

    def names(self, call: Call) -> list[str]:
        return call.value("FileList", self.name)


class _Layer(Option):
    def prepare(self, call: Call) -> None:
        if call.given(self.name):
            features = Features(call.algorithm, call.parameters, self.name, call.context)
            call.prepared[self.name] = features
            call.inputs += [features.path] if features.path else []


class Samples(_Layer):
    """The layer of genotyped points."""

    def parameter(self) -> Any:
        return core.QgsProcessingParameterFeatureSource(self.name, self.label, [compat.POINTS])

    def add_to(self, call: Call) -> None:
        features = call.prepared[self.name]
        if features.is_result:
            raise Failure(
                f"{features.title} is the result of an analysis, and holds no genotypes. Choose "
                "the layer that you imported."
            )
        if features.stored and features.edited:
            raise Failure(
                f"{features.title} has unsaved edits, and its genotypes are read from its file. "
                "Save the edits or discard them."
            )
        if not (features.stored or features.as_on_disk):
            call.arguments.append(str(_export(features, call)))
            return
        call.arguments.append(str(features.path))
        if features.layer:
            call.add("--layer", features.layer)
        if features.reassigned:
            call.add("--crs", crs_text(features.crs))
        if not features.whole:
            listed = call.scratch / "selection.txt"
            listed.write_text("".join(f"{feature.id()}\n" for feature in features.features()))
            call.add("--keep-features", listed)


class Shapes(_Layer):
    """A layer of polygons, of points, or of lines or polygons."""

    def parameter(self) -> Any:
        kinds = {"polygons": [compat.POLYGONS], "points": [compat.POINTS]}
        types = kinds.get(self.field["kind"], [compat.LINES, compat.POLYGONS])
        return core.QgsProcessingParameterFeatureSource(
            self.name, self.label, types, optional=self.optional
        )

    def add_to(self, call: Call) -> None:
        features = call.prepared.get(self.name)
        if features is not None:
            is_points = self.field["kind"] == "points"
            call.add(self.flag, _export(features, call) if is_points else _source(features, call))


class NamedShapes(Option):
    """Layers of lines or polygons, each passed on under the name that it has in QGIS."""

    def parameter(self) -> Any:
        return core.QgsProcessingParameterMultipleLayers(
            self.name, self.label, compat.SHAPES, optional=self.optional
        )

    def prepare(self, call: Call) -> None:
        layers = call.value("LayerList", self.name) if call.given(self.name) else []
        found = [
            Features(call.algorithm, {self.name: it}, self.name, call.context) for it in layers
        ]
        call.prepared[self.name] = found
        call.inputs += [features.path for features in found if features.path]

    def add_to(self, call: Call) -> None:
        for features in call.prepared[self.name]:
            name = re.sub("[=|]", " ", features.title)
            call.add(self.flag, f"{name}={_source(features, call)}")


def _source(features: Features, call: Call) -> str:
    if not features.as_on_disk:
        return str(_export(features, call))
    return f"{features.path}" + (features.layer and f"|layername={features.layer}")


def _export(features: Features, call: Call) -> Path:
    return features.export(Path(tempfile.mkdtemp(dir=call.scratch)), call.context)


class Rasters(Option):
    """Raster layers, each of which must be a file."""

    def parameter(self) -> Any:
        return core.QgsProcessingParameterMultipleLayers(
            self.name, self.label, compat.RASTERS, optional=self.optional
        )

    def layers(self, call: Call) -> list[Any]:
        return call.value("LayerList", self.name)

    def prepare(self, call: Call) -> None:
        call.prepared[self.name] = sources = {}
        for layer in self.layers(call) if call.given(self.name) else ():
            path, part = file_of(layer)
            if layer.providerType() != "gdal" or path is None or part:
                raise Failure(
                    f"The raster {layer.name()} is not a file of its own. Export it as a GeoTIFF, "
                    "and use that."
                )
            sources[f"{path}{_set_in_qgis(layer)}"] = path
            call.inputs.append(path)

    def add_to(self, call: Call) -> None:
        for source in call.prepared[self.name]:
            call.add(self.flag, source)


def _set_in_qgis(layer: Any) -> str:
    """The CRS and the additional no-data value that a raster has in QGIS, and not in its file."""
    provider = layer.dataProvider()
    bands = range(1, layer.bandCount() + 1)
    ranges = [{(it.min(), it.max()) for it in provider.userNoDataValues(band)} for band in bands]
    ends = {end for found in ranges for pair in found for end in pair}
    if len(ends) > 1:
        raise Failure(
            f"The raster {layer.name()} has several additional no-data values, and only one can "
            "be passed on. Export it as a GeoTIFF with those as its no-data values, and use that."
        )
    crs = f"|crs={crs_text(layer.crs())}" if layer.crs() != provider.crs() else ""
    return crs + "".join(f"|nodata={value!r}" for value in ends)


class Raster(Rasters):
    """One raster layer."""

    def parameter(self) -> Any:
        return core.QgsProcessingParameterRasterLayer(self.name, self.label, optional=self.optional)

    def layers(self, call: Call) -> list[Any]:
        layer = call.value("RasterLayer", self.name)
        if layer is None:
            raise Failure(call.algorithm.invalidRasterError(call.parameters, self.name))
        return [layer]


class ClassRasters(Rasters):
    """Rasters of classes, which may be among the other rasters too."""

    def add_to(self, call: Call) -> None:
        for source, path in call.prepared[self.name].items():
            if source not in call.prepared["RASTERS"]:
                call.add("--raster", source)
            call.add(self.flag, path.stem)
