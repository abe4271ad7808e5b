"""Find the lives: in one column, as two bounds, or as lists of failures and of survivors."""

import re

import numpy as np

from lifecens._io.reading.contents import Contents
from lifecens._io.reading.header import may_be_value
from lifecens._io.reading.names import bound_of, doubtful_role, role_of, suggests, words
from lifecens._io.reading.numbers import DATES_REMEDY
from lifecens._io.reading.states import State
from lifecens._io.reading.table import Column, listed
from lifecens._io.reading.units import tokens

# How well a column suits as the time: by its values alone, by a word in its name, by all its name.
POSSIBLE, LIKELY, USUAL = 1, 2, 3
_NEVER_TIMES = ("temperature", "entry", "last seen", "serial", "flags", "mode")


def is_identifier(contents: Contents) -> bool:
    """Whether a column only tells rows apart, as serial numbers and row names do."""
    name, is_first = contents.name, contents.column.position == 0
    if suggests(name, "condition") or suggests(name, "life"):
        return False
    if suggests(name, "serial") and 2 * len(set(contents.filled)) > len(contents.filled):
        return True
    if not contents.is_unique:
        return False
    if not contents.is_numeric:
        are_codes = all(re.search(r"\d", str(cell)) for cell in contents.filled)
        is_label = suggests(name, "identifier") or are_codes or len(contents.filled) > 7
        return is_label and not contents.has_gaps
    if suggests(name, "identifier") or (is_first and not name):
        return contents.is_whole
    return contents.is_sequence and (is_first or len(contents.numbers) > 4)


def strength_as_time(contents: Contents) -> int:
    name = f"{contents.name} {contents.column.unit}".strip()
    if role_of(contents.name) == "time":
        return USUAL
    if role_of(contents.name) or not contents.is_numeric or contents.is_binary:
        return 0
    if any(suggests(name, what) for what in _NEVER_TIMES):
        return 0
    numbers = contents.numbers
    if suggests(name, "calendar") and contents.is_whole and (numbers > 1900).all():
        return 0
    if suggests(name, "life"):
        # A setting such as "Cure time" takes a few levels over and over.
        is_setting = 3 * len(set(numbers)) <= len(numbers) and not suggests(name, "only life")
        return POSSIBLE if is_setting else LIKELY
    if suggests(name, "condition") or doubtful_role(contents.name) or is_identifier(contents):
        return 0
    # Large whole numbers that hardly differ are serial numbers or dates.
    are_codes = contents.is_whole and 1000 < 0.9 * numbers.max() < numbers.min()
    return 0 if suggests(name, "identifier") or are_codes or (numbers < 0).all() else POSSIBLE


def find_time(free: list[Contents], columns: list[Column]) -> Contents:
    """The column that suits best, if none suits as well."""
    strengths = {contents: strength_as_time(contents) for contents in free}
    if len(columns) == len(free) == 1 and role_of(free[0].name) in (None, "time"):
        return _checked(free[0])
    has_index = len(free) == 2 and free[0].filled[:3] in ([0, 1, 2], ["0", "1", "2"])
    if not any(column.name for column in columns) and not has_index:
        raise ValueError(
            f"{columns[0].place(0)}: there are {len(columns)} columns but no header; add a row of "
            'names above, such as "time" and "event"'
        )
    best = max(strengths.values(), default=0)
    found = [contents for contents in free if strengths[contents] == best > 0]
    if len(found) > 1:  # a "Time" may be the time of day
        found = [contents for contents in found if not contents.is_dates] or found
    if len(found) == 1 and _is_often_something_else(found[0]):
        found += [c for c in free if strengths[c] == LIKELY]
    if len(found) > 1:
        found.sort(key=lambda c: (c.name == "T", _is_often_something_else(c)))
        raise two_candidates("time", found[0].column, found[1].column)
    # With no help from its name, a column must vary as lives do, not take a few levels.
    levels, rows = (len(set(found[0].filled)), len(found[0].filled)) if found else (0, 0)
    if best > POSSIBLE or levels > 9 or (levels > 1 and 2 * levels > rows):
        return _checked(found[0])
    example = found[0].column.key if 2 * levels > rows else '"..."'
    dates = f"; {DATES_REMEDY}" * any(contents.is_dates for contents in free)
    raise ValueError(
        f"none of the columns {listed(c.name or c.label for c in columns)} seems to hold times; "
        f"pass time={example} with the right one, or name it in a header{dates}"
    )


def _is_often_something_else(contents: Contents) -> bool:
    """A bare "age" may be a patient's, and a "T" with a few levels a temperature."""
    has_levels = contents.is_whole and len(set(contents.filled)) < 7
    return (contents.name == "T" and has_levels) or words(contents.name) == ["age"]


def _checked(contents: Contents) -> Contents:
    if role_of(contents.name) is None and may_be_value(contents.name):
        raise ValueError(
            f"the name of {contents.column.label} may be the first time; add a header, or pass "
            f"time={contents.column.key} if it is one"
        )
    if bound_of(contents.name) and {"lower", "upper", "l"} & set(words(contents.name)):
        raise ValueError(
            f'{contents.column.label} seems to hold one of two bounds; pass lower="..." and '
            f'upper="..." with their names, or time={contents.column.key}'
        )
    return contents


