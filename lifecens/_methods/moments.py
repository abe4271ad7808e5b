"""Means and covariances of the spacings of a standard sample under a design.

The spacings are z₁, z₂ − z₁, ... over the observed failures.
"""

from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.design import Design
from lifecens._models.standard import Exponential, Standard

# Failures, seen or not, up to which extreme value moments are computed. They take a square matrix.
MAX_FAILURES = 1000

_STEP = 0.35  # of the trapezoid rule in log s; its error is about exp(−π²/step)


class Spacings(NamedTuple):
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


def available(standard: Standard, design: Design) -> bool:
    return (
        isinstance(standard, Exponential) or design.failures + design.missed.sum() <= MAX_FAILURES
    )


def spacings(standard: Standard, design: Design) -> Spacings:
    """For the exponential or the extreme value distribution."""
    if isinstance(standard, Exponential):
        return Spacings(design.spacing_means, design.spacing_variances)
    if not available(standard, design):
        raise ValueError(
            f"Exact Weibull moments are limited to {MAX_FAILURES:,} failures, seen or not, and "
            f"this test has {design.failures + design.missed.sum():,.0f}. At this size "
            "WeibullMLE is as precise as WeibullBLUE, and compare gives an estimator's risk"
        )
    return design.remember("extreme value spacings", _extreme_value)


def _extreme_value(design: Design) -> Spacings:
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
    return Spacings(np.diff(mean, prepend=0), covariance)
