"""A parameter's prior, as a density of a coordinate x that runs over all real numbers."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values
from lifecens._core.data.distributions import frozen, mended, scipy_name
from lifecens._core.models.model import Parameter

_ROUNDS_TO_END = 36.0  # past this x, a link cannot be told from the end of its range
_VALLEY = 12.0  # a dip of the log density this deep parts two peaks


@dataclass(frozen=True)
class Prior:
    """One parameter's prior, as a density of x.

    x is the parameter's link, with any finite end of its range moved out to infinity. A density
    that stops abruptly at an end thus fades away in x, as the trapezoid rule needs.
    """

    parameter: Parameter
    law: Any = None  # a frozen distribution of the parameter; None is flat on the link
    low: float = -math.inf  # the range of the link
    high: float = math.inf
    bulk: tuple[float, float] = (-1.0, 1.0)  # two links between which the law has much of its mass

    @classmethod
    def of(cls, parameter: Parameter, distribution: Any) -> Prior:
        """Check a user's distribution. Of a positive parameter's, only the positive part counts."""
        what = f"The prior of {parameter.name}"
        try:
            law = frozen(copy.deepcopy(mended(distribution)))
        except (TypeError, ValueError) as error:
            raise type(error)(f"{what} is unusable: {error}") from None
        least = -math.inf if parameter.of == "itself" else 0.0
        with np.errstate(all="ignore"):
            if not hasattr(law, "logpdf") or np.all(law.logpdf(law.ppf([0.3, 0.6])) == np.inf):
                raise ValueError(
                    f"{what} must be continuous; for a known value, fix it in the estimator"
                )
            share = float(law.sf(least))
            if not share > 1e-9:
                raise ValueError(f"{what} has no mass on positive values, where it must lie")
            low, high = parameter.to_link(np.maximum(law.support(), least))
            bulk = parameter.to_link(law.isf(share * np.array([0.9, 0.1])))
        if parameter.of != "itself":
            bulk = np.clip(np.nan_to_num(bulk, nan=-700), -700, 700)
        if not bulk[1] - bulk[0] > 1e-11 * abs(bulk).max():
            raise ValueError(
                f"{what} is too tight to tell from a known value; fix it in the estimator instead"
            )
        if _has_valley(law, share):
            raise ValueError(
                f"{what} has separate peaks, of which the integration could miss one; fit each "
                "as a prior of its own, or give one that spans them"
            )
        return cls(parameter, law, float(low), float(high), (float(bulk[0]), float(bulk[1])))

    def __str__(self) -> str:
        name = self.parameter.name
        if self.law is None:
            return f"flat on {name if self.parameter.of == 'itself' else f'log {name}'}"
        text = scipy_name(self.law)
        if hasattr(self.law, "kwds"):
            named = (f"{key}={value:g}" for key, value in self.law.kwds.items())
            text += f"({', '.join([*(f'{value:g}' for value in self.law.args), *named])})"
        return f"{name} ~ {' '.join(text.split())}"

    def below(self, link: float) -> Prior:
        return replace(self, high=min(self.high, link))

    def link(self, x: Values) -> tuple[Values, Values]:
        """The link at x, and the logarithm of its slope."""
        low, high = self.low, self.high
        if math.isinf(low):
            return (x, 0.0) if math.isinf(high) else (high - np.exp(-x), -x)
        if math.isinf(high):
            return low + np.exp(x), x
        inward = (high - low) * special.expit(-abs(x))
        log_slope = np.log(inward) + special.log_expit(abs(x))
        return np.where(x < 0, low + inward, high - inward), log_slope

    def x(self, link: Array) -> Array:
        """The inverse of ``link``. A link beyond an end gives an x that is as good as that end."""
        if math.isinf(self.low) and math.isinf(self.high):
            return link
        above, below = np.log(link - self.low), np.log(self.high - link)
        x = (0 if math.isinf(self.low) else above) - (0 if math.isinf(self.high) else below)
        x = np.where(link <= self.low, -_ROUNDS_TO_END, x)
        return np.where(link >= self.high, _ROUNDS_TO_END, x)

    def entry(self, x: Values) -> Values:
        """The entry of θ at x."""
        return self.parameter.entry_at(self.link(x)[0])

    def log_density(self, x: Array) -> Array:
        link, log_slope = self.link(x)
        if self.law is None:
            return log_slope + 0 * x
        value = self.parameter.from_link(link)
        # A subnormal number has too few digits to stand for its link.
        positive = self.parameter.of != "itself"
        usable = np.isfinite(value) & (value > (1e-300 if positive else -np.inf))
        density = np.full(x.shape, -np.inf)
        density[usable] = self.law.logpdf(value[usable])
        return density + log_slope + (link if positive else 0)


@np.errstate(all="ignore")
def _has_valley(law: Any, share: float) -> bool:
    """Whether the density all but vanishes somewhere within the upper ``share`` of its mass."""
    points = law.isf(share * np.linspace(0.995, 0.005, 40))
    points = points[np.isfinite(points) & (abs(points) > 1e-300)]
    if len(points) < 2:
        return False
    heights = law.logpdf(np.linspace(points[:-1], points[1:], 4, endpoint=False).T.ravel())
    rims = np.minimum(np.fmax.accumulate(heights), np.fmax.accumulate(heights[::-1])[::-1])
    return bool((heights < rims - _VALLEY).any() and rims.max() < np.inf)
