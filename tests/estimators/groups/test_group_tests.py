import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifecens as lc
from lifecens._estimators.groups import equality

LABELS = np.repeat(["a", "b", "c"], [8, 12, 30])


def field_data(seed=0, late=False):
    rng = np.random.default_rng(seed)
    lives = np.ceil(100 * rng.weibull(2, 50) * np.where(LABELS == "b", 2, 1)) / 100
    ends = rng.uniform(0.6, 3, 50).round(2)
    times = np.minimum(lives, ends)
    entry = times * rng.uniform(0, 0.6, 50) if late else None
    return lc.lifetimes(times, lives <= ends, entry=entry)


def inspected(y):
    return y.assign(lower=np.floor(3 * y.lower - 0.01) / 3, upper=np.ceil(3 * y.upper) / 3)


@pytest.mark.parametrize(
    ("cls", "y"),
    [
        (lc.WeibullMLE, field_data()),
        (lc.WeibullMLE, field_data(late=True)),
        (lc.WeibullMLE, inspected(field_data())),
        (lc.GammaMLE, field_data()),
    ],
)
def test_ratios_equal_those_of_a_naive_search(cls, y):
    model = lc.ByGroup(cls()).fit(LABELS, y)
    top = model.loglik_.sum()
    whole = model.test_equal(n_resamples=9)
    assert_allclose(whole.statistic, 2 * (top - cls().fit(y).loglik_), rtol=1e-7)
    for name, values in model.params_.items():

        def loss(log_value, name=name):
            return -lc.ByGroup(cls(**{name: np.exp(log_value)})).fit(LABELS, y).loglik_.sum()

        ends = np.log([values.min(), values.max()])
        best = optimize.minimize_scalar(loss, bounds=ends, options={"xatol": 1e-4})
        found = model.test_equal(name, n_resamples=9).statistic
        assert_allclose(found, 2 * (top + best.fun), atol=1e-5)


def test_two_exponential_tests_have_the_p_value_of_the_f_distribution():
    """With equal numbers of failures, the ratio is a function of the larger F."""
    y = np.vstack([lc.TypeII(n, 3).to_units(x) for n, x in [(5, [1, 2, 3]), (9, [2, 3, 6])]])
    model = lc.ByGroup(lc.ExponentialMLE(location=0)).fit([0] * 5 + [1] * 9, y)
    test = model.test_equal(n_resamples=20_000)
    assert_allclose(test.pvalue, 2 * stats.f.sf(47 / 12, 6, 6), atol=0.007)
    assert model.test_equal("scale", n_resamples=20_000)[:2] == test[:2]


def test_two_normal_spreads_have_the_p_value_of_the_f_distribution():
    model = lc.ByGroup(lc.NormalMLE()).fit([0, 0, 0, 1, 1, 1], [1, 2, 3, 10, 14, 18])
    test = model.test_equal("sigma", n_resamples=10_000)
    assert_allclose(test.pvalue, 2 * stats.f.sf(16, 2, 2), atol=0.01)
    assert stats.chi2.sf(test.statistic, 1) < 0.04


@pytest.mark.parametrize("parameter", [None, "shape", "scale"])
def test_the_unit_of_time_changes_nothing(parameter):
    tests = [
        lc.ByGroup(lc.WeibullMLE())
        .fit(LABELS, unit * field_data())
        .test_equal(parameter, n_resamples=99)
        for unit in (1, 1e9)
    ]
    assert_allclose(tests[0][:2], tests[1][:2], rtol=1e-6)


def test_a_group_without_failures_is_evidence():
    y = lc.lifetimes([1, 2, 3, 4, 9, 9], [1, 1, 1, 1, 0, 0])
    model = lc.ByGroup(lc.WeibullMLE()).fit(list("aaaaab"), y, [2, 2, 2, 2, 2, 30])
    assert model.test_equal().pvalue < 0.002
    with pytest.raises(lc.EstimationError, match="two groups with an estimate"):
        model.test_equal("shape")


def test_a_group_that_cannot_take_part_is_named():
    model = lc.ByGroup(lc.WeibullMLE()).fit(list("aaabbbc"), [1, 2, 3, 2, 4, 5, 3])
    with pytest.warns(lc.WeakResultWarning, match="leaves out 1 of 3 .*'c'"):
        assert "'c'" in model.test_equal().method
    with pytest.raises(ValueError, match="'scale' or 'shape'; got 'mu'"):
        model.test_equal("mu")


def test_many_failures_need_no_simulation():
    test = lc.ByGroup(lc.WeibullMLE()).fit(LABELS, field_data(), [100] * 50).test_equal("shape")
    assert_allclose(test.pvalue, stats.chi2.sf(test.statistic, 2))


@pytest.mark.parametrize("late", [False, True])
def test_the_log_rank_test_equals_that_of_statsmodels(late, monkeypatch):
    from statsmodels.duration.survfunc import survdiff

    monkeypatch.setattr(equality, "BLOCK", 1)  # five failure times at once
    y, counts = field_data(late=late), np.arange(50) % 3
    units = y.loc[y.index.repeat(counts)]
    expected = survdiff(
        units.lower, units.upper < np.inf, LABELS.repeat(counts), entry=units.get("entry")
    )
    assert_allclose(
        lc.ByGroup(lc.RayleighMLE()).fit(LABELS, y, counts).logrank_test()[:2], expected
    )


def test_the_log_rank_test_needs_failure_times():
    with pytest.raises(ValueError, match="use test_equal"):
        lc.ByGroup(lc.WeibullMLE()).fit(LABELS, inspected(field_data())).logrank_test()


def test_an_exponential_group_may_fail_at_its_location():
    model = lc.ByGroup(lc.ExponentialMLE(location=0)).fit(list("aabb"), [0, 2, 3, 5])
    assert_allclose(model.test_equal().statistic, 2 * (4 * np.log(2.5) - 2 * np.log(4)))
