"""Follow the constrained maxima outwards, until the signed root of the deviance is large enough.

The search moves points, not values of the target: each trial lies on the line through the last two
constrained maxima, and the target is then held at the value that it has there. So no trial starts
off its constraint, and a bound at infinity is approached at finite coordinates.
"""

from functools import reduce
from operator import add, truediv
from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array, everywhere, nowhere
from lifecens._inference.profile import survey
from lifecens._inference.profile.constrained import EDGE
from lifecens._inference.profile.problems import STEEPEST_DRIFT, Problems, Visit

_TOLERANCE = 2e-5  # of the root; a last interpolation then leaves about 1e-8
_NEAR_ESTIMATE = 0.05  # a correction is 0/0 at the estimate, so it is extrapolated this close to it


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
    if patient and survey.pays(problems):
        trial, tolerance, last = _surveyed(problems, trial, tolerance, last)
    for iteration in range(iterations):
        here, error = problems.visit(trial, tolerance, pivots)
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
        ended = np.flatnonzero(done)
        for whole, part in zip(found, (links, last.point, uncorrected & met), strict=True):
            whole[..., active[ended]] = part[..., ended]
        if len(ended) == len(done):
            break
        kept = np.flatnonzero(~done)
        active, trial, tolerance = active[kept], trial[:, kept], tolerance[kept]
        problems = problems.take(kept)
        last, before, inner, outer = (v.take(kept) for v in (last, before, inner, outer))
    return found._replace(links=sides * found.links)


def _proposal(
    problems: Problems,
    last: Visit,
    before: Visit,
    inner: Visit,
    outer: Visit,
    miss: Array,
    earlier_miss: Array,
) -> Array:
    """The secant step. Where it leads the wrong way, go on; where it is slow, bisect."""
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


def _stuck(problems: Problems, last: Visit, trial: Array, miss: Array) -> Array:
    """At a jump of the root, or at the edge of the parameters."""
    sizes = problems.likelihood.sizes([*last.point])
    stuck = ~(reduce(add, map(truediv, abs(trial - last.point), sizes)) > 1e-11)
    if problems.likelihood.moves_spread:
        on_edge = 1 - last.point[-1] < 2 * EDGE
        stuck |= on_edge & (miss < 0) & problems.surfaces.infinite_on_edge
    return stuck


def _surveyed(
    problems: Problems, guess: Array, tolerance: Array, estimate: Visit
) -> tuple[Array, Array, Visit]:
    """A better trial, its tolerance, and a maximum just inside it for the first secant."""
    roots = problems.goal - np.array([[0.0], [0.005]])
    trial, inside = survey.points_at(problems, guess, roots)
    link = problems.side * problems.surfaces.link(inside)
    found = np.isfinite(link)
    last = Visit(inside, link, roots[1], estimate.shift).where(found, estimate)
    return np.where(found, trial, guess), np.where(found, _TOLERANCE / 10, tolerance), last


def _with_usable_shift(here: Visit, last: Visit, before: Visit) -> tuple[Visit, Array]:
    """Near the estimate the shift follows the earlier ones; elsewhere a missing one is 0."""
    near, missing = abs(here.root) < _NEAR_ESTIMATE, ~np.isfinite(here.shift)
    if nowhere(near | missing):
        return here, missing
    drift = np.nan_to_num((last.shift - before.shift) / (last.root - before.root))
    drift = drift.clip(-STEEPEST_DRIFT, STEEPEST_DRIFT)
    expected = last.shift + drift * (here.root - last.root)
    shift = np.where(near, expected, np.where(missing, 0, here.shift))
    return here._replace(shift=shift), missing & ~near
