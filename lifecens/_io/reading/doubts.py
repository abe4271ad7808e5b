"""Check a reading against what was not read.

Each column without a role is harmless, worth a warning, or refused. Together with the times, such
columns can also show that the rows are not independent lives at all, but the repairs of a few
systems or repeated measurements.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.data.inputs import LifeData
from lifecens._core.data.vocabulary import (
    BLANKS,
    Cell,
    State,
    as_text,
    bound_of,
    doubtful_role,
    spelling,
    suggests,
    tokens,
    words,
)
from lifecens._core.errors import AmbiguousDataWarning, Remedy, UnusedColumnWarning, in_python, say
from lifecens._io.reading.counts import (
    TALLIES,
    count_remedy,
    find_tested_pair,
    may_count,
    refuse_counts_as_flags,
)
from lifecens._io.reading.dates import are_rising_dates
from lifecens._io.reading.flags import (
    contradicts,
    flags_remedy,
    is_mode,
    read_states,
    refuse_unread_flags,
    word_remedy,
)
from lifecens._io.reading.layouts import FLAGS, fits_a_layout
from lifecens._io.reading.roles import LIKELY, USUAL, strength_as_time
from lifecens._io.reading.table import (
    SAMPLE,
    Column,
    Contents,
    is_identifier,
    is_open,
    is_placeholder,
    listed,
    to_cell,
)

_SUMMARY = re.compile(
    r"(?:(?:grand |sub-? ?)?(?P<total>totals?|sum|summe|gesamt)(?: \w+)?|mean|average|avg|median"
    r"|count|min(?:imum)?|max(?:imum)?|std|st\.? ?dev|sd|mttf|mtbf)\W*",
    re.IGNORECASE,
).fullmatch
_STRESS, _COUNTS = "may be a stress or a group", "may be the count column"
_ALL_FAILED = "may tell failures from survivors, but all were taken as failed"

_NO_SURVIVORS = say(
    'no unit is taken as a survivor, so pass `survivor_word="..."` if a label marks them'
)


class Unused(NamedTuple):
    """A column that was not read, what it seems to hold, and the warning that it calls for."""

    column: Column
    holds: str
    warning: Warning | None = None


class _Finding(NamedTuple):
    """A doubt about the whole table. It replaces the warnings about the columns that show it."""

    message: str
    columns: tuple[Contents, ...] = ()
    holds: str = ""
    is_weak: bool = False  # it is then only added to the warnings that those columns have


def account_for(
    free: list[Contents], chosen: dict[str, Contents], is_time_named: bool, are_lives: bool = True
) -> tuple[list[Unused], list[Warning]]:
    """What each free column holds, and the warnings that are due.

    Raises if the fit would likely be wrong without one of them. ``are_lives`` is false if the
    caller has said that the rows are repairs.
    """
    refuse_counts_as_flags(free, chosen)
    _refuse_times_of_failures_only(free, chosen)
    finding = _kind_of_table(free, chosen, is_time_named, are_lives)
    unused = [_account(contents, free, chosen, is_time_named) for contents in free]
    if finding is None:
        return unused, _joined(unused)
    for index, contents in enumerate(free):
        warning = unused[index].warning
        if contents in finding.columns and not finding.is_weak:
            unused[index] = Unused(contents.column, finding.holds)
        elif contents in finding.columns and warning:
            longer = type(warning)(say("{}; {}", warning, finding.message))
            unused[index] = unused[index]._replace(warning=longer)
    if finding.is_weak:
        return unused, _joined(unused)
    return unused, [AmbiguousDataWarning(finding.message), *_joined(unused)]


def _as_condition(key: str) -> Remedy:
    """The advice to fit a column as a group or a stress."""
    words = f"keep={key} and fit AcceleratedLife or ByGroup"
    return in_python(words, say("`ByGroup={}` or `AcceleratedLife={}=RELATION`", key, key))


def _joined(unused: list[Unused]) -> list[Warning]:
    """The columns' warnings, with one for all that may be stresses or counts if there are many."""
    alike = [entry for entry in unused if entry.holds in (_STRESS, _COUNTS)]
    if len(alike) < 3:
        return [entry.warning for entry in unused if entry.warning]
    keys = [entry.column.key for entry in alike]
    message = say(
        "{} columns are not used, so their rows are pooled: {}{}; for a stress or a group, pass "
        '{}, and for the others pass `ignore="..."`',
        len(keys),
        ", ".join(keys[:50]),
        ", ..." * (len(keys) > 50),
        _as_condition('"..."'),
    )
    joined: Warning = UnusedColumnWarning(message)
    if counts := [
        entry.column.name or entry.column.label for entry in alike if entry.holds == _COUNTS
    ]:
        joined = AmbiguousDataWarning(
            say(
                '{}; {} may hold counts of units, which need `count="..."` or `tested="..."`',
                message,
                listed(counts),
            )
        )
    return [*(entry.warning for entry in unused if entry.warning and entry not in alike), joined]


