"""Find the column that tells failures from survivors, and refuse to pass over one that may."""

import numpy as np

from lifecens._core.arrays import Array
from lifecens._io.reading.contents import Contents
from lifecens._io.reading.flags import read_states
from lifecens._io.reading.names import role_of, suggests
from lifecens._io.reading.states import (
    ANSWERS,
    BLANKS,
    INITIALS,
    PLAIN,
    TICKS,
    State,
    is_censoring_term,
)
from lifecens._io.reading.states import spelling as spelled
from lifecens._io.reading.units import tokens

_EITHER = "pass event={0} if 1 or yes means failed, or censored={0} if it means still working"
_KINDS = (State.LEFT, State.INTERVAL)


def strength_as_flags(contents: Contents) -> int:
    """How surely a column holds the flags, from 0 for not at all to 4."""
    name, is_usual = contents.name, role_of(contents.name) in ("event", "censored")
    if suggests(name, "entry") or suggests(name, "note"):
        return 0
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
    return 2 * ((is_named or _speaks_for_itself(contents)) and _reads(contents))


def _speaks_for_itself(contents: Contents) -> bool:
    """Whether the words tell failures from survivors under a name that does not promise it."""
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


def _reads(contents: Contents) -> bool:
    try:
        read_states(contents.column, "event")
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
    return bool((states[rows_with(modes, survivors)] != State.SURVIVED).any())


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
        raise column.error(
            int(rows_with(contents, BLANKS).argmax()),
            f"may mark a survivor; pass event={column.key} if only the rows with a value failed, "
            f"or ignore={column.key} if all did",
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
        raise column.error(
            int(rows_with(contents, survivors or marks).argmax()),
            f"may tell failures from survivors; {_EITHER.format(column.key)}, or "
            f"ignore={column.key} if it is neither",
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


def rows_with(contents: Contents, words: set[str]) -> Array:
    values, codes = contents.column.distinct
    return np.array([spelled(value) in words for value in values])[codes]
