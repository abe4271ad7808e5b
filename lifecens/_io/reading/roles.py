"""Give each column its role, such as "time", "event" or "count".

A keyword comes first, then a usual name, and then what a name's words and the values suggest.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifecens._core.data.vocabulary import (
    State,
    bound_of,
    doubtful_role,
    matching,
    role_of,
    suggests,
    tokens,
    without_unit,
    words,
)
from lifecens._core.errors import say
from lifecens._io.reading.counts import TALLIES, with_counts
from lifecens._io.reading.flags import strength_as_flags
from lifecens._io.reading.header import may_be_value
from lifecens._io.reading.layouts import FLAGS, fits_a_layout
from lifecens._io.reading.table import (
    DATES_REMEDY,
    Column,
    Contents,
    FlagWords,
    is_identifier,
    is_number,
    listed,
    quote,
    rough_value,
    to_cell,
    two_candidates,
)

_LIVES = {"time", "lower", "upper"}


def choose_columns(
    columns: list[Column], left: list[Column], named: dict[str, Column], ended: Column | None
) -> tuple[dict[str, Contents], list[Contents]]:
    """The column for each role, and the columns that got none.

    ``named`` holds the columns that keywords have given a role, and ``left`` those still free.
    ``ended`` marks the units with an end date, and serves as the flags if no column holds any.
    """
    every = [Contents(column) for column in left]
    chosen = {role: Contents(column) for role, column in named.items()}

    def free() -> list[Contents]:
        return [contents for contents in every if contents not in chosen.values()]

    if not named and len(columns) > 1:
        chosen |= _find_lists(free())
    if chosen.keys() <= {"time"}:
        chosen |= _find_tallies(free(), has_time="time" in chosen)
    if "failures" not in chosen:
        chosen |= _by_usual_name(free(), named)
        chosen |= _lives(free(), chosen, named, columns)
        time = chosen.get("time")
        if time and (last := _find_last_inspection(free(), time)):
            chosen |= {"lower": last, "upper": chosen.pop("time")}
        chosen = with_counts(free(), chosen)
        if not chosen.keys() & {*FLAGS, *TALLIES, "running total"}:
            chosen |= _flags(free())
        if ended and not chosen.keys() & {*FLAGS, "mode"}:
            chosen["event"] = Contents(ended)
        if not chosen.keys() & {"count", "running total"} and fits_a_layout({"count", *chosen}):
            counts = [c for c in free() if suggests(c.name, "count") and c.is_whole]
            chosen |= {"count": counts[0]} if len(counts) == 1 else {}
    chosen |= _find_entry(free(), chosen)
    _check_layout({role: contents.column for role, contents in chosen.items()})
    return chosen, free()


def called(columns: list[Column], keyword: str, name: str) -> list[Column]:
    """The columns that ``keyword=name`` refers to. There is at least one."""
    names = [column.name or column.label for column in columns]
    if found := matching(name, names):
        return [columns[index] for index in found]
    raise ValueError(
        say("`{}={}` names no column; choose from {}", keyword, quote(name), listed(names))
    )


def one_called(columns: list[Column], role: str, name: str) -> Column:
    first, *others = called(columns, role, name)
    if others:
        raise two_candidates(role, first, others[0])
    return first


def with_flag_words(
    named: dict[str, Column], free: list[Column], given: FlagWords
) -> tuple[dict[str, Column], list[Column]]:
    """``named`` and ``free``, once the caller's words are attached to the column that has them."""
    wanted = given.failure | given.survivor
    role = next((role for role in FLAGS if role in named), None)
    pool = [named[role]] if role else [*filter(None, [named.get("mode")]), *free]
    every = [Contents(column) for column in pool if role or role_of(column.name) != "time"]
    found = [contents for contents in every if contents.words.keys() & wanted]
    if not wanted - {""} and every and every[0].column in named.values():
        found = every[:1]  # a blank marks survivors, although there may be none
    for is_better in (
        lambda c: c.column in named.values(),
        lambda c: role_of(c.name) in FLAGS or suggests(c.name, "flags"),
        lambda c: suggests(c.name, "mode") or suggests(c.name, "outcome"),
        lambda c: not c.is_numeric or len(c.words) < 3,
    ):
        found = list(filter(is_better, found)) or found
    keyword = "failure_word" if given.failure else "survivor_word"
    if not found:
        texts = [c for c in every if role or not c.is_numeric]
        there = sorted({word for c in texts if len(c.words) < 13 for word in c.words} - {""})
        remedy = f"choose from {listed(there)}" if there else "check its spelling"
        if not all(word.isascii() for word in wanted):
            remedy += say(", or pass `encoding=...` if a text file's letters come out wrong")
        where = f"not in {named[role].label}" if role else "in no column"
        raise ValueError(say("`{}={}` is {}; {}", keyword, listed(sorted(wanted)), where, remedy))
    column, *rivals = (contents.column for contents in found)
    if rivals:
        raise two_candidates("event", column, rivals[0])
    role = role or ("mode" if column is named.get("mode") else "event")
    return named | {role: replace(column, flag_words=given)}, [c for c in free if c is not column]


