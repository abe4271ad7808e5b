"""A confidence level and side, and what every kind of interval returns."""

from typing import Any, NamedTuple

import numpy as np

from lifecens._data import checks
from lifecens._data.arrays import Array
from lifecens._inference.targets import Survival, Target
from lifecens._models.model import Model


class Level(NamedTuple):
    alpha: float
    side: str = "two-sided"

    @classmethod
    def checked(cls, alpha: Any, side: Any) -> "Level":
        checks.choice("side", side, ("two-sided", "lower", "upper"))
        if checks.probability("alpha", alpha) > 0.5 and side != "two-sided":
            raise ValueError(
                f"alpha must be at most 0.5 for a one-sided bound, got {alpha}; a 90% bound has "
                "alpha=0.1"
            )
        return cls(float(alpha), side)

    @property
    def tail(self) -> float:
        return self.alpha / 2 if self.side == "two-sided" else self.alpha

    @property
    def levels(self) -> Array:
        return np.array([self.tail, 1 - self.tail])

    def open(self, bounds: Array, limits: Array) -> Array:
        """Replace the side that was not asked for by the end of the target's range."""
        return np.where([self.side == "upper", self.side == "lower"], limits, bounds)


class Intervals(NamedTuple):
    bounds: Array  # (targets, ..., 2)
    method: str
    note: str
    errors: Array | None = None  # of simulated bounds, laid out like them; 0 for the others


def limits(target: Target, family: Model, floor: float) -> Array:
    """The range of a target's values."""
    ends = target._from_link(family, np.array([-np.inf, np.inf]))
    return np.maximum(ends, floor - (target.age or 0)) if target._is_time else ends


def open_where_missing(bounds: Array) -> Array:
    """What has no standard error, such as an infinite mean, has no bounds."""
    return np.where(np.isnan(bounds), [-np.inf, np.inf], bounds)


def clip_probability(target: Any, bounds: Array) -> Array:
    return bounds.clip(0, 1) if isinstance(target, Survival) else bounds
