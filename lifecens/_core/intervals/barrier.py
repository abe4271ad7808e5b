"""A second way to a likelihood-ratio bound, for where the constrained maxima cannot be followed.

A likelihood that levels off bends a target's surfaces too sharply for that. But the bound is also
the extreme of the target within the confidence region, and a logarithmic barrier keeps the solver
inside the region while it pushes the target outwards.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array, Values, nowhere
from lifecens._core.intervals.constraints import admitted
from lifecens._core.intervals.search import Problems
from lifecens._core.numerics import newton
from lifecens._core.numerics.newton import Surface

# How far short of the bound each stage ends, in the link's units.
_GAPS = (0.3, 0.06, 0.012, 2e-3, 2e-4)
_FARTHEST = 1e4  # steps from the estimate; a target that still grows there has no bound


class Barrier(NamedTuple):
    """The target's link plus a logarithmic barrier at the edge of the confidence region."""

    problems: Problems
    gap: Array

    def at(self, point: Sequence[Values]) -> Surface:
        likelihood, surfaces = self.problems[:2]
        here, pull = np.array(point), self.problems.side / self.gap
        link, (_, normal, bend) = surfaces.linearised(here)
        _, value, gradient, hessian = likelihood.at(point)
        slack = _slack(self.problems, value)
        push = np.array(gradient) / slack
        curvature = pull * bend + np.array(hessian) / slack - push[:, None] * push
        return Surface(point, pull * link + np.log(slack), [*pull * normal + push], [*curvature])

    def reach(self, point: Sequence[Values]) -> Sequence[Values]:
        return self.problems.likelihood.reach(point)

    def admit(self, here: Surface, moves: list[Values]) -> tuple[list[Values], Values]:
        """On a plateau the next step may be of any length, although it gains nothing."""
        moves, distance = admitted(self.problems.likelihood, here, moves)
        gains = (
            abs(g) * most for g, most in zip(here.gradient, self.reach(here.point), strict=True)
        )
        return moves, np.where(sum(gains) < 1e-5, 0, distance)

    def take(self, problems: Array) -> Barrier:
        return Barrier(self.problems.take(problems), self.gap[problems])


def barrier_extreme(
    problems: Problems,
    candidates: list[Array],
    advance: Callable[[], object],
    gaps: Sequence[float] = _GAPS,
) -> tuple[Array, Array]:
    """The links at the bounds, infinite where there is none, and the last points.

    Each search starts from the outermost of its candidate points that lies in the region.
    ``advance`` is called after each stage.
    """
    likelihood, surfaces, side = problems.likelihood, problems.surfaces, problems.side
    point, best = np.nan * candidates[0], np.full(len(side), -np.inf)
    for candidate in map(likelihood.within_limits, candidates):  # A pivot may have passed them.
        link = side * surfaces.link(candidate)
        inside = _slack(problems, likelihood.at([*candidate]).value) > 0
        further = inside & np.isfinite(link) & (link > best)
        point, best = np.where(further, candidate, point), np.where(further, link, best)
    slope = np.linalg.norm(surfaces.linearised(point)[1].normal, axis=0)
    unit = np.fmax(slope, np.nan_to_num(abs(side * best - problems.centre), posinf=0))
    unit = np.minimum(unit, 1) if likelihood.origin.family.log_time else unit
    links, going = side * np.inf, np.isfinite(best)
    crawled = np.zeros(len(side), dtype=bool)
    for gap in gaps:
        start = np.where(going, point, np.nan)
        # Once the first stage has settled, a bound is likely, and worth a longer climb.
        rounds, near = (5, 1.0) if gap == _GAPS[0] else (15, 0.5)
        distance, last, moving = _until_stalled(Barrier(problems, gap * unit), start, rounds)
        crawled |= moving
        advance()
        point = np.where(going, last.point, point)
        going &= distance < near
        found = surfaces.link(point) + side * gap * unit
        moves, _, bends = newton.decoupled_moves(last)
        for i, (low, high) in likelihood.step_limits().items():
            at_edge = (point[i] < low + 0.01) | (point[i] > high - 0.01)
            still_growing = at_edge & (abs(moves[i] * bends[i]) * gap > 0.05)
            found = np.where(still_growing, side * np.inf, found)
        if gap < _GAPS[0]:
            links = np.where(going, found, links)
        if not going.any():
            break
    # A narrow valley that is found late is followed far more quickly with a wider gap.
    if gaps is _GAPS and len(rest := np.flatnonzero(crawled & np.isfinite(links))):
        onward, ends = barrier_extreme(problems.take(rest), [point[:, rest]], advance, _GAPS[2:])
        further = np.isfinite(onward) & (side[rest] * (onward - links[rest]) > 0)
        links[rest[further]], point[:, rest[further]] = onward[further], ends[:, further]
    return links, point


def _until_stalled(barrier: Barrier, start: Array, rounds: int) -> tuple[Array, Surface, Array]:
    """Climb in rounds; return the distance that is left, the last point, and which still move.

    At the edge of a plateau the solver may never settle, although it is close along the ridge.
    """
    limited, height = list(barrier.problems.likelihood.step_limits()), np.nan
    endless = np.zeros(start.shape[1:], dtype=bool)
    for _ in range(rounds):
        _, distance, last = newton.climb(barrier, [*start], 0.02, iterations=12)
        # The way back from a limit of the model starts with next to no gain.
        leaving = abs(last.point - start)[limited].max(axis=0, initial=0) > 1e-2
        gain, start, height = last.value - height, np.array(last.point), last.value
        endless |= (gain > 1) & (abs(start).max(axis=0) > _FARTHEST)
        moving = (distance > 0.02) & (leaving | ~(gain < 0.01)) & ~endless
        if nowhere(moving):
            break
    moves = newton.decoupled_moves(last)[0]
    along = admitted(barrier.problems.likelihood.roughly(), last, moves)[1]
    return np.where(endless, np.inf, np.fmin(distance, along)), last, moving


def _slack(problems: Problems, value: Array) -> Array:
    """How far the log-likelihood lies above its value at the edge of the confidence region."""
    return value - problems.top + problems.goal**2 / 2
