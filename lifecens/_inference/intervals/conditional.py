"""Lawless's conditional bounds, by quadrature.

Under a design that stops at a failure, the likelihood times dμ dσ/σ is the distribution of the
pivots given the sample's configuration. Its quantiles for σ, for any quantile of life and for
survival are therefore exact confidence bounds. Under a clock they would not be.
"""

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.request import Bounds, Request, between, from_links
from lifecens._inference.quadrature.densities import Density, OneParameter, density_of
from lifecens._inference.quadrature.integrand import Integrand
from lifecens._inference.quadrature.search import quantile_ends
from lifecens._inference.targets import Named, Quantile, Survival, Target
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.distribution import Distribution

MOST_FAILURES = 1000  # up to which "auto" integrates; the work grows in proportion to them
SMALLEST_TAIL = 1e-15
_SAMPLES_AT_ONCE = 64


def is_own(fit: Fit) -> bool:
    """Whether these bounds belong to the fit's estimator, and not only to its model."""
    return isinstance(fit.method, MaximumLikelihood)


def note(fit: Fit) -> str:
    return "conditional, by quadrature" + ("" if is_own(fit) else " of the likelihood")


def density(fit: Fit, tail: float) -> Density:
    if tail < SMALLEST_TAIL:
        raise ValueError(
            f"alpha must leave at least {SMALLEST_TAIL:g} in each tail for exact bounds, "
            f"got {tail:g}"
        )
    integrand = Integrand(fit.method.family.standard, fit.y, *fit.distribution.theta)
    return density_of(integrand, fit.method.free, tail)


def bounds(request: Request) -> Bounds:
    fit, targets, tail = request.fit, request.targets, request.level.tail
    if not np.ndim(fit.distribution.found):
        return [row[0] for row in _bounds(fit, targets, tail)], note(fit)
    starts = range(0, len(fit.distribution.found), _SAMPLES_AT_ONCE)
    pieces = [_bounds(fit.take(slice(i, i + _SAMPLES_AT_ONCE)), targets, tail) for i in starts]
    return list(np.concatenate(pieces, axis=1)), note(fit)


def _bounds(fit: Fit, targets: list[Target], tail: float) -> list[Array]:
    """Each as ``(samples, 2)``."""
    family, whole = fit.method.family, density(fit, tail)
    if isinstance(whole, OneParameter):
        return between(Distribution(family, whole.ends()), targets)
    mu, sigma = whole.integrand.mu, whole.integrand.sigma
    links: dict[Target, Array] = {}
    lines = [target for target in targets if target._form(family) != "spread"]
    if lines:
        finds_x = np.array([not isinstance(target, Survival) for target in lines])
        points = np.array([_point(fit, target) for target in lines])
        given = np.where(finds_x, points, (points - mu) / sigma)
        # At time 0 of a model on log time, survival is certain.
        ends = quantile_ends(whole, np.where(np.isinf(given), 0, given), finds_x)
        ends = np.where(np.isinf(given)[..., None], -given[..., None], ends)
        ends = np.where(finds_x[:, None], mu[..., None] + sigma[..., None] * ends, ends)
        links.update(zip(lines, ends.swapaxes(0, 1), strict=True))
    for target in dict.fromkeys(targets):
        if isinstance(target, Named):
            theta = (mu, whole.sigma_ends()) if target.parameter.axis else (links[target], sigma)
            links[target] = np.sort(target.parameter.link(theta))
    return from_links(fit, targets, [links[target] for target in targets])


def _point(fit: Fit, target: Target) -> float:
    """The y of a survival, or the z for which another target is μ + σz."""
    family = fit.method.family
    if isinstance(target, Survival):
        return family.to_y(target.t)
    if isinstance(target, Quantile):
        return family.standard.quantile(target.p)
    return 0.0 if isinstance(target, Named) else family.standard.mean
