"""A long sample's replicates, fitted on nodes, are those that their rows give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.fit import Fit
from lifecens._core.methods.likelihood import information_covariance
from lifecens._core.sources import redrawn
from lifecens._estimators.bootstrap import resampling
from lifecens._estimators.bootstrap.estimator import _source
from lifecens._estimators.bootstrap.resampling import shortened

UNITS = 4000
RNG = np.random.default_rng(8)
LIVES, AGES = 90 * RNG.weibull(1.5, UNITS), np.append(0, RNG.uniform(1, 100, UNITS - 1))
TIMES, FAILED = np.minimum(LIVES, AGES), LIVES < AGES
LOOKS = np.ceil(LIVES / 10) * 10
INSPECTED = np.where(FAILED, [LOOKS - 10, LOOKS], [AGES, AGES + np.inf]).T
LATE = lc.lifetimes(TIMES[TIMES > 5], FAILED[TIMES > 5], entry=5)
STRESS = RNG.integers(1, 3, (UNITS, 1))

CASES = {
    "weibull": (lc.WeibullMLE(), TIMES, FAILED),
    "fixed shape": (lc.WeibullMLE(shape=2), TIMES, FAILED),
    "lognormal, inspected": (lc.LognormalMLE(), INSPECTED),
    "own visits": (lc.WeibullMLE(), np.column_stack([LIVES, LIVES + 3 + AGES / 100])),
    "normal": (lc.NormalMLE(), TIMES - 50, FAILED),
    "gamma": (lc.GammaMLE(), TIMES, FAILED),
    "exponential": (lc.ExponentialMLE(location=0), TIMES, FAILED),
    "three failures": (lc.WeibullMLE(), AGES, np.isin(np.arange(UNITS), [5, 6, 7])),
    "stresses": (lc.AcceleratedLife(lc.WeibullMLE()), STRESS, lc.lifetimes(TIMES, FAILED)),
}


@pytest.mark.parametrize("case", CASES)
def test_nodes_give_the_estimates_of_the_rows(case):
    estimator, *data = CASES[case]
    fit, rng = estimator.fit(*data)._fitted(), np.random.default_rng(0)
    with quiet():
        source, nodes = shortened(fit, _source(fit.sample, None))
        batch = source.draw(rng, 60 if case == "three failures" else 4)
        short, covariances = nodes.estimate(batch, rng)
        whole = Fit.of_batch(fit.method, batch)
        expected = information_covariance(whole.distribution, whole.y, fit.method.free)
    assert_array_equal(batch.units, UNITS)
    assert_allclose(short.distribution.theta, whole.distribution.theta, rtol=1e-5, atol=1e-7)
    assert_allclose(covariances, expected, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("weights", [np.ones(2000), 1.0 + np.arange(2000) % 3])
def test_drawn_counts_are_multinomial(weights):
    drawn = redrawn(weights, np.random.default_rng(0), 500)
    assert_array_equal(drawn.sum(axis=1), weights.sum())
    for weight in set(weights):
        counts = drawn[:, weights == weight]
        assert_allclose([counts.mean(), counts.var()], weight, rtol=0.02)


@pytest.mark.parametrize(
    "data",
    [(TIMES, FAILED), (np.ceil(TIMES), FAILED), (LATE,)],
    ids=["distinct", "tied", "entry ages"],
)
def test_errors_agree_with_the_information(data):
    boot = lc.Bootstrap(lc.WeibullMLE(), 600, random_state=0).fit(*data)
    assert_allclose(boot.bse_, boot.estimator_.bse_, rtol=0.12)


def test_workers_change_nothing():
    one, two = (
        lc.Bootstrap(lc.WeibullMLE(), 1500, random_state=1, n_jobs=jobs).fit(TIMES, FAILED)
        for jobs in (1, 2)
    )
    assert_array_equal(one.replicates_, two.replicates_)


@pytest.mark.parametrize("late", [False, True])
def test_adding_up_equal_rows_changes_no_replicate(late, monkeypatch):
    rng = np.random.default_rng(0)
    low = np.minimum(np.floor(1 + 4 * rng.weibull(2, 60)), 6)
    bounds = np.column_stack([low, np.where(low < 6, low + 1, np.inf)])
    y = lc.lifetimes(bounds, entry=rng.choice([0, 0.5], 60) if late else None)
    tallied = lc.Bootstrap(lc.WeibullMLE(), 60, random_state=0).fit(y)
    monkeypatch.setattr(resampling, "_FEWER", 0)
    plain = lc.Bootstrap(lc.WeibullMLE(), 60, random_state=0).fit(y)
    assert_allclose(tallied.conf_int(method="t"), plain.conf_int(method="t"), rtol=1e-7)
