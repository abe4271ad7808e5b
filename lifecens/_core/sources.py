"""The three ways to make new data sets: replay a scheme, resample units, or replay censoring."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from lifecens._core.arrays import Array, join
from lifecens._core.data.distributions import LifeDistribution
from lifecens._core.data.inputs import require_whole_counts
from lifecens._core.data.product_limit import product_limit
from lifecens._core.data.sample import Rows, Sample, distinct
from lifecens._core.data.schemes import Scheme

MANY_ROWS = 1000
_CROWD = 100  # survivors in one row


class Source(Protocol):
    """A generator of new data sets, which it draws as a batch."""

    @property
    def width(self) -> int:
        """About how many numbers one data set takes."""

    def draw(self, rng: np.random.Generator, size: int) -> Sample: ...


class SchemeReplay(NamedTuple):
    """New tests that follow a scheme, with lives from a given distribution."""

    scheme: Scheme
    life: LifeDistribution

    @property
    def width(self) -> int:
        return self.scheme._width(self.life)

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        return self.scheme._draw(self.life, rng, size)


class UnitResampling:
    """Units drawn with replacement. Only the counts change, so they are never expanded."""

    def __init__(self, sample: Sample) -> None:
        require_whole_counts(sample, "to resample units")
        self.sample, self.counts, self.width = sample, sample.to_bounds()[1], sample.size

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        return self.sample.with_counts(redrawn(self.counts, rng, size))


def redrawn(counts: Array, rng: np.random.Generator, size: int) -> Array:
    """Each row's count among as many units drawn with replacement, ``size`` times over."""
    units, rows = int(counts.sum()), len(counts)
    if rows <= MANY_ROWS or units > 5 * rows:
        return rng.multinomial(units, counts / units, size).astype(float)
    # Drawing a unit is several times as quick as drawing a row's count.
    owners = None if (counts == 1).all() else np.repeat(np.arange(rows), counts.astype(int))
    drawn = np.empty((size, rows))
    for replicate in drawn:
        picks = rng.integers(units, size=units)
        replicate[:] = np.bincount(picks if owners is None else owners[picks], minlength=rows)
    return drawn


class CensoringReplay:
    """New lives for right-censored field data, watched for times like those of the real units.

    Censoring is assumed independent of life, and follows its Kaplan–Meier estimate.
    """

    def __init__(self, sample: Sample, life: LifeDistribution) -> None:
        require_whole_counts(sample, "to simulate the units")
        ends = sample.survived.merged()
        if ends.size > 4 * MANY_ROWS:  # a replay then costs no more than its failures
            ends = pooled(ends, MANY_ROWS)
        times, beyond = censoring_curve(sample.failed, ends)
        watched = join(np.ones(1), beyond)
        self.life, self.units, self.ends = life, int(sample.units), times
        self.shares = join(-np.diff(watched), watched[-1:])  # the last is never censored
        self.chances = join(-np.expm1(-life.cumulative_hazard(times)), np.ones(1))
        self.width = len(times) + int(2 * self.units * self.shares @ self.chances) + 1

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        watched = rng.multinomial(self.units, self.shares, size)
        failing = rng.binomial(watched, self.chances)
        failures = failing.sum(axis=1)
        observed = np.arange(max(failures.max(), 1)) < failures[:, None]
        chances: Array = np.full(observed.shape, 0.5)
        chances[observed] = np.repeat(np.tile(self.chances, size), failing.ravel())
        times = self.life.time_at_hazard(-np.log1p(-chances * rng.random(observed.shape)))
        survived = Rows(self.ends, (watched - failing)[:, :-1].astype(float))
        return Sample(Rows(times, observed.astype(float)), survived)


def replay(sample: Sample, life: LifeDistribution) -> Source:
    """Data like these from ``life``. Inspection data, whose schedule is unknown, are resampled."""
    if sample.scheme is not None:
        return SchemeReplay(sample.scheme, life)
    if not sample.right_censored:
        return UnitResampling(sample)
    return (TruncatedReplay if sample.truncated else CensoringReplay)(sample, life)


def pooled(rows: Rows, bins: int) -> Rows:
    """Survivors of nearly the same age, and entry age, as one row at their mean.

    Each of the two is cut into about ``bins`` classes. Half of the cuts are at quantiles and half
    evenly spaced, so that a class is neither crowded nor wide.
    """
    columns = [rows.times, *([] if rows.window is None else rows.window[:1])]
    classes = np.array([np.searchsorted(_cuts(values, bins), values) for values in columns])
    first, cells = distinct(classes)
    counts = np.bincount(cells, rows.counts)
    times, *entry = (np.bincount(cells, values * rows.counts) / counts for values in columns)
    window = None if rows.window is None else np.array([*entry, rows.window[1, first]])
    return Rows(times, counts, window=window)


