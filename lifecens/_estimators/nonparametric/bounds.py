"""Bounds on survival without a model, and the bounds on quantiles that they imply."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize, special

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.errors import say
from lifecens._core.intervals.request import Intervals, Level
from lifecens._core.parallel import each_of
from lifecens._core.targets import Survival
from lifecens._estimators.nonparametric.turnbull import Cells, Lives, Runs, estimate

# A bound at each of some times, given its side (0 for the lower) and the chance that it misses.
Bound = Callable[[Array, int, float], Array]

MOST_PROFILED = 1_000_000  # distinct rows, times the points at which their likelihood is profiled


def nonparametric_intervals(
    lives: Lives, targets: list[Any], level: Level, method: str
) -> Intervals:
    """Pointwise bounds ``(targets, 2)`` on `Survival` and `Quantile` targets."""
    checks.choice("method", method, ("auto", "beta-product", "likelihood-ratio"))
    timed = np.array([isinstance(target, Survival) for target in targets])
    points, times = np.array([target._at for target in targets]), lives.times[1:-1]
    if method != "likelihood-ratio" and lives.grouped:
        method, note, bound = "beta-product", "conservative", beta_product(lives)
    elif method == "beta-product":
        raise ValueError(
            say(
                "`method='beta-product'` must count the units at risk, which horizons and "
                "overlapping intervals do not allow; use `method='auto'`"
            )
        )
    else:
        method, note, lives = "likelihood-ratio", "with a continuity correction", lives.merged()
        profiles = int(np.where(timed, 1, np.log2(2 + 2 * len(times))).sum())
        if profiles * len(lives.counts) > MOST_PROFILED:
            raise ValueError(
                f"These bounds profile the likelihood of {len(lives.counts):,} distinct rows at "
                f"{profiles:,} times, and the limit of that product is {MOST_PROFILED:,}. Ask for "
                "fewer, round the times, or in a plot set alpha=None"
            )
        bound = profile_bound(lives)
    bounds = np.where(timed[:, None], [0.0, 1.0], [0 if (times >= 0).all() else -np.inf, np.inf])
    seen = timed & (points > lives.span[0])
    bounds[timed & ~seen] = 1.0

    def find(job: tuple[Array, int]) -> Any:
        rows, side = job
        if timed[rows].all():
            return bound(points[rows], side, level.tail)
        return _quantile_bound(bound, times[times > lives.span[0]], points[rows[0]], side, level)

    at_times = np.flatnonzero(seen)  # a formula takes them all at once, and a search one by one
    groups = [at_times] if method == "beta-product" else list(at_times[:, None])
    groups += list(np.flatnonzero(~timed)[:, None])
    jobs = list(product(groups, {"lower": [0], "upper": [1]}.get(level.side, [0, 1])))
    for (rows, side), found in zip(jobs, each_of(find, jobs, "bounds"), strict=True):
        least = np.maximum(bounds[rows, 0], lives.span[0])
        bounds[rows, side] = np.where(timed[rows], found, np.maximum(found, least))
    return Intervals(bounds, method, note)


def beta_product(lives: Lives) -> Bound:
    """Fay, Brittain and Proschan's bounds, which are Clopper and Pearson's without suspensions.

    Survival past d failures that leave a units at risk is like a Beta(a + 1, d) variable. The
    product of these is matched to one beta by its moments. For the lower bound, one more unit
    fails where the fewest were at risk.
    """
    cells = Cells.of(lives)
    left, failed = cells.exposure(), cells.rows.select(lives.failed)
    deaths = np.bincount(failed.first, failed.counts, cells.size)
    log_means = np.append(0, np.cumsum(-np.log1p(deaths / (left + 1))))
    spreads = np.append(0, np.cumsum(np.log1p(deaths / (left + 1) / (left + deaths + 2))))
    risked = np.where(left == 0, 0, np.where(deaths > 0, left + deaths, np.inf))
    fewest = np.minimum.accumulate(np.append(np.inf, risked))
    watched = Runs(lives.entry + 1, lives.low + 1, lives.counts)  # the places each is seen to pass
    at_risk = watched.cover(watched.counts, 2 * len(lives.times)).clip(0)

    def bound(t: Array, side: int, tail: float) -> Array:
        passed = np.searchsorted(cells.upper, t, "right")
        if not side:  # a cell that has begun may have had its failures
            passed = np.maximum(passed, np.searchsorted(cells.lower, t))
        log_mean, spread = log_means[passed], spreads[passed]
        if not side:
            place = np.searchsorted(lives.times, t) + np.searchsorted(lives.times, t, "right")
            units = np.minimum(at_risk[place], fewest[passed])
            log_mean = log_mean - np.log1p(1 / units)
            spread = spread + np.log1p(1 / units / (units + 2))
        mean, rest = np.exp(log_mean), -np.expm1(log_mean)
        size = rest / mean / np.expm1(spread) - 1
        found = special.betaincinv(mean * size, rest * size, 1 - tail if side else tail)
        return np.where((mean == 0) | (rest == 0), mean, found)

    return bound


def profile_bound(lives: Lives) -> Bound:
    """The profile likelihood, with half a unit added against each bound for continuity."""

    def bound(t: Array, side: int, tail: float) -> Array:
        return np.array([_profile(lives, time, side, -special.ndtri(tail)) for time in t])

    return bound


def _profile(lives: Lives, t: float, side: int, z: float) -> float:
    """One profile-likelihood bound on survival at ``t``.

    Pseudo-units that outlive t, or fail by it, act as a Lagrange multiplier on survival there. So
    the estimate runs along the profile likelihood as their number grows.
    """
    if t >= lives.span[1]:
        return 0.0
    cells = Cells.of(_with_unit(lives, t, side))
    rows, start, units = cells.rows, None, lives.counts.sum()

    @cache
    def fit(log_count: float) -> tuple[float, float]:
        """The chance of the made-up units' fate, and the log-likelihood with only half of one."""
        nonlocal start
        rows.counts[-1] = count = np.exp(log_count)
        masses, loglik, _, start = estimate(cells, start)
        chance = masses[rows.first[-1] : rows.past[-1]].sum()
        return chance, loglik - (count - 0.5) * np.log(chance)

    def excess(log_count: float) -> float:
        return np.sqrt(2 * max(top - fit(log_count)[1], 0)) - z

    low, high = np.log(0.5), np.log(2 + np.sqrt(units))
    top = fit(low)[1]
    while excess(high) < 0:
        if not fit(high)[0] < 1 - 1e-12 or high > np.log(1e4 * (1 + units)):
            return float(side)
        low, high = high, high + 1.5
    chance = fit(optimize.brentq(excess, low, high, xtol=1e-4))[0]
    return chance if side else 1 - chance


def _with_unit(lives: Lives, t: float, outlives: int) -> Lives:
    """Append half a pseudo-unit that outlives ``t`` or fails by it, with the widest window."""
    times = np.union1d(lives.times, [t])
    place = 2 * np.searchsorted(times, t) + 1
    shift = 2 * (len(times) - len(lives.times))
    entry, low, high, horizon = (ends + shift * (ends >= place - 1) for ends in lives[1:5])
    first, last = entry.min(), horizon.max()
    row = (first, place, last, last, 0.5) if outlives else (first, first, place, last, 0.5)
    return Lives(times, *map(np.append, (entry, low, high, horizon, lives.counts), row))


def _quantile_bound(bound: Bound, times: Array, p: float, side: int, level: Level) -> float:
    """Where the same side's bound on survival comes down to 1 − p.

    That bound changes only at the ``times`` in the data, or just after them.
    """
    points = np.column_stack([np.nextafter(times, -np.inf), times]).ravel()
    points = np.append(points, np.nextafter(times[-1:], np.inf))
    at = bisect_left(points, True, key=lambda t: bound(np.array([t]), side, level.tail)[0] <= 1 - p)
    return np.concatenate([[-np.inf], times.repeat(2), [np.inf]])[at]
