"""The profile along a line, multidimensional scaling, and the table of several species."""

import io

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import geogenvar as ggv
from geogenvar.base.errors import GeogenvarWarning, InputError

SITES = np.outer(np.arange(16), [60, 80])


@pytest.fixture(scope="module")
def river():
    dam = {"barriers": shapely.LineString([(410, 630), (490, 570)]), "permeability": 0.03}
    return ggv.simulate_stepping_stone(SITES, individuals=8, n_loci=300, seed=1, **dam)


def test_the_profile_peaks_at_a_barrier(river):
    diff = ggv.local_diff(river)
    table = diff.profile().table
    assert_allclose(table["along"], 100 * np.arange(16), atol=1e-6)
    assert table["along"][table["relative"].idxmax()] == pytest.approx(750, abs=51)
    upstream = diff.profile(shapely.LineString([SITES[-1], SITES[0]])).table
    assert_allclose(upstream["local_diff"], table["local_diff"][::-1])
    with pytest.warns(GeogenvarWarning, match="far from the line"):
        diff.profile(shapely.LineString([(0, 0), (900, 0)]))
    with pytest.raises(InputError, match="one line"):
        diff.profile(shapely.box(0, 0, 900, 900))


def test_scaling_recovers_a_known_configuration():
    rng = np.random.default_rng(1)
    xy, genetic = rng.random((2, 12, 2))
    squares = 0.1 * cdist(genetic, genetic, "sqeuclidean")
    result = ggv.local_diff_from_matrix(squares, xy, n_loci=100, kind="dissimilarity").scaling()
    scores = result.table[["MDS1", "MDS2"]]
    assert_allclose(cdist(scores, scores, "sqeuclidean"), squares, atol=1e-10)
    assert sum(result.shares) == pytest.approx(1)


def test_commands(cli, river, tmp_path):
    river.to_file(source := tmp_path / "trout.gpkg")
    for command, column in (("local-diff-profile", "along"), ("local-diff-scaling", "MDS2")):
        assert column in cli(command, source, "-o", "-", "-o", tmp_path / f"{column}.png").stdout
    files = ["-o", "-", "-o", tmp_path / "tests.png"]
    done = cli("stationarity-table", source, "--replicates", 19, "--seed", 1, *files)
    row = pd.read_csv(io.StringIO(done.stdout)).iloc[0]
    test = ggv.local_diff(river).test_stationarity(19, seed=1)
    assert (row["species"], row["n_sites"]) == ("trout", 16)
    assert_allclose([row["p_value"], row["p_peak"]], [test.p_value, test.map_p_value])