def _by_usual_name(free: list[Contents], named: dict[str, Column]) -> dict[str, Contents]:
    """The bounds, counts, ranks and removals that have usual names.

    Times and flags are chosen later, because several columns often compete for those roles.
    """
    settled = {None, "time", *FLAGS, *named, *(_LIVES if "time" in named else ())}
    found: dict[str, Contents] = {}
    has_left = any(words(contents.name) == ["l"] for contents in free)
    for contents in free:
        role = role_of(contents.name)
        if has_left and words(contents.name) == ["r"]:  # "R" is then a right bound, not removals
            continue
        if role and role not in settled and found.setdefault(role, contents) is not contents:
            raise two_candidates(role, found[role].column, contents.column)
    return found


def _lives(
    free: list[Contents],
    chosen: dict[str, Contents],
    named: dict[str, Column],
    columns: list[Column],
) -> dict[str, Contents]:
    if "time" in chosen:
        return {}
    if bounds := _find_bounds(free, chosen):
        return bounds
    if not chosen.keys() & _LIVES:
        return {"time": _find_time(free, columns)}
    # A time beside bounds is a conflict. It is returned so that _check_layout reports it.
    rivals = [contents for contents in free if role_of(contents.name) == "time"]
    return {"time": rivals[0]} if rivals and not named.keys() & _LIVES else {}


def _flags(free: list[Contents]) -> dict[str, Contents]:
    """The column that suits best as the flags, under the role "event" or "censored"."""
    strengths = {contents: strength_as_flags(contents) for contents in free}
    best = max(strengths.values(), default=0)
    found = [contents for contents in free if strengths[contents] == best > 0]
    # A mode or a date of failure only repeats what a column of flags says.
    found = [c for c in found if not (suggests(c.name, "mode") or c.is_dates)] or found[:1]
    flags: dict[str, Contents] = {}
    for contents in found:
        role = "censored" if role_of(contents.name) == "censored" else "event"
        if flags.setdefault(role, contents) is not contents:
            raise two_candidates(role, flags[role].column, contents.column)
    return flags


def _check_layout(chosen: dict[str, Column]) -> None:
    for role, column in chosen.items():
        for other, rival in chosen.items():
            if not fits_a_layout({role, other}):
                raise ValueError(
                    say(
                        "{} ({}) and {} ({}) do not belong to one layout; pass `ignore={}` or "
                        "`ignore={}` if that loses no units, or else give failures and survivors "
                        "rows of their own, marked F and S",
                        column.label,
                        role,
                        rival.label,
                        other,
                        column.key,
                        rival.key,
                    )
                )
    for role, other in (("lower", "upper"), ("upper", "lower")):
        if role in chosen and other not in chosen:
            raise ValueError(
                say(
                    '{} holds {} bounds, but no column holds {} ones; pass `{}="..."` with its '
                    "name, or `time={}`",
                    chosen[role].label,
                    role,
                    other,
                    other,
                    chosen[role].key,
                )
            )


# --------------------------------------------------------------------------------------------------
# Times, bounds and lists of times
# --------------------------------------------------------------------------------------------------

# How well a column suits as the time. POSSIBLE: only its values do. LIKELY: so does a word in its
# name. USUAL: its whole name is a usual one for times.
POSSIBLE, LIKELY, USUAL = 1, 2, 3
_LIST_HINTS = {"survivors": "survivors", "failures": "list of failures"}
_NEVER_TIMES = ("temperature", "entry", "last seen", "serial", "flags", "mode")


def strength_as_time(contents: Contents) -> int:
    """USUAL, LIKELY, POSSIBLE, or 0 for a column that cannot be the time."""
    name = f"{contents.name} {contents.column.unit}".strip()
    if role_of(contents.name) == "time":
        return USUAL
    if role_of(contents.name) or not contents.is_numeric or contents.is_binary:
        return 0
    if suggests(name, "tested") and not suggests(name, "life"):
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


