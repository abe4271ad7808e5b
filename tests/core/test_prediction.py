import numpy as np
import pytest
from cases import FANS, FLUID, RAYLEIGH, truth_for
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc
from lifecens._core import pivots

LEVELS = np.array([0.025, 0.975])


def test_the_exponential_f_intervals():
    model = lc.ExponentialMLE(location=0).fit(*FLUID)
    ratio = model.scale_ * stats.f(2, 16).ppf(LEVELS)
    assert_allclose(model.prediction_interval().iloc[0], ratio, rtol=1e-9)
    assert_allclose(model.prediction_interval(failure=1).iloc[0], 7.35 + ratio / 5, rtol=1e-9)
    free = lc.ExponentialBLUE().fit(*FLUID)
    expected = 7.35 + free.scale_ * stats.f(2, 14).ppf(0.9) / 5
    assert_allclose(
        free.prediction_interval(0.1, failure=1, side="upper").iloc[0], [7.35, expected], rtol=1e-9
    )


def test_rayleigh_groups_and_the_posterior_predictive():
    model = lc.RayleighMLE().fit(*RAYLEIGH)
    expected = np.sqrt(0.894**2 + model.lambda_ * stats.f(2, 30).ppf(LEVELS) / 12)
    assert_allclose(model.prediction_interval(failure=1).iloc[0], expected, rtol=1e-9)
    bayes = lc.RayleighBayes(4, 3).fit(*RAYLEIGH)
    assert_allclose(bayes.cdf(bayes.prediction_interval().iloc[0]), LEVELS, rtol=1e-9)


def test_the_normal_t_interval():
    x = np.array([3.1, 4.7, 2.2, 5.9, 4.0])
    expected = stats.t(4, x.mean(), x.std(ddof=1) * np.sqrt(1.2)).ppf(LEVELS)
    assert_allclose(lc.NormalMLE().fit(x).prediction_interval().iloc[0], expected, rtol=1e-6)
    far = lc.NormalMLE().fit([9, 10, 11]).prediction_interval(1e-6)
    assert_allclose(far.iloc[0], stats.t(2, 10, np.sqrt(4 / 3)).interval(1 - 1e-6), rtol=1e-6)
    assert far.attrs["method"] == "exact"


@pytest.mark.parametrize("alpha", [0.1, 1e-6])
def test_a_new_unit_of_the_two_parameter_exponential(alpha):
    """Lawless's closed form: the time past the first failure, over the total time on test."""
    n, x, tail = 12, np.array([5.0, 8.0, 17.0]), alpha / 2
    total = (x - x[0]) @ [1, 1, 10]
    lower = x[0] - total / n * (((n + 1) * tail) ** -0.5 - 1)
    upper = x[0] + total * ((n / (n + 1) / tail) ** 0.5 - 1)
    table = lc.ExponentialMLE().fit(x, lc.TypeII(n, 3)).prediction_interval(alpha)
    assert_allclose(table.iloc[0], [lower, upper], rtol=1e-5)


@pytest.mark.parametrize("alpha", [0.1, 1e-6])
def test_the_next_weibull_failure_against_a_single_integral(alpha):
    x, counts = np.array([1.0, 1.002, 1.003]), np.array([1, 1, 18])
    table = lc.WeibullMLE().fit(x, lc.TypeII(20, 3)).prediction_interval(alpha, failure=1)
    log_x = np.log(x / x[-1])

    def mass(time):
        """Of the shapes, each times the chance that all 17 survivors outlive ``time``."""
        shape = np.exp(np.linspace(-12, 11, 20_001))
        total = np.exp(np.outer(shape, log_x)) @ counts
        extra = 17 * np.expm1(np.minimum(shape * np.log(time / x[-1]), 200))
        return np.sum(shape**2 * np.exp(shape * log_x.sum()) / (total + extra) ** 3)

    low, high = (mass(time) / mass(x[-1]) for time in table.iloc[0])
    assert_allclose([1 - low, high], alpha / 2, rtol=1e-5)


def test_pivots_hand_a_tail_that_they_do_not_reach_to_quadrature():
    model = lc.WeibullBLUE().fit(*FLUID)
    assert "pivots" in model.prediction_interval().attrs["note"]
    far = model.prediction_interval(1e-6)
    assert "quadrature" in far.attrs["note"]
    assert_allclose(far, lc.WeibullMLE().fit(*FLUID).prediction_interval(1e-6), rtol=1e-5)
    assert "extrapolated" in lc.WeibullMLE().fit(*FANS).prediction_interval(1e-6).attrs["note"]


