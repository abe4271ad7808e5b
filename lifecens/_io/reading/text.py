"""Tables from delimited text: row by row, or through pandas for a long, regular file."""

import io
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np
import pandas as pd

from lifecens._io.reading.header import HEAD, Row, check_title, find_header, from_rows, units_row
from lifecens._io.reading.names import matching, role_of, suggests
from lifecens._io.reading.numbers import is_code, is_number, proved_mark
from lifecens._io.reading.separators import (
    NONE,
    doubt_spaces,
    find_separator,
    has_row_names,
    head_rows,
    split,
)
from lifecens._io.reading.table import Cell, Table, as_text, make_table, quote, to_cell

MAX_CELLS = 30_000_000
MAX_COLUMNS = 16_384

# The characters in which the header is looked for, and past which pandas is worth calling.
_HEAD_LENGTH = 2**18

_EMPTY_LINES = re.compile(rb"\n(?=\r?\n)").findall
_line = "line {}".format


def text_table(text: str, wanted: list[str], labels: list[str], decimal: str | None) -> Table:
    """The table in a text file.

    ``wanted`` holds the names that the caller gave to columns of times, and ``labels`` the names
    of the columns whose spelling matters, such as lots and failure modes.
    """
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
    is_ragged = separator != " " and any(suggests(name, "survivors") for name in names[1:])
    is_ragged = is_ragged and suggests(names[0], "list of failures")
    any_locale = separator in ";\t"
    if is_long and start < len(rows):
        first = rows[start:]
        title = islice(io.StringIO(head, newline=""), first[0].number - 1)
        body = text[sum(map(len, title)) :].encode(errors="replace")
        header = [as_text(name) for name in names[:named]] or [""] * named
        if quick := _quick_columns(body, separator, first, header, labels, decimal):
            frame, marks = quick
            lines = frame.index + first[0].number
            cells = [cells for _, cells in frame.items()]
            table = make_table(header, cells, lambda row: _line(lines[row]), any_locale, units)
            columns = [replace(c, decimal_mark=marks.get(c.position)) for c in table.columns]
            return replace(table, columns=columns, doubts=doubts)
        # The usual cause is one row of the wrong length, which can be named without reading all.
        uneven = _uneven_rows(body, separator, first[0].number, named)
        _check_widths(first + uneven, named, width, separator, is_ragged)
    data = list(islice(split(text, separator), start, None))
    _check_widths(data, named, width, separator, is_ragged)
    return replace(from_rows(names, data, _line, any_locale, units), doubts=doubts)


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


