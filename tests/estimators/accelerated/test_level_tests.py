"""The tests of a common shape and of lack of fit, against exact distributions and plain fits."""

import numpy as np
import pytest
from scipy import stats
from stressed import X, Y, fitted

import lifecens as lc


def test_lack_of_fit_of_complete_lognormal_data_is_the_f_test():
    x = np.repeat([1.0, 2, 3, 4], 2)
    y = np.array([0.1, 0.5, 1.6, 1.2, 1.5, 1.9, 1.7, 2.2])
    result = lc.AcceleratedLife(lc.LognormalMLE()).fit(x, np.exp(y)).test_lack_of_fit(9999)
    pure, line = 2 * y.reshape(4, 2).var(axis=1).sum(), np.polyfit(x, y, 1, full=True)[1][0]
    assert result.statistic == pytest.approx(8 * np.log(line / pure))
    assert result.pvalue == pytest.approx(
        stats.f.sf((line - pure) / 2 / (pure / 4), 2, 4), abs=0.012
    )
    assert stats.chi2.sf(result.statistic, 2) < result.pvalue / 4


def test_common_shape_of_two_normal_samples_is_the_f_test():
    a, b = np.array([1, 2, 2.5]), np.array([3, 8, 12])
    model = lc.AcceleratedLife(lc.NormalMLE()).fit(list("aaabbb"), [*a, *b])
    result = model.test_common_shape(9999)
    assert result.pvalue == pytest.approx(2 * stats.f.sf(b.var() / a.var(), 2, 2), abs=0.007)
    assert result == model.test_common_shape(9999, n_jobs=2)
    with pytest.raises(lc.EstimationError, match="further level"):
        model.test_lack_of_fit()


@pytest.mark.parametrize("estimator", [lc.WeibullMLE(), lc.GammaMLE()], ids=repr)
def test_the_statistics_compare_nested_fits(estimator):
    cells = X.celsius.astype(str) + X.volts.astype(str)
    own_scales = lc.AcceleratedLife(estimator).fit(cells, Y).loglik_
    own_shapes = sum(estimator.fit(rows).loglik_ for _, rows in Y.groupby(cells))
    model = fitted(estimator)
    assert model.test_lack_of_fit(9).statistic == pytest.approx(2 * (own_scales - model.loglik_))
    assert model.test_common_shape(9).statistic == pytest.approx(2 * (own_shapes - own_scales))


def test_a_level_without_failures_counts_against_the_relation_but_has_no_shape():
    x, t = np.repeat([1, 2, 3], 6), np.r_[10:70:10, [90] * 6, 5:35:5]
    model = lc.AcceleratedLife(lc.WeibullMLE()).fit(x, lc.lifetimes(t, x != 2))
    assert model.test_lack_of_fit(199).pvalue <= 0.01
    shape = model.test_common_shape(199)
    assert shape.statistic == pytest.approx(0, abs=1e-8) and "x0=2" in shape.method


@pytest.mark.parametrize("kind", ["inspected", "late", "mixed"])
def test_other_censoring_is_replayed_or_said_not_to_be(kind):
    rng, x = np.random.default_rng(0), np.repeat([0, 1, 2], 15)
    t = 1 + 6 * np.exp(-0.4 * x) * rng.weibull(2, 45)
    y = np.c_[np.minimum(np.floor(t), 7), np.where(t > 7, np.inf, np.ceil(t))]
    if kind == "late":
        y = lc.lifetimes(np.minimum(t, 7), t < 7, entry=1.0 * (x > 0))
    elif kind == "mixed":
        y[::3] = t[::3, None]
    model = lc.AcceleratedLife(lc.WeibullMLE()).fit(x, y)
    for result, freedom in (model.test_lack_of_fit(299), 1), (model.test_common_shape(299), 2):
        assert ("chi-square" if kind == "mixed" else "simulated") in result.method
        assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, freedom), abs=0.12)


def test_a_fixed_shape_cannot_be_tested():
    with pytest.raises(ValueError, match="fixed"):
        fitted(lc.RayleighMLE()).test_common_shape()


def test_many_levels_have_the_f_test_and_stop_early():
    x = np.repeat(np.arange(40.0), 8)
    y = x / 40 + stats.norm.rvs(size=320, random_state=0)
    result = lc.AcceleratedLife(lc.NormalMLE()).fit(x, y).test_lack_of_fit()
    pure, line = 8 * y.reshape(40, 8).var(axis=1).sum(), np.polyfit(x, y, 1, full=True)[1][0]
    assert result.statistic == pytest.approx(320 * np.log(line / pure))
    exact = stats.f.sf((line - pure) / 38 / (pure / 280), 38, 280)
    assert result.pvalue == pytest.approx(exact, rel=0.25)
    assert f"from {round(100 / result.pvalue):,} simulated" in result.method
