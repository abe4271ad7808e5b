"""Tell the title, the header, a row of units and the data apart, in a grid of cells or a frame.

Text files and workbooks both arrive here as rows of cells, and leave as a ``Table``.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from lifecens._core.data.vocabulary import (
    UNITS,
    Cell,
    as_text,
    bound_of,
    is_unit,
    matching,
    role_of,
    split_quantity,
    suggests,
    words,
)
from lifecens._io.reading.table import Table, is_date, is_number, make_table, quote, to_cell

# The header is looked for in this many rows, not counting empty ones.
HEAD = 200

_NO_LETTERS = re.compile(r"[\W\d]*\d[\W\d]*").fullmatch
_SPOILT_VALUE = re.compile(
    r"\W*[\d=].*|\w?\W*\d[\W\d]*\w?|#[A-Z/0]+[!?]?|[-?]+|(?i:n/?a|nan|null|none|missing|inf)"
).fullmatch
# What else a row of units holds: other units, and the spelling of flags.
_UNIT_NOTE = re.compile(
    r"(?i)[°º] ?[cf]|deg\w* ?[cf]?|%\w*|#|\w{1,4}/[a-z]{1,4}|[01]/[01]|none|pcs|units|text|rpm"
    r"|[mkµ]?(?:a|w|hz|nm)|k"
).fullmatch


class Row(NamedTuple):
    """A row with at least one value, and its number in the file."""

    number: int
    cells: Sequence[Cell]


def find_header(rows: list[Row], wanted: list[str]) -> tuple[Sequence[Cell], int]:
    """The names (none if there is no header) and the index of the first row of data.

    ``wanted`` holds the names that the caller gave to columns of times or bounds.
    """
    if rows and is_default_header(rows[0].cells):
        return [""] * len(rows[0].cells), 1
    header, best = None, 0
    for index, (_, cells) in enumerate(rows[:HEAD]):
        score = _score(cells, wanted)
        if score and score >= best and not (header is not None and _are_units(rows[header], cells)):
            header, best = index, score
        elif header is not None and _holds_data(_below_names(rows[header].cells, cells)):
            break
    if header is None or (best < 10 and len(_filled(rows[header].cells)) == 1):
        # A lone name may be a title, such as "Life test", above names that are not usual ones.
        later = range(0 if header is None else header + 1, min(len(rows) - 1, HEAD))
        header = next((index for index in later if _heads_numbers(rows, index)), header)
    if header is None:
        start = _first_data(rows[:HEAD])
        while start and all(map(may_be_value, _filled(rows[start - 1].cells))):
            start -= 1
        if not start:
            return (), 0
        is_no_header = start > 1 and (
            _are_units(rows[start - 2], rows[start - 1].cells) or _is_spoilt_data(rows, start - 1)
        )
        header = start - 1 - is_no_header
    units = header + 1 < len(rows) and holds_units(rows[header + 1].cells)
    return rows[header].cells, header + 1 + units


def is_default_header(cells: Sequence[Cell]) -> bool:
    """Whether pandas numbered these columns, for want of names, and wrote its index first."""
    index, *names = map(as_text, cells)
    is_numbered = bool(names) and names == list(map(str, range(len(names))))
    return is_numbered and (not index or suggests(index, "serial"))


def _filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _first_data(rows: list[Row]) -> int:
    """The index of the first row with a number or a date, for a file with no usual names."""
    numbers = (i for i, row in enumerate(rows) if holds_number(row.cells))
    quantities = (i for i, row in enumerate(rows) if any(map(split_quantity, row.cells)))
    dates = (i for i, row in enumerate(rows) if sum(map(is_date, row.cells)) and i)
    first = next(numbers, next(quantities, len(rows)))
    # In a table of dates, the first number may be far down, or there may be none.
    dated = next((i for i in dates if i < first and _heads_dates(rows[i - 1].cells)), first)
    return dated if dated < len(rows) else 1


def _heads_dates(names: Sequence[Cell]) -> bool:
    return all(any(suggests(name, hint) for name in names) for hint in ("start date", "end date"))


def _are_units(above: Row, cells: Sequence[Cell]) -> bool:
    """Whether ``cells`` is a row of units below names. Below a title, "hours" is a name itself."""
    return len(_filled(above.cells)) >= max(len(_filled(cells)), 1) and holds_units(cells)


def _is_spoilt_data(rows: list[Row], index: int) -> bool:
    """Whether a row without a number is still data, since a word of it recurs further down."""
    above, cells = rows[index - 1].cells, rows[index].cells
    if len(_filled(above)) < max(len(_filled(cells)), 2):
        return False
    below = rows[index + 1 : HEAD]
    return any(a == b != "" for row in below for a, b in zip(cells, row.cells, strict=False))


def _heads_numbers(rows: list[Row], index: int) -> bool:
    """Whether this row has several names, one of them hinting at lives, and numbers below."""
    names = _filled(rows[index].cells)
    if len(names) < 2 or any(map(may_be_value, names)) or holds_units(names):
        return False
    below = rows[min(index + 1 + holds_units(rows[index + 1].cells), len(rows) - 1)].cells
    return any(
        ((suggests(name, "life") or bound_of(name)) and is_number(cell)) or split_quantity(cell)
        for name, cell in zip(rows[index].cells, below, strict=False)
    )


def holds_number(cells: Sequence[Cell]) -> bool:
    return any(map(is_number, cells))


def _holds_data(cells: Sequence[Cell]) -> bool:
    return holds_number(cells) or sum(map(is_date, cells)) > 1


def may_be_value(cell: Cell) -> bool:
    """Whether this could be a time, mistyped or missing, and so cannot pass for a name."""
    text = as_text(cell)[:100]
    return bool(_SPOILT_VALUE(text)) and not re.fullmatch(r"[VX]\d+", text)  # R's default names


def _score(cells: Sequence[Cell], wanted: list[str]) -> int:
    """How many columns this row names, if times or bounds are among them."""
    names = [as_text(cell) for cell in cells if cell != ""]
    given = sum(bool(matching(name, names)) for name in wanted)
    if not given and any(_NO_LETTERS(name[:100]) for name in names):
        return 0
    roles = set(map(role_of, names)) - {None}
    return 10 * given + len(roles) if given or roles & {"time", "lower", "upper"} else 0


def _below_names(names: Sequence[Cell], cells: Sequence[Cell]) -> list[Cell]:
    return [cell for name, cell in zip(names, cells, strict=False) if name != ""]


def holds_units(cells: Sequence[Cell]) -> bool:
    """Whether this is a row of units. A column without one may have a dash, or "0/1"."""
    texts = [as_text(cell) for cell in cells if as_text(cell).strip("-–—")]
    units = [
        " ".join(words(text)) in UNITS or bool(re.fullmatch(r"[(\[]\D*[)\]]", text))
        for text in texts
    ]
    if all(units):
        return bool(texts) or len(_filled(cells)) > 1
    notes = [text for text, unit in zip(texts, units, strict=True) if not (unit or is_unit(text))]
    return len(notes) < len(texts) and all(map(_UNIT_NOTE, notes))


def units_row(rows: list[Row], start: int) -> Sequence[Cell]:
    """The row of units just above the first row of data, if there is one."""
    return rows[start - 1].cells if start > 1 and holds_units(rows[start - 1].cells) else ()


def check_title(rows: list[Row], start: int, place: Callable[[int], str]) -> None:
    """Refuse data above the header, which would be lost, and a header that would pass for data."""
    if start == 0 and len(rows) > 1 and list(map(as_text, rows[0].cells)) == ["0"]:
        raise ValueError(
            f'{place(rows[0].number)}: "0" may be the header that pandas gives a column with no '
            'name; replace it with "time", or write that header above it if it is a time'
        )
    pattern = [is_number(cell) for row in rows[start : start + 1] for cell in row.cells]
    for number, cells in rows[: max(start - 1, 0)]:
        first = next(cell for cell in cells if cell != "")
        is_adjacent = number + 1 == rows[start - 1].number
        is_like_data = any(pattern) and list(map(is_number, cells)) == pattern
        if is_number(first) or (is_adjacent and is_like_data):
            raise ValueError(
                f"{place(number)}: the row with {quote(first)} looks like data, but stands above "
                "the header; move the row below it, or delete the row if it is no unit"
            )


def from_rows(
    names: Sequence[Cell],
    rows: list[Row],
    place: Callable[[int], str],
    any_locale: bool,
    units: Sequence[Cell],
) -> Table:
    """The table of these rows of data, short ones filled with empty cells."""
    width = max(len(names), max((len(row.cells) for row in rows), default=0))
    columns = (
        pd.Series([cells[i] if i < len(cells) else "" for _, cells in rows], dtype=object)
        for i in range(width)
    )
    padded = [*names, *[""] * (width - len(names))]
    return make_table(padded, columns, lambda row: place(rows[row].number), any_locale, units)


# --------------------------------------------------------------------------------------------------
# pandas and polars frames
# --------------------------------------------------------------------------------------------------


def _values(column: Any) -> Any:
    """A polars column. NumPy would drop a time zone, and round long integers beside a null."""
    if column.dtype.is_integer() and column.null_count() not in (0, len(column)):
        return pd.array(column.to_list())
    return column.to_list() if getattr(column.dtype, "time_zone", None) else column.to_numpy()


def from_frame(frame: Any) -> Table:
    """A pandas or polars frame. A named index counts as a column."""
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame({column.name: _values(column) for column in frame.get_columns()})
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.shape[1] > 1:  # in a single column, a gap is a missing time rather than an empty row
        empty = frame.isna().all(axis=1)
        frame = frame[~empty] if empty.any() else frame
    units = [to_cell(value) for value in frame.iloc[0]] if len(frame) > 1 else []
    if holds_units(units):
        frame = frame.iloc[1:]
    else:
        units = []
    columns = [
        cells if cells.dtype.kind in "iufb" else cells.astype(object).map(to_cell)
        for _, cells in frame.items()
    ]
    names = [""] if list(frame.columns) == [0] else map(to_cell, frame.columns)
    return make_table(names, columns, lambda row: f"row {frame.index[row]}", units=units)
