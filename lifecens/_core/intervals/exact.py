"""Exact confidence bounds under a design that stops at a failure.

They come in closed form, by quadrature or from simulated pivots. `_routes` chooses for each target.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from lifecens._core import pivots
from lifecens._core.arrays import Array, Values, column, dot, quantiles
from lifecens._core.errors import in_python, say
from lifecens._core.intervals.conditional import Density, OneParameter, density_of, quantile_ends
from lifecens._core.intervals.correction import Canonical
from lifecens._core.intervals.integrand import Integrand
from lifecens._core.intervals.likelihood_ratio import likelihood_ratio
from lifecens._core.intervals.request import Bounds, Request, between, from_links, notes, pivotless
from lifecens._core.models.location_scale import with_hazard_times
from lifecens._core.models.model import Distribution
from lifecens._core.targets import AtTime, Hazard, Named, Quantile, Survival, Target

if TYPE_CHECKING:
    from lifecens._core.fit import Fit

Route = Callable[[Request], Bounds]


def exact(request: Request) -> Bounds:
    _check(request.fit)
    found: dict[Target, Array] = {}
    note = ""
    for route, targets in _routes(request).items():
        rows, own = route(request._replace(targets=targets))
        found.update(zip(targets, rows, strict=True))
        note = notes(note, own)
    return [found[target] for target in request.targets], note


def simulation_errors(request: Request, found: dict[Target, Array]) -> dict[Target, Array]:
    """The standard errors of those bounds of one fit that were simulated."""
    if request.fit.is_batch:
        return {}
    targets = _routes(request).get(_by_pivots)
    if not targets:
        return {}
    moved, _ = _by_pivots(request._replace(targets=targets), shift=1.0)
    return {target: abs(row - found[target]) for target, row in zip(targets, moved, strict=True)}


def exact_applies(request: Request) -> str | None:
    fit, design = request.fit, request.fit.sample.design
    if design is None or not fit.method.equivariant:
        return None
    routes = set(_routes(request))
    if routes == {_without_pivot}:
        return None
    if design.failures > _most_failures(fit):
        return "" if routes <= {_by_total_time} else None
    too_far = _by_quadrature in routes and request.level.tail < SMALLEST_TAIL
    return None if too_far else ""


def why_not_exact(request: Request) -> str:
    """The reason to give when "auto" has passed over this method."""
    fit, design = request.fit, request.fit.sample.design
    if not fit.method.equivariant:
        return f"the {fit.method.family.name} model has no exact interval"
    if design is None:
        return "no exact interval applies to data without a scheme that stops at a failure"
    if design.failures > _most_failures(fit):
        return f"asymptotic, since the sample is large (over {_most_failures(fit):,} failures)"
    if request.level.tail < SMALLEST_TAIL:
        return "no exact interval reaches so far into the tail"
    if all(target.age is not None for target in request.targets):
        return "further life from an age has no exact interval"
    return f"{pivotless(request.targets)} have no exact interval"


def _check(fit: Fit) -> None:
    if not fit.method.frequentist:
        raise ValueError(
            say(
                "`method='exact'` is for frequentist estimators; use {} for Bayes",
                in_python("'credible'", say("`method='credible'`")),
            )
        )
    if not fit.method.equivariant:
        raise ValueError(
            say(
                "`method='exact'` needs a location-scale family, and the {} model is none; use "
                "`method='auto'`",
                fit.method.family.name,
            )
        )
    if fit.sample.design is None:
        raise ValueError(
            say(
                "`method='exact'` needs a scheme that stops at a failure; for these data use "
                "`method='auto'`{}",
                in_python(" or Bootstrap"),
            )
        )


def _most_failures(fit: Fit) -> int:
    return MOST_INTEGRATED if is_own_quadrature(fit) else pivots.SMALL_TEST


def _routes(request: Request) -> dict[Route, list[Target]]:
    """Group the targets by the function that computes their bounds."""
    fit, asked_for_pivots = request.fit, request.draws is not None
    family, both_free = fit.method.family, len(fit.method.free) == 2
    pivotal = _by_quadrature
    if asked_for_pivots or not is_own_quadrature(fit):
        pivotal = _by_pivots

    def route(target: Target) -> Route:
        if has_closed_form(fit, target):
            return _by_total_time
        if isinstance(target, Hazard) and not fit.method.regular:
            return _exponential_hazard
        if both_free and target._form(family) is None and not asked_for_pivots:
            return _without_pivot
        return pivotal

    routes: dict[Route, list[Target]] = {}
    for target in request.targets:
        routes.setdefault(route(target), []).append(target)
    return routes


def _without_pivot(request: Request) -> Bounds:
    """Approximate bounds for the hazard, further life, and the mean on log time.

    These are not monotone functions of a pivot. Their quantiles under the pivots' distribution miss
    over twice as often as they should on one side when few units have failed. The modified
    likelihood ratio does much better.
    """
    found, note = likelihood_ratio(request, Canonical.of if request.fit.method.regular else None)
    which = pivotless(request.targets)
    return found, f"approximate for {which}, by modified likelihood ratio; {note}"


def _exponential_hazard(request: Request) -> Bounds:
    """The hazard is 0 before the location and 1/σ from there on.

    No test can rule out that the location precedes a given time, nor, before the first failure,
    that it does not. So 1/σ gives the upper bound always, and the lower from that failure on.
    """
    fit = request.fit
    scale = next(p for p in fit.method.family.parameters if p.axis == 1)
    (scales,), note = exact(request._replace(targets=[Named(scale)]))
    first, found = fit.sample.first_failed(), []
    for target in request.targets:
        assert isinstance(target, Hazard)
        early = target.t < first
        found.append(np.stack([np.where(early, 0, 1 / scales[..., 1]), 1 / scales[..., 0]], -1))
        if np.any(early):
            note += "; conservative for the hazard before the first failure"
    return found, note


# --------------------------------------------------------------------------------------------------
# Exact bounds in closed form, where the total time on test has a χ² distribution.


def _by_total_time(request: Request) -> Bounds:
    fit, targets, levels = request.fit, request.targets, request.level.levels
    if len(fit.method.free) == 1:
        return between(_chi_square_ends(fit, levels), targets), "chi-square distribution"
    links = [_exponential_links(fit, target, levels) for target in targets]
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


def _exponential_links(fit: Fit, target: Target, levels: Array) -> Array:
    """Bounds on the link of the location or the scale of the two-parameter exponential."""
    assert isinstance(target, Named)
    if target.parameter.axis == 1:
        return target._link(_chi_square_ends(fit, 1 - levels))
    # n(x₁ − θ) over the mean time on test is F(2, 2(m − 1)), whose quantiles are elementary.
    ratio = np.expm1(-np.log(levels) / pivots.chi_square_failures(fit))
    per_unit = total_hazard(fit) * fit.distribution.theta[1] / fit.sample.units
    return fit.sample.failed.times[..., :1] - column(per_unit) * ratio


# --------------------------------------------------------------------------------------------------
# Lawless's conditional bounds, by quadrature.
#
# Under a design that stops at a failure, the likelihood times dμ dσ/σ is the distribution of the
# pivots given the sample's configuration. Its quantiles for σ, for any quantile of life and for
# survival are therefore exact confidence bounds. Under a clock they would not be.


MOST_INTEGRATED = 1000  # "auto" integrates up to this many failures, at a cost linear in them
SMALLEST_TAIL = 1e-15
_SAMPLES_AT_ONCE = 64


def is_own_quadrature(fit: Fit) -> bool:
    """Whether these bounds belong to the fit's estimator, and not only to its model."""
    return fit.method.maximises_likelihood


