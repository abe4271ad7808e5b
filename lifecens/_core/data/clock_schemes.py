"""Schemes with a time limit: Type-I, hybrid, progressive hybrid and adaptive progressive.

All of them end by one rule, the `Ending`. They differ in its four numbers, and in their removals.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array, join
from lifecens._core.data.distributions import LifeDistribution
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.data.schemes import (
    ROUNDING,
    ProgressiveTypeII,
    Scheme,
    TimesScheme,
    TypeII,
    extension,
)
from lifecens._core.data.watching import until, withdrawing
from lifecens._core.errors import say


class Ending(NamedTuple):
    """When a test ends: at failure ``most`` or at ``stop``, whichever comes first.

    But it runs at least to failure ``fewest``, and to the time ``earliest``.
    """

    stop: float
    fewest: int
    most: int
    earliest: float = -math.inf

    def time(self, failures: Array) -> Array:
        """The end, from the ordered failures on the last axis, with inf for any not seen."""

        def failure(rank: int) -> Array:
            return failures[..., rank - 1 : rank].min(axis=-1, initial=np.inf)

        least = np.maximum(failure(self.fewest), self.earliest) if self.fewest else self.earliest
        return np.maximum(least, np.minimum(failure(self.most), self.stop))

    def check(self, scheme: Scheme, ordered: Array) -> None:
        """Refuse failures that the test cannot have seen."""
        count, last = len(ordered), float(ordered[-1]) if len(ordered) else -math.inf
        most = scheme.n if count and last <= self.earliest * (1 + ROUNDING) else self.most
        if not self.fewest <= count <= most:
            rule = f"at most {most}" if count > most else f"at least {self.fewest}"
            late = " unless all come by min_time" * (count > most and 0 < self.earliest < last)
            raise ValueError(
                f"{scheme._brief()} observes {rule} failures{late}, but times has {count}"
            )
        if count > self.fewest and last > self.stop * (1 + ROUNDING):
            raise ValueError(
                say(
                    "{} would have stopped before the failure at {:g}; pass the observed failure "
                    "times only, in the unit of `stop_time`",
                    scheme._brief(),
                    last,
                )
            )


class ClockScheme(TimesScheme):
    """A test whose end a clock can decide."""

    @property
    @abstractmethod
    def _ending(self) -> Ending: ...

    def _withdrawn(self, rank: int, time: float) -> int:
        """The units that are withdrawn at a failure, counted from 0, if the test goes on."""
        return 0

    def observe(self, lives: ArrayLike, rng: np.random.Generator) -> tuple[Array, Array]:
        exits, failed = withdrawing(self._lives(lives), rng, self._withdrawn)
        return until(float(self._ending.time(np.sort(exits[failed]))), exits, failed)

    def _sample_of(self, ordered: Array) -> Sample:
        self._ending.check(self, ordered)
        return self._ended(Rows(ordered, np.ones(len(ordered))))

    def _end(self, failed: Rows) -> Array:
        """The end of each test, as a column. Rounding may have put the last failure past it."""
        seen = (
            failed.times
            if failed.counts.ndim == 1
            else np.where(failed.counts, failed.times, np.inf)
        )
        return np.maximum(self._ending.time(seen), failed.latest())[..., None]

    def _ended(self, failed: Rows) -> Sample:
        """The sample or batch with these failures, and the survivors that they imply."""
        running = self.n - failed.counts.sum(axis=-1, keepdims=True)
        survived = Rows(self._end(failed), running) if running.ndim > 1 or running[0] else NO_ROWS
        return Sample(failed, survived, scheme=self)

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        stop, fewest, most, earliest = self._ending
        hazards, count, start = np.empty((size, 0)), np.full(size, fewest), np.zeros(size)
        if fewest:
            hazards = TypeII(self.n, fewest)._design.draw_hazards(rng, size)
            start = hazards[:, -1]
        # From there to each time that the clock sets, draw how many more units fail, and then when.
        for time, enough in [(earliest, self.n)] * (earliest > 0) + [(stop, most)]:
            limit = min(life.cumulative_hazard(time), 1e300)
            chance = -np.expm1(-np.maximum(limit - start, 0))
            due = rng.binomial(self.n - count, chance)
            seen = np.clip(enough - count, 0, due)
            ranks = np.arange(max(seen.max(initial=0), 1))
            more = start[:, None] - np.log1p(-chance[:, None] * _smallest_uniforms(rng, due, ranks))
            hazards = join(hazards, np.where(ranks < seen[:, None], more, np.inf))
            count, start = count + seen, np.maximum(start, limit)
        if earliest > 0:
            hazards = np.sort(hazards, axis=1)[:, : max(count.max(initial=0), 1)]
        observed = np.arange(hazards.shape[1]) < count[:, None]
        times = np.where(observed, life.time_at_hazard(np.where(observed, hazards, 1.0)), stop)
        return self._ended(Rows(times, observed.astype(float)))

    def _width(self, life: LifeDistribution) -> int:
        def plenty(time: float) -> int:
            expected = -self.n * math.expm1(-life.cumulative_hazard(time))
            return math.ceil(expected + 4 * math.sqrt(expected))

        stop, fewest, most, earliest = self._ending
        early = min(plenty(earliest), self.n) if earliest > 0 else 0
        return max(min(max(plenty(stop), fewest) + 1, most), early)

    def _observed(self, batch: Sample) -> Array | list[Array]:
        return [times[counts > 0] for times, counts in zip(*batch.failed[:2], strict=True)]

    def _check_fewest(self, min_failures: Any, planned: int) -> int:
        if checks.whole("min_failures", min_failures, minimum=0) > planned:
            raise ValueError(
                say(
                    "`min_failures` must be at most the {} planned failures, got {}",
                    planned,
                    min_failures,
                )
            )
        return int(min_failures)


def _smallest_uniforms(rng: np.random.Generator, among: Array, ranks: Array) -> Array:
    """A row per entry of ``among``: the smallest of that many uniform variates, in order."""
    at_risk = np.maximum(among[:, None] - ranks, 1)
    return -np.expm1(-np.cumsum(rng.standard_exponential(at_risk.shape) / at_risk, axis=1))


def _check_sooner(**times: float) -> None:
    (first, sooner), (second, later) = times.items()
    if sooner > later:
        raise ValueError(say(f"`{first}` must be at most `{second}`, got {sooner:g} and {later:g}"))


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

    n: int
    stop_time: float

    def __post_init__(self) -> None:
        self._set(
            n=checks.whole("n", self.n), stop_time=checks.positive("stop_time", self.stop_time)
        )

    @property
    def _ending(self) -> Ending:
        return Ending(self.stop_time, 0, self.n)


@dataclass(frozen=True, repr=False)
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
    min_failures : int
        Never end before so many failures: the generalized Type-I hybrid test.
    min_time : float
        Never end before this time: the generalized Type-II hybrid test. With ``min_failures``
        too, it is the unified hybrid test.

    Attributes
    ----------
    n, failures, stop_time, rule, min_failures, min_time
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

    n: int
    failures: int
    stop_time: float
    rule: str = "first"
    min_failures: int = extension(0)
    min_time: float = extension(0)

    def __post_init__(self) -> None:
        n = checks.whole("n", self.n)
        self._set(
            n=n,
            failures=self._check_failures(self.failures, n),
            stop_time=checks.positive("stop_time", self.stop_time),
            rule=checks.choice("rule", self.rule, ("first", "last")),
            min_time=checks.number("min_time", self.min_time, minimum=0),
        )
        self._set(min_failures=self._check_fewest(self.min_failures, self.failures))
        _check_sooner(min_time=self.min_time, stop_time=self.stop_time)

    @property
    def _ending(self) -> Ending:
        if self.rule == "last":
            return Ending(self.stop_time, self.failures, self.n)
        return Ending(self.stop_time, self.min_failures, self.failures, self.min_time or -math.inf)


# --------------------------------------------------------------------------------------------------
# Progressive tests in which a clock can overrule the plan of removals.
#
# Until the clock strikes they are progressive Type-II tests. The units at risk depend only on the
# past, so the cumulative hazard still grows from one failure to the next as `Design` describes. But
# the clock does not follow a change of scale, so these tests have no design and no pivots.


class ProgressiveClockScheme(ClockScheme):
    """A progressive Type-II test whose plan of removals a clock can overrule."""

    removals: tuple[int, ...]
    _group_size = Scheme._group_size

    @property
    def n(self) -> int:
        """The number of units."""
        return self._planned.n

    @cached_property
    def _planned(self) -> ProgressiveTypeII:
        """The test as it would run without the clock."""
        return ProgressiveTypeII(self.removals)

    @property
    def _switch(self) -> float:
        """The time after which no unit is withdrawn until the end."""
        return math.inf

    def _withdrawn(self, rank: int, time: float) -> int:
        return self.removals[rank] if rank < len(self.removals) and time <= self._switch else 0

    def _ended(self, failed: Rows) -> Sample:
        removed = self._planned._design.removed[: failed.size]
        removed = removed * failed.counts * (failed.times <= self._switch)
        running = self.n - (failed.counts + removed).sum(axis=-1, keepdims=True)
        survived = Rows(join(failed.times, self._end(failed)), join(removed, running))
        leaving = np.atleast_2d(survived.counts).any(axis=0)
        return Sample(failed, survived.select(leaving), scheme=self)

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        stop, fewest, most, _ = self._ending
        hazards = self._hazards(life, rng, size)
        if fewest == most:
            return self._ended(Rows(life.time_at_hazard(hazards), np.ones(most)))
        seen = (hazards <= life.cumulative_hazard(stop)) | (np.arange(most) < fewest)
        times = np.where(seen, life.time_at_hazard(hazards), stop)
        return self._ended(Rows(times, seen.astype(float)))

    def _hazards(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Array:
        """The cumulative hazards at all the planned failures of tests that are not stopped."""
        return self._planned._design.draw_hazards(rng, size)

    def _width(self, life: LifeDistribution) -> int:
        return len(self.removals)

    def _observed(self, batch: Sample) -> Array | list[Array]:
        if batch.failed.counts.ndim == 1:
            return np.ascontiguousarray(batch.failed.times)
        return super()._observed(batch)


@dataclass(frozen=True, repr=False)
class ProgressiveHybrid(ProgressiveClockScheme):
    """A progressive test that ends at its last planned failure or ``stop_time``, if that is sooner.

    At the j-th failure, ``removals[j]`` working units are withdrawn at random.

    Parameters
    ----------
    removals : array-like of int
        The number of working units to withdraw at each failure.
    stop_time : float
        The time at which the test ends, unless all planned failures came sooner.
    min_failures : int
        Never end before so many failures, and keep to the removals until then: the generalized
        progressive hybrid test.

    Attributes
    ----------
    removals : tuple of int
        As given.
    stop_time, min_failures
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

    removals: tuple[int, ...]
    stop_time: float
    min_failures: int = extension(0)

    def __init__(self, removals: ArrayLike, stop_time: float, min_failures: int = 0) -> None:
        planned = checks.whole_numbers("removals", removals, minimum=0)
        self._set(
            removals=planned,
            stop_time=checks.positive("stop_time", stop_time),
            min_failures=self._check_fewest(min_failures, len(planned)),
        )

    @property
    def _ending(self) -> Ending:
        return Ending(self.stop_time, self.min_failures, len(self.removals))


