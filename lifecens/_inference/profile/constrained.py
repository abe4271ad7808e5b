"""The likelihood with a target held at a value, as a function that the solver can climb.

One coordinate, the pivot, is given up: it follows the others so as to stay on the target's surface.
"""

from collections.abc import Sequence
from functools import cache, reduce
from operator import add, mul
from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array, Values
from lifecens._inference.profile.constraints import Contact, Surfaces
from lifecens._methods.likelihood import Likelihood, Surface

# Where no failure is bounded on both sides, infinite spread has a finite likelihood, and a
# constrained maximum may lie there. This value of σ̂/σ stands for that edge.
EDGE = 1e-9


class Constrained(NamedTuple):
    likelihood: Likelihood
    surfaces: Surfaces
    link: Array
    anchor: Contact
    pivot: Array  # the move of the pivot that raises the surface's equation by 1; 0 elsewhere
    along: Array  # `tangents` at the anchor, and so everywhere on a plane

    @classmethod
    def through(cls, point: Array, likelihood: Likelihood, surfaces: Surfaces) -> "Constrained":
        """Hold the target at the value that it has at ``point``."""
        link = surfaces.link(point)
        anchor = surfaces.contact(point, link)
        sizes, effects = likelihood.sizes([*point]), abs(anchor.normal)
        if anchor.bend is None and likelihood.moves_spread:
            sizes[-1] = 1e-100  # any pivot serves on a plane, and this one has an edge to stop at
        for axis, size in enumerate(sizes):
            effects[axis] *= size
        chosen = np.arange(len(point))[:, None] == effects.argmax(axis=0)
        pivot = np.where(chosen, 1.0 / anchor.normal, 0.0)
        return cls(likelihood, surfaces, link, anchor, pivot, _tangents(anchor.normal, pivot))

    def contact(self, point: Any) -> Contact:
        return self.surfaces.onto(np.asarray(point), self.link, self.anchor, self.pivot)

    def tangents(self, contact: Contact) -> Array:
        """Column j is the move along the surface when coordinate j grows; the pivot's is 0."""
        if contact.bend is None:
            return self.along
        return _tangents(contact.normal, self._pivot_for(contact.normal))

    def at(self, point: Sequence[Values]) -> Surface:
        moved, normal, bend = contact = self.contact(point)
        point, value, *derivatives = self.likelihood.at([*moved])
        gradient, hessian = map(np.array, derivatives)
        if bend is not None:  # the surface's own curvature, times the Lagrange multiplier
            hessian -= (gradient * self._pivot_for(normal)).sum(axis=0) * bend
        along = self.tangents(contact)
        hessian = np.einsum("ikp,ilp->klp", along, np.einsum("ijp,jlp->ilp", hessian, along))
        hessian -= _identity(len(normal)) * (self.pivot != 0.0)  # so that it stays regular
        return Surface(point, value, np.einsum("ip,ikp->kp", gradient, along), hessian)

    def reach(self, point: Sequence[Values]) -> Sequence[Values]:
        return self.likelihood.reach(point)

    def admit(self, here: Surface, moves: list[Values]) -> tuple[list[Values], Values]:
        """The size is in standard errors."""
        if self.likelihood.moves_spread:
            moves[-1] = np.minimum(moves[-1], np.maximum(1 - EDGE - here.point[-1], 0.0))
        return admitted(self.likelihood, here, moves)

    def near_edge(self, point: Array) -> Array:
        near = np.zeros(point.shape[1:], dtype=bool)
        if self.likelihood.moves_spread:
            near |= ~(1 - point[-1] > 2 * EDGE)
        for i, (low, high) in self.likelihood.spans().items():
            near |= (point[i] < low + 1) | (point[i] > high - 1)
        return near

    def take(self, problems: Array) -> "Constrained":
        return Constrained(
            self.likelihood.take(problems),
            self.surfaces.take(problems),
            self.link[problems],
            Contact(self.anchor.point[:, problems], self.anchor.normal[:, problems]),
            self.pivot[:, problems],
            self.along[..., problems],
        )

    def _pivot_for(self, normal: Array) -> Array:
        return self.pivot / (self.pivot * normal).sum(axis=0)


def _tangents(normal: Array, pivot: Array) -> Array:
    return (_identity(len(normal)) - pivot[:, None] * normal) * (pivot == 0.0)


@cache
def _identity(size: int) -> Array:
    return np.eye(size)[..., None]


def admitted(
    likelihood: Likelihood, here: Surface, moves: list[Values]
) -> tuple[list[Values], Values]:
    """The moves, stopped at the ends of the model's spans, and their size in standard errors."""
    weights = [np.sqrt(abs(here.hessian[i][i])) for i in range(len(moves))]
    for i, (low, high) in likelihood.spans().items():
        at = here.point[i]
        moves[i] = np.clip(moves[i], np.minimum(low - at, 0), np.maximum(high - at, 0))
        # Near an edge, the way back starts with next to no gain, and bends upwards.
        weights[i] = np.where(here.hessian[i][i] > 0, np.maximum(weights[i], 0.1), weights[i])
    return moves, reduce(add, map(mul, map(abs, moves), weights))
