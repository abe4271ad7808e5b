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
from lifecens._data.arrays import Values
from lifecens._data.storable import storable
from lifecens._models.families import Distribution, Family, Parameter


@storable
@dataclass(frozen=True)
class Target(ABC):
    _is_time: ClassVar[bool] = False

    @abstractmethod
    def _link(self, member: Distribution) -> Values: ...

    @abstractmethod
    def _gradient(self, member: Distribution) -> tuple[Values, Values]:
        """Of the link, by μ in units of σ and by log σ."""

    def _of(self, distribution: Any) -> float:
        """The value in a frozen SciPy distribution."""
        raise TypeError(f"{self} belongs to one family, not to every distribution")

    def _is_log(self, family: Family) -> bool:
        return family.log_time

    def _to_link(self, family: Family, value: Values) -> Values:
        return np.log(value) if self._is_log(family) else value

    def _from_link(self, family: Family, link: Values) -> Values:
        return np.exp(link) if self._is_log(family) else link

    def _stretch(self, family: Family, link: Values) -> Values:
        """The derivative of the value by the link."""
        return np.exp(link) if self._is_log(family) else 1.0

    def _value(self, member: Distribution) -> Values:
        return self._from_link(member.family, self._link(member))

    def _each(self) -> list["Target"]:
        return [self]


@dataclass(frozen=True, repr=False)
class Named(Target):
    """A parameter. Users give its name."""

    parameter: Parameter

    def _link(self, member: Distribution) -> Values:
        _, of, power = self.parameter
        return power * (np.log(member.sigma) if of == "sigma" else member.mu)

    def _gradient(self, member: Distribution) -> tuple[Values, Values]:
        _, of, power = self.parameter
        return (0.0, power) if of == "sigma" else (power * member.sigma, 0.0)

    def _is_log(self, family: Family) -> bool:
        return self.parameter.of != "mu"

    def _value(self, member: Distribution) -> Values:
        _, of, power = self.parameter
        return member.sigma**power if of == "sigma" else super()._value(member)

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

    def _link(self, member: Distribution) -> Values:
        return -member.z(self._at)

    def _of(self, distribution: Any) -> float:
        return float(distribution.sf(self._at))

    def _gradient(self, member: Distribution) -> tuple[Values, Values]:
        z = member.z(self._at)
        return 1.0, np.where(np.isinf(z), 0, z)

    def _to_link(self, family: Family, value: Values) -> Values:
        return -family.standard.at_hazard(-np.log(value))

    def _from_link(self, family: Family, link: Values) -> Values:
        return np.exp(family.standard.logsf(-link))

    def _stretch(self, family: Family, link: Values) -> Values:
        return np.where(np.isinf(link), 0, np.exp(family.standard.logpdf(-link)))


class Hazard(AtTime):
    """The failure rate at time ``t``. An array gives a row per time."""

    def _link(self, member: Distribution) -> Values:
        return member.log_hazard(self._at)

    def _of(self, distribution: Any) -> float:
        if not hasattr(distribution, "logpdf"):
            raise ValueError(f"{self} needs a continuous distribution, got a discrete one")
        return float(np.exp(distribution.logpdf(self._at) - distribution.logsf(self._at)))

    def _gradient(self, member: Distribution) -> tuple[Values, Values]:
        z = np.clip(member.z(self._at), -1e100, 1e100)
        slope = member.family.standard.log_hazard_slope(z)
        return -slope, -slope * z - 1

    def _is_log(self, family: Family) -> bool:
        return True


class Quantile(_AtPoints):
    """The time by which a fraction ``p`` has failed: ``Quantile(0.1)`` is the B10 life.

    An array gives a row per fraction.
    """

    _is_time = True

    def __init__(self, p: ArrayLike) -> None:
        self._store("p", p)

    @property
    def p(self) -> float | tuple[float, ...]:
        """The fraction or fractions."""
        return self._at

    def _link(self, member: Distribution) -> Values:
        return member.mu + member.sigma * member.family.standard.quantile(self._at)

    def _of(self, distribution: Any) -> float:
        return float(distribution.ppf(self._at))

    def _gradient(self, member: Distribution) -> tuple[Values, Values]:
        return member.sigma, member.sigma * member.family.standard.quantile(self._at)


@dataclass(frozen=True)
class Mean(Target):
    """The mean life."""

    _is_time = True

    def _link(self, member: Distribution) -> Values:
        family, mu, sigma = member
        standard = family.standard
        return mu + (standard.log_mgf(sigma) if family.log_time else standard.mean * sigma)

    def _of(self, distribution: Any) -> float:
        return float(distribution.mean())

    def _gradient(self, member: Distribution) -> tuple[Values, Values]:
        step = 1e-5
        above, below = (member._replace(mu=0, sigma=member.sigma * (1 + d)) for d in (step, -step))
        return member.sigma, (self._link(above) - self._link(below)) / (2 * step)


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


def resolve(family: Family, target: str | Target) -> Target:
    if isinstance(target, Target):
        return target
    return _named(family, target)


@lru_cache(maxsize=64)
def _named(family: Family, name: str) -> Named:
    parameters = {parameter.name: parameter for parameter in family.parameters}
    return Named(parameters[checks.choice(f"a {family.name} parameter", name, parameters)])
