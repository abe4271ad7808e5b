"""Schemes with a time limit: Type-I, hybrid, progressive hybrid and adaptive progressive."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array, join
from lifecens._core.data.distributions import LifeDistribution
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.data.schemes import ProgressiveTypeII, Scheme, TypeII
from lifecens._core.errors import say

# A failure at the stop time may lie this far past it, relatively, once stored as float32.
_ROUNDING = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class ClockScheme(Scheme):
    """A test that ends at ``stop_time``, unless a number of failures overrules the clock."""

    n: int

    @property
    @abstractmethod
    def _plan(self) -> tuple[float, int, int]:
        """The stop time, and the fewest and the most failures that the test can observe."""

    def _sample_of(self, ordered: Array) -> Sample:
        stop, fewest, most = self._plan
        count, late = len(ordered), check_plan(self, ordered, stop, fewest, most)
        end = ordered[-1] if late or count == most else stop
        running = Rows(np.array([end]), np.array([float(self.n - count)]))
        survived = running if count < self.n else NO_ROWS
        return Sample(Rows(ordered, np.ones(count)), survived, scheme=self)

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        stop, fewest, most = self._plan
        limit = life.cumulative_hazard(stop)
        hazards, count = np.empty((size, 0)), np.zeros(size, dtype=int)
        if fewest:
            hazards, count = TypeII(self.n, fewest)._design.draw_hazards(rng, size), count + fewest
        # From there to the stop time, draw how many more units fail, and then when.
        start = hazards[:, -1] if fewest else np.zeros(size)
        chance = -np.expm1(-np.maximum(limit - start, 0))
        due = rng.binomial(self.n - fewest, chance)
        seen = np.minimum(due, most - fewest)
        ranks = np.arange(max(seen.max(initial=0), 1))
        fraction = _smallest_uniforms(rng, due, ranks) * (ranks < seen[:, None])
        hazards = join(hazards, start[:, None] - np.log1p(-chance[:, None] * fraction))

        count = count + seen
        observed = np.arange(hazards.shape[1]) < count[:, None]
        times = np.where(observed, life.time_at_hazard(np.where(observed, hazards, 1.0)), stop)
        last = times[np.arange(size), count - 1]
        end = np.where((count == most) | (start > limit), last, stop)
        survived = Rows(end[:, None], (self.n - count[:, None]).astype(float))
        return Sample(Rows(times, observed.astype(float)), survived, scheme=self)

    def _width(self, life: LifeDistribution) -> int:
        stop, fewest, most = self._plan
        expected = -self.n * math.expm1(-life.cumulative_hazard(stop))
        return min(max(math.ceil(expected + 4 * math.sqrt(expected)), fewest) + 1, most)

    def _observed(self, batch: Sample) -> list[Array]:
        return without_padding(batch.failed)


def check_plan(scheme: Scheme, ordered: Array, stop: float, fewest: int, most: int) -> bool:
    """Refuse failures that the test cannot have seen, and say if it ran past its stop time."""
    count = len(ordered)
    if not fewest <= count <= most:
        rule = f"at most {most}" if count > most else f"at least {fewest}"
        raise ValueError(f"{scheme._brief()} observes {rule} failures, but times has {count}")
    late = count > 0 and ordered[-1] > stop * (1 + _ROUNDING)
    if late and count > fewest:
        raise ValueError(
            say(
                "{} would have stopped before the failure at {:g}; pass the observed failure "
                "times only, in the unit of `stop_time`",
                scheme._brief(),
                ordered[-1],
            )
        )
    return late


def without_padding(failed: Rows) -> list[Array]:
    """Return the failure times of each sample in a batch, without the rows of count 0."""
    return [times[counts > 0] for times, counts in zip(*failed[:2], strict=True)]


def _smallest_uniforms(rng: np.random.Generator, among: Array, ranks: Array) -> Array:
    """A row per entry of ``among``: the smallest of that many uniform variates, in order."""
    at_risk = np.maximum(among[:, None] - ranks, 1)
    return -np.expm1(-np.cumsum(rng.standard_exponential(at_risk.shape) / at_risk, axis=1))


@dataclass(frozen=True)
class TypeI(ClockScheme):
    """A test that stops at a set time, however many units have failed.

    Parameters
    ----------
    n : int
        The number of units on test.
    stop_time : float
        The time at which the test ends.

    Attributes
    ----------
    n, stop_time
        As given.

    See Also
    --------
    TypeII : Stop at a set number of failures.
    Hybrid : Combine the two rules.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.TypeI(3, stop_time=10).to_units([2, 5]).tolist()
    [[2.0, 2.0], [5.0, 5.0], [10.0, inf]]
    """

    stop_time: float

    def __post_init__(self) -> None:
        self._set(
            n=checks.whole("n", self.n), stop_time=checks.positive("stop_time", self.stop_time)
        )

    @property
    def _plan(self) -> tuple[float, int, int]:
        return self.stop_time, 0, self.n


@dataclass(frozen=True)
class Hybrid(ClockScheme):
    """A test that stops at a set number of failures or a set time.

    Parameters
    ----------
    n : int
        The number of units on test.
    failures : int
        The planned number of failures.
    stop_time : float
        The planned time.
    rule : {"first", "last"}
        End the test at whichever happens first, or when both have happened.

    Attributes
    ----------
    n, failures, stop_time, rule
        As given.

    See Also
    --------
    TypeI, TypeII : Each rule alone.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.Hybrid(3, failures=2, stop_time=10).to_units([2, 5]).tolist()
    [[2.0, 2.0], [5.0, 5.0], [5.0, inf]]
    """

    failures: int
    stop_time: float
    rule: str = "first"

    def __post_init__(self) -> None:
        n = checks.whole("n", self.n)
        self._set(
            n=n,
            failures=self._check_failures(self.failures, n),
            stop_time=checks.positive("stop_time", self.stop_time),
            rule=checks.choice("rule", self.rule, ("first", "last")),
        )

    @property
    def _plan(self) -> tuple[float, int, int]:
        if self.rule == "first":
            return self.stop_time, 0, self.failures
        return self.stop_time, self.failures, self.n


# --------------------------------------------------------------------------------------------------
# Progressive tests in which a clock can overrule the plan of removals.
#
# Until the clock strikes they are progressive Type-II tests. The units at risk depend only on the
# past, so the cumulative hazard still grows from one failure to the next as `Design` describes. But
# the clock does not follow a change of scale, so these tests have no design and no pivots.


@dataclass(frozen=True)
class ProgressiveClockScheme(Scheme):
    """A progressive Type-II test whose plan of removals changes at a set time."""

    removals: tuple[int, ...]

    @property
    def n(self) -> int:
        """The number of units."""
        return self._planned.n

    @cached_property
    def _planned(self) -> ProgressiveTypeII:
        """The test as it would run without the clock."""
        return ProgressiveTypeII(self.removals)

    @property
    def _group_size(self) -> int:
        """Refuse to predict a later failure, which assumes that all survivors still run."""
        raise ValueError(
            f"A later failure cannot be predicted for {self._brief()}, whose survivors left at "
            "different times; predict a new unit with failure=None"
        )

    def _width(self, life: LifeDistribution) -> int:
        return len(self.removals)

    def _with_survivors(self, failed: Rows, times: Array, counts: Array) -> Sample:
        """Build a sample or a batch, dropping the times at which no unit is withdrawn."""
        leaving = np.atleast_2d(counts).any(axis=0)
        return Sample(failed, Rows(times, counts).select(leaving), scheme=self)


@dataclass(frozen=True)
class ProgressiveHybrid(ProgressiveClockScheme):
    """A progressive test that ends at its last planned failure or ``stop_time``, if that is sooner.

    At the j-th failure, ``removals[j]`` working units are withdrawn at random.

    Parameters
    ----------
    removals : array-like of int
        The number of working units to withdraw at each failure.
    stop_time : float
        The time at which the test ends, unless all planned failures came sooner.

    Attributes
    ----------
    removals : tuple of int
        As given.
    stop_time : float
        As given.
    n : int
        The number of units: the planned failures and all removals.

    See Also
    --------
    AdaptiveProgressive : Always reach the planned number of failures.

    Examples
    --------
    >>> ProgressiveHybrid([1, 0, 1], stop_time=5).to_units([2.0, 3.0])[:, 0]
    array([2., 2., 3., 5., 5.])
    """

    stop_time: float

    def __init__(self, removals: ArrayLike, stop_time: float) -> None:
        self._set(
            removals=checks.whole_numbers("removals", removals, minimum=0),
            stop_time=checks.positive("stop_time", stop_time),
        )

    def _sample_of(self, ordered: Array) -> Sample:
        check_plan(self, ordered, self.stop_time, 0, len(self.removals))
        return self._stopped(Rows(ordered, np.ones(len(ordered))))

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        hazards = self._planned._design.draw_hazards(rng, size)
        seen = hazards <= life.cumulative_hazard(self.stop_time)
        times = np.where(seen, life.time_at_hazard(hazards), self.stop_time)
        return self._stopped(Rows(times, seen.astype(float)))

    def _stopped(self, failed: Rows) -> Sample:
        removed = failed.counts * self._planned._design.removed[: failed.size]
        running = self.n - (failed.counts + removed).sum(axis=-1, keepdims=True)
        times = join(failed.times, np.array([self.stop_time]))
        return self._with_survivors(failed, times, join(removed, running))

    def _observed(self, batch: Sample) -> list[Array]:
        return without_padding(batch.failed)


@dataclass(frozen=True)
class AdaptiveProgressive(ProgressiveClockScheme):
    """A progressive test that stops withdrawing units after a set time, so as to end sooner.

    At the j-th failure, ``removals[j]`` working units are withdrawn at random. After
    ``switch_time`` none is withdrawn until the last failure, at which all leave.

    Parameters
    ----------
    removals : array-like of int
        The number of working units to withdraw at each failure.
    switch_time : float
        The time after which no unit is withdrawn until the last failure.

    Attributes
    ----------
    removals : tuple of int
        As given.
    switch_time : float
        As given.
    n : int
        The number of units: the planned failures and all removals.

    See Also
    --------
    ProgressiveHybrid : End the test at the set time.

    Examples
    --------
    >>> AdaptiveProgressive([1, 1, 0], switch_time=2.5).to_units([2.0, 3.0, 4.0])[:, 0]
    array([2., 2., 3., 4., 4.])
    """

    switch_time: float

    def __init__(self, removals: ArrayLike, switch_time: float) -> None:
        self._set(
            removals=checks.whole_numbers("removals", removals, minimum=0),
            switch_time=checks.positive("switch_time", switch_time),
        )

    def _sample_of(self, ordered: Array) -> Sample:
        check_plan(self, ordered, np.inf, len(self.removals), len(self.removals))
        return self._switched(ordered, ordered <= self.switch_time)

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        spacings = rng.standard_exponential((size, len(self.removals)))
        planned = np.cumsum(spacings / self._planned._design.at_risk, axis=1)
        # The plan holds up to and including the first failure after the switch.
        early = planned <= life.cumulative_hazard(self.switch_time)
        leaving = self._removed(early) + 1
        at_risk = self.n - np.cumsum(leaving, axis=1) + leaving
        return self._switched(life.time_at_hazard(np.cumsum(spacings / at_risk, axis=1)), early)

    def _removed(self, early: Array) -> Array:
        """The units withdrawn at each failure, given which failures precede the switch."""
        removed = early * self._planned._design.removed
        removed[..., -1] += sum(self.removals) - removed.sum(axis=-1)
        return removed

    def _switched(self, times: Array, early: Array) -> Sample:
        failed = Rows(times, self._planned._design.ones)
        return self._with_survivors(failed, times, self._removed(early))

    def _observed(self, batch: Sample) -> Array:
        return np.ascontiguousarray(batch.failed.times)
