"""Choose an interval method and apply it to the targets of a fit, or of a batch of fits."""

import numpy as np

from lifecens._data import checks
from lifecens._inference import exact, pivots
from lifecens._inference.bounds import BY_METHOD
from lifecens._inference.fit import Fit
from lifecens._inference.levels import Intervals, Level, limits
from lifecens._inference.targets import Named, Target
from lifecens._methods.conjugate_bayes import Bayes

METHODS = ("auto", *BY_METHOD)

# Past this many failures and rows, "wald-log" is within 1% of the width of the likelihood ratio.
HUGE = 50_000


def intervals(
    fit: Fit, targets: list[Target], level: Level, method: str = "auto", draws: int | None = None
) -> Intervals:
    reason = ""
    if checks.choice("method", method, METHODS) == "auto":
        method, reason = _choose(fit, targets)
    family, free = fit.method.family, fit.method.free
    unknown = [t for t in targets if free and not _is_fixed(fit, t)]
    found, note = BY_METHOD[method](fit, unknown, level, draws) if unknown else ([], "")
    rows = dict(zip(unknown, found, strict=True))
    bounds = [
        level.open(rows[t], limits(t, family, fit.method.floor))
        if t in rows
        else np.stack([fit.estimates.value(t)] * 2, axis=-1)
        for t in targets
    ]
    return Intervals(np.array(bounds), method, "; ".join(filter(None, (note, reason))))


def _is_fixed(fit: Fit, target: Target) -> bool:
    return isinstance(target, Named) and target.parameter.axis not in fit.method.free


def _choose(fit: Fit, targets: list[Target]) -> tuple[str, str]:
    method, design = fit.method, fit.sample.design
    if isinstance(method, Bayes):
        return "credible", ""
    reason = "no exact interval applies to data without a scheme that stops at a failure"
    if design is not None:
        small = design.failures <= pivots.SMALL_TEST
        if small or all(exact.has_closed_form(fit, target) for target in targets):
            return "exact", ""
        reason = f"asymptotic, since the sample is large (over {pivots.SMALL_TEST} failures)"
        if not method.efficient:
            return "wald-log", reason
    huge = fit.sample.size > HUGE and np.min(fit.sample.failures) > HUGE
    if huge and method.regular and method.efficient:
        return "wald-log", f"asymptotic, since the sample is large (over {HUGE:,} failures)"
    return "likelihood-ratio", reason
