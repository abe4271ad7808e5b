"""Climb a likelihood that need not be concave, and verify that the end is a maximum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Values
from lifecens._data.sample import Sample
from lifecens._methods import newton
from lifecens._methods.likelihood import Likelihood
from lifecens._models.distribution import Distribution
from lifecens._models.parameter import Theta

# A maximum whose least curvature is below this share of its greatest is a ridge, as far as
# numerical derivatives can tell.
_FLAT = 1e-10


class Ascent(NamedTuple):
    theta: Theta  # NaN if the search did not settle
    verified: Values
    curvature: Values  # the least, in any direction
    height: Values  # the log-likelihood at ``last``
    last: Distribution  # the last point that was evaluated, whether or not it is a maximum


def search(
    start: Distribution,
    y: Sample,
    free: Sequence[int],
    tolerances: Sequence[float] = (1e-3, newton.LAST_STEP),
) -> Ascent:
    """Each later search starts at the peak, in the coordinates that suit it there."""
    family, theta = start
    zero = np.zeros(np.broadcast_shapes(y.batch_shape, *map(np.shape, theta)))[()]
    height, last = zero + np.nan, theta
    for tolerance in tolerances:
        likelihood = Likelihood.around(Distribution(family, [zero + e for e in theta]), y, free)
        peak = newton.climb(likelihood, [zero] * len(free), tolerance, iterations=100)
        theta, begun = likelihood.distribution(peak.point).theta, ~np.isnan(peak.last.value)
        height = np.where(begun, peak.last.value, height)[()]
        reached = zip(likelihood.distribution(peak.last.point).theta, last, strict=True)
        last = [np.where(begun, *pair)[()] for pair in reached]
    information = peak.last.information
    curvatures = np.linalg.eigvalsh(np.where(np.isfinite(information), information, 0))
    verified = (curvatures[..., 0] > _FLAT * abs(curvatures[..., -1])) & family.valid(theta)
    return Ascent(theta, verified, curvatures[..., 0], height, Distribution(family, last))
