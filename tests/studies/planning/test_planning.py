from itertools import product

import naive
import numpy as np
import pytest
from cases import CLOCK_SCHEMES, SCHEMES, TRUTH
from numpy.testing import assert_allclose
from scipy import special, stats

import lifecens as lc


@pytest.mark.parametrize(
    "scheme",
    [*SCHEMES, lc.TypeII(10**9, 50), lc.ProgressiveTypeII([9] * 100)],
    ids=lambda s: s._brief(),
)
def test_exponential_durations_are_location_plus_scale_times_h(scheme):
    h = naive.exponential_moments(scheme)[0][-1]
    assert_allclose(
        lc.expected_duration(scheme, stats.expon(2, 3)) - 2,
        3 * h,
        rtol=1e-7 if scheme.n > 1e6 else 1e-10,
    )


@pytest.mark.parametrize(
    "scheme",
    [*SCHEMES, *CLOCK_SCHEMES, lc.TypeI(3, 4), lc.ProgressiveTypeII([3000, 0, 2])],
    ids=repr,
)
@pytest.mark.parametrize("truth", [TRUTH, stats.gamma(3)], ids=["weibull", "gamma"])
def test_durations_match_simulation(scheme, truth):
    ends = [scheme._lower(x).last_working() for x in scheme.sample(truth, 1500, random_state=0)]
    assert abs(lc.expected_duration(scheme, truth) - np.mean(ends)) <= 4 * stats.sem(ends) + 1e-6


def test_durations_in_closed_form():
    assert_allclose(
        lc.expected_duration(lc.TypeII(9, 1), TRUTH), 3 * special.gamma(1.5) / 3, rtol=1e-11
    )
    assert_allclose(lc.expected_duration(lc.TypeI(1, 2), stats.expon()), -np.expm1(-2), rtol=1e-11)
    assert lc.expected_duration(lc.Complete(4), stats.fisk(0.8)) == np.inf
    assert np.isfinite(lc.expected_duration(lc.ProgressiveTypeII([1, 0, 3]), stats.fisk(0.8)))


def test_precision_in_closed_form():
    complete = lc.Complete(40)
    assert_allclose(
        lc.expected_precision(complete, TRUTH, "shape"), 2 * np.sqrt(6 / 40) / np.pi, rtol=1e-9
    )
    assert_allclose(
        lc.expected_precision(complete, stats.norm(1, 3), "mu"), 3 / np.sqrt(40), rtol=1e-9
    )
    expected = 5 / np.sqrt(40 * -np.expm1(-0.4))
    assert_allclose(
        lc.expected_precision(lc.TypeI(40, 2), stats.expon(scale=5), "scale"), expected, rtol=1e-9
    )
    known = lc.expected_precision(SCHEMES[5], TRUTH, "scale", estimator=lc.WeibullMLE(shape=2))
    assert_allclose(known, 3 / 2 / np.sqrt(6), rtol=1e-9)


@pytest.mark.parametrize(
    "scheme",
    [
        lc.ProgressiveFirstFailure([2, 0] * 100, 2),
        lc.DoublyTypeII(400, 100, 100),
        lc.TypeI(400, 2.5),
        lc.Hybrid(400, 200, 2.5),
    ],
    ids=lambda s: type(s).__name__,
)
def test_precision_is_what_large_tests_achieve(scheme):
    truth, target = stats.lognorm(0.5, scale=3), lc.Quantile(0.1)
    table = lc.compare(
        [lc.LognormalMLE()], scheme, truth, targets=target, n_replicates=3000, random_state=0
    )
    assert_allclose(
        lc.expected_precision(scheme, truth, target), np.sqrt(table.variance.item()), rtol=0.05
    )


