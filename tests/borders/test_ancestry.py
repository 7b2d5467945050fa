"""Admixture proportions: the EM step against its definition, known mixtures, files and maps."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose

import geogenvar as ggv
from geogenvar.borders.admixture import Admixture, Counts, aligned, em_step
from geogenvar.errors import InputError
from geogenvar.samples.individuals import genotypes_of
from tests.support import random_calls, random_positions, to_samples, typed


def mixed(rng, n=90, n_loci=150, alleles=4, ploidies=(2,), missing=0.1):
    """Three sources along a line from west to east, and the true shares."""
    xy = rng.uniform(0, 1000, (n, 2))
    shares = np.exp(-(((xy[:, :1] - [100, 500, 900]) / 200) ** 2))
    shares /= shares.sum(axis=1, keepdims=True)
    pools = rng.dirichlet(np.full(alleles, 0.4), (n_loci, 3))
    calls = [
        [
            (None,) * ploidy
            if rng.random() < missing
            else tuple(10 + 2 * rng.choice(alleles, ploidy, p=own @ pool))
            for pool in pools
        ]
        for own, ploidy in zip(shares, rng.choice(ploidies, n), strict=True)
    ]
    return to_samples(calls, xy), shares


@pytest.fixture(scope="module")
def known():
    return mixed(np.random.default_rng(0))


def shares_of(result):
    return result.table.filter(regex="^Q").to_numpy()


def test_a_step_gives_each_gene_copy_to_the_sources():
    rng = np.random.default_rng(1)
    calls = random_calls(rng, 12, 5, ploidies=(1, 2, 4), missing=0.2, half_missing=0.1)
    genotypes = genotypes_of(to_samples(calls, random_positions(rng, 12)))
    counts = Counts.of(genotypes, np.arange(9))
    names = [(k, int(a)) for k, labels in enumerate(genotypes.alleles) for a in labels]
    shares, frequencies = rng.dirichlet([1, 1], 12).T, rng.random((len(names), 2))
    by_individual, by_allele = np.zeros(shares.shape), np.zeros(frequencies.shape)
    for i, row in enumerate(calls):
        for locus, call in enumerate(row):
            for a in (names.index((locus, allele)) for allele in typed(call)):
                chances = shares[:, i] * frequencies[a]
                by_individual[:, i] += chances / chances.sum()
                by_allele[a] += chances / chances.sum() if i < 9 else 0
    totals = pd.DataFrame(by_allele).groupby([k for k, _ in names]).transform("sum")
    step = em_step(counts, np.zeros((len(names), 1)), Admixture(shares, frequencies))
    assert_allclose(step.shares, by_individual / by_individual.sum(axis=0), rtol=1e-5)
    assert_allclose(step.frequencies, by_allele / totals, rtol=1e-5)


@pytest.mark.parametrize("ploidies", [(2,), (1,), (2, 4)])
def test_known_shares_are_found(ploidies):
    samples, truth = mixed(np.random.default_rng(2), ploidies=ploidies)
    found = shares_of(ggv.ancestry(samples, k=3))
    assert_allclose(found.sum(axis=1), 1)
    assert np.sqrt(np.mean((aligned(found.T, truth.T) - truth.T) ** 2)) < 0.07


def test_neither_the_seed_nor_the_order_matters(known):
    samples, order = known[0], np.random.default_rng(3).permutation(90)
    first = shares_of(ggv.ancestry(samples, k=3))
    assert_allclose(shares_of(ggv.ancestry(samples[order], k=3, seed=9)), first[order], atol=0.01)


def test_a_range_finds_k_and_keeps_the_labels(known):
    found = ggv.ancestry(known[0], k=range(1, 5))
    assert found.k == 3 and found.errors["k"].tolist() == [1, 2, 3, 4]
    three, four = shares_of(found), shares_of(found.for_k(4))
    assert ((three.T @ four)[:, :3].argmax(axis=0) == [0, 1, 2]).all()
    assert "least for k = 3" in found.summary()


def test_the_map_follows_the_sources_and_stays_in_the_habitat(known, tmp_path):
    samples, truth = known
    surface = ggv.ancestry(samples, q=truth).surface(50)
    cells = surface.table
    assert_allclose(cells[["Q1", "Q2", "Q3"]].sum(axis=1), 1)
    assert cells.query("x < 200")["Q1"].min() > 0.7 < cells.query("x > 800")["Q3"].min()
    surface.to_file(tmp_path / "q.tif")
    with rasterio.open(tmp_path / "q.tif") as raster:
        assert raster.descriptions == ("Q1", "Q2", "Q3")
    lake = shapely.Point(500, 500).buffer(120)
    dry = ~samples.frame.within(lake).to_numpy()
    habitat = shapely.box(0, 0, 1000, 1000) - lake
    cells = ggv.ancestry(samples[dry], q=truth[dry], habitat=habitat).surface(50).table
    assert len(cells) > 250 and not shapely.contains_xy(lake, cells["x"], cells["y"]).any()


Q = np.array([[0.0, 1.0], [0.25, 0.75], [1.0, 0.0]])
STRUCTURE = """Inferred ancestry of individuals:
        Label (%Miss) Pop:  Inferred clusters (and 90% probability intervals)
  1        c    (0)    1 :  1.000 0.000    (0.900,1.000) (0.000,0.100)
  2        a    (5)    1 :  0.000 1.000    (0.000,0.100) (0.900,1.000)
  3        b    (0)    2 :  0.250 0.750    (0.100,0.400) (0.600,0.900)


