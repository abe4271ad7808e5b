"""Fit the levels or groups of many tests with a common shape, in time linear in their number.

All rows of a level share one distribution, so its derivatives are summed once, whatever the model
for the scales. Where each level has a scale of its own, Newton's equations tie that scale only to
the shape. The scales are then eliminated one by one, and only a small system is left to solve.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.data.sample import Sample
from lifecens._core.methods.likelihood import Likelihood
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution

# The gain that the last step promises is added to the height, which leaves an error of about 1e-8.
_LAST_GAIN, _LAST_STEP = 1e-5, 2e-3
_LAST_GAIN_OF_MANY = 3e-3  # Replicates are only counted, so 1e-4 is close enough for them.
_NO_GAIN = 1e-10  # Long steps that gain so little are on their way to a limit.
_FLAT = 1e-9  # A least curvature below this share of the greatest is a ridge.
_ITERATIONS = 100


class LevelFits(NamedTuple):
    """The maximum of each test's likelihood."""

    plain: Method
    theta: Array  # (entries, levels, tests)
    height: Array  # the log-likelihood of y; NaN for a test without a maximum

    def lives(self) -> list[Distribution]:
        """The distribution of each level of the first test."""
        return [Distribution(self.plain.family, tuple(entries)) for entries in self.theta.T[0]]


class _Point(NamedTuple):
    """The state of the search, with the tests on the last axis of each array."""

    theta: Array
    value: Array
    gradient: Array  # (free, levels, tests), by a step from θ
    information: Array  # (free, free, levels, tests)


def common_shape_fits(
    plain: Method,
    levels: list[Sample],
    starts: list[Distribution],
    usable: Array | None = None,
    terms: Array | None = None,
) -> LevelFits:
    """Maximise the likelihood from ``starts``, which have a common shape.

    Each level has a scale of its own, or else its scale moves by a combination of its row of
    ``terms``. ``usable`` says which levels count in each test, as ``(levels, tests)``.
    """
    ys = [plain.on_model_scale(level) for level in levels]
    shape = len(levels), *(max(y.batch_shape for y in ys) or (1,))
    counted = np.broadcast_to(True if usable is None else usable, shape)
    likelihoods = [Likelihood.around(*pair, plain.free) for pair in zip(starts, ys, strict=True)]

    def evaluate(theta: Array, tests: Array) -> list[Array]:
        some = (each if len(tests) == shape[1] else each.take(tests) for each in likelihoods)
        surfaces = [
            each._replace(origin=each.origin._replace(theta=tuple(theta[:, k]))).at_origin()[1:]
            for k, each in enumerate(some)
        ]
        parts = (np.moveaxis(np.array(part), 0, -2) for part in zip(*surfaces, strict=True))
        return [np.where(counted[:, tests], part, 0) for part in parts]

    theta = np.array([life.theta for life in starts]).T[..., None] + np.zeros(shape)
    return common_shape_maxima(plain, evaluate, theta, terms)


def common_shape_maxima(
    plain: Method,
    evaluate: Callable[[Array, Array], list[Array]],
    theta: Array,
    terms: Array | None = None,
) -> LevelFits:
    """The search itself, from a θ of shape ``(entries, levels, tests)``.

    ``evaluate`` takes the θ and the numbers of some tests. It gives each level's log-likelihood,
    gradient and Hessian, with the levels and the tests on their last two axes.
    """

    def evaluated(theta: Array, tests: Array) -> _Point:
        value, gradient, hessian = evaluate(theta, tests)
        return _Point(theta, value.sum(axis=0), gradient, -hessian)

    family, count = plain.family, theta.shape[-1]
    found, tests = LevelFits(plain, theta.copy(), np.full(count, np.nan)), np.arange(count)
    here, length = evaluated(theta, tests), np.ones(count)
    reach = np.reshape(family.reach([0.0] * len(theta)), (-1, 1, 1))[plain.free]
    for _ in range(_ITERATIONS):
        step, size, curved = _newton_step(here, terms, reach)
        gain = np.sum(here.gradient * step, axis=(0, 1)) / 2
        done = (gain < (_LAST_GAIN if count == 1 else _LAST_GAIN_OF_MANY)) & (size < _LAST_STEP)
        theta = np.array(
            np.broadcast_arrays(*family.move([*here.theta], _whole(plain, length * step)))
        )
        found.theta[..., tests] = theta
        found.height[tests] = np.where(done & curved, here.value + gain, np.nan)
        if not len(rest := np.flatnonzero(~done & (gain * length > _NO_GAIN))):
            break
        if len(rest) < len(tests):
            here = _Point._make(part[..., rest] for part in here)
            tests, length, theta = tests[rest], length[rest], theta[..., rest]
        there = evaluated(theta, tests)
        better = there.value >= here.value - 1e-13 * abs(here.value)
        better &= family.valid([*theta]).all(axis=0)
        here = _Point._make(np.where(better, *pair) for pair in zip(there, here, strict=True))
        length = np.where(better, 1.0, length / 4)
    return found


def _whole(plain: Method, step: Array) -> list[Array]:
    """All coordinates of a step, with 0 for those that are fixed."""
    moving = dict(zip(plain.free, step, strict=True))
    return [moving.get(axis, 0 * step[0]) for axis in range(len(plain.fixed))]


def _newton_step(here: _Point, terms: Array | None, reach: Array) -> tuple[Array, Array, Array]:
    """Each level's step; the size of the part that they share; and whether that part is curved."""
    by_scale, own, mixed = here.gradient[0], here.information[0, 0], here.information[1:, 0]
    slopes = np.sum(here.gradient[1:], axis=1).T
    information = np.sum(here.information[1:, 1:], axis=2).T
    if terms is None:
        bend = abs(own) + 1e-12
        moves, couplings = np.clip(by_scale / bend, -reach[0], reach[0]), mixed / bend
        information = information - np.einsum("ilt,jlt->tij", couplings, mixed)
        shared, curved = _solved(information, slopes - np.sum(mixed * moves, axis=1).T)
        shape, scales = shared, moves - np.einsum("ilt,it->lt", couplings, shared)
    else:
        top, side = np.einsum("lt,li,lj->tij", own, terms, terms), mixed.transpose(2, 0, 1) @ terms
        information = np.block([[top, side.swapaxes(1, 2)], [side, information]])
        shared, curved = _solved(information, np.hstack([by_scale.T @ terms, slopes]))
        shape, scales = shared[terms.shape[1] :], terms @ shared[: terms.shape[1]]
    step = np.array([scales, *(entry + 0 * scales for entry in shape)])
    step /= np.maximum(abs(step / reach).max(axis=(0, 1)), 1)
    return step, abs(shared).max(axis=0, initial=0), curved


def _solved(information: Array, slopes: Array) -> tuple[Array, Array]:
    """Newton's step, with curvatures of the wrong sign turned round; and whether it is a peak's."""
    curvatures, axes = np.linalg.eigh(np.where(np.isfinite(information), information, 0))
    least = _FLAT * abs(curvatures).max(axis=-1, initial=100, keepdims=True)
    along = np.einsum("tij,ti->tj", axes, slopes) / (abs(curvatures) + 1e-6 * least)
    return np.einsum("tij,tj->it", axes, along), (curvatures > least).all(axis=-1)