def _lacks_flags(chosen: dict[str, Contents]) -> bool:
    """Whether every unit is taken as failed. An open upper bound marks a survivor, too."""
    if chosen.keys() & {*FLAGS, *TALLIES, "survivors", "mode"}:
        return False
    return not ("upper" in chosen and chosen["upper"].has_gaps)


# --------------------------------------------------------------------------------------------------
# One column at a time
# --------------------------------------------------------------------------------------------------


def _account(
    contents: Contents, free: list[Contents], chosen: dict[str, Contents], is_time_named: bool
) -> Unused:
    column, lacks_flags = contents.column, _lacks_flags(chosen)
    is_kind = suggests(contents.name, "truncation") and (
        contents.is_binary or not contents.is_numeric
    )
    if is_kind and chosen.keys() & {"entry", "horizon"}:
        return Unused(column, "which units are truncated")
    if not contents.filled:
        is_suspect = lacks_flags and suggests(contents.name, "failures")
        if is_suspect:
            return _doubt(column, "event", _ALL_FAILED, "write F or S in each of its rows")
        return Unused(column, "empty")
    if lacks_flags and suggests(contents.name, "survivors") and may_count(contents):
        problem = say("seems to count survivors; {}", count_remedy(contents, free, chosen))
        column.require(~(contents.by_row > 2), problem)
    if lacks_flags:
        refuse_unread_flags(contents, has_bounds="upper" in chosen)
    _refuse_doubtful(contents, free, chosen)
    if column.name or column.position < max(c.column.position for c in chosen.values()):
        _refuse_summary(column)

    is_end_date = lacks_flags and contents.is_dates and suggests(contents.name, "ending")
    if is_end_date and any(map(is_placeholder, contents.filled)):
        return _doubt(column, "event", "has placeholder dates, but all units were taken as failed")
    if lacks_flags and _may_mark_survivors(contents):
        return _doubt(column, "event", _ALL_FAILED, flags_remedy(contents))
    if lacks_flags and _may_be_foreign_flags(contents, chosen):
        return _ask_about_words(contents)
    for role in chosen.keys() & {"event", "censored"}:
        if is_mode(contents) and contradicts(contents, chosen[role], role):
            return _doubt(
                column, "event", f"has survivors that {chosen[role].column.label} has not"
            )
    is_rival = strength_as_time(contents) == LIKELY and suggests(contents.name, "only life")
    if is_rival and "time" in chosen and not (is_time_named or contents.is_constant):
        return _doubt(column, "time", f"may hold the times, not {chosen['time'].column.label}")
    if holds := _harmless(contents):
        return Unused(column, holds, pooled_modes(contents, lacks_flags))
    if column.name == "T" and "lower" in chosen and fits_a_layout({"entry", *chosen}):
        is_earlier = not (contents.by_row > chosen["lower"].by_row).any()
        if is_earlier and contents.is_numeric and "entry" not in chosen:
            return _doubt(column, "entry", "may hold the ages at which watching began")
    takes_counts = "count" not in chosen and fits_a_layout({"count", *chosen})
    if takes_counts and may_count(contents) and not (contents.is_binary or contents.has_gaps):
        remedy = count_remedy(contents, free, chosen)
        return _doubt(column, "count", "is not used, and may hold counts of units", remedy)
    if contents.is_constant:
        return Unused(column, "the same in every row")
    message = say(
        "{} is not used, so its rows are pooled; if it is a stress or a group, pass {}, or else "
        "pass `ignore={}`",
        column.label,
        _as_condition(column.key),
        column.key,
    )
    if lacks_flags and not contents.is_numeric and not _names_a_group(contents):
        message += say("; {}", _NO_SURVIVORS)
    return Unused(column, _STRESS, UnusedColumnWarning(message))


