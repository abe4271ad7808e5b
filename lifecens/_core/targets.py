"""The quantities that can be estimated, bounded and compared.

Each target has a *link*: an increasing function of it, such as its logarithm, on which its estimate
is closest to normal.
"""

from __future__ import annotations

import inspect
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array, Values
from lifecens._core.data.distributions import adapted
from lifecens._core.models import remaining
from lifecens._core.models.model import Distribution, Model, Parameter
from lifecens._core.numerics.calculus import derivatives
from lifecens._core.storable import storable

if TYPE_CHECKING:
    from lifecens._core.fit import Estimates
    from lifecens._core.methods.method import Method


@storable
@dataclass(frozen=True)
class Target(ABC):
    """A quantity to estimate: a function of the life distribution."""

    _is_time: ClassVar[bool] = False
    _longevity: ClassVar[int] = 0  # 1 if it grows as lives get longer, and −1 if it shrinks
    _is_arbitrary: ClassVar[bool] = False  # whether it may turn round as any parameter changes
    _axis = cast(Any, None)  # if it is a parameter, its place in θ
    # With an age, a target is about the further life of a unit that has reached it. It then has
    # neither the formulas nor the pivots of a new unit's life.
    age = cast(Any, None)

    @abstractmethod
    def _link(self, distribution: Distribution) -> Values: ...

    def _excess(self, distribution: Distribution, link: Values) -> Values:
        """Any smooth function that rises through 0 as the link rises through this value."""
        return self._link(distribution) - link

    def _gradient(self, distribution: Distribution) -> Sequence[Values]:
        """The derivatives of the link by each coordinate of a step from ``distribution``."""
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
        """Return ``form`` for a new unit in a location-scale family, and otherwise None."""
        flat = self.age is None and family.location_scale((1.0,) * len(family.fixed)) is not None
        return form if flat else None

    def _may_turn(self, family: Model) -> bool:
        """Whether it may rise and then fall as σ alone changes."""
        return self.age is not None

    def _of(self, distribution: Any) -> float:
        """The value in a frozen SciPy distribution."""
        raise TypeError(f"{self} belongs to one family, not to every distribution")

    def _true(self, distribution: Any, parameters: Mapping[str, float]) -> float:
        """The value in a frozen distribution, whose parameters are known by these names."""
        return self._of(distribution)

    def _in(self, family: Model) -> Target:
        """The target as it applies to one model."""
        # Every unit of a positive life reaches age 0, so a new unit keeps its exact bounds.
        return self._aged(None) if family.log_time and self.age == 0 else self

    def _carried(self, outer: Method, inner: Method) -> Target:
        """The target for another method that estimates the same parameters."""
        return self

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

    def _each(self) -> list[Target]:
        """Split a target at several points or ages into one target for each."""
        return [self]

    def _take(self, replicates: Any) -> Target:
        """For some samples of a batch. Only a profile search allows each a target of its own."""
        return self

    def _since(self, start: float) -> tuple[Target, float]:
        """Restate the target for the life past a threshold ``start``.

        Returns the new target, and the offset to add to its value.
        """
        if not self._is_time:
            return self, 0.0
        if self.age is None or self.age <= start:  # Every unit reaches the threshold.
            return self._aged(None), start - (self.age or 0.0)
        return self._aged(self.age - start), 0.0

    def _estimate(self, estimates: Estimates) -> Values:
        """The point estimate, which is the plug-in unless a Bayes method has its own."""
        return self._value(estimates.distribution)

    def _aged(self, age: Any) -> Self:
        """Return an unchecked copy at another age; with None, the target of a new unit."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), age=age)
        if age is None:
            del vars(twin)["age"]
        return twin


@dataclass(frozen=True, repr=False)
class Named(Target):
    """A parameter. Users give its name."""

    parameter: Parameter

    @property
    def _axis(self) -> int:
        return self.parameter.axis

    def _estimate(self, estimates: Estimates) -> Values:
        given, distribution = (
            estimates.method.given.get(self.parameter.name),
            estimates.distribution,
        )
        return self._value(distribution) if given is None else given + 0 * distribution.theta[-1]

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


@dataclass(frozen=True, repr=False)
class _AtPoints(Target):
    """A function of the distribution at one point, or at each of several."""

    _at: Any
    age: Any = None

    def _store(self, name: str, points: ArrayLike, age: ArrayLike | None = None) -> None:
        array = _numbers(name, points)
        if name == "p":
            checks.each(name, array, (array > 0) & (array < 1), "lie strictly between 0 and 1")
        vars(self)["_at"] = _plain(array)
        if age is not None:
            ages = _numbers("age", age)
            paired(name, array, ages)
            vars(self)["age"] = _plain(ages)

    def _each(self) -> list[Target]:
        cls: Any = type(self)
        if self.age is None:
            return list(map(cls, self._at)) if isinstance(self._at, tuple) else [self]
        return [cls(at, age=age) for at, age in np.broadcast(self._at, self.age)]

    def __repr__(self) -> str:
        age = "" if self.age is None else f", age={self.age!r}"
        return f"{type(self).__name__}({self._at!r}{age})"


def _numbers(name: str, values: ArrayLike) -> Array:
    array = checks.floats(name, values)
    if array.ndim > 1 or not array.size:
        raise ValueError(f"{name} must be a number or a 1-D array, got shape {array.shape}")
    checks.each(name, array, np.isfinite(array), "be finite")
    return array


def _plain(array: Array) -> float | tuple[float, ...]:
    return tuple(array.tolist()) if array.ndim else float(array)


def paired(name: str, points: Array, ages: Array) -> tuple[Array, ...]:
    try:
        return np.broadcast_arrays(points, ages)
    except ValueError:
        raise ValueError(
            f"{name} and age must have the same shape, or one be a single number; got "
            f"{points.shape} and {ages.shape}"
        ) from None


class AtTime(_AtPoints):
    """A function of the distribution at a time ``t``."""

    def __init__(self, t: ArrayLike) -> None:
        self._store("t", t)

    @property
    def t(self) -> float | tuple[float, ...]:
        """The time or times."""
        return self._at


class Survival(AtTime):
    """The probability to outlive a time, as a target: the reliability.

    Parameters
    ----------
    t : float or 1-D array-like
        The time. An array gives a row per time.
    age : float or 1-D array-like, optional
        Ask for the probability that a unit of this age lasts ``t`` longer. An array gives a row per
        age, and pairs up with an array of times.

    Attributes
    ----------
    t, age : float or tuple of float
        As given; ``age`` is None for a new unit.

    See Also
    --------
    Quantile, Hazard, Mean : The other targets.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.ExponentialMLE(location=0).fit([2, 3, 5], lc.TypeII(7, 3))
    >>> model.conf_int(targets=lc.Survival(1)).round(3)
                   lower  upper
    Survival(1.0)  0.786   0.98
    """

    _longevity = 1

    def __init__(self, t: ArrayLike, *, age: ArrayLike | None = None) -> None:
        self._store("t", t, age)

    def _link(self, distribution: Distribution) -> Values:
        if self.age is None:
            return -distribution.z(self._at)
        growth = remaining.growth(distribution, self.age, self._at)
        return -distribution.family.standard.at_hazard(growth)

    def _since(self, start: float) -> tuple[Target, float]:
        age = self.age or 0.0
        if self.age is None or age <= start:
            return Survival(self._at + age - start), 0.0
        return self._aged(age - start), 0.0

    def _estimate(self, estimates: Estimates) -> Values:
        if self.age is None:
            return np.exp(-estimates.cumulative_hazard(self._at))
        return np.exp(-estimates.growth(self._at, self.age))

    def _gradient(self, distribution: Distribution) -> Sequence[Values]:
        slopes = super()._gradient(distribution)
        if self.age is None:
            return slopes
        return [np.where(self._at > 0, slope, 0) for slope in slopes]

    def _of(self, distribution: Any) -> float:
        if self.age is None:
            return float(distribution.sf(self._at))
        return remaining.scipy_survival(distribution, self.age, self._at)

    def _slopes(self, distribution: Distribution) -> tuple[Values, Values]:
        z = distribution.z(self._at)
        return 1.0, np.where(np.isinf(z), 0, z)

    def _form(self, family: Model) -> str | None:
        return self._if_flat(family, "height")

    def _to_link(self, family: Model, value: Values) -> Values:
        return -family.standard.at_hazard(-np.log(value))

    def _from_link(self, family: Model, link: Values) -> Values:
        return np.exp(family.standard.logsf(-link))

    def _stretch(self, family: Model, link: Values) -> Values:
        return np.where(np.isinf(link), 0, np.exp(family.standard.logpdf(-link)))


class Hazard(AtTime):
    """The failure rate at a time, as a target.

    Parameters
    ----------
    t : float or 1-D array-like
        The time. An array gives a row per time.

    Attributes
    ----------
    t : float or tuple of float
        As given.

    See Also
    --------
    Survival, Quantile, Mean : The other targets.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.ExponentialMLE(location=0).fit([2, 3, 5], lc.TypeII(7, 3))
    >>> model.conf_int(targets=lc.Hazard(1)).round(3)
                 lower  upper
    Hazard(1.0)  0.021  0.241
    """

    _longevity = -1

    def _link(self, distribution: Distribution) -> Values:
        return distribution.log_hazard(self._at)

    def _since(self, start: float) -> tuple[Target, float]:
        return Hazard(self._at - start), 0.0

    def _estimate(self, estimates: Estimates) -> Values:
        return estimates.hazard(self._at)

    def _of(self, distribution: Any) -> float:
        if not hasattr(distribution, "logpdf"):
            raise ValueError(f"{self} needs a continuous distribution, got a discrete one")
        return float(np.exp(distribution.logpdf(self._at) - distribution.logsf(self._at)))

    def _slopes(self, distribution: Distribution) -> tuple[Values, Values]:
        z = np.clip(distribution.z(self._at), -1e100, 1e100)
        slope = distribution.family.standard.log_hazard_slope(z)
        return -slope, -slope * z - 1

    def _may_turn(self, family: Model) -> bool:
        return family.log_time

    def _is_log(self, family: Model) -> bool:
        return True


class Quantile(_AtPoints):
    """The time by which a fraction has failed, as a target: ``Quantile(0.1)`` is the B10 life.

    Parameters
    ----------
    p : float or 1-D array-like
        The fraction, strictly between 0 and 1. An array gives a row per fraction.
    age : float or 1-D array-like, optional
        Ask for the further time by which that fraction of the units of this age has failed. An
        array gives a row per age, and pairs up with an array of fractions.

    Attributes
    ----------
    p, age : float or tuple of float
        As given; ``age`` is None for a new unit.

    See Also
    --------
    Survival, Hazard, Mean : The other targets.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.ExponentialMLE(location=0).fit([2, 3, 5], lc.TypeII(7, 3))
    >>> model.conf_int(targets=lc.Quantile(0.1)).round(2)
                   lower  upper
    Quantile(0.1)   0.44   5.11
    """

    _is_time, _longevity = True, 1

    def __init__(self, p: ArrayLike, *, age: ArrayLike | None = None) -> None:
        self._store("p", p, age)

    @property
    def p(self) -> float | tuple[float, ...]:
        """The fraction or fractions."""
        return self._at

    def _link(self, distribution: Distribution) -> Values:
        hazard = -np.log1p(-self._at)
        if self.age is None:
            return distribution.family.at_hazard(distribution.theta, hazard)
        return np.log(remaining.span_at(distribution, self.age, hazard))

    def _excess(self, distribution: Distribution, link: Values) -> Values:
        """A quantile is held by the survival at that time, which takes no inverse function."""
        if self.age is None:
            reached = -distribution.family.logsf(distribution.theta, link)
        else:
            reached = remaining.growth(distribution, self.age, np.exp(link))
        return np.log(-np.log1p(-self._at) / reached)

    def _of(self, distribution: Any) -> float:
        if self.age is None:
            return float(distribution.ppf(self._at))
        return remaining.scipy_span_at(distribution, self.age, self._at)

    def _slopes(self, distribution: Distribution) -> tuple[Values, Values]:
        family, (_, sigma) = distribution
        return sigma, sigma * family.standard.quantile(self._at)

    def _form(self, family: Model) -> str | None:
        return self._if_flat(family, "location")


@dataclass(frozen=True, repr=False, init=False)
class Mean(Target):
    """The mean life, as a target.

    Parameters
    ----------
    age : float or 1-D array-like, optional
        Ask for the mean further life of a unit of this age. An array gives a row per age.

    Attributes
    ----------
    age : float, tuple of float or None
        As given.

    See Also
    --------
    Survival, Hazard, Quantile : The other targets.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.ExponentialMLE(location=0).fit([2, 3, 5], lc.TypeII(7, 3))
    >>> model.conf_int(targets=lc.Mean()).round(1)
            lower  upper
    Mean()    4.2   48.5
    """

    age: Any = None
    _is_time, _longevity = True, 1

    def __init__(self, *, age: ArrayLike | None = None) -> None:
        if age is not None:
            vars(self)["age"] = _plain(_numbers("age", age))

    def _each(self) -> list[Target]:
        return [self._aged(age) for age in self.age] if isinstance(self.age, tuple) else [self]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({'' if self.age is None else f'age={self.age!r}'})"

    def _link(self, distribution: Distribution) -> Values:
        if self.age is None:
            return distribution.family.mean(distribution.theta)
        return np.log(remaining.mean(distribution, self.age))

    def _of(self, distribution: Any) -> float:
        if self.age is None:
            return float(distribution.mean())
        return remaining.scipy_mean(distribution, self.age)

    def _may_turn(self, family: Model) -> bool:
        return family.log_time or self.age is not None

    def _slopes(self, distribution: Distribution) -> tuple[Values, Values]:
        family, (_, sigma) = distribution
        step = 1e-5
        above, below = (family.mean((0, sigma * (1 + d))) for d in (step, -step))
        return sigma, (above - below) / (2 * step)

    def _form(self, family: Model) -> str | None:
        return None if family.log_time else self._if_flat(family, "location")


def kinds(targets: list[Target]) -> list[list[int]]:
    """Group the indices of targets that differ only in numbers, such as a time."""
    places: dict[Any, list[int]] = {}
    for index, target in enumerate(targets):
        fields = (k if isinstance(v, float) else (k, v) for k, v in vars(target).items())
        places.setdefault((type(target), *fields), []).append(index)
    return list(places.values())


def stacked(targets: list[Target], which: Array) -> list[tuple[Target, Array]]:
    """Join ``targets[which]`` into one target of arrays per kind, each with its positions."""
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
    """Expand ``targets`` into a list with one entry for each row of a result."""
    if targets is None:
        return list(default)
    given = [targets] if isinstance(targets, str) or not isinstance(targets, Iterable) else targets
    rows: list[str | Target] = []
    for target in given:
        if not isinstance(target, str | Target):
            raise TypeError(
                "targets must be parameter names, Survival(t), Hazard(t), Quantile(p), Mean() or "
                f"Target(name, function); got {reprlib.repr(target)}"
            )
        rows.extend([target] if isinstance(target, str) else target._each())
    if not rows:
        raise ValueError("targets must name at least one target, got none")
    return rows


def resolve(family: Model, target: str | Target) -> Any:
    """Turn a parameter's name, or a user's target, into a `Target` of this family."""
    return _named(family, target) if isinstance(target, str) else target._in(family)


@lru_cache(maxsize=64)
def _named(family: Model, name: str) -> Named:
    parameters = {parameter.name: parameter for parameter in family.parameters}
    return Named(parameters[checks.choice(f"a {family.name} parameter", name, parameters)])
