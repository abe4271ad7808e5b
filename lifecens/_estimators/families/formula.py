"""A user's formula for a distribution, as a log survival, a log density and their inverse.

Where the formula can be recorded, it is rearranged to keep its digits in both tails, and its
derivative is exact. Any other function is called as it is, and differentiated numerically.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values, column
from lifecens._core.numerics.algebra import Algebra
from lifecens._core.numerics.calculus import falling_root, gauss
from lifecens._core.numerics.tracing import Program, Steps

FORMS = ("cdf", "sf", "cumulative_hazard")
_ROUNDS = 23.0  # the cumulative hazard past which 1 − cdf has fewer than six digits
_PANELS = np.array([1e-13, 1e-8, 1e-4, 0.01, 0.12, 0.6, 1.7, 4, 9, 15, _ROUNDS, 40, 80, 160])


class Support(NamedTuple):
    """The range of lives. A coordinate x maps it onto all real numbers."""

    low: float = 0.0
    high: float = math.inf

    @property
    def log_time(self) -> bool:
        return self.low >= 0

    def time(self, y: Values) -> Values:
        return np.exp(y) if self.log_time else y

    def ends(self) -> tuple[float, float]:
        """Both ends, as values of y."""
        if not self.log_time:
            return self.low, self.high
        return math.log(self.low) if self.low else -math.inf, math.log(self.high)

    def y(self, x: Values) -> Values:
        """The y at x. For times of either sign, x is like the logarithm of their size."""
        low, high = self.ends()
        if math.isinf(low) and math.isinf(high):
            return x if self.log_time else 1e-30 * np.sinh(x)
        if math.isinf(low) or math.isinf(high):
            return high - np.exp(-x) if math.isinf(low) else low + np.exp(x)
        return low + (high - low) * special.expit(x)

    def room(self, y: Values) -> Values:
        """The distance of y from the nearer end."""
        low, high = self.ends()
        return np.minimum(y - low, high - y)


POSITIVE = Support()


class _Programs(NamedTuple):
    cdf: Program
    logcdf: Program
    logsf: Program
    logpdf: Program | None  # None where an operation has no rule for its derivative


@dataclass(frozen=True)
class Formula:
    """A distribution function of time and of parameters, whose values come in order."""

    form: str  # one of FORMS
    function: Steps | Callable[..., Values]
    positive: tuple[bool, ...]  # whether each parameter is
    support: Support = POSITIVE
    pdf: Callable[..., Values] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _programs(self) -> _Programs | None:
        if callable(self.function):
            return None
        algebra = Algebra()
        y = algebra.argument(0, positive=False)
        values = [algebra.argument(i, positive=sign) for i, sign in enumerate(self.positive, 1)]
        given: Any = algebra.replay(self.function, [self.support.time(y), *values])
        sf = 1 - given if self.form == "cdf" else given if self.form == "sf" else np.exp(-given)
        logsf = np.log(sf)
        try:
            logpdf = algebra.program(logsf + np.log(-algebra.slope(logsf)))
        except KeyError:
            logpdf = None
        cdf, logcdf = algebra.program(1 - sf), algebra.program(np.log(1 - sf))
        return _Programs(cdf, logcdf, algebra.program(logsf), logpdf)

    @property
    def is_differentiated_exactly(self) -> bool:
        return self._programs is not None and self._programs.logpdf is not None

    def cdf(self, y: Values, values: Sequence[Values]) -> Values:
        """The cdf as the formula has it, whether or not that is a probability."""
        if self._programs is not None:
            return _full(self._programs.cdf, y, values)
        given = self._called(self.function, y, values)
        return (
            given if self.form == "cdf" else 1 - given if self.form == "sf" else -np.expm1(-given)
        )

    def logsf(self, y: Values, values: Sequence[Values]) -> Values:
        return self._within(self._logsf(y, values), y, values, 0.0, -np.inf)

    def logcdf(self, y: Values, values: Sequence[Values]) -> Values:
        if self._programs is None:
            return self._within(np.log(self.cdf(y, values)), y, values, -np.inf, 0.0)
        return self._within(_full(self._programs.logcdf, y, values), y, values, -np.inf, 0.0)

    def logpdf(self, y: Values, values: Sequence[Values]) -> Values:
        """The log density of y."""
        if self._programs is not None and self._programs.logpdf is not None:
            found = _full(self._programs.logpdf, y, values)
        elif self.pdf is not None:
            found = np.log(self._called(self.pdf, y, values)) + self.support.log_time * y
        else:
            found = self._differenced(y, values)
        return self._within(found, y, values, -np.inf, -np.inf)

    def at_hazard(self, hazard: Values, values: Sequence[Values], *, rounds: bool) -> Values:
        """The y at which the cumulative hazard has this value.

        A formula that ``rounds`` to 1 is continued past that point by a power of time, since a
        heavy tail out there still adds to the mean.
        """
        if not rounds or np.all(hazard <= _ROUNDS):
            return self._inverse(hazard, values)
        near, far = (self._inverse(np.float64(h), values) for h in (_ROUNDS - 4, _ROUNDS))
        beyond = np.minimum(far + (far - near) * (hazard - _ROUNDS) / 4, self.support.ends()[1])
        return np.where(hazard > _ROUNDS, beyond, self._inverse(hazard.clip(max=_ROUNDS), values))[
            ()
        ]

    def mean(self, values: Sequence[Values], *, rounds: bool) -> Values:
        """The mean life as a y: the integral of survival, panel by panel between quantiles.

        Past the last of them, survival is taken to fall as a power of time.
        """
        hazards = _PANELS[(_ROUNDS if rounds else np.inf) >= _PANELS]
        values, log_time = [column(np.asarray(value)) for value in values], self.support.log_time
        knots = self._inverse(hazards, values)
        centre, widths = knots[..., 5:6], np.diff(knots)  # so that nothing overflows
        nodes, weights = (part.reshape(-1, *[1] * knots.ndim) for part in gauss(10))
        y = knots[..., :-1] + widths * nodes
        heights = np.exp(self.logsf(y, values) + log_time * (y - centre))
        total = (widths * (weights * heights).sum(axis=0)).sum(axis=-1)
        if not log_time:
            return knots[..., 0] + total
        power = (hazards[-1] - hazards[-2]) / widths[..., -1]
        first, last = np.exp(knots[..., 0] - centre[..., 0]), knots[..., -1] - centre[..., 0]
        beyond = np.exp(last - hazards[-1]) / np.maximum(power - 1, 0)
        beyond = np.where(knots[..., -1] > 700, np.inf, beyond)  # The quantile has overflowed.
        return np.where(beyond == np.inf, np.inf, centre[..., 0] + np.log(first + total + beyond))[
            ()
        ]

    def rounds(self, values: Sequence[Values]) -> bool:
        """Whether the survival rounds to 0 long before it would underflow."""
        y = self._inverse(np.float64(60), values)
        return not abs(self._logsf(y, values) + 60) < 1e-3

    def _inverse(self, hazard: Values, values: Sequence[Values]) -> Values:
        wanted, origin = np.log(hazard), 0 * sum(values)
        start = origin + np.where(np.isfinite(wanted), 0, np.nan)
        if np.size(start) > 4 * np.size(origin) + 100:  # Start on the tangent at a hazard of 1.
            middle = self._solved(0.0, origin, values)
            slope = -self._shortfall(0.0, values, middle)[1]
            start = start + np.nan_to_num(middle + (wanted / slope).clip(-50, 50))
        y, (low, high) = self.support.y(self._solved(wanted, start, values)), self.support.ends()
        return np.where(np.isinf(wanted), np.where(wanted > 0, high, low) + origin, y)[()]

    def _solved(self, wanted: Values, start: Values, values: Sequence[Values]) -> Values:
        """The x at which the log cumulative hazard is ``wanted``."""
        shortfall = partial(self._shortfall, wanted, values)
        if np.size(start) < 1000:
            return falling_root(shortfall, start, tolerance=1e-10, iterations=80)
        # Most take only a few steps, and the rest are finished on their own.
        x = falling_root(shortfall, start, tolerance=1e-10, iterations=5)
        if (slow := ~(abs(shortfall(x)[0]) < 1e-13) & ~np.isnan(x)).any():
            wanted, *values = (np.broadcast_to(v, x.shape)[slow] for v in (wanted, *values))
            shortfall = partial(self._shortfall, wanted, values)
            x[slow] = falling_root(shortfall, x[slow], tolerance=1e-10, iterations=80)
        return x

    def _shortfall(self, wanted: Values, values: Any, x: Values) -> tuple[Values, Values]:
        reached, nearby = np.log(-self._logsf(self.support.y(np.array([x, x + 1e-7])), values))
        # A formula may overflow at a time far too early, as well as at one far too late.
        early = np.isnan(reached) & (x < -30) & self.support.log_time
        return np.where(early, np.inf, wanted - reached), (reached - nearby) * 1e7

    def _logsf(self, y: Values, values: Sequence[Values]) -> Values:
        if self._programs is not None:
            return _full(self._programs.logsf, y, values)
        given = self._called(self.function, y, values)
        return (
            np.log1p(-given)
            if self.form == "cdf"
            else np.log(given)
            if self.form == "sf"
            else -given
        )

    def _differenced(self, y: Values, values: Sequence[Values]) -> Values:
        """The log density, from the slope of the log cumulative hazard, which is nearly straight.

        A first difference finds the width over which that rises by a hundredth.
        """

        def rise(width: Values) -> Values:
            return np.log(self._logsf(y + width, values) / self._logsf(y - width, values))

        most = np.minimum(self.support.room(y) / 100, 0.02 if self.support.log_time else np.inf)
        trial = np.minimum(most, 1e-7 if self.support.log_time else 1e-7 * abs(y) + 1e-12)
        width = np.fmin(0.02 * trial / abs(rise(trial)), most)
        width = np.where(np.isfinite(width), width, 1e-3)
        tail, slope = self._logsf(y, values), (8 * rise(width) - rise(2 * width)) / (12 * width)
        return np.where((tail == 0) | (tail == -np.inf), -np.inf, tail + np.log(-tail * slope))

    def _called(self, function: Any, y: Values, values: Sequence[Values]) -> Array:
        return np.asarray(function(self.support.time(np.array(y)), *values), dtype=float)

    def _within(self, found: Values, y: Values, values: Any, before: float, after: float) -> Values:
        """Put in the values at and beyond the ends of the support, where no formula holds."""
        low, high = self.support.ends()
        if np.count_nonzero(outside := (y <= low) | (y >= high)):
            return np.where(outside, np.where(y <= low, before, after) + 0 * sum(values), found)[()]
        return found[()]


def _full(program: Program, y: Values, values: Sequence[Values]) -> Values:
    """A program's result in the shape of all its arguments, although it may ignore some."""
    (result,) = program(y, *values)
    shape = np.broadcast(y, *values).shape
    return result if np.shape(result) == shape else result + np.zeros(shape)
