"""Likelihood-ratio bounds for an exponential whose location is estimated.

The likelihood is greatest at a wall, the first failure, or has corners near it, so Newton's method
cannot find a constrained maximum. But in the coordinates (a, b) of `LocationScale` the confidence
region is still convex. Its boundary is found along rays from a point inside it, and each bound is
the extreme of the target over the angle of the ray.
"""

import numpy as np
from scipy import special

from lifecens._data.arrays import BLOCK, Array, Values, pick
from lifecens._inference.covariance import link_error
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.levels import Level
from lifecens._inference.targets import Target
from lifecens._methods.likelihood import Likelihood, invert_information, observed_information
from lifecens._models.distribution import Distribution
from lifecens._numerics.roots import falling_root

_ANGLES = 12
_EDGE = 1e-100  # stands for b = 0, infinite spread, where the region reaches it
_RUNAWAY = 150  # a link that has moved this far on the way to that edge has no bound


class Region:
    """The parameters whose log-likelihood is within ``drop`` of the maximum, for each sample."""

    def __init__(self, fit: Fit, drop: Values) -> None:
        y, self.distribution = fit.y, fit.distribution
        self.samples = np.size(self.distribution.found)
        self.likelihood = Likelihood.around(self.distribution, y, [0, 1])
        self.top = self.likelihood.value()
        self.drop = np.maximum(drop, 1e-12)
        # Rays are whitened by the covariance, which makes the region nearly a disc.
        matrix = _rough_covariance(fit)
        self.spread_b = np.sqrt(matrix[..., 1, 1])
        self.lean = np.nan_to_num(-matrix[..., 0, 1] / self.spread_b)
        self.spread_a = np.sqrt(matrix[..., 0, 0] - self.lean**2)
        # The location ends at the first failure: start inside that wall.
        self.origin = -self.spread_a * np.minimum(self.drop / 4, 0.2)
        self.wall = self.distribution.z(y.first_failed())

    def boundary(self, angle: Array, which: Array) -> tuple[Distribution, Array]:
        """The boundary point of sample ``which`` at ``angle``, and whether it is on the edge."""
        fields = (
            self.top,
            self.drop,
            self.origin,
            self.wall,
            self.spread_a,
            self.spread_b,
            self.lean,
        )
        top, drop, origin, wall, spread_a, spread_b, lean = (pick(v, which) for v in fields)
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
        samples = np.arange(self.samples)
        ring = self.boundary(np.tile(grid, self.samples), np.repeat(samples, _ANGLES))[0]
        coarse = np.array([target._link(ring) for target in targets]).reshape(-1, 1, _ANGLES)
        signs = np.array([1.0, -1.0])
        signed = _tamed(signs[:, None] * coarse).reshape(-1, _ANGLES)  # a row per bound
        kind, which, side = np.unravel_index(
            np.arange(len(signed)), (len(targets), len(samples), 2)
        )

        def links(angle: Array, rows: Array) -> tuple[Array, Array]:
            point, on_edge = self.boundary(angle, which[rows])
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
    """At a corner of the likelihood the information may be singular, so it is stiffened."""
    information = observed_information(fit.distribution, fit.y, [0, 1])
    return invert_information(information * (1 + 1e-12 * np.eye(2)), [0, 1], 2)


def _tamed(values: Array) -> Array:
    """Finite and in the same order, as the minimiser needs."""
    return np.arcsinh(np.nan_to_num(values, nan=1e300, posinf=1e300, neginf=-1e300))


def link_ranges(fit: Fit, targets: list[Target], level: Level) -> Array:
    """The lowest and highest link of each target, for a maximum likelihood fit or a batch."""
    samples, most = np.size(fit.distribution.found), max(BLOCK // fit.sample.size, 1)
    if samples > most:  # each sample is looked at from a dozen angles at once
        pieces = (fit.take(slice(start, start + most)) for start in range(0, samples, most))
        return np.concatenate([link_ranges(piece, targets, level) for piece in pieces], axis=1)
    # The exponential's location has its own cut-off, exact under Type-II censoring, and the
    # whole of alpha lies below it. Another target takes that cut-off in full once the location
    # makes half of its standard error; simulation shows that less does not cover.
    failures = np.maximum(fit.sample.failures, 2)
    location_drop = -np.log(level.alpha) * failures / (failures - 1)
    scale_drop = special.ndtri(level.tail) ** 2 / 2 * failures / (failures - 1)
    matrix = _rough_covariance(fit) * np.eye(2)
    ranges = []
    for target in targets:
        whole, part = (
            link_error(target, fit.distribution, matrix * m) for m in (1, np.diag([1, 0]))
        )
        share = np.minimum(2 * np.nan_to_num(part / whole), 1)
        drop = share * location_drop + (1 - share) * scale_drop
        ranges.append(Region(fit, drop).ranges([target])[0])
    return np.array(ranges)
