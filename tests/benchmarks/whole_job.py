"""The whole job beside the first release, and at large sizes.

python -m tests.benchmarks.whole_job [calls] [answers] [analyze] [first_run] [many_sites]
    [pooled] [many_loci] [cluster] [--python PYTHON] [--individuals N]

The first release is installed from git into an environment of its own, unless --python names one.
The chamois are used if GEOGENVAR_REFERENCE_DATA names the folder of reference data.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

import geogenvar as ggv
from tests.benchmarks.job_data import long_snp_file, microsatellite_file, snp_file
from tests.benchmarks.support import best_time, run_measured, show_ratio
from tests.support import ROOT

FIRST_RELEASE = "820a2f5"
TIMED = Path(__file__).parent / "timed_calls.py"


@cache
def baseline():
    """The Python of the first release."""
    if options.python:
        return options.python
    subprocess.run([sys.executable, "-m", "venv", folder / "first"], check=True)
    python = folder / "first" / "bin" / "python"
    source = f"git+{ROOT.as_uri()}@{FIRST_RELEASE}"
    subprocess.run([python, "-m", "pip", "install", "-q", source], check=True)
    return python


@cache
def data_sets():
    found = {}
    if reference := os.environ.get("GEOGENVAR_REFERENCE_DATA"):
        found["Chamois"] = {"path": f"{reference}/real/chamois/chamois.csv", "crs": "EPSG:27572"}
    for n, n_loci in ((300, 50_000), (1000, 20_000)):
        found[f"{n:,} by {n_loci:,} SNPs"] = snp_file(folder / f"snps{n}", n, n_loci)
    return found


def flags(source):
    return [source["path"], *(f"--{key}={it}" for key, it in source.items() if key != "path")]


def isolated(python, *arguments):
    """A command that imports geogenvar from its own environment alone."""
    return [python, *(["-I"] if python != sys.executable else []), "-W", "ignore", *arguments]


def timed(python, *arguments):
    seconds, _, printed = run_measured(isolated(python, TIMED, *arguments))
    return seconds, json.loads(printed)


def calls():
    """The first release's analyses, one by one."""
    for name, source in data_sets().items():
        ours, theirs = (
            timed(python, "calls", json.dumps(source))[1] for python in (sys.executable, baseline())
        )
        show_ratio(f"{name}, one by one", sum(ours.values()), FIRST_RELEASE, sum(theirs.values()))
        print("   ", ", ".join(f"{call} {seconds:.2f}" for call, seconds in ours.items()))


def answers():
    """The releases agree where calls are complete. With gaps the first one was biased."""
    for source in (
        snp_file(folder / "whole", 500, 3000, missing=0),
        microsatellite_file(folder / "whole", 500, 20, missing=0),
    ):
        new, old = (
            timed(python, "answers", json.dumps(source))[1]
            for python in (sys.executable, baseline())
        )
        gaps = {
            name: np.abs(np.subtract(new[name], it)).max() / np.abs(it).max()
            for name, it in old.items()
        }
        print("Largest differences:", ", ".join(f"{name} {gap:.0e}" for name, gap in gaps.items()))
        # Site values on many sites are averaged over the posterior to a thousandth.
        assert gaps.pop("local_diff") < 1e-3 and max(gaps.values()) < 1e-9


def analyze():
    """The command, and within it the steps that both releases have, without their figures."""
    for name, source in data_sets().items():
        command = ["analyze", *flags(source), "--seed=1", "--quiet", "--out"]
        (ours, new), (theirs, old) = (
            timed(python, *command, tempfile.mkdtemp(dir=folder))
            for python in (sys.executable, baseline())
        )
        show_ratio(f"{name}, the same analyses in analyze", new, FIRST_RELEASE, old)
        show_ratio(f"{name}, all of analyze", ours, FIRST_RELEASE, theirs)


def first_run():
    """How much longer `analyze` takes with no kernel in the cache, on 100 individuals."""
    for name, source in (
        ("Microsatellites", microsatellite_file(folder / "first", 100, 20)),
        ("SNPs", snp_file(folder / "first", 100, 2000)),
    ):
        waits = []
        for python in (sys.executable, baseline()):
            os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
            command = ["-m", "geogenvar", "analyze", *flags(source), "--seed=1", "--quiet", "--out"]
            first, second = (
                run_measured(isolated(python, *command, tempfile.mkdtemp(dir=folder)))[0]
                for _ in range(2)
            )
            waits.append(first - second)
        del os.environ["NUMBA_CACHE_DIR"]
        show_ratio(f"{name}, the first run's wait", waits[0], FIRST_RELEASE, waits[1])


def many_sites():
    for n in options.individuals:
        source, out = microsatellite_file(folder / f"many{n}", n, 20), folder / f"results{n}"
        command = ["-m", "geogenvar", "analyze", *flags(source), "--seed=1", "--out", out]
        command += [f"--permutations={999 if n <= 10_000 else 99}"]
        seconds, memory, _ = run_measured([sys.executable, *command])
        maps = ", ".join(sorted(file.stem for file in out.glob("*.tif")))
        print(f"{n:,} by 20 microsatellites: {seconds:.0f} s, {memory:.0f} MB; {maps}")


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
    parts = [calls, answers, analyze, first_run, many_sites, pooled, many_loci, cluster]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[part.__name__ for part in parts])
    parser.add_argument("--python")
    parser.add_argument("--individuals", type=int, nargs="+", default=[1000, 10_000, 20_000])
    options = parser.parse_args()
    warnings.simplefilter("ignore", ggv.GeogenvarWarning)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in options.parts:
            globals()[part]()
