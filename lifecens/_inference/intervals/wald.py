"""Wald intervals: so many standard errors either side of a target, or of its link."""

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, Values, column
from lifecens._inference import pivots
from lifecens._inference.covariance import covariance, link_error, value_error
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.levels import Level, clip_probability, open_where_missing
from lifecens._inference.intervals.request import Bounds, Request, between, from_links
from lifecens._inference.targets import Named, Target
from lifecens._methods.exponential_likelihood import ExponentialLikelihood
from lifecens._models.distribution import Distribution

# Past this many failures and rows, "wald-log" is within 1% of the width of the likelihood ratio.
HUGE = 50_000


def _wald_inputs(fit: Fit, targets: list[Target], level: Level) -> tuple[Array, Array, str]:
    on_location = any(not isinstance(t, Named) or t.parameter.axis == 0 for t in targets)
    if on_location and not fit.method.regular and isinstance(fit.method, ExponentialLikelihood):
        raise ValueError(
            "The exponential's location is not a regular parameter, so a Wald interval that "
            "involves it is not valid. Use method='auto', targets=['scale'], or fix the location"
        )
    matrix, source = covariance(fit)
    return matrix, special.ndtri(level.levels), f"standard errors from the {source}"


def bounds(request: Request) -> Bounds:
    fit, targets, level, _ = request
    matrix, z, note = _wald_inputs(fit, targets, level)
    found = []
    for target in targets:
        reach = z * column(value_error(target, fit.distribution, matrix))
        found.append(clip_probability(target, _around(fit.estimates.value(target), reach)))
    return found, note


def _around(centre: Values, reach: Array) -> Array:
    return open_where_missing(column(centre) + reach)


def link_bounds(request: Request) -> Bounds:
    fit, targets, level, _ = request
    matrix, z, note = _wald_inputs(fit, targets, level)
    if fit.method.family.equivariant and len(fit.method.free) == 1:
        family, (mu, sigma) = fit.distribution.as_column()
        shift, stretch = (z * column(np.sqrt(matrix[..., i, i])) for i in (0, 1))
        return between(
            Distribution(family, (mu + sigma * shift, sigma * np.exp(stretch))), targets
        ), note
    links = [
        _around(
            target._link(fit.distribution), z * column(link_error(target, fit.distribution, matrix))
        )
        for target in targets
    ]
    return from_links(fit, targets, links), note


def automatic(request: Request) -> str | None:
    method, sample = request.fit.method, request.fit.sample
    design = sample.design
    if not method.efficient and design is not None:
        return f"asymptotic, since the sample is large (over {pivots.SMALL_TEST} failures)"
    huge = sample.size > HUGE and np.min(sample.failures) > HUGE
    if huge and method.regular and method.efficient:
        return f"asymptotic, since the sample is large (over {HUGE:,} failures)"
    return None
