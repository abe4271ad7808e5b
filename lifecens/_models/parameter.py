"""The parameters that users see, as functions of a model's own parameter vector θ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import special

from lifecens._data import checks
from lifecens._data.arrays import Values

# A parameter vector. For a batch of samples, each entry holds a number per sample.
Theta: TypeAlias = Sequence[Values]


@dataclass(frozen=True)
class Parameter:
    """A function of the entry θ[axis]: itself, exp(power·θ), θ to the power, or expit(θ).

    Its link is the scale on which it may be any real number: itself, its log or its logit.
    """

    name: str
    axis: int
    of: Literal["itself", "exp", "power", "expit"] = "itself"
    power: float = 1.0

    def link(self, theta: Theta) -> Values:
        entry = theta[self.axis]
        return self.power * (np.log(entry) if self.of == "power" else entry)

    def slopes(self, theta: Theta) -> list[Values]:
        """The derivative of the link by each entry of θ."""
        slope = self.power / theta[self.axis] if self.of == "power" else self.power
        return [slope if axis == self.axis else 0.0 for axis in range(len(theta))]

    def value(self, theta: Theta) -> Values:
        if self.of == "power":
            return theta[self.axis] ** self.power
        return self.from_link(self.link(theta))

    def from_link(self, link: Values) -> Values:
        if self.of == "itself":
            return link
        return special.expit(link) if self.of == "expit" else np.exp(link)

    def to_link(self, value: Values) -> Values:
        if self.of == "itself":
            return value
        return special.logit(value) if self.of == "expit" else np.log(value)

    def stretch(self, link: Values) -> Values:
        """The derivative of the value by the link."""
        if self.of == "itself":
            return 1.0
        return self.from_link(link) * (self.from_link(-link) if self.of == "expit" else 1)

    def entry_at(self, link: Values) -> Values:
        """The entry of θ at which the link has this value."""
        return np.exp(link / self.power) if self.of == "power" else link / self.power

    def fixed_at(self, value: Any) -> float:
        """Check a value that the user fixes, and return the entry of θ that gives it."""
        if self.of == "itself":
            return checks.number(self.name, value)
        if self.of == "expit":
            return float(special.logit(checks.probability(self.name, value)))
        value = checks.positive(self.name, value)
        return value ** (1 / self.power) if self.of == "power" else math.log(value) / self.power
