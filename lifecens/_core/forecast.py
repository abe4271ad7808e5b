"""Bounds on a future number of failures that include the uncertainty of the estimates.

Confidence bounds on the expected number, taken at every level, form a distribution for it: a
confidence distribution, or a Bayes estimator's posterior. The count's own distribution is averaged
over that one. Nothing is simulated.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy
from scipy import special

from lifecens._core.arrays import Array, Values, column, dot, in_pieces
from lifecens._core.data.sample import Rows
from lifecens._core.intervals.request import Intervals, Level, notes
from lifecens._core.methods.method import UNSURE
from lifecens._core.models import remaining
from lifecens._core.models.model import Distribution, Model
from lifecens._core.sources import pooled
from lifecens._core.targets import Target

if TYPE_CHECKING:
    from lifecens._core.fit import Estimates, Fit

_AGES = 128  # the bounds pool the survivors into this many classes of age
_MANY_ROWS = 2000  # past so many survivors, the likelihood takes them in classes too
_MANY_FAILURES = 2000  # past so many, standard errors serve as well as a profile likelihood
_LARGEST_LINK = 50.0  # stands for an infinite bound
_NODES = 801


def forecast(fit: Fit, survivors: Rows, spans: Array, level: Level) -> tuple[Array, Intervals]:
    """The expected number of failures within each span, and its bounds."""
    bounds = np.zeros((len(spans), 2))
    if survivors.x is not None:
        raise ValueError("A forecast needs survivors without covariates; use survival(t, age=...)")
    if not survivors.units:
        return bounds[:, 0], Intervals(bounds, "exact", "the data hold no survivor")
    ages, places = np.unique(survivors.times, return_inverse=True)
    fleet, estimates = Fleet(ages, np.bincount(places, survivors.counts)), fit.estimates
    ordered, places = np.unique(spans, return_inverse=True)
    expected = np.array([_expected(estimates, fleet, span) for span in ordered])
    found = _bounds(fit, fleet, ordered[ordered > 0], level)
    bounds = np.concatenate([bounds[: np.sum(ordered == 0)], found.bounds])
    # A longer span holds the failures of a shorter one.
    bounds[::-1, 0] = np.minimum.accumulate(bounds[::-1, 0])
    bounds[:, 1] = np.maximum.accumulate(bounds[:, 1])
    bounds = level.open(bounds, np.array([0, np.ceil(survivors.units)]))
    return expected[places], found._replace(bounds=bounds[places])


def _expected(estimates: Estimates, fleet: Fleet, span: float) -> float:
    growths = in_pieces(partial(estimates.growth, span), fleet.ages)
    return float(dot(-np.expm1(-growths), fleet.counts))


def _bounds(fit: Fit, whole: Fleet, spans: Array, level: Level) -> Intervals:
    """Prediction bounds on the number of failures, of shape ``(spans, 2)``."""
    if not len(spans):
        return Intervals(np.empty((0, 2)), "exact", "no time passes")
    fleet, rough = _smaller(fit, whole)
    targets: list[Target] = [FleetHazard(fleet, float(span)) for span in spans]
    reach = -special.ndtri(level.tail)
    z = np.array([0.3, 0.9, 1.45]) * max(reach, 1.5)
    few = fit.sample.failures <= _MANY_FAILURES or not (
        fit.method.regular and fit.method.frequentist
    )
    found = [
        rough.intervals(targets, Level(2 * special.ndtr(-each)), "auto" if few else "wald-log")
        for each in z
    ]
    links = np.log([each.bounds for each in found])
    links = np.concatenate([links[::-1, :, 0], links[:, :, 1]]).T
    nodes = np.linspace(-1, 1, _NODES) * (reach + 3)
    centres = (-_half_failure(fit, found[1].method), 0.0)
    sides = [
        (special.softmax(-((nodes - c) ** 2) / 2), p)
        for c, p in zip(centres, level.levels, strict=True)
    ]
    bounds = []
    for span, known in zip(spans, links, strict=True):
        growths = fleet.growths(fit.distribution, span)
        if fleet is not whole:  # Undo the slight shift that the classes of age cause.
            exact = whole.link(whole.growths(fit.distribution, span))
            known = known + np.nan_to_num(exact - fleet.link(growths), posinf=0, neginf=0)
        counts = Counts.at_links(fleet, growths, _through(np.append(-z[::-1], z), known, nodes))
        bounds.append([counts.quantile(weights, p, fleet.counts.sum()) for weights, p in sides])
    note = "approximate; chance and the estimates' uncertainty together"
    if fit.sample.failures < 3 and fit.method.frequentist and len(fit.method.free) > 1:
        note += "; rough, since there are fewer than three failures"
    doubts = (part for part in found[-1].note.split("; ") if UNSURE in part)
    return Intervals(np.array(bounds, dtype=float), found[1].method, notes(note, *doubts))


def _half_failure(fit: Fit, method: str) -> float:
    """How many standard errors to shift the lower bound, in case the data end at a failure.

    The modified likelihood ratio treats survivors of many ages as censored by the clock. Had a
    failure ended the observation, the same data would count as about half a failure less.
    """
    sample = fit.with_recognised_scheme()[0].sample
    unknown = sample.scheme is None and sample.right_censored
    applies = unknown and method == "modified-likelihood-ratio"
    return 0.5 / np.sqrt(max(sample.failures, 1)) if applies else 0.0


def _smaller(fit: Fit, fleet: Fleet) -> tuple[Fleet, Fit]:
    """Pool the survivors by age, so that the cost of the bounds does not grow with them."""
    sample = fit.sample
    if len(fleet.ages) > _AGES:
        fleet = Fleet(*pooled(Rows(fleet.ages, fleet.counts), _AGES)[:2])
    if (
        sample.survived.size > _MANY_ROWS
        and sample.failures <= _MANY_FAILURES
        and sample.scheme is None
    ):
        sample = sample._replace(survived=pooled(sample.survived, 96 if sample.truncated else 1024))
        if (estimate := fit.method.estimate(sample)).found:
            fit = fit._replace(sample=sample, distribution=estimate)
    return fleet, fit


def _through(z: Array, links: Array, nodes: Array) -> Array:
    """Interpolate the bounds at normal scores ``z`` monotonically, at the scores ``nodes``."""
    links = np.where(np.isnan(links), z * np.inf, links).clip(-_LARGEST_LINK, _LARGEST_LINK)
    links = np.concatenate(
        [np.minimum.accumulate(links[2::-1])[::-1], np.maximum.accumulate(links[3:])]
    )
    curve = scipy.interpolate.PchipInterpolator(z, links)
    inside = nodes.clip(z[0], z[-1])
    return (curve(inside) + curve(inside, 1) * (nodes - inside)).clip(-_LARGEST_LINK, _LARGEST_LINK)


@dataclass(frozen=True, eq=False)
class Fleet:
    """Ages, and the number of units at each."""

    ages: Array
    counts: Array

    def growths(self, life: Distribution, span: Values) -> Array:
        """Each age's cumulative hazard over the span, on a new last axis."""
        growths = remaining.growth(life.as_column(), self.ages, column(span))
        return np.where(np.isnan(growths) & column(life.found), np.inf, growths)

    def link(self, growths: Array) -> Values:
        """The log cumulative hazard of a unit that is drawn from the fleet at random."""
        shares = self.counts / self.counts.sum()
        failing, least = dot(-np.expm1(-growths), shares), growths.min(axis=-1)
        late = least - np.log(dot(np.exp(column(least) - growths), shares))
        late = np.where(least == np.inf, np.inf, late)
        return np.log(np.where(failing < 0.5, -np.log1p(-failing), late))[()]


