"""The posterior of a failure rate: a gamma density, times a factor for each unseen failure."""

from typing import NamedTuple

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, Values, column, dot, only_where
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._models.standard import log1mexp
from lifecens._numerics.roots import falling_root

# The density of v = log ρ is log-concave. It is integrated by the trapezoid rule in x, where
# v = mode + spread·sinh(x), which reaches far into the slowly falling lower tail.
_STEP = 1 / 16
_X = np.arange(-11, 6, _STEP)


class Posterior(NamedTuple):
    """∝ ρ^(shape − 1) · exp(−scale·ρ − inverse/ρ) · Π (1 − exp(−width·ρ))^count."""

    shape: Values
    scale: Values
    widths: Rows = NO_ROWS
    inverse: float = 0.0

    def log_moment(self, power: float = 0.0, decay: Values = 0.0, inverse: float = 0.0) -> Values:
        """log E[ρ^power · exp(−decay·ρ − inverse/ρ)], NaN where it is infinite."""
        shape, scale = self.shape + power, self.scale + decay
        exists = (shape + self.widths.units > 0) & (scale > 0) & (inverse >= 0)
        if self.widths.size or inverse:
            tilted = Posterior(shape, only_where(exists, scale), self.widths, inverse)
            value = tilted._log_total() - self._log_total()
            return np.where(decay == np.inf, -np.inf, value)[()]
        ratio = np.log(special.poch(self.shape, power))
        if not np.isfinite(ratio).all():
            ratio = special.gammaln(shape) - special.gammaln(self.shape)
        value = ratio - power * np.log(self.scale) - shape * np.log1p(decay / self.scale)
        return only_where(exists, value)

    def nodes(self) -> tuple[Array, Array]:
        """Rates and the logarithms of their weights, on the last axis, for any expectation."""
        v, log_weights = self._rule(*self._peak())
        return np.exp(v), special.log_softmax(log_weights, axis=-1)

    def quantile(self, level: float) -> Values:
        if not self.widths.size:
            return special.gammaincinv(self.shape, level) / self.scale
        mode, spread = self._peak()
        weights = special.softmax(self._rule(mode, spread)[1], axis=-1)

        def shortfall(x: Values) -> tuple[Values, Values]:
            # The sinc series through the nodes is the density; its integral is a sine integral.
            offset = (column(x) - _X) / _STEP
            below = 0.5 + special.sici(np.pi * offset)[0] / np.pi
            return level - dot(weights, below), -dot(weights, np.sinc(offset)) / _STEP

        x = falling_root(shortfall, 0 * mode + np.arcsinh(special.ndtri(level)), _X[0], _X[-1])
        return np.exp(mode + spread * np.sinh(x))

    def _log_total(self) -> Values:
        return special.logsumexp(self._rule(*self._peak())[1], axis=-1)

    def _peak(self) -> tuple[Values, Values]:
        """The mode of log ρ, and its standard deviation there, at most 1."""

        def slopes(v: Values) -> tuple[Values, Values]:
            rate = np.exp(v)
            x = np.clip(self.widths.times * column(rate), 1e-300, 700)
            share = x / np.expm1(x)
            falling, rising = self.scale * rate, self.inverse / rate
            first = self.shape - falling + rising + dot(share, self.widths.counts)
            return first, dot(share * (1 - x - share), self.widths.counts) - falling - rising

        most = self.shape + self.widths.units  # each width adds between 0 and 1 to the slope
        start = np.log((most + np.sqrt(most**2 + 4 * self.scale * self.inverse)) / (2 * self.scale))
        mode = falling_root(slopes, start, tolerance=1e-9)
        return mode, np.minimum(1 / np.sqrt(-slopes(mode)[1]), 1)

    def _rule(self, mode: Values, spread: Values) -> tuple[Array, Array]:
        v = column(mode) + column(spread) * np.sinh(_X)
        rate = np.exp(v)
        log_weights = column(self.shape) * v - column(self.scale) * rate
        log_weights += np.log(column(spread) * np.cosh(_X))
        if self.inverse:
            log_weights -= self.inverse / rate
        for widths, counts, *_ in self.widths.pieces(max(2**20 // v.size, 1)):
            log_x = v[..., None] + np.log(widths[..., None, :])
            factors = np.where(log_x < -40, log_x, log1mexp(np.exp(log_x)))
            log_weights += dot(factors, counts[..., None, :])
        return v, log_weights
