"""Read a text file: decode it, find its separator, and split it into a table of cells.

A short file is split row by row. A long one is handed to pandas, which is many times quicker, and
is split row by row only if its rows are so irregular that the two ways might disagree.
"""

from __future__ import annotations

import codecs
import csv
import io
import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice, zip_longest

import numpy as np
import pandas as pd

from lifecens._core.data.vocabulary import (
    UNITS,
    Cell,
    as_text,
    bound_of,
    doubtful_role,
    matching,
    narrowed,
    role_of,
    split_quantity,
    suggests,
    words,
)
from lifecens._core.errors import say
from lifecens._io.reading.header import (
    HEAD,
    Row,
    check_title,
    find_header,
    from_rows,
    holds_number,
    is_default_header,
    may_be_value,
    units_row,
)
from lifecens._io.reading.table import (
    Table,
    is_code,
    is_date,
    is_number,
    is_open,
    make_table,
    proved_mark,
    quote,
    to_cell,
)

MAX_CELLS = 30_000_000
MAX_COLUMNS = 16_384
# The header is looked for in this many characters. A longer file is handed to pandas.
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
    if commented := _commented_header(head, wanted):
        comments, header_line, separator = commented
        text, head = (header_line + part[len(comments) :] for part in (text, head))
    else:
        separator = _find_separator(head, wanted, decimal)
    rows = _head_rows(head, separator)
    if not rows:
        raise ValueError("the file holds no data; write one time to a row")
    names, start = find_header(rows, wanted)
    check_title(rows, start, _line)
    units = units_row(rows, start)
    if _has_row_names(head, separator, names, rows[start:]):
        names, units = ["", *names], ["", *units]
    doubts = _doubt_spaces(names, rows[start:], decimal) if separator == _NO_SEPARATOR else ()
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
    data = list(islice(_split(text, separator), start, None))
    _check_widths(data, named, width, separator, is_ragged)
    return replace(from_rows(names, data, _line, any_locale, units), doubts=doubts)


def _check_size(text: str, separator: str, width: int) -> None:
    # Counting takes time, so it is skipped where the length of the text rules out an excess.
    cells = text.count("\n") * width if len(text) * width > MAX_CELLS else 0
    if len(text) > MAX_CELLS:
        cells = max(cells, text.count(separator))
    if cells > MAX_CELLS or width > MAX_COLUMNS:
        raise ValueError(
            f"the file has more than the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns; "
            "load it with pandas and pass the DataFrame"
        )


