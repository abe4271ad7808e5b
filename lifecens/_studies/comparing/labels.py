"""The labels of a study. They are the same in every run, so none shows an object's address."""

from __future__ import annotations

import dataclasses
import inspect
import re
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_ENCLOSING = re.compile(r"(?:\w+\.)+<locals>\.")  # the function in which a class was defined
_REMOVALS = re.compile(r"(\w+\((?:.*, )?)removals=\((\d+(?:, \d+)*),?\)(.*\))")


def label_of(value: Any) -> str:
    """The repr or, where that shows an address, the call that would make the value."""
    text = repr(value)
    if not _ADDRESS.search(text):
        return _ENCLOSING.sub("", text)
    kind = type(value).__name__
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{label_of(k)}: {label_of(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return ("[{}]" if isinstance(value, list) else "({})").format(
            ", ".join(map(label_of, value))
        )
    if hasattr(value, "get_params"):
        return call(kind, changed(value))
    if dataclasses.is_dataclass(value):
        shown = [field for field in dataclasses.fields(value) if field.repr]
        settings = [(field, getattr(value, field.name)) for field in shown]
        return call(kind, {f.name: v for f, v in settings if repr(v) != repr(f.default)})
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen SciPy distribution
        return call(label_of(value.dist), value.kwds, value.args)
    name = getattr(value, "__name__", None) or getattr(value, "name", None)
    # SciPy calls every family "Distribution" that its author has not named.
    return name.strip("<>") if isinstance(name, str) and name != "Distribution" else kind


def call(name: str, settings: Mapping[str, Any], arguments: Iterable[Any] = ()) -> str:
    parts = [*map(label_of, arguments), *(f"{k}={label_of(v)}" for k, v in settings.items())]
    return f"{name}({', '.join(parts)})"


def changed(estimator: Any) -> dict[str, Any]:
    """The settings that differ from the constructor's defaults, so that grids can be merged."""
    defaults = inspect.signature(type(estimator)).parameters
    settings = estimator.get_params(deep=False).items()
    return {k: v for k, v in settings if k not in defaults or repr(v) != repr(defaults[k].default)}


def distinct(labels: Iterable[str]) -> list[str]:
    """Put each label on one line, and number those that repeat."""
    lines = [" ".join(label.split()) for label in labels]
    return [
        f"{line} #{lines[: i + 1].count(line)}" if lines.count(line) > 1 else line
        for i, line in enumerate(lines)
    ]


def as_given(keys: Iterable[Any]) -> list[Any]:
    """A user's own labels, unless one is an object that would print its address."""
    given = list(keys)
    if any(not isinstance(key, str) and _ADDRESS.search(str(key)) for key in given):
        return distinct(key if isinstance(key, str) else label_of(key) for key in given)
    return given


def without_addresses(text: str) -> str:
    return _ADDRESS.sub("", text)


def as_in_papers(scheme: str) -> str:
    """A scheme's label, with a run of equal removals written once.

    It works on the text, which is all that a table keeps of a scheme.

    >>> as_in_papers("ProgressiveTypeII(removals=(10, 0, 0, 0))")
    'ProgressiveTypeII(10, 0*3)'
    >>> as_in_papers("ProgressiveHybrid(removals=(1, 1, 2), stop_time=3.0) #2")
    'ProgressiveHybrid((1*2, 2), stop_time=3.0) #2'
    """
    if not (found := _REMOVALS.match(scheme)):
        return scheme
    before, removals, after = found.groups()
    runs = [(number, len(list(run))) for number, run in groupby(removals.split(", "))]
    text = ", ".join(number if count == 1 else f"{number}*{count}" for number, count in runs)
    if not before.endswith("("):
        text = f"removals=({text})"
    elif after != ")":
        text = f"({text})"
    return before + text + scheme[found.start(3) :]
