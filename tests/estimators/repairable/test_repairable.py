"""Repairs against closed forms, a naive likelihood and R, and the laws that they obey."""

import pickle

import coverage_repairs
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import lifecens as lc

WEIBULL, NO_MODEL = lc.WeibullMLE(), lc.NonparametricMLE()
# Two systems enter late, one has no repair, and system 4 is watched to its last repair.
TABLE = pd.DataFrame(
    {
        "id": [1, 1, 1, 2, 2, 3, 4, 4, 4, 4, 5, 5],
        "start": [0, 12, 30, 0, 30, 0, 20, 25, 41, 55, 10, 47],
        "stop": [12, 30, 50, 30, 70, 45, 25, 41, 55, 60, 47, 47.5],
        "repair": [1, 1, 0, 1, 0, 0, 1, 1, 1, 1, 1, 0],
    }
)
FIELD = TABLE.id, lc.lifetimes(TABLE.stop, TABLE.repair, entry=TABLE.start)
AGES = np.array([14, 37, 52, 61, 78, 83, 90, 97.0])
BY_CLOCK = [*"abbaabab", *"abc"], lc.lifetimes([*AGES, 100, 100, 100], [1] * 8 + [0] * 3)
TO_LAST_REPAIR = ["a"] * 8, AGES
LEVELS = np.array([0.025, 0.975])


def fit(data, estimator=WEIBULL, counts=None):
    return lc.Repairable(estimator).fit(*data, counts)


def bounds(model, *targets, **options):
    return model.conf_int(targets=list(targets), **options).to_numpy().squeeze()


def naive_loglik(law):
    """Lives with late entry, one from each row of the table to the next."""
    ends = np.where(TABLE.repair, law.logpdf(TABLE.stop), law.logsf(TABLE.stop))
    return np.sum(ends - law.logsf(TABLE.start))


@pytest.mark.parametrize(
    ("estimator", "law"),
    [
        (WEIBULL, lambda scale, shape: stats.weibull_min(shape, scale=scale)),
        (lc.WeibullMLE(location=5), lambda scale, shape: stats.weibull_min(shape, 5, scale)),
        (lc.WeibullMLE(location=-5), lambda scale, shape: stats.weibull_min(shape, -5, scale)),
        (lc.GammaMLE(), lambda scale, shape: stats.gamma(shape, scale=scale)),
        (lc.GumbelMLE(), lambda mu, sigma: stats.gumbel_l(mu, sigma)),
        (lc.ExponentialMLE(location=0), lambda scale: stats.expon(scale=scale)),
    ],
)
def test_any_family_maximises_the_naive_likelihood(estimator, law):
    model = fit(FIELD, estimator)
    found = model.params_[model.bse_.index]
    life = law(**found)
    assert_allclose(model.loglik_, naive_loglik(life), rtol=1e-10)
    assert_allclose(model.aic_, 2 * len(found) - 2 * model.loglik_)
    for name in found.index:
        for factor in (0.999, 1.001):
            assert naive_loglik(law(**{**found, name: factor * found[name]})) < model.loglik_
    assert_allclose(model.expected([0, 40]), life.logsf(0) - life.logsf([0, 40]))
    assert_allclose(model.expected(10, age=30), life.logsf(30) - life.logsf(40))
    assert_allclose(model.hazard(40), life.pdf(40) / life.sf(40))
    assert_allclose(np.diag(model.cov_params()), model.bse_**2)


def test_a_known_threshold_only_shifts_the_ages():
    shifted = TABLE.id, FIELD[1] + 5
    model, plain = fit(shifted, lc.WeibullMLE(location=5)), fit(FIELD)
    later, same = (
        bounds(each, lc.Expected(40 + by), lc.Expected(9, age=30 + by))
        for each, by in ((model, 5), (plain, 0))
    )
    assert_allclose(later, same, rtol=1e-5)
    assert_allclose(model.forecast(20), plain.forecast(20))