def _check_widths(data: list[Row], named: int, width: int, separator: str, is_ragged: bool) -> None:
    """Refuse rows with too many or too few cells, whose values may be in the wrong columns.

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


# --------------------------------------------------------------------------------------------------
# From a path to text
# --------------------------------------------------------------------------------------------------

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    with open(os.path.expanduser(path), "rb") as file:
        size = os.fstat(file.fileno()).st_size  # zero for a pipe
        data = file.read(size or MAX_FILE_BYTES + 1) if size <= MAX_FILE_BYTES else b""
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise ValueError(
            f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB; load it with "
            "pandas and pass the DataFrame"
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "the file is an old .xls workbook, or one with a password; save it as .xlsx or CSV "
            "without a password"
        )
    return data


def decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            say('{!r} is not a text encoding; pass one such as `encoding="cp1252"`', encoding)
        ) from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ValueError(
                say(
                    "line {}: byte {:#04x} is not {} text; save the file as UTF-8, or pass its "
                    'encoding, such as `encoding="cp1252"`',
                    line,
                    data[error.start],
                    encoding,
                )
            ) from None
        # Code pages agree on digits and on the usual names, so a wrong one changes no value.
        text = data.decode("cp1252", "replace")
    if "\0" in text:
        raise ValueError("the file is neither text nor an .xlsx workbook; save it as CSV or .xlsx")
    text = narrowed(text.lstrip("\ufeff").removesuffix("\x1a"))
    if "，" in text and not any(separator in text for separator in ",;\t|"):
        text = text.replace("，", ",")
    return text if "\n" in text else text.replace("\r", "\n")


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    for high, low, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if data[high:200:2].count(0) > len(data[:200]) / 4 and 0 not in data[low:200:2]:
            return encoding
    return None


# --------------------------------------------------------------------------------------------------
# Rows and their separator
# --------------------------------------------------------------------------------------------------

# The separator of a file with one column: a character that text does not hold.
_NO_SEPARATOR = "\x1f"

_DECLARED = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*\r?\n', re.IGNORECASE).match
_COMMENTS = re.compile(r"(?:[ \t]*(?:#[^\n]*|\r)?\n)+").match
_TWO_INTEGERS = re.compile(r"-?\d+,(?:0|[1-9]\d*)").fullmatch


def _split(text: str, separator: str) -> Iterator[Row]:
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
    """Where spaces separate the columns, keep a name such as "Time (h)" in one cell."""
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


def _head_rows(head: str, separator: str) -> list[Row]:
    return list(islice(_split(head, separator), HEAD))


def _find_separator(head: str, wanted: list[str], decimal: str | None) -> str:
    """The separator that splits both the header and the data in the first lines of a file."""
    if declared := _DECLARED(head):
        return declared[1]
    headless = None
    for separator in "\t;|,":
        rows: list[Row] = []
        with suppress(ValueError):  # quotation marks pair up only with the right separator
            rows.extend(islice(_split(head, separator), HEAD))
        if not rows:
            continue
        names, start = find_header(rows, wanted)
        data = [row.cells for row in rows[start:]]
        if is_default_header(rows[0].cells) or _has_row_names(head, separator, names, rows[start:]):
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
    return " " if _is_spaced(head, wanted) else _NO_SEPARATOR


def _commented_header(head: str, wanted: list[str]) -> tuple[str, str, str] | None:
    """Find names in a ``#`` comment that are not separated as the data below them are.

    Returns the comments, as many lines to replace them that end in a plain header, and the
    separator of the data.
    """
    comments = _COMMENTS(head)
    if not comments or "#" not in comments[0]:
        return None
    lines = comments[0].split("\n")[:-1]
    for separator in "\t;|, ":
        try:
            data = [row.cells for row in _head_rows(head[comments.end() :], separator)]
        except ValueError:
            continue
        widths = [len([cell for cell in cells if cell or separator != " "]) for cells in data]
        if not data or widths[0] < 2 or not holds_number(data[0]):
            continue
        if 2 * widths.count(widths[0]) <= len(widths):
            continue
        width = widths[0] - (separator != " " and not any(cells[-1] for cells in data))
        may_be_numbers = all(is_number(separator.join(map(as_text, cells))) for cells in data)
        for line in reversed(lines[-HEAD:] if width > 1 else []):
            names = _names_in_comment(line, width, wanted, may_be_numbers)
            if names:
                header = separator.join('"' + name.replace('"', '""') + '"' for name in names)
                return comments[0], "\n" * (len(lines) - 1) + header + "\n", separator
    return None


def _names_in_comment(line: str, width: int, wanted: list[str], must_be_known: bool) -> list[str]:
    """The comment's ``width`` names, if it has that many and one of them is that of a life."""
    text = line.lstrip("# \t").strip()[:10_000]
    for separator in "\t;|, ":
        cells = next(csv.reader([text.replace("\r", "")], delimiter=separator), [])
        names = [cell.strip() for cell in cells if cell.strip()]
        names = _with_units_joined(names) if separator == " " else names
        if len(names) != width or any(map(may_be_value, names)):
            continue
        # Above rows such as "1 250" or "0,5", "# Failure time" is a single name.
        if must_be_known and (role_of(" ".join(names)) or not all(map(_is_known, names))):
            continue
        if any(
            suggests(n, "life") or role_of(n) in ("time", "lower") or n in wanted for n in names
        ):
            return names
    return []


def _has_row_names(head: str, separator: str, names: Sequence[Cell], data: list[Row]) -> bool:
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
    """Whether rows such as ``450,1`` are single numbers, rather than two columns."""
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
            say(
                'line {}: {} may be one number or two columns; pass `decimal=","` if that is a '
                'decimal comma; otherwise pass `decimal="."`, and give each column a name in a '
                "header",
                data[0].number,
                quote(lines[0]),
            )
        )
    return decimal == "," or (not names and all(line[-4:-3] == "," for line in lines))


