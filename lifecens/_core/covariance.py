"""Covariances of the estimates, and standard errors from them.

They refer to the coordinates of a step, which carry no unit: (μ̂/σ, log σ̂) for location and scale.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lifecens._core import pivots
from lifecens._core.arrays import Array, Values
from lifecens._core.methods.likelihood import information_covariance
from lifecens._core.methods.linear import has_moments, spacing_moments
from lifecens._core.models.model import Distribution
from lifecens._core.numerics.calculus import pairs
from lifecens._core.targets import Target

if TYPE_CHECKING:
    from lifecens._core.fit import Fit


def general_covariance(fit: Fit) -> tuple[Array, str]:
    """Return the covariance, and its source, for a method that has no formula of its own.

    It is exact for a linear estimator, from the observed information where that applies, and
    otherwise simulated. Its shape is ``(..., θ, θ)``.
    """
    method, design = fit.method, fit.sample.design
    large = design is not None and design.failures > pivots.SMALL_TEST
    likelihood = method.maximises_likelihood or not method.equivariant
    standard = method.family.standard
    if not likelihood and design is not None and has_moments(standard, design):
        weights = design.remember(method, method.weights)
        if weights is not None:
            return spacing_moments(standard, design).of(weights)[1], "exact variance"
    if likelihood or (large and method.efficient):
        return information_covariance(fit.distribution, fit.y, method.free), "observed information"
    if design is None and fit.is_batch:
        raise ValueError(
            "Without a design, these standard errors take a simulation for each sample"
        )
    draws = pivots.affordable(fit)
    return np.cov(draws.mu, draws.sigma), f"{len(draws.mu):,} simulated samples"


def link_error(target: Target, distribution: Distribution, matrix: Array) -> Values:
    """The standard error of a target's link, by the delta method."""
    slopes = target._gradient(distribution)
    variance: Values = 0.0
    for i, j in pairs(len(slopes)):  # A coordinate that the target ignores may have no variance.
        weight = (1 + (i != j)) * slopes[i] * slopes[j]
        variance = variance + np.where(weight == 0, 0, weight * matrix[..., i, j])
    return np.sqrt(np.maximum(variance, 0))


def value_error(target: Target, distribution: Distribution, matrix: Array) -> Values:
    """The standard error of a target's value, by the delta method."""
    stretch = target._stretch(distribution.family, target._link(distribution))
    return stretch * link_error(target, distribution, matrix)
