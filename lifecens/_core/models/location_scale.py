"""Families in which z = (y − μ)/σ has a standard distribution, so that θ is (μ, σ).

A step (a, v) from the origin (μ₀, σ₀) gives z = (1 − v)(y − μ₀)/σ₀ − a. Since that is linear in the
step and the standard densities are log-concave, the log-likelihood is concave under any mix of
censoring, and Newton's method converges from anywhere. Below, b stands for 1 − v, which is σ₀/σ.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from lifecens._core.arrays import Array, Values, nowhere
from lifecens._core.data.sample import Observations
from lifecens._core.models.model import Distribution, Fixed, Model, Parameter, Step, Theta
from lifecens._core.models.standard import ExtremeValue, Standard

# Below this width in z an interval is its density times its width, to eleven digits.
_NARROW = 1e-5


@dataclass(frozen=True)
class LocationScale(Model):
    """A family in which time, or log time, is μ + σ times a standard variate."""

    name: str
    parameters: tuple[Parameter, ...]
    to_scipy: Callable[[float, float], Any]  # from μ and σ to a frozen distribution
    standard: Standard = Model.standard  # type: ignore[assignment]
    log_time: bool = True
    fixed: Fixed = (None, None)

    equivariant = scalable = True

    def __hash__(self) -> int:
        return hash(self.name)

    def z(self, theta: Theta, y: Values) -> Values:
        return (y - theta[0]) / theta[1]

    def at_z(self, theta: Theta, z: Values) -> Values:
        y = theta[1] * z
        y += theta[0]
        return y

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return self.standard.logpdf(self.z(theta, y)) - np.log(theta[1])

    def logsf(self, theta: Theta, y: Values) -> Values:
        return self.standard.logsf(self.z(theta, y))

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return self.standard.logcdf(self.z(theta, y))

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return self.at_z(theta, self.standard.at_hazard(hazard))

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        mu, sigma = theta
        if not self.log_time:
            return self.standard.log_hazard(self.z(theta, y)) - np.log(sigma)
        # At times 0 and infinity, take the limit. With σ = 1 its two large terms cancel, so they
        # must stay small enough to leave the rest.
        y = np.where(np.isinf(y), mu + np.sign(y) * np.where(sigma == 1, 800, 1e100), y)
        return self.standard.log_hazard(self.z(theta, y)) - y - np.log(sigma)

    def mean(self, theta: Theta) -> Values:
        mu, sigma = theta
        return mu + (self.standard.log_mgf(sigma) if self.log_time else self.standard.mean * sigma)

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        sigma = fixed[1] or pilot.theta[1]
        y = pilot.family.at_hazard(pilot.theta, -np.log1p(-p))
        return [(y - sigma * self.standard.quantile(p), sigma)]

    def freeze(self, theta: Theta) -> Any:
        return self.to_scipy(*theta)

    def valid(self, theta: Theta) -> Values:
        return (abs(theta[0]) < self._largest_mu) & (theta[1] > 0) & (theta[1] < np.inf)

    @cached_property
    def _largest_mu(self) -> float:
        """Past this, exp(μ) or its power would not be a float."""
        first = self.parameters[0]
        return 708 / first.power if first.of == "exp" else np.inf

    def location_scale(self, theta: Theta) -> tuple[Distribution, Sequence[float]]:
        return Distribution(self, theta), (1.0,)

    def with_hazard_times(self, theta: Theta, factor: Values) -> Theta:
        """Multiply the hazard by ``factor``, which in the extreme value family shifts μ."""
        return theta[0] - theta[1] * np.log(factor), theta[1]

    def match(self, ppf: Callable[[Array], Array]) -> Distribution | None:
        """The distribution of this family that has this quantile function, if any."""
        p = np.array([0.1, 0.9, 0.001, 0.3, 0.6, 0.999])
        with np.errstate(all="ignore"):
            y, z = self.to_y(ppf(p)), self.standard.quantile(p)
            sigma = self.fixed[1] or (y[1] - y[0]) / (z[1] - z[0])
            mu = y[0] - sigma * z[0]
            slack = 1e-9 * sigma + 1e-14 * abs(mu)
            if not (0 < sigma < np.inf and (abs(mu + sigma * z - y) <= slack).all()):
                return None
        return Distribution(self, (0.0 if abs(mu) < 1e-13 * sigma else mu, sigma))

    def units(self, origin: Theta) -> Sequence[Values]:
        return origin[1], origin[1]

    def move(self, origin: Theta, step: Step) -> Theta:
        sigma = origin[1] / (1 - step[1])
        return origin[0] + sigma * step[0], sigma

    def sizes(self, step: Step) -> Sequence[Values]:
        return 1.0, abs(1 - step[1])

    def reach(self, step: Step) -> Sequence[Values]:
        reach = 10 + abs(step[0])
        return reach, reach * (1 + abs(1 - step[1]))

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        x, a, b = self.z(origin, rows.y), step[0], 1.0 - step[1]
        if rows.kind == "interval":
            return self._interval_terms(x, self.z(origin, rows.upper), a, b, order)
        if rows.kind == "failed":
            return self._density_terms(x, a, b, b / origin[1], order)
        tail = self.standard.right_terms if rows.kind == "right" else self.standard.left_terms
        return _by_step(x, *tail(b * x - a), order)

    def _density_terms(
        self, x: Array, a: Values, b: Values, jacobian: Values, order: int
    ) -> list[Values]:
        """A failure's log density and derivatives. ``jacobian`` is proportional to b."""
        value, first, second = self.standard.failed_terms(b * x - a)
        terms = _by_step(x, value + np.log(jacobian), first, second, order)
        if order:
            terms[2] = terms[2] - (inverse := 1.0 / b)
        if order == 2:
            terms[5] = terms[5] - inverse * inverse
        return terms

    def _interval_terms(
        self, low: Array, high: Array, a: Values, b: Values, order: int
    ) -> list[Values]:
        z = np.array([b * low - a, b * high - a])
        value, at, bend = self.standard.between(z)
        terms = [value]
        if order:
            terms += (by_a := at[0] - at[1]), (by_v := at[0] * low - at[1] * high)
        if order == 2:
            bend_low, bend_high = bend[0] * low, bend[1] * high
            terms += (
                bend[1] - bend[0] - by_a * by_a,
                bend_high - bend_low - by_a * by_v,
                bend_high * high - bend_low * low - by_v * by_v,
            )
        narrow = (z[1] - z[0]) * (1.0 + abs(z[0])) < _NARROW
        if nowhere(narrow):
            return terms
        narrow &= z[0] >= self.standard.lowest  # the density must be smooth across it
        width = b * np.where(high > low, high - low, 1)
        dense = self._density_terms((low + high) / 2, a, b, width, order)
        return [np.where(narrow, *pair) for pair in zip(dense, terms, strict=True)]


