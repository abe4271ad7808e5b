"""Models that are known only by their functions, and coordinates that suit their likelihoods.

Nothing says in advance what such a model's parameters do, or how large they are. So it is probed:
each parameter is nudged, to see how far the log cumulative hazard moves.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, wraps
from typing import Any

import numpy as np

from lifecens._core.arrays import Array, Values
from lifecens._core.data.sample import Observations
from lifecens._core.models.model import (
    Distribution,
    Fixed,
    Model,
    Parameter,
    Step,
    StepLimits,
    Theta,
)
from lifecens._core.models.wrapper import Wrapper
from lifecens._core.numerics.calculus import falling_root

_BULK = np.array([0.15, 0.7, 2.0])  # cumulative hazards that span most of a distribution
_LADDER = np.array([-400, -150, -50, -20, -8, -3, -1, 0, 1, 3, 8, 20, 50, 150, 400.0])
_NARROW = 0.3  # a ridge of the likelihood that is this much narrower than it is long gets followed


def by_origin(function: Callable[[Any, Array], Array]) -> Callable[[Any, Theta], Array]:
    """Remember what a model works out at an origin, since a search asks for it at every step.

    The function takes θ as ``(entries, samples)``, and returns ``(values, samples)``.
    """

    @lru_cache(maxsize=16)
    def remembered(model: Any, size: int, content: bytes) -> Array:
        return function(model, np.frombuffer(content).reshape(size, -1))

    @wraps(function)
    def method(model: Any, origin: Theta) -> Array:
        theta = np.array(np.broadcast_arrays(*origin), dtype=float)
        found = remembered(model, len(theta), theta.tobytes())
        return found.reshape(len(found), *theta.shape[1:])

    return method


def log_hazard_at(model: Model, theta: Theta, y: Values) -> Values:
    """The logarithm of the cumulative hazard."""
    return np.log(-model.logsf(theta, y))


def sensitivities(model: Model, theta: Array, hazards: Array) -> tuple[Array, Array]:
    """The y at these hazards, and the slopes of the log cumulative hazard there by each entry.

    They have the shapes ``(hazards, samples)`` and ``(entries, hazards, samples)``.
    """
    y = model.at_hazard([*theta], hazards[:, None])
    here, size = log_hazard_at(model, [*theta], y), len(theta)
    moving = (np.eye(size) * [entry is None for entry in model.fixed])[..., None, None]
    nudges = np.full((size, 1, theta.shape[1]), 1e-4)
    for _ in range(8):  # until each nudge makes a change that is small, but well above rounding
        moved = theta[:, None, None] + moving * nudges
        change = log_hazard_at(model, [*moved], y) - here
        most = np.fmax.reduce(abs(change), axis=1, keepdims=True)
        wide, idle = ~(most < 0.02) & ~np.isnan(theta[-1]), (most < 1e-8) & _unbounded(model)
        if not (wide | idle).any():
            break
        slopes, nudges = change / nudges, nudges * np.where(wide, 3e-3, np.where(idle, 1e4, 1))
    else:
        return y, slopes
    return y, change / nudges


def _unbounded(model: Model) -> Array:
    """Which free entries of θ are parameters as they are, and so may be of any size."""
    plain = {p.axis for p in model.parameters if p.of == "itself"}
    flags = [axis in plain and entry is None for axis, entry in enumerate(model.fixed)]
    return np.array(flags)[:, None, None]


def units_from(model: Model, slopes: Array) -> Array:
    """The change in each entry that moves the log cumulative hazard by 1; at most 1 in a link."""
    units = 1 / np.fmax.reduce(abs(slopes), axis=1)
    free = np.array([[entry is None] for entry in model.fixed])
    return free * np.where(_unbounded(model)[:, 0] & (units < np.inf), units, np.fmin(units, 1))


def probed_units(model: Model, theta: Array) -> Array:
    return units_from(model, sensitivities(model, theta, _BULK)[1])


def through(model: Model, theta: Array, direction: Array, y: Values, hazard: Values) -> Array:
    """Move each θ in a direction until the cumulative hazard at y is ``hazard``; NaN if never.

    The entries of θ and of the direction are on a first axis.
    """
    wanted = np.log(hazard)

    def excess(distance: Array) -> Array:
        moved = theta[:, None] + direction[:, None] * distance
        return log_hazard_at(model, [*moved], y) - wanted

    ladder = _LADDER.reshape(-1, *[1] * (theta.ndim - 1))
    signs = np.sign(excess(ladder))
    crossing = signs[1:] * signs[:-1] <= 0
    rung = np.where(crossing, abs(ladder[1:] + ladder[:-1]), np.inf).argmin(axis=0)
    sign = np.sign(np.take_along_axis(signs[:-1] - signs[1:], rung[None], 0)[0])
    low, high = _LADDER[rung], _LADDER[rung + 1]
    start = np.where(crossing.any(axis=0), (low + high) / 2, np.nan)
    return theta + direction * _root(excess, sign, start, low, high, 1e-5)


def _root(
    excess: Callable[[Array], Array], sign: Values, start: Values, low: Any, high: Any, end: float
) -> Values:
    """The distance at which ``excess`` is 0. ``sign`` is 1 where it falls, and −1 elsewhere."""

    def falling(distance: Values) -> tuple[Values, Values]:
        here, ahead = sign * excess(np.array([distance, distance + 1e-6]))
        return here, (ahead - here) * 1e6

    return falling_root(falling, start, low, high, tolerance=end, iterations=30)


@dataclass(frozen=True)
class Anchored(Wrapper):
    """For searches only: a model in which steps keep the cumulative hazard at one time.

    The data fix that hazard closely, whatever the parameters. In exp(−λ·t^k) with large t, the
    likelihood is therefore a narrow, curved ridge in log λ and log k, which Newton's method cannot
    follow. Here one parameter, the *pivot*, is solved for, and its own step moves that hazard.
    """

    family: Model
    pivot: int
    hazard: float  # at the time that is kept, in the distribution at the origin

    @classmethod
    def around(cls, members: Distribution, hazard: float, narrow: float = _NARROW) -> Model:
        """The model in the coordinates that suit these members: its own, if it has no ridge."""
        family, theta = members.family, np.array(np.broadcast_arrays(*members.theta), dtype=float)
        theta = theta.reshape(len(theta), -1)
        theta = theta[:, np.isfinite(theta).all(axis=0)][:, :1]
        free = [axis for axis, entry in enumerate(family.fixed) if entry is None]
        if len(free) < 2 or not theta.size:
            return family
        plain = probed_units(family, theta)[free]
        limited = family.step_limits([*theta])
        for model in (cls(family, axis, hazard) for axis in free if axis not in limited):
            if not (plain < narrow * np.array(model.units([*theta]))[free]).any():
                return family
            if model._reaches_far([*theta], free):
                return model
        return family

    def _reaches_far(self, origin: Theta, free: list[int]) -> bool:
        """Whether the pivot can make up for a long step in any direction."""
        axes = np.eye(len(origin))[:, free]
        step = np.hstack([1.5 * axes, -1.5 * axes])
        moved, y = self.move(origin, [*step]), self._frame(origin)[0]
        gaps = log_hazard_at(self.family, moved, y) - np.log(self.hazard) - step[self.pivot]
        return bool((abs(gaps) < 1e-6).all())

    @property
    def name(self) -> str:
        return self.family.name

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.family.parameters

    @property
    def components(self) -> Sequence[Model]:
        return (self.family,)

    @property
    def fixed(self) -> Fixed:
        return self.family.fixed

    @property
    def may_level_off(self) -> bool:
        return self.family.may_level_off

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return self.family.logpdf(theta, y)

    def logsf(self, theta: Theta, y: Values) -> Values:
        return self.family.logsf(theta, y)

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        return self.family.log_hazard(theta, y)

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return self.family.at_hazard(theta, hazard)

    def mean(self, theta: Theta) -> Values:
        return self.family.mean(theta)

    def log_likelihoods(self, theta: Theta, rows: Observations) -> Values:
        return self.family.log_likelihoods(theta, rows)

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        return self.family.starts(pilot, p, fixed)

    @by_origin
    def _frame(self, theta: Array) -> Array:
        """The y that is kept, each entry's unit, and how far the pivot drifts with each entry."""
        y, slopes = sensitivities(self.family, theta, self.hazard * np.array([1, 0.25, 2.5]))
        drifts = -slopes[:, 0] / slopes[self.pivot, 0]
        units = units_from(self.family, slopes + drifts[:, None] * slopes[self.pivot])
        units[self.pivot], drifts[self.pivot] = 1 / slopes[self.pivot, 0], 1
        return np.vstack([y[0], units, drifts])

    def units(self, origin: Theta) -> Sequence[Values]:
        return [*self._frame(origin)[1 : 1 + len(origin)]]

    def step_limits(self, origin: Theta) -> dict[int, StepLimits]:
        if not (limits := self.family.step_limits(origin)):
            return limits
        own, inner = self.units(origin), self.family.units(origin)
        return {i: (a * inner[i] / own[i], b * inner[i] / own[i]) for i, (a, b) in limits.items()}

    def move(self, origin: Theta, step: Step) -> Theta:
        y, *rest = self._frame(origin)
        units, drifts, pivot = rest[: len(origin)], rest[len(origin) :], self.pivot
        moves = [unit * distance for unit, distance in zip(units, step, strict=True)]
        theta = [entry + move for entry, move in zip(origin, moves, strict=True)]
        wanted = np.log(self.hazard) + step[pivot]
        if not pivot and self.family.scalable and self.family.has_quantile_formula:
            return y - self.family.at_hazard((0.0, *theta[1:]), np.exp(wanted)), *theta[1:]
        guess = origin[pivot] + sum(d * move for d, move in zip(drifts, moves, strict=True))

        def excess(distance: Array) -> Array:
            theta[pivot] = guess + units[pivot] * distance
            return log_hazard_at(self.family, theta, y) - wanted

        distance = _root(excess, -1.0, 0 * guess, -np.inf, np.inf, 1e-7)
        theta[pivot] = guess + units[pivot] * distance
        return tuple(theta)
