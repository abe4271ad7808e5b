"""A second way to a likelihood-ratio bound, for where the constrained maxima cannot be followed.

A likelihood that levels off bends a target's surfaces too sharply for that. But the bound is also
the extreme of the target within the confidence region, and a logarithmic barrier keeps the solver
inside the region while it pushes the target outwards.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array, Values
from lifecens._inference.profile.constrained import admitted
from lifecens._inference.profile.problems import Problems
from lifecens._methods import newton
from lifecens._methods.likelihood import Surface

# How far short of the bound each stage ends, in the link's units.
_GAPS = (0.3, 0.06, 0.012, 2e-3, 2e-4)


class Barrier(NamedTuple):
    problems: Problems
    gap: Array

    def at(self, point: Sequence[Values]) -> Surface:
        likelihood, surfaces = self.problems[:2]
        here, pull = np.array(point), self.problems.side / self.gap
        link = surfaces.link(here)
        _, normal, bend = surfaces.contact(here, link)
        _, value, gradient, hessian = likelihood.at(point)
        slack = _slack(self.problems, value)
        push = np.array(gradient) / slack
        curvature = pull * bend + np.array(hessian) / slack - push[:, None] * push
        return Surface(point, pull * link + np.log(slack), [*pull * normal + push], [*curvature])

    def reach(self, point: Sequence[Values]) -> Sequence[Values]:
        return self.problems.likelihood.reach(point)

    def admit(self, here: Surface, moves: list[Values]) -> tuple[list[Values], Values]:
        return admitted(self.problems.likelihood, here, moves)

    def take(self, problems: Array) -> "Barrier":
        return Barrier(self.problems.take(problems), self.gap[problems])


def extreme(problems: Problems, candidates: list[Array]) -> tuple[Array, Array]:
    """The links at the bounds, infinite where there is none, and the last points.

    Each search starts from the outermost of its candidate points that lies in the region.
    """
    likelihood, surfaces, side = problems.likelihood, problems.surfaces, problems.side
    point, best = np.nan * candidates[0], np.full(len(side), -np.inf)
    for candidate in candidates:
        link = side * surfaces.link(candidate)
        inside = _slack(problems, likelihood.at([*candidate]).value) > 0
        further = inside & np.isfinite(link) & (link > best)
        point, best = np.where(further, candidate, point), np.where(further, link, best)
    slope = np.linalg.norm(surfaces.contact(point, best).normal, axis=0)
    unit = np.fmax(slope, np.nan_to_num(abs(side * best - problems.centre), posinf=0))
    unit = np.minimum(unit, 1) if likelihood.origin.family.log_time else unit
    links, going = side * np.inf, np.isfinite(best)
    for gap in _GAPS:
        start = np.where(going, point, np.nan)
        _, distance, last = newton.climb(Barrier(problems, gap * unit), [*start], 0.02, 60)
        point = np.where(going, last.point, point)
        going &= distance < (1 if gap == _GAPS[0] else 0.1)
        found = surfaces.link(point) + side * gap * unit
        for i, (low, high) in likelihood.spans().items():
            at_edge = (point[i] < low + 0.01) | (point[i] > high - 0.01)
            still_growing = at_edge & (abs(last.gradient[i]) * gap > 0.05)
            found = np.where(still_growing, side * np.inf, found)
        if gap < _GAPS[0]:
            links = np.where(going, found, links)
        if not going.any():
            break
    return links, point


def _slack(problems: Problems, value: Array) -> Array:
    return value - problems.top + problems.goal**2 / 2
