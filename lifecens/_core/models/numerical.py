"""Quantiles, means and a SciPy distribution, for a model that has no formula for them."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from lifecens._core.arrays import Array, Values, column
from lifecens._core.numerics.calculus import falling_root

if TYPE_CHECKING:
    from lifecens._core.models.model import Model, Theta

# Double-exponential nodes for an expectation over a standard exponential: h = exp(x − exp(−x)).
_X = np.arange(-4, 6.5, 1 / 16)
HAZARDS = np.exp(_X - np.exp(-_X))
WEIGHTS = np.exp(-HAZARDS) * HAZARDS * (1 + np.exp(-_X)) / 16

_KNOTS = 400


def at_hazard(model: Model, theta: Theta, hazard: Values, low: Values, high: Values) -> Values:
    """The y between ``low`` and ``high`` at which the cumulative hazard has this value."""
    width = high - low

    def shortfall(share: Values) -> tuple[Values, Values]:
        y = low + share * width
        reached = -model.logsf(theta, y)
        return np.log(hazard / reached), -width * np.exp(model.logpdf(theta, y) + reached) / reached

    searchable = np.isfinite(width * hazard) & (width > 0)
    start, tolerance = np.where(searchable, 0.5, np.nan), 1e-13
    if not any(map(np.ndim, theta)) and np.count_nonzero(searchable) > 10 * _KNOTS:
        # Many quantiles of one distribution start from a few of them.
        knots = np.geomspace(hazard[searchable].min(), hazard[searchable].max(), _KNOTS)
        guess = np.interp(np.log(hazard), np.log(knots), model.at_hazard(theta, knots))
        start = np.where(searchable, ((guess - low) / width).clip(0, 1), np.nan)
        tolerance = 1e-9  # From so close, every step is Newton's, and squares the error.
    share = falling_root(shortfall, start, 0.0, 1.0, tolerance)
    return np.where(searchable, low + share * width, np.where(hazard > 0, high, low))[()]


def mean(model: Model, theta: Theta, last: float = np.inf) -> Values:
    """The mean life as a y, by quadrature; infinite where the far tail still adds to the sum.

    That tail ends at the cumulative hazard ``last``.
    """
    used = np.less(HAZARDS, last)
    y = model.at_hazard([column(entry) for entry in theta], HAZARDS[used])
    centre = y[..., len(_X) // 2] if model.log_time else 0.0  # so that nothing overflows
    terms = WEIGHTS[used] * model.to_time(y - column(centre))
    total = terms.sum(axis=-1)
    total = np.where(terms[..., -1] > 1e-9 * abs(terms).sum(axis=-1), np.inf, total)
    return (centre + model.to_y(np.where(terms[..., -1] == np.inf, np.inf, total)))[()]


def freeze(model: Model, theta: Theta) -> Any:
    with np.errstate(all="ignore"):
        start, end = (model.to_time(model.at_hazard(theta, np.float64(h))) for h in (0, np.inf))
    end = end if end > start else np.inf
    return _scipy_class()(model, theta, a=start, b=end, name=model.name.replace(" ", "_"))()


@cache
def _scipy_class() -> Any:
    class Fitted(scipy.stats.rv_continuous):
        def __init__(self, model: Model, theta: Theta, **options: Any) -> None:
            self.model, self.theta = model, theta
            self.life = model.member(theta)
            super().__init__(**options)

        def _updated_ctor_param(self) -> dict[str, Any]:  # freezing builds the class anew
            return super()._updated_ctor_param() | {"model": self.model, "theta": self.theta}

        def __reduce__(self) -> Any:
            return _unfrozen, (self.model, self.theta)

        @np.errstate(all="ignore")
        def _logpdf(self, t: Array) -> Array:
            y = self.model.to_y(t)
            return self.model.log_hazard(self.theta, y) + self.model.logsf(self.theta, y)

        @np.errstate(all="ignore")
        def _logsf(self, t: Array) -> Array:
            return self.model.logsf(self.theta, self.model.to_y(t))

        def _pdf(self, t: Array) -> Array:
            return np.exp(self._logpdf(t))

        def _sf(self, t: Array) -> Array:
            return np.exp(self._logsf(t))

        def _cdf(self, t: Array) -> Array:
            return -np.expm1(self._logsf(t))

        @np.errstate(all="ignore")
        def _ppf(self, p: Array) -> Array:
            return self.model.to_time(self.model.at_hazard(self.theta, -np.log1p(-p)))

        @np.errstate(all="ignore")
        def _isf(self, p: Array) -> Array:
            return self.model.to_time(self.model.at_hazard(self.theta, -np.log(p)))

        @np.errstate(all="ignore")
        def _stats(self) -> tuple[Any, ...]:
            return self.model.to_time(self.model.mean(self.theta)), None, None, None

    return Fitted


def _unfrozen(model: Model, theta: Theta) -> Any:
    return freeze(model, theta).dist
