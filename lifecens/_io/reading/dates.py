"""Turn columns of dates and durations into ages.

This happens before the other columns get their roles, so the later steps see only numbers.
"""

from __future__ import annotations

import re
import time
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecens._core.arrays import Array
from lifecens._core.data.vocabulary import BLANKS, State, as_text, suggests
from lifecens._core.errors import say
from lifecens._io.reading.table import Column, Contents, to_cell, two_candidates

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
# A spreadsheet stores a date as its number of days since 1899-12-30, or in old Mac workbooks
# since 1904-01-01. 2958465 is the last day it knows, 9999-12-31.
_SERIAL_DATE = re.compile(r"(?:[1-9]\d{4}|2958465)(?:[.,]\d+)?").fullmatch
_SERIAL_OF_1970 = 25_569
_DAYS_TO_1904 = 1462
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


def _parse_date(text: str) -> _Date:
    if _SERIAL_DATE(text):
        moment = float(np.rint((float(text.replace(",", ".")) - _SERIAL_OF_1970) * DAY))
        return _Date(moment, moment)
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


def _without_zone(text: str) -> str:
    """A date as its own clock shows it."""
    clock = _CLOCK.search(text.casefold())
    return text[: clock.start(5)].strip() if clock and clock[5] else text


def _read_dates(columns: list[Column], order: str | None) -> tuple[list[Array], bool]:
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
            say(
                'is ambiguous, and no other date decides it; pass `date_order="dmy"` if the day '
                'comes first, or `date_order="mdy"` if the month does'
            ),
        )
        moments.append(chosen)
    return moments, has_zone


def _both_orders(column: Column) -> tuple[Array, Array, Array]:
    texts, codes = _texts(column)
    by_day, by_month, zones, shows_order = np.array(list(map(_parse_date, texts)), float)[codes].T
    is_blank = np.array([not text for text in texts])[codes]
    column.require(is_blank | ~np.isnan(np.fmax(by_day, by_month)), _NO_DATE)
    is_serial = np.array([bool(_SERIAL_DATE(text)) for text in texts])[codes]
    if not (is_serial | is_blank).all():
        column.require(
            ~is_serial,
            "may be a spreadsheet's serial number among dates; format the whole column as dates",
        )
    if not shows_order.all():
        column.require(
            is_blank | (shows_order == 0),
            "is written unlike other dates in its column, as when a spreadsheet has swapped day "
            "and month in some; check them, and write all one way",
        )
    return by_day, by_month, zones


def _read_durations(column: Column) -> Array | None:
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


# --------------------------------------------------------------------------------------------------
# From dates to ages
# --------------------------------------------------------------------------------------------------


class Ages(NamedTuple):
    """Columns of ages in place of those of dates, and whether each unit has an end date."""

    columns: dict[str, Column]
    has_ended: Array
    doubts: list[str]


def with_durations(column: Column, unit: str) -> Column:
    seconds = _read_durations(column)
    return column if seconds is None else _as_ages(column, seconds, unit)


def _as_ages(column: Column, seconds: Array, unit: str) -> Column:
    return replace(
        column, cells=pd.Series(seconds / SECONDS[unit]), unit=unit, written=column.cells
    )


def find_dates(free: list[Column], named: dict[str, Column]) -> dict[str, Column]:
    """The start and the end, by keyword or by name, and any date on which watching began."""
    found = dict(named)
    dated = [c for c in map(Contents, free) if c.is_dates or not c.filled]
    for role, hint in (("end", "end date"), ("start", "start date"), ("entry", "entry date")):
        rivals = [c.column for c in dated if suggests(c.name, hint)]
        rivals = [column for column in rivals if column not in found.values()]
        if role not in found and len(rivals) > 1:
            raise two_candidates(role, *rivals[:2])
        if role not in found and rivals:
            found[role] = rivals[0]
        if role not in found and role != "entry":
            raise ValueError(
                say('no column seems to hold {} dates; pass `{}="..."` with its name', role, role)
            )
    for other in dated:
        if other.column not in found.values() and other.filled and other.has_gaps:
            _refuse_second_end(other, Contents(found["end"]))
    return found


def _refuse_second_end(other: Contents, end: Contents) -> None:
    """A unit that was retired on some date must not count as in service ever since."""
    if suggests(other.name, "end date") and end.has_gaps:
        raise ValueError(
            say(
                "{} may also end a unit's service; put every end in {} and say in another column "
                "which were failures, or pass `ignore={}`",
                other.column.label,
                end.column.label,
                other.column.key,
            )
        )


def from_dates(dates: dict[str, Column], unit: str | None, as_of: Any, order: str | None) -> Ages:
    """Each unit's age at its end, or at ``as_of`` if it has none."""
    start, end = dates["start"], dates["end"]
    if unit is None:
        raise ValueError(
            say(
                'the ages from {} to {} need a unit; pass `unit="days"` or another, or '
                '`time="..."` if a column holds the ages',
                start.label,
                end.label,
            )
        )
    parsed, has_zone = _read_dates(list(dates.values()), order)
    moments = dict(zip(dates, parsed, strict=True))
    born, ended = moments["start"], moments["end"]
    start.require(~np.isnan(born), "is no start date; write one")
    end.require(
        ~(ended < born),
        f"is before the date in {start.label}; correct one of the two, {_IF_PLACEHOLDER}",
    )
    today, is_whole_day = (np.nan, False) if as_of is None else _moment(as_of, order, has_zone)
    is_placeholder, doubts = _placeholders(end, ended, born.max(), today)
    ended = np.where(is_placeholder, np.nan, ended)
    has_ended = ~np.isnan(ended)
    if as_of is None:
        end.require(
            has_ended, say("marks a unit in service; pass `as_of=...` with the date of the data")
        )
    else:
        late = say("is after `as_of={}`; correct one of the two", as_of)
        start.require(has_ended | (born <= today), late)
        # A date without a time of day covers the failures of that whole day.
        is_late = ended >= today + DAY if is_whole_day else ended > today
        end.require(~is_late, say("{}, {}", late, _IF_PLACEHOLDER))
        ended = np.where(has_ended, ended, today)
    doubts += _doubt_origin(dates, moments, has_ended, as_of, today)
    ages = {"time": _as_ages(end, ended - born, unit)}
    if "entry" in dates:
        dates["entry"].require(~np.isnan(moments["entry"]), "is no date; write one")
        ages["entry"] = _as_ages(dates["entry"], np.maximum(moments["entry"] - born, 0), unit)
    return Ages(ages, has_ended, doubts)


