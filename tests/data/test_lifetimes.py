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

HARD, INTERVALS = reference_cases("models_hard"), reference_cases("intervals")
MODELS = {"weibull": lc.WeibullMLE, "lognormal": lc.LognormalMLE, "loglogistic": lc.LoglogisticMLE}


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
