"""A target that the user writes as a function of the parameters."""

from __future__ import annotations

import inspect
import keyword
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecens._core import targets
from lifecens._core.arrays import Values, quiet
from lifecens._core.models.model import Distribution, Model, Parameter
from lifecens._core.storable import picklable

if TYPE_CHECKING:
    from lifecens._core.fit import Estimates
    from lifecens._core.methods.method import Method


@dataclass(frozen=True, repr=False)
class Target(targets.Target):
    """Any smooth function of the parameters, as a target. It goes wherever `Quantile` does.

    Its estimate is the function at the estimated parameters, or for a Bayes estimator its own
    estimate under the loss.

    Parameters
    ----------
    name : str
        Its label in tables.
    function : callable
        It takes any of the model's parameters by name, as NumPy arrays. The Rayleigh's ``lambda``
        is spelled ``lambda_``.

    Attributes
    ----------
    name, function
        As given.

    See Also
    --------
    Survival, Hazard, Quantile, Mean : The targets that every family has.
    Family : Bring your own family.

    Examples
    --------
    >>> import numpy as np
    >>> import lifecens as lc
    >>> variation = lc.Target("CV", lambda sigma: np.sqrt(np.exp(sigma**2) - 1))
    >>> model = lc.LognormalMLE().fit([2, 3, 5, 6, 9, 11])
    >>> model.estimate(variation).round(3).to_dict()
    {'CV': 0.647}
    >>> model.conf_int(targets=variation).round(2)
        lower  upper
    CV   0.42   3.24
    """

    name: str
    function: Callable[..., Any]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise TypeError(f"name must be text, such as 'ratio'; got {self.name!r}")
        if not callable(self.function):
            raise TypeError(f"function must take parameters by name, got {self.function!r}")

    def __repr__(self) -> str:
        return f"Target({self.name!r})"

    def __str__(self) -> str:
        return self.name

    def _stored_arguments(self) -> dict[str, Any]:
        return {"name": self.name, "function": picklable(self.function)}

    def _link(self, distribution: Distribution) -> Values:
        return self._in(distribution.family)._link(distribution)

    def _true(self, distribution: Any, parameters: Mapping[str, float]) -> float:
        names = self._arguments([*parameters], "the distribution")
        with quiet():
            return float(self.function(**{a: np.float64(parameters[n]) for a, n in names.items()}))

    def _in(self, family: Model) -> _OfParameters:
        known = {parameter.name: parameter for parameter in family.parameters}
        names = self._arguments([*known], f"this {family.name} model")
        bound = _OfParameters(
            self.name, self.function, tuple((a, known[n]) for a, n in names.items())
        )
        return replace(bound, positive=bound._is_positive())

    def _arguments(self, parameters: list[str], owner: str) -> dict[str, str]:
        """The parameter that goes to each argument of the function."""
        known = {name + "_" * keyword.iskeyword(name): name for name in parameters}
        arguments = inspect.signature(self.function).parameters
        for name, argument in arguments.items():
            needed = argument.default is argument.empty and argument.kind != argument.VAR_KEYWORD
            if needed and name not in known:
                raise ValueError(
                    f"The target {self.name!r} takes {name}, which is no parameter of {owner}; "
                    f"that has {', '.join(known) or 'none that is known'}"
                )
        every = any(argument.kind == argument.VAR_KEYWORD for argument in arguments.values())
        return {name: known[name] for name in known if every or name in arguments}


@dataclass(frozen=True, repr=False)
class _OfParameters(targets.Target):
    """A user's target in one model. Each argument is a parameter there, or a known number."""

    name: str
    function: Callable[..., Any]
    arguments: tuple[tuple[str, Parameter | float], ...]
    positive: bool = False  # whether its link is its logarithm
    _is_arbitrary = True

    def __repr__(self) -> str:
        return self.name

    def _is_positive(self) -> bool:
        """Try the function over each parameter's whole range, which also checks that it runs."""
        rng, count = np.random.default_rng(0), len(self.arguments)
        links = rng.normal(size=(count, 4, 64)) * rng.choice([1, 5, 30], (count, 4, 64))
        values: dict[str, Any] = {}
        for (name, parameter), link in zip(self.arguments, links, strict=True):
            assert isinstance(parameter, Parameter)
            values[name] = parameter.from_link(np.sinh(link) if parameter.of == "itself" else link)
        try:
            with quiet():
                found = np.broadcast_to(np.asarray(self.function(**values), dtype=float), (4, 64))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"The function of the target {self.name!r} must take arrays and return a number "
                f"for each element, as NumPy's functions do ({error})"
            ) from error
        return not (found < 0).any() and bool((found > 0).mean() > 0.5)

    def _value(self, distribution: Distribution) -> Values:
        theta = distribution.theta
        values = {n: p.value(theta) if isinstance(p, Parameter) else p for n, p in self.arguments}
        return self.function(**values) + 0 * sum(theta)

    def _link(self, distribution: Distribution) -> Values:
        return self._to_link(distribution.family, self._value(distribution))

    def _is_log(self, family: Model) -> bool:
        return self.positive

    def _may_turn(self, family: Model) -> bool:
        return True

    def _estimate(self, estimates: Estimates) -> Values:
        return estimates.expectation(self._value)

    def _carried(self, outer: Method, inner: Method) -> _OfParameters:
        moved = dict(zip(outer.estimated, inner.estimated, strict=True))
        arguments = tuple(
            (name, (moved.get(p) or p.value(outer.fixed)) if isinstance(p, Parameter) else p)
            for name, p in self.arguments
        )
        return replace(self, arguments=arguments)