def _names_a_group(contents: Contents) -> bool:
    """A "Supplier" holds groups whatever its words are. A "Type" may hold flags."""
    return suggests(contents.name, "condition") and not suggests(contents.name, "outcome")


def _may_be_foreign_flags(contents: Contents, chosen: dict[str, Contents]) -> bool:
    """Whether a column of text is shaped like flags: two words, or one word among empty cells."""
    if contents.is_numeric or contents.is_dates or is_mode(contents) or _names_a_group(contents):
        return False
    cells = np.array([spelling(cell) for cell in contents.first])
    counts = Counter(cells.tolist())
    if not suggests(contents.name, "note") and contents.name:
        return len(counts) == 2 and len(cells) > 2
    # Remarks are usually harmless. One is suspect if many rows have it, or if it stands beside
    # the longest times.
    if len(counts) == 2 and min(counts.values()) > 1 and counts[""] <= 0.6 * len(cells):
        return True
    if "time" not in chosen or np.isnan(times := chosen["time"].by_row).any():
        return False
    word = cells[times.argmax()]
    is_marked = cells == word
    if not word or is_marked.all():
        return False
    is_only_remark = counts.keys() == {word, ""}
    return is_only_remark or (counts[word] > 1 and times[is_marked].min() > times[~is_marked].max())


def _ask_about_words(contents: Contents) -> Unused:
    column = contents.column
    message = say(
        "{} {}, and pooled; {}; if it is a group, pass {}, or else pass `ignore={}`",
        column.label,
        _ALL_FAILED,
        word_remedy(contents.words),
        _as_condition(column.key),
        column.key,
    )
    # Letters and codes such as A and B, or Op1 and Op2, are more often groups than flags.
    are_codes = all(len(word) == 1 or re.search(r"\d", word) for word in contents.words)
    category = UnusedColumnWarning if are_codes else AmbiguousDataWarning
    return Unused(column, "may be the event column", category(message))


def pooled_modes(contents: Contents, lacks_flags: bool = False) -> Warning | None:
    """The warning that is due if a column tells several ways to fail apart."""
    if not is_mode(contents):
        return None
    modes = contents.words.keys() - BLANKS - {"none"}
    if given := contents.column.flag_words:
        modes = modes & given.failure if given.failure else modes - given.survivor
    if len(modes - {word for word in contents.saying(State.SURVIVED) if len(word) > 1}) < 2:
        return None
    column = contents.column
    return UnusedColumnWarning(
        say(
            "the failure modes in {} are pooled; pass `mode={}`{} to tell them apart",
            column.label,
            column.key,
            in_python(" and fit FailureModes"),
        )
        + say("; {}", _NO_SURVIVORS) * lacks_flags
    )


def _doubt(column: Column, role: str, problem: str, remedy: str | None = None) -> Unused:
    remedy = (
        remedy + ","
        if remedy and "," in remedy
        else remedy or say("pass `{}={}`", role, column.key)
    )
    otherwise = " if every unit failed" * (_ALL_FAILED in problem)
    message = say(
        "{} {}; {} or `ignore={}`{}", column.label, problem, remedy, column.key, otherwise
    )
    return Unused(column, f"may be the {role} column", AmbiguousDataWarning(message))


