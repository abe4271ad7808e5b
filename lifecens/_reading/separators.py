"""Split text into rows of cells, and find what separates them."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from lifecens._reading.header import HEAD, Row, find_header, holds_number
from lifecens._reading.names import UNITS, role_of
from lifecens._reading.numbers import is_number
from lifecens._reading.table import as_text, quote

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
        if separator == "," and _is_one_column(
            list(map(as_text, names)), rows[start:], head, decimal
        ):
            return NONE
        divided = sum(len(cells) > 1 and holds_number(cells) for cells in data)
        if len(names) > 1 and (divided or not data or separator == ","):
            return separator
        if 2 * divided > len(data):
            headless = headless or separator
    return headless or (" " if _is_spaced(head, wanted) else NONE)


def _is_one_column(names: list[str], data: list[Row], head: str, decimal: str | None) -> bool:
    """Decide for rows such as ``450,1``, which are one number or two."""
    lines = [",".join(map(as_text, row.cells)) for row in data]
    if not all(map(is_number, lines)):
        return False
    if len(names) == 1:
        return True
    if names:  # one name may hold a comma, as in "Time, h"
        is_suffix = names[1] in UNITS or (names[1] and not role_of(names[1]))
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
    rows = head_rows(head, " ")
    if not rows:
        return False
    names, start = find_header(rows, wanted)
    names = [name for name in names if name]
    widths = [sum(map(bool, row.cells)) for row in rows[start:]]
    whole = " ".join(map(as_text, names))
    is_one_name = role_of(whole) or whole in wanted
    return len(names) > 1 and not is_one_name and 2 * widths.count(len(names)) > len(widths)
