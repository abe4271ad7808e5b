"""Likelihood times priors, for one sample or a batch, in the coordinates x of the priors.

The free parameters are *axes*, from the outermost to the innermost. A *slice* is the density along
the innermost axis, with the others held. That axis is a location or a scale wherever there is one,
since the data fix it most closely, at a value that depends on the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array, Values
from lifecens._core.data.sample import Sample
from lifecens._core.methods.likelihood import log_likelihoods_at
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._estimators.bayes.priors import Prior

_CANCELS = 1e11  # a log chance of entry of this size leaves too few digits for the likelihood


class Density(NamedTuple):
    """An unnormalised posterior density. Arrays of x have any samples on their first axis."""

    method: Method
    axes: tuple[Prior, ...]
    y: Sample

    @classmethod
    def of(cls, method: Method, priors: Sequence[Prior], y: Sample, inner: int = 0) -> Density:
        """Order the priors so that the one of θ[inner] comes last, if that is free."""
        axes = sorted(priors, key=lambda p: (p.parameter.axis == inner, -p.parameter.axis))
        if not method.regular:  # No life ends before the location.
            first = float(y.first_failed())
            axes = [p.below(first) if p.parameter.name == "location" else p for p in axes]
        return cls(method, tuple(axes), y)

    def take(self, samples: Array | slice) -> Density:
        return self._replace(y=self.y.take(samples))

    def distributions(self, x: Sequence[Array]) -> Distribution:
        return Distribution(self.method.family, tuple(np.broadcast_arrays(*self._theta(x))))

    def _theta(self, x: Sequence[Array]) -> list[Values]:
        entries = {p.parameter.axis: p.entry(at) for p, at in zip(self.axes, x, strict=True)}
        return [entries.get(axis, known) for axis, known in enumerate(self.method.fixed)]

    def coordinates(self, theta: Sequence[Array]) -> Array:
        """The x of each axis at θ."""
        return np.array([p.x(np.asarray(p.parameter.link(theta))) for p in self.axes])

    def log_density(self, x: Sequence[Array], first: int = 0) -> Array:
        """The log density, −∞ where it fails, without the priors of the axes before ``first``."""
        shape, samples = np.broadcast(*x).shape, int(np.prod(self.y.batch_shape))
        outer = shape[:-1] if len(shape) > 1 else shape

        def laid_out(entry: Values) -> Array:
            """As (innermost nodes, other nodes, samples), without repeats along the first."""
            inner = np.shape(entry)[-1] if np.ndim(entry) > 1 else 1
            entry = entry if len(shape) > 1 else np.reshape(entry, (-1, 1))
            return np.broadcast_to(entry, (*outer, inner)).reshape(samples, -1, inner).T

        members = Distribution(self.method.family, [*map(laid_out, self._theta(x))])
        value = log_likelihoods_at(members, self.y.observations())
        if self.y.truncated:
            entering = log_likelihoods_at(members, self.y.truncation())
            value = np.where(entering < _CANCELS, value + entering, -np.inf)
        value = value.T.reshape(shape)
        for prior, at in zip(self.axes[first:], x[first:], strict=True):
            value += prior.log_density(at)
        return or_nil(value)


def or_nil(log_density: Array) -> Array:
    return np.where(np.isfinite(log_density), log_density, -np.inf)
