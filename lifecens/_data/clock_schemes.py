"""The schemes that stop by the clock, so that the number of failures varies."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from lifecens._data import checks
from lifecens._data.arrays import Array, join
from lifecens._data.life_distribution import LifeDistribution
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._data.sample import Sample
from lifecens._data.schemes import Scheme, TypeII

# A failure at the stop time may lie this far past it, relatively, once stored as float32.
_ROUNDING = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class ClockScheme(Scheme):
    """A test that ends at ``stop_time``, unless a number of failures overrules the clock."""

    n: int

    @property
    @abstractmethod
    def _plan(self) -> tuple[float, int, int]:
        """The stop time, the failures awaited past it, and the failures that end the test early."""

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
            f"{scheme._brief()} would have stopped before the failure at {ordered[-1]:g}; pass the "
            "observed failure times only, in the unit of stop_time"
        )
    return late


def without_padding(failed: Rows) -> list[Array]:
    return [times[counts > 0] for times, counts in zip(*failed[:2], strict=True)]


def _smallest_uniforms(rng: np.random.Generator, among: Array, ranks: Array) -> Array:
    """A row per entry of ``among``: the smallest of that many uniform variates, in order."""
    at_risk = np.maximum(among[:, None] - ranks, 1)
    return -np.expm1(-np.cumsum(rng.standard_exponential(at_risk.shape) / at_risk, axis=1))


@dataclass(frozen=True)
class TypeI(ClockScheme):
    """``n`` units run until ``stop_time``, however many fail."""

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
    """``n`` units run until ``failures`` have failed or ``stop_time`` has come.

    With ``rule="first"`` the test ends at whichever happens first; with ``"last"``, when both
    have happened.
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
