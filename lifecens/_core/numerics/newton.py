"""A damped Newton's method that maximises many functions at once, one per sample."""

from __future__ import annotations

from collections.abc import Sequence
from operator import add, mul
from typing import Any, NamedTuple, Protocol

import numpy as np

from lifecens._core.arrays import Array, Values, at_least, everywhere, nowhere, pick


class Surface(NamedTuple):
    """A function's value and derivatives at a point. Coordinates come first, samples last."""

    point: Sequence[Values]
    value: Values
    gradient: Sequence[Values]
    hessian: Sequence[Sequence[Values]]

    @property
    def information(self) -> Array:
        """Minus the Hessian, with the coordinates last, as linear algebra wants them."""
        hessian: Array = np.asarray(self.hessian)
        return -hessian.transpose(*range(2, hessian.ndim), 0, 1)


# Newton's method squares the error, so a last step of this size leaves about 1e-13.
LAST_STEP = 3e-7

_FEW = 5  # coordinates, up to which a loop over the entries of a matrix is quicker than arrays
_SMALL_BATCH = 24  # samples, up to which dropping some of them saves less than it costs


class Objective(Protocol):
    """A function that `climb` can maximise, with its limits on a step."""

    def at(self, point: Sequence[Values]) -> Surface: ...

    def reach(self, point: Sequence[Values]) -> Sequence[Values]:
        """How far one iteration may go in each coordinate."""

    def admit(self, here: Surface, moves: list[Values]) -> tuple[list[Values], Values]:
        """The moves, stopped at any edge, and their size, to be compared with the tolerance."""

    def take(self, replicates: Array) -> Objective: ...


class Result(NamedTuple):
    """Where the solver stopped."""

    point: Sequence[Values]  # the maximum: NaN if the search failed
    distance: Values  # from the last point to the maximum
    last: Surface  # at the last point that was evaluated, one small step before the maximum


def climb(
    objective: Objective,
    start: Sequence[Values],
    tolerance: Values = LAST_STEP,
    iterations: int = 400,
) -> Result:
    """Maximise the objective from ``start``, which has an entry for each coordinate.

    A sample's result is NaN if its start is, or if its search stalls or runs off to a limit.
    """
    return _onward(objective, objective.at(start), None, tolerance, iterations)


def _onward(
    objective: Objective, here: Surface, length: Values, tolerance: Values, iterations: int
) -> Result:
    """``length`` is the share of its step that each sample takes, after one that went downhill."""
    for iteration in range(iterations + 1):
        moves, couplings, _ = decoupled_moves(here)
        moves, distance = objective.admit(here, moves)
        going = distance > tolerance
        if length is not None:
            going = going & (length >= 1e-20)
        few_left = going.size > _SMALL_BATCH and 3 * np.count_nonzero(going) < 2 * going.size
        if nowhere(going) or few_left or iteration == iterations:
            break
        limits = zip(moves, objective.reach(here.point), strict=True)
        step = [m / at_least(abs(m) / most, 1.0) for m, most in limits]
        step = _coupled(step if length is None else [length * m for m in step], couplings)
        there = objective.at(list(map(add, here.point, step)))
        better = _no_worse(there, here, step)
        if everywhere(better):
            here, length = there, None
        else:
            here = Surface._make(np.where(better, *p)[()] for p in zip(there, here, strict=True))
            length = np.where(better, 1.0, 1 / 4 if length is None else length / 4)[()]

    point: Any = list(map(add, here.point, _coupled(moves, couplings)))
    if not everywhere(distance <= tolerance):
        point = np.where(distance <= tolerance, point, np.nan)
    if nowhere(going) or iteration == iterations:
        return Result(point, distance, here)
    rest = np.flatnonzero(going)  # The others go on without those that have arrived.
    parts: list[Any] = [np.array(part) for part in (point, distance, *here)]
    found = _onward(
        objective.take(rest),
        Surface._make(part[..., rest] for part in parts[2:]),
        pick(length, rest),
        pick(tolerance, rest),
        iterations - iteration,
    )
    for whole, part in zip(parts, (*found[:2], *found.last), strict=True):
        whole[..., rest] = part
    return Result(parts[0], parts[1], Surface(*parts[2:]))


def _no_worse(there: Surface, here: Surface, step: list[Values]) -> Values:
    """Whether each step went uphill, allowing for rounding."""
    loss = (here.value - there.value) / (1.0 + abs(here.value))
    if everywhere(better := loss <= 1e-13):
        return better
    # Close to the top, rounding hides the gain; but a concave function that still rises at the
    # end of a step has risen all along it.
    return better | ((loss < 1e-7) & (sum(map(mul, there.gradient, step)) >= 0))


def decoupled_moves(here: Surface) -> tuple[list[Values], list[list[Values]], list[Values]]:
    """Newton's step as one move per coordinate, each of which goes uphill by itself.

    This is Gaussian elimination: a move of coordinate i takes each earlier coordinate k along, by
    −couplings[i][k] times as much. A curvature of the wrong sign is turned round, and the floor
    turns a straight stretch into a long move, which damping cuts. Last come the second derivatives
    along the moves.
    """
    if (size := len(here.gradient)) > _FEW:
        return _decoupled_at_once(np.array(here.gradient), np.array(here.hessian))
    gradient, hessian = list(here.gradient), list(map(list, here.hessian))
    moves, bends = [], []
    couplings: list[list[Values]] = [[] for _ in range(size)]
    for k in range(size):
        bend = abs(hessian[k][k]) + (1e-14 * abs(here.hessian[k][k]) + 1e-200)
        moves.append(gradient[k] / bend)
        bends.append(hessian[k][k])
        for i in range(k + 1, size):
            coupling = -hessian[i][k] / bend
            couplings[i].append(coupling)
            gradient[i] = gradient[i] - coupling * gradient[k]
            for j in range(k + 1, i + 1):
                hessian[i][j] = hessian[i][j] - coupling * hessian[j][k]
    return moves, couplings, bends


def _decoupled_at_once(gradient: Array, hessian: Array) -> tuple[list[Values], Any, list[Values]]:
    """The same elimination, a whole column at a time."""
    floors = [1e-14 * abs(hessian[k, k]) + 1e-200 for k in range(len(gradient))]
    moves, bends, couplings = [], [], np.zeros(hessian.shape)
    for k, floor in enumerate(floors):
        bend, rest = abs(hessian[k, k]) + floor, slice(k + 1, None)
        moves.append(gradient[k] / bend)
        bends.append(hessian[k][k])
        couplings[rest, k] = coupling = -hessian[rest, k] / bend
        gradient[rest] -= coupling * gradient[k]
        hessian[rest, rest] -= coupling[:, None] * hessian[rest, k]
    return moves, couplings, bends


def _coupled(moves: list[Values], couplings: list[list[Values]]) -> list[Values]:
    """Turn decoupled moves into a step in the original coordinates, by back substitution."""
    if len(moves) > _FEW:
        whole = np.array(moves)
        for i in range(len(moves) - 1, 0, -1):
            whole[:i] -= couplings[i][:i] * whole[i]
        return list(whole)
    step = list(moves)
    for i in range(len(step) - 1, 0, -1):
        for k, coupling in enumerate(couplings[i]):
            step[k] = step[k] - coupling * step[i]
    return step