def test_likelihood_ratio_bounds_are_those_of_the_naive_profile():
    model = fit(FIELD)
    for mean in bounds(model, lc.Expected(40), method="likelihood-ratio"):
        held = optimize.minimize_scalar(
            lambda b, mean=mean: -naive_loglik(stats.weibull_min(b, scale=40 / mean ** (1 / b))),
            bounds=(0.2, 5),
        )
        assert_allclose(2 * (model.loglik_ + held.fun), stats.chi2(1).ppf(0.95), rtol=1e-5)


def test_the_power_law_under_a_clock():
    model, total = fit(BY_CLOCK), np.log(100 / AGES).sum()
    assert_allclose([model.shape_, model.expected(100)], [8 / total, 8 / 3])
    table = model.conf_int(targets=["shape", lc.Expected(100), lc.Hazard(100)])
    assert table.attrs["method"] == "exact"
    assert_allclose(table.iloc[0], stats.chi2(16).ppf(LEVELS) / (2 * total))
    assert_allclose(table.iloc[1], stats.chi2([16, 18]).ppf(LEVELS) / 6)
    # Given the total, the number of repairs has a Bessel distribution.
    for rate, most, level in zip(table.iloc[2], (7, 8), LEVELS[::-1], strict=True):
        x, k = 3 * 100 * total * rate, np.arange(1, most + 1)
        terms = x**k / special.factorial(k) / special.factorial(k - 1)
        assert_allclose(terms.sum() / (np.sqrt(x) * special.i1(2 * np.sqrt(x))), level)
    mixed = model.conf_int(side="lower")
    assert mixed.attrs["method"] == "modified-likelihood-ratio"
    assert "exact for shape" in mixed.attrs["note"] and (mixed.upper == np.inf).all()


def test_the_power_law_up_to_the_last_repair():
    model, total = fit(TO_LAST_REPAIR), np.log(97 / AGES).sum()
    assert_allclose(bounds(model, "shape"), stats.chi2(14).ppf(LEVELS) / (2 * total))
    assert_allclose(bounds(model, lc.Expected(97)), stats.chi2(16).ppf(LEVELS) / 2)

    def chance(at_end):
        """That Expected(97) is below a value that depends on the shape."""
        density = lambda g: g**6 * np.exp(-g) / 720 * special.gammainc(8, at_end(g / total))  # noqa: E731
        return integrate.quad(density, 0, 60)[0]

    rows = bounds(model, lc.Expected(200), lc.Hazard(97), "scale", method="exact")
    for mean, rate, scale, level in zip(*rows, LEVELS, strict=True):
        assert_allclose(chance(lambda b, mean=mean: mean * (97 / 200) ** b), level)
        assert_allclose(chance(lambda b, rate=rate: rate * 97 / b), level)
        assert_allclose(chance(lambda b, scale=scale: (97 / scale) ** b), 1 - level)


def test_the_modified_likelihood_ratio_knows_what_ended_the_watching():
    """It must come close to the exact bounds, which the two kinds of watching set 10% apart.

    The rate is left out: its exact bounds are for the age of the last repair, which is random.
    """
    options = {"method": "modified-likelihood-ratio"}
    model, targets = fit(TO_LAST_REPAIR), ["shape", lc.Expected([50, 97])]
    assert_allclose(bounds(model, *targets, **options), bounds(model, *targets), rtol=0.02)
    model = fit(BY_CLOCK)
    assert_allclose(bounds(model, "shape", **options), bounds(model, "shape"), rtol=0.02)
    halfway = stats.gamma(8.5).ppf(LEVELS) / 3  # between the exact bounds' 8 and 9
    assert_allclose(bounds(model, lc.Expected(100), **options), halfway, rtol=0.02)


