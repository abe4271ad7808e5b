"""Event flags in their usual spellings."""

import re

import numpy as np

from lifecens._data.arrays import Array
from lifecens._reading.names import words
from lifecens._reading.table import Column, as_text, to_cell

_YES = ("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero")
_NO = ("0", "false", "no", "n", "falsch", "faux", "falso")
_FAILED = ("f", "fail", "failed", "failure", "event", "dead", "died", "broken", "uncensored")
_WORKING = (
    "s", "c", "susp", "suspend", "suspended", "suspension", "cens", "censor", "censored",
    "rightcensored", "survived", "survivor", "running", "stillrunning", "working", "unfailed",
    "notfailed", "runout", "alive", "ok", "pass", "passed",
)  # fmt: skip
# Answers take their meaning from the column; states mean the same in any column.
_ANSWERS = {word: word in _YES for word in _YES + _NO}
_STATES = {word: word in _FAILED for word in _FAILED + _WORKING}
_TICKS = {"x", "+", "*", "✓"}
_LEGEND = re.compile(r"\b([01])\s*(?:=|:|if|for)\s*([a-z]+)")
_EITHER = "pass event={0} if 1 or yes means failed, or censored={0} if it means still working"


def _spelling(value: object) -> str:
    text = as_text(to_cell(value)).casefold().removesuffix(".")
    return re.sub(r"(?<=^[01])[.,]0+$|(?<=[a-z])[ _-](?=[a-z])", "", text)


def read_flags(column: Column, role: str) -> Array:
    """True where the unit failed. ``role`` is "event" or "censored"."""
    yes = role == "event"
    _check_legend(column, yes)
    if column.cells.dtype.kind in "biuf":
        numbers = column.cells.to_numpy(dtype=float, na_value=np.nan)
        if ((numbers == 0) | (numbers == 1)).all():
            return numbers == yes
    values, codes = column.distinct()
    spellings = [_spelling(value) for value in values]
    seen = set(spellings[:-1])
    meanings = _STATES | {answer: value == yes for answer, value in _ANSWERS.items()}
    if "t" in seen and not seen & (_STATES.keys() - {"f"}):
        meanings["f"] = not yes
    elif "t" in seen:
        del meanings["t"]
    elif yes and seen == {"f"} and {"failed", "failure", "event"} & set(words(column.name)):
        raise column.error(0, "in every row may mean failed or false; write 1 or 0 instead")
    known = np.array([spelling in meanings for spelling in spellings])
    column.require(known[codes], _cause(column, seen))
    return np.array([meanings.get(spelling, False) for spelling in spellings])[codes]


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
        if state in _STATES and _STATES[state] != (_ANSWERS[code] == yes):
            raise ValueError(
                f"{column.label} says that {code} means {state}, against how it would be read; "
                f"pass {'censored' if yes else 'event'}={column.key}"
            )


def refuse_unread_flags(column: Column, is_named_like_flags: bool) -> None:
    """Raise if a column that is not read seems to mark survivors, which would count as failed."""
    if column.is_numeric and not is_named_like_flags and (column.cells > 1).any():
        return
    values, codes = column.distinct()
    spellings = [_spelling(value) for value in values[:1000]]
    seen = set(spellings[:-1]) | ({""} if (codes < 0).any() else set())
    survivors = {word for word in seen if len(word) > 2 and _STATES.get(word) is False}
    marks = seen - {""}
    only_flags = len(seen) > 1 and marks <= _ANSWERS.keys() | _STATES.keys() | _TICKS
    mostly = marks > {"f", "s"} and len(marks) < 6
    if marks and (is_named_like_flags or survivors or only_flags or mostly):
        index = next(i for i, word in enumerate(spellings) if word in (survivors or marks))
        raise column.error(
            int((codes == index).argmax()),
            f"may tell failures from survivors; {_EITHER.format(column.key)}, or "
            f"ignore={column.key} if it is neither",
        )
