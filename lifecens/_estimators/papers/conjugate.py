"""Bayes estimates for lives whose cumulative hazard is ρ·u(t), with a gamma prior on the rate ρ.

For the Rayleigh, u = t² and ρ = 1/λ; for the exponential, u = t − θ and ρ = 1/σ.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values, column, dot, only_where
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.errors import say
from lifecens._core.methods.method import SQUARED, Bayesian, Loss, Quantity
from lifecens._core.models.location_scale import with_hazard_times
from lifecens._core.models.model import Distribution, Theta
from lifecens._core.models.standard import log1mexp
from lifecens._core.numerics.calculus import falling_root
from lifecens._estimators.families.exponential import total_exposure

# --------------------------------------------------------------------------------------------------
# The posterior of a failure rate: a gamma density, times a factor for each unseen failure.


# The density of v = log ρ is log-concave. It is integrated by the trapezoid rule in x, where
# v = mode + spread·sinh(x), which reaches far into the slowly falling lower tail.
_STEP = 1 / 16
_X = np.arange(-11, 6, _STEP)


class Posterior(NamedTuple):
    """∝ ρ^(shape − 1) · exp(−scale·ρ − inverse/ρ) · Π (1 − exp(−width·ρ))^count."""

    shape: Values
    scale: Values
    widths: Rows = NO_ROWS
    inverse: float = 0.0

    def log_moment(self, power: float = 0.0, decay: Values = 0.0, inverse: float = 0.0) -> Values:
        """log E[ρ^power · exp(−decay·ρ − inverse/ρ)], NaN where it is infinite."""
        shape, scale = self.shape + power, self.scale + decay
        exists = (shape + self.widths.units > 0) & (scale > 0) & (inverse >= 0)
        if self.widths.size or inverse:
            tilted = Posterior(shape, only_where(exists, scale), self.widths, inverse)
            value = tilted._log_total() - self._log_total()
            return np.where(decay == np.inf, -np.inf, value)[()]
        ratio = np.log(special.poch(self.shape, power))
        if not np.isfinite(ratio).all():
            ratio = special.gammaln(shape) - special.gammaln(self.shape)
        value = ratio - power * np.log(self.scale) - shape * np.log1p(decay / self.scale)
        return only_where(exists, value)

    def nodes(self) -> tuple[Array, Array]:
        """Rates and the logarithms of their weights, on the last axis, for any expectation."""
        v, log_weights = self._rule(*self._peak())
        return np.exp(v), special.log_softmax(log_weights, axis=-1)

    def quantile(self, level: float) -> Values:
        if not self.widths.size:
            return special.gammaincinv(self.shape, level) / self.scale
        mode, spread = self._peak()
        weights = special.softmax(self._rule(mode, spread)[1], axis=-1)

        def shortfall(x: Values) -> tuple[Values, Values]:
            # The sinc series through the nodes is the density; its integral is a sine integral.
            offset = (column(x) - _X) / _STEP
            below = 0.5 + special.sici(np.pi * offset)[0] / np.pi
            return level - dot(weights, below), -dot(weights, np.sinc(offset)) / _STEP

        x = falling_root(shortfall, 0 * mode + np.arcsinh(special.ndtri(level)), _X[0], _X[-1])
        return np.exp(mode + spread * np.sinh(x))

    def _log_total(self) -> Values:
        return special.logsumexp(self._rule(*self._peak())[1], axis=-1)

    def _peak(self) -> tuple[Values, Values]:
        """The mode of log ρ, and its standard deviation there, at most 1."""

        def slopes(v: Values) -> tuple[Values, Values]:
            rate = np.exp(v)
            x = np.clip(self.widths.times * column(rate), 1e-300, 700)
            share = x / np.expm1(x)
            falling, rising = self.scale * rate, self.inverse / rate
            first = self.shape - falling + rising + dot(share, self.widths.counts)
            return first, dot(share * (1 - x - share), self.widths.counts) - falling - rising

        most = self.shape + self.widths.units  # each width adds between 0 and 1 to the slope
        start = np.log((most + np.sqrt(most**2 + 4 * self.scale * self.inverse)) / (2 * self.scale))
        mode = falling_root(slopes, start, tolerance=1e-9)
        return mode, np.minimum(1 / np.sqrt(-slopes(mode)[1]), 1)

    def _rule(self, mode: Values, spread: Values) -> tuple[Array, Array]:
        v = column(mode) + column(spread) * np.sinh(_X)
        rate = np.exp(v)
        log_weights = column(self.shape) * v - column(self.scale) * rate
        log_weights += np.log(column(spread) * np.cosh(_X))
        if self.inverse:
            log_weights -= self.inverse / rate
        for widths, counts, *_ in self.widths.pieces(max(2**20 // v.size, 1)):
            log_x = v[..., None] + np.log(widths[..., None, :])
            factors = np.where(log_x < -40, log_x, log1mexp(np.exp(log_x)))
            log_weights += dot(factors, counts[..., None, :])
        return v, log_weights


# --------------------------------------------------------------------------------------------------
# The estimates under each loss, and the method that gives them.


class RateLoss(Loss):
    """The estimates under a loss. Each is NaN where its expectation does not exist."""

    def mean_life(self, posterior: Posterior) -> Values:
        """The estimate of 1/ρ."""
        c = self.parameter
        if not self.linex:
            return np.exp(-posterior.log_moment(power=c) / c)
        return self._linex(posterior, lambda rate: 1 / rate, posterior.log_moment(inverse=c))

    def hazard(self, posterior: Posterior, slope: Values) -> Values:
        """The estimate of slope·ρ."""
        c = self.parameter
        if not self.linex:
            return slope * np.exp(-posterior.log_moment(power=-c) / c)
        log_mean = posterior.log_moment(decay=c * slope)
        return self._linex(posterior, lambda rate: column(slope) * rate, log_mean)

    def cumulative_hazard(self, posterior: Posterior, exposure: Values) -> Values:
        """Minus the logarithm of the estimate of exp(−exposure·ρ)."""
        c = self.parameter
        if not self.linex:
            return np.maximum(posterior.log_moment(decay=-c * exposure) / c, 0)
        rates, log_weights = posterior.nodes()
        survival = np.exp(-column(exposure) * rates)
        log_mean = special.logsumexp(log_weights - c * survival, axis=-1)
        estimate = self._linex(posterior, lambda _: survival, log_mean)
        return np.where(exposure > 0, -np.log(np.clip(estimate, 0, 1)), 0 * estimate)[()]

    def _linex(self, posterior: Posterior, quantity: Values, log_mean: Values) -> Values:
        """−log E[exp(−c·u)]/c. A logarithm near 0 is redone in a form that keeps its digits."""
        c = self.parameter
        rates, log_weights = posterior.nodes()
        terms = np.where(
            log_weights > -700, np.exp(log_weights) * np.expm1(-c * quantity(rates)), 0
        )
        return -np.where(abs(log_mean) < 1e-3, np.log1p(terms.sum(axis=-1)), log_mean)[()] / c


_SQUARED = RateLoss(*SQUARED)


@dataclass(frozen=True)
class ConjugateBayes(Bayesian):
    """Bayes estimates from a gamma prior on the rate ρ, under any censoring."""

    prior_shape: float = 0.0
    prior_scale: float = 0.0
    loss: RateLoss = _SQUARED

    def solve(self, y: Sample) -> Theta:
        return with_hazard_times(self.unit_rate, 1 / self.loss.mean_life(self.posterior(y))).theta

    @property
    def unit_rate(self) -> Distribution:
        """The distribution with ρ = 1, whose cumulative hazard is u."""
        return Distribution(self.family, (self.fixed[0] or 0.0, self.fixed[1] or 1.0))

    def posterior(self, y: Sample) -> Posterior:
        family, theta = self.unit_rate
        u = y.map_times(lambda values: -family.logsf(theta, values))
        widths = u.left.plus(
            Rows(u.interval_upper.times - u.interval_lower.times, u.interval_upper.counts)
        )
        shape = self.prior_shape + u.failed.units
        scale = self.prior_scale + total_exposure(u, 0.0)
        proper = (shape + widths.units > 0) & (scale > 0) & (scale < np.inf)
        return Posterior(shape, only_where(proper, scale), widths)

    def posterior_state(self, posterior: Posterior) -> dict[str, Any]:
        shape, scale, widths, _ = posterior
        return {"posterior": {"shape": shape, "scale": scale, "widths": widths.state()}}

    def posterior_from(self, state: dict[str, Any]) -> Posterior:
        stored = state["posterior"]
        return Posterior(stored["shape"], stored["scale"], Rows(**stored["widths"]))

    def minus_log_survival(
        self, posterior: Posterior, hazard_in: Quantity, *points: Values
    ) -> Values:
        return self.loss.cumulative_hazard(posterior, hazard_in(self.unit_rate, *points))

    def hazard(self, posterior: Posterior, t: Values) -> Values:
        return self.loss.hazard(posterior, np.exp(self.unit_rate.log_hazard(t)))

    def posterior_covariance(self, posterior: Posterior, estimate: Distribution) -> Array:
        first, second = (posterior.log_moment(power=-k) for k in (1, 2))
        ratio = np.exp(first) / self.loss.mean_life(posterior)
        variance = ratio**2 * np.expm1(second - 2 * first)
        matrix, axis = np.zeros((*np.shape(variance), 2, 2)), self.free[0]
        matrix[..., axis, axis] = np.where(np.isnan(variance), np.inf, variance)
        return matrix

    def expectation(self, posterior: Posterior, quantity: Quantity) -> Values:
        rates, log_weights = posterior.nodes()
        values, c = quantity(self._at_rates(rates)), self.loss.parameter
        typical = np.take_along_axis(values, log_weights.argmax(axis=-1)[..., None], -1)
        moved = np.expm1(-c * (values - typical)) if self.loss.linex else values**-c
        if not self.loss.linex and c != -1:
            moved = np.where(values < 0, np.nan, moved)
        reached = (log_weights > -700) & (rates > 1e-300)
        terms = np.where(reached, np.exp(log_weights) * moved, 0)
        outermost = reached & ~(np.roll(reached, 1, -1) & np.roll(reached, -1, -1))
        outermost[..., [0, -1]] = True
        exists = dot(abs(terms), outermost) <= 1e-6 * abs(terms).sum(axis=-1)
        mean = only_where(exists & np.isfinite(terms.sum(axis=-1)), terms.sum(axis=-1))
        return typical[..., 0] - np.log1p(mean) / c if self.loss.linex else mean ** (-1 / c)

    def quantiles(
        self, posterior: Posterior, quantities: list[Quantity], tails: Array
    ) -> list[Array]:
        def at_levels(levels: Array) -> Distribution:
            return self._at_rates(np.stack([posterior.quantile(p) for p in levels], axis=-1))

        levels = np.where(tails > 0, tails, 1 + tails)
        with_rate, against = at_levels(levels), at_levels(np.where(tails > 0, 1 - tails, -tails))
        ends = at_levels(np.array([1e-4, 1 - 1e-4])).theta
        path = Distribution(self.family, [np.linspace(e[..., 0], e[..., 1], 17).T for e in ends])
        found: list[Any] = []
        for quantity in quantities:
            values = quantity(path)
            noise = 1e-9 * abs(values[..., 1:])
            rises, falls = ((sign * np.diff(values) > noise).any(axis=-1) for sign in (1, -1))
            if np.any(rises & falls):
                raise ValueError(
                    "This target rises and falls with the parameter, so its bounds do not follow "
                    "from the parameter's; use Bayes with an inverted gamma prior instead"
                )
            rising, falling = quantity(with_rate), quantity(against)
            # A target that is infinite on the path shows its direction by the tails alone.
            falls = falls | (~rises & (rising[..., 0] > falling[..., 0]) & (levels[0] < 0.5))
            found.append(np.where(np.asarray(falls)[..., None], falling, rising))
        return found

    def nodes(self, posterior: Posterior, *, sharp: bool) -> tuple[Distribution, Array]:
        rates, log_weights = posterior.nodes()
        kept = (log_weights > -700) & (rates > 1e-300)
        return self._at_rates(rates[kept]), np.exp(log_weights[kept])

    def _at_rates(self, rates: Array) -> Distribution:
        theta = with_hazard_times(self.unit_rate, rates).theta
        return Distribution(self.family, tuple(np.broadcast_arrays(*theta)))

    def why_not(self, sample: Sample) -> str:
        if self.prior_shape + sample.failures == 0:
            return say("with no failures the prior must be proper; give a positive `prior_shape`")
        if np.isnan(self.posterior(self.on_model_scale(sample)).scale):
            return say(
                "no unit is known to have worked for any length of time, so the posterior is "
                "improper; give a positive `prior_scale`"
            )
        if self.loss.linex:
            return say(
                "the expectation under LINEX loss does not exist for a negative `loss_param`, "
                "since the posterior has a heavy upper tail; use a positive one"
            )
        return say(
            "the posterior expectation does not exist: `prior_shape` + failures must exceed {:g} "
            "for this loss, got {:g}. Use a firmer prior, or `loss='entropy'` with a positive "
            "`loss_param`",
            -self.loss.parameter,
            self.prior_shape + sample.failures,
        )
