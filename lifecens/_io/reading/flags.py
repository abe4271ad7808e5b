"""Read what became of each unit from a column of flags, kinds of censoring, modes or dates."""

import re
from difflib import get_close_matches

import numpy as np

from lifecens._data.arrays import Array
from lifecens._io.reading.names import suggests, words
from lifecens._io.reading.numbers import is_date, is_number, is_placeholder
from lifecens._io.reading.states import (
    ANSWERS,
    BLANKS,
    INITIALS,
    PLAIN,
    TICKS,
    State,
    is_censoring_term,
    spelling,
    state_of,
)
from lifecens._io.reading.table import Column, listed
from lifecens._io.reading.units import tokens

_LEGEND = re.compile(r"\b([01])\s*(?:=|:|if|for)\s*([a-z]+)")
_OFTEN_MISTYPED = ["failed", "failure", "censored", "suspended", "survived", "interval", "right"]


def read_states(column: Column, role: str, is_named: bool = False) -> tuple[Array, list[str]]:
    """Each row's ``State``, and any doubts about them.

    ``role`` is "event", "censored" or "mode". ``is_named`` says that the caller chose the
    column, which allows a blank mode or tick to mean something.
    """
    yes = role != "censored"
    _check_legend(column, yes)
    if column.cells.dtype.kind in "biuf":
        numbers = column.cells.to_numpy(dtype=float, na_value=np.nan)
        if ((numbers == 0) | (numbers == 1)).all():
            return (numbers == yes).view(np.int8), []
    values, codes = column.distinct
    spellings = [spelling(value) for value in values]
    seen = set(spellings[:-1])
    marks = seen - BLANKS
    has_blanks = marks != seen or bool((codes < 0).any())
    doubts: list[str] = []
    is_ticked = is_named and len(marks) == 1 and marks <= TICKS
    are_dates = all(map(is_date, marks)) or (is_named and "date" in tokens(column.name))
    if marks and (is_ticked or are_dates) and role != "mode":
        meanings = {word: State((word in marks) == yes) for word in spellings}
        if placeholders := sorted(filter(is_placeholder, marks)):
            meanings |= dict.fromkeys(placeholders, State(not yes))
            doubts = [
                f"{column.label}: {listed(placeholders)} taken as a placeholder for no date; "
                "empty such cells to confirm it"
            ]
    elif role == "mode" or _holds_modes(column, marks, is_named and has_blanks):
        meanings = {word: _mode(word, is_named) for word in spellings}
        doubts = _settle_suspension(column, meanings, has_blanks)
    else:
        meanings = _flags(column, seen, yes)
        doubts = _settle_other_words(column, meanings, has_answers=bool(seen & ANSWERS.keys()))
    states = np.array([meanings.get(word, State.UNREADABLE) for word in spellings], np.int8)[codes]
    column.require(states <= State.INTERVAL, _cause(column, seen))
    return states, doubts


def _holds_modes(column: Column, marks: set[str], has_meant_blanks: bool) -> bool:
    """A "Cause of removal" that lists "failure" among its causes holds flags instead."""
    if not marks - ANSWERS.keys() - {"f", "s", "c"}:
        return False
    has_flags = bool(marks & {"failed", "failure", "fail"})
    if suggests(column.name, "mode"):
        return suggests(column.name, "failures") or not has_flags
    is_failure = any(state_of(word) == State.DAMAGE for word in marks)
    is_failure = is_failure or (suggests(column.name, "ending") and not any(map(is_number, marks)))
    return has_meant_blanks and is_failure and not has_flags


def _mode(word: str, is_named: bool) -> State:
    """Whatever does not speak of a survivor is a way to fail, even if it is called "C"."""
    if word in BLANKS:
        return State.SURVIVED if is_named else State.UNREADABLE
    if word.startswith(("#", "=")):
        return State.UNREADABLE
    return State(word != "none" and (len(word) == 1 or state_of(word) != State.SURVIVED))