def test_unequal_ends_have_exact_bounds_on_the_shape_alone():
    model = fit(([*"aaabbb"], lc.lifetimes([3, 7, 9, 2, 4, 5], [1, 1, 0, 1, 1, 1])))
    total = np.log([9 / 3, 9 / 7, 5 / 2, 5 / 4]).sum()
    assert_allclose(bounds(model, "shape", method="exact"), stats.chi2(8).ppf(LEVELS) / 2 / total)
    assert "1 of 2 systems taken as watched only" in model.conf_int().attrs["note"]
    with pytest.raises(ValueError, match="scale has no exact bounds"):
        model.conf_int(method="exact")


@pytest.mark.parametrize(("data", "time", "more"), [(BY_CLOCK, 300, 2), (TO_LAST_REPAIR, 97, 0)])
def test_a_constant_rate_has_the_chi_square_bounds(data, time, more):
    found = bounds(fit(data, lc.ExponentialMLE(location=0)), lc.Hazard(1))
    assert_allclose(found, stats.chi2([16, 16 + more]).ppf(LEVELS) / (2 * time))


def test_forecasts():
    ends = np.array([50, 70, 45, 60, 47.5])
    mean = np.sum(((ends + 20) / 30) ** 2 - (ends / 30) ** 2)
    known = fit(FIELD, lc.WeibullMLE(shape=2, scale=30)).forecast([20, 0])
    assert_allclose(known, [[mean, *stats.poisson(mean).ppf(LEVELS)], [0, 0, 0]])
    # A constant rate that is estimated makes the count negative binomial.
    model = fit(TO_LAST_REPAIR, lc.ExponentialMLE(location=0))
    assert_allclose(model.forecast(97), [[8, *stats.nbinom(8, 0.5).ppf(LEVELS)]])
    assert model.forecast(97, side="lower").upper.item() == np.inf


def test_a_large_fleet_is_forecast_almost_as_if_its_law_were_known():
    systems, y, ends = coverage_repairs.by_clock(np.linspace(0.5, 1.5, 400), 3)[0](
        np.random.default_rng(0)
    )
    model = fit((systems, y))
    mean = model.expected(0.01, age=ends).sum()
    assert_allclose(model.forecast(0.01), [[mean, *stats.poisson(mean).ppf(LEVELS)]], atol=1)


def test_the_mean_cumulative_function_agrees_with_r():
    """survfit(Surv(start, stop, repair) ~ 1, id = id, robust = TRUE), from survival."""
    ages, mean = [12, 25, 30, 41, 47, 55, 60], [0.25, 0.45, 0.85, 1.05, 1.3, 1.8, 2.3]
    errors = [0.21650635094611, 0.280846933399672, 0.380624486863365, 0.457028445504216]
    errors += [0.34159552104792, 0.610686089574668, 0.93764998800192]
    model = fit(FIELD, NO_MODEL)
    steps = [ages, [1, 1, 2, 1, 1, 1, 1], [4, 5, 5, 5, 4, 2, 2], mean]
    assert_allclose(model.steps_.T, steps)
    assert model.steps_.equals(fit(FIELD).steps_)
    assert_allclose(model.expected([0, *ages]), [0, *mean])
    assert_allclose(model.expected(30, age=25), 1.8 - 0.45)
    logs = np.log(mean)[:, None] + np.outer(np.divide(errors, mean), stats.norm.ppf(LEVELS))
    assert_allclose(bounds(model, lc.Expected(ages), method="wald-log"), np.exp(logs))


def test_without_a_model_common_ends_give_the_variance_of_the_counts():
    model, counts = fit(BY_CLOCK, NO_MODEL), np.array([3, 2, 0])  # from 40 to 95
    upper = bounds(model, lc.Expected(55, age=40), method="wald")[1]
    assert_allclose(upper, counts.mean() + stats.norm.ppf(0.975) * counts.std() / np.sqrt(3))


def test_without_scatter_the_bounds_are_those_of_a_poisson_count():
    one = fit((["a"] * 9, lc.lifetimes([*AGES, 100], [1] * 8 + [0])), NO_MODEL)
    assert_allclose(bounds(one, lc.Expected(100)), stats.chi2([16, 18]).ppf(LEVELS) / 2)
    assert "Poisson" in one.conf_int().attrs["note"]
    none = fit((["a"], lc.lifetimes([9], [0])), NO_MODEL, [20])
    assert_allclose(bounds(none, lc.Expected([0, 5])), [[0, 0], [0, -np.log(0.025) / 20]])


