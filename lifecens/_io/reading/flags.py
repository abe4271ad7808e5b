"""Find the column that says which units failed, and read it.

It may hold flags (1 and 0, F and S), kinds of censoring, failure modes or failure dates.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.data.vocabulary import (
    ANSWERS,
    BLANKS,
    INITIALS,
    PLAIN,
    TICKS,
    State,
    as_text,
    is_censoring_term,
    means_survivor,
    role_of,
    state_of,
    suggests,
    tokens,
    words,
)
from lifecens._core.errors import say
from lifecens._io.reading.table import (
    Column,
    Contents,
    FlagWords,
    is_date,
    is_number,
    is_placeholder,
    listed,
)

_LEGEND = re.compile(r"\b([01])\s*(?:=|:|if|for)\s*([a-z]+)")
_EMPTY = {"", "-", "--", "–", "—"}  # unlike "NA", these do not say that a value is missing
is_repair = re.compile(r"repair(?:s|ed)?|replace(?:ments?|d)?").fullmatch
_OFTEN_MISTYPED = ["failed", "failure", "censored", "suspended", "survived", "interval", "right"]


def read_states(column: Column, role: str, is_named: bool = False) -> tuple[Array, list[str]]:
    """Each row's ``State``, and any doubts about them.

    ``role`` is "event", "censored" or "mode". ``is_named`` says that the caller chose the
    column, which allows a blank mode or tick to mean something.
    """
    if column.flag_words:
        return _by_given_words(column, column.flag_words, role)
    yes = role != "censored"
    _check_legend(column, yes)
    if column.cells.dtype.kind in "biuf":
        numbers = column.cells.to_numpy(dtype=float, na_value=np.nan)
        if ((numbers == 0) | (numbers == 1)).all():
            return (numbers == yes).view(np.int8), []
    spellings, codes = column.spellings, column.distinct[1]
    seen = set(spellings[:-1])
    marks = seen - BLANKS
    has_blanks = marks != seen or bool((codes < 0).any())
    doubts: list[str] = []
    is_ticked = has_blanks and _are_ticks(column, marks, is_named)
    is_ticked = is_ticked or (is_named and len(marks) == 1 and marks <= TICKS)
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
        if (marked := _marked_state(column, seen)) is not None:
            meanings |= dict.fromkeys(_EMPTY, State(marked == State.SURVIVED))
    states = np.array([meanings.get(word, State.UNREADABLE) for word in spellings], np.int8)[codes]
    column.require(states <= State.INTERVAL, _cause(column, seen))
    return states, doubts


def _by_given_words(column: Column, given: FlagWords, role: str) -> tuple[Array, list[str]]:
    """The states under ``failure_word`` or ``survivor_word``: other cells mean the opposite."""
    seen = set(column.spellings[:-1])
    others = sorted(seen - given.failure - given.survivor - BLANKS)
    if given.failure and given.survivor:
        rest = State.UNREADABLE
    else:
        rest = State.SURVIVED if given.failure else State.FAILED
    meanings = dict.fromkeys(column.spellings, rest)
    are_modes = role == "mode" or suggests(column.name, "mode")
    if rest == State.FAILED and others and are_modes:
        # The usual marks of a survivor among modes keep their meaning, a blank among them.
        meanings = {word: _mode(word, is_named=True) for word in meanings}
        meanings |= dict.fromkeys(seen & {"suspension"}, State.FAILED)
    if len(seen) > 2 and seen & {"right", "interval", "exact"}:
        kinds = {word: state_of(word) for word in others}
        meanings |= {word: state for word, state in kinds.items() if state in _KINDS}
    meanings |= {word: State.UNREADABLE for word in others if word.startswith(("#", "="))}
    meanings |= dict.fromkeys(given.failure, State.FAILED)
    meanings |= dict.fromkeys(given.survivor, State.SURVIVED)
    states = np.array([meanings[word] for word in column.spellings], np.int8)[column.distinct[1]]
    column.require(
        states != State.UNREADABLE,
        say(
            "is neither the `failure_word` nor the `survivor_word`; correct it, or add it to one "
            "of them"
        ),
    )
    opposite = [word for word in others if meanings[word] == rest]
    has_blanks = bool(seen & BLANKS) or bool((column.distinct[1] < 0).any())
    doubted = _possible_slips(opposite, given, has_blanks)
    if not doubted:
        return states, []
    meaning = "still working" if rest == State.SURVIVED else "failed"
    return states, [
        say(
            "{}: {} taken to mean {}; correct any typo, or give both `failure_word=...` and "
            "`survivor_word=...` with every word",
            column.label,
            listed(doubted),
            meaning,
        )
    ]


def _possible_slips(opposite: list[str], given: FlagWords, has_blanks: bool) -> list[str]:
    """Of the words that were taken as the opposite of the caller's, those that may not be."""
    if len(opposite) + has_blanks < 2:
        return []
    if given.failure and len(opposite) > 1:
        return opposite
    # Several ways to fail are usual, so only a word that resembles the caller's is suspect.
    wanted = [word for word in given.failure | given.survivor if word]
    return [
        word
        for word in opposite
        if any(len(part) > 2 and part in word for part in wanted)
        or get_close_matches(word, wanted, 1, 0.8)
        or (given.survivor and len(word) > 1 and means_survivor(word))
    ]


