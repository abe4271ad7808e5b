"""The intervals that take no search: Wald's, the standards' chi-square bound, and credible ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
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
    return None if _chi_square_needs(request.fit) else ""


def _chi_square_needs(fit: Fit) -> str:
    """What the fit lacks for the chi-square bound, in words; empty if it applies."""
    if not fit.method.known_shape:
        return say("a known shape, as in `WeibullMLE(shape=2)` or `ExponentialMLE(location=0)`")
    if not fit.sample.right_censored:
        return "the time of every failure"
    return "data without horizons" if any(r.kind != "right" for r in fit.y.truncation()) else ""


# --------------------------------------------------------------------------------------------------
# Equal-tailed intervals of a Bayes estimator's posterior.


def credible(request: Request) -> Bounds:
    fit, targets, level, *_ = request
    method = fit.method
    if not isinstance(method, Bayesian):
        raise ValueError(
            say(
                "`method='credible'` needs a prior: {}",
                in_python("use Bayes(estimator, priors)", say("pass `priors`, or `Bayes`")),
            )
        )
    links = method.ends(method.posterior(fit.y), [target._link for target in targets], level.tail)
    return from_links(fit, targets, links), "equal-tailed posterior"


def credible_applies(request: Request) -> str | None:
    return None if request.fit.method.frequentist else ""
