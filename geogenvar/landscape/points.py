"""Points that may or may not have genotypes."""

from pathlib import Path
from typing import NamedTuple, TypeAlias

import geopandas as gpd
import numpy as np
from pyproj import CRS

from geogenvar.analysis.inputs import Provenance
from geogenvar.analysis.results import Result, provenance_of
from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.errors import InputError, format_names
from geogenvar.samples.individuals import coordinates_of, doubts_of, find_id_column, sources_of
from geogenvar.samples.positions import point_coordinates
from geogenvar.samples.samples import Samples, SamplesLike
from geogenvar.space.plane import on_earth

PointsLike: TypeAlias = SamplesLike | Result


class Points(NamedTuple):
    """Located rows of a table."""

    frame: gpd.GeoDataFrame
    xy: Floats
    ids: list[str]
    n_loci: int = 0
    sources: tuple[Path, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def crs(self) -> CRS | None:
        """The CRS of `xy`."""
        return self.frame.crs

    def provenance(self, crs: CRS | None, files: tuple[Path, ...] = ()) -> Provenance:
        """What a result at these points came from."""
        unit = "m" if on_earth(crs) else "map units"
        return Provenance(
            len(self.xy), self.n_loci, crs, 0.0, unit, self.sources + files, self.doubts
        )

    def who(self, rows: Flags) -> str:
        """Name the first few of the flagged points."""
        return format_names(np.array(self.ids, object)[rows])


def as_points(data: PointsLike) -> Points:
    """Accept Samples, a GeoDataFrame of points, or a LocalDiff result for its sites."""
    if isinstance(data, Samples):
        origin = sources_of(data), tuple(doubt.text for doubt in doubts_of(data))
        return Points(data.frame, coordinates_of(data), data.ids, data.n_loci, *origin)
    if isinstance(data, Result) and isinstance(getattr(data, "_table", None), gpd.GeoDataFrame):
        points = as_points(data._table)  # type: ignore[attr-defined]
        whole = provenance_of(data)
        return points._replace(n_loci=whole.n_loci, sources=whole.sources, doubts=whole.doubts)
    if not isinstance(data, gpd.GeoDataFrame) or data.active_geometry_name not in data.columns:
        raise InputError(
            f"A {type(data).__name__} without a geometry column has no coordinates. Give Samples "
            "or a GeoDataFrame of points; geogenvar.read opens a file."
        )
    if data.empty:
        raise InputError("There are no points. Give a table with a row for each.")
    column = find_id_column(data)
    ids = [str(name) for name in (data.index if column is None else data[column])]
    return Points(data.copy(), point_coordinates(data, ids), ids)
