"""Landscapes with known gene flow, from two simulators, and how a map of them is scored."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
from scipy.stats import spearmanr

import geogenvar as ggv
from geogenvar.samples.individuals import genotypes_of, plane_of
from tests.landscape.support import smooth_surface, write_raster
from tests.localdiff import scenarios as stones
from tests.population import BARRIER, SIDE, population
from tests.support import auc

CONTINUOUS = {"uniform": {}, "barrier": {"barrier": 0.05}, "gradient": {"gradient": 3}}
STONES = {
    "uniform": {"migration": 8},
    "barrier": stones.LANDSCAPES["barriers"],
    "gradient": stones.LANDSCAPES["gradient"],
}
CELLS = 80


class Scenario(NamedTuple):
    """Samples from a square, and what is true of it."""

    world: str  # "continuous" or "stones"
    landscape: str
    samples: ggv.Samples

    @classmethod
    def drawn(cls, world, landscape, rng, n_loci=1500, markers="snp", n=250):
        """Scattered individuals from a fresh simulation."""
        if world == "continuous":
            whole = population(rng, n_loci, markers=markers, shores=True, **CONTINUOUS[landscape])
            return cls(world, landscape, whole.scattered(n, rng).samples())
        xy, options = stones.positions("scattered", rng, n), STONES[landscape]
        return cls(
            world, landscape, stones.simulate(xy, rng, n_loci=n_loci, markers=markers, **options)
        )

    def score(self, flow):
        """AUC for a barrier, Spearman for a gradient, or else the span of the map's middle 90%."""
        surface = flow.surface()
        if self.landscape == "uniform":
            return np.ptp(np.nanquantile(surface.values, [0.05, 0.95]))
        values = ggv.sample_rasters(self.samples, {"map": surface})["map_gene_flow"].to_numpy()
        xy = self.samples.frame.get_coordinates().to_numpy()[~np.isnan(values)]
        values, continuous = values[~np.isnan(values)], self.world == "continuous"
        if self.landscape == "gradient":
            truth = xy[:, 0] if continuous else -np.hypot(*xy.T)
            return spearmanr(values, truth).statistic if np.ptp(values) else 0.0
        if continuous:
            return auc(-values, np.abs(xy[:, 0] - BARRIER) < SIDE / 20)
        return auc(-values, np.logical_or(*stones.beside_barrier(xy)))

    def raster(self, path, values):
        """Write `CELLS` by `CELLS` values over the square and a margin."""
        west, north, size = self._corner
        return write_raster(path, values, (size, 0, west, 0, -size, north))

    def ridge(self, rng):
        """A ridge along the barriers, among hills that have nothing to do with them."""
        import shapely

        west, north, size = self._corner
        rows, columns = np.indices((CELLS, CELLS)) + 0.5
        x, y = west + size * columns, north - size * rows
        if self.world == "continuous":
            away = np.abs(x - BARRIER)
        else:
            away = shapely.distance(stones.BARRIERS.union_all(), shapely.points(x, y))
        return np.exp(-((away / size / 4) ** 2) / 2) + 0.15 * unrelated(rng, 10)

    @property
    def _corner(self):
        low, side = (0, SIDE) if self.world == "continuous" else (-0.5, 10)
        return low - side / 10, low + 1.1 * side, 1.2 * side / CELLS


def unrelated(rng, reach):
    """A smooth random raster, correlated over about `reach` of its cells."""
    return smooth_surface(rng, (CELLS, CELLS), reach)


def turned(samples, degrees):
    """The samples on a local plane, turned about its origin."""
    xy = plane_of(samples).xy @ [1, 1j] * np.exp(1j * np.radians(degrees))
    frame = gpd.GeoDataFrame({"id": samples.ids}, geometry=gpd.points_from_xy(xy.real, xy.imag))
    return ggv.Samples(frame, genotypes_of(samples))


def unrelated_classes(rng):
    """Ten classes in small patches, some of them rare."""
    shares = [unrelated(rng, 4) + bias for bias in np.linspace(0, 0.8, 10)]
    return np.argmax(shares, axis=0).astype("uint8")
