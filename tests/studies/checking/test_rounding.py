import level_fit_tests as study
import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifecens as lc
from lifecens._core.data.inputs import lower
from lifecens._studies.checking.rounding import Rounding


def test_the_step_is_found_from_the_ties():
    assert Rounding.shown_by(lower([0.3, 0.4, 0.7]).failed, 0) is None
    rounding = Rounding.shown_by(lower([0.3, 0.4, 0.4, 0.7]).failed, 0)
    assert_allclose(rounding.nearest(np.array([0.01, 0.16, 0.54, 2.26])), [0.1, 0.2, 0.5, 2.3])


def test_a_test_that_ends_within_a_step_is_cut_at_its_start():
    sample = lower([1, 2, 2, 3, 3], lc.TypeII(8, 5))
    bounds, counts = Rounding.shown_by(sample.failed, 0).as_intervals(sample, 0.5).to_bounds()
    assert bounds.tolist() == [[2.5, np.inf], [-np.inf, 1.5], [1.5, 2.5]]
    assert counts.tolist() == [5, 1, 2]


def to_tenths(scheme):
    return lambda life, n, rng: (np.maximum(scheme.sample(life, None, rng).round(1), 0.1), scheme)


def two_digits(life, n, rng):
    return ([float(f"{time:.2g}") for time in life.rvs(n, rng)],)


@pytest.mark.parametrize(
    "design",
    [
        to_tenths(lc.Complete(30)),
        to_tenths(lc.TypeII(5000, 2000)),
        to_tenths(lc.TypeI(5000, 1)),
        to_tenths(lc.DoublyTypeII(100, 10, 20)),
        two_digits,
    ],
    ids=["small", "Type-II", "Type-I", "doubly", "two digits"],
)
def test_rounding_is_no_lack_of_fit(design):
    # Of 60 samples, a test of level 5% rejects more than 8 with a chance of 0.3%.
    assert study.rejected(design, study.TRUE, 400, 60) <= 100 * 8 / 60


def test_the_result_names_the_rounding():
    times = np.ceil(5 * np.random.default_rng(0).exponential(size=5000))
    test = lc.goodness_of_fit(lc.ExponentialMLE(location=0).fit(times))
    assert "rounded up" in test.assumption
    assert test.pvalue > 0.01
    with pytest.raises(lc.EstimationError, match="Tied times are tested as intervals"):
        lc.goodness_of_fit(lc.WeibullMLE().fit([1, 2], sample_weight=[20, 30]))
