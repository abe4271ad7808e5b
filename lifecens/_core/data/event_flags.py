"""Event flags given to ``fit``: booleans, 0 and 1, or words."""

from __future__ import annotations

import re
import reprlib
from typing import Any

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import Array

# A state means the same under any column name. An answer takes its meaning from the name.
# The file reader shares the plain words, and weighs the others against their neighbours.
_FAILED = "f fail failed failure event dead died broken uncensored"
_WORKING = (
    "s c susp suspend suspended suspension cens censor censored rightcensored survived survivor "
    "running stillrunning working unfailed notfailed runout alive ok pass passed"
)
PLAIN = dict.fromkeys(_FAILED.split(), True) | dict.fromkeys(_WORKING.split(), False)
_STATES = (
    PLAIN
    | dict.fromkeys(("exact", "death"), True)
    | dict.fromkeys(("right", "stillworking", "operating", "inservice"), False)
)
_ANSWERS = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}


def spellings(values: Any) -> tuple[list[str], Array] | None:
    """The distinct words of a column of text, and which of them each row has."""
    try:
        array = checks.flat_column(np.asarray(values))
    except ValueError:  # rows of unequal length, which the check for numbers reports
        return None
    if array.dtype.kind not in "OSUT" or array.ndim != 1 or np.ma.is_masked(values):
        return None
    if array.dtype.kind == "O" and not any(isinstance(item, str | bytes) for item in array):
        return None
    texts = np.array(array.tolist(), dtype=str) if array.dtype.kind == "T" else array.astype(str)
    distinct, rows = np.unique(texts, return_inverse=True)
    return distinct.tolist(), rows


def _key(word: str) -> str:
    return re.sub(r"[\s_.-]", "", word.casefold())


def are_states(values: Any) -> bool:
    """Whether these are words such as F and S, which need no column name to explain them."""
    words = spellings(values)
    return words is not None and all(_key(word) in _STATES for word in words[0])


def read(name: str, values: Any, yes: bool = True) -> Array:
    """True where the unit failed. ``yes`` is what 1, true and "yes" say about that."""
    if words := spellings(values):
        return from_words(name, *words, yes)
    return from_numbers(name, checks.flat_column(checks.numeric(name, values)), yes)


def from_numbers(name: str, flags: Array, yes: bool = True) -> Array:
    rule = "be 1 (failed) or 0 (still working)" if yes else "be 1 (still working) or 0 (failed)"
    try:
        checks.each(name, flags, (flags == 1) | (flags == 0), rule)
    except ValueError as error:
        raise ValueError(f"{error}{hint(flags)}") from None
    return flags == yes


def from_words(name: str, words: list[str], rows: Array, yes: bool = True) -> Array:
    meanings = _STATES | {answer: value == yes for answer, value in _ANSWERS.items()}
    known = np.array([_key(word) in meanings for word in words], dtype=bool)[rows]
    if not known.all():
        position = int(known.argmin())
        raise ValueError(
            f"{name} must be booleans, 1/0, or words such as F/S, failed/suspended or yes/no; got "
            f"text {reprlib.repr(words[rows[position]])} at position {position}. For other "
            "words, pass a comparison that is true for a failure"
        )
    return np.array([meanings[_key(word)] for word in words], dtype=bool)[rows]


def hint(flags: Array) -> str:
    """What numbers that are no event flags may have been meant as."""
    if flags.dtype.kind not in "iuf" or not flags.size:
        return ""
    if not ((flags >= 0) & (flags == np.floor(flags))).all() or flags.max() < 2:
        return ""
    removals = ". If these are removals, pass ProgressiveTypeII(removals)"
    if flags.min() >= 1 and flags.max() == 2:
        return ". If these are 1/2 codes, pass `status == 2` or whichever means failed" + removals
    return removals
