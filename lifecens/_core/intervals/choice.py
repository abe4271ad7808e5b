"""The interval methods, best first, each with the rule by which "auto" takes it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.intervals.exact import exact, exact_applies, simulation_errors, why_not_exact
from lifecens._core.intervals.formulas import (
    chi_square,
    chi_square_applies,
    credible,
    credible_applies,
    highest_density,
    wald,
    wald_on_link,
    wald_suffices,
)
from lifecens._core.intervals.likelihood_ratio import likelihood_ratio, modified_likelihood_ratio
from lifecens._core.intervals.request import Bounds, Intervals, Request, limits, notes
from lifecens._core.targets import Named, Target


class IntervalMethod(NamedTuple):
    """An interval method: how it finds bounds, and when "auto" chooses it."""

    bounds: Callable[[Request], Bounds]
    # None if "auto" should pass on to the next method; otherwise a reason for the note, or "".
    automatic: Callable[[Request], str | None] = lambda request: None
    # The standard errors of those of its bounds that come from a simulation.
    errors: Callable[[Request, dict[Target, Array]], dict[Target, Array]] = lambda *_: {}


def modified_applies(request: Request) -> str | None:
    return why_not_exact(request) if request.fit.method.regular else None


TABLE = {
    "credible": IntervalMethod(credible, credible_applies),
    "exact": IntervalMethod(exact, exact_applies, simulation_errors),
    "chi-square": IntervalMethod(chi_square, chi_square_applies),
    "wald-log": IntervalMethod(wald_on_link, wald_suffices),
    "modified-likelihood-ratio": IntervalMethod(modified_likelihood_ratio, modified_applies),
    "likelihood-ratio": IntervalMethod(likelihood_ratio, why_not_exact),
    "wald": IntervalMethod(wald),
    "hpd": IntervalMethod(highest_density),
}
INTERVAL_METHODS = ("auto", *TABLE)


def chosen(request: Request, method: str) -> tuple[Request, str, str]:
    """Resolve "auto": return the request to pass on, the method's name, and a note on why."""
    recognised = reason = ""
    if method in ("auto", "exact"):
        fit, recognised = request.fit.with_recognised_scheme()
        request = request._replace(fit=fit)
    if method == "auto":
        request = request._replace(automatic=True)
        method, reason = next(
            (name, found)
            for name, entry in TABLE.items()
            if (found := entry.automatic(request)) is not None
        )
    return request, method, notes(recognised, reason)


def confidence_bounds(request: Request, method: str) -> Intervals:
    """Bounds of shape ``(targets, ..., 2)``, for targets that are not fixed parameters."""
    request, method, reason = chosen(request, method)
    if request.automatic and method != "exact" and (parts := _by_method(request)):
        return _joined(request, parts)
    (fit, targets, level, *_), family = request, request.fit.method.family
    rows, note = TABLE[method].bounds(request) if targets else ([], "")
    noise = TABLE[method].errors(request, dict(zip(targets, rows, strict=True)))
    errors = np.array([noise.get(t, np.zeros(2)) for t in targets]) if noise else None
    bounds = np.array(rows, dtype=float)
    for target, ends in zip(targets, bounds, strict=True):
        if level.side != "two-sided":
            ends[:] = level.open(ends, limits(target, family, fit.method.floor))
        if isinstance(target, Named):
            ends[..., 1] = np.minimum(ends[..., 1], family.greatest(target.parameter, fit.sample))
    return Intervals(bounds, method, notes(note, reason), errors)


def _by_method(request: Request) -> list[list[Target]]:
    """Split the targets into those with exact bounds and the rest; empty if none has them."""
    if request.fit.sample.design is None or len(request.targets) < 2:
        return []
    exactly = [t for t in request.targets if exact_applies(request._replace(targets=[t])) == ""]
    return [exactly, [t for t in request.targets if t not in exactly]] if exactly else []


def _joined(request: Request, parts: list[list[Target]]) -> Intervals:
    """Bound the exact targets and the rest separately, and restore their order."""
    first, rest = (confidence_bounds(request._replace(targets=part), "auto") for part in parts)
    rows = dict(zip(parts[0] + parts[1], [*first.bounds, *rest.bounds], strict=True))
    note = notes(rest.note, f"exact for {', '.join(map(str, parts[0]))}")
    return Intervals(np.array([rows[target] for target in request.targets]), rest.method, note)
