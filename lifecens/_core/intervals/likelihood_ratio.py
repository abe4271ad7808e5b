"""The plain likelihood ratio: all values of a target whose deviance is small enough."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from lifecens._core.arrays import Array
from lifecens._core.errors import EstimationError
from lifecens._core.fit import Fit
from lifecens._core.intervals.correction import Canonical
from lifecens._core.intervals.profile import Corrector, ranges
from lifecens._core.intervals.request import Bounds, Request, between, from_links
from lifecens._core.known_threshold import restated
from lifecens._core.models.model import Distribution
from lifecens._core.targets import Named, Target
from lifecens._estimators.families.exponential import likelihood_method, location_ranges
from lifecens._estimators.families.location_scale import EXPONENTIAL
from lifecens._estimators.ranks_and_spacings.spacings import Spacings
from lifecens._estimators.threshold import estimates_threshold, threshold_ranges

FROM_LIKELIHOOD = "from the likelihood and around its maximum, not from this estimator"


def likelihood_ratio(request: Request, correct: Corrector | None = None) -> Bounds:
    fit, targets, level, _ = request
    fit, notes = _at_maximum(fit)
    family, z = fit.method.family, -float(special.ndtri(level.tail))
    if estimates_threshold(fit.method):
        links, caveats = threshold_ranges(fit, targets, z)
        return from_links(fit, targets, links), "; ".join(notes + caveats)
    if (plain := restated(fit, targets)) is not None:
        found, note = likelihood_ratio(
            request._replace(fit=plain.fit, targets=plain.targets), correct
        )
        return plain.restore(found), "; ".join(filter(None, [*notes, note]))
    if family == EXPONENTIAL and not fit.method.regular:
        links = location_ranges(fit, targets, level)
        notes.append("with the location's own cut-off, since it is not a regular parameter")
        return from_links(fit, targets, links), "; ".join(notes)
    if family.equivariant and len(fit.method.free) == 1:  # one search serves every target
        parameter = next(p for p in family.parameters if p.axis in fit.method.free)
        links, uncorrected = ranges(fit, [Named(parameter)], z, correct)
        theta = list(fit.distribution.as_column().theta)
        theta[parameter.axis] = parameter.entry_at(links[0])
        found = between(Distribution(family, theta), targets)
    else:
        links, uncorrected = ranges(fit, targets, z, correct)
        found = from_links(fit, targets, links)
    if uncorrected:
        notes.append("plain likelihood ratio for a bound where the correction does not apply")
    return found, "; ".join(notes)


def _at_maximum(fit: Fit) -> tuple[Fit, list[str]]:
    sample, method = fit.sample, likelihood_method(fit.method)
    if not sample.batch_shape:  # survivors often share a time, and the search visits every row
        sample = sample._replace(survived=sample.survived.merged())
    if method is fit.method:
        return fit._replace(sample=sample), []
    if isinstance(fit.method, Spacings) and estimates_threshold(method):  # perhaps no maximum
        cells = fit.method.cells(sample)
        return Fit(method, cells, fit.distribution), ["from the product of spacings"]
    estimate = method.estimate if np.ndim(fit.distribution.found) else method.fit
    try:
        return Fit(method, sample, estimate(sample)), [FROM_LIKELIHOOD]
    except EstimationError as error:
        raise EstimationError(
            "These bounds lie around the maximum of the likelihood, and it has none here. Use "
            f"Bootstrap on this estimator instead. {error}"
        ) from None


# --------------------------------------------------------------------------------------------------
# Barndorff-Nielsen's r*: the likelihood ratio, corrected so that each side misses as stated.


def modified_likelihood_ratio(request: Request) -> Bounds:
    fit = request.fit
    if fit.method.regular:
        found, note = likelihood_ratio(request, Canonical.of)
        notes = [note]
    else:
        found, note = likelihood_ratio(request)
        notes = ["plain likelihood ratio, since the model is not regular", note]
    if np.max(fit.sample.failures) <= 1:
        notes.append("rough, since there is only one failure")
    return _monotone(request.targets, found), "; ".join(filter(None, notes))


def _monotone(targets: list[Target], found: list[Array]) -> list[Array]:
    """Widen a band wherever the correction has made it run against its curve."""
    curves: dict[tuple[type, Any], list[int]] = {}
    for index, target in enumerate(targets):
        if target._trend:
            curves.setdefault((type(target), target.age), []).append(index)
    for curve in curves.values():
        rising = sorted(curve, key=lambda i: targets[i]._trend * vars(targets[i])["_at"])
        band = np.array([found[i] for i in rising])
        band[::-1, ..., 0] = np.minimum.accumulate(band[::-1, ..., 0])
        band[..., 1] = np.maximum.accumulate(band[..., 1])
        for index, row in zip(rising, band, strict=True):
            found[index] = row
    return found
