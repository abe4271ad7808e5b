"""The interval methods, best first, each with the rule by which "auto" takes it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.fit import Fit
from lifecens._core.intervals.exact import exact, exact_applies, simulation_errors, why_not_exact
from lifecens._core.intervals.formulas import (
    chi_square,
    chi_square_applies,
    credible,
    credible_applies,
    wald,
    wald_on_link,
    wald_suffices,
)
from lifecens._core.intervals.likelihood_ratio import likelihood_ratio, modified_likelihood_ratio
from lifecens._core.intervals.request import Bounds, Intervals, Level, Request, limits
from lifecens._core.targets import Named, Target


class IntervalMethod(NamedTuple):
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
}
INTERVAL_METHODS = ("auto", *TABLE)


def intervals(
    fit: Fit, targets: list[Target], level: Level, method: str = "auto", draws: int | None = None
) -> Intervals:
    """For the targets of a fit, or of a batch of fits."""
    family, free = fit.method.family, fit.method.free
    fit, recognised = fit.with_recognised_scheme() if method in ("auto", "exact") else (fit, "")
    unknown = [t for t in targets if free and not _is_fixed(fit, t)]
    request, reason = Request(fit, unknown, level, draws), ""
    if checks.choice("method", method, INTERVAL_METHODS) == "auto":
        method, reason = next(
            (name, found)
            for name, entry in TABLE.items()
            if (found := entry.automatic(request)) is not None
        )
    found_bounds, note = TABLE[method].bounds(request) if unknown else ([], "")
    rows = dict(zip(unknown, found_bounds, strict=True))
    shown = rows
    if level.side != "two-sided":
        shown = {t: level.open(row, limits(t, family, fit.method.floor)) for t, row in rows.items()}
    bounds = [
        shown[t] if t in shown else np.stack([fit.estimates.value(t)] * 2, axis=-1) for t in targets
    ]
    noise = TABLE[method].errors(request, rows)
    errors = np.array([noise.get(t, np.zeros(2)) for t in targets]) if noise else None
    note = "; ".join(filter(None, (note, recognised, reason)))
    return Intervals(np.array(bounds, dtype=float), method, note, errors)


def _is_fixed(fit: Fit, target: Target) -> bool:
    return isinstance(target, Named) and target.parameter.axis not in fit.method.free
