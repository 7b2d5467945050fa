"""The diversity map."""

import itertools

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

import geogenvar as ggv
from geogenvar.base.errors import InputError
from tests.landscape.support import ELEVATION, HABITATS, isolated_by_distance, scattered
from tests.support import random_calls, random_positions, to_samples, typed


def naive_locus(calls, copies):
    """Diversity and richness, by listing every draw of gene copies."""
    pool = [allele for call in calls for allele in typed(call)]
    draws = [np.array(list(itertools.combinations(pool, size))) for size in (2, copies)]
    alleles = [1 + (np.diff(np.sort(d)) != 0).sum(1).mean() if len(d) else np.nan for d in draws]
    return alleles[0] - 1, alleles[1]


def naive_window(calls, copies, overall):
    """The two, scaled from the loci that have them to all, and the loci with enough copies."""
    own = np.array([naive_locus(locus, copies) for locus in zip(*calls, strict=True)])
    expected = np.where(np.isnan(own), 0, overall).sum(0)
    scaled = overall.mean(0) * np.nansum(own, 0) / np.where(expected, expected, np.nan)
    return *scaled, np.isfinite(own[:, 1]).sum()


def test_against_every_draw_of_gene_copies():
    rng = np.random.default_rng(1)
    calls = random_calls(rng, 30, 4, ploidies=(1, 2, 3), missing=0.2, half_missing=0.1)
    xy = random_positions(rng, 30, shared=0.2)
    result = ggv.diversity_map(
        to_samples(calls, xy), radius=22, min_individuals=3, copies=4, resolution=12
    )
    table = result.table
    overall = np.array([naive_locus(locus, 4) for locus in zip(*calls, strict=True)])
    assert len(table) > 20 and (result.bands["n_individuals"] < 3).any()
    assert np.isnan(result.values[result.bands["n_individuals"] < 3]).all()
    for cell in table.itertuples():
        near = np.flatnonzero(np.hypot(*(xy - [cell.x, cell.y]).T) <= 22)
        expected = naive_window([calls[i] for i in near], 4, overall)
        assert_allclose([cell.gene_diversity, cell.allelic_richness, cell.n_loci], expected)
        assert cell.n_individuals == len(near)


def test_a_window_over_everyone_gives_the_conventional_estimate():
    rng = np.random.default_rng(2)
    samples = isolated_by_distance(rng, scattered(rng, 20), n_loci=2500)
    result = ggv.diversity_map(samples, radius=2, copies=2, resolution=0.01, threads=2)
    expected = ggv.variogram(samples).conventional
    assert len(result.table) > 4096
    assert_allclose(result.table[["gene_diversity", "allelic_richness"]] - [0, 1], expected)
    again = ggv.diversity_map(samples, radius=2, copies=2, resolution=0.01, threads=1)
    assert_array_equal(again.values, result.values)


def test_defaults_clones_area_and_file(plants, tmp_path):
    result = ggv.diversity_map(plants, clones="genet", within=HABITATS, resolution=400)
    assert (result.options["radius"], result.options["copies"]) == (1500, 9)
    assert_allclose(np.isfinite(result.bands["n_individuals"]).sum() * 400**2, 66.5e6, rtol=0.04)
    everyone = ggv.diversity_map(plants, clones=True, radius=50_000, resolution=2000)
    assert set(everyone.table["n_individuals"]) == {220}
    result.to_file(tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.descriptions == tuple(result.bands)
        assert_array_equal(raster.read(2), result.bands["allelic_richness"])


def test_mistakes_are_explained(plants):
    for options, message in [
        ({"radius": 10}, "No window of 10 m holds 5"),
        ({"copies": 5000}, "fewer `gene_copies=`"),
        ({"like": ELEVATION}, "Leave out `resolution=`"),
        ({"copies": 1}, "from 2 up"),
        ({"min_individuals": 500}, "holds 500"),
    ]:
        with pytest.raises(InputError, match=message):
            ggv.diversity_map(plants, resolution=500, **options)
