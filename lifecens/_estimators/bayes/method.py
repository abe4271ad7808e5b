"""The Bayes method for any priors on up to three parameters: estimates and bounds from a grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lifecens._core.arrays import Array, Values
from lifecens._core.data.sample import Sample
from lifecens._core.errors import say
from lifecens._core.fit import Fit
from lifecens._core.methods.method import SQUARED, Bayesian, Loss, MaximumLikelihood, Quantity
from lifecens._core.models.model import Distribution, Parameter, Theta
from lifecens._core.models.standard import log1mexp
from lifecens._estimators.bayes.grid import Expectations, Grid
from lifecens._estimators.bayes.posteriors import answers, thorough_grid
from lifecens._estimators.bayes.priors import Prior
from lifecens._estimators.bayes.quantiles import posterior_quantiles, quantiles


@dataclass(frozen=True)
class GridBayes(Bayesian):
    """Bayes estimates by quadrature on a grid.

    The sample itself is passed around as the posterior, since a grid is too large to keep for every
    replicate.
    """

    priors: tuple[Prior, ...] = ()  # one for each free parameter, in the family's order
    loss: Loss | None = SQUARED  # None is absolute error
    maximiser: MaximumLikelihood = field(kw_only=True)
    takes_truncation = True

    def describe(self) -> str:
        return f"{self.title} (loss {self.loss or 'absolute error'})"

    @property
    def likelihood(self) -> MaximumLikelihood:
        return replace(self.maximiser, fixed=self.fixed)

    def check_support(self, sample: Sample) -> None:
        self.likelihood.check_support(sample)

    def posterior(self, y: Sample) -> Sample:
        return y._replace(scheme=None)

    def solve(self, y: Sample) -> Theta:
        def links(on: Expectations) -> Array:
            found = self._links(on)
            missing = np.isnan(found)
            for i in np.flatnonzero(missing.any(axis=0)):
                median = _link(on, self.priors[i].parameter, None)
                found[:, i] = np.where(missing[:, i], median, found[:, i])
            # A loss under which nothing has an estimate is refused, unless it is the default.
            return np.where(
                missing.all(axis=1, keepdims=True) & (self.loss != SQUARED), np.nan, found
            )

        found = answers(self, y, links, (len(self.priors),)).T
        theta = [known + 0 * found[0] if known is not None else None for known in self.fixed]
        for prior, link in zip(self.priors, found, strict=True):
            theta[prior.parameter.axis] = prior.parameter.entry_at(link)
        return tuple(theta)

    def _links(self, on: Expectations) -> Array:
        """The link of each parameter's estimate, as ``(samples, parameters)``."""
        return np.stack([_link(on, prior.parameter, self.loss) for prior in self.priors], axis=1)

    def stand_ins(self, fit: Fit) -> dict[str, str]:
        missing = answers(self, fit.y, lambda on: np.isnan(self._links(on)), (len(self.priors),))
        what = "mean" if self.loss == SQUARED else f"expectation under this loss ({self.loss})"
        return {
            name: say(
                "The posterior of {} has no {} that can be computed, so its estimate is the "
                "posterior median. Ask for medians with `loss='absolute'`, or give {} a prior "
                "with lighter tails",
                name,
                what,
                name,
            )
            for name in np.array(self.names)[np.atleast_2d(missing == 1).any(axis=0)].tolist()
        }

    def why_not(self, sample: Sample) -> str:
        if isinstance(found := thorough_grid(self, self.on_model_scale(sample)), str):
            return found
        return say(
            "the posterior expectation that this loss ({}) needs does not exist for {}, or lies "
            "too far out to compute. Use `loss='absolute'`, which gives the posterior median, or "
            "priors with bounded, positive supports",
            self.loss,
            " and ".join(self.names),
        )

    def minus_log_survival(self, posterior: Sample, hazard_in: Quantity, *points: Values) -> Values:
        def estimate(on: Expectations, lives: Distribution, *point: float) -> Array:
            hazards = hazard_in(lives, *point)
            hazards = np.where(np.isnan(hazards), np.inf, hazards)  # no unit reaches that age
            if self.loss is None:
                return np.exp(of_log(on, None, np.log(hazards)))
            found = np.maximum(-of_log(on, self.loss, -hazards, chance=True), 0)
            return np.where(on.anywhere(hazards != 0), found, 0.0)

        return self._at_points(posterior, estimate, points)

    def hazard(self, posterior: Sample, t: Values) -> Values:
        def estimate(on: Expectations, lives: Distribution, time: float) -> Array:
            return np.exp(of_log(on, self.loss, lives.log_hazard(time)))

        return self._at_points(posterior, estimate, (t,))

    def expectation(self, posterior: Sample, quantity: Quantity) -> Values:
        def estimate(on: Expectations, lives: Distribution, _: float) -> Array:
            # Far out, where the posterior has long since vanished, the quantity may overflow.
            return of_real(on, self.loss, np.clip(quantity(lives), -1e300, 1e300))

        return self._at_points(posterior, estimate, (0.0,))

    def parameter_covariance(self, fit: Fit) -> tuple[Array, str]:
        return self._parameter_covariance(fit.y), "posterior standard deviation"

    def _parameter_covariance(self, posterior: Sample) -> Array:
        """The posterior covariance of the free parameters; NaN beside an infinite variance."""

        def matrix(on: Expectations) -> Array:
            moves = [_deviations(on, prior.parameter) for prior in self.priors]
            found = np.array([[on.mean(s * t, x + y) for s, x in moves] for t, y in moves]).T
            infinite = np.isnan(np.diagonal(found, axis1=1, axis2=2))
            found[infinite[:, None] | infinite[..., None]] = np.nan
            return np.where(infinite[:, None] & np.eye(len(moves), dtype=bool), np.inf, found)

        return answers(self, posterior, matrix, (len(self.priors),) * 2)

    def posterior_covariance(self, posterior: Sample, estimate: Distribution) -> Array:
        theta, parameters = estimate.theta, [prior.parameter for prior in self.priors]
        units = self.family.units(theta)
        slopes = [
            p.stretch(p.link(theta)) * p.slopes(theta)[p.axis] * units[p.axis] for p in parameters
        ]
        slope, axes = np.stack(np.broadcast_arrays(*slopes), axis=-1), [p.axis for p in parameters]
        matrix = np.zeros((*posterior.batch_shape, len(theta), len(theta)))
        scaled = self._parameter_covariance(posterior) / slope[..., None] / slope[..., None, :]
        matrix[(..., *np.ix_(axes, axes))] = scaled  # type: ignore[index]
        return matrix

    def quantiles(self, posterior: Sample, quantities: list[Quantity], tails: Array) -> list[Array]:
        shape = len(quantities), len(tails)
        found = answers(
            self, posterior, lambda on: posterior_quantiles(on.grid, quantities, tails), shape
        )
        return list(np.moveaxis(found, -2, 0))

    def nodes(self, posterior: Sample, *, sharp: bool) -> tuple[Distribution, Array]:
        grid: Grid = thorough_grid(self, posterior)
        if grid.finer is not None and (sharp or len(self.priors) < 3):
            grid = grid.finer(4 if sharp else 2)
        least = 1e-18 if len(self.priors) < 3 else 1e-13
        lives, weights = grid.bulk(least)
        return lives.take(weights > least), weights[weights > least]

    def _at_points(self, y: Sample, estimate: Callable[..., Array], points: Any) -> Values:
        """Apply ``estimate`` at many points for one sample, or at one point for a batch."""

        def each(on: Expectations) -> Array:
            lives = on.grid.distributions
            return np.stack(
                [estimate(on, lives, *point) for point in np.broadcast(*points)], axis=1
            )

        every = np.broadcast(*points)
        return answers(self, y, each, (every.size,)).reshape(y.batch_shape or every.shape)[()]


