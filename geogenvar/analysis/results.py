"""The form that all results share: immutable, printable, and written with their provenance."""

import copy
import html
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from pyproj import CRS

from geogenvar.analysis.inputs import Provenance
from geogenvar.base.arrays import Floats, frozen
from geogenvar.base.errors import OutputError
from geogenvar.base.version import __version__
from geogenvar.space.grid import Grid
from geogenvar.space.plane import crs_name
from geogenvar.writers import figures
from geogenvar.writers.atomic import PathLike
from geogenvar.writers.delimited import write_csv
from geogenvar.writers.figures import Axes
from geogenvar.writers.geopackage import write_layer
from geogenvar.writers.raster import write_coverages, write_geotiff

Quiet = TypeVar("Quiet", bound="Result")
Writer = Callable[[Path, str, bool], None]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Something computed, which remembers how.

    Subclasses are frozen dataclasses too. Their fields start with an underscore unless they are
    meant to be public for good, and tables are handed out as copies.
    """

    _name: ClassVar[str]  # The default name of its layer in a GeoPackage.
    _title: ClassVar[str]

    _provenance: Provenance
    _options: dict[str, Any]
    _gives_verdict: ClassVar[bool] = True  # Whether its summary says what its test shows.

    @property
    def options(self) -> Mapping[str, Any]:
        """The options used, with the defaults that were drawn from the data filled in."""
        return MappingProxyType(self._options)

    @property
    def seed(self) -> int | None:
        """The seed that repeats the result, if anything in it is random."""
        return self._options.get("seed")

    @property
    def crs(self) -> CRS | None:
        """The plane that it was computed on; None for a local plane."""
        return self._provenance.crs

    @property
    def distance_error(self) -> float:
        """The largest relative difference between a distance used and the geodesic one."""
        return self._provenance.distance_error

    @property
    def doubts(self) -> tuple[str, ...]:
        """What reading the samples warned of, such as an assumed plane or a far outlier."""
        return self._provenance.doubts

    def summary(self) -> str:
        """A short reading in plain words, which claims no more than was tested."""
        raise NotImplementedError

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw on the matplotlib axes `ax`, new ones by default, and return them."""
        raise NotImplementedError

    def to_file(self, path: PathLike, *, layer: str | None = None, overwrite: bool = False) -> None:
        """Write in the format that the suffix names; .png, .pdf and .svg save the plot.

        A GeoPackage that exists gains the `layer` and keeps its others.

        Parameters
        ----------
        path : path
            The file to write. Tables go to .csv or .gpkg, and rasters to .tif, .gpkg or .csv.
        layer : str, optional
            The name of the layer in a GeoPackage. By default, that of the analysis.
        overwrite : bool
            Replace a file or a layer that exists.
        """
        path = Path(path)
        writers = self._writers()
        if path.suffix.lower() not in writers:
            raise OutputError(f"Cannot write {path.name}. End the name in {', '.join(writers)}.")
        writers[path.suffix.lower()](path, layer or self._name, overwrite)

    def __repr__(self) -> str:
        return "\n".join([self._heading(), self.summary(), *(f"Doubt: {d}" for d in self.doubts)])

    def _repr_html_(self) -> str:
        lines = map(html.escape, [self.summary(), *(f"Doubt: {d}" for d in self.doubts)])
        return f"<p><b>{html.escape(self._heading())}</b><br>{'<br>'.join(lines)}</p>"

    def _colour_scale(self) -> figures.ColourScale | None:
        """The colours of what a GIS shows, if they should not simply span its values."""
        return None

    def _heading(self) -> str:
        provenance = self._provenance
        error = (
            f", distances within {provenance.distance_error:.2%}"
            if provenance.distance_error
            else ""
        )
        # A matrix or a layer of points may say nothing of either count.
        counts = {"individuals": provenance.n_individuals, "loci": provenance.n_loci}
        known = "".join(f"{count:,} {what}, " for what, count in counts.items() if count)
        return f"{self._title}: {known}on {crs_name(provenance.crs)}{error}"

    def _length(self, distance: float) -> str:
        """A distance with its unit, for a sentence."""
        if self._provenance.unit == "m" and distance >= 1000:
            return f"{float(f'{distance / 1000:.3g}'):,g} km"
        return f"{float(f'{distance:.3g}'):,g} {self._provenance.unit}"

    def _metadata(self) -> dict[str, str]:
        return {
            "geogenvar_version": __version__,
            "geogenvar_analysis": self._name,
            "geogenvar_options": json.dumps(self._options, default=_jsonable),
            "geogenvar_plane": crs_name(self.crs),
            "geogenvar_distance_error": repr(self.distance_error),
        } | ({"geogenvar_doubts": json.dumps(self.doubts)} if self.doubts else {})

    def _writers(self) -> dict[str, Writer]:
        def picture(path: Path, layer: str, overwrite: bool) -> None:
            figures.save(self.plot, path, overwrite=overwrite, inputs=self._provenance.sources)

        return dict.fromkeys(figures.SUFFIXES, picture)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TableResult(Result):
    """A result that is a table, or a layer if the table is a GeoDataFrame."""

    # The column by which QGIS colours a layer. By default, its last one of real numbers.
    _shown: ClassVar[str] = ""

    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the numbers, as a plain table."""
        table = self._table
        if hasattr(table, "active_geometry_name"):
            plain = pd.DataFrame(table.drop(columns=table.active_geometry_name))
            if (table.geom_type == "Point").all():
                return plain.assign(x=table.geometry.x, y=table.geometry.y)
            return plain
        return table.copy()

    def __repr__(self) -> str:
        return (
            f"{super().__repr__()}\n{self.table.to_string(index=False, max_rows=40, max_cols=14)}"
        )

    def _repr_html_(self) -> str:
        return super()._repr_html_() + self.table.to_html(index=False, max_rows=40, max_cols=14)

    def _writers(self) -> dict[str, Writer]:
        inputs = self._provenance.sources

        def text(path: Path, layer: str, overwrite: bool) -> None:
            write_csv(path, self.table, overwrite=overwrite, inputs=inputs)

        def package(path: Path, layer: str, overwrite: bool) -> None:
            real = [str(name) for name, kind in self._table.dtypes.items() if kind.kind == "f"]
            shown = self._shown or (real[-1] if real else "")
            about: dict[str, Any] = {"metadata": self._metadata(), "shown": shown}
            about["scale"] = self._colour_scale()
            write_layer(path, layer, self._table, overwrite=overwrite, inputs=inputs, **about)

        return {".csv": text, ".gpkg": package} | super()._writers()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RasterResult(Result):
    """A result that is a raster of named bands. The first band is the one that is drawn."""

    _grid: Grid
    _bands: dict[str, Floats]

    @property
    def bands(self) -> Mapping[str, Floats]:
        """Each band as a read-only array of rows, with NaN where it has no value."""
        return MappingProxyType({name: frozen(band) for name, band in self._bands.items()})

    @property
    def values(self) -> Floats:
        """The first band."""
        return next(iter(self.bands.values()))

    @property
    def transform(self) -> Any:
        """The affine transform from (column, row) to map coordinates."""
        return self._grid.transform

    @property
    def crs(self) -> CRS | None:
        """The CRS of the raster; None for a local plane."""
        return self._grid.crs

    @property
    def table(self) -> pd.DataFrame:
        """A row for each cell that has a value: its centre, and each band."""
        x, y = self._grid.centres().T
        cells = pd.DataFrame({"x": x, "y": y} | {k: v.ravel() for k, v in self._bands.items()})
        return cells[np.isfinite(self.values).ravel()].reset_index(drop=True)

    def _legend_ends(self) -> tuple[str, str] | None:
        """What the ends of the colour scale mean, if their numbers do not say it."""
        return None

    def _writers(self) -> dict[str, Writer]:
        raster = (self._bands, self.transform, self.crs)
        common: dict[str, Any] = {"metadata": self._metadata(), "inputs": self._provenance.sources}
        common |= {"scale": self._colour_scale(), "ends": self._legend_ends()}

        def geotiff(path: Path, layer: str, overwrite: bool) -> None:
            write_geotiff(path, *raster, overwrite=overwrite, **common)

        def package(path: Path, layer: str, overwrite: bool) -> None:
            write_coverages(path, layer, *raster, overwrite=overwrite, **common)

        def text(path: Path, layer: str, overwrite: bool) -> None:
            write_csv(path, self.table, overwrite=overwrite, inputs=self._provenance.sources)

        formats = {".tif": geotiff, ".tiff": geotiff, ".gpkg": package, ".csv": text}
        return formats | super()._writers()


# These are functions, which keeps them out of the public interface.


def provenance_of(result: Result) -> Provenance:
    """What a result was computed from."""
    return result._provenance


def result_title(result: Result) -> str:
    """What a result is called in a heading."""
    return result._title


def length_text(result: Result, distance: float) -> str:
    """A distance with the unit of a result, for a sentence."""
    return result._length(distance)


def without_verdict(result: Quiet) -> Quiet:
    """A result for a study, where one test answers for all that ask the same question."""
    quiet = copy.copy(result)
    object.__setattr__(quiet, "_gives_verdict", False)
    return quiet


def grid_of(result: RasterResult) -> Grid:
    """The cells of a raster."""
    return result._grid


def _jsonable(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
