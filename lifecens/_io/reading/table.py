"""The one form that every source takes: named columns of cells that know where they came from.

This file also turns cells into numbers, and sums up a column's values in ``Contents``, from which
the later steps decide what the column is for.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data.vocabulary import (
    Cell,
    State,
    as_text,
    narrowed,
    spelling,
    split_quantity,
    state_of,
    suggests,
    unit_in,
    without_unit,
)
from lifecens._core.errors import say

# These marks replace a workbook's cells that hold no unit's value. Using one is an error.
MERGED, PADDING, SUMMARY = "#merged", "#padding", "#summary "
_MARKS = {
    MERGED: "a merged cell has no value of its own; unmerge the cells, and fill in each",
    PADDING: "a zero pads an array formula; shorten its range, or paste the values alone",
    SUMMARY: "a total or another summary of the column is no unit; delete the formula",
    "=": "a formula with no saved value; open the workbook in a spreadsheet and save it",
}


class FlagWords(NamedTuple):
    """The spellings that the caller gave as ``failure_word`` and ``survivor_word``."""

    failure: frozenset[str]
    survivor: frozenset[str]


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a source.

    ``cells`` holds NaN, None or "" where it is empty. ``place`` names a row, as "line 7".
    ``unit`` is the column's cell in a row of units. ``written`` holds the dates or durations
    from which the cells were worked out, if they were. ``decimal_mark`` is set if pandas has
    turned the cells into numbers, and their spelling proved that mark. ``flag_words`` is set if
    the caller has said which of its words mean failed or still working.
    """

    name: str
    position: int
    cells: pd.Series
    place: Callable[[int], str]
    unit: str = ""
    written: pd.Series | None = None
    decimal_mark: str | None = None
    flag_words: FlagWords | None = None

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

    @cached_property
    def spellings(self) -> list[str]:
        """The ``spelling`` of each of the different values."""
        return [spelling(to_cell(value)) for value in self.distinct[0]]

    def rows_with(self, wanted: Collection[str]) -> Array:
        """Whether each row holds one of these spellings."""
        return np.array([word in wanted for word in self.spellings])[self.distinct[1]]

    def shown(self, row: int) -> str:
        cell = to_cell((self.cells if self.written is None else self.written).iloc[row])
        return quote(cell) if cell != "" else "an empty cell"

    def error(self, row: int, problem: str) -> ValueError:
        cell = as_text(to_cell(self.cells.iloc[row]))
        marked = (cause for mark, cause in _MARKS.items() if cell.startswith(mark))
        cause = next(marked, say("{} {}", self.shown(row), problem))
        return ValueError(say("{}, {}: {}", self.place(row), self.label, cause))

    def require(self, valid: Array, problem: str) -> None:
        """Raise for the first row that is not ``valid``."""
        if not valid.all():
            raise self.error(int(valid.argmin()), problem)


@dataclass(frozen=True)
class Table:
    """The columns of a source.

    ``any_locale`` marks a format that is as usual with decimal commas as with points.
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
    """A table of these columns, except those with neither a name nor a value."""
    unit = dict(enumerate(map(as_text, units)))
    every = (
        Column(as_text(name), position, cells, place, unit.get(position, ""))
        for position, (name, cells) in enumerate(zip(names, columns, strict=True))
    )
    return Table(
        [c for c in every if c.name or (c.cells.notna() & (c.cells != "")).any()], any_locale
    )


def to_cell(value: Any) -> Cell:
    """A float or trimmed text. Booleans and dates become text, so as not to pass for numbers."""
    if isinstance(value, str):
        return narrowed(value).strip()
    if type(value) in (float, int) and abs(value) < 10**15:  # the usual case, without slow checks
        return float(value)
    if pd.isna(value) is True:
        return ""
    if isinstance(value, Integral | Decimal) and re.fullmatch(r"-?\d{16,}", str(value)):
        return str(value)  # a float would round such a lot or serial number
    if isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64):
        return float(value)
    return str(value)


def quote(cell: Cell, limit: int = 60) -> str:
    """A cell for a one-line message."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in as_text(cell)[: limit + 1])
    return f'"{text[:limit]}..."' if len(text) > limit else f'"{text}"'


