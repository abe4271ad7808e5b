"""The search for likelihood-ratio bounds: many at once, each along its profile likelihood."""

from __future__ import annotations

from functools import reduce
from operator import add, truediv
from typing import Any, NamedTuple, Protocol

import numpy as np

from lifecens._core.arrays import Array, everywhere, nowhere
from lifecens._core.intervals.constraints import (
    EDGE,
    Constrained,
    Contact,
    Planes,
    Surfaces,
)
from lifecens._core.methods.likelihood import Likelihood
from lifecens._core.numerics import newton
from lifecens._core.numerics.calculus import falling_root
from lifecens._core.numerics.newton import Surface

# --------------------------------------------------------------------------------------------------
# The bounds that are sought, and points on their profile likelihoods.


# Where a likelihood levels off, the information in the correction vanishes and it grows unchecked.
_LARGEST_SHIFT = 1.0
STEEPEST_DRIFT = 0.5  # of the shift, per unit of the root

_LONG_STEP, _FLAT = 0.3, 1e-6


class Correction(Protocol):
    """A higher-order correction to the signed root r of the deviance."""

    def statistic(self, held: Constrained, contact: Contact, last: Surface) -> Array:
        """The u of r* = r + log(u/r)/r at a constrained maximum, or NaN if it does not apply."""

    def take(self, problems: Array) -> Correction: ...


class ProfilePoint(NamedTuple):
    """A constrained maximum. Link and root are signed so that they grow outwards."""

    point: Array
    link: Array
    root: Array
    shift: Array  # r* − r

    def where(self, mask: Array, other: ProfilePoint) -> ProfilePoint:
        if everywhere(mask):
            return self
        if nowhere(mask):
            return other
        return ProfilePoint._make(np.where(mask, *pair) for pair in zip(self, other, strict=True))

    def take(self, problems: Array) -> ProfilePoint:
        return ProfilePoint._make(array[..., problems] for array in self)


class Problems(NamedTuple):
    """The bounds that are sought, one to each position of every array's last axis."""

    likelihood: Likelihood
    surfaces: Surfaces
    correction: Correction | None
    top: Array  # the log-likelihood at the estimate
    centre: Array  # the link there
    side: Array  # −1 for a lower bound, 1 for an upper one
    goal: Array  # the root at the bound

    @property
    def may_drift(self) -> bool:
        """Whether a constrained maximum can run off; in a concave likelihood it cannot."""
        truncated = not all(nowhere(rows.counts < 0) for rows in self.likelihood.rows)
        return truncated or not isinstance(self.surfaces, Planes)

    def take(self, problems: Array) -> Problems:
        parts = (None if part is None else part.take(problems) for part in self)
        return Problems._make(parts)

    def maximise(
        self, trial: Array, tolerance: Array, effort: Effort
    ) -> tuple[ProfilePoint, Array]:
        """The constrained maximum through ``trial``, and how wrong its root may be."""
        likelihood = self.likelihood
        if self.correction is None:  # r is flat at the maximum; only a correction is not
            likelihood, tolerance = likelihood.roughly(), np.sqrt(tolerance).clip(max=0.03)
        for _ in range(effort.pivots):  # a long way round a curved surface may need another pivot
            held = Constrained.through(trial, likelihood, self.surfaces)
            found, distance, last = newton.climb(held, [*trial], tolerance, effort.steps)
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
            return ProfilePoint(contact.point, self.side * held.link, root, 0 * root), distance**2
        u = self.correction.statistic(held, contact, last)
        shift = np.log(-self.side * u / root) / root
        # A long step that gains next to nothing, or no curvature at all, shows that the constrained
        # maximum lies at a limit of the model. The correction would be rounding alone there.
        for i, size in enumerate(self.likelihood.sizes([*evaluated]) if self.may_drift else ()):
            adrift = abs(point[i] - evaluated[i]) > _LONG_STEP * size
            shift = np.where(adrift | (abs(last.hessian[i][i]) * size**2 < _FLAT), np.nan, shift)
        if self.likelihood.step_limits():
            shift = np.where(abs(shift) < _LARGEST_SHIFT, shift, np.nan)
        return ProfilePoint(contact.point, self.side * held.link, root, shift), distance

    def holds_infinity(self, trial: Array, here: ProfilePoint, last: ProfilePoint) -> Array:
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
        return self.likelihood.within_limits(start + move / np.maximum.reduce(excess, initial=1.0))