def quadrature_note(fit: Fit) -> str:
    return "conditional, by quadrature" + ("" if is_own_quadrature(fit) else " of the likelihood")


def conditional_density(fit: Fit, tail: float) -> Density:
    if tail < SMALLEST_TAIL:
        raise ValueError(
            f"alpha must leave at least {SMALLEST_TAIL:g} in each tail for exact bounds, "
            f"got {tail:g}"
        )
    integrand = Integrand(fit.method.family.standard, fit.y, *fit.distribution.theta)
    return density_of(integrand, fit.method.free, tail)


def _by_quadrature(request: Request) -> Bounds:
    fit, targets, tail = request.fit, request.targets, request.level.tail
    if not fit.is_batch:
        return [row[0] for row in _integrated(fit, targets, tail)], quadrature_note(fit)
    pieces = [_integrated(piece, targets, tail) for piece in fit.pieces(_SAMPLES_AT_ONCE)]
    return list(np.concatenate(pieces, axis=1)), quadrature_note(fit)


def _integrated(fit: Fit, targets: list[Target], tail: float) -> list[Array]:
    """Conditional bounds by quadrature: an array ``(samples, 2)`` for each target."""
    family, whole = fit.method.family, conditional_density(fit, tail)
    if isinstance(whole, OneParameter):
        return between(Distribution(family, whole.ends()), targets)
    mu, sigma = whole.integrand.mu, whole.integrand.sigma
    links: dict[Target, Array] = {}
    lines = [target for target in targets if target._form(family) != "spread"]
    if lines:
        finds_x = np.array([not isinstance(target, Survival) for target in lines])
        points = np.array([_point(fit, target) for target in lines])
        given = np.where(finds_x, points, (points - mu) / sigma)
        # At time 0 of a model on log time, survival is certain.
        ends = quantile_ends(whole, np.where(np.isinf(given), 0, given), finds_x)
        ends = np.where(np.isinf(given)[..., None], -given[..., None], ends)
        ends = np.where(finds_x[:, None], mu[..., None] + sigma[..., None] * ends, ends)
        links.update(zip(lines, ends.swapaxes(0, 1), strict=True))
    for target in dict.fromkeys(targets):
        if isinstance(target, Named):
            theta = (mu, whole.sigma_ends()) if target.parameter.axis else (links[target], sigma)
            links[target] = np.sort(target.parameter.link(theta))
    return from_links(fit, targets, [links[target] for target in targets])


