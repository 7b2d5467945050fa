"""Small random data sets in plain Python, for the naive twins."""

from pathlib import Path

import geopandas as gpd
import numpy as np
from scipy.stats import binom, rankdata

import geogenvar as ggv

ROOT = Path(__file__).parent.parent
DATA = ROOT / "data"


def random_calls(rng, n, n_loci, *, ploidies=(2,), alleles=5, missing=0.0, half_missing=0.0):
    """calls[i][locus] is a tuple of allele sizes, with None for an untyped copy."""
    frequencies = rng.dirichlet(np.ones(alleles), n_loci)
    calls = []
    for ploidy in rng.choice(ploidies, n):
        row = []
        for p in frequencies:
            call = [10 + 2 * int(a) for a in rng.choice(alleles, ploidy, p=p)]
            if rng.random() < half_missing:
                call[0] = None
            row.append((None,) * ploidy if rng.random() < missing else tuple(call))
        calls.append(row)
    return calls


def random_positions(rng, n, *, shared=0.0, extent=100.0):
    """Uniform points, of which a share stand on another one."""
    xy = rng.uniform(0, extent, (n, 2))
    movers = rng.random(n) < shared
    xy[movers] = xy[rng.integers(n, size=movers.sum())]
    return xy


def to_frame(calls, xy, crs=None, **attributes):
    """A GeoDataFrame with the loci L0, L1 and so on."""
    columns = {
        f"L{locus}": ["/".join("." if a is None else str(a) for a in row[locus]) for row in calls]
        for locus in range(len(calls[0]))
    }
    return gpd.GeoDataFrame(attributes | columns, geometry=gpd.points_from_xy(*xy.T), crs=crs)


def to_samples(calls, xy, crs=None, **attributes):
    """Samples, on a local plane unless a CRS is given."""
    loci = [f"L{locus}" for locus in range(len(calls[0]))]
    frame = to_frame(calls, np.asarray(xy, float), crs, **attributes)
    return ggv.Samples.from_geodataframe(frame, loci, coding="alleles", crs=crs or "planar")


def typed(call):
    """The copies of a call that are known."""
    return [allele for allele in call if allele is not None]


def auc(scores, truth):
    """The chance that a true case scores above a false one."""
    truth = np.asarray(truth, bool)
    return (rankdata(scores)[truth].mean() - (truth.sum() + 1) / 2) / (~truth).sum()


def assert_calibrated(p_values, level=0.05):
    """The share of rejections lies in the central 99.9% of its binomial distribution."""
    low, high = binom.interval(0.999, len(p_values), level)
    rejections = int((np.asarray(p_values) <= level).sum())
    assert low <= rejections <= high, f"{rejections} of {len(p_values)} rejected"


def mean_over_pairs(value, calls, weights):
    """A locus's mean `value` over pairs of typed calls. Weights that add up to 1 are one genet."""
    known = [(typed(call), w) for call, w in zip(calls, weights, strict=True) if typed(call)]
    n = sum(w for _, w in known)
    every = sum(v * w * value(a, b) for a, v in known for b, w in known)
    return (every - sum(w * value(a, a) for a, w in known)) / (n * (n - 1))


def write_bed(stem, counts, xy):
    """Write a PLINK set and an .xy file, from dosages shaped (loci, individuals); 3 is missing."""
    n_loci, n = counts.shape
    bits = np.pad(np.array([3, 2, 0, 1], np.uint8)[counts], ((0, 0), (0, -n % 4)))
    bits = bits.reshape(n_loci, -1, 4)
    packed = bits[..., 0] | bits[..., 1] << 2 | bits[..., 2] << 4 | bits[..., 3] << 6
    stem.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    stem.with_suffix(".fam").write_text("".join(f"f i{i} 0 0 0 -9\n" for i in range(n)))
    stem.with_suffix(".bim").write_text("".join(f"1 s{k} 0 {k + 1} A G\n" for k in range(n_loci)))
    np.savetxt(stem.with_suffix(".xy"), xy)
