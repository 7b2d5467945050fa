"""Samples: genotyped individuals with their positions and attributes."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd

from geogenvar.base.choices import Coding, OutputFormat, Strays
from geogenvar.base.errors import InputError, format_names, recording_doubts
from geogenvar.readers.tables.columns import find_genotypes
from geogenvar.samples.export import export, output_format
from geogenvar.samples.filters import filtered, without_strays
from geogenvar.samples.groups import group_rows
from geogenvar.samples.individuals import Individuals, plane_of, with_doubts
from geogenvar.samples.positions import settle_crs
from geogenvar.samples.storage import write_samples
from geogenvar.samples.strays import warn_of_outliers
from geogenvar.space.plane import crs_name
from geogenvar.space.polygons import (
    CrsLike,
    PolygonsLike,
    as_polygons,
    covers,
    elsewhere,
    polygon_file,
)
from geogenvar.writers import figures
from geogenvar.writers.atomic import PathLike
from geogenvar.writers.figures import Axes


class Samples(Individuals):
    """Genotyped individuals, each at one point.

    Get them from `geogenvar.read` or `Samples.from_geodataframe`; the constructor is internal.
    They never change: every method returns new ones, whose genotypes, positions and attributes
    stay aligned.
    """

    @classmethod
    def from_geodataframe(
        cls,
        gdf: gpd.GeoDataFrame,
        loci: Sequence[str] | None = None,
        *,
        coding: Coding | None = None,
        ploidy: int | None = None,
        missing: str | int | Sequence[str | int] | None = None,
        crs: CrsLike | None = None,
        projection: CrsLike | None = None,
    ) -> "Samples":
        """Take individuals from a GeoDataFrame of points with genotype columns.

        Parameters
        ----------
        gdf : GeoDataFrame
            A point for each individual.
        loci : list of str, optional
            The genotype columns. "first..last" stands for a run of them. By default they are
            found by their content, with a warning where that leaves doubt.
        coding : {"alleles", "columns", "dosage", "dominant"}, optional
            A column for each locus ("120/124") or gene copy, counts of one allele, or bands.
        ploidy : int, optional
            The columns for each locus, the largest dosage, or the alleles run together in "120124".
        missing : str or list, optional
            Codes for a missing allele, besides blanks, NA, ".", -9 and -1.
        crs : optional
            What the coordinates are in, if the frame does not say. "planar" is a local plane.
        projection : optional
            The CRS in metres to compute in. By default one is chosen for the data.

        Returns
        -------
        Samples
            The individuals, with the other columns as attributes.

        Examples
        --------
        >>> import geogenvar as ggv
        >>> table = ggv.read("data/plants.csv").to_geodataframe()
        >>> ggv.Samples.from_geodataframe(table, loci=["ms01..ms05"]).n_loci
        5
        """
        if not isinstance(gdf, gpd.GeoDataFrame) or gdf.active_geometry_name not in gdf.columns:
            raise InputError(
                f"A {type(gdf).__name__} without a geometry column has no coordinates. Give "
                "Samples or a GeoDataFrame of points; geogenvar.read opens a file."
            )
        if gdf.empty:
            raise InputError("There are no individuals. Give a table with a row for each.")
        if gdf.columns.has_duplicates:
            repeated = gdf.columns[gdf.columns.duplicated()]
            raise InputError(f"Several columns are named {format_names(repeated)}. Rename them.")
        table = pd.DataFrame(gdf.drop(columns=gdf.active_geometry_name))
        with recording_doubts() as doubts:
            found = find_genotypes(table, loci=loci, coding=coding, ploidy=ploidy, missing=missing)
            frame = settle_crs(gdf.drop(columns=found.columns), crs)
            samples = cls(frame, found.genotypes, projection=projection, notes=[found.note])
            warn_of_outliers(samples._xy, samples.crs, samples.ids)
        return with_doubts(samples, doubts)

    def __repr__(self) -> str:
        return f"<Samples: {len(self):,} individuals, {self.n_loci:,} loci, {crs_name(self.crs)}>"

    @property
    def removed(self) -> pd.DataFrame:
        """Each individual and locus that a filter removed, as `kind`, `name` and `reason`."""
        rows = [(kind, name, why) for kind, names, why in self._removed for name in names]
        return pd.DataFrame(rows, columns=["kind", "name", "reason"])

    def filter(
        self,
        *,
        keep: Sequence[str] | None = None,
        where: str | Sequence[str] | Mapping[str, Any] | None = None,
        max_missing_individual: float | None = None,
        max_missing_locus: float | None = None,
        min_maf: float | None = None,
        max_r2: float | None = None,
        strays: Strays | None = None,
    ) -> "Samples":
        """Remove individuals and loci. `notes` and `removed` of the result say which, and why.

        The filters act in this order, each on what the ones before it left.

        Parameters
        ----------
        keep : list of str, optional
            The IDs of the individuals to keep.
        where : str, list of str or dict, optional
            Conditions on attributes that must all hold: "site=A,B", "stage!=seed", "age>=3", or
            {"site": ["A", "B"]}.
        max_missing_individual, max_missing_locus : float, optional
            The largest share of missing calls, from 0 to 1. A partly typed call is not missing.
        min_maf : float, optional
            The least share of a locus's typed gene copies that are not its commonest allele.
        max_r2 : float, optional
            Thin linked loci: remove each whose squared correlation with one of the last 100 loci
            kept is higher. Where the order of the loci shows no linkage, 5,000 are compared.
        strays : {"drop", "keep"}, optional
            What to do, before the other filters, with individuals whose far position looks like a
            slip. Analyses refuse them until this is said.

        Returns
        -------
        Samples
            The individuals and loci that are left.

        Examples
        --------
        >>> import geogenvar as ggv
        >>> plants = ggv.read("data/plants.csv")
        >>> len(plants.filter(where="genet!=g001", max_missing_individual=0.05))
        236
        """
        return filtered(
            without_strays(self, strays),
            keep,
            where,
            max_missing_individual,
            max_missing_locus,
            min_maf,
            max_r2,
        )

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        """The frame with a column of text ("120/124") for each locus."""
        calls = self._genotypes.to_frame().set_axis(self._frame.index)
        return gpd.GeoDataFrame(pd.concat([self._frame, calls], axis=1))

    def subset(self, polygons: PolygonsLike) -> "Samples":
        """Keep the individuals in or on any of the polygons, and not in their holes.

        `polygons` is a GeoDataFrame in any CRS, a vector file, a text file of vertices or a
        shapely geometry. Those without a CRS are taken to be in the samples' own.
        """
        shapes = as_polygons(polygons, self.crs)
        inside = covers(shapes, self._xy, self.crs)
        if not inside.any():
            raise elsewhere(shapes, self._xy, self.crs)
        part = self[inside]
        part._sources += polygon_file(polygons)
        part._notes += (f"{inside.sum():,} of {len(self):,} individuals lie within the polygons.",)
        return part

    def split(self, polygons: PolygonsLike | None = None, *, by: str) -> dict[Any, "Samples"]:
        """Divide the individuals by an attribute of the polygons, or by one of their own.

        Polygons that share a value form one part. Individuals that fall in no part or in several,
        and parts that hold nobody, are reported.

        Parameters
        ----------
        polygons : GeoDataFrame, vector file, text file of vertices, or shapely geometry
            In any CRS. Polygons without one are taken to be in the samples' CRS.
        by : str
            A column of the polygons or, without polygons, of the individuals.

        Returns
        -------
        dict
            The samples of each part, by its value.

        Examples
        --------
        >>> import geogenvar as ggv
        >>> plants = ggv.read("data/plants.csv")
        >>> list(plants.split("data/habitats.gpkg", by="habitat"))
        ['forest', 'heath']
        """

        parts = {value: self[rows] for value, rows in group_rows(self, polygons, by).items()}
        for part in parts.values():
            part._sources += polygon_file(polygons)
        return parts

    def to_file(
        self,
        path: PathLike,
        *,
        format: OutputFormat | None = None,
        layer: str = "samples",
        by: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write a file from which `geogenvar.read` gets the same genotypes back.

        Parameters
        ----------
        path : path
            The file to write.
        format : {"gpkg", "csv", "genalex", "genepop", "spagedi"}, optional
            By default the suffix says: .gpkg, .csv or .gen. Only a GeoPackage holds everything;
            a warning tells what another format made different.
        layer : str
            The layer of a GeoPackage.
        by : str, optional
            The attribute that gives GenAlEx, Genepop and SPAGeDi their populations. By default,
            one with a name such as population or site.
        overwrite : bool
            Replace a file or a layer that exists.
        """

        if (format := output_format(path, format)) == "gpkg":
            write_samples(self, path, layer, overwrite)
        else:
            export(self, path, format, by, overwrite)

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Map the individuals on the axes `ax`, new ones by default, and return those."""

        plane, ax = plane_of(self), figures.axes(ax)
        ax.scatter(*plane.xy.T, s=14, color=figures.COLOURS[0], linewidths=0)
        figures.map_axes(ax, plane.crs)
        return ax


SamplesLike: TypeAlias = Samples | gpd.GeoDataFrame
