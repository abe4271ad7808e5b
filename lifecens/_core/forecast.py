"""Bounds on a future number of failures that include the uncertainty of the estimates.

Confidence bounds on the expected number, taken at every level, form a distribution for it: a
confidence distribution, or a Bayes estimator's posterior. The count's own distribution is averaged
over that one. Nothing is simulated.
"""

from __future__ import annotations

import reprlib
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, column, dot, in_pieces, padded_places
from lifecens._core.data.sample import Rows
from lifecens._core.errors import say
from lifecens._core.intervals.request import Intervals, Level
from lifecens._core.models import remaining
from lifecens._core.models.model import Distribution, Model
from lifecens._core.parallel import Workers
from lifecens._core.predictive import confidence_distribution, predictive_note
from lifecens._core.sources import pooled
from lifecens._core.targets import Target

if TYPE_CHECKING:
    import pandas as pd

    from lifecens._core.fit import Estimates, Fit

_AGES = 128  # the bounds pool the survivors into this many classes of age
_MANY_ROWS = 2000  # past so many survivors, the likelihood takes them in classes too
_MANY_FAILURES = 2000  # past so many, standard errors serve as well as a profile likelihood
_NODES = 801


class Outlook(NamedTuple):
    """How far a forecast looks ahead, and which failures it counts."""

    spans: Array
    until: float  # the age past which a failure does not count
    arrivals: Rows  # the times from now at which new units enter service

    @classmethod
    def checked(cls, ahead: Any, until: Any = None, new_units: Any = None) -> Outlook:
        spans = checks.vector("ahead", np.atleast_1d(checks.floats("ahead", ahead)))
        if not len(spans):
            raise ValueError(say("`ahead` must hold at least one span, got none"))
        checks.each("ahead", spans, np.isfinite(spans) & (spans >= 0), "be finite and not negative")
        endless = until is None or (isinstance(until, float) and until == np.inf)
        return cls(spans, np.inf if endless else checks.number("until", until), arrivals(new_units))


def arrivals(new_units: Any) -> Rows:
    """Check the user's ``{time from now: number}``."""
    if not (new_units is None or hasattr(new_units, "items")):
        raise TypeError(
            say(
                "`new_units` must map each time from now to the number of units that enter "
                "service then, as in {}; got {}",
                {0: 500, 1: 600},
                reprlib.repr(new_units),
            )
        )
    pairs = [] if new_units is None else list(new_units.items())
    names = "the times of new_units", "the numbers of new_units"
    columns = [checks.vector(name, [pair[i] for pair in pairs]) for i, name in enumerate(names)]
    for name, values in zip(names, columns, strict=True):
        checks.each(name, values, np.isfinite(values) & (values >= 0), "be finite and not negative")
    return Rows(*columns).select(columns[1] > 0)


class Forecast(NamedTuple):
    """The expected number of failures within each span, and bounds on the number itself."""

    expected: Array
    intervals: Intervals
    survivors: float  # whose failure would count
    new_units: float  # that enter service within the longest span

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Forecast:
        """Read back the result of an estimator's ``forecast``."""
        attrs, bounds = table.attrs, table[["lower", "upper"]].to_numpy()
        found = Intervals(bounds, attrs.get("method", "its own"), attrs.get("note", ""))
        units = (attrs.get(name, np.nan) for name in ("survivors", "new_units"))
        return cls(table["expected"].to_numpy(), found, *units)


def forecasts(
    fits: list[Fit],
    outlook: Outlook,
    level: Level,
    workers: Workers,
    batch: Fit | None = None,
    survivors: Rows | None = None,
) -> list[Forecast]:
    """The forecast of each fit. Given them as a ``batch`` too, one search may serve them all.

    By default it follows the ``survivors`` of each fit's own data.
    """
    cases = [_Case.of(fit, outlook, survivors or fit.sample.survived) for fit in fits]
    z = normal_scores(level)
    waiting = [i for i, case in enumerate(cases) if case.spans.size]
    if batch is not None and len(waiting) > 1 and shares_a_search(batch):
        fleet = Fleet.stacked([cases[i].fleet for i in waiting])
        spans = np.unique(np.concatenate([case.spans for case in cases]))
        batch = batch.take(np.array(waiting)).simplest()[0]
        shared = _hazard_bounds(batch, fleet, spans, z, workers)
        found = {
            i: shared._replace(bounds=shared.bounds[:, np.isin(spans, cases[i].spans), place])
            for place, i in enumerate(waiting)
        }
    else:
        found = {i: cases[i].hazard_bounds(z, workers) for i in waiting}
    return [case.forecast(outlook.spans, level, found.get(i)) for i, case in enumerate(cases)]


