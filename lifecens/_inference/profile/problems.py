"""The bounds that a search seeks, and its visits to their constrained maxima."""

from operator import truediv
from typing import NamedTuple, Protocol

import numpy as np

from lifecens._data.arrays import Array, everywhere, nowhere
from lifecens._inference.profile.constrained import Constrained
from lifecens._inference.profile.constraints import Contact, Surfaces
from lifecens._methods import newton
from lifecens._methods.likelihood import Likelihood, Surface

# Where a likelihood levels off, the information in the correction vanishes and it grows unchecked.
_LARGEST_SHIFT = 1.0
STEEPEST_DRIFT = 0.5  # of the shift, per unit of the root


class Correction(Protocol):
    def statistic(self, held: Constrained, contact: Contact, last: Surface) -> Array:
        """The u of r* = r + log(u/r)/r at a constrained maximum, or NaN if it does not apply."""

    def take(self, problems: Array) -> "Correction": ...


class Visit(NamedTuple):
    """A constrained maximum. Link and root are signed so that they grow outwards."""

    point: Array
    link: Array
    root: Array
    shift: Array  # r* − r

    def where(self, mask: Array, other: "Visit") -> "Visit":
        if everywhere(mask):
            return self
        if nowhere(mask):
            return other
        return Visit._make(np.where(mask, *pair) for pair in zip(self, other, strict=True))

    def take(self, problems: Array) -> "Visit":
        return Visit._make(array[..., problems] for array in self)


class Problems(NamedTuple):
    """The bounds that are sought, one to each position of every array's last axis."""

    likelihood: Likelihood
    surfaces: Surfaces
    correction: Correction | None
    top: Array  # the log-likelihood at the estimate
    centre: Array  # the link there
    side: Array  # −1 for a lower bound, 1 for an upper one
    goal: Array  # the root at the bound

    def take(self, problems: Array) -> "Problems":
        parts = (None if part is None else part.take(problems) for part in self)
        return Problems._make(parts)

    def visit(self, trial: Array, tolerance: Array, pivots: int) -> tuple[Visit, Array]:
        """The constrained maximum through ``trial``, and how wrong its root may be."""
        if self.correction is None:  # r is flat at the maximum; only a correction is not
            tolerance = np.sqrt(tolerance).clip(max=0.03)
        for _ in range(pivots):  # a long way round a curved surface may need another pivot
            held = Constrained.through(trial, self.likelihood, self.surfaces)
            found, distance, last = newton.climb(held, [*trial], tolerance, iterations=16)
            if nowhere(distance > tolerance):
                break
            trial = np.array(last.point)
        point, evaluated = np.array(found), np.array(last.point)
        if not everywhere(met := distance <= tolerance):
            # Rounding may keep the solver from the tolerance, and still leave it close enough.
            point = np.where(met, point, np.where(distance < 1e-2, evaluated, np.nan))
        gain = np.add.reduce(last.gradient * (point - evaluated)) / 2.0
        outward = np.sign(self.side * (held.link - self.centre))
        root = outward * np.sqrt(2 * np.maximum(self.top - last.value - gain, 0))
        contact = held.contact(point)
        if self.correction is None:
            return Visit(contact.point, self.side * held.link, root, 0 * root), distance**2
        u = self.correction.statistic(held, contact, last)
        shift = np.log(-self.side * u / root) / root
        if self.likelihood.spans():
            shift = np.where(abs(shift) < _LARGEST_SHIFT, shift, np.nan)
        return Visit(contact.point, self.side * held.link, root, shift), distance

    def holds_infinity(self, trial: Array, here: Visit, last: Visit) -> Array:
        """Whether the trial lies in the confidence region, with the target infinite there.

        That is so for a mean, once the tail is too heavy. The shift is allowed its steepest drift.
        """
        infinite = here.link == np.inf
        if nowhere(infinite):
            return infinite
        root = np.sqrt(2 * (self.top - self.likelihood.at([*trial]).value))
        drift = 0.0 if self.correction is None else STEEPEST_DRIFT * abs(root - last.root)
        return infinite & (root + last.shift + drift < self.goal)

    def within_reach(self, start: Array, move: Array) -> Array:
        """``start`` plus as much of ``move`` as the model allows in one go."""
        excess: list[Array] = []
        if self.likelihood.moves_spread:  # stop short of infinite spread, or slide along that edge
            room = 0.8 * (1 - start[-1])
            move = self.surfaces.sliding(move, room)
            excess.append(move[-1] / room)
        excess += map(truediv, abs(move), self.likelihood.reach([*start]))
        return self.likelihood.within_spans(start + move / np.maximum.reduce(excess, initial=1.0))
