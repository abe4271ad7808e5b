import numpy as np
import pytest
from cases import bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lifecens as lc
from lifecens._estimators.families import prentice
from lifecens._estimators.families.generalized_gamma import GENERALIZED_GAMMA

CASES = reference_cases("models_hard")
W = np.array([-6, -2, -0.3, 0, 1, 3.5])


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def fit(name):
    bounds, counts = bounds_of(CASES[name]["rows"])
    return lc.GeneralizedGammaMLE().fit(bounds, None, counts)


@pytest.mark.parametrize("q", [-2, -0.3, 0.3, 1, 2])
def test_agrees_with_stacys_form_in_scipy(q):
    theta, y = (0.4, np.log(0.3), q), 0.4 + 0.15 * W
    life = stats.gengamma(q**-2, q / 0.3, scale=np.exp(0.4) * (q * q) ** (0.3 / q))
    assert_allclose(GENERALIZED_GAMMA.logpdf(theta, y) - y, life.logpdf(np.exp(y)), rtol=1e-11)
    assert_allclose(np.exp(GENERALIZED_GAMMA.logsf(theta, y)), life.sf(np.exp(y)), rtol=1e-10)
    assert_allclose(np.exp(GENERALIZED_GAMMA.mean(theta)), life.mean(), rtol=1e-11)


@pytest.mark.parametrize("q", [-0.0101, -0.0099, -1e-9, 0.0, 1e-5, 0.0099, 0.0101])
def test_is_smooth_through_the_lognormal(q):
    tails = [
        integrate.quad(lambda x: np.exp(prentice.logpdf(q, x)), w, 14, epsabs=0, epsrel=1e-13)[0]
        for w in W
    ]
    assert_allclose(np.exp(prentice.logsf(q, W)), tails, rtol=1e-11)
    assert_allclose(prentice.at_hazard(q, -prentice.logsf(q, W)), W, atol=1e-10)
    assert_allclose(prentice.logpdf(q, W), stats.norm.logpdf(W), atol=40 * abs(q))
    assert_allclose(prentice.log_mgf(q, 0.5), 0.125, atol=abs(q) + 1e-15)


def test_hazard_at_the_ends_of_time():
    y = np.array([-np.inf, 50, np.inf])
    assert_allclose(np.exp(GENERALIZED_GAMMA.log_hazard((np.log(4), 0.0, 1.0), y)), 0.25)
    assert_allclose(np.exp(GENERALIZED_GAMMA.log_hazard((0.0, 0.0, 0.0), y[::2])), 0)


def test_the_reference_fit():
    model, expected = fit("gengamma_q_near_0"), CASES["gengamma_q_near_0"]["reference"]["gengamma"]
    assert_allclose(model.loglik_, expected["loglik"], atol=1e-9)
    assert_allclose(model.params_, list(expected["params"].values()), atol=1e-8)
    assert_allclose(model.bse_, list(expected["se"].values()), rtol=1e-6)


def test_without_a_maximum_it_says_where_q_runs():
    with pytest.raises(lc.EstimationError, match=r"q runs to \+∞"):
        fit("gengamma_q_to_infinity")
    with pytest.raises(lc.EstimationError, match="q runs to −∞"):
        lc.GeneralizedGammaMLE().fit(1 / bounds_of(CASES["gengamma_q_to_infinity"]["rows"])[0])
    with pytest.raises(lc.EstimationError, match="no spread"):
        lc.GeneralizedGammaMLE().fit([2, 2, 2])


def test_a_local_maximum_warns_and_its_bounds_take_in_the_limit():
    with pytest.warns(lc.WeakResultWarning, match="only a local maximum"):
        model = lc.GeneralizedGammaMLE().fit([1, 2, 4])
    assert model.conf_int(targets="q", method="likelihood-ratio").values.tolist() == [
        [-np.inf, np.inf]
    ]


def test_a_long_sample_is_judged_against_the_limits_only_where_they_come_near():
    rng = np.random.default_rng(0)
    lives = rng.weibull(1.5, 1200)
    model = lc.GeneralizedGammaMLE().fit(lives)
    assert model.loglik_ == pytest.approx(lc.MLE(stats.gengamma).fit(lives).loglik_, abs=1e-6)
    with pytest.raises(lc.EstimationError, match="power law"):
        lc.GeneralizedGammaMLE().fit(((np.arange(1200) + 0.5) / 1200) ** 0.5)


@pytest.mark.filterwarnings("ignore::lifecens.WeakResultWarning")
def test_a_bound_at_the_limit_of_q_is_found_beside_other_targets():
    rng = np.random.default_rng(12)
    lives, ages = 100 * rng.gamma(2, 0.5, 30) ** 0.7, rng.uniform(60, 260, 30) // 12 * 12
    looks = np.column_stack([lives // 12 * 12, lives // 12 * 12 + 12])
    bounds = np.where((lives <= ages)[:, None], looks, np.column_stack([ages, ages + np.inf]))
    model, median = lc.GeneralizedGammaMLE().fit(bounds), lc.Quantile(0.5)
    table = model.conf_int(targets=[median, lc.Quantile([0.01, 0.1]), lc.Mean(), lc.Hazard(80)])
    assert np.isfinite(table).all(axis=None)
    assert_allclose(table.iloc[[0]], model.conf_int(targets=median), rtol=1e-4)
