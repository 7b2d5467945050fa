"""Fail each write, flush, rename and removal of each kind of output in turn, and look at the files.

    python -m tests.benchmarks.write_faults [--sample N] [KIND ...]

It needs Linux and a C compiler. The faults are injected below Python, GDAL and SQLite alike, by
tests/writers/faults.c. Each call fails once, fails with all later writes as on a full disk, and
kills the process. Then real limits on the size of a file are tried, and real locks that another
process holds on each GeoPackage. The files are kept in memory, in /dev/shm, for speed.
"""

import argparse
import ctypes
import gc
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from contextlib import nullcontext
from functools import cache, partial
from pathlib import Path

from geogenvar.writers import database
from tests.writers.support import edit, other_program, state

MODES = ("error", "full disk", "kill")
LOCKS = ("BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "BEGIN; SELECT * FROM gpkg_contents")
# "Flagged" files were a mixture, with a note that says so, until the next write in their folder.
SAFE = ("old", "new", "flagged, then old", "flagged, then new")
SEALS = ("report.html", "results.qgz")
REFUSED, CRASHED = 1, 2


@cache
def results(new):
    """Small results of each kind: those that are on disk at first, or the `new` ones."""
    import geogenvar as ggv
    from tests.support import DATA

    samples = ggv.read(DATA / "plants.csv")[: 40 if new else 30]
    return samples, ggv.variogram(samples), ggv.variogram_map(samples)


@cache
def study(new):
    """A study that is cut to a table and a raster. The earlier one has another table too."""
    import geogenvar as ggv

    whole = ggv.analyze(results(new)[0], permutations=0, seed=1, clones=False)
    kept = ["variogram", "variogram_map", *["correlogram"] * (not new)]
    whole._job.entries = {name: whole._job.entries[name] for name in kept}
    return whole


@cache
def wide(new):
    import numpy as np

    from tests.support import random_calls, random_positions, to_samples

    rng = np.random.default_rng(int(new))
    return to_samples(random_calls(rng, 4, 950), random_positions(rng, 4))


def one(which, name, folder, new):
    results(new)[which].to_file(folder / name, overwrite=True)


def users_package(path):
    import geopandas as gpd

    points = gpd.points_from_xy([3, 4], [44, 45])
    gpd.GeoDataFrame({"note": ["a", "b"]}, geometry=points, crs=4326).to_file(path, layer="mine")


def layer(which, folder, new, wal=False):
    if not new:
        users_package(folder / "a.gpkg")
    result = wide(new) if which is None else results(new)[which]
    result.to_file(folder / "a.gpkg", overwrite=True)
    if wal and not new:
        edit(folder / "a.gpkg", "PRAGMA journal_mode = WAL")


def geotiff(folder, new):
    one(2, "a.tif", folder, new)
    if not new:
        (folder / "a.tif.ovr").write_text("old overviews")


def new_package(folder, new):
    if new:
        one(0, "a.gpkg", folder, new)


def with_key(folder, new):
    import geogenvar as ggv

    frame = results(new)[0].frame.assign(snp="A/G" if new else "C/T")
    ggv.Samples.from_geodataframe(frame, ["snp"]).to_file(folder / "a.gen", overwrite=True)


def several(folder, new):
    from geogenvar.writers.atomic import all_or_nothing

    with all_or_nothing():
        for name in ("a.gpkg", "a.csv", "b.gpkg"):
            one(1, name, folder, new)


def analyze(folder, new):
    from unittest.mock import patch

    with patch("geogenvar.writers.figures._drawn", partial(blank_figure, new)):
        study(new).to_folder(folder, overwrite=True)
    if not new:
        users_package(folder / "results.gpkg")
        (folder / "notes.txt").write_text("mine")


def first_analyze(folder, new):
    if new:
        analyze(folder, new)


def blank_figure(new, draw, suffix):
    """Drawing would take most of the time, and "figure" covers the writing of a real one."""
    return f"a figure, {new}".encode


KINDS = {
    "table": partial(one, 1, "a.csv"),
    "figure": partial(one, 1, "a.png"),
    "genotypes-with-key": with_key,
    "geotiff": geotiff,
    "new-package": new_package,
    "table-layer": partial(layer, 1),
    "table-layer-wal": partial(layer, 1, wal=True),
    "samples-layer": partial(layer, 0),
    "packed-layer": partial(layer, None),
    "raster-layer": partial(layer, 2),
    "several": several,
    "first-analyze": first_analyze,
    "analyze": analyze,
}


def outcome(write, prepare):
    """The exit status of a process that prepares a fault and writes."""
    from geogenvar.base.errors import GeogenvarError

    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    try:
        errors = os.dup(2)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # libtiff prints its complaints.
        prepare()
        write()
        os._exit(0)
    except GeogenvarError:
        os._exit(REFUSED)
    except BaseException:
        os.dup2(errors, 2)
        traceback.print_exc()
    finally:
        os._exit(CRASHED)


def verdict(status, folder, old, new, killed, may_wait):
    """What became of the files: one of `SAFE`, or a description of the harm."""
    from geogenvar.writers.atomic import staged_folder

    if status not in (0, -signal.SIGKILL if killed else REFUSED):
        return f"exit status {status}"
    now = state(folder)
    notes = [now.pop(name) for name in list(now) if name.startswith("UNFINISHED")]
    for name in {*old, *new, *now}:
        if now.get(name) not in (old.get(name), new.get(name)) and (
            name in now or name not in SEALS
        ):
            return f"{name} is neither old nor new"
    if status == 0 and now != new:
        return "a failure with exit status 0"
    mixed = now not in (old, new)
    if mixed:
        changed = {name for name in {*old, *new} if old.get(name) != new.get(name)}
        if not (may_wait and notes and changed <= set(notes[0].decode().splitlines())):
            return "mixed"
        if now.keys() & set(SEALS) and not (but_for_seals(now, old) or but_for_seals(now, new)):
            return "a report or a project stands beside mixed files"
    with staged_folder(folder, True):  # The next write in the folder.
        pass
    later = state(folder)
    if later not in (old, new):
        return "still mixed"
    if not mixed and later != now:
        return "a finished folder was changed"
    return "flagged, then " * mixed + ("old" if later == old else "new")


def but_for_seals(now, whole):
    """Whether the files are those of one run, although a report or a project may be missing."""
    return now == {name: held for name, held in whole.items() if name in now or name not in SEALS}


def spread(values, count):
    values = list(values)
    return values if count is None else values[:: -max(1, len(values) // count)][:count]


def try_kind(kind, root, sample):
    """Count the verdicts. `sample` calls are failed before the commit, and thrice that in it."""
    shim, write = ctypes.CDLL(os.environ["LD_PRELOAD"]), KINDS[kind]
    start, folder = root / f"{kind}-start", root / kind
    start.mkdir()
    write(start, False)
    shutil.copytree(start, folder)
    write(folder, True)  # Loads and caches all, so that each later run makes the same calls.

    def reset():
        shutil.rmtree(folder)
        shutil.copytree(start, folder)

    reset()
    shim.arm(bytes(folder), ctypes.c_long(0), 0)
    write(folder, True)
    calls, first = shim.calls_made(), shim.commit_start()
    shim.arm(b"", ctypes.c_long(0), 0)
    old, new = state(start), state(folder)
    assert old != new and 0 < first <= calls
    chosen = spread(range(1, first), sample) + spread(
        range(first, calls + 1), sample and 3 * sample
    )
    faults = [
        (mode, k, partial(shim.arm, bytes(folder), ctypes.c_long(k), number))
        for number, mode in enumerate(MODES)
        for k in chosen
    ]
    largest = max(file.stat().st_size for file in folder.iterdir())
    faults += [
        ("size limit", size, partial(resource.setrlimit, resource.RLIMIT_FSIZE, (size, size)))
        for size in spread(range(0, largest, largest // 40 + 1), sample)
    ]
    faults += [
        ("lock", (file.name, script), lambda: None)
        for file in sorted(start.glob("*.gpkg"))
        for script in spread(LOCKS, sample)
    ]
    counts = Counter()
    gc.freeze()  # Or each child copies the parent's memory as it collects garbage.
    for mode, k, prepare in faults:
        reset()
        with other_program(folder / k[0], k[1]) if mode == "lock" else nullcontext():
            status = outcome(partial(write, folder, True), prepare)
        # Neither a dead process nor one that cannot write at all can put a database back.
        may_wait = mode == "kill" or (mode, kind) == ("full disk", "several")
        found = verdict(status, folder, old, new, mode == "kill", may_wait)
        if found not in SAFE:
            print(f"{kind}, {mode} at {k} of {calls}: {found}", flush=True)
        counts[found if found in SAFE else "harmed"] += 1
    return counts


def run_with_shim():
    """Start this program again, with faults.c loaded ahead of the C library."""
    with tempfile.TemporaryDirectory() as name:
        source, shim = Path(__file__).parent.parent / "writers" / "faults.c", f"{name}/faults.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, source, "-ldl"], check=True)
        again = [sys.executable, "-m", __spec__.name, *sys.argv[1:]]
        return subprocess.run(again, env=os.environ | {"LD_PRELOAD": shim}).returncode


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", default=list(KINDS))
    parser.add_argument("--sample", type=int, help="fail only so many calls of each kind")
    parser.add_argument("--folder", help="where to write, such as a folder on another kind of disk")
    options = parser.parse_args()
    if not os.environ.get("LD_PRELOAD", "").endswith("faults.so"):
        return run_with_shim()
    warnings.simplefilter("ignore")
    database.LOCK_WAIT = 0.05
    total, in_memory = Counter(), "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(dir=options.folder or in_memory) as name:
        for kind in options.kinds:
            counts = try_kind(kind, Path(name).resolve(), options.sample)
            print(f"{kind}: {counts.total()} faults, {dict(counts)}", flush=True)
            total += counts
    print(f"{total.total()} faults, {total['harmed']} of which did harm: {dict(total)}")
    return int(total["harmed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