def _harmless(contents: Contents) -> str | None:
    if is_mode(contents):
        return "failure modes"
    if suggests(contents.name, "note") or (not contents.name and contents.has_gaps):
        return "notes"
    if contents.is_dates and not contents.has_gaps:
        return "dates"
    if strength_as_time(contents) == USUAL and words(contents.name) != ["age"]:
        return None if contents.name == "T" else "another time"
    return "identifiers" if is_identifier(contents) else None


def _may_mark_survivors(contents: Contents) -> bool:
    if suggests(contents.name, "ending") and contents.has_gaps:
        return True
    if contents.column.is_numeric:
        return False
    survived = contents.saying(State.SURVIVED)
    if is_mode(contents):  # "C" is a mode if it follows "B"
        return bool(survived - ({"c"} if "b" in contents.words else set()))
    if suggests(contents.name, "condition"):
        return "right" in survived
    return any(len(word) > 2 for word in survived) or (contents.is_dates and contents.has_gaps)


def _refuse_doubtful(contents: Contents, free: list[Contents], chosen: dict[str, Contents]) -> None:
    column, role = contents.column, doubtful_role(contents.name)
    if role is None or role in chosen or not contents.is_numeric:
        return
    numbers_rows = np.array_equal(contents.numbers, np.arange(len(contents.numbers)) + 1)
    if fits_a_layout({role, *chosen}) and not numbers_rows:
        remedy: str = say("pass `{}={}`", role, column.key)
        if role == "count":
            remedy = count_remedy(contents, free, chosen)
        if remedy.startswith(f"pass {role}="):  # otherwise another column shows that it matters
            remedy += say(", or `ignore={}` if it is something else", column.key)
        raise ValueError(say("{} may or may not be the {} column; {}", column.label, role, remedy))


def _refuse_summary(column: Column) -> None:
    """A row labelled "Total" or "Mean" is no unit. A word that recurs, like "max", is no label."""
    if column.is_numeric:
        return
    tail = [as_text(to_cell(value)) for value in column.cells.iloc[-SAMPLE:]]
    found = [_SUMMARY(text) for text in tail]
    labels = [bool(f and (f["total"] or tail.count(f.string) == 1)) for f in found]
    if any(labels):
        raise column.error(
            len(column.cells) - len(tail) + int(np.argmax(labels)),
            say(
                "seems to label a summary, not a unit; delete the row, or pass `ignore={}` if it "
                "is a unit",
                column.key,
            ),
        )


def _refuse_times_of_failures_only(free: list[Contents], chosen: dict[str, Contents]) -> None:
    """A mileage is often read off only at a failure, while another age is known for all units."""
    time = chosen.get("time")
    if not time or not time.is_numeric or not any(map(is_open, time.first)):
        return
    others = [c for c in free if strength_as_time(c) and not c.has_gaps and c.is_numeric]
    others = [c for c in others if suggests(c.name, "life") or not suggests(c.name, "failures")]
    if others:
        other = max(others, key=strength_as_time).column
        time.column.require(
            ~np.array([is_open(cell) for cell in time.first]),
            say(
                "is not a finite time; write one, which survivors need too, or pass `time={}` if "
                "that column holds every unit's age",
                other.key,
            ),
        )


# --------------------------------------------------------------------------------------------------
# The table as a whole
# --------------------------------------------------------------------------------------------------

_MOST_LABELS = 30  # only this many columns are searched for labels that recur
_NOT_LIVES = "the rows are not independent lives"
_DEGRADATION = (
    f"which suggests degradation data, so {_NOT_LIVES}; give each unit one row, with the time at "
    "which it crossed its limit or was last seen within it"
)
_REPAIRS = f"as in the record of a repairable system, so {_NOT_LIVES}"


