"""Numbers as people write them, with the decimal mark proved by the cells or given."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array
from lifecens._io.reading.states import State, state_of
from lifecens._io.reading.table import Cell, Column, to_cell
from lifecens._io.reading.units import split_quantity, unit_in

_SPACES = " \xa0\u2009\u202f'’"
_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPELLING = {
    mark: re.compile(
        rf"[-+−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{other}]\d\d)*(?:[{other}]\d{{3}})+"
        rf"|(?:[{_SPACES}]\d{{3}})+))(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    ).fullmatch
    for mark, other in _OTHER.items()
}
_PLAIN = {mark: str.maketrans(mark + "−", ".-", other + _SPACES) for mark, other in _OTHER.items()}
_SHAPE = str.maketrans("23456789", "1" * 8)
_NOT_FINITE = dict.fromkeys(("", "na", "nan", "*", "-", "–", "—"), math.nan) | {
    sign + word: -math.inf if sign in ("-", "−") else math.inf
    for sign in ("", "+", "-", "−")
    for word in ("inf", "infinity", "∞")
}
OPEN_SPELLINGS = {form(word) for word in _NOT_FINITE for form in (str, str.upper, str.title)}
_DATE = re.compile(
    r"\d+([-/.])\w+\1\d+|.*\d:\d\d|(?i:(?:\d\d?[ -])?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov"
    r"|dec)[a-z]*\.?[ -](?:\d\d?, )?\d\d(?:\d\d)?$)|(?:19|20)\d\d[-/]\d\d$"
).match
_CODE = re.compile(r"0\d|-?\d{16,}$").match
_FAR_YEAR = re.compile(r"(?:^|[-/ ]|\.\d\d?\.)(?:2099|2[1-9]\d\d|[3-9]\d{3})\b").search
DATES_REMEDY = (
    'for dates pass start="...", end="..." and unit="days", with as_of=... if some units are still '
    'in service; for durations such as 26:30:00 pass unit="hours"'
)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(spelled(cell) for spelled in _SPELLING.values())


def is_code(cell: Cell) -> bool:
    """Whether these digits are a label that a float would spoil: 007, or more than 15 of them."""
    return isinstance(cell, str) and bool(_CODE(cell))


def is_open(cell: Cell) -> bool:
    """Whether a cell is empty, or stands for an open bound."""
    return cell.lower() in _NOT_FINITE if isinstance(cell, str) else not math.isfinite(cell)


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE(cell[:100])) and not is_number(cell)


def is_placeholder(cell: Cell) -> bool:
    """Whether this is a date in 2099 or later, which databases write for "not yet"."""
    return is_date(cell) and bool(_FAR_YEAR(str(cell)[:100]))


def rough_value(cell: Cell, mark: str = ".") -> float:
    """The value of a number before the decimal mark is known, good enough to judge a column."""
    if not isinstance(cell, str):
        return cell
    return float(cell.translate(_PLAIN[mark if _SPELLING[mark](cell) else _OTHER[mark]]))


def proved_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that is a number with one mark only."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark, spelled in _SPELLING.items() if spelled(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def read_numbers(
    columns: list[Column], decimal: str | None, any_locale: bool
) -> tuple[list[Array], list[str | None]]:
    """Floats, with NaN for an empty cell, and each column's unit. All share one decimal mark."""
    texts, units = [], []
    for column in columns:
        text, unit = _without_unit(column, _text_cells(column))
        texts.append(text)
        stated = unit_in(f"{column.name} ({column.unit.strip('()[]')})") if column.unit else None
        units.append(unit or stated or unit_in(column.name))
    pairs = list(zip(columns, texts, strict=True))
    proofs = (column.decimal_mark or proved_mark(text.cells) for column, text in pairs)
    mark = decimal or next(filter(None, proofs), None)
    numbers = [_parse(column, text, mark) for column, text in pairs]
    if mark is None:
        for column, text in pairs:
            _refuse_undecided(column, text, any_locale)
    return numbers, units


class _Texts(NamedTuple):
    """The part of a column that is still text, with as little repetition as is cheap to find."""

    cells: list[str]
    index: Array  # for each row, which of the cells it holds, or -1 if it holds a number or NaN
    numbers: Array  # for each row, that number

    def row(self, index: int) -> int:
        return int(np.argmax(self.index == index))


