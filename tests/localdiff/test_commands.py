import io
import shlex

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.samples.individuals import genotypes_of
from tests.support import DATA


@pytest.fixture
def folder(demes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    demes.to_file("demes.gpkg")
    return tmp_path


def printed(run):
    assert run.exit_code == 0, run.stderr
    return pd.read_csv(io.StringIO(run.stdout))


@pytest.mark.long
def test_local_diff_writes_its_test_and_figures(cli, demes, folder):
    test = "--replicates 39 --seed 3 --migration 1,3 --null-loci 50"
    files = (
        "-o all.gpkg -o map.tif -o - --test-output z.tif --test-output ms.txt --test-output t.csv"
    )
    names = ("sites", "correlogram", "posterior", "semivariance", "standard_error")
    figures = " ".join(f"--figure {name}={name}.png" for name in names)
    model = "--standard-errors --prior alpha=0.2,range=2:9 --resolution 1"
    sites = printed(cli(*f"local-diff demes.gpkg {test} {files} {figures} {model}".split()))
    diff = ggv.local_diff(demes, prior={"alpha": 0.2, "range": (2, 9)})
    expected = diff.test_stationarity(39, seed=3, migration=(1, 3), null_loci=50)
    assert_allclose(sites["smoothed"], diff.table["smoothed"])
    assert_allclose(pd.read_csv("t.csv")["p_value"], expected.table["p_value"])
    assert (folder / "ms.txt").read_text().splitlines() == expected.ms_commands
    layers = {"local_diff_sites", "stationarity", "stationarity_zones"}
    assert layers <= set(pyogrio.list_layers("all.gpkg")[:, 0])
    with rasterio.open("map.tif") as surface, rasterio.open("z.tif") as z:
        assert surface.descriptions[:4:2] == ("local_diff", "local_diff_se")
        assert_allclose(z.read(1), expected.map.values)
    assert all((folder / f"{name}.png").stat().st_size > 10_000 for name in names)


def test_a_matrix_and_frequencies_from_files(cli, demes, folder):
    expected = printed(cli("local-diff", "demes.gpkg", "--similarity", "fst"))
    expected[["id", "x", "y"]].iloc[::-1].to_csv("sites.csv", index=False)
    assert cli("fst", "demes.gpkg", "-o", "fst.csv", "-o", "fst.png").exit_code == 0
    matrix = "local-diff-matrix fst.csv --coords sites.csv --crs planar --n-loci 300"
    assert "looks like distances" in cli(*matrix.split()).stderr
    given = printed(cli(*matrix.split(), "--kind", "fst"))
    assert_allclose(given["local_diff"][::-1], expected["local_diff"], 1e-6)

    shares = genotypes_of(demes).counts().shares[:, 1::2].reshape(25, 4, -1).mean(axis=1)
    table = pd.DataFrame(shares, columns=demes.loci)
    table.join(expected[["id", "x", "y"]]).assign(n=4).to_csv("together.csv", index=False)
    table.join(expected["id"]).to_csv("apart.csv", index=False)
    for files in ("together.csv --individuals n", "apart.csv --coords sites.csv --individuals 4"):
        run = cli(*f"local-diff-frequencies {files} --crs planar --similarity fst".split())
        values = printed(run).set_index("id").loc[expected["id"], "local_diff"]
        assert_allclose(values, expected["local_diff"], 1e-6)


def test_simulate_then_mantel_then_species(cli, folder):
    sites = ggv.pairwise_fst(ggv.read("demes.gpkg")).sites
    sites.get_coordinates().to_csv("sites.csv", index=False)
    with pytest.warns(UserWarning, match="crs"):
        gpd.GeoSeries([shapely.LineString([(3, -2), (3, 11)])]).to_file("wall.gpkg")
    options = "--crs planar --individuals 3 --n-loci 200 --barriers wall.gpkg --barrier-age 9"
    assert cli(*f"simulate sites.csv -o b.gpkg --seed 1 {options}".split()).exit_code == 0
    assert printed(cli("isolation-by-distance", "b.gpkg", "--seed", 1))["p_value"][0] == 0.001
    run = cli(*shlex.split("combine-species demes.gpkg b.gpkg --resolution 1 -o - -o ranks.png"))
    assert printed(run)["mean_rank"].mean() == pytest.approx(0.5)


def test_like_gives_the_rasters_grid(cli, tmp_path):
    like, out = DATA / "elevation.tif", tmp_path / "diff.tif"
    assert (
        cli("local-diff", DATA / "plants.csv", "--pool", 2000, "--like", like, "-o", out).exit_code
        == 0
    )
    with rasterio.open(like) as a, rasterio.open(out) as b:
        assert (a.transform, a.shape, a.crs) == (b.transform, b.shape, b.crs)
        assert np.isfinite(b.read(1)).mean() > 0.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--migration 3", "without --test"),
        ("--figure sites=x.doc", ".png"),
        ("--prior alpha=", "takes numbers"),
        ("--by nothing", "not a column"),
        ("--test --replicates 3", "from 19 up"),
    ],
)
def test_a_mistake_is_one_message_and_no_file(cli, folder, options, message):
    run = cli("local-diff", "demes.gpkg", "-o", "map.tif", *options.split())
    assert run.exit_code == 1 and message in run.stderr
    assert not (folder / "map.tif").exists()


@pytest.mark.long
def test_analyze_runs_the_test(cli, folder):
    run = cli(*shlex.split("analyze demes.gpkg --out all --test --replicates 19 --permutations 0"))
    assert run.exit_code == 0, run.stderr
    assert len(pd.read_csv("all/stationarity.csv")) == 3
    assert "Test of stationarity" in (folder / "all" / "report.html").read_text("utf-8")
