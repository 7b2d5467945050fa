"""Simulate the example landscape: ``python data/simulate.py`` rewrites the files beside it.

A plant spreads over a lattice of demes, forward in time, and a ridge all but stops its genes. The
place is real, in the Massif Central; the ridge, the habitats and the plants are not.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy.ndimage import gaussian_filter

HERE = Path(__file__).parent
CRS = "EPSG:2154"
WEST, SOUTH = 740_000, 6_360_000
COLUMNS, ROWS, DEME_WIDTH = 24, 18, 500
GENE_COPIES, MIGRATION, ACROSS_RIDGE, MUTATION, GENERATIONS = 60, 0.2, 0.002, 5e-4, 600
LOCI, ALLELES, GENETS, CLONES = 40, 12, 220, 10


def east_of_ridge(x, y):
    """Metres east of the crest, for metres from the south-west corner."""
    return x - (5200 + 0.2 * y + 500 * np.sin(y / 1500))


def allele_frequencies(rng):
    """Wright-Fisher drift with stepwise mutation, shaped (rows, columns, loci, alleles)."""
    y, x = (np.indices((ROWS, COLUMNS)) + 0.5) * DEME_WIDTH
    side = east_of_ridge(x, y) > 0
    p = np.broadcast_to(rng.dirichlet(np.ones(ALLELES), LOCI), (ROWS, COLUMNS, LOCI, ALLELES))
    for _ in range(GENERATIONS):
        change = np.zeros(p.shape)
        for axis in (0, 1, 3):
            rate = MUTATION / 2
            if axis < 2:
                rate = MIGRATION * np.where(np.diff(side, axis=axis), ACROSS_RIDGE, 1)
                rate = rate[..., None, None]
            flow = rate * np.diff(p, axis=axis)
            change += np.diff(flow, axis=axis, prepend=0, append=0)
        p = np.clip(p + change, 0, 1)
        p = rng.multinomial(GENE_COPIES, p / p.sum(axis=3, keepdims=True)) / GENE_COPIES
    return p


def plants(rng):
    """Diploid microsatellite genotypes, with some clonal patches and some missing calls."""
    p = allele_frequencies(rng)
    xy = rng.uniform(0, [COLUMNS * DEME_WIDTH, ROWS * DEME_WIDTH], (GENETS, 2))
    column, row = (xy // DEME_WIDTH).astype(int).T
    draws = rng.random((GENETS, LOCI, 2, 1))
    alleles = np.sort((draws > p[row, column].cumsum(axis=2)[:, :, None, :-1]).sum(axis=3))
    lengths = alleles * 2 + rng.integers(50, 130, LOCI)[:, None] * 2
    genet = np.concatenate([np.arange(GENETS), np.repeat(np.arange(CLONES), 2)])
    xy = xy[genet]
    xy[GENETS:] += rng.normal(0, 25, (2 * CLONES, 2))
    calls = np.array([[f"{a}/{b}" for a, b in plant] for plant in lengths[genet]], object)
    calls[rng.random(calls.shape) < 0.01] = ""
    points = gpd.GeoSeries.from_xy(*(xy + np.array([WEST, SOUTH])).T, crs=CRS).to_crs(4326)
    about = {
        "id": [f"p{number:03}" for number in range(1, len(genet) + 1)],
        "longitude": points.x.round(6),
        "latitude": points.y.round(6),
        "genet": [f"g{number + 1:03}" for number in genet],
    }
    loci = pd.DataFrame(calls, columns=[f"ms{number:02}" for number in range(1, LOCI + 1)])
    return pd.concat([pd.DataFrame(about), loci], axis=1)


def write_elevation(rng, cell=100, margin=1000):
    """Rolling ground with the ridge on it."""
    shape = [(count * DEME_WIDTH + 2 * margin) // cell for count in (ROWS, COLUMNS)]
    down, across = (np.indices(shape) + 0.5) * cell
    top = ROWS * DEME_WIDTH + margin
    hills = gaussian_filter(rng.normal(size=shape), 8)
    ridge = np.exp(-((east_of_ridge(across - margin, top - down) / 900) ** 2) / 2)
    height = 1000 + 40 * hills / hills.std() + 450 * ridge
    with rasterio.open(
        HERE / "elevation.tif",
        "w",
        driver="GTiff",
        height=shape[0],
        width=shape[1],
        count=1,
        dtype="int16",
        nodata=-9999,
        crs=CRS,
        transform=rasterio.Affine(cell, 0, WEST - margin, 0, -cell, SOUTH + top),
        compress="deflate",
        predictor=2,
    ) as raster:
        raster.write(height.round().astype("int16"), 1)
        raster.set_band_description(1, "elevation")


def habitats():
    """A forest with a lake in it, and a heath in two parts."""
    forest = (
        shapely.Point(2700, 4500).buffer(2400, quad_segs=6).union(shapely.box(0, 0, 4500, 4000))
    )
    lake = shapely.Point(2400, 3600).buffer(600, quad_segs=4)
    heath = shapely.box(7500, 5000, 12000, 9000).union(shapely.box(7000, 0, 12000, 4000))
    shapes = gpd.GeoSeries([forest - lake, heath], crs=CRS).translate(WEST, SOUTH)
    return gpd.GeoDataFrame({"habitat": ["forest", "heath"]}, geometry=shapes).to_crs(3035)


def lines():
    """The crest of the ridge, and a road that has no effect."""
    y, x = np.linspace(0, ROWS * DEME_WIDTH, 46), np.linspace(0, COLUMNS * DEME_WIDTH, 25)
    ridge = shapely.LineString(np.column_stack([-east_of_ridge(0, y), y]))
    road = shapely.LineString(np.column_stack([x, 3500 + 0.15 * x + 400 * np.sin(x / 2000)]))
    shapes = gpd.GeoSeries([ridge, road], crs=CRS).translate(WEST, SOUTH)
    return gpd.GeoDataFrame({"name": ["ridge", "road"]}, geometry=shapes)


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    plants(generator).to_csv(HERE / "plants.csv", index=False, lineterminator="\n")
    write_elevation(generator)
    for name, layer in {"habitats.gpkg": habitats(), "lines.gpkg": lines()}.items():
        (HERE / name).unlink(missing_ok=True)
        layer.to_file(HERE / name, dataset_options={"VERSION": "1.2"})
