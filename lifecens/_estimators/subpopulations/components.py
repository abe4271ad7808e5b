"""Models in which each unit belongs to one of several subpopulations, and nobody knows which."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from lifecens._core.arrays import Values
from lifecens._core.data.sample import Observations
from lifecens._core.models.model import Fixed, Model, Step, Theta
from lifecens._core.models.standard import Standard
from lifecens._core.numerics.calculus import pairs

# A search takes a share to be 0 or 1 at this logit, where derivatives can still tell the way back.
EDGE_LOGIT = 18.0

# A function's value, and those of its derivatives that are not 0, by coordinate and by pair.
Expansion = tuple[Values, dict[int, Values], dict[tuple[int, int], Values]]


@dataclass(frozen=True)
class Subpopulations(Model):
    """θ is the θ of each component in turn, followed by the logits of the shares."""

    family: Model
    known: Fixed  # what is fixed in every component
    count: int = 1  # of components from the family

    @property
    def log_time(self) -> bool:
        return self.family.log_time

    @property
    def standard(self) -> Standard:
        return self.family.standard

    @property
    def fixed(self) -> Fixed:
        return self.known * self.count + (None,) * max(self.count - 1, 1)

    @property
    def first_share(self) -> int:
        """The place in θ of the first logit."""
        return len(self.known) * self.count

    def parts(self, vector: Theta) -> list[Theta]:
        """Each component's part of θ, or of a step."""
        size = len(self.known)
        return [vector[start : start + size] for start in range(0, self.first_share, size)]

    def floor(self, fixed: Fixed) -> float:
        return self.family.floor(self.known)

    def valid(self, theta: Theta) -> Values:
        finite = np.isfinite(sum(theta[self.first_share :]))
        return reduce(np.logical_and, map(self.family.valid, self.parts(theta)), finite)

    def units(self, origin: Theta) -> Sequence[Values]:
        units = [unit for part in self.parts(origin) for unit in self.family.units(part)]
        return units + [1.0] * len(origin[self.first_share :])

    def move(self, origin: Theta, step: Step) -> Theta:
        moved = map(self.family.move, self.parts(origin), self.parts(step))
        logits = map(np.add, origin[self.first_share :], step[self.first_share :])
        return *(entry for part in moved for entry in part), *logits

    def sizes(self, step: Step) -> Sequence[Values]:
        sizes = [size for part in self.parts(step) for size in self.family.sizes(part)]
        return sizes + [1.0] * len(step[self.first_share :])

    def reach(self, step: Step) -> Sequence[Values]:
        """Short, since a long step may land on another peak."""
        sizes = zip(self.sizes(step), step, strict=True)
        return [np.minimum(size, 1) * (1.5 + abs(distance) / 2) for size, distance in sizes]

    def component_terms(
        self, origin: Theta, step: Step, rows: Observations, order: int
    ) -> list[Expansion]:
        """Each row's log-likelihood within each component."""
        size, found = len(self.known), []
        for k, (start, part) in enumerate(zip(self.parts(origin), self.parts(step), strict=True)):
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