def _point(fit: Fit, target: Target) -> float:
    """The y of a survival, or the z for which another target is μ + σz."""
    family = fit.method.family
    if isinstance(target, Survival):
        return family.to_y(target.t)
    if isinstance(target, Quantile):
        return family.standard.quantile(target.p)
    return 0.0 if isinstance(target, Named) else family.standard.mean


# --------------------------------------------------------------------------------------------------
# Exact bounds from an estimator's own simulated pivots.


_KNOTS = 48
_MAX_SIMULATED_FAILURES = 2 * 10**9


def _by_pivots(request: Request, shift: float = 0.0) -> Bounds:
    """Bounds from simulated pivots.

    ``shift`` moves both tail probabilities by that many standard errors of the simulation, to
    measure its noise.
    """
    fit, targets, tail = request.fit, request.targets, request.level.tail
    count = _draw_count(request)
    draws = pivots.exact(fit.method, fit.sample.scheme, count)
    left_out = f", {draws.failed:,} of them without an estimate" if draws.failed else ""
    note = f"{count:,} simulated pivots{left_out}"
    tail += shift * math.sqrt(tail * (1 - tail) / count)
    levels = np.array([tail, 1 - tail])
    if len(fit.method.free) == 1:
        return between(_pivot_ends(fit, draws, levels), targets), note
    if any(target._form(fit.method.family) is None for target in targets):
        note += f"; approximate for {pivotless(targets)}"
    return from_links(fit, targets, [_pivot_links(fit, t, draws, levels) for t in targets]), note


def _draw_count(request: Request) -> int:
    needed = math.ceil(pivots.DRAWS_PER_TAIL / request.level.tail)
    count = max(pivots.DEFAULT_DRAWS, needed) if request.draws is None else request.draws
    failures = request.fit.sample.failed.size
    if count < needed:
        raise ValueError(f"n_pivots must be at least {needed:,} at this alpha, got {count:,}")
    if count > pivots.MAX_DRAWS or count * failures > _MAX_SIMULATED_FAILURES:
        raise ValueError(
            say(
                "An exact interval simulates at most {:,} pivots and {:,} failures; this one "
                "needs {:,} pivots of {:,} failures. Use maximum likelihood{}, which simulates "
                "nothing, or `method='modified-likelihood-ratio'`",
                pivots.MAX_DRAWS,
                _MAX_SIMULATED_FAILURES,
                count,
                failures,
                in_python(" without n_pivots"),
            )
        )
    return count


def _pivot_ends(fit: Fit, draws: pivots.Pivots, levels: Array) -> Distribution:
    """The distributions at the two bounds, when only one parameter is free."""
    ends = draws._replace(mu=quantiles(draws.mu, levels), sigma=quantiles(draws.sigma, levels))
    return ends.plausible(fit.distribution.as_column())


def _pivot_links(fit: Fit, target: Target, draws: pivots.Pivots, levels: Array) -> Array:
    """Bounds on a target's link when both parameters are free, as ``(..., 2)``."""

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
