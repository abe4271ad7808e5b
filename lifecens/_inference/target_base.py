"""What every target offers, and the simplest one: a parameter.

Each has a link: an increasing function of it on which its estimate is closest to normal.
"""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, cast

import numpy as np

from lifecens._data.arrays import Values
from lifecens._data.life_distribution import adapted
from lifecens._data.storable import storable
from lifecens._models.distribution import Distribution
from lifecens._models.model import Model
from lifecens._models.parameter import Parameter
from lifecens._numerics.differences import derivatives


@storable
@dataclass(frozen=True)
class Target(ABC):
    _is_time: ClassVar[bool] = False
    _trend: ClassVar[int] = 0  # 1 if it always rises with its argument, −1 if it always falls
    # With an age, a target is about the further life of a unit that has reached it. It then has
    # neither the formulas nor the pivots of a new unit's life.
    age = cast(Any, None)

    @abstractmethod
    def _link(self, distribution: Distribution) -> Values: ...

    def _gradient(self, distribution: Distribution) -> Sequence[Values]:
        """Of the link, by each coordinate of a step from ``distribution``."""
        family, theta = distribution
        view = family.location_scale(theta) if self.age is None else None
        if view is not None and (slopes := self._slopes(view[0])) is not None:
            return [*(slopes[0] * weight for weight in view[1]), slopes[1]]
        size, ndim = len(theta), np.ndim(self._link(distribution))
        return derivatives(
            lambda step: self._link(distribution.moved(step)), [0.0] * size, [1e-3] * size, ndim, 1
        )[1:]

    def _slopes(self, distribution: Distribution) -> tuple[Values, Values] | None:
        """In a location-scale family, the gradient by μ in units of σ and by log σ, if known."""
        return None

    def _form(self, family: Model) -> str | None:
        """Whether a location-scale model makes the link linear in a step, or nearly so.

        A "location" is μ + kσ, a "height" is (y − μ)/σ, and a "spread" is log σ.
        """
        return None

    def _if_flat(self, family: Model, form: str) -> str | None:
        flat = self.age is None and family.location_scale((1.0,) * len(family.fixed)) is not None
        return form if flat else None

    def _may_turn(self, family: Model) -> bool:
        """Whether it may rise and then fall as σ alone changes."""
        return self.age is not None

    def _of(self, distribution: Any) -> float:
        """The value in a frozen SciPy distribution."""
        raise TypeError(f"{self} belongs to one family, not to every distribution")

    def _asked_of(self, function: Callable[..., Any], model: Any) -> float:
        """The value from a model's own function; from its distribution, if that takes no age."""
        points = [value for name, value in vars(self).items() if name != "age"]
        if self.age is None:
            return float(function(*points))
        if "age" in inspect.signature(function).parameters:
            return float(function(*points, age=self.age))
        return self._of(adapted(model.distribution_))

    def _is_log(self, family: Model) -> bool:
        return family.log_time or self.age is not None

    def _to_link(self, family: Model, value: Values) -> Values:
        return np.log(value) if self._is_log(family) else value

    def _from_link(self, family: Model, link: Values) -> Values:
        return np.exp(link) if self._is_log(family) else link

    def _stretch(self, family: Model, link: Values) -> Values:
        """The derivative of the value by the link."""
        return np.exp(link) if self._is_log(family) else 1.0

    def _value(self, distribution: Distribution) -> Values:
        return self._from_link(distribution.family, self._link(distribution))

    def _each(self) -> list["Target"]:
        return [self]

    def _aged(self, age: Any) -> Self:
        """The same target at another age, unchecked. It keeps no trace of an age of None."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), age=age)
        if age is None:
            del vars(twin)["age"]
        return twin


@dataclass(frozen=True, repr=False)
class Named(Target):
    """A parameter. Users give its name."""

    parameter: Parameter

    def _link(self, distribution: Distribution) -> Values:
        return self.parameter.link(distribution.theta)

    def _gradient(self, distribution: Distribution) -> Sequence[Values]:
        family, theta = distribution
        pairs = zip(self.parameter.slopes(theta), family.units(theta), strict=True)
        return [slope * unit for slope, unit in pairs]

    def _form(self, family: Model) -> str | None:
        return self._if_flat(family, "spread" if self.parameter.of == "power" else "location")

    def _to_link(self, family: Model, value: Values) -> Values:
        return self.parameter.to_link(value)

    def _from_link(self, family: Model, link: Values) -> Values:
        return self.parameter.from_link(link)

    def _stretch(self, family: Model, link: Values) -> Values:
        return self.parameter.stretch(link)

    def _value(self, distribution: Distribution) -> Values:
        return self.parameter.value(distribution.theta)

    def __repr__(self) -> str:
        return self.parameter.name