def _settle_suspension(column: Column, meanings: dict[str, State], has_blanks: bool) -> list[str]:
    """A "Suspension" is a part that fails if survivors are marked in some other way."""
    if "suspension" not in meanings:
        return []
    others = {state for word, state in meanings.items() if word not in ("suspension", "")}
    is_part = has_blanks or State.SURVIVED in others
    meanings["suspension"] = State(is_part)
    return [
        f'{column.label}: "Suspension" taken to mean {"a way to fail" if is_part else "a survivor"}'
        '; write "censored" for a survivor, and "suspension failure" for the part'
    ]


def _flags(column: Column, seen: set[str], yes: bool) -> dict[str, State]:
    meanings = {word: state_of(word) for word in seen}
    meanings |= {word: State(ANSWERS[word] == yes) for word in seen & ANSWERS.keys()}
    if "t" in seen and not seen & (PLAIN.keys() - {"f"}):
        meanings["f"] = State(not yes)
    elif "t" in seen:
        meanings["t"] = State.UNREADABLE
    elif yes and seen == {"f"} and {"failed", "failure", "event"} & set(words(column.name)):
        raise column.error(0, "in every row may mean failed or false; write 1 or 0 instead")
    is_about_censoring = suggests(column.name, "censoring") or seen & {"right", "interval"}
    if is_about_censoring:  # "none" then means no censoring
        meanings |= dict.fromkeys(seen & {"none", "complete", "observed"}, State.FAILED)
    elif "left" in seen and not any(map(is_censoring_term, seen)) and seen - {"failed", "exact"}:
        meanings["left"] = State.LEFT if seen <= {"left", "failed", "exact"} else State.UNREADABLE
    if seen <= {*INITIALS, "f", "s", "c"} and (is_about_censoring or "r" in seen):
        meanings |= {word: INITIALS[word] for word in seen & INITIALS.keys()}
    return meanings


def _settle_other_words(column: Column, meanings: dict[str, State], has_answers: bool) -> list[str]:
    """Beside "failed" another word is a survivor, and beside "censored" it is a way to fail."""
    if has_answers or {State.LEFT, State.INTERVAL} & set(meanings.values()):
        return []
    failed = [w for w, s in meanings.items() if s in (State.FAILED, State.EXACT)]
    survived = [w for w, s in meanings.items() if s == State.SURVIVED]
    others = sorted(
        word
        for word, state in meanings.items()
        if state == State.OTHER and not get_close_matches(word, _OFTEN_MISTYPED, 1, 0.8)
    )
    if any(len(word) > 1 for word in failed):
        others = [word for word in others if len(word) > 1]
        meanings |= dict.fromkeys(others, State.SURVIVED)
        if others and len(others + survived) > 1:
            return [
                f"{column.label}: {listed(others)} taken to mean still working; write "
                '"failed" for any unit that failed, and "censored" for the others'
            ]
    elif survived and not failed:
        modes = [word for word, state in meanings.items() if state == State.DAMAGE]
        if any(map(is_censoring_term, survived)):
            modes += [word for word in others if word != "none"]
        meanings |= dict.fromkeys(modes, State.FAILED)
    return []


def _cause(column: Column, seen: set[str]) -> str:
    if "2" in seen and seen <= {"1", "2"}:
        return "is ambiguous, as either of the codes 1 and 2 may mean failed; write F and S instead"
    return (
        "is not an event flag; write 1/0, true/false, yes/no, F/S or failed/suspended, or pass "
        f"count={column.key} or ignore={column.key} if the column holds something else"
    )


def _check_legend(column: Column, yes: bool) -> None:
    """A name such as "Status (0 = failed)" must agree with how the column is read."""
    for code, state in _LEGEND.findall(column.name.casefold()):
        if state in PLAIN and PLAIN[state] != (ANSWERS[code] == yes):
            raise ValueError(
                f"{column.label} says that {code} means {state}, against how it would be read; "
                f"pass {'censored' if yes else 'event'}={column.key}"
            )
