"""Exact confidence bounds under a design that stops at a failure: which kind serves a target."""

from collections.abc import Callable

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference import pivots
from lifecens._inference.fit import Fit
from lifecens._inference.intervals import conditional, likelihood_ratio, simulated, total_time
from lifecens._inference.intervals.request import Bounds, Request, pivotless
from lifecens._inference.profile.canonical import Canonical
from lifecens._inference.targets import Hazard, Named, Target

Route = Callable[[Request], Bounds]


def bounds(request: Request) -> Bounds:
    _check(request.fit)
    found: dict[Target, Array] = {}
    notes: list[str] = []
    for route, targets in _routes(request).items():
        rows, note = route(request._replace(targets=targets))
        found.update(zip(targets, rows, strict=True))
        notes += note.split("; ")
    return [found[t] for t in request.targets], "; ".join(dict.fromkeys(filter(None, notes)))


def errors(request: Request, found: dict[Target, Array]) -> dict[Target, Array]:
    """The standard errors of those bounds of one fit that were simulated."""
    if np.ndim(request.fit.distribution.found):
        return {}
    targets = _routes(request).get(simulated.bounds)
    if not targets:
        return {}
    moved, _ = simulated.bounds(request._replace(targets=targets), shift=1.0)
    return {target: abs(row - found[target]) for target, row in zip(targets, moved, strict=True)}


def automatic(request: Request) -> str | None:
    fit, design = request.fit, request.fit.sample.design
    if design is None or not fit.method.equivariant:
        return None
    routes = set(_routes(request))
    if routes == {_without_pivot}:
        return None
    if design.failures > _most_failures(fit):
        return "" if routes <= {total_time.bounds} else None
    too_far = conditional.bounds in routes and request.level.tail < conditional.SMALLEST_TAIL
    return None if too_far else ""


def why_not(request: Request) -> str:
    """The reason to give when "auto" has passed over this method."""
    fit, design = request.fit, request.fit.sample.design
    if not fit.method.equivariant:
        return f"the {fit.method.family.name} model has no exact interval"
    if design is None:
        return "no exact interval applies to data without a scheme that stops at a failure"
    if design.failures > _most_failures(fit):
        return f"asymptotic, since the sample is large (over {_most_failures(fit):,} failures)"
    if request.level.tail < conditional.SMALLEST_TAIL:
        return "no exact interval reaches so far into the tail"
    if all(target.age is not None for target in request.targets):
        return "further life from an age has no exact interval"
    return f"{pivotless(request.targets)} have no exact interval"


def _check(fit: Fit) -> None:
    if not fit.method.frequentist:
        raise ValueError("method='exact' is for frequentist estimators; use 'credible' for Bayes")
    if not fit.method.equivariant:
        raise ValueError(
            f"method='exact' needs a location-scale family, and the {fit.method.family.name} model "
            "is none; use method='auto'"
        )
    if fit.sample.design is None:
        raise ValueError(
            "method='exact' needs a scheme that stops at a failure; for these data use "
            "method='auto' or Bootstrap"
        )


def _most_failures(fit: Fit) -> int:
    return conditional.MOST_FAILURES if conditional.is_own(fit) else pivots.SMALL_TEST


def _routes(request: Request) -> dict[Route, list[Target]]:
    fit, asked_for_pivots = request.fit, request.draws is not None
    family, both_free = fit.method.family, len(fit.method.free) == 2
    pivotal = conditional.bounds
    if asked_for_pivots or not conditional.is_own(fit):
        pivotal = simulated.bounds

    def route(target: Target) -> Route:
        if total_time.has_closed_form(fit, target):
            return total_time.bounds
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
    """The hazard, further life, and the mean on log time, are no monotone functions of a pivot.

    Their quantiles under the pivots' distribution miss over twice as often as they should on one
    side when few units have failed. The modified likelihood ratio does much better.
    """
    found, note = likelihood_ratio.bounds(
        request, Canonical.of if request.fit.method.regular else None
    )
    which = pivotless(request.targets)
    return found, f"approximate for {which}, by modified likelihood ratio; {note}"


def _exponential_hazard(request: Request) -> Bounds:
    """The hazard is 0 before the location and 1/σ from there on.

    No test can rule out that the location precedes a given time, nor, before the first failure,
    that it does not. So 1/σ gives the upper bound always, and the lower from that failure on.
    """
    fit = request.fit
    scale = next(p for p in fit.method.family.parameters if p.axis == 1)
    (scales,), note = bounds(request._replace(targets=[Named(scale)]))
    first, found = fit.sample.first_failed(), []
    for target in request.targets:
        assert isinstance(target, Hazard)
        early = target.t < first
        found.append(np.stack([np.where(early, 0, 1 / scales[..., 1]), 1 / scales[..., 0]], -1))
        if np.any(early):
            note += "; conservative for the hazard before the first failure"
    return found, note
