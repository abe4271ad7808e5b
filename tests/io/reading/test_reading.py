"""Layouts, column names and keywords, for files and data frames."""

import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal, assert_equal

import lifecens as lc
from lifecens import read_life_data

DATA = Path(__file__).parents[3] / "examples" / "data"
INF = np.inf


@pytest.fixture(params=["file", "frame"])
def read(request, tmp_path):
    """Read rows divided by "/", both from a file and from a frame."""

    def read(rows, **keywords):
        text = rows.replace(" / ", "\n")
        if request.param == "frame":
            return read_life_data(pd.read_csv(io.StringIO(text)), **keywords)
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return read_life_data(tmp_path / "data.csv", **keywords)

    return read


def assert_data(data, times, scheme=None, counts=None):
    assert_array_equal(data.times, np.array(times, dtype=float), strict=True)
    if isinstance(scheme, list | np.ndarray):
        assert_array_equal(data.scheme, np.array(scheme, dtype=bool), strict=True)
    else:
        assert data.scheme == scheme
    assert_equal(data.sample_weight, counts)


def test_samples_hold_the_published_data():
    fluid = lc.datasets.load_insulating_fluid().times
    assert_data(read_life_data(str(DATA / "fluid.csv")), fluid)
    progressive = lc.datasets.load_insulating_fluid_progressive()
    assert_data(read_life_data(DATA / "fluid_progressive.csv"), *progressive)
    for name in ("fans.csv", "fans.xlsx"):
        assert_data(read_life_data(DATA / name), *lc.datasets.load_diesel_fans())
    ranks = np.array([2, 3, 4, 5, 8, 9, 10, 11, 14, 15, 16])
    ranked = read_life_data(DATA / "fluid_ranks.csv", n=19)
    assert_data(ranked, fluid[ranks - 1], lc.MultiplyTypeII(19, ranks))
    days = [-INF, 186, 606, 902, 1077, 1209, 1377, 1592, 1932, INF]
    bounds = np.column_stack([days[:-1], days[1:]])
    counts = [5, 16, 12, 18, 18, 2, 6, 17, 73]
    assert_data(read_life_data(DATA / "turbine_cracks.csv"), bounds, None, counts)


@pytest.mark.parametrize(
    ("keywords", "scheme"),
    [
        ({}, None),
        ({"n": 2}, lc.Complete(2)),
        ({"n": 5}, lc.TypeII(5, 2)),
        ({"n": 5, "stop_time": 9}, lc.TypeI(5, 9)),
        ({"n": 5, "stop_time": 9, "failures": 3}, lc.Hybrid(5, 3, 9)),
        ({"n": 5, "stop_time": 4, "failures": 2, "rule": "last"}, lc.Hybrid(5, 2, 4, "last")),
    ],
)
def test_keywords_give_times_a_scheme(read, keywords, scheme):
    assert_data(read("time / 7 / 3", **keywords), [7, 3], scheme)


def test_removals_and_ranks_stay_with_their_times(read):
    rows = "time,removals / 9,4 / 2,0 / 5,1"
    assert_data(read(rows, n=8), [2, 5, 9], lc.ProgressiveTypeII([0, 1, 4]))
    assert_data(read(rows, group_size=3), [2, 5, 9], lc.ProgressiveFirstFailure([0, 1, 4], 3))
    assert_data(read("rank,time / 4,9 / 2,5", n=6), [5, 9], lc.MultiplyTypeII(6, [2, 4]))


def test_bounds_and_counts(read):
    data = read("Left,Right,Qty / ,2,1 / 2,2,0 / 3,Inf,4 / -inf,1,2 / 4,NA,1")
    assert_data(data, [[-INF, 2], [2, 2], [3, INF], [-INF, 1], [4, INF]], None, [1, 0, 4, 2, 1])
    assert_data(read("time,count / 7,2 / 3,5"), [7, 3], None, [2, 5])
    assert_data(read("time,state,freq / 7,F,2 / 3,S,5"), [7, 3], [1, 0], [2, 5])