def _quick_columns(
    body: bytes,
    separator: str,
    first: list[Row],
    names: list[str],
    labels: list[str],
    decimal: str | None,
) -> tuple[pd.DataFrame, dict[int, str]] | None:
    """The rows below the header as pandas reads them, or None if ``split`` might disagree.

    The frame's index counts lines from the first row of data. With it comes the decimal mark of
    each column of numbers that proves one.
    """
    samples = list(zip_longest(*(row.cells for row in first), fillvalue=""))
    numeric = [cells for cells in samples if all(is_number(c) or not c for c in cells)]
    mark = decimal or next(filter(None, map(proved_mark, numeric)), ".")
    # Converting in pieces confines a typo to one piece, while the rest stay numbers. But pandas
    # does not check the length of a piece's first row, so all rows must be known to be alike.
    outline = _outline(body, separator)
    one_line = outline[: outline.index(b"\n") + 1]
    are_alike = separator != " " and outline == one_line * (len(outline) // len(one_line))

    def parse(**options: object) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                io.BytesIO(body), sep=separator, decimal=mark, header=None, skipinitialspace=True,
                keep_default_na=False, na_values=[""], skip_blank_lines=False,
                low_memory=are_alike, **options,
            )  # fmt: skip

    keys = [name or f"column {i + 1}" for i, name in enumerate(names)]
    are_labels = {i for label in labels for i in matching(label, keys)}
    kinds = {
        i: kind
        for i, (name, cells) in enumerate(zip(names, samples, strict=False))
        if (kind := _text_kind(name, cells, cells in numeric, i in are_labels))
    }
    try:
        frame = parse(dtype=kinds)
    except (ValueError, TypeError):
        return None
    (rows, width), named = frame.shape, len(names)
    if b'"' in outline and outline.count(b"\n") > rows:  # a cell runs over several lines
        return None
    if width < named or frame.iloc[:, named:].notna().any(axis=None):
        return None
    frame = frame.iloc[:, :named].copy(deep=False)
    last = frame[named - 1]
    may_be_short = not are_alike and width > 1 and last.hasnans
    if may_be_short and any(is_number(to_cell(c)) for c in last.dropna().iloc[:HEAD]):
        filled = rows - len(_EMPTY_LINES(body))
        if b'"' in outline or body.count(separator.encode()) != filled * (width - 1):
            return None
    marks, unproved = {}, []
    for i, cells in frame.items():
        if i in kinds or decimal or mark.encode() not in body or not _has_floats(cells):
            continue
        is_proved = i < len(samples) and proved_mark(samples[i]) == mark
        if is_proved or (cells.dtype.kind == "f" and cells.between(0, 1, "neither").any()):
            marks[i] = mark
        else:  # 1.250 may be a thousand and more, so the text is needed after all
            unproved.append(i)
    if unproved:
        frame[unproved] = parse(dtype=object, usecols=unproved)
    return _without_empty_rows(frame), marks


def _text_kind(name: str, sample: Sequence[Cell], is_numeric: bool, is_label: bool) -> str | None:
    """The pandas type that keeps a column as it is written, or None if it may become numbers.

    Only times and measurements may. Flags, modes and lots stay text, so that they go through the
    same conversion as in a short file, and "01" is not mistaken for "1".
    """
    is_time = role_of(name) in ("time", "lower", "upper") or suggests(name, "only life")
    has_few = len(set(sample)) <= 20 and not (is_time and is_numeric)
    if has_few or suggests(name, "mode"):
        return "category"
    if is_label and (not suggests(name, "stress") or any(map(is_code, sample))):
        return "object"
    return None


def _has_floats(cells: pd.Series) -> bool:
    if cells.dtype != object:
        return cells.dtype.kind == "f"
    return any(type(cell) is float and not math.isnan(cell) for cell in cells.to_numpy())


def _without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    rows = np.arange(len(frame))
    for cells in sorted((cells for _, cells in frame.items()), key=lambda c: c.dtype == object):
        cells = cells if len(rows) == len(frame) else cells.iloc[rows]
        is_empty = cells.isna().to_numpy()
        if cells.dtype.kind == "O":
            spaces = [isinstance(c, str) and c.isspace() for c in cells.to_numpy(object).tolist()]
            is_empty = is_empty | np.array(spaces, bool)
        rows = rows[is_empty]
    return frame.drop(index=rows) if rows.size else frame


def _outline(body: bytes, separator: str) -> bytes:
    """Only the separators, quotation marks and line ends, which decide the length of each row."""
    others = bytes(set(range(256)) - set(f'{separator}"\n'.encode()))
    return body.translate(None, others) + b"\n" * (not body.endswith(b"\n"))


def _uneven_rows(body: bytes, separator: str, first_line: int, named: int) -> list[Row]:
    """The first rows that do not have ``named`` cells, if every row is a single line."""
    outlines = _outline(body, separator).split(b"\n")
    unquoted = {outline: re.sub(b'"[^"]*"', b"", outline) for outline in set(outlines)}
    if any(b'"' in outline for outline in unquoted.values()):
        return []
    uneven = {outline for outline, rest in unquoted.items() if len(rest) + 1 != named}
    lines = body.split(b"\n")
    found = islice((i for i, outline in enumerate(outlines[:-1]) if outline in uneven), HEAD)
    return [
        Row(first_line + i, row.cells) for i in found for row in split(lines[i].decode(), separator)
    ]
