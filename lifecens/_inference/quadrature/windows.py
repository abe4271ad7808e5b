"""Where a unimodal density has its mass, and nodes for the trapezoid rule there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array

# From the numbers of some densities, and a row of points for each, to their logarithms there.
LogDensity = Callable[[Array, Array], Array]


class Window(NamedTuple):
    """The points ``centre + scale·sinh(τ)`` for τ from ``start`` to ``start + length``.

    Equal steps in τ are short near the centre and long in the tails. Each field is a column, with
    a row for each density.
    """

    centre: Array
    scale: Array
    start: Array
    length: Array

    @classmethod
    def between(cls, low: Array, high: Array, centre: Array, scale: Array) -> "Window":
        start = np.arcsinh((low - centre) / scale)
        return cls(centre, scale, start, np.arcsinh((high - centre) / scale) - start)

    def take(self, rows: Array) -> "Window":
        return Window._make(field[rows] for field in self)

    def at(self, fractions: Array) -> Array:
        return self.centre + self.scale * np.sinh(self.start + self.length * fractions)

    def nodes(self, count: int) -> tuple[Array, Array]:
        """``count`` points from end to end, and the logarithm of the step at each."""
        step = self.length / (count - 1)
        tau = self.start + step * np.arange(count)
        return self.centre + self.scale * np.sinh(tau), np.log(np.cosh(tau) * (step * self.scale))

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The inverse of ``at``, and its derivative."""
        u = (points - self.centre) / self.scale
        slope = 1 / (np.sqrt(1 + u * u) * self.scale * self.length)
        return (np.arcsinh(u) - self.start) / self.length, slope

    def focused(self, centre: Array, scale: Array) -> "Window":
        """The same range, with the short steps elsewhere."""
        low, high = self.at(np.array([0.0, 1.0])).T[..., None]
        return Window.between(low, high, centre, scale)


def find_window(
    log_density: LogDensity, low: Array, high: Array, depth: float, probes: int, passes: int = 60
) -> tuple[Window, Array]:
    """Where each log density is within ``depth`` of its top, and roughly its log integral.

    The guess from ``low`` to ``high`` is widened until both ends are that far down, and narrowed
    until many of the ``probes`` are not. No derivatives are needed, so any prior will do.
    """
    low, high = low.copy(), high.copy()
    centre, log_total = np.empty((2, len(low)))
    rows, places = np.arange(len(low)), np.arange(probes)
    for _ in range(passes):
        start = low[rows]
        step = (high[rows] - start) / (probes - 1)
        points = start[:, None] + step[:, None] * places
        values = log_density(rows, points)
        top = np.fmax.reduce(values, axis=1)
        values = np.fmax(values - top[:, None], -700)
        inside = values > -depth  # if nowhere, both ends are widened
        first, last = inside.argmax(axis=1), probes - 1 - inside[:, ::-1].argmax(axis=1)
        open_low, open_high = first == 0, last == probes - 1
        low[rows] = start + step * np.where(open_low, -probes, first - 1)
        high[rows] = start + step * np.where(open_high, 2 * probes, last + 1)
        weights = np.exp(values)
        total = weights.sum(axis=1)
        centre[rows] = (weights * points).sum(axis=1) / total
        log_total[rows] = top + np.log(total * step)
        rows = rows[open_low | open_high | (last - first < 0.4 * probes)]
        if not len(rows):
            break
    columns = (field[:, None] for field in (low, high, centre, (high - low) / 8))
    return Window.between(*columns), log_total
