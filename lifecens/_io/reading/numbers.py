"""Numbers as people write them, with the decimal mark proved by the cells or given."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import cast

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
_FAR_YEAR = re.compile(r"(?:^|[-/ ]|\.\d\d?\.)(?:2099|2[1-9]\d\d|[3-9]\d{3})\b").search
DATES_REMEDY = (
    'for dates pass start="...", end="..." and unit="days", with as_of=... if some units are still '
    'in service; for durations such as 26:30:00 pass unit="hours"'
)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(spelled(cell) for spelled in _SPELLING.values())


def is_open(cell: Cell) -> bool:
    """Whether a cell is empty, or stands for an open bound."""
    return cell.lower() in _NOT_FINITE if isinstance(cell, str) else not math.isfinite(cell)


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE(cell[:100])) and not is_number(cell)


def is_placeholder(cell: Cell) -> bool:
    """Whether this is a date in 2099 or later, which databases write for "not yet"."""
    return is_date(cell) and bool(_FAR_YEAR(str(cell)[:100]))


def rough_value(cell: Cell) -> float:
    """The value of a number before the decimal mark is known, good enough to judge a column."""
    if not isinstance(cell, str):
        return cell
    return float(cell.translate(_PLAIN["." if _SPELLING["."](cell) else ","]))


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
    written, units = {}, []
    for column in columns:
        unit = None
        if not column.is_numeric:
            written[column.position], unit = _without_unit(column)
        stated = unit_in(f"{column.name} ({column.unit.strip('()[]')})") if column.unit else None
        units.append(unit or stated or unit_in(column.name))
    mark = decimal or next(filter(None, map(proved_mark, written.values())), None)
    numbers = [
        column.cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if column.is_numeric
        else _parse(column, written[column.position], mark)
        for column in columns
    ]
    if mark is None:
        for column in columns:
            _refuse_undecided(column, written.get(column.position, []), any_locale)
    return numbers, units


def _without_unit(column: Column) -> tuple[list[Cell], str | None]:
    """The cells, without their unit if every one has the same."""
    cells = [to_cell(value) for value in column.cells.tolist()]
    filled = (cell for cell in cells if not is_open(cell) and cell not in ("0", 0))
    first = split_quantity(next(filled, ""), any_word=True)
    if first is None or state_of(first[1].casefold()) != State.OTHER:  # "450 failed" is no unit
        return cells, None
    bare = list(cells)
    for row, cell in enumerate(cells):
        if (quantity := split_quantity(cell, any_word=True)) and quantity[1] != first[1]:
            raise column.error(row, f"is not in {first[1]}; write all the times in one unit")
        if quantity:
            bare[row] = quantity[0]
        elif is_number(cell) and rough_value(cell):
            return cells, None
    return bare, first[1]


def _parse(column: Column, cells: list[Cell], mark: str | None) -> Array:
    spelled, plain = _SPELLING[mark or "."], _PLAIN[mark or "."]
    # Many numbers have few shapes, so that checking the shapes is far quicker.
    with suppress(TypeError):
        joined = "\0".join(cast(list[str], cells))
        shapes = joined.translate(_SHAPE).split("\0")
        if len(shapes) == len(cells) and all(map(spelled, set(shapes))):
            return np.array(joined.translate(plain).split("\0"), dtype=float)
    numbers = []
    for row, cell in enumerate(cells):
        if not isinstance(cell, str):
            numbers.append(cell)
        elif spelled(cell):
            numbers.append(float(cell.translate(plain)))
        elif cell.lower() in _NOT_FINITE:
            numbers.append(_NOT_FINITE[cell.lower()])
        else:
            raise column.error(row, _cause(cell, mark))
    return np.array(numbers, dtype=float)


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


def _refuse_undecided(column: Column, cells: list[Cell], any_locale: bool) -> None:
    """With no mark proved, each mark has three digits after it and may separate thousands.

    A column with three places after a point in every number is the exception: that is how
    programs write fixed decimals.
    """
    texts = [(row, cell) for row, cell in enumerate(cells) if isinstance(cell, str)]
    doubt_points = any_locale or any(cell.isdigit() and cell != "0" for _, cell in texts)
    for row, cell in texts:
        if "," in cell or (doubt_points and "." in cell):
            point, comma = (f"{float(cell.translate(_PLAIN[mark])):g}" for mark in ".,")
            raise column.error(
                row,
                f'is ambiguous, and no other number decides it; pass decimal="." if it means '
                f'{point}, or decimal="," if it means {comma}',
            )
