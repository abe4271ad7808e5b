"""Maximum likelihood with covariates: where to start, and whether there is a maximum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import neg
from typing import Any, NamedTuple

import numpy as np
import scipy

from lifecens._core.arrays import Array, Values, column, dot, everywhere, only_where
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.errors import say
from lifecens._core.methods.likelihood import Likelihood
from lifecens._core.methods.location_scale import failed_share
from lifecens._core.methods.method import MaximumLikelihood, Method, OtherPeak
from lifecens._core.methods.multistart import Maximum, highest, is_smooth_top
from lifecens._core.models.location_scale import GUMBEL
from lifecens._core.models.model import Distribution, Theta
from lifecens._core.numerics import newton
from lifecens._core.numerics.newton import Surface
from lifecens._estimators.accelerated.model import Regression
from lifecens._estimators.families.generalized_gamma import (
    GENERALIZED_GAMMA,
    LARGEST_Q,
    GeneralizedGammaLikelihood,
)

KNOWN_SHAPE = say("Fix the shape, as in `WeibullMLE(shape=2)`, or collect more data")


@dataclass(frozen=True)
class RegressionLikelihood(MaximumLikelihood):
    """Maximum likelihood for a regression.

    The covariates should be centred and of about unit size. Fixed coefficients come last.
    """

    family: Regression
    # The method at one level, from which a family that is not location-scale takes its starts.
    plain: Any = field(default=None, kw_only=True, compare=False)

    def describe(self) -> str:
        return self.title

    def solve(self, y: Sample) -> Theta:
        if self.past_threshold is not None:
            return self.estimate(y).theta
        if self.family.family.equivariant and not y.truncated:
            return self._concave_peak(y)
        best = highest(self.maxima(y))
        return best.theta if self.family.family.equivariant else self._if_smooth(y, best)

    def starts(self, y: Sample) -> list[Theta]:
        if self.family.family.equivariant:  # the fit that ignores truncation
            return [self._concave_peak(y)]
        return self._starts_with(y, self._pilot()._concave_peak(y)[1:-1])

    def residuals(self, y: Sample, coefficients: Sequence[Values]) -> Sample:
        """The rows as they would be if their location, or log scale, were 0."""
        return less(y, coefficients)

    def failures_coincide(self, y: Sample) -> Values:
        """Whether the failures lie on one plane, so that a free spread could shrink to nothing."""
        if not y.failed.size or None not in self.fixed[len(self._coefficients) :]:
            return np.False_
        failures = y._replace(survived=NO_ROWS)
        rest = less(failures, self._plane(failures)[0])
        rounding = 1e-7 * (y.last_working() - y.first_failed()) + 1e-12 * abs(y.first_failed())
        return (y.failed.units > 0) & (rest.last_working() <= rest.first_failed() + rounding)

    def escape(self, y: Sample) -> Escape | None:
        """Find a direction in which one sample's likelihood never falls; None if it has none."""
        known = [entry or 0.0 for entry in self._coefficients]
        blocks = less(y, known).blocks
        free = self._coefficients.count(None) - 1
        y = y.with_blocks([r if r.x is None else r._replace(x=r.x[:free]) for r in blocks])
        return find_escape(y, None in self.fixed[len(known) :])

    def why_not(self, sample: Sample) -> str:
        """Explain a missing estimate whose cause `escape` does not find."""
        y = self.on_model_scale(sample)
        if y.truncated or not self.family.family.equivariant:
            cause = "Truncated data often cannot tell the parameters apart. " * y.truncated
            return say(
                "the likelihood has no maximum, but keeps rising as the parameters run off to a "
                "limit{}. {}{}",
                "" if self.family.family.equivariant else ", or has a corner",
                cause,
                KNOWN_SHAPE,
            )
        if not (y.failed.size or y.interval_upper.size):
            return (
                "no failure is bounded on both sides, and later inspections found no more "
                "failures than earlier ones, so the likelihood keeps rising with wider spread. "
                + KNOWN_SHAPE
            )
        return (
            "the maximum lies beyond the range or the precision of floating-point numbers. "
            "Narrower bounds, more failures or another time unit would locate it"
        )

    @property
    def _coefficients(self) -> tuple[float | None, ...]:
        return self.fixed[: 1 + len(self.family.conditions)]

    def _starts_with(self, y: Sample, slopes: Sequence[Values]) -> list[Theta]:
        """With these slopes, the rest of θ as the family's own method would start it."""
        rest = self._alone(y, slopes)
        starts = self.plain.starts(rest)
        if len(starts) > 1:  # Its own fit is then worth more than any of them.
            starts = [*starts, self.plain.solve(rest)]
        return [(first, *slopes, *others) for first, *others in starts]

    def _alone(self, y: Sample, slopes: Sequence[Values]) -> Sample:
        """The lives with the effect of these slopes taken out, and without any truncation."""
        blocks = self.residuals(y, (0.0, *slopes)).blocks
        return y.with_blocks([r._replace(x=None, window=None) if r.size else r for r in blocks])

    def _if_smooth(self, y: Sample, best: Maximum) -> Theta:
        return best.unless(~is_smooth_top(self.family, self.free, y, best.theta))

    def _pilot(self) -> RegressionLikelihood:
        """The extreme value regression, which has a maximum whenever this one can."""
        spread = None if None in self.fixed[len(self._coefficients) :] else 1.0
        family = Regression(GUMBEL, (), self.family.conditions)
        return RegressionLikelihood(family, (*self._coefficients, spread))

    def _concave_peak(self, y: Sample) -> Theta:
        """The maximum for a location-scale family, ignoring truncation; NaN if it has none.

        If the failures' covariates have full rank, no coefficient can be infinite. A point where a
        concave function is clearly curved is its unique maximum. The linear programme decides all
        other cases.
        """
        shape = y.batch_shape
        nothing = (np.full(shape, np.nan)[()],) * len(self.fixed)
        if not (y.failed.size or y.left.size or y.interval_upper.size):
            return nothing
        plane, spanned = self._plane(y)
        asked = not (shape or spanned)
        if asked and self.escape(y):
            return nothing
        origin = Distribution(self.family, self._origin(y, plane))
        kind = Likelihood if shape else MatrixLikelihood
        likelihood = kind(origin, y.observations(), self.free)
        zero = np.zeros(shape)[()]
        peak = newton.climb(likelihood, [zero] * len(self.free), iterations=200)
        theta = likelihood.distribution(peak.point).theta
        information = peak.last.information
        curvatures = np.linalg.eigvalsh(np.where(np.isfinite(information), information, 0))
        # Only rounding is left of a spread that is this small, or of a trend at this large a one.
        found = np.array(1e-9 * theta[-1] < origin.theta[-1])
        proven = (curvatures[..., 0] > 1e-7 * (100 + curvatures[..., -1])) & (
            theta[-1] > 1e-9 * sum(map(abs, theta[:-1]))
        )
        if not (asked or everywhere(proven)):
            for index in np.flatnonzero(found & ~proven):
                found.flat[index] = not self.escape(y.take(index) if shape else y)
        found &= theta[-1] > 0
        return tuple(only_where(found[()], entry) for entry in theta)

    def _plane(self, y: Sample) -> tuple[list[Values], Values]:
        """Least-squares coefficients from the failures, and whether those determine them."""
        lower, upper = y.interval_lower, y.interval_upper
        rows = y.failed
        if upper.size:
            rows = rows.plus(upper._replace(times=(lower.times + upper.times) / 2))
        bounded = rows.size > 0
        rows = rows if bounded else y.left
        size = self._coefficients.count(None)
        known = [entry for entry in self._coefficients if entry is not None]
        assert rows.x is not None
        times = rows.times - sum(c * x for c, x in zip(known, rows.x[size - 1 :], strict=True))
        x = np.concatenate([np.ones((1, *rows.x.shape[1:])), rows.x[: size - 1]])
        x = x.transpose(*range(1, x.ndim - 1), 0, -1)
        weighted = x * rows.counts[..., None, :]
        gram = weighted @ x.swapaxes(-1, -2)
        sizes = np.linalg.eigvalsh(gram)
        spanned = sizes[..., 0] > 1e-8 * sizes[..., -1]
        if not everywhere(spanned):
            ridge = (1e-8 * sizes[..., -1] + 1e-296)[..., None, None] * np.eye(size)
            gram = gram + np.where(spanned[..., None, None], 0, ridge)
        sums = dot(weighted, np.where(rows.counts, times, 0)[..., None, :])
        plane = np.linalg.solve(gram, sums[..., None])[..., 0]
        return [*plane.T, *known], spanned & bounded

    def _origin(self, y: Sample, plane: list[Values]) -> Theta:
        """Least-squares coefficients, with intercept and σ adjusted to keep residuals moderate."""
        rest, share, sigma = less(y, plane), failed_share(y), self.fixed[-1]
        first, last = rest.first_failed(), rest.last_working()
        if sigma is None:
            sigma = (last - first) / np.maximum(3, np.log(y.size))
            rise = -sigma * self.family.standard.quantile(share / 2)
        else:
            rise = last - sigma * self.family.standard.quantile(share)
        return plane[0] + rise, *plane[1:], sigma + 0 * rise