def _find_time(free: list[Contents], columns: list[Column]) -> Contents:
    """The column that suits best as the time. A tie is an error."""
    strengths = {contents: strength_as_time(contents) for contents in free}
    if len(columns) == len(free) == 1 and role_of(free[0].name) in (None, "time"):
        return _checked(free[0])
    has_index = len(free) == 2 and free[0].filled[:3] in ([0, 1, 2], ["0", "1", "2"])
    if not any(column.name for column in columns) and not has_index:
        raise ValueError(
            f"{columns[0].place(0)}: there are {len(columns)} columns but no header; add a row of "
            'names above, such as "time" and "event"'
        )
    serials = [c for c in free if strengths[c] < LIKELY and c.is_serial_dates]
    if all(any(suggests(c.name, hint) for c in serials) for hint in ("start date", "end date")):
        strengths |= dict.fromkeys(serials, 0)
    best = max(strengths.values(), default=0)
    found = [contents for contents in free if strengths[contents] == best > 0]
    if len(found) > 1:  # a "Time" may be the time of day
        found = [contents for contents in found if not contents.is_dates] or found
    if len(found) == 1 and _is_often_something_else(found[0]):
        found += [c for c in free if strengths[c] == LIKELY]
    if len(found) > 1:
        found.sort(key=lambda c: (c.name == "T", _is_often_something_else(c)))
        raise two_candidates("time", found[0].column, found[1].column)
    # If its name says nothing, a column must have many different values. A stress has only a few.
    levels, rows = (len(set(found[0].filled)), len(found[0].filled)) if found else (0, 0)
    if best > POSSIBLE or levels > 9 or (levels > 1 and 2 * levels > rows):
        return _checked(found[0])
    example = found[0].column.key if 2 * levels > rows else '"..."'
    dates = say("; {}", DATES_REMEDY) * any(c.is_dates or c.is_serial_dates for c in free)
    raise ValueError(
        say(
            "none of the columns {} seems to hold times; pass `time={}` with the right one, or "
            "name it in a header{}",
            listed(c.name or c.label for c in columns),
            example,
            dates,
        )
    )


def _is_often_something_else(contents: Contents) -> bool:
    """A bare "age" may be a patient's, and a "T" with a few levels a temperature."""
    has_levels = contents.is_whole and len(set(contents.filled)) < 7
    return (contents.name == "T" and has_levels) or words(contents.name) == ["age"]


def _checked(contents: Contents) -> Contents:
    """Refuse a time column whose name is really its first value, or that is one of two bounds."""
    if role_of(contents.name) is None and may_be_value(contents.name):
        raise ValueError(
            say(
                "the name of {} may be the first time; add a header, or pass `time={}` if it is "
                "one",
                contents.column.label,
                contents.column.key,
            )
        )
    if bound_of(contents.name) and {"lower", "upper", "l"} & set(words(contents.name)):
        raise ValueError(
            say(
                '{} seems to hold one of two bounds; pass `lower="..."` and `upper="..."` with '
                "their names, or `time={}`",
                contents.column.label,
                contents.column.key,
            )
        )
    return contents


def _find_bounds(free: list[Contents], chosen: dict[str, Contents]) -> dict[str, Contents]:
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
    remedy = say(
        "pass `lower={}` and `upper={}` if they are bounds", lower.column.key, upper.column.key
    )
    for other in free:
        is_rival = strength_as_time(other) == LIKELY and suggests(other.name, "only life")
        if is_rival and other not in (lower, upper):
            raise ValueError(
                say(
                    "{} could hold the times, or two others their bounds; {}, or `time={}`",
                    other.column.label,
                    remedy,
                    other.column.key,
                )
            )
    is_start = {"start", "begin"} & set(tokens(lower.name)) and "interval" not in tokens(lower.name)
    if is_start and not any(c.saying(State.INTERVAL) for c in free):
        has_flags = any(role_of(c.name) in ("event", "censored") for c in free)
        if not (lower.has_gaps or (upper.has_gaps and 0 in lower.numbers and not has_flags)):
            dates = say("; {}", DATES_REMEDY) * lower.is_serial_dates
            if has_flags and not dates:  # a survivor cannot have two different bounds
                remedy = say(
                    "pass `entry={}` and `time={}` if both are ages",
                    lower.column.key,
                    upper.column.key,
                )
            raise ValueError(
                say(
                    "{} and {} may be bounds on each life, or when each unit was watched; {}, or "
                    "else give each unit's age in one column{}",
                    lower.column.label,
                    upper.column.label,
                    remedy,
                    dates,
                )
            )


