"""Every fitted parametric model answers alike. A new public estimator must join this table."""

import pickle

import numpy as np
import pytest
from cases import CLASSES, PUBLIC_ESTIMATORS
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.base import clone

import lifecens as lc

P = (np.arange(40) + 0.5) / 40
LIVES = 0.2 + stats.gamma(3, scale=0.25).ppf(P)
FIELD = np.minimum(LIVES, 1.5), LIVES < 1.5
LATE = 0.3 + 0.8 * stats.weibull_min(2.6).ppf((np.arange(150) + 0.5) / 150)
EARLY = np.append(LIVES[::2] / 12, stats.weibull_min(6).ppf(P) * 1.3)
MODES = lc.lifetimes(*FIELD, mode=np.resize(["seal", "shaft"], 40))
MODELS = [
    *(
        (cls(), FIELD)
        for cls in CLASSES
        if cls.__name__.endswith("MLE") and "AMLE" not in cls.__name__
    ),
    (lc.WeibullMLE(location=None), (np.minimum(LATE, 1.5), LATE < 1.5)),
    (lc.LognormalMLE(location=0.1), FIELD),
    (lc.GeneralizedGammaMLE(), FIELD),
    (lc.MLE(stats.fatiguelife), FIELD),
    (lc.Bayes(lc.WeibullMLE(), {"shape": stats.gamma(20, scale=0.1)}, "absolute"), FIELD),
    (lc.MPS(lc.WeibullMLE()), FIELD),
    (lc.LimitedPopulation(lc.LognormalMLE()), (np.append(LIVES / 2, [3] * 25), np.arange(65) < 40)),
    (lc.Mixture(lc.WeibullMLE()), (np.minimum(EARLY, 1.5), EARLY < 1.5)),
    (lc.FailureModes(lc.WeibullMLE()), (MODES,)),
]


def test_no_public_estimator_is_left_out():
    tested = {type(estimator) for estimator, _ in MODELS} | set(CLASSES)
    assert set(PUBLIC_ESTIMATORS) - tested <= {lc.LifeAtConditions}  # which only `at` can make


@pytest.fixture(params=MODELS, ids=lambda pair: repr(pair[0])[:50], scope="module")
def fitted(request):
    estimator, data = request.param
    return clone(estimator).fit(*data), data


def test_the_functions_of_time_agree(fitted):
    model, data = fitted
    assert_allclose(model.score(*data) * len(data[0]), model.loglik_)
    assert_allclose(model.aic_, 2 * len(model.bse_) - 2 * model.loglik_)
    t = np.array([0.5, 0.7, 1.1])
    assert_allclose(model.pdf(t), model.distribution_.pdf(t), rtol=1e-9)
    if isinstance(model, lc.Bayes):  # its survival and hazard are estimates of their own
        return
    assert_allclose(model.survival(t), model.distribution_.sf(t), rtol=1e-9)
    assert_allclose(model.hazard(t) * model.survival(t), model.pdf(t), rtol=1e-9)
    assert_allclose(integrate.quad(model.pdf, 0.5, 1.1)[0], np.ptp(model.cdf(t)), rtol=1e-7)
    assert_allclose(model.quantile(model.cdf(t)), t, rtol=1e-8)
    assert_allclose(model.survival(t, age=0.5), model.survival(t + 0.5) / model.survival(0.5))


def test_bounds_hold_the_estimate_on_the_side_that_was_asked_for(fitted):
    model, _ = fitted
    targets = [lc.Quantile(0.3), lc.Survival(0.6), lc.Survival(0.2, age=0.6)]
    estimates = [model.quantile(0.3), model.survival(0.6), model.survival(0.2, age=0.6)]
    table = model.conf_int(targets=targets, side="lower")
    assert ((table.lower > 0) & (table.lower < estimates)).all()
    for target, together in zip(targets, table.lower, strict=True):
        assert_allclose(model.conf_int(targets=target, side="lower").lower, together, rtol=1e-4)
    assert table.upper.tolist() == [np.inf, 1, 1]
    assert all(name in str(model.summary()) for name in model.params_.index)


def test_it_is_stored_and_drawn(fitted, tmp_path):
    model, _ = fitted
    lc.save(model, tmp_path / "model.json")
    for again in (lc.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert again.params_.equals(model.params_)
        assert again.survival(0.7) == model.survival(0.7)
    for plot in (lc.plot_probability, lc.plot_survival, lc.plot_hazard):
        assert plot(model, alpha=None, ax=Figure().subplots()).lines


@pytest.mark.filterwarnings("ignore::lifecens.FailedReplicatesWarning")
def test_it_goes_into_a_bootstrap_and_forecasts(fitted):
    model, data = fitted
    boot = lc.Bootstrap(model, 30, random_state=0).fit(*data)
    bounds = boot.conf_int(0.1, targets=lc.Survival(0.6)).iloc[0]
    assert bounds.lower < model.survival(0.6) < bounds.upper
    row, age = model.forecast(0.2).iloc[0], model._fitted().sample.survived
    assert_allclose(row.expected, age.counts @ (1 - model.survival(0.2, age=age.times)), rtol=1e-6)
    assert row.lower <= row.expected <= row.upper + 1