def _as_repairs(key: str) -> str:
    """The advice to read the rows as the repairs of the systems in a column."""
    return say("pass `system={}`{}", key, in_python(" and fit Repairable"))


def _kind_of_table(
    free: list[Contents], chosen: dict[str, Contents], is_time_named: bool, are_lives: bool
) -> _Finding | None:
    """The first sign that the table is not what it was read as."""
    time, pair = chosen.get("time"), find_tested_pair(free, chosen)
    if pair:
        is_doubtful = any(doubtful_role(c.name) for c in (pair.tested, pair.failed) if c in free)
        if pair.hints == 2 and not pair.failed.is_binary:
            raise ValueError(pair.advice)
        if is_doubtful:
            raise ValueError(
                say('{}; otherwise name each in `count="..."` or `ignore="..."`', pair.advice)
            )
    if not time or not time.is_numeric or np.isnan(time.by_row).any():
        return None
    finding = _unread_bounds(free, time) if not is_time_named else None
    is_row_per_unit = chosen.keys() <= {"time", *FLAGS, "mode"}
    if not finding and is_row_per_unit and not (pair and pair.hints):
        found = [_repeated_units(label, free, chosen) for label in free[:_MOST_LABELS] if are_lives]
        found.append(_measurements_at_set_times(free, chosen))
        if not is_time_named:
            found += [_no_life(time), _running_clock(free, chosen) if are_lives else None]
        finding = min(filter(None, found), key=lambda finding: finding.is_weak, default=None)
    if pair and (not finding or finding.is_weak):
        message = say("{}; otherwise name them in `keep=...` or `ignore=...`", pair.advice)
        return _Finding(message, (pair.tested, pair.failed), "may count units tested or failed")
    return finding


def _unread_bounds(free: list[Contents], time: Contents) -> _Finding | None:
    """Two columns such as L and U, beside a third that was taken as the time."""
    numeric = [contents for contents in free if contents.is_numeric]
    lowers = [contents for contents in numeric if bound_of(contents.name) == "lower"]
    uppers = [c for c in numeric if bound_of(c.name) == "upper" or words(c.name) == ["r"]]
    if len(lowers) != 1 or len(uppers) != 1:
        return None
    (lower,), (upper,) = lowers, uppers
    width = upper.by_row - lower.by_row
    is_span = np.allclose(width, time.by_row)  # the time was worked out from a start and an end
    if is_span or (width < 0).any() or lower.is_serial_dates:
        return None
    return _Finding(
        say(
            "{} and {} may be bounds on each life, but {} was taken as the time; pass `lower={}` "
            "and `upper={}`, or `time={}`",
            lower.column.label,
            upper.column.label,
            time.column.label,
            lower.column.key,
            upper.column.key,
            time.column.key,
        ),
        (lower, upper),
        "may be a bound",
    )


def _survivors(chosen: dict[str, Contents]) -> Array:
    """Which of the first rows are survivors."""
    for role in (*FLAGS, "mode"):
        if role in chosen:
            states, _ = read_states(chosen[role].column, role, is_named=True)
            return states[:SAMPLE] == State.SURVIVED
    return np.zeros(len(chosen["time"].first), bool)


def _measurements(free: list[Contents]) -> list[Contents]:
    """The columns of numbers that differ in most rows, and are no labels or times."""
    return [
        c
        for c in free
        if c.is_numeric
        and 2 * len(set(c.filled)) > len(c.first)
        and not (is_identifier(c) or suggests(c.name, "no life"))
        and (not suggests(c.name, "life") or "strength" in tokens(c.name))
    ]


def _histories(label: Contents, times: Array) -> list[Array]:
    """The rows of each label in order of time, if there are several labels and some recur."""
    rows: dict[Cell, list[int]] = {}
    for row, cell in enumerate(label.first):
        rows.setdefault(cell, []).append(row)
    if "" in rows or label.is_dates or not 1 < len(rows) < len(times):
        return []
    return [np.array(own)[np.argsort(times[own], kind="stable")] for own in rows.values()]


