"""A model whose scale depends on covariates: the accelerated failure time model.

The first entry of the family's θ, its μ or log scale, becomes β₀ + β₁x₁ + ... for each row. So θ is
the coefficients, followed by the rest of the family's θ.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import mul
from typing import Any, cast

from lifecens._core.arrays import Values
from lifecens._core.data.sample import Observations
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
from lifecens._core.targets import Named


@dataclass(frozen=True)
class Combination(Parameter):
    """A parameter whose link is a weighted sum of the coefficients, times ``power``.

    Such are a coefficient in the user's units, and the scale at some conditions. The weights start
    at the intercept, which stands ``rank`` places before the parameter's own axis.
    """

    weights: tuple[float, ...] = ()
    rank: int = 0

    def link(self, theta: Theta) -> Values:
        return self.power * sum(map(mul, self.weights, theta[self.axis - self.rank :]))

    def slopes(self, theta: Theta) -> list[Values]:
        slopes = [0.0] * (self.axis - self.rank) + [self.power * w for w in self.weights]
        return slopes + [0.0] * (len(theta) - len(slopes))


@dataclass(frozen=True, repr=False)
class Factor(Named):
    """An acceleration factor. It is no entry of θ, and is the same past any threshold."""

    _axis = cast(Any, None)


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

    def floor(self, fixed: Fixed) -> float:
        return self.family.floor(tuple(*self.split(fixed)))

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
        """No starts, since a pilot without covariates says nothing of the slopes."""
        return []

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
        limits = self.family.step_limits((origin[0], *origin[1 + len(self.conditions) :]))
        return limits and {i + len(self.conditions): span for i, span in limits.items() if i}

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


def regressions(model: Any, theta: Theta) -> list[Distribution]:
    """The regressions within a model, each with its own θ. A system has one for each mode."""
    if isinstance(model, Regression):
        return [Distribution(model, theta)]
    return [found for part in model.each(theta) for found in regressions(*part)]


def theta_at(model: Any, theta: Theta, x: Any) -> Theta:
    """The θ that a model of one or more regressions has, without them, at covariates ``x``."""
    if isinstance(model, Regression):
        return model.at(theta, x)
    inner = (entry for part, own in model.each(theta) for entry in theta_at(part, own, x))
    return *inner, *theta[model.first_own :]