Estimated Allele Frequencies in each cluster
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "text",
    [
        "0.000010 0.999990\n0.25 0.75\n0.999990 0.000010\n",
        "1e-04 0.9999\n0.25 0.75\n1 0\n\n",
        STRUCTURE,
        "1 1 (0) 1 : 0.0 1.0\n2 2 (0) 1 : 0.25 0.75\n3 3 (0) 1 : 1.0 0.0\n",
        '"id","V1","V2"\n"b",0.25,0.75\n"a",0,1\n"c",1,0\n',
        "\ufeffQ1;Q2\n0;1\n0,25;0,75\n1;0\n",
    ],
    ids=["ADMIXTURE", "sNMF", "STRUCTURE", "CLUMPP", "named", "spreadsheet"],
)
def test_a_q_matrix_is_read(text, newline, tmp_path):
    rng = np.random.default_rng(0)
    samples = to_samples(random_calls(rng, 3, 2), random_positions(rng, 3), id=list("abc"))
    (tmp_path / "run.Q").write_text(text, encoding="utf-8", newline=newline)
    assert_allclose(shares_of(ggv.ancestry(samples, q=tmp_path / "run.Q")), Q, atol=2e-4)


def test_mistakes_are_explained(known):
    samples, truth = known
    for options, message in [
        ({"q": truth[1:]}, "89 rows, and there are 90"),
        ({"q": truth / 2}, "add up to 1"),
        ({"q": truth, "k": 3}, "Leave out `k=`"),
        ({"q": "absent.Q"}, "Cannot read"),
        ({"k": 0}, "whole number"),
        ({"k": 80}, "too few"),
    ]:
        with pytest.raises(InputError, match=message):
            ggv.ancestry(samples, **options)


def test_the_command_writes_bars_pies_errors_and_the_map(known, cli, tmp_path):
    known[0].to_file(tmp_path / "in.gpkg")
    files = {"-o": "bars.png", "--output": "q.tif", "--pies": "pies.png", "--errors": "k.csv"}
    files["--map"] = "map.png"
    typed = [word for flag, name in files.items() for word in (flag, tmp_path / name)]
    done = cli("ancestry", tmp_path / "in.gpkg", "--k", "2..3", *typed)
    assert done.exit_code == 0, done.stderr
    assert all((tmp_path / name).stat().st_size for name in files.values())
    assert pd.read_csv(tmp_path / "k.csv")["k"].tolist() == [2, 3]


def test_our_own_table_is_read_back(plants, tmp_path):
    fitted = ggv.ancestry(plants[:60], k=2)
    fitted.to_file(tmp_path / "q.csv")
    again = ggv.ancestry(plants[:60][::-1], q=tmp_path / "q.csv").table
    assert np.allclose(again["Q1"][::-1], fitted.table["Q1"])
