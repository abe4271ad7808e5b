"""Predictions from confidence bounds, against exact ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc

TIMES = np.sort(stats.expon.rvs(size=40, random_state=0))


@pytest.mark.parametrize(("failures", "alpha"), [(4, 0.05), (10, 0.002), (30, 0.05)])
def test_a_gamma_of_shape_one_has_the_exponential_f_intervals(failures, alpha):
    model = lc.GammaMLE(shape=1).fit(TIMES[:failures], lc.TypeII(40, failures))
    ratio, tails = stats.f(2, 2 * failures, scale=model.scale_), [alpha / 2, 1 - alpha / 2]
    new = model.prediction_interval(alpha).to_numpy()[0]
    later = model.prediction_interval(alpha, failure=1).to_numpy()[0] - TIMES[failures - 1]
    for bounds in new, (40 - failures) * later:
        assert_allclose([ratio.cdf(bounds[0]), ratio.sf(bounds[1])], tails[0], rtol=0.03)
    lower = model.prediction_interval(alpha / 2, side="lower").to_numpy()[0]
    assert_allclose(lower, [new[0], np.inf])


def test_a_lognormal_regression_has_the_t_interval():
    x = np.repeat([1.0, 2, 3], 4)
    y = x / 2 + stats.norm.rvs(size=12, random_state=0)
    life = lc.AcceleratedLife(lc.LognormalMLE()).fit(x, np.exp(y)).at({"x0": 0})
    (_, intercept), (squares,), *_ = np.polyfit(x, y, 1, full=True)
    error = np.sqrt(squares / 10 * (1 + 1 / 12 + x.mean() ** 2 / (12 * x.var())))
    bounds = life.prediction_interval().iloc[0]
    assert_allclose(stats.t(10, intercept, error).cdf(np.log(bounds)), [0.025, 0.975], atol=0.002)


def test_a_model_without_estimates_predicts_by_its_quantiles():
    table = lc.GammaMLE(3, 2).fit(TIMES).prediction_interval()
    assert_allclose(table.iloc[0], stats.gamma(3, scale=2).interval(0.95), rtol=1e-7)


def test_one_look_at_each_unit_is_bootstrapped():
    looks = [[0, 1], [1, np.inf], [0, 2], [2, np.inf]]
    table = lc.GammaMLE().fit(looks, None, [10, 40, 30, 20]).prediction_interval()
    assert table.attrs["method"] == "bootstrap"
