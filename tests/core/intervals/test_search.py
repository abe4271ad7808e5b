"""The profile search's shortcuts leave its bounds where the patient search puts them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifecens as lc
from lifecens._core.intervals import search
from lifecens._core.intervals.search import Problems


def field_data(units, seed=0):
    rng = np.random.default_rng(seed)
    lives, ages = rng.weibull(1.5, units), 1.9 * rng.weibull(1.5, units)
    return np.minimum(lives, ages), lives < ages


@pytest.fixture
def visits(monkeypatch):
    made, visit = [], Problems.maximise
    monkeypatch.setattr(Problems, "maximise", lambda *a, **k: made.append(1) or visit(*a, **k))
    return made


@pytest.mark.parametrize("method", ["likelihood-ratio", "modified-likelihood-ratio"])
@pytest.mark.parametrize("estimator", [lc.WeibullMLE(), lc.LognormalMLE()], ids=repr)
@pytest.mark.parametrize("units", [4, 10, 30])
def test_a_survey_moves_no_bound(units, estimator, method, monkeypatch):
    model = estimator.fit(*field_data(units))
    options = {"targets": [*model.bse_.index, lc.Quantile(0.1), lc.Survival(0.5)], "method": method}
    surveyed = model.conf_int(**options)
    monkeypatch.setattr(search, "_survey_pays", lambda _: False)
    assert_allclose(surveyed, model.conf_int(**options), rtol=2e-6)


def test_a_survey_alone_gives_the_bounds_of_an_ordinary_sample(visits):
    lc.WeibullMLE().fit(*field_data(30)).conf_int(targets=lc.Quantile(0.1))
    assert len(visits) == 1


def test_a_bound_at_infinite_spread_is_the_binomial_one():
    """There the model gives every time one chance to survive. Seven of twelve units failed."""
    bounds = [[-np.inf, 8], [-np.inf, 7], [8, np.inf], [4, np.inf]]
    model = lc.NormalMLE().fit(bounds, sample_weight=[5, 2, 4, 1])
    height = model.loglik_ - stats.chi2.ppf(0.95, 1) / 2
    expected = optimize.brentq(lambda s: 5 * np.log(s) + 7 * np.log1p(-s) - height, 0.01, 5 / 12)
    found = model.conf_int(targets=lc.Survival(0), method="likelihood-ratio")
    assert_allclose(found.lower, expected, rtol=1e-6)


def test_the_search_stops_at_an_infinite_mean_within_the_region(visits):
    model = lc.LoglogisticMLE().fit([0.1, 0.25, 0.4], lc.TypeII(20, 3))
    assert np.isfinite(model.mean())
    assert model.conf_int(targets=lc.Mean()).upper.item() == np.inf
    assert len(visits) < 20


def test_a_mean_is_bounded_close_to_its_pole():
    """The level puts the bound where the shape is within 0.001 of 1, at which the mean ends."""
    times = np.array([1.0, 2, 3, 5, 9])
    model = lc.LoglogisticMLE().fit(times)

    def root(mean):
        def minus_loglik(log_excess):
            shape = 1 + np.exp(log_excess)
            return -stats.fisk.logpdf(times, shape, scale=mean * np.sinc(1 / shape)).sum()

        held = optimize.minimize_scalar(minus_loglik, bounds=(-12, 0), options={"xatol": 1e-10})
        return np.sqrt(2 * (model.loglik_ + held.fun))

    alpha = 2 * stats.norm.sf(root(1e4))
    upper = model.conf_int(alpha, targets=lc.Mean(), method="likelihood-ratio").upper.item()
    assert_allclose(root(upper), root(1e4), atol=2e-5)  # the profile is all but level out there
