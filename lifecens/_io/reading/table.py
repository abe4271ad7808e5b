"""The one form that every source takes: named columns of cells that know where they came from."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from lifecens._data.arrays import Array

Cell = str | float  # an empty cell is ""

# What stands for a workbook's cell that holds no unit's value, so that using it is an error.
MERGED, PADDING, SUMMARY = "#merged", "#padding", "#summary "
_MARKS = {
    MERGED: "a merged cell has no value of its own; unmerge the cells, and fill in each",
    PADDING: "a zero pads an array formula; shorten its range, or paste the values alone",
    SUMMARY: "a total or another summary of the column is no unit; delete the formula",
    "=": "a formula with no saved value; open the workbook in a spreadsheet and save it",
}
# Full-width digits, letters, points and signs, as East Asian keyboards type them.
_FULL_WIDTH = re.compile("[０-９Ａ-Ｚａ-ｚ．＋－＊]")


@dataclass(frozen=True, eq=False)
class Column:
    """``cells`` holds NaN, None or "" where it is empty. ``place`` names a row, as "line 7".

    ``unit`` is the column's cell in a row of units. ``written`` holds the dates or durations
    from which the cells were worked out, if they were. ``decimal_mark`` is set if pandas has
    turned the cells into numbers, and their spelling proved that mark.
    """

    name: str
    position: int
    cells: pd.Series
    place: Callable[[int], str]
    unit: str = ""
    written: pd.Series | None = None
    decimal_mark: str | None = None

    @property
    def label(self) -> str:
        return f"column {quote(self.name) if self.name else self.position + 1}"

    @property
    def key(self) -> str:
        """What a keyword calls this column, quoted."""
        return quote(self.name or self.label, limit=200)

    @property
    def is_numeric(self) -> bool:
        return self.cells.dtype.kind in "iuf"

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        """The different values, the last being an empty cell, and which of them each row holds."""
        codes, values = pd.factorize(self.cells)
        return np.append(np.asarray(values, dtype=object), [""]), codes

    def shown(self, row: int) -> str:
        cell = to_cell((self.cells if self.written is None else self.written).iloc[row])
        return quote(cell) if cell != "" else "an empty cell"

    def error(self, row: int, problem: str) -> ValueError:
        cell = as_text(to_cell(self.cells.iloc[row]))
        marked = (cause for mark, cause in _MARKS.items() if cell.startswith(mark))
        cause = next(marked, f"{self.shown(row)} {problem}")
        return ValueError(f"{self.place(row)}, {self.label}: {cause}")

    def require(self, valid: Array, problem: str) -> None:
        """Raise for the first row that is not ``valid``."""
        if not valid.all():
            raise self.error(int(valid.argmin()), problem)


@dataclass(frozen=True)
class Table:
    """``any_locale`` marks a format that is as usual with decimal commas as with points.

    ``doubts`` say where the source could have been split into cells in another way.
    """

    columns: list[Column]
    any_locale: bool = False
    doubts: tuple[str, ...] = ()


def make_table(
    names: Iterable[Cell],
    columns: Iterable[pd.Series],
    place: Callable[[int], str],
    any_locale: bool = False,
    units: Iterable[Cell] = (),
) -> Table:
    """Columns with neither a name nor a value are left out."""
    unit = dict(enumerate(map(as_text, units)))
    every = (
        Column(as_text(name), position, cells, place, unit.get(position, ""))
        for position, (name, cells) in enumerate(zip(names, columns, strict=True))
    )
    return Table(
        [c for c in every if c.name or (c.cells.notna() & (c.cells != "")).any()], any_locale
    )


def to_cell(value: Any) -> Cell:
    """Whatever is not a plain number becomes text: a boolean or a date must not pass for one."""
    if isinstance(value, str):
        return narrowed(value).strip()
    if pd.isna(value) is True:
        return ""
    if isinstance(value, Integral | Decimal) and re.fullmatch(r"-?\d{16,}", str(value)):
        return str(value)  # a float would round such a lot or serial number
    if isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64):
        return float(value)
    return str(value)


def narrowed(text: str) -> str:
    if text.isascii():
        return text
    return _FULL_WIDTH.sub(lambda found: chr(ord(found[0]) - 0xFEE0), text)


def as_text(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def quote(cell: Cell, limit: int = 60) -> str:
    """A cell for a one-line message."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in as_text(cell)[: limit + 1])
    return f'"{text[:limit]}..."' if len(text) > limit else f'"{text}"'


def listed(cells: Iterable[Cell]) -> str:
    first = list(islice(cells, 13))
    return ", ".join(map(quote, first[:12])) + ", ..." * (len(first) > 12)
