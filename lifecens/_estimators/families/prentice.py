"""Prentice's standardised log-gamma variate w, with all its digits at and around q = 0.

exp(qw)/q² is a standard gamma variate of shape 1/q². Changing the sign of q mirrors w.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values
from lifecens._estimators.families.gamma import (
    log_gamma_at_hazard,
    log_gamma_logcdf,
    log_gamma_logsf,
)

# Below this |q| the gamma's shape is so large that its argument loses digits to rounding, and
# SciPy's lower tail is inexact. Temme's uniform expansion is then good to about twelve digits.
_NEAR_NORMAL = 0.01
_LOG_ROOT = math.log(2 * math.pi) / 2
_EXPONENTIAL_SERIES = [1 / math.factorial(k) for k in range(10, 1, -1)]


def logpdf(q: Values, w: Values) -> Values:
    value = -w * w * _bend(q * w) - _LOG_ROOT - _stirling(q * q)
    return np.where(np.isinf(w), -np.inf, value)[()]


def logsf(q: Values, w: Values) -> Values:
    for sign, tail in (1, log_gamma_logsf), (-1, log_gamma_logcdf):
        if np.all(sign * q >= _NEAR_NORMAL) and not np.any(abs(w) >= 1e100):
            shape = q**-2.0  # as below, but without repeating it for every w
            return tail(shape, np.log(shape) + q * w)
    q, w = np.broadcast_arrays(q, w)
    value = np.full(w.shape, np.nan)
    near = (abs(q) < _NEAR_NORMAL) & (abs(q * w) < 1) & (abs(w) < 1e100)
    if near.any():
        value[near] = _temme(q[near], w[near])
    for side, tail in ((q > 0, log_gamma_logsf), (q < 0, log_gamma_logcdf)):
        if (chosen := side & ~near).any():
            shape = q[chosen] ** -2.0
            value[chosen] = tail(shape, np.log(shape) + q[chosen] * w[chosen])
    return np.where(abs(w) >= 1e100, np.where(w > 0, -np.inf, 0.0), value)[()]


def log_hazard(q: Values, w: Values) -> Values:
    """The log hazard of w. Far out, it is taken from the slope of the log density."""
    tail, x = logsf(q, w), q * w
    far = np.maximum(x, 0) + np.log(w * special.exprel(-abs(x)))
    return np.where(tail < -1e7, far, logpdf(q, w) - tail)[()]


def at_hazard(q: Values, hazard: Values) -> Values:
    """The w at which −logsf is ``hazard``."""
    q, hazard = np.broadcast_arrays(q, hazard)
    z = -special.ndtri_exp(-hazard)
    near = abs(q) < _NEAR_NORMAL
    shape = np.where(near, 1, q) ** -2.0
    # For q < 0 the survival of w is the gamma's lower tail.
    mirrored = np.where(hazard > 1, -np.log1p(-np.exp(-hazard)), -np.log(-np.expm1(-hazard)))
    y = log_gamma_at_hazard(shape, np.where(q > 0, hazard, mirrored))
    y = np.where((q < 0) & (hazard > 700), (special.gammaln(shape + 1) - hazard) / shape, y)
    w = np.where(near, z - q * (z * z + 2) / 6, (y - np.log(shape)) / q)
    if (rough := near & np.isfinite(z)).any():
        for _ in range(4):  # Newton's method, on normal paper
            reached = -special.ndtri_exp(logsf(q[rough], w[rough]))
            slope = np.exp(logpdf(q[rough], w[rough]) + reached**2 / 2 + _LOG_ROOT)
            w[rough] += (z[rough] - reached) / slope
    return np.where(np.isinf(z), z, w)[()]


def log_mgf(q: Values, s: Values) -> Values:
    """log E[exp(s w)], as a ratio of gamma functions with Stirling's formula taken out."""
    x = q * s
    log = np.log1p(x)
    ratio = np.where(x == 0, 1, log / x)
    main = s * s * ratio**2 * (1 + x) * _bend(-log)
    value = main - log / 2 + _stirling(q * q / (1 + x)) - _stirling(q * q)
    return np.where(x <= -1, np.inf, value)[()]


def _bend(x: Values) -> Values:
    """(exp(x) − 1 − x)/x²."""
    value = np.asarray((np.expm1(x) - x) / (x * x))
    small = abs(x) < 0.1
    value[small] = np.polyval(_EXPONENTIAL_SERIES, np.asarray(x)[small])
    return value


def _stirling(inverse: Values) -> Values:
    """What Stirling's formula lacks of log Γ(1/inverse)."""
    shape, square = np.divide(1, inverse), inverse * inverse
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    direct = special.gammaln(shape) - (shape - 0.5) * np.log(shape) + shape - _LOG_ROOT
    return np.where(shape > 25, series, direct)


def _temme(q: Array, w: Array) -> Array:
    """A normal tail at the signed root of the deviance, and two terms of correction."""
    x = q * w
    root = w * np.sqrt(2 * _bend(x))
    eta, rise = q * root, np.expm1(x)
    small = abs(eta) < 0.02
    first = np.polyval([1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta)
    second = np.polyval([1 / 378, -1 / 288, -1 / 540], eta)
    first = np.where(small, first, 1 / rise - 1 / eta)
    second = np.where(small, second, eta**-3 - rise**-3 - rise**-2 - 1 / (12 * rise))
    hazard = math.sqrt(2 / math.pi) / special.erfcx(root / math.sqrt(2))
    return special.log_ndtr(-root) + np.log1p(q * (first + q * q * second) * hazard)
