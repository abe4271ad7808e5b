"""The standards' bounds for a known shape, with and without failures."""

import numpy as np
import pytest
from cases import FANS
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc


def test_one_failure_by_the_clock():
    model = lc.ExponentialMLE(location=0).fit([40], lc.TypeI(10, 100))
    table = model.conf_int(0.1, targets=lc.Mean(), side="lower")
    assert table.attrs["method"] == "chi-square"
    assert round(table.lower.item(), 1) == 241.7
    assert_allclose(model.conf_int().iloc[0], 1880 / stats.chi2([4, 2]).ppf([0.975, 0.025]))


def test_a_known_shape_takes_that_power_of_time():
    total = np.sum(FANS.times**2 * (1 if FANS.sample_weight is None else FANS.sample_weight))
    expected = 2 * total / stats.chi2([26, 24]).ppf([0.975, 0.025])
    assert_allclose(lc.RayleighMLE().fit(*FANS).conf_int().iloc[0], expected)
    assert_allclose(lc.WeibullMLE(shape=2).fit(*FANS).conf_int().iloc[0], np.sqrt(expected))


def test_a_hybrid_test_that_a_failure_ended_has_no_extra_degrees_of_freedom():
    model = lc.ExponentialMLE(location=0).fit([10, 40], lc.Hybrid(10, 2, 100))
    assert_allclose(model.conf_int().iloc[0], 740 / stats.chi2(4).ppf([0.975, 0.025]))


def test_it_names_what_it_needs():
    with pytest.raises(ValueError, match="needs a known shape"):
        lc.WeibullMLE().fit(*FANS).conf_int(method="chi-square")
    with pytest.raises(ValueError, match="time of every failure"):
        lc.RayleighMLE().fit([[1, 2], [3, 3]]).conf_int(method="chi-square")


def test_bounds_without_failures():
    times, counts = np.array([500.0, 1500]), [4, 6]
    scale = np.sqrt(times**2 @ counts / -np.log(0.05))
    life = stats.weibull_min(2, scale=scale)
    targets = [lc.Survival(1000), lc.Quantile(0.1), lc.Mean(), "scale"]
    for flags in (None, [0, 0]):
        table = lc.zero_failure_bounds(times, flags, counts, shape=2, targets=targets)
        assert_allclose(table.lower, [life.sf(1000), life.ppf(0.1), life.mean(), scale])
        assert table.upper.tolist() == [1, np.inf, np.inf, np.inf]
    rate = lc.zero_failure_bounds([100], shape=1, targets=lc.Hazard(5), side="upper")
    assert_allclose(rate.iloc[0], [0, -np.log(0.05) / 100])
    with pytest.raises(ValueError, match="did not fail"):
        lc.zero_failure_bounds(times, [1, 0], shape=2)
