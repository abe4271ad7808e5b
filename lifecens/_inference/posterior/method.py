"""The Bayes method for any priors on a family of two parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from lifecens._data.arrays import Array, Values
from lifecens._data.errors import EstimationError
from lifecens._data.rows import Rows
from lifecens._data.sample import Sample
from lifecens._inference.posterior import losses
from lifecens._inference.posterior.density import Density
from lifecens._inference.posterior.grid import DiffuseError, Grid
from lifecens._inference.posterior.priors import Prior
from lifecens._inference.posterior.quantiles import equal_tails
from lifecens._methods.bayesian import Bayesian, Quantity
from lifecens._methods.conjugate_bayes import SQUARED, Loss
from lifecens._models.distribution import Distribution
from lifecens._models.parameter import Parameter, Theta
from lifecens._models.standard import log1mexp

MOST_ROWS = 20_000


@dataclass(frozen=True)
class GridBayes(Bayesian):
    """A sample stands for its posterior, whose grid is too large to keep for every replicate."""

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

    def without_estimate(self, y: Sample) -> list[str]:
        """The parameters whose expectation under the loss does not exist, for one sample."""
        grid, parameters = self._grid(y), [prior.parameter for prior in self.priors]
        return [p.name for p in parameters if np.isnan(self._link(grid, p, self.loss))]

    def why_not(self, sample: Sample) -> str:
        y = self.lift(sample)
        if isinstance(found := self._grid(y), str):
            return found
        return (
            f"the posterior expectation that this loss ({self.loss}) needs does not exist for "
            f"{' and '.join(self.without_estimate(y))}, or lies too far out to compute. Use "
            "loss='absolute', which gives the posterior median, or priors with bounded, positive "
            "supports"
        )

    def minus_log_survival(self, posterior: Sample, hazard_in: Quantity, *points: Values) -> Values:
        def estimate(grid: Grid, *point: float) -> float:
            hazards = hazard_in(grid.distributions, *point)
            hazards = np.where(np.isnan(hazards), np.inf, hazards)  # no unit reaches that age
            if self.loss is None:
                return np.exp(losses.of_log(grid, None, np.log(hazards)))
            if not hazards[grid.log_weights > -np.inf].any():
                return 0.0
            return np.maximum(-losses.of_log(grid, self.loss, -hazards, chance=True), 0)

        return self._at_points(posterior, estimate, points)

    def hazard(self, posterior: Sample, t: Values) -> Values:
        def estimate(grid: Grid, time: float) -> float:
            return np.exp(losses.of_log(grid, self.loss, grid.distributions.log_hazard(time)))

        return self._at_points(posterior, estimate, (t,))

    def parameter_covariance(self, posterior: Sample) -> Array:
        """Of the free parameters. An infinite variance leaves its covariances NaN."""

        def matrix(grid: Grid) -> Array:
            moves = [_deviations(grid, prior.parameter) for prior in self.priors]
            found = np.array([[grid.mean(s * t, x + y) for s, x in moves] for t, y in moves])
            infinite = np.isnan(np.diag(found))
            found[infinite] = found[:, infinite] = np.nan
            found[infinite, infinite] = np.inf
            return found

        return self._each(posterior, matrix, (len(self.priors),) * 2)

    def covariance(self, posterior: Sample, estimate: Distribution) -> Array:
        theta, parameters = estimate.theta, [prior.parameter for prior in self.priors]
        units = self.family.units(theta)
        slopes = [
            p.stretch(p.link(theta)) * p.slopes(theta)[p.axis] * units[p.axis] for p in parameters
        ]
        slope, axes = np.stack(slopes, axis=-1), [p.axis for p in parameters]
        matrix = np.zeros((*posterior.batch_shape, 2, 2))
        scaled = self.parameter_covariance(posterior) / slope[..., None] / slope[..., None, :]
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
        estimate = losses.of_real if parameter.of == "itself" else losses.of_log
        return estimate(grid, loss, parameter.link(grid.distributions.theta))

    def _at_points(self, y: Sample, estimate: Callable[..., float], points: Any) -> Values:
        """Many points for one sample, or one point for a batch."""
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
        moves = links - losses.of_real(grid, SQUARED, links)
        return np.sign(moves), np.log(abs(moves))
    centre = grid.log_mean_exp(links)
    return np.sign(links - centre), np.maximum(links, centre) + log1mexp(abs(links - centre))


@dataclass(frozen=True)
class _Problem:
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
        return str(error)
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
    return (
        f"with {data} the posterior is improper, or too diffuse to integrate: a prior is missing "
        f"for {' and '.join(names)}. Give one in priors, or fix the value in the estimator"
    )
