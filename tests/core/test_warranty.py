"""Forecasts that stop at an age and include future sales, alone and by group."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import lifecens as lc
from lifecens._core.intervals import profile

AGES = np.array([1.5, 2, 3, 3.5, 4.5, 5, 0, 0.5, 2, 4, 6, 7])
FAILED, COUNTS = np.arange(12) < 6, np.array([1] * 6 + [10] * 6)
DATA = lc.lifetimes(AGES, FAILED)
WARRANTY = {"until": 6, "new_units": {0: 20, 2: 30, 50: 1000}}
W = lc.WeibullMLE()


def naive_chances(model, span):
    """The chance that each unit fails within the span and its warranty."""
    units = [(age, 0) for age in AGES[~FAILED].repeat(10)] + [(0, 0)] * 20 + [(0, 2)] * 30
    ages, waits = np.transpose(units)
    return 1 - model.survival(np.minimum(span - waits, 6 - ages).clip(0), age=ages)


@pytest.mark.parametrize(
    "estimator",
    [
        W,
        lc.WeibullMLE(location=1, shape=2),
        lc.NormalMLE(),
        lc.Bayes(lc.WeibullMLE(shape=2), {"scale": stats.lognorm(1, scale=10)}),
        lc.FailureModes({"a": lc.WeibullMLE(shape=2), "b": lc.WeibullMLE(shape=1, scale=90)}),
    ],
)
def test_expected_is_a_naive_sum(estimator):
    data = DATA.assign(mode=[*"abaabb", *[None] * 6]) if hasattr(estimator, "without") else DATA
    model, spans = clone(estimator).fit(data, sample_weight=COUNTS), [0, 1.5, 3, 8, 20]
    table = model.forecast(spans, **WARRANTY)
    assert_allclose(table["expected"], [naive_chances(model, span).sum() for span in spans])
    assert (table["lower"] <= table["expected"]).all() and (table["expected"] <= table.upper).all()
    assert_allclose(table.loc[8], table.loc[20])  # by then, every warranty has ended
    assert (table.attrs["survivors"], table.attrs["new_units"]) == (40, 50)


def test_known_parameters_give_the_distribution_of_a_sum_of_coins():
    model = lc.WeibullMLE(shape=3, scale=5).fit(DATA, sample_weight=COUNTS)
    for span in (1, 3, 10):
        masses = np.ones(1)
        for chance in naive_chances(model, span):
            masses = np.convolve(masses, [1 - chance, chance])
        found = model.forecast(span, **WARRANTY).iloc[0, 1:]
        assert_array_equal(found, np.searchsorted(np.cumsum(masses), [0.025, 0.975]))


def test_a_known_threshold_shifts_the_warranty_and_the_sales():
    model = clone(W).fit(AGES, FAILED, COUNTS)
    shifted = lc.WeibullMLE(location=100).fit(AGES + 100, FAILED, COUNTS)
    found = shifted.forecast(104, until=106, new_units={0: 20, 2: 30})
    assert_allclose(found, model.forecast(104, until=6, new_units={100: 20, 102: 30}))


def test_no_new_unit_fails_before_a_known_threshold():
    model = lc.WeibullMLE(location=10, shape=2).fit([11, 12, 13, 14], [1, 1, 0, 0])
    assert model.forecast(9, 0.001, new_units={0: 1000})["upper"].item() == 2


def test_a_chart_leaves_out_shipments_whose_warranty_has_ended():
    returns = [[2, 5, None, None], [None, 3, 6, None], [None, None, 2, 7], [None, None, None, 4]]
    model = clone(W).fit(*lc.from_nevada([500, 620, 580, 700], returns, warranty=2))
    table = model.forecast(12, until=2)
    assert table.attrs["survivors"] == 696
    assert_allclose(table["expected"], 696 * (1 - model.survival(2) / model.survival(1)))
    assert model.forecast(12, until=1).iloc[0].tolist() == [0, 0, 0]


def test_sales_count_without_any_survivor():
    model = lc.ExponentialMLE(location=0).fit([1, 2, 6])
    table = model.forecast([1, 4], new_units=pd.Series({1: 10}))
    assert_allclose(table["expected"], [0, 10 * -np.expm1(-1)])
    assert table["upper"].tolist() == [0, 10]


def test_a_pipeline_takes_the_warranty_in_its_own_unit():
    def boot(step, last):
        pipeline = make_pipeline(step, last)
        return lc.Bootstrap(pipeline, 20, random_state=0).fit(AGES[:, None], FAILED, COUNTS)

    found = boot(FunctionTransformer(lambda t: t * 24), W).forecast(4, **WARRANTY)
    assert_allclose(found, clone(W).fit(AGES, FAILED, COUNTS).forecast(4, **WARRANTY))
    centred, plain = boot(StandardScaler(), lc.NormalMLE()), lc.NormalMLE()
    assert_allclose(
        centred.forecast(4, until=5), plain.fit(AGES, FAILED, COUNTS).forecast(4, until=5)
    )
    with pytest.raises(ValueError, match="moves the origin"):
        centred.forecast(4, **WARRANTY)


@pytest.mark.parametrize(
    "options",
    [
        *({"until": age} for age in (0, np.nan, "6", [1, 2])),
        *({"new_units": units} for units in (5, [1, 2], {-1: 5}, {1: -5}, {"May": 5}, {1: None})),
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises((ValueError, TypeError), match=f"{next(iter(options))} must"):
        clone(W).fit(DATA).forecast(1, **options)


def test_the_plot_shows_the_table():
    model = lc.WeibullMLE(shape=2).fit(DATA, sample_weight=COUNTS)
    (line,) = lc.plot_forecast(model, [3, 9], ax=Figure().subplots(), **WARRANTY).lines
    assert_allclose(line.get_ydata(), model.forecast([0, 3, 9], **WARRANTY)["expected"])
    assert "40 survivors\nand 50 new units, up to age 6" in line.get_label()


def lots():
    """Five like lots, of which one has no survivor and one no failure."""
    rng = np.random.default_rng(0)
    lives, ends = 5 * rng.weibull(2, (5, 12)), rng.uniform(3, 8, (5, 12))
    ends[0], ends[1], ends[2, :2], ends[3, 0] = 99, 0.01, 0, 0.05
    return np.arange(5).repeat(12), lc.lifetimes(
        np.minimum(lives, ends).ravel(), (lives < ends).ravel()
    )


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (lc.WeibullMLE(location=0.1), {"until": 5}),
        (lc.WeibullMLE(shape=2), WARRANTY),
        (lc.Bootstrap(lc.WeibullMLE(shape=2), 2, random_state=0), WARRANTY),
    ],
    ids=repr,
)
def test_each_group_gets_its_own_forecast(estimator, options):
    model = lc.ByGroup(estimator).fit(*lots())
    table = model.forecast([1, 3], side="upper", **options)
    assert table.loc[1].isna().all(axis=None) and table.index.names == [None, "ahead"]
    for label, own in model.estimators_.items():
        assert_allclose(table.loc[label], own.forecast([1, 3], side="upper", **options))


def test_a_batch_in_pieces_keeps_each_group_with_its_own_fleet(monkeypatch):
    model = lc.ByGroup(W).fit(*lots())
    whole = model.forecast(3, **WARRANTY)
    monkeypatch.setattr(profile, "BLOCK", 30)
    assert_allclose(model.forecast(3, **WARRANTY), whole)