# --------------------------------------------------------------------------------------------------
# Follow the constrained maxima outwards, until the signed root of the deviance is large enough.
#
# The search moves points, not values of the target: each trial lies on the line through the last
# two constrained maxima, and the target is then held at the value that it has there. So no trial
# starts off its constraint, and a bound at infinity is approached at finite coordinates.


_TOLERANCE = 2e-5  # of the root; a last interpolation then leaves about 1e-8
_NEAR_ESTIMATE = 0.05  # a correction is 0/0 at the estimate, so it is extrapolated this close to it


class Found(NamedTuple):
    """The result of a search, with the problems on the last axis of each array."""

    links: Array
    points: Array  # the last constrained maximum of each search
    uncorrected: Array  # where the correction did not apply at the bound
    roots: Array  # the plain signed root there

    @classmethod
    def empty(cls, coordinates: int, count: int) -> Found:
        links, roots, *_ = table = np.zeros((2 + coordinates, count))
        return cls(links, table[2:], np.zeros(count, dtype=bool), roots)

    def take(self, problems: Any) -> Found:
        return Found._make(part[..., problems] for part in self)

    def keep(self, problems: Array, other: Found, chosen: Any = slice(None)) -> None:
        """Put the ``chosen`` results of a search of these ``problems`` in their places."""
        for whole, values in zip(self, other, strict=True):
            whole[..., problems[chosen]] = values[..., chosen]


class Effort(NamedTuple):
    """The limits of a search: its trials, and for each the pivots and the solver's steps."""

    trials: int
    pivots: int
    steps: int


PATIENT, BRISK = Effort(60, 5, 16), Effort(10, 1, 16)
NEARBY = Effort(6, 1, 4)  # for a start that should be next to the bound


def search(problems: Problems, start: Array, effort: Effort = PATIENT) -> Found:
    """Find where each root reaches its goal, from ``start`` of shape (coordinates, problems).

    A bound that the search cannot enclose is infinite. With less than a patient effort, so is one
    that it does not find quickly.
    """
    iterations, patient = effort.trials, effort == PATIENT
    survey = _Survey.of(problems, start) if patient and _survey_pays(problems) else None
    if survey is not None and (at_once := survey.found()) is not None:
        return at_once
    count, sides, found = len(problems.side), problems.side, Found.empty(*start.shape)
    active, zero = np.arange(count), np.zeros(count)
    last = before = ProfilePoint(np.zeros(start.shape), sides * problems.centre, zero, zero)
    inner, outer = last._replace(link=zero - np.inf), last._replace(link=zero + np.inf)
    trial, tolerance = start, zero + 0.02
    if survey is not None:
        trial, tolerance, last = survey.start(trial, tolerance, last)
    for iteration in range(iterations):
        here, error = problems.maximise(trial, tolerance, effort)
        worked = np.isfinite(here.root + here.link)
        endless = problems.holds_infinity(trial, here, last)
        here, uncorrected = _with_usable_shift(here, last, before)
        last = last._replace(shift=np.where(last.root == 0, here.shift, last.shift))
        last, before = here.where(worked, last), last.where(worked, before)
        miss, earlier_miss = (visit.root + visit.shift - problems.goal for visit in (last, before))
        secant = miss / (earlier_miss - miss)  # the step, as a multiple of the last one
        met = worked & (abs(miss) < _TOLERANCE) & (error < _TOLERANCE)
        done = met | endless | (iteration == iterations - 1)
        outer = last.where(worked & (miss > 3 * error), outer)
        if not everywhere(done):
            inner = last.where(worked & (miss < -3 * error), inner)
            proposal = _proposal(problems, last, before, inner, outer, miss, earlier_miss)
            trial = np.where(worked, proposal, last.point + (trial - last.point) / 4)
            tolerance = (0.02 * miss**2).clip(_TOLERANCE / 10, 0.02)
            plateau = (outer.link == np.inf) & (miss < -1e-3) & (abs(miss - earlier_miss) < 1e-7)
            done |= (worked & plateau) | _stuck(problems, last, trial, miss)
        if nowhere(done):
            continue
        rest = secant * (last.link - before.link)
        rest = np.where((abs(secant) < 1) & ~np.isnan(rest), rest, 0.0)
        links = np.where(abs(miss) < 1e-3, last.link + rest, outer.link if patient else np.inf)
        links[endless] = np.inf
        found.keep(active, Found(links, last.point, uncorrected & met, last.root), done)
        if everywhere(done):
            break
        kept = np.flatnonzero(~done)
        active, trial, tolerance = active[kept], trial[:, kept], tolerance[kept]
        problems = problems.take(kept)
        last, before, inner, outer = (v.take(kept) for v in (last, before, inner, outer))
    return found._replace(links=sides * found.links)


