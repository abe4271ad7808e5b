"""Exact bounds from an estimator's own simulated pivots."""

import math

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, quantiles
from lifecens._inference import pivots
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.request import Bounds, Request, between, from_links, pivotless
from lifecens._inference.targets import AtTime, Named, Quantile, Target
from lifecens._models.distribution import Distribution

_KNOTS = 48
_MAX_SIMULATED_FAILURES = 2 * 10**9


def bounds(request: Request, shift: float = 0.0) -> Bounds:
    """``shift`` moves both tail probabilities by so many standard errors of the simulation."""
    fit, targets, tail = request.fit, request.targets, request.level.tail
    count = _draw_count(request)
    draws = pivots.exact(fit.method, fit.sample.scheme, count)
    left_out = f", {draws.failed:,} of them without an estimate" if draws.failed else ""
    note = f"{count:,} simulated pivots{left_out}"
    tail += shift * math.sqrt(tail * (1 - tail) / count)
    levels = np.array([tail, 1 - tail])
    if len(fit.method.free) == 1:
        return between(_ends(fit, draws, levels), targets), note
    if any(target._form(fit.method.family) is None for target in targets):
        note += f"; approximate for {pivotless(targets)}"
    return from_links(fit, targets, [_links(fit, t, draws, levels) for t in targets]), note


def _draw_count(request: Request) -> int:
    needed = math.ceil(pivots.DRAWS_PER_TAIL / request.level.tail)
    count = max(pivots.DEFAULT_DRAWS, needed) if request.draws is None else request.draws
    failures = request.fit.sample.failed.size
    if count < needed:
        raise ValueError(f"n_pivots must be at least {needed:,} at this alpha, got {count:,}")
    if count > pivots.MAX_DRAWS or count * failures > _MAX_SIMULATED_FAILURES:
        raise ValueError(
            f"An exact interval simulates at most {pivots.MAX_DRAWS:,} pivots and "
            f"{_MAX_SIMULATED_FAILURES:,} failures; this one needs {count:,} pivots of "
            f"{failures:,} failures. Use maximum likelihood without n_pivots, which simulates "
            "nothing, or method='modified-likelihood-ratio'"
        )
    return count


def _ends(fit: Fit, draws: pivots.Pivots, levels: Array) -> Distribution:
    """For one free parameter; the other pivot is a constant."""
    ends = draws._replace(mu=quantiles(draws.mu, levels), sigma=quantiles(draws.sigma, levels))
    return ends.plausible(fit.distribution.as_column())


def _links(fit: Fit, target: Target, draws: pivots.Pivots, levels: Array) -> Array:
    def direct(estimate: Distribution) -> Array:
        return quantiles(target._link(draws.plausible(estimate)), levels)

    estimate = fit.distribution
    if not np.ndim(estimate.found):
        return direct(estimate)
    # In a batch, the distance from estimate to bound is a smooth function of one statistic, and
    # a straight line for parameters and quantiles. Compute it for a few samples and interpolate.
    key = estimate.z(target.t) if isinstance(target, AtTime) else estimate.theta[1]
    order = np.argsort(key)
    count = 2 if isinstance(target, Named | Quantile) else _KNOTS
    spaced = special.ndtr(np.linspace(-4, 4, count))
    knots = order[np.unique(np.round(spaced / spaced[-1] * (len(key) - 1)).astype(int))]
    knots[0] = order[0]
    links = target._link(estimate)
    offsets = np.array([direct(estimate.take(i)) - links[i] for i in knots])
    bounds = links[:, None] + np.stack([np.interp(key, key[knots], o) for o in offsets.T], axis=1)
    for i in np.flatnonzero(~np.isfinite(bounds).all(axis=1)):
        bounds[i] = direct(estimate.take(i))
    return bounds