def _are_ticks(column: Column, marks: set[str], is_named: bool) -> bool:
    """Whether an "x" or a "yes" marks the rows of which the name is true, beside empty cells.

    A lone 1 does not count, since an empty cell among numbers is more likely a missing value.
    """
    if len(marks) != 1 or not set(column.spellings) <= marks | _EMPTY:
        return False
    is_clear = role_of(column.name) == "censored" or words(column.name) in (["failed"], ["failure"])
    return (is_named or is_clear) and marks <= TICKS | {"yes", "y"}


def _marked_state(column: Column, seen: set[str]) -> State | None:
    """FAILED if only failures have a word and the other cells are empty; likewise SURVIVED."""
    marks = seen - _EMPTY
    if not marks or marks & ANSWERS.keys() or suggests(column.name, "mode"):
        return None
    if marks == {"f"} and {"failed", "failure", "event"} & set(words(column.name)):
        return None  # it may stand for "false"
    states = {state_of(word) for word in marks}
    return states.pop() if states in ({State.FAILED}, {State.SURVIVED}) else None


def word_remedy(spellings: Iterable[str]) -> str:
    """The advice for a column whose words the reader does not know."""
    found = sorted(set(spellings) - {""})
    repairs = say('for a record of repairs pass `system="..."`; otherwise ')
    return repairs * any(map(is_repair, found)) + say(
        'pass `failure_word="..."` with the word for a failure, or `survivor_word="..."` with '
        "that for a unit still working (the column has {})",
        listed(found),
    )


def flags_remedy(contents: Contents) -> str:
    """How to have this column read as flags. Only a keyword that would be accepted is advised."""
    column, marks = contents.column, contents.words.keys() - {""}
    if not _reads(contents, is_named=True):
        return word_remedy(marks or {as_text(cell) for cell in contents.filled})
    if marks <= ANSWERS.keys() | TICKS | {"f"}:
        return say(
            "pass `event={}` if 1 or yes means failed, or `censored={}` if it means still working",
            column.key,
            column.key,
        )
    return say("pass `event={}`", column.key)


def _holds_modes(column: Column, marks: set[str], has_meant_blanks: bool) -> bool:
    """Whether the words are failure modes rather than flags.

    A "Cause of removal" that lists "failure" among its causes holds flags.
    """
    if not marks - ANSWERS.keys() - {"f", "s", "c"}:
        return False
    has_flags = bool(marks & {"failed", "failure", "fail"})
    if suggests(column.name, "mode"):
        return suggests(column.name, "failures") or not has_flags
    is_failure = any(state_of(word) == State.DAMAGE for word in marks)
    is_failure = is_failure or (suggests(column.name, "ending") and not any(map(is_number, marks)))
    return has_meant_blanks and is_failure and not has_flags


