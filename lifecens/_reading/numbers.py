"""Numbers as people write them, with the decimal mark proved by the cells or given."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import cast

import numpy as np

from lifecens._data.arrays import Array
from lifecens._reading.table import Cell, Column, to_cell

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
_NOT_FINITE = {"": math.nan, "na": math.nan, "nan": math.nan} | {
    sign + word: -math.inf if sign in ("-", "−") else math.inf
    for sign in ("", "+", "-", "−")
    for word in ("inf", "infinity", "∞")
}
_DATE = re.compile(r"\d+([-/.])\w+\1\d+|.*\d:\d\d").match
_CAUSES = {
    "=": "is a formula with no saved value; open the workbook in a spreadsheet and save it",
    "#": "is a spreadsheet error or a comment, not a number; correct the cell or delete the row",
}


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(spelled(cell) for spelled in _SPELLING.values())


def proved_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that is a number with one mark only."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark, spelled in _SPELLING.items() if spelled(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def read_numbers(columns: list[Column], decimal: str | None, any_locale: bool) -> list[Array]:
    """Floats, with NaN for an empty cell. The columns share one decimal mark."""
    written = {
        column.position: [to_cell(value) for value in column.cells.tolist()]
        for column in columns
        if not column.is_numeric
    }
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
    return numbers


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
    if _DATE(cell):
        return "is a date or a time of day, not a number; give the elapsed time in one unit"
    if cell.endswith("%"):
        return "is a percentage; write or format it as a plain number"
    if cell.endswith("+") or cell.startswith((">", "<")):
        return "is not a plain number; mark censored units in a column of their own"
    return _CAUSES.get(cell[0], "is not a number; correct it, or delete the row if it is no unit")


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