def _text_cells(column: Column) -> _Texts:
    if column.is_numeric:
        numbers = column.cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return _Texts([], np.empty(0, int), numbers)
    numbers = np.full(len(column.cells), np.nan)
    if column.cells.dtype == "category":
        values, index = column.distinct
        return _Texts([str(to_cell(value)) for value in values[:-1]], index, numbers)
    values = column.cells.to_numpy(dtype=object)
    is_text = np.array([type(value) not in (float, int) for value in values.tolist()], bool)
    numbers[~is_text] = values[~is_text]
    index = np.where(is_text, np.cumsum(is_text) - 1, -1)
    return _Texts([str(to_cell(value)) for value in values[is_text].tolist()], index, numbers)


def _without_unit(column: Column, texts: _Texts) -> tuple[_Texts, str | None]:
    """The cells without their unit, and that unit, if every number but 0 has the same."""
    filled = (cell for cell in texts.cells if not is_open(cell) and cell != "0")
    first = split_quantity(next(filled, ""), any_word=True)
    if first is None or state_of(first[1].casefold()) != State.OTHER:  # "450 failed" is no unit
        return texts, None
    if (np.abs(texts.numbers) > 0).any():
        return texts, None
    bare = list(texts.cells)
    for index, cell in enumerate(texts.cells):
        if (quantity := split_quantity(cell, any_word=True)) and quantity[1] != first[1]:
            problem = f"is not in {first[1]}; write all the times in one unit"
            raise column.error(texts.row(index), problem)
        if quantity:
            bare[index] = quantity[0]
        elif is_number(cell) and rough_value(cell):
            return texts, None
    return texts._replace(cells=bare), first[1]


def _parse(column: Column, texts: _Texts, mark: str | None) -> Array:
    if not texts.cells:
        return texts.numbers
    spelled, plain = _SPELLING[mark or "."], _PLAIN[mark or "."]
    # Many numbers have few shapes, such as "11.10" for 27.50, so each shape is checked only once.
    joined = "\0".join(texts.cells)
    if joined.count("\0") >= len(texts.cells):
        joined = "\0".join(cell.replace("\0", "?") for cell in texts.cells)
    shapes, plains = (joined.translate(table).split("\0") for table in (_SHAPE, plain))
    if others := {shape for shape in set(shapes) if not spelled(shape)}:
        for index in (i for i, shape in enumerate(shapes) if shape in others):
            cell = texts.cells[index]
            if not is_open(cell):
                raise column.error(texts.row(index), _cause(cell, mark))
            plains[index] = str(_NOT_FINITE[cell.lower()])
    return np.where(texts.index < 0, texts.numbers, np.array(plains, dtype=float)[texts.index])


def _cause(cell: str, mark: str | None) -> str:
    if mark and is_number(cell):
        return (
            f"is not a number where the decimal mark is a {_MARK_NAMES[mark]}; write all numbers "
            f'one way, or pass decimal="{_OTHER[mark]}" if they all are like this one'
        )
    if split_quantity(cell):
        return "is not a number; write the same unit in every cell, or in none"
    if _DATE(cell):
        return f"is a date or a time of day, not a number; {DATES_REMEDY}"
    if cell.endswith("%"):
        return "is a percentage; write or format it as a plain number"
    if cell.endswith("+") or cell.startswith((">", "<")):
        return "is not a plain number; mark censored units in a column of their own"
    if cell.startswith("#"):
        return "is a spreadsheet error or a comment, not a number; correct the cell"
    return "is not a number; correct it, or delete the row if it is no unit"


def _refuse_undecided(column: Column, texts: _Texts, any_locale: bool) -> None:
    """With no mark proved, each mark has three digits after it and may separate thousands.

    A column with three places after a point in every number is the exception: that is how
    programs write fixed decimals.
    """
    doubt_points = any_locale or any(cell.isdigit() and cell != "0" for cell in texts.cells)
    for index, cell in enumerate(texts.cells):
        if "," in cell or (doubt_points and "." in cell):
            point, comma = (f"{float(cell.translate(_PLAIN[mark])):g}" for mark in ".,")
            raise column.error(
                texts.row(index),
                f'is ambiguous, and no other number decides it; pass decimal="." if it means '
                f'{point}, or decimal="," if it means {comma}',
            )
