"""The one solver: damped Newton steps uphill, for a batch of functions at once.

Vectors are lists with an entry per coordinate. An entry is a scalar for a single fit, which keeps
that cheap, and an array for a batch.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from lifecens._data.arrays import Array, Values, everywhere, pick
from lifecens._methods.likelihood import Surface

# Newton's method squares the error, so a last step of this size leaves about 1e-13.
LAST_STEP = 3e-7


class Objective(Protocol):
    def at(self, point: Sequence[Values]) -> Surface: ...

    def reach(self, point: Sequence[Values]) -> Sequence[Values]:
        """How far one iteration may go in each coordinate."""

    def admit(self, here: Surface, moves: list[Values]) -> tuple[list[Values], Values]:
        """The moves, stopped at any edge, and their size, to be compared with the tolerance."""

    def take(self, replicates: Array) -> "Objective": ...


class Peak(NamedTuple):
    point: Sequence[Values]  # the maximum: NaN if the search failed
    distance: Values  # from the last point to the maximum
    last: Surface  # at the last point that was evaluated, one small step before the maximum


def climb(
    objective: Objective,
    start: Sequence[Values],
    tolerance: Values = LAST_STEP,
    iterations: int = 400,
) -> Peak:
    """A start of NaN stays NaN. So does a search that stalls, or that runs off to a limit."""
    here = objective.at(start)
    length: Values = 1.0
    for iteration in range(iterations + 1):
        moves, couplings = decoupled_moves(here)
        moves, distance = objective.admit(here, moves)
        over = ~(distance > tolerance) | (length < 1e-20)
        few_left = np.ndim(over) and iteration > 1 and 4 * np.count_nonzero(~over) < len(over)
        if everywhere(over) or few_left or iteration == iterations:
            break
        limits = zip(moves, objective.reach(here.point), strict=True)
        step = _coupled(
            [length * m / np.maximum(1, abs(m) / most) for m, most in limits], couplings
        )
        there = objective.at([p + s for p, s in zip(here.point, step, strict=True)])
        # Close to the top, rounding hides the gain; but a concave function that still rises at
        # the end of a step has risen all along it.
        loss = (here.value - there.value) / (1 + abs(here.value))
        rising = sum(g * s for g, s in zip(there.gradient, step, strict=True)) >= 0
        better = (loss <= 1e-13) | ((loss < 1e-7) & rising)
        if everywhere(better):
            here, length = there, 1.0
        else:
            here = Surface._make(np.where(better, *p)[()] for p in zip(there, here, strict=True))
            length = np.where(better, 1.0, length / 4)[()]

    point: Any = [p + s for p, s in zip(here.point, _coupled(moves, couplings), strict=True)]
    if not everywhere(distance <= tolerance):
        point = np.where(distance <= tolerance, point, np.nan)
    if everywhere(over) or iteration == iterations:
        return Peak(point, distance, here)
    rest = np.flatnonzero(~over)  # finish the few slow samples on their own
    parts: list[Any] = [np.array(part) for part in (point, distance, *here)]
    found = climb(
        objective.take(rest), parts[2][:, rest], pick(tolerance, rest), iterations - iteration
    )
    for whole, part in zip(parts, (*found[:2], *found.last), strict=True):
        whole[..., rest] = part
    return Peak(parts[0], parts[1], Surface(*parts[2:]))


def decoupled_moves(here: Surface) -> tuple[list[Values], list[list[Values]]]:
    """Newton's step as one move per coordinate, each of which goes uphill by itself.

    This is Gaussian elimination: a move of coordinate i takes each earlier coordinate k along, by
    −couplings[i][k] times as much. A curvature of the wrong sign is turned round, and the floor
    turns a straight stretch into a long move, which damping cuts.
    """
    size = len(here.gradient)
    gradient, hessian = list(here.gradient), [list(row) for row in here.hessian]
    moves: list[Values] = []
    couplings: list[list[Values]] = [[] for _ in range(size)]
    for k in range(size):
        bend = abs(hessian[k][k]) + (1e-14 * abs(here.hessian[k][k]) + 1e-200)
        moves.append(gradient[k] / bend)
        for i in range(k + 1, size):
            coupling = -hessian[i][k] / bend
            couplings[i].append(coupling)
            gradient[i] = gradient[i] - coupling * gradient[k]
            for j in range(k + 1, i + 1):
                hessian[i][j] = hessian[i][j] - coupling * hessian[j][k]
    return moves, couplings


def _coupled(moves: list[Values], couplings: list[list[Values]]) -> list[Values]:
    step = list(moves)
    for i in range(len(step) - 1, 0, -1):
        for k, coupling in enumerate(couplings[i]):
            step[k] = step[k] - coupling * step[i]
    return step
