"""The solver behind every maximum likelihood estimate."""

import numpy as np

from lifecens._core.arrays import BLOCK, Values, column, dot, everywhere, only_where
from lifecens._core.sample import Sample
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