def _mode(word: str, is_named: bool) -> State:
    """What one label among failure modes says. A blank counts only if the caller confirms it."""
    if word in BLANKS:
        return State.SURVIVED if is_named else State.UNREADABLE
    if word.startswith(("#", "=")):
        return State.UNREADABLE
    # In a file, "S" is as often a mode (surge, seal) as a survivor, so survivor_word= must say.
    return State(word == "s" or not means_survivor(word))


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
    """What each spelling means as a flag. ``yes`` is whether 1, true and "yes" mean failed."""
    meanings = {word: state_of(word) for word in seen}
    meanings |= {word: State(ANSWERS[word] == yes) for word in seen & ANSWERS.keys()}
    if "t" in seen and not seen & (PLAIN.keys() - {"f"}):
        meanings["f"] = State(not yes)
    elif "t" in seen:
        meanings["t"] = State.UNREADABLE
    elif yes and seen == {"f"} and {"failed", "failure", "event"} & set(words(column.name)):
        raise column.error(0, "in every row may mean failed or false; write 1 or 0 instead")
    if yes and seen - _EMPTY == {"s", "n"}:  # "sí" and "no" in several languages
        meanings["s"] = State.UNREADABLE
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
    """Why a cell is no flag, and what to do about it."""
    if "2" in seen and seen <= {"1", "2"}:
        return say(
            "is ambiguous, as either of the codes 1 and 2 may mean failed; pass "
            '`failure_word="1"` or `failure_word="2"`'
        )
    cause = say("is not an event flag; write 1/0, yes/no or F/S, or {}", word_remedy(seen))
    if seen & ANSWERS.keys() or any(state_of(word) <= State.INTERVAL for word in seen):
        return cause
    return say(
        "{}, or `ignore={}` if it holds something else and every unit failed", cause, column.key
    )


def _check_legend(column: Column, yes: bool) -> None:
    """A name such as "Status (0 = failed)" must agree with how the column is read."""
    for code, state in _LEGEND.findall(column.name.casefold()):
        if state in PLAIN and PLAIN[state] != (ANSWERS[code] == yes):
            raise ValueError(
                say(
                    "{} says that {} means {}, against how it would be read; pass `{}={}`",
                    column.label,
                    code,
                    state,
                    "censored" if yes else "event",
                    column.key,
                )
            )


# --------------------------------------------------------------------------------------------------
# Which column holds the flags
# --------------------------------------------------------------------------------------------------

_KINDS = (State.LEFT, State.INTERVAL)


def strength_as_flags(contents: Contents) -> int:
    """How surely a column holds the flags, from 0 for not at all to 4."""
    name, is_usual = contents.name, role_of(contents.name) in ("event", "censored")
    if suggests(name, "entry"):
        return 0
    if suggests(name, "note"):  # any other column of flags outranks a remark
        return int(_marks_one_kind(contents))
    if contents.column.cells.dtype.kind in "biuf":
        return 3 * is_usual
    words, is_named = contents.words.keys(), is_usual or suggests(name, "flags")
    if contents.saying(*_KINDS) and (is_named or words - {"left", "right"}) and _reads(contents):
        return 4
    if is_usual:
        # A "State" may be Ohio, and then gives way to any column that holds flags.
        return 3 if words & ANSWERS.keys() or contents.saying(State.FAILED, State.SURVIVED) else 1
    if contents.is_dates:
        return 2 * (suggests(name, "failures") and bool(words & BLANKS) and _reads(contents))
    if words & ANSWERS.keys():
        return 0
    if (is_named or _speaks_for_itself(contents)) and _reads(contents):
        return 2
    return int(_marks_one_kind(contents))


def _marks_one_kind(contents: Contents) -> bool:
    """Whether one unmistakable word, such as "run-out" or "failed", stands among empty cells."""
    if contents.column.is_numeric or len(set(contents.filled)) != 1:
        return False
    marks = contents.words.keys() - _EMPTY
    if len(marks) != 1 or len(contents.words) == 1:
        return False
    (word,) = marks
    is_survivor = is_censoring_term(word) and word not in ("right", "suspension")
    return (is_survivor or word in ("fail", "failed", "failure")) and _reads(contents)


