"""Covariances of the estimates, and standard errors from them.

They refer to the coordinates of a step, which carry no unit: (μ̂/σ, log σ̂) for location and scale.
"""

from __future__ import annotations

import numpy as np

from lifecens._core import pivots
from lifecens._core.arrays import Array, Values
from lifecens._core.fit import Fit
from lifecens._core.methods.likelihood import information_covariance
from lifecens._core.methods.linear import has_moments, spacing_moments
from lifecens._core.methods.method import Bayesian, MaximumLikelihood
from lifecens._core.models.model import Distribution
from lifecens._core.numerics.calculus import pairs
from lifecens._core.targets import Target


def covariance(fit: Fit) -> tuple[Array, str]:
    """The best that is known for the method, and where it comes from."""
    method, design = fit.method, fit.sample.design
    if isinstance(method, Bayesian):
        matrix = method.covariance(method.posterior(fit.y), fit.distribution)
        return matrix, "posterior standard deviation"
    large = design is not None and design.failures > pivots.SMALL_TEST
    likelihood = isinstance(method, MaximumLikelihood) or not method.equivariant
    standard = method.family.standard
    if not likelihood and design is not None and has_moments(standard, design):
        weights = design.remember(method, method.weights)
        if weights is not None:
            return spacing_moments(standard, design).of(weights)[1], "exact variance"
    if likelihood or (large and method.efficient):
        return information_covariance(fit.distribution, fit.y, method.free), "observed information"
    if design is None and np.ndim(fit.distribution.found):
        raise ValueError(
            "Without a design, these standard errors take a simulation for each sample"
        )
    draws = pivots.affordable(fit)
    return np.cov(draws.mu, draws.sigma), f"{len(draws.mu):,} simulated samples"


def link_error(target: Target, distribution: Distribution, matrix: Array) -> Values:
    """The standard error of a target's link, by the delta method."""
    slopes = target._gradient(distribution)
    variance = sum(
        (1 + (i != j)) * slopes[i] * slopes[j] * matrix[..., i, j] for i, j in pairs(len(slopes))
    )
    return np.sqrt(np.maximum(variance, 0))


def value_error(target: Target, distribution: Distribution, matrix: Array) -> Values:
    stretch = target._stretch(distribution.family, target._link(distribution))
    return stretch * link_error(target, distribution, matrix)
