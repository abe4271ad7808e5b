"""The variants of the built-in schemes, against tests that are run one unit at a time."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lifecens as lc

LIFE = stats.weibull_min(1.5, scale=2)
PLAN = (2, 0, 3, 0, 1, 2)


def run(lives, rng, withdraw, ends_at_failure, alarms=(), ends_at_alarm=None):
    """Let the clock run, and return each unit's bounds. ``seen`` counts the failures so far."""
    running, rows, seen, alarms = sorted(lives), [], 0, list(alarms)
    while running:
        if alarms and alarms[0] < running[0]:
            now = alarms.pop(0)
            if ends_at_alarm(seen, now):
                break
            continue
        now, seen = running.pop(0), seen + 1
        rows.append((now, now))
        if ends_at_failure(seen, now):
            break
        for _ in range(withdraw(seen, now, len(running))):
            running.pop(rng.integers(len(running)))
            rows.append((now, np.inf))
    return rows + [(now, np.inf)] * len(running)


def hybrid(k, r, first, second):
    """From ``first`` on, r failures end the test; from ``second`` on, k do."""

    def enough(seen, now):
        return (now >= first and seen >= r) or (now >= second and seen >= k)

    return lambda lives, rng: run(lives, rng, lambda *_: 0, enough, [first, second], enough)


def progressive(k, switch, stop):
    def enough(seen, now):
        return seen == len(PLAN) or (now >= stop and seen >= k)

    def withdraw(seen, now, running):
        return PLAN[seen - 1] if now <= switch else 0

    return lambda lives, rng: run(lives, rng, withdraw, enough, [stop], enough)


def general_progressive(lives, rng):
    rows = run(lives, rng, lambda seen, *_: (0, 0, *PLAN)[seen - 1], lambda seen, _: seen == 8)
    return [(-np.inf, rows[2][0])] * 2 + rows[2:]


def random_removals(lives, rng):
    def withdraw(seen, now, running):
        return sum(rng.random() < 0.3 for _ in range(running - (5 - seen)))

    return run(lives, rng, withdraw, lambda seen, _: seen == 5)


def inspections(lives, rng):
    running, rows, before = list(lives), [], -np.inf
    for look, share in (0.5, 0.25), (1.5, 0.5), (4, 0), (5, 1):
        rows += [(before, look) for life in running if life <= look]
        running, before = [life for life in running if life > look], look
        for _ in range(int(share * len(running))):
            running.pop(rng.integers(len(running)))
            rows.append((look, np.inf))
    return rows


VARIANTS = {
    lc.Hybrid(12, 7, 1.0, min_failures=4): hybrid(4, 7, 0, 1.0),
    lc.Hybrid(12, 4, 1.3, min_time=0.9): hybrid(0, 4, 0.9, 1.3),
    lc.Hybrid(12, 5, 1.2, min_failures=4, min_time=1.0): hybrid(4, 5, 1.0, 1.2),
    lc.ProgressiveHybrid(PLAN, 1.2, min_failures=4): progressive(4, np.inf, 1.2),
    lc.AdaptiveProgressive(PLAN, 0.6, stop_time=1.6): progressive(0, 0.6, 1.6),
    lc.ProgressiveTypeII(PLAN, left=2): general_progressive,
    lc.RandomRemovals(12, 5, 0.3): random_removals,
    lc.Inspections(14, [0.5, 1.5, 4, 5], [0.25, 0.5, 0, 1]): inspections,
}
EARLIER = [
    lc.Complete(5),
    lc.TypeII(9, 4),
    lc.DoublyTypeII(9, 2, 3),
    lc.MultiplyTypeII(9, [2, 3, 6]),
    lc.ProgressiveFirstFailure([1, 0, 2], 2),
    lc.TypeI(9, 1.5),
    lc.Hybrid(9, 4, 1.5, "last"),
    lc.AdaptiveProgressive(PLAN, 0.6),
]


