"""A population of which only a fraction can fail. θ is the family's, then that fraction's logit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, Values
from lifecens._data.rows import Observations
from lifecens._models.distribution import Distribution
from lifecens._models.model import Fixed, Span, Step
from lifecens._models.parameter import Parameter, Theta
from lifecens._models.standard import log1mexp
from lifecens._models.subpopulations import EDGE_LOGIT, Subpopulations, log_total
from lifecens._numerics.differences import pairs

WHOLE = 40.0  # the logit that stands for a fraction of exactly 1


@dataclass(frozen=True)
class Limited(Subpopulations):
    @property
    def name(self) -> str:
        return f"limited {self.family.name}"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return *self.family.parameters, Parameter("fraction", self.first_share, "expit")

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
        """The family's own, times the share of survivors that can still fail."""
        mortal = special.log_expit(theta[-1]) + self.family.logsf(theta[:-1], y)
        own = self.family.log_hazard(theta[:-1], y)
        mixed = np.where(mortal == -np.inf, -np.inf, own + mortal - self.logsf(theta, y))
        return np.where(theta[-1] >= WHOLE, own, mixed)[()]

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        """Infinite for a share of failures that the population never reaches."""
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

    def spans(self, origin: Theta) -> dict[int, Span]:
        inner = self.family.spans(origin[:-1])
        return inner | {self.first_share: (-np.inf, EDGE_LOGIT - origin[-1])}

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        ((value, slopes, bends),) = self.component_terms(origin, step, rows, order)
        last, logit = self.first_share, origin[-1] + step[-1]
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