def listed(cells: Iterable[Cell]) -> str:
    first = list(islice(cells, 13))
    return ", ".join(map(quote, first[:12])) + ", ..." * (len(first) > 12)


def two_candidates(role: str, first: Column, second: Column) -> ValueError:
    if first.name == second.name:
        return ValueError(f"two columns are called {first.key}; rename one of them")
    other = "" if second.name == "T" else say(" or `{}={}`", role, second.key)
    return ValueError(
        say(
            "{} and {} could each be the {} column; pass `{}={}`{}",
            first.label,
            second.label,
            role,
            role,
            first.key,
            other,
        )
    )


def check_whole(column: Column, values: Array, least: int) -> None:
    valid = (values >= least) & (values <= checks.LARGEST_COUNT) & (values == np.floor(values))
    column.require(valid, f"is not a whole number of {least} or more; write one")


# --------------------------------------------------------------------------------------------------
# Numbers as people write them
# --------------------------------------------------------------------------------------------------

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
DATES_REMEDY = say(
    'for dates pass `start="..."`, `end="..."` and `unit="days"`, with `as_of=...` if some units '
    'are still in service; for durations such as 26:30:00 pass `unit="hours"`'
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
    numbers = [_parse_numbers(column, text, mark) for column, text in pairs]
    if mark is None:
        for column, text in pairs:
            _refuse_undecided(column, text, any_locale)
    return numbers, units


class _Texts(NamedTuple):
    """The part of a column that is still text, with as little repetition as is cheap to find."""

    cells: list[str]
    codes: Array  # for each row, which of the cells it holds, or -1 if it holds a number or NaN
    numbers: Array  # for each row, that number

    def row(self, index: int) -> int:
        return int(np.argmax(self.codes == index))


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


def _parse_numbers(column: Column, texts: _Texts, mark: str | None) -> Array:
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
    return np.where(texts.codes < 0, texts.numbers, np.array(plains, dtype=float)[texts.codes])


def _cause(cell: str, mark: str | None) -> str:
    """Why this cell is no number, and what to do about it."""
    if mark and is_number(cell):
        return say(
            "is not a number where the decimal mark is a {}; write all numbers one way, or pass "
            '`decimal="{}"` if they all are like this one',
            _MARK_NAMES[mark],
            _OTHER[mark],
        )
    if split_quantity(cell):
        return "is not a number; write the same unit in every cell, or in none"
    if _DATE(cell):
        return say("is a date or a time of day, not a number; {}", DATES_REMEDY)
    if cell.endswith("%"):
        return "is a percentage; write or format it as a plain number"
    if cell.endswith("+") or cell.startswith((">", "<")):
        return "is not a plain number; mark censored units with an S in a column of F and S"
    if cell.startswith("#"):
        return "is a spreadsheet error or a comment, not a number; correct the cell"
    return "is not a number; correct it, and keep the row if it stands for units, failed or not"


def _refuse_undecided(column: Column, texts: _Texts, any_locale: bool) -> None:
    """Refuse a number such as 1,250 when no other cell shows which mark is the decimal one.

    A column with three places after a point in every number is accepted, because that is how
    programs write fixed decimals.
    """
    doubt_points = any_locale or any(cell.isdigit() and cell != "0" for cell in texts.cells)
    for index, cell in enumerate(texts.cells):
        if "," in cell or (doubt_points and "." in cell):
            point, comma = (f"{float(cell.translate(_PLAIN[mark])):g}" for mark in ".,")
            raise column.error(
                texts.row(index),
                say(
                    'is ambiguous, and no other number decides it; pass `decimal="."` if it means '
                    '{}, or `decimal=","` if it means {}',
                    point,
                    comma,
                ),
            )


# --------------------------------------------------------------------------------------------------
# What a column's values say about it
# --------------------------------------------------------------------------------------------------

SAMPLE = 1000


class Contents:
    """Facts about a column's values, mostly from its first ``SAMPLE`` cells, found on demand."""

    def __init__(self, column: Column) -> None:
        self.column, self.name = column, column.name

    @cached_property
    def first(self) -> list[Cell]:
        """The cells of the first rows, empty ones included."""
        return [to_cell(value) for value in self.column.cells.iloc[:SAMPLE].tolist()]

    @cached_property
    def by_row(self) -> Array:
        """The number in each of the first rows, or NaN, so that two columns can be compared."""
        return _rough_numbers(self.first)

    @cached_property
    def filled(self) -> list[Cell]:
        """The first cells that hold a value."""
        cells = self.column.cells
        first = [cell for cell in self.first if not is_open(cell)]
        if len(first) > SAMPLE // 2 or len(cells) <= SAMPLE:
            return first
        later = cells[cells.notna() & (cells != "")].iloc[:SAMPLE].tolist()
        return [cell for cell in map(to_cell, later) if not is_open(cell)]

    @cached_property
    def numbers(self) -> Array:
        """The first numbers, if most cells are numbers. A typo does not change a column's role."""
        numbers = _rough_numbers(self.filled)
        numbers = numbers[~np.isnan(numbers)]
        return numbers if 2 * len(numbers) > len(self.filled) else numbers[:0]

    @property
    def is_numeric(self) -> bool:
        return bool(self.numbers.size)

    @property
    def is_whole(self) -> bool:
        numbers = self.numbers
        return self.is_numeric and bool(((numbers >= 0) & (numbers == np.floor(numbers))).all())

    @property
    def is_binary(self) -> bool:
        return self.is_numeric and bool(np.isin(self.numbers, (0, 1)).all())

    @property
    def is_sequence(self) -> bool:
        """Whether the column counts up in ones, as row numbers do."""
        return len(self.numbers) > 1 and self.is_whole and bool((np.diff(self.numbers) == 1).all())

    @property
    def is_serial_dates(self) -> bool:
        """Whether these may be a spreadsheet's day numbers for the years 1982 to 2036."""
        return self.is_numeric and 30_000 < float(np.median(self.numbers)) < 50_000

    @property
    def is_unique(self) -> bool:
        return len(set(self.filled)) == len(self.filled)

    @cached_property
    def is_dates(self) -> bool:
        return 2 * sum(map(is_date, self.filled)) > len(self.filled)

    @cached_property
    def is_constant(self) -> bool:
        return len(set(self.filled)) < 2 and self.column.cells.nunique(dropna=False) < 2

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any cell is empty, or says that a bound is open."""
        cells = self.column.cells
        if self.column.is_numeric:
            return not np.isfinite(cells.to_numpy(float, na_value=np.nan)).all()
        return (
            any(map(is_open, self.first)) or cells.hasnans or bool(cells.isin(OPEN_SPELLINGS).any())
        )

    @cached_property
    def words(self) -> dict[str, State]:
        """The first different spellings, an empty cell among them, and what each says."""
        if self.column.is_numeric and len(set(self.filled)) > 20:
            return {}
        if len(self.filled) == SAMPLE and self.is_unique:  # such as a million serial numbers
            return {word: state_of(word) for word in map(spelling, self.filled)}
        values, codes = self.column.distinct
        seen = [spelling(to_cell(value)) for value in values[:-1][:SAMPLE]]
        seen += [""] if (codes < 0).any() else []
        return {word: state_of(word) for word in seen}

    def saying(self, *states: State) -> set[str]:
        """The words in this column that mean one of these states."""
        return {word for word, state in self.words.items() if state in states}


def _rough_numbers(cells: list[Cell]) -> Array:
    """The ``rough_value`` of each cell without its unit, or NaN if it is no number."""
    bare = {cell: without_unit(cell) for cell in set(cells)}
    values = {cell: rough_value(text) for cell, text in bare.items() if is_number(text)}
    return np.array([values.get(cell, math.nan) for cell in cells], dtype=float)


def is_identifier(contents: Contents) -> bool:
    """Whether a column only tells rows apart, as serial numbers and row names do."""
    name, is_first = contents.name, contents.column.position == 0
    if suggests(name, "condition") or suggests(name, "life"):
        return False
    if suggests(name, "serial") and 2 * len(set(contents.filled)) > len(contents.filled):
        return True
    if not contents.is_unique:
        return False
    if not contents.is_numeric:
        are_codes = all(re.search(r"\d", str(cell)) for cell in contents.filled)
        is_label = suggests(name, "identifier") or are_codes or len(contents.filled) > 7
        return is_label and not contents.has_gaps
    if suggests(name, "identifier") or (is_first and not name):
        return contents.is_whole
    return contents.is_sequence and (is_first or len(contents.numbers) > 4)
