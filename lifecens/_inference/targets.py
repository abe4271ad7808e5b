"""The quantities that can be estimated, bounded and compared.

Each has a link: an increasing function of it on which its estimate is closest to normal.
"""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifecens._data import checks
from lifecens._data.arrays import Array, Values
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

    @abstractmethod
    def _link(self, distribution: Distribution) -> Values: ...

    def _gradient(self, distribution: Distribution) -> Sequence[Values]:
        """Of the link, by each coordinate of a step from ``distribution``."""
        family, theta = distribution
        view = family.location_scale(theta)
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

    def _of(self, distribution: Any) -> float:
        """The value in a frozen SciPy distribution."""
        raise TypeError(f"{self} belongs to one family, not to every distribution")

    def _is_log(self, family: Model) -> bool:
        return family.log_time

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
        return _if_flat(family, "spread" if self.parameter.of == "power" else "location")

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


@dataclass(frozen=True, repr=False)
class _AtPoints(Target):
    """A function of the distribution at one point, or at each of several."""

    _at: Any

    def _store(self, name: str, points: ArrayLike) -> None:
        array = checks.floats(name, points)
        if array.ndim > 1 or not array.size:
            raise ValueError(f"{name} must be a number or a 1-D array, got shape {array.shape}")
        if name == "p":
            checks.each(name, array, (array > 0) & (array < 1), "lie strictly between 0 and 1")
        checks.each(name, array, np.isfinite(array), "be finite")
        vars(self)["_at"] = tuple(array.tolist()) if array.ndim else float(array)

    def _each(self) -> list[Target]:
        return list(map(type(self), self._at)) if isinstance(self._at, tuple) else [self]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._at!r})"


class AtTime(_AtPoints):
    def __init__(self, t: ArrayLike) -> None:
        self._store("t", t)

    @property
    def t(self) -> float | tuple[float, ...]:
        """The time or times."""
        return self._at


class Survival(AtTime):
    """The probability to outlive time ``t``: the reliability. An array gives a row per time."""

    _trend = -1

    def _link(self, distribution: Distribution) -> Values:
        return -distribution.z(self._at)

    def _of(self, distribution: Any) -> float:
        return float(distribution.sf(self._at))

    def _slopes(self, distribution: Distribution) -> tuple[Values, Values]:
        z = distribution.z(self._at)
        return 1.0, np.where(np.isinf(z), 0, z)

    def _form(self, family: Model) -> str | None:
        return _if_flat(family, "height")

    def _to_link(self, family: Model, value: Values) -> Values:
        return -family.standard.at_hazard(-np.log(value))

    def _from_link(self, family: Model, link: Values) -> Values:
        return np.exp(family.standard.logsf(-link))

    def _stretch(self, family: Model, link: Values) -> Values:
        return np.where(np.isinf(link), 0, np.exp(family.standard.logpdf(-link)))


class Hazard(AtTime):
    """The failure rate at time ``t``. An array gives a row per time."""

    def _link(self, distribution: Distribution) -> Values:
        return distribution.log_hazard(self._at)

    def _of(self, distribution: Any) -> float:
        if not hasattr(distribution, "logpdf"):
            raise ValueError(f"{self} needs a continuous distribution, got a discrete one")
        return float(np.exp(distribution.logpdf(self._at) - distribution.logsf(self._at)))

    def _slopes(self, distribution: Distribution) -> tuple[Values, Values]:
        z = np.clip(distribution.z(self._at), -1e100, 1e100)
        slope = distribution.family.standard.log_hazard_slope(z)
        return -slope, -slope * z - 1

    def _is_log(self, family: Model) -> bool:
        return True


class Quantile(_AtPoints):
    """The time by which a fraction ``p`` has failed: ``Quantile(0.1)`` is the B10 life.

    An array gives a row per fraction.
    """

    _is_time, _trend = True, 1

    def __init__(self, p: ArrayLike) -> None:
        self._store("p", p)

    @property
    def p(self) -> float | tuple[float, ...]:
        """The fraction or fractions."""
        return self._at

    def _link(self, distribution: Distribution) -> Values:
        return distribution.family.at_hazard(distribution.theta, -np.log1p(-self._at))

    def _of(self, distribution: Any) -> float:
        return float(distribution.ppf(self._at))

    def _slopes(self, distribution: Distribution) -> tuple[Values, Values]:
        family, (_, sigma) = distribution
        return sigma, sigma * family.standard.quantile(self._at)

    def _form(self, family: Model) -> str | None:
        return _if_flat(family, "location")


@dataclass(frozen=True)
class Mean(Target):
    """The mean life."""

    _is_time = True

    def _link(self, distribution: Distribution) -> Values:
        return distribution.family.mean(distribution.theta)

    def _of(self, distribution: Any) -> float:
        return float(distribution.mean())

    def _slopes(self, distribution: Distribution) -> tuple[Values, Values]:
        family, (_, sigma) = distribution
        step = 1e-5
        above, below = (family.mean((0, sigma * (1 + d))) for d in (step, -step))
        return sigma, (above - below) / (2 * step)

    def _form(self, family: Model) -> str | None:
        return None if family.log_time else _if_flat(family, "location")


def _if_flat(family: Model, form: str) -> str | None:
    return None if family.location_scale((1.0,) * len(family.fixed)) is None else form


def kinds(targets: list[Target]) -> list[list[int]]:
    """The places of the targets of each kind. They differ only in numbers, such as a time."""
    places: dict[Any, list[int]] = {}
    for index, target in enumerate(targets):
        others = (value for value in vars(target).values() if not isinstance(value, float))
        places.setdefault((type(target), *others), []).append(index)
    return list(places.values())


def stacked(targets: list[Target], which: Array) -> list[tuple[Target, Array]]:
    """To evaluate ``targets[which]`` at once: a target of arrays for each kind, and its places."""
    groups = []
    for indices in kinds(targets):
        ranks = np.full(len(targets), -1)
        ranks[indices] = np.arange(len(indices))
        places = np.flatnonzero(ranks[which] >= 0)
        whole = object.__new__(type(targets[indices[0]]))
        for name, value in vars(targets[indices[0]]).items():
            if isinstance(value, float):
                value = np.array([vars(targets[i])[name] for i in indices])[ranks[which[places]]]
            vars(whole)[name] = value
        if len(places):
            groups.append((whole, places))
    return groups


Targets: TypeAlias = str | Target | Iterable[str | Target] | None


def listed(targets: Targets, default: Sequence[str]) -> list[str | Target]:
    """One entry for each row of a result."""
    if targets is None:
        return list(default)
    given = [targets] if isinstance(targets, str) or not isinstance(targets, Iterable) else targets
    rows: list[str | Target] = []
    for target in given:
        if not isinstance(target, str | Target):
            raise TypeError(
                "targets must be parameter names, Survival(t), Hazard(t), Quantile(p) or Mean(); "
                f"got {reprlib.repr(target)}"
            )
        rows.extend([target] if isinstance(target, str) else target._each())
    if not rows:
        raise ValueError("targets must name at least one target, got none")
    return rows


def resolve(family: Model, target: str | Target) -> Target:
    if isinstance(target, Target):
        return target
    return _named(family, target)


@lru_cache(maxsize=64)
def _named(family: Model, name: str) -> Named:
    parameters = {parameter.name: parameter for parameter in family.parameters}
    return Named(parameters[checks.choice(f"a {family.name} parameter", name, parameters)])
