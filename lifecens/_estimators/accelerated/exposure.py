"""Life under stress in steps, by Nelson's cumulative exposure, and its maximum likelihood.

Each step has a pace: the scale of life in the first step over its own. A unit's exposure is the sum
of each pace times the time spent at it, and has the distribution of life in the first step. So
survival is continuous, and the density jumps with the pace. `profiles` lays out the covariates.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecens._core.arrays import Values, column, dot, only_where
from lifecens._core.data.sample import Observations, Rows, Sample
from lifecens._core.errors import say
from lifecens._core.methods.likelihood import Likelihood
from lifecens._core.methods.location_scale import concave_maximum
from lifecens._core.methods.multistart import Maximum, ascend, highest, multistart
from lifecens._core.models import numerical
from lifecens._core.models.model import Distribution, Model, Step, Theta
from lifecens._core.models.numerical import HAZARDS, WEIGHTS
from lifecens._estimators.accelerated.likelihood import (
    KNOWN_SHAPE,
    GeneralizedGammaRegression,
    RegressionLikelihood,
)
from lifecens._estimators.accelerated.model import Regression
from lifecens._estimators.families.location_scale import WEIBULL

_PAST = 1 + 1e-12  # A time that rounding has taken past a change is still at that change.


@dataclass(frozen=True)
class Stepped(Regression):
    """A regression in which the data, or the chosen conditions, have stress in steps."""

    steps: int = 1  # of each row of the data
    profile: tuple[float, ...] = ()  # the chosen covariates, if they have several steps
    start: float = 0.0  # the age at which exposure starts: any known threshold

    def jumps(self, x: Any) -> Sequence[Values]:
        """A row's changes are its last covariates, whatever a wrapper has put in front."""
        changes = self._changes(self.profile) if x is None else x[len(x) - self.steps + 1 :]
        lag = self.start if self.log_time else 0.0
        return [np.where(change > self.start, change - lag, np.inf) for change in changes]

    def logpdf(self, theta: Theta, y: Values) -> Values:
        exposure, log_pace = self.exposure(theta, y)
        return super().logpdf(theta, exposure) + self._log_slope(y, exposure, log_pace)

    def logsf(self, theta: Theta, y: Values) -> Values:
        return super().logsf(theta, self.exposure(theta, y)[0])

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return super().logcdf(theta, self.exposure(theta, y)[0])

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        exposure, log_pace = self.exposure(theta, y)
        return super().log_hazard(theta, exposure) + log_pace

    def z(self, theta: Theta, y: Values) -> Values:
        return super().z(theta, self.exposure(theta, y)[0])

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        y = super().at_hazard(np.broadcast_arrays(*theta), hazard)
        if not self.profile:
            return y
        time = exposure = self._past_start(y)
        for begins, reached, log_pace in self._stages(theta, self.profile):
            later = begins + (exposure - reached) * np.exp(-log_pace)
            time = np.where(exposure > reached, later, time)
        return self._as_y(time[()])

    def mean(self, theta: Theta) -> Values:
        """The mean exposure that is gained in each step, over its pace."""
        whole = super().mean(theta)
        if not self.profile:
            return whole
        own = np.broadcast_arrays(*self.at(theta))
        total, before, slowness = 0.0, 0.0, 1.0
        for _, reached, log_pace in self._stages(theta, self.profile):
            failed = np.exp(self.family.logcdf(own, self._as_y(reached)))
            hazards = -np.log1p(-column(failed) * np.exp(-HAZARDS))
            ends = self._past_start(self.family.at_hazard([column(e) for e in own], hazards))
            spent = reached * (1 - failed) + failed * dot(np.fmin(ends, column(reached)), WEIGHTS)
            total, before, slowness = total + (spent - before) * slowness, spent, np.exp(-log_pace)
        return self._as_y(total + np.maximum(self._past_start(whole) - before, 0) * slowness)

    def freeze(self, theta: Theta) -> Any:
        return numerical.freeze(self, theta) if self.profile else super().freeze(theta)

    def location_scale(self, theta: Theta) -> tuple[Distribution, Sequence[float]] | None:
        return None if self.profile else super().location_scale(theta)

    def exposure(self, theta: Theta, y: Values, x: Any = None) -> tuple[Values, Values]:
        """The y that would have aged a unit as much in its first step, and the log pace at y."""
        stages = self._stages(theta, self.profile if x is None else x)
        if not stages:
            return y, 0.0
        exposure = time = self._past_start(y)
        pace: Values = 0.0
        for begins, reached, log_pace in stages:
            later = time > begins * _PAST
            exposure = np.where(later, reached + (time - begins) * np.exp(log_pace), exposure)
            pace = np.where(later, log_pace, pace)
        return self._as_y(exposure[()]), pace[()]

    def log_likelihoods(self, theta: Theta, rows: Observations) -> Values:
        y, log_pace = self.exposure(theta, rows.y, rows.x)
        upper = None if rows.upper is None else self.exposure(theta, rows.upper, rows.x)[0]
        own = self.at(theta, None if rows.x is None else rows.x[: len(self.conditions)])
        values = self.family.log_likelihoods(own, rows._replace(y=y, upper=upper, x=None))
        return values + self._log_slope(rows.y, y, log_pace) if rows.kind == "failed" else values

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        if rows.x is not None and self.steps == 1:
            return super().terms(origin, step, rows, order)
        return Model.terms(self, origin, step, rows, order)

    def _changes(self, x: Any) -> Sequence[Values]:
        return x[len(x) - len(x) // (len(self.conditions) + 1) :]

    def _stages(self, theta: Theta, x: Any) -> list[tuple[Values, Values, Values]]:
        """For each step after the first: when it begins, the exposure by then, and its log pace."""
        width, stages = len(self.conditions), []
        began = reached = log_pace = 0.0
        for number, change in enumerate(self._changes(x), 1):
            begins = np.maximum(change - self.start, 0)
            reached = reached + (begins - began) * np.exp(log_pace)
            drops = (x[i] - x[number * width + i] for i in range(width))
            began, log_pace = begins, sum(map(np.multiply, theta[1:], drops))
            stages.append((begins, reached, log_pace))
        return stages

    def _past_start(self, y: Values) -> Values:
        """The time since the start. A family on log time has had any threshold taken off."""
        return np.exp(y) if self.log_time else y - self.start

    def _as_y(self, time: Values) -> Values:
        return np.log(time) if self.log_time else time + self.start

    def _log_slope(self, y: Values, exposure: Values, log_pace: Values) -> Values:
        """The log of the derivative of the exposure by y."""
        return log_pace + np.where(y == exposure, 0, y - exposure) if self.log_time else log_pace


# --------------------------------------------------------------------------------------------------
# Maximum likelihood. It is not concave, since a steeper relation can pass for a faster wear-out.


_SHARES = (1.0, 0.4, 0.0, 2.5, -1.0)  # of the exponential's slopes, from which to start
_FLAT = 1e-8  # the least curvature, as a share of the greatest, that differences can tell from none


@dataclass(frozen=True)
class SteppedLikelihood(RegressionLikelihood):
    """Maximum likelihood for data with stress in steps."""

    family: Stepped

    def solve(self, y: Sample) -> Theta:
        if self.past_threshold is not None:
            return super().solve(y)
        best = highest(self.maxima(y))
        theta = best.theta if self.family.family.equivariant else self._if_smooth(y, best)
        return best._replace(theta=theta).unless(best.surpassed)

    def maxima(self, y: Sample, starts: Sequence[Theta] | None = None) -> list[Maximum]:
        starts = self.starts(y) if starts is None else starts
        return multistart(self.family, self.fixed, y, starts, self._is_curved)

    def starts(self, y: Sample) -> list[Theta]:
        """Starts around the exponential's fit, which exists only if the failures tell steps apart.

        Without it, any estimate would rest on the form of the family alone.
        """
        pilot = Stepped(
            WEIBULL, (), self.family.conditions, steps=self.family.steps, start=self.family.start
        )
        method = SteppedLikelihood(pilot, (*self._coefficients, 1.0))
        level = [entry or 0.0 for entry in self._coefficients[1:]]
        first = concave_maximum(WEIBULL, (None, 1.0), method._alone(y, level))[0]
        found = ascend(pilot, method.fixed, y, (first, *level, 1.0), method._is_curved, (1e-5,))
        slopes = [only_where(found.height > -np.inf, entry) for entry in found.theta[1:-1]]
        starts = []
        for share in _SHARES if self.family.family.equivariant else _SHARES[:2]:
            known = zip(slopes, self._coefficients[1:], strict=True)
            starts += self._starts_with(y, [s * (1 if fixed else share) for s, fixed in known])
        return starts

    def residuals(self, y: Sample, coefficients: Sequence[Values]) -> Sample:
        theta, width = [column(c) for c in coefficients], len(self.family.conditions)

        def moved(rows: Rows) -> Rows:
            if not rows.size or rows.x is None:
                return rows
            exposure = self.family.exposure(theta, rows.times, rows.x)[0]
            return Rows(exposure - self.family.at(theta, rows.x[:width])[0], rows.counts)

        return y.with_blocks([moved(rows) for rows in y.blocks])

    def failures_coincide(self, y: Sample) -> Values:
        """With no more failures than coefficients, all could have the same exposure."""
        if not y.failed.size or None not in self.fixed[len(self._coefficients) :]:
            return np.False_
        return (y.failed.units > 0) & (y.failures <= self._coefficients.count(None))

    def why_not(self, sample: Sample) -> str:
        return say(
            "the likelihood has no single maximum, so these data cannot tell the effect of the "
            "steps from that of age. A second profile, or more inspections, would. {}",
            KNOWN_SHAPE,
        )

    def _is_curved(self, y: Sample, theta: Theta) -> Values:
        likelihood = Likelihood.around(Distribution(self.family, theta), y, self.free)
        information = likelihood.at_origin().information
        sizes = np.linalg.eigvalsh(np.where(np.isfinite(information), information, 0))
        return sizes[..., 0] > _FLAT * (1 + sizes[..., -1])


@dataclass(frozen=True)
class SteppedGeneralizedGamma(GeneralizedGammaRegression, SteppedLikelihood):
    """Maximum likelihood for the generalized gamma with stress in steps."""