def normal_scores(level: Level) -> Array:
    """Those of the confidence bounds from which a forecast at this level is made."""
    return np.array([0.3, 0.9, 1.45]) * max(-special.ndtri(level.tail), 1.5)


def spread_of(bounds: Array, shifts: Array, level: Level) -> tuple[Array, Array]:
    """Normal scores, and at those the confidence distribution of each span's logarithm.

    ``bounds`` are ``(normal scores, spans, 2)``, and ``shifts`` are added to their logarithms.
    """
    links, nodes = np.log(bounds), np.linspace(-1, 1, _NODES) * (3 - special.ndtri(level.tail))
    links = np.concatenate([links[::-1, :, 0], links[:, :, 1]]) + shifts
    return nodes, confidence_distribution(normal_scores(level), links, nodes).T


def shares_a_search(batch: Fit) -> bool:
    """Whether each sample's bounds come from a profile search, on its data as they are."""
    method, sample = batch.method.past_threshold or batch.method, batch.sample
    searched = method.maximises_likelihood and method.regular and len(method.free) > 1
    small = sample.survived.size <= _MANY_ROWS and np.max(sample.failures) <= _MANY_FAILURES
    return bool(searched and small and not method.judges_its_fit)


def _hazard_bounds(
    fit: Fit, fleet: Fleet, spans: Array, z: Array, workers: Workers, method: str = "auto"
) -> Intervals:
    """Confidence bounds on the fleet's hazard, as ``(normal scores z, spans, ..., 2)``."""
    targets: list[Target] = [FleetHazard(fleet, float(span)) for span in spans]
    levels = [Level(alpha) for alpha in 2 * special.ndtr(-z)]
    results = workers.map(partial(fit.intervals, targets, method=method), levels, "shared")
    found = list(workers.shown(results, len(levels), "searches"))
    return Intervals(np.array([each.bounds for each in found]), found[1].method, found[-1].note)


class _Case(NamedTuple):
    """One sample's forecast in the making."""

    fit: Fit  # without any known threshold
    whole: Fleet
    fleet: Fleet  # with the survivors pooled by age, so that the cost does not grow with them
    spans: Array  # in order, and only those within which some failure would count

    @classmethod
    def of(cls, fit: Fit, outlook: Outlook, survivors: Rows) -> _Case:
        spans, until, new = outlook
        if survivors.x is not None:
            raise ValueError(
                "A forecast needs survivors without covariates; use survival(t, age=...)"
            )
        if until <= 0 <= fit.method.floor:
            raise ValueError(say("`until` must be a positive age, got {:g}", until))
        ages, places = np.unique(survivors.times, return_inverse=True)
        running = Rows(ages, np.bincount(places, survivors.counts, len(ages))).select(ages < until)
        new = new.select((new.times < spans.max()) & (until > 0))
        fit, start = fit.simplest()
        whole = fleet = Fleet.of(running, new, until, start)
        if running.size > _AGES:
            fleet = Fleet.of(pooled(running, _AGES), new, until, start)
        return cls(fit, whole, fleet, np.unique(spans[spans > whole.waits.min(initial=np.inf)]))

    def hazard_bounds(self, z: Array, workers: Workers) -> Intervals:
        method = self.fit.method
        few = self.fit.sample.failures <= _MANY_FAILURES or not (
            method.regular and method.frequentist
        )
        how = "auto" if few else "wald-log"
        return _hazard_bounds(_smaller(self.fit), self.fleet, self.spans, z, workers, how)

    def forecast(self, asked: Array, level: Level, hazards: Intervals | None) -> Forecast:
        """The result for the spans that were asked for, given the bounds on the fleet's hazard."""
        whole = self.whole
        expected, bounds = np.zeros(1 + len(self.spans)), np.zeros((1 + len(self.spans), 2))
        if hazards is None:
            why = "no failure would count" if asked.any() else "no time passes"
            followed = self.fit.sample.survived.units or whole.counts.size
            why = why if followed else "the data hold no survivor"
            found = Intervals(bounds, "exact", why)
        else:
            estimates = self.fit.estimates
            expected[1:] = [_expected(estimates, whole, span) for span in self.spans]
            found = self._count_bounds(level, hazards)
            bounds[1:] = found.bounds
        # A longer span holds the failures of a shorter one.
        bounds[::-1, 0] = np.minimum.accumulate(bounds[::-1, 0])
        bounds[:, 1] = np.maximum.accumulate(bounds[:, 1])
        places = np.searchsorted(self.spans, asked, "right")
        bounds = level.open(bounds, np.array([0, np.ceil(whole.counts.sum())]))
        new = float(whole.counts[whole.running :].sum())
        survivors = float(whole.counts[: whole.running].sum())
        return Forecast(expected[places], found._replace(bounds=bounds[places]), survivors, new)

    def _count_bounds(self, level: Level, hazards: Intervals) -> Intervals:
        """Prediction bounds on the number of failures, of shape ``(spans, 2)``."""
        fit, whole, fleet, spans = self
        shifts = np.zeros(len(spans))
        if fleet is not whole:  # Undo the slight shift that the classes of age cause.
            life = fit.distribution
            shifts += [whole.link(life, span) - fleet.link(life, span) for span in spans]
        nodes, spreads = spread_of(hazards.bounds, np.nan_to_num(shifts, posinf=0, neginf=0), level)
        centres = (-_half_failure(fit, hazards.method), 0.0)
        sides = [
            (special.softmax(-((nodes - c) ** 2) / 2), p)
            for c, p in zip(centres, level.levels, strict=True)
        ]
        bounds = []
        for span, spread in zip(spans, spreads, strict=True):
            growths, units = fleet.growths(fit.distribution, span), fleet.at_risk(span)
            counts = Counts.at_links(units[units > 0], growths[units > 0], spread)
            # No unit fails before a known threshold.
            most = dot(whole.at_risk(span), whole.ages + whole.exposures(span) > fit.method.floor)
            bounds.append([counts.quantile(weights, p, most) for weights, p in sides])
        few = bool(fit.sample.failures < 3 and fit.method.frequentist and len(fit.method.free) > 1)
        note = predictive_note(hazards, "rough, since there are fewer than three failures" * few)
        return Intervals(np.array(bounds, dtype=float), hazards.method, note)