def _repeated_units(
    label: Contents, free: list[Contents], chosen: dict[str, Contents]
) -> _Finding | None:
    """A label that recurs at rising ages may be one unit, repaired or measured again and again."""
    times, column = chosen["time"].by_row, label.column
    histories = _histories(label, times)
    repeated = [rows for rows in histories if times[rows[-1]] > times[rows[0]]]
    if not repeated:
        return None
    otherwise = say(
        "if they are different units, pass `ignore={}` or `keep={}`", column.key, column.key
    )
    is_group = suggests(label.name, "condition")
    never_tied = all((np.diff(times[rows]) > 0).all() for rows in repeated)

    measured = [contents for contents in _measurements(free) if contents is not label]
    drifting = [c for c in measured if all(_is_monotone(c.by_row[rows]) for rows in repeated)]
    on_schedule = 2 * len(set(times)) <= len(times) and 2 * len(histories) <= len(times)
    are_paths = len(times) >= 3 * len(histories) and _lacks_flags(chosen) and not is_group
    if never_tied and ((measured and on_schedule) or (drifting and are_paths)):
        value = (drifting or measured)[0]
        problem = f"{value.column.label} is measured at several times for each {column.key}"
        message = say("{}, {}; {}", problem, _DEGRADATION, otherwise)
        return _Finding(message, (label, value), "repeated measurements")
    if is_group:
        return None

    survived = _survivors(chosen)
    is_in_order = all((np.diff(rows) > 0).all() for rows in repeated)
    is_unit = is_in_order and suggests(label.name, "unit")
    problem = f"{column.label} repeats its labels at rising ages"
    if not any(survived[rows[:-1]].any() for rows in histories):
        # If nearly every label ends in its only survivor, that is the end of a system's record.
        end_alive = len(histories) > 2 and np.mean([survived[r[-1]] for r in histories]) >= 0.9
        if is_unit or (end_alive and len(times) <= 10 * len(histories)):
            message = say("{}, {}; {}; {}", problem, _REPAIRS, _as_repairs(column.key), otherwise)
            return _Finding(message, (label,), "repeated units")
        if is_in_order and (np.diff(times) < 0).any():  # but groups are often sorted like this
            remark = say(
                "each label's ages rise, and if it is one repairable system, {}: {}",
                _NOT_LIVES,
                _as_repairs(column.key),
            )
            return _Finding(remark, (label,), is_weak=True)
    elif is_unit and never_tied:
        return _Finding(
            say(
                "{}, as if each unit were inspected or repairable, so {}; give each unit one row, "
                "with its first failure or else its last age; {}",
                problem,
                _NOT_LIVES,
                otherwise,
            ),
            (label,),
            "repeated units",
        )
    return None


