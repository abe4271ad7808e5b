"""The derivatives of a family in which only the shape needs differences.

The derivative of a chance by the location or the scale is a density, which costs far less than the
chance itself. So an incomplete gamma function is evaluated at five shapes, and no more.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from lifecens._core.arrays import Array, Values, everywhere, nowhere
from lifecens._core.data.sample import Observations
from lifecens._core.models.model import Model, Step, Theta
from lifecens._core.numerics.calculus import AROUND, bend_of, pairs, slope_of

_NARROW = 1e-5  # an interval with this share of the density's own scale is a density times a width


class Shaped(Model):
    """θ is a location of y, then perhaps the logarithm of its scale, and last a shape.

    A step must move the first two in proportion, by their `units`.
    """

    scalable = True

    @abstractmethod
    def density_slopes(self, theta: Theta, y: Values) -> tuple[Values, Values]:
        """The first and second derivatives of `logpdf` by y."""

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        if not order:
            return super().terms(origin, step, rows, order)
        width, size = self.widths(origin, step)[-1], len(step)
        offsets = AROUND.reshape(-1, *[1] * max(map(np.ndim, (*origin, *step, rows.y))))
        theta = self.move(origin, [*step[:-1], step[-1] + width * offsets])
        values = self.log_likelihoods(theta, rows)
        slopes, bends = self._by_location_and_scale(theta, rows, values)
        units = self.units(origin)[:-1]
        terms = [values[0], *(unit * slope[0] for unit, slope in zip(units, slopes, strict=False))]
        terms.append(slope_of(values) / width)
        if order == 2:
            terms += (
                units[i] * units[j] * b for (i, j), b in zip(pairs(size - 1), bends, strict=False)
            )
            terms += (slope_of(s) * (unit / width) for unit, s in zip(units, slopes, strict=False))
            terms.append(bend_of(values) / (width * width))
        return terms

    def _by_location_and_scale(
        self, theta: Theta, rows: Observations, values: Array
    ) -> tuple[list[Array], list[Array]]:
        """The first derivatives at each of the shapes, and the second ones at the first shape."""
        here = [entry[0] if np.ndim(entry) == values.ndim else entry for entry in theta]
        if rows.kind == "failed":
            return self._of_density(theta, here, rows.y)
        ends = [(1 if rows.kind == "left" else -1, rows.y)]
        ends += [(1, rows.upper)] if rows.kind == "interval" else []
        slopes: list[Any] = [0.0] * (len(theta) - 1)
        bends: list[Any] = [0.0] * len(pairs(len(slopes)))
        for sign, y in ends:
            ratio, rise = np.exp(self.logpdf(theta, y) - values), self.density_slopes(here, y)[0]
            if not everywhere(felt := ratio > 0):  # An end at infinity does not move the chance.
                ratio = np.where(felt, ratio, 0)
                y, rise = np.where(felt[0], y, 0), np.where(felt[0], rise, 0)
            ratio *= sign
            own = _chain_rule(here, y, ratio, ratio[0] * rise)
            slopes, bends = list(map(np.add, slopes, own[0])), list(map(np.add, bends, own[1]))
        first = [slope[0] for slope in slopes]
        bends = [b - first[i] * first[j] for b, (i, j) in zip(bends, pairs(2), strict=False)]
        if rows.kind != "interval":
            return slopes, bends
        if nowhere(narrow := _NARROW * ratio[0] > abs(rise) + 1 / self.units(here)[0]):
            return slopes, bends
        dense = self._of_density(theta, here, (rows.y + rows.upper) / 2)
        slopes, bends = (
            [np.where(narrow, *pair) for pair in zip(*both, strict=True)]
            for both in zip(dense, (slopes, bends), strict=True)
        )
        return slopes, bends

    def _of_density(self, theta: Theta, here: Theta, y: Array) -> tuple[list[Array], list[Array]]:
        first, second = self.density_slopes(theta, y)
        slopes, bends = _chain_rule(here, y, first, second[0])
        return [slopes[0], *(slope - 1 for slope in slopes[1:])], bends


def _chain_rule(
    theta: Theta, y: Array, first: Array, second: Array
) -> tuple[list[Array], list[Array]]:
    """From derivatives by y to those by the location and, if there is one, the log scale."""
    if len(theta) == 2:
        return [-first], [second]
    x = y - theta[0]
    mixed = second * x + first[0]
    return [-first, first * -x], [second, mixed, mixed * x]
