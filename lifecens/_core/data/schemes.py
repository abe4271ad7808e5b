"""How a life test was run: the base of all schemes, and the six that stop at a failure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data.design import Design
from lifecens._core.data.distributions import Delayed, LifeDistribution, ScipyDistribution
from lifecens._core.data.sample import Sample, from_design
from lifecens._core.errors import AmbiguousDataWarning, say, warn
from lifecens._core.storable import storable

MAX_UNIT_ROWS = 10**8
MAX_DRAWN_TIMES = 10**9

_NOT_A_SEQUENCE = (
    "A scheme cannot be indexed or split: the failures of one test are order statistics, not "
    "independent rows, and cross-validating them misleads. Use scheme.to_units(times), shuffled, "
    "for one row per unit, or lifecens.compare to compare estimators under this scheme."
)


@storable
@dataclass(frozen=True)
class Scheme(ABC):
    """The base of all schemes, which say how a life test was run.

    Pass a scheme to ``fit`` with the observed failure times, and it accounts for the other units.

    Attributes
    ----------
    n : int
        The number of units on test.

    See Also
    --------
    TypeII, ProgressiveTypeII : Tests that stop at a failure.
    TypeI, Hybrid : Tests with a stop time.

    Examples
    --------
    >>> import lifecens as lc
    >>> scheme = lc.TypeII(20, 5)
    >>> isinstance(scheme, lc.Scheme), scheme.n
    (True, 20)
    """

    if TYPE_CHECKING:

        @property
        def n(self) -> int: ...

    def sample(
        self, distribution: Any, size: int | None = None, random_state: checks.RandomState = None
    ) -> Array | list[Array]:
        """Simulate the failure times that this test would record.

        Parameters
        ----------
        distribution : scipy.stats distribution, frozen or new-style
            The life of one unit.
        size : int, optional
            The number of tests.
        random_state : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        ndarray or list of ndarray
            Ordered times, of shape ``(m,)`` or ``(size, m)``. A scheme that stops by the clock
            gives a list of ``size`` arrays, since their lengths differ.

        Examples
        --------
        >>> from scipy import stats
        >>> from lifecens import TypeII
        >>> TypeII(20, 5).sample(stats.weibull_min(2), size=3, random_state=0).shape
        (3, 5)
        """
        life = ScipyDistribution(distribution)
        tests = 1 if size is None else checks.whole("size", size, minimum=0)
        if tests * self._width(life) > MAX_DRAWN_TIMES:
            raise ValueError(
                f"sample returns at most {MAX_DRAWN_TIMES:,} times; {tests:,} tests of about "
                f"{self._width(life):,} failures are more"
            )
        rng = np.random.default_rng(checks.seed(random_state))
        times = self._observed(self._draw(life, rng, tests))
        return times[0] if size is None else times

    def to_units(self, times: ArrayLike) -> Array:
        """Turn the observed failures into lower and upper bounds, a row per unit.

        Rows come in order of time. Shuffle them before splitting them into folds.

        Parameters
        ----------
        times : array-like
            The observed failure times.

        Returns
        -------
        ndarray of shape (n, 2)
            Each unit's bounds: equal for an observed failure, and infinite where open.

        Examples
        --------
        >>> from lifecens import DoublyTypeII
        >>> DoublyTypeII(4, left=1, right=1).to_units([2.0, 3.0])
        array([[-inf,   2.],
               [  2.,   2.],
               [  3.,   3.],
               [  3.,  inf]])
        """
        bounds, counts = self._lower(checks.vector("times", times)).to_bounds()
        if counts.sum() > MAX_UNIT_ROWS:
            raise ValueError(
                f"to_units makes at most {MAX_UNIT_ROWS:,} rows, and this test has "
                f"{counts.sum():,.0f} units; pass the scheme itself to fit"
            )
        order = np.lexsort(bounds.T[::-1])
        return np.repeat(bounds[order], counts[order].astype(int), axis=0)

    @property
    def _design(self) -> Design | None:
        """The numbers missed and removed at each failure; None if a clock affects the test."""
        return None

    @property
    def _group_size(self) -> int:
        """The units that leave the test together when one of them fails."""
        return getattr(self, "group_size", 1)

    def _lower(self, times: Array) -> Sample:
        """Check the observed failures against the scheme, and return their `Sample`."""
        ordered = times.copy()
        ordered.sort()
        if len(ordered) and not (ordered[0] > -np.inf and ordered[-1] < np.inf):
            checks.each("times", times, np.isfinite(times), "be finite")
        sample = self._sample_of(ordered)
        if hasattr(self, "removals") and ordered.tobytes() != times.tobytes():
            _check_order(times, np.array(self.removals[: len(times)]))
        return sample

    @abstractmethod
    def _sample_of(self, ordered: Array) -> Sample:
        """The censored sample behind these failures, or an error if the test cannot give them."""

    @abstractmethod
    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        """A batch of simulated tests."""

    @abstractmethod
    def _width(self, life: LifeDistribution) -> int:
        """About how many failures a simulated test holds."""

    @abstractmethod
    def _observed(self, batch: Sample) -> Array | list[Array]:
        """The failure times of each test in a batch, as a user would record them."""

    def _since(self, start: float) -> Scheme:
        """Return this scheme for times that are counted from ``start``."""
        return self if self._design is not None else _OnAnotherClock(self, start)

    def _set(self, **values: Any) -> None:
        """Set fields, although the dataclass is frozen."""
        vars(self).update(values)

    def _check_failures(self, failures: Any, n: int) -> int:
        if checks.whole("failures", failures) > n:
            raise ValueError(say("`failures` must be at most n = {}, got {}", n, failures))
        return int(failures)

    def _brief(self) -> str:
        """The repr, cut short for a message."""
        text = repr(self)
        return text if len(text) <= 90 else f"{text[:60]} ... {text[-25:]}"

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __getitem__(self, key: Any) -> NoReturn:
        raise TypeError(_NOT_A_SEQUENCE)

    __iter__ = None  # so that pandas and NumPy take a scheme for one value

    def __len__(self) -> NoReturn:
        # scikit-learn asks for the length first, and replaces a TypeError's message by its own.
        raise ValueError(_NOT_A_SEQUENCE)

    def __bool__(self) -> bool:
        return True


def _check_order(times: Array, removals: Array) -> None:
    """Warn if sorting the times would pair them with other removals than those beside them."""
    if (removals[np.argsort(times, kind="stable")] != removals).any():
        warn(
            "times are not in increasing order, and removals[j] is taken to belong to the j-th "
            "smallest time, not to times[j]. If they are paired row by row, sort both by time; "
            "if not, sort the times",
            AmbiguousDataWarning,
        )


@dataclass(frozen=True)
class _OnAnotherClock(Scheme):
    """A test whose times are counted from ``start``, while its own stop time is not."""

    scheme: Scheme
    start: float

    @property
    def n(self) -> int:
        return self.scheme.n

    @property
    def _group_size(self) -> int:
        return self.scheme._group_size

    def _sample_of(self, ordered: Array) -> Sample:
        return self.scheme._sample_of(ordered + self.start).since(self.start)

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        return self.scheme._draw(Delayed(life, self.start), rng, size).since(self.start)

    def _width(self, life: LifeDistribution) -> int:
        return self.scheme._width(Delayed(life, self.start))

    def _observed(self, batch: Sample) -> Array | list[Array]:
        return self.scheme._observed(batch)

    def _brief(self) -> str:
        return self.scheme._brief()


# --------------------------------------------------------------------------------------------------
# The six schemes that stop at a failure.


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
    """A test in which all units run until they fail.

    Parameters
    ----------
    n : int
        The number of units on test.

    Attributes
    ----------
    n : int
        As given.

    See Also
    --------
    TypeII : Stop at an earlier failure.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.ExponentialMLE(location=0).fit([2, 3, 7], lc.Complete(3)).params_.round(6).to_dict()
    {'location': 0.0, 'scale': 4.0}
    """

    n: int

    def __post_init__(self) -> None:
        self._set(n=checks.whole("n", self.n))

    def _observed_count(self) -> int:
        return self.n

    def _fill(self, missed: Array, removed: Array) -> None:
        """Nothing is missed or removed."""


@dataclass(frozen=True)
class TypeII(FailureScheme):
    """A test that stops when a set number of units have failed.

    Parameters
    ----------
    n : int
        The number of units on test.
    failures : int
        The number of failures at which the test stops, from 1 to ``n``.

    Attributes
    ----------
    n, failures : int
        As given.

    See Also
    --------
    TypeI : Stop at a set time.
    ProgressiveTypeII : Also withdraw units along the way.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.TypeII(3, 2).to_units([2, 5]).tolist()
    [[2.0, 2.0], [5.0, 5.0], [5.0, inf]]
    """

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
    """A test in which the first few and the last few failures are not observed.

    Parameters
    ----------
    n : int
        The number of units on test.
    left, right : int
        The numbers of earliest and of latest failures that are not observed.

    Attributes
    ----------
    n, left, right : int
        As given.

    See Also
    --------
    MultiplyTypeII : Failures are missed anywhere.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.DoublyTypeII(4, left=1, right=1).to_units([2, 5]).tolist()
    [[-inf, 2.0], [2.0, 2.0], [5.0, 5.0], [5.0, inf]]
    """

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
    """A test in which only the failures of given ranks are observed.

    Parameters
    ----------
    n : int
        The number of units on test.
    ranks : array-like of int
        The ranks of the observed failures, strictly increasing and counted from 1.

    Attributes
    ----------
    n : int
        As given.
    ranks : tuple of int
        As given.

    See Also
    --------
    DoublyTypeII : Failures are missed only at the two ends.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.MultiplyTypeII(4, ranks=[1, 3]).to_units([2, 5]).tolist()
    [[2.0, 2.0], [2.0, 5.0], [5.0, 5.0], [5.0, inf]]
    """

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
    """A test in which working units are withdrawn at each failure.

    At the j-th failure, ``removals[j]`` of them are chosen at random.

    Parameters
    ----------
    removals : array-like of int
        The number of working units to withdraw at each failure.

    Attributes
    ----------
    removals : tuple of int
        As given.
    n : int
        The number of units: the planned failures and all removals.

    See Also
    --------
    optimal_removals : Choose the removals.
    ProgressiveHybrid, AdaptiveProgressive : The same test with a time limit.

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
    """A progressive test of groups of units, in which each group runs until its first failure.

    At the j-th failure its group leaves the test, with ``removals[j]`` other groups.

    Parameters
    ----------
    removals : array-like of int
        The number of other groups to withdraw at each failure.
    group_size : int
        The number of units in each group.

    Attributes
    ----------
    removals : tuple of int
        As given.
    group_size : int
        As given.
    n : int
        The number of units, in all groups together.

    See Also
    --------
    ProgressiveTypeII : The case of groups of one.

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
