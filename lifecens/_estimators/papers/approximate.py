"""Approximate maximum likelihood: the score equations with tangents for their curved terms.

Let G(z) be the gradient of the log-likelihood in the standardised failures z, without the term
−m log σ. The equations are 1'G = 0 for μ and m + z'G = 0 for σ. Near the expansion points ξ,
G(z) ≈ α + Hz with a tridiagonal H. The quadratic form puts this in both equations; the linear
form takes the tangent of the whole product z'G in the second.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array, Values, column, dot, tail_sums
from lifecens._core.data.design import Design
from lifecens._core.methods.linear import combine, known_location, put_in
from lifecens._core.models.standard import Standard
from lifecens._estimators.families.exponential import EXPONENTIAL
from lifecens._estimators.papers.linear import LOCATION_RULES, DesignMethod

FORMS = ("linear", "quadratic")


class Tangents(NamedTuple):
    """G(z) ≈ intercept + Hz, where z'Hz = Σ bend·z² − Σ coupling·(width of each gap)²."""

    points: Array
    intercept: Array
    bend: Array  # also the row sums of H
    gaps: Array
    coupling: Array

    def times(self, z: Array) -> Array:
        """Hz."""
        product, pull = self.bend * z, self.coupling * (z[self.gaps] - z[self.gaps - 1])
        product[self.gaps] -= pull
        product[self.gaps - 1] += pull
        return product

    def form(self, z: Array) -> Values:
        """z'Hz, for a sample or a batch."""
        widths = z[..., self.gaps] - z[..., self.gaps - 1]
        return dot(z * z, self.bend) - dot(widths * widths, self.coupling)


def expand(standard: Standard, design: Design) -> Tangents:
    """Linearise the score at the design's expansion points."""
    points = standard.at_hazard(design.expansion_hazards)
    slope, bend = np.zeros((2, design.failures))

    def add(at: slice | Array, counts: Values, first: Values, second: Values) -> None:
        slope[at] += counts * first
        bend[at] += counts * second

    add(slice(None), 1, *standard.slopes(points))
    add(slice(None), design.removed, *standard.right_terms(points)[1:])
    add(slice(1), design.missed[0], *standard.left_terms(points[:1])[1:])
    gaps, missed = design.gaps, design.missed[design.gaps]
    low, high = points[gaps - 1], points[gaps]
    _, at_low, at_high = standard.interval_terms(low, high)
    for at, z, first in ((gaps - 1, low, -at_low), (gaps, high, at_high)):
        add(at, missed, first, first * (standard.slopes(z)[0] - (at_high - at_low)))
    tangents = Tangents(points, slope, bend, gaps, missed * at_low * at_high)
    return tangents._replace(intercept=slope - tangents.times(points))


@dataclass(frozen=True)
class Approximate(DesignMethod):
    """Approximate maximum likelihood, in the linear or the quadratic form."""

    form: str = "linear"
    rule: str | None = None  # the estimate of the exponential's location; μ has no equation there

    title = "approximate maximum likelihood"

    def weights(self, design: Design) -> Array | None:
        tangents = self._tangents(design)
        if self.form == "linear":
            points = tangents.points
            divisor = design.failures - tangents.form(points)
            scale = -tail_sums(tangents.intercept + 2 * tangents.times(points)) / divisor
        elif self._square_vanishes(design):
            scale = -tail_sums(tangents.intercept) / design.failures
        else:
            return None
        if self.mu is not None:
            return known_location(scale)
        if self.rule is not None:
            return put_in(LOCATION_RULES[self.rule](design), scale)
        centre, shift = _mu_equation(tangents)
        scale = put_in(centre, scale)[1] / (1 + scale[0] * shift)
        return np.stack([centre + shift * scale, scale])

    def solve_nonlinear(self, design: Design, y: Array) -> tuple[Values, Values]:
        tangents = self._tangents(design)
        origin, shift = self.mu, 0.0
        if self.mu is None:
            if self.rule is None:
                centre, shift = _mu_equation(tangents)
            else:
                centre = LOCATION_RULES[self.rule](design)
            origin = combine(np.stack([centre, centre]), y, None)[0]
        u = y - column(origin)
        # m σ² + B σ + C = 0 with C ≤ 0: the positive root, in the form that does not cancel.
        m, b, c = design.failures, dot(u, tangents.intercept), tangents.form(u)
        root = np.sqrt(b * b - 4 * m * c)
        sigma = np.where(b > 0, -2 * c / (b + root), (root - b) / (2 * m))[()]
        return origin + shift * sigma, sigma

    def _tangents(self, design: Design) -> Tangents:
        standard = self.family.standard
        return design.remember(("tangents", standard), lambda _: expand(standard, design))

    def _square_vanishes(self, design: Design) -> bool:
        """Whether the quadratic form is linear: for the exponential without missed failures.

        A rule that puts the location at the first observed failure also allows missed ones before
        it.
        """
        flat_start = not design.missed[0] or self.rule == "minimum"
        return self.family == EXPONENTIAL and flat_start and not len(design.gaps)


def _mu_equation(tangents: Tangents) -> tuple[Array, float]:
    """μ = centre + shift·σ, with the centre as weights on the spacings."""
    sums = tail_sums(tangents.bend)
    return sums / sums[0], tangents.intercept.sum() / sums[0]