@dataclass(frozen=True, repr=False)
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
    stop_time : float
        End at this time if that failure has not come: the improved adaptive test.

    Attributes
    ----------
    removals : tuple of int
        As given.
    switch_time, stop_time : float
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

    removals: tuple[int, ...]
    switch_time: float
    stop_time: float = extension(math.inf)

    def __init__(
        self, removals: ArrayLike, switch_time: float, stop_time: float = math.inf
    ) -> None:
        endless = isinstance(stop_time, float) and stop_time == math.inf
        self._set(
            removals=checks.whole_numbers("removals", removals, minimum=0),
            switch_time=checks.positive("switch_time", switch_time),
            stop_time=math.inf if endless else checks.positive("stop_time", stop_time),
        )
        _check_sooner(switch_time=self.switch_time, stop_time=self.stop_time)

    @property
    def _ending(self) -> Ending:
        planned = len(self.removals)
        return Ending(self.stop_time, planned if self.stop_time == math.inf else 0, planned)

    @property
    def _switch(self) -> float:
        return self.switch_time

    def _hazards(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Array:
        design = self._planned._design
        spacings = rng.standard_exponential((size, design.failures))
        # The plan holds up to and including the first failure after the switch.
        early = np.cumsum(spacings / design.at_risk, axis=1) <= life.cumulative_hazard(self._switch)
        leaving = early * design.removed + 1
        return np.cumsum(spacings / (self.n - np.cumsum(leaving, axis=1) + leaving), axis=1)
