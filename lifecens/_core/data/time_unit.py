"""How the unit of time gets from `LifeData` to a fitted model, whose plots name it.

``fit(*data)`` sees only plain arrays, so the unit is noted against the very object that holds the
times. Whatever is computed from it, such as ``times / 24``, is another object and has no unit.
"""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np

_NOTED: dict[int, tuple[str | None, bytes]] = {}  # by the id of times that are still alive


def note_unit(times: Any, unit: str | None) -> None:
    if id(times) not in _NOTED:
        if unit is None or not (isinstance(times, np.ndarray) or hasattr(times, "iloc")):
            return
        weakref.finalize(times, _NOTED.pop, id(times), None)
    _NOTED[id(times)] = unit, _first_rows(times)


def unit_of(data: Any) -> str | None:
    """The unit of a `LifeData` or of its times, unless those have been rescaled in place."""
    times = data[0] if isinstance(data, tuple) and hasattr(data, "unit") else data
    unit, rows = _NOTED.get(id(times), (None, b""))
    return unit if unit and rows == _first_rows(times) else None


def _first_rows(times: Any) -> bytes:
    first = times.iloc[:100].filter(["lower", "upper"]) if hasattr(times, "iloc") else times[:100]
    return np.asarray(first).tobytes()