def outcomes(tests):
    """The failures, the time on test, the end and the earliest exit of each test's bounds."""
    lower, upper = np.moveaxis(np.array(tests), -1, 0)
    exits = np.where(upper < np.inf, upper, lower)
    return (upper < np.inf).sum(1), lower.clip(0).sum(1), exits.max(1), exits.min(1)


def assert_alike(tests, others):
    for ours, theirs in zip(outcomes(tests), outcomes(others), strict=True):
        assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-3


def drawn(scheme, size):
    return [scheme.to_units(data) for data in scheme.sample(LIFE, size, random_state=0)]


def observed(scheme, size):
    rng = np.random.default_rng(1)
    lives = LIFE.rvs((size, scheme.n), rng)
    bounds = np.array([scheme.observe(own, rng) for own in lives])
    assert (bounds[:, 0] <= lives).all()
    assert (lives <= bounds[:, 1]).all()
    return bounds.swapaxes(1, 2)


@pytest.mark.parametrize("scheme", VARIANTS, ids=repr)
def test_a_variant_is_the_test_that_it_describes(scheme):
    rng = np.random.default_rng(2)
    naive = [VARIANTS[scheme](lives, rng) for lives in LIFE.rvs((1000, scheme.n), rng)]
    assert_alike(naive, drawn(scheme, 800))
    assert_alike(naive, observed(scheme, 500))
    ends = outcomes(naive)[2]
    assert abs(lc.expected_duration(scheme, LIFE) - ends.mean()) < 3.5 * stats.sem(ends)
    for rows in naive[:40]:  # The data alone bring back every unit.
        times = [low for low, high in rows if low == high]
        takes_bounds = isinstance(scheme, lc.RandomRemovals | lc.Inspections)
        assert_array_equal(scheme.to_units(rows if takes_bounds else times), sorted(rows))


@pytest.mark.parametrize("scheme", EARLIER, ids=repr)
def test_every_scheme_observes_as_it_samples(scheme):
    assert_alike(drawn(scheme, 300), observed(scheme, 300))


@pytest.mark.parametrize("scheme", VARIANTS, ids=repr)
def test_a_variant_is_fitted_like_its_units_and_is_stored(scheme, tmp_path):
    data = scheme.sample(LIFE, random_state=3)
    model = lc.WeibullMLE().fit(data, scheme)
    assert_allclose(model.params_, lc.WeibullMLE().fit(scheme.to_units(data)).params_, rtol=1e-7)
    lc.save(model, tmp_path / "model.json")
    assert lc.load(tmp_path / "model.json").conf_int().equals(model.conf_int())
    names = {type(scheme).__name__: type(scheme)}
    assert pickle.loads(pickle.dumps(scheme)) == scheme == eval(repr(scheme), names)


def test_the_precision_of_one_inspection_is_the_binomial_one():
    share = stats.expon.cdf(1)
    exact = np.sqrt(share * (1 - share) / 50) / stats.expon.pdf(1)
    found = lc.expected_precision(lc.Inspections(50, [1]), stats.expon(), "scale")
    assert_allclose(found, exact, rtol=0.003)


def test_an_extension_shows_only_where_it_is_used():
    assert repr(lc.Hybrid(9, 4, 2)) == "Hybrid(n=9, failures=4, stop_time=2.0, rule='first')"
    assert repr(lc.ProgressiveTypeII([1, 2], 3)) == "ProgressiveTypeII(removals=(1, 2), left=3)"


def test_random_removals_have_the_exact_bounds_of_those_that_took_place():
    data = lc.lifetimes([1, 1, 1, 2, 4, 4, 7, 7], [1, 0, 0, 1, 1, 0, 1, 0])
    model = lc.WeibullMLE().fit(data, lc.RandomRemovals(8, 4, 0.4))
    planned = lc.WeibullMLE().fit([1, 2, 4, 7], lc.ProgressiveTypeII([2, 0, 1, 1]))
    assert model.conf_int().attrs["method"] == "exact"
    assert_allclose(model.conf_int(), planned.conf_int())
    assert_allclose(model.prediction_interval(failure=1), planned.prediction_interval(failure=1))


