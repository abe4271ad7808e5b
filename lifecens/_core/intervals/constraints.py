"""Hold a target at a value while the likelihood is maximised.

A target's link is constant on a surface in the likelihood's coordinates. Arrays have the
coordinates on their first axis and the *problems* on their last. A problem is one bound of one
target of one sample.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from operator import add, mul
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifecens._core.arrays import Array, Values, nowhere
from lifecens._core.methods.likelihood import Likelihood
from lifecens._core.models.model import Distribution
from lifecens._core.numerics.calculus import derivatives, square
from lifecens._core.numerics.newton import Surface, decoupled_moves
from lifecens._core.targets import Target, stacked

DIFFERENCE = 1e-3
_FLAT = 3e-3  # in standard errors, for a move or for a whole step that gains next to nothing
_NUDGE = 1e-6  # for a slope that need only be rough


class Contact(NamedTuple):
    """A point on a surface, and the first and second derivatives of the surface's equation."""

    point: Array
    normal: Array  # it points towards greater values of the target
    bend: Any = None


class Planes(NamedTuple):
    """In a location-scale model, parameters, quantiles and survival are constant on planes.

    Each link follows from its value and gradient at the origin, by one of three formulas: see
    `Target._form`.
    """

    centre: Array
    gradient: Array
    is_location: Array
    is_spread: Array
    spread_axis: Array  # 1 for the coordinate v, if σ is free, and 0 for the others

    @classmethod
    def of(cls, likelihood: Likelihood, targets: list[Target], which: Array, _: Array) -> Planes:
        """Build the planes of all problems; ``which`` gives the index of each one's target."""
        origin, size = likelihood.origin, len(likelihood.origin.theta)
        table, forms = np.empty((1 + size, len(which))), np.empty(len(which), dtype="U12")
        groups: Any = [(targets[0], slice(None))] if len(targets) == 1 else stacked(targets, which)
        for target, chosen in groups:
            part = origin.take(chosen)
            for row, values in zip(
                table, (target._link(part), *target._gradient(part)), strict=True
            ):
                row[chosen] = values
            forms[chosen] = target._form(origin.family)
        axis = (np.array(likelihood.free) == size - 1)[:, None] * np.ones(len(which))
        gradient = table[1:][list(likelihood.free)]
        return cls(table[0], gradient, forms == "location", forms == "spread", axis)

    @property
    def infinite_on_edge(self) -> Array:
        """Whether the link is infinite at infinite spread."""
        return self.is_location | self.is_spread

    def link(self, point: Array) -> Array:
        rise, b = np.add.reduce(self.gradient * point), 1.0 - self.spread_axis[-1] * point[-1]
        rise = np.where(self.is_location, rise / b, rise)
        if not nowhere(self.is_spread):
            rise = np.where(self.is_spread, -self.gradient[-1] * np.log(b), rise)
        return self.centre + rise

    def contact(self, point: Array, link: Array) -> Contact:
        tilt = self.spread_axis * (self.is_location * (link - self.centre))
        return Contact(point, self.gradient + tilt)

    def linearised(self, point: Array) -> tuple[Array, Contact]:
        return (link := self.link(point)), self.contact(point, link)

    def onto(self, point: Array, link: Array, known: Contact, pivot: Array) -> Contact:
        """Move the pivot coordinate until the point lies on the surface through ``known``."""
        gap = np.add.reduce(known.normal * (point - known.point))
        return Contact(point - pivot * gap, known.normal)

    def sliding(self, move: Array, room: Array) -> Array:
        """Cap a move's rise in v at ``room``, and move μ to give survival the same change."""
        if nowhere(slides := (move[-1] > room) & ~self.infinite_on_edge):
            return move
        excess = np.where(slides, move[-1] - room, 0)
        made_up = np.where(excess > 0, excess * self.gradient[-1] / self.gradient[0], 0)
        return np.array([move[0] + made_up, *move[1:-1], move[-1] - excess])

    def take(self, problems: Array) -> Planes:
        return Planes._make([array.take(problems, -1) for array in self])


