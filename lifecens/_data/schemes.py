"""The six schemes that stop at a failure."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifecens._data import checks
from lifecens._data.arrays import Array
from lifecens._data.base_scheme import Scheme
from lifecens._data.design import Design
from lifecens._data.life_distribution import LifeDistribution
from lifecens._data.sample import Sample, from_design


@dataclass(frozen=True)
class FailureScheme(Scheme):
    """A scheme that stops at a failure. It only has to say what it misses and removes."""

    @abstractmethod
    def _observed_count(self) -> int:
        """How many failures are observed."""

    @abstractmethod
    def _fill(self, missed: Array, removed: Array) -> None:
        """Fill in the two vectors of a `Design`, which come as zeros."""

    @cached_property
    def _design(self) -> Design:
        return (_shared_design if self._observed_count() <= 1000 else _new_design)(self)

    def _sample_of(self, ordered: Array) -> Sample:
        if len(ordered) != self._observed_count():
            raise ValueError(
                f"{self._brief()} observes {self._observed_count()} failures, but times has "
                f"{len(ordered)}; pass the observed failure times only"
            )
        return from_design(self._design, ordered, self)

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        times = life.time_at_hazard(self._design.draw_hazards(rng, size))
        return from_design(self._design, times, self)

    def _width(self, life: LifeDistribution) -> int:
        return self._observed_count()

    def _observed(self, batch: Sample) -> Array:
        return np.ascontiguousarray(batch.failed.times)


def _new_design(scheme: FailureScheme) -> Design:
    missed, removed = np.zeros((2, scheme._observed_count()))
    scheme._fill(missed, removed)
    return Design(missed, removed)


_shared_design = lru_cache(maxsize=64)(_new_design)


@dataclass(frozen=True)
class Complete(FailureScheme):
    """All ``n`` units run until they fail."""

    n: int

    def __post_init__(self) -> None:
        self._set(n=checks.whole("n", self.n))

    def _observed_count(self) -> int:
        return self.n

    def _fill(self, missed: Array, removed: Array) -> None:
        """Nothing is missed or removed."""


@dataclass(frozen=True)
class TypeII(FailureScheme):
    """``n`` units run until ``failures`` of them have failed."""

    n: int
    failures: int

    def __post_init__(self) -> None:
        n = checks.whole("n", self.n)
        self._set(n=n, failures=self._check_failures(self.failures, n))

    def _observed_count(self) -> int:
        return self.failures

    def _fill(self, missed: Array, removed: Array) -> None:
        removed[-1] = self.n - self.failures


@dataclass(frozen=True)
class DoublyTypeII(FailureScheme):
    """Of ``n`` failures, the first ``left`` and the last ``right`` are not observed."""

    n: int
    left: int
    right: int

    def __post_init__(self) -> None:
        self._set(
            n=checks.whole("n", self.n),
            left=checks.whole("left", self.left, minimum=0),
            right=checks.whole("right", self.right, minimum=0),
        )
        if self._observed_count() < 1:
            raise ValueError(
                f"left + right must be less than n = {self.n}, got {self.left} + {self.right}"
            )

    def _observed_count(self) -> int:
        return self.n - self.left - self.right

    def _fill(self, missed: Array, removed: Array) -> None:
        missed[0], removed[-1] = self.left, self.right


@dataclass(frozen=True)
class MultiplyTypeII(FailureScheme):
    """Of ``n`` failures, only those with the given increasing ``ranks`` (from 1) are observed."""

    n: int
    ranks: tuple[int, ...]

    def __init__(self, n: int, ranks: ArrayLike) -> None:
        self._set(n=checks.whole("n", n), ranks=checks.whole_numbers("ranks", ranks, minimum=1))
        array = np.array(self.ranks)
        checks.each("ranks", array, np.diff(array, prepend=0) > 0, "be strictly increasing")
        checks.each("ranks", array, array <= self.n, f"be at most n = {self.n}")

    def _observed_count(self) -> int:
        return len(self.ranks)

    def _fill(self, missed: Array, removed: Array) -> None:
        missed[:] = np.diff(self.ranks, prepend=0) - 1
        removed[-1] = self.n - self.ranks[-1]


@dataclass(frozen=True)
class ProgressiveTypeII(FailureScheme):
    """At the j-th failure, ``removals[j]`` working units are withdrawn at random.

    Examples
    --------
    >>> ProgressiveTypeII([0, 0, 3, 0, 3, 0, 0, 5]).n
    19
    """

    removals: tuple[int, ...]

    def __init__(self, removals: ArrayLike) -> None:
        self._set(removals=checks.whole_numbers("removals", removals, minimum=0))

    @property
    def n(self) -> int:
        """The number of units."""
        return len(self.removals) + sum(self.removals)

    def _observed_count(self) -> int:
        return len(self.removals)

    def _fill(self, missed: Array, removed: Array) -> None:
        removed[:] = self.removals


@dataclass(frozen=True)
class ProgressiveFirstFailure(FailureScheme):
    """Units run in groups of ``group_size``, each until its first failure.

    At the j-th failure its group leaves the test, with ``removals[j]`` other groups.

    Examples
    --------
    >>> ProgressiveFirstFailure([2, 0, 1], group_size=4).n
    24
    """

    removals: tuple[int, ...]
    group_size: int

    def __init__(self, removals: ArrayLike, group_size: int) -> None:
        self._set(
            removals=checks.whole_numbers("removals", removals, minimum=0),
            group_size=checks.whole("group_size", group_size),
        )

    @property
    def n(self) -> int:
        """The number of units, in all groups together."""
        return self.group_size * (len(self.removals) + sum(self.removals))

    def _observed_count(self) -> int:
        return len(self.removals)

    def _fill(self, missed: Array, removed: Array) -> None:
        removed[:] = self.group_size * (np.array(self.removals, dtype=float) + 1) - 1


def check_scheme(name: str, value: Any) -> Scheme:
    if not isinstance(value, Scheme):
        raise TypeError(f"{name} must be a scheme, such as TypeII(20, 15); got {value!r}")
    return value