@pytest.mark.parametrize(
    "name", ["TIME", "Life (h)", "t [s]", "time_to_failure", "Operating hours", "t/h", "life_km"]
)
def test_usual_names_of_times(read, name):
    assert_data(read(f"Unit,{name},Load / a,7,20 / b,3,20"), [7, 3])


@pytest.mark.parametrize(
    ("name", "failed", "working"),
    [
        *(("Event", *pair.split("/")) for pair in ("1/0", "1.0/0.0", "TRUE/false", "Yes/no")),
        *(("status", *pair.split("/")) for pair in ("T/F", "F/S", "f/c", "Failed/Still running")),
        *(("Censored?", *pair.split("/")) for pair in ("0/1", "no/yes", "F/T", "F/S")),
        ("censored", "failed", "censored"),
        ("Status (1 = failed)", "1", "0"),
    ],
)
def test_spellings_of_flags(read, name, failed, working):
    assert_data(read(f"time,{name} / 7,{failed} / 3,{working}"), [7, 3], [1, 0])


def test_keywords_name_and_ignore_columns(read):
    rows = "Hours,Cycles,Sealed,Rank / 7,70,1,2 / 3,30,0,1"
    assert_data(read(rows, time="cycles", censored="Sealed", ignore="rank"), [70, 30], [0, 1])
    assert_data(read(rows, ignore=["Cycles", "Sealed", "Rank"]), [7, 3])
    assert_data(read("time,a (h),b (h) / 1,2,3", lower="a", upper="b"), [[2, 3]])
    assert_data(read("Durchschlag / 7 / 3"), [7, 3])
    assert_data(read("N,time,load / 1,7,max / 2,3,max"), [7, 3])


@pytest.mark.parametrize(
    ("rows", "keywords", "message"),
    [
        ("hours,cycles / 1,2", {}, 'pass time="hours" or time="cycles"'),
        ("a,b / x,2", {}, 'pass time="b"'),
        ("time / 1", {"event": "z"}, 'event="z" names no column; choose from "time"'),
        ("time / 1", {"time": "time", "count": "time"}, "named by two keywords"),
        ("time,event,censored / 1,1,0", {}, 'pass ignore="event" or ignore="censored"'),
        ("time,removals,count / 1,1,2", {}, "do not belong to one layout"),
        ("lower,x / 1,2", {}, "no column holds upper"),
        ("time,status / 1,1 / 2,2", {}, '"2" is ambiguous'),
        ("time,status / 1,F / 2,scrapped", {}, '"scrapped" is not an event flag'),
        ("time,status / 1,1 / 2,", {}, "an empty cell is not an event flag"),
        ("time,status / 1,T / 2,F / 3,S", {}, '"T" is not an event flag'),
        ("time,failed / 1,F / 2,F", {}, "may mean failed or false"),
        ("time,Status (0=failed) / 1,0", {}, 'pass censored="Status (0=failed)"'),
        ("time,Zustand / 1,ok / 2,F", {}, 'pass event="Zustand"'),
        ("time,cens / 1,1 / 2,1", {}, 'censored="cens"'),
        ("time,d1 / 1,1 / 2,0", {}, 'ignore="d1"'),
        ("time,mark / 1, / 2,+", {}, '"+" may tell failures from survivors'),
        ("time,note / 1,worn / 2,Suspended", {}, '"Suspended" may tell'),
        ("time,Number of failures / 1,4 / 2,3", {}, 'pass count="Number of failures"'),
        ("unit,time / a,1 / b,2 / Total,3", {}, '"Total" seems to label a summary'),
        ("unit,time / a,1 / b,2 / Mean:,1.5", {}, "seems to label a summary"),
        ("time / 1 / 2 / 3 / 4 / 5.5 / 15.5", {}, '"15.5" is the sum of the times above'),
        ("time,event / 1,1 / ,0", {}, "an empty cell is not a finite time"),
        ("time / 2024-03-01", {}, "is a date"),
        ("time / 5 / 7+", {}, "mark censored units"),
        ("time / True / False", {}, "is not a number"),
        ("time,count / 1,2.5", {}, '"2.5" is not a whole number'),
        ("time,removals / 1,-1", {}, '"-1" is not a whole number of 0 or more'),
        ("lower,upper / 3,2", {}, '"3" is above the upper bound'),
        ("lower,upper,count / ,,2", {}, "without a finite bound"),
        ("rank,time / 1,2", {}, "pass n="),
        ("rank,time / 4,2", {"n": 3}, '"4" is above n=3'),
        ("rank,time / 2,2 / 2,3", {"n": 3}, "is there twice"),
        ("rank,time / 2,2 / 1,3", {"n": 3}, '"2" has an earlier time'),
        ("time / 1 / 2", {"n": 1}, "n=1 is less than the 2 failures"),
        ("time / 1 / 9", {"n": 3, "stop_time": 5}, '"9" is after stop_time=5'),
        ("time / 1 / 2", {"n": 3, "stop_time": 5, "failures": 1}, "at most 1 failures"),
        ("time / 1", {"stop_time": 5}, "also pass n="),
        ("time / 1", {"n": 3, "failures": 1}, "also pass stop_time="),
        ("time / 1", {"n": 3, "stop_time": 5, "rule": "last"}, "also pass failures="),
        ("time / 1", {"group_size": 2}, "group_size=2 does not apply to times alone"),
        ("time,event / 1,1", {"n": 1}, 'n=1 does not apply to data with column "event"'),
        ("time,count / 1,2", {"n": 1}, "n=1 contradicts the counts"),
        ("time,removals / 1,2", {"n": 4}, "n=4 contradicts"),
        ("time / 1", {"sheet": "a"}, 'sheet="a" does not apply'),
        ("time / 1", {"decimal": ";"}, "decimal must be one of"),
        ("time", {}, "no rows of data"),
    ],
)
def test_refusals(read, rows, keywords, message):
    with pytest.raises(ValueError, match=re.escape(message)) as caught:
        read(rows, **keywords)
    assert "\n" not in str(caught.value)


