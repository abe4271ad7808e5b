"""How a life test was run: the base of all schemes, and the six that stop at a failure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data.design import Design
from lifecens._core.data.distributions import Delayed, LifeDistribution, ScipyDistribution
from lifecens._core.data.sample import Sample, checked_bounds, from_design
from lifecens._core.data.watching import observed, unit_bounds, until, withdrawing
from lifecens._core.errors import AmbiguousDataWarning, say, warn
from lifecens._core.storable import storable

# A time that a clock set may lie this far from it, relatively, once stored as float32.
ROUNDING = float(np.finfo(np.float32).eps)
MAX_UNIT_ROWS = 10**8
MAX_DRAWN_TIMES = 10**9

_CACHED = ("_design", "_planned")
_NOT_A_SEQUENCE = (
    "A scheme cannot be indexed or split: the failures of one test are order statistics, not "
    "independent rows, and cross-validating them misleads. Use scheme.to_units(times), shuffled, "
    "for one row per unit, or lifecens.compare to compare estimators under this scheme."
)


@storable
class Scheme(ABC):
    """The base of all schemes, which say how a life test was run.

    Pass a scheme to ``fit`` with the observed failure times, and it accounts for the other units.
    Where those times do not tell all that happened, the data are instead each unit's bounds.

    For a design of your own, write a subclass with the attribute ``n`` and the method `observe`.
    Its data are bounds, and it works wherever a built-in scheme does.

    Attributes
    ----------
    n : int
        The number of units on test.

    See Also
    --------
    TypeII, ProgressiveTypeII : Tests that stop at a failure.
    TypeI, Hybrid : Tests with a stop time.
    RandomRemovals, Inspections : Tests whose data are bounds.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import numpy as np, lifecens as lc
    >>> from scipy import stats
    >>> @dataclass(frozen=True)
    ... class Weekly(lc.Scheme):
    ...     n: int
    ...
    ...     def observe(self, lives, rng):
    ...         return np.floor(lives), np.floor(lives) + 1
    >>> bounds = Weekly(30).sample(stats.weibull_min(2, scale=5), random_state=0)
    >>> bounds.shape, list(lc.WeibullMLE().fit(bounds, Weekly(30)).params_.index)
    ((30, 2), ['scale', 'shape'])
    """

    _takes_bounds: ClassVar[bool] = True

    if TYPE_CHECKING:

        @property
        def n(self) -> int: ...

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls._draw is not Scheme._draw and not cls.observe.__module__.startswith("lifecens."):
            raise TypeError(
                f"{cls.__name__} cannot replace the observe of a built-in scheme, which is "
                "simulated in another way. Subclass Scheme itself; your observe may call a "
                "built-in one, as in TypeII(self.n, 5).observe(lives, rng)"
            )

    @abstractmethod
    def observe(self, lives: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """What one test shows of its units' lives.

        A rule may use chance, and anything that has been seen so far. If it looks at a life that
        has not ended yet, censoring is not independent of life, and estimates will be biased.

        Parameters
        ----------
        lives : ndarray of shape (n,)
            The true lives, in random order.
        rng : numpy.random.Generator
            The source of any chance in the test.

        Returns
        -------
        lower, upper : ndarray of shape (n,)
            Bounds on each life, in the order of ``lives``. Both are the life itself for a failure
            that is timed, and ``upper`` is infinite for a survivor.
        """

    def sample(
        self, distribution: Any, size: int | None = None, random_state: checks.RandomState = None
    ) -> Array | list[Array]:
        """Simulate the data that this test would record, as ``fit`` takes them.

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
            gives a list of ``size`` arrays, since their lengths differ. One whose data are bounds
            gives ``(n, 2)`` or ``(size, n, 2)``.

        Examples
        --------
        >>> from scipy import stats
        >>> from lifecens import TypeII
        >>> TypeII(20, 5).sample(stats.weibull_min(2), size=3, random_state=0).shape
        (3, 5)
        """
        life = ScipyDistribution(distribution)
        tests = 1 if size is None else checks.whole("size", size, minimum=0)
        width = 2 * self._units if self._takes_bounds else self._width(life)
        if tests * width > MAX_DRAWN_TIMES:
            raise ValueError(
                f"sample returns at most {MAX_DRAWN_TIMES:,} times; {tests:,} tests of about "
                f"{width:,} times are more"
            )
        rng = np.random.default_rng(checks.seed(random_state))
        if self._takes_bounds and not tests:
            return np.empty((0, self._units, 2))
        times = self._observed(self._draw(life, rng, tests))
        return times[0] if size is None else times

    def to_units(self, times: ArrayLike) -> Array:
        """Turn the observed failures into lower and upper bounds, a row per unit.

        Rows come in order of time. Shuffle them before splitting them into folds.

        Parameters
        ----------
        times : array-like
            The test's data: the observed failure times or, if its data are bounds, those.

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
        read = checks.floats if self._takes_bounds else checks.vector
        sample = self._lower(read("times", times))
        if sample.units > MAX_UNIT_ROWS:
            raise ValueError(
                f"to_units makes at most {MAX_UNIT_ROWS:,} rows, and this test has "
                f"{sample.units:,.0f} units; pass the scheme itself to fit"
            )
        return unit_bounds(sample)

    # A built-in scheme replaces the following by quicker means, whose cost does not grow with n.

    @property
    def _design(self) -> Design | None:
        """The numbers missed and removed at each failure; None if a clock affects the test."""
        return None

    @property
    def _group_size(self) -> int:
        """The units that leave together when one fails, if all survivors run on from the end."""
        raise ValueError(
            f"A later failure cannot be predicted for {self._brief()}, whose survivors may have "
            "left at different times; predict a new unit with failure=None"
        )

    def _lower(self, times: Array, counts: Array | None = None) -> Sample:
        """Check the test's data against the scheme, and return their `Sample`."""
        if times.ndim != 2 or times.shape[1] != 2:
            raise ValueError(
                f"The data of {self._brief()} are the lower and upper bounds on each unit's life, "
                f"of shape ({self._units}, 2), as its sample returns them; got shape "
                f"{times.shape}. From times and event flags, make them with lifetimes(times, flags)"
            )
        sample = checked_bounds(times)._replace(counts=counts).sample()
        if counts is not None:
            checks.each("sample_weight", counts, counts % 1 == 0, "be whole numbers with a scheme")
        if sample.units != self._units:
            raise ValueError(
                f"{self._brief()} has {self._units} units, but the bounds hold {sample.units:g}; "
                "give a row to each, survivors too"
            )
        if sample.failed.size:
            sample = sample._replace(failed=sample.failed.select(sample.failed.times.argsort()))
        return self._checked(sample._replace(scheme=self))

    def _checked(self, sample: Sample) -> Sample:
        """The sample made from the user's bounds, or an error if the test cannot give them."""
        return sample

    def _as_it_went(self, sample: Sample) -> Sample:
        """The sample under a planned scheme, if chance drew one up without regard to the lives."""
        return sample

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        """A batch of simulated tests."""
        lives = life.time_at_hazard(rng.standard_exponential((size, self._units)))
        return observed(self.observe, type(self).__name__, lives, rng)._replace(scheme=self)

    def _width(self, life: LifeDistribution) -> int:
        """About how many rows a simulated test holds."""
        return self._units

    def _observed(self, batch: Sample) -> Array | list[Array]:
        """The data of each test in a batch, as a user would record them."""
        return unit_bounds(batch)

    @property
    def _units(self) -> int:
        if not hasattr(self, "n"):
            raise TypeError(f"{type(self).__name__} must have the attribute n, its number of units")
        return checks.whole("n", self.n)

    def _lives(self, lives: ArrayLike) -> Array:
        """Check the argument of `observe`."""
        true = checks.vector("lives", lives)
        checks.each("lives", true, ~np.isnan(true), "not be NaN")
        if len(true) != self.n:
            raise ValueError(f"{self._brief()} has {self.n} units, but lives has {len(true)}")
        return true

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

    def __repr__(self) -> str:
        settings = (f"{k}={v!r}" for k, v in vars(self).items() if not k.startswith("_"))
        return f"{type(self).__name__}({', '.join(settings)})"

    def __getstate__(self) -> dict[str, Any]:
        """A user's subclass is pickled by its attributes, without what we keep among them."""
        return {name: value for name, value in vars(self).items() if name not in _CACHED}

    def __getitem__(self, key: Any) -> NoReturn:
        raise TypeError(_NOT_A_SEQUENCE)

    __iter__ = None  # so that pandas and NumPy take a scheme for one value

    def __len__(self) -> NoReturn:
        # scikit-learn asks for the length first, and replaces a TypeError's message by its own.
        raise ValueError(_NOT_A_SEQUENCE)

    def __bool__(self) -> bool:
        return True


