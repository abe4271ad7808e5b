"""Entry ages, modes, dates, durations, warranty charts and kept columns."""

import csv
import datetime as dt
import io
import pickle
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

import lifecens as lc

INF = np.inf
DAYS = {"unit": "days", "as_of": "2024-04-01"}


@pytest.fixture(params=["file", "frame", "workbook"])
def read(request, tmp_path):
    """Read rows divided by " / "."""

    def read(rows, **keywords):
        text, source = rows.replace(" / ", "\n"), tmp_path / "data"
        if request.param == "frame":
            source = pd.read_csv(io.StringIO(text), keep_default_na=False, na_values=[""])
        elif request.param == "file":
            source.write_text(text, encoding="utf-8")
        else:
            save(source, csv.reader(io.StringIO(text)))
        return lc.read_life_data(source, **keywords)

    return read


def save(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_entry_ages_horizons_and_modes_make_a_table(read):
    table = read("Age at entry,Age at exit,status / 0,5,F / 2,7,S").times
    assert table.to_dict("list") == {"lower": [5, 7], "upper": [5, INF], "entry": [0, 2]}
    assert read("time,by / 5,9 / 7,", horizon="by").times.horizon.tolist() == [9, INF]
    table = read("time,Part / 5,Seal / 7, / 8,C", mode="Part").times
    assert table.upper.tolist() == [5, INF, 8]
    assert table["mode"].dropna().tolist() == ["Seal", "C"]


def test_a_suspension_can_fail(read):
    with pytest.warns(lc.AmbiguousDataWarning, match="a way to fail"):
        data = read("km,Failure mode / 5,Brakes / 7,Suspension / 8,", mode="Failure mode")
    assert data.times.upper.tolist() == [5, 7, INF]


@pytest.mark.parametrize(
    ("start", "end", "keywords"),
    [
        ("2024-02-01", "2024-03-13", {}),
        ("01/02/2024", "13/03/2024", {}),
        ("2/1/2024", "3/13/2024", {}),
        ("01.02.2024", "13.03.2024", {"date_order": "dmy"}),
        ("1 Feb 2024", '"March 13, 2024"', {}),
        ("20240201", "20240313", {"start": "Installed", "end": "Failed on"}),
        ("2024-02-01T01:00+01:00", "2024-03-12 7:00 PM -05:00", {"as_of": "2024-04-01 00:00Z"}),
    ],
)
def test_dates_become_ages(read, start, end, keywords):
    data = read(f"Pump,Installed,Failed on / P1,{start}, / P2,{start},{end}", **DAYS | keywords)
    assert_equal(tuple(data), ([60, 41], [False, True], None))
    assert data.unit == "days"


@pytest.mark.parametrize("separator", ";\t|")
def test_a_file_of_dates_alone_shows_its_separator(tmp_path, separator):
    text = "Installed,Removed\n01.02.2024,\n01.02.2024,13.03.2024".replace(",", separator)
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(lc.AmbiguousDataWarning, match='pass end="Removed"'):
        assert_equal(lc.read_life_data(tmp_path / "a.csv", **DAYS).times, [60, 41])


def test_flags_tell_a_retirement_from_a_failure(read):
    rows = "Start,End,Status / 2024-03-01,2024-03-08,F / 2024-03-01,2024-03-15,S / 2024-03-04,,S"
    data = read(rows, unit="weeks", as_of=dt.date(2024, 4, 1))
    assert_equal(tuple(data), ([1, 2, 4], [True, False, False], None))


def test_native_dates_and_durations(tmp_path):
    spans = [dt.timedelta(hours=1.5), dt.timedelta(hours=50)]
    start = dt.datetime(2024, 3, 30)
    for rows in (
        [["Runtime"], *([span] for span in spans)],
        [["Start", "End"], *([start, start + span] for span in spans)],
    ):
        for source in (pd.DataFrame(rows[1:], columns=rows[0]), save(tmp_path / "a.xlsx", rows)):
            assert_allclose(lc.read_life_data(source, unit="h").times, [1.5, 50])
            with pytest.raises(ValueError, match="unit="):
                lc.read_life_data(source)


@pytest.mark.parametrize(
    ("rows", "keywords", "message"),
    [
        ("Start,End / 01/02/2024,03/03/2024", DAYS, 'date_order="dmy"'),
        ("Start,End / 13/02/2024,03/14/2024", DAYS, "in one order"),
        ("Start,End / 13/02/24,14/03/24", DAYS, "four-digit year"),
        ("Start,End / 2023-01-01,2024-01-01 / 2023-01-01,45100", DAYS | {"end": "End"}, "serial"),
        ("Start,End / 2024-03-02,2024-03-01", DAYS, "is before the date"),
        ("Start,End / 2024-03-02,2024-04-02", DAYS, "is after as_of"),
        ("Start,End / 2024-04-02,", DAYS, "is after as_of"),
        ("Start,End / 2024-03-02 00:00Z,2024-03-04", DAYS, "no time zone"),
        ("Start,End / 2024-03-02,2024-03-04 / 2024-03-02,", {"unit": "days"}, "pass as_of="),
        ("Start,End,Status / 2024-03-02,,Failed", DAYS, "says that the unit failed"),
        ("Start,Failed on,Cost / 2024-03-02,2024-03-04,7.5 / 2024-03-02,2024-03-05,3", {}, "unit="),
        ("Start,Failed on,m / 2024-03-02,2024-03-04,", DAYS | {"mode": "m"}, "has a date"),
        (
            "Start,End,Reason / 2024-03-02,2024-03-04,Preventive / 2024-03-02,,",
            DAYS,
            'pass mode="Reason"',
        ),
        ("time,Volts / 5,200 / 7,2OO / 9,300", {"keep": "Volts"}, '"2OO" is not a number'),
        ("hours / 5 / 7", {"unit": "days"}, "contradicts"),
        ("time,Truncation / 5,6 / 7,2", {}, '"6" is after the unit'),
        ("time,Truncation,Truncation kind / 5,6,Right", {}, "horizon="),
        ("time,status,why / 5,F, / 7,F,Seal", {"mode": "why"}, "the unit failed"),
        ("Month,Shipped,Feb,Apr,May / Jan,9,1,2,1", {"layout": "nevada"}, "does not follow"),
        ("Month,Shipped,Feb,Total / Jan,9,1,1", {"layout": "nevada"}, 'ignore="Total"'),
    ],
)
def test_refusals(read, rows, keywords, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(rows, **keywords)


@pytest.mark.parametrize(
    "rows",
    [
        "Month,Shipped,Feb,Mar / Jan,100,3,5 / Feb,140,,2",
        "Ship month,Units sold,2024-02,2024-03 / 2024-01,100,3,5 / 2024-02,140,0,2",
        "Months,Quantity,1,2 / 1,100,3,5 / 2,140,2,",
    ],
)
def test_warranty_charts(read, rows):
    bounds = [[0, 1], [1, 2], [1, INF], [2, INF]]
    assert_equal(tuple(read(rows, layout="nevada")), (bounds, None, [5, 5, 138, 92]))
    with pytest.raises(ValueError, match='layout="nevada"'):
        read(rows)


def test_numbers_failed_and_suspended(read):
    data = read("Hours,Failed,Suspended,Lot / 10,2,0,A / 20,1,3,B", keep="Lot")
    assert_equal(tuple(data), ([10, 20, 20], [True, True, False], [2, 1, 3]))
    assert data.columns.Lot.tolist() == ["A", "B", "B"]


def test_kept_columns_are_typed_and_follow_their_rows(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("hours;removed;Volts;Status\n9,5;1;1.200;007\n3;0;2,5;012")
    data = lc.read_life_data(path, keep=["Volts", "Status"])
    assert data.columns.to_dict("list") == {"Volts": [2.5, 1200], "Status": ["012", "007"]}
    assert (data.unit, len(data), type(data)) == ("hours", 3, lc.LifeData)
    assert_equal(pickle.loads(pickle.dumps(data)).times, [3, 9.5])


@pytest.mark.parametrize("never", ["2099-12-31", "9999-12-31", "2999-01-01 23:59:59"])
def test_a_placeholder_end_date_is_no_failure(read, never):
    rows = f"Installed,Failed on / 2024-02-01,{never} / 2024-02-01,2024-03-13"
    with pytest.raises(ValueError, match=r"placeholder.*pass as_of="):
        read(rows, unit="days")
    with pytest.warns(lc.AmbiguousDataWarning, match="placeholder"):
        assert_equal(tuple(read(rows, **DAYS)), ([60, 41], [False, True], None))
    rows = f"hours,Failed on / 60,{never} / 41,2024-03-13"
    with pytest.warns(lc.AmbiguousDataWarning, match='placeholder.*event="Failed on"'):
        read(rows)
    with pytest.warns(lc.AmbiguousDataWarning, match="placeholder"):
        assert_equal(tuple(read(rows, event="Failed on")), ([60, 41], [False, True], None))


def test_other_end_dates_that_cannot_be_real_are_named(read):
    for never in ("1900-01-01", "1970-01-01"):
        with pytest.raises(ValueError, match="placeholder"):
            read(f"Start,End / 2024-02-01,{never}", **DAYS)
    with pytest.warns(lc.AmbiguousDataWarning, match="in the future.*placeholder"):
        read(f"Start,End / 2024-02-01,{dt.date.today().year + 5}-12-31", unit="days")


@pytest.mark.parametrize("zone", ["", "+02:00", "-05:00"])
def test_a_midnight_as_of_covers_its_day_in_any_zone(read, zone):
    rows = f"Start,End / 2024-03-30 00:00{zone},2024-04-01 12:00{zone} / 2024-03-30 00:00{zone},"
    data = read(rows, unit="days", as_of=pd.Timestamp(f"2024-04-01 00:00{zone or '+09:00'}"))
    assert_equal(tuple(data), ([2.5, 2], [True, False], None))
    with pytest.raises(ValueError, match="is after as_of"):
        read(rows, unit="days", as_of=f"2024-04-01 02:00{zone}")


def test_a_chart_with_a_warranty(read):
    rows = "Month,Shipped,Feb,Mar,Apr / Jan,100,3,5, / Feb,140,,2,4"
    with pytest.warns(lc.AmbiguousDataWarning, match="warranty=2"):
        read(rows, layout="nevada")
    data = read(rows, layout="nevada", warranty=2)
    assert_equal(tuple(data), ([[0, 1], [1, 2], [2, INF]], None, [5, 9, 226]))
    with pytest.raises(ValueError, match="only to a chart"):
        read("time / 5", warranty=2)
