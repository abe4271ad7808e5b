"""Account for each column that has no role: it is harmless, worth a warning, or refused."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from lifecens._data.errors import AmbiguousDataWarning, UnusedColumnWarning
from lifecens._data.vocabulary import BLANKS, State, as_text, doubtful_role, suggests, words
from lifecens._io.reading.flags import contradicts, is_mode, refuse_unread_flags
from lifecens._io.reading.layouts import fits_a_layout
from lifecens._io.reading.roles import LIKELY, USUAL, strength_as_time
from lifecens._io.reading.table import (
    SAMPLE,
    Column,
    Contents,
    is_identifier,
    is_placeholder,
    to_cell,
)

_SUMMARY = re.compile(
    r"(?:(?:grand |sub-? ?)?(?P<total>totals?|sum|summe|gesamt)(?: \w+)?|mean|average|avg|median"
    r"|count|min(?:imum)?|max(?:imum)?|std|st\.? ?dev|sd|mttf|mtbf)\W*",
    re.IGNORECASE,
).fullmatch
_ALL_FAILED = "may tell failures from survivors, but all were taken as failed"


class Unused(NamedTuple):
    """A column that was not read, what it seems to hold, and the warning that it calls for."""

    column: Column
    holds: str
    warning: Warning | None = None


def account_for(
    free: list[Contents], chosen: dict[str, Contents], is_time_named: bool
) -> list[Unused]:
    """Raise if the fit would likely be wrong without a column, or else say what each holds."""
    return [_account(contents, chosen, is_time_named) for contents in free]


def _account(contents: Contents, chosen: dict[str, Contents], is_time_named: bool) -> Unused:
    column = contents.column
    # Flags are in hand if they have a column, or if survivors show as open upper bounds.
    lacks_flags = not chosen.keys() & {
        "event",
        "censored",
        "survivors",
        "mode",
        "number failed",
    } and not ("upper" in chosen and chosen["upper"].has_gaps)
    is_kind = suggests(contents.name, "truncation") and (
        contents.is_binary or not contents.is_numeric
    )
    if is_kind and chosen.keys() & {"entry", "horizon"}:
        return Unused(column, "which units are truncated")
    if not contents.filled:
        is_suspect = lacks_flags and suggests(contents.name, "failures")
        return _doubt(column, "event", _ALL_FAILED) if is_suspect else Unused(column, "empty")
    if lacks_flags:
        refuse_unread_flags(contents, has_bounds="upper" in chosen)
    _refuse_doubtful(contents, chosen)
    if column.name or column.position < max(c.column.position for c in chosen.values()):
        _refuse_summary(column)

    is_end_date = lacks_flags and contents.is_dates and suggests(contents.name, "ending")
    if is_end_date and any(map(is_placeholder, contents.filled)):
        return _doubt(column, "event", "has placeholder dates, but all units were taken as failed")
    if lacks_flags and _may_mark_survivors(contents):
        return _doubt(column, "event", _ALL_FAILED)
    for role in chosen.keys() & {"event", "censored"}:
        if is_mode(contents) and contradicts(contents, chosen[role], role):
            return _doubt(
                column, "event", f"has survivors that {chosen[role].column.label} has not"
            )
    is_rival = strength_as_time(contents) == LIKELY and suggests(contents.name, "only life")
    if is_rival and "time" in chosen and not (is_time_named or contents.is_constant):
        return _doubt(column, "time", f"may hold the times, not {chosen['time'].column.label}")
    if holds := _harmless(contents):
        return Unused(column, holds, pooled_modes(contents))
    if _may_be_counts(contents) and "count" not in chosen and fits_a_layout({"count", *chosen}):
        return _doubt(column, "count", "is not used, and may hold counts of units")
    if contents.is_constant:
        return Unused(column, "the same in every row")
    message = (
        f"{column.label} is not used, so its rows are pooled; if it is a stress or a group, pass "
        f"keep={column.key} and fit AcceleratedLife or ByGroup, or else pass ignore={column.key}"
    )
    return Unused(column, "may be a stress or a group", UnusedColumnWarning(message))


def pooled_modes(contents: Contents) -> Warning | None:
    """The warning that is due if a column tells several ways to fail apart."""
    if not is_mode(contents):
        return None
    modes = contents.words.keys() - BLANKS - {"none"}
    if len(modes - {word for word in contents.saying(State.SURVIVED) if len(word) > 1}) < 2:
        return None
    column = contents.column
    return UnusedColumnWarning(
        f"the failure modes in {column.label} are pooled; pass mode={column.key} and fit "
        "FailureModes to tell them apart"
    )


def _doubt(column: Column, role: str, problem: str) -> Unused:
    message = f"{column.label} {problem}; pass {role}={column.key} or ignore={column.key}"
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


def _may_be_counts(contents: Contents) -> bool:
    name = f"{contents.name} {contents.column.unit}"
    is_measured = suggests(name, "condition") or suggests(name, "life") or suggests(name, "serial")
    is_measured = is_measured or (
        bool(re.search(r"[(\[%°]", name)) and not suggests(name, "number")
    )
    return contents.is_whole and not is_measured and bool((contents.numbers > 1).any())


def _refuse_doubtful(contents: Contents, chosen: dict[str, Contents]) -> None:
    column, role = contents.column, doubtful_role(contents.name)
    if role is None or role in chosen or not contents.is_numeric:
        return
    numbers_rows = np.array_equal(contents.numbers, np.arange(len(contents.numbers)) + 1)
    if fits_a_layout({role, *chosen}) and not numbers_rows:
        raise ValueError(
            f"{column.label} may or may not be the {role} column; pass {role}={column.key} or "
            f"ignore={column.key}"
        )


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
            f"seems to label a summary, not a unit; delete the row, or pass ignore={column.key} "
            "if it is a unit",
        )
