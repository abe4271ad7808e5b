"""The stresses of an accelerated test and of its use, from the file and the options.

Steps are written in one way everywhere: ``20,30@100,40@150`` is 20 at first, 30 from the age 100,
and 40 from the age 150. Semicolons may stand for the commas, which spares a CSV file its quotes.
"""

from __future__ import annotations

import itertools
import re
from argparse import Namespace
from typing import Any

import pandas as pd

import lifecens as lc

_HAS_STEPS = re.compile(r"@\s*[-+]?[\d.]").search


def stress_table(data: lc.LifeData, options: Namespace) -> dict[str, Any]:
    """The ``X`` of `AcceleratedLife`: for each stress a column, or the steps of all units."""
    common = {name: _steps(text, f'--steps of "{name}"') for name, text in options.steps}
    return {
        name: common[name] if name in common else _column(data.columns[name])
        for name, _ in options.stress
    }


def _column(cells: pd.Series) -> Any:
    """As it is, unless some of its cells hold steps."""
    if _is_numeric(cells):
        return cells
    texts = [text if isinstance(text, str) else "" for text in cells]
    distinct = dict.fromkeys(texts)
    if not any(_HAS_STEPS(text) and re.search("[,;]", text) for text in distinct):
        return cells
    profiles = {text: _steps(text, f'each cell of "{cells.name}"') for text in distinct}
    return [profiles[text] for text in texts]


def _steps(text: str, what: str, are_numbers: bool | None = None) -> Any:
    """The `Steps` in a text, or its value if it has one level. By default, numbers are numbers."""
    first, *later = (part.strip() for part in re.split("[,;]", text))
    pairs = [part.rpartition("@") for part in later]
    levels: list[Any] = [first, *(level.strip() for level, _, _ in pairs)]
    if are_numbers is None:
        are_numbers = any(map(_is_number, levels))
    try:
        if "@" in first or not all(levels):
            raise ValueError
        changes = [float(age) for _, _, age in pairs]
        levels = list(map(float, levels)) if are_numbers else levels
    except ValueError:
        raise ValueError(
            f"{what} must be like 20,30@100,40@150: the first level, and then each later one with "
            f'the age at which it begins; got "{text}"'
        ) from None
    try:
        steps = lc.Steps(levels, changes)
    except ValueError as error:
        raise ValueError(f'{what} has the steps "{text}", whose {error}') from None
    return steps if changes else levels[0]


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text))


def _is_numeric(values: Any) -> bool:
    """Whether a stress of `stress_table` holds numbers, rather than labels."""
    if isinstance(values, pd.Series):
        return values.dtype.kind in "iuf"
    first = values[0] if isinstance(values, list) else values
    return not isinstance(first.levels[0] if isinstance(first, lc.Steps) else first, str)


def use_conditions(stresses: dict[str, Any], options: Namespace) -> list[dict[str, Any]]:
    """Every combination of the values that ``--use`` gives to the stresses."""
    if not options.use:
        return []
    chosen: dict[str, list[Any]] = {name: [] for name in stresses}
    for given, text in options.use:
        names = [name for name in chosen if name == given]
        names = names or [name for name in chosen if name.casefold() == given.casefold()]
        if not names:
            raise ValueError(f'--use names "{given}", which no --stress does')
        chosen[names[0]].append(_use_value(given, text, stresses[names[0]]))
    for name in (name for name, values in chosen.items() if not values):
        raise ValueError(f'--use must give a value to every --stress, but lacks "{name}"')
    return [dict(zip(chosen, row, strict=True)) for row in itertools.product(*chosen.values())]


def _use_value(name: str, text: str, tested: Any) -> Any:
    is_numeric = _is_numeric(tested)
    if _HAS_STEPS(text) and (is_numeric or re.search("[,;]", text)):
        return _steps(text, f'--use of "{name}"', is_numeric)
    try:
        return float(text) if is_numeric else text
    except ValueError:
        raise ValueError(f'--use must give "{name}" a number, got "{text}"') from None
