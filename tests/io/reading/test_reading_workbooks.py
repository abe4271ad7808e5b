"""Workbooks: typed cells, formulas, sheets and damage."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from lifecens import read_life_data
from lifecens._io.reading import workbook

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
        (1.5, "[h]:mm", 'pass unit="hours"'),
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


def calculated(value):
    """The edits that give every formula this saved value."""
    return [(r"</f><v ?(/>|></v>)", f"</f><v>{value}</v>"), (' fullCalcOnLoad="1"', "")]


@pytest.mark.parametrize(
    "formula",
    [
        "=AVERAGE(Table1[hours])",
        "=_xlfn.PERCENTILE.INC(A2:A3,0.1)",
        "=ROUND(median($A$2:$A$3),1)",
        "=AVERAGE(hours)",
        "=SUM(ttf)",
        "=(A2+A3)/2",
        "=AVERAGE(A2,A3)",
        '=AVERAGEIF(B:B,"F",C:C)',
        "=MAX('Raw data'!C2:C9)",
        ArrayFormula("A4", "=AVERAGE(IF(A2:A3>0,A2:A3))"),
    ],
)
def test_a_summary_formula_is_no_unit(read, formula):
    with pytest.raises(ValueError, match=r'row 4, column "time": a total or another summary'):
        read(book_of(A=[*ROWS, [formula]]), calculated(5))


@pytest.mark.parametrize(
    "formulas",
    [
        ["=SUM(B4:D4)"],
        ["=A3+2"],
        ["=2*factor"],
        ["=MAX(Table1[[#This Row],[end]],0)"],
        ["=VLOOKUP(B4,Log!A1:B9,2,FALSE)"],
        ["=B4-MIN($B$2:$B$9)", "=B5-MIN($B$2:$B$9)"],
    ],
)
def test_a_formula_for_one_unit_is_read(read, formulas):
    book = book_of(A=[*ROWS, *([formula] for formula in formulas)])
    assert read(book, calculated(5)).times.tolist() == [7, 3, *[5] * len(formulas)]


@pytest.mark.parametrize(
    ("rows", "merged", "where"),
    [
        ([["lower", "upper"], [1, 2], [3]], "A3:B3", 'row 3, column "upper"'),
        ([["lower", "upper"], [1, 4], [None, 5]], "A2:A3", 'row 3, column "lower"'),
        ([["time", "status"], [1, "Failed"], [2]], "B2:B3", 'row 3, column "status"'),
    ],
)
def test_merged_cells_are_not_empty_ones(read, rows, merged, where):
    book = book_of(A=rows)
    book["A"].merge_cells(merged)
    with pytest.raises(ValueError, match=f"{where}: a merged cell"):
        read(book)


def test_merges_outside_the_data_do_no_harm(read):
    book = book_of(A=[["Fans"], ["time", None, "note"], [7, None, "bench two"], [3]])
    for merged in ("A1:C1", "A3:B3", "C3:C4"):
        book["A"].merge_cells(merged)
    assert read(book).times.tolist() == [7, 3]


def test_escaped_line_ends(read):
    rows = [["time_x000D_", "status_x000D_\n"], ["7_x000D_", "F_x000D_"], [3, "S"]]
    times, failed, _ = read(book_of(A=rows))
    assert (times.tolist(), failed.tolist()) == ([7, 3], [True, False])


def test_array_formulas_are_read_but_not_their_padding(read):
    rows = [["time"], [ArrayFormula("A2:A4", "=ABS(Log!A2:A4)")], [3]]
    assert read(book_of(A=[*rows, [4]]), calculated(7)).times.tolist() == [7, 3, 4]
    with pytest.raises(ValueError, match=r"row 4.*a zero pads an array formula"):
        read(book_of(A=[*rows, [0]]), calculated(7))
    flags = [["time", "event"], [7, ArrayFormula("B2:B3", "=--(A2:A3>5)")], [3, 0]]
    assert read(book_of(A=flags), calculated(1)).scheme.tolist() == [True, False]


@pytest.mark.parametrize("spelling", ['="1"', '="true"', " = 'true'"])
def test_zeros_that_await_calculation_are_not_flags(read, spelling):
    book = book_of(A=[["time", "censored"], [7, "=IF(A2>5,1,0)"], [3, "=IF(A3>5,1,0)"]])
    edits = [calculated(0)[0], ('fullCalcOnLoad="1"', f"fullCalcOnLoad{spelling}")]
    with pytest.raises(ValueError, match="open the workbook in a spreadsheet and save it"):
        read(book, edits)
