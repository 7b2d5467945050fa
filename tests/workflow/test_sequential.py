"""Tests over every pair that stop early."""

from types import SimpleNamespace

import numpy as np
import pytest

import geogenvar as ggv
from geogenvar.workflow.sequential import until_sure
from geogenvar.workflow.steps import correlograms

LARGE = SimpleNamespace(stops_early=True, permutations=999)


@pytest.mark.parametrize("level", [0.01, 0.05])
def test_stopping_keeps_the_rate_of_false_alarms(level):
    rng = np.random.default_rng(1)
    true = (np.arange(40_000) + 0.5) / 40_000  # Under the null, the exact p-value is uniform.

    def test_of(p):
        return lambda n: SimpleNamespace(p_value=(1 + rng.binomial(n, p)) / (n + 1))

    rate = np.mean([until_sure(LARGE, test_of(p)).p_value <= level for p in true])
    assert rate == pytest.approx(level, abs=0.0015)


def test_a_clear_pattern_stops_early_unless_the_number_is_given(plants, monkeypatch):
    monkeypatch.setattr("geogenvar.workflow.analyze._MANY", 50)
    monkeypatch.setattr("geogenvar.workflow.analyze.STEPS", [correlograms])
    early, given = (ggv.analyze(plants, permutations=n)["kinship_slope"] for n in (None, 999))
    assert (early.options["permutations"], given.options["permutations"]) == (199, 999)
    assert (early.p_value, given.p_value, early.sp) == (0.005, 0.001, given.sp)


def test_the_curves_of_a_huge_study_rest_on_a_sample_and_say_so(plants, monkeypatch):
    monkeypatch.setattr("geogenvar.workflow.job._MOST_PAIRED", 50)
    monkeypatch.setattr("geogenvar.workflow.analyze.STEPS", [correlograms])
    with pytest.warns(ggv.GeogenvarWarning, match="rests on 50 drawn at random"):
        study = ggv.analyze(plants, permutations=0, clones=False)
    assert study["kinship_slope"].table["n_pairs"].item() == 50 * 49 / 2
