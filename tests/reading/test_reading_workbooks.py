"""Workbooks: typed cells, formulas, sheets and damage."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from lifecens import read_life_data
from lifecens._reading import workbook

ROWS = [["time"], [7], [3]]


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def read(tmp_path):
    """Read a workbook, after replacing patterns in its XML."""

    def read(book, edits=(), **keywords):
        book.save(saved := io.BytesIO())
        path = tmp_path / "data.xlsx"
        with zipfile.ZipFile(saved) as source, zipfile.ZipFile(path, "w") as target:
            for name in source.namelist():
                part = source.read(name).decode()
                for pattern, replacement in edits:
                    part = re.sub(pattern, replacement, part)
                target.writestr(name, part)
        return read_life_data(path, **keywords)

    return read


def test_title_gaps_text_numbers_and_booleans(read):
    rows = [["Fans"], [], [None, "Time", "Failed"], [None, 1.125, True, None, "Mean", 4], []]
    times, failed, _ = read(book_of(A=[*rows, [None, " 1\xa0250,5", False]]))
    assert (times.tolist(), failed.tolist()) == ([1.125, 1250.5], [True, False])


@pytest.mark.parametrize(
    ("value", "number_format", "message"),
    [
        (datetime.datetime(2024, 3, 1), None, "is a date"),
        (datetime.time(1, 30), None, "is a date or a time of day"),
        (1.5, "[h]:mm", "elapsed time in one unit"),
        (1e9, "yyyy-mm-dd", "spreadsheet error"),
        (0.5, "0%", '"50%" is a percentage'),
        (True, None, '"True" is not a number'),
        ("#DIV/0!", None, "spreadsheet error"),
        ("=A2*2", None, "formula with no saved value"),
        ("=AVERAGE(A2:A3)", None, "a total"),
        ("1.250", None, "is ambiguous"),
    ],
)
def test_cells_that_are_no_times(read, value, number_format, message):
    book = book_of(A=[*ROWS, [value]])
    if number_format:
        book["A"]["A4"].number_format = number_format
    with pytest.raises(ValueError, match=f'sheet "A", row 4, column "time": .*{message}'):
        read(book)


def test_formulas_give_their_saved_values(read):
    book = book_of(A=[["lower", "upper", "note"], [1, "=A2*2", "=1/0"], [3, '=""']])
    empty = (r'<c r="B3">', '<c r="B3" t="str">')
    value = r"(?<=A2\*2</f>)<v ?(/>|></v>)"
    assert read(book, [(value, "<v>2</v>"), empty]).times.tolist() == [[1, 2], [3, float("inf")]]
    for edits in ([empty], [(value, "<v>0</v>"), empty]):
        with pytest.raises(ValueError, match=r"row 2.*no saved value"):
            read(book, edits)


def test_wrong_dimensions_and_hidden_rows_lose_nothing(read):
    book = book_of(A=ROWS)
    book["A"].row_dimensions[2].hidden = True
    assert read(book, [('ref="A1:A3"', 'ref="A1:A2"')]).times.tolist() == [7, 3]


def test_choice_of_sheet(read):
    book = book_of(Notes=[["Bench two"]], Empty=[], Old=[["time"], [9]], New=ROWS)
    with pytest.raises(ValueError, match='one of "Old", "New": pass sheet="Old"'):
        read(book)
    with pytest.raises(ValueError, match='no single sheet is called "Newer"'):
        read(book, sheet="Newer")
    with pytest.raises(ValueError, match='sheet "Empty" holds no data'):
        read(book, sheet="Empty")
    book["Old"].sheet_state = "hidden"
    assert read(book).times.tolist() == [7, 3]
    assert read(book, sheet="old").times.tolist() == [9]


@pytest.mark.parametrize(
    "edit", [("</sheetData>", ""), ("<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet')]
)
def test_damage(read, edit):
    with pytest.raises(ValueError, match="damaged"):
        read(book_of(A=ROWS), [edit])


def test_encoding_does_not_apply(read):
    with pytest.raises(ValueError, match="does not apply to a workbook"):
        read(book_of(A=ROWS), encoding="utf-8")


@pytest.mark.parametrize(
    ("limit", "value", "edits"),
    [
        ("MAX_UNPACKED_BYTES", 1000, []),
        ("MAX_CELLS", 2, []),
        ("MAX_CELLS", 1000, [('r="A3"', 'r="XFD3"')]),
        ("MAX_CELLS", 1000, [('row r="3"', 'row r="999999999"')]),
    ],
)
def test_limits(read, monkeypatch, limit, value, edits):
    monkeypatch.setattr(workbook, limit, value)
    with pytest.raises(ValueError, match="more than the limit"):
        read(book_of(A=ROWS), edits)
