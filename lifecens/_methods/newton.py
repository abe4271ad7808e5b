"""The solver behind every maximum likelihood estimate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from lifecens._core.arrays import BLOCK, Values, column, dot, everywhere, only_where
from lifecens._core.sample import Rows, Sample
from lifecens._methods import existence
from lifecens._methods.base import Method
from lifecens._methods.likelihood import Likelihood, Surface

# Newton's method squares the error, so a last step of this size leaves about 1e-13.
_LAST_STEP = 3e-7


def maximise(method: Method, y: Sample) -> tuple[Values, Values]:
    """μ and σ at the maximum, for any censoring; NaN where no finite maximum exists."""
    first, last = y.first_failed(), y.last_working()
    exists = existence.obstacles(method, y, first, last).none
    standard = method.family.standard
    if method.mu is not None:
        reach = np.maximum(last - method.mu, method.mu - first)
        likelihood, a = Likelihood(standard, y, method.mu, reach), 0 * reach
    else:
        # No row is far-fetched for a distribution that spans first..last: start from one.
        low, high = np.minimum(first, last), np.maximum(first, last)
        unit = (last - first) / 3 if method.sigma is None else method.sigma
        centre = _centre(y, low, high)
        share = np.minimum(y.failures / y.units, 1 - 0.5 / (1 + y.units))
        a = (
            (last - centre) / unit - standard.quantile(share)
            if method.sigma
            else (-standard.quantile(share / 2))
        )
        likelihood = Likelihood(standard, y, centre, unit)
    a, b = climb(likelihood, only_where(exists, a), 1.0, method.free)
    sigma = likelihood.unit / b
    return likelihood.centre + a * sigma, sigma


def _centre(y: Sample, low: Values, high: Values) -> Values:
    """The mean failure time, near enough: centring there keeps the Hessian well conditioned."""
    total = 0.0
    for share, rows in ((1, y.failed), (1, y.before), (0.5, y.opened), (0.5, y.closed)):
        for times, counts in rows.pieces(BLOCK):
            total += share * dot(np.minimum(np.maximum(times, column(low)), column(high)), counts)
    return total / y.failures


def climb(likelihood: Likelihood, a: Values, b: Values, free: list[int]) -> tuple[Values, Values]:
    """Damped Newton steps from (a, b). A start of NaN stays NaN, as does a search that stalls."""
    here = likelihood.at(a, b)
    length: Values = 1.0
    for iteration in range(400):
        da, db = _newton_step(here, free)
        shift = abs(da + db * here.ab / here.aa if 0 in free else da)  # of z, where the data are
        size = shift + abs(db / b)
        settled = ~(size > _LAST_STEP)
        if everywhere(settled):
            return a + da, only_where(size >= 0, b + db)
        if np.ndim(settled) and iteration > 1 and 4 * np.count_nonzero(~settled) < len(settled):
            rest = np.flatnonzero(~settled)  # finish the few slow samples on their own
            ends = climb(likelihood.take(rest), a[rest], b[rest], free)
            a, b = a + da, np.where(size >= 0, b + db, np.nan)
            a[rest], b[rest] = ends
            return a, b
        damping = length / np.maximum(1, (shift + abs(db) / (1 + abs(b))) / (10 + abs(a)))
        trial = a + damping * da, b + damping * db
        there = likelihood.at(*trial)
        # Close to the top, rounding hides the gain; but a concave function that still rises at
        # the end of a step has risen all along it.
        loss = (here.value - there.value) / (1 + abs(here.value))
        better = (loss <= 1e-13) | ((loss < 1e-7) & (there.a * da + there.b * db >= 0))
        if everywhere(better | settled):
            (a, b), here, length = trial, there, 1.0
        else:
            pairs = zip((*trial, *there), (a, b, *here), strict=True)
            a, b, *surface = (np.where(better, new, old)[()] for new, old in pairs)
            here, length = Surface(*surface), np.where(better, 1.0, length / 4)[()]
    return a, only_where(settled, b)


def _newton_step(here: Surface, free: list[int]) -> tuple[Values, Values]:
    if len(free) == 2:
        determinant = here.aa * here.bb - here.ab * here.ab
        return (
            (here.ab * here.b - here.bb * here.a) / determinant,
            (here.ab * here.a - here.aa * here.b) / determinant,
        )
    # The tiny curvature turns a straight stretch into a long step, which damping then cuts.
    if free == [0]:
        return here.a / (abs(here.aa) + 1e-200), 0.0
    return 0.0, here.b / (abs(here.bb) + 1e-200)


def weibull_profile(y: Sample, sigma: float | None) -> tuple[Values, Values] | None:
    """The extreme value maximum for failures and survivors, where μ has a closed form.

    With x = y − max y and b = 1/σ, the one equation left is 1/b = m(b) − (mean x of the
    failures), where m is the mean of all x weighted by exp(b·x). Each step replaces m by its
    tangent and solves the quadratic. Returns None if that does not settle.
    """
    failures = y.failed.units
    kept: Iterable[Rows]
    failed: Iterable[Rows]
    if y.size <= BLOCK:  # one piece, measured from the top once
        rows = y.failed.plus(y.survived)
        top = rows.latest()
        rows = _from_top(rows, top)
        kept, failed = [rows], [Rows(rows.times[..., : y.failed.size], y.failed.counts)]
    else:
        top = y.last_working()
        kept, failed = _Pieces([y.failed, y.survived], top), _Pieces([y.failed], top)
    if sigma is not None:
        return top + sigma * np.log(_tilted_sums(kept, 1 / sigma)[0] / failures), sigma
    depth = -sum(dot(x, counts) for x, counts in failed) / failures
    b = 1.3 / depth
    for _ in range(12):
        total, first, second = _tilted_sums(kept, column(b))
        mean = first / total
        variance = second / total - mean * mean
        slope = depth + mean - variance * b
        new = 2 / (slope + np.sqrt(slope * slope + 4 * variance))
        step, b = new - b, new
        if everywhere(~(abs(step) > 3 * _LAST_STEP * b)):
            log_mean = np.log(total / failures) + step * (mean + step * variance / 2)
            return top + log_mean / b, 1 / b
    return None


def _from_top(rows: Rows, top: Values) -> Rows:
    """Padding may lie above the top, and must not overflow."""
    x = rows.times - column(top)
    return Rows(x if rows.counts.ndim == 1 else np.minimum(x, 0), rows.counts)


@dataclass
class _Pieces:
    """A long sample, a cache-sized piece at a time, without a copy of the whole."""

    blocks: list[Rows]
    top: Values

    def __iter__(self) -> Iterator[Rows]:
        return (_from_top(piece, self.top) for rows in self.blocks for piece in rows.pieces(BLOCK))


def _tilted_sums(pieces: Iterable[Rows], b: Values) -> tuple[Values, Values, Values]:
    """Σ w·exp(b·x), times 1, x and x²."""
    total = first = second = 0.0
    for x, counts in pieces:
        terms = b * x
        np.exp(terms, out=terms)
        total += dot(terms, counts)
        terms *= x
        first += dot(terms, counts)
        terms *= x
        second += dot(terms, counts)
    return total, first, second