def _proposal(
    problems: Problems,
    last: ProfilePoint,
    before: ProfilePoint,
    inner: ProfilePoint,
    outer: ProfilePoint,
    miss: Array,
    earlier_miss: Array,
) -> Array:
    """The next trial: a secant step, or an extrapolation or bisection where that fails."""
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
    if nowhere(enclosed):
        return proposal
    brisk = (inner.link < link) & (link < outer.link) & (abs(miss) < abs(earlier_miss) / 2)
    return np.where(enclosed & ~brisk, (inner.point + outer.point) / 2, proposal)


def _stuck(problems: Problems, last: ProfilePoint, trial: Array, miss: Array) -> Array:
    """Whether each search cannot move on: at a jump of the root, or at the parameters' edge."""
    sizes = problems.likelihood.sizes([*last.point])
    stuck = ~(reduce(add, map(truediv, abs(trial - last.point), sizes)) > 1e-11)
    if problems.likelihood.moves_spread:
        on_edge = 1 - last.point[-1] < 2 * EDGE
        stuck |= on_edge & (miss < 0) & problems.surfaces.infinite_on_edge
    return stuck


def _with_usable_shift(
    here: ProfilePoint, last: ProfilePoint, before: ProfilePoint
) -> tuple[ProfilePoint, Array]:
    """Extrapolate r* − r near the estimate, and set it to 0 where else it is missing.

    Also returns where it was missing.
    """
    near, missing = abs(here.root) < _NEAR_ESTIMATE, ~np.isfinite(here.shift)
    if nowhere(near | missing):
        return here, missing
    drift = np.nan_to_num((last.shift - before.shift) / (last.root - before.root))
    drift = drift.clip(-STEEPEST_DRIFT, STEEPEST_DRIFT)
    expected = last.shift + drift * (here.root - last.root)
    shift = np.where(near, expected, np.where(missing, 0, here.shift))
    return here._replace(shift=shift), missing & ~near


# The plain roots at which r* is surveyed. They are the same at every confidence level.
_ROOTS = np.array([-2.5, -1.5, -0.7, -0.15, 0.15, 0.5, 0.9, 1.3, 1.7, 2.1, 2.6, 3.2, 4.0, 5.0])


