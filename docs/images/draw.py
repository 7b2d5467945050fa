"""Draw the manual's pictures of results, from the simulated plants in data/.

`python docs/images/draw.py` draws all of them, and `python docs/images/draw.py NAME ...` some.
"""

import io
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import rasterio
import shapely
from matplotlib.figure import Figure
from PIL import Image

import geogenvar as ggv

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "data"
ELEVATION, HABITATS = DATA / "elevation.tif", DATA / "habitats.gpkg"
TESTED = {"clones": True, "permutations": 999, "seed": 1}
PICTURES = {}


def picture(*titles):
    """Register a function that draws on one set of axes for each title."""

    def register(draw):
        PICTURES[draw.__name__.replace("_", "-")] = draw, titles
        return draw

    return register


@cache
def plants():
    return ggv.read(DATA / "plants.csv")


@cache
def flow():
    return ggv.gene_flow(plants(), {"elevation": ELEVATION}, **TESTED)


@cache
def flow_without_rasters():
    return ggv.gene_flow(plants(), **TESTED)


@cache
def diff():
    return ggv.local_diff(plants(), clones=True)


@picture("Neighbours are more alike than by chance", "Gene flow is low along the barrier")
def results(left, right):
    ggv.variogram(plants(), **TESTED).plot(left)
    flow_without_rasters().plot(right)


@picture("The plants", "Elevation")
def example(left, right):
    plants().plot(left)
    with rasterio.open(ELEVATION) as raster:
        ggv.clip_raster(raster, shapely.box(*raster.bounds)).plot(right)


@picture("Correlogram", "Variogram")
def structure(left, right):
    ggv.correlogram(plants(), **TESTED).plot(left)
    ggv.variogram(plants(), **TESTED).plot(right)


@picture("A variogram for each direction", "Variogram map")
def direction(left, right):
    ggv.directional_variograms(plants(), clones=True).plot(left)
    ggv.variogram_map(plants(), max_distance=5000, width=1000, clones=True).plot(right)


@picture("Gene flow", "Local differentiation")
def barriers(left, right):
    flow_without_rasters().plot(left)
    diff().surface(resolution=100).plot(right)


@picture("Test of stationarity", "Its highest peak, against uniform landscapes")
def stationarity(left, right):
    test = diff().test_stationarity(seed=1)
    test.plot(left)
    test.plot_null(right)


@picture("Gene flow", "The effect of elevation")
def land(left, right):
    flow().plot(left)
    flow().plot_effects(right)


@picture("Kinship against distance")
def dispersal(ax):
    ggv.kinship_slope(plants(), lag=500, **TESTED).plot(ax)


@picture("Clones", "The variogram with and without clone weights")
def clones(left, right):
    ggv.find_clones(plants()).plot(left)
    breaks = [0, 250, 500, 1000, 1500, 2000, 3000]
    ggv.variogram(plants(), breaks=breaks, clones=True).plot(right)


@picture("The true barrier", "The map from 120 simulated individuals")
def design(left, right):
    sites = np.random.default_rng(1).uniform(0, 10_000, (60, 2))
    river = shapely.LineString([(4000, -1000), (6000, 11_000)])
    samples = ggv.simulate_stepping_stone(
        sites, individuals=2, n_loci=300, migration=5, barriers=river, permeability=0.05, seed=1
    )
    samples.plot(left)
    left.plot(*river.xy, color="tab:blue", linewidth=3, scalex=False, scaley=False)
    ggv.gene_flow(samples, seed=1).plot(right)


@picture("Two lines, with their strength")
def named_barrier(ax):
    ggv.barrier_test(plants(), HABITATS.with_name("lines.gpkg"), by="name").plot(ax)


@picture("Each locus against rain", "")
def loci(left, right):
    rng = np.random.default_rng(1)
    sites = rng.uniform(0, 10_000, (80, 2))
    neutral = ggv.simulate_stepping_stone(sites, individuals=5, n_loci=1000, migration=5, seed=1)
    frame = neutral.to_geodataframe()
    rain = 800 + 300 * np.sin(frame.geometry.x / 900) * np.cos(frame.geometry.y / 1100)
    for locus in rng.choice(neutral.loci, 15, replace=False):
        chance = 1 / (1 + np.exp(rng.uniform(0.003, 0.007) * (800 - rain)))
        frame[locus] = np.array(["1/1", "1/2", "2/2"])[rng.binomial(2, chance)]
    samples = ggv.Samples.from_geodataframe(frame, neutral.loci)
    scan = ggv.environment_scan(samples, variables={"rain": rain})
    scan.plot(left)
    scan.plot_allele(right)


@picture("Populations")
def populations(ax):
    ggv.find_populations(plants()).plot(ax)


@picture("Shares of two sources", "The first source")
def ancestry(left, right):
    mixed = ggv.ancestry(plants())
    mixed.plot(left)
    mixed.surface().plot(right, band="Q1")


@picture("Two unknowns and their 95% regions", "The chances of one")
def origins(left, right):
    hidden = plants().frame["id"].isin(["p001", "p011"])
    placed = ggv.locate(plants()[~hidden], plants()[hidden])
    placed.plot(left)
    placed.surface().plot(right)


@picture("Smouse and Peakall's r")
def correlogram(ax):
    ggv.correlogram(plants(), lag=500, bootstrap=999, resample="loci", **TESTED).plot(ax)


@picture("Gene diversity in a moving window", "Cumulative current")
def landscape(left, right):
    ggv.diversity_map(plants(), clones=True, resolution=100).plot(left)
    ridge = {"costs": lambda height: np.where(height > 1350, 20, 1), "current": True}
    ggv.circuit_distances(plants()[::20], ELEVATION, **ridge).current.plot(right)


@picture("The window", "Moran's I")
def point_process(left, right):
    options = {"r": range(400, 2600, 100), "bandwidth": 400, "permutations": 199, "seed": 1}
    curves = ggv.point_process(plants().subset(HABITATS), window=HABITATS, **options)
    curves.plot(left, curve="map")
    curves.plot(right)


@picture("The first principal component", "The variance on each component")
def components(left, right):
    axes = ggv.pca(plants(), clones=True)
    axes.plot(left)
    axes.plot_scree(right)


def save(name):
    draw, titles = PICTURES[name]
    figure = Figure(figsize=(11, 4.1) if len(titles) > 1 else (7, 4.1), layout="constrained")
    axes = figure.subplots(1, len(titles), squeeze=False)[0]
    draw(*axes)
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, pad=16)  # Above a map's CRS.
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=100, bbox_inches="tight")
    # A palette makes the file a third of the size.
    image = Image.open(drawn).convert("RGB").quantize(256, dither=Image.Dither.NONE)
    image.save(HERE / f"{name}.png", optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ggv.GeogenvarWarning)
    for wanted in sys.argv[1:] or PICTURES:
        save(wanted)
