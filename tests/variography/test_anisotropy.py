"""The axis, the ratio and the test of isotropy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import geogenvar as ggv
from geogenvar.genetics.pair_measure import PairMeasure
from geogenvar.pairs.values import to_matrix
from geogenvar.samples.individuals import genotypes_of
from geogenvar.variography import isotropy
from tests.support import assert_calibrated
from tests.variography.landscapes import (
    clumped,
    from_alleles,
    isotropy_p_value,
    structured,
    unstructured,
)


@pytest.mark.parametrize("axis", [0, 70, 135])
def test_the_ellipse_is_found(axis):
    samples = structured(np.random.default_rng(axis), 250, 100, 45, axis=axis, ratio=2.5)
    result = ggv.anisotropy(samples, directions=[axis, axis + 90], permutations=99, seed=1)
    assert abs((result.axis - axis + 90) % 180 - 90) < 5
    assert_allclose(
        [result.ratio, result.major_range, result.minor_range], [2.5, 45, 18], rtol=0.15
    )
    assert result.p_value == 0.01
    assert result.fits[axis].practical_range > 1.5 * result.fits[axis + 90].practical_range
    assert "depends on direction" in result.summary()


@pytest.mark.long
def test_isotropic_structure_is_rejected_at_the_level():
    rng = np.random.default_rng(20)
    even = [structured(rng, 60, 8, 40) for _ in range(120)]
    uneven = [structured(rng, n_loci=8, xy=clumped(rng, 60)) for _ in range(120)]
    assert_calibrated([isotropy_p_value(samples, rng, n_classes=6) for samples in even + uneven])


@pytest.mark.long
def test_many_loci_are_rejected_at_the_level():
    rng = np.random.default_rng(21)
    assert_calibrated(
        [isotropy_p_value(structured(rng, 40, 20, 60), rng, n_classes=5) for _ in range(100)]
    )


@pytest.mark.parametrize("name", ["gene_diversity", "molecular_variance"])
def test_runs_of_loci_add_up_to_the_whole(name, monkeypatch):
    rng = np.random.default_rng(5)
    measure = PairMeasure(genotypes_of(unstructured(rng, 30)), name, [1, 2, 0, 3, 1, 1])
    weights = rng.normal(size=(2, 30, 30))
    weights += weights.swapaxes(1, 2)
    monkeypatch.setattr(isotropy, "_TILE", 8)
    runs = slice(2), slice(2, 3), slice(3, 6)
    parts = [isotropy._run_contrast((measure, None, weights), run) for run in runs]
    values = to_matrix(measure.pair_value())
    assert_allclose(
        sum(parts), (weights * (values - values.mean())).sum(axis=(1, 2)) * measure.weights.sum()
    )


def test_the_kernel_matches_its_definition():
    rng = np.random.default_rng(1)
    matrices = rng.normal(size=(3, 12, 12))
    matrices += matrices.swapaxes(1, 2)
    orders, signs = isotropy._shuffles(12, 5, rng)
    found = isotropy.shuffled_contrasts(
        isotropy.Spectrum(matrices[0], matrices[1:]), (orders, signs)
    )
    for order, sign, contrasts in zip(orders, signs, found, strict=True):
        moved = matrices[0][np.ix_(order, order)] * np.outer(sign, sign)
        assert_allclose(contrasts, (matrices[1:] * moved).sum(axis=(1, 2)))
        assert set(order[:2]) == {0, 1}


def test_distance_and_odd_individuals_give_no_contrast():
    rng = np.random.default_rng(2)
    xy, own = clumped(rng, 150), rng.normal(size=150)
    distance = cdist(xy, xy)
    weights = isotropy._contrast_weights(xy, distance, (distance > 0) & (distance < 80), 30)
    for values in (-np.expm1(-distance / 10), own[:, None] + own):
        assert (np.abs((weights * values).sum(axis=(1, 2))) < 1e-3 * np.abs(weights).sum()).all()


def test_copies_of_a_genet_do_not_change_the_test():
    rng = np.random.default_rng(3)
    alleles, xy = rng.integers(4, size=(40, 8, 2)), rng.uniform(0, 100, (40, 2))
    rows = np.r_[:40, rng.integers(40, size=30)]
    options = {"breaks": [0, 10, 20, 30, 40, 50], "seed": 1, "permutations": 199}
    copied = ggv.anisotropy(from_alleles(alleles[rows], xy[rows]), clones=True, **options)
    assert copied.p_value == ggv.anisotropy(from_alleles(alleles, xy), **options).p_value


def test_what_has_no_axis_says_so():
    rng = np.random.default_rng(4)
    along = rng.uniform(0, 200, 80)
    cases = {
        "no clear rise": unstructured(rng),
        "two dimensions": structured(rng, xy=np.column_stack([along, along / 3])),
        "monomorphic": from_alleles(np.zeros((30, 2, 2), int), rng.random((30, 2))),
    }
    for words, samples in cases.items():
        result = ggv.anisotropy(samples, permutations=19, seed=1)
        assert np.isnan([result.axis, result.ratio, result.major_range]).all()
        assert words in result.summary()


def test_a_test_that_cannot_fit_is_refused(plants):
    with pytest.raises(ggv.GeogenvarError, match="permutations=0"):
        ggv.anisotropy(plants, memory="2MB")
