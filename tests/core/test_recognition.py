"""Flags or bounds that can only have come from a test that stops at a failure."""

import numpy as np
import pytest
from cases import SCHEMES, TRUTH
from numpy.testing import assert_allclose

import lifecens as lc


def test_flags_that_all_say_failed_are_a_complete_sample():
    table = lc.WeibullMLE().fit([120, 310, 400], [1, 1, 1]).conf_int(targets=lc.Quantile(0.1))
    assert table.equals(lc.WeibullMLE().fit([120, 310, 400]).conf_int(targets=lc.Quantile(0.1)))
    assert table.attrs["method"] == "exact"
    assert "all units failed" in table.attrs["note"]


@pytest.mark.parametrize("scheme", SCHEMES[1:], ids=repr)
@pytest.mark.parametrize("cls", [lc.LognormalMLE, lc.RayleighMLE])
def test_rows_of_units_get_their_schemes_interval(cls, scheme):
    x = scheme.sample(TRUTH, random_state=0)
    rows = np.random.default_rng(0).permutation(scheme.to_units(x))
    designed, bare = cls().fit(x, scheme), cls().fit(rows)
    assert_allclose(bare.conf_int(), designed.conf_int(), rtol=1e-7)
    assert_allclose(bare.prediction_interval(), designed.prediction_interval(), rtol=1e-7)
    assert "each survivor left at a failure" in bare.conf_int().attrs["note"]


def test_counts_and_ties_are_recognised():
    counted = lc.WeibullMLE().fit([2, 5, 5, 1], [1, 1, 0, 1], [1, 2, 6, 1]).conf_int()
    assert_allclose(counted, lc.WeibullMLE().fit([1, 2, 5, 5], lc.TypeII(10, 4)).conf_int())


@pytest.mark.parametrize(
    "data",
    [
        ([1, 2, 5, 5, 3], [1, 1, 1, 0, 0]),
        ([1, 2, 5], [1, 1, 1], [1, 1.5, 1]),
        ([[1, 1], [2, 2], [5, 5], [1, 5]],),
        ([1, 2, 5], lc.Hybrid(8, 3, 9)),
    ],
)
def test_other_data_are_not_called_exact(data):
    assert lc.WeibullMLE().fit(*data).conf_int().attrs["method"] == "modified-likelihood-ratio"
