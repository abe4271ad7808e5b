"""Tables from delimited text: row by row, or through pandas for a long, regular file."""

import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import pandas as pd

from lifecens._io.reading.header import HEAD, Row, check_title, find_header, from_rows, units_row
from lifecens._io.reading.names import suggests
from lifecens._io.reading.numbers import is_number, proved_mark
from lifecens._io.reading.separators import (
    NONE,
    doubt_spaces,
    find_separator,
    has_row_names,
    head_rows,
    split,
)
from lifecens._io.reading.table import Table, as_text, make_table, quote, without_empty_rows

MAX_CELLS = 30_000_000
MAX_COLUMNS = 16_384

# The characters in which the header is looked for, and past which pandas is worth calling.
_HEAD_LENGTH = 2**18

_line = "line {}".format


def text_tables(text: str, wanted: list[str], decimal: str | None) -> Iterator[Table]:
    """A quick reading, if there is one, and then the reading that can name each line."""
    is_long = len(text) > _HEAD_LENGTH
    head = text[: text.rfind("\n", 0, _HEAD_LENGTH) + 1 or _HEAD_LENGTH] if is_long else text
    separator = find_separator(head, wanted, decimal)
    rows = head_rows(head, separator)
    if not rows:
        raise ValueError("the file holds no data; write one time to a row")
    names, start = find_header(rows, wanted)
    check_title(rows, start, _line)
    units = units_row(rows, start)
    if has_row_names(head, separator, names, rows[start:]):
        names, units = ["", *names], ["", *units]
    doubts = doubt_spaces(names, rows[start:], decimal) if separator == NONE else ()
    width = len(names) or max(len(row.cells) for row in rows)
    _check_size(text, separator, width)
    named = max((i + 1 for i, name in enumerate(names) if name), default=width)
    any_locale = separator in ";\t"
    if is_long and start < len(rows):
        frame = _quick_frame(text, head, separator, rows[start:], named, decimal)
        if frame is not None:
            columns = [cells for _, cells in frame.items()]
            header = names[:named] or [""] * named
            table = make_table(header, columns, "row {}".format, any_locale, units)
            yield replace(table, doubts=doubts)
    data = list(islice(split(text, separator), start, None))
    is_ragged = separator != " " and any(suggests(name, "survivors") for name in names[1:])
    is_ragged = is_ragged and suggests(names[0], "list of failures")
    _check_widths(data, named, width, separator, is_ragged)
    yield replace(from_rows(names, data, _line, any_locale, units), doubts=doubts)


def _check_size(text: str, separator: str, width: int) -> None:
    may_be_large = len(text) * width > MAX_CELLS
    cells = max(text.count("\n") * width, text.count(separator)) if may_be_large else 0
    if cells > MAX_CELLS or width > MAX_COLUMNS:
        raise ValueError(
            f"the file has more than the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns; "
            "load it with pandas and pass the DataFrame"
        )


def _check_widths(data: list[Row], named: int, width: int, separator: str, is_ragged: bool) -> None:
    """Refuse rows whose cells may have slipped.

    A row may omit notes at its end, but not numbers, unless they are a shorter list of survivors.
    """
    odd = [row for row in data if len(row.cells) != named]
    needed = named if odd and not is_ragged else 0
    while needed and not any(is_number(c) for row in data for c in row.cells[needed - 1 : needed]):
        needed -= 1
    for number, cells in odd:
        spilt = separator == "," and len(cells) > named and as_text(cells[named]).isdigit()
        if len(cells) < needed or any(cells[width:]) or spilt:
            line = separator.join(map(as_text, cells))
            raise ValueError(
                f"{_line(number)}: {quote(line)} does not have one cell for each of the {named} "
                "columns; add or remove separators, put quotation marks round a value that holds "
                "one, or delete the row if it is no unit"
            )


def _quick_frame(
    text: str, head: str, separator: str, first: list[Row], named: int, decimal: str | None
) -> pd.DataFrame | None:
    """The data as pandas reads them, unless they might differ from the rows."""
    title = islice(io.StringIO(head, newline=""), first[0].number - 1)
    body = text[sum(map(len, title)) :].encode(errors="replace")
    samples = list(zip(*(row.cells for row in first), strict=False))
    numeric = [cells for cells in samples if all(is_number(c) or not c for c in cells)]
    mark = decimal or next(filter(None, map(proved_mark, numeric)), ".")

    def parse(**options: object) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(body), sep=separator, decimal=mark, header=None, skipinitialspace=True,
            keep_default_na=False, na_values=[""], low_memory=False, **options,
        )  # fmt: skip

    few_words = [
        i for i, cells in enumerate(samples) if cells not in numeric and len(set(cells)) < 10
    ]
    try:
        frame = parse(dtype=dict.fromkeys(few_words, "category"))
    except ValueError:
        return None
    rows, width = frame.shape
    if b'"' in body and body.rstrip().count(b"\n") != rows - 1:
        return None
    if width < named or frame.iloc[:, named:].notna().any(axis=None):
        return None
    frame = frame.iloc[:, :named].copy(deep=False)
    last = frame[named - 1]
    may_be_short = width > 1 and last.hasnans and any(map(is_number, last.dropna().iloc[:HEAD]))
    if may_be_short and (b'"' in body or body.count(separator.encode()) != rows * (width - 1)):
        return None
    # Where nothing proves the mark, 1.250 may be a thousand and more: keep such a column as text.
    unproved = [
        i
        for i, cells in frame.items()
        if cells.dtype.kind == "f"
        and not (decimal or (i < len(samples) and proved_mark(samples[i])))
        and mark.encode() in body
        and not cells.between(0, 1, inclusive="neither").any()
    ]
    if unproved:
        frame[unproved] = parse(dtype=object, usecols=unproved)
    return without_empty_rows(frame)
