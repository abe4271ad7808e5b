"""Tell the formulas that give one unit's value from those that sum up or pad a column."""

import re
from collections import Counter
from collections.abc import Iterator

from lifecens._io.reading.header import Row
from lifecens._io.reading.table import Cell

_TEXT = re.compile(r'"[^"]*"')
_REFERENCE = re.compile(
    r"(?<![\w.])(!?)\$?([A-Z]{1,3})\$?(\d*)(?::\$?([A-Z]{1,3})\$?(\d*))?(?![\w(.\[])"
)
_THIS_ROW = re.compile(r"(?<!\w)\w*\[(?:@|\[#This Row\],)(?:[^\[\]]|\[[^\[\]]*\])*\]")
_NAME = re.compile(r"(?<![\w.])(?!TRUE|FALSE)[^\W\d][\w.]*(?![\w(.])")
_STATISTIC = re.compile(
    r"\b(?:SUM|AVERAGE|MEDIAN|MODE|MIN|MAX|COUNT|STDEV|VAR|PERCENTILE|QUARTILE|LARGE|SMALL"
    r"|GEOMEAN|HARMEAN|TRIMMEAN|AVEDEV|DEVSQ|SKEW|KURT|PRODUCT|SLOPE|INTERCEPT|ROWS)[\w.]{0,20}\("
).search
_LOOK_UP = re.compile(r"LOOKUP\(|INDEX\(").search


def is_formula(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("=")


def summaries(rows: list[Row]) -> Iterator[tuple[int, int]]:
    """The row number and column index of each formula that sums up several rows.

    A formula that is filled down its column gives a value for each unit, whatever it refers to,
    unless that is a range of the column itself.
    """
    formulas = [
        (number, index, _TEXT.sub("", str(cell)).upper().replace("#THIS ROW", "#This Row"))
        for number, cells in rows
        for index, cell in enumerate(cells)
        if is_formula(cell)
    ]
    shapes = [(index, re.sub(r"(?<=[A-Z])\d+", "", text)) for _, index, text in formulas]
    repeats = Counter(shapes)
    for (number, index, text), shape in zip(formulas, shapes, strict=True):
        if _sums_up(text, index, is_filled_down=repeats[shape] > 1):
            yield number, index


def _sums_up(text: str, index: int, is_filled_down: bool) -> bool:
    from openpyxl.utils import get_column_letter

    own = get_column_letter(index + 1)
    text = _THIS_ROW.sub("", re.sub(r"(?:'[^']*'|\b\w+)!", " !", text))
    references = [found for found in _REFERENCE.findall(text) if found[2] or found[3]]
    ranges = [r for r in references if r[3] and (r[2] != r[4] or not r[2])]
    is_own = any(not sheet and first == last == own for sheet, first, _, last, _ in ranges)
    if is_own or "SUBTOTAL(" in text or "AGGREGATE(" in text:
        return True
    if is_filled_down:
        return False
    if len({r[2] for r in references if not r[0] and r[1] == own}) > 1:
        return True
    rest = _REFERENCE.sub(lambda found: "" if found[3] or found[4] else found[0], text)
    if _STATISTIC(text):
        return bool(ranges or _NAME.search(rest))
    return bool(ranges or "[" in rest) and "(" in text and not _LOOK_UP(text)


def padding(values: list[Cell], is_stale: bool) -> int:
    """How many of the last values in a column of an array formula are there only to fill it.

    Zeros among flags are meant, unless the program that wrote them did not calculate.
    """
    zeros = next((i for i, value in enumerate(reversed(values)) if value != 0), len(values))
    is_uncalculated = is_stale and zeros >= len(values) - 1
    return zeros if is_uncalculated or not set(values) <= {0, 1} else 0
