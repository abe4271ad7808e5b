"""Bootstrap intervals from replicates. Nothing here fits anything."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values, quantiles
from lifecens._core.intervals.request import open_where_missing
from lifecens._core.models.location_scale import relative_to
from lifecens._core.models.model import Distribution
from lifecens._core.pivots import Pivots
from lifecens._core.targets import Target

BOOTSTRAP_METHODS = ("percentile", "t", "basic", "bca")


class Studentised(NamedTuple):
    """A target on its link scale, with standard errors. Entry 0 is the estimate itself."""

    links: Array
    errors: Array  # only their ratios matter
    from_link: Callable[[Array], Array]
    distributions: Distribution


def percentile(values: Array, levels: Array) -> Array:
    return quantiles(values[1:], levels)


def basic(values: Array, levels: Array) -> Array:
    return open_where_missing(2 * values[0] - percentile(values, 1 - levels))


def halls_t(links: Array, errors: Array, levels: Array) -> Array:
    """[estimate − t_high·se, estimate − t_low·se], on the link scale."""
    t = np.nan_to_num((links[1:] - links[0]) / errors[1:], nan=0, posinf=np.inf, neginf=-np.inf)
    return open_where_missing(links[0] - quantiles(t, 1 - levels) * errors[0])


def inverted_t(target: Target, distributions: Distribution, levels: Array) -> Array:
    """Bounds for survival or hazard, from the t statistics of the quantiles.

    Those are pivots under a design that stops at a failure, and the target's own t is not.
    """
    estimate = distributions.take(0)
    draws = Pivots(*relative_to(distributions.take(slice(1, None)), estimate))
    return quantiles(target._value(draws.plausible(estimate)), levels)


def bca(values: Array, acceleration: float, levels: Array) -> Array | None:
    """The bias-corrected and accelerated bounds.

    They are None if all replicates lie on one side of the estimate, where the correction is
    infinite.
    """
    below = np.mean(values[1:] < values[0]) + np.mean(values[1:] == values[0]) / 2
    if below in (0, 1):
        return None
    bias = special.ndtri(below)
    z = bias + special.ndtri(levels)
    return percentile(values, special.ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-9)))


def slope_acceleration(target: Studentised) -> float:
    """How fast the standard error grows with the estimate, less a third of the skewness.

    To second order this is the acceleration of BCa, in a parametric bootstrap too.
    """
    links, log_errors = target.links[1:], np.log(target.errors[1:])
    usable = np.isfinite(links + log_errors)
    if not usable.any():
        return 0.0
    z = (links[usable] - links[usable].mean()) / links[usable].std()
    return _number(np.mean(z * (log_errors[usable] - log_errors[usable].mean()) - z**3 / 3))


def jackknife_acceleration(left_out: Array, counts: Array) -> float:
    """The acceleration of BCa, from the estimates with one unit of each row left out."""
    influence = np.average(left_out, weights=counts) - left_out
    influence /= np.abs(influence).max()
    return _number(counts @ influence**3 / (6 * (counts @ influence**2) ** 1.5))


def _number(value: Values) -> float:
    return float(value) if np.isfinite(value) else 0.0
