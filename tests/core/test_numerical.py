"""The stand-ins for missing formulas agree with the formulas."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.models import numerical
from lifecens._estimators.families.location_scale import FAMILIES, LOGLOGISTIC


@pytest.mark.parametrize("sigma", [0.01, 0.7])
@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_against_location_and_scale(family, sigma):
    theta, hazards = (3.0, family.fixed[1] or sigma), np.array([1e-9, 0.3, 40])
    with quiet():
        y = family.at_hazard(theta, hazards)
        assert_allclose(numerical.at_hazard(family, theta, hazards, y - 2, y + 1), y, rtol=1e-11)
        assert_allclose(numerical.mean(family, theta), family.mean(theta), rtol=1e-11)
    ours, theirs = pickle.loads(pickle.dumps(numerical.freeze(family, theta))), family.freeze(theta)
    t = theirs.ppf([0.2, 0.9])
    for ask in (lambda d: d.pdf(t), lambda d: d.cdf(t), lambda d: d.isf(0.3), lambda d: d.mean()):
        assert_allclose(ask(ours), ask(theirs), rtol=1e-9)


def test_a_heavy_tail_has_no_mean():
    with quiet():
        assert (numerical.mean(LOGLOGISTIC, (np.zeros(2), np.array([1.0, 3]))) == np.inf).all()


def test_many_quantiles_of_a_mixture_at_once():
    lives = np.append(stats.weibull_min(4).ppf(np.arange(1, 31) / 31), np.linspace(3, 6, 30))
    model, p = lc.Mixture(lc.WeibullMLE()).fit(lives), np.linspace(1e-6, 1 - 1e-6, 5000)
    assert_allclose(model.cdf(model.quantile(p)), p, rtol=1e-9)
