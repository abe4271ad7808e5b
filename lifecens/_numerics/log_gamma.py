"""The logarithm y of a standard gamma variate, with tails that do not underflow."""

import math

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, Values

_TINY = 1e-280  # below this, SciPy's incomplete gamma functions are about to lose their digits


def logpdf(shape: Values, y: Values) -> Values:
    """shape·y − exp(y) − log Γ(shape), arranged so that nothing cancels at a large shape."""
    offset = y - np.log(shape)
    return shape * (offset - np.expm1(offset)) + _log_peak(shape)


def _log_peak(shape: Values) -> Values:
    square = shape**-2.0
    stirling = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / shape
    direct = shape * (np.log(shape) - 1) - special.gammaln(shape)
    return np.where(shape > 25, np.log(shape / (2 * math.pi)) / 2 - stirling, direct)


def logcdf(shape: Values, y: Values) -> Values:
    return _log_tail(shape, y, upper=False)


def logsf(shape: Values, y: Values) -> Values:
    return _log_tail(shape, y, upper=True)


def _log_tail(shape: Values, y: Values, upper: bool) -> Values:
    """The tail away from the mean is computed, and the other one follows from it."""
    shape, y = np.broadcast_arrays(shape, y)
    x = np.exp(y)
    late, outer = x > shape, np.empty(y.shape)
    outer[late] = special.gammaincc(shape[late], x[late])
    outer[~late] = special.gammainc(shape[~late], x[~late])
    logs = np.asarray(np.log(outer))
    far = ((outer < _TINY) | (y < -600)) & np.isfinite(y)
    if far.any():
        logs[far] = _far_tail(shape[far], y[far])
    other = np.where(logs < -1, np.log1p(-np.exp(logs)), np.log(-np.expm1(logs)))
    return np.where(late == upper, logs, other)[()]


def _far_tail(shape: Array, y: Array) -> Array:
    """The density times a continued fraction, which converges in a few terms this far out."""
    x = np.exp(np.minimum(y, 700))
    above = below = np.zeros_like(x)
    for n in range(16, 0, -1):
        above = n * (shape - n) / (x - shape + 2 * n + 1 + above)
        below = n * x / (shape + 2 * n + below)
        below = -(shape + n - 1) * x / (shape + 2 * n - 1 + below)
    return logpdf(shape, y) - np.log(np.where(x > shape, x - shape + 1 + above, shape + below))


def at_hazard(shape: Values, hazard: Values) -> Values:
    """The y at which −logsf is ``hazard``."""
    failed = -np.expm1(-hazard)
    x = np.where(
        hazard < 1,
        special.gammaincinv(shape, failed),
        special.gammainccinv(shape, np.exp(-np.minimum(hazard, 600))),
    )
    y = np.where(x < 1e-200, (np.log(failed) + special.gammaln(shape + 1)) / shape, np.log(x))
    if np.any(hazard > 600):  # survival underflows, so go on by Newton's method in x
        x = x + hazard - 600
        for _ in range(8):
            tail = logsf(shape, np.log(x))
            x = x + x * (tail + hazard) * np.exp(tail - logpdf(shape, np.log(x)))
        y = np.where(hazard > 600, np.log(np.where(hazard < 1e15, x, hazard)), y)
    return y[()]
