"""The unit of time, and how an axis names it."""

from __future__ import annotations

from typing import Any, NamedTuple

from lifecens._core.data.vocabulary import TIME_UNITS
from lifecens._core.foreign import unwrap


class Timed(NamedTuple):
    """The label of an axis that shows times, or rates per unit of time."""

    name: str
    is_rate: bool = False

    def text(self, unit: str | None) -> str:
        if not self.is_rate:
            return f"{self.name} ({unit})" if unit else self.name
        if unit in TIME_UNITS.values():
            return f"{self.name} per {str(unit).removesuffix('s')}"
        return Timed(f"{self.name} per unit of time").text(unit)


def unit_of(model: Any, given: str | None, *, inputs: bool = False) -> str | None:
    """The unit that the user gives, or else the one that came with the model's data.

    A pipeline may change the unit. Its last step's is meant, unless that of its ``inputs`` is.
    """
    if given is None:
        heads, last = unwrap(model)
        return getattr(last if heads and not inputs else model, "_time_unit", None)
    if not isinstance(given, str):
        raise TypeError(f"unit must be text such as 'hours', or None; got {given!r}")
    return given
