"""The five interval methods. Each gives both bounds of each target, and a note."""

import math

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, Values, column
from lifecens._inference import exact, pivots, profile
from lifecens._inference.covariance import covariance, link_error, value_error
from lifecens._inference.fit import Fit
from lifecens._inference.levels import Level, clip_probability, open_where_missing
from lifecens._inference.targets import Hazard, Mean, Named, Target
from lifecens._methods.conjugate_bayes import Bayes
from lifecens._methods.maximum_likelihood import MaximumLikelihood, likelihood_method
from lifecens._models.families import Distribution

_DRAWS_PER_TAIL = 25
_MAX_SIMULATED_FAILURES = 2 * 10**9

Bounds = tuple[list[Array], str]


def _exact(fit: Fit, targets: list[Target], level: Level, draws: int | None) -> Bounds:
    design = fit.sample.design
    if isinstance(fit.method, Bayes):
        raise ValueError("method='exact' is for frequentist estimators; use 'credible' for Bayes")
    if design is None:
        raise ValueError(
            "method='exact' needs a scheme that stops at a failure; for these data use "
            "'likelihood-ratio' or Bootstrap"
        )
    one_parameter = len(fit.method.free) == 1
    closed = [exact.has_closed_form(fit, target) for target in targets]
    if one_parameter and all(closed):
        ends = exact.chi_square_members(fit, level.levels)
        return _between(ends, targets), "chi-square distribution"
    notes = ["chi-square and F distributions"] if any(closed) else []
    if not all(closed):
        count = _draw_count(draws, level, design.failures)
        simulated = pivots.exact(fit.method, fit.sample.scheme, count)
        left_out = f", {simulated.failed:,} of them without an estimate" if simulated.failed else ""
        notes.append(f"{count:,} simulated pivots{left_out}")
        if one_parameter:
            ends = exact.simulated_members(fit, simulated, level.levels)
            return _between(ends, targets), notes[0]
    links = [
        exact.closed_form_links(fit, target, level.levels)
        if is_closed
        else exact.simulated_links(fit, target, simulated, level.levels)
        for target, is_closed in zip(targets, closed, strict=True)
    ]
    if any(exact.is_approximate(fit, target) for target in targets):
        notes.append("approximate for the mean and the hazard")
    return _from_links(fit, targets, links), "; ".join(notes)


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


def _credible(fit: Fit, targets: list[Target], level: Level, draws: int | None) -> Bounds:
    method = fit.method
    if not isinstance(method, Bayes):
        raise ValueError("method='credible' needs a prior: use RayleighBayes or ExponentialBayes")
    posterior = method.posterior(fit.y)
    rates = np.stack([posterior.quantile(p) for p in level.levels], axis=-1)
    return _between(method.unit_rate.with_hazard_times(rates), targets), "equal-tailed posterior"


def _likelihood_ratio(fit: Fit, targets: list[Target], level: Level, draws: int | None) -> Bounds:
    notes, sample = [], fit.sample
    if not sample.batch_shape:  # survivors often share a time, and the search visits every row
        fit = fit._replace(sample=sample._replace(survived=sample.survived.merged()))
    if not isinstance(fit.method, MaximumLikelihood):
        method = likelihood_method(fit.method)
        member = (method.estimate if np.ndim(fit.distribution.sigma) else method.fit)(fit.sample)
        fit = Fit(method, fit.sample, member)
        notes.append("around the maximum likelihood estimate")
    if len(fit.method.free) == 1:
        ends = profile.Region(fit, profile.regular_drop(level.tail)).ends(fit.method.free[0])
        return _between(ends, targets), "".join(notes)
    if not fit.method.regular:
        notes.append("with the location's own cut-off, since it is not a regular parameter")
    links = profile.link_ranges(fit, targets, level.tail, level.alpha)
    return _from_links(fit, targets, list(links)), "; ".join(notes)


def _wald_inputs(fit: Fit, targets: list[Target], level: Level) -> tuple[Array, Array, str]:
    on_location = any(not isinstance(t, Named) or t.parameter.axis == 0 for t in targets)
    if on_location and not fit.method.regular and isinstance(fit.method, MaximumLikelihood):
        raise ValueError(
            "The exponential's location is not a regular parameter, so a Wald interval that "
            "involves it is not valid. Use method='auto', targets=['scale'], or fix the location"
        )
    matrix, source = covariance(fit)
    return matrix, special.ndtri(level.levels), f"standard errors from the {source}"


def _wald(fit: Fit, targets: list[Target], level: Level, draws: int | None) -> Bounds:
    matrix, z, note = _wald_inputs(fit, targets, level)
    bounds = []
    for target in targets:
        reach = z * column(value_error(target, fit.distribution, matrix))
        bounds.append(clip_probability(target, _around(fit.estimates.value(target), reach)))
    return bounds, note


def _around(centre: Values, reach: Array) -> Array:
    return open_where_missing(column(centre) + reach)


def _wald_log(fit: Fit, targets: list[Target], level: Level, draws: int | None) -> Bounds:
    matrix, z, note = _wald_inputs(fit, targets, level)
    if len(fit.method.free) == 1:
        family, mu, sigma = fit.distribution.as_column()
        shift, stretch = (z * column(np.sqrt(matrix[..., i, i])) for i in (0, 1))
        return _between(
            Distribution(family, mu + sigma * shift, sigma * np.exp(stretch)), targets
        ), note
    links = [
        _around(
            target._link(fit.distribution), z * column(link_error(target, fit.distribution, matrix))
        )
        for target in targets
    ]
    return _from_links(fit, targets, links), note


BY_METHOD = {
    "exact": _exact,
    "credible": _credible,
    "likelihood-ratio": _likelihood_ratio,
    "wald": _wald,
    "wald-log": _wald_log,
}


def _from_links(fit: Fit, targets: list[Target], links: list[Array]) -> list[Array]:
    return [t._from_link(fit.method.family, link) for t, link in zip(targets, links, strict=True)]


def _between(ends: Distribution, targets: list[Target]) -> list[Array]:
    """The range of each target as the one free parameter runs between two distributions."""
    family, mu, sigma = ends.family, *np.broadcast_arrays(ends.mu, ends.sigma)
    bounds = []
    for target in targets:
        member = Distribution(family, mu, sigma)
        if family.log_time and isinstance(target, Mean | Hazard) and np.ptp(sigma, axis=-1).any():
            # With the scale fixed, these two may turn round as the shape changes.
            shapes = np.linspace(1 / sigma[..., 0], 1 / sigma[..., 1], 513, axis=-1)
            member = Distribution(family, mu[..., :1], 1 / shapes)
        values = target._value(member)
        bounds.append(np.stack([np.fmin.reduce(values, -1), np.fmax.reduce(values, -1)], axis=-1))
    return bounds
