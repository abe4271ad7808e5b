import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import FLUID
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler

import lifecens as lc

HOURS = np.array([10.0, 20, 30, 40, 50, 60, 70, 80])
FAILED = np.array([1, 1, 1, 1, 1, 1, 0, 0], dtype=bool)
WORDS = np.where(FAILED, "F", "S")
MODEL = lc.ExponentialMLE(location=0)  # its scale is the total time over the failures: 360 / 6
FORMS = [
    (pd.DataFrame({"time": HOURS, "event": FAILED.astype(int)}),),
    (pd.DataFrame({"Status": FAILED.astype(int), "Life (h)": HOURS}),),
    (pd.DataFrame({"censored": ~FAILED, "hours": HOURS}),),
    (pd.DataFrame({"T": HOURS, "E": FAILED, "count": 1}),),
    (pd.DataFrame({"strength": HOURS, "result": pd.Categorical(WORDS)}),),
    (pd.DataFrame({"cycles": HOURS, "suspended": np.where(FAILED, "no", "Yes")}),),
    (pd.DataFrame({"upper": np.where(FAILED, HOURS, np.inf), "lower": HOURS}),),
    (pl.DataFrame({"failed": WORDS, "failureTime": HOURS}),),
    (np.array(list(zip(FAILED, HOURS, strict=True)), dtype=[("cens", "?"), ("y", "f8")]),),
    (HOURS, WORDS.tolist()),
    (HOURS, pd.Series(np.where(FAILED, "Failed ", "In service"), dtype="string")),
    (stats.CensoredData.right_censored(HOURS, ~FAILED),),
]


@pytest.mark.parametrize("data", FORMS)
def test_named_forms_reach_every_entry_point(data):
    assert_allclose(MODEL.fit(*data).scale_, 60)
    assert_allclose(MODEL.score(*data), -6 * (np.log(60) + 1) / 8)
    table = lc.rank_models(*data, n_resamples=0).set_index("family")
    assert_allclose(table.loglik["exponential"], -6 * (np.log(60) + 1))


class Own(lc.ExponentialMLE):
    def fit(self, times, scheme=None, sample_weight=None):
        return super().fit(times, scheme, sample_weight)


@pytest.mark.parametrize("data", [FORMS[i] for i in (1, 3, 7, 8, 9, 11)])
@pytest.mark.parametrize("last", [MODEL, Own(location=0)], ids=["batched", "looped"])
def test_the_bootstrap_resamples_named_forms(data, last):
    expected = lc.Bootstrap(MODEL, 20, random_state=0).fit(HOURS, FAILED).replicates_
    assert_allclose(lc.Bootstrap(last, 20, random_state=0).fit(*data).replicates_, expected)
    data = (data[0][:, None], data[1]) if len(data) == 2 else data
    boot = lc.Bootstrap(make_pipeline(MaxAbsScaler(), last), 20, random_state=0).fit(*data)
    assert_allclose(80 * boot.replicates_, expected)
    assert_allclose(boot.score(*data), -6 * (np.log(60 / 80) + 1) / 8)


@pytest.mark.parametrize("data", [FORMS[i] for i in (1, 7, 8, 9)])
def test_cross_validation_splits_named_forms(data):
    expected = cross_val_score(MODEL, HOURS, FAILED, cv=KFold(4))
    assert_allclose(cross_val_score(MODEL, *data, cv=KFold(4)), expected)


@pytest.mark.parametrize("names", [["time", "count"], ["Qty", "Hours"], ["n_events", "t"]])
def test_a_time_with_a_count(names):
    columns = [[10, 40], [2, 1]] if names[0] == "time" else [[2, 1], [10, 40]]
    assert_allclose(MODEL.fit(pd.DataFrame(dict(zip(names, columns, strict=True)))).scale_, 20)


@pytest.mark.parametrize(
    "name", ["failed_by_end", "failed in time", "events", "Status (1 = failed)"]
)
def test_a_failure_word_over_ones_and_zeros_is_the_event(name):
    assert_allclose(MODEL.fit(pd.DataFrame({name: FAILED.astype(int), "t": HOURS})).scale_, 60)


def test_the_only_time_stays_the_time_whatever_its_values():
    assert_allclose(MODEL.fit(pd.DataFrame({"event": [1, 0], "failure_time": [1, 1]})).scale_, 2)


