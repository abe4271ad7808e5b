"""Every column is accounted for: it has a role, is harmless, gives a warning, or is refused."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

import lifecens as lc
from lifecens._io.reading.read import read as full_reading

FILES = Path(__file__).parents[2] / "data" / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text())
INF = np.inf


@pytest.fixture(params=["file", "frame"])
def source(request, tmp_path):
    """Rows divided by "/", as a file and as a frame."""

    def source(rows):
        text = rows.replace(" / ", "\n")
        if request.param == "frame":
            return pd.read_csv(io.StringIO(text), keep_default_na=False, na_values=[""])
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return tmp_path / "data.csv"

    return source


@pytest.fixture
def read(source):
    return lambda rows, **keywords: tuple(lc.read_life_data(source(rows), **keywords))


REMEDIES = {
    "week_age.csv": {"time": "week"},
    "failure_mode_blank.csv": {"event": "Failure Mode"},
    "count_bounds_cracked.csv": {"count": "Cracked"},
}


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {"spaces_no_header.csv"}))
def test_reference_files_give_the_reference_fit(name):
    expected, keywords = EXPECTED[name], REMEDIES.get(name, {})
    if keywords:
        with pytest.raises((ValueError, lc.AmbiguousDataWarning), match=expected["or_refuse"]):
            lc.read_life_data(FILES / name)
    reading = full_reading(FILES / name, **keywords)
    model = lc.WeibullMLE().fit(*reading.data)
    assert_allclose([model.scale_, model.shape_], [expected["scale"], expected["shape"]], rtol=1e-5)
    pooled = ["Failure Mode"] if name == "failure_mode.csv" else expected.get("unused", [])
    for warning, column in zip(reading.warnings, pooled, strict=True):
        assert column in str(warning)


def test_spaced_columns_without_a_header_are_refused():
    with pytest.raises(ValueError, match="header"):
        lc.read_life_data(FILES / "spaces_no_header.csv")


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Thousands of Cycles", "thousands of cycles"),
        ("Cycles (thousands)", "thousands cycles"),
        ("Strength (ksi)", "ksi"),
        ("Breakdown voltage (kV)", "kV"),
        ("survival_months", "months"),
        ("Laufzeit [h]", "hours"),
        ("week", "weeks"),
        ("Laufleistung", None),
    ],
)
def test_a_sole_plausible_time_needs_no_keyword(source, name, unit):
    rows = f"No,Serial,Temp,{name},Status / 1,5012,85,7,F / 2,5019,85,3,S / 3,5003,85,9,F"
    reading = full_reading(source(rows))
    assert_equal(tuple(reading.data), ([7, 3, 9], [True, False, True], None))
    assert (reading.roles["time"].name, reading.unit, reading.warnings) == (name, unit, [])
    assert [entry.column.name for entry in reading.unused] == ["No", "Serial", "Temp"]


@pytest.mark.parametrize(
    "name", ["Temp", "DegreesC", "T (°C)", "Oven", "Serial", "ID", "Lot", "Row"]
)
def test_what_is_no_time_is_not_advised_as_one(read, name):
    with pytest.raises(ValueError, match=re.escape('pass time="..."')):
        read(f"{name},Status / 85,F / 125,S / 150,F")


@pytest.mark.parametrize(
    ("name", "failed", "working"),
    [
        ("Condition", "Failed", "In service"),
        ("Status", "Failed", "Parked"),
        ("Anything", "Failure", "Operating"),
        ("Status", "Failed - bearing", "Did not fail"),
        ("Status", "Failed", "Failure-free"),
        ("Disposition", "Cracked", "Uncracked"),
        ("Status", "Defective", "Good"),
        ("Zustand", "F", "S"),
        ("Result", "Fail", "Pass"),
        ("censor code", "F", "C"),
        ("Censoring", "none", "right"),
        ("Censoring Indicator", "Exact", "Right"),
        ("Anything", "Seal", "Censored"),
        ("Failure mode", "Suspension arm", "None"),
        ("Cause of removal", "Failure", "Scheduled"),
        ("Date failed", "3 Mar 2021", ""),
        ("Return date", "01/03/2021", ""),
        ("event", "1.000000e+00", "0.000000e+00"),
        ("event", "１", "０"),
    ],
)
def test_words_that_tell_failures_from_survivors(read, name, failed, working):
    assert_equal(read(f"time,{name} / 7,{failed} / 3,{working}"), ([7, 3], [True, False], None))


@pytest.mark.parametrize(
    ("name", "failed", "working"),
    [
        ("Failure mode", "Crack", ""),
        ("Root cause", "Seal", "N/A"),
        ("Mode", "2", "0"),
        ("Reason", "Worn", ""),
        ("Removed on", "01/03/2021", ""),
        ("failure_date", "44301", ""),
        ("mark", "x", ""),
    ],
)
def test_a_column_that_is_blank_for_survivors(read, name, failed, working):
    rows = f"time,{name} / 7,{failed} / 3,{working}"
    with pytest.raises(ValueError, match=f'pass event="{name}"'):
        read(rows)
    assert_equal(read(rows, event=name), ([7, 3], [True, False], None))
    assert_equal(read(rows, ignore=name), ([7, 3], None, None))


@pytest.mark.parametrize(
    ("rows", "bounds"),
    [
        ("time,Type / 5,Left / 7,Right / 8,Exact", [[-INF, 5], [7, INF], [8, 8]]),
        ("time,Censoring / 5,L / 7,R / 8,E", [[-INF, 5], [7, INF], [8, 8]]),
        ("lower,upper,Kind / 1,2,I / 3,3,R / 4,4,L", [[1, 2], [3, INF], [-INF, 4]]),
        ("lower,upper,Kind / 0,2,Left / 3,,Left / 4,,Exact", [[0, 2], [-INF, 3], [4, 4]]),
        ("lower,upper,event / 1,2,1 / 3,3,0 / 4,0,0", [[1, 2], [3, INF], [4, INF]]),
        ("Hours Lower,Hours Upper / *,2 / 3,*", [[-INF, 2], [3, INF]]),
        ("Min cycles,Max cycles / 1,2 / 3,-", [[1, 2], [3, INF]]),
        ("t_lo,t_hi / 1 h,2 h / 3 h,", [[1, 2], [3, INF]]),
        ("Last seen OK,Found failed / 1,2 / 3,", [[1, 2], [3, INF]]),
        ("Last inspected,State,Time / 1,F,5 / 5,S,9 / ,F,7", [[1, 5], [9, INF], [7, 7]]),
    ],
)
def test_bounds_and_kinds_of_censoring(read, rows, bounds):
    assert_equal(read(rows), (bounds, None, None))


@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ("failures,right censored / 5,9 / 7,", None),
        ("Time to suspension,Time to failure / ,5 / 9, / ,7", None),
        ("Failures (h),Qty,Suspensions (h),Quantity / 5,2,9,4 / 7,1,,", [2, 1, 4]),
        (
            "failures,number of failures,right censored,number of right censored / 5,2,9,4 / 7,1,,",
            [2, 1, 4],
        ),
        ("event time,censor code,number of events / 5,F,2 / 7,F,1 / 9,C,4", [2, 1, 4]),
    ],
)
def test_lists_of_failures_and_survivors(read, rows, counts):
    assert_equal(read(rows), ([5, 7, 9], [True, True, False], counts))


@pytest.mark.parametrize(
    "rows",
    [
        "time,status / 450 h,F / 1.5h,S",
        "time,status,temp / h,-,°C / 450,F,80 / 1.5,S,80",
        "Life (h),status / -,- / 450,F / 1.5,S",
        "Laufzeit,status / hours,– / ４５０,F / １．５,S",
    ],
)
def test_units_in_cells_or_in_a_row(source, rows):
    reading = full_reading(source(rows))
    assert_equal(tuple(reading.data), ([450, 1.5], [True, False], None))
    assert (reading.unit, reading.warnings) == ("hours", [])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("week,event,age / 4,1,27 / 9,0,19", 'pass time="week" or time="age"'),
        ("Distance,Odometer / 4,27 / 9,19", "could each be the time column"),
        ("L,R / 1,2 / 3,5", "one of two bounds"),
        ("start,stop,event / 0,5,1 / 2,7,0", "or when each unit was watched"),
        ("Lower (h),Upper (days) / 1,2", "write both in one unit"),
        ("time / 450 h / 2 days", '"2 days" is not in hours'),
        ("time,status / 5,Failed / 7,Unknown", '"Unknown" is not an event flag'),
        ("time,status / 5,Failed / 7,Fialed", '"Fialed" is not an event flag'),
        ("time,status / 5,Failed / 7,Cracked", '"Cracked" is not an event flag'),
        ("time,status / 5,Active / 7,Left", '"Left" is not an event flag'),
        ("time,status / 5,Left / 6,Right / 7,Bent", '"Bent" is not an event flag'),
        ("time,status / 5,Failed / 7,xFailedx", "is not an event flag"),
        ("time / 5 failed / 7 failed", '"5 failed" is not a number'),
        ("Start,End / 44000,44300 / 44010,", "or when each unit was watched"),
        ("Left tread,Right tread,Wear / 1,2,500 / 3,4,700", "could each be the time column"),
        ("time,status / 5,Exact / 7,Interval", "needs two bounds"),
        ("time,Visual check / 5,Pass / 7,Fail", 'pass event="Visual check"'),
        ("lower,upper,Kind / 1,2,Interval / 3,9,Right", "has two different bounds"),
        ("lower,upper,cens / 1,2,3 / 3,3,0", 'ignore="cens"'),
        ("time,event,nParts / 5,1,3 / 7,0,2", 'pass count="nParts"'),
        ("Inspection,Failures,Suspensions / 10,5,9 / 20,7,3", '"Failures" may or may not be'),
        ("failures,n,survivors,qty / 5,1,9,2 / 7,1,,3", '"3" has no time beside it'),
        ("start,time,event / 0,5,1 / 2,7,0", '"start" seems to hold entry ages'),
        ("Age at entry,days / 61,500 / 72,700", 'pass entry="Age at entry"'),
    ],
)
def test_refusals_name_the_column(read, rows, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(rows)


@pytest.mark.parametrize(
    ("name", "cells", "category", "message"),
    [
        ("Volts", "200 300", lc.UnusedColumnWarning, "pooled"),
        ("Frequency (Hz)", "10 20", lc.UnusedColumnWarning, "pooled"),
        ("Failure mode", "B C", lc.UnusedColumnWarning, "pass mode="),
        ("Lot", "1 2", lc.UnusedColumnWarning, "pooled"),
        ("Sex", "F M", lc.UnusedColumnWarning, "pooled"),
        ("Age at entry", "61 70", lc.UnusedColumnWarning, "pooled"),
        ("Cracked", "4 2", lc.AmbiguousDataWarning, "may hold counts"),
        ("Thousands of cycles", "4 2", lc.AmbiguousDataWarning, "may hold the times"),
        ("Side", "Left Right", lc.AmbiguousDataWarning, "may tell failures"),
    ],
)
def test_a_column_that_could_matter_warns_until_ignored(read, name, cells, category, message):
    rows = "time,{} / 7,{} / 3,{}".format(name, *cells.split())
    with pytest.warns(category, match=f'"{re.escape(name)}".*{message}') as caught:
        assert_equal(read(rows), ([7, 3], None, None))
    assert [warning.filename for warning in caught] == [__file__]
    assert_equal(read(rows, ignore=name), ([7, 3], None, None))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Serial number", "5012 4410"),
        ("Fan", "A17 B03"),
        ("Notes", "noisy quiet"),
        ("Installed", "2021-01-04 2021-02-01"),
        ("Failure mode", "B B"),
        ("Entry age", "0 0"),
        ("Volts", "200 200"),
    ],
)
def test_a_column_that_cannot_matter_is_quiet(read, name, cells):
    assert_equal(read("time,{} / 7,{} / 3,{}".format(name, *cells.split())), ([7, 3], None, None))


def test_a_third_word_is_a_survivor_with_a_warning(read):
    with pytest.warns(lc.AmbiguousDataWarning, match='"sold" taken to mean still working'):
        data = read("time,Outcome / 5,Failed / 7,Operating / 8,Sold")
    assert_equal(data, ([5, 7, 8], [True, False, False], None))


def test_modes_that_contradict_the_flags_give_a_warning(read):
    with pytest.warns(lc.AmbiguousDataWarning, match='"Failure mode" has survivors'):
        data = read("time,Failure mode,Status / 5,Crack,F / 7,Censored,F")
    assert_equal(data, ([5, 7], [True, True], None))


def test_the_order_of_columns_does_not_matter():
    frame = pd.DataFrame(
        {"Kilocycles": [7.5, 3, 9], "Fate": ["Failed", "In use", "Failed"], "Qty": [1, 4, 2]}
        | {"Serial": [71, 12, 55], "Bay": ["n", "e", "e"]}
    )
    for seed in range(10):
        reading = full_reading(frame.sample(frac=1, axis=1, random_state=seed))
        assert_equal(tuple(reading.data), ([7.5, 3, 9], [True, False, True], [1, 4, 2]))
        assert {entry.column.name for entry in reading.unused} == {"Serial", "Bay"}


@pytest.mark.parametrize(("word", "times"), [("hours ", 32), ("days ", 39), ("(", 100_000)])
def test_a_long_repetitive_name_does_not_stall_the_reader(read, word, times):
    name = word * times + "x"
    assert_equal(read(f"{name},status / 7,F / 3,S"), ([7, 3], [True, False], None))
