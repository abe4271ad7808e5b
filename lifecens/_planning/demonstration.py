"""Tests that demonstrate a reliability."""

import math
from bisect import bisect_left

import numpy as np
from scipy import special

from lifecens._data import checks
from lifecens._methods.base import quiet


def demonstration_units(
    reliability: float,
    confidence: float = 0.95,
    *,
    failures: int = 0,
    time_ratio: float = 1.0,
    shape: float | None = None,
) -> int:
    """The fewest units that demonstrate a reliability, if at most ``failures`` of them fail.

    Parameters
    ----------
    reliability, confidence : float
        The survival at the mission time to be shown, and how surely.
    failures : int
        The failures that the test may have and still pass.
    time_ratio : float
        The test time, divided by the mission time.
    shape : float, optional
        The known Weibull shape. It is needed unless ``time_ratio`` is 1.

    Examples
    --------
    >>> demonstration_units(0.90, 0.95)
    29
    """
    hazard = -math.log(checks.probability("reliability", reliability))
    risk = 1 - checks.probability("confidence", confidence)
    allowed, ratio = (
        checks.whole("failures", failures, minimum=0),
        checks.positive("time_ratio", time_ratio),
    )
    if shape is None and ratio != 1:
        raise ValueError(f"shape must be given to convert a time_ratio of {ratio:g}, got None")
    with quiet():
        chance = -np.expm1(
            -hazard * np.power(ratio, checks.positive("shape", 1 if shape is None else shape))
        )

    def demonstrates(units: int) -> bool:
        return bool(special.betaincc(allowed + 1, units - allowed, chance) <= risk * (1 + 1e-12))

    units = bisect_left(range(checks.LARGEST_COUNT), True, lo=allowed + 1, key=demonstrates)
    if units == checks.LARGEST_COUNT:
        raise ValueError(
            "No number of units demonstrates this in so short a test; raise time_ratio"
        )
    return units


def demonstration_time(
    reliability: float,
    confidence: float = 0.95,
    *,
    mission_time: float,
    n: int,
    shape: float,
    failures: int = 0,
) -> float:
    """How long ``n`` units must run to demonstrate a reliability at ``mission_time``.

    The lives are Weibull with a known ``shape``; the rest is as in `demonstration_units`.

    Examples
    --------
    >>> round(demonstration_time(0.90, 0.95, mission_time=1000, n=10, shape=2))
    1686
    """
    hazard = -math.log(checks.probability("reliability", reliability))
    units = checks.whole("n", n)
    allowed = checks.whole("failures", failures, minimum=0, maximum=units - 1)
    chance = special.betaincinv(
        allowed + 1, units - allowed, checks.probability("confidence", confidence)
    )
    with quiet():
        ratio = (-np.log1p(-chance) / hazard) ** (1 / checks.positive("shape", shape))
    return float(checks.positive("mission_time", mission_time) * ratio)
