"""Tasks on threads and on a cluster."""

import importlib
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import geogenvar as ggv
from geogenvar.base.arrays import kernel
from geogenvar.base.runtime import (
    map_tasks,
    memory_budget,
    require_memory,
    stop_if_abandoned,
    thread_count,
)
from tests.support import DATA, ROOT, write_bed


def test_outcomes_come_in_order_with_progress():
    seen = []
    with ggv.resources(threads=3, progress=lambda *step: seen.append(step)):
        outcomes = map_tasks(
            lambda base, k: time.sleep(0.01 / (k + 1)) or base + k, 10, range(9), "x"
        )
    assert outcomes == list(range(10, 19))
    assert seen == [("x", done, 9) for done in range(10)]


def test_a_failure_stops_the_tasks_that_have_not_begun():
    begun = []

    def task(_, k):
        begun.append(k)
        raise KeyboardInterrupt

    with ggv.resources(threads=2), pytest.raises(KeyboardInterrupt):
        map_tasks(task, None, range(1000))
    assert len(begun) <= 8


def test_an_interruption_reaches_tasks_that_are_running():
    running, stopped = threading.Event(), threading.Event()

    def task(_, k):
        if k == 0:
            running.wait()
            raise KeyboardInterrupt
        running.set()
        try:
            for _ in range(6000):
                stop_if_abandoned()
                time.sleep(0.01)
        except CancelledError:
            stopped.set()

    with ggv.resources(threads=2), pytest.raises(KeyboardInterrupt):
        map_tasks(task, None, range(2))
    assert stopped.wait(30)


def test_an_interruption_does_not_wait_for_a_task_that_cannot_be_stopped():
    running, released, finished = threading.Event(), threading.Event(), []

    def task(_, k):
        if k == 0:
            running.wait()
            raise KeyboardInterrupt
        running.set()
        finished.append(released.wait(60))

    with ggv.resources(threads=2), pytest.raises(KeyboardInterrupt):
        map_tasks(task, None, range(2))
    assert not finished
    released.set()


def test_a_misspelt_option_is_named(wagner):
    with pytest.raises(TypeError, match="no option named 'brakes'"):
        ggv.variogram(wagner, brakes=[0, 1])


def test_kernels_are_cached_although_the_package_cannot_be_written(tmp_path):
    package = tmp_path / "site" / "geogenvar"
    shutil.copytree(ROOT / "geogenvar", package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file where the cache folder would go stops root too, as permissions would not.
    (package / "pairs" / "__pycache__").touch()
    code = (
        "import numpy; from geogenvar.pairs import separation as s;"
        "s.straight_distances(numpy.eye(2), numpy.eye(2));"
        "print(s.__file__, len(s._fill_distances.stats.cache_hits))"
    )
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(tmp_path / "home"))
    options = {"cwd": package.parent, "env": os.environ | home | {"NUMBA_CACHE_DIR": ""}}
    for hits in (0, 1):
        printed = subprocess.check_output([sys.executable, "-c", code], text=True, **options)
        assert printed.strip() == f"{package / 'pairs' / 'separation.py'} {hits}"


@pytest.mark.parametrize("fault", ["index", "code", "unwritable"])
def test_a_faulty_cache_costs_only_a_compilation(fault, tmp_path, monkeypatch):
    (tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "doubling", raising=False)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    double = importlib.import_module("doubling").double
    assert kernel(double)(2) == 4
    (file,) = tmp_path.rglob("*.nbi" if fault == "index" else "*.nbc")
    if fault == "unwritable":  # A folder in the way stops root too.
        file.unlink()
        file.mkdir()
    else:
        file.write_bytes(file.read_bytes()[:40])
    assert kernel(double)(3) == 6
    again = kernel(double)
    assert (again(4), len(again.stats.cache_hits)) == (8, fault != "unwritable")


def test_a_cluster_without_workers_is_reported(plants, monkeypatch, tmp_path):
    from distributed import Client, LocalCluster

    monkeypatch.setattr("geogenvar.base.runtime.WORKER_NOTICE", 0.02, raising=False)
    monkeypatch.setattr("geogenvar.base.runtime.WORKER_WAIT", 1, raising=False)
    options = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=0, local_directory=tmp_path, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
        pytest.warns(ggv.GeogenvarWarning, match="has no workers"),
        pytest.raises(ggv.GeogenvarError, match="No worker joined"),
    ):
        ggv.variogram(plants, permutations=999, client=client)


def test_resources_nest_and_reach_into_tasks():
    with ggv.resources(threads=2, memory="1.5 GB"), ggv.resources(threads=3):
        assert (thread_count(), memory_budget()) == (3, 1_500_000_000)
        inside = map_tasks(lambda *_: (thread_count(), memory_budget()), None, range(2))
        assert inside == [(1, 1_500_000_000)] * 2
        with pytest.raises(ggv.GeogenvarError, match=r"It needs 8.0 GB.* is 1.5 GB. Halve it"):
            require_memory(8e9, "It", "Halve it")
    assert memory_budget() == 2 * 10**9


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A cluster of two worker processes on loopback."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    folder = tmp_path_factory.mktemp("dask")
    with (
        LocalCluster(n_workers=2, local_directory=folder, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_tasks_run_in_the_workers(client):
    with ggv.resources(client=client):
        outcomes = map_tasks(lambda base, k: (base[k[0]], os.getpid()), np.arange(9), [(3,), (5,)])
    assert [value for value, _ in outcomes] == [3, 5]
    assert {pid for _, pid in outcomes} <= set(client.run(os.getpid).values())


def test_workers_read_their_own_loci_of_a_bed(client, tmp_path):
    rng = np.random.default_rng(0)
    write_bed(
        tmp_path / "snps", rng.integers(4, size=(70_000, 80), dtype="u1"), rng.random((80, 2))
    )
    source = {"path": tmp_path / "snps.bed", "coords": tmp_path / "snps.xy", "crs": "planar"}
    with ggv.resources(memory="10MB"):
        samples = ggv.read(**source)
    remote = ggv.variogram(samples, client=client)
    assert_array_equal(remote.table, ggv.variogram(ggv.read(**source)).table)
    if os.name == "posix":  # This process holds the file open, so only a worker can miss it.
        source["path"].unlink()
        with pytest.raises(
            ggv.GeogenvarError, match="Each worker of a cluster needs the same file"
        ):
            ggv.variogram(samples, "allele_frequency", client=client)


def test_the_command_line_reaches_a_scheduler(client, cli):
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    remote = cli("variogram", DATA / "plants.csv", "--scheduler", client.scheduler.address)
    assert remote.stdout == cli("variogram", DATA / "plants.csv").stdout
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before


def test_null_simulations_on_a_cluster_equal_the_local_ones(client, plants):
    diff = ggv.local_diff(plants, pool=2500, clones=False)
    options = {"replicates": 39, "seed": 1, "migration": 2, "resolution": 1000}
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    remote = diff.test_stationarity(client=client, **options)
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) >= before + 20
    assert remote.null.equals(diff.test_stationarity(**options).null)


def test_a_cluster_gives_the_local_result_although_a_worker_is_killed(client, plants):
    import psutil

    victims = list(client.run(os.getpid).values())[:1]

    def kill_midway(label, done, total):
        if label == "Permutations" and done == 1 and victims:
            psutil.Process(victims.pop()).kill()

    options = {"permutations": 9999, "seed": 1}
    remote = ggv.variogram(plants, client=client, progress=kill_midway, **options)
    assert not victims
    assert_array_equal(remote.table, ggv.variogram(plants, **options).table)
