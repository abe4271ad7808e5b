"""The plain likelihood ratio: all values of a target whose deviance is small enough."""

import numpy as np
from scipy import special

from lifecens._data.errors import EstimationError
from lifecens._inference.fit import Fit
from lifecens._inference.intervals import exponential_location, threshold
from lifecens._inference.intervals.request import Bounds, Request, between, from_links
from lifecens._inference.known_threshold import restated
from lifecens._inference.profile.ranges import Corrector, ranges
from lifecens._inference.targets import Named
from lifecens._methods.exponential_likelihood import likelihood_method
from lifecens._methods.spacings import Spacings
from lifecens._methods.threshold_profile import estimates_threshold
from lifecens._models.distribution import Distribution
from lifecens._models.families import EXPONENTIAL

FROM_LIKELIHOOD = "from the likelihood and around its maximum, not from this estimator"


def bounds(request: Request, correct: Corrector | None = None) -> Bounds:
    fit, targets, level, _ = request
    fit, notes = _at_maximum(fit)
    family, z = fit.method.family, -float(special.ndtri(level.tail))
    if estimates_threshold(fit.method):
        links, caveats = threshold.link_ranges(fit, targets, z)
        return from_links(fit, targets, links), "; ".join(notes + caveats)
    if (plain := restated(fit, targets)) is not None:
        found, note = bounds(request._replace(fit=plain.fit, targets=plain.targets), correct)
        return plain.restore(found), "; ".join(filter(None, [*notes, note]))
    if family == EXPONENTIAL and not fit.method.regular:
        links = exponential_location.link_ranges(fit, targets, level)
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
