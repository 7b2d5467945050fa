"""The whole job beside the last release, and at large sizes.

python -m tests.benchmarks.whole_job [analyze] [huge] [long_job] [pooled] [many_loci] [cluster]
    [--python PYTHON] [--individuals N]

That release is installed from git into an environment of its own, unless --python names one.
The chamois are used if GEOGENVAR_REFERENCE_DATA names the folder of reference data.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

import geogenvar as ggv
from tests.benchmarks.job_data import long_snp_file, microsatellite_file
from tests.benchmarks.support import best_time, run_measured, show_ratio
from tests.support import ROOT

RELEASE = "749884a"


@cache
def baseline():
    """The Python of the last release."""
    if options.python:
        return options.python
    subprocess.run([sys.executable, "-m", "venv", folder / "first"], check=True)
    python = folder / "first" / "bin" / "python"
    source = f"git+{ROOT.as_uri()}@{RELEASE}"
    subprocess.run([python, "-m", "pip", "install", "-q", source], check=True)
    return python


@cache
def data_sets():
    found = {}
    if reference := os.environ.get("GEOGENVAR_REFERENCE_DATA"):
        found["Chamois"] = {"path": f"{reference}/real/chamois/chamois.csv", "crs": "EPSG:27572"}
    for n in options.individuals:
        found[f"{n:,} by 20 microsatellites"] = microsatellite_file(folder / f"many{n}", n, 20)
    return found


def flags(source):
    return [source["path"], *(f"--{key}={it}" for key, it in source.items() if key != "path")]


def job(source, python=sys.executable):
    """The seconds and the MB that the command takes, and its folder."""
    out = Path(tempfile.mkdtemp(dir=folder))
    alone = ["-I"] if python != sys.executable else []  # It then imports its own geogenvar.
    command = [python, *alone, "-m", "geogenvar", "analyze", *flags(source), "--seed=1", "--quiet"]
    return *run_measured([*command, "--out", out])[:2], out


def analyze():
    """The command in both releases, with their kernels compiled, and the slope that each gives."""
    pythons = sys.executable, baseline()
    for python in pythons:
        job(microsatellite_file(folder / "warm", 100, 20), python)
    for name, source in data_sets().items():
        (ours, memory, new), (theirs, _, old) = (job(source, python) for python in pythons)
        show_ratio(f"{name}, in {memory:.0f} MB", ours, RELEASE, theirs)
        slopes = [pd.read_csv(out / "kinship_slope.csv")["slope"].item() for out in (new, old)]
        assert_allclose(*slopes, rtol=1e-9)


def huge():
    seconds, memory, _ = job(microsatellite_file(folder / "huge", 100_000, 20))
    print(f"100,000 by 20 microsatellites: {seconds:.0f} s, {memory:.0f} MB")


def long_job():
    seconds, memory, _ = job(long_snp_file(folder / "job", 500, 2_000_000))
    print(f"500 by 2,000,000 SNPs: {seconds:.0f} s, {memory:.0f} MB")


def pooled():
    """The map of `analyze`, which pools 3,000 sites, beside that of the sites themselves."""
    samples = ggv.read(**microsatellite_file(folder / "pooled", 3000, 20))
    quick = ggv.analyze(samples, permutations=0)["local_diff"]
    quick.to_file(folder / "pooled.tif")
    exact = ggv.local_diff(samples, memory="8GB").surface(like=folder / "pooled.tif", memory="8GB")
    both = np.isfinite(quick.values + exact.values)
    correlation = np.corrcoef(quick.values[both], exact.values[both])[0, 1]
    print(f"3,000 sites, pooled by {quick.options['pool']} m: r = {correlation:.3f}")


@cache
def long_file():
    return long_snp_file(folder / "long", 1000, 2_000_000)


def many_loci():
    command = [sys.executable, "-m", "geogenvar", "variogram", *flags(long_file()), "--quiet"]
    seconds, memory, _ = run_measured(command)
    print(f"The variogram command on 1,000 by 2,000,000 SNPs: {seconds:.1f} s, {memory:.0f} MB")


def cluster():
    """Two worker processes, which Dask kills if they come near the size of the .bed."""
    from distributed import Client, LocalCluster

    samples, size = ggv.read(**long_file()), Path(long_file()["path"]).stat().st_size
    workers = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": int(0.95 * size)}
    with (
        LocalCluster(
            host="127.0.0.1", dashboard_address=None, local_directory=folder, **workers
        ) as local,
        Client(local) as client,
    ):
        before = client.run(os.getpid)
        seconds, remote = best_time(lambda: ggv.variogram(samples, client=client), 1)
        assert client.run(os.getpid) == before
        peak = max(client.run(peak_memory).values())
    assert_array_equal(remote.table, ggv.variogram(samples).table)
    print(f"A .bed of {size / 1e6:.0f} MB on two workers: {seconds:.1f} s, {peak:.0f} MB each")


def peak_memory():
    """In MB. Unlike `ru_maxrss`, it does not start from the size of the parent process."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


if __name__ == "__main__":
    parts = [analyze, huge, long_job, pooled, many_loci, cluster]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[part.__name__ for part in parts])
    parser.add_argument("--python")
    parser.add_argument("--individuals", type=int, nargs="*", default=[3000, 10_000])
    options = parser.parse_args()
    warnings.simplefilter("ignore", ggv.GeogenvarWarning)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in options.parts:
            globals()[part]()
