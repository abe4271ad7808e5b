"""The table of units, and truncation in the one likelihood."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import cross_val_score

import lifecens as lc
from lifecens._core.data.inputs import lower

HARD, INTERVALS = reference_cases("models_hard"), reference_cases("intervals")
MODELS = {"weibull": lc.WeibullMLE, "lognormal": lc.LognormalMLE, "loglogistic": lc.LoglogisticMLE}
# Lower and upper bounds, entries and horizons for which a general optimiser finds no maximum.
LIMITS = {
    "wide spread": (
        lc.LoglogisticMLE(),
        [[0.648, 0.724, 0.0], [np.inf, np.inf, 0.707], [0.0, 0.481, 0.0], [np.inf, np.inf, np.inf]],
    ),
    "perfect fit": (
        lc.WeibullMLE(),
        [[1.444, 0.882], [1.547, 2.036], [1.444, 0.882], [np.inf, np.inf]],
    ),
}


def data_of(case):
    bounds, counts = bounds_of(case["rows"])
    return lc.lifetimes(bounds, entry=case.get("entry"), horizon=case.get("horizon")), None, counts


def test_the_table():
    times = pd.Series([5, 7, 9], index=list("abc"))
    table = lc.lifetimes(times, entry=2, mode=["seal", None, "shaft"])
    assert table.drop(columns="mode").to_dict("list") == {
        "lower": [5, 7, 9],
        "upper": [5, np.inf, 9],
        "entry": [2, 2, 2],
    }
    assert table["mode"].dropna().to_dict() == {"a": "seal", "c": "shaft"}
    assert list(lc.lifetimes([[1, 2]])) == ["lower", "upper"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entry": [0, 8, 0]}, "not be after the unit's own time, got 8.0 at position 1"),
        ({"entry": [0, np.nan, 0]}, "entry must not be NaN.*position 1"),
        ({"entry": [0, 1]}, "times has 3 rows"),
        ({"horizon": 8}, "not be before the unit's failure, got 8.0 at position 2"),
        ({"horizon": 10, "failed": [1, 0, 1]}, "infinite for a survivor.*position 1"),
        ({"mode": ["a", None, "b"], "failed": [1, 1, 1]}, "every failure.*position 1"),
        ({"failed": lc.TypeII(5, 3)}, "to_units"),
    ],
)
def test_bad_rows_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        lc.lifetimes([5, 7, 9], **options)


@pytest.mark.parametrize(
    "case", [c for c in HARD.values() if c["kind"] == "truncation"], ids=lambda c: c["name"]
)
def test_truncated_fits_match_the_reference_or_are_refused(case):
    for family, expected in case["reference"].items():
        model = MODELS[family]().fit(*data_of(case))
        assert_allclose(model.params_, list(expected["params"].values()), rtol=1e-7)
        assert_allclose(model.bse_, list(expected["se"].values()), rtol=1e-6)
        assert_allclose(model.loglik_, expected["loglik"], rtol=1e-10)
    for family in case["no_finite_mle"]:
        with pytest.raises(lc.EstimationError, match="run off to a limit"):
            MODELS[family]().fit(*data_of(case))


@pytest.mark.parametrize("family", MODELS)
def test_bounds_under_late_entry_match_the_reference(family):
    case = INTERVALS["late_entry"]
    table = MODELS[family]().fit(*data_of(case)).conf_int(targets=lc.Quantile([0.1, 0.5]))
    assert_allclose(table, [case["reference"][family][name] for name in ("B10", "B50")], rtol=3e-4)


@pytest.mark.parametrize("cls", [lc.WeibullMLE, lc.NormalMLE, lc.GammaMLE])
def test_every_kind_of_row_is_divided_by_the_chance_of_its_window(cls):
    bounds = np.array([[3, 3], [4, 4], [6, 6], [5, np.inf], [-np.inf, 4], [2, 9], [1, 1], [8, 8]])
    entry, horizon = np.array([1, 0, 2, 3, 2, 3, 0, 0]), np.full(8, np.inf)
    horizon[[0, 1, 5]] = 7
    model = cls().fit(lc.lifetimes(bounds, entry=entry, horizon=horizon))
    life, (low, high) = model.distribution_, bounds.T
    entry = np.where(entry == 0, -np.inf, entry)  # A unit watched from new hides nothing.
    inside = life.cdf(np.minimum(high, horizon)) - life.cdf(np.maximum(low, entry))
    chances = np.where(low == high, life.pdf(low), inside) / (life.cdf(horizon) - life.cdf(entry))
    assert_allclose(model.loglik_, np.log(chances).sum(), rtol=1e-10)


def test_an_exponential_forgets_its_entry_ages():
    table = lc.lifetimes([5, 7, 9, 12], [1, 0, 1, 0], entry=[1, 0, 6, 2])
    model = lc.ExponentialMLE(location=0).fit(pl.DataFrame(table.to_dict("list")))
    assert_allclose(model.scale_, 12, rtol=1e-10)
    assert_allclose(model.conf_int().iloc[0], 48 / stats.chi2([6, 4]).ppf([0.975, 0.025]))


@pytest.mark.parametrize(
    "estimator", [lc.WeibullRankRegression(), lc.RayleighBayes(), lc.ExponentialMLE()], ids=repr
)
def test_methods_that_cannot_take_truncation_refuse_it(estimator):
    with pytest.raises(ValueError, match="entry ages"):
        estimator.fit(lc.lifetimes([5, 7, 9], entry=[0, 1, 2]))


def test_entry_at_zero_is_no_truncation_and_the_table_splits_by_rows():
    x = stats.weibull_min(2).rvs(30, random_state=0)
    table = lc.lifetimes(x, entry=0)
    assert_allclose(*(lc.WeibullRankRegression().fit(d).params_ for d in (table, x)))
    assert_allclose(*(cross_val_score(lc.WeibullMLE(), d, cv=3) for d in (table, x)))


def naive_loglik(life, table):
    low, high, entry, horizon = (table[name] for name in ("lower", "upper", "entry", "horizon"))
    chances = np.where(low == high, life.pdf(low), life.sf(low) - life.sf(high))
    return np.log(chances / (life.sf(entry) - life.sf(horizon))).sum()


def late_fleet(rng, rows, horizon=np.inf):
    entry = rng.uniform(0, 1.5, rows) * (rng.random(rows) < 0.9)
    lives = np.sqrt(entry**2 - np.log1p(rng.random(rows) * np.expm1(entry**2 - horizon**2)))
    ends = np.inf if horizon < np.inf else entry + rng.exponential(size=rows)
    return lc.lifetimes(np.minimum(lives, ends), lives < ends, entry=entry, horizon=horizon)


@pytest.mark.parametrize("rows", [12, 70_000])
@pytest.mark.parametrize("horizon", [2.0, np.inf])
def test_short_and_long_truncated_samples_reach_the_maximum(rows, horizon):
    table = late_fleet(np.random.default_rng(1), rows, horizon)
    scale, shape = lc.WeibullMLE().fit(table).params_

    def loglik(by_scale, by_shape):
        return naive_loglik(stats.weibull_min(shape + by_shape, scale=scale + by_scale), table)

    for step in 1e-5 * np.eye(2):
        assert abs(loglik(*step) - loglik(*-step)) / 2e-5 < 1e-7 * rows
        assert max(loglik(*100 * step), loglik(*-100 * step)) < loglik(0, 0)
    assert_allclose(lc.WeibullMLE(shape=shape).fit(table).scale_, scale, rtol=1e-9)


@pytest.mark.parametrize("horizon", [2.0, np.inf])
def test_a_batch_of_truncated_samples_equals_single_fits(horizon):
    rng = np.random.default_rng(2)
    table, counts = late_fleet(rng, 8, horizon), rng.integers(0, 3, (8, 8)).astype(float)
    method, batch = lc.WeibullMLE()._method(), lower(table).with_counts(counts)
    with np.errstate(all="ignore"):
        together = np.transpose(method.estimate(batch).theta)
        singly = [method.estimate(lower(table, None, _in_order(table, c))).theta for c in counts]
    assert np.isfinite(together).any()
    assert_allclose(together, singly, rtol=1e-6)


def _in_order(table, counts):
    """A sample lists its failures first."""
    return counts[np.argsort(np.argsort(table["upper"].to_numpy() == np.inf, kind="stable"))]


def test_a_unit_that_entered_today_changes_nothing_however_old():
    table = late_fleet(np.random.default_rng(3), 12)
    more = pd.concat([table, lc.lifetimes([1e12], [False], entry=1e12, horizon=np.inf)])
    assert_allclose(*(lc.WeibullMLE().fit(data).params_ for data in (table, more)), rtol=1e-12)


@pytest.mark.parametrize("name", LIMITS)
def test_a_peak_below_a_limit_or_a_plateau_is_no_maximum(name):
    model, (low, high, entry, horizon) = LIMITS[name]
    with pytest.raises(lc.EstimationError):
        model.fit(lc.lifetimes(np.column_stack([low, high]), entry=entry, horizon=horizon))


def test_the_higher_of_two_peaks_is_found():
    """A grid search and Nelder–Mead give this height; the nearer peak has about 6.5."""
    table = lc.lifetimes(
        [2.002, 0.457, 0.58], entry=[1.793, 0.0, 0.56], horizon=[2.123, 0.465, 0.631]
    )
    assert_allclose(lc.LoglogisticMLE().fit(table).loglik_, 6.751260, atol=1e-6)


def test_a_prediction_allows_for_entry_ages_and_refuses_horizons():
    rng = np.random.default_rng(4)
    bounds = lc.WeibullMLE().fit(late_fleet(rng, 300)).prediction_interval(0.2).iloc[0]
    assert_allclose(stats.weibull_min(2).cdf(bounds), [0.1, 0.9], atol=0.05)
    with pytest.raises(ValueError, match="horizons"):
        lc.WeibullMLE().fit(late_fleet(rng, 300, 2.0)).prediction_interval()
