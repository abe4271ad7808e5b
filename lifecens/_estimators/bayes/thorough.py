"""The grid of one sample, found without derivatives and refined until it resolves the density.

It takes any prior and any tail. Each axis is placed by a search for the bulk of its marginal
density, given the axes before it.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.errors import EstimationError
from lifecens._core.models.model import Theta
from lifecens._core.numerics.quadrature import LogDensity, Window, find_window
from lifecens._estimators.bayes.density import Density, or_nil
from lifecens._estimators.bayes.grid import Grid, gaps, nodes
from lifecens._estimators.families.probed import through

_SPREADS = 20.0  # the link of an outer axis is followed this far from a likely value
_REACH = 1e6  # of the nodes, in widths of the core
# The search finds only the core of a density. A deeper one would run off along a heavy tail.
_DEPTH, _PROBES = 3.0, 20
# By the number of axes: the first and the most steps along each, and how far the odd and the even
# nodes should then disagree.
_PLANS = {1: (1024, 4096, 1e-5), 2: (128, 512, 1e-5), 3: (64, 128, 3e-3)}
_USABLE, _RIM = 5e-3, 1e-5  # the most disagreement, and the share on the outermost nodes


class DiffuseError(Exception):
    """The posterior does not die away along the axis whose prior is the argument."""


class Core(NamedTuple):
    """The middle of some densities, their widths, and roughly their log integrals."""

    centre: Array
    width: Array
    log_mass: Array


class Survey:
    """The search for where one sample's posterior has its mass.

    ``typical`` is a likely θ. Without one, the model must be of a location and a spread.
    """

    def __init__(self, density: Density, typical: Theta | None) -> None:
        method, y = density.method, density.y
        self.density, self.axes, self.family = density, density.axes, method.family
        times = np.concatenate([rows.times for rows in y.blocks])
        self._latest = times.max(initial=-np.inf) if len(times) else 0.0
        self._hazard = max(y.failures, 1) / max(y.units, 1)
        span = np.ptp(times) if len(times) else 0.0
        if method.floor > -np.inf and not self.family.log_time:
            span = self._latest - method.floor
        self._span = span or abs(self._latest) or 1
        log_unit = 0.0 if self.family.log_time else np.log(self._span)
        self._known = typical is None
        self._likely = [
            log_unit if typical is None else p.parameter.link(typical) for p in self.axes
        ]

    def grid(self) -> Grid:
        """Build the grid, halving the steps along each axis until they resolve the density."""
        first, most, aim = _PLANS[len(self.axes)]
        core, steps = self._core([], 0), np.full(len(self.axes), first)
        while True:
            grid = self._grid(core, steps)
            self._check_proper(grid)
            rough = gaps(np.exp(grid.log_weights))[:, 0]
            if not (finer := (rough > aim) & (steps < most)).any():
                break
            steps = steps * (1 + finer)
        if rough.max() > max(_USABLE, 5 * aim):
            raise EstimationError(
                "the posterior is too rugged to integrate; give priors that are smoother, or less "
                "vague"
            )
        return grid

    def _grid(self, first: Core, steps: Array) -> Grid:
        centres: list[Array] = []
        widths: list[Array] = []
        axes: list[tuple[Array, Array]] = []
        for level, count in enumerate(steps):
            held = np.broadcast_arrays(*nodes(centres, widths, [offsets for offsets, _ in axes]))
            core, ends = first, np.array([-_REACH, _REACH])
            if level or self._is_sliced(level):
                core = self._core([x.ravel() for x in held], count // 3)
            if not level and not self._is_sliced(level):
                ends = np.clip((self._limits(level) - core.centre) / core.width, *ends)
            centres.append(core.centre.reshape(held[0].shape if held else 1))
            widths.append(core.width.reshape(centres[-1].shape))
            axes.append(_axis(ends, count))
        return Grid.weighed(self.density, centres, widths, axes, partial(self._finer, first, steps))

    def _finer(self, first: Core, steps: Array, factor: int) -> Grid:
        most = {1: 0, 2: 512, 3: 84}[len(steps)]
        return self._grid(first, np.minimum(steps * factor, np.maximum(steps, most)))

    def _is_sliced(self, level: int) -> bool:
        """Whether this is the axis of the slices, which has no limits. A lone spread is not."""
        last = level == len(self.axes) - 1
        return last and not (self._known and self.axes[level].parameter.axis)

    def _limits(self, level: int) -> Array:
        """The range of an outer axis within which the slices can be computed."""
        prior, likely = self.axes[level], self._likely[level]
        links = np.array([likely if prior.law is None else np.mean(prior.bulk), likely])
        reach = _SPREADS
        if prior.parameter.of == "itself":
            reach = 1e4 * max(*abs(links), np.ptp(prior.bulk), self._span)
        return prior.x(np.array([links.min() - reach, links.max() + reach]))

    def _core(self, held: list[Array], count: int) -> Core:
        """Locate the bulk of the next axis, with the earlier ones held at each of these values.

        ``count`` nodes are spent on making the result smooth from one to the next; 0 is rough.
        """
        level = len(held)
        low, high = (-np.inf, np.inf) if self._is_sliced(level) else self._limits(level)

        size = len(held[0]) if held else 1
        priors = sum(
            (p.log_density(x) for p, x in zip(self.axes, held, strict=False)), np.zeros(size)
        )
        likely = self._known | (priors > -1e4)

        def marginal(rows: Array, points: Array) -> Array:
            x = [*(at[rows, None] for at in held), points]
            if self._is_sliced(level):  # A slice that the priors rule out is left where it is.
                values = np.tile(-(np.linspace(-4, 4, points.shape[1]) ** 2) / 4, (len(rows), 1))
                if (live := likely[rows]).any():
                    values[live] = self.density.log_density([at[live] for at in x], level)
                return values
            inside, values = (points >= low) & (points <= high), np.full(points.shape, -np.inf)
            if inside.any():
                x = [np.broadcast_to(at, points.shape)[inside] for at in x]
                if level + 1 == len(self.axes):
                    values[inside] = self.density.log_density(x)
                else:
                    values[inside] = self._core(x, 0).log_mass + self.axes[level].log_density(x[-1])
            return or_nil(values)

        ends = self._slice_guess(held) if self._is_sliced(level) else self._guess(level)
        start, stop = (np.zeros(size) + end for end in ends)
        return _core(marginal, start, stop, count or 33 * (not held), 30 if self._known else 12)

    def _guess(self, level: int) -> tuple[Array, Array]:
        prior, likely = self.axes[level], self._likely[level]
        if not self._known and np.isfinite(x := prior.x(np.array(likely))) and abs(x) != 36:
            size = max(abs(x), self._span) / 3 if prior.is_plain else 1.0
            return x - size, x + size
        first, last = prior.x(np.array(prior.bulk) + (likely if prior.law is None else 0))
        return (2 * first - last, 2 * last - first) if first < last else (np.array(-8), np.array(8))

    def _slice_guess(self, held: list[Array]) -> tuple[Array, Array]:
        """A range of the innermost axis in which the distribution passes through the data."""
        prior = self.axes[-1]
        if self._known and prior.law is not None:
            return self._guess(len(held)) if max(prior.bulk) < prior.high else _AT_THE_WALL
        if self._known:
            shape = self.density.distributions([*held, np.zeros(1)]).theta[1]
            late, early, middle = (
                self.family.at_hazard((0.0, shape), h) for h in (3.0, 0.001, self._hazard)
            )
            if prior.high < np.inf:
                return -np.log(late - early) - 3, -np.log(late - early) + 15
            ends = (self._latest - middle + side * (late - early) for side in (-1, 1))
            return tuple(prior.parameter.power * end for end in ends)  # type: ignore[return-value]
        low, high = self._guess(len(held))
        theta = np.array(self.density.distributions([*held, np.array([(low + high) / 2])]).theta)
        size = (high - low) / 2 if prior.is_plain else 1.0
        direction = size * (np.arange(len(theta)) == prior.parameter.axis)[:, None]
        sample = self.density.y
        time = np.nan_to_num(sample.last_working(), neginf=self._latest)
        moved = partial(through, self.family, theta, direction, time)
        a, b = (prior.x(prior.parameter.link([*moved(self._hazard * h)])) for h in (0.1, 8))
        usable = abs(b - a) > 0
        return np.where(usable, np.minimum(a, b), low), np.where(usable, np.maximum(a, b), high)

    def _check_proper(self, grid: Grid) -> None:
        if not grid.reached.any():
            raise EstimationError("the priors rule out these data; give wider ones")
        log_weights = grid.log_weights[0]
        peak = np.unravel_index(log_weights.argmax(), log_weights.shape)
        for level in reversed(range(len(self.axes))):
            line = log_weights[peak[:level]]
            line = np.logaddexp.reduce(line.reshape(len(line), -1), axis=1)
            line = line - _axis(grid.offsets[level][[0, -1]], len(line) - 1)[1]
            # Under a flat prior, a density that levels off is improper, however low its level.
            flat = any(a > -1e5 and a > b - 1e-3 for a, b in (line[:2], line[:-3:-1]))
            outermost = np.exp(grid.log_weights[grid.outermost(level)]).sum()
            if (flat and self.axes[level].is_improper) or outermost > _RIM:
                raise DiffuseError(self.axes[level])


_AT_THE_WALL = np.array(-8), np.array(8)


def _axis(ends: Array, steps: int) -> tuple[Array, Array]:
    """Points sinh(2 sinh τ) for equal steps in τ, and the logarithm of the step at each."""
    first, last = np.arcsinh(np.arcsinh(ends) / 2)
    tau = np.linspace(first, last, steps + 1)
    inner = 2 * np.sinh(tau)
    return np.sinh(inner), np.log(np.cosh(inner) * np.cosh(tau))


def _core(log_density: LogDensity, low: Array, high: Array, count: int, passes: int) -> Core:
    """Find the centre and width of each density.

    The centre is the mean under the squared density, and the width comes from the inverse of that
    square's integral. Both exist however heavy the tails are, and both change smoothly from one
    slice to the next.
    """
    window, log_mass = find_window(log_density, low, high, _DEPTH, _PROBES, passes)
    if not count:
        return Core(window.centre[:, 0], window.scale[:, 0], log_mass)
    middle, scale = window.centre, window.scale
    wider = Window.between(middle - 40 * scale, middle + 40 * scale, middle, scale)
    points, log_steps = wider.nodes(count)
    values = log_density(np.arange(len(points)), points)
    heights = np.exp(values - values.max(axis=1, keepdims=True))
    masses = heights * np.exp(log_steps)
    squares = (masses * heights).sum(axis=1)
    centre = (masses * heights * points).sum(axis=1) / squares
    return Core(centre, masses.sum(axis=1) ** 2 / squares / 3, log_mass)
