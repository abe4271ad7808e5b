"""Exact confidence bounds: χ² and F where they apply, simulated pivots elsewhere."""

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, Values, column, dot, quantiles
from lifecens._inference import pivots
from lifecens._inference.fit import Fit
from lifecens._inference.targets import AtTime, Hazard, Mean, Named, Quantile, Target
from lifecens._models.families import Distribution

_KNOTS = 48


def has_closed_form(fit: Fit, target: Target) -> bool:
    design = fit.sample.design
    if design is None or not pivots.chi_square_failures(fit):
        return False
    if fit.method.regular:
        return True
    return isinstance(target, Named) and (target.parameter.axis == 1 or design.gapless)


def is_approximate(fit: Fit, target: Target) -> bool:
    """Whether the target is no monotone function of a pivot."""
    curved = isinstance(target, Hazard) or (isinstance(target, Mean) and fit.method.family.log_time)
    return curved and len(fit.method.free) == 2


def total_hazard(fit: Fit) -> Values:
    """The total time on test, in fitted cumulative hazard; after the first failure if μ is free."""
    design = fit.sample.design
    assert design is not None
    hazards = fit.distribution.as_column().cumulative_hazard(fit.sample.failed.times)
    if not fit.method.regular:
        hazards = hazards - hazards[..., :1]
    return dot(hazards, design.leaving)


def chi_square_members(fit: Fit, levels: Array) -> Distribution:
    """The distributions at which the total time on test has these probabilities."""
    gamma = special.gammaincinv(pivots.chi_square_failures(fit), levels)
    return fit.distribution.as_column().with_hazard_times(gamma / column(total_hazard(fit)))


def closed_form_links(fit: Fit, target: Target, levels: Array) -> Array:
    """For the two parameters of the exponential."""
    assert isinstance(target, Named)
    if target.parameter.axis == 1:
        return target._link(chi_square_members(fit, 1 - levels))
    # n(x₁ − θ) over the mean time on test is F(2, 2(m − 1)), whose quantiles are elementary.
    ratio = np.expm1(-np.log(levels) / pivots.chi_square_failures(fit))
    per_unit = total_hazard(fit) * fit.distribution.sigma / fit.sample.units
    return fit.sample.failed.times[..., :1] - column(per_unit) * ratio


def simulated_members(fit: Fit, draws: pivots.Pivots, levels: Array) -> Distribution:
    """For one free parameter; the other pivot is a constant."""
    ends = draws._replace(mu=quantiles(draws.mu, levels), sigma=quantiles(draws.sigma, levels))
    return ends.plausible(fit.distribution.as_column())


def simulated_links(fit: Fit, target: Target, draws: pivots.Pivots, levels: Array) -> Array:
    def direct(member: Distribution) -> Array:
        return quantiles(target._link(draws.plausible(member)), levels)

    member = fit.distribution
    if not np.ndim(member.sigma):
        return direct(member)
    # In a batch, the distance from estimate to bound is a smooth function of one statistic, and
    # a straight line for parameters and quantiles. Compute it for a few samples and interpolate.
    key = member.z(target.t) if isinstance(target, AtTime) else member.sigma
    order = np.argsort(key)
    count = 2 if isinstance(target, Named | Quantile) else _KNOTS
    spaced = special.ndtr(np.linspace(-4, 4, count))
    knots = order[np.unique(np.round(spaced / spaced[-1] * (len(key) - 1)).astype(int))]
    knots[0] = order[0]
    links = target._link(member)
    offsets = np.array([direct(member.take(i)) - links[i] for i in knots])
    bounds = links[:, None] + np.stack([np.interp(key, key[knots], o) for o in offsets.T], axis=1)
    for i in np.flatnonzero(~np.isfinite(bounds).all(axis=1)):
        bounds[i] = direct(member.take(i))
    return bounds
