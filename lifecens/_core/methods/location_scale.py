"""The maximum of a location-scale likelihood, which is concave unless the data are truncated."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import BLOCK, Values, at_least, column, dot, nowhere, only_where
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.methods.likelihood import Likelihood
from lifecens._core.models.model import Distribution, Fixed, Model, Theta
from lifecens._core.models.standard import Standard
from lifecens._core.numerics import newton

_MINUS_SHARES = -np.array([0.12, 0.5, 0.88])


def concave_maximum(
    family: Model, fixed: Fixed, y: Sample, tolerance: float = newton.LAST_STEP
) -> Theta:
    """μ and σ for any censoring, ignoring truncation; NaN where no finite maximum exists."""
    (mu, sigma), standard = fixed, family.standard
    if mu is None and y.right_censored and standard.proportional_hazards:
        found = _weibull_maximum(y, sigma)
        if found is not None:
            return found
    if mu is sigma is None and standard.lowest < 0 and y.size <= _SHORT and not y.batch_shape:
        found = _short_maximum(standard, y)
        if found is not None:
            return found
    first, last = y.first_failed(), y.last_working()
    exists = obstacles(family, fixed, y, first, last).none
    if mu is not None:
        # Start wide: steps can halve σ, but infinite spread gets in the way of raising it quickly.
        early = first - mu if standard.lowest == 0 else mu - first
        centre, unit, a = mu, np.maximum(last - mu, early), 0.0
    else:
        # Centring on the failures keeps the Hessian well conditioned.
        centre, spread = _failure_moments(y, np.minimum(first, last), np.maximum(first, last))
        share = failed_share(y)
        if sigma is None:
            unit, a = _start(standard, share, spread, centre - first, last - centre)
        else:
            unit, a = sigma, (last - centre) / sigma - standard.quantile(share)
    free = [axis for axis in (0, 1) if fixed[axis] is None]
    start = [only_where(exists, np.zeros(first.shape)[()] + (a, 0.0)[axis]) for axis in free]
    likelihood = Likelihood(Distribution(family, (centre, unit)), y.observations(), free)
    return likelihood.distribution(newton.climb(likelihood, start, tolerance).point).theta


def _start(
    standard: Standard, share: Values, spread: Values, below: Values, above: Values
) -> tuple[Values, Values]:
    """A first σ, and μ's height above the failures' mean in its units.

    The failures' mean and spread are matched to the lowest share of the distribution. σ stays so
    large that no row has an extreme z, given how far the data reach ``below`` and ``above``.
    """
    early, middle, late = standard.at_hazard(-np.log1p(np.multiply.outer(_MINUS_SHARES, share)))
    return np.maximum(np.maximum(2.35 * spread / (late - early), above / 4), below / 12), -middle


def failed_share(y: Sample) -> Values:
    """The share of units that failed, kept short of 1."""
    failures, units = y.failures, y.units
    return np.minimum(failures / units, 1 - 0.5 / (1 + units))


def _failure_moments(y: Sample, low: Values, high: Values) -> tuple[Values, Values]:
    """The mean and the standard deviation of the failure times, near enough for a start."""
    span, first, second = at_least(high - low, 1e-300), 0.0, 0.0
    lower, upper = y.interval_lower, y.interval_upper
    middles = Rows((lower.times + upper.times) / 2.0, upper.counts) if upper.size else NO_ROWS
    for block in y.failed, y.left, middles:
        for times, counts, *_ in block.pieces(BLOCK):
            x = np.fmin(np.fmax((times - column(low)) / column(span), 0.0), 1.0)
            first, second = first + dot(x, counts), second + dot(x * x, counts)
    failures = y.failures
    mean = first / failures
    return low + span * mean, span * abs(second / failures - mean * mean) ** 0.5


class Obstacles(NamedTuple):
    """The ways in which a likelihood can lack a finite maximum, each a flag per sample."""

    no_failure: Values
    no_life: Values
    no_spread: Values
    no_trend: Values

    @property
    def none(self) -> Values:
        return ~(self.no_failure | self.no_life | self.no_spread | self.no_trend)


def obstacles(
    family: Model, fixed: Fixed, y: Sample, first_failed: Values, last_working: Values
) -> Obstacles:
    """Find why a location-scale likelihood, with these μ and σ fixed, has no maximum."""
    (mu, sigma), never = fixed, np.False_
    no_failure, no_life = first_failed == np.inf, last_working == -np.inf
    if sigma is not None:
        return Obstacles(no_failure, no_life, never, never)
    if mu is None:
        return Obstacles(
            no_failure, no_life, last_working <= first_failed, _no_trend(family, mu, y)
        )
    if mu == family.floor(fixed) and not family.log_time:  # σ scales the time since μ
        return Obstacles(no_failure, last_working <= mu, never, never)
    no_spread = (last_working <= mu) & (mu <= first_failed)
    return Obstacles(never, never, no_spread, _no_trend(family, mu, y))


def _no_trend(family: Model, mu: float | None, y: Sample) -> Values:
    """Whether each unit was inspected once and the likelihood is greatest at infinite σ."""
    single_looks = y.failed.units + y.interval_upper.units == 0
    if not single_looks.any():
        return single_looks
    if mu is None:
        origin = y.left.earliest()
        failed, working = 1 / y.left.units, 1 / y.survived.units
    else:
        standard, origin = family.standard, mu
        failed, working = np.exp(-standard.logcdf(0.0)), np.exp(-standard.logsf(0.0))
    slope, size = 0.0, 0.0
    for weight, (times, counts, *_) in ((failed, y.left), (-working, y.survived)):
        slope += weight * dot(times - column(origin), counts)
        size += abs(weight) * dot(abs(times) + 1.0 * family.log_time, counts)
    return single_looks & ~(slope > 1e-14 * size)


# --------------------------------------------------------------------------------------------------
# The shortcut for right-censored Weibull data, where only the shape needs solving for.
#
# With x = y − max y and b = 1/σ, the one equation is 1/b = m(b) − (mean x of the failures), where m
# is the mean of all x weighted by exp(b·x).


_LAST_WEIBULL_STEP = 1e-6  # each step squares the error


def _weibull_maximum(y: Sample, sigma: float | None) -> tuple[Values, Values] | None:
    """μ and σ, or None if the steps do not settle.

    Each step replaces m by its tangent and solves the quadratic.
    """
    top, failed_sum, pieces = _measure(y)
    failures = y.failed.units
    if sigma is not None:
        return top + sigma * np.log(_tilted_sums(pieces(), 1 / sigma)[0] / failures), sigma
    depth = -failed_sum / failures
    b = 1.3 / depth
    for _ in range(12):
        total, first, second = _tilted_sums(pieces(), column(b))
        mean = first / total
        variance = second / total - mean * mean
        slope = depth + mean - variance * b
        new = 2 / (slope + (slope * slope + 4 * variance) ** 0.5)
        step, b = new - b, new
        if nowhere(abs(step) > _LAST_WEIBULL_STEP * b):
            log_mean = np.log(total / failures) + step * (mean + step * variance / 2)
            return top + log_mean / b, 1 / b
    return None


def _measure(y: Sample) -> tuple[Values, Values, Callable[[], Iterable[Rows]]]:
    """Return max y, the failures' sum of x, and a function that yields all rows as x.

    A long sample comes a cache-sized piece at a time, and is never copied whole.
    """
    if y.size > BLOCK:
        top, failed = y.last_working(), y.failed.pieces(BLOCK)
        every = failed + y.survived.pieces(BLOCK)
        failed_sum = sum(dot(*_from_top(rows, top)[:2]) for rows in failed)
        return top, failed_sum, lambda: (_from_top(rows, top) for rows in every)
    design = y.design
    if design is not None and design.gapless:  # the survivors share the failures' ordered times
        rows, top = Rows(y.failed.times, design.leaving), y.failed.times[..., -1][()]
    else:
        rows = y.failed.plus(y.survived)
        top = rows.latest()
    whole = _from_top(rows, top)
    return top, dot(whole.times[..., : y.failed.size], y.failed.counts), lambda: [whole]


def _from_top(rows: Rows, top: Values) -> Rows:
    """Subtract ``top`` from the times, capping padding at 0 so that it cannot overflow."""
    x = rows.times - column(top)
    return Rows(x if rows.counts.ndim == 1 else np.minimum(x, 0), rows.counts)


def _tilted_sums(pieces: Iterable[Rows], b: Values) -> tuple[Values, Values, Values]:
    """Σ w·exp(b·x), times 1, x and x²."""
    total = first = second = 0.0
    for x, counts, *_ in pieces:
        terms = b * x
        np.exp(terms, out=terms)
        total += dot(terms, counts)
        terms *= x
        first += dot(terms, counts)
        terms *= x
        second += dot(terms, counts)
    return total, first, second


# --------------------------------------------------------------------------------------------------
# The shortcut for one short sample, whose time goes into calls and not into arithmetic.
#
# It takes the solver's own steps in (a, b), where z = b·x − a, but in plain floats, and with the
# powers of x multiplied into the counts beforehand. It leaves any difficulty to the solver.

_SHORT = 500
_WIDE_ENOUGH = 1e-3  # in z, for an interval's chance to keep its digits as a difference
_FAR = 1e4  # in x, for an end that stands for infinity
_SIDES = np.array([[-1.0], [1.0]])  # the sign with which each end enters that chance
_PAIRS, _ZEROS = np.array([0, 1, 3]), np.zeros(3)


def _short_maximum(standard: Standard, y: Sample) -> tuple[Values, Values] | None:
    """μ and σ, or None unless the steps shrink steadily, which shows that there is a maximum."""
    failed, survived, left, lower, upper = y.blocks
    times = np.concatenate([failed.times, left.times, (lower.times + upper.times) / 2])
    counts = np.concatenate([failed.counts, left.counts, upper.counts])
    if not (ended := sum(counts.tolist())) > 0:
        return None
    units, centre = ended + sum(survived.counts.tolist()), counts.dot(times) / ended
    every, spread = times.tolist() + survived.times.tolist(), counts.dot((times - centre) ** 2)
    share, below = min(ended / units, 1 - 0.5 / (1 + units)), centre - min(times.tolist())
    start = _start(standard, share, (spread / ended) ** 0.5, below, max(every) - centre)
    unit, a = map(float, start)
    if not 1e-9 * abs(centre) < unit < 1e100:
        return None
    singles, failures, b, previous = [], sum(failed.counts.tolist()), 1.0, 3.0
    kinds = [(standard.failed_terms, failed)]
    if censored := upper.size or left.size:  # All censored rows then go as intervals, in one call.
        far, counts = _FAR * unit, np.concatenate([survived.counts, left.counts, upper.counts])
        lows = survived.times, left.times - far, lower.times
        highs = survived.times + far, left.times, upper.times
        ends = (np.concatenate(lows + highs).reshape(2, -1) - centre) / unit
        signed = _SIDES * np.array([np.ones(ends.shape), ends, ends * ends])
        weights, linear = (signed * counts).reshape(3, -1), signed[:2]
    else:
        kinds.append((standard.right_terms, survived))
    for terms, (times, each, *_) in kinds:
        if len(times):
            x = (times - centre) / unit
            singles.append((terms, x, np.array([each, weighted := each * x, weighted * x])))
    for _ in range(12):
        slopes = bends = _ZEROS  # the derivatives by z, summed with 1, x and x²
        for terms, x, sums in singles:
            _, first, second = terms(b * x - a)
            slopes = slopes + sums.dot(first)
            bends = bends + sums.dot(np.full(len(x), second) if type(second) is float else second)
        if censored:
            _, density, bend = standard.between(b * ends - a)
            scores = np.add.reduce(linear * density, 1)
            slopes = slopes + weights.dot(density.ravel())
            bends = bends + weights.dot(bend.ravel()) - (scores * counts).dot(scores.T).take(_PAIRS)
        (by_z, by_b, _), (zz, zb, bb) = slopes.tolist(), bends.tolist()
        by_b, bb = by_b + failures / b, bb - failures / (b * b)
        if not (determinant := zz * bb - zb * zb) > 1e-6 * zz * bb > 0:
            return None
        da, db = (bb * by_z - zb * by_b) / determinant, (zb * by_z - zz * by_b) / determinant
        size, a, b = abs(da) + abs(db / b), a + da, b + db
        if not (size < previous and b > 0):
            return None
        # Each step squares the error, so two of them foretell the next.
        settled, previous = size < 1e-4 and size**3 < 1e-12 * previous**2, size
        if settled:
            narrow = censored and (b * (ends[1] - ends[0]).min() < _WIDE_ENOUGH or b * _FAR < 100)
            return None if narrow else (centre + unit * a / b, unit / b)
    return None
