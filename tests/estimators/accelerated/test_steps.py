"""Stress in steps against closed forms and a naive likelihood."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from sklearn.base import clone
from stressed import exposure, stepped_lives

import lifecens as lc

EXPONENTIAL = lc.ExponentialMLE(location=0)
B10 = lc.Quantile(0.1)
RISING, FALLING = lc.Steps([1, 2, 3], [2, 3]), lc.Steps([2.5, 1], [1])
LOADS = [RISING, RISING, FALLING, 2] * 12
TIMES = stepped_lives(LOADS, 12 * np.random.default_rng(1).weibull(2, 48))
Y = lc.lifetimes(np.minimum(TIMES, 3.6), TIMES < 3.6)


@pytest.fixture(scope="module")
def model():
    return lc.AcceleratedLife(lc.WeibullMLE()).fit({"load": LOADS}, Y)


def test_exponential_means_are_time_on_test_over_failures():
    """The failures at 10 and 20 belong to the steps that end there."""
    y = lc.lifetimes([4, 10, 13, 20, 21, 24, 25], [1, 1, 1, 1, 1, 1, 0])
    steps = lc.Steps(["use", "warm", "hot"], [10, 20])
    fitted = lc.AcceleratedLife(EXPONENTIAL).fit({"room": steps}, y, [1, 2, 1, 1, 1, 1, 3])
    means = [fitted.at(room=room).mean() for room in steps.levels]
    assert_allclose(means, [94 / 3, 63 / 2, 20 / 2], rtol=1e-8)
    assert fitted.bse_["room=use"] == pytest.approx(np.sqrt(1 / 3 + 1 / 2), rel=1e-6)


def test_a_partially_accelerated_test_gives_its_factor():
    fitted = lc.AcceleratedLife(EXPONENTIAL).fit(lc.Steps([0, 1], 100), [60, 105, 115])
    table = fitted.acceleration_factor({"x0": 0})
    assert table.estimate.to_dict() == pytest.approx({"x0=0": 1, "x0=1": 260 / 10})


FAMILIES = [
    (lc.WeibullMLE(), lambda s: stats.weibull_min(1 / s)),
    (lc.LognormalMLE(location=0.05), stats.lognorm),
    (lc.GammaMLE(), stats.gamma),
    (lc.RayleighMLE(), lambda: stats.weibull_min(2)),
]


@pytest.mark.parametrize(("estimator", "life"), FAMILIES, ids=[repr(e) for e, _ in FAMILIES])
def test_any_censoring_and_several_columns_maximise_a_naive_likelihood(estimator, life):
    rng, start = np.random.default_rng(2), getattr(estimator, "location", 0)
    kind, counts = rng.integers(0, 4, 48), rng.integers(1, 4, 48)
    heat = [lc.Steps([20, 60], [1.5]), 20, 40] * 16
    low = np.select([kind == 0, kind == 3], [TIMES, -np.inf], 0.8 * TIMES)
    high = np.select([kind == 0, kind == 1], [TIMES, np.inf], 1.2 * TIMES)
    entry = np.where(kind < 2, 0.5 * TIMES, 0)
    X, y = pd.DataFrame({"load": LOADS, "heat": heat}), lc.lifetimes(np.c_[low, high], entry=entry)
    fitted = lc.AcceleratedLife(estimator, {"heat": "eyring"}).fit(X, y, counts)

    edges = np.array([0, 1, 1.5, 2, 3, np.inf])
    load, kelvin = (
        np.array([[_level(stress, edge) for edge in edges[:-1]] for stress in column])
        for column in (LOADS, heat)
    )
    kelvin = kelvin + 273.15

    def loglik(p):
        paces = kelvin * np.exp(-p[0] - p[1] * load - p[2] * 11604.518 / kelvin)
        spent = np.diff(
            np.clip(np.c_[low, high, entry].T[..., None], start, None).clip(None, edges)
        )
        aged, d = (np.nan_to_num(spent, posinf=1e99) * paces).sum(axis=-1), life(*p[3:])
        now = paces[range(48), np.searchsorted(edges, TIMES) - 1]
        chance = np.where(kind == 0, d.pdf(aged[0]) * now, d.sf(aged[0]) - d.sf(aged[1]))
        return counts @ np.log(chance / d.sf(aged[2]))

    edges[0] = start
    estimate = fitted.params_[fitted.bse_.index].to_numpy()
    assert fitted.loglik_ == pytest.approx(loglik(estimate), rel=1e-10)
    steps = 1e-3 * np.linalg.cholesky(fitted.cov_params()).T
    ahead, behind = (np.array([loglik(estimate + s * h) for h in steps]) for s in (1, -1))
    assert_allclose((ahead - behind) / 2e-3, 0, atol=1e-5)
    assert_allclose((ahead + behind - 2 * loglik(estimate)) / 1e-6, -1, rtol=1e-3)
    assert fitted.score(X, y, counts) == pytest.approx(fitted.loglik_ / counts.sum())


def _level(stress, time):
    if not isinstance(stress, lc.Steps):
        return stress
    return stress.levels[np.searchsorted(stress.changes, time, "right")]


def test_the_estimate_and_its_bounds_agree_with_a_naive_search(model):
    failed, times = TIMES < 3.6, np.minimum(TIMES, 3.6)
    last = np.array([_level(load, t) for load, t in zip(LOADS, times, strict=True)])

    def cost(mu, slope, log_shape):
        aged, shape = np.empty(48), np.exp(log_shape)
        for i in range(4):
            aged[i::4] = exposure(LOADS[i], times[i::4], slope) * np.exp(-mu)
        log_hazards = log_shape + (shape - 1) * np.log(aged) - mu - slope * last
        return (aged**shape).sum() - log_hazards[failed].sum()

    best = optimize.minimize(lambda p: cost(*p), [2, 0, 0], tol=1e-8)
    assert_allclose(model.params_, [*best.x[:2], np.exp(-best.x[2])], rtol=1e-5)
    for slope in model.conf_int(targets="load", method="likelihood-ratio").iloc[0]:
        held = optimize.minimize(lambda p, b=slope: cost(p[0], b, p[1]), best.x[::2])
        assert 2 * (held.fun - best.fun) == pytest.approx(stats.chi2.isf(0.05, 1), rel=1e-4)


def test_a_lower_peak_is_not_taken_for_the_estimate():
    """The exponential's slope leads to a peak at −3.9, but a slope of 3 fits better."""
    t = np.array([2.99, 3.01, 3.02, 3.07, 3.07, 3.09, 3.12, 3.26, 3.37, 3.49])
    low, high = (lc.WeibullMLE().fit(exposure(RISING, t, b)).loglik_ - 29 * b for b in (-3.9, 3))
    assert high > low
    with pytest.raises(lc.EstimationError, match="no single maximum"):
        lc.AcceleratedLife(lc.WeibullMLE()).fit(RISING, t)