class Curves(NamedTuple):
    """The surfaces of any target of any model, from numerical derivatives."""

    likelihood: Likelihood  # without its rows: only the coordinates are needed
    targets: list[Target]
    which: Array
    samples: Array  # the sample of each problem
    groups: list[tuple[Target, Any]]

    @classmethod
    def of(
        cls, likelihood: Likelihood, targets: list[Target], which: Array, samples: Array
    ) -> Curves:
        groups = [(t._take(samples[chosen]), chosen) for t, chosen in stacked(targets, which)]
        return cls(likelihood._replace(rows=[]), targets, which, samples, groups)

    @property
    def infinite_on_edge(self) -> bool:
        return True

    def link(self, point: Any) -> Array:
        return self._of_targets(point, lambda target, life, _: target._link(life))

    def excess(self, point: Any, link: Array) -> Array:
        """The equation of the surfaces on which the targets have these links."""
        return self._of_targets(point, lambda target, life, at: target._excess(life, link[at]))

    def _of_targets(
        self, point: Any, function: Callable[[Target, Distribution, Any], Any]
    ) -> Array:
        family, theta = lives = self.likelihood.distribution(point)
        if len(self.groups) == 1:
            return function(self.groups[0][0], lives, slice(None))
        values = np.empty(np.broadcast(*point).shape)
        for target, chosen in self.groups:
            own = tuple(entry[..., chosen] if np.ndim(entry) else entry for entry in theta)
            values[..., chosen] = function(target, Distribution(family, own), chosen)
        return values

    def contact(self, point: Array, link: Array) -> Contact:
        return self.linearised(point, link)[1]

    def onto(self, point: Array, link: Array, known: Contact, pivot: Array) -> Contact:
        """Move the pivot onto the surface by Newton's method; NaN where that fails."""
        if not (abs(move := point - known.point) > 0).any():
            return known._replace(point=point)
        point = point - pivot * (known.normal * move).sum(axis=0)
        axis = pivot != 0
        size = sum(a * s for a, s in zip(axis, self.likelihood.sizes([*point]), strict=True))
        nudges = (_NUDGE * size * axis)[:, None] * np.array([[0.0], [1], [-1]])
        for _ in range(12):
            value, ahead, behind = self.excess(point[:, None] + nudges, link)
            shift = 2 * _NUDGE * value / (behind - ahead)
            point = point + axis * (size * shift / np.maximum(1, abs(shift) / 2))
            if not (abs(shift) > 1e-3).any():
                break
        for _ in range(4):
            value, contact = self.linearised(point, link)
            shift = -value / (axis * contact.normal).sum(axis=0) / size
            point = point + axis * (size * shift / np.maximum(1, abs(shift) / 2))
            if not ((abs(shift) > 1e-6) & (abs(shift) < 0.1)).any():
                break
        return contact._replace(point=np.where(abs(shift) < 1e-4, point, np.nan))

    def sliding(self, move: Array, room: Array) -> Array:
        return move

    def take(self, problems: Array) -> Curves:
        which, samples = self.which[problems], self.samples[problems]
        return self.of(self.likelihood.take(problems), self.targets, which, samples)

    def linearised(self, point: Array, link: Array | None = None) -> tuple[Array, Contact]:
        """The `excess` over ``link``, or else the link itself, and its derivatives.

        The differences are narrowed near a pole.
        """
        function = self.link if link is None else partial(self.excess, link=link)
        size = len(point)
        width: Any = DIFFERENCE / 2
        sizes = self.likelihood.sizes([*point])
        for _ in range(4):
            widths = [width * unit for unit in sizes]
            value, *rest = derivatives(function, [*point], widths, ndim=1, rough=True)
            normal, bend = rest[:size], square(rest[size:], size)
            rise = sum(abs(normal[i]) * widths[i] for i in range(size))
            curve = sum(abs(bend[i][i]) * widths[i] ** 2 for i in range(size))
            coarse = np.isfinite(value) & ~(curve < 0.05 * (rise + 0.01))
            if nowhere(coarse):
                break
            width = np.where(coarse, width / 30, width)
        return value, Contact(point, np.array(normal), np.array(bend))


Surfaces: TypeAlias = Planes | Curves


# --------------------------------------------------------------------------------------------------
# The likelihood with a target held at a value, as a function that the solver can climb.
#
# One coordinate, the pivot, is given up: it follows the others so as to stay on the target's
# surface.


# Where no failure is bounded on both sides, infinite spread has a finite likelihood, and a
# constrained maximum may lie there. This value of σ̂/σ stands for that edge.
EDGE = 1e-9


class Constrained(NamedTuple):
    """The log-likelihood restricted to a target's surface, as an objective for the solver."""

    likelihood: Likelihood
    surfaces: Surfaces
    link: Array
    anchor: Contact
    pivot: Array  # the move of the pivot that raises the surface's equation by 1; 0 elsewhere
    along: Array  # the tangents at the anchor, and so everywhere on a plane

    @classmethod
    def through(cls, point: Array, likelihood: Likelihood, surfaces: Surfaces) -> Constrained:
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
        """Stop the moves at the edges, and return them with their size in standard errors."""
        if self.likelihood.moves_spread:
            moves[-1] = np.minimum(moves[-1], np.maximum(1 - EDGE - here.point[-1], 0.0))
        return admitted(self.likelihood, here, moves)

    def near_edge(self, point: Array) -> Array:
        """Whether each point lies near infinite spread or a step limit of the model."""
        near = np.zeros(point.shape[1:], dtype=bool)
        if self.likelihood.moves_spread:
            near |= ~(1 - point[-1] > 2 * EDGE)
        for i, (low, high) in self.likelihood.step_limits().items():
            near |= (point[i] < low + 1) | (point[i] > high - 1)
        return near

    def take(self, problems: Array) -> Constrained:
        return Constrained(
            self.likelihood.take(problems),
            self.surfaces.take(problems),
            self.link[problems],
            Contact._make(None if a is None else a[..., problems] for a in self.anchor),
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
    """The moves, stopped at the model's step limits, and their size in standard errors.

    Where the likelihood may level off and only its height is wanted, each move is measured by the
    curvature along itself. A ridge then counts as a maximum, and no search wanders along it.
    """
    limits, bends = likelihood.step_limits(), [here.hessian[i][i] for i in range(len(moves))]
    on_ridges = limits and likelihood.rough
    bends = decoupled_moves(here)[2] if on_ridges else bends
    weights = [np.sqrt(abs(bend)) for bend in bends]
    for i, (low, high) in limits.items():
        at = here.point[i]
        moves[i] = np.clip(moves[i], np.minimum(low - at, 0), np.maximum(high - at, 0))
        # Near an edge, the way back starts with next to no gain, and bends upwards.
        weights[i] = np.where(bends[i] > 0, np.maximum(weights[i], 0.1), weights[i])
    sizes = list(map(mul, map(abs, moves), weights))
    if on_ridges:
        idle = ((w < _FLAT) & (size < _FLAT) for w, size in zip(weights, sizes, strict=True))
        moves = [np.where(flat, 0, move) for flat, move in zip(idle, moves, strict=True)]
    return moves, reduce(add, sizes)
