"""A model whose scale depends on covariates: the accelerated failure time model.

The first entry of the family's θ, its μ or log scale, becomes β₀ + β₁x₁ + ... for each row. So θ is
the coefficients, followed by the rest of the family's θ.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from lifecens._core.arrays import Values
from lifecens._core.data.sample import Observations
from lifecens._core.models.location_scale import GUMBEL
from lifecens._core.models.model import (
    Distribution,
    Fixed,
    Model,
    Parameter,
    Step,
    StepLimits,
    Theta,
)
from lifecens._core.models.wrapper import Wrapper
from lifecens._core.numerics.calculus import pairs, square


@dataclass(frozen=True)
class Combination(Parameter):
    """A parameter whose link is a weighted sum of the coefficients, times ``power``.

    Such are a coefficient in the user's units, the scale at some conditions, and an acceleration
    factor.
    """

    weights: tuple[float, ...] = ()

    def link(self, theta: Theta) -> Values:
        return self.power * sum(w * entry for w, entry in zip(self.weights, theta, strict=False))

    def slopes(self, theta: Theta) -> list[Values]:
        return [self.power * w for w in self.weights] + [0.0] * (len(theta) - len(self.weights))


@dataclass(frozen=True)
class Regression(Wrapper):
    """A family whose first parameter is linear in the covariates.

    The likelihood takes each row's own covariates; everything else is at ``conditions``. Until a
    user has ``chosen`` those, they only serve the search, and no life is stated at them.
    """

    family: Model
    parameters: tuple[Parameter, ...]
    conditions: tuple[float, ...]
    chosen: bool = False

    has_covariates = True

    @property
    def name(self) -> str:
        return f"{self.family.name} regression"

    @property
    def components(self) -> Sequence[Model]:
        return (self.family,)

    def split(self, vector: Sequence[Any]) -> list[Theta]:
        """The family's piece of θ or of a step, with the intercept as its first entry."""
        return [(vector[0], *vector[1 + len(self.conditions) :])]

    @property
    def fixed(self) -> Fixed:
        return (None,) * (1 + len(self.conditions)) + self.family.fixed[1:]

    def at(self, vector: Theta, x: Any = None) -> Theta:
        """The family's θ from this model's, at covariates ``x``. A step converts likewise."""
        terms = len(self.conditions)
        first = vector[0]
        for coefficient, value in zip(
            vector[1:], self.conditions if x is None else x, strict=False
        ):
            first = first + coefficient * value
        return first, *vector[1 + terms :]

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return self.family.logpdf(self._here(theta), y)

    def logsf(self, theta: Theta, y: Values) -> Values:
        return self.family.logsf(self._here(theta), y)

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return self.family.logcdf(self._here(theta), y)

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        return self.family.log_hazard(self._here(theta), y)

    def z(self, theta: Theta, y: Values) -> Values:
        return self.family.z(self._here(theta), y)

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return self.family.at_hazard(self._here(theta), hazard)

    def mean(self, theta: Theta) -> Values:
        return self.family.mean(self._here(theta))

    def freeze(self, theta: Theta) -> Any:
        return self.family.freeze(self._here(theta))

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        """Take the slopes from the pilot regression, and let the family choose the rest."""
        *coefficients, sigma = pilot.theta
        centre = Distribution(GUMBEL, (coefficients[0], sigma))
        starts = self.family.starts(centre, p, (None, *fixed[len(coefficients) :]))
        return [(first, *coefficients[1:], *rest) for first, *rest in starts]

    def location_scale(self, theta: Theta) -> tuple[Distribution, Sequence[float]] | None:
        view = self.family.location_scale(self.at(theta))
        return view and (view[0], (1.0, *self.conditions))

    def units(self, origin: Theta) -> Sequence[Values]:
        return self._spread_out(self.family.units(self.at(origin)))

    def move(self, origin: Theta, step: Step) -> Theta:
        """Each coefficient moves as the family's first entry would."""
        count = 1 + len(self.conditions)
        moved = [
            self.family.move((start, *origin[count:]), (distance, *step[count:]))
            for start, distance in zip(origin[:count], step, strict=False)
        ]
        return *(theta[0] for theta in moved), *moved[0][1:]

    def sizes(self, step: Step) -> Sequence[Values]:
        return self._spread_out(self.family.sizes(*self.split(step)))

    def reach(self, step: Step) -> Sequence[Values]:
        count = 1 + len(self.conditions)
        return self._spread_out(self.family.reach((sum(map(abs, step[:count])), *step[count:])))

    def step_limits(self, origin: Theta) -> dict[int, StepLimits]:
        return {
            axis + len(self.conditions): span for axis, span in super().step_limits(origin).items()
        }

    def log_likelihoods(self, theta: Theta, rows: Observations) -> Values:
        return self.family.log_likelihoods(self.at(theta, rows.x), rows)

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        inner = self.family.terms(self.at(origin, rows.x), self.at(step, rows.x), rows, order)
        return self._chain_rule(iter(inner), rows.x, order)

    def _chain_rule(self, inner: Iterator[Values], x: Any, order: int) -> Iterator[Values]:
        """A derivative by a coefficient is the family's first one, times the covariate."""
        yield next(inner)
        if not order:
            return
        size = len(self.family.fixed)
        axes = [0] * len(x) + list(range(size))
        factors = [None, *x, *[None] * (size - 1)]

        def times(term: Values, i: int) -> Values:
            return term if factors[i] is None else term * factors[i]

        first = list(islice(inner, size))
        yield from (times(first[axis], i) for i, axis in enumerate(axes))
        if order == 2:
            second = square(list(inner), size)
            yield from (times(times(second[axes[i]][axes[j]], i), j) for i, j in pairs(len(axes)))

    def _here(self, theta: Theta) -> Theta:
        if not self.chosen:
            raise ValueError(
                "Life depends on the conditions; choose them first, as in "
                "model.at(celsius=40).conf_int(targets=Quantile(0.1))"
            )
        return self.at(theta)

    def _spread_out(self, values: Sequence[Values]) -> list[Values]:
        """Repeat the value for the family's first entry once for each coefficient."""
        return [values[0]] * len(self.conditions) + list(values)