def test_inspections_take_counts_and_a_first_bound_of_zero():
    scheme = lc.Inspections(10**9, [1, 2], withdrawn=0.5)
    rows, counts = [[0, 1], [1, np.inf], [1, 2], [2, np.inf]], np.array([2, 4, 3, 1]) * 10**8
    model = lc.WeibullMLE().fit(rows, scheme, counts)
    assert_allclose(model.survival([1, 2]), [0.8, 0.2])
    assert lc.Inspections(100, [1, 2], 0.29)._leaving(0, 100) == 29


@pytest.mark.parametrize(
    ("scheme", "data", "message"),
    [
        (lc.Hybrid(9, 5, 2, min_failures=3), [1, 1.5], "at least 3 failures"),
        (lc.Hybrid(9, 5, 2, min_failures=3), [1, 1.5, 2.5, 3], "would have stopped"),
        (lc.Hybrid(9, 2, 2, min_time=1), [0.2, 0.5, 1.5], "at most 2 failures unless all come by"),
        (lc.ProgressiveHybrid(PLAN, 2, 3), [1, 3], "at least 3 failures"),
        (lc.ProgressiveHybrid(PLAN, 2, 2), [1, 3, 4], "would have stopped"),
        (lc.AdaptiveProgressive(PLAN, 1, 2), [1, 3], "would have stopped"),
        (lc.ProgressiveTypeII([1, 1], left=1), [1, 2, 3], "observes 2 failures"),
        (lc.RandomRemovals(3, 2, 0.5), [1, 2], r"bounds on each unit's life, of shape \(3, 2\)"),
        (lc.RandomRemovals(3, 2, 0.5), [[1, 1], [2, 2]], "has 3 units, but the bounds hold 2"),
        (lc.RandomRemovals(3, 2, 0.5), [[1, 1], [2, 2], [3, 3]], "observes 2 failures"),
        (lc.RandomRemovals(3, 2, 0.5), [[1, 1], [2, 2], [3, np.inf]], "one left at 3"),
        (lc.RandomRemovals(3, 2, 0.5), [[1, 1], [2, 2], [1, 2]], "times every failure"),
        (lc.RandomRemovals(3, 2, 0), [[1, 1], [2, 2], [1, np.inf]], "only at the last"),
        (lc.Inspections(2, [1, 2, 3]), [[1, 3], [3, np.inf]], r"the bounds \(1, 3\)"),
        (lc.Inspections(2, [1, 2, 3]), [[2, 2], [3, np.inf]], r"the bounds \(2, 2\)"),
        (lc.Inspections(2, [1, 2, 3]), [[0, 1], [2, np.inf]], "withdraws 0 of the 1 survivors"),
        (lc.TypeII(3, 2), [[1, 1], [2, 2], [2, np.inf]], "takes failure times"),
    ],
)
def test_data_that_a_scheme_cannot_give_are_refused(scheme, data, message):
    with pytest.raises(ValueError, match=message):
        lc.WeibullMLE().fit(data, scheme)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: lc.Hybrid(9, 3, 2, min_failures=4), "at most the 3 planned failures"),
        (lambda: lc.Hybrid(9, 3, 2, min_time=3), "min_time must be at most stop_time"),
        (lambda: lc.ProgressiveHybrid([1, 1], 2, 3), "at most the 2 planned failures"),
        (lambda: lc.AdaptiveProgressive([1, 1], 2, 1), "switch_time must be at most stop_time"),
        (lambda: lc.ProgressiveTypeII([1, 1], -1), "left must"),
        (lambda: lc.RandomRemovals(9, 3, 1.2), "p must be from 0 to 1"),
        (lambda: lc.Inspections(9, [2, 1]), "strictly increasing"),
        (lambda: lc.Inspections(9, [1, 2], [0.1]), "one for each of the 2 times"),
        (lambda: lc.Inspections(9, [1, 2], 3), "withdrawn must be from 0 to 1"),
    ],
)
def test_impossible_settings_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
