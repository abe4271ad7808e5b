"""What every interval method is asked, and what it returns."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.errors import Message, clauses, in_python, joined, say
from lifecens._core.models.model import Distribution, Model
from lifecens._core.targets import Survival, Target

if TYPE_CHECKING:
    from lifecens._core.fit import Fit


class Level(NamedTuple):
    """A confidence level, as one minus ``alpha``, and which sides are bounded."""

    alpha: float
    side: str = "two-sided"

    @classmethod
    def checked(cls, alpha: Any, side: Any) -> Level:
        checks.choice("side", side, ("two-sided", "lower", "upper"))
        if checks.probability("alpha", alpha) > 0.5 and side != "two-sided":
            raise ValueError(
                Message(
                    in_python(
                        f"alpha must be at most 0.5 for a one-sided bound, got {alpha}; a 90% "
                        "bound has alpha=0.1",
                        say("`confidence` must be at least 0.5 for a one-sided bound"),
                    )
                )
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
    """Bounds, with the name of their method and a note for the user."""

    bounds: Array  # (targets, ..., 2)
    method: str
    note: str
    errors: Array | None = None  # of simulated bounds, laid out like them; 0 for the others


def notes(*parts: str) -> str:
    """Join the parts of a note, each once."""
    return joined("; ", dict.fromkeys(filter(None, clauses(joined("; ", parts)))))


def limits(target: Target, family: Model, floor: float) -> Array:
    """The range of a target's values."""
    ends = target._from_link(family, np.array([-np.inf, np.inf]))
    return np.maximum(ends, floor - (target.age or 0)) if target._is_time else ends


def open_where_missing(bounds: Array) -> Array:
    """Replace NaN bounds, such as those of an infinite mean, by −∞ and ∞."""
    return np.where(np.isnan(bounds), [-np.inf, np.inf], bounds)


def clip_probability(target: Any, bounds: Array) -> Array:
    return bounds.clip(0, 1) if isinstance(target, Survival) else bounds


Bounds: TypeAlias = tuple[list[Array], str]  # both bounds of each target, and a note


class Request(NamedTuple):
    """The fit, the targets and the level for which bounds are wanted."""

    fit: Fit
    targets: list[Target]
    level: Level
    draws: int | None = None  # the simulated pivots that the user asked for
    automatic: bool = False  # whether "auto" chose the method


def from_links(fit: Fit, targets: list[Target], links: Iterable[Array]) -> list[Array]:
    return [t._from_link(fit.method.family, link) for t, link in zip(targets, links, strict=True)]


def between(ends: Distribution, targets: list[Target]) -> list[Array]:
    """The range of each target as μ or σ alone runs between two distributions."""
    family, mu, sigma = ends.family, *np.broadcast_arrays(*ends.theta)
    bounds = []
    for target in targets:
        path = Distribution(family, (mu, sigma))
        if target._is_arbitrary and np.ptp(mu, axis=-1).any():
            low, high = np.moveaxis(mu.clip(-1e300, 1e300), -1, 0)
            line = np.linspace(low, high, 513, axis=-1)
            line[..., [0, -1]] = mu
            path = Distribution(family, (line, sigma[..., :1]))
        elif target._may_turn(family) and np.ptp(sigma, axis=-1).any():
            # With the scale fixed, the target may turn round as the shape changes.
            shapes = np.linspace(1 / sigma[..., 0], 1 / sigma[..., 1], 513, axis=-1)
            path = Distribution(family, (mu[..., :1], 1 / shapes))
        values = target._value(path)
        bounds.append(np.stack([np.fmin.reduce(values, -1), np.fmax.reduce(values, -1)], axis=-1))
    return bounds


def pivotless(targets: list[Target]) -> str:
    """For a note: what to call those of these targets that no pivot bounds exactly."""
    if any(target._is_arbitrary for target in targets):
        return "functions of the parameters"
    aged = [target.age is not None for target in targets]
    if all(aged):
        return "further life from an age"
    return "the mean, the hazard and further life" if any(aged) else "the mean and the hazard"
