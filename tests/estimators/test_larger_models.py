"""The battery for models that need more than a handful of failures."""

import pickle

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import lifecens as lc
from lifecens._core.arrays import quiet

P = (np.arange(30) + 0.5) / 30
SKEWED = stats.gamma(3, scale=0.25).ppf(P)
MODELS = [
    (lc.GeneralizedGammaMLE(), SKEWED),
    (lc.MLE(stats.fatiguelife), SKEWED),
    (lc.LimitedPopulation(lc.LognormalMLE()), np.append(SKEWED / 2, [9] * 25)),
    (lc.Mixture(lc.WeibullMLE()), np.append(SKEWED / 8, stats.weibull_min(6).ppf(P) * 1.3)),
]
END = 1.5
pytestmark = pytest.mark.parametrize(("estimator", "lives"), MODELS, ids=lambda e: type(e).__name__)


def censored(lives):
    return np.column_stack([np.minimum(lives, END), np.where(lives < END, lives, np.inf)])


def test_any_censoring_and_entry_in_any_unit(estimator, lives):
    bounds = censored(lives)
    bounds[1::5] *= [0.9, 1.1]
    bounds[2, 0] = 0
    entry = bounds[:, 0] * np.resize([0, 0.3], len(bounds))
    model = clone(estimator).fit(lc.lifetimes(bounds, entry=entry))
    life, t = model.distribution_, np.array([0.1, 0.4, 1.2])
    assert_allclose(model.loglik_, naive.loglik(life, bounds) - life.logsf(entry).sum())
    assert_allclose(model.hazard(t), life.pdf(t) / life.sf(t))
    assert_allclose(model.pdf(t), (model.cdf(t + 1e-6) - model.cdf(t - 1e-6)) / 2e-6, rtol=1e-6)
    assert_allclose(model.quantile(model.cdf(t)), t, rtol=1e-9)
    for unit in (1e-9, 1e9):
        other = clone(estimator).fit(lc.lifetimes(bounds * unit, entry=entry * unit))
        assert_allclose(other.cdf(t * unit), model.cdf(t), rtol=1e-7)


def test_a_batch_equals_single_fits(estimator, lives):
    fit = clone(estimator).fit(censored(lives))._fitted()
    with quiet():
        batch = lc.TypeI(80, END)._draw(fit.distribution, np.random.default_rng(0), 3)
        together = fit.method.estimate(batch).theta
        alone = [fit.method.estimate(batch.take(slice(i, i + 1))).theta for i in range(3)]
    assert np.isfinite(together).all()
    assert_allclose(together, np.hstack(alone), atol=1e-7)


@pytest.mark.filterwarnings("ignore::lifecens.FailedReplicatesWarning")
def test_life_cycle(estimator, lives, tmp_path):
    model = clone(estimator)
    with pytest.raises(NotFittedError):
        model.conf_int()
    model.fit(censored(lives))
    assert [getattr(model, f"{name}_") for name in model.params_.index] == model.params_.tolist()
    lc.save(model, tmp_path / "model.json")
    for again in (lc.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert again.params_.equals(model.params_)
    boot = lc.Bootstrap(estimator, 40, random_state=0).fit(censored(lives))
    for table in (
        model.conf_int(targets=lc.Survival(0.5)),
        boot.conf_int(0.2, targets=lc.Survival(0.5)),
    ):
        assert table.lower.item() < model.survival(0.5) < table.upper.item()
