"""What every test scheme is, and what users can do with one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from lifecens._data import checks
from lifecens._data.arrays import Array
from lifecens._data.caller import warn
from lifecens._data.design import Design
from lifecens._data.errors import AmbiguousDataWarning
from lifecens._data.life_distribution import LifeDistribution, ScipyDistribution
from lifecens._data.sample import Sample
from lifecens._data.storable import storable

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
    """How a life test was run. Every scheme has ``n`` units and these two methods."""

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
        return None

    @property
    def _group_size(self) -> int:
        """The units that leave the test together when one of them fails."""
        return getattr(self, "group_size", 1)

    def _lower(self, times: Array) -> Sample:
        """Check the observed failures against the scheme."""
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

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _check_failures(self, failures: Any, n: int) -> int:
        if checks.whole("failures", failures) > n:
            raise ValueError(f"failures must be at most n = {n}, got {failures}")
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
    """Unsorted times matter if sorting them parts a time from the removals listed beside it."""
    if (removals[np.argsort(times, kind="stable")] != removals).any():
        warn(
            "times are not in increasing order, and removals[j] is taken to belong to the j-th "
            "smallest time, not to times[j]. If they are paired row by row, sort both by time; "
            "if not, sort the times",
            AmbiguousDataWarning,
        )
