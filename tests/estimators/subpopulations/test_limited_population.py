import numpy as np
import pytest
from cases import bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifecens as lc

CASE = reference_cases("models_hard")["limited_fraction_to_1"]
BOUNDS, COUNTS = bounds_of(CASE["rows"])
EARLY = [2, 5, 9, 20, 41, 1e6], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 95]


def at_the_boundary(estimator):
    with pytest.warns(lc.WeakResultWarning, match="estimated as 1"):
        return lc.LimitedPopulation(estimator).fit(BOUNDS, None, COUNTS)


@pytest.mark.parametrize(
    "estimator",
    [lc.WeibullMLE(), lc.WeibullMLE(shape=1), lc.ExponentialMLE(location=0), lc.GammaMLE()],
    ids=repr,
)
def test_a_test_that_outlasts_the_weak_units_counts_them(estimator):
    model = lc.LimitedPopulation(estimator).fit(*EARLY)
    assert_allclose(model.params_, [*estimator.fit(EARLY[0][:5]).params_, 0.05], rtol=1e-7)
    assert model.mean() == model.quantile(0.06) == np.inf
    p = model.conf_int(targets="fraction", method="likelihood-ratio").iloc[0]
    drops = stats.binom.logpmf(5, 100, 0.05) - stats.binom.logpmf(5, 100, p)
    assert_allclose(drops, stats.chi2(1).ppf(0.95) / 2, rtol=1e-5)


def test_bounds_of_quantiles_that_may_never_be_reached():
    model = lc.LimitedPopulation(lc.WeibullMLE()).fit(*EARLY)
    table = model.conf_int(targets=lc.Quantile([0.005, 0.04, 0.07, 0.5]))
    assert np.isfinite(table).to_numpy().tolist() == [[1, 1], [1, 0], [1, 0], [0, 0]]


@pytest.mark.parametrize(
    ("name", "estimator"), [("weibull", lc.WeibullMLE()), ("lognormal", lc.LognormalMLE())]
)
def test_a_fraction_of_one_is_the_plain_fit(name, estimator):
    model, expected = at_the_boundary(estimator), CASE["reference"][name]
    assert model.fraction_ == 1
    assert_allclose(model.params_, list(expected["params"].values()), rtol=1e-9)
    assert_allclose(model.loglik_, expected["loglik"], atol=1e-9)
    assert_allclose(model.mean(), estimator.fit(BOUNDS, None, COUNTS).mean())
    assert model.conf_int(targets="fraction", method="wald").values.tolist() != [[1, 1]]


def test_bounds_at_a_fraction_of_one_have_the_stated_deviance():
    model, times, failed = at_the_boundary(lc.WeibullMLE()), BOUNDS[:, 0], BOUNDS[:, 1] < np.inf
    table = model.conf_int(targets=["fraction", lc.Quantile(0.9)])
    assert table.upper.tolist() == [1, np.inf]
    assert "correction does not apply" in table.attrs["note"]

    def cost(scale, shape, fraction):
        life = stats.weibull_min(shape, scale=scale)
        chances = np.where(failed, fraction * life.pdf(times), 1 - fraction * life.cdf(times))
        return -COUNTS @ np.log(chances)

    fraction, b90 = table.lower
    for held, start in (
        (lambda v: cost(1000 * v[0], v[1], fraction), [0.8, 3]),
        (lambda v: cost(b90 / stats.weibull_min.ppf(0.9 / v[0], v[1]), v[1], v[0]), [0.95, 3]),
    ):
        limits = [(0.5, 1) if start[0] < 0.9 else (0.901, 1), (1, 6)]
        best = optimize.minimize(held, start, bounds=limits)
        assert_allclose(2 * (best.fun + model.loglik_), stats.chi2(1).ppf(0.95), rtol=1e-4)


def test_failures_without_a_spread_need_a_known_shape():
    data = [5, 100], [1, 0], [2, 30]
    with pytest.raises(lc.EstimationError, match="no spread"):
        lc.LimitedPopulation(lc.WeibullMLE()).fit(*data)
    assert_allclose(lc.LimitedPopulation(lc.WeibullMLE(2)).fit(*data).params_, [5, 2, 1 / 16])
    with pytest.raises(lc.EstimationError, match="no failures"):
        lc.LimitedPopulation(lc.WeibullMLE()).fit([5, 6], [0, 0])


@pytest.mark.parametrize("wrapper", [lc.LimitedPopulation, lc.Mixture])
@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (lc.WeibullBLUE(), "maximum likelihood estimator"),
        (lc.WeibullMLE, "maximum likelihood estimator"),
        (lc.Mixture(lc.WeibullMLE()), "of one family"),
        (lc.ExponentialMLE(), "support"),
    ],
    ids=repr,
)
def test_what_cannot_be_wrapped_is_refused(wrapper, estimator, message):
    with pytest.raises((TypeError, ValueError), match=message):
        wrapper(estimator).fit(*EARLY)
