"""The exponential family: its maximum likelihood, and bounds when its location is estimated.

The likelihood drops to zero where the location passes the first failure, and has corners in it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from scipy import special

from lifecens._core.arrays import BLOCK, Array, Values, column, dot, join, only_where, pick, slices
from lifecens._core.covariance import link_error
from lifecens._core.data.design import Design
from lifecens._core.data.sample import Sample
from lifecens._core.errors import in_python, say
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Bounds, Level, Request, from_links
from lifecens._core.methods.likelihood import Likelihood, invert_information, observed_information
from lifecens._core.methods.linear import first_failure, known_location
from lifecens._core.methods.location_scale import concave_maximum, obstacles
from lifecens._core.methods.method import MaximumLikelihood
from lifecens._core.models.location_scale import LocationScale
from lifecens._core.models.model import Distribution, Fixed, Irregularity, Parameter, Theta
from lifecens._core.models.standard import Exponential
from lifecens._core.numerics.calculus import falling_root
from lifecens._core.targets import Target


@dataclass(frozen=True)
class ExponentialLikelihood(MaximumLikelihood):
    """Maximum likelihood for the exponential, in closed form where there is one."""

    def solve(self, y: Sample) -> Theta:
        location = self.fixed[0]
        if y.truncated:
            if location is None:
                raise ValueError(
                    say(
                        "The exponential's location cannot be estimated from data with entry ages "
                        "or horizons; fix it, as in `ExponentialMLE(location=0)`"
                    )
                )
            return super().solve(y)
        if location is not None:
            return location, _scale(y, location)
        first = y.first_failed()
        exists = obstacles(self.family, self.fixed, y, first, y.last_working()).none
        if y.right_censored:  # the likelihood rises up to the first failure
            return first, only_where(exists, _scale(y, first))
        design = y.design
        if design is not None:
            # Lack of memory splits the likelihood into the chance to reach the first observed
            # failure and what follows it.
            scale = _scale(y._replace(left=y.left.select(slice(0))), first)
            return first - scale * _lead(design), only_where(exists, scale)
        return _search(y, only_where(exists, first))

    def weights(self, design: Design) -> Array | None:
        known = self.fixed[0] is not None
        if len(design.gaps) or (known and design.missed[0]):
            return None
        scale = design.at_risk / design.failures
        if known:
            return known_location(scale)
        scale[0] = 0
        return np.stack([first_failure(design) - _lead(design) * scale, scale])

    def likelihood_ratio(self, request: Request) -> Bounds | None:
        if self.regular:
            return None
        fit, targets, level, *_ = request
        note = "with the location's own cut-off, since it is not a regular parameter"
        return from_links(fit, targets, _location_ranges(fit, targets, level)), note

    def check_wald(self, targets: list[Target]) -> None:
        on_location = any(target._axis != 1 for target in targets)
        if on_location and not self.regular:
            raise ValueError(
                say(
                    "The exponential's location is not a regular parameter, so a Wald interval "
                    "that involves it is not valid. Use `method='auto'`{} or fix the location",
                    in_python(", targets=['scale'],"),
                )
            )


class ExponentialFamily(LocationScale):
    """The exponential, whose support starts at μ, so that an estimated μ is not regular."""

    maximiser = ExponentialLikelihood

    def floor(self, fixed: Fixed) -> float:
        return -np.inf if fixed[0] is None else fixed[0]

    def irregularity(self, fixed: Fixed) -> Irregularity | None:
        return Irregularity.WALL if fixed[0] is None else None

    def information(self, slopes: Sequence[Values], hessian: Array, free: Sequence[int]) -> Array:
        """In μ the likelihood has a slope instead of a curvature, and the variance 1/slope²."""
        information = -hessian
        if 0 in free:
            information[0, 0] += slopes[0] ** 2
        return information

    def with_hazard_times(self, theta: Theta, factor: Values) -> Theta:
        return theta[0], theta[1] / factor


def _expon(mu: float, sigma: float) -> Any:
    return scipy.stats.expon(loc=mu, scale=sigma)


LOCATION_SCALE = (Parameter("location", 0), Parameter("scale", 1, "power"))


EXPONENTIAL = ExponentialFamily(
    "exponential", LOCATION_SCALE, _expon, Exponential(), log_time=False
)


def _scale(y: Sample, location: Values) -> Values:
    """The best scale for a given location."""
    if y.right_censored:
        return total_exposure(y, location) / y.failed.units
    from_zero = y.map_times(lambda t: t - column(location))
    return concave_maximum(EXPONENTIAL, (0.0, None), from_zero)[1]


def _search(y: Sample, first: Values) -> Theta:
    """Maximise the unimodal profile likelihood of the location, back from the first failure.

    It has a corner at each time that some unit is known to have reached. Bisection among those
    leaves a smooth stretch for Newton's method.
    """
    y = y.map_times(lambda t: t - column(first))  # so that a short way back is not rounded off
    span = y.last_working()

    def slope(back: Values) -> tuple[Values, Values]:
        location = -span * np.exp(back)
        best = Distribution(EXPONENTIAL, (location, _scale(y, location)))
        here = Likelihood.around(best, y, [0, 1]).at_origin()
        rise, ((bend, mixed), (_, other)) = here.gradient[0], here.hessian
        return -rise, (mixed * mixed / other - bend) * location / best.theta[1]

    rows = y.survived.plus(y.interval_lower)
    corners = np.log(np.where(rows.counts * (rows.times < 0), -rows.times, np.inf) / column(span))
    corners = np.sort(corners)[..., : np.isfinite(corners).sum(axis=-1).max()]
    edges = np.sort(join(np.array([-np.inf, -60, np.inf]), corners - 1e-13, corners + 1e-13))

    def edge(index: Array) -> Values:
        return np.take_along_axis(edges, index[..., None], -1)[..., 0][()]

    near, far = np.zeros(np.shape(first), dtype=int), np.array((edges < np.inf).sum(axis=-1))
    while (far - near > 1).any():
        middle = np.array(np.maximum((near + far) // 2, 1))
        further = (slope(edge(middle))[0] > 0) & (far - near > 1)
        far = np.where(further | (middle == near), far, middle)
        near = np.where(further, middle, near)
    low, high = edge(near), edge(far)
    start = np.where(near > 0, np.maximum(np.minimum(high - 0.7, 0), low), np.nan) + 0 * first
    back = falling_root(slope, start, low, high, tolerance=1e-13)
    location = np.where(near > 0, -span * np.exp(back), 0 * first)[()]
    return first + location, _scale(y, location)


def _lead(design: Design) -> float:
    """How many scales the location lies before the first observed failure."""
    return float(np.log1p(design.missed[0] / design.at_risk[0]))


def total_exposure(y: Sample, location: Values) -> Values:
    """The time past ``location`` that the units are known to have run, all together."""
    working = (rows for rows in (y.failed, y.survived, y.interval_lower) if rows.size)
    start = column(location)
    return sum((dot(np.maximum(r.times - start, 0), r.counts) for r in working), np.float64(0))


# --------------------------------------------------------------------------------------------------
# Likelihood-ratio bounds for an exponential whose location is estimated.
#
# The likelihood is greatest at a wall, the first failure, or has corners near it, so Newton's
# method cannot find a constrained maximum. But in the coordinates (a, b) of `LocationScale` the
# confidence region is still convex. Its boundary is found along rays from a point inside it, and
# each bound is the extreme of the target over the angle of the ray.


_ANGLES = 12
_EDGE = 1e-100  # stands for b = 0, infinite spread, where the region reaches it
_RUNAWAY = 150  # a link that has moved this far on the way to that edge has no bound


class Region:
    """The parameters whose log-likelihood is within ``drop`` of the maximum, for each sample.

    ``drop`` may have a row for each target. The regions are then numbered row by row.
    """

    def __init__(self, fit: Fit, drop: Values) -> None:
        y, self.distribution = fit.y, fit.distribution
        self.samples = np.size(self.distribution.found)
        self.likelihood = Likelihood.around(self.distribution, y, [0, 1])
        self.top = self.likelihood.value()
        self.drop = np.atleast_2d(np.maximum(drop, 1e-12) * np.ones(self.samples))
        # Rays are whitened by the covariance, which makes the region nearly a disc.
        matrix = _rough_covariance(fit)
        self.spread_b = np.sqrt(matrix[..., 1, 1])
        self.lean = np.nan_to_num(-matrix[..., 0, 1] / self.spread_b)
        self.spread_a = np.sqrt(matrix[..., 0, 0] - self.lean**2)
        # The location ends at the first failure: start inside that wall.
        self.origin = -self.spread_a * np.minimum(self.drop / 4, 0.2)
        self.wall = self.distribution.z(y.first_failed())

    def boundary(self, angle: Array, region: Array) -> tuple[Distribution, Array]:
        """The boundary point of a region at ``angle``, and whether it is on the edge."""
        which, drop, origin = (
            region % self.samples,
            self.drop.flat[region],
            self.origin.flat[region],
        )
        fields = self.top, self.wall, self.spread_a, self.spread_b, self.lean
        top, wall, spread_a, spread_b, lean = (pick(v, which) for v in fields)
        likelihood = self.likelihood.take(which)
        da, db = spread_a * np.cos(angle) + lean * np.sin(angle), spread_b * np.sin(angle)

        def margin(radius: Array) -> tuple[Array, Array]:
            """On the scale of the root deviance, which is nearly linear in the radius."""
            there = likelihood.at([origin + radius * da, np.minimum(-radius * db, 1 - 1e-15)])
            depth = np.sqrt(2 * np.maximum(top - there.value, 0))
            return np.sqrt(2 * drop) - depth, (
                there.gradient[0] * da - there.gradient[1] * db
            ) / depth

        to_edge = np.where(db < 0, -1 / db, np.inf)
        to_wall = np.where(da > wall * db, (wall - origin) / (da - wall * db), np.inf)
        limit = np.fmin(to_edge, to_wall * (1 - 1e-12))
        open_ = (limit < np.inf) & (margin(limit)[0] >= 0)
        start = np.where(open_, np.nan, np.minimum(np.sqrt(2 * drop), limit / 2))
        radius = np.where(open_, limit, falling_root(margin, start, 0.0, limit, tolerance=1e-7))
        on_edge = open_ & (limit == to_edge)
        family, (mu, sigma) = self.distribution.take(which)
        sigma = sigma / np.where(on_edge, _EDGE, 1 + radius * db)
        return Distribution(family, (mu + sigma * (origin + radius * da), sigma)), on_edge

    def ranges(self, targets: list[Target]) -> Array:
        """The lowest and highest link of each target: ``(targets, ..., 2)``."""
        from scipy.optimize import elementwise  # slow to load, and most workers never need it

        grid = 2 * np.pi * np.arange(_ANGLES) / _ANGLES
        samples, regions = np.arange(self.samples), np.arange(self.drop.size)
        rings = self.boundary(np.tile(grid, len(regions)), np.repeat(regions, _ANGLES))[0]
        points = np.arange(len(regions) * _ANGLES).reshape(len(self.drop), -1)
        coarse = np.array(
            [target._link(rings.take(points[k % len(points)])) for k, target in enumerate(targets)]
        ).reshape(-1, 1, _ANGLES)
        signs = np.array([1.0, -1.0])
        signed = _tamed(signs[:, None] * coarse).reshape(-1, _ANGLES)  # a row per bound
        kind, which, side = np.unravel_index(
            np.arange(len(signed)), (len(targets), len(samples), 2)
        )

        region = kind % len(self.drop) * self.samples + which

        def links(angle: Array, rows: Array) -> tuple[Array, Array]:
            point, on_edge = self.boundary(angle, region[rows])
            values = np.empty(len(rows))
            for k in np.unique(kind[rows]):
                chosen = kind[rows] == k
                values[chosen] = targets[k]._link(point.take(chosen))
            return values, on_edge

        lowest, span = signed.min(axis=1), np.ptp(signed, axis=1).clip(1e-300, 1)

        def objective(angle: Array, rows: Array) -> Array:
            rows = rows.astype(int)
            return (_tamed(signs[side[rows]] * links(angle, rows)[0]) - lowest[rows]) / span[rows]

        best, rows = grid[signed.argmin(axis=1)], np.arange(len(signed))
        found = elementwise.find_minimum(
            objective,
            (best - grid[1], best, best + grid[1]),
            args=(rows,),
            tolerances={"xatol": 1e-9, "fatol": 1e-9},
        )
        values, on_edge = links(np.where(found.f_x <= 0, found.x, best), rows)
        centres = (
            np.array([target._link(self.distribution) for target in targets]).ravel().repeat(2)
        )
        runaway = on_edge & (signs[side] * (centres - values) > _RUNAWAY)
        values = signs[side] * np.where(runaway, -np.inf, np.fmin(*signs[side] * [values, centres]))
        return values.reshape(len(targets), *np.shape(self.distribution.found), 2)


def _rough_covariance(fit: Fit) -> Array:
    """The inverse information, with a ridge, since it may be singular at a corner."""
    information = observed_information(fit.distribution, fit.y, [0, 1])
    return invert_information(information * (1 + 1e-12 * np.eye(2)), [0, 1], 2)


def _tamed(values: Array) -> Array:
    """Map values to finite ones in the same order, as the minimiser needs."""
    return np.arcsinh(np.nan_to_num(values, nan=1e300, posinf=1e300, neginf=-1e300))


def _location_ranges(fit: Fit, targets: list[Target], level: Level) -> Array:
    """The lowest and highest link of each target, for a maximum likelihood fit or a batch."""
    samples, most = np.size(fit.distribution.found), max(BLOCK // fit.sample.size, 1)
    if samples > most:  # each sample is looked at from a dozen angles at once
        pieces = fit.pieces(most)
        return np.concatenate([_location_ranges(piece, targets, level) for piece in pieces], axis=1)
    # The exponential's location has its own cut-off, exact under Type-II censoring, and the
    # whole of alpha lies below it. Another target takes that cut-off in full once the location
    # makes half of its standard error; simulation shows that less does not cover.
    failures = np.maximum(fit.sample.failures, 2)
    location_drop = -np.log(level.alpha) * failures / (failures - 1)
    scale_drop = special.ndtri(level.tail) ** 2 / 2 * failures / (failures - 1)
    matrix = _rough_covariance(fit) * np.eye(2)
    drops = []
    for target in targets:
        whole, part = (
            link_error(target, fit.distribution, matrix * m) for m in (1, np.diag([1, 0]))
        )
        share = np.minimum(2 * np.nan_to_num(part / whole), 1)
        drops.append(np.ravel(share * location_drop + (1 - share) * scale_drop))
    parts = slices(len(targets), most // samples)
    return np.concatenate([Region(fit, np.array(drops[at])).ranges(targets[at]) for at in parts])
