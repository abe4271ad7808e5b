"""Split text into rows of cells, and find what separates them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from lifecens._io.reading.header import HEAD, Row, find_header, holds_number, is_default_header
from lifecens._io.reading.names import bound_of, doubtful_role, role_of, suggests, words
from lifecens._io.reading.numbers import is_date, is_number
from lifecens._io.reading.table import Cell, as_text, quote
from lifecens._io.reading.units import UNITS, split_quantity

# The separator of a file with one column: a character that text does not hold.
NONE = "\x1f"

_DECLARED = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*\r?\n', re.IGNORECASE).match
_TWO_INTEGERS = re.compile(r"-?\d+,(?:0|[1-9]\d*)").fullmatch


def split(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold a value, numbered by their first line."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if separator == " ":
                cells = _with_units_joined(cells)
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise csv.Error
            if any(cells) and not (number == 1 and _DECLARED(text)):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"line {number}: a cell is too long or runs on over the rows below; close or remove "
            "its quotation mark"
        ) from None


def _with_units_joined(cells: list[str]) -> list[str]:
    """Between spaces, "Time (h)" is one name."""
    joined = cells[:1]
    for cell in cells[1:]:
        if cell[:1] + cell[-1:] in ("()", "[]") and joined[-1][-1:].isalpha():
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what looks like another row."""
    inner = (line.split(separator) for cell in cells for line in cell.splitlines()[1:])
    return any(len(parts) >= len(cells) and holds_number(parts) for parts in inner)


def head_rows(head: str, separator: str) -> list[Row]:
    return list(islice(split(head, separator), HEAD))


def find_separator(head: str, wanted: list[str], decimal: str | None) -> str:
    """The separator that splits both the header and the data in the first lines of a file."""
    if declared := _DECLARED(head):
        return declared[1]
    headless = None
    for separator in "\t;|,":
        rows: list[Row] = []
        with suppress(ValueError):  # quotation marks pair up only with the right separator
            rows.extend(islice(split(head, separator), HEAD))
        if not rows:
            continue
        names, start = find_header(rows, wanted)
        data = [row.cells for row in rows[start:]]
        if is_default_header(rows[0].cells) or has_row_names(head, separator, names, rows[start:]):
            return separator
        if separator == "," and _is_one_column(
            list(map(as_text, names)), rows[start:], head, decimal
        ):
            break
        divided = sum(
            len(cells) > 1 and any(is_number(c) or split_quantity(c) or is_date(c) for c in cells)
            for cells in data
        )
        if len(names) > 1 and (divided or not data or separator == ","):
            return separator
        if 2 * divided > len(data):
            headless = headless or separator
    else:
        if headless:
            return headless
    return " " if _is_spaced(head, wanted) else NONE


def has_row_names(head: str, separator: str, names: Sequence[Cell], data: list[Row]) -> bool:
    """Whether each row begins with a label that the header has no name for, as R writes them."""
    rows = [[cell for cell in row.cells if cell or separator != " "] for row in data]
    width = len([name for name in names if name or separator != " "])
    if not width or not rows or any(len(cells) != width + 1 for cells in rows):
        return False
    labels = [as_text(cells[0]) for cells in rows]
    if len(set(labels)) < len(labels) or not any(cells[-1] for cells in rows):
        return False
    if all(f'\n"{label}"{separator}' in head for label in labels):
        return True
    lines = [separator.join(map(as_text, cells)) for cells in rows]
    may_be_numbers = separator == "," or all(is_number(x) or split_quantity(x) for x in lines)
    return _counts_rows(labels) and not may_be_numbers


def _counts_rows(labels: list[str]) -> bool:
    counts = ([str(first + row) for row in range(len(labels))] for first in (0, 1))
    return len(labels) > 2 and labels in counts


def _is_one_column(names: list[str], data: list[Row], head: str, decimal: str | None) -> bool:
    """Decide for rows such as ``450,1``, which are one number or two."""
    lines = [",".join(map(as_text, row.cells)) for row in data]
    if not all(map(is_number, lines)):
        return False
    if len(names) == 1:
        return True
    if names:  # one name may hold a comma, as in "Time, h"
        is_name = role_of(names[1]) or bound_of(names[1]) or suggests(names[1], "survivors")
        is_suffix = names[1] in UNITS or (names[1] and not is_name)
        if not (is_suffix and f", {names[1]}" in head):
            return False
    if not data or not all("," in line if names else _TWO_INTEGERS(line) for line in lines):
        return True
    if decimal is None:
        raise ValueError(
            f"line {data[0].number}: {quote(lines[0])} may be one number or two columns; pass "
            'decimal="," if that is a decimal comma; otherwise pass decimal=".", and give each '
            "column a name in a header"
        )
    return decimal == "," or (not names and all(line[-4:-3] == "," for line in lines))


def _is_spaced(head: str, wanted: list[str]) -> bool:
    """Decide for rows such as ``1 450``, which are one number or two."""
    rows: list[Row] = []
    with suppress(ValueError):
        rows = head_rows(head, " ")
    if not rows:
        return False
    header, start = find_header(rows, wanted)
    if has_row_names(head, " ", header, rows[start:]):
        return True
    names = [as_text(name) for name in header if name]
    data = [[as_text(cell) for cell in row.cells if cell] for row in rows[start:]]
    width = len(names) or len(data[0])
    regular = [" ".join(cells) for cells in data if len(cells) == width]
    whole = " ".join(names)
    if width < 2 or 2 * len(regular) <= len(data) or whole in wanted:
        return False
    if 2 * sum(bool(is_number(x) or split_quantity(x)) for x in regular) <= len(regular):
        return True
    is_one_name = role_of(" ".join(word for name in names for word in words(name)))
    if any(map(split_quantity, regular)) or (is_one_name and all(map(is_number, regular))):
        return False
    is_whole = all(is_number(" ".join(cells)) for cells in data)
    return (
        not is_whole
        or bool(set(names) & set(wanted))
        or (bool(names) and all(map(_is_known, names)))
    )


def _is_known(name: str) -> bool:
    is_beside = suggests(name, "identifier") or suggests(name, "condition")
    return bool(role_of(name) or doubtful_role(name) or bound_of(name) or is_beside)


def doubt_spaces(names: Sequence[Cell], data: list[Row], decimal: str | None) -> tuple[str, ...]:
    """In a file read as one column, a space in every number may part two columns after all."""
    parts = [as_text(row.cells[0]).split(" ") for row in data]
    is_in_doubt = all(" " in str(row.cells[0]) and is_number(row.cells[0]) for row in data)
    if decimal or not data or not is_in_doubt or len(set(map(len, parts))) > 1:
        return ()
    problem = f"line {data[0].number}: {quote(data[0].cells[0])} may be one number or two columns"
    remedy = 'pass decimal="." if it is one, or else part the columns by commas, under a header'
    if _counts_rows([cells[0] for cells in parts]):
        raise ValueError(f"{problem}; {remedy}")
    name = as_text(names[0]) if names else ""
    # "Failure time" is one name, but "event time" over ones and "time failures" may be two.
    first, _, second = name.casefold().partition(" ")
    are_flags = len(parts) > 1 and all(cells[0] == "1" for cells in parts)
    may_be_two = are_flags or (role_of(first) == "time" and second not in {*UNITS, "time"})
    if (name and len(name.split()) != len(parts[0])) or (
        role_of(name) and not (may_be_two and second.isalpha())
    ):
        return ()
    return (f"{problem}, and was read as one; {remedy}",)
