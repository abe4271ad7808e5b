"""The profile likelihood of a threshold, and its interior maxima.

At a given threshold the rest is an ordinary fit of the family, which we call a *slice*. The profile
is followed in u, the log of the gap from the threshold up to the first failure, so u runs from −∞
at that failure to +∞ where the threshold is infinitely early.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import BLOCK, Array, Values, column, pick
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._data.sample import Sample
from lifecens._methods.base import Method
from lifecens._methods.likelihood import Likelihood, row_scores, total
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.distribution import Distribution
from lifecens._models.gamma import GAMMA, GammaAboutMean
from lifecens._models.parameter import Theta
from lifecens._models.threshold import Threshold

FARTHEST = 1e4  # the widest gap, in ranges of the data; there the family has reached its limit
_NEAREST = 1e-6  # the narrowest, as a share of the first spacing
_POINTS = 64
_NOISE = 2e-10  # a slope per failure that rounding may cause


def estimates_threshold(method: Method) -> bool:
    return isinstance(method.family, Threshold) and not method.regular


def without_threshold(method: Method) -> MaximumLikelihood:
    assert isinstance(method.family, Threshold)
    given = {name: value for name, value in method.given.items() if name != "location"}
    return MaximumLikelihood(method.family.family, method.fixed[:2], given)


def _past_threshold(y: Sample) -> Sample:
    """Log times become −∞ at the threshold. Rows that reach there are restated without it."""
    failed, survived, left, lower, upper = y.blocks
    if (idle := survived.times == -np.inf).any():
        survived = _counted(survived, ~idle)
    if (early := lower.times == -np.inf).any():
        left = left.plus(_counted(upper, early))
        upper, lower = _counted(upper, ~early), _counted(lower, ~early)
        lower = lower._replace(times=np.where(early, upper.times - 1, lower.times))
    return Sample(failed, survived, left, lower, upper)


def _counted(rows: Rows, kept: Array) -> Rows:
    if kept.ndim == 1:
        return rows.select(kept) if kept.any() else NO_ROWS
    return rows._replace(times=np.where(kept, rows.times, 0), counts=rows.counts * kept)


class Slices(NamedTuple):
    """Fits at given thresholds, each in a unit of time of its own."""

    likelihood: Likelihood  # around the best fit of each
    log_unit: Array
    location: Array
    value: Array  # the log-likelihood, but for a constant of each sample
    slope: Array  # its derivative by u

    def theta(self, own: Theta) -> Theta:
        """The model's θ, from the family's in the unit of each slice."""
        return own[0] + self.log_unit, own[1], self.location


class Scan(NamedTuple):
    """The profile on a grid: a row per sample."""

    u: Array
    value: Array
    slope: Array


class Profile:
    """For one sample, which counts as a batch of one, or for a batch."""

    def __init__(self, method: Method, y: Sample) -> None:
        self.method, self.shape = without_threshold(method), y.batch_shape
        if (
            self.method.family == GAMMA and len(self.method.free) == 2
        ):  # far slices have huge shapes
            self.method = replace(self.method, family=GammaAboutMean())
        zero = np.zeros(y.batch_shape or 1)
        self.first, self.failures = zero + y.first_failed(), zero + y.failures
        self.y = y = y._replace(scheme=None).map_times(lambda t: t - column(y.first_failed()))
        self.span = zero + np.max([zero + rows.latest() for rows in y.blocks], axis=0)
        if (log_scale := self.method.fixed[0]) is not None:
            self.span += np.exp(log_scale)
        later = (r._replace(times=np.where(r.times > 0, r.times, np.inf)) for r in y.blocks)
        spacing = np.min([self.span / self.failures, *(zero + r.earliest() for r in later)], axis=0)
        self.nearest = np.maximum(_NEAREST * spacing, 4 * np.spacing(abs(self.first)))

    def at(self, u: Array, which: Array) -> Slices:
        """The slices of the samples ``which``."""
        gap, scale_free = np.exp(u), self.method.fixed[0] is None
        log_unit = u if scale_free else 0 * u  # in units of the gap, far slices keep their digits
        shift = column(u - log_unit)
        y = self.y.take(which).map_times(lambda t: np.log1p(np.maximum(t / column(gap), -1)))
        y = _past_threshold(y).map_times(lambda x: x + shift)
        best = Distribution(self.method.family, self.method.solve(y))
        likelihood = Likelihood.around(best, y, self.method.free)
        family, theta = best.as_column()
        value, slope = 0 * u, 0 * u
        for rows in likelihood.rows:
            # The slope is that at fixed θ, since θ is at a maximum. A row's y moves by `pull`. What
            # all rows share adds nothing if the scale is free, and is left out so as not to cancel.
            terms, scores = row_scores(best, rows)
            end = rows.y if rows.upper is None else rows.upper
            pull = np.expm1(shift - end)
            change = -scores[0] / family.units(theta)[0] * (pull + (not scale_free))
            if rows.kind == "failed":
                terms = terms - rows.y - column(log_unit - np.log(pick(self.span, which)))
                change -= 1 + pull
            elif rows.kind == "interval":
                density = np.exp(family.logpdf(theta, rows.y) - terms)
                change -= density * (np.expm1(shift - rows.y) - pull)
            value, slope = value + total(terms, rows.counts), slope + total(change, rows.counts)
        return Slices(likelihood, log_unit, self.first[which] - gap, value, slope)

    def heights(self, u: Array, which: Array) -> Array:
        """The values and the slopes, worked out a few slices at a time."""
        flat, samples = (array.ravel() for array in np.broadcast_arrays(u, which.astype(int)))
        parts = [self.at(flat[part], samples[part])[-2:] for part in self.pieces(len(flat))]
        return np.concatenate([np.empty((2, 0)), *parts], axis=1).reshape(2, *u.shape)

    def pieces(self, count: int) -> list[slice]:
        most = max(BLOCK // max(self.y.size, 1), 1)
        return [slice(start, start + most) for start in range(0, count, most)]

    def noise(self, u: Array) -> Array:
        """The slope that rounding alone may cause on a grid. It grows with the gap."""
        return column(_NOISE * self.failures) * (1 + np.exp(u) / column(50 * self.span))

    def scan(self) -> Scan:
        """Where the slope turns back just short of 0 on the grid, a point moves to that turn.

        So a maximum shows as a change of sign even if a minimum lies right beside it.
        """
        from scipy.optimize import elementwise  # slow to load, and most workers never need it

        u = np.linspace(np.log(self.nearest), np.log(FARTHEST * self.span), _POINTS, axis=-1)
        value, slope = self.heights(u, np.arange(len(u))[:, None])
        sign = np.sign(slope[:, 1:-1])
        before, here, after = sign * [slope[:, :-2], slope[:, 1:-1], slope[:, 2:]]
        turns = (here < before) & (here < after) & (2 * here < before + after - here)
        which, at = np.nonzero(turns & (here > self.noise(u)[:, 1:-1]))
        if len(which):
            turn = elementwise.find_minimum(
                lambda u, which, sign: sign * self.heights(u, which)[1],
                (u[which, at], u[which, at + 1], u[which, at + 2]),
                args=(which, sign[which, at]),
                tolerances={"xatol": 1e-4},
            )
            moved = which, at + 1
            u[moved] = np.where(np.isnan(turn.x), u[moved], turn.x)
            value[moved], slope[moved] = self.heights(u[moved], which)
        return Scan(u, value, slope)

    def crossing(self, low: Array, high: Array, which: Array, level: Values = None) -> Array:
        """The u between two others at which the value has this level, or else the slope is 0."""
        from scipy.optimize import elementwise

        if not len(which):
            return low
        row, level = (1, 0 * low) if level is None else (0, level)
        return elementwise.find_root(
            lambda u, which, level: self.heights(u, which)[row] - level,
            (low, high),
            args=(which, level),
            tolerances={"xatol": 1e-11, "xrtol": 0},
        ).x

    def peaks(self, scan: Scan) -> Array:
        """The u of each sample's highest interior maximum, or NaN.

        It must be higher than the ends of the profile, except for the pole that a failure seen at
        the first time makes there.
        """
        signs = np.sign(scan.slope) * (abs(scan.slope) > self.noise(scan.u))
        which, at = np.nonzero(np.diff(signs) == -2)
        u = self.crossing(scan.u[which, at], scan.u[which, at + 1], which)
        places, values = np.full(scan.u.shape, np.nan), np.full(scan.u.shape, -np.inf)
        places[which, at], values[which, at] = u, np.fmax(self.heights(u, which)[0], -np.inf)
        best = places[np.arange(len(places)), values.argmax(axis=1)]
        ends = np.fmax(scan.value[:, -1], np.where(self.has_pole, -np.inf, scan.value[:, 0]))
        return np.where(ends > values.max(axis=1), np.nan, best)

    @property
    def has_pole(self) -> Values:
        return (self.y.failed.earliest() == 0) & (self.method.fixed[1] is None)

    def maximum(self) -> Theta:
        best = self.at(self.peaks(self.scan()), np.arange(len(self.first)))
        theta = np.broadcast_arrays(*best.theta(best.likelihood.origin.theta))
        return tuple(entry.reshape(self.shape)[()] for entry in theta)
