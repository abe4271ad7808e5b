"""Exact bounds in closed form, where the total time on test has a χ² distribution."""

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, Values, column, dot
from lifecens._inference import pivots
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.request import Bounds, Request, between, from_links
from lifecens._inference.targets import Named, Target
from lifecens._models.distribution import Distribution
from lifecens._models.location_scale import with_hazard_times


def bounds(request: Request) -> Bounds:
    fit, targets, levels = request.fit, request.targets, request.level.levels
    if len(fit.method.free) == 1:
        return between(_chi_square_ends(fit, levels), targets), "chi-square distribution"
    links = [_links(fit, target, levels) for target in targets]
    return from_links(fit, targets, links), "chi-square and F distributions"


def has_closed_form(fit: Fit, target: Target) -> bool:
    design = fit.sample.design
    if design is None or not pivots.chi_square_failures(fit):
        return False
    if fit.method.regular:
        return True
    return isinstance(target, Named) and (target.parameter.axis == 1 or design.gapless)


def total_hazard(fit: Fit) -> Values:
    """The total time on test, in fitted cumulative hazard; after the first failure if μ is free."""
    design = fit.sample.design
    assert design is not None
    hazards = fit.distribution.as_column().cumulative_hazard(fit.sample.failed.times)
    if not fit.method.regular:
        hazards = hazards - hazards[..., :1]
    return dot(hazards, design.leaving)


def _chi_square_ends(fit: Fit, levels: Array) -> Distribution:
    """The distributions at which the total time on test has these probabilities."""
    gamma = special.gammaincinv(pivots.chi_square_failures(fit), levels)
    return with_hazard_times(fit.distribution.as_column(), gamma / column(total_hazard(fit)))


def _links(fit: Fit, target: Target, levels: Array) -> Array:
    """For the two parameters of the exponential."""
    assert isinstance(target, Named)
    if target.parameter.axis == 1:
        return target._link(_chi_square_ends(fit, 1 - levels))
    # n(x₁ − θ) over the mean time on test is F(2, 2(m − 1)), whose quantiles are elementary.
    ratio = np.expm1(-np.log(levels) / pivots.chi_square_failures(fit))
    per_unit = total_hazard(fit) * fit.distribution.theta[1] / fit.sample.units
    return fit.sample.failed.times[..., :1] - column(per_unit) * ratio
