"""Aalen and Johansen's estimate of the chance to fail by each mode, with bounds.

The bounds extend the beta product of survival. Where n units are at risk, the shares that fail by
each mode and that last are like a Dirichlet variable, with one more unit among those that last.
That gives the lower bound. For the upper, one more unit fails by the mode. Each is matched to a
beta by its moments, which without suspensions gives Clopper and Pearson's bounds exactly.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import clone

from lifecens._core.arrays import Array
from lifecens._core.data.product_limit import at_risk
from lifecens._core.data.sample import Sample
from lifecens._core.errors import EstimationError
from lifecens._core.intervals.request import Level


def fit_curve(estimator: Any, sample: Sample) -> Any:
    """A copy of the nonparametric estimator, fitted to a sample whatever its modes."""
    bounds, counts = sample.to_bounds()
    table = pd.DataFrame(bounds, columns=["lower", "upper"])
    if sample.truncated:
        table["entry"] = sample.windows()[0]
    return clone(estimator).fit(table, sample_weight=counts)


class AalenJohansen(NamedTuple):
    """The fit of failure modes without a model."""

    labels: tuple[Any, ...]
    sample: Sample  # each failure has its mode's number as x
    overall: Any  # the fitted Kaplan–Meier estimator of the system

    def incidence(self, t: Array) -> Array:
        """The chance to fail by each mode by each time, as ``(modes, len(t))``."""
        times, failed, units = self._steps(t)
        weights = np.append(1, np.cumprod(1 - failed / units))[:-1] / units
        passed = np.searchsorted(times, t, "right")
        return np.array([np.append(0, np.cumsum(weights * own))[passed] for own in self._by_mode()])

    def bounds(self, t: Array, level: Level) -> Array:
        """Pointwise bounds, as ``(modes, len(t), 2)``."""
        times, failed, units = self._steps(t)
        end = _first_unwatched(self.sample, times[failed >= units])
        passed = np.searchsorted(times, np.minimum(t, end), "right")
        just_failed = np.where(times[passed - 1] == t, failed[passed - 1], 0)
        lasting = np.where(t > end, 0, at_risk(self.sample, t) - just_failed).clip(0)
        # The added failure counts most at t itself, unless late entry left few at risk earlier.
        weights = np.append(1, np.cumprod(1 - failed / (units + 1)))[:-1] / (units + 1)
        records = np.flatnonzero(weights == np.maximum.accumulate(weights))
        heaviest = records[np.searchsorted(records, passed).clip(min=1) - 1]
        places = (passed, lasting), (heaviest, np.where(passed, units[heaviest], lasting))
        found = []
        for own in self._by_mode():
            moments = _Moments.of(own, failed, units)
            lower = _beta_quantile(moments.f[passed], moments.ff[passed], level.tail)
            uppers = [
                _beta_quantile(*moments.with_failure(at, n, passed), 1 - level.tail)
                for at, n in places
            ]
            found.append(np.column_stack([lower, np.maximum(*uppers)]))
        early = (t <= self.sample.windows()[0].min()) & (passed == 0)  # before the first entry
        return level.open(np.where(early[:, None], 0, found), np.array([0.0, 1.0]))

    def log_likelihood(self) -> float:
        """That of the times, plus that of how the failures at each fall to the modes."""
        own = np.array([*self._by_mode()])
        return self.overall.loglik_ + float(special.xlogy(own, own / own.sum(axis=0)).sum())

    def _steps(self, t: Array) -> tuple[Array, Array, Array]:
        """The times of failure, with the units that failed and that were at risk at each."""
        if (t == np.inf).any() and (last := self.overall.masses_.iloc[-1])["upper"] == np.inf:
            raise EstimationError(
                f"The data end at {last['lower']:g} with {last['mass']:.1%} of the units still "
                "working, and without a model nothing says how those will fail. Ask for "
                "incidence(t) within the data, or use a family such as WeibullMLE()"
            )
        times, places = np.unique(self.sample.failed.times, return_inverse=True)
        failed = np.bincount(places, self.sample.failed.counts)
        return times, failed, np.maximum(at_risk(self.sample, times), failed)

    def _by_mode(self) -> list[Array]:
        """Each mode's failures at each time of failure."""
        times, counts, numbers, _ = self.sample.failed
        assert numbers is not None
        places = np.unique(times, return_inverse=True)[1]
        return [np.bincount(places, counts * (numbers[0] == i)) for i in range(len(self.labels))]


def _first_unwatched(sample: Sample, emptied: Array) -> float:
    """The first time past which no unit is at risk. Later entries cannot bridge that gap."""
    exits = np.sort(np.append(sample.failed.times, sample.survived.times))
    entries = np.sort(np.broadcast_to(sample.windows()[0], exits.shape))
    left = np.searchsorted(entries, exits, "right") - np.searchsorted(exits, exits, "right")
    return np.append(exits[left == 0], emptied).min()


class _Moments(NamedTuple):
    """Expectations of a mode's incidence f, of survival s and of their products.

    Each array has an entry for the start, and one for just after each time of failure.
    """

    f: Array
    s: Array
    ff: Array
    fs: Array
    ss: Array

    @classmethod
    def of(cls, own: Array, failed: Array, units: Array) -> _Moments:
        strikes, spares = own / (units + 1), 1 - failed / (units + 1)
        s = np.append(1, np.cumprod(spares))
        weighted = np.append(
            1, np.cumprod(1 - failed / (units + 2))
        )  # the mean of s², over that of s
        fs, ss = s * np.append(0, np.cumsum(weighted[:-1] * own / (units + 2))), s * weighted
        ff = np.cumsum(strikes * (2 * fs[:-1] + ss[:-1] * (own + 1) / (units + 2)))
        return cls(np.append(0, np.cumsum(s[:-1] * strikes)), s, np.append(0, ff), fs, ss)

    def with_failure(self, at: Array, units: Array, end: Array) -> tuple[Array, Array]:
        """The first two moments of f at ``end``, if one more unit fails at an earlier place.

        It takes a Beta(1, units) share of those that get there. Of the rest, a share r fails by
        the mode, and that is independent of all that came before.
        """
        f, s, ff, fs, ss = (moment[at] for moment in self)
        r = np.nan_to_num((self.f[end] - f) / s).clip(0, 1)
        rr = np.nan_to_num((self.ff[end] - ff - 2 * fs * r) / ss).clip(0, 1)
        rr = ((2 + 2 * units * r) / (units + 1) + units * rr) / (units + 2)
        r = (1 + units * r) / (units + 1)
        return f + s * r, ff + 2 * fs * r + ss * rr


def _beta_quantile(mean: Array, square: Array, p: float) -> Array:
    size = mean * (1 - mean) / np.maximum(square - mean**2, 1e-15 * square) - 1
    found = special.betaincinv(mean * size, (1 - mean) * size, p)
    return np.where(mean > 1 - 1e-12, 1, np.where(np.isnan(found), mean, found))
