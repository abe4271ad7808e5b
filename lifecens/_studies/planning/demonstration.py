"""Demonstration tests: how to plan one, and what a test without failures shows."""

from __future__ import annotations

import math
from bisect import bisect_left
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifecens._core import checks
from lifecens._core.arrays import Values, quiet
from lifecens._core.data.inputs import lower, plain_arguments
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level
from lifecens._core.methods.likelihood import log_likelihood
from lifecens._core.methods.method import MaximumLikelihood
from lifecens._core.models.model import Distribution
from lifecens._core.tables import as_table
from lifecens._core.targets import Mean, Targets, listed, resolve
from lifecens._estimators.families.location_scale import WEIBULL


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

    Returns
    -------
    int
        The number of units to test.

    See Also
    --------
    demonstration_time : Fix the units and find the time.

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

    Parameters
    ----------
    reliability, confidence : float
        The survival at the mission time to be shown, and how surely.
    mission_time : float
        The time at which the reliability is required.
    n : int
        The number of units on test.
    shape : float
        The known Weibull shape; 1 for the exponential.
    failures : int
        The failures that the test may have and still pass.

    Returns
    -------
    float
        The test time of each unit, in the unit of ``mission_time``.

    See Also
    --------
    demonstration_units : Fix the time and find the units.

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


# --------------------------------------------------------------------------------------------------
# What a test without failures shows. It has no estimate, but with a known shape it has bounds.


def zero_failure_bounds(
    times: ArrayLike,
    scheme: Any = None,
    sample_weight: ArrayLike | None = None,
    *,
    shape: float,
    targets: Targets = None,
    alpha: float = 0.05,
    side: str = "lower",
) -> pd.DataFrame:
    """Confidence bounds on reliability, B-life or mean life, from units of which none failed.

    Parameters
    ----------
    times, scheme, sample_weight
        As for ``fit``, except that plain times are how long each unit ran.
    shape : float
        The known Weibull shape; 1 for the exponential.
    targets, alpha, side
        As in ``conf_int``. By default, a lower bound on the mean life. For a `Hazard`, ask for
        ``side="upper"``.

    Returns
    -------
    DataFrame
        ``lower`` and ``upper``, a row per target, as from ``conf_int``.

    See Also
    --------
    zero_failure_reliability : The bound on reliability as a plain number.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.zero_failure_bounds([], lc.TypeI(10, 100), shape=1, alpha=0.1).round(1)
            lower  upper
    Mean()  434.3    inf
    """
    fit, level = _stand_in(times, scheme, sample_weight, shape), Level.checked(alpha, side)
    rows = [resolve(WEIBULL, t) for t in listed(Mean() if targets is None else targets, [])]
    with quiet():
        return as_table(rows, fit.intervals(rows, level, "chi-square"), level)


def zero_failure_reliability(
    times: ArrayLike,
    t: ArrayLike,
    confidence: float = 0.95,
    *,
    shape: float,
    sample_weight: ArrayLike | None = None,
) -> Values:
    """A lower confidence bound on the reliability at ``t``, from units of which none failed.

    Parameters
    ----------
    times : array-like
        How long each unit ran; or data in any one-argument form of ``fit``, without a failure.
    t : float or array-like
        The mission time.
    confidence : float
        The level of the one-sided bound.
    shape : float
        The known Weibull shape; 1 for the exponential.
    sample_weight : array-like, optional
        The number of units at each of ``times``.

    Returns
    -------
    float or ndarray
        The bound at each ``t``.

    See Also
    --------
    zero_failure_bounds : Bounds on other targets.
    demonstration_units : Plan such a test.

    Examples
    --------
    >>> print(zero_failure_reliability([1000] * 29, 1000, shape=2).round(4))
    0.9019
    """
    fit, mission = _stand_in(times, None, sample_weight, shape), checks.floats("t", t)
    checks.each("t", mission, mission >= 0, "be times of zero or more")
    risk = 1 - checks.probability("confidence", confidence)
    with quiet():
        exposure = -log_likelihood(fit.distribution, fit.y)
        return risk ** (fit.distribution.cumulative_hazard(mission) / exposure)


def _stand_in(times: Any, scheme: Any, sample_weight: Any, shape: float) -> Fit:
    """Pair the data with a Weibull of this shape, whose arbitrary scale cancels in the bounds."""
    times, scheme, sample_weight = plain_arguments(times, scheme, sample_weight)
    if scheme is None and not hasattr(times, "columns"):
        times = checks.floats("times", times)
        scheme = np.zeros(len(times), dtype=bool) if times.ndim == 1 else None
    sample = lower(times, scheme, sample_weight)
    if sample.failures:
        raise ValueError(
            f"times must hold only units that did not fail, got {sample.failures:g} that did; "
            "fit WeibullMLE(shape=...) to such data"
        )
    method = MaximumLikelihood.of(WEIBULL, shape=checks.positive("shape", shape))
    method.check_support(sample)
    with quiet():
        theta = np.log(sample.survived.latest()), method.fixed[1]
        fit = Fit(method, sample, Distribution(WEIBULL, theta))
        if not log_likelihood(fit.distribution, fit.y) < 0:
            raise ValueError("times must hold some running time, got only zeros")
    return fit
