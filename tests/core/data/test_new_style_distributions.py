import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc

SCHEME = lc.TypeII(10, 6)
TARGETS = [lc.Survival(3), lc.Hazard(3), lc.Quantile(0.1), lc.Mean()]
PAIRS = {
    "weibull": (3 * stats.make_distribution(stats.weibull_min)(c=2), stats.weibull_min(2, scale=3)),
    "expon": (3 * stats.make_distribution(stats.expon)() + 1, stats.expon(1, 3)),
    "rayleigh": (stats.make_distribution(stats.rayleigh)() * 3, stats.rayleigh(scale=3)),
    "normal": (stats.Normal(mu=5, sigma=0.8), stats.norm(5, 0.8)),
    "lognormal": (stats.exp(stats.Normal(mu=1, sigma=0.5)), stats.lognorm(0.5, scale=np.e)),
}
USES = {
    "sample": lambda life: SCHEME.sample(life, 3, 0),
    "clock": lambda life: lc.TypeI(10, 5).sample(life, random_state=0),
    "duration": lambda life: lc.expected_duration(SCHEME, life),
    "precision": lambda life: lc.expected_precision(SCHEME, life, lc.Quantile(0.1)),
    "removals": lambda life: lc.optimal_removals(6, 3, life, lc.Quantile(0.1))[1:3],
    "compare": lambda life: lc.compare(
        [lc.NormalMLE(), Moments()], SCHEME, life, targets=TARGETS, n_replicates=5, random_state=0
    )[["true", "mean"]],
}


class Moments:
    def __init__(self, make=stats.Normal):
        self.make = make

    def fit(self, times, scheme):
        self.params_ = {"mu": np.mean(times), "sigma": np.std(times)}
        self.distribution_ = self.make(**self.params_)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("family", PAIRS)
def test_both_styles_give_the_same_answer(family, use):
    found, expected = map(USES[use], PAIRS[family])
    assert np.isfinite(np.asarray(expected)).all()
    assert_allclose(found, expected, rtol=1e-6)


def test_a_mixture_reaches_worker_processes():
    life = stats.Mixture([PAIRS["weibull"][0], 4 * PAIRS["weibull"][0]])
    with joblib.parallel_config(backend="loky", n_jobs=2):
        table = lc.compare(lc.WeibullMLE(), SCHEME, life, targets=lc.Survival(3), n_replicates=9)
    assert_allclose(table.true, (np.exp(-1) + np.exp(-1 / 16)) / 2)


def test_an_estimator_may_have_a_new_style_distribution():
    found, expected = (
        lc.Bootstrap(Moments(make), 60, "t", random_state=0).fit([3, 4, 6, 7, 9])
        for make in (stats.Normal, lambda mu, sigma: stats.norm(mu, sigma))
    )
    assert_allclose(found.conf_int(0.5, targets=TARGETS), expected.conf_int(0.5, targets=TARGETS))
    assert_allclose(found.survival(5.8), 0.5)


@pytest.mark.parametrize("life", [stats.Normal, stats.Normal(mu=[1, 2]), stats.Normal(sigma=-1)])
def test_a_class_or_bad_parameters_are_refused(life):
    with pytest.raises((TypeError, ValueError), match="distribution must"):
        SCHEME.sample(life)
