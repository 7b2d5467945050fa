"""Small rasters, and null data with spatial structure."""

import geopandas as gpd
import numpy as np
import rasterio
from scipy.spatial.distance import cdist

import geogenvar as ggv
from geogenvar.genotypes.genotypes import Genotypes
from tests.support import DATA

ELEVATION = DATA / "elevation.tif"
HABITATS = DATA / "habitats.gpkg"


def write_raster(path, values, transform=None, crs=None, *, mask=None, about=None, **profile):
    """Write bands. By default a cell is a unit square, and (x, y) is (column, -row)."""
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = bands.shape
    shape = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    placed = {"transform": rasterio.Affine(*(transform or (1, 0, 0, 0, -1, 0))[:6]), "crs": crs}
    with rasterio.open(path, "w", driver="GTiff", **shape, **placed, **profile) as raster:
        raster.write(bands)
        if mask is not None:
            raster.write_mask(mask)
        for name, value in (about or {}).items():
            setattr(raster, name, value)
    return path


def points(xy, crs=None, **columns):
    """A GeoDataFrame without genotypes."""
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*np.transpose(xy)), crs=crs)


def scattered(rng, n, clustered=False):
    """Points in the unit square: uniform, or in a dozen clumps of unequal size."""
    if not clustered:
        return rng.uniform(0, 1, (n, 2))
    centres = rng.uniform(0.1, 0.9, (12, 2))
    clump = rng.choice(12, n, p=rng.dirichlet(np.full(12, 2)))
    return np.clip(centres[clump] + rng.normal(0, 0.03, (n, 2)), 0.001, 0.999)


def fields(rng, xy, reach, count, power=1):
    """Independent Gaussian fields as columns, with the correlation exp(-(d / reach) ** power)."""
    sizes, vectors = np.linalg.eigh(np.exp(-((cdist(xy, xy) / reach) ** power)))
    return (vectors * np.sqrt(np.maximum(sizes, 0))) @ rng.normal(size=(len(xy), count))


def smooth_surface(rng, shape, reach):
    """A Gaussian random surface of unit variance, correlated over about `reach` cells."""
    from scipy.ndimage import gaussian_filter

    pad = int(2 * reach)
    noise = gaussian_filter(rng.normal(size=np.add(shape, 2 * pad)), reach / 2, mode="wrap")
    surface = noise[pad:-pad, pad:-pad]
    return (surface - surface.mean()) / surface.std()


def isolated_by_distance(rng, xy, n_loci=100, reach=0.3, logits=0):
    """Diploids whose allele frequencies are smooth fields, with `logits` added."""
    p = 1 / (1 + np.exp(-fields(rng, xy, reach, n_loci) - logits))
    calls = (rng.random((*p.shape, 2)) < p[..., None]).astype(np.int32)
    loci = [f"L{locus}" for locus in range(n_loci)]
    return ggv.Samples(points(xy), Genotypes.from_calls(calls, loci, [("1", "2")] * n_loci))
