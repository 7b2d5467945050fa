"""Principal components and their spatial form, against dense linear algebra."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pyogrio
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.population import allele_matrix, eigen
from geogenvar.space.networks import neighbour_matrix
from tests.population import Field, population
from tests.support import DATA, assert_calibrated, random_calls, random_positions, to_samples, typed


def naive_matrix(calls, fitted, scale):
    """Centred counts of each allele, on the scale of the largest ploidy, with 0 in gaps."""
    columns = []
    for locus in zip(*calls, strict=True):
        ploidy = max(len(call) for call in locus if typed(call))
        for allele in {a for call in locus for a in typed(call)}:
            share = [
                call.count(allele) / len(typed(call)) if typed(call) else np.nan for call in locus
            ]
            p = np.nanmean(share[:fitted])
            spread = (ploidy * p * (1 - p)) ** 0.5 if scale else 1
            columns.append(np.nan_to_num(ploidy * (np.array(share) - p)) / spread)
    return np.transpose(columns)


def assert_same_axes(ours, theirs, tolerance=1e-6):
    ours = np.asarray(ours)
    assert_allclose(ours * np.sign((ours * theirs).sum(axis=0)), theirs, atol=tolerance)


@pytest.fixture(params=["whole", "in pieces"])
def _either_way(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(allele_matrix, "_BLOCK_CELLS", 400)
        monkeypatch.setattr(eigen, "_TILE", 16)
        monkeypatch.setattr(eigen, "_DIRECT", 5)


def awkward(n_loci, shared=0.0):
    rng = np.random.default_rng(n_loci)
    calls = random_calls(rng, 40, n_loci, ploidies=(2, 4), missing=0.1, half_missing=0.1)
    genets = np.append(np.arange(40), [0, 0, 7])
    calls, xy = [calls[g] for g in genets], random_positions(rng, 40, shared=shared)
    return calls, xy, to_samples(calls, xy[genets], genet=genets)


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize(("n_loci", "scale"), [(6, False), (20, False), (20, True)])
def test_pca_equals_a_singular_value_decomposition(n_loci, scale):
    calls, _, samples = awkward(n_loci)
    result = ggv.pca(samples, components=3, scale=scale, gaps="plain", clones="genet")
    matrix = naive_matrix(calls, 40, scale)
    _, sizes, axes = np.linalg.svd(matrix[:40])
    assert_same_axes(result.table.filter(like="PC"), matrix @ axes[:3].T)
    assert_allclose(result.eigenvalues["eigenvalue"], sizes[:3] ** 2 / 39)
    assert_allclose(result.eigenvalues["share"], sizes[:3] ** 2 / (sizes**2).sum())
    assert_allclose(np.sort(result.loadings["PC1"].abs()), np.sort(np.abs(axes[0])), atol=1e-7)


def naive_links(xy, network):
    d = cdist(xy, xy)
    if network == "gabriel":
        links = np.zeros(d.shape, bool)
        for i, j in combinations(range(len(xy)), 2):
            links[i, j] = np.delete(d[i] ** 2 + d[j] ** 2 > d[i, j] ** 2 + 1e-9, [i, j]).all()
    else:
        links = (d > 0) & (d <= (35 if network == "distance" else np.sort(d)[:, [4]] + 1e-9))
    return links | links.T


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize(
    ("n_loci", "options"), [(6, {}), (20, {"neighbours": 4}), (20, {"max_distance": 35})]
)
def test_spatial_pca_equals_the_dense_form(n_loci, options):
    calls, xy, samples = awkward(n_loci, shared=0.3)
    options = options | {"global_axes": 2, "local_axes": 1, "permutations": 0}
    result = ggv.spatial_pca(samples, gaps="plain", clones="genet", **options)
    points, site = np.unique(xy, axis=0, return_inverse=True)
    links = naive_links(points, result.options["network"])
    weights = (links / links.sum(axis=1, keepdims=True) / np.bincount(site))[np.ix_(site, site)]
    matrix = naive_matrix(calls, 40, False)
    sizes, axes = np.linalg.eigh(matrix[:40].T @ (weights + weights.T) @ matrix[:40] / 80)
    scores = matrix @ axes[:, [-1, -2, 0]]
    assert_allclose(result.eigenvalues["eigenvalue"], sizes[[-1, -2, 0]])
    assert_same_axes(result.table[["global1", "global2", "local1"]], scores)
    moran = [z @ weights @ z / (z @ z) for z in scores[:40].T]
    assert_allclose(result.eigenvalues["moran"], moran)


@pytest.mark.parametrize("shape", [(5, 5), (12, 1)])
@pytest.mark.parametrize("network", ["gabriel", "nearest"])
def test_networks_on_a_grid_and_on_a_line(shape, network):
    xy = 1.0 * np.argwhere(np.ones(shape))
    links = neighbour_matrix(0.1 * xy + 5e5, network, 4, 0).toarray()
    assert np.array_equal(links, naive_links(xy, network))


def test_a_batch_that_lacks_loci_gets_no_axis_of_its_own():
    rng = np.random.default_rng(1)
    stock, batch = np.arange(160) % 2, np.arange(160) < 60
    calls = 1 * (rng.random((160, 600, 2)) < rng.beta(3, 3, (2, 600, 1))[stock])
    field = Field(rng.random((160, 2)), calls)
    holes = np.where((batch[:, None] & (np.arange(600) < 300))[..., None], -1, calls)
    whole, samples = ggv.pca(field.samples()), replace(field, calls=holes).samples()
    adjusted, plain = ggv.pca(samples), ggv.pca(samples, gaps="plain")
    artefact = (2 * stock - 1) * (batch - batch.mean())

    def likeness(result):
        return result.table.filter(like="PC").iloc[:, 1:].corrwith(pd.Series(artefact)).abs().max()

    assert likeness(plain) > 0.8 > 0.3 > likeness(adjusted)
    assert abs(adjusted.table["PC1"].corr(whole.table["PC1"])) > 0.995
    assert_allclose(adjusted.eigenvalues["share"][0], whole.eigenvalues["share"][0], rtol=0.03)
    assert "predicted from 1 factor " in adjusted.summary()
    assert "set to the mean" in plain.summary()
    assert adjusted.table.equals(ggv.pca(samples, threads=1).table)


@pytest.mark.long
def test_the_spatial_tests_hold_their_level_with_sites_and_gaps_and_find_structure():
    rng = np.random.default_rng(2)
    field = population(rng, 64, size=1000, generations=40)
    p_values = []
    for seed in range(100):
        null = field.at_sites(20, rng.integers(2, 8, 20), rng).shuffled(rng).with_gaps(rng)
        result = ggv.spatial_pca(null.samples(), gaps="plain", permutations=39, seed=seed)
        p_values.append((result.p_global, result.p_local))
    for column in np.transpose(p_values):
        assert_calibrated(column)
    found = ggv.spatial_pca(field.scattered(150, rng).samples(), permutations=99, seed=1)
    assert found.p_global == 0.01 and found.p_local > 0.05
    board = np.argwhere(np.ones((10, 10)))
    calls = 1 * (rng.random((100, 30, 2)) < rng.beta(3, 3, (2, 30, 1))[board.sum(axis=1) % 2])
    found = ggv.spatial_pca(Field(1.0 * board, calls).samples(), permutations=99, seed=1)
    assert found.p_local == 0.01 and found.p_global > 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"network": "distance"}, "go together"),
        ({"network": "gabriel", "neighbours": 3}, "only with"),
        ({"max_distance": 1e-6}, "Nobody"),
        ({"max_distance": 1e6}, "Everyone"),
        ({"global_axes": 0, "local_axes": 0}, "No axis"),
    ],
)
def test_bad_networks_are_refused(plants, options, message):
    with pytest.raises(InputError, match=message):
        ggv.spatial_pca(plants, gaps="plain", **options)


@pytest.mark.parametrize("command", [["pca"], ["spatial-pca", "--permutations", "19"]])
def test_commands(cli, tmp_path, command):
    package, layer = tmp_path / "out.gpkg", command[0].replace("-", "_")
    files = ["-o", package, "--loadings", package, "--eigenvalues", tmp_path / "scree.png"]
    done = cli(*command, DATA / "plants.csv", "--within", DATA / "habitats.gpkg", *files)
    assert done.exit_code == 0
    assert 3 < len(pyogrio.read_dataframe(package, layer)) < 240
    assert "locus" in pyogrio.read_dataframe(package, f"{layer}_loadings")
    assert ("global1" if "_" in layer else "PC1") in "".join(
        pyogrio.read_dataframe(package, "layer_styles")["styleQML"]
    )