def test_polars_and_nullable_frames():
    columns = {"lower": [None, 2, 3], "upper": [1.5, None, 3.0]}
    for frame in (pl.DataFrame(columns), pd.DataFrame(columns).convert_dtypes()):
        assert_data(read_life_data(frame), [[-INF, 1.5], [2, INF], [3, 3]])
    columns = {"time": ["7,5", "3"], "status": ["F", "S"]}
    for frame in (pl.DataFrame(columns), pd.DataFrame(columns, dtype="category")):
        assert_data(read_life_data(frame), [7.5, 3], [1, 0])


def test_frames_are_left_alone_and_may_hold_times_in_the_index():
    frame = pd.DataFrame({"lower": [np.nan, 1.0], "upper": [1.0, 2.0]})
    read_life_data(frame).times[:] = 0
    assert_equal(frame.to_numpy(), [[np.nan, 1], [1, 2]])
    counted = pd.Series([7, 7, 3], name="time").value_counts().to_frame()
    assert_data(read_life_data(counted), [7, 3], None, [2, 1])
    assert_data(read_life_data(pd.DataFrame([7, 3])), [7, 3])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [1.0, None]}, 'row 1, column "time": an empty cell'),
        ({"time": pd.to_datetime(["2024-03-01"])}, "is a date"),
        ({"time": pd.to_timedelta([1], unit="h")}, 'pass unit="hours"'),
        ({"time": [2.0, True]}, '"True" is not a number'),
        ({"0.19": [0.78]}, "may be the first time"),
    ],
)
def test_frames_that_hold_no_plain_times(columns, message):
    with pytest.raises(ValueError, match=message):
        read_life_data(pd.DataFrame(columns))


def test_wrong_arguments(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_life_data(tmp_path / "absent.csv")
    with pytest.raises(TypeError, match="path must be"):
        read_life_data([1.0, 2.0])
    with pytest.raises(TypeError, match="time must be a name"):
        read_life_data(DATA / "fans.csv", time=0)


def test_text_files_do_not_load_openpyxl():
    code = "import sys, lifecens; lifecens.read_life_data(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, DATA / "fans.csv"])
    assert b"openpyxl" not in modules.split()