def _is_monotone(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _measurements_at_set_times(
    free: list[Contents], chosen: dict[str, Contents]
) -> _Finding | None:
    """Times that follow a schedule, beside measurements that trend with them, are no lives."""
    time = chosen["time"]
    levels = np.unique(time.by_row)
    if not _lacks_flags(chosen) or len(levels) < 3 or len(time.by_row) < 4:
        return None
    is_even = np.allclose(np.diff(levels), levels[1] - levels[0])
    if not (is_even or levels[0] == 0 or 3 * len(levels) <= len(time.by_row)):
        return None
    measured = [
        c
        for c in _measurements(free)
        if not c.has_gaps
        and np.isfinite(c.by_row).all()
        and np.ptp(c.by_row) > 0
        and abs(np.corrcoef(c.by_row, time.by_row)[0, 1]) > 0.6
    ]
    if not measured or (
        len(measured) == 1 and may_count(measured[0]) and len(levels) == len(time.first)
    ):
        return None
    names = [contents.name or contents.column.label for contents in measured]
    return _Finding(
        say(
            "{} seems to hold the times of measurements ({}), {}; if they are lives, name those "
            "columns in `ignore=...` or `keep=...`",
            time.column.label,
            listed(names),
            _DEGRADATION,
        ),
        tuple(measured),
        "repeated measurements",
    )


def _no_life(time: Contents) -> _Finding | None:
    if not suggests(time.name, "no life") and not re.search(r"[$€£¥]", time.name):
        return None
    return _Finding(
        say(
            "{} was taken as the time, but a downtime or a cost is no life; give each unit's age "
            "at failure, or pass `time={}` if you mean to fit it",
            time.column.label,
            time.column.key,
        )
    )


def _names_units(contents: Contents) -> bool:
    """Whether a column gives each row a unit of its own. "Failure no." only counts the rows."""
    if not is_identifier(contents) or contents.is_dates or suggests(contents.name, "note"):
        return False
    if contents.is_sequence:
        return suggests(contents.name, "unit")
    has_digits = all(re.search(r"\d", as_text(cell)) for cell in contents.filled)
    return has_digits or suggests(contents.name, "identifier") or suggests(contents.name, "system")


def _running_clock(free: list[Contents], chosen: dict[str, Contents]) -> _Finding | None:
    """Times that only rise may be readings of one system's clock. Sorted lives rise as well."""
    time = chosen["time"]
    steps = np.diff(time.by_row)
    if len(steps) < 3 or not (steps > 0).all():
        return None
    gaps = [c for c in free if c.is_numeric and np.allclose(c.by_row[1:], steps, rtol=1e-3)]
    gaps = [contents for contents in gaps if not contents.is_constant]
    has_units = any(map(_names_units, free))
    names = [c for c in free if suggests(c.name, "system") and c.filled and c.is_constant]
    is_one_system = bool(names) or any(
        c.is_dates and not suggests(c.name, "start date") and are_rising_dates(c.column)
        for c in free
    )
    is_clock = suggests(time.name, "cumulative") or is_one_system
    if not (gaps or (is_clock and not has_units)) or _survivors(chosen)[:-1].any():
        return None
    example = say(" (`time={}`)", gaps[0].column.key) if gaps else ""
    return _Finding(
        say(
            "{} only rises, like one running clock, {}; {}{}, or use the times between failures "
            "if a repair makes it as good as new{}, or pass `time={}` if each row is a different "
            "unit",
            time.column.label,
            _REPAIRS,
            "" if names else "add a column with its name, ",
            _as_repairs(names[0].column.key if names else '"..."'),
            example,
            time.column.key,
        ),
        tuple(gaps),
        "times between failures",
    )


def doubt_run_outs(time: Column, data: LifeData, takes_n: bool) -> list[Warning]:
    """Without flags, several lives that end at the same longest time were probably stopped."""
    times, _, counts = data
    longest = times.max()
    is_longest = times == longest
    tied = is_longest.sum() if counts is None else counts[is_longest].sum()
    if tied < 2 or (counts is not None and len(times) < 4):
        return []
    levels, codes = np.unique(times[~is_longest], return_inverse=True)
    others = np.bincount(codes, None if counts is None else counts[~is_longest]).max(initial=0)
    # Rounded times tie by chance. A planned stop is a round number among times that are not.
    is_round = [float(f"{t:.2g}") == t for t in (longest, *levels[-20:])]
    is_planned = is_round[0] and 2 * sum(is_round[1:]) < len(is_round) - 1
    if not ((tied > 2 and tied >= 2 * others) or (is_planned and tied > others)):
        return []
    units = len(times) if counts is None else counts.sum()
    message = (
        f"{tied:.0f} units in {time.label} share the longest time, {longest:.15g}, and may be "
        "run-outs, but all were taken as failed; add a column with F or S for each row"
    )
    return [
        AmbiguousDataWarning(message + say(", or pass `n={:.0f}` if all did fail", units) * takes_n)
    ]
