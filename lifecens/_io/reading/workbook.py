"""Read one sheet of an .xlsx workbook into a table of cells.

Some cells look like values but belong to no unit: merged cells, totals, and formulas that were
never calculated. They are replaced by marks, which raise an error only if their column is used.
"""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from lifecens._core.data.vocabulary import Cell, matching
from lifecens._core.errors import Message, say
from lifecens._io.reading.header import (
    Row,
    check_title,
    find_header,
    from_rows,
    holds_number,
    units_row,
)
from lifecens._io.reading.table import (
    MERGED,
    PADDING,
    SUMMARY,
    Table,
    is_date,
    listed,
    quote,
    to_cell,
)

MAX_UNPACKED_BYTES = 256 * 2**20
MAX_CELLS = 5_000_000

_FORMAT_LITERALS = re.compile(r'"[^"]*"|[\\_*].')
_MERGES = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_ARRAYS = re.compile(rb"""<(?:\w+:)?f\s(?=[^<>]*t=["']array)[^<>]*ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_AWAITS_CALCULATION = re.compile(rb"""fullCalcOnLoad\s*=\s*["']\s*(?:1|true)""").search
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")

# The first column, first row, last column and last row of a range, each counted from 1.
Range = tuple[int, int, int, int]


class _Refusal(ValueError):
    """An error raised here on purpose. Any other exception means that the workbook is damaged."""


def workbook_table(data: bytes, sheet: str | None, wanted: list[str]) -> Table:
    try:
        is_stale = _inspect(data)
        with _opened(data, saved_values=False) as book:
            title, rows = _choose_sheet(book, sheet)
            merges, arrays = _ranges(book[title])
        if any(_is_formula(cell) for row in rows for cell in row.cells):
            with _opened(data, saved_values=True) as book:
                rows = _with_saved_values(book[title], rows, arrays, is_stale)
    except _Refusal as refusal:
        raise ValueError(Message(refusal)) from None
    except Exception as error:
        raise ValueError(
            "the file is damaged, or an archive other than an .xlsx workbook; save it again as "
            ".xlsx or CSV"
        ) from error
    if not rows:
        raise ValueError(f"sheet {quote(title)} holds no data; write one time to a row")

    def place(number: int) -> str:
        return f"sheet {quote(title)}, row {number}"

    names, start = find_header(rows, wanted)
    check_title(rows, start, place)
    body = _with_merges_marked(rows[start:], merges, names)
    return from_rows(names, body, place, any_locale=True, units=units_row(rows, start))


def _inspect(data: bytes) -> bool:
    """Check the limits without parsing, and tell whether the formulas await calculation."""
    is_stale = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _Refusal(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB; "
                "save the sheet as CSV"
            )
        for member in archive.infolist():
            with archive.open(member) as file:
                part = file.read(member.file_size)
            _check_cells(sum(map(part.count, (b"<c ", b"<c>", b"<c/", b":c "))))
            is_stale = is_stale or bool(_AWAITS_CALCULATION(part))
    return is_stale


def _check_cells(cells: int) -> None:
    if cells > MAX_CELLS:
        raise _Refusal(f"a sheet has more than the limit of {MAX_CELLS:,} cells; save it as CSV")


@contextmanager
def _opened(data: bytes, saved_values: bool) -> Iterator[Any]:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about what it could not save again
        options = {"read_only": True, "data_only": saved_values, "keep_links": False}
        with closing(load_workbook(io.BytesIO(data), **options)) as book:
            yield book


def _choose_sheet(book: Any, wanted: str | None) -> tuple[str, list[Row]]:
    """The sheet that is named, or else the only visible one that holds numbers."""
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        found = [sheet.title for sheet in visible if len(visible) == 1 or _holds_data(sheet)]
        problem = f"the workbook has {len(found) or 'no'} visible sheets with numbers"
    else:
        found = [titles[index] for index in matching(wanted, titles)]
        problem = f"no single sheet is called {quote(wanted)}"
    if len(found) != 1:
        choices = found or titles
        raise _Refusal(
            say("{}; name one of {}: pass `sheet={}`", problem, listed(choices), quote(choices[0]))
        )
    return found[0], list(_rows(book[found[0]]))


def _holds_data(sheet: Any) -> bool:
    return any(
        holds_number(cells) or any(map(_is_formula, cells)) or sum(map(is_date, cells)) > 1
        for _, cells in _rows(sheet)
    )


def _numbered(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs state too few rows, and the rest would be lost
    return enumerate(sheet.iter_rows(), 1)


def _rows(sheet: Any) -> Iterator[Row]:
    seen = filled = width = 0
    for number, raw in _numbered(sheet):
        seen += len(raw) or 1
        cells = [_value(cell) for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            filled, width = filled + 1, max(width, len(cells))
            yield Row(number, cells)
        _check_cells(max(seen, filled * width))


def _value(cell: Any) -> Cell:
    if cell.value is None:
        return ""
    if cell.data_type == "f":
        return cell.value if isinstance(cell.value, str) else getattr(cell.value, "text", "") or "="
    if cell.data_type == "n" and "%" in _FORMAT_LITERALS.sub("", cell.number_format):
        return f"{100 * cell.value:g}%"
    if isinstance(cell.value, str) and "_x00" in cell.value:
        return to_cell(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), cell.value))
    return to_cell(cell.value)


def _ranges(sheet: Any) -> tuple[list[Range], list[Range]]:
    """The merged ranges and those of array formulas, which a streamed sheet does not report."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        xml = source.read()
    merges, arrays = (
        [range_boundaries(found.decode()) for found in pattern.findall(xml)]
        for pattern in (_MERGES, _ARRAYS)
    )
    return merges, arrays


def _within(rows: list[Row], top: int, bottom: int) -> list[Row]:
    start, stop = (bisect_left(rows, n, key=lambda row: row.number) for n in (top, bottom + 1))
    return rows[start:stop]


def _with_merges_marked(rows: list[Row], merges: list[Range], names: Sequence[Cell]) -> list[Row]:
    """Mark the cells that a merge covers, which would otherwise pass for empty ones."""
    marked: dict[int, list[Cell]] = {}
    for left, top, right, bottom in merges:
        for number, cells in _within(rows, top, bottom):
            row = marked.setdefault(number, [*cells, *[""] * (len(names) - len(cells))])
            for index in range(left - 1 + (number == top), min(right, len(names))):
                if names[index] != "":
                    row[index] = MERGED
    return [Row(number, marked.get(number, cells)) for number, cells in rows]


def _with_saved_values(
    sheet: Any, rows: list[Row], arrays: list[Range], is_stale: bool
) -> list[Row]:
    """Replace each formula by its saved value. One with none stays, to be refused if it is used."""
    written = dict(rows)
    saved = {
        number: [_saved(*pair, is_stale) for pair in zip(written[number], raw, strict=False)]
        for number, raw in _numbered(sheet)
        if number in written
    }
    spills = {(top, left - 1) for left, top, _, bottom in arrays if bottom > top}
    for number, index in set(_summaries(rows)) - spills:
        saved[number][index] = f"{SUMMARY}{written[number][index]}"
    for left, top, right, bottom in arrays:
        block = [saved[row.number] for row in _within(rows, top, bottom)]
        for index in range(left - 1, min(right, max(map(len, block), default=0))):
            filled = [cells for cells in block if index < len(cells)]
            zeros = _padding([cells[index] for cells in filled], is_stale)
            for cells in filled[len(filled) - zeros :]:
                cells[index] = PADDING
    return [Row(number, cells) for number, cells in saved.items() if any(c != "" for c in cells)]


def _saved(written: Any, cell: Any, is_stale: bool) -> Cell:
    if not _is_formula(written):
        return written
    # Programs that write formulas without calculating them save nothing, or a zero.
    if (cell.value is None and cell.data_type != "str") or (is_stale and cell.value == 0):
        return written
    return _value(cell)


# --------------------------------------------------------------------------------------------------
# Formulas that sum up or pad a column
# --------------------------------------------------------------------------------------------------

_TEXT = re.compile(r'"[^"]*"')
_REFERENCE = re.compile(
    r"(?<![\w.])(!?)\$?([A-Z]{1,3})\$?(\d*)(?::\$?([A-Z]{1,3})\$?(\d*))?(?![\w(.\[])"
)
_THIS_ROW = re.compile(r"(?<!\w)\w*\[(?:@|\[#This Row\],)(?:[^\[\]]|\[[^\[\]]*\])*\]")
_NAME = re.compile(r"(?<![\w.])(?!TRUE|FALSE)[^\W\d][\w.]*(?![\w(.])")
_STATISTIC = re.compile(
    r"\b(?:SUM|AVERAGE|MEDIAN|MODE|MIN|MAX|COUNT|STDEV|VAR|PERCENTILE|QUARTILE|LARGE|SMALL"
    r"|GEOMEAN|HARMEAN|TRIMMEAN|AVEDEV|DEVSQ|SKEW|KURT|PRODUCT|SLOPE|INTERCEPT|ROWS)[\w.]{0,20}\("
).search
_LOOK_UP = re.compile(r"LOOKUP\(|INDEX\(").search


def _is_formula(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("=")


def _summaries(rows: list[Row]) -> Iterator[tuple[int, int]]:
    """The row number and column index of each formula that sums up several rows.

    A formula that is filled down its column gives a value for each unit, whatever it refers to,
    unless that is a range of the column itself.
    """
    formulas = [
        (number, index, _TEXT.sub("", str(cell)).upper().replace("#THIS ROW", "#This Row"))
        for number, cells in rows
        for index, cell in enumerate(cells)
        if _is_formula(cell)
    ]
    shapes = [(index, re.sub(r"(?<=[A-Z])\d+", "", text)) for _, index, text in formulas]
    repeats = Counter(shapes)
    for (number, index, text), shape in zip(formulas, shapes, strict=True):
        if _sums_up(text, index, is_filled_down=repeats[shape] > 1):
            yield number, index


def _sums_up(text: str, index: int, is_filled_down: bool) -> bool:
    from openpyxl.utils import get_column_letter

    own = get_column_letter(index + 1)
    text = _THIS_ROW.sub("", re.sub(r"(?:'[^']*'|\b\w+)!", " !", text))
    references = [found for found in _REFERENCE.findall(text) if found[2] or found[3]]
    ranges = [r for r in references if r[3] and (r[2] != r[4] or not r[2])]
    is_own = any(not sheet and first == last == own for sheet, first, _, last, _ in ranges)
    if is_own or "SUBTOTAL(" in text or "AGGREGATE(" in text:
        return True
    if is_filled_down:
        return False
    if len({r[2] for r in references if not r[0] and r[1] == own}) > 1:
        return True
    rest = _REFERENCE.sub(lambda found: "" if found[3] or found[4] else found[0], text)
    if _STATISTIC(text):
        return bool(ranges or _NAME.search(rest))
    return bool(ranges or "[" in rest) and "(" in text and not _LOOK_UP(text)


def _padding(values: list[Cell], is_stale: bool) -> int:
    """How many of the last values in a column of an array formula are there only to fill it.

    Zeros among flags are meant, unless the program that wrote them did not calculate.
    """
    zeros = next((i for i, value in enumerate(reversed(values)) if value != 0), len(values))
    is_uncalculated = is_stale and zeros >= len(values) - 1
    return zeros if is_uncalculated or not set(values) <= {0, 1} else 0
