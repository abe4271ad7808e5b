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
    law: Any = None  # a frozen distribution of the parameter; None is flat
    low: float = -math.inf  # the range of the link
    high: float = math.inf
    bulk: tuple[float, float] = (-1.0, 1.0)  # two links between which the law has much of its mass

    @classmethod
    def of(cls, parameter: Parameter, distribution: Any) -> Prior:
        """Check a user's distribution. Only its part within the parameter's range counts."""
        what = f"The prior of {parameter.name}"
        try:
            law = frozen(copy.deepcopy(mended(distribution)))
        except (TypeError, ValueError) as error:
            raise type(error)(f"{what} is unusable: {error}") from None
        least, most = parameter.from_link(np.array([-np.inf, np.inf]))
        with np.errstate(all="ignore"):
            if not hasattr(law, "logpdf") or np.all(law.logpdf(law.ppf([0.3, 0.6])) == np.inf):
                raise ValueError(
                    f"{what} must be continuous; for a known value, fix it in the estimator"
                )
            beyond = float(law.sf(most))
            share = float(law.sf(least)) - beyond
            if not share > 1e-9:
                raise ValueError(f"{what} has no mass between {least:g} and {most:g}, its limits")
            low, high = parameter.to_link(np.clip(law.support(), least, most))
            bulk = parameter.to_link(law.isf(beyond + share * np.array([0.9, 0.1])))
        if parameter.of != "itself":
            bulk = np.clip(np.nan_to_num(bulk, nan=-700), -700, 700)
        if not bulk[1] - bulk[0] > 1e-11 * abs(bulk).max():
            raise ValueError(
                f"{what} is too tight to tell from a known value; fix it in the estimator instead"
            )
        if _has_valley(law, beyond, share):
            raise ValueError(
                f"{what} has separate peaks, of which the integration could miss one; fit each "
                "as a prior of its own, or give one that spans them"
            )
        return cls(parameter, law, float(low), float(high), (float(bulk[0]), float(bulk[1])))

    def __str__(self) -> str:
        name = self.parameter.name
        if self.law is None:
            if self.parameter.of in ("itself", "expit"):
                return f"flat on {name}"
            return f"flat on log {name}" + " past its limit" * (not self.parameter.is_logged)
        text = scipy_name(self.law)
        if hasattr(self.law, "kwds"):
            named = (f"{key}={value:g}" for key, value in self.law.kwds.items())
            text += f"({', '.join([*(f'{value:g}' for value in self.law.args), *named])})"
        return f"{name} ~ {' '.join(text.split())}"

    @property
    def is_improper(self) -> bool:
        """Whether it is flat without end. Between two limits, a flat prior is uniform."""
        return self.law is None and self.parameter.of != "expit"

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    @property
    def is_plain(self) -> bool:
        """Whether x is the parameter itself, and so may be of any size."""
        return self.parameter.of == "itself" and not self.is_bounded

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
        if self.is_improper:
            return log_slope + 0 * x
        value, logged = self.parameter.from_link(link), self.parameter.is_logged
        log_slope = log_slope + (link if logged else np.log(self.parameter.stretch(link)))
        if self.law is None:
            return log_slope
        # A subnormal number has too few digits to stand for its link.
        usable = np.isfinite(value) & (value > (1e-300 if logged else -np.inf))
        density = np.full(x.shape, -np.inf)
        density[usable] = self.law.logpdf(value[usable])
        return density + log_slope


@np.errstate(all="ignore")
def _has_valley(law: Any, beyond: float, share: float) -> bool:
    """Whether the density all but vanishes within the ``share`` of its mass below ``beyond``."""
    points = law.isf(beyond + share * np.linspace(0.995, 0.005, 40))
    points = points[np.isfinite(points) & (abs(points) > 1e-300)]
    if len(points) < 2:
        return False
    heights = law.logpdf(np.linspace(points[:-1], points[1:], 4, endpoint=False).T.ravel())
    rims = np.minimum(np.fmax.accumulate(heights), np.fmax.accumulate(heights[::-1])[::-1])
    return bool((heights < rims - _VALLEY).any() and rims.max() < np.inf)
