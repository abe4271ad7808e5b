"""Stresses on limited populations, failure modes, thresholds and SciPy's families."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats
from stressed import USE, fitted

import lifecens as lc

B10 = lc.Quantile(0.1)
RNG = np.random.default_rng(4)
X = np.repeat([0.0, 1, 2], 15)
WEAR, SHOCK = np.exp(2 - X) * RNG.weibull(3, 45), np.exp(2 - X / 3) * RNG.weibull(1, 45)
Y = lc.lifetimes(np.minimum(WEAR, 7), WEAR < 7)
FIRST = np.minimum(np.minimum(WEAR, SHOCK), 6)
MODE = np.select([FIRST == WEAR, FIRST == SHOCK], ["wear", "shock"], None)
BY_MODE = lc.lifetimes(FIRST, mode=MODE)


def test_a_limited_population_maximises_a_naive_likelihood():
    failed = (WEAR < 9) & (np.arange(45) % 5 < 3)
    t = np.where(failed, WEAR, 9)
    model = lc.AcceleratedLife(lc.LimitedPopulation(lc.WeibullMLE()))
    model.fit(X, lc.lifetimes(t, failed))

    def cost(p):
        z, share = (np.log(t) - p[0] - p[1] * X) / p[2], special.expit(p[3])
        lasting = np.exp(-np.exp(z))
        chances = np.where(
            failed, share * lasting * np.exp(z) / (p[2] * t), 1 - share * (1 - lasting)
        )
        return -np.log(chances).sum()

    best = optimize.minimize(cost, [2, -1, 0.4, 0], tol=1e-8)
    assert list(model.params_.index) == ["intercept", "x0", "sigma", "fraction"]
    assert_allclose(model.params_, [*best.x[:3], special.expit(best.x[3])], rtol=1e-5)
    for slope in model.conf_int(targets="x0", method="likelihood-ratio").iloc[0]:
        held = optimize.minimize(lambda p, b=slope: cost([p[0], b, *p[1:]]), best.x[[0, 2, 3]])
        assert 2 * (held.fun - best.fun) == pytest.approx(stats.chi2.isf(0.05, 1), rel=1e-4)
    assert model.at(x0=-1).cdf(np.inf) == pytest.approx(model.params_["fraction"])
    with pytest.raises(ValueError, match="cannot be compared"):
        model.test_common_shape()
    with pytest.warns(lc.WeakResultWarning, match="estimated as 1"):
        model.fit(X, WEAR)
    assert_allclose(model.params_[:3], lc.AcceleratedLife(lc.WeibullMLE()).fit(X, WEAR).params_)
    with pytest.raises(lc.EstimationError, match="no spread"):
        model.fit([0, 0, 1, 1], lc.lifetimes([5, 9, 2, 9], [1, 0, 1, 0]))


@pytest.fixture(scope="module")
def system():
    estimators = {"wear": lc.WeibullMLE(), "shock": lc.LognormalMLE(location=-0.1)}
    return lc.AcceleratedLife(lc.FailureModes(estimators)).fit(X, BY_MODE)


def test_each_mode_has_a_relation_of_its_own(system):
    alone = {
        mode: lc.AcceleratedLife(estimator).fit(X, lc.lifetimes(FIRST, mode == MODE))
        for mode, estimator in system.estimator.estimator.items()
    }
    for mode, own in alone.items():
        assert_allclose(system.estimators_[mode].params_, own.params_)
        assert_allclose(system.conf_int(targets=f"x0[{mode}]"), own.conf_int(targets="x0"))
    assert system.loglik_ == pytest.approx(sum(own.loglik_ for own in alone.values()))
    assert system.score(X, BY_MODE) == pytest.approx(system.loglik_ / 45)
    assert system.score([0], lc.lifetimes([1], mode=["rust"])) == -np.inf
    for load in (-1, lc.Steps([0, 2], [3])):
        use, (wear, shock) = system.at(x0=load), (own.at(x0=load) for own in alone.values())
        assert_allclose(use.survival([2, 4]), wear.survival([2, 4]) * shock.survival([2, 4]))
    mean = sum(integrate.fixed_quad(use.survival, *ends, n=99)[0] for ends in ((0, 3), (3, 6)))
    assert use.mean() == pytest.approx(mean, rel=1e-5)


def test_the_bootstrap_redraws_the_modes_within_each_level():
    model = lc.AcceleratedLife(lc.FailureModes(lc.ExponentialMLE(location=0)))
    resampled = lc.Bootstrap(model, 200, random_state=0).fit(X, BY_MODE)
    ratio = resampled.bse_ / resampled.estimator_.bse_
    assert 0.8 < ratio["intercept[shock]"] < 1.4


def test_a_system_is_stored(system, tmp_path):
    lc.save(system, tmp_path / "m.json")
    for again in (lc.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(system))):
        assert again.at(x0=-1).quantile(0.1) == system.at(x0=-1).quantile(0.1)
        assert list(again.estimators_) == ["wear", "shock"]


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda m: m.acceleration_factor({"x0": 0}), "estimators_"),
        (lambda m: m.test_lack_of_fit(), "estimators_"),
        (lambda m: m.fit(X, Y), "mode of each failure"),
        (lambda m: m.score([0], lc.lifetimes([[1, 2]], mode=["wear"])), "within an interval"),
        (
            lambda m: m.fit(X, lc.lifetimes(FIRST, mode=np.where(X < 2, "wear", "shock"))),
            "of mode 'wear': there are no failures at x0=2|of mode 'shock': there are no failures",
        ),
    ],
)
def test_what_a_system_cannot_answer_is_refused(system, question, message):
    with pytest.raises(ValueError, match=message):
        question(system)


@pytest.mark.parametrize("family", [lc.WeibullMLE, lc.ExponentialMLE])
def test_a_known_threshold_only_shifts_the_times(family):
    plain = lc.AcceleratedLife(family(location=0)).fit(X, Y)
    model = lc.AcceleratedLife(family(location=5)).fit(X, Y + 5)
    assert model.params_.to_dict() == pytest.approx({**plain.params_, "location": 5})
    assert_allclose(model.conf_int(), plain.conf_int(), rtol=1e-6)
    assert_allclose(*(m.acceleration_factor({"x0": -1}) for m in (model, plain)), rtol=1e-6)
    there, expected = model.at(x0=-1), plain.at(x0=-1)
    assert_allclose(there.conf_int(targets=B10) - 5, expected.conf_int(targets=B10), rtol=1e-6)
    assert there.distribution_.mean() == pytest.approx(expected.mean() + 5)
    assert model.test_lack_of_fit(9)[:2] == pytest.approx(plain.test_lack_of_fit(9)[:2])


def test_scipys_weibull_is_ours():
    ours = lc.AcceleratedLife(lc.WeibullMLE()).fit(X, Y).at(x0=-1)
    theirs = lc.AcceleratedLife(lc.MLE(stats.weibull_min)).fit(X, Y).at(x0=-1)
    assert_allclose([theirs.scale_, theirs.c_], ours.params_, rtol=1e-7)
    assert_allclose(theirs.conf_int(targets=B10), ours.conf_int(targets=B10), rtol=1e-4)


def test_stress_shifts_a_scipy_family_on_the_whole_line():
    ours = lc.AcceleratedLife(lc.GumbelMLE()).fit(X, -WEAR).params_ * [-1, -1, 1]
    assert_allclose(lc.AcceleratedLife(lc.MLE(stats.gumbel_r)).fit(X, WEAR).params_, ours, 1e-7)


def test_a_new_unit_is_predicted_as_by_students_t():
    model = lc.AcceleratedLife(lc.LognormalMLE()).fit(X[::4], WEAR[::4])
    design, at = np.c_[np.ones(12), X[::4]], np.array([1, -2])
    beta, (squares,), *_ = np.linalg.lstsq(design, np.log(WEAR[::4]))
    spread = np.sqrt(squares / 10 * (1 + at @ np.linalg.inv(design.T @ design) @ at))
    use = model.at(x0=-2)
    found = (np.log(use.prediction_interval().iloc[0]) - at @ beta) / spread
    assert_allclose(stats.t(10).cdf(found), [0.025, 0.975], atol=0.002)
    low, high = use.prediction_interval(0.025, side="lower").iloc[0]
    assert (np.log(low), high) == pytest.approx((at @ beta + spread * found.lower, np.inf))


def test_a_forecast_follows_the_survivors_at_those_conditions():
    """With a scale for each level and a known shape, a level's forecast is that of its own fit."""
    y, estimator = lc.lifetimes(np.minimum(WEAR, 2.5), WEAR < 2.5), lc.WeibullMLE(shape=3)
    model = lc.AcceleratedLife(estimator, "categorical").fit(X[15:], y[15:].to_numpy())
    table, own = model.at(x0=1).forecast([0.3, 1]), estimator.fit(y[15:30]).forecast([0.3, 1])
    assert table.attrs["survivors"] == own.attrs["survivors"] > 0
    assert_allclose(table, own, rtol=1e-7)


def test_conditions_may_be_a_frame_of_one_row():
    model = fitted()
    for frame in (pd.DataFrame([USE], index=[7]), pl.DataFrame([USE])):
        assert model.at(frame).conditions == USE
    with pytest.raises(ValueError, match="one row, got 2"):
        model.at(pd.DataFrame([USE, USE]))