def less(y: Sample, coefficients: Sequence[Values]) -> Sample:
    """The residuals: every time of a row, less the intercept and the row's own terms."""
    intercept, *slopes = map(column, coefficients)

    def moved(rows: Rows) -> Rows:
        if not rows.size or rows.x is None:
            return rows
        shift = intercept
        for slope, x in zip(slopes, rows.x, strict=True):
            shift = shift + slope * x
        # In a batch, which only a search for a start brings here, windows are left as they are.
        window = rows.window if rows.window is None or shift.ndim > 1 else rows.window - shift
        return rows._replace(times=rows.times - shift, window=window)

    return y.with_blocks([moved(rows) for rows in y.blocks])


# --------------------------------------------------------------------------------------------------
# The generalized gamma with covariates, whose likelihood may also be highest at infinite q.


@dataclass(frozen=True)
class GeneralizedGammaRegression(GeneralizedGammaLikelihood, RegressionLikelihood):
    """Maximum likelihood for the generalized gamma with covariates."""

    def other_peaks(self, y: Sample) -> list[OtherPeak]:
        """The best fits at the two limits of q, where the extreme residuals determine μ.

        q is raised in stages, since the coefficients can hardly move once the tail is so steep.
        """
        weibull, axis, other_peaks = self.starts(y)[0], len(self.fixed) - 1, []
        for sign in (-1, 1):
            *plane, log_sigma, q = weibull
            zero = 0 * log_sigma
            for size in (LARGEST_Q / 16, LARGEST_Q / 4, LARGEST_Q):
                rest = self.residuals(y, plane)
                plane[0] = plane[0] + (rest.last_working() if sign > 0 else rest.first_failed())
                start = *plane, log_sigma + np.log(abs(q)) - math.log(size), sign * size + zero
                likelihood = Likelihood.around(Distribution(self.family, start), y, self.free[:-1])
                last = newton.climb(likelihood, [zero] * len(likelihood.free), 1e-3, 60).last
                *plane, log_sigma, q = theta = likelihood.distribution(last.point).theta
            method = MaximumLikelihood(self.family, (*self.fixed[:-1], sign * LARGEST_Q))
            links = {axis - 1: (-np.inf, -np.inf), axis: (sign * np.inf, sign * np.inf)}
            other_peaks.append(OtherPeak(method, theta, links))
        return other_peaks


