"""The search for the maximum of a likelihood that need not be concave.

Such a likelihood may have several peaks, or rise above all of them towards a limit of the model.
So it is climbed from several starts, and the end of each climb is verified to be a maximum.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import Values
from lifecens._core.data.sample import Sample
from lifecens._core.methods.likelihood import Likelihood, log_likelihoods_at
from lifecens._core.models.model import Distribution, Fixed, Model, Theta
from lifecens._core.numerics import newton
from lifecens._core.numerics.condensed import gauss_nodes

# A maximum whose least curvature is below this share of its greatest is a ridge, as far as
# numerical derivatives can tell.
_FLAT = 1e-10
_PLATEAU = 1e-9  # a curvature, per failure, that leaves z uncertain by tens of thousands
_LEVEL = 1e-2  # a slope of the log-likelihood that leaves no gain to speak of
_FAR = 3.5  # steps from the truth, past which a climb that found no peak has run off
_NUDGES = np.outer([1, -1], [1e-2, 1e-3, 1e-4, 1e-5]).ravel()
_NODES = 8  # that stand for a replicate's rows of one kind
_TOLERANCES = 1e-3, newton.LAST_STEP


class Maximum(NamedTuple):
    """Where a search ended, for one sample or for each of a batch."""

    theta: Theta
    height: Values  # the log-likelihood of y; −∞ unless θ is a verified maximum
    reached: Values  # a log-likelihood that the search surely passed, at a maximum or not

    @property
    def surpassed(self) -> Values:
        """Whether some search rose higher on its way to a limit, so that this is only a peak."""
        return self.reached > self.height + 1e-6 + 1e-12 * abs(self.height)

    def unless(self, rejected: Values) -> Theta:
        """θ, with NaN for the samples that are rejected."""
        return tuple(np.where(rejected, np.nan, self.theta))


def highest(maxima: Iterable[Maximum]) -> Maximum:
    """The highest maximum of each sample; its θ is NaN if no search ended at a maximum."""
    best: Any = np.nan
    height = reached = np.float64(-np.inf)
    for maximum in maxima:
        best = np.where(maximum.height > height, np.broadcast_arrays(*maximum.theta), best)
        height, reached = np.fmax(height, maximum.height), np.fmax(reached, maximum.reached)
    return Maximum(tuple(best), height, reached)


def multistart(
    family: Model,
    fixed: Fixed,
    y: Sample,
    starts: Sequence[Theta],
    accept: Callable[[Sample, Theta], Values] | None = None,
    tolerances: Sequence[float] = _TOLERANCES,
) -> list[Maximum]:
    """Where the search from each start ends. ``accept`` may rule some maxima out.

    All starts of all samples are one batch, which is many times as quick as a loop.
    """
    if len(starts) == 1:
        return [ascend(family, fixed, y, starts[0], accept, tolerances)]
    shape = (len(starts), *y.batch_shape)
    table = np.array([[np.broadcast_to(e, y.batch_shape) for e in start] for start in starts])
    if y.batch_shape:
        y = y.take(np.indices(shape)[1].ravel())
    every = [*np.moveaxis(table, 1, 0).reshape(len(fixed), -1)]
    theta, *heights = ascend(family, fixed, y, every, accept, tolerances)
    columns = np.moveaxis(np.reshape(theta, (-1, *shape)), 1, 0)
    return list(map(Maximum, map(tuple, columns), *(h.reshape(shape) for h in heights)))


def ascend(
    family: Model,
    fixed: Fixed,
    y: Sample,
    start: Theta,
    accept: Callable[[Sample, Theta], Values] | None = None,
    tolerances: Sequence[float] = _TOLERANCES,
) -> Maximum:
    """Climb from one start for each sample.

    Each tolerance is a climb of its own, which goes on in the coordinates that suit the peak.
    """
    free = [axis for axis, entry in enumerate(fixed) if entry is None]
    theta: Theta = [s if f is None else f for s, f in zip(start, fixed, strict=True)]
    zero = np.zeros(np.broadcast_shapes(y.batch_shape, *map(np.shape, theta)))[()]
    height, last = zero + np.nan, theta
    for tolerance in tolerances:
        likelihood = Likelihood.around(Distribution(family, [zero + e for e in theta]), y, free)
        result = newton.climb(likelihood, [zero] * len(free), tolerance, iterations=100)
        theta, begun = likelihood.distribution(result.point).theta, ~np.isnan(result.last.value)
        height = np.where(begun, result.last.value, height)[()]
        evaluated = zip(likelihood.distribution(result.last.point).theta, last, strict=True)
        last = [np.where(begun, *pair)[()] for pair in evaluated]
    verified = _is_peak(family, y, result.last) & family.valid(theta)
    reached = np.fmax(height, -np.inf)
    theta = family.labelled(theta)
    if accept is not None:
        verified = verified & accept(y, theta)
    if y.truncated and not np.all(verified):
        # Far in a tail, the height is a difference of huge terms, whose rounding must not count.
        entering = Likelihood(Distribution(family, last), y.truncation(), free).value()
        reached = np.where(verified, reached, np.fmax(reached - 1e-13 * abs(entering), -np.inf))[()]
    return Maximum(theta, np.where(verified, height, -np.inf), reached)


def nearest_maximum(
    family: Model,
    fixed: Fixed,
    y: Sample,
    truth: Theta,
    accept: Callable[[Sample, Theta], Values] | None = None,
) -> Theta:
    """For a batch that was drawn from ``truth``, the maxima to about 1% of a standard error.

    θ is infinite where the climb ran off to a limit of the model, and NaN where it lost its way.
    Given ``accept``, that alone judges where each climb ended, at a peak or on a plateau.
    """
    free = [axis for axis, entry in enumerate(fixed) if entry is None]
    zero = np.zeros(y.batch_shape)
    origin = Distribution(family, [zero + entry for entry in truth])
    likelihood, start = Likelihood.around(origin, y, free).roughly(), [zero] * len(free)
    tolerance, iterations = zero + 0.2 / np.sqrt(y.failures + 10), 30
    if family.differenced and y.size > 4 * _NODES:  # Most of the way needs only a few rows.
        few = likelihood._replace(rows=[gauss_nodes(rows, _NODES) for rows in likelihood.rows])
        point, _, last = newton.climb(few, start, tolerance, 20)
        start, iterations = [*np.where(np.isnan(point), last.point, point)], 10
    point, distance, last = newton.climb(likelihood, start, tolerance, iterations)
    if accept is not None:
        level = np.isnan(point) & (abs(np.array(last.gradient)).max(axis=0) < _LEVEL)
        theta = family.labelled(
            likelihood.distribution([*np.where(level, last.point, point)]).theta
        )
        return tuple(np.where(accept(y, theta) & family.valid(theta), theta, np.nan))
    theta = family.labelled(likelihood.distribution(point).theta)
    ran_off = np.isnan(distance) & np.isfinite(last.information).all(axis=(-2, -1))
    ran_off |= (abs(np.array(last.point)) > _FAR).any(axis=0)
    found = _is_peak(family, y, last) & family.valid(theta)
    return tuple(np.where(found, theta, np.where(ran_off, np.inf, np.nan)))


def _is_peak(family: Model, y: Sample, last: newton.Surface) -> Values:
    """Whether the likelihood curves down in every direction."""
    information = last.information
    curvatures = np.linalg.eigvalsh(np.where(np.isfinite(information), information, 0))
    curved = curvatures[..., 0] > _FLAT * abs(curvatures[..., -1])
    if y.truncated or family.may_level_off:
        # Where the data fit perfectly, the likelihood is a plateau on which every search stops.
        return curved & (curvatures[..., 0] > _PLATEAU * y.failures)
    return curved


def is_smooth_top(family: Model, free: Sequence[int], y: Sample, theta: Theta) -> Values:
    """Whether no point nearby is higher. Differences smooth a corner over, and so miss it."""
    steps = np.insert(np.kron(np.eye(len(theta))[:, free], _NUDGES), 0, 0, axis=1)
    steps = steps.reshape(*steps.shape, *[1] * np.ndim(theta[-1]))
    members = Distribution(family, theta).moved([*steps])
    top, *nearby = log_likelihoods_at(members, y.observations() + y.truncation())
    return ~(nearby > top + 1e-8 + 1e-13 * abs(top)).any(axis=0)
