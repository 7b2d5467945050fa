"""A .bed that is large for the budget stays packed or in its file, and gives the same results."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import geogenvar as ggv
from geogenvar.samples.genets import find_genets
from geogenvar.samples.individuals import genotypes_of
from geogenvar.sampling.design import Sampling
from tests.support import random_positions, write_bed

N, LOCI = 61, 9000
# The budgets under which the calls stay packed in memory, and on disk.
BUDGETS = {"packed": "4MB", "on disk": "1MB"}


@pytest.fixture
def bed(tmp_path):
    rng = np.random.default_rng(0)
    counts = rng.choice(4, (LOCI, N), p=[0.4, 0.3, 0.2, 0.1]).astype(np.uint8)
    write_bed(tmp_path / "snps", counts, random_positions(rng, N))
    return tmp_path / "snps.bed"


def read(bed, memory=None, **options):
    with ggv.resources(memory=memory):
        return ggv.read(bed, coords=bed.with_suffix(".xy"), crs="planar", **options)


@pytest.mark.parametrize("form", BUDGETS)
def test_every_form_gives_the_same_results(bed, form, tmp_path):
    plain, large = read(bed), read(bed, BUDGETS[form])
    genotypes = genotypes_of(large)
    assert genotypes.calls.on_disk == (form == "on disk")
    for options in ({}, {"gaps": "plain"}, {"measure": "allele_frequency", "permutations": 9}):
        tables = (ggv.variogram(samples, seed=1, **options).table for samples in (large, plain))
        assert_array_equal(*tables)
    assert_allclose(ggv.correlogram(large).table["value"], ggv.correlogram(plain).table["value"])
    assert "_unpacked" not in vars(genotypes)
    with ggv.resources(memory="1MB"):
        part = genotypes.take(np.arange(N)[::-2], np.arange(LOCI)[::-1]).take(np.arange(2, 30))
    assert_array_equal(
        part.block(slice(5, 900)), genotypes_of(plain).codes[::-1, ::-2][5:900, 2:30]
    )
    large.to_file(tmp_path / "stored.gpkg")
    assert genotypes_of(ggv.read(tmp_path / "stored.gpkg")) == genotypes_of(plain)


@pytest.mark.parametrize(("fault", "words"), [("changed", "has changed"), ("cut", "cut short")])
def test_a_file_that_is_altered_after_reading_is_refused(bed, fault, words):
    samples = read(bed, BUDGETS["on disk"])
    with bed.open("r+b") as file:
        file.seek(70_000)
        file.truncate() if fault == "cut" else file.write(bytes(20))
    with pytest.raises(ggv.GeogenvarError, match=f"{words}.*memory="):
        ggv.variogram(samples)


def test_a_copy_for_another_process_holds_no_calls_and_names_a_lost_file(bed):
    calls = genotypes_of(read(bed, BUDGETS["on disk"])).calls
    sent = pickle.dumps(calls)
    assert len(sent) < 1000
    assert_array_equal(pickle.loads(sent).unpacked(), calls.unpacked())
    bed.unlink()
    with pytest.raises(ggv.GeogenvarError, match=r"snps\.bed cannot be read"):
        pickle.loads(sent).unpacked()


@pytest.mark.parametrize("mismatches", [0, 2])
def test_screening_some_loci_finds_the_same_genets(tmp_path, monkeypatch, mismatches):
    rng = np.random.default_rng(1)
    counts = rng.integers(0, 3, (LOCI, 20), np.uint8)[:, rng.integers(0, 20, 40)]
    counts[rng.integers(0, LOCI, 15), rng.integers(0, 40, 15)] = 1
    counts[rng.random(counts.shape) < 0.1] = 3
    write_bed(tmp_path / "snps", counts, random_positions(rng, 40))
    genotypes = genotypes_of(read(tmp_path / "snps.bed"))
    screened = find_genets(genotypes, mismatches)
    monkeypatch.setattr("geogenvar.samples.genets._SCREENED_LOCI", LOCI)
    assert_array_equal(screened, find_genets(genotypes, mismatches))
    assert 10 < screened.labels.max() < 39


def test_the_design_and_the_stored_samples_need_no_unpacking(bed, tmp_path):
    samples = read(bed, BUDGETS["on disk"])
    assert len(Sampling.of(samples).unrelated().rows) == N
    samples.to_file(tmp_path / "stored.gpkg")
    assert "_unpacked" not in vars(genotypes_of(samples))
