import dataclasses
import pickle

import numpy as np
import pytest
from cases import CLOCK_SCHEMES, SCHEMES, TRUTH
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lifecens as lc

ALL = SCHEMES + CLOCK_SCHEMES


def run_for_real(scheme, rng):
    """Put every unit on test and write down what the scheme says."""
    lives = np.sort(3 * rng.weibull(2, scheme.n))
    if hasattr(scheme, "removals"):
        groups = rng.permutation(lives).reshape(-1, getattr(scheme, "group_size", 1))
        running, seen = np.sort(groups.min(axis=1)), []
        for removal in scheme.removals:
            seen.append(running[0])
            running = np.sort(rng.permutation(running[1:])[removal:])
        return np.array(seen)
    if isinstance(scheme, lc.TypeI):
        return lives[lives <= scheme.stop_time]
    if isinstance(scheme, lc.Hybrid):
        pick = min if scheme.rule == "first" else max
        return lives[lives <= pick(scheme.stop_time, lives[scheme.failures - 1])]
    if isinstance(scheme, lc.MultiplyTypeII):
        return lives[np.array(scheme.ranks) - 1]
    if isinstance(scheme, lc.DoublyTypeII):
        return lives[scheme.left : scheme.n - scheme.right]
    return lives[: getattr(scheme, "failures", None)]


@pytest.mark.parametrize("scheme", ALL, ids=repr)
def test_samples_are_those_of_a_real_test(scheme):
    rng = np.random.default_rng(0)
    real = [run_for_real(scheme, rng) for _ in range(2000)]
    drawn = scheme.sample(TRUTH, 2000, random_state=1)
    for statistic in (len, np.min, np.max, np.sum, np.median):
        test = stats.ks_2samp(*([statistic(x) for x in xs] for xs in (real, drawn)), method="asymp")
        assert test.pvalue > 0.002


@pytest.mark.parametrize("scheme", ALL, ids=repr)
def test_is_a_value(scheme):
    assert eval(repr(scheme), {name: getattr(lc, name) for name in lc.__all__}) == scheme
    assert {scheme: 1}[pickle.loads(pickle.dumps(scheme))] == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        scheme.n = 3
    with pytest.raises(TypeError, match=r"to_units.*compare"):
        scheme[:2]


@pytest.mark.parametrize("scheme", ALL, ids=repr)
def test_units_have_the_likelihood_of_the_test(scheme):
    x = scheme.sample(TRUTH, random_state=np.random.default_rng(2))
    units = scheme.to_units(x)
    assert units.shape == (scheme.n, 2)
    designed, plain = lc.WeibullMLE().fit(x, scheme), lc.WeibullMLE().fit(units)
    assert_allclose([*designed.params_, designed.bic_], [*plain.params_, plain.bic_], rtol=1e-10)


def test_sample_shapes_and_seeds():
    scheme = lc.TypeII(9, 4)
    assert scheme.sample(TRUTH).shape == (4,)
    assert_array_equal(scheme.sample(TRUTH, 3, 5), scheme.sample(TRUTH, 3, 5))
    assert [len(x) for x in lc.TypeI(5, 1e-9).sample(TRUTH, 2, 0)] == [0, 0]
    assert [len(x) for x in lc.TypeI(5, 2).sample(stats.uniform(), 2, 0)] == [5, 5]
    assert 800 < len(lc.TypeI(10**9, 1e-6).sample(stats.expon(), random_state=0)) < 1200
    with pytest.raises(TypeError, match="frozen"):
        scheme.sample(stats.expon)
    with pytest.raises(ValueError, match="valid value"):
        scheme.sample(stats.weibull_min(-1))


@pytest.mark.parametrize(
    ("rule", "times", "end"),
    [
        ("first", [1, 2], 5),
        ("first", [1, 2, 3], 3),
        ("last", [1, 2, 3, 4], 5),
        ("last", [1, 2, 7], 7),
    ],
)
def test_where_a_hybrid_test_ends(rule, times, end):
    assert_array_equal(lc.Hybrid(6, 3, 5, rule).to_units(times)[-1], [end, np.inf])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lc.Complete(0), "n must be at least 1, got 0"),
        (lambda: lc.Complete(2.5), "n must be a whole number, got 2.5"),
        (lambda: lc.Complete("3"), "n must be a number"),
        (lambda: lc.Complete(True), "n must be a number"),
        (lambda: lc.TypeII(5, 6), "at most n = 5, got 6"),
        (lambda: lc.DoublyTypeII(5, 3, 2), "less than n = 5, got 3 \\+ 2"),
        (lambda: lc.MultiplyTypeII(5, [0, 1]), "ranks .* at least 1, got 0.0 at position 0"),
        (lambda: lc.MultiplyTypeII(5, [2, 2]), "strictly increasing, got 2 at position 1"),
        (lambda: lc.MultiplyTypeII(5, [2, 6]), "at most n = 5, got 6"),
        (lambda: lc.ProgressiveTypeII([]), "removals .* got none"),
        (lambda: lc.ProgressiveTypeII([1, -1]), "removals .* position 1"),
        (lambda: lc.ProgressiveFirstFailure([1], 0), "group_size must be at least 1"),
        (lambda: lc.TypeI(5, 0), "stop_time must be positive"),
        (lambda: lc.Hybrid(5, 2, 1, "both"), "rule must be one of"),
        (lambda: lc.TypeII(5, 3).to_units([1, 2]), "observes 3 failures, but times has 2"),
        (lambda: lc.TypeI(2, 9).to_units([1, 2, 3]), "at most 2 failures, but times has 3"),
        (lambda: lc.TypeI(5, 2).to_units([1, 3]), "stopped before the failure at 3"),
        (lambda: lc.Hybrid(5, 2, 2, "last").to_units([1]), "at least 2 failures"),
        (lambda: lc.Hybrid(5, 2, 2, "last").to_units([1, 1, 3]), "stopped before"),
        (lambda: lc.TypeII(10**9, 1).to_units([1]), "at most 100,000,000 rows"),
        (lambda: lc.Complete(10**6).sample(TRUTH, 10**6), "at most 1,000,000,000 times"),
    ],
)
def test_impossible_schemes_and_data(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