@pytest.mark.parametrize("name", ["not_failed", "event free", "Status (0=failed)", "state 1: ok"])
def test_a_name_that_may_reverse_the_flags_is_refused(name):
    with pytest.raises(ValueError, match="failures or survivors"):
        MODEL.fit(pd.DataFrame({name: FAILED.astype(int), "t": HOURS}))


@pytest.mark.parametrize(
    "names", [[0, 1], ["a", "b"], ["time", "time2"], ["last_ok", "failed"], ["start", "time"]]
)
def test_other_pairs_of_columns_are_bounds(names):
    bounds = [[0, 4], [1, 5], [6, 9]]
    assert MODEL.fit(pd.DataFrame(bounds, columns=names)).scale_ == MODEL.fit(bounds).scale_


def test_censored_data_of_every_kind_agree_with_scipy():
    data = stats.CensoredData([3, 5, 8], left=[2], right=[9, 4], interval=[[1, 6]])
    assert_allclose(lc.NormalMLE().fit(data).params_, stats.norm.fit(data), rtol=1e-4)


def test_a_test_without_failures_takes_named_forms():
    frame = pd.DataFrame({"count": [20, 9], "hours": [1000, 1000]})
    for data in (frame, frame.assign(status="S"), stats.CensoredData(right=[1000] * 29)):
        assert_allclose(lc.zero_failure_reliability(data, 1000, shape=2), 0.05 ** (1 / 29))
    with pytest.raises(ValueError, match="did not fail, got 6"):
        lc.zero_failure_reliability(FORMS[0][0], 1000, shape=2)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((FORMS[0][0], FAILED), "scheme must be None"),
        ((FORMS[3][0], None, HOURS), "sample_weight must be None"),
        ((FORMS[-1][0], None, HOURS), "does not keep their order"),
        ((HOURS, FORMS[8][0]), "passed alone"),
        ((FORMS[0][0].assign(volts=5),), "'volts'"),
        ((pd.DataFrame({"status": FAILED + 1, "time": HOURS}),), "'status'.*1/2 codes"),
        ((pd.DataFrame({"cens": FAILED, "time": HOURS}),), "'cens'.*failures or survivors"),
        ((pd.DataFrame({"event": FAILED, "weight": HOURS}),), "select a time"),
        (([1, 2, 3], ["F", "F?", "S"]), "position 1"),
        (([1, 2, 3], ["F", None, "S"]), "position 1"),
        (([1, 2, 3], ["F", "T", "F"]), "'T' at position 1"),
    ],
)
def test_what_cannot_be_read_is_refused(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        MODEL.fit(*data)


def test_doubtful_data_warn_at_the_users_line():
    times, scheme, _ = FLUID
    shuffled = pd.Series(FAILED)[::-1]
    for data, message in [
        ((pd.Series(HOURS), shuffled), "times and scheme have different pandas indexes"),
        ((HOURS, shuffled, pd.Series(HOURS)), "scheme and sample_weight"),
        ((pd.DataFrame({"arrest": FAILED, "week": HOURS}),), "taken as lower and upper"),
        ((np.roll(times, 1), scheme), "not in increasing order"),
    ]:
        with pytest.warns(lc.AmbiguousDataWarning, match=message) as caught:
            MODEL.fit(*data)
        assert [warning.filename for warning in caught] == [__file__]
    assert_allclose(MODEL.scale_, times @ (1 + np.array(scheme.removals)) / 8)
    assert_allclose(MODEL.fit([3, 1, 2], lc.ProgressiveTypeII([1, 1, 1])).scale_, 4)


@pytest.mark.parametrize("hour", [np.timedelta64(1, "h"), datetime.timedelta(hours=1)])
def test_durations_are_refused_in_every_container(hour):
    mixed = np.array([hour, np.timedelta64(90, "m")], dtype=object)
    for call in (
        lambda: MODEL.fit(mixed),
        lambda: MODEL.fit([2.5, hour]),
        lambda: MODEL.fit(pd.DataFrame({"time": [hour, hour], "event": 1})),
        lambda: lc.TypeI(10, hour),
        lambda: lc.Hybrid(10, 5, hour),
        lambda: lc.Survival(hour),
    ):
        with pytest.raises(TypeError, match="durations"):
            call()


def test_checking_data_needs_no_heavy_import():
    script = "import sys, lifecens._core.data.inputs; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pandas", "scipy.stats"} & set(loaded)