def _find_last_inspection(free: list[Contents], time: Contents) -> Contents | None:
    """The age at which a unit was last seen working, which makes its time an upper bound."""
    ages = (c for c in free if suggests(c.name, "last seen") and c.is_numeric and time.is_numeric)
    return next((c for c in ages if c.numbers.min() <= time.numbers.max()), None)


def _find_tallies(free: list[Contents], has_time: bool) -> dict[str, Contents]:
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


def _find_lists(free: list[Contents]) -> dict[str, Contents]:
    """Failure times beside survivors' times, or beside "number of failures", with their counts."""
    found: dict[str, Contents] = {}
    last = None
    for contents in free:
        name = contents.name
        side = next((side for side, hint in _LIST_HINTS.items() if suggests(name, hint)), None)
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
    # If every row has a failure time and a censoring time, both belong to one unit, not to two.
    return {} if is_full and "censoring" in words(lists[1].name) else found


# --------------------------------------------------------------------------------------------------
# Entry ages
# --------------------------------------------------------------------------------------------------


def _find_entry(free: list[Contents], chosen: dict[str, Contents]) -> dict[str, Contents]:
    """The column of ages at which watching began, if there is one.

    A likely candidate is never passed over in silence, since leaving it out biases the fit.
    """
    if chosen.keys() & {"entry", "horizon"}:
        free = [contents for contents in free if suggests(contents.name, "entry")]
    for contents in free:
        is_right = suggests(contents.name, "truncation") and (
            "right" in contents.words or {"right", "upper"} & set(tokens(contents.name))
        )
        if is_right and "horizon" not in chosen:
            raise ValueError(
                say(
                    "{} speaks of right truncation; give the age by which each unit had to fail "
                    'in a column of its own, and pass `horizon="..."`',
                    contents.column.label,
                )
            )
    # A "start" beside an "end" is no entry age: the time is the difference of the two.
    has_end = any(bound_of(contents.name) == "upper" for contents in free)
    lives = next(chosen[role] for role in ("time", "lower", "upper", "failures") if role in chosen)
    found = [
        c
        for c in free
        if (suggests(c.name, "entry") or (suggests(c.name, "start") and not has_end))
        and _may_be_entry(c, lives)
    ]
    if "entry" in chosen or not found:
        return {}
    found = [contents for contents in found if not contents.is_binary] or found
    if len(found) > 1 or not _is_surely_entry(found[0], lives):
        column = found[0].column
        raise ValueError(
            say(
                "{} seems to hold entry ages (truncation), and leaving them out biases the fit; "
                "pass `entry={}` if it does and the times are ages too, or `ignore={}` if every "
                "unit was watched from age 0",
                column.label,
                column.key,
                column.key,
            )
        )
    return {"entry": found[0]}


def _may_be_entry(contents: Contents, lives: Contents) -> bool:
    name = contents.name
    if not contents.is_numeric:
        return False
    cells = (without_unit(to_cell(value)) for value in contents.column.distinct[0])
    if not any(is_number(cell) and rough_value(cell) > 0 for cell in cells):
        return False
    if suggests(name, "truncation"):
        return True
    is_row_number = contents.is_sequence and len(contents.numbers) > 2
    if suggests(name, "condition") or (is_row_number and not suggests(name, "life")):
        return False
    # An entry age precedes its unit's time, which a patient's age or a start date need not.
    times = (
        lives.numbers
        if len(lives.numbers) == len(contents.numbers)
        else lives.numbers.max(initial=0)
    )
    return bool(np.mean(contents.numbers > times) <= 0.25 * suggests(name, "entry"))


def _is_surely_entry(entry: Contents, lives: Contents) -> bool:
    """Whether no other meaning is plausible.

    It may instead be a flag, a patient's age in years, or where a span of follow-up began.
    """
    if entry.is_binary or not suggests(entry.name, "entry"):
        return False
    if suggests(entry.name, "truncation") or "age" in tokens(lives.name):
        return True
    may_be_years = 0 < entry.numbers.min() <= entry.numbers.max() < 110
    is_span = {"follow", "followup", "duration", "since", "observed"} & set(tokens(lives.name))
    return not (is_span or (may_be_years and "age" in tokens(entry.name)))