def _is_spaced(head: str, wanted: list[str]) -> bool:
    """Whether spaces separate columns. A row such as ``1 450`` may also be a single number."""
    rows: list[Row] = []
    with suppress(ValueError):
        rows = _head_rows(head, " ")
    if not rows:
        return False
    header, start = find_header(rows, wanted)
    if _has_row_names(head, " ", header, rows[start:]):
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


def _doubt_spaces(names: Sequence[Cell], data: list[Row], decimal: str | None) -> tuple[str, ...]:
    """In a file read as one column, a space in every number may part two columns after all."""
    parts = [as_text(row.cells[0]).split(" ") for row in data]
    is_in_doubt = all(" " in str(row.cells[0]) and is_number(row.cells[0]) for row in data)
    if decimal or not data or not is_in_doubt or len(set(map(len, parts))) > 1:
        return ()
    problem = f"line {data[0].number}: {quote(data[0].cells[0])} may be one number or two columns"
    remedy = say(
        'pass `decimal="."` if it is one, or else part the columns by commas, under a header'
    )
    if _counts_rows([cells[0] for cells in parts]):
        raise ValueError(say("{}; {}", problem, remedy))
    name = as_text(names[0]) if names else ""
    # "Failure time" is one name, but "event time" over ones and "time failures" may be two.
    first, _, second = name.casefold().partition(" ")
    are_flags = len(parts) > 1 and all(cells[0] == "1" for cells in parts)
    may_be_two = are_flags or (role_of(first) == "time" and second not in {*UNITS, "time"})
    if (name and len(name.split()) != len(parts[0])) or (
        role_of(name) and not (may_be_two and second.isalpha())
    ):
        return ()
    return (say("{}, and was read as one; {}", problem, remedy),)


# --------------------------------------------------------------------------------------------------
# Long files, through pandas
# --------------------------------------------------------------------------------------------------


def _quick_columns(
    body: bytes,
    separator: str,
    first: list[Row],
    names: list[str],
    labels: list[str],
    decimal: str | None,
) -> tuple[pd.DataFrame, dict[int, str]] | None:
    """The rows below the header as pandas reads them, or None if ``_split`` might disagree.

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
    as_parsed = {
        i: kind if _categories_stay_text() or _has_words(samples[i]) else "str"
        for i, kind in kinds.items()
    }
    try:
        frame = parse(dtype=as_parsed)
    except (ValueError, TypeError):
        return None
    for i in kinds.keys() & frame.columns:
        frame[i] = cells = frame[i].astype(kinds[i])
        if kinds[i] == "category" and not all(isinstance(c, str) for c in cells.cat.categories):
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
        if i in kinds or decimal or not _has_floats(cells) or mark.encode() not in body:
            continue
        is_proved = i < len(samples) and proved_mark(samples[i]) == mark
        if is_proved or (cells.dtype.kind == "f" and cells.between(0, 1, "neither").any()):
            marks[i] = mark
        else:  # 1.250 may be a thousand and more, so the text is needed after all
            unproved.append(i)
    if unproved:
        frame[unproved] = parse(dtype=object, usecols=unproved)
    return _without_empty_rows(frame), marks


@lru_cache
def _categories_stay_text() -> bool:
    """Whether pandas' quickest way to read few different words keeps "07". From 3.1 it gives 7."""
    return bool(pd.read_csv(io.StringIO("07"), header=None, dtype="category").iloc[0, 0] == "07")


def _has_words(sample: Sequence[Cell]) -> bool:
    """Whether a column has text that pandas would take for neither a number nor a boolean."""
    words = {as_text(cell).casefold() for cell in sample if not (is_number(cell) or is_open(cell))}
    return bool(words - {"true", "false"})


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
    """Drop the rows that hold nothing but spaces. Numbers are checked first, as that is quick."""
    rows = np.arange(len(frame))
    for cells in sorted((cells for _, cells in frame.items()), key=lambda c: c.dtype.kind == "O"):
        cells = cells if len(rows) == len(frame) else cells.iloc[rows]
        is_empty = cells.isna().to_numpy()
        if cells.dtype == "category":
            is_empty = is_empty | cells.isin([c for c in cells.cat.categories if c.isspace()])
        elif cells.dtype.kind == "O":
            is_empty = is_empty | np.array(
                [type(c) is str and c.isspace() for c in cells.tolist()], bool
            )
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
        Row(first_line + i, row.cells)
        for i in found
        for row in _split(lines[i].decode(), separator)
    ]
