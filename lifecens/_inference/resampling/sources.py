"""The three ways to make new data sets: replay a scheme, resample units, or replay censoring."""

from typing import NamedTuple, Protocol

import numpy as np

from lifecens._data.arrays import Array, join
from lifecens._data.inputs import require_whole_counts
from lifecens._data.life_distribution import LifeDistribution
from lifecens._data.rows import Rows
from lifecens._data.sample import Sample
from lifecens._data.schemes import Scheme
from lifecens._inference.forecast.fleet import pooled
from lifecens._inference.resampling.truncated import TruncatedReplay, censoring_curve

MANY_ROWS = 1000


class Source(Protocol):
    @property
    def width(self) -> int:
        """About how many numbers one data set takes."""

    def draw(self, rng: np.random.Generator, size: int) -> Sample: ...


class SchemeReplay(NamedTuple):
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