def test_ages_that_nobody_watched_are_not_passed_over_in_silence():
    model = fit(FIELD, NO_MODEL)
    with pytest.warns(lc.WeakResultWarning, match="past the age 70"):
        assert model.expected(80) == model.expected(70)
    assert bounds(model, lc.Expected(80))[1] == np.inf
    with pytest.warns(lc.WeakResultWarning, match="between the ages 0 and 4"):
        late = fit(([1, 1], lc.lifetimes([4, 9], [1, 0], entry=4)), NO_MODEL)
    assert late.expected(9) == 1 and "not counted" in late.conf_int().attrs["note"]


def test_systems_that_differ_are_noticed():
    ages = np.append(np.linspace(1, 99, 30), [100] * 6)
    data = [0] * 30 + [*range(6)], lc.lifetimes(ages, ages < 100)
    with pytest.warns(lc.WeakResultWarning, match="systems differ"):
        assert "too narrow" in fit(data).conf_int().attrs["note"]


def test_the_coverage_study_in_small():
    shares = coverage_repairs.misses("No model, 10 systems, rates vary by 70%", 300)
    assert 0 < np.max(shares) < 0.065 + 2 * (0.065 * 0.935 / 300) ** 0.5


def test_laplaces_test():
    for data, ages, end in (BY_CLOCK, AGES, 100), (TO_LAST_REPAIR, AGES[:-1], 97):
        z = (ages.mean() - end / 2) / (end / np.sqrt(12 * len(ages)))
        assert_allclose(fit(data).test_trend()[:2], [z, 2 * stats.norm.sf(z)])
    # Repairs that always come in threes are no more evidence than single ones.
    ages = np.append(np.linspace(20, 99, 12), [100] * 12)
    data, counts = ([*range(12)] * 2, lc.lifetimes(ages, ages < 100)), [3] * 12 + [1] * 12
    z = np.sum(ages[:12] - 50) / np.sqrt(np.sum((ages[:12] - 50) ** 2))
    assert_allclose(fit(data, NO_MODEL, counts).test_trend().statistic, z)
    with pytest.raises(lc.EstimationError, match="needs a repair before the end"):
        fit((["a"], [5]), NO_MODEL).test_trend()


def answers(model, unit=1):
    target = lc.Expected(40 * unit)
    return [model.expected(40 * unit), *bounds(model, target), *model.test_trend()[:2]]


