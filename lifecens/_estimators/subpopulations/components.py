"""Models in which each unit belongs to one of several subpopulations, and nobody knows which."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from lifecens._core.arrays import Values
from lifecens._core.data.sample import Observations
from lifecens._core.models.model import Fixed, Model, Step, Theta
from lifecens._core.models.wrapper import Wrapper
from lifecens._core.numerics.calculus import pairs

# A search takes a share to be 0 or 1 at this logit, where derivatives can still tell the way back.
EDGE_LOGIT = 18.0

# A function's value, and those of its derivatives that are not 0, by coordinate and by pair.
Expansion = tuple[Values, dict[int, Values], dict[tuple[int, int], Values]]


@dataclass(frozen=True)
class Subpopulations(Wrapper):
    """The base of mixtures: θ is each component's θ in turn, then the shares' logits."""

    family: Model
    known: Fixed  # what is fixed in every component
    count: int = 1  # of components from the family

    @property
    def components(self) -> Sequence[Model]:
        return (self.family,) * self.count

    @property
    def fixed(self) -> Fixed:
        return self.known * self.count + (None,) * max(self.count - 1, 1)

    def floor(self, fixed: Fixed) -> float:
        return self.family.floor(self.known)

    def reach(self, step: Step) -> Sequence[Values]:
        """Allow only short steps, since a long one may land on another peak."""
        sizes = zip(self.sizes(step), step, strict=True)
        return [np.minimum(size, 1) * (1.5 + abs(distance) / 2) for size, distance in sizes]

    def component_terms(
        self, origin: Theta, step: Step, rows: Observations, order: int
    ) -> list[Expansion]:
        """Each row's log-likelihood within each component."""
        size, found = len(self.known), []
        for k, (start, part) in enumerate(zip(self.split(origin), self.split(step), strict=True)):
            value, *rest = self.family.terms(start, part, rows, order)
            value = np.where(self.family.valid(self.family.move(start, part)), value, np.nan)
            axes = range(k * size, (k + 1) * size)
            bends = zip(pairs(size), rest[size:], strict=False)
            slopes = dict(zip(axes, rest, strict=False))
            found.append((value, slopes, {(axes[i], axes[j]): bend for (i, j), bend in bends}))
        return found


def log_total(parts: Sequence[Expansion], size: int, order: int) -> Iterable[Values]:
    """log Σ exp(part) and its derivatives, as `Model.terms` lists them."""
    value = reduce(np.logaddexp, (part[0] for part in parts))
    slopes: list[Values] = [0.0] * size
    bends: dict[tuple[int, int], Values] = dict.fromkeys(pairs(size), 0.0)
    for own, first, second in parts if order else ():
        # The chance that the unit is of this part. Where it is 0, the derivatives may overflow.
        chance = np.exp(own - value)
        possible = chance > 1e-200
        first = {i: np.where(possible, slope, 0) for i, slope in first.items()}
        weighted = {i: chance * slope for i, slope in first.items()}
        for i, slope in weighted.items():
            slopes[i] = slopes[i] + slope
        for i, j in pairs(size) if order == 2 else ():
            if i in first and j in first:
                bends[i, j] = bends[i, j] + weighted[i] * first[j]
            if (i, j) in second:
                bends[i, j] = bends[i, j] + np.where(possible, chance * second[i, j], 0)
    if order < 2:
        return [value, *slopes[: size * order]]
    return [value, *slopes, *(bend - slopes[i] * slopes[j] for (i, j), bend in bends.items())]
