"""The intervals that take no search: Wald's, the standards' chi-square bound, and credible ones."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from scipy import special

from lifecens._core import pivots
from lifecens._core.arrays import Array, Values, column
from lifecens._core.covariance import link_error, value_error
from lifecens._core.data.recognition import withdrawn
from lifecens._core.errors import in_python, say
from lifecens._core.intervals.request import (
    Bounds,
    Level,
    Request,
    between,
    clip_probability,
    from_links,
    open_where_missing,
)
from lifecens._core.methods.likelihood import total
from lifecens._core.methods.method import Bayesian
from lifecens._core.models.location_scale import with_hazard_times
from lifecens._core.models.model import Distribution
from lifecens._core.targets import Target

if TYPE_CHECKING:
    from lifecens._core.fit import Fit

# --------------------------------------------------------------------------------------------------
# Wald intervals: so many standard errors either side of a target, or of its link.


# Past this many failures and rows, "wald-log" is within 1% of the width of the likelihood ratio.
HUGE = 50_000


def _wald_inputs(fit: Fit, targets: list[Target], level: Level) -> tuple[Array, Array, str]:
    fit.method.check_wald(targets)
    matrix, source = fit.covariance()
    return matrix, special.ndtri(level.levels), f"standard errors from the {source}"


def wald(request: Request) -> Bounds:
    fit, targets, level, *_ = request
    matrix, z, note = _wald_inputs(fit, targets, level)
    found = []
    for target in targets:
        reach = z * column(value_error(target, fit.distribution, matrix))
        found.append(clip_probability(target, _around(fit.estimates.value(target), reach)))
    return found, note


def _around(centre: Values, reach: Array) -> Array:
    return open_where_missing(column(centre) + reach)


def wald_on_link(request: Request) -> Bounds:
    fit, targets, level, *_ = request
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


def wald_suffices(request: Request) -> str | None:
    """The reason for "auto" to take Wald's interval on the link, or None."""
    method, sample = request.fit.method, request.fit.sample
    design = sample.design
    if not method.efficient and design is not None and design.failures > pivots.SMALL_TEST:
        return f"asymptotic, since the sample is large (over {pivots.SMALL_TEST} failures)"
    huge = sample.size > HUGE and np.min(sample.failures) > HUGE
    if huge and method.regular and method.efficient:
        return f"asymptotic, since the sample is large (over {HUGE:,} failures)"
    return None


# --------------------------------------------------------------------------------------------------
# The bound that the standards prescribe where the hazard is known but for a constant factor.
#
# With r failures in a total time on test T, that factor lies between χ²(α; 2r)/2T and
# χ²(1 − α; 2r + 2)/2T. A test that a failure ended has 2r in both.


def chi_square(request: Request) -> Bounds:
    fit, targets, level, *_ = request
    if obstacle := _chi_square_needs(fit):
        raise ValueError(say("`method='chi-square'` needs {}; use `method='auto'`", obstacle))
    y, (family, theta) = fit.y, fit.distribution.as_column()
    # The time on test, in fitted cumulative hazard. Entry ages come with negative counts.
    exposure = sum(
        total(-family.logsf(theta, r.y), r.counts) for r in y.observations() + y.truncation()
    )
    by_clock = np.False_
    for rows in y.observations():
        by_clock = by_clock | ((rows.counts > 0) & np.logical_not(withdrawn(y, rows))).any(axis=-1)
    halves = np.stack(np.broadcast_arrays(y.failed.units, y.failed.units + by_clock), axis=-1)
    factors = np.where(halves > 0, special.gammaincinv(halves, level.levels), 0) / column(exposure)
    ends = with_hazard_times(fit.distribution.as_column(), factors)
    note = "with two more degrees of freedom for short life, since the clock ended the test"
    return between(ends, targets), note if np.any(by_clock) else "the test ended at a failure"


def chi_square_applies(request: Request) -> str | None:
    return "" if request.fit.method.known_shape and not _chi_square_needs(request.fit) else None


def _chi_square_needs(fit: Fit) -> str:
    """What the fit lacks for the chi-square bound, in words; empty if it applies."""
    if not fit.method.known_shape:
        return say("a known shape, as in `WeibullMLE(shape=2)` or `ExponentialMLE(location=0)`")
    if not fit.sample.right_censored:
        return "the time of every failure"
    return "data without horizons" if any(r.kind != "right" for r in fit.y.truncation()) else ""


# --------------------------------------------------------------------------------------------------
# Intervals of a Bayes estimator's posterior: with equal tails, or the shortest.


_LOPSIDED = 7.5  # the logit of the largest share of alpha that one tail is given


def credible(request: Request) -> Bounds:
    fit, targets, level, *_ = request
    links = _posterior_quantiles(request, "credible", level.tail * np.array([1, -1]))
    return from_links(fit, targets, links), "equal-tailed posterior"


def highest_density(request: Request) -> Bounds:
    """The shortest interval on each target's own scale.

    Both ends are read off splines through a few quantiles, for each way to share out alpha.
    """
    fit, targets, (alpha, side), *_ = request
    if side != "two-sided":
        ends = _posterior_quantiles(request, "hpd", alpha * np.array([1, -1]))
        return from_links(fit, targets, ends), "one-sided, so a quantile of the posterior"
    far, near = special.ndtri([alpha * special.expit(-_LOPSIDED), alpha])
    scores = np.linspace(far, near, 1 + math.ceil((near - far) / 0.6))
    tails, shares = special.ndtr(scores), special.expit(np.linspace(-_LOPSIDED, _LOPSIDED, 601))
    at = special.ndtri(alpha * shares)
    spline = scipy.interpolate.CubicSpline(scores, np.eye(len(scores)))(at).T
    polygon = np.array([np.interp(at, scores, row) for row in np.eye(len(scores))])
    found: list[Any] = []
    quantiles = _posterior_quantiles(request, "hpd", np.append(tails, -tails))
    for target, both in zip(targets, quantiles, strict=True):
        links = np.reshape(both, (*both.shape[:-1], 2, -1))
        ends = links @ spline
        if (open_ended := np.isinf(links).any(axis=-1, keepdims=True)).any():
            reaches = np.where(np.isinf(links), np.sign(links), 0) @ polygon
            straight = np.where(np.isinf(links), 0, links) @ polygon
            ends = np.where(open_ended, np.where(reaches == 0, straight, reaches * np.inf), ends)
        low, high = np.moveaxis(target._from_link(fit.method.family, ends), -2, 0)
        both = np.stack([low, high[..., ::-1]], axis=-1)
        # Among intervals of equal length, such as infinite ones, that with equal tails is taken.
        lengths = np.fmin(np.diff(both)[..., 0], 1e300) * (1 + 1e-12 * abs(shares - 0.5))
        found.append(
            np.take_along_axis(both, lengths.argmin(axis=-1)[..., None, None], -2)[..., 0, :]
        )
    return found, "highest posterior density: the shortest credible interval"


def _posterior_quantiles(request: Request, name: str, tails: Array) -> list[Array]:
    fit, method = request.fit, request.fit.method
    if not isinstance(method, Bayesian):
        raise ValueError(
            say(
                "`method={!r}` needs a prior: {}",
                name,
                in_python("use Bayes(estimator, priors)", say("pass `priors`, or `Bayes`")),
            )
        )
    return method.quantiles(method.posterior(fit.y), [t._link for t in request.targets], tails)


def credible_applies(request: Request) -> str | None:
    return None if request.fit.method.frequentist else ""
