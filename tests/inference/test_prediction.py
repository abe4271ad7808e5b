import numpy as np
import pytest
from cases import FANS, FLUID, RAYLEIGH, truth_for
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc
from lifecens._inference import pivots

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
    assert_allclose(lc.NormalMLE().fit(x).prediction_interval().iloc[0], expected, atol=0.04)


@pytest.mark.parametrize(
    ("estimator", "scheme", "ranks"),
    [
        (lc.WeibullMLE(), lc.TypeII(10, 4), [1, 2, 3, 4]),
        (lc.LognormalMLE(), lc.MultiplyTypeII(10, [2, 3, 6]), [2, 3, 6]),
        (lc.ExponentialSLE(), lc.DoublyTypeII(10, 1, 5), [2, 3, 4, 5]),
    ],
    ids=repr,
)
def test_prediction_intervals_cover(estimator, scheme, ranks, monkeypatch):
    monkeypatch.setattr(pivots, "DEFAULT_DRAWS", 1000)  # quicker, at no visible loss of accuracy
    monkeypatch.setattr(pivots, "SMALL_TEST", 10)
    tests = 600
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
