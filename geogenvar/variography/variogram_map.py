"""The variogram map: diversity by the vector that separates a pair."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from affine import Affine

from geogenvar.analysis.classes import largest_distance
from geogenvar.analysis.inputs import as_samples, on_plane
from geogenvar.analysis.results import RasterResult
from geogenvar.base.aliases import either
from geogenvar.base.arrays import Floats
from geogenvar.base.choices import EstimatorName, Gaps
from geogenvar.base.errors import InputError, check_integer, check_positive, warn
from geogenvar.base.runtime import Compute, resources
from geogenvar.genetics.loci import ByLocus
from geogenvar.genetics.measures import MEASURES, MeasureName
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.inference.envelopes import Envelope, PermutationTest, tested
from geogenvar.pairs.selection import LagCells
from geogenvar.pairs.separation import Planar
from geogenvar.samples.individuals import genotypes_of
from geogenvar.samples.labels import LabelsLike
from geogenvar.samples.samples import SamplesLike
from geogenvar.sampling.clonality import ClonesIfAsked
from geogenvar.sampling.design import Sampling
from geogenvar.sampling.sites import SitesLike
from geogenvar.space.grid import Grid, check_cells, round_number
from geogenvar.variography.estimator import Estimator
from geogenvar.writers import figures
from geogenvar.writers.figures import Axes

MAX_LAG_CELLS = 1001**2


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VariogramMap(RasterResult):
    """The bands `value` and `pairs`, centred on the samples so as to lie over them in a GIS.

    Clone weights add `effective_pairs`, and permutations `null_low`, `null_high` and `p_value`.
    """

    _name = "variogram_map"
    _title = "Variogram map"

    _null: Envelope | None
    _cells: LagCells

    @property
    def p_value(self) -> float:
        """The global envelope test of the whole map."""
        return tested(self._null).whole.p_value

    @property
    def simulations(self) -> Floats:
        """The map under each permutation, shaped (permutations, rows, columns)."""
        return self._cells.unfold(tested(self._null).simulations)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each cell: `dx` east, `dy` north, `n_pairs`, `value` and any other band."""
        steps = (np.arange(len(self.values)) - len(self.values) // 2) * self._options["width"]
        dx, dy = np.meshgrid(steps, steps[::-1])
        n_pairs = self._bands["pairs"].astype(np.int64)
        cells = {"dx": dx, "dy": dy, "n_pairs": n_pairs, "value": self.values}
        cells |= {name: band for name, band in self._bands.items() if name != "pairs"}
        return pd.DataFrame({name: column.ravel() for name, column in cells.items()})

    def summary(self) -> str:
        known = self.values[np.isfinite(self.values)]
        minimum = self._options["min_pairs"]
        if not len(known):
            return f"No cell has {minimum} pairs."
        text = (
            f"{len(known):,} of {self.values.size:,} cells, each "
            f"{self._length(self._options['width'])} wide, have at least {minimum} pairs. Their "
            f"values run from {known.min():.4g} to {known.max():.4g}."
        )
        if self._options["clones"]:
            text += " Pairs are weighted for clones."
        if self._null is None:
            return text
        return f"{text} {self._null.verdict('the map', self._options)}"

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw the map around a separation of zero."""
        ax = figures.axes(ax)
        reach = len(self.values) * self._options["width"] / 2
        extent = (-reach, reach, -reach, reach)
        image = ax.imshow(self.values, extent=extent, cmap=figures.RAMP, interpolation="nearest")
        if self._null is not None:
            alpha, cells = self._options["alpha"], self.table
            low = cells[cells["p_value"] <= alpha]
            size = min(12, 4000 / len(cells))
            ax.scatter(low["dx"], low["dy"], s=size, c="white", edgecolors="black", linewidths=0.3)
            ax.set_title(f"Dots: lower than chance (p ≤ {alpha:g}, uncorrected)", fontsize="small")
        figures.map_axes(ax, self.crs, ("Separation east", "Separation north"))
        figures.colour_bar(ax, image, MEASURES[self._options["measure"]].label)
        return ax


def variogram_map(
    samples: SamplesLike,
    measure: MeasureName = "gene_diversity",
    *,
    max_distance: float | None = None,
    width: float | None = None,
    min_pairs: int = 5,
    clones: ClonesIfAsked = None,
    permutations: int = 0,
    sites: SitesLike = None,
    strata: LabelsLike | None = None,
    quantiles: Sequence[float] = (0.025, 0.975),
    alpha: float = 0.05,
    seed: int | None = None,
    estimator: EstimatorName = "mean",
    locus_weights: ByLocus | None = None,
    motif: ByLocus | None = None,
    gaps: Gaps = "adjusted",
    cutoff: float | None = None,
    **compute: Unpack[Compute],
) -> VariogramMap:
    """Estimate diversity in square cells of separation, which shows structure by direction.

    Parameters
    ----------
    samples : Samples or GeoDataFrame
        One genotyped point for each individual.
    measure : str
        How the genetic difference of a pair is measured, as for `variogram`.
    max_distance : float, optional
        The farthest cell centre, east-west and north-south. Half the largest distance by default.
    width : float, optional
        The side of a cell. Cells are centred on its multiples.
    min_pairs : int
        Cells with fewer pairs have no value, but keep their count. With `clones`, it is effective
        pairs that count.
    clones : bool, str or sequence, optional
        Count each genet once. True finds genets by genotype; a column or labels name them. By
        default every sample counts.
    permutations : int
        How often genotypes are shuffled for the tests; 0 for no test.
    sites, strata, quantiles, alpha : optional
        What the permutations exchange, and the levels of the envelopes, as for `variogram`.
    seed : int, optional
        For the random numbers. The default is fixed, so the same call gives the same result.
    estimator : {"mean", "robust", "cressie_hawkins"}
        How the pairs of a class are averaged, as for `variogram`.
    locus_weights : float, sequence or mapping, optional
        The weight of each locus. By default they weigh the same.
    motif : float, sequence or mapping, optional
        The length of each locus's repeat, for measures that use allele sizes.
    gaps : {"adjusted", "plain"}
        Allow for the diversity of the loci that a pair lacks, or use only the others as they are.
    **compute
        `threads`, `memory`, `client` and `progress`, as for `geogenvar.resources`.

    Returns
    -------
    VariogramMap
        A raster whose cells are separations, not places.

    Notes
    -----
    A pair counts at +h and at -h, so twice in the centre cell.

    Examples
    --------
    >>> import geogenvar as ggv
    >>> plants = ggv.read("data/plants.csv")
    >>> ggv.variogram_map(plants, max_distance=4000, width=1000).values.shape
    (9, 9)
    """
    cutoff = either(max_distance=max_distance, cutoff=cutoff)
    min_pairs = check_integer("min_pairs", min_pairs)
    with resources(**compute):
        samples = as_samples(samples)
        chosen = PairMeasure(genotypes_of(samples), measure, locus_weights, motif, gaps=gaps)
        sampling = Sampling.as_collected(samples, clones, sites, strata)
        method = Estimator(sampling, chosen, estimator)
        testing = PermutationTest.checked(permutations, seed, quantiles, alpha)
        plane, provenance = on_plane(samples)
        separation = Planar(plane.xy)
        cutoff = (
            largest_distance(separation) / 2
            if cutoff is None
            else check_positive("max_distance", cutoff)
        )
        if width is None:  # About 20 pairs a cell, if they were spread evenly.
            width = round_number(cutoff / np.clip(len(samples) / 12, 2, 10))
        width = check_positive("width", width)
        if width > cutoff:
            raise InputError(
                f"`width=` ({width:g}) exceeds `max_distance=` ({cutoff:g}). Lower it."
            )
        check_cells(2 * cutoff / width, 2 * cutoff / width, "a larger `width=`", MAX_LAG_CELLS)
        cells = LagCells(separation, width, math.floor(cutoff / width + 1e-9))
        sums, by_bin = method.estimate(cells, "Variogram map")
        both_ways = np.where(np.arange(cells.n_bins) == 0, 2.0, 1.0)
        pairs = sums.n_pairs[0] * both_ways
        enough = sums.weight[0] * both_ways >= min_pairs * (1 - 1e-12)
        bands = {"value": np.where(enough, by_bin, np.nan), "pairs": pairs}
        options = method.options | {
            "max_distance": cutoff,
            "cutoff": cutoff,
            "width": width,
            "min_pairs": min_pairs,
        }
        if method.genets is not None:
            bands["effective_pairs"] = sums.weight[0] * both_ways
        null = None
        if testing is not None:
            permuted = method.permuted(cells, testing.permutations, testing.seed)
            null = Envelope(
                permuted._replace(curves=np.where(enough, permuted.curves, np.nan)), testing
            )
            bands |= null.columns()
            options |= testing._asdict()
    values = cells.unfold(bands["value"])
    if np.isnan(values).all():
        warn(f"No cell of the map has {min_pairs} pairs. Raise `width=` or lower `min_pairs=`.")
    x, y = (plane.xy.min(axis=0) + plane.xy.max(axis=0)) / 2
    reach = (cells.half + 0.5) * width
    return VariogramMap(
        _provenance=provenance,
        _options=options,
        _grid=Grid(Affine(width, 0, x - reach, 0, -width, y + reach), values.shape, plane.crs),
        _bands={name: cells.unfold(band) for name, band in bands.items()},
        _null=null,
        _cells=cells,
    )
