"""False hits, power and speed of `environment_scan`, on forward simulations.

python -m tests.benchmarks.scan_calibration planted|neutral|quolls [DATA_SETS]
python -m tests.benchmarks.scan_calibration speed
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import geogenvar as ggv
from geogenvar.inference.adjustment import benjamini_hochberg
from geogenvar.samples.individuals import plane_of
from tests.benchmarks.border_calibration import data_sets
from tests.borders.river import DESIGNS
from tests.landscape.clines import planted, variable
from tests.population import SIDE, population

FACTORS = 5
KINDS = "patchy", "trend", "broad", "skewed", "classes"


def rivals(field, values):
    """Plain correlation, and regression beside the leading components with genomic control."""
    shares = np.where(field.calls < 0, np.nan, field.calls).mean(axis=2)
    common = np.abs(np.nanmean(shares, axis=0) - 0.5) <= 0.45
    y = np.nan_to_num(shares - np.nanmean(shares, axis=0))[:, common]
    e, found = values - values.mean(), {}
    factors = np.linalg.eigh(y @ y.T)[1][:, ::-1]
    for name, k in ("correlation", 0), ("latent factors", FACTORS):
        axes = factors[:, :k]
        left, own = y - axes @ (axes.T @ y), e - axes @ (axes.T @ e)
        r2 = (own @ left) ** 2 / (own @ own) / (left**2).sum(axis=0)
        squares = (len(e) - 2 - k) * r2 / (1 - r2)
        squares /= np.median(squares) / stats.chi2.median(1) if k else 1
        found[name] = np.flatnonzero(common)[benjamini_hochberg(stats.chi2.sf(squares, 1)) <= 0.05]
    return found


def with_planted(count):
    rows = []
    for permeability in None, 0.05:
        for field, rng in data_sets(count, permeability, "scattered", 250, 1000, landscapes=10):
            for kind in "patchy", "trend":
                values = variable(kind, field.xy, rng)
                clines, loci = planted(field, values, 15, rng)
                scan = ggv.environment_scan(
                    clines.samples(), variables={"e": values}, permutations=0
                )
                found = {"scan": np.flatnonzero(scan.table["p_adjusted"] <= 0.05)}
                for method, hits in (found | rivals(clines, values)).items():
                    true, tested = np.isin(hits, loci).sum(), scan.variables["n_tested"][0]
                    rows.append(
                        [kind, bool(permeability), method, true / 15, len(hits) - true, tested]
                    )
    table = pd.DataFrame(rows, columns=["kind", "river", "method", "found", "false", "loci"])
    print(table.groupby(["kind", "river", "method"]).mean().round(2))


def false_hits(samples, xy, rng, repeats=1):
    """Variables that no locus follows. They share one scan, and each is then adjusted alone."""
    values = {(kind, k): variable(kind, xy, rng) for kind in KINDS for k in range(repeats)}
    scan = ggv.environment_scan(samples, variables={str(key): it for key, it in values.items()})
    p_values = scan.table["p_value"].to_numpy().reshape(len(values), -1)
    for (kind, _), own, row, overall in zip(
        values, values.values(), p_values, scan.variables["p_value"], strict=True
    ):
        hit = (benjamini_hochberg(row) <= 0.05).any()
        yield own, {"kind": kind, "scans": 1, "hit": hit, "over all loci": overall <= 0.05}


def show(rows, *case):
    print(*case, pd.DataFrame(rows).groupby("kind", sort=False).sum(min_count=1).T, flush=True)


def neutral(count):
    cases = [(None, "scattered", 250, 1000), (0.05, "scattered", 250, 1000)]
    cases += [(None, design, 250, 1000) for design in DESIGNS[1:]]
    cases += [(0.05, "sites", 200, 80), (None, "scattered", 200, 20)]
    for number, case in enumerate(cases):
        rows = []
        for field, rng in data_sets(count if number < 2 else count // 4, *case, landscapes=10):
            for values, row in false_hits(field.samples(), field.xy, rng, repeats=2):
                if number < 2 and row["kind"] in ("patchy", "trend"):
                    row |= {name: 1.0 * bool(len(it)) for name, it in rivals(field, values).items()}
                rows.append(row)
        show(rows, *case)


def quolls(count):
    """Real genotypes, and invented variables."""
    folder = Path(os.environ["GEOGENVAR_REFERENCE_DATA"], "real", "quolls")
    samples = ggv.read(folder / "stq.bed", coords=folder / "stq.coord", crs=4326)
    xy = plane_of(samples).xy
    xy = (xy - xy.min(axis=0)) * SIDE / np.ptp(xy, axis=0).max()
    show([row for _, row in false_hits(samples, xy, np.random.default_rng(0), count)], "quolls")


def speed(_):
    """In processor time, with each kernel compiled before."""
    rng = np.random.default_rng(0)
    for n_loci in 2000, 100_000:
        field = population(rng, n_loci, size=3000, generations=20).scattered(1000, rng)
        field.calls[rng.random(field.calls.shape[:2], np.float32) < 0.02] = -1
        rain, times = {"rain": variable("patchy", field.xy, rng)}, {}
        given = {"variables": rain, "populations": np.zeros(1000)}
        for name, function, options in [
            ("pca", ggv.pca, {}),
            ("scan", ggv.environment_scan, {"variables": rain}),
            ("scan, given the populations", ggv.environment_scan, given),
        ]:
            samples, start = field.samples(), time.process_time()
            function(samples, **options)
            times[name] = time.process_time() - start
    for name, seconds in times.items():
        print(f"{name}: {seconds:.1f} s, {seconds / times['pca']:.2f} times pca")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run = {"planted": with_planted, "neutral": neutral, "quolls": quolls, "speed": speed}[
        sys.argv[1]
    ]
    with ggv.resources(threads=1):
        run(int(sys.argv[2]) if len(sys.argv) > 2 else 12)
