"""Argument checks. Each error names the argument, the rule and the value."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from lifecens._core.arrays import Array, everywhere
from lifecens._core.errors import Message, argument

RandomState: TypeAlias = int | np.random.Generator | np.random.RandomState | None

# Whole numbers above this are not exact as floats.
LARGEST_COUNT = 2**53

# NumPy counts a duration as an integer, which would drop its unit.
_CALENDAR = (np.timedelta64, np.datetime64, timedelta, date)


def _broken(name: str, rule: str) -> Message:
    """The message that an argument breaks a rule. It is built only when one does."""
    return Message(argument(name), " must ", rule)


def number(name: str, value: Any, *, minimum: float = -math.inf) -> float:
    """A finite real number, at least ``minimum``."""
    if isinstance(value, _CALENDAR):
        raise _calendar_error(name, repr(value))
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise TypeError(_broken(name, f"be a number, got {reprlib.repr(value)}"))
    if not math.isfinite(value):
        raise ValueError(_broken(name, f"be finite, got {value}"))
    if float(value) < minimum:
        raise ValueError(_broken(name, f"be at least {minimum}, got {value}"))
    return float(value)


def _calendar_error(name: str, found: object) -> TypeError:
    return TypeError(
        _broken(
            name,
            f"be numbers, got dates or durations ({found}); convert them to a unit such as hours",
        )
    )


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValueError(_broken(name, f"be positive, got {value}"))
    return float(value)


def probability(name: str, value: Any) -> float:
    if not 0 < number(name, value) < 1:
        raise ValueError(_broken(name, f"lie strictly between 0 and 1, got {value}"))
    return float(value)


def whole(name: str, value: Any, *, minimum: int = 1, maximum: int = LARGEST_COUNT) -> int:
    if type(value) is int and minimum <= value <= maximum:
        return value
    if not number(name, value, minimum=minimum).is_integer():
        raise ValueError(_broken(name, f"be a whole number, got {value}"))
    if value > maximum:
        raise ValueError(_broken(name, f"be at most {maximum:,}, got {value}"))
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise ValueError(_broken(name, f"be one of {listed}; got {reprlib.repr(value)}"))
    return value


def each(name: str, values: Array, valid: Array, rule: str) -> None:
    """Raise for the first element of ``values`` that is not ``valid``."""
    if not everywhere(np.asarray(valid)):
        index = tuple(int(i) for i in np.argwhere(~np.atleast_1d(valid))[0])
        value = np.asarray(np.atleast_1d(values)[index]).tolist()
        raise ValueError(_broken(name, f"{rule}, got {value} at position {index[0]}"))


def numeric(name: str, values: Any) -> Array:
    """An array of booleans, integers or floats. It may share memory with ``values``."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        each(name, values.data, ~np.ma.getmaskarray(values), "have no masked values")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(_broken(name, "be numbers in rows of equal length")) from error
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind in "mM":
        raise _calendar_error(name, array.dtype)
    items = np.atleast_1d(np.asarray(values, dtype=object))
    for index, item in np.ndenumerate(items):
        if isinstance(item, _CALENDAR):
            raise _calendar_error(name, f"{item!r} at position {index[0]}")
        if not isinstance(item, Real | Decimal | np.bool_):
            missing = item is None or type(item).__name__ == "NAType"
            kind = "text " if isinstance(item, str | bytes) else ""
            raise (ValueError if missing or kind else TypeError)(
                _broken(name, f"be numbers, got {kind}{reprlib.repr(item)} at position {index[0]}")
            )
    return array.astype(float)


def floats(name: str, values: Any) -> Array:
    """A float array, with a single column flattened. It may share memory with ``values``."""
    array = numeric(name, values)
    if array.dtype.kind == "b":
        raise TypeError(_broken(name, "be numbers, got booleans"))
    return flat_column(array.astype(float, copy=False))


def flat_column(array: Array) -> Array:
    return array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array


def vector(name: str, values: Any) -> Array:
    array = floats(name, values)
    if array.ndim != 1:
        raise ValueError(_broken(name, f"be 1-D or one column, got shape {array.shape}"))
    return array


def whole_numbers(name: str, values: Any, *, minimum: int) -> tuple[int, ...]:
    array = vector(name, values)
    if not len(array):
        raise ValueError(_broken(name, "have one entry per observed failure, got none"))
    valid = (array >= minimum) & (array <= LARGEST_COUNT) & (array == np.floor(array))
    each(name, array, valid, f"be whole numbers of at least {minimum}")
    return tuple(array.astype(np.int64).tolist())


def seed(random_state: RandomState) -> int:
    """One integer from which a whole simulation is seeded. A generator is advanced."""
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(16), "little")
    if isinstance(random_state, bool) or not isinstance(random_state, int | np.integer):
        raise TypeError(
            f"random_state must be None, an integer or a NumPy Generator, got {random_state!r}"
        )
    return whole("random_state", random_state, minimum=0, maximum=2**128)
