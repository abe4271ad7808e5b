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
    profile = _Profile(method, data, groups, own, axis)
    # Each group's profile falls away from its own estimate, so the peak lies among those.
    starts = profile.coordinate(own[axis].reshape(-1, groups).T)
    low, high, start = starts.min(axis=0), starts.max(axis=0), np.zeros(starts.shape[1])
    if not profile.logarithmic:  # With spreads of their own, groups may each raise a peak.
        starts = np.quantile(starts, np.linspace(0, 1, min(groups, _MOST_STARTS)), axis=0)
        heights = np.nan_to_num([profile.at(x)[0] for x in starts], nan=-np.inf)
        start = starts[heights.argmax(axis=0), np.arange(len(start))]
    best = falling_root(profile.slopes, start, low, high, _TOLERANCE)
    height = profile.at(best)[0]
    return Maxima(profile.theta, height)


class _Profile:
    """The profile log-likelihood of each data set, as a function of the common value.

    That value is measured from the median of the groups' estimates: a spread on its logarithm,
    and anything else in the model's units.
    """

    def __init__(self, method: Method, data: Ragged, groups: int, own: Array, axis: int) -> None:
        self.method, self.groups, self.own, self.axis = method, groups, own, axis
        self.batches = [(members, method.lift(batch)) for members, batch in data.batches()]
        self.logarithmic = any(p.axis == axis and p.of == "power" for p in method.family.parameters)
        centre = np.median(own.reshape(len(own), -1, groups), axis=-1)
        self.centre = centre[axis]
        self.unit = method.family.units(tuple(centre))[axis] + 0 * self.centre
        self.theta, self.terms = own.copy(), np.full((3, data.samples), np.nan)

    def coordinate(self, value: Array) -> Array:
        return (
            np.log(value / self.centre) if self.logarithmic else (value - self.centre) / self.unit
        )

    def slopes(self, x: Array) -> tuple[Array, Array]:
        _, slope, bend = self.at(x)
        return slope, np.where(bend < 0, bend, np.nan)

    def at(self, x: Array) -> Array:
        """The value, slope and curvature. Only data sets that have moved are fitted again."""
        family, free, axis, theta = self.method.family, self.method.free, self.axis, self.theta
        value = self.centre * np.exp(x) if self.logarithmic else self.centre + self.unit * x
        held, rate = np.repeat(
            [value, value if self.logarithmic else self.unit], self.groups, axis=1
        )
        moved = (theta[axis] != held) | np.isnan(self.terms[0])
        for members, batch in self.batches:
            if not len(chosen := np.flatnonzero(moved[members])):
                continue
            some, y = members[chosen], batch.take(chosen)
            start = np.where(np.isnan(theta[:, some]), self.own[:, some], theta[:, some])
            start[axis] = held[some]
            best = _holding(Distribution(family, tuple(start)), y, axis, free)
            theta[:, some] = best.theta
            surface = Likelihood.around(best, y, free).at_origin()
            slope, bend = _along(surface, free.index(axis))
            stretch = rate[some] / family.units(best.theta)[axis]
            # Steps in a spread are linear in its reciprocal, which adds the slope to the bend.
            bend = bend - self.logarithmic * slope
            self.terms[:, some] = surface.value, slope * stretch, bend * stretch**2
        return self.terms.reshape(3, -1, self.groups).sum(axis=-1)


def _holding(start: Distribution, y: Sample, axis: int, free: list[int]) -> Distribution:
    """The maximum over the other parameters, with each sample's θ[axis] as it is in ``start``."""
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
    others = [i for i in free if i != axis]
    likelihood = Likelihood.around(start, y, others)
    peak = newton.climb(likelihood, [np.zeros(len(held))] * len(others), _TOLERANCE, iterations=100)
    return likelihood.distribution(peak.point)


def _along(surface: Surface, k: int) -> tuple[Array, Array]:
    """The slope and curvature in coordinate k, as the others follow their best values."""
    size = len(surface.gradient)
    variance = invert_information(surface.information, range(size), size)[..., k, k]
    return surface.gradient[k], -1 / variance