def _speaks_for_itself(contents: Contents) -> bool:
    """Whether the words alone show that these are flags, although the name does not."""
    words, name = set(contents.words), contents.name
    failed, survived = contents.saying(State.FAILED, State.EXACT), contents.saying(State.SURVIVED)
    if words in ({"f", "s"}, {"f", "c"}):
        return True
    if "r" in words and words <= {*INITIALS, "f"} and words & {"f", "i", "e"}:
        return suggests(name, "outcome")
    survived = {word for word in survived if len(word) > 1}
    if words <= {"left", "right"}:  # these may be the sides of a vehicle
        return False
    if is_mode(contents):
        return bool(survived or "none" in words)
    if survived <= {"right"} and not failed:
        return False
    if any(map(is_censoring_term, survived)):
        return len(words) > 1
    if survived & {"ok", "pass", "passed", "good"} and not suggests(name, "outcome"):
        return False  # it may be the result of some other check
    if survived:
        return bool(failed or (contents.saying(State.DAMAGE) and suggests(name, "outcome")))
    return bool(words & {"failed", "failure", "fail", "dead", "died"}) and words != failed


def _reads(contents: Contents, is_named: bool = False) -> bool:
    """Whether the column can be read as flags without an error."""
    try:
        read_states(contents.column, "event", is_named)
    except ValueError:
        return False
    return True


def is_mode(contents: Contents) -> bool:
    """Whether a column names ways to fail. A "Mode" of operation does not."""
    return suggests(contents.name, "mode") and (
        suggests(contents.name, "failures")
        or bool(contents.saying(State.DAMAGE))
        or any(map(is_censoring_term, contents.saying(State.SURVIVED)))
    )


def contradicts(modes: Contents, flags: Contents, role: str) -> bool:
    """Whether a column of modes calls a unit a survivor that the flags say has failed."""
    survivors = {word for word in modes.saying(State.SURVIVED) if is_censoring_term(word)}
    survivors -= {"suspension"}  # which is a part of a vehicle where the flags say that it failed
    if not survivors:
        return False
    states, _ = read_states(flags.column, role, is_named=True)
    return bool((states[modes.column.rows_with(survivors)] != State.SURVIVED).any())


def refuse_unread_flags(contents: Contents, has_bounds: bool) -> None:
    """Raise if a column that is not read seems to mark survivors, which would count as failed."""
    column, name = contents.column, contents.name
    is_named = suggests(name, "flags") or (
        suggests(name, "survivors") and (contents.is_numeric or contents.words.keys() & ANSWERS)
    )
    is_end = _is_known_of_failures_only(contents)
    if column.is_numeric and not (is_named or is_end) and (column.cells > 1).any():
        return
    seen = set(contents.words)
    marks = seen - {""}
    has_blanks = seen & BLANKS or (not seen and contents.has_gaps)
    if is_end and not has_bounds and has_blanks and (not seen or seen - BLANKS - ANSWERS.keys()):
        keyword = "event" if _reads(contents, is_named=True) else "mode"
        raise column.error(
            int(column.rows_with(BLANKS).argmax()),
            say(
                "may mark a survivor; pass `{}={}` if only the rows with a value failed, or "
                "`ignore={}` if all did",
                keyword,
                column.key,
                column.key,
            ),
        )
    survivors = {word for word in seen if len(word) > 2 and PLAIN.get(word) is False}
    only_flags = len(seen) > 1 and marks <= ANSWERS.keys() | PLAIN.keys() | TICKS
    mostly = marks > {"f", "s"} and len(marks) < 6
    failed = marks & {"failed", "failure"} and marks != contents.saying(State.FAILED)
    beside_failed = failed and not suggests(name, "mode") and not suggests(name, "note")
    if (
        (is_named and contents.filled)
        or survivors
        or (marks and not has_bounds and (only_flags or mostly or beside_failed))
    ):
        has_survivors = any(is_censoring_term(word) for word in survivors - {"suspension"})
        otherwise = (
            "" if has_survivors else say(", or `ignore={}` if every unit failed", column.key)
        )
        raise column.error(
            int(column.rows_with(survivors or marks).argmax()),
            say("may tell failures from survivors; {}{}", flags_remedy(contents), otherwise),
        )


def _is_known_of_failures_only(contents: Contents) -> bool:
    """Whether a survivor would leave this column blank, as it would a mode or a return date."""
    name = contents.name
    if suggests(name, "note"):
        return suggests(name, "mode")
    if contents.is_dates or "date" in tokens(name):
        return suggests(name, "ending")
    if contents.is_numeric:
        return suggests(name, "mode")
    has_damage = suggests(name, "finding") and bool(contents.saying(State.DAMAGE))
    return suggests(name, "mode") or suggests(name, "failures") or has_damage
