"""What a simulation needs of a life distribution."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from lifecens._core.arrays import Array, Values


class LifeDistribution(Protocol):
    """A life from which times can be simulated: a cumulative hazard and its inverse."""

    def cumulative_hazard(self, t: Values) -> Values: ...

    def time_at_hazard(self, hazard: Array) -> Array:
        """The inverse of ``cumulative_hazard``."""


class Delayed(NamedTuple):
    """A life that begins at ``start``."""

    life: LifeDistribution
    start: float

    def cumulative_hazard(self, t: Values) -> Values:
        return self.life.cumulative_hazard(t - self.start)

    def time_at_hazard(self, hazard: Array) -> Array:
        return self.life.time_at_hazard(hazard) + self.start


class _RandomVariable:
    """One of SciPy's new-style distributions, under the method names of a frozen one."""

    def __init__(self, variable: Any) -> None:
        self.variable = mended(variable)
        self.sf, self.logsf, self.logpdf = variable.ccdf, variable.logccdf, variable.logpdf
        self.ppf, self.isf = variable.icdf, variable.iccdf
        self.mean, self.support = variable.mean, variable.support

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        return type(self), (self.variable,)  # so that a worker's copy is mended too


def mended(distribution: Any) -> Any:
    """Undo what copying or pickling does to SciPy's ``Normal(mu=..., sigma=...)``.

    The copy keeps its parameters but becomes the standard normal, which ignores them. The same
    happens inside a truncated or transformed distribution and inside a mixture.
    """
    if hasattr(distribution, "iccdf") and not isinstance(distribution, type):
        parts = vars(distribution)
        if type(distribution).__name__ == "StandardNormal" and parts.get("_original_parameters"):
            distribution.__class__ = sys.modules["scipy.stats"].Normal
            distribution.reset_cache()  # which holds methods of the wrong class
        for part in parts.values():
            for inner in part if isinstance(part, list | tuple) else [part]:
                mended(inner)
    return distribution


def frozen(distribution: Any) -> Any:
    """A SciPy distribution of either style, checked, with the methods of a frozen one."""
    distribution = adapted(distribution)
    if not isinstance(distribution, _RandomVariable) and not all(
        hasattr(distribution, name) for name in ("dist", "ppf", "isf", "logsf")
    ):
        raise TypeError(
            "distribution must be a frozen scipy.stats distribution, such as weibull_min(2, "
            f"scale=100), or a new-style one, such as Normal(mu=9, sigma=2); got {distribution!r}"
        )
    with np.errstate(all="ignore"):
        early = distribution.ppf(1e-9)  # not the median: most units may never fail
    if np.ndim(early) or not np.isfinite(early):
        raise ValueError(
            f"distribution must have one valid value for each parameter, got {_given(distribution)}"
        )
    return distribution


def adapted(distribution: Any) -> Any:
    """Give a new-style SciPy distribution the methods of a frozen one, without checking it."""
    new_style = hasattr(distribution, "iccdf") and not isinstance(distribution, type)
    return _RandomVariable(distribution) if new_style else distribution


def _given(distribution: Any) -> str:
    if isinstance(distribution, _RandomVariable):
        return str(distribution.variable)
    return f"{distribution.args} and {distribution.kwds}"


def scipy_name(distribution: Any) -> str:
    """The name of the family in ``scipy.stats``. A new-style distribution only shows a formula."""
    if not isinstance(distribution, _RandomVariable):
        return distribution.dist.name
    formula = str(distribution.variable)
    shifted = re.fullmatch(r"([\d.e+-]+\*)?(Exponential|Rayleigh)\(\)( [+-] [\d.e+-]+)?", formula)
    return {"Exponential": "expon", "Rayleigh": "rayleigh"}[shifted[2]] if shifted else formula


@dataclass(frozen=True)
class ScipyDistribution:
    """Any SciPy distribution, as a `LifeDistribution`."""

    distribution: Any

    def __post_init__(self) -> None:
        vars(self)["distribution"] = frozen(self.distribution)

    def cumulative_hazard(self, t: Values) -> Values:
        with np.errstate(divide="ignore"):
            return -self.distribution.logsf(t)

    def time_at_hazard(self, hazard: Array) -> Array:
        times = self.distribution.ppf(-np.expm1(-hazard))
        late = hazard > 5  # each tail from the side where its probability keeps its digits
        if late.any():
            times[late] = self.distribution.isf(np.exp(-hazard[late]))
        return times


def modelled(distribution: Any) -> Any:
    """The `Distribution` behind a frozen one that was made from a model of ours, or else None."""
    life = getattr(getattr(distribution, "dist", None), "life", None)
    return None if life is None or distribution.args or distribution.kwds else life
