"""What an interval method is asked, and two ways in which it turns its results into bounds."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.levels import Level
from lifecens._inference.targets import Target
from lifecens._models.distribution import Distribution

Bounds: TypeAlias = tuple[list[Array], str]  # both bounds of each target, and a note


class Request(NamedTuple):
    fit: Fit
    targets: list[Target]
    level: Level
    draws: int | None = None  # the simulated pivots that the user asked for


def from_links(fit: Fit, targets: list[Target], links: Iterable[Array]) -> list[Array]:
    return [t._from_link(fit.method.family, link) for t, link in zip(targets, links, strict=True)]


def between(ends: Distribution, targets: list[Target]) -> list[Array]:
    """The range of each target as μ or σ alone runs between two distributions."""
    family, mu, sigma = ends.family, *np.broadcast_arrays(*ends.theta)
    bounds = []
    for target in targets:
        path = Distribution(family, (mu, sigma))
        if target._may_turn(family) and np.ptp(sigma, axis=-1).any():
            # With the scale fixed, the target may turn round as the shape changes.
            shapes = np.linspace(1 / sigma[..., 0], 1 / sigma[..., 1], 513, axis=-1)
            path = Distribution(family, (mu[..., :1], 1 / shapes))
        values = target._value(path)
        bounds.append(np.stack([np.fmin.reduce(values, -1), np.fmax.reduce(values, -1)], axis=-1))
    return bounds


def pivotless(targets: list[Target]) -> str:
    """For a note: what to call those of these targets that no pivot bounds exactly."""
    aged = [target.age is not None for target in targets]
    if all(aged):
        return "further life from an age"
    return "the mean, the hazard and further life" if any(aged) else "the mean and the hazard"