def outermost_crossing(problems: Problems, start: Array, found: Found) -> Found:
    """Move the bounds to where r* last rises through its goal.

    A large correction need not be monotone, and a search may end at any of several crossings. Only
    the outermost gives intervals that are nested.
    """
    count, size = len(problems.side), len(_ROOTS)
    copies = problems.take(np.tile(np.arange(count), size))
    roots = _ROOTS.repeat(count)
    plain = copies._replace(correction=None, side=copies.side * np.sign(roots), goal=abs(roots))
    guess = np.tile(start / np.maximum(problems.goal, 0.5), size) * roots
    reached = search(plain, plain.within_reach(0 * guess, guess), BRISK)
    grid = copies.maximise(reached.points, np.full(len(roots), _TOLERANCE), PATIENT)[0]
    grid = grid._replace(shift=np.where(np.isfinite(grid.shift), grid.shift, 0))
    misses = np.where(np.isfinite(reached.links), grid.root + grid.shift - copies.goal, np.nan)
    misses, columns = misses.reshape(size, count), np.arange(count)
    last = size - 1 - (misses[::-1] < 0).argmax(axis=0)
    inner, outer = (grid.take(np.minimum(last + k, size - 1) * count + columns) for k in (0, 1))
    enclosed = (misses[last, columns] < 0) & (misses[np.minimum(last + 1, size - 1), columns] >= 0)
    link = problems.side * found.links
    settled = (inner.link <= link) & (link <= outer.link) & (abs(found.roots) > 2 * _NEAR_ESTIMATE)
    if len(rest := np.flatnonzero(enclosed & ~settled)):
        crossing = _crossing(problems.take(rest), inner.take(rest), outer.take(rest))
        found.keep(rest, crossing, np.isfinite(crossing.links))
    # Where r* is still short of its goal at the last root, the search goes on from there.
    if len(rest := np.flatnonzero((misses[last, columns] < 0) & ~enclosed & (link < inner.link))):
        onward = search(problems.take(rest), inner.point[:, rest])
        side = problems.side[rest]
        onward.links[:] = side * np.maximum(side * onward.links, inner.link[rest])
        found.keep(rest, onward)
    return found


def _crossing(problems: Problems, inner: ProfilePoint, outer: ProfilePoint) -> Found:
    """Bisect between two constrained maxima, of which only the outer is past the goal."""
    tolerance, tried = np.full(len(problems.side), _TOLERANCE), []

    def shortfall(share: Array) -> tuple[Array, float]:
        trial = inner.point + share * (outer.point - inner.point)
        here = problems.maximise(trial, tolerance, PATIENT)[0]
        shift = np.where(np.isfinite(here.shift), here.shift, 0)
        between = inner.shift + share * (outer.shift - inner.shift)
        tried.append(here)
        shift = np.where(abs(here.root) < _NEAR_ESTIMATE, between, shift)
        return problems.goal - here.root - shift, np.nan

    falling_root(shortfall, 0.5 + 0 * tolerance, 0.0, 1.0, tolerance=2e-6)
    point, link, root, shift = tried[-1]
    return Found(problems.side * link, point, ~np.isfinite(shift), root)


# --------------------------------------------------------------------------------------------------
# The bound, or a start for its search, read off a few constrained maxima on each side of it.
#
# With few bounds and few rows, ten constrained maxima cost hardly more than one. So the profile
# is computed at several multiples of the first guess at once, and interpolated. That usually
# gives the bound itself, and otherwise a start that one more maximisation confirms.


_FARTHEST = 1.7  # times the first guess
_SHARES = 0.6 - 0.4 * np.cos(np.linspace(0, np.pi, 10))  # of that: Chebyshev's points
_OWN = np.eye(len(_SHARES), dtype=bool)[..., None]
_SURVEYED = 5e-8  # the doubt that is allowed in an interpolated link, as a share of its range
_TURN = np.array([[1.0], [-1.0]])  # from a line's normal to its direction, read backwards
_MOST_TERMS = 6000  # rows times points, past which arithmetic outweighs the cost of calls


def _survey_pays(problems: Problems) -> bool:
    rows = sum(kind.y.shape[-1] for kind in problems.likelihood.rows)
    terms = (rows + 8) * len(problems.side) * len(_SHARES)
    return terms <= _MOST_TERMS and isinstance(problems.surfaces, Planes)


