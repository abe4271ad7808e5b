"""Progressive tests in which a clock can overrule the plan of removals.

Until the clock strikes they are progressive Type-II tests. The units at risk depend only on the
past, so the cumulative hazard still grows from one failure to the next as `Design` describes. But
the clock does not follow a change of scale, so these tests have no design and no pivots.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lifecens._data import checks
from lifecens._data.arrays import Array, join
from lifecens._data.clock_schemes import check_plan, without_padding
from lifecens._data.life_distribution import LifeDistribution
from lifecens._data.rows import Rows
from lifecens._data.sample import Sample
from lifecens._data.schemes import ProgressiveTypeII, Scheme


@dataclass(frozen=True)
class ProgressiveClockScheme(Scheme):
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
        """Only the prediction of a later failure asks, and it takes all survivors to be running."""
        raise ValueError(
            f"A later failure cannot be predicted for {self._brief()}, whose survivors left at "
            "different times; predict a new unit with failure=None"
        )

    def _width(self, life: LifeDistribution) -> int:
        return len(self.removals)

    def _with_survivors(self, failed: Rows, times: Array, counts: Array) -> Sample:
        """One sample or a batch, without the times at which no unit leaves."""
        leaving = np.atleast_2d(counts).any(axis=0)
        return Sample(failed, Rows(times, counts).select(leaving), scheme=self)


@dataclass(frozen=True)
class ProgressiveHybrid(ProgressiveClockScheme):
    """A progressive test that ends at its last planned failure or ``stop_time``, if that is sooner.

    At the j-th failure, ``removals[j]`` working units are withdrawn at random.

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
    """A progressive test that hurries to its last planned failure once ``switch_time`` has passed.

    At the j-th failure, ``removals[j]`` working units are withdrawn at random. After
    ``switch_time`` none is withdrawn until the last failure, at which all leave.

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
