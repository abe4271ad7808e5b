"""The solver behind every maximum likelihood estimate."""

import numpy as np

from lifecens._data.arrays import BLOCK, Values, column, dot, everywhere, only_where
from lifecens._data.sample import Sample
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
        # Start wide: steps can double b, but b = 0 gets in the way of cutting it quickly.
        reach = np.maximum(last - method.mu, (first - method.mu) * (1 if standard.bounded else -1))
        likelihood, a = Likelihood(standard, y, method.mu, reach), 0 * reach
    else:
        # No row is far-fetched for a distribution that spans first..last: start from one.
        low, high = np.minimum(first, last), np.maximum(first, last)
        centre = _centre(y, low, high)
        share = np.minimum(y.failures / y.units, 1 - 0.5 / (1 + y.units))
        if method.sigma is None:
            unit, a = (last - first) / 3, -standard.quantile(share / 2)
        else:
            unit, a = method.sigma, (last - centre) / method.sigma - standard.quantile(share)
        likelihood = Likelihood(standard, y, centre, unit)
    a, b = climb(likelihood, only_where(exists, a), 1.0, method.free)
    sigma = likelihood.unit / b
    return likelihood.centre + a * sigma, sigma


def _centre(y: Sample, low: Values, high: Values) -> Values:
    """The mean failure time, near enough: centring there keeps the Hessian well conditioned."""
    total = 0.0
    for share, rows in (
        (1, y.failed),
        (1, y.left),
        (0.5, y.interval_lower),
        (0.5, y.interval_upper),
    ):
        for times, counts in rows.pieces(BLOCK):
            total += share * dot(np.minimum(np.maximum(times, column(low)), column(high)), counts)
    return total / y.failures


def climb(likelihood: Likelihood, a: Values, b: Values, free: list[int]) -> tuple[Values, Values]:
    """Damped Newton steps from (a, b). A start of NaN stays NaN, as does a search that stalls."""
    here = likelihood.at(a, b)
    length: Values = 1.0
    for iteration in range(400):
        shift, db, lean = _newton_step(here, free)
        da, size = shift + lean * db, abs(shift) + abs(db / b)
        settled = ~(size > _LAST_STEP)
        if everywhere(settled):
            return a + da, only_where(size >= 0, b + db)
        if np.ndim(settled) and iteration > 1 and 4 * np.count_nonzero(~settled) < len(settled):
            rest = np.flatnonzero(~settled)  # finish the few slow samples on their own
            ends = climb(likelihood.take(rest), a[rest], b[rest], free)
            a, b = a + da, np.where(size >= 0, b + db, np.nan)
            a[rest], b[rest] = ends
            return a, b
        reach = 10 + abs(a)
        db = length * db / np.maximum(1, abs(db) / (reach * (1 + abs(b))))
        da = length * shift / np.maximum(1, abs(shift) / reach) + lean * db
        trial = a + da, b + db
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


def _newton_step(here: Surface, free: list[int]) -> tuple[Values, Values, Values]:
    """Two moves that each go uphill: a by ``shift``, and b by ``db`` with a by ``lean * db``.

    The floors on the curvatures turn a straight stretch into a long move, which damping cuts.
    """
    bend_a, bend_b = abs(here.aa) + 1e-200, abs(here.bb) + 1e-200
    if free == [0]:
        return here.a / bend_a, 0.0, 0.0
    if free == [1]:
        return 0.0, here.b / bend_b, 0.0
    lean = here.ab / bend_a
    along = np.maximum(bend_b - lean * here.ab, 1e-14 * bend_b)
    return here.a / bend_a, (here.b + lean * here.a) / along, lean
