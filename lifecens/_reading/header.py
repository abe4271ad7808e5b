"""Tell the title, the header and the data apart in a grid of cells."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from lifecens._reading.names import UNITS, matching, role_of, words
from lifecens._reading.numbers import is_number
from lifecens._reading.table import Cell, Table, as_text, make_table, quote

# The header is looked for in this many rows, not counting empty ones.
HEAD = 200

_NO_LETTERS = re.compile(r"[\W\d]*\d[\W\d]*").fullmatch
_SPOILT_VALUE = re.compile(
    r"\W*[\d=].*|\w?\W*\d[\W\d]*\w?|#[A-Z/0]+[!?]?|[-?]+|(?i:n/?a|nan|null|none|missing|inf)"
).fullmatch


class Row(NamedTuple):
    """A row with at least one value, and its number in the file."""

    number: int
    cells: Sequence[Cell]


def find_header(rows: list[Row], wanted: list[str]) -> tuple[Sequence[Cell], int]:
    """The names (none if there is no header) and the index of the first row of data.

    ``wanted`` holds the names that the caller gave to columns of times or bounds.
    """
    header, best = None, 0
    for index, (_, cells) in enumerate(rows[:HEAD]):
        score = _score(cells, wanted)
        if score and score >= best and not (header is not None and _holds_units(cells)):
            header, best = index, score
        elif header is not None and holds_number(_below_names(rows[header].cells, cells)):
            break
    if header is None:
        start = next((i for i, row in enumerate(rows[:HEAD]) if holds_number(row.cells)), 1)
        while start and all(may_be_value(cell) for cell in rows[start - 1].cells if cell != ""):
            start -= 1
        if not start:
            return (), 0
        header = start - 1
    units = header + 1 < len(rows) and _holds_units(rows[header + 1].cells)
    return rows[header].cells, header + 1 + units


def holds_number(cells: Sequence[Cell]) -> bool:
    return any(map(is_number, cells))


def may_be_value(cell: Cell) -> bool:
    """Whether this could be a time, mistyped or missing, and so cannot pass for a name."""
    return bool(_SPOILT_VALUE(as_text(cell)[:100]))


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


def _holds_units(cells: Sequence[Cell]) -> bool:
    texts = [as_text(cell) for cell in cells if cell not in ("", "-")]
    return bool(texts) and all(
        " ".join(words(text)) in UNITS or re.fullmatch(r"[(\[]\D*[)\]]", text) for text in texts
    )


def check_title(rows: list[Row], start: int, place: Callable[[int], str]) -> None:
    """Refuse data above the header, which would be lost with the title."""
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
    names: Sequence[Cell], rows: list[Row], place: Callable[[int], str], any_locale: bool
) -> Table:
    """The table of these rows of data, short ones filled with empty cells."""
    width = max(len(names), max((len(row.cells) for row in rows), default=0))
    columns = (
        pd.Series([cells[i] if i < len(cells) else "" for _, cells in rows], dtype=object)
        for i in range(width)
    )
    padded = [*names, *[""] * (width - len(names))]
    return make_table(padded, columns, lambda row: place(rows[row].number), any_locale)
