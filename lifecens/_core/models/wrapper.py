"""The base of every model that is built from other models."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from lifecens._core.arrays import Values
from lifecens._core.models.model import Model, Step, StepLimits, Theta
from lifecens._core.models.standard import Standard


class Wrapper(Model):
    """θ is the θ of each component in turn, followed by any entries of the wrapper's own.

    All that concerns the coordinates of a search is passed on to the components here. A wrapper
    adds how their densities and survivals combine.
    """

    @property
    @abstractmethod
    def components(self) -> Sequence[Model]:
        """The models inside."""

    @cached_property
    def places(self) -> list[slice]:
        """Where each component's entries stand in θ."""
        edges = accumulate((len(part.fixed) for part in self.components), initial=0)
        return [slice(*ends) for ends in pairwise(edges)]

    @property
    def first_own(self) -> int:
        """The place in θ of the wrapper's first own entry."""
        return self.places[-1].stop

    @property
    def log_time(self) -> bool:
        return self.components[0].log_time

    @property
    def standard(self) -> Standard:
        return self.components[0].standard

    @property
    def has_covariates(self) -> bool:
        return self.components[0].has_covariates

    def jumps(self, x: Any) -> Sequence[Values]:
        return self.components[0].jumps(x)

    def split(self, vector: Sequence[Any]) -> list[Theta]:
        """Each component's piece of θ, or of a step."""
        return [tuple(vector[place]) for place in self.places]

    def each(self, *vectors: Sequence[Any]) -> Iterator[Any]:
        """Each component, with its piece of each vector."""
        return zip(self.components, *map(self.split, vectors), strict=True)

    def own_units(self, origin: Theta) -> Sequence[Values]:
        """`units` for the wrapper's own entries."""
        return [1.0] * (len(origin) - self.first_own)

    def valid(self, theta: Theta) -> Values:
        parts = (part.valid(own) for part, own in self.each(theta))
        return reduce(np.logical_and, parts, np.isfinite(sum(theta[self.first_own :])))

    def units(self, origin: Theta) -> Sequence[Values]:
        inner = [unit for part, own in self.each(origin) for unit in part.units(own)]
        return [*inner, *self.own_units(origin)]

    def move(self, origin: Theta, step: Step) -> Theta:
        inner = [entry for part, *own in self.each(origin, step) for entry in part.move(*own)]
        rest = zip(origin[len(inner) :], self.own_units(origin), step[len(inner) :], strict=True)
        return *inner, *(entry + unit * distance for entry, unit, distance in rest)

    def sizes(self, step: Step) -> Sequence[Values]:
        inner = [size for part, own in self.each(step) for size in part.sizes(own)]
        return [*inner, *super().sizes(step[len(inner) :])]

    def reach(self, step: Step) -> Sequence[Values]:
        inner = [reach for part, own in self.each(step) for reach in part.reach(own)]
        return [*inner, *super().reach(step[len(inner) :])]

    def step_limits(self, origin: Theta) -> dict[int, StepLimits]:
        return {
            place.start + axis: span
            for (part, theta), place in zip(self.each(origin), self.places, strict=True)
            for axis, span in part.step_limits(theta).items()
        }