def test_bounds_are_continuous_on_each_side_of_a_change():
    def bounds(time):
        times = np.append(np.minimum(TIMES, 3.6), time)
        y = lc.lifetimes(times, times < 3.6)
        table = lc.AcceleratedLife(EXPONENTIAL).fit([*LOADS, RISING], y).conf_int(targets="x0")
        assert table.attrs["method"] == "modified-likelihood-ratio" and not table.attrs[
            "note"
        ].count("plain")
        return table.to_numpy()

    assert_allclose(bounds(2), bounds(2 - 1e-3), rtol=1e-3)
    assert_allclose(bounds(2 + 1e-7), bounds(2 + 1e-3), rtol=1e-3)


def test_the_first_of_two_exponential_steps_is_a_test_that_the_clock_ends():
    """Their bounds agree only if r* counts the probability that flows across the change."""
    times, options = np.minimum(TIMES, 3.6), {"method": "modified-likelihood-ratio"}
    fitted = lc.AcceleratedLife(EXPONENTIAL).fit(lc.Steps([0, 1], 1.5), Y)
    alone = clone(EXPONENTIAL).fit(np.minimum(times, 1.5), times < 1.5)
    assert_allclose(fitted.at(x0=0).conf_int(**options), alone.conf_int(**options), rtol=1e-6)


def test_life_under_a_profile_of_use(model):
    profile, (mu, slope, sigma) = lc.Steps([0, 2, 0.5], [3, 4]), model.params_
    use, life = model.at(load=profile), stats.weibull_min(1 / sigma, scale=np.exp(mu))
    t = np.array([1, 3, 3.5, 9])
    survival = life.sf(exposure(profile, t, slope))
    density = life.pdf(exposure(profile, t, slope)) * np.exp(-slope * np.array([0, 0, 2, 0.5]))
    assert_allclose([use.survival(t), use.distribution_.sf(t)], [survival] * 2)
    assert_allclose([use.pdf(t), use.quantile(1 - survival)], [density, t])
    mean = integrate.quad(lambda u: life.sf(exposure(profile, u, slope)), 0, 99, points=[3, 4])[0]
    assert use.mean() == pytest.approx(mean, rel=1e-9)
    assert use.score(t) == pytest.approx(np.log(density).mean())
    assert_allclose(model.predict([profile, 0]), [use.quantile(0.5), life.median()])
    early = lc.Survival(2.5)  # before the first change, the profile is a constant stress
    assert_allclose(use.conf_int(targets=early), model.at(load=0).conf_int(targets=early), 1e-5)