def _cuts(values: Array, bins: int) -> Array:
    ordered = np.unique(values)
    if len(ordered) <= bins:
        return ordered
    finite, steps = ordered[np.isfinite(ordered)], np.linspace(0, 1, bins // 2)
    crowded = finite[(steps * (len(finite) - 1)).astype(int)]
    return np.unique([-np.inf, *crowded, *(finite[0] + steps * np.ptp(finite))])


# --------------------------------------------------------------------------------------------------
# New lives for field data with entry ages or horizons.


def censoring_curve(failed: Rows, survived: Rows) -> tuple[Array, Array]:
    """The times of censoring, and Kaplan–Meier's chance to be watched beyond each."""
    ends = Rows(survived.times, survived.counts).merged()
    # Seen backwards, censoring is the event; a failure at the same time comes just before it.
    failures = Rows(np.nextafter(failed.times, -np.inf), failed.counts)
    return ends.times, product_limit(Sample(ends, failures)).after


class TruncatedReplay:
    """Every unit keeps its window, and gets a new life within it.

    A survivor is watched for as long as it was. A unit that failed would have been watched for
    longer than it lived, for a time drawn from the censoring of the others.
    """

    def __init__(self, sample: Sample, life: LifeDistribution) -> None:
        require_whole_counts(sample, "to simulate the units")
        self.life, self.failures = life, sample.failed.size
        self.rows = sample.failed.plus(sample.survived)
        assert self.rows.window is not None
        self.window = self.rows.window
        # Watching may end at an age, or a while after entry. Take what varies less.
        entries = np.where(np.isfinite(self.window[0]), self.window[0], 0)
        ages, since = sample.survived.times, (self.rows.times - entries)[self.failures :]
        self.origins = entries if len(ages) > 1 and since.std() < ages.std() else 0 * entries
        watched = Rows(self.rows.times - self.origins, self.rows.counts)
        failed = watched.select(slice(self.failures))
        ends, self.beyond = censoring_curve(failed, watched.select(slice(self.failures, None)))
        self.ends = join(ends, np.array([np.inf]))
        self.reached = join(np.ones(1), self.beyond)[np.searchsorted(ends, failed.times)]
        # Of a row with many survivors, only the units that fail are drawn one by one.
        crowded = (self.rows.counts >= _CROWD) & (np.arange(self.rows.size) >= self.failures)
        crowded &= self.window[1] == np.inf
        self.singles = np.where(crowded, 0, self.rows.counts).astype(int)
        self.crowds = self.rows.select(crowded)
        self.opens, closes = life.cumulative_hazard(
            np.array([self.window[0, crowded], self.crowds.times])
        )
        self.chances = -np.expm1(self.opens - closes)
        self.width = 2 * int(self.singles.sum() + np.sum(1 + self.crowds.counts * self.chances))

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        failed, survived = self._singles(rng, size)
        if (crowds := self.crowds).size:
            failing = rng.binomial(crowds.counts.astype(int), self.chances, (size, crowds.size))
            most = failing.max(axis=0)
            rows = np.repeat(np.arange(crowds.size), most)
            counts = 1.0 * (np.concatenate([*map(np.arange, most)]) < failing[:, rows])
            hazards = self.opens[rows] - np.log1p(-self.chances[rows] * rng.random(counts.shape))
            early = crowds.select(rows)
            lives = np.minimum(self.life.time_at_hazard(hazards), early.times)
            failed = failed.plus(early._replace(times=lives, counts=counts))
            survived = survived.plus(crowds._replace(counts=crowds.counts - failing))
        return Sample(failed, survived)

    def _singles(self, rng: np.random.Generator, size: int) -> tuple[Rows, Rows]:
        units = np.repeat(np.arange(self.rows.size), self.singles)
        window, unseen = self.window[:, units], units[units < self.failures]
        opens = self.life.cumulative_hazard(window[0])
        closes = np.where(window[1] < np.inf, self.life.cumulative_hazard(window[1]), np.inf)
        chances = rng.random((size, len(units))) * -np.expm1(opens - closes)
        lives = np.clip(self.life.time_at_hazard(opens - np.log1p(-chances)), *window)

        levels = self.reached[unseen] * rng.random((size, len(unseen)))
        drawn = self.origins[unseen] + self.ends[np.searchsorted(-self.beyond, -levels)]
        ends = join(drawn, self.rows.times[units[len(unseen) :]])
        times, failed = np.minimum(lives, ends), (lives <= ends).astype(float)
        return Rows(times, failed, window=window), Rows(times, 1 - failed, window=window)
