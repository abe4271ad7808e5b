"""The one log-likelihood: any model, any censoring, counts and truncation."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product, repeat
from operator import add, mul, truediv
from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import BLOCK, Array, Values, column, dot, everywhere, nowhere, slices
from lifecens._core.data.sample import Observations, Sample
from lifecens._core.models.model import Distribution, Step, StepLimits
from lifecens._core.numerics.calculus import derivatives, square
from lifecens._core.numerics.newton import Surface

_SMALL = 1024  # terms of a batch, up to which one sum over a copy of them all is quicker
_CACHED = BLOCK // 4  # terms at a time, where a model makes many temporaries of them


class Likelihood(NamedTuple):
    """The log-likelihood of y, as a function of the free coordinates of a step from ``origin``."""

    origin: Distribution
    rows: list[Observations]
    free: Sequence[int]
    rough: bool = False  # whether differences may leave some digits out, for half of the work

    @classmethod
    def around(cls, origin: Distribution, y: Sample, free: Sequence[int]) -> Likelihood:
        return cls(origin, y.observations() + y.truncation(), free)

    def roughly(self) -> Likelihood:
        """For a search that needs the height of a maximum, but not its curvature."""
        return self._replace(rough=True)

    def at(self, point: Sequence[Values]) -> Surface:
        """The value, gradient and Hessian at ``point``, which lists the free coordinates."""
        size = len(self.origin.theta)
        if self.origin.family.differenced:
            return self._by_differences(point)
        value, *totals = self._totals(self.step(point), order=2)
        gradient, hessian = totals[:size], square(totals[size:], size)
        if len(self.free) < size:
            gradient = [gradient[i] for i in self.free]
            hessian = [[hessian[i][j] for j in self.free] for i in self.free]
        return Surface(point, value, gradient, hessian)

    def at_origin(self) -> Surface:
        return self.at([self._zero()] * len(self.free))

    def value(self) -> Values:
        """The log-likelihood at the origin, without derivatives."""
        return self._totals([self._zero()] * len(self.origin.theta), order=0)[0]

    def heights(self, points: Array) -> Array:
        """The values alone at ``(coordinates, points, samples)``."""
        return self._totals(self.step([*points]), order=0)[0]

    @property
    def moves_spread(self) -> bool:
        """Whether the last coordinate is the v of a location-scale model: 1 at infinite spread."""
        family, theta = self.origin
        return len(theta) - 1 in self.free and family.location_scale(theta) is not None

    def step(self, point: Sequence[Values]) -> Step:
        """All coordinates, with 0 for those that are fixed."""
        if len(point) == len(self.origin.theta):
            return point
        moving = dict(zip(self.free, point, strict=True))
        return [moving.get(axis, 0.0) for axis in range(len(self.origin.theta))]

    def distribution(self, point: Sequence[Values]) -> Distribution:
        return self.origin.moved(self.step(point))

    def sizes(self, point: Sequence[Values]) -> list[Values]:
        return self._of_free(self.origin.family.sizes(self.step(point)))

    def reach(self, point: Sequence[Values]) -> list[Values]:
        return self._of_free(self.origin.family.reach(self.step(point)))

    def admit(self, here: Surface, moves: list[Values]) -> tuple[list[Values], Values]:
        sizes = self.sizes(here.point)
        distance = sum(map(abs, map(truediv, moves, sizes)))
        for i, (low, high) in self.step_limits().items():  # a search that leaves them has run off
            distance = np.where((here.point[i] < low) | (here.point[i] > high), np.nan, distance)
        if self.origin.family.may_level_off:  # so has one whose long steps gain next to nothing
            gain = sum(map(abs, map(mul, moves, here.gradient)))
            distance = np.where((distance > 0.1) & (gain < 1e-9), np.nan, distance)
        return moves, distance

    def step_limits(self) -> dict[int, StepLimits]:
        """The model's step limits, keyed by position among the free coordinates."""
        limits = self.origin.family.step_limits(self.origin.theta)
        return limits and {i: limits[axis] for i, axis in enumerate(self.free) if axis in limits}

    def within_limits(self, point: Array) -> Array:
        for i, limits in self.step_limits().items():
            point = np.array([*point[:i], np.clip(point[i], *limits), *point[i + 1 :]])
        return point

    def take(self, replicates: Array) -> Likelihood:
        rows = [rows.take(replicates) for rows in self.rows]
        return Likelihood(self.origin.take(replicates), rows, *self[2:])

    def _of_free(self, values: Sequence[Values]) -> list[Values]:
        return list(values) if len(values) == len(self.free) else [values[i] for i in self.free]

    def _zero(self) -> Values:
        return np.zeros(np.shape(self.origin.theta[-1]))[()]

    def _by_differences(self, point: Sequence[Values]) -> Surface:
        def heights(points: list[Array]) -> Array:
            return log_likelihoods_at(self.distribution(points), self.rows)

        family, theta = self.origin
        widths, size = self._of_free(family.widths(theta, self.step(point))), len(point)
        widths = [width / 10 for width in widths] if self.rough else widths
        ndim = max(map(np.ndim, (*theta, *point)))
        value, *rest = derivatives(heights, point, widths, ndim, rough=self.rough)
        return Surface(point, value, rest[:size], square(rest[size:], size))

    def _totals(self, step: Step, order: int) -> list[Values]:
        """Sum the rows' log-likelihoods and their derivatives up to ``order``."""
        family, theta = self.origin
        size, zero = len(step), 0.0 * step[self.free[0] if self.free else 0]
        totals = [zero] * (1, 1 + size, (1 + size) * (2 + size) // 2)[order]
        origin, step = tuple(map(column, theta)), list(map(column, step))
        samples = getattr(zero, "size", 1)
        for rows in self._pieces(max(BLOCK // samples, 64)):
            terms = family.terms(origin, step, rows, order)
            if samples > 1 and samples * rows.counts.size <= _SMALL and rows.counts.ndim == 1:
                sums: Iterable[Values] = np.vecdot(stacked_terms(terms), rows.counts)
            else:
                sums = map(total, terms, repeat(rows.counts))
            totals = list(map(add, totals, sums))
        return totals

    def _pieces(self, width: int) -> Iterator[Observations]:
        """Few enough rows at a time for the temporaries to stay in the processor's cache."""
        for rows in self.rows:
            if (size := rows.y.shape[-1]) <= width:
                yield rows
            else:
                yield from map(rows.select, slices(size, width))


def log_likelihoods_at(members: Distribution, observations: list[Observations]) -> Array:
    """The log-likelihood of y at many θ, whose last axis is that of the batch, if there is one.

    The work is cut into blocks that fit the cache, each laid out with its longest axis last. Of
    three or more axes the first is kept whole, so that an entry which is constant along it is
    worked on only once.
    """
    family, theta = members
    shape = np.broadcast(*theta).shape
    layers, rest = (shape[0], shape[1:]) if len(shape) > 2 else (1, shape)
    tables = []
    for entry in theta:
        table = np.empty((len(entry) if np.ndim(entry) > max(len(rest), 2) else 1, *rest))
        table[:] = entry
        tables.append(table.reshape(len(table), -1, shape[-1], 1))  # layers, points, samples, rows
    sums = np.zeros((layers, *tables[0].shape[1:3]))
    for rows in observations:
        sizes = *sums.shape[1:], rows.y.shape[-1]
        longest = sizes.index(max(sizes)) if math.prod(sizes) > _SMALL else 2
        order = ((2, 1, 0), (2, 0, 1), (0, 1, 2))[longest]
        axes = 0, *(1 + axis for axis in order)
        for points, samples, some in _blocks(sizes, order, _CACHED // math.isqrt(layers)):
            part = _laid_out(rows, samples, some, order)
            entries = [np.ascontiguousarray(t[:, points, samples].transpose(axes)) for t in tables]
            terms = family.log_likelihoods(entries, part)
            if not everywhere(part.counts):
                terms = np.where(part.counts, terms, 0)
            sums[:, points, samples] += np.einsum(terms, axes, part.counts, axes[1:], [0, 1, 2])
    return sums.reshape(shape)


def _blocks(sizes: Sequence[int], order: Sequence[int], most: int) -> Iterator[tuple[slice, ...]]:
    """Slices of the points, samples and rows, with several rows to share the work on each θ."""
    widths = [1, 1, min(sizes[2], most if order[-1] == 2 else 32)]
    for axis in reversed(order):
        if axis < 2:
            widths[axis] = min(sizes[axis], max(most // math.prod(widths), 1))
    return product(*map(slices, sizes, widths))


def _laid_out(rows: Observations, samples: slice, some: slice, order: Any) -> Observations:
    def block(array: Array) -> Array:
        array = array[None, None, some] if array.ndim == 1 else array[None, samples, some]
        return np.ascontiguousarray(array.transpose(order))

    upper = None if rows.upper is None else block(rows.upper)
    x = None if rows.x is None else np.array([*map(block, rows.x)])
    return Observations(rows.kind, block(rows.y), block(rows.counts), upper, x)


def total(term: Values, counts: Array) -> Values:
    """The sum over units. In a batch, rows of count 0 are padding and may hold anything."""
    if not isinstance(term, np.ndarray):
        return term * counts.sum(axis=-1)
    sums = dot(term, counts)
    if counts.ndim == 1 or nowhere(np.isnan(sums)):
        return sums
    return dot(np.where(counts, term, 0), counts)


def log_likelihood(distribution: Distribution, y: Sample) -> Values:
    """The log-likelihood on the time scale, without a design's combinatorial constant."""
    value = Likelihood.around(distribution, y, []).value()
    return value - total(y.failed.times, y.failed.counts) if distribution.family.log_time else value


def row_scores(distribution: Distribution, rows: Observations) -> tuple[Array, Array]:
    """Each row's log-likelihood, and its derivatives by a step, with the coordinates first."""
    family, theta = distribution.as_column()
    terms = stacked_terms(family.terms(theta, [0.0] * len(theta), rows, 1))
    return terms[0], terms[1:]


def stacked_terms(terms: Iterable[Values]) -> Array:
    """Stack a value and its derivatives on a new first axis."""
    value, *slopes = terms
    stack = np.empty((1 + len(slopes), *value.shape))
    for index, term in enumerate((value, *slopes)):
        stack[index] = term  # a derivative may be one number for all rows
    return stack


def observed_information(distribution: Distribution, y: Sample, free: Sequence[int]) -> Array:
    """The observed information in the free coordinates, as ``(..., free, free)``."""
    _, _, slopes, hessian = Likelihood.around(distribution, y, free).at_origin()
    information = distribution.family.information(slopes, np.array(hessian), free)
    return np.moveaxis(information, (0, 1), (-2, -1))


def information_covariance(distribution: Distribution, y: Sample, free: Sequence[int]) -> Array:
    """The inverse observed information, as ``(..., θ, θ)``, with 0 for fixed entries."""
    size = len(distribution.theta)
    if not free:
        return np.zeros((*np.shape(distribution.found), size, size))
    matrix = invert_information(observed_information(distribution, y, free), free, size)
    # On a ridge of the likelihood, rounding may leave a negative variance in place of none.
    ridge = np.asarray((np.diagonal(matrix, axis1=-2, axis2=-1) < 0).any(axis=-1))
    return matrix if nowhere(ridge) else np.where(ridge[..., None, None], np.nan, matrix)


def invert_information(information: Array, free: Sequence[int], size: int) -> Array:
    """The covariance of all ``size`` coordinates: 0 for the fixed ones, NaN where singular."""
    usable = (abs(np.linalg.slogdet(information)[1]) < np.inf)[..., None, None]
    if len(free) == size and everywhere(usable):
        return np.linalg.inv(information)
    covariance = np.zeros((*information.shape[:-2], size, size))
    inverse = np.linalg.inv(np.where(usable, information, np.eye(len(free))))
    rows, columns = np.ix_(free, free)
    covariance[..., rows, columns] = np.where(usable, inverse, np.nan)
    return covariance
