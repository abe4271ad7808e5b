"""The linear estimators: best linear unbiased, simplified linear and minimum risk."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifecens._core.arrays import Array, Values, dot, only_where
from lifecens._core.data.clock_schemes import ClockScheme
from lifecens._core.data.design import Design
from lifecens._core.data.sample import Sample
from lifecens._core.errors import in_python, say
from lifecens._core.methods.linear import (
    SpacingMoments,
    check_size,
    combine,
    first_failure,
    known_location,
    line,
    put_in,
    spacing_moments,
)
from lifecens._core.methods.method import Method
from lifecens._core.models.standard import Exponential

_FOLDS = (
    ". A fold of GridSearchCV or cross_val_score is no such design, so choose among these "
    "estimators with lifecens.compare, which simulates the whole test"
)


def _generalised_least_squares(spacings: SpacingMoments) -> Array:
    """The ``(2, failures)`` weights of the best linear unbiased estimates of μ and σ.

    Only the first spacing holds μ, so the first column of the model is (1, 0, 0, ...).
    """
    model = np.stack([np.eye(1, len(spacings.mean))[0], spacings.mean])
    if spacings.covariance.ndim == 1:  # the first spacing then says nothing about σ
        scale = np.where(model[0], 0, spacings.solve(spacings.mean))
        scale /= dot(scale, spacings.mean)
        return np.stack([model[0] - spacings.mean[0] * scale, scale])
    weighted = spacings.solve(model)
    weights = np.linalg.solve(weighted @ model.T, weighted)
    weights[:, 0] = 1, 0
    return weights


def _least_mse(design: Design, statistics: Array) -> Array:
    """The combination of ``statistics``, rows of weights, that is closest to σ on average."""
    mean, covariance = spacing_moments(Exponential(), design).of(statistics)
    solved = np.linalg.solve(covariance, mean)
    return solved @ statistics / (1 + mean @ solved)


def _excess(design: Design) -> Array:
    """The weights of Σ (xⱼ − x₁)."""
    weights = np.arange(design.failures, 0.0, -1)
    weights[0] = 0
    return weights


def _unbiased_location(design: Design) -> Array:
    weights = first_failure(design)
    weights[1] = -design.spacing_means[0] / design.spacing_means[1]
    return weights


def _mre_location(design: Design) -> Array:
    return first_failure(design) - design.spacing_means[0] * _least_mse(
        design, _excess(design)[None]
    )


LOCATION_RULES: dict[str, Callable[[Design], Array]] = {
    "minimum": first_failure,
    "unbiased": _unbiased_location,
    "mre": _mre_location,
    "blue": lambda design: _generalised_least_squares(spacing_moments(Exponential(), design))[0],
}


@dataclass(frozen=True)
class DesignMethod(Method):
    """A method for tests that stop at a failure. A linear one need only define ``weights``."""

    @property
    def mu(self) -> float | None:
        """The location, if it is known."""
        return self.fixed[0]

    def solve(self, y: Sample) -> tuple[Values, Values]:
        design = self.design_of(y)
        weights = design.remember(self, self.weights)
        if weights is None:
            mu, sigma = self.solve_nonlinear(design, y.failed.times)
        else:
            mu, sigma = combine(weights, y.failed.times, self.mu)
        return mu, only_where(y.failed.times[..., -1] < np.inf, sigma)

    def solve_nonlinear(self, design: Design, y: Array) -> tuple[Values, Values]:
        raise TypeError(f"{type(self).__name__} has no weights for this design")

    def design_of(self, y: Sample) -> Design:
        design = y.design
        if design is None:
            name = self.family.name.capitalize()
            data, advice = "these data have none", _FOLDS
            if y.scheme is not None:
                timed = isinstance(y.scheme, ClockScheme)
                why = "stops by the clock" if timed else "does not fix its failures and removals"
                data, advice = f"{y.scheme._brief()} {why}", ""
            raise ValueError(
                say(
                    "The {} estimator needs a scheme that stops at a failure, such as TypeII or "
                    "ProgressiveTypeII, and {}. Use {} instead{}",
                    self.title,
                    data,
                    in_python(f"{name}MLE", say("`MaximumLikelihood`")),
                    in_python(advice),
                )
            )
        check_size(self, design)
        return design


@dataclass(frozen=True)
class BestLinearUnbiased(DesignMethod):
    """Generalised least squares on the spacings."""

    rule: str | None = None  # another estimate of the exponential's location, put in as if known

    title = "best linear unbiased"

    def weights(self, design: Design) -> Array:
        spacings = spacing_moments(self.family.standard, design)
        if self.mu is None and self.rule in (None, "blue"):
            return _generalised_least_squares(spacings)
        scale = spacings.solve(spacings.mean)
        scale /= dot(scale, spacings.mean)
        if self.rule is None:
            return known_location(scale)
        return put_in(LOCATION_RULES[self.rule](design), scale)


@dataclass(frozen=True)
class SimplifiedLinear(DesignMethod):
    """Ordinary least squares on the expected exponential order statistics."""

    title = "simplified linear"
    efficient = False

    def weights(self, design: Design) -> Array:
        return line(np.cumsum(design.spacing_means))


@dataclass(frozen=True)
class MinimumRisk(DesignMethod):
    """The exponential's estimates of least mean squared error within two linear classes."""

    title = "minimum risk"

    def weights(self, design: Design) -> Array:
        excess = _excess(design)
        span = np.minimum(excess, 1)  # xₘ − x₁; with two failures that is the excess again
        statistics = np.stack([span, excess - span][: design.failures - 1])
        return np.stack([_mre_location(design), _least_mse(design, statistics)])
