"""The likelihood of groups fitted separately, and of groups that have something in common.

Several data sets are taken at once. Group g of data set d is sample d × groups + g of a `Ragged`.
"""

from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.groups import Ragged
from lifecens._data.sample import Sample
from lifecens._methods import newton
from lifecens._methods.base import Method
from lifecens._methods.likelihood import Likelihood, Surface, invert_information
from lifecens._methods.location_scale_likelihood import maximise
from lifecens._models.distribution import Distribution
from lifecens._numerics.roots import falling_root

_MOST_STARTS = 5
_TOLERANCE = 3e-4  # in the parameters, which leaves its square in the log-likelihood


class Maxima(NamedTuple):
    theta: Array  # with the samples last
    height: Array  # the supremum of the log-likelihood of y; NaN if it is infinite or unknown


def separately(method: Method, data: Ragged) -> Maxima:
    """Without failures, the likelihood approaches 1 as long as life is free to grow."""
    theta = np.full((len(method.fixed), data.samples), np.nan)
    height = np.full(data.samples, np.nan)
    for members, batch in data.batches():
        estimate = method.estimate(batch)
        value = Likelihood.around(estimate, method.lift(batch), []).value()
        unbounded_life = (batch.failures == 0) & (0 in method.free or method.known_shape)
        theta[:, members] = estimate.theta
        height[members] = np.where(unbounded_life, 0, np.where(estimate.found, value, np.nan))
    return Maxima(theta, height)


def pooled(method: Method, data: Ragged, groups: int) -> Maxima:
    """One distribution for all groups of a data set."""
    numbers = np.arange(data.samples) // groups
    found = separately(method, data.renumbered(numbers, data.samples // groups))
    return Maxima(found.theta[:, numbers], found.height)


def with_common(method: Method, data: Ragged, groups: int, own: Array, axis: int) -> Maxima:
    """One value of θ[axis] for all groups of a data set, starting from their ``own`` estimates.

    Given that value the groups are separate problems, so the work grows only in proportion to
    their number. The value is where the slopes of their profile likelihoods add up to zero.
    """
    family, others = method.family, [i for i in method.free if i != axis]
    batches = [(members, method.lift(batch)) for members, batch in data.batches()]
    theta, sums = own.copy(), np.full((3, data.samples), np.nan)
    centre = np.median(own.reshape(len(own), -1, groups), axis=-1)
    # A spread is searched on its logarithm, and anything else in its own units.
    positive = any(p.axis == axis and p.of == "power" for p in family.parameters)
    unit = family.units(tuple(centre))[axis] + 0 * centre[axis]

    def profile(x: Array) -> tuple[Array, Array]:
        value = centre[axis] * np.exp(x) if positive else centre[axis] + unit * x
        theta[axis], rate = np.repeat([value, value if positive else unit], groups, axis=1)
        for members, y in batches:
            start = np.where(np.isnan(theta[:, members]), own[:, members], theta[:, members])
            best = _holding(Distribution(family, tuple(start)), y, axis, others)
            theta[:, members] = np.broadcast_arrays(*best.theta)
            surface = Likelihood.around(best, y, method.free).at_origin()
            stretch = rate[members] / family.units(best.theta)[axis]
            slope, bend = _along(surface, method.free.index(axis))
            # Steps in a spread are linear in its reciprocal, which adds the slope to the bend.
            sums[:, members] = (
                surface.value,
                slope * stretch,
                (bend - positive * slope) * stretch**2,
            )
        _, slope, bend = sums.reshape(3, -1, groups).sum(axis=-1)
        return slope, np.where(bend < 0, bend, np.nan)

    def height(x: Array) -> Array:
        profile(x)
        return sums[0].reshape(-1, groups).sum(axis=-1)

    start = np.zeros(len(unit))
    if not positive:  # With spreads of their own, the groups may each raise a peak near them.
        levels = np.linspace(0, 1, min(groups, _MOST_STARTS))
        starts = (np.quantile(own[axis].reshape(-1, groups), levels, axis=1) - centre[axis]) / unit
        heights = np.nan_to_num([height(x) for x in starts], nan=-np.inf)
        start = starts[heights.argmax(axis=0), np.arange(len(unit))]
    return Maxima(theta, height(falling_root(profile, start, tolerance=_TOLERANCE)))


def _holding(start: Distribution, y: Sample, axis: int, others: list[int]) -> Distribution:
    """The maximum over the ``others``, with each sample's θ[axis] as it is in ``start``."""
    family, held = start.family, start.theta[axis]
    if family.equivariant:  # On a scale where the held value is standard, all samples share it.
        if axis == 0:
            theta = held, maximise(family, (0.0, None), y.map_times(lambda t: t - held[:, None]))[1]
        else:
            mu = maximise(family, (None, 1.0), y.map_times(lambda t: t / held[:, None]))[0]
            theta = mu * held, held
        start = Distribution(family, theta)
        if not y.truncated:
            return start
    likelihood = Likelihood.around(start, y, others)
    peak = newton.climb(likelihood, [np.zeros(len(held))] * len(others), _TOLERANCE, iterations=100)
    return likelihood.distribution(peak.point)


def _along(surface: Surface, k: int) -> tuple[Array, Array]:
    """The slope and curvature in coordinate k, as the others follow their best values."""
    size = len(surface.gradient)
    variance = invert_information(surface.information, range(size), size)[..., k, k]
    return surface.gradient[k], -1 / variance
