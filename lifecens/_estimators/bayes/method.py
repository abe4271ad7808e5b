"""The Bayes method for any priors on two parameters: estimates and quantiles from a grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy
from scipy import special

from lifecens._core.arrays import Array, Values
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.errors import EstimationError, Message, in_python, say
from lifecens._core.fit import Fit
from lifecens._core.methods.method import SQUARED, Bayesian, Loss, Quantity
from lifecens._core.models.model import Distribution, Parameter, Theta
from lifecens._core.models.standard import log1mexp
from lifecens._estimators.bayes.grid import Density, DiffuseError, Grid
from lifecens._estimators.bayes.priors import Prior

MOST_ROWS = 20_000


@dataclass(frozen=True)
class GridBayes(Bayesian):
    """Bayes estimates by quadrature on a grid.

    The sample itself is passed around as the posterior, since a grid is too large to keep for every
    replicate.
    """

    priors: tuple[Prior, ...] = ()  # one for each free parameter, in the family's order
    loss: Loss | None = SQUARED  # None is absolute error

    takes_truncation = True

    def describe(self) -> str:
        return f"{self.title} (loss {self.loss or 'absolute error'})"

    def posterior(self, y: Sample) -> Sample:
        return y._replace(scheme=None)

    def solve(self, y: Sample) -> Theta:
        def entries(grid: Grid) -> list[float]:
            theta = dict(enumerate(self.fixed))
            for prior in self.priors:
                link = self._link(grid, prior.parameter, self.loss)
                if np.isnan(link) and self.loss == SQUARED:
                    link = self._link(grid, prior.parameter, None)
                theta[prior.parameter.axis] = prior.parameter.entry_at(link)
            return list(theta.values())  # type: ignore[arg-type]

        return tuple(np.moveaxis(self._each(y, entries, (2,)), -1, 0))

    def stand_ins(self, fit: Fit) -> dict[str, str]:
        def missing(grid: Grid) -> Array:
            return np.isnan([self._link(grid, prior.parameter, self.loss) for prior in self.priors])

        medians = np.atleast_2d(self._each(fit.y, missing, (len(self.priors),)) == 1).any(axis=0)
        return {
            name: say(
                "The posterior of {} has no mean that can be computed, since its tail is too "
                "heavy, so its estimate is the posterior median. Ask for medians with "
                "`loss='absolute'`, or give {} a prior with a mean",
                name,
                name,
            )
            for name in np.array(self.names)[medians].tolist()
        }

    def without_estimate(self, y: Sample) -> list[str]:
        """The parameters whose expectation under the loss does not exist, for one sample."""
        grid, parameters = self._grid(y), [prior.parameter for prior in self.priors]
        return [p.name for p in parameters if np.isnan(self._link(grid, p, self.loss))]

    def why_not(self, sample: Sample) -> str:
        y = self.on_model_scale(sample)
        if isinstance(found := self._grid(y), str):
            return found
        return say(
            "the posterior expectation that this loss ({}) needs does not exist for {}, or lies "
            "too far out to compute. Use `loss='absolute'`, which gives the posterior median, or "
            "priors with bounded, positive supports",
            self.loss,
            " and ".join(self.without_estimate(y)),
        )

    def minus_log_survival(self, posterior: Sample, hazard_in: Quantity, *points: Values) -> Values:
        def estimate(grid: Grid, *point: float) -> float:
            hazards = hazard_in(grid.distributions, *point)
            hazards = np.where(np.isnan(hazards), np.inf, hazards)  # no unit reaches that age
            if self.loss is None:
                return np.exp(of_log(grid, None, np.log(hazards)))
            if not hazards[grid.log_weights > -np.inf].any():
                return 0.0
            return np.maximum(-of_log(grid, self.loss, -hazards, chance=True), 0)

        return self._at_points(posterior, estimate, points)

    def hazard(self, posterior: Sample, t: Values) -> Values:
        def estimate(grid: Grid, time: float) -> float:
            return np.exp(of_log(grid, self.loss, grid.distributions.log_hazard(time)))

        return self._at_points(posterior, estimate, (t,))

    def parameter_covariance(self, fit: Fit) -> tuple[Array, str]:
        return self._parameter_covariance(fit.y), "posterior standard deviation"

    def _parameter_covariance(self, posterior: Sample) -> Array:
        """The posterior covariance of the free parameters; NaN beside an infinite variance."""

        def matrix(grid: Grid) -> Array:
            moves = [_deviations(grid, prior.parameter) for prior in self.priors]
            found = np.array([[grid.mean(s * t, x + y) for s, x in moves] for t, y in moves])
            infinite = np.isnan(np.diag(found))
            found[infinite] = found[:, infinite] = np.nan
            found[infinite, infinite] = np.inf
            return found

        return self._each(posterior, matrix, (len(self.priors),) * 2)

    def posterior_covariance(self, posterior: Sample, estimate: Distribution) -> Array:
        theta, parameters = estimate.theta, [prior.parameter for prior in self.priors]
        units = self.family.units(theta)
        slopes = [
            p.stretch(p.link(theta)) * p.slopes(theta)[p.axis] * units[p.axis] for p in parameters
        ]
        slope, axes = np.stack(slopes, axis=-1), [p.axis for p in parameters]
        matrix = np.zeros((*posterior.batch_shape, 2, 2))
        scaled = self._parameter_covariance(posterior) / slope[..., None] / slope[..., None, :]
        matrix[(..., *np.ix_(axes, axes))] = scaled  # type: ignore[index]
        return matrix

    def ends(self, posterior: Sample, quantities: list[Quantity], tail: float) -> list[Array]:
        both = partial(equal_tails, quantities=quantities, tail=tail)
        return list(np.moveaxis(self._each(posterior, both, (len(quantities), 2)), -2, 0))

    def nodes(self, posterior: Sample, *, sharp: bool) -> tuple[Distribution, Array]:
        lives, weights = self._grid(posterior).finer(4 if sharp else 2).bulk(1e-18)
        kept = weights > 1e-18
        return lives.take(kept), weights[kept]

    def _link(self, grid: Grid, parameter: Parameter, loss: Loss | None) -> float:
        estimate = of_real if parameter.of == "itself" else of_log
        return estimate(grid, loss, parameter.link(grid.distributions.theta))

    def _at_points(self, y: Sample, estimate: Callable[..., float], points: Any) -> Values:
        """Apply ``estimate`` at many points for one sample, or at one point for a batch."""
        every = np.broadcast(*points)
        found = self._each(
            y, lambda grid: [estimate(grid, *p) for p in np.broadcast(*points)], (every.size,)
        )
        return found.reshape(y.batch_shape or every.shape)[()]

    def _each(self, y: Sample, answer: Callable[[Grid], Any], shape: tuple[int, ...]) -> Array:
        """An answer of this shape for each sample; NaN for one without a posterior."""
        found = np.full((*y.batch_shape, *shape), np.nan)
        for place in np.ndindex(y.batch_shape):
            if isinstance(grid := self._grid(y.take(place[0]) if place else y), Grid):
                found[place] = answer(grid)
        return found

    def _grid(self, y: Sample) -> Any:
        """The grid of one sample, or why it has none."""
        blocks = [rows.select(rows.counts > 0) for rows in y.blocks]
        y = Sample._make([*map(Rows.merged, blocks[:3]), *blocks[3:], None])
        if y.size > MOST_ROWS:
            raise ValueError(
                f"Bayes takes at most {MOST_ROWS:,} distinct rows, got {y.size:,}; round the "
                "times, so that equal ones count as one row"
            )
        content = tuple(None if a is None else a.tobytes() for rows in y.blocks for a in rows)
        return _remembered(_Problem(self, content, y))


def _deviations(grid: Grid, parameter: Parameter) -> tuple[Array, Array]:
    """The signs and log sizes of the distances from the mean. Far nodes would overflow a float."""
    links = parameter.link(grid.distributions.theta)
    if parameter.of == "itself":
        moves = links - of_real(grid, SQUARED, links)
        return np.sign(moves), np.log(abs(moves))
    centre = grid.log_mean_exp(links)
    return np.sign(links - centre), np.maximum(links, centre) + log1mexp(abs(links - centre))


@dataclass(frozen=True)
class _Problem:
    """A method and a sample as a cache key, compared by the bytes of the data."""

    method: GridBayes
    content: tuple[bytes | None, ...]
    y: Sample = field(compare=False)


@lru_cache(maxsize=64)
def _remembered(problem: _Problem) -> Grid | str:
    method, y = problem.method, problem.y
    priors = {prior.parameter.axis: prior for prior in method.priors}
    flat = [prior.parameter.name for prior in method.priors if prior.law is None]
    if not y.failures and 0 in priors and priors[0].law is None:
        return _improper(y, flat)  # The likelihood tends to 1 as lives grow long.
    try:
        return Grid.of(Density(method, priors, y))
    except EstimationError as error:
        return Message(error)
    except DiffuseError as error:
        prior = priors[error.args[0]]
        name = prior.parameter.name
        if prior.high - prior.low < np.inf:
            return f"the prior of {name} is too steep at an end of its range; give a flatter one"
        if flat:
            return _improper(y, [name] if name in flat and y.failures else flat)
        return f"the posterior of {name} is too diffuse to integrate; give it a firmer prior"


def _improper(y: Sample, names: list[str]) -> str:
    data = "these data" if y.failures else "no failures"
    return say(
        "with {} the posterior is improper, or too diffuse to integrate: a prior is missing for "
        "{}. {}",
        data,
        " and ".join(names),
        in_python(
            "Give one in priors, or fix the value in the estimator",
            say("Pass it with `priors`, or fix it"),
        ),
    )


# --------------------------------------------------------------------------------------------------
# Bayes estimates from a posterior on a grid. Each is NaN where its expectation does not exist.


# Below, a loss of None is absolute error, whose estimate is the median.


def of_real(grid: Grid, loss: Loss | None, values: Array) -> float:
    """The estimate of a quantity of either sign."""
    weights = np.exp(grid.log_weights)
    if loss is None:
        return lower_quantile(values, weights, 0.5)
    centre = values.flat[weights.argmax()]
    if loss.linex:
        return centre - grid.log_mean_exp(loss.parameter * (centre - values)) / loss.parameter
    if loss.parameter == -1:
        return centre + grid.mean(np.sign(values - centre), np.log(abs(values - centre)))
    if (values[grid.log_weights > -np.inf] < 0).any():
        return np.nan
    return np.exp(of_log(grid, loss, np.log(values)))


def of_log(grid: Grid, loss: Loss | None, logs: Array, *, chance: bool = False) -> float:
    """The logarithm of the estimate of a positive quantity, from its logarithms.

    ``chance`` says that it is a probability, and thus bounded.
    """
    if loss is None:
        return of_real(grid, None, logs)
    if (logs[grid.log_weights > -np.inf] == -np.inf).all():
        return -np.inf
    c = loss.parameter
    if loss.linex and chance:  # A probability near 1 keeps its digits as a shortfall.
        shortfall = grid.log_mean_exp(-c * np.expm1(logs), bounded=True) / c
        if shortfall < 0.5:
            return np.log1p(-shortfall)
    if loss.linex:
        return np.log(np.maximum(-grid.log_mean_exp(-c * np.exp(logs), bounded=chance) / c, 0))
    return -grid.log_mean_exp(-c * logs, bounded=chance and c < 0) / c


# --------------------------------------------------------------------------------------------------
# Quantiles of any smooth function of the parameters, from its values on a grid.
#
# Adding the weights of the nodes below a value would be wrong by about one node's weight. Instead,
# each node's weight is spread over the change of the function from one node to the next, by a
# kernel whose moments vanish up to the seventh. The sum is then smooth, and is not biased by the
# spreading.


_BANDWIDTH = 0.9  # in steps of the grid
# How far half of the nodes may move an end, as a share of the interval. All of them are far closer.
_GAP = 3e-3
_PIECE = 1024  # nodes at a time, since a quantity may itself be a sum over many terms


def equal_tails(grid: Grid, quantities: list[Quantity], tail: float) -> Array:
    """The values that cut off ``tail`` below and above, as ``(quantities, 2)``."""
    ends, least = np.empty((len(quantities), 2)), 1e-8 * tail
    unsettled = list(range(len(quantities)))
    for factor in (1, 2):
        lives, weights = grid.finer(factor).bulk(least)
        kept, halved = weights > least, weights[::2, ::2]
        pieces = np.array_split(np.arange(kept.sum()), kept.sum() // _PIECE + 1)
        lives = lives.take(kept)
        for i in unsettled.copy():
            values = np.full(weights.shape, np.nan)
            values[kept] = np.concatenate([quantities[i](lives.take(some)) for some in pieces])
            ends[i] = _both(values, weights, tail)
            rough = _both(values[::2, ::2], halved / halved.sum(), tail)
            if not (abs(rough - ends[i]) > _GAP * np.ptp(ends[i])).any():
                unsettled.remove(i)
        if not unsettled:
            break
    return ends


def _both(values: Array, weights: Array, tail: float) -> Array:
    return np.array([sign * lower_quantile(sign * values, weights, tail) for sign in (1, -1)])


def lower_quantile(values: Array, weights: Array, p: float) -> float:
    """The posterior p-quantile of ``values`` on a grid, for p up to a half."""
    order = np.argsort(values, axis=None)
    shares = [p / 1000, p, 0.25, 0.5, 0.9]
    places = np.searchsorted(weights.ravel()[order].cumsum(), shares)
    least, rough, quartile, median, most = values.ravel()[order[places]]
    finite = np.isfinite(values)
    if not np.isfinite(rough) or least == most:
        return rough
    # On this scale a heavy tail does not leap from one node to the next.
    widths = [w for w in (median - quartile, most - least, 1.0) if 0 < w < np.inf]
    centre, unit = median if np.isfinite(median) else rough, 3 * widths[0]
    x = np.where(finite, np.arcsinh((values - centre) / unit), np.nan)
    changes = (np.gradient(x, axis=axis) for axis in (0, 1) if x.shape[axis] > 1)
    bands = _BANDWIDTH * np.sqrt(sum(np.nan_to_num(change) ** 2 for change in changes))
    below, kept = weights[values == -np.inf].sum(), finite & (weights > 1e-10 * p)
    x, bands, weights = x[kept], np.maximum(bands[kept], 1e-14), weights[kept]

    def excess(point: float) -> float:
        return below + _kernel((point - x) / bands) @ weights - p

    low, high = np.arcsinh((np.array([least, most]) - centre) / unit).clip(x.min(), x.max())
    if not excess(low) < 0 < excess(high):  # one value has all the mass near this quantile
        return rough
    return centre + unit * np.sinh(scipy.optimize.brentq(excess, low, high, xtol=1e-10))


def _kernel(z: Array) -> Array:
    """The integral of the Gaussian kernel of order eight."""
    z = z.clip(-9, 9)
    square = z * z
    polynomial = (57 + square * (square - 16)) / (48 * np.sqrt(2 * np.pi))
    return special.ndtr(z) + z * polynomial * np.exp(-square / 2)