def test_a_test_at_constant_stresses_answers_for_a_profile():
    fitted = lc.AcceleratedLife(EXPONENTIAL).fit([0, 0, 1, 1], [30, 50, 2, 6])
    use = fitted.at(x0=lc.Steps([1, 0], [2]))
    assert use.mean() == pytest.approx(4 + (40 - 4) * np.exp(-2 / 4))
    low, high = use.conf_int(targets=lc.Mean()).iloc[0]
    assert low < use.mean() < high


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_unit_of_time_does_not_matter(model, unit):
    rising, falling = (lc.Steps(s.levels, np.array(s.changes) * unit) for s in (RISING, FALLING))
    other = clone(model).fit({"load": [rising, rising, falling, 2] * 12}, Y * unit)
    assert_allclose(other.conf_int(targets="load"), model.conf_int(targets="load"), rtol=1e-5)


def test_steps_that_nobody_reached_change_nothing():
    loads = [1, 2] * 24
    late = [lc.Steps([load, 9], [3.6]) for load in loads]
    fits = [lc.AcceleratedLife(lc.WeibullMLE()).fit(x, Y).params_ for x in (loads, late)]
    assert_allclose(*fits, rtol=1e-12)


def test_storage_and_the_bootstrap(model, tmp_path):
    use = model.at(load=FALLING)
    lc.save([model, use], tmp_path / "m.json")
    for again, there in (lc.load(tmp_path / "m.json"), pickle.loads(pickle.dumps([model, use]))):
        assert again.at(load=FALLING).mean() == there.mean() == use.mean()
    resampled = lc.Bootstrap(model, 30, random_state=0).fit({"load": LOADS}, Y)
    assert_allclose(resampled.bse_, model.bse_, rtol=0.5)
    assert "within levels" in str(resampled.summary())
    assert resampled.at(load=FALLING).replicates(B10).notna().all(axis=None)


ONE = lc.Steps([1, 2], [10])


@pytest.mark.parametrize(
    ("stresses", "y", "message"),
    [
        (lc.Steps([5, 5], [2]), [1, 3, 4], "cannot be told apart.*only one level"),
        (ONE, [3, 7, 10], "No unit was still running at the first change"),
        (ONE, [11, 12, 15, 19], "cannot be told apart, since there are no failures at x0=1"),
        (ONE, [[3, 3], [10, 10], [15, np.inf]], "cannot be told apart.*no failures at x0=2"),
        (ONE, lc.lifetimes([12, 13, 17], entry=11), "cannot be told apart"),
        (ONE, [[0, 10], [10, 15], [10, 15], [15, np.inf]], "steps from that of age"),
        (ONE, [[15, np.inf]] * 3, "no failures at any level"),
        ({"a": ONE, "b": lc.Steps([3, 7], [10])}, [5, 8, 12, 13], "'b' is collinear with 'a'"),
    ],
)
def test_steps_that_cannot_be_told_apart_are_refused(stresses, y, message):
    with pytest.raises(lc.EstimationError, match=message):
        lc.AcceleratedLife(lc.WeibullMLE()).fit(stresses, y)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda m: lc.Steps([1, 2], [0, 5]), "one time fewer"),
        (lambda m: lc.Steps([1, 2, 3], [5, 5]), "must increase"),
        (lambda m: lc.Steps([1, 2], [0]), "positive and finite"),
        (lambda m: lc.Steps([1, "a"], [1]), "all finite numbers or all text"),
        (lambda m: lc.Steps([1, np.nan], [1]), "all finite numbers or all text"),
        (lambda m: lc.Steps(3, []), "list the stress in each step"),
        (lambda m: clone(m).fit([ONE, "a", ONE], [5, 6, 12]), "not mix text with numbers"),
        (lambda m: lc.AcceleratedLife(lc.NormalMLE()).fit(LOADS, Y), "would have no effect"),
        (lambda m: m.at(load=lc.Steps([1, 1e6], [1])), "beyond the range"),
        (lambda m: m.acceleration_factor({"load": RISING}), "must be constant"),
        (lambda m: m.test_lack_of_fit(), "plot_residuals"),
        (lambda m: m.test_common_shape(), "plot_residuals"),
    ],
)
def test_bad_steps_and_questions_are_refused(model, question, message):
    with pytest.raises(ValueError, match=message):
        question(model)