def _expected(estimates: Estimates, fleet: Fleet, span: float) -> float:
    growths = in_pieces(estimates.growth, fleet.exposures(span), fleet.ages)
    return float(dot(-np.expm1(-growths), fleet.counts))


def _half_failure(fit: Fit, method: str) -> float:
    """How many standard errors to shift the lower bound, in case the data end at a failure.

    The modified likelihood ratio treats survivors of many ages as censored by the clock. Had a
    failure ended the observation, the same data would count as about half a failure less.
    """
    sample = fit.with_recognised_scheme()[0].sample
    unknown = sample.scheme is None and sample.right_censored
    applies = unknown and method == "modified-likelihood-ratio"
    return 0.5 / np.sqrt(max(sample.failures, 1)) if applies else 0.0


def _smaller(fit: Fit) -> Fit:
    """Pool the survivors by age, so that the cost of the likelihood does not grow with them."""
    sample = fit.sample
    if (
        sample.survived.size > _MANY_ROWS
        and sample.failures <= _MANY_FAILURES
        and sample.scheme is None
        and sample.survived.x is None
    ):
        sample = sample._replace(survived=pooled(sample.survived, 96 if sample.truncated else 1024))
        if (estimate := fit.method.estimate(sample)).found:
            fit = fit._replace(sample=sample, distribution=estimate)
    return fit


@dataclass(frozen=True, eq=False)
class Fleet:
    """The units whose failures count. In a batch, each array is ``(samples, rows)``."""

    ages: Array  # at which they start to run
    counts: Array
    waits: Array  # the time from now until they do
    covers: Array  # the running time after which a failure no longer counts
    running: int = 0  # in one sample, the first so many rows are survivors and the rest are new

    @classmethod
    def of(cls, survivors: Rows, new: Rows, until: float, start: float) -> Fleet:
        """Join survivors and new units, with their ages counted from a known threshold."""
        ages = np.append(survivors.times, np.zeros(new.size))
        waits = np.append(np.zeros(survivors.size), new.times)
        counts = np.append(survivors.counts, new.counts)
        return cls(ages - start, counts, waits, until - ages, survivors.size)

    @classmethod
    def stacked(cls, fleets: list[Fleet]) -> Fleet:
        """A batch, in which a smaller fleet repeats its last row with a count of 0."""
        index, real = padded_places(np.array([len(fleet.ages) for fleet in fleets]))
        ages, counts, waits, covers = np.hstack([fleet._arrays for fleet in fleets])[:, index]
        return cls(ages, counts * real, waits, covers)

    @property
    def _arrays(self) -> list[Array]:
        return [self.ages, self.counts, self.waits, self.covers]

    def take(self, replicates: Any) -> Fleet:
        ages, counts, waits, covers = (array[replicates] for array in self._arrays)
        return Fleet(ages, counts, waits, covers)

    def exposures(self, span: Values) -> Array:
        """The running time within the span in which each row's failure counts, on a last axis."""
        return np.maximum(np.minimum(column(span) - self.waits, self.covers), 0)

    def at_risk(self, span: Values) -> Array:
        """The counts, with 0 for the units that do not enter service within the span."""
        return self.counts * (self.waits < column(span))

    def growths(self, life: Distribution, span: Values) -> Array:
        """Each row's cumulative hazard over its exposure."""
        growths = remaining.growth(life.as_column(), self.ages, self.exposures(span))
        return np.where(np.isnan(growths) & column(life.found), np.inf, growths)

    def link(self, life: Distribution, span: Values) -> Values:
        return _link(self.at_risk(span), self.growths(life, span))


