"""Exact bounds for the power law, whose mean number of repairs is (t/scale)^shape.

Let K systems be watched from new to the age T, with n repairs, and let S = Σ log(T/t). Given n,
shape·S is a gamma variate of order n. If the clock ended the watching, n is Poisson with the mean
K·Expected(T). If a repair did, the order is n − 1, and K·Expected(T) is a gamma variate of order n
that is independent of S.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize, special

from lifecens._core.arrays import Array, dot
from lifecens._core.fit import Fit
from lifecens._core.models.model import Model
from lifecens._core.targets import Hazard, Named, Target
from lifecens._estimators.repairable.history import History
from lifecens._estimators.repairable.targets import Expected

Route = Callable[[Array], Array]  # from two levels to the lower and the upper bound

_SCORES = np.linspace(-8, 8, 1601)  # normal scores, on which the shape is integrated out


def is_power_law(family: Model) -> bool:
    """Whether the cumulative hazard is a power of the age, as the Weibull's is."""
    return family.equivariant and family.log_time and family.standard.proportional_hazards


def exact_route(fit: Fit, history: History, target: Target, asked: bool) -> Route | None:
    """How to bound this target exactly, or None.

    With unequal ends the shape still has exact bounds, given each system's number of repairs. They
    ignore what those numbers say of it, and so are used only if ``asked`` for.
    """
    method, together = fit.method, np.ptp(history.ends) == 0
    if not is_power_law(method.family) or len(method.free) < 2 or history.entries.any():
        return None
    n, end, fleet = history.repairs, history.ends[0], history.copies.sum()
    stops = int(history.stopped_by_repairs) if together else history.ends_at_repair.sum()
    total = dot(np.log(history.ends[history.owners] / history.times), history.counts)
    if target._axis == 1 and (together or asked) and total > 0:
        return lambda levels: special.gammaincinv(n - stops, levels) / total
    if not together or target.age is not None:
        return None
    at = getattr(target, "t", None)
    if type(target) is Expected and at == end:
        return lambda levels: special.gammaincinv([n, n + 1 - stops], levels) / fleet
    if type(target) is Hazard and at == end and not stops:
        return lambda levels: _rate_by_clock(n, levels) / (fleet * end * total)
    if not stops:
        return None
    # Each shape and value of the target imply a logarithm of Expected(T).
    shapes = special.gammaincinv(n - 1, special.ndtr(_SCORES)) / total
    if isinstance(target, Named):
        offset, slope = shapes * np.log(end), -shapes
    elif type(target) is Expected and target._at > 0:
        offset, slope = shapes * np.log(end / target._at), np.ones(1)
    elif type(target) is Hazard and at == end:
        offset, slope = np.log(end / shapes), np.ones(1)
    else:
        return None
    return partial(_by_pivots, n, offset + np.log(fleet), slope, target._link(fit.distribution))


def _by_pivots(n: float, offset: Array, slope: Array, start: float, levels: Array) -> Array:
    """Quantiles of exp(x), where exp(offset + slope·x) is a gamma variate of order n."""
    weights = special.softmax(-(_SCORES**2) / 2)
    below = special.gammainc if slope[0] > 0 else special.gammaincc

    def chance(x: float) -> float:
        return dot(below(n, np.exp(offset + slope * x)), weights)

    return np.exp([_root(chance, level, start) for level in levels])


def _rate_by_clock(n: float, levels: Array) -> Array:
    """Bounds on x = K·T·S·Hazard(T). Given S, the chance of k repairs is ∝ x^k / (k! (k − 1)!)."""
    reach = 60 + 20 * np.sqrt(n)
    k = np.arange(max(np.floor(n - reach), 1), n + reach)
    logs = -special.gammaln(k + 1) - special.gammaln(k)

    def chance(least: float, log_x: float) -> float:
        return special.softmax(logs + k * log_x)[k >= least].sum()

    lower = -np.inf if n == 1 else _root(partial(chance, n), levels[0], 2 * np.log(n))
    return np.exp([lower, _root(partial(chance, n + 1), levels[1], 2 * np.log(n))])


def _root(rising: Callable[[float], float], level: float, start: float) -> float:
    """Where a rising function reaches a level; infinite if that is beyond exp's range."""
    sign, width = (1 if rising(start) < level else -1), 1.0
    while sign * (level - rising(start + sign * width)) > 0:
        if (width := 2 * width) > 1e4:
            return sign * np.inf
    return optimize.brentq(lambda x: rising(x) - level, start, start + sign * width)