def two_candidates(role: str, first: Column, second: Column) -> ValueError:
    if first.name == second.name:
        return ValueError(f"two columns are called {first.key}; rename one of them")
    other = "" if second.name == "T" else f" or {role}={second.key}"
    return ValueError(
        f"{first.label} and {second.label} could each be the {role} column; pass "
        f"{role}={first.key}{other}"
    )


def find_bounds(free: list[Contents], chosen: dict[str, Contents]) -> dict[str, Contents]:
    """The bounds whose names are built from a word for a side, such as "Hours Lower"."""
    sides: dict[str, list[Contents]] = {"lower": [], "upper": []}
    for contents in free:
        side = bound_of(contents.name)
        if side and side not in chosen and (contents.is_numeric or not contents.filled):
            sides[side].append(contents)
    others = [c for c in free if c not in sides["lower"] + sides["upper"]]
    are_lives = all(suggests(c.name, "life") for found in sides.values() for c in found)
    usual = [c for c in others if role_of(c.name) == "time"]
    if any(not (are_lives and _is_often_something_else(c)) for c in usual):
        return {}
    if not all(found or side in chosen for side, found in sides.items()):
        return {}
    for side, found in sides.items():
        if len(found) > 1:
            raise two_candidates(side, found[0].column, found[1].column)
    bounds = {side: found[0] for side, found in sides.items() if found}
    if len(bounds) == 2:
        _check_pair(bounds["lower"], bounds["upper"], free)
    return bounds


def _check_pair(lower: Contents, upper: Contents, free: list[Contents]) -> None:
    """A start and an end are bounds only if something shows it, such as an open end."""
    remedy = f"pass lower={lower.column.key} and upper={upper.column.key} if they are bounds"
    for other in free:
        is_rival = strength_as_time(other) == LIKELY and suggests(other.name, "only life")
        if is_rival and other not in (lower, upper):
            raise ValueError(
                f"{other.column.label} could hold the times, or two others their bounds; "
                f"{remedy}, or time={other.column.key}"
            )
    is_start = {"start", "begin"} & set(tokens(lower.name)) and "interval" not in tokens(lower.name)
    if is_start and not any(c.saying(State.INTERVAL) for c in free):
        has_flags = any(role_of(c.name) in ("event", "censored") for c in free)
        if not (lower.has_gaps or (upper.has_gaps and 0 in lower.numbers and not has_flags)):
            raise ValueError(
                f"{lower.column.label} and {upper.column.label} may be bounds on each life, or "
                f"when each unit was watched; {remedy}, or else give each unit's age in one column"
            )


def find_last_inspection(free: list[Contents], time: Contents) -> Contents | None:
    """The age at which a unit was last seen working, which makes its time an upper bound."""
    ages = (c for c in free if suggests(c.name, "last seen") and c.is_numeric and time.is_numeric)
    return next((c for c in ages if c.numbers.min() <= time.numbers.max()), None)


def find_tallies(free: list[Contents], has_time: bool) -> dict[str, Contents]:
    """The numbers that failed and were suspended at each time.

    "Survivors" or "still running" may count the same units again in every row, and are not taken.
    """
    counts = [c for c in free if c.is_whole and not suggests(c.name, "life")]
    failed = [c for c in counts if suggests(c.name, "list of failures")]
    left = [c for c in counts if suggests(c.name, "survivors") and suggests(c.name, "flags")]
    if len(failed) != 1 or len(left) != 1 or (failed[0].is_binary and left[0].is_binary):
        return {}
    times = [c for c in free if c not in failed + left and strength_as_time(c) >= LIKELY]
    # Where each row has its time in one column or the other, they hold no counts.
    are_times = any(
        np.isin(failed[0].numbers, c.numbers).all() for c in times if failed[0].has_gaps
    )
    if are_times or not (has_time or times):
        return {}
    return {"number failed": failed[0], "number suspended": left[0]}


def find_lists(free: list[Contents]) -> dict[str, Contents]:
    """Failure times beside survivors' times, or beside "number of failures", with their counts."""
    found: dict[str, Contents] = {}
    last = None
    for contents in free:
        name = contents.name
        side = next((s for s in ("survivors", "failures") if suggests(name, f"list of {s}")), None)
        if not contents.is_numeric and contents.filled:
            continue
        if suggests(name, "number") or role_of(name) == "count":
            role = f"number of {side or last}" if side or last else None
        else:
            role = last = side if not contents.is_binary else None
        if role and found.setdefault(role, contents) is not contents:
            return {}
    counted = [role.removeprefix("number of ") for role in found]
    if "failures" not in found or not set(counted) <= found.keys():
        return {}
    if "survivors" not in found:
        is_alone = len(free) == len(found) == 2 and role_of(found["failures"].name) != "time"
        return found if is_alone and suggests(found["number of failures"].name, "failures") else {}
    # Beside another time, or a period's number, the two columns count units instead.
    lists = found["failures"], found["survivors"]
    others = [c for c in free if c not in found.values() and c.is_numeric and c.name]
    is_full = not any(contents.has_gaps for contents in lists)
    are_named_times = all(suggests(contents.name, "life") for contents in lists)
    may_count = all(c.is_whole or not c.filled for c in lists) and not are_named_times
    if any(strength_as_time(c) >= LIKELY or (may_count and is_full) for c in others):
        return {}
    if any(np.any(contents.numbers == 0) for contents in lists):
        return {}
    # A failure time and a censoring time in every row belong to one unit.
    return {} if is_full and "censoring" in words(lists[1].name) else found
