"""Tables of counts, flags in any language, tables that hold no lives, and the advice about them."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

import lifecens as lc
from lifecens._core.data.inputs import lower
from lifecens._io.reading.read import read as full_reading

DATA = Path(__file__).parents[2] / "data"
TABLES = json.loads((DATA / "tables" / "expected.json").read_text())
FILES = json.loads((DATA / "files" / "expected.json").read_text())
INF = np.inf


@pytest.fixture
def source(tmp_path):
    """A file of rows that are divided by " / "."""

    def source(rows):
        (tmp_path / "data.csv").write_text(rows.replace(" / ", "\n"), encoding="utf-8")
        return tmp_path / "data.csv"

    return source


@pytest.fixture
def read(source):
    return lambda rows, **keywords: tuple(lc.read_life_data(source(rows), **keywords))


def outcome(path, **keywords):
    """The numbers of units and failures, or None if refused, and all that was said."""
    try:
        reading = full_reading(path, **keywords)
    except ValueError as error:
        return None, str(error)
    sample = lower(*reading.data)
    return (sample.units, sample.failures), " ".join(map(str, reading.warnings))


REMEDIES = {
    "inspected_and_cracked.csv": {"tested": "inspected"},
    "remark_marks_runouts.csv": {"survivor_word": "Durchläufer"},
    "ja_nein.csv": {"failure_word": "ja"},
    "modes_sem_falha.csv": {"survivor_word": "sem falha"},
    "L_U_T.csv": {"lower": "L", "upper": "U", "entry": "T"},
    "mileage_only_for_failures.csv": {"time": "dis"},
    "failed_and_remaining.csv": {},
    "comment_header_tabs.txt": {},
}


@pytest.mark.parametrize("name", sorted(TABLES))
def test_each_kind_of_table_is_read_or_named(name):
    expected, path = TABLES[name], DATA / "tables" / name
    if REMEDIES.get(name) != {}:
        assert expected["or_says"].replace("-word", "_word=") in outcome(path)[1]
    if name in REMEDIES:
        assert outcome(path, **REMEDIES[name])[0] == (expected["units"], expected["failures"])


def test_following_any_refusal_of_the_sample_files_loses_no_units():
    followed = []
    for folder, files in (("tables", TABLES), ("files", FILES)):
        for name in (name for name in files if (DATA / folder / name).exists()):
            counts, said = outcome(DATA / folder / name)
            if counts is None and (advice := re.search(r'pass (\w+)="([^".]+)"', said)):
                counts, _ = outcome(DATA / folder / name, **{advice[1]: advice[2]})
                assert counts == (files[name]["units"], files[name]["failures"]), name
                followed.append(name)
    assert len(followed) >= 4


@pytest.mark.parametrize(
    ("rows", "counts"),
    [
        ("years,n,Failed / 1,20,0 / 2,20,1 / 3,25,2", (65, 3)),
        ("years,Number tested,Number failed / 1,20,0 / 2,23,3 / 3,27,5", (70, 8)),
        ("years,Number of units,Number of failures / 1,20,0 / 2,23,3 / 3,27,5", (70, 8)),
        ("years,Qty,Leaking / 1,20,0 / 2,20,1 / 3,25,4", (65, 5)),
        ("years,tested,passed / 1,20,20 / 2,20,18 / 3,22,15", (62, 9)),
        ("years,tested,passed,failed / 1,20,20,0 / 2,23,20,3", (43, 3)),
        ("years,inspected,failed / 1,20,0 / 2,30,1 / 3,25,1", (75, 2)),
        ("Stunden;geprüft;gerissen / 500;30;1 / 1000;42;3 / 1500;35;6", (107, 10)),
        ("Laufleistung,Failures,Suspensions / 10,5,9 / 20,7,3", (24, 12)),
        ("cycles,Bruch / 100,x / 900, / 300,x", (3, 2)),
        ("L,R,hours / 40,55,47 / 62,inf,62 / 18,30,24", (3, 2)),
    ],
)
def test_the_first_advice_gives_every_unit(source, rows, counts):
    path = source(rows)
    advice = re.search(r'pass ((?:\w+="[^".]+"(?: and )?)+)', outcome(path)[1])[1]
    assert outcome(path, **dict(re.findall(r'(\w+)="([^"]+)"', advice))) == (counts, "")


@pytest.mark.parametrize(
    "rows",
    [
        "hours,count / 100,2 / ,10000",
        "hours,count / 100,2 / Survivors,10000",
        "lower,upper,count / 1,2,2 / ,,10000",
        "hours,passed,failed / 1,20,0 / 2,20,3 / 3,22,5",
        "hours,Failures,Survivors / 100,2,18 / 200,3,25",
        "hours,status / 5,F / 7,unknown",
        "hours,status / 5,0 / 7,1 / 9,3",
    ],
)
def test_no_refusal_advises_dropping_survivors(source, rows):
    counts, said = outcome(source(rows))
    assert counts is None
    assert not re.search('delete|count="|ignore="status', said)


def test_units_that_were_inspected_once(source):
    path = source("hours,Lot,inspected,cracked / 500,a,30,0 / 900,b,42,3")
    data = lc.read_life_data(path, tested="inspected", keep="Lot")
    assert_equal(tuple(data), ([[500, INF], [-INF, 900], [900, INF]], None, [30, 3, 39]))
    assert data.columns.Lot.tolist() == ["a", "b", "b"]


@pytest.mark.parametrize(
    ("rows", "keywords"),
    [
        ("Hours,Failed,Remaining / 100,2,18 / 200,3,15 / 300,1,14", {}),
        ("Hours,Failed,Remaining / 100,2,18 / 200,3,15 / 300,1,14", {"n": 20}),
        ("Stunden;Ausfälle;Rest / 100;2;18 / 200;3;15 / 300;1;14", {}),
        ("Hours,At risk,Failures / 100,20,2 / 200,18,3 / 300,15,1", {}),
        ("Hours,Failed,Cumulative,Left over / 100,2,2,18 / 200,3,5,15 / 300,1,6,14", {}),
        ("Hours,Surviving / 0,20 / 100,18 / 200,15 / 300,14", {}),
        ("Hours,Surviving / 100,18 / 200,15 / 300,14", {"n": 20}),
    ],
)
def test_failures_with_the_number_remaining(read, rows, keywords):
    expected = [100, 200, 300, 300], [True, True, True, False], [2, 3, 1, 14]
    assert_equal(read(rows, **keywords), expected)


def test_remaining_in_several_tests_backwards_or_between_bounds(read, source):
    rows = "Temp,Hours,Failed,Remaining / 80,100,2,18 / 80,200,3,15 / 90,100,4,16 / 90,200,6,10"
    assert outcome(source(rows), keep="Temp") == ((40, 15), "")
    assert outcome(source("Hours,Failed,Remaining / 200,3,15 / 100,2,18")) == ((20, 5), "")
    data = read("From,To,Failed,Remaining / 0,100,2,18 / 100,200,3,15")
    assert_equal(data, ([[0, 100], [100, 200], [200, INF]], None, [2, 3, 15]))


def test_units_that_leave_a_life_table_are_survivors(read):
    with pytest.warns(lc.AmbiguousDataWarning, match="falls by 3 more"):
        data = read("Week,At risk,Failures / 1,50,2 / 2,45,5")
    assert_equal(data, ([1, 1, 2, 2], [True, False, True, False], [2, 3, 5, 40]))


@pytest.mark.parametrize(
    "rows",
    ["Hours,Failures,Total / 5,2,2 / 7,1,3 / 9,2,5", "Hours,Cumulative failures / 5,2 / 7,3 / 9,5"],
)
def test_failures_with_a_running_total(read, rows):
    assert_equal(read(rows, n=20), ([5, 5, 7, 9, 9], lc.TypeII(20, 5), None))
    with pytest.warns(lc.AmbiguousDataWarning, match="running total.*pass n="):
        assert_equal(read(rows), ([5, 7, 9], None, [2, 1, 2]))


def test_n_goes_with_counts(read):
    rows = "time,count / 5,2 / 7,1"
    assert_equal(read(rows, n=9, stop_time=8), ([5, 5, 7], lc.TypeI(9, 8), None))
    assert_equal(read(f"{rows} / 8,0", n=9), ([5, 7, 8, 8], [1, 1, 1, 0], [2, 1, 0, 6]))
    data = read("lower,upper,count / 0,5,2 / 5,7,1", n=9)
    assert_equal(data, ([[0, 5], [5, 7], [7, INF]], None, [2, 1, 6]))


@pytest.mark.parametrize(
    ("name", "failed", "working", "keywords"),
    [
        ("Remark", "", "run-out", {}),
        ("Anything", "Failed", "", {}),
        ("Status", "F", "-", {}),
        ("Status", "", "S", {}),
        ("Censored", "", "x", {}),
        ("Failed", "yes", "", {}),
        ("Failed", "1", "", {"failure_word": "1"}),
        ("Zustand", "kaputt", "läuft", {"survivor_word": "Läuft"}),
        ("状態", "故障", "打切り", {"failure_word": "故障", "survivor_word": "打切り"}),
        ("Zustand", "kaputt", "la\u0308uft", {"survivor_word": "läuft"}),
        ("Falha", "S", "N", {"failure_word": "S"}),
        ("Résultat", "rompu", "", {"survivor_word": ""}),
        ("status", "2", "1", {"failure_word": 2}),
        ("Censored", "nein", "ja", {"censored": "Censored", "survivor_word": "ja"}),
    ],
)
def test_flags_of_one_kind_or_in_any_language(source, name, failed, working, keywords):
    path = source(f"hours,{name} / 2,{failed} / 9,{working} / 1,{failed}")
    for table in (path, pd.read_csv(path)):
        data = lc.read_life_data(table, **keywords)
        assert_equal(tuple(data), ([2, 9, 1], [True, False, True], None))


def test_survivors_among_failure_modes(read):
    rows = "hours,Modo / 1,corte / 2,sem falha / 3,S / 4,retirado"
    with pytest.warns(lc.AmbiguousDataWarning, match="no unit survived.*survivor_word="):
        read(rows, mode="Modo")
    table, _, _ = read(rows, mode="Modo", survivor_word=["sem falha", "retirado", "S"])
    assert table.upper.tolist() == [1, INF, INF, INF]
    table, _, _ = read("hours,Modo / 1,W / 2,S", mode="Modo", survivor_word="")
    assert table["mode"].tolist() == ["W", "S"]


def test_a_mistyped_word_is_pointed_out(read):
    rows = "hours,Ausfall / 1,ja / 2,nein / 3,jaa / 4,neiin"
    with pytest.warns(lc.AmbiguousDataWarning, match='"jaa".* taken to mean still working'):
        read(rows, failure_word="ja")
    with pytest.warns(lc.AmbiguousDataWarning, match='"neiin" taken to mean failed'):
        read(rows, survivor_word="nein")
    with pytest.warns(lc.AmbiguousDataWarning, match='"heil, fast" taken to mean failed'):
        read('hours,Note / 1, / 2,heil / 3,"heil, fast"', survivor_word="heil")


@pytest.mark.parametrize(
    "content",
    [
        "# time status / 450,1 / 300,0",
        "# time status / 450 1 / 300 0",
        "# time, status / 450;1; / 300;0;",
        "# Life (h), failed / 450 1 / 300 0",
        "# rig 4 / # cycles;status / # ---- / 450\tF / 300\tS",
    ],
)
def test_a_header_in_a_comment(read, content):
    assert_equal(read(content), ([450, 300], [True, False], None))


def test_dates_as_serial_numbers(read):
    named = {"start": "In", "end": "Out", "unit": "days"}
    rows = "In;Out / 45000;45100,5 / 45300;"
    for as_of in ("2024-01-19", 45310):
        assert_equal(read(rows, **named, as_of=as_of), ([100.5, 10], [True, False], None))
    with pytest.warns(lc.AmbiguousDataWarning, match="1904"):
        read(rows, **named, as_of="2029-01-01")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("hours / 120 / 431 / 1000 / 1000 / 766", "run-outs"),
        ("hours,count / 120,1 / 431,2 / 766,1 / 987,20", "run-outs"),
        ("System,Age,Event / 1,120,1 / 2,150,1 / 1,300,1 / 2,400,0 / 1,500,0", "repairable"),
        ("Pumpe,hours,Status / a,5,S / b,7,S / c,6,S / a,1,F / c,1,F / c,3,F", "repairable"),
        ("Truck,km / T1,12 / T1,53 / T2,8 / T2,70 / T3,25 / T3,41", "repairable"),
        ("No,Cumulative hours / 1,12 / 2,40 / 3,95 / 4,210", "repairable"),
        ("Hours,TBF / 12,12 / 40,28 / 95,55 / 210,115", 'repairable.*time="TBF"'),
        ("Date,km / 2.1.2024,12 / 2.2.2024,41 / 2.4.2024,92 / 1.6.2024,122", "repairable"),
        ("Unit,hours,status / a,1,S / a,2,S / a,3,F / b,1,S / b,2,S", "inspected"),
        ("Hours,U1,U2 / 0,1000,1010 / 250,982,971 / 500,950,933 / 750,910,902", "degradation"),
        ("Probe,km,Riss / 1,10,0.9 / 1,22,1 / 1,35,1.1 / 2,11,0.8 / 2,25,1.2 / 2,31,2", "degrad"),
        ("Claim,Cost ($) / 1,120.5 / 2,80 / 3,310", "Cost.* is no life"),
        ("hours,状態 / 100,故障 / 900,打切り / 300,故障", "failure_word="),
        ("hours,Type / 100,Bruch / 900,heil / 300,Bruch", "failure_word="),
        ("hours,Note / 100, / 900,heil / 300,Riss / 901,heil", "survivor_word="),
        ("hours,a,b,c,d / 5,1.5,2.5,3,9.5 / 7,2.5,1.5,7,1.5", '4 columns.*"a", "b", "c", "d"'),
    ],
)
def test_a_table_that_may_be_something_else_gives_one_warning(source, rows, message):
    (warning,) = full_reading(source(rows)).warnings
    assert re.search(message, str(warning))


@pytest.mark.parametrize(
    ("rows", "keywords"),
    [
        ("days / 3 / 3 / 5 / 5 / 7 / 7", {}),
        ("hours / 120 / 431 / 1000 / 1000 / 1000", {"n": 5}),
        ("Serial,Date,hours / A1,2024-01-02,1 / A2,2024-01-03,3 / A3,2024-01-05,4", {}),
        ("Date,hours / 2024-03-02,1 / 2024-01-03,3 / 2024-02-05,4 / 2024-01-09,9", {}),
        ("hours,Notes / 5,noisy / 7, / 6,noisy / 9, / 8, / 2,", {}),
        ("Downtime / 2.5 / 4", {"time": "Downtime"}),
    ],
)
def test_ordinary_tables_are_quiet(source, rows, keywords):
    assert full_reading(source(rows), **keywords).warnings == []


@pytest.mark.parametrize(
    ("rows", "keywords", "message"),
    [
        ("hours,count / 100,0 / 200,0", {}, "holds no units"),
        ("hours,Failed,Suspended / 100,0,0 / 200,2,", {"n": 9}, "n=9 contradicts the counts"),
        ("hours,n,bad / 1,0,0", {"tested": "n", "count": "bad"}, "holds no units"),
        ("hours,n,failed / 1,5,6", {"tested": "n"}, '"6" is more than column "n" has'),
        ("hours,n,gut / 1,9,8 / 2,9,3", {"tested": "n"}, 'pass count="..."'),
        ("hours,Surviving / 100,18 / 200,15", {}, "pass n="),
        ("hours,Failed / 100,2 / 200,5", {}, 'pass count="Failed", with n='),
        ("hours,count,Lot / 1,2,a / 2,1,b", {"n": 9, "keep": "Lot"}, "where the survivors"),
        ("Stunden;x / ca. 4;ja / 6;ja / 9;nein", {"failure_word": "ja"}, '"ca. 4" is not a number'),
        ("hours,Status / 1,S / 2,N", {}, "failure_word="),
        ("hours,x / 1,ja / 2,nein", {"failure_word": "yes"}, 'choose from "ja", "nein"'),
        ("hours,x,y / 1,ja,ja / 2,nein,ja", {"failure_word": "ja"}, 'event="x" or event="y"'),
        ("hours,x / 1,ja / 2,", {"failure_word": "ja", "survivor_word": "nein"}, "is neither"),
        ("hours,x / 1,ja", {"failure_word": "ja", "survivor_word": "Ja"}, "must differ"),
        ("Installed,Failed on / 41000,43100 / 35010,45300", {}, 'for dates pass start="..."'),
    ],
)
def test_refusals(read, rows, keywords, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(rows, **keywords)
