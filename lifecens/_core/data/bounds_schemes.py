"""Schemes whose failure times alone do not tell what happened: random removals and inspections."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data.distributions import LifeDistribution
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.data.schemes import ROUNDING, ProgressiveTypeII, Scheme
from lifecens._core.data.watching import until, withdrawing
from lifecens._core.errors import say


@dataclass(frozen=True)
class RandomRemovals(Scheme):
    """A progressive test in which chance decides how many units are withdrawn at each failure.

    Of the units, ``n - failures`` can be spared. At each failure, each of those that is left
    leaves with chance ``p``, and at the last failure all do. The data are the units' bounds.

    Parameters
    ----------
    n : int
        The number of units on test.
    failures : int
        The number of failures at which the test stops.
    p : float
        The chance to leave, from 0 to 1.

    Attributes
    ----------
    n, failures, p
        As given.

    See Also
    --------
    ProgressiveTypeII : The numbers are planned.

    Examples
    --------
    >>> import lifecens as lc
    >>> data = lc.lifetimes([2, 2, 5, 5], [True, False, True, False])
    >>> round(lc.ExponentialMLE(location=0).fit(data, lc.RandomRemovals(4, 2, 0.3)).scale_, 6)
    7.0
    """

    n: int
    failures: int
    p: float

    def __post_init__(self) -> None:
        n = checks.whole("n", self.n)
        failures = self._check_failures(self.failures, n)
        self._set(n=n, failures=failures, p=float(_shares("p", checks.number("p", self.p))[0]))

    def observe(self, lives: ArrayLike, rng: np.random.Generator) -> tuple[Array, Array]:
        removed = self._removed(rng, 1)[0]
        return until(np.inf, *withdrawing(self._lives(lives), rng, lambda j, _: removed[j]))

    def _removed(self, rng: np.random.Generator, size: int) -> Array:
        """The units that leave at each failure. The first chance that a unit takes is geometric."""
        staying = (1 - self.p) ** np.arange(self.failures)
        chances = -np.diff(staying, append=0)
        return rng.multinomial(self.n - self.failures, chances, size).astype(float)

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        removed = self._removed(rng, size)
        at_risk = self.n - np.cumsum(removed + 1, axis=1) + removed + 1
        hazards = np.cumsum(rng.standard_exponential(removed.shape) / at_risk, axis=1)
        times = life.time_at_hazard(hazards)
        survived = Rows(times, removed).select(removed.any(axis=0))
        return Sample(Rows(times, np.ones(self.failures)), survived, scheme=self)

    def _width(self, life: LifeDistribution) -> int:
        return 2 * self.failures

    def _checked(self, sample: Sample) -> Sample:
        if not sample.right_censored:
            raise ValueError(f"{self._brief()} times every failure, but some bounds are a span")
        if sample.failed.units != self.failures:
            raise ValueError(
                f"{self._brief()} observes {self.failures} failures, but the bounds hold "
                f"{sample.failed.units:g}"
            )
        times = np.repeat(sample.failed.times, sample.failed.counts.astype(int))
        left = sample.survived.times
        if len(stray := left[~np.isin(left, times)]):
            raise ValueError(
                f"{self._brief()} withdraws units only at failures, but one left at {stray[0]:g}"
            )
        if self.p in (0, 1) and (left != times[-1 if self.p == 0 else 0]).any():
            when = "last" if self.p == 0 else "first"
            raise ValueError(f"{self._brief()} withdraws units only at the {when} failure")
        return sample._replace(failed=Rows(times, np.ones(len(times))))

    def _as_it_went(self, sample: Sample) -> Sample:
        times, survived = sample.failed.times, sample.survived
        at = np.searchsorted(times, survived.times, "right") - 1
        return ProgressiveTypeII(np.bincount(at, survived.counts, len(times)))._lower(times)


@dataclass(frozen=True)
class Inspections(Scheme):
    """A test whose units are seen only at set times: progressive Type-I interval censoring.

    At each inspection the failed units are counted, and then a share of the survivors is
    withdrawn at random. The last inspection ends the test. The data are the units' bounds.

    Parameters
    ----------
    n : int
        The number of units on test.
    times : array-like
        The times of the inspections, in increasing order.
    withdrawn : float or array-like
        The share of the survivors that leaves, rounded down to whole units: one number, or one
        for each time.

    Attributes
    ----------
    n : int
        As given.
    times : tuple of float
        As given.
    withdrawn : float or tuple of float
        As given.

    See Also
    --------
    TypeI : Failures are timed as they happen.

    Examples
    --------
    >>> import numpy as np, lifecens as lc
    >>> scheme = lc.Inspections(3, times=[1, 2])
    >>> np.transpose(scheme.observe([0.4, 1.7, 9.0], np.random.default_rng(0))).tolist()
    [[-inf, 1.0], [1.0, 2.0], [2.0, inf]]
    """

    n: int
    times: tuple[float, ...]
    withdrawn: float | tuple[float, ...]

    def __init__(self, n: int, times: ArrayLike, withdrawn: ArrayLike = 0) -> None:
        looks = checks.vector("times", np.atleast_1d(checks.floats("times", times)))
        if not len(looks):
            raise ValueError("times must hold at least one inspection, got none")
        checks.each("times", looks, np.isfinite(looks) & (looks > 0), "be positive and finite")
        checks.each("times", looks, np.diff(looks, prepend=0) > 0, "be strictly increasing")
        shares = _shares("withdrawn", withdrawn).tolist()
        if np.ndim(withdrawn) and len(shares) != len(looks):
            raise ValueError(
                say(
                    "`withdrawn` must be one share, or one for each of the {} times; got {}",
                    len(looks),
                    len(shares),
                )
            )
        kept = tuple(shares) if np.ndim(withdrawn) else shares[0]
        self._set(n=checks.whole("n", n), times=tuple(looks.tolist()), withdrawn=kept)

    def observe(self, lives: ArrayLike, rng: np.random.Generator) -> tuple[Array, Array]:
        true, looks = self._lives(lives), np.array([-np.inf, *self.times, np.inf])
        after = np.searchsorted(self.times, true)
        lower, upper, running = looks[after], looks[after + 1], rng.permutation(self.n)
        for look, time in enumerate(self.times):
            running = running[true[running] > time]
            leaving, running = np.split(running, [int(self._leaving(look, len(running)))])
            lower[leaving], upper[leaving] = time, np.inf
        return lower, upper

    def _leaving(self, look: int, survivors: Any) -> Any:
        """How many of the survivors leave after an inspection."""
        if look == len(self.times) - 1:
            return survivors
        share = self.withdrawn[look] if isinstance(self.withdrawn, tuple) else self.withdrawn
        return np.floor(share * survivors * (1 + 1e-14)).astype(int)  # 0.29 * 100 is below 29.

    def _draw(self, life: LifeDistribution, rng: np.random.Generator, size: int) -> Sample:
        growths = np.diff(life.cumulative_hazard(np.array(self.times)), prepend=0)
        chances = np.nan_to_num(-np.expm1(-growths), nan=1.0)  # NaN after the last life has ended
        failed, leaving = np.zeros((2, size, len(self.times)))
        running = np.full(size, self.n)
        for look, chance in enumerate(chances):
            failed[:, look] = found = rng.binomial(running, max(chance, 0))
            leaving[:, look] = gone = self._leaving(look, running - found)
            running = running - found - gone
        return self._counted(failed, leaving)

    def _counted(self, failed: Array, leaving: Array) -> Sample:
        """The sample or batch with so many found failed, and withdrawn, at each inspection."""
        looks = np.array(self.times)
        parts = [
            Rows(looks, leaving),
            Rows(looks[:1], failed[..., :1]),
            *(Rows(ends, failed[..., 1:]) for ends in (looks[:-1], looks[1:])),
        ]
        used = [rows.select(np.atleast_2d(rows.counts).any(axis=0)) for rows in parts]
        return Sample._make([NO_ROWS, *(rows if rows.size else NO_ROWS for rows in used), self])

    def _width(self, life: LifeDistribution) -> int:
        return 2 * len(self.times)

    def _checked(self, sample: Sample) -> Sample:
        bounds, counts = sample.to_bounds()
        lower, upper, looks = *bounds.T, np.array(self.times)
        survived = upper == np.inf
        seen = np.where(survived, lower, upper)
        at = np.searchsorted((looks[1:] + looks[:-1]) / 2, seen)
        follows = np.where(at == 0, lower <= 0, _same(lower, looks[at - 1]))
        if not (fits := _same(seen, looks[at]) & (survived | follows)).all():
            raise ValueError(
                "{} sees a failure only between two inspections in a row, and a survivor only at "
                "one; it cannot have given the bounds ({:g}, {:g})".format(
                    self._brief(), *bounds[~fits][0]
                )
            )
        failed, leaving = (np.bincount(at, counts * k, len(looks)) for k in (~survived, survived))
        for look, survivors in enumerate(self.n - np.cumsum(failed + leaving) + leaving):
            if leaving[look] != (due := self._leaving(look, survivors)):
                raise ValueError(
                    f"{self._brief()} withdraws {due:g} of the {survivors:g} survivors at "
                    f"{looks[look]:g}, but the bounds show {leaving[look]:g}. If units left in "
                    "another way, fit the bounds without a scheme"
                )
        return self._counted(failed, leaving)


def _same(times: Array, looks: Array) -> Array:
    return abs(times - looks) <= ROUNDING * looks


def _shares(name: str, values: Any) -> Array:
    shares = checks.vector(name, np.atleast_1d(checks.floats(name, values)))
    checks.each(name, shares, (shares >= 0) & (shares <= 1), "be from 0 to 1")
    return shares