# --------------------------------------------------------------------------------------------------
# The likelihood of one location-scale regression, with its sums taken as matrix products.
#
# A row's z is linear in the step, so its derivatives by z give those by all coordinates at once.
# That spares a call for each pair of coefficients, which is most of the work in a small fit.


_WIDTH = 4096  # rows at a time: few enough for the cache, and for BLAS to use one thread


class MatrixLikelihood(Likelihood):
    """A faster `Likelihood` for one sample of a regression without truncation."""

    def __init__(self, *fields: Any) -> None:
        regression: Any = self.origin.family
        self.family, standard = regression.family, regression.standard
        kinds = {"failed": standard.failed_terms, "right": standard.right_terms}
        coefficients, sigma = np.array(self.origin.theta[:-1]), self.origin.theta[-1]
        self.pieces, self.intervals, self.timed = [], [], 0.0
        for rows in self._pieces(_WIDTH):
            # Each row of `falls` is how z falls with one coordinate. The last is z at the origin.
            falls = np.empty((len(coefficients) + 1, len(rows.y)))
            falls[0], falls[1:-1] = 1.0, rows.x
            mu = coefficients.dot(falls[:-1])
            if rows.kind == "interval":
                self.intervals.append((rows, falls[:-1], falls[:-1] * rows.counts, mu))
                continue
            falls[-1] = (rows.y - mu) / sigma
            terms = kinds.get(rows.kind, standard.left_terms)
            self.pieces.append((terms, rows.counts, falls, falls * rows.counts))
            self.timed += rows.counts.sum() if rows.kind == "failed" else 0.0

    def at(self, point: Sequence[Values]) -> Surface:
        step, sigma = self.step(point), self.origin.theta[-1]
        b = 1.0 - step[-1]
        weights = np.array([*map(neg, step[:-1]), b])
        value, gradient, hessian = 0.0, np.zeros(len(step)), np.zeros((len(step), len(step)))
        for terms, counts, falls, counted in self.pieces:
            own, first, second = terms(weights.dot(falls))
            value += counts.dot(own)
            gradient -= counted.dot(first)
            hessian += (counted * second).dot(falls.T)
        if self.timed:  # A density also has the factor 1/σ.
            value += self.timed * np.log(b / sigma)
            gradient[-1] -= self.timed / b
            hessian[-1, -1] -= self.timed / (b * b)
        for rows, x, counted, mu in self.intervals:
            moves = -weights[:-1].dot(x), step[-1]
            table = np.array(self.family.terms((mu, sigma), moves, rows, 2))
            sums = table.dot(counted.T)  # The first covariate is 1, so column 0 holds plain sums.
            value += sums[0, 0]
            gradient += [*sums[1], sums[2, 0]]
            hessian[:-1, :-1] += (counted * table[3]).dot(x.T)
            hessian[-1] += [*sums[4], sums[5, 0]]
            hessian[:-1, -1] = hessian[-1, :-1]
        if len(self.free) < len(step):
            gradient, hessian = gradient[self.free], hessian[np.ix_(self.free, self.free)]
        # The solver's arithmetic is quicker on Python's own numbers.
        return Surface(point, value, gradient.tolist(), hessian.tolist())

    def admit(self, here: Surface, moves: list[Values]) -> tuple[list[Values], Values]:
        """There are no step limits here, and only the size of v depends on the step."""
        distance = np.float64(sum(map(abs, moves[:-1])))
        size = abs(1 - here.point[-1]) if self.free[-1] == len(self.origin.theta) - 1 else 1.0
        return moves, distance + abs(moves[-1]) / size