def _link(counts: Array, growths: Array) -> Values:
    """The log cumulative hazard of a unit that is drawn at random from so many with each growth."""
    shares = counts / counts.sum(axis=-1, keepdims=True)
    failing = dot(-np.expm1(-growths), shares)
    hazard = -np.log1p(-failing)
    if np.any(failing >= 0.5):  # The few that last then hold the digits.
        growths = np.where(shares > 0, growths, np.inf)
        least = growths.min(axis=-1)
        late = least - np.log(dot(np.exp(column(least) - growths), shares))
        hazard = np.where(failing < 0.5, hazard, np.where(least == np.inf, np.inf, late))
    return np.log(hazard)[()]


@dataclass(frozen=True)
class FleetHazard(Target):
    """Minus the logarithm of the share of a fleet at risk that is expected to last for ``span``."""

    fleet: Fleet
    span: Any

    def _link(self, distribution: Distribution) -> Values:
        return self.fleet.link(distribution, self.span)

    def _take(self, replicates: Any) -> FleetHazard:
        alone = self.fleet.ages.ndim == 1
        return self if alone else FleetHazard(self.fleet.take(replicates), self.span)

    def _is_log(self, family: Model) -> bool:
        return True

    def _may_turn(self, family: Model) -> bool:
        return True


# --------------------------------------------------------------------------------------------------
# The number of failures in a fleet whose units each have a chance of their own.


# Log factors on the hazard: dense near 0, where a large fleet needs the digits.
_FACTORS = 0.02 * np.sinh(np.linspace(-8.7, 8.7, 401))


class Counts(NamedTuple):
    """Distributions of a count, each a binomial plus a constant.

    Three numbers match the true mean, variance and skewness. The match is exact for units of one
    age, and stays close where some units are sure to fail and the others unlikely to.
    """

    shift: Array
    trials: Array
    chance: Array

    @classmethod
    def at_links(cls, counts: Array, growths: Array, links: Array) -> Counts:
        """The count's distributions, with ``growths`` scaled to give each of ``links``."""
        growths = growths.clip(1e-12 * growths.max(initial=1e-200, where=growths < np.inf), 1e100)
        growths = growths / np.exp(_link(counts, growths))
        reached = _link(counts, np.exp(_FACTORS)[:, None] * growths)
        factors = np.exp(links + np.interp(links, reached, _FACTORS - reached))
        hazards = (factors[:, None] * growths).clip(1e-100, 200)
        failing, lasting = -np.expm1(-hazards), np.exp(-hazards)
        variance = dot(failing * lasting, counts)
        chance = dot(failing * failing * lasting, counts) / variance
        spared = dot(failing * lasting * lasting, counts) / variance
        shift = dot(failing, counts) - variance / spared
        return cls(shift, variance / (chance * spared), chance)

    def at_most(self, count: float) -> Array:
        """The probability of at most ``count`` failures, under each distribution."""
        above = count - self.shift
        # SciPy's own complement, betaincc, is slow.
        inside = 1 - special.betainc(above + 1, self.trials - above, self.chance)
        return np.where(above <= -1, 0, np.where(above >= self.trials, 1, inside))

    def quantile(self, weights: Array, level: float, most: float) -> float:
        """The least count that a mixture of these stays within with a chance of ``level``."""
        low, high = -1, int(np.ceil(most))
        trial, stride = int(np.clip(self._guess(weights, level), 0, high - 1)), 1
        while high - low > 1:  # ever longer strides from the guess, and then bisection
            if dot(self.at_most(trial), weights) >= level:
                high, trial = trial, max(trial - stride, (low + trial) // 2)
            else:
                low, trial = trial, min(trial + stride, (trial + high) // 2)
            stride *= 2
        return high

    def _guess(self, weights: Array, level: float) -> float:
        """The quantile of the normal distribution with the mixture's mean and variance."""
        means = self.shift + self.trials * self.chance
        mean = dot(means, weights)
        variance = dot(self.trials * self.chance * (1 - self.chance) + (means - mean) ** 2, weights)
        return np.nan_to_num(np.rint(mean + special.ndtri(level) * np.sqrt(variance)))
