"""Data with isolation by distance, of the sizes at which the whole job is timed."""

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from tests.support import write_bed

EXTENT, RANGE = 20_000.0, 3000.0
MISSING = 0.05


def waves(xy, rng, count=1000):
    """Features whose products give an exponential covariance with variance 1."""
    frequencies = rng.normal(size=(2, count)) / np.abs(rng.normal(size=count)) / RANGE
    phases = xy @ frequencies
    return (np.hstack([np.cos(phases), np.sin(phases)]) / np.sqrt(count)).astype(np.float32)


def snp_file(stem, n, n_loci, missing=MISSING):
    """Write a .bed, and give the options that read it."""
    rng = np.random.default_rng(n)
    xy = rng.uniform(0, EXTENT, (n, 2))
    basis, counts = waves(xy, rng), np.empty((n_loci, n), np.uint8)
    for block in np.array_split(counts, -(-n_loci // 2000)):
        field = rng.standard_normal((len(block), basis.shape[1]), np.float32) @ basis.T
        p = expit(rng.uniform(-2, 2, (len(block), 1)) + np.sqrt(0.5) * field)
        block[:] = np.where(rng.random(p.shape) < missing, 3, rng.binomial(2, p))
    write_bed(stem, counts, xy)
    return {"path": f"{stem}.bed", "coords": f"{stem}.xy", "crs": "planar"}


def microsatellite_file(stem, n, n_loci, missing=MISSING):
    """Write a table with twelve alleles a locus, and give the options that read it."""
    rng = np.random.default_rng(n)
    xy = rng.uniform(0, EXTENT, (n, 2))
    basis = waves(xy, rng)
    table = {"id": [f"i{k}" for k in range(n)], "x": xy[:, 0], "y": xy[:, 1]}
    for locus in range(n_loci):
        field = basis @ rng.standard_normal((basis.shape[1], 12), np.float32)
        shares = softmax(rng.normal(size=12) + np.sqrt(0.5) * field, axis=1).cumsum(axis=1)
        calls = 100 + 2 * (rng.random((2, n, 1)) > shares[:, :-1]).sum(axis=2)
        text = [f"{first}/{second}" for first, second in calls.T]
        table[f"m{locus}"] = np.where(rng.random(n) < missing, "", text)
    pd.DataFrame(table).to_csv(f"{stem}.csv", index=False)
    return {"path": f"{stem}.csv", "crs": "planar"}


def long_snp_file(stem, n, n_loci, distinct=20_000):
    """A .bed too long to simulate, whose blocks of loci are one block with its people shifted."""
    source = snp_file(stem, n, distinct)
    block = np.fromfile(source["path"], np.uint8, offset=3).reshape(distinct, -1)
    with stem.with_suffix(".bed").open("ab") as file:
        for shift in range(1, n_loci // distinct):
            file.write(np.roll(block, shift, axis=1).tobytes())
    stem.with_suffix(".bim").write_text("".join(f"1 s{k} 0 {k + 1} A G\n" for k in range(n_loci)))
    return source
