"""Variograms and permutations beside GSTools, scikit-bio and PLINK, and how they grow.

python -m tests.benchmarks.variogram_speed [gstools] [mantel] [plink] [large] [growth] [beyond]
"""

import io
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import geogenvar as ggv
from geogenvar.genotypes.genotypes import ABSENT, Genotypes
from tests.benchmarks.support import best_time, run_measured, show_ratio
from tests.support import write_bed

EXTENT = 1000.0
# Fifteen classes that hold every pair, so that skipping distant tiles gives no advantage.
BREAKS = np.linspace(0, 1500, 16)
SNP_PATTERNS = [[0, 0], [0, 1], [1, 1], [ABSENT, ABSENT]]


def placed(genotypes, rng):
    xy = rng.uniform(0, EXTENT, (len(genotypes), 2))
    return ggv.Samples(gpd.GeoDataFrame(geometry=gpd.points_from_xy(*xy.T)), genotypes), xy


def dosages(n, n_loci, rng, missing=0.0):
    """Shaped (loci, individuals), with 3 for a missing call."""
    out = np.empty((n_loci, n), np.uint8)
    for block in np.array_split(out, -(-out.size // 10**7)):
        p = rng.uniform(0.05, 0.95, (len(block), 1)).astype(np.float32)
        draw = rng.random(block.shape, np.float32)
        block[:] = (draw < p * p).view(np.uint8) + (draw < p * (2 - p))
        if missing:
            block[rng.random(block.shape, np.float32) < missing] = 3
    return out


def snps(counts):
    names = [f"s{locus}" for locus in range(len(counts))]
    return Genotypes.from_codes(counts.copy(), SNP_PATTERNS, names, [("A", "G")] * len(counts))


def microsatellites(n, n_loci, rng):
    """Twelve alleles a locus, and 2% of calls missing."""
    calls = rng.integers(12, size=(n, n_loci, 2), dtype=np.int8)
    calls[rng.random((n, n_loci)) < 0.02] = ABSENT
    alleles = [tuple(map(str, range(100, 124, 2)))] * n_loci
    return Genotypes.from_calls(calls, [f"m{locus}" for locus in range(n_loci)], alleles)


def gstools():
    import gstools

    rng = np.random.default_rng(1)
    counts = dosages(2000, 1000, rng)
    samples, xy = placed(snps(counts), rng)
    ours, result = best_time(lambda: ggv.variogram(samples, "allele_frequency", breaks=BREAKS), 5)
    fields = counts / 2
    theirs, (_, gamma) = best_time(lambda: gstools.vario_estimate(xy.T, fields, BREAKS), 2)
    # GSTools halves the square of one allele's difference; we halve the sum over both alleles.
    assert_allclose(result.table["value"].fillna(0), 2 * gamma, rtol=1e-9)
    show_ratio("Variogram of 2,000 individuals by 1,000 SNPs", ours, "GSTools", theirs)


def mantel():
    from skbio import DistanceMatrix
    from skbio.stats.distance import mantel

    rng = np.random.default_rng(2)
    counts = dosages(2000, 1000, rng)
    samples, xy = placed(snps(counts), rng)
    options = {"breaks": BREAKS, "permutations": 999, "seed": 1}
    ours, result = best_time(lambda: ggv.variogram(samples, "allele_frequency", **options))
    genetic, apart = pdist(counts.T / 2, "sqeuclidean") / 1000, pdist(xy)
    matrices = DistanceMatrix(genetic), DistanceMatrix(apart)
    theirs, _ = best_time(lambda: mantel(*matrices, permutations=999))
    assert_allclose(result.table["value"][0], genetic[apart <= BREAKS[1]].mean(), rtol=1e-9)
    show_ratio("999 permutations of 15 classes, 2,000 individuals", ours, "one Mantel test", theirs)


def plink():
    for missing in (0, 0.05):
        beside_plink(missing)


def beside_plink(missing):
    rng = np.random.default_rng(3)
    counts, xy = dosages(5000, 50_000, rng, missing), rng.uniform(0, EXTENT, (5000, 2))
    with tempfile.TemporaryDirectory() as folder:
        stem = Path(folder) / "snps"
        write_bed(stem, counts, xy)
        command = [sys.executable, "-m", "geogenvar", "variogram", f"{stem}.bed", "--quiet"]
        command += ["--coords", f"{stem}.xy", "--crs", "planar", "--threads", "2"]
        peer = ["plink1.9", "--bfile", stem, "--threads", "2", "--silent", "--out", stem]
        breaks = ["--breaks", ",".join(map(str, BREAKS[:-1])) + ",1500"]
        runs = [
            (run_measured([*command, *breaks]), run_measured([*peer, "--distance", "bin4"]))
            for _ in range(2)
        ]
        (ours, memory, _), (theirs, _, _) = (min(side) for side in zip(*runs, strict=True))
        # PLINK's distance is another statistic, so agreement is checked on our own definition.
        write_bed(stem, counts[:, :200], xy[:200])
        table = pd.read_csv(io.StringIO(run_measured([*command, "--breaks", "0,300"])[2]))
    typed, p = (counts[:, :200] != 3) * 1.0, np.where(counts[:, :200] == 3, 0, counts[:, :200] / 2)
    differ = typed.T @ typed - p.T @ p - (typed - p).T @ (typed - p)
    n, alike = typed.sum(axis=1), p.sum(axis=1) ** 2 + (typed - p).sum(axis=1) ** 2
    usual = 1 - (alike - (p**2 + (typed - p) ** 2).sum(axis=1)) / (n * (n - 1))
    values = usual.mean() * differ / (typed.T * usual @ typed)
    expected = squareform(values, checks=False)[pdist(xy[:200]) <= 300].mean()
    assert_allclose(table["value"], expected, rtol=1e-12)
    work = f"The command on 5,000 by 50,000 SNPs, {missing:.0%} missing ({memory:.0f} MB)"
    show_ratio(work, ours, "PLINK", theirs)


def measured(kind, n, n_loci, **options):
    """Seconds for one variogram, the peak MB of a process that does only that, and its table."""
    code = (
        f"from tests.benchmarks.variogram_speed import one; one({kind!r}, {n}, {n_loci}, {options})"
    )
    _, memory, printed = run_measured([sys.executable, "-W", "ignore", "-c", code])
    seconds, _, table = printed.partition("\n")
    return float(seconds), memory, pd.read_csv(io.StringIO(table))


def one(kind, n, n_loci, options):
    rng = np.random.default_rng(4)
    genotypes = (
        snps(dosages(n, n_loci, rng, 0.02)) if kind == "SNPs" else microsatellites(n, n_loci, rng)
    )
    samples, _ = placed(genotypes, rng)
    ggv.variogram(samples[:100], **options)  # Load the kernels.
    repeats = 1 if "permutations" in options else 2
    seconds, result = best_time(lambda: ggv.variogram(samples, **options), repeats)
    print(seconds, result.table.to_csv(index=False), sep="\n")


def large():
    whole, memory, table = measured("microsatellites", 50_000, 20, breaks=[0, 50, 500, 1500])
    print(f"50,000 individuals by 20 microsatellites, all pairs: {whole:.3g} s, {memory:.0f} MB")
    near, _, classes = measured("microsatellites", 50_000, 20, max_distance=EXTENT / 20)
    assert_array_equal(classes["n_pairs"].sum(), table["n_pairs"][0])
    show_ratio("The same to a twentieth of the side", near, "all pairs", whole)


def growth():
    for kind, n, n_loci in (("microsatellites", 3000, 20), ("SNPs", 1000, 100_000)):
        for size in ((n, n_loci), (10 * n, n_loci), (n, 10 * n_loci)):
            seconds, memory, _ = measured(kind, *size, breaks=BREAKS.tolist())
            print(f"{size[0]:,} by {size[1]:,} {kind}: {seconds:.3g} s, {memory:.0f} MB")


def beyond():
    options = {"lag": 100, "max_distance": 700, "permutations": 99, "seed": 1}
    seconds, memory, table = measured("microsatellites", 25_000, 20, **options)
    assert table["p_value"].notna().all()
    print(
        f"99 permutations of 25,000 individuals (a 5 GB matrix): {seconds:.3g} s, {memory:.0f} MB"
    )


if __name__ == "__main__":
    import warnings

    warnings.simplefilter("ignore", ggv.GeogenvarWarning)
    for name in sys.argv[1:] or ("gstools", "mantel", "plink", "large", "growth", "beyond"):
        globals()[name]()
