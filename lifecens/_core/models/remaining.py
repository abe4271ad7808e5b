"""The further life of a unit that has reached an age, in any model.

Its cumulative hazard over a span is H(age + span) − H(age), called the *growth* below. That
difference loses its digits for an old unit or a short span, and the hazard is integrated instead.
All arguments broadcast against each other and against θ.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lifecens._core.arrays import Array, Values, column, dot
from lifecens._core.errors import say
from lifecens._core.models.model import Distribution
from lifecens._core.models.numerical import HAZARDS, WEIGHTS
from lifecens._core.numerics.calculus import gauss

_CANCELS = 1e-4  # a growth below this share of H has lost four digits


def growth(life: Distribution, age: Values, span: Values) -> Values:
    """The cumulative hazard from ``age`` over ``span``; NaN if no unit reaches that age."""
    span = np.maximum(span, 0)
    before, after = life.cumulative_hazard(age), life.cumulative_hazard(age + span)
    gained = np.maximum(after - before, 0)
    if np.any(short := (gained < _CANCELS * before) & (span > 0)):
        integral = _integral(lambda t: np.exp(life.log_hazard(age + t)), 0.0, span, 4)
        # Where the two disagree by more than rounding, the hazard is not smooth over the span.
        gained = np.where(short & (abs(integral - gained) < 1e-10 * before), integral, gained)
    return gained[()]


def span_at(life: Distribution, age: Values, gained: Values) -> Values:
    """The span from ``age`` over which the cumulative hazard grows by ``gained``."""
    before = life.cumulative_hazard(age)
    return _span(life, age, before, gained, gained < _CANCELS * before)


def _span(life: Distribution, age: Values, before: Values, gained: Values, short: Values) -> Values:
    span = np.maximum(life.time_at_hazard(before + gained) - age, 0)
    if np.any(short):
        better = np.where(span > 1e-7 * abs(age), span, gained * np.exp(-life.log_hazard(age)))
        for _ in range(2):  # Newton's method
            excess = growth(life, age, better) - gained
            better = better - excess * np.exp(-life.log_hazard(age + better))
        span = np.where(short & (abs(better - span) < 1e-6 * abs(age)), better, span)
        span = np.where(short & (gained == 0), 0, span)
    return np.where(before < np.inf, span, np.nan)[()]


def mean(life: Distribution, age: Values) -> Values:
    """The mean further life: the mean of `span_at` over a standard exponential growth."""
    if populations := life.family.populations(life.theta):  # Their own quantiles are far quicker.
        before, total = life.cumulative_hazard(age), np.zeros(())
        for log_share, own in populations:
            share = np.exp(log_share - own.cumulative_hazard(age) + before)
            total = total + np.where(share == 0, 0, share * mean(own, age))
        return total[()]
    each, start = life.as_column(), column(age)
    before = each.cumulative_hazard(start)
    spans = _span(each, start, before, HAZARDS, _CANCELS * before > 1)
    total = dot(spans, WEIGHTS)
    heavy = WEIGHTS[-1] * spans[..., -1] > 1e-12 * total
    heavy = heavy | (total == np.inf)
    # If every second node gives another sum, the quantile function jumps, as it does between two
    # populations. Survival is then integrated instead.
    if np.any(leaps := ~heavy & (abs(2 * dot(spans[..., ::2], WEIGHTS[::2]) / total - 1) > 1e-8)):
        low, high = spans[..., :-1], spans[..., 1:]
        parts = _integral(lambda t: np.exp(-growth(each, start, t)), low, high, 32)
        total = np.where(leaps, spans[..., 0] + parts.sum(axis=-1), total)
    if np.any(heavy):  # The tail outruns the nodes, so take the early lives from the whole mean.
        early = before * np.exp(-HAZARDS)
        spent = dot(before * each.time_at_hazard(early) * np.exp(-early), WEIGHTS)
        whole = life.family.to_time(life.family.mean(life.theta))
        total = np.where(heavy, (whole - spent) * np.exp(life.cumulative_hazard(age)) - age, total)
    return total[()]


def _integral(function: Callable[[Values], Values], low: Values, high: Values, n: int) -> Values:
    width = high - low
    return width * sum(w * function(low + x * width) for x, w in zip(*gauss(n), strict=True))


# Survival, quantiles and mean of further life in a frozen SciPy distribution, such as a
# simulation's truth or another library's fit.


def scipy_survival(frozen: Any, age: float, span: float) -> float:
    return float(np.exp(frozen.logsf(age + max(span, 0)) - np.log(_reaching(frozen, age))))


def scipy_span_at(frozen: Any, age: float, p: float) -> float:
    return float(frozen.isf(_reaching(frozen, age) * (1 - p)) - age)


@np.errstate(all="ignore")
def scipy_mean(frozen: Any, age: float) -> float:
    def mean_within(share: float, time_at: Callable[[Array], Array]) -> float:
        times = time_at(share * np.exp(-HAZARDS))
        return float(dot(np.where(np.isfinite(times), times, 0), WEIGHTS))

    reaching, whole = _reaching(frozen, age), frozen.mean()
    if not np.isfinite(whole):
        return np.inf
    if reaching < 1e-4:
        return mean_within(reaching, frozen.isf) - age
    failed = frozen.cdf(age)
    return float((whole - failed * mean_within(failed, frozen.ppf)) / reaching - age)


def _reaching(frozen: Any, age: float) -> float:
    if not (share := frozen.sf(age)) > 0:
        raise ValueError(
            say("`age` must be one that some units reach in this distribution, got {}", age)
        )
    return share
