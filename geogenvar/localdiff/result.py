"""The result of LocalDiff: values at the sites, from which come the surface and the test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from geogenvar.analysis.results import TableResult
from geogenvar.analysis.wording import label_of
from geogenvar.base.arrays import Floats
from geogenvar.base.errors import check_choice
from geogenvar.base.runtime import Compute, resources
from geogenvar.localdiff.averaging import Averager, Jackknife
from geogenvar.localdiff.diagnostics import draw_pairs, draw_posterior
from geogenvar.localdiff.isolation import IsolationByDistance, isolation_in
from geogenvar.localdiff.profile import Profile, along_line
from geogenvar.localdiff.scaling import Scaling, scaling_of
from geogenvar.localdiff.site_data import SiteData
from geogenvar.localdiff.stationarity import simulate_test
from geogenvar.localdiff.surface import MappedCells, Surface, area_of, relative_scale
from geogenvar.localdiff.zones import StationarityTest
from geogenvar.plotting.maps import draw_points
from geogenvar.space.area import grid_over
from geogenvar.space.plane import transform
from geogenvar.space.polygons import PolygonsLike, polygon_file
from geogenvar.space.rasters import RasterLike, raster_file
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

_TEST_CELLS_ACROSS = 50


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalDiff(TableResult):
    """Local differentiation at the sites, from which `surface` makes a map."""

    _name = "local_diff_sites"
    _title = "LocalDiff"
    _shown: ClassVar[str] = "relative"

    _site_data: SiteData
    _averager: Averager
    _jackknife: Jackknife | None

    @property
    def sites(self) -> gpd.GeoDataFrame:
        """A point for each site, in the order of first appearance and in the plane's CRS.

        `local_diff` is the paper's value, which single individuals swamp with their own noise.
        `relative` is the ratio R behind the map, and `smoothed` and `semivariance` are those bands
        of the surface there. `standard_errors` adds `_se`, and `_low` and `_high` for 95% limits.
        """
        return self._table.copy()

    @property
    def posterior(self) -> pd.DataFrame:
        """Mean, sd and 95% interval of the correlogram's `alpha`, `lambda` and `range`."""
        return self._averager.posterior.summary()

    def surface(
        self,
        resolution: float | None = None,
        *,
        within: PolygonsLike | None = None,
        like: RasterLike | None = None,
        mask_distance: float | None = None,
        **compute: Unpack[Compute],
    ) -> Surface:
        """Krige local differentiation to a raster.

        Parameters
        ----------
        resolution : float, optional
            The side of a cell, in metres. By default about 150 cells span the area.
        within : polygons, optional
            The area to map, in any form that `Samples.subset` takes. By default it is the convex
            hull of the sites, with a margin.
        like : raster, optional
            Take exactly this raster's transform, shape and CRS.
        mask_distance : float, optional
            Cells farther than this from every site get no value. By default a cell is blank where
            the sites tell too little about it, or beyond a sixth of their extent (half with
            `within`).
        **compute
            `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

        Returns
        -------
        Surface
            The map, as a raster.
        """
        site_data = self._site_data
        grid = grid_over([area_of(site_data, within)], self.crs, resolution, like)
        cells = MappedCells.on(grid, site_data, within, mask_distance).checked()
        with resources(**compute):
            cells, (level, relative) = self._informed(cells, mask_distance)
            smoothed, semivariance = self._averager.surface(cells.checked().points)
            bands = {"local_diff": level, "semivariance": semivariance}
            later = {"smoothed": smoothed, "relative": relative}
            if self._jackknife is not None:
                names = ("local_diff_se", "relative_se", "smoothed_se", "semivariance_se")
                errors = dict(zip(names, self._jackknife.surface_errors(cells.points), strict=True))
                bands |= {name: errors.pop(name) for name in (names[0], names[3])}
                later |= errors
        bands |= later
        reach = cells.mask_distance if np.isfinite(cells.mask_distance) else None
        return Surface(
            _provenance=self._with_sources(within, like),
            _options=self._options | {"resolution": grid.resolution, "mask_distance": reach},
            _grid=grid,
            _bands={name: cells.band(values) for name, values in bands.items()},
            _sites=transform(site_data.xy, self.crs, grid.crs),
            _uniform=self._averager.uniform(),
            _scale=self._colour_scale(),
        )

    def _colour_scale(self) -> figures.ColourScale:
        return relative_scale(self._table["relative"].to_numpy(), self._provenance.n_loci)

    def test_stationarity(
        self,
        replicates: int = 99,
        *,
        seed: int | None = None,
        migration: Literal["paper"] | float | Sequence[float] | None = None,
        habitat: PolygonsLike | None = None,
        spacing: float | None = None,
        null_loci: int | None = None,
        level: float = 0.05,
        resolution: float | None = None,
        **compute: Unpack[Compute],
    ) -> StationarityTest:
        """Test the map against uniform stepping stones that are sampled as the data were.

        Parameters
        ----------
        replicates : int
            Null data sets. The smallest `p_value` is 2 / (replicates + 1).
        seed : int, optional
            For the random numbers. The default is fixed, so the same call gives the same result.
        migration : "paper", float or (float, float), optional
            The null's 4Nm: from 1 to 20, fixed, or within bounds. By default it is fitted to the
            data's isolation by distance.
        habitat : polygons, optional
            Where the species lives. Without it, the null tries habitats that reach more or less
            far beyond the sites, which costs power near the edge.
        spacing : float, optional
            Between the null's demes, in metres. By default it suits the sites.
        null_loci : int, optional
            Unlinked loci in a null data set: by default, as many as the data's are worth
            once linkage is allowed for, up to 20,000.
        level : float
            The chance that a stationary map shows any zone.
        resolution : float, optional
            The side of a cell of the map, in metres. By default about 50 cells span the area.
        **compute
            `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

        Returns
        -------
        StationarityTest
            The p-values, and a map of where the data are unlike a uniform landscape.
        """
        site_data, averager = self._site_data, self._averager
        areas = [area_of(site_data, habitat)]
        grid = grid_over(areas, self.crs, resolution, None, _TEST_CELLS_ACROSS)
        cells = MappedCells.on(grid, site_data, habitat, None).checked()
        with resources(**compute):
            outcome = simulate_test(
                site_data,
                averager,
                cells,
                replicates=replicates,
                seed=seed,
                migration=migration,
                habitat=habitat,
                spacing=spacing,
                null_loci=null_loci,
                level=level,
            )
        options = self._options | {"resolution": grid.resolution}
        return StationarityTest.of(
            outcome,
            cells,
            site_data.xy,
            site_data.of_individuals,
            self._with_sources(habitat),
            options,
        )

    def isolation_by_distance(
        self,
        *,
        log: bool = False,
        centred: bool = True,
        permutations: int = 999,
        seed: int | None = None,
        **compute: Unpack[Compute],
    ) -> IsolationByDistance:
        """Run `geogenvar.isolation_by_distance` on the same sites and similarity.

        Parameters
        ----------
        log : bool
            Use the natural logarithm of distance.
        centred : bool
            False gives the plain Mantel test.
        permutations : int
            How often the sites are shuffled; 0 for no test.
        seed : int, optional
            For the random numbers. The default is fixed, so the same call gives the same result.
        **compute
            `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

        Returns
        -------
        IsolationByDistance
            The correlation, its p-value and the fitted line.
        """
        with resources(**compute):
            return isolation_in(self._site_data, log, permutations, seed, centred)

    def profile(self, line: PolygonsLike | None = None) -> Profile:
        """Place the sites' values along a linear habitat, as in the paper's Fig. 2.

        Parameters
        ----------
        line : layer or shapely line, optional
            The river or coast. By default, the straight main axis of the sites. It only places the
            values, which still come from straight distances.

        Returns
        -------
        Profile
            The sites in order along the line.

        Examples
        --------
        >>> import geogenvar as ggv
        >>> river = ggv.simulate_stepping_stone([(100 * k, 0) for k in range(12)], seed=1)
        >>> round(ggv.local_diff(river).profile().table["along"].max())
        1100
        """
        table = along_line(self._table, self._site_data, line)
        return Profile(_provenance=self._with_sources(line), _options=self._options, _table=table)

    def scaling(self, components: int = 2) -> Scaling:
        """Scale the similarity between sites to a few axes, as in the paper's Fig. 3.

        Parameters
        ----------
        components : int
            How many axes to keep.

        Returns
        -------
        Scaling
            Classical scaling, with one minus the correlation, or F_ST, as a squared distance.

        Examples
        --------
        >>> import geogenvar as ggv
        >>> diff = ggv.local_diff(ggv.read("data/plants.csv"), pool=3000, clones=False)
        >>> len(diff.scaling().shares)
        2
        """
        return scaling_of(self._site_data, components)

    def summary(self) -> str:
        relative, posterior = self._table["relative"], self.posterior["mean"]
        source = "fitted" if self._options["average"] == "posterior" else "prior's mean"
        return (
            f"At {len(relative):,} sites, differentiation from neighbours "
            f"{self._length(self._options['distance'])} away is {relative.min():.2f} to "
            f"{relative.max():.2f} times that of a uniform landscape. "
            f"The {source} correlogram has alpha {posterior['alpha']:.3g}, "
            f"lambda {posterior['lambda']:.3g} and a range of {self._length(posterior['range'])}."
        )

    def plot(self, ax: "Axes | None" = None, *, column: str = "relative") -> Axes:
        """Map the sites, coloured by a `column` of `sites`."""
        sites = self._table
        check_choice("column", column, list(sites.columns.drop(["id", "geometry"])))
        ax = figures.axes(ax)
        relative = column == "relative"
        scale = relative_scale(sites[column], self._provenance.n_loci) if relative else None
        draw_points(ax, sites.get_coordinates(), sites[column], self.crs, label_of(column), scale)
        return ax

    def plot_correlogram(self, ax: "Axes | None" = None) -> Axes:
        """Draw the fitted correlogram over the pairs of sites, on the axes `ax` or on new ones."""
        ax, site_data, distances = (
            figures.axes(ax),
            self._site_data,
            self._averager.layout.distances,
        )
        similarity, x = site_data.similarity, np.linspace(0, distances.max(), 200)
        posterior = self._averager.posterior
        nodes = posterior.nodes or posterior.condensed(4)
        curve = np.sum([weight * model.correlations(x.copy()) for weight, model in nodes], axis=0)
        if similarity.is_correlation:
            values, label = similarity.matrix, "Correlation of allele frequencies"
        else:
            values, curve = similarity.dissimilarity, similarity.scale * (1 - curve)
            label = "$F_{ST}$" if site_data.kind == "fst" else "Dissimilarity"
        draw_pairs(ax, distances, values)
        ax.plot(x, curve, color=figures.COLOURS[1], label="Correlogram")
        figures.curve_axes(ax, label, self._provenance.unit)
        ax.legend(frameon=False)
        return ax

    def plot_posterior(self, ax: "Axes | None" = None) -> Axes:
        """Draw the density of each parameter on the axes `ax`. Dashes show where the prior ends."""
        ax = figures.axes(ax)
        draw_posterior(ax, self._averager.posterior, self._provenance.unit)
        return ax

    def _informed(
        self, cells: MappedCells, mask_distance: float | None
    ) -> tuple[MappedCells, Floats]:
        """The cells that the sites tell enough about, and the map and R there."""
        values = self._averager.ratio_map(cells.points)
        kept = self._averager.informed(cells.points, values[2]) | (mask_distance is not None)
        return cells.only(kept), values[:2, kept]

    def _with_sources(self, polygons: Any, raster: Any = None) -> Any:
        files = polygon_file(polygons) + raster_file(raster)
        return replace(self._provenance, sources=self._provenance.sources + files)
