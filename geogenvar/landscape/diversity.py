"""Gene diversity and allelic richness in a moving window."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
from pyproj import CRS

from geogenvar.analysis.inputs import as_samples, on_plane
from geogenvar.analysis.results import RasterResult
from geogenvar.base.aliases import either
from geogenvar.base.arrays import Flags, Floats
from geogenvar.base.errors import InputError, check_choice, check_integer, check_positive
from geogenvar.base.runtime import Compute, require_memory, resources
from geogenvar.landscape.windows import in_windows
from geogenvar.plotting.maps import draw_raster, draw_sites
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.space.area import grid_over, sampled_area
from geogenvar.space.extent import nearest_distances
from geogenvar.space.grid import Grid, round_number
from geogenvar.space.plane import transform
from geogenvar.space.polygons import PolygonsLike, as_polygons, covers, elsewhere, polygon_file
from geogenvar.space.rasters import (
    RasterLike,
    cell_coordinates,
    containing_cells,
    no_overlap,
    raster_file,
)
from geogenvar.space.template import TEMPLATE, centres_in
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DiversityMap(RasterResult):
    """The bands `gene_diversity`, `allelic_richness`, `n_individuals` and `n_loci`.

    The last two count the individuals in each cell's window, and the loci with enough gene copies
    there for its richness.
    """

    _name = "diversity"
    _title = "Diversity map"

    _xy: Floats

    def summary(self) -> str:
        spans = []
        for band in ("gene_diversity", "allelic_richness"):
            known = self._bands[band][np.isfinite(self._bands[band])]
            spans.append(f"from {known.min():.3g} to {known.max():.3g}")
        counts = self._bands["n_individuals"][np.isfinite(self.values)]
        return (
            f"Within {self._length(self._options['radius'])} of each cell, gene diversity runs "
            f"{spans[0]}, and richness {spans[1]} alleles in {self._options['copies']} gene copies."
            f" Windows hold {counts.min():,.0f} to {counts.max():,.0f} individuals; those with few "
            "are the noisiest."
        )

    def plot(self, ax: "Axes | None" = None, *, band: str = "gene_diversity") -> Axes:
        """Draw a `band` with the individuals on top."""
        labels = {
            "gene_diversity": "Gene diversity",
            "allelic_richness": f"Alleles in {self._options['copies']} gene copies",
            "n_individuals": "Individuals in the window",
            "n_loci": "Loci with enough gene copies",
        }
        label, ax = labels[check_choice("band", band, labels)], figures.axes(ax)
        draw_raster(ax, self._bands[band], self._grid, label)
        draw_sites(ax, self._xy)
        return ax


def diversity_map(
    samples: SamplesLike,
    *,
    radius: float | None = None,
    min_individuals: int = 5,
    gene_copies: int | None = None,
    clones: ClonesIfAsked = None,
    resolution: float | None = None,
    within: PolygonsLike | None = None,
    like: RasterLike | None = None,
    copies: int | None = None,
    **compute: Unpack[Compute],
) -> DiversityMap:
    """Map the diversity of the individuals within a radius of each cell's centre.

    At a locus with N typed gene copies, Nₐ of allele a, gene diversity is Nei's unbiased
    1 − Σ Nₐ(Nₐ − 1) / (N(N − 1)). Richness is the number of alleles expected in g of the copies,
    Σ [1 − C(N − Nₐ, g) / C(N, g)]. Each is averaged over the loci that have enough copies, and
    scaled by what those loci have among all the samples, so that missing calls make no pattern.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    radius : float, optional
        In metres. By default a typical window holds the square root of the number of individuals,
        and at least three times `min_individuals`. It is wider if that leaves most of the land
        near the samples without a value.
    min_individuals : int
        Windows with fewer get no value.
    gene_copies : int, optional
        g, to which richness is rarefied. By default, the typed gene copies that `min_individuals`
        have at a locus on average.
    clones : bool, str or sequence, optional
        Keep one sample of each genet: found from genotypes (True), or named in a column. By default
        every sample counts.
    resolution, within, like : optional
        The grid and the area, as for a LocalDiff surface.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    DiversityMap
        A raster of gene diversity and allelic richness.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> list(ggv.diversity_map(plants, radius=1500, resolution=500, clones=True).bands)
    ['gene_diversity', 'allelic_richness', 'n_individuals', 'n_loci']
    """
    copies = either(gene_copies=gene_copies, copies=copies)
    min_individuals = check_integer("min_individuals", min_individuals, 2)
    with resources(**compute):
        samples = as_samples(samples)
        plane, provenance = on_plane(samples)
        clonality = Sampling.as_collected(samples, clones).clonality
        kept = clonality.one_of_each_genet(plane.xy)
        xy, genotypes = plane.xy[kept], genotypes_of(samples[kept])
        if not np.ptp(xy, axis=0).any():
            raise InputError("All individuals share one position, so there is nothing to map.")
        radius = (
            _radius(xy, min_individuals) if radius is None else check_positive("radius", radius)
        )
        if copies is None:
            per_call = genotypes.tally().copies.mean() / len(xy)
            copies = max(2, int(min_individuals * per_call + 1e-9))
        copies = check_integer("gene_copies", copies, 2)
        grid, centres, inside = _cells(xy, plane.crs, samples.crs, resolution, within, like)
        require_memory(40 * (len(inside) + 2 * len(centres)), "The map", "Use a coarser grid")
        found = in_windows(genotypes, xy, centres, radius, copies)
    sizes, loci = found[2:]
    found[:2, sizes < min_individuals] = np.nan
    if sizes.max() < min_individuals:
        raise InputError(
            f"No window of {radius:g} {provenance.unit} holds {min_individuals} individuals; the "
            f"fullest has {sizes.max():.0f}. Use a larger `radius=` or lower `min_individuals=`."
        )
    if not loci[sizes >= min_individuals].any():
        raise InputError(
            f"No window has {copies} typed gene copies at any locus. Use fewer `gene_copies=`, or "
            "a larger `radius=`."
        )
    bands = np.full((4, len(inside)), np.nan)
    bands[:, inside] = found
    names = ("gene_diversity", "allelic_richness", "n_individuals", "n_loci")
    options = {
        "radius": radius,
        "min_individuals": min_individuals,
        "gene_copies": copies,
        "copies": copies,
    }
    files = polygon_file(within) + raster_file(like)
    return DiversityMap(
        _provenance=replace(provenance, n_individuals=len(xy), sources=provenance.sources + files),
        _options=options | {"clones": clonality.option, "resolution": grid.resolution},
        _grid=grid,
        _bands=dict(zip(names, bands.reshape(4, *grid.shape), strict=True)),
        _xy=transform(xy, plane.crs, grid.crs),
    )


def _cells(
    xy: Floats,
    crs: CRS | None,
    own_crs: CRS | None,
    resolution: float | None,
    within: Any,
    like: Any,
) -> tuple[Grid, Floats, Flags]:
    """The grid, the centres on the plane of its cells in the area, and which cells those are."""
    area = sampled_area(xy, crs) if within is None else as_polygons(within, own_crs)
    if not covers(area, xy, crs).any():
        raise elsewhere(area, xy, crs)
    grid = grid_over([area], crs, resolution, like)
    centres = centres_in(grid, crs)
    inside = np.isfinite(centres.sum(axis=1))
    inside[inside] = covers(area, centres[inside], crs)
    if not inside.any():
        if (containing_cells(grid, cell_coordinates(grid, xy, crs)) < 0).all():
            raise no_overlap(grid, xy, crs, TEMPLATE)
        raise InputError("No cell has its centre in the area. Use a finer grid.")
    return grid, centres[inside], inside


def _radius(xy: Floats, min_individuals: int) -> float:
    from scipy.spatial import KDTree

    positions = np.unique(xy, axis=0)
    count = min(len(xy), max(3 * min_individuals, round(len(xy) ** 0.5)))
    tree = KDTree(xy)
    reach = np.median(tree.query(xy, k=[count])[0])
    # Where samples are clumped, half of the land near them should still get a value.
    axes = np.linspace(xy.min(axis=0), xy.max(axis=0), 40).T
    places = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    away = tree.query(places, k=[1, min(len(xy), min_individuals)])[0]
    near = away[:, 0] <= np.ptp(xy, axis=0).max() / 8
    spacing = np.median(nearest_distances(positions))
    return round_number(max(reach, spacing, np.median(away[near, 1])))
