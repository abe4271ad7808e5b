import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import CLASSES, FANS
from numpy.testing import assert_allclose

import lifecens as lc

HOURS, FAILED, _ = FANS
BOUNDS = np.column_stack([HOURS, np.where(FAILED, HOURS, np.inf)])
ROWS, COUNTS = np.unique(BOUNDS, axis=0, return_counts=True)


@pytest.mark.parametrize(
    "data",
    [
        (HOURS.tolist(), FAILED.tolist()),
        (HOURS.astype(int)[:, None], FAILED.astype(float)[:, None]),
        (pd.Series(HOURS, HOURS[::-1]), pd.Series(FAILED, HOURS[::-1], dtype="boolean")),
        (pd.DataFrame({"t": HOURS}, dtype="Float64"), pd.Series(FAILED, dtype="Int64")),
        (pl.Series(HOURS), pl.Series(FAILED)),
        (pl.DataFrame(BOUNDS),),
        (pd.DataFrame(BOUNDS).astype(object),),
        (ROWS, None, COUNTS),
        ([*HOURS, 5], [*FAILED, True], [1] * 70 + [0]),
    ],
)
def test_every_form_of_the_same_data(data):
    found, expected = lc.WeibullMLE().fit(*data), lc.WeibullMLE().fit(*FANS)
    assert_allclose([*found.params_, found.bic_], [*expected.params_, expected.bic_], rtol=1e-11)


def test_input_is_neither_changed_nor_kept():
    for given in (np.array([3.0, 1, 2]), BOUNDS.copy()):
        before = given.copy()
        model = lc.WeibullMLE().fit(given)
        assert np.array_equal(given, before)
        given[:] = 1
        assert model.loglik_ == lc.WeibullMLE().fit(before).loglik_


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (([1, np.nan, 3],), "finite, got nan at position 1"),
        (([1, 2, np.inf], [1, 1, 0]), "finite, got inf at position 2"),
        (([1, "2", 3],), "text '2' at position 1"),
        (([1, None],), "None at position 1"),
        ((pd.Series([1, None], dtype="Int64"),), "position 1"),
        ((np.ma.array([1, 2, 3], mask=[0, 1, 0]),), "masked.*position 1"),
        ((pd.to_timedelta([1, 2], "h"),), "durations"),
        (([1 + 1j, 2],), "must be numbers"),
        (([True, False],), "booleans"),
        (([],), "at least one unit"),
        ((5.0,), "shape \\(\\)"),
        ((np.ones((4, 3)),), "shape \\(4, 3\\)"),
        (([[1, 2], [3]],), "equal length"),
        (([2, -1, 3],), "not be negative.*got -1"),
        (([2, -1, 3], [1, 0, 1]), "not be negative.*got -1"),
        (([1, 2, 3], [1, np.nan, 0]), "event flags.*nan at position 1"),
        (([1, 2, 3], [1, 2, 2]), "got 2 at position 1.*1/2 codes"),
        (([1, 2, 3], [0, 3, 0]), "got 3 at position 1.*ProgressiveTypeII"),
        (([1, 2, 3], ["F", "M", "F"]), "text 'M' at position 1"),
        (([1, 2, 3], [1, 0]), "shape \\(2,\\), but times has 3"),
        (([1, 2, 3], lc.TypeII), "scheme must be a scheme"),
        (([1, 2, 3], 10), "scheme must be a scheme"),
        (([[1, 2], [4, 3]],), "reversed, got \\[4.0, 3.0\\] at position 1"),
        (([[1, 2], [np.nan, 3]],), "NaN.*position 1"),
        (([[1, 2], [np.inf, np.inf]],), "position 1"),
        (([[1, 2], [3, 4]], [1, 1]), "scheme must be None"),
        (([1, 2], None, [1, -1]), "sample_weight.*-1.0 at position 1"),
        (([1, 2], None, [1]), "1 counts, but times has 2"),
        (([1, 2], None, [0, 0]), "only zeros"),
        (([1, 2], lc.Complete(2), [1, 1]), "sample_weight must be None"),
    ],
)
def test_bad_data_name_their_cause(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lc.WeibullMLE().fit(*data)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (lc.WeibullMLE(shape=0), "shape must be positive, got 0"),
        (lc.WeibullMLE(scale="3"), "scale must be a number"),
        (lc.WeibullAMLE(form="cubic"), "form must be one of"),
        (lc.WeibullRankRegression("up"), "direction must be one of"),
        (lc.ExponentialBLUE(location="first"), "location.*'minimum'"),
        (lc.ExponentialMLE(location=np.nan), "location must be finite"),
        (lc.ExponentialMLE(location=1.5), "below the location 1.5.*got 1"),
        (lc.ExponentialBayes(location=None), "location must be a number"),
        (lc.RayleighBayes(-1), "prior_shape must be at least 0"),
        (lc.RayleighBayes(loss="absolute"), "loss must be one of"),
        (lc.RayleighBayes(loss="linex", loss_param=0), "loss_param must not be 0"),
    ],
    ids=repr,
)
def test_bad_settings_name_their_cause(estimator, message):
    with pytest.raises((ValueError, TypeError), match=message):
        estimator.fit([1, 2, 3])


@pytest.mark.parametrize("cls", [c for c in CLASSES if len(c().fit([1, 2, 4]).bse_) == 2])
def test_two_parameters_need_two_different_failures(cls):
    with pytest.raises(lc.EstimationError, match=r"at least 2|only one failure"):
        cls().fit([0.3], lc.TypeII(5, 1))
    for scheme in (lc.TypeII(5, 3), lc.MultiplyTypeII(9, [2, 4, 7])):
        with pytest.raises(lc.EstimationError, match="no spread"):
            cls().fit([0.3] * 3, scheme)


@pytest.mark.parametrize("cls", [lc.ExponentialBLUE, lc.ExponentialSLE, lc.WeibullAMLE])
@pytest.mark.parametrize("data", [FANS, ([1, 2], lc.TypeI(5, 3))])
def test_design_methods_name_the_estimator_to_use(cls, data):
    with pytest.raises(ValueError, match=r"stops at a failure.*Use (Exponential|Weibull)MLE"):
        cls().fit(*data)


def test_rank_regression_refuses_what_it_cannot_rank():
    model = lc.WeibullRankRegression()
    with pytest.raises(ValueError, match="Use WeibullMLE"):
        model.fit([[1, 2], [3, 3], [4, 4]])
    with pytest.raises(ValueError, match="whole numbers"):
        model.fit([1, 2], None, [1, 1.5])
    with pytest.raises(ValueError, match="At most 10,000,000"):
        model.fit([1, 2], None, [1, 10**9])
    with pytest.raises(lc.EstimationError, match="at least 2 observed failures, got 0"):
        model.fit([1, 2], [0, 0])
