"""Follow the constrained maxima outwards, until the signed root of the deviance is large enough.

The search moves points, not values of the target: each trial lies on the line through the last two
constrained maxima, and the target is then held at the value that it has there. So no trial starts
off its constraint, and a bound at infinity is approached at finite coordinates.
"""

from functools import reduce
from operator import truediv
from typing import NamedTuple, Protocol

import numpy as np

from lifecens._data.arrays import Array, everywhere, nowhere
from lifecens._inference.profile.constrained import EDGE, Constrained
from lifecens._inference.profile.constraints import Contact, Surfaces
from lifecens._methods import newton
from lifecens._methods.likelihood import Likelihood, Surface

_TOLERANCE = 2e-5  # of the root; a last interpolation then leaves about 1e-8
_NEAR_ESTIMATE = 0.05  # a correction is 0/0 at the estimate, so it is extrapolated this close to it
# Where a likelihood levels off, the information in the correction vanishes and it grows unchecked.
_LARGEST_SHIFT = 1.0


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

    def within_reach(self, start: Array, move: Array) -> Array:
        """``start`` plus as much of ``move`` as the model allows in one go."""
        excess: list[Array] = []
        if self.likelihood.moves_spread:  # stop short of infinite spread, or slide along that edge
            room = 0.8 * (1 - start[-1])
            move = self.surfaces.sliding(move, room)
            excess.append(move[-1] / room)
        excess += map(truediv, abs(move), self.likelihood.reach([*start]))
        return self.likelihood.within_spans(start + move / reduce(np.maximum, excess, 1.0))


class Found(NamedTuple):
    links: Array
    points: Array  # the last constrained maximum of each search
    uncorrected: Array  # where the correction did not apply at the bound


def search(problems: Problems, start: Array, patient: bool = True) -> Found:
    """Where the root reaches its goal. A bound that the search cannot enclose is infinite.

    Unless it is patient, so is one that it does not find quickly.
    """
    iterations, pivots = (60, 5) if patient else (10, 1)
    count, sides = len(problems.side), problems.side
    found = Found(np.empty(count), np.empty(start.shape), np.zeros(count, dtype=bool))
    active, zero = np.arange(count), np.zeros(count)
    last = before = Visit(np.zeros(start.shape), sides * problems.centre, zero, zero)
    inner, outer = last._replace(link=zero - np.inf), last._replace(link=zero + np.inf)
    trial, tolerance = start, zero + 0.02
    for iteration in range(iterations):
        here, error = problems.visit(trial, tolerance, pivots)
        worked = np.isfinite(here.root + here.link)
        here, uncorrected = _with_usable_shift(here, last, before)
        last = last._replace(shift=np.where(last.root == 0, here.shift, last.shift))
        last, before = here.where(worked, last), last.where(worked, before)
        miss, earlier_miss = (visit.root + visit.shift - problems.goal for visit in (last, before))
        inner = last.where(worked & (miss < -3 * error), inner)
        outer = last.where(worked & (miss > 3 * error), outer)

        # The secant step, as a multiple of the last one; where it leads the wrong way, go on.
        onward = np.sign(last.link - before.link) * -np.sign(miss)
        secant = miss / (earlier_miss - miss)
        multiple = np.where(secant * onward >= 0, secant.clip(-8, 8), 3 * onward)
        proposal = problems.within_reach(last.point, multiple * (last.point - before.point))
        for _ in range(4):  # a curved target may turn round on the way
            link = problems.side * problems.surfaces.link(proposal)
            turned = ((link - last.link) * miss > 0) & (abs(miss) > 1e-3)
            if nowhere(turned):
                break
            proposal = np.where(turned, last.point + (proposal - last.point) / 3, proposal)
        enclosed = np.isfinite(outer.link - inner.link)
        if not nowhere(enclosed):
            brisk = (inner.link < link) & (link < outer.link) & (abs(miss) < abs(earlier_miss) / 2)
            proposal = np.where(enclosed & ~brisk, (inner.point + outer.point) / 2, proposal)
        trial = np.where(worked, proposal, last.point + (trial - last.point) / 4)
        tolerance = (0.02 * miss**2).clip(_TOLERANCE / 10, 0.02)

        met = worked & (abs(miss) < _TOLERANCE) & (error < _TOLERANCE)
        # It is stuck at a jump of the root, at the edge of the parameters, or on a plateau.
        moves = zip(trial - last.point, problems.likelihood.sizes([*last.point]), strict=True)
        stuck = ~(sum(abs(move) / size for move, size in moves) > 1e-11)
        stuck |= (
            worked & (outer.link == np.inf) & (miss < -1e-3) & (abs(miss - earlier_miss) < 1e-7)
        )
        if problems.likelihood.moves_spread:
            on_edge = 1 - last.point[-1] < 2 * EDGE
            stuck |= on_edge & (miss < 0) & problems.surfaces.infinite_on_edge
        done = met | stuck | (iteration == iterations - 1)
        if nowhere(done):
            continue
        rest = np.where(abs(secant) < 1, secant * (last.link - before.link), 0)
        beyond = outer.link if patient else np.inf
        links = np.where(abs(miss) < 1e-3, last.link + np.nan_to_num(rest), beyond)
        for whole, part in zip(found, (links, last.point, uncorrected & met), strict=True):
            whole[..., active[done]] = part[..., done]
        if everywhere(done):
            break
        kept = np.flatnonzero(~done)
        active, trial, tolerance = active[kept], trial[:, kept], tolerance[kept]
        problems = problems.take(kept)
        last, before, inner, outer = (v.take(kept) for v in (last, before, inner, outer))
    return found._replace(links=sides * found.links)


def _with_usable_shift(here: Visit, last: Visit, before: Visit) -> tuple[Visit, Array]:
    """Near the estimate the shift follows the earlier ones; elsewhere a missing one is 0."""
    near, missing = abs(here.root) < _NEAR_ESTIMATE, ~np.isfinite(here.shift)
    if nowhere(near | missing):
        return here, missing
    drift = np.nan_to_num((last.shift - before.shift) / (last.root - before.root)).clip(-0.5, 0.5)
    expected = last.shift + drift * (here.root - last.root)
    shift = np.where(near, expected, np.where(missing, 0, here.shift))
    return here._replace(shift=shift), missing & ~near
