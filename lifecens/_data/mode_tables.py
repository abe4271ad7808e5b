"""From a table with failure modes to a sample whose failures carry their mode's number."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from lifecens._data import checks
from lifecens._data.inputs import per_unit
from lifecens._data.sample import Sample
from lifecens._data.units import Units
from lifecens._data.vocabulary import is_lifetimes

NO_MODE = -1  # the number of a mode that is designed out


def has_modes(times: Any) -> bool:
    return is_lifetimes(times) and "mode" in times.columns


def checked_units(times: Any, scheme: Any, sample_weight: Any) -> Units:
    if not has_modes(times):
        raise ValueError(
            "times must be a table with the mode of each failure, from lifetimes(times, mode=...)"
        )
    units = per_unit(times, scheme, sample_weight)
    known = (units.lower == units.upper) | (units.upper == np.inf)
    rule = (
        "equal lower for each failure: within an interval, the other modes have no known time of "
        "suspension. If the intervals are short, use their midpoints; or fit one life to all modes"
    )
    checks.each("upper", units.upper, known, rule)
    if units.window is not None:
        rule = "be infinite, since a horizon ties the modes together; fit one life to all modes"
        checks.each("horizon", units.window[1], units.window[1] == np.inf, rule)
    return units


def modes_in(units: Units) -> list[Any]:
    counted = units.mode if units.counts is None else units.mode[units.counts > 0]
    modes = [mode for mode in dict.fromkeys(counted) if mode is not None]
    return sorted(modes, key=lambda m: (0, m) if isinstance(m, Real) else (1, str(m)))


def numbered_sample(units: Units, labels: Iterable[Any]) -> Sample:
    numbers = {mode: number for number, mode in enumerate(labels)}
    x = np.array([[numbers.get(mode, NO_MODE) for mode in units.mode]], dtype=float)
    sample = units._replace(x=x).sample()
    return sample._replace(survived=sample.survived._replace(x=None))
