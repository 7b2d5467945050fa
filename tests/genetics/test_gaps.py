"""Missing calls that cluster in space make no pattern."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geogenvar as ggv
from tests.population import population
from tests.support import assert_calibrated


@pytest.fixture(scope="module")
def unstructured():
    rng = np.random.default_rng(0)
    return population(rng, 10, markers="microsatellite", size=1000, sigma=None, generations=20)


@pytest.mark.long
def test_only_the_plain_mean_is_fooled(unstructured):
    rng, rows = np.random.default_rng(1), []
    least_diverse = np.argsort(np.diff(unstructured.calls).astype(bool).mean(axis=(0, 2)))[:2]
    for seed in range(60):
        field = unstructured.scattered(120, rng)
        field.calls[np.ix_(field.west, least_diverse)] = -1
        samples = field.samples()
        test = {"permutations": 99, "seed": seed}
        rows.append(
            [
                ggv.variogram(samples, **test).p_value,
                ggv.correlogram(samples, "alleles_in_common", **test).p_value,
                ggv.isolation_by_distance(samples, **test).p_value,
                ggv.variogram(samples, gaps="plain", **test).p_value,
            ]
        )
    *honest, plain = np.transpose(rows)
    for p_values in honest:
        assert_calibrated(p_values)
    assert (plain <= 0.05).mean() > 0.3


def test_distances_are_scaled_by_the_diversity_of_the_shared_loci(unstructured):
    field = unstructured.scattered(20, np.random.default_rng(2)).with_gaps(np.random.default_rng(2))
    counts = (field.calls[..., None] == np.arange(30)).sum(axis=2)
    by_locus = ((counts[:, None] - counts) ** 2).sum(axis=3) / 2
    shared = (field.calls[:, None, :, 0] >= 0) & (field.calls[:, :, 0] >= 0)
    usual = by_locus.mean(axis=(0, 1), where=shared & ~np.eye(20, dtype=bool)[..., None])
    expected = usual.sum() * (by_locus * shared).sum(axis=2) / (shared @ usual)
    assert_allclose(ggv.genetic_distances(field.samples()), expected, atol=1e-12)


def test_clustered_gaps_are_mapped_and_warned_of(unstructured, cli, tmp_path):
    rng = np.random.default_rng(3)
    field = unstructured.scattered(100, rng).with_gaps(rng, 0.2)
    found = ggv.missing_calls(field.samples())
    assert found.clustered
    assert_allclose(found.table["missing"], 0.2 * field.west)
    with pytest.warns(ggv.GeogenvarWarning, match="Missing calls cluster in space"):
        ggv.correlogram(field.samples())
    assert_calibrated([ggv.missing_calls(field.shuffled(rng).samples()).p_value for _ in range(60)])
    field.samples().to_file(tmp_path / "in.gpkg")
    run = cli("missing-calls", tmp_path / "in.gpkg", "-o", tmp_path / "map.png")
    assert "They cluster in space" in run.stderr