def _by_step(x: Array, value: Values, first: Values, second: Values, order: int) -> list[Values]:
    """From derivatives by z to derivatives by a and v, as dz = −da − x·dv."""
    terms = [value]
    if order:
        terms += (by_a := -first), by_a * x
    if order == 2:
        terms += second, (mixed := second * x), mixed * x
    return terms


def relative_to(estimates: Distribution, truth: Distribution) -> tuple[Values, Values]:
    """μ and σ on the scale where ``truth`` is the standard distribution."""
    (mu, sigma), (true_mu, true_sigma) = estimates.theta, truth.theta
    return (mu - true_mu) / true_sigma, sigma / true_sigma


def with_hazard_times(distribution: Distribution, factor: Values) -> Distribution:
    """A distribution of known shape, with its hazard multiplied by ``factor``."""
    family = distribution.family
    assert isinstance(family, LocationScale)
    return Distribution(family, family.with_hazard_times(distribution.theta, factor))


def _gumbel(mu: float, sigma: float) -> Any:
    return scipy.stats.gumbel_l(mu, sigma)


MU_SIGMA = (Parameter("mu", 0), Parameter("sigma", 1, "power"))
GUMBEL = LocationScale("Gumbel", MU_SIGMA, _gumbel, ExtremeValue(), log_time=False)