def _link(on: Expectations, parameter: Parameter, loss: Loss | None) -> Array:
    """The link of a parameter's estimate."""
    links = parameter.link(on.grid.distributions.theta)
    if parameter.is_logged:
        return of_log(on, loss, links)
    return parameter.to_link(of_real(on, loss, parameter.from_link(links)))


def _deviations(on: Expectations, parameter: Parameter) -> tuple[Array, Array]:
    """The signs and log sizes of the distances from the mean. Far nodes would overflow a float."""
    links = parameter.link(on.grid.distributions.theta)
    if not parameter.is_logged:
        values = parameter.from_link(links)
        moves = values - on.each(of_real(on, SQUARED, values))
        return np.sign(moves), np.log(abs(moves))
    centre = on.each(on.log_mean_exp(links))
    return np.sign(links - centre), np.maximum(links, centre) + log1mexp(abs(links - centre))


# --------------------------------------------------------------------------------------------------
# Bayes estimates from posteriors on a grid. Each is NaN where its expectation does not exist.
#
# Below, a loss of None is absolute error, whose estimate is the median.


def of_real(on: Expectations, loss: Loss | None, values: Array) -> Array:
    """The estimate of a quantity of either sign."""
    log_weights = on.grid.log_weights
    if loss is None:
        values = np.where(log_weights > -30, values, np.nan)
        return quantiles(values, np.exp(log_weights), np.array([0.5]), quickly=False)[:, 0]
    if not loss.linex and loss.parameter != -1:
        return np.where(on.anywhere(values < 0), np.nan, np.exp(of_log(on, loss, np.log(values))))
    peaks = log_weights.reshape(len(values), -1).argmax(axis=1)
    centre = values.reshape(len(values), -1)[np.arange(len(values)), peaks]
    moves = values - on.each(centre)
    if loss.linex:
        return centre - on.log_mean_exp(-loss.parameter * moves) / loss.parameter
    return centre + on.mean(np.sign(moves), np.log(abs(moves)))


def of_log(on: Expectations, loss: Loss | None, logs: Array, *, chance: bool = False) -> Array:
    """The logarithm of the estimate of a positive quantity, from its logarithms.

    ``chance`` says that it is a probability, and thus bounded.
    """
    if loss is None:
        return of_real(on, None, logs)
    c = loss.parameter
    if not loss.linex:
        found = -on.log_mean_exp(-c * logs, bounded=chance and c < 0) / c
    else:
        found = np.log(np.maximum(-on.log_mean_exp(-c * np.exp(logs), bounded=chance) / c, 0))
        if chance:  # A probability near 1 keeps its digits as a shortfall.
            shortfall = on.log_mean_exp(-c * np.expm1(logs), bounded=True) / c
            found = np.where(shortfall < 0.5, np.log1p(-shortfall), found)
    return np.where(on.anywhere(logs != -np.inf), found, -np.inf)