def _along_lines(problems: Problems, trials: Array) -> Array:
    """With two parameters a target is constant on a line. Take three plain Newton steps along it.

    They cost half as much as the solver's, which then need only confirm them.
    """
    surfaces, (x, y) = problems.surfaces, trials
    dy, dx = surfaces.contact(trials, surfaces.link(trials)).normal * _TURN
    xx, xy, yy = dx * dx, 2 * dx * dy, dy * dy
    for _ in range(3):
        _, _, (by_x, by_y), ((a, b), (_, c)) = problems.likelihood.at([x, y])
        rise = by_x * dx + by_y * dy
        step = rise / (a * xx + b * xy + c * yy)
        x, y = x - step * dx, y - step * dy
    return np.where((abs(rise * step) < 1e-3) & (y < 1 - 2 * EDGE), [x, y], trials)


class _Survey(NamedTuple):
    """Constrained maxima around each bound, with the nodes on the last axis but one."""

    problems: Problems
    visits: ProfilePoint
    nodes: Array  # their corrected roots; NaN where the survey cannot be interpolated

    @classmethod
    def of(cls, problems: Problems, guess: Array) -> _Survey:
        size, count = guess.shape
        farthest = problems.within_reach(0.0 * guess, _FARTHEST * guess)
        trials = (farthest[:, None] * _SHARES[:, None]).reshape(size, -1)
        copies = problems.take(np.arange(trials.shape[1]) % count)
        trials = _along_lines(copies, trials) if size == 2 else trials
        visit, error = copies.maximise(trials, np.full(trials.shape[1], _TOLERANCE / 10), BRISK)
        nodes = np.where(error < _TOLERANCE, visit.root + visit.shift, np.nan).reshape(-1, count)
        visits = ProfilePoint._make(part.reshape(*part.shape[:-1], -1, count) for part in visit)
        sound = (nodes[1:] > nodes[:-1]).all(axis=0)
        if problems.likelihood.moves_spread:  # the maxima turn a corner at infinite spread
            sound &= visits.point[-1].max(axis=0) < 1 - 2 * EDGE
        return cls(problems, visits, nodes if everywhere(sound) else np.where(sound, nodes, np.nan))

    def weights(self, roots: Array) -> Array:
        """Lagrange's. Large ones betray a root beyond the nodes, or nodes that are crowded."""
        nodes = self.nodes
        weights = np.where(_OWN, 1.0, (roots - nodes) / (nodes[:, None] - nodes)).prod(axis=1)
        return np.where(abs(weights).sum(axis=0) < 10, weights, np.nan)

    def found(self) -> Found | None:
        """The bounds, if leaving out a node would hardly move any of them."""
        problems, (points, links, roots, _) = self.problems, self.visits
        weights, rises = self.weights(problems.goal), links - links[0]
        terms = weights * rises
        doubt = abs(np.add.reduce(terms * (problems.goal - self.nodes)))
        if not everywhere(doubt < _SURVEYED * rises[-1] * (self.nodes[-1] - self.nodes[0])):
            return None
        link = problems.side * (links[0] + np.add.reduce(terms))
        point, root = np.add.reduce(weights * points, 1), np.add.reduce(weights * roots)
        return Found(link, point, np.zeros(len(link), dtype=bool), root)

    def start(
        self, guess: Array, tolerance: Array, estimate: ProfilePoint
    ) -> tuple[Array, Array, ProfilePoint]:
        """A better trial, its tolerance, and a maximum just inside it for the first secant."""
        problems, roots = self.problems, self.problems.goal - np.array([[0.0], [0.005]])
        trial, inside = ((self.weights(root) * self.visits.point).sum(axis=1) for root in roots)
        link = problems.side * problems.surfaces.link(inside)
        found = np.isfinite(link + trial[0])
        if problems.likelihood.moves_spread:
            found &= np.maximum(trial[-1], inside[-1]) < 1 - 2 * EDGE
        last = ProfilePoint(inside, link, roots[1], estimate.shift).where(found, estimate)
        return np.where(found, trial, guess), np.where(found, _TOLERANCE / 10, tolerance), last
