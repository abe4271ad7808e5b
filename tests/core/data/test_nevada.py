"""Warranty charts, in every layout that they come in."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lifecens as lc

SHIPPED, CHART = [200, 120, 90], [[1, 4, 6], [None, 2, 3], [None, None, 1]]
BOUNDS = [[0, 1], [1, 2], [2, 3], [1, np.inf], [2, np.inf], [3, np.inf]]
COUNTS = [4, 7, 6, 89, 115, 189]


@pytest.mark.parametrize(
    "returns",
    [
        CHART,
        np.array(CHART, dtype=float),
        [[1, 4, 6], [0, 2, 3], [0, 0, 1]],
        [[1, 4, 6], ["", 2, 3], ["", "", 1]],
        [[1, 4, 6], [2, 3], [1]],
        pd.DataFrame([[1, 4, 6], [2, 3, None], [1, None, None]]),
        pd.DataFrame(CHART, ["May", "June", "July"], ["June", "July", "August"], "Int64"),
        pl.DataFrame(CHART, orient="row"),
    ],
)
def test_every_layout_gives_the_same_rows(returns):
    times, scheme, counts = lc.from_nevada(SHIPPED, returns)
    assert_array_equal(times, BOUNDS)
    assert_array_equal(counts, COUNTS)
    assert scheme is None


def test_returns_may_go_on_after_the_last_shipment_and_empty_cells_are_none():
    times, _, counts = lc.from_nevada([10, 0, 20], [[1, None, 0, 2], [None] * 4, [None, 0, 3, 1]])
    assert_array_equal(times, [[0, 1], [1, 2], [3, 4], [2, np.inf], [4, np.inf]])
    assert_array_equal(counts, [4, 1, 2, 16, 7])


def test_one_period_gives_the_binomial_estimate():
    model = lc.ExponentialMLE(location=0).fit(*lc.from_nevada([50], [[5]]))
    assert_allclose(model.cdf(1), 0.1)


def test_a_row_that_may_start_late_is_pointed_out():
    with pytest.warns(lc.AmbiguousDataWarning, match="Row 1 .* shipment of 0"):
        lc.from_nevada([10, 20], [[1, 0, 2], [None, None, 3]])


@pytest.mark.parametrize(
    ("shipped", "returns", "message"),
    [
        ([200, 4, 90], CHART, "row 1 has 5 returns of 4 units"),
        (SHIPPED, [[1, 4, 6], [2, 3, 0], [1, 0, 0]], "precede their shipment: row 1"),
        (SHIPPED, CHART[:2], "2 rows, but shipped has 3"),
        (SHIPPED, [[1, 4, 6], [2], [1]], "row 1 of returns must have a cell"),
        (SHIPPED, [[1, -4, 6], [2, 3], [1]], "row 0 of returns must be counts.*position 1"),
        (SHIPPED, [[1, 4, 6], [2, "x"], [1]], "row 1 of returns must be numbers"),
        (SHIPPED, [1, 2, 3], "must be a table"),
        (SHIPPED, [[1], [0], [0]], "a column for each period"),
        ([200, np.nan, 90], CHART, "shipped must be whole numbers.*position 1"),
        ([], [], "at least one unit"),
    ],
)
def test_a_bad_chart_is_refused(shipped, returns, message):
    with pytest.raises(ValueError, match=message):
        lc.from_nevada(shipped, returns)


FLEET = [500, 620, 580, 700]
BAND = [[2, 5, None, None], [None, 3, 6, None], [None, None, 2, 7], [None, None, None, 4]]


@pytest.mark.parametrize(
    "returns",
    [
        BAND,
        np.nan_to_num(np.array(BAND, dtype=float)),
        [[2, 5, None, None], [3, 6, None, None], [2, 7, None, None], [4, None, None, None]],
    ],
)
def test_units_are_watched_only_during_their_warranty(returns):
    data = lc.from_nevada(FLEET, returns, warranty=2)
    assert_array_equal(data.times, [[0, 1], [1, 2], [1, np.inf], [2, np.inf]])
    assert_array_equal(data.sample_weight, [11, 18, 696, 1675])
    model = lc.WeibullMLE().fit(*data)
    assert_allclose([model.scale_, model.shape_], [22.29, 1.734], rtol=3e-4)


@pytest.mark.parametrize("returns", [BAND, [*BAND[:2], [None, None, None, 7], BAND[3]]])
def test_empty_cells_past_one_age_suggest_a_warranty(returns):
    with pytest.warns(lc.AmbiguousDataWarning, match="warranty=2") as caught:
        lc.from_nevada(FLEET, returns)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_sparse_chart_or_a_long_warranty_changes_nothing():
    data = lc.from_nevada(SHIPPED, [[None, 1, None], [None, 1, None], [None, None, 1]])
    assert data.sample_weight.sum() == 410
    assert_array_equal(lc.from_nevada(SHIPPED, CHART, warranty=12).sample_weight, COUNTS)


@pytest.mark.parametrize(
    ("warranty", "message"),
    [(1, "row 0 has 5 in its period 2"), (0, "warranty must"), (1.5, "warranty must")],
)
def test_a_warranty_that_does_not_fit_is_refused(warranty, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lc.from_nevada(FLEET, BAND, warranty)
