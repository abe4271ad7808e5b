"""A user's scheme, written as one method, wherever a built-in one goes."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

import lifecens as lc

LIFE = stats.weibull_min(2, scale=4)


@dataclass(frozen=True)
class Weekly(lc.Scheme):
    n: int

    def observe(self, lives, rng):
        return np.floor(lives), np.floor(lives) + 1


@dataclass
class Dropouts(lc.Scheme):
    """Each unit is lost at a random time."""

    n: int

    def observe(self, lives, rng):
        lost = rng.exponential(8, self.n)
        return np.minimum(lives, lost), np.where(lives <= lost, lives, np.inf)


class Rule(lc.Scheme):
    """No dataclass: any function serves as its ``observe``."""

    def __init__(self, n, function):
        self.n, self.function = n, function

    def observe(self, lives, rng):
        return self.function(lives, rng)


def anything(lives, rng):
    """Every kind of row, among them some that say nothing."""
    kind = rng.integers(7, size=len(lives))
    lower = np.choose(kind, [lives, lives, lives / 2, -np.inf, np.floor(lives), 0, -np.inf])
    upper = np.choose(kind, [lives, lives, np.inf, 2 * lives, np.ceil(lives), np.inf, np.inf])
    return lower, upper


SCHEMES = [Weekly(20), Dropouts(20), Rule(25, anything)]
BUILT_IN = [lc.RandomRemovals(20, 10, 0.2), lc.Inspections(30, [2, 3, 5], 0.2)]


def test_a_sample_is_the_bounds_that_observe_returned():
    seen = []
    scheme = Rule(9, lambda *arguments: seen.append(anything(*arguments)) or seen[-1])
    tests = scheme.sample(LIFE, 30, random_state=0)
    assert_array_equal(tests, [sorted(zip(*bounds, strict=True)) for bounds in seen])
    assert scheme.sample(LIFE, 0).shape == (0, 9, 2)


def test_each_replicate_has_its_own_chance():
    coin = Rule(1, lambda lives, rng: (lives, lives + rng.choice([0, np.inf])))
    assert 70 < np.isinf(coin.sample(LIFE, 200, random_state=0)).sum() < 130


@pytest.mark.parametrize("scheme", SCHEMES + BUILT_IN, ids=lambda scheme: type(scheme).__name__)
@pytest.mark.parametrize(
    "estimator",
    [lc.WeibullMLE(), lc.NormalMLE(), lc.LognormalMLE(location=-1), lc.GammaMLE()],
    ids=str,
)
def test_a_batch_equals_its_single_fits(scheme, estimator):
    estimators = {"batch": estimator, "single": make_pipeline(estimator)}
    options = {"alpha": 0.1, "interval": "modified-likelihood-ratio", "random_state": 0}
    table = lc.compare(
        estimators, scheme, LIFE, targets=lc.Quantile(0.5), n_replicates=4, **options
    )
    assert not table.failed.any()
    assert_allclose(*table[["mean", "mse", "width"]].to_numpy(), rtol=1e-4)


def test_a_copy_of_a_built_in_scheme_has_its_risk_and_its_plan():
    built_in = lc.TypeII(12, 6)
    own, life = Rule(12, built_in.observe), stats.expon(scale=3)
    row = lc.compare(lc.ExponentialMLE(location=0), own, life, n_replicates=3000, random_state=0)
    assert abs(row.mse[0] - 9 / 6) < 3 * row.mse_se[0]
    quick = Rule(12, lambda t, _: (np.minimum(t, 2), np.where(t < 2, t, np.inf)))
    for plan, arguments in (lc.expected_duration, ()), (lc.expected_precision, ["shape"]):
        assert_allclose(
            plan(quick, LIFE, *arguments), plan(lc.TypeI(12, 2), LIFE, *arguments), 0.02
        )


@pytest.mark.parametrize("scheme", SCHEMES[:2] + BUILT_IN, ids=lambda scheme: type(scheme).__name__)
def test_it_is_replayed_tested_and_pickled(scheme):
    bounds = scheme.sample(LIFE, random_state=1)
    model = lc.WeibullMLE().fit(bounds, scheme)
    boot = lc.Bootstrap(lc.WeibullMLE(), n_resamples=400, random_state=0).fit(bounds, scheme)
    assert "replaying the scheme" in str(boot.summary())
    assert_allclose(boot.bse_["scale"], model.bse_["scale"], rtol=0.25)
    assert lc.goodness_of_fit(model, n_resamples=199).pvalue > 0.02
    assert pickle.loads(pickle.dumps(model)).conf_int().equals(model.conf_int())


def test_a_wrong_family_is_rejected():
    for scheme in Weekly(80), Dropouts(80):
        model = lc.ExponentialMLE(location=0).fit(scheme.sample(LIFE, random_state=0), scheme)
        assert lc.goodness_of_fit(model, n_resamples=199).pvalue < 0.02


def test_a_plain_class_shows_and_keeps_its_attributes():
    copy = pickle.loads(pickle.dumps(Rule(3, max)))
    assert repr(copy) == "Rule(n=3, function=<built-in function max>)"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda t, _: t, r"two arrays .* n = 5 lives.*got shape \(5,\)"),
        (lambda t, _: None, "two arrays .*got None"),
        (lambda t, _: (t[:3], t), r"got shape \(3,\) and shape \(5,\)"),
        (lambda t, _: np.column_stack([t, t]), r"got shape \(5, 2\)"),
        (lambda t, _: (np.sort(t), np.sort(t)), "hold each true life.*in the order of the lives"),
        (lambda t, _: (t.sort() or t, t), "hold each true life"),
        (lambda t, _: (np.round(t), np.round(t)), "hold each true life"),
        (lambda t, _: (t, t * np.nan), "not NaN"),
    ],
)
def test_bad_bounds_are_refused_with_the_cause(function, message):
    with pytest.raises(ValueError, match=f"Rule.observe must return .*{message}"):
        lc.compare(lc.WeibullMLE(), Rule(5, function), LIFE, n_replicates=9, random_state=0)


def test_a_scheme_needs_n_and_observe_and_cannot_rewrite_a_built_in_one():
    with pytest.raises(TypeError, match="observe"):
        type("Empty", (lc.Scheme,), {"n": 3})()
    with pytest.raises(TypeError, match="must have the attribute n"):
        type("Sizeless", (lc.Scheme,), {"observe": anything})().sample(LIFE)
    with pytest.raises(TypeError, match="Subclass Scheme itself"):
        type("Rounded", (lc.TypeII,), {"observe": Weekly.observe})