@pytest.mark.parametrize("estimator", [WEIBULL, NO_MODEL], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_order_labels_counts_and_the_unit_of_time_change_nothing(estimator, seed):
    rng = np.random.default_rng(seed)
    counts = np.where(TABLE.repair, rng.integers(1, 3, 12), [0, 1] * 6)
    counts[5] = 3  # three systems without a repair
    rows = np.repeat(np.arange(12), np.maximum(counts, 1))
    listed = TABLE.assign(start=TABLE.groupby("id").start.transform("min")).iloc[rows]
    labels = np.where(rows == 5, np.arange(len(rows)) + 10, listed.id).astype(str)
    order, unit = rng.permutation(len(rows)), 10.0 ** rng.integers(-6, 7)
    listed = listed.iloc[order]
    y = lc.lifetimes(listed.stop * unit, listed.repair, entry=listed.start * unit)
    expected = answers(fit(FIELD, estimator, counts))
    assert_allclose(answers(fit((labels[order], y), estimator), unit), expected, rtol=1e-6)


def test_rows_with_a_start_and_a_stop_may_come_in_any_order():
    backwards = FIELD[0][::-1], FIELD[1][::-1]
    assert_allclose(fit(backwards).params_, fit(FIELD).params_)


@pytest.mark.parametrize("estimator", [lc.WeibullMLE(location=2), NO_MODEL], ids=str)
def test_life_cycle(estimator, tmp_path):
    model = lc.Repairable(estimator)
    with pytest.raises(NotFittedError):
        model.expected(1)
    text = str(model.fit(*FIELD).summary())
    assert "5: 1 with no repair, 1 watched only to the last repair, 2 not" in text
    with pytest.raises(ValueError, match="negative"):
        model.fit([1], [-1])
    assert not hasattr(clone(model), "steps_")
    lc.save(model.set_params(estimator=lc.GammaMLE()), tmp_path / "model.json")
    for copy in lc.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        assert str(copy.summary()) == text
        assert_array_equal(answers(copy), answers(model))
    assert pickle.loads(pickle.dumps(lc.Expected(3, age=2))) == lc.Expected(3, age=2)


@pytest.mark.parametrize(
    ("systems", "y", "counts", "message"),
    [
        ("abb", lc.lifetimes([5, 9, 7], [0, 1, 0]), None, "System 'b' has a repair at 9, after"),
        ("abb", lc.lifetimes([5, 9, 7], [1, 0, 0]), None, "System 'b' has more than one end"),
        ("abb", lc.lifetimes([5, 3, 7], [1, 1, 0]), [1, 1, 2], "'b' has repairs, and a count"),
        ("aa", lc.lifetimes([3, 7], [1, 0], entry=[0, 4]), None, "'a' has rows with different"),
        ("aa", lc.lifetimes([3, 7], horizon=9), None, "no horizon"),
        ("aa", [[1, 2], [3, 3]], None, "no interval"),
        ("aa", [1, 2], [1, 0.5], "whole numbers"),
        ("aaa", [1, 2], None, "systems has 3 rows, but y has 2"),
        (["a", None], [1, 2], None, "none at position 1"),
        ("aa", [0, 2], None, "A repair at age 0"),
        ("a", [2], None, "only one failure"),
        ("a", lc.lifetimes([2], [0]), None, "no repairs"),
    ],
)
def test_bad_data_are_refused(systems, y, counts, message):
    with pytest.raises(ValueError, match=message):
        fit((list(systems), y), WEIBULL, counts)


def test_what_means_nothing_for_repairs_is_refused():
    model, steps = fit(FIELD), fit(FIELD, NO_MODEL)
    for name in ("quantile", "survival", "mean", "distribution_"):
        with pytest.raises(AttributeError, match="one life"):
            getattr(model, name)
    for target in (lc.Quantile(0.1), lc.Survival(5), lc.Mean()):
        with pytest.raises(ValueError, match="one life"):
            model.conf_int(targets=target)
    for ask in (steps.hazard, steps.forecast):
        with pytest.raises(TypeError, match="no rate"):
            ask(5)
    with pytest.raises(ValueError, match=r"must be Expected\(t\)"):
        steps.conf_int(targets=lc.Hazard(5))
    for estimator in (lc.WeibullBLUE(), lc.Bayes(WEIBULL), lc.AcceleratedLife(WEIBULL)):
        with pytest.raises(TypeError, match="maximum likelihood estimator of one life"):
            fit(FIELD, estimator)
    for pair in (
        lambda: lc.Bootstrap(model).fit(*FIELD),
        lambda: lc.ByGroup(model).fit(*FIELD),
        lambda: lc.compare([model], lc.Complete(5), stats.expon()),
        lambda: lc.goodness_of_fit(model),
        lambda: lc.plot_survival(model),
    ):
        with pytest.raises(TypeError, match="as independent lives"):
            pair()


def test_of_a_life_model_the_target_is_the_cumulative_hazard():
    model = lc.WeibullMLE().fit([1, 2, 3, 5, 7], lc.TypeII(8, 5))
    exact = -np.log(bounds(model, lc.Survival(3))[::-1])
    assert_allclose(bounds(model, lc.Expected(3)), exact, rtol=0.01)