@dataclass(frozen=True)
class FleetHazard(Target):
    """Minus the logarithm of the share of a fleet that is expected to last for ``span``."""

    fleet: Fleet
    span: Any

    def _link(self, distribution: Distribution) -> Values:
        return self.fleet.link(self.fleet.growths(distribution, self.span))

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
    def at_links(cls, fleet: Fleet, growths: Array, links: Array) -> Counts:
        """The count's distributions, with ``growths`` scaled to give each of ``links``."""
        growths = growths.clip(1e-12 * growths.max(initial=1e-200, where=growths < np.inf), 1e100)
        growths = growths / np.exp(fleet.link(growths))
        reached = fleet.link(np.exp(_FACTORS)[:, None] * growths)
        factors = np.exp(links + np.interp(links, reached, _FACTORS - reached))
        hazards = (factors[:, None] * growths).clip(1e-100, 200)
        failing, lasting = -np.expm1(-hazards), np.exp(-hazards)
        variance = dot(failing * lasting, fleet.counts)
        chance = dot(failing * failing * lasting, fleet.counts) / variance
        spared = dot(failing * lasting * lasting, fleet.counts) / variance
        shift = dot(failing, fleet.counts) - variance / spared
        return cls(shift, variance / (chance * spared), chance)

    def at_most(self, count: float) -> Array:
        """The probability of at most ``count`` failures, under each distribution."""
        above = count - self.shift
        inside = special.betaincc(above + 1, self.trials - above, self.chance)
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
