"""A population of which only a fraction can fail. θ is the family's, then that fraction's logit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values, column
from lifecens._core.data.sample import NO_ROWS, Observations, Sample
from lifecens._core.errors import in_python, say
from lifecens._core.fit import Fit
from lifecens._core.methods.likelihood import Likelihood
from lifecens._core.methods.method import MaximumLikelihood, Method, OtherPeak
from lifecens._core.methods.multistart import Maximum, highest
from lifecens._core.models.model import Distribution, Fixed, Parameter, Step, StepLimits, Theta
from lifecens._core.models.standard import log1mexp
from lifecens._core.numerics.calculus import pairs
from lifecens._estimators.subpopulations.components import EDGE_LOGIT, Subpopulations, log_total

WHOLE = 40.0  # the logit that stands for a fraction of exactly 1


@dataclass(frozen=True)
class Limited(Subpopulations):
    """The model F(t) = p·G(t), in which only a fraction p can fail."""

    @property
    def name(self) -> str:
        return f"limited {self.family.name}"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return *self.family.parameters, Parameter("fraction", self.first_own, "expit")

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return special.log_expit(theta[-1]) + self.family.logpdf(theta[:-1], y)

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return special.log_expit(theta[-1]) + self.family.logcdf(theta[:-1], y)

    def logsf(self, theta: Theta, y: Values) -> Values:
        failed = np.exp(self.logcdf(theta, y))
        mortal = special.log_expit(theta[-1]) + self.family.logsf(theta[:-1], y)
        late = np.logaddexp(mortal, _log_immune(theta[-1]))
        return np.where(failed < 0.5, np.log1p(-failed), late)[()]

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        """The log of the family's hazard times the share of survivors that can still fail."""
        mortal = special.log_expit(theta[-1]) + self.family.logsf(theta[:-1], y)
        own = self.family.log_hazard(theta[:-1], y)
        mixed = np.where(mortal == -np.inf, -np.inf, own + mortal - self.logsf(theta, y))
        return np.where(theta[-1] >= WHOLE, own, mixed)[()]

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        """The y at this cumulative hazard; infinite if the population never reaches it."""
        fraction, excess = special.expit(theta[-1]), -hazard - _log_immune(theta[-1])
        failed = -np.expm1(-hazard) / fraction
        own = np.where(
            failed < 0.5, -np.log1p(-failed), hazard - log1mexp(excess) + np.log(fraction)
        )
        never = (excess <= 0) | (hazard == np.inf)
        return self.family.at_hazard(theta[:-1], np.where(never, np.inf, own)[()])

    def mean(self, theta: Theta) -> Values:
        return np.where(theta[-1] < WHOLE, np.inf, self.family.mean(theta[:-1]))[()]

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        starts = self.family.starts(pilot, p, self.known)
        return [(*start, logit) for start in starts for logit in (special.logit(2 * p), 2.0)]

    def information(self, slopes: Sequence[Values], hessian: Array, free: Sequence[int]) -> Array:
        """At a fraction of 1 the estimates are far from normal, and have no standard errors."""
        level = abs(hessian[-1, -1]) < 1e-15 * (1 + abs(hessian).max(axis=(0, 1)))
        return np.where(level, np.nan, -hessian)

    def step_limits(self, origin: Theta) -> dict[int, StepLimits]:
        return super().step_limits(origin) | {self.first_own: (-np.inf, EDGE_LOGIT - origin[-1])}

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        ((value, slopes, bends),) = self.component_terms(origin, step, rows, order)
        last, logit = self.first_own, origin[-1] + step[-1]
        fraction, immune = special.expit(logit), special.expit(-logit)
        bend = {(last, last): -fraction * immune}
        mortal = value + special.log_expit(logit), slopes | {last: immune}, bends | bend
        if rows.kind == "right":
            never = _log_immune(logit), {last: -fraction}, bend
            return log_total([mortal, never], last + 1, order)
        first = list(mortal[1].values())
        second = [mortal[2].get(pair, 0.0) for pair in pairs(last + 1)]
        terms = [mortal[0], *first * (order > 0), *second * (order > 1)]
        return np.broadcast_arrays(*terms)


def _log_immune(logit: Values) -> Values:
    return np.where(logit >= WHOLE, -np.inf, special.log_expit(-logit))


# --------------------------------------------------------------------------------------------------
# Maximum likelihood for a population of which only a fraction can fail.


@dataclass(frozen=True)
class LimitedLikelihood(MaximumLikelihood):
    """Maximum likelihood for a `Limited` model, whose fraction may be exactly 1."""

    inner: MaximumLikelihood = field(kw_only=True)  # for the units that can fail

    judges_its_fit = True

    @classmethod
    def around(cls, inner: MaximumLikelihood) -> LimitedLikelihood:
        model = Limited(inner.family, inner.fixed)
        return cls(model, model.fixed, inner.given, inner=inner)

    def map_lives(self, change: Callable[[Method], Method]) -> Method:
        return self.inner.map_lives(change).wrapped(self.around)

    def describe(self) -> str:
        return self.title

    def solve(self, y: Sample) -> Theta:
        """The higher of the best fit with a fraction below 1 and the family's own."""
        best = highest([self._whole(y), *self.maxima(y)])
        return best.unless(best.surpassed | self.inner.failures_coincide(y))

    def starts(self, y: Sample) -> list[Theta]:
        """The family's fits if none, some or all of the survivors can still fail."""
        y, survivors = y._replace(scheme=None), y.survived
        some = np.minimum(y.failures / survivors.units, 1) / 2
        thinned = survivors._replace(counts=survivors.counts * column(some))
        starts: list[Theta] = []
        for rows in (NO_ROWS, thinned, survivors) if survivors.size else (NO_ROWS,):
            part = y._replace(survived=rows)
            fraction = np.minimum(part.units / y.units, 0.9)
            if part.size:
                starts.append((*self.inner.solve(part), special.logit(fraction)))
        return starts

    def other_peaks(self, y: Sample) -> list[OtherPeak]:
        return [
            OtherPeak(self.inner, self.inner.solve(y), {len(self.inner.fixed): (np.inf, np.inf)})
        ]

    def cautions(self, fit: Fit) -> list[str]:
        if fit.distribution.theta[-1] != WHOLE:
            return []
        return [
            say(
                "The fraction that can fail is estimated as 1, so this is the plain {} fit: the "
                "failures show no sign of levelling off. There are no standard errors, but {} a "
                "lower bound on the fraction",
                self.inner.family.name,
                in_python("conf_int gives", "there is"),
            )
        ]

    def why_not(self, sample: Sample) -> str:
        y = self.on_model_scale(sample)
        if np.isnan(self.inner.solve(y)[-1]):
            return self.inner.why_not(sample)
        cause = (
            "the failures could all be at one time, so those that can fail show no spread"
            if self.inner.failures_coincide(y)
            else "the data cannot tell how many units can fail from when they do"
        )
        return say(
            "{}, and the likelihood has no maximum. Fix the shape, as in "
            "`LimitedPopulation(WeibullMLE(shape=1))`, or collect more data",
            cause,
        )

    def _whole(self, y: Sample) -> Maximum:
        """The family's own fit, as the maximum at a fraction of 1."""
        theta = self.inner.solve(y)
        estimate = Distribution(self.inner.family, theta)
        height = np.fmax(Likelihood.around(estimate, y, []).value(), -np.inf)
        return Maximum((*theta, WHOLE), height, height)