@pytest.mark.parametrize(
    ("estimator", "scheme", "ranks", "tests"),
    [
        (lc.WeibullMLE(), lc.TypeII(10, 4), [1, 2, 3, 4], 150),
        (lc.WeibullBLUE(), lc.MultiplyTypeII(10, [2, 3, 6]), [2, 3, 6], 600),
        (lc.ExponentialSLE(), lc.DoublyTypeII(10, 1, 5), [2, 3, 4, 5], 600),
    ],
    ids=repr,
)
def test_prediction_intervals_cover(estimator, scheme, ranks, tests, monkeypatch):
    monkeypatch.setattr(pivots, "DEFAULT_DRAWS", 1000)  # quicker, at no visible loss of accuracy
    monkeypatch.setattr(pivots, "SMALL_TEST", 10)
    lives = truth_for(estimator).rvs((tests, 11), np.random.default_rng(0))
    ordered, hits = np.sort(lives[:, :10], axis=1), np.zeros(2)
    for x, new in zip(ordered, lives[:, 10], strict=True):
        model = estimator.fit(x[np.array(ranks) - 1], scheme)
        for i, (failure, time) in enumerate([(None, new), (3, x[ranks[-1] + 2])]):
            lower, upper = model.prediction_interval(failure=failure).to_numpy()[0]
            hits[i] += lower <= time <= upper
    assert_allclose(hits / tests, 0.95, atol=3 * np.sqrt(0.05 * 0.95 / tests))


def test_without_a_design_the_interval_is_approximate_and_wider_than_the_plug_in():
    model = lc.WeibullMLE().fit(*FANS)
    table, (low, high) = model.prediction_interval(), model.quantile(LEVELS)
    assert table.attrs["method"] == "bootstrap"
    assert table.lower.item() < low < high < table.upper.item()
    timed = lc.WeibullMLE().fit(np.arange(1, 16), lc.TypeI(30, 16))
    first, last = (timed.prediction_interval(failure=k).iloc[0] for k in (1, "last"))
    assert 16 < first.lower < first.upper < last.lower
    assert last.name == "failure 15 of 15 running"


@pytest.mark.parametrize(
    ("data", "failure", "message"),
    [
        (FANS, 1, "only for a test with a scheme"),
        (([1, 2, 3],), 1, "no unit running"),
        (FLUID, 6, "at most the 5"),
        (FLUID, 0, "at least 1"),
        (FLUID, "next", "'last'"),
    ],
)
def test_questions_without_an_answer(data, failure, message):
    with pytest.raises(ValueError, match=message):
        lc.WeibullMLE().fit(*data).prediction_interval(failure=failure)


@pytest.mark.parametrize("failure", [None, 3, "last"])
def test_a_lognormal_prediction_against_a_plain_double_sum(failure):
    y = np.log([2.0, 3.0, 7.0])
    model = lc.LognormalMLE().fit(np.exp(y), lc.MultiplyTypeII(10, [2, 3, 6]))
    bounds = np.log(model.prediction_interval(failure=failure).to_numpy()[0])
    sigma, last = np.exp(np.arange(-3, 10, 0.05))[:, None], np.arange(-6, 6, 0.05)
    z, normal = [last + (time - y[-1]) / sigma for time in (*y, *bounds)], stats.norm
    weights = normal.pdf(z[:3]).prod(axis=0) / sigma**2 * normal.cdf(z[0]) * normal.sf(last) ** 4
    weights *= (normal.cdf(last) - normal.cdf(z[1])) ** 2
    chances = normal.cdf(z[3:])
    if failure is not None:
        each = 1 - normal.sf(z[3:]) / normal.sf(last)
        chances = stats.binom.sf(2 if failure == 3 else 3, 4, each)
    assert_allclose((chances * weights).sum(axis=(1, 2)) / weights.sum(), LEVELS, rtol=1e-6)


def test_a_large_fleet_predicts_nearly_as_the_normal_tolerance_formula():
    """One early suspension takes away the scheme, and almost no information."""
    times = np.random.default_rng(3).normal(100, 10, 2500)
    model = lc.NormalMLE().fit(np.append(times, 1), np.arange(2501) < 2500)
    reach = stats.t.ppf(0.975, 2499) * times.std(ddof=1) * np.sqrt(1 + 1 / 2500)
    table = model.prediction_interval()
    assert table.attrs["method"] == "wald-log"
    assert_allclose(table.iloc[0] - times.mean(), [-reach, reach], rtol=6e-4)
