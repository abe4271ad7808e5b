import pickle

import numpy as np
import pytest
from cases import TRUTH
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lifecens as lc

REMOVALS = [3, 0, 4, 2, 0, 3]
HYBRID, ADAPTIVE = lc.ProgressiveHybrid(REMOVALS, 2.4), lc.AdaptiveProgressive(REMOVALS, 1.3)
both = pytest.mark.parametrize("scheme", [HYBRID, ADAPTIVE], ids=["hybrid", "adaptive"])


def run_for_real(scheme, rng):
    """Follow every unit. Returns the failure times, and the time at which each survivor left."""
    running, failures, left = list(3 * rng.weibull(2, scheme.n)), [], []
    for removal in scheme.removals:
        now = min(running)
        if now > getattr(scheme, "stop_time", np.inf):
            now = scheme.stop_time
            break
        running.remove(now)
        failures.append(now)
        for _ in range(removal if now <= getattr(scheme, "switch_time", np.inf) else 0):
            running.pop()  # The lives are in random order.
            left.append(now)
    return np.array(failures), np.array(left + [now] * len(running))


def real_tests(scheme, count=3000):
    rng = np.random.default_rng(0)
    return [run_for_real(scheme, rng) for _ in range(count)]


@both
def test_samples_are_those_of_a_real_test(scheme):
    real, drawn = [x for x, _ in real_tests(scheme)], scheme.sample(TRUTH, 3000, random_state=1)
    for statistic in (len, np.sum, lambda x: x.max(initial=0), lambda x: x[:3].sum()):
        test = stats.ks_2samp(*([statistic(x) for x in xs] for xs in (real, drawn)), method="asymp")
        assert test.pvalue > 0.002


@both
def test_the_failures_tell_where_every_unit_left(scheme):
    for failures, left in real_tests(scheme, 50):
        low, high = scheme.to_units(failures).T
        assert_array_equal(low[low == high], failures)
        assert_array_equal(low[high == np.inf], left)


@both
def test_a_simulated_batch_is_fitted_like_its_samples(scheme):
    rng = np.random.default_rng(2)
    batch = scheme._draw(lc.WeibullMLE(2, 3).fit([1.0])._fitted().distribution, rng, 20)
    shapes = 1 / lc.WeibullMLE()._method().estimate(batch).theta[1]
    assert_allclose(
        shapes, [lc.WeibullMLE().fit(x, scheme).shape_ for x in scheme._observed(batch)]
    )


@both
def test_plans_agree_with_real_tests(scheme):
    real = real_tests(scheme)
    ends = np.array([max(left) for _, left in real])
    assert abs(lc.expected_duration(scheme, TRUTH) - ends.mean()) < 3 * stats.sem(ends)
    # With the shape known, each failure adds shape² to the information on the log scale.
    failures = np.mean([len(x) for x, _ in real])
    error = lc.expected_precision(scheme, TRUTH, "scale", estimator=lc.WeibullMLE(shape=2))
    assert_allclose(error, 3 / 2 / np.sqrt(failures), rtol=0.01)


@pytest.mark.parametrize(
    ("scheme", "plain"),
    [
        (lc.ProgressiveHybrid(REMOVALS, 99), lc.ProgressiveTypeII(REMOVALS)),
        (lc.ProgressiveHybrid([0, 0, 7], 1.5), lc.Hybrid(10, 3, 1.5)),
        (lc.AdaptiveProgressive(REMOVALS, 99), lc.ProgressiveTypeII(REMOVALS)),
        (lc.AdaptiveProgressive(REMOVALS, 1e-9), lc.TypeII(18, 6)),
    ],
    ids=repr,
)
def test_plans_reduce_to_those_of_simpler_schemes(scheme, plain):
    for plan in (lc.expected_duration, lambda *both: lc.expected_precision(*both, "shape")):
        assert_allclose(plan(scheme, TRUTH), plan(plain, TRUTH), rtol=0.005)


def test_a_known_shape_has_the_chi_square_bounds_of_how_the_test_ended():
    for scheme, total, degrees in [
        (lc.AdaptiveProgressive([1, 1, 0], 1.5), 2 * 1 + 2 + 2 * 3, 6),
        (lc.ProgressiveHybrid([1, 1, 0], 9), 2 * 1 + 2 * 2 + 3, 6),
        (lc.ProgressiveHybrid([1, 1, 0, 1], 9), 2 * 1 + 2 * 2 + 3 + 2 * 9, 8),
    ]:
        bounds = lc.ExponentialMLE(location=0).fit([1, 2, 3], scheme).conf_int().loc["scale"]
        assert_allclose(bounds, 2 * total / stats.chi2.ppf([0.975, 0.025], [degrees, 6]))


@both
@pytest.mark.filterwarnings("ignore::lifecens.FailedReplicatesWarning")
def test_bootstrap_prediction_comparison_and_storage(scheme, tmp_path):
    times = scheme.sample(TRUTH, random_state=3)
    boot = lc.Bootstrap(lc.WeibullMLE(shape=2), 2000, random_state=0).fit(times, scheme)
    assert_allclose(boot.bse_, boot.estimator_.bse_, rtol=0.3)
    lower, upper = boot.prediction_interval().iloc[0]
    assert lower < boot.quantile(0.025) < boot.quantile(0.975) < upper
    with pytest.raises(ValueError, match="predict a new unit"):
        boot.prediction_interval(failure=1)
    table = lc.compare(lc.WeibullMLE(), scheme, TRUTH, n_replicates=1500, alpha=0.1, random_state=0)
    assert table.coverage.between(0.87, 0.93).all()
    lc.save(boot, tmp_path / "model.json")
    assert lc.load(tmp_path / "model.json").conf_int().equals(boot.conf_int())
    assert {scheme: 1}[pickle.loads(pickle.dumps(scheme))] == 1


def test_a_hybrid_test_may_see_no_failure():
    assert_array_equal(HYBRID.to_units([]), [[2.4, np.inf]] * 18)
    with pytest.raises(lc.EstimationError, match="no failures"):
        lc.WeibullMLE().fit([], HYBRID)


def test_unsorted_times_are_ambiguous():
    with pytest.warns(lc.AmbiguousDataWarning):
        HYBRID.to_units([2, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lc.ProgressiveHybrid([1, -1], 2), "removals"),
        (lambda: lc.AdaptiveProgressive([1], 0), "switch_time must be positive"),
        (lambda: HYBRID.to_units([1, 3]), "stopped before the failure at 3"),
        (lambda: HYBRID.to_units([1] * 7), "at most 6 failures"),
        (lambda: ADAPTIVE.to_units([1, 2]), "at least 6 failures"),
    ],
)
def test_impossible_schemes_and_data(call, message):
    with pytest.raises(ValueError, match=message):
        call()
