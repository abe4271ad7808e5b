"""Exact confidence bounds: χ² and F where they apply, simulated pivots elsewhere."""

import math

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, Values, column, dot, quantiles
from lifecens._inference import pivots
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.levels import Level
from lifecens._inference.intervals.request import Bounds, Request, between, from_links
from lifecens._inference.targets import AtTime, Hazard, Mean, Named, Quantile, Target
from lifecens._models.distribution import Distribution
from lifecens._models.location_scale import with_hazard_times

_KNOTS = 48
_DRAWS_PER_TAIL = 25
_MAX_SIMULATED_FAILURES = 2 * 10**9


def bounds(request: Request) -> Bounds:
    fit, targets, level, draws = request
    design = fit.sample.design
    if not fit.method.frequentist:
        raise ValueError("method='exact' is for frequentist estimators; use 'credible' for Bayes")
    if not fit.method.equivariant:
        raise ValueError(
            f"method='exact' needs a location-scale family, and the {fit.method.family.name} model "
            "is none; use method='auto'"
        )
    if design is None:
        raise ValueError(
            "method='exact' needs a scheme that stops at a failure; for these data use "
            "'likelihood-ratio' or Bootstrap"
        )
    one_parameter = len(fit.method.free) == 1
    closed = [has_closed_form(fit, target) for target in targets]
    if one_parameter and all(closed):
        ends = chi_square_ends(fit, level.levels)
        return between(ends, targets), "chi-square distribution"
    notes = ["chi-square and F distributions"] if any(closed) else []
    if not all(closed):
        count = _draw_count(draws, level, design.failures)
        simulated = pivots.exact(fit.method, fit.sample.scheme, count)
        left_out = f", {simulated.failed:,} of them without an estimate" if simulated.failed else ""
        notes.append(f"{count:,} simulated pivots{left_out}")
        if one_parameter:
            ends = simulated_ends(fit, simulated, level.levels)
            return between(ends, targets), notes[0]
    links = [
        closed_form_links(fit, target, level.levels)
        if is_closed
        else simulated_links(fit, target, simulated, level.levels)
        for target, is_closed in zip(targets, closed, strict=True)
    ]
    if any(is_approximate(fit, target) for target in targets):
        notes.append("approximate for the mean and the hazard")
    return from_links(fit, targets, links), "; ".join(notes)


def _draw_count(draws: int | None, level: Level, failures: int) -> int:
    needed = math.ceil(_DRAWS_PER_TAIL / level.tail)
    count = max(pivots.DEFAULT_DRAWS, needed) if draws is None else draws
    if count < needed:
        raise ValueError(f"n_pivots must be at least {needed:,} at this alpha, got {count:,}")
    if count > pivots.MAX_DRAWS or count * failures > _MAX_SIMULATED_FAILURES:
        raise ValueError(
            f"An exact interval simulates at most {pivots.MAX_DRAWS:,} pivots and "
            f"{_MAX_SIMULATED_FAILURES:,} failures; this one needs {count:,} pivots of "
            f"{failures:,} failures. Use method='likelihood-ratio'"
        )
    return count


def automatic(request: Request) -> str | None:
    fit, design = request.fit, request.fit.sample.design
    if design is None or not fit.method.equivariant:
        return None
    small = design.failures <= pivots.SMALL_TEST
    return "" if small or all(has_closed_form(fit, t) for t in request.targets) else None


def why_not(request: Request) -> str:
    """The reason to give when "auto" has passed over this method."""
    if not request.fit.method.equivariant:
        return f"the {request.fit.method.family.name} model has no exact interval"
    if request.fit.sample.design is None:
        return "no exact interval applies to data without a scheme that stops at a failure"
    return f"asymptotic, since the sample is large (over {pivots.SMALL_TEST} failures)"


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


def chi_square_ends(fit: Fit, levels: Array) -> Distribution:
    """The distributions at which the total time on test has these probabilities."""
    gamma = special.gammaincinv(pivots.chi_square_failures(fit), levels)
    return with_hazard_times(fit.distribution.as_column(), gamma / column(total_hazard(fit)))


def closed_form_links(fit: Fit, target: Target, levels: Array) -> Array:
    """For the two parameters of the exponential."""
    assert isinstance(target, Named)
    if target.parameter.axis == 1:
        return target._link(chi_square_ends(fit, 1 - levels))
    # n(x₁ − θ) over the mean time on test is F(2, 2(m − 1)), whose quantiles are elementary.
    ratio = np.expm1(-np.log(levels) / pivots.chi_square_failures(fit))
    per_unit = total_hazard(fit) * fit.distribution.theta[1] / fit.sample.units
    return fit.sample.failed.times[..., :1] - column(per_unit) * ratio


def simulated_ends(fit: Fit, draws: pivots.Pivots, levels: Array) -> Distribution:
    """For one free parameter; the other pivot is a constant."""
    ends = draws._replace(mu=quantiles(draws.mu, levels), sigma=quantiles(draws.sigma, levels))
    return ends.plausible(fit.distribution.as_column())


def simulated_links(fit: Fit, target: Target, draws: pivots.Pivots, levels: Array) -> Array:
    def direct(estimate: Distribution) -> Array:
        return quantiles(target._link(draws.plausible(estimate)), levels)

    estimate = fit.distribution
    if not np.ndim(estimate.found):
        return direct(estimate)
    # In a batch, the distance from estimate to bound is a smooth function of one statistic, and
    # a straight line for parameters and quantiles. Compute it for a few samples and interpolate.
    key = estimate.z(target.t) if isinstance(target, AtTime) else estimate.theta[1]
    order = np.argsort(key)
    count = 2 if isinstance(target, Named | Quantile) else _KNOTS
    spaced = special.ndtr(np.linspace(-4, 4, count))
    knots = order[np.unique(np.round(spaced / spaced[-1] * (len(key) - 1)).astype(int))]
    knots[0] = order[0]
    links = target._link(estimate)
    offsets = np.array([direct(estimate.take(i)) - links[i] for i in knots])
    bounds = links[:, None] + np.stack([np.interp(key, key[knots], o) for o in offsets.T], axis=1)
    for i in np.flatnonzero(~np.isfinite(bounds).all(axis=1)):
        bounds[i] = direct(estimate.take(i))
    return bounds
