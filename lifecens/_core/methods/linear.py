"""Estimates that are weighted sums of a test's spacings, and the moments of those spacings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array, Values, dot, tail_sums
from lifecens._core.data.design import Design
from lifecens._core.errors import EstimationError, in_python, say
from lifecens._core.methods.method import Method
from lifecens._core.models.standard import Standard


def combine(weights: Array, y: Array, mu: float | None) -> tuple[Values, Values]:
    """Apply a method's ``(2, failures)`` weights, for μ and for σ, to ordered ``y``.

    They multiply the spacings y₁ − μ₀, y₂ − y₁, ..., where μ₀ is the known μ or else 0. Spacings
    keep their digits under a large location, and are exactly zero without spread.
    """
    first, rest = y[..., 0] - (mu or 0.0), y[..., 1:] - y[..., :-1]
    location, scale = (row[0] * first + dot(rest, row[1:]) for row in weights)
    return location + (mu or 0.0), scale


def first_failure(design: Design) -> Array:
    """The weights that pick out the first observed failure."""
    return np.eye(1, design.failures)[0]


def known_location(scale: Array) -> Array:
    """The ``(2, failures)`` weights of a method that estimates only σ."""
    return np.stack([np.zeros_like(scale), scale])


def put_in(location: Array, scale: Array) -> Array:
    """The weights of a known-location ``scale`` with an estimated ``location`` put in."""
    return np.stack([location, scale - scale[0] * location])


def line(abscissae: Array) -> Array:
    """The weights of the intercept and slope of ordinary least squares on ``abscissae``."""
    centred = abscissae - abscissae.mean()
    slope = tail_sums(centred) / dot(centred, centred)
    slope[0] = 0
    count = len(abscissae)
    return np.stack([np.arange(count, 0, -1) / count - abscissae.mean() * slope, slope])


def check_size(method: Method, design: Design) -> None:
    if design.failures < len(method.free):
        raise EstimationError(
            f"The {method.title} estimator needs at least 2 observed failures for two "
            f"parameters, got {design.failures}. Fix one of them, or run the test longer"
        )


# Failures, seen or not, up to which extreme value moments are computed. They take a square matrix.
MAX_FAILURES = 1000

_STEP = 0.35  # of the trapezoid rule in log s; its error is about exp(−π²/step)


class SpacingMoments(NamedTuple):
    """The means and covariance of the spacings of standardised failure times."""

    mean: Array
    covariance: Array  # a vector of variances where the spacings are independent

    def of(self, weights: Array) -> tuple[Array, Array]:
        """The mean and covariance of ``weights @ spacings``."""
        independent = self.covariance.ndim == 1
        product = weights * self.covariance if independent else weights @ self.covariance
        return weights @ self.mean, product @ weights.T

    def solve(self, rows: Array) -> Array:
        """``rows`` times the inverse covariance."""
        if self.covariance.ndim == 1:
            return rows / self.covariance
        return np.linalg.solve(self.covariance, rows.T).T


def has_moments(standard: Standard, design: Design) -> bool:
    return standard.memoryless or design.failures + design.missed.sum() <= MAX_FAILURES


def spacing_moments(standard: Standard, design: Design) -> SpacingMoments:
    """The moments of the spacings, for the exponential or the extreme value distribution."""
    if standard.memoryless:
        return SpacingMoments(design.spacing_means, design.spacing_variances)
    if not has_moments(standard, design):
        raise ValueError(
            say(
                "Exact Weibull moments are limited to {:,} failures, seen or not, and this test "
                "has {:,.0f}. At this size `WeibullMLE` is as precise as `WeibullBLUE`{}",
                MAX_FAILURES,
                design.failures + design.missed.sum(),
                in_python(", and compare gives an estimator's risk"),
            )
        )
    return design.remember("extreme value spacings", _extreme_value)


def _extreme_value(design: Design) -> SpacingMoments:
    """Moments of z = log H from the Laplace transform L(s) = Π γ/(γ + s) of the hazard H.

    Frullani's integral, log H = ∫ (exp(−s) − exp(−sH)) ds/s, turns them into integrals of
    products of positive factors, where the textbook's alternating sums cancel. For i ≤ j,

        cov(zᵢ, zⱼ) = ∬ [Lᵢ(s + t)/Lᵢ(t) − Lᵢ(s)] Lⱼ(t) ds dt/(st).
    """
    longest = design.spacing_means.sum()
    s = np.exp(np.arange(-32.0, 34.0 + np.log(design.units * longest), _STEP)) / longest
    laplace, shifted = np.ones(len(s)), np.ones((len(s), len(s)))
    transforms, kernels = np.empty((2, design.failures, len(s)))
    for j, (at_risk, missed) in enumerate(zip(design.at_risk, design.missed, strict=True)):
        for gamma in at_risk + np.arange(missed + 1):
            laplace = laplace * gamma / (gamma + s)
            shifted /= 1 + s / (gamma + s)[:, None]  # Lᵢ(s + t)/Lᵢ(t), with t down the rows
        transforms[j], kernels[j] = laplace, (shifted - laplace).sum(axis=1)
    mean = _STEP * (np.exp(-s * longest) - transforms).sum(axis=1) + np.log(longest)
    upper = np.triu(_STEP**2 * kernels @ transforms.T)
    covariance = upper + np.triu(upper, 1).T
    covariance = np.diff(np.diff(covariance, axis=0, prepend=0), axis=1, prepend=0)
    return SpacingMoments(np.diff(mean, prepend=0), covariance)