@pytest.mark.parametrize("target", ["scale", "shape", lc.Quantile(0.1)], ids=str)
def test_the_best_removals_equal_brute_force(target):
    plans = [lc.ProgressiveTypeII(r) for r in product(range(6), repeat=3) if sum(r) == 5]
    errors = {plan: lc.expected_precision(plan, TRUTH, target) for plan in plans}
    durations = {plan: lc.expected_duration(plan, TRUTH) for plan in plans}
    best = lc.optimal_removals(8, 3, TRUTH, target)
    assert (best.scheme, best.search) == (min(plans, key=errors.get), "exhaustive")
    assert_allclose(best[1:3], [errors[best.scheme], durations[best.scheme]])
    quick = [plan for plan in plans if durations[plan] <= 2.5]
    assert lc.optimal_removals(8, 3, TRUTH, target, max_duration=2.5).scheme == min(
        quick, key=errors.get
    )
    assert lc.optimal_removals(8, 3, TRUTH, criterion="duration").scheme == min(
        plans, key=durations.get
    )


@pytest.mark.parametrize("target", ["scale", "shape", lc.Quantile(0.1)], ids=str)
@pytest.mark.parametrize("limit", [None, 3.5])
def test_the_local_search_comes_within_one_percent_of_the_best(limit, target, monkeypatch):
    arguments = 16, 6, TRUTH, target
    best = lc.optimal_removals(*arguments, max_duration=limit)
    monkeypatch.setattr("lifecens._studies.planning.removals.MAX_EXHAUSTIVE", 0)
    local = lc.optimal_removals(*arguments, max_duration=limit)
    assert local.search == "local"
    assert best.standard_error <= local.standard_error <= 1.01 * best.standard_error


def test_demonstration_tests():
    assert lc.demonstration_units(0.9, 0.95) == 29
    assert lc.demonstration_units(0.5, 0.75) == 2  # exactly on the limit
    n = lc.demonstration_units(0.99, 0.9, failures=2, time_ratio=2, shape=1.5)
    chance = 1 - 0.99 ** (2**1.5)
    assert stats.binom.cdf(2, n, chance) <= 0.1 < stats.binom.cdf(2, n - 1, chance)
    time = lc.demonstration_time(0.9, 0.8, mission_time=100, n=12, shape=2, failures=1)
    assert_allclose(stats.binom.cdf(1, 12, 1 - 0.9 ** ((time / 100) ** 2)), 0.2)


def test_the_bound_from_no_failures():
    found = lc.zero_failure_reliability([10, 20], [0, 5], 0.9, shape=2, sample_weight=[3, 1])
    assert_allclose(found, [1, 0.1 ** (25 / 700)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lc.expected_duration([0, 3], TRUTH), "must be a scheme"),
        (
            lambda: lc.expected_precision(SCHEMES[0], stats.gamma(3), lc.Mean()),
            "family that lifecens fits",
        ),
        (
            lambda: lc.expected_precision(SCHEMES[0], TRUTH, "mu", estimator=lc.NormalMLE()),
            "must be normal",
        ),
        (
            lambda: lc.expected_precision(
                SCHEMES[0], stats.expon(), "scale", estimator=lc.ExponentialMLE()
            ),
            "fix it",
        ),
        (lambda: lc.expected_precision(lc.TypeI(5, 1), stats.expon(2), "scale"), "no finite"),
        (lambda: lc.optimal_removals(5, 6, TRUTH, "scale"), "at most n = 5"),
        (lambda: lc.optimal_removals(10**6, 6, TRUTH, "scale"), "at most 300"),
        (lambda: lc.optimal_removals(8, 3, TRUTH), "needs a target"),
        (lambda: lc.optimal_removals(8, 3, TRUTH, "scale", max_duration=1), "the shortest takes"),
        (lambda: lc.demonstration_units(90), "reliability must lie"),
        (lambda: lc.demonstration_units(0.9, time_ratio=2), "shape must be given"),
        (lambda: lc.demonstration_time(0.9, mission_time=1, n=2, shape=1, failures=2), "at most 1"),
        (lambda: lc.zero_failure_reliability([0, 0], 1, shape=1), "some running time"),
    ],
)
def test_questions_without_an_answer(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
