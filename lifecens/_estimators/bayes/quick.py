"""Small grids for a batch of posteriors that are smooth, and not far from normal.

Newton's method finds every mode at once. Each grid is laid out by the Cholesky factor of the
covariance there, and each slice is then moved to its own peak, so as to follow a curved ridge.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import Array, Values
from lifecens._core.methods.location_scale import failed_share
from lifecens._core.models.model import Theta
from lifecens._core.numerics import newton
from lifecens._core.numerics.calculus import derivatives, square
from lifecens._core.numerics.newton import Surface
from lifecens._estimators.bayes.density import Density
from lifecens._estimators.bayes.grid import Grid, nodes, total
from lifecens._estimators.families.probed import through

# By the number of axes, the grids to try in turn: the steps to each side, and how far τ runs.
PLANS = {1: [(96, 4.5)], 2: [(14, 2.1), (40, 3.4)], 3: [(17, 2.15), (28, 3.0)]}
_SENTINELS = np.array([100, 1e9])
_SPREADS = 20.0  # an outer axis ends this far from the mode, unless it is a parameter as it is


class _Climb(NamedTuple):
    """The log density as an objective for the solver, in steps of ``units`` from ``origin``."""

    density: Density
    origin: Array
    units: Array

    def at(self, point: Sequence[Values]) -> Surface:
        def heights(steps: list[Array]) -> Array:
            x = self.origin[:, None] + self.units[:, None] * np.array(steps)
            return self.density.log_density([at.T for at in x]).T

        value, *rest = derivatives(heights, point, [0.01] * len(point), 1)
        return Surface(point, value, rest[: len(point)], square(rest[len(point) :], len(point)))

    def reach(self, point: Sequence[Values]) -> Sequence[Values]:
        return [2 + abs(distance) / 2 for distance in point]

    def admit(self, here: Surface, moves: list[Values]) -> tuple[list[Values], Values]:
        return moves, sum(map(abs, moves))

    def take(self, samples: Array) -> _Climb:
        return _Climb(self.density.take(samples), self.origin[:, samples], self.units[:, samples])


class Modes(NamedTuple):
    """Each sample's mode, and the Cholesky factor of its covariance; NaN where there is none."""

    density: Density
    x: Array  # (samples, axes)
    factor: Array

    @classmethod
    def of(cls, density: Density, start: Theta) -> Modes:
        origin = density.coordinates(start)
        origin = np.where([[p.is_bounded] for p in density.axes], origin.clip(-4, 4), origin)
        family, theta = density.distributions([*origin])
        nudged = [e + 1e-4 * unit for e, unit in zip(theta, family.units(theta), strict=True)]
        units = 1e4 * abs(density.coordinates(nudged) - origin)
        units = np.where([[p.is_plain] for p in density.axes], units, np.fmin(units, 1))
        found = newton.climb(_Climb(density, origin, units), [*0 * origin], 1e-3, iterations=40)
        information, identity = found.last.information, np.eye(len(origin))
        usable: Any = np.isfinite(information).all(axis=(1, 2))
        usable &= np.linalg.eigvalsh(np.where(usable[:, None, None], information, 0))[:, 0] > 1e-9
        covariance = np.linalg.inv(np.where(usable[:, None, None], information, identity))
        x = np.where(usable, origin + units * found.point, np.nan)
        return cls(density, x.T, units.T[..., None] * np.linalg.cholesky(covariance))

    def take(self, samples: Array) -> Modes:
        return Modes(self.density.take(samples), self.x[samples], self.factor[samples])

    def grid(self, steps: int, extent: float) -> tuple[Grid, Array]:
        """The grids, and which of them resolve their posteriors."""
        count, size = self.x.shape
        centres, widths = [], []
        axes: list[tuple[Array, Array]] = []
        for level, prior in enumerate(self.density.axes):
            shape = (count, *[1] * level)
            centre = self.x[:, level].reshape(shape)
            for earlier, (offsets, _) in enumerate(axes):
                along = offsets.clip(-200, 200).reshape(-1, *[1] * (level - earlier - 1))
                centre = centre + self.factor[:, level, earlier].reshape(shape) * along
            width = self.factor[:, level, level]
            ends = level < size - 1 and not prior.is_plain
            axes.append(_axis(steps, extent, _SPREADS / np.median(width) if ends else np.inf))
            centres.append(centre)
            widths.append(width.reshape(shape) + 0 * centre)
        settled = np.isfinite(self.x[:, 0])
        if size > 1:
            held = [
                x[..., None] for x in nodes(centres[:-1], widths[:-1], [a for a, _ in axes[:-1]])
            ]
            near = reduce(np.add.outer, [offsets**2 for offsets, _ in axes[:-1]]) < 7**2
            start = self._on_the_ridge(held, centres[-1])
            centres[-1], widths[-1], settled = self._peaks(held, start, widths[-1], near)
        grid = Grid.weighed(self.density, centres, widths, axes)
        return grid, settled & grid.resolves(np.exp(grid.log_weights))

    def _on_the_ridge(self, held: list[Array], centre: Array) -> Array:
        """Better centres, at which the cumulative hazard amid the data is as at the mode."""
        density, prior = self.density, self.density.axes[-1]
        family, shape = density.method.family, (-1, *[1] * len(held))
        if not family.may_level_off:
            return centre
        hazard = -np.log1p(-0.7 * failed_share(density.y)) + np.zeros(len(centre))
        y = family.at_hazard(density.distributions([*self.x.T]).theta, hazard)
        theta = np.array(density.distributions([*held, centre[..., None]]).theta)[..., 0]
        direction = np.zeros(theta.shape)
        direction[prior.parameter.axis] = self.factor[:, -1, -1].reshape(shape) * 4
        moved = through(family, theta, direction, y.reshape(shape), hazard.reshape(shape))
        found = prior.x(prior.parameter.link([*moved]))
        return np.where(np.isnan(found) | (prior.is_bounded & (abs(found) > 8)), centre, found)

    def _peaks(
        self, held: list[Array], centre: Array, width: Array, near: Array
    ) -> tuple[Array, ...]:
        """Each slice's peak and width, and the samples in which all that matter were found.

        A slice matters if it is ``near`` the mode, or is seen to be high.
        """
        first = width
        for attempt in range(12):
            points = centre[..., None] + width[..., None] * np.array([-0.5, 0, 0.5])
            before, here, after = np.moveaxis(self.density.log_density([*held, points]), -1, 0)
            bend = np.fmax(4 * (2 * here - before - after), 0.2)
            move = np.nan_to_num(((after - before) / bend).clip(-4 - 4 * attempt, 4 + 4 * attempt))
            centre = centre + width * move
            width = np.where(np.isfinite(bend), width / np.sqrt(np.minimum(bend, 4)), first)
            top = here.reshape(len(here), -1).max(axis=1).reshape(-1, *[1] * len(held))
            matters = np.where(near, here + bend * move**2, here) > top - 16
            lost = total(matters & ((abs(move) > 1) | (abs(np.log(bend)) > 1))) > 0
            if not lost.any():
                break
        return centre, width, ~lost & np.isfinite(self.x[:, 0])


def _axis(steps: int, extent: float, most: float) -> tuple[Array, Array]:
    """Offsets 3·sinh τ for equal steps in τ, then the sentinels; and the log step at each."""
    tau = np.linspace(0, extent, steps + 1)
    offsets, sizes = 3 * np.sinh(tau), 3 * np.cosh(tau) * extent / steps
    far = np.maximum(np.fmin(_SENTINELS, [most / 2, most]), offsets[-1] * np.array([1.5, 2]))
    offsets, sizes = np.append(offsets, far), np.append(sizes, far)
    return np.append(-offsets[:0:-1], offsets), np.log(np.append(sizes[:0:-1], sizes))