# --------------------------------------------------------------------------------------------------
# Whether the likelihood of a regression has a finite maximum, decided by a linear programme.
#
# Put z = b·y − a·x, in which the log-likelihood is concave. It has no unique finite maximum exactly
# if some direction (a, b), with b ≥ 0, lowers the chance of no row: z must not rise at any time
# that a unit is known to have reached, nor fall at any by which it is known to have failed.


_TOLERANCE = 1e-6
_FEW_ROWS = 500


class Escape(NamedTuple):
    """A direction in which the likelihood never falls."""

    coefficients: Array  # the intercept's share of it, and each covariate's
    narrows: bool  # whether the spread shrinks to nothing along it


def find_escape(y: Sample, spread: bool) -> Escape | None:
    """Find a direction in which the likelihood never falls, or None if there is none.

    It takes one sample with covariates of about unit size. ``spread`` says whether σ is estimated.
    """
    signs = (1, y.failed), (1, y.survived), (1, y.interval_lower)
    limits = np.hstack(
        [
            sign * np.vstack([np.ones(rows.size), rows.x, -rows.times])[:, rows.counts > 0]
            for sign, rows in (*signs, (-1, y.failed), (-1, y.left), (-1, y.interval_upper))
            if rows.size and rows.x is not None
        ]
    ).T
    x, times = limits[:, :-1], limits[:, -1]
    if (found := _direction(np.unique(x, axis=0))) is not None:
        return Escape(found, False)
    if not spread:
        return None
    # Taking the trend out of the times changes no answer, and keeps a small spread visible.
    rest = times - x @ np.linalg.lstsq(x, times)[0]
    rest /= max(abs(rest).max(), 1e-6 * abs(times).max(), 1e-300)
    found = _direction(np.vstack([np.eye(limits.shape[1])[-1], np.column_stack([x, rest])]))
    return None if found is None else Escape(found[:-1], True)


def _direction(limits: Array) -> Array | None:
    """A vector d other than 0 with ``limits @ d >= 0``, if there is one."""
    chosen = np.arange(0, len(limits), 1 + len(limits) // _FEW_ROWS)
    # A direction that some rows rule out is ruled out for all. So start with a few rows, and add
    # those that the current direction violates.
    while (found := _solved(limits[chosen])) is not None:
        slack = limits @ found
        slack[chosen] = 0
        worst = np.argsort(slack)[:_FEW_ROWS]
        if slack[worst[0]] > -_TOLERANCE / 10:
            break
        chosen = np.union1d(chosen, worst)
    return found


def _solved(limits: Array) -> Array | None:
    """Solve the linear programme of `_direction` on all the given rows."""
    sizes, axes = np.linalg.eigh(limits.T @ limits)
    if sizes[0] <= 1e-14 * sizes[-1]:
        return axes[:, 0]
    best = scipy.optimize.linprog(
        -limits.sum(axis=0), -limits, np.zeros(len(limits)), bounds=(-1, 1)
    ).x
    return best if best is not None and (limits @ best).max() > _TOLERANCE else None


def regression(plain: Method, terms: int, offset: bool = False) -> RegressionLikelihood:
    """Build the method for a regression on ``terms`` covariates, without parameter names.

    An offset is one more covariate, whose coefficient is fixed at 1.
    """
    family = Regression(plain.family, (), (0.0,) * (terms + offset))
    fixed = (None,) * (1 + terms) + (1.0,) * offset + plain.fixed[1:]
    steep = plain.family == GENERALIZED_GAMMA
    return (GeneralizedGammaRegression if steep else RegressionLikelihood)(
        family, fixed, plain=plain
    )
