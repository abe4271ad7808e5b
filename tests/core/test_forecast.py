"""The number of today's survivors that will fail."""

import numpy as np
import pytest
from cases import FANS
from coverage_forecast import forecast_coverage
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import lifecens as lc
from lifecens._core import forecast as predictive

TIMES, SCHEME = np.array([2.0, 3.5, 4.1, 5.5, 6.0]), lc.TypeII(400, 5)
ESTIMATORS = [lc.WeibullMLE(), lc.WeibullMLE(shape=2), lc.LognormalMLE(), lc.NormalMLE()]
ESTIMATORS += [lc.GammaMLE(), lc.ExponentialMLE(), lc.WeibullRankRegression()]


def bounds(table):
    return table[["lower", "upper"]].to_numpy()


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_expected_is_the_sum_of_each_survivors_chance(estimator):
    model, spans = clone(estimator).fit(*FANS), np.array([5000, 0, 500, 1e9, 500])
    table, life = model.forecast(spans), model.distribution_
    ages = FANS.times[~FANS.scheme.astype(bool)]
    chances = 1 - life.sf(ages + spans[:, None]) / life.sf(ages)
    assert_allclose(table["expected"], chances.sum(axis=1), rtol=1e-10)
    assert list(table.index) == list(spans)
    assert_array_equal(bounds(table)[[1, 4]], [[0, 0], bounds(table)[2]])
    assert table["lower"].iloc[0] < table["expected"].iloc[0] < table["upper"].iloc[0]
    assert table["upper"].iloc[3] == table.attrs["survivors"] == len(ages)


def test_known_parameters_give_the_distribution_of_a_sum_of_coins():
    ages = np.concatenate([np.linspace(0, 0.5, 80), np.linspace(3, 4, 20)])
    model = lc.WeibullMLE(shape=4, scale=1).fit([1, *ages], [1] + [0] * 100)
    for span in (0.001, 0.02, 0.3, 1):
        masses = np.ones(1)
        for chance in -np.expm1(ages**4 - (ages + span) ** 4):
            masses = np.convolve(masses, [1 - chance, chance])
        expected = np.searchsorted(np.cumsum(masses), [0.025, 0.975])
        assert_array_equal(bounds(model.forecast(span))[0], expected)


@pytest.mark.parametrize(
    ("estimator", "prior"),
    [(lc.ExponentialMLE(location=0), (0, 0)), (lc.ExponentialBayes(2, 900), (2, 900))],
)
def test_an_exponential_gives_the_gamma_mixture_of_binomials(estimator, prior):
    rate = stats.gamma(5 + prior[0], scale=1 / (TIMES.sum() + 395 * 6 + prior[1]))
    chances = -np.expm1(-30 * rate.ppf((np.arange(2000) + 0.5) / 2000))
    below = stats.binom.cdf(np.arange(100)[:, None], 395, chances).mean(axis=1)
    model = clone(estimator).fit(TIMES, SCHEME)
    assert_array_equal(bounds(model.forecast(30))[0], np.searchsorted(below, [0.025, 0.975]))
    one_sided = model.forecast(30, 0.1, side="upper")
    assert_array_equal(bounds(one_sided)[0], [0, np.searchsorted(below, 0.9)])


def test_classes_of_age_leave_the_bounds_as_they_are(monkeypatch):
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 5, 2500) * (rng.random(2500) < 0.8)
    ends, lives = entry + rng.uniform(0, 5, 2500), np.sqrt(entry**2 + rng.exponential(3e3, 2500))
    model = lc.WeibullMLE().fit(lc.lifetimes(np.minimum(lives, ends), lives < ends, entry=entry))
    quick = model.forecast(10)
    monkeypatch.setattr(predictive, "_AGES", 10**4)
    monkeypatch.setattr(predictive, "_MANY_ROWS", 10**4)
    assert_allclose(quick, model.forecast(10), atol=1)


def test_new_units_count_and_a_complete_sample_has_nothing_left():
    model = lc.ExponentialMLE(location=0).fit([1, 3, 0], [1, 1, 0], [1, 1, 10])
    assert_allclose(model.forecast(2)["expected"], 10 * -np.expm1(-1))
    assert lc.WeibullMLE().fit(TIMES).forecast(5).iloc[0].tolist() == [0, 0, 0]


def test_a_pipeline_forecasts_in_its_own_unit():
    pipeline = make_pipeline(StandardScaler(), lc.NormalMLE())
    boot = lc.Bootstrap(pipeline, 20, random_state=0).fit(TIMES[:, None], SCHEME)
    table, plain = boot.forecast([1, 2]), lc.NormalMLE().fit(TIMES, SCHEME).forecast([1, 2])
    assert_allclose(table, plain)
    assert list(table.index) == [1, 2]


@pytest.mark.parametrize("ahead", [-1, np.nan, np.inf, [], [[1, 2], [3, 4]], "12"])
def test_bad_spans_are_refused(ahead):
    with pytest.raises(ValueError, match="ahead must"):
        lc.WeibullMLE().fit(*FANS).forecast(ahead)


def test_the_plot_shows_the_table():
    model, ax = lc.WeibullMLE().fit(*FANS), Figure().subplots()
    table = model.forecast([0, 1000, 4000])
    lc.plot_forecast(model, [4000, 1000], ax=ax)
    assert_allclose(ax.lines[0].get_xydata(), table["expected"].reset_index())
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == table["upper"].max()


def test_the_coverage_study_of_forecasts_in_small():
    table = forecast_coverage(30, designs=["Weibull of known shape, fixed date"])
    assert (table["coverage"] > 90).all()