def has_serials(column: Column) -> bool:
    """Whether a column begins with dates that are written as a spreadsheet's serial numbers."""
    first = Contents(column).filled[:20]
    return bool(first) and all(_SERIAL_DATE(as_text(cell)) for cell in first)


def are_rising_dates(column: Column) -> bool:
    """Whether a column's first dates are in order, with the day or the month first."""
    moments = np.array(
        [_parse_date(as_text(c)[:100].casefold())[:2] for c in Contents(column).first]
    )
    return bool((np.diff(moments, axis=0) > 0).all(axis=0).any())


def _doubt_origin(
    dates: dict[str, Column], moments: dict[str, Array], has_ended: Array, as_of: Any, today: float
) -> list[str]:
    """Serial numbers are counted from 1900. That matters only where they meet a real date."""
    serials = [role for role, column in dates.items() if has_serials(column)]
    written = [role for role in dates if role not in serials and not np.isnan(moments[role]).all()]
    meets_as_of = not has_ended.all() and not _SERIAL_DATE(str(as_of))
    if not serials or not (written or meets_as_of):
        return []
    every = np.concatenate([moments[r][has_ended] if r == "end" else moments[r] for r in serials])
    if every.max(initial=0) + _DAYS_TO_1904 * DAY > today:  # 1904 would put a date after as_of
        return []
    return [
        f"the serial numbers in {dates[serials[0]].label} are taken as days since 1900; if the "
        "workbook counts from 1904, as old ones from a Mac do, format the column as dates there"
    ]


def _placeholders(
    end: Column, ended: Array, last_start: float, as_of: float
) -> tuple[Array, list[str]]:
    """Which end dates stand for "not yet", as 2099-12-31 does in a database, and any doubts.

    A date more than 20 years ahead is taken for one. ``as_of`` is NaN if it was not given.
    """
    now = np.nanmax([time.time(), last_start, as_of])
    is_placeholder = ended > now + 20 * SECONDS["years"]
    problem = "seems to be a placeholder for a unit in service"
    if np.isnan(as_of):
        end.require(~is_placeholder, say("{}; pass `as_of=...` with the date of the data", problem))
        doubted = ended > now + DAY
        problem = f"is in the future, but was taken as a real end; correct it, {_IF_PLACEHOLDER}"
    else:
        doubted = is_placeholder
        problem += ", and was read as one, like any others; empty such cells to confirm it"
    return is_placeholder, [str(end.error(int(doubted.argmax()), problem))] if doubted.any() else []


def check_ends(end: Column, has_ended: Array, flags: Column, failed: Array) -> None:
    """The flags or modes must agree with the end dates."""
    end.require(
        has_ended | ~failed, f"is no date, but {flags.label} says that the unit failed; write one"
    )
    if re.search("(?i)fail", end.name) and not re.search(r"(?i)\bor\b|/|susp|cens", end.name):
        flags.require(
            ~has_ended | failed,
            f"marks a survivor, but {end.label} has a date; correct one of the two",
        )


def refuse_unread_reasons(column: Column, has_ended: Array) -> None:
    """Without flags every end is a failure, which a reason such as "preventive" denies."""
    contents = Contents(column)
    if column.is_numeric or not any(suggests(column.name, h) for h in ("finding", "mode")):
        return
    survivors = {word for word in contents.saying(State.SURVIVED) if len(word) > 1}
    column.require(
        ~(has_ended & contents.column.rows_with(survivors - {"suspension"})),
        say(
            "may mark an end that was no failure; pass `mode={}` or `ignore={}`",
            column.key,
            column.key,
        ),
    )


def _moment(as_of: Any, order: str | None, needs_zone: bool) -> tuple[float, bool]:
    """``as_of`` in seconds since 1970, and whether it is midnight in its own time zone."""
    column = Column("", 0, pd.Series([str(as_of)]), str)
    local_column = replace(column, cells=pd.Series([_without_zone(str(as_of))]))
    try:
        ((moment,),), has_zone = _read_dates([column], order)
        ((local,),), _ = _read_dates([local_column], order)
    except ValueError:
        moment = np.nan
    if np.isnan(moment):
        raise ValueError(say("`as_of={}` is not a clear date; write it as 2024-03-31", as_of))
    is_midnight = local % DAY == 0
    if is_midnight and not needs_zone:
        return float(local), True
    if has_zone != needs_zone:
        raise ValueError(
            say(
                "`as_of={}` and the dates must both have a time zone, as in 2024-03-31 "
                "00:00+01:00, or neither",
                as_of,
            )
        )
    return float(moment), is_midnight
