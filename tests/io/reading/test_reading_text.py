"""Text files as people and programs save them."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_equal

from lifecens import AmbiguousDataWarning, read_life_data
from lifecens._io.reading import text

CLEAN = "time,status\n0.5,F\n1250,S\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **keywords):
        path = tmp_path / "data.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_life_data(path, **keywords)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        "Prüfung\nTime (µs);Status\n0,5;F\n1\xa0250;S\n".encode("cp1252"),
        ("Испытание\n" + CLEAN).encode("cp1251"),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\n"),
        "sep=;\ntime;status\n0,5;F\n1.250,0;S\n",
        'time,status\n"0,5",F\n1250,S\n',
        'time,status\n0.5,F\n"1,250",S\n',
        "time;status\n5E-1;F\n1'250;S",
        '\n time , status \n\n"0.5" ,\xa0F\n,\n 1250, "S"\n\n',
        "Life test\nVoltage,34\n\n,,\n,Time,Status\n,(h),\n,0.5,F\n,1250,S\n",
        "Exported 2024-03-01; bench 2\nTime,10:30\n" + CLEAN,
        'time,status,note\n0.5,F,"worn; bent,\nand torn"\n1250,S\n',
    ],
)
def test_resaved_files_read_like_the_clean_one(read, content):
    assert_equal(tuple(read(content)), ([0.5, 1250], [True, False], None))


@pytest.mark.parametrize(
    ("content", "keywords", "times"),
    [
        ("0.5\n7\n", {}, [0.5, 7]),
        ("0,5\n7\n", {}, [0.5, 7]),
        ("0,19\n12,06\n", {}, [0.19, 12.06]),
        ("1,5\n2,5\n", {"decimal": ","}, [1.5, 2.5]),
        ("time\n1,5\n2,5\n", {}, [1.5, 2.5]),
        ("Fluid, 34 kV\n\ntime\n1,5\n2,5\n", {}, [1.5, 2.5]),
        ("Time, h\n1,5\n2,5\n", {"decimal": ","}, [1.5, 2.5]),
        ("Time, load\n1,5\n2,5\n", {"decimal": "."}, [1, 2]),
        ("Failure time\n1 250\n2 500\n", {}, [1250, 2500]),
        ("time\n1,250\n", {"decimal": "."}, [1250]),
        ("1,250\n2,500\n", {"decimal": "."}, [1250, 2500]),
        ("time\n1,250\n", {"decimal": ","}, [1.25]),
        ("time\n1,250\n1,250,000\n", {}, [1250, 1250000]),
        ("time\n1.312\n2.479\n", {}, [1.312, 2.479]),
        ("lower;upper\n1,250;2,5\n", {}, [[1.25, 2.5]]),
        ("№;Время\n1;7\n".encode("cp1251"), {"time": "время", "encoding": "cp1251"}, [7]),
    ],
)
def test_decimal_marks_and_single_columns(read, content, keywords, times):
    assert_equal(tuple(read(content, **keywords)), (times, None, None))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\ntime\n1\n\n4O\n", 'line 6, column "time": "4O" is not a number'),
        (
            "time\n450\n1,250\n",
            'pass decimal="." if it means 1250, or decimal="," if it means 1.25',
        ),
        ("time\n450\n1.250\n", 'line 3, column "time": "1.250" is ambiguous'),
        ("time;event\n1.250;1\n", "is ambiguous"),
        ("time\n0.5\n2,5\n", '"2,5" is not a number where the decimal mark is a point'),
        ("450,1\n460,0\n", "may be one number or two columns"),
        ("Time, h\n1,5\n2,5\n", "may be one number or two columns"),
        ("Time, hours\n1,05\n", "may be one number or two columns"),
        ("450,F\n460,S\n", "line 1: there are 2 columns but no header"),
        ("450;1\n460;0\n", "no header"),
        ("O.19\n0.78\n", 'line 1, column 1: "O.19" is not a number'),
        ("n/a\n0.78\n", '"n/a" is not a number'),
        ("12 h\n13\n", '"12 h" is not a number'),
        ("450,failed\ntime,status\n460,failed\n", 'line 1: the row with "450" looks like data'),
        ("a,450\nunit,time\nb,460\n", "stands above the header"),
        ("time\n1\ntime\n2\n", 'line 3, column "time": "time" is not a number'),
        ("time,event\n1,250,1\n", 'line 2: "1,250,1" does not have one cell for each'),
        ("time,\n7,\n1,250\n", "line 3"),
        ("unit,time,load\n1,450,20\n460,20\n", "line 3"),
        ("lower,upper\n1,2\n3\n", "line 3"),
        ('time,note\n1,"\n2,worn\n3,"\n', "line 2: a cell is too long or runs on"),
        ("time,time\n1,2\n", 'two columns are called "time"'),
        ("time,\n1,yes\n2,no\n", 'pass event="column 2"'),
        ("0\n210\n340\n", '"0" may be the header that pandas gives'),
        (",0,1\n0,210,1\n1,340,0\n", "no header"),
        ("hours\n1 210\n2 340\n3 520\n", "may be one number or two columns"),
        ("", "holds no data"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old .xls workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text nor"),
        (b"\xef\xbb\xbftime\n1\xff\n", "line 2: byte 0xff is not utf-8"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("unit hours\n1 450\n2 300\n", ([450, 300], None, None)),
        ("time count\n5 100\n7 200\n", ([5, 7], None, [100, 200])),
        ("Time Failed\n450 1\n300 0\n", ([450, 300], [True, False], None)),
        ("Time (h) Count\n5 100\n7 200\n", ([5, 7], None, [100, 200])),
        ("time\n450 Std.\n300 Std.\n", ([450, 300], None, None)),
        ("Failures, Survivors\n210, 400\n340,\n", ([210, 340, 400], [True, True, False], None)),
        ("Failure time\n450 h\n300 h\n", ([450, 300], None, None)),
        ("time，event\n４５０，１\n３００，０\n", ([450, 300], [True, False], None)),
        ('"hours" "status"\n"1" 450 "F"\n"5" 300 "S"\n', ([450, 300], [True, False], None)),
        ('"hours"\n"1",450\n"2",300\n', ([450, 300], None, None)),
        ("hours\tevent\n1\t4\t1\n2\t3\t0\n3\t9\t1\n", ([4, 3, 9], [True, False, True], None)),
        ('"","V1"\n"1",450\n"2",300\n', ([450, 300], None, None)),
        ("Unnamed: 0,0\n0,4\n1,3\n2,9\n", ([4, 3, 9], None, None)),
        ("Failures,Survivors\n5,9\n7\n", ([5, 7, 9], [True, True, False], None)),
        ("Life test\nThousands of Cycles,Status\n5,F\n7,S\n", ([5, 7], [True, False], None)),
    ],
)
def test_spaces_row_names_and_default_headers(read, content, expected):
    assert_equal(tuple(read(content)), expected)


def test_a_space_may_part_columns_or_thousands(read):
    data = read("rank time\n1 450\n3 520\n", n=5)
    assert (data.times.tolist(), data.scheme.ranks) == ([450, 520], (1, 3))
    with pytest.warns(AmbiguousDataWarning, match="one number or two columns"):
        assert read("Bearing life\n1 250\n3 500\n").times.tolist() == [1250, 3500]
    assert read("hours\n1 210\n2 340\n3 520\n", decimal=".").times.tolist() == [1210, 2340, 3520]


def test_unknown_encoding(read):
    with pytest.raises(ValueError, match="is not a text encoding"):
        read(CLEAN, encoding="ansii")


def test_limits(read, tmp_path, monkeypatch):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 256 MiB"):
        read_life_data(tmp_path / "huge.csv")
    with pytest.raises(ValueError, match="16,384 columns"):
        read("time" + ";" * 20_000 + "\n1;2")
    monkeypatch.setattr(text, "MAX_CELLS", 5)
    with pytest.raises(ValueError, match="limit of 5 cells"):
        read(CLEAN)


def outcome(read, content):
    try:
        return tuple(read(content))
    except (ValueError, UserWarning) as error:
        return str(error)


@pytest.mark.parametrize(
    ("header", "row", "endings"),
    [
        ("time", "2.5", ["", "x", "nan", "inf", "1,5", "1,250", "True", "1_0", "0x1", "1 250"]),
        ("time", "450", ["1.250", "1.000", "1,250", "1.5", '""', "9" * 30]),
        ("time", "1.250", ["450", "0.125", "2.500"]),
        ("", "2,5\n0,07", ["1.250", "1.5", "7"]),
        ("Title\n\ntime,status", "2.5,F", ["3,S", "3", "3,", ",", "3,S,4", "3, s ", "3,NA"]),
        ("time;event;", "2,5;1;", ["3;0;", "3;2;", "3.5;0;", ";;", "3;0;x", "3;0"]),
        ("time,event", '"2,5",True', ['"3,5",False', "3,0", "3,", "3.5,no"]),
        ("lower,upper", "1.5,\n,2", ["3", "3,4", "3,inf", "NA,3", "4,3", ","]),
        ("unit,time,note", "a,2.5,ok", ["Total,9,", 'b,1,"\nc,2,x\nd,3,"', "b,1", 'b,1,"x\ny"']),
    ],
)
def test_long_files_read_like_short_ones(read, monkeypatch, header, row, endings):
    for ending in endings:
        content = "\n".join([header, *[row] * 300, ending, row])
        expected = outcome(read, content)
        with monkeypatch.context() as patch:
            patch.setattr(text, "_HEAD_LENGTH", 200)
            assert_equal(outcome(read, content), expected, err_msg=ending)


def test_a_long_regular_file_is_not_read_row_by_row(read, monkeypatch):
    times = np.random.default_rng(0).weibull(1.5, 40_000).round(4)
    monkeypatch.delattr(text, "from_rows")
    rows = (f"{time};{'SF'[i % 2]}".replace(".", ",") for i, time in enumerate(times))
    data = read("\r\n".join(["Fans", "", "hours;status", *rows]))
    assert_equal(tuple(data), (times, np.arange(40_000) % 2 == 1, None))


@pytest.fixture(params=["short", "long"])
def either_length(request, monkeypatch):
    if request.param == "long":
        monkeypatch.setattr(text, "_HEAD_LENGTH", 200)
        monkeypatch.delattr(text, "from_rows")


@pytest.mark.parametrize(
    "lots",
    [
        ["007", "07", "7"],
        ["1.1", "1.10", "1.2"],
        ["12345678901234567", "12345678901234568"],
        ["1e3", "1000"],
        ["True", "TRUE"],
        [*map(str, range(1100)), "07"],
        [*map(str, range(1100)), "A7"],
    ],
    ids=lambda lots: lots[-1],
)
def test_distinct_labels_stay_distinct(read, either_length, lots):
    lots = lots * (1 + 100 // len(lots))
    content = "time,lot\n" + "".join(f"{i + 0.5},{lot}\n" for i, lot in enumerate(lots))
    assert read(content, keep="lot").columns.lot.tolist() == lots


def test_one_stress_may_be_written_in_two_ways(read, either_length):
    content = "time,Gap (mm),Volts\n" + "".join(f"{i},5,2.5\n{i}.5,5.0,2.50\n" for i in range(50))
    kept = read(content, keep=["Gap (mm)", "Volts"]).columns
    assert kept.drop_duplicates().to_numpy().tolist() == [[5, 2.5]]


def test_long_integers_in_a_frame_stay_distinct():
    columns = {"time": [1, 2, 3], "lot": [10**16, 10**16 + 1, None]}
    for frame in (pl.DataFrame(columns), pd.DataFrame(columns, dtype="Int64")):
        lots = read_life_data(frame, keep="lot").columns.lot
        assert lots.dropna().tolist() == ["10000000000000000", "10000000000000001"]


def test_modes_that_look_like_flags_stay_modes(read, either_length):
    content = "time,why\n" + "".join(f"{i + 0.5},0{i % 2}\n" for i in range(100)) + "500,\n"
    table = read(content, mode="why").times
    assert table["mode"].value_counts().to_dict() == {"00": 50, "01": 50}


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("4O,1", 'line 104, column "time": "4O" is not a number'),
        ("4,2", 'line 104, column "event": "2" is not an event flag'),
        ("1,250,1", 'line 104: "1,250,1" does not have one cell for each'),
        ("4", 'line 104: "4" does not have one cell for each'),
    ],
)
def test_a_bad_line_is_named_without_a_second_reading(read, either_length, ending, message):
    content = "time,event\n" + "2.5,1\n3,0\n" * 50 + f"\n\t,\n{ending}\n"
    with pytest.raises(ValueError, match=re.escape(message)):
        read(content)


def test_a_column_that_pandas_converts_only_in_part(read):
    rows = "time,event\n" + "2.5,1\n3,0\n" * 140_000
    assert read(rows + "1 250,0\n").times[[0, -2, -1]].tolist() == [2.5, 3, 1250]
    with pytest.raises(ValueError, match=r'line 280002.*"2,5" is not a number where'):
        read(rows.replace(",", ";") + "2,5;0\n")
