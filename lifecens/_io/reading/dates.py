"""Dates and durations as people and programs write them, in seconds."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array
from lifecens._io.reading.states import BLANKS
from lifecens._io.reading.table import Column, as_text, to_cell

DAY = 86_400
SECONDS = {
    "seconds": 1, "minutes": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY,
    "months": 365.25 / 12 * DAY, "years": 365.25 * DAY,
}  # fmt: skip
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_CLOCK = re.compile(
    r"(?:,? |t)(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)?"
    r" ?(z|utc|gmt|([-+])(\d\d):?(\d\d)?)?$"
)
_DURATION = re.compile(r"(?=.)(?:(\d+) days?,? ?)?(?:(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?))?")
_IF_PLACEHOLDER = "or empty the cell if it is a placeholder for a unit in service"
_NO_DATE = (
    "is not a date with a day, a month and a four-digit year after 1900; write it as 2024-03-31, "
    + _IF_PLACEHOLDER
)


class _Date(NamedTuple):
    """The moment under each order of day and month, which is NaN where there is none."""

    day_first: float = np.nan
    month_first: float = np.nan
    has_zone: bool = False
    shows_order: bool = True  # it begins with the year, or names the month


def _texts(column: Column) -> tuple[list[str], Array]:
    """The different cells in lower case, with "" for any blank, and which of them each row has."""
    values, codes = column.distinct
    texts = (as_text(to_cell(value))[:100].casefold() for value in values)
    return ["" if text in BLANKS - {"0"} else text for text in texts], codes


def _midnight(year: str, month: str, day: str) -> float:
    number = MONTHS.index(month[:3]) + 1 if month[:3] in MONTHS else month
    try:
        days = (date(int(year), int(number), int(day)) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return np.nan
    # Spreadsheets show a zero as a day around 1900.
    return days * DAY if int(year) > 1900 else np.nan


def _parse(text: str) -> _Date:
    seconds, clock = 0.0, _CLOCK.search(text)
    if clock:
        text, hour = text[: clock.start()], int(clock[1])
        if hour > (12 if clock[4] else 23):
            return _Date()
        hour = hour % 12 + 12 * (clock[4] == "pm") if clock[4] else hour
        seconds = 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)
        if clock[6]:
            seconds -= int(f"{clock[6]}1") * (3600 * int(clock[7]) + 60 * int(clock[8] or 0))
    packed = re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text)
    parts = list(packed.groups()) if packed else re.split(r"[-/., ]+", text)
    if len(parts) != 3:
        return _Date()
    first, second, last = parts
    has_zone = bool(clock and clock[5])
    if len(first) == 4 and first.isdigit():
        moment = _midnight(first, second, last) + seconds
        return _Date(moment, moment, has_zone)
    either = _midnight(last, second, first) + seconds, _midnight(last, first, second) + seconds
    if first.isdigit() and second.isdigit():
        return _Date(*either, has_zone, shows_order=False)
    return _Date(np.fmax(*either), np.fmax(*either), has_zone)


def without_zone(text: str) -> str:
    """A date as its own clock shows it."""
    clock = _CLOCK.search(text.casefold())
    return text[: clock.start(5)].strip() if clock and clock[5] else text


def read_dates(columns: list[Column], order: str | None) -> tuple[list[Array], bool]:
    """Seconds since 1970, NaN for a blank, and whether the dates state their time zone.

    One order of day and month holds for all the columns, as one decimal mark does for numbers.
    """
    parsed = [_both_orders(column) for column in columns]
    has_zone = any(zones.any() for _, _, zones in parsed)
    for column, (by_day, by_month, zones) in zip(columns, parsed, strict=True):
        column.require(
            np.isnan(np.fmax(by_day, by_month)) | (zones == has_zone),
            "has no time zone, but other dates have; give every date one, or none",
        )
    if order is None and any((np.isnan(m) > np.isnan(d)).any() for d, m, _ in parsed):
        order = "dmy"
    elif order is None and any((np.isnan(d) > np.isnan(m)).any() for d, m, _ in parsed):
        order = "mdy"
    moments = []
    for column, (by_day, by_month, _) in zip(columns, parsed, strict=True):
        chosen = by_month if order == "mdy" else by_day
        column.require(
            np.isnan(chosen) == np.isnan(np.fmax(by_day, by_month)),
            f"is no date with the {'month' if order == 'mdy' else 'day'} first; write all the "
            "dates in one order",
        )
        column.require(
            np.isnan(chosen) | (by_day == by_month) | bool(order),
            'is ambiguous, and no other date decides it; pass date_order="dmy" if the day comes '
            'first, or date_order="mdy" if the month does',
        )
        moments.append(chosen)
    return moments, has_zone


def _both_orders(column: Column) -> tuple[Array, Array, Array]:
    texts, codes = _texts(column)
    by_day, by_month, zones, shows_order = np.array(list(map(_parse, texts)), float)[codes].T
    is_blank = np.array([not text for text in texts])[codes]
    column.require(
        ~np.array([bool(re.fullmatch(r"\d{5}(?:[.,]\d+)?", text)) for text in texts])[codes],
        "may be a spreadsheet's serial number, which has two possible origins; format the column "
        "as dates there",
    )
    column.require(is_blank | ~np.isnan(np.fmax(by_day, by_month)), _NO_DATE)
    if not shows_order.all():
        column.require(
            is_blank | (shows_order == 0),
            "is written unlike other dates in its column, as when a spreadsheet has swapped day "
            "and month in some; check them, and write all one way",
        )
    return by_day, by_month, zones


def read_durations(column: Column) -> Array | None:
    """Seconds, NaN for a blank, or None if no cell is a duration such as "2 days 03:30:00"."""
    if column.is_numeric:
        return None
    texts, codes = _texts(column)
    found = [_DURATION.fullmatch(text) for text in texts]
    if not any(match and match[2] for match in found):
        return None
    seconds = np.array(
        [
            np.dot([float(n) for n in m.groups("0")], [DAY, 3600, 60, 1]) if m else np.nan
            for m in found
        ]
    )[codes]
    column.require(
        np.array([not text for text in texts])[codes] | ~np.isnan(seconds),
        "is not a duration of zero or more, as others in its column are; write it as 26:30:00",
    )
    return seconds