class TimesScheme(Scheme):
    """A built-in scheme whose data are the observed failure times, which tell all the rest."""

    _takes_bounds = False

    @property
    def _group_size(self) -> int:
        return getattr(self, "group_size", 1)

    def _lower(self, times: Array, counts: Array | None = None) -> Sample:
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

    def _stored_arguments(self) -> dict[str, Any]:
        """The constructor's arguments, without the extensions that are not used."""
        own: Any = self
        values = ((each, getattr(self, each.name)) for each in fields(own))
        return {f.name: v for f, v in values if not (f.metadata and v == f.default)}

    def __repr__(self) -> str:
        settings = (f"{name}={value!r}" for name, value in self._stored_arguments().items())
        return f"{type(self).__name__}({', '.join(settings)})"


def extension(default: Any) -> Any:
    """A field for a variant of a test. At its default it is neither shown nor stored."""
    return field(default=default, metadata={"extension": True})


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

    def observe(self, lives: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        lower, upper = self.scheme.observe(lives + self.start, rng)
        return lower - self.start, upper - self.start

    @property
    def _takes_bounds(self) -> bool:  # type: ignore[override]
        return self.scheme._takes_bounds

    @property
    def _group_size(self) -> int:
        return self.scheme._group_size

    def _as_it_went(self, sample: Sample) -> Sample:
        return self.scheme._as_it_went(sample)

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        return self.scheme._draw(Delayed(life, self.start), rng, size).since(self.start)

    def _width(self, life: LifeDistribution) -> int:
        return self.scheme._width(Delayed(life, self.start))

    def _brief(self) -> str:
        return self.scheme._brief()


# --------------------------------------------------------------------------------------------------
# The six schemes that stop at a failure.


class FailureScheme(TimesScheme):
    """A scheme that stops at a failure. It only has to say what it misses and removes."""

    def observe(self, lives: ArrayLike, rng: np.random.Generator) -> tuple[Array, Array]:
        design = self._design
        ranks = np.cumsum(design.missed + 1).astype(int) - 1  # of the observed failures, among all
        removed = dict(zip(ranks.tolist(), design.removed, strict=True))
        exits, failed = withdrawing(self._lives(lives), rng, lambda j, _: removed.get(j, 0))
        lower, upper = until(np.inf, exits, failed)
        failures = np.flatnonzero(failed)[np.argsort(exits[failed])]
        timed = np.array([-np.inf, *exits[failures[ranks[ranks < len(failures)]]], np.inf])
        missed = np.setdiff1d(np.arange(len(failures)), ranks)
        gaps = np.searchsorted(ranks, missed)
        lower[failures[missed]], upper[failures[missed]] = timed[gaps], timed[gaps + 1]
        return lower, upper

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


@dataclass(frozen=True, repr=False)
class ProgressiveTypeII(FailureScheme):
    """A test in which working units are withdrawn at each failure.

    At the j-th failure, ``removals[j]`` of them are chosen at random.

    Parameters
    ----------
    removals : array-like of int
        The number of working units to withdraw at each observed failure.
    left : int
        The number of earliest failures that are not observed: general progressive censoring.

    Attributes
    ----------
    removals : tuple of int
        As given.
    left : int
        As given.
    n : int
        The number of units: all failures and all removals.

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
    left: int = extension(0)

    def __init__(self, removals: ArrayLike, left: int = 0) -> None:
        self._set(
            removals=checks.whole_numbers("removals", removals, minimum=0),
            left=checks.whole("left", left, minimum=0),
        )

    @property
    def n(self) -> int:
        """The number of units."""
        return self.left + len(self.removals) + sum(self.removals)

    def _observed_count(self) -> int:
        return len(self.removals)

    def _fill(self, missed: Array, removed: Array) -> None:
        missed[0], removed[:] = self.left, self.removals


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
