"""A user's own family: the public `Family`, its checks, and the model that the core sees."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, quiet
from lifecens._core.data.sample import Sample
from lifecens._core.errors import say
from lifecens._core.models.model import Bounded, Distribution, Fixed, Model, Parameter, Theta
from lifecens._core.models.standard import ExtremeValue, Normal, Standard
from lifecens._core.numerics.tracing import checked_steps, trace
from lifecens._core.storable import picklable, storable
from lifecens._estimators.families.formula import FORMS, Formula, Support
from lifecens._estimators.families.formula_checks import Check, trial_values
from lifecens._estimators.families.probed import by_origin, probed_units
from lifecens._estimators.families.wide_search import WideSearch, nearest_candidates

MOST_PARAMETERS = 8
_UNIT_POWERS = (1, -1, 2, -2, 0.5, -0.5, 3, -3)  # of time, which the unit of a scale may be


@storable
class Family:
    """A family of life distributions, given by its formula.

    Wrap it in `MLE` to fit it. Call it with a value for each parameter to get one distribution,
    which goes wherever a frozen SciPy distribution does.

    Parameters
    ----------
    name : str
        What tables and messages call it.
    cdf, sf, cumulative_hazard : callable
        Exactly one of the three: a function of time and then of the parameters, which take their
        names from it. Write it with NumPy, so that every argument may be an array.
    pdf, quantile : callable, optional
        The density, and the inverse of the cdf, with the same parameters. Neither is needed. Both
        are checked against the formula, and ``pdf`` stands in for a numerical derivative.
    limits : dict, optional
        ``(low, high)`` by name, for each parameter that is not simply positive.
    start : dict, optional
        Typical values by name. The formula is checked there, and every search also starts there.
    support : tuple of float
        The least and the greatest life. They must not depend on the parameters.

    Attributes
    ----------
    name : str
        As given.
    parameters : tuple of str
        The names of the parameters, in the formula's order.

    Raises
    ------
    ValueError
        If the function is no distribution function, with the time and the values that show it.

    See Also
    --------
    MLE, MPS, Bayes : Estimate its parameters.
    Target : Estimate a function of them.

    Examples
    --------
    >>> import numpy as np
    >>> import lifecens as lc
    >>> chen = lc.Family("Chen", cdf=lambda t, lam, beta: 1 - np.exp(lam * (1 - np.exp(t**beta))))
    >>> lc.MLE(chen).fit(*lc.datasets.load_insulating_fluid()).params_.round(3).to_dict()
    {'lam': 0.121, 'beta': 0.301}
    >>> print(f"{chen(lam=0.1, beta=0.5).median():.3f}")
    4.288
    """

    def __init__(
        self,
        name: str,
        *,
        cdf: Callable[..., Any] | None = None,
        sf: Callable[..., Any] | None = None,
        cumulative_hazard: Callable[..., Any] | None = None,
        pdf: Callable[..., Any] | None = None,
        quantile: Callable[..., Any] | None = None,
        limits: Mapping[str, tuple[float, float]] | None = None,
        start: Mapping[str, float] | None = None,
        support: tuple[float, float] = (0, math.inf),
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"name must be text, such as 'Chen'; got {name!r}")
        forms = dict(zip(FORMS, (cdf, sf, cumulative_hazard), strict=True))
        given = [form for form, function in forms.items() if function is not None]
        if len(given) != 1:
            raise ValueError(
                f"Family takes exactly one of cdf, sf and cumulative_hazard, got {given or 'none'}"
            )
        self.name, (self.parameters, function) = name, _read(given[0], forms[given[0]])
        self._limits = {
            name: _range(f"the limits of {name}", ends)
            for name, ends in by_name("limits", limits, self.parameters).items()
        }
        parameters = [_parameter(name, i, self._limits) for i, name in enumerate(self.parameters)]
        self._start = {
            name: checks.number(f"the start of {name}", value)
            for name, value in by_name("start", start, self.parameters).items()
        }
        positive = tuple(self._limits.get(name, (0,))[0] >= 0 for name in self.parameters)
        formula = Formula(given[0], function, positive, Support(*_range("support", support)))
        with quiet():
            trials = trial_values(parameters, entries_of(parameters, self._start))
            check = Check(name, formula, self.parameters)
            check.formula_at(trials)
            pdf, quantile = (self._in_order(*x) for x in (("pdf", pdf), ("quantile", quantile)))
            check.helpers_at(trials, pdf, quantile)
            formula = formula if formula.is_differentiated_exactly else replace(formula, pdf=pdf)
            self._model = FormulaModel.of(name, formula, parameters, trials)

    def __call__(self, *values: float, **by_name: float) -> Any:
        """One distribution of the family, frozen in SciPy."""
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        signature = inspect.Signature([inspect.Parameter(name, kind) for name in self.parameters])
        try:
            given = signature.bind(*values, **by_name).arguments
        except TypeError as error:
            raise TypeError(f"{self.name} takes {', '.join(self.parameters)}: {error}") from None
        model = self._with(given)
        model.check(model.fixed)
        return model.freeze(model.fixed)

    def _with(self, fixed: Any = None, start: Any = None) -> FormulaModel:
        """The model in which these values are known, and whose searches also start at ``start``."""
        return self._model.given(fixed, self._start | by_name("start", start, self.parameters))

    def _in_order(self, what: str, function: Any) -> Any:
        """A helper that takes the parameters in the formula's order, whatever its own."""
        if function is None:
            return None
        names = _parameter_names(what, function)
        if len(names) != len(self.parameters):
            raise ValueError(f"{what} must take the parameters {self.parameters}, got {names}")
        reordered = names != self.parameters and set(names) == set(self.parameters)
        return _ByName(function, self.parameters) if reordered else function

    def _stored_arguments(self) -> dict[str, Any]:
        """A recorded formula is stored as its steps, so that a saved file needs no code."""
        formula = self._model.formula
        function: Any = picklable(formula.function)
        if not callable(function):
            function = {"parameters": [*self.parameters], "steps": [[*step] for step in function]}
        others = {"limits": self._limits, "start": self._start, "support": tuple(formula.support)}
        return {"name": self.name, formula.form: function, "pdf": picklable(formula.pdf)} | others

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, Family) and self._model == other._model
        return same and self._start == other._start  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self._model)

    def __deepcopy__(self, memo: Any) -> Family:
        return self

    def __repr__(self) -> str:
        return f"Family({self.name!r})"


@dataclass(frozen=True)
class _ByName:
    function: Callable[..., Any]
    names: tuple[str, ...]

    def __call__(self, first: Any, *values: Any) -> Any:
        return self.function(first, **dict(zip(self.names, values, strict=True)))


def _read(form: str, function: Any) -> tuple[tuple[str, ...], Any]:
    """The names of the parameters; and the formula's steps, or else the function itself."""
    if isinstance(function, Mapping) and set(function) == {"parameters", "steps"}:  # as stored
        return tuple(function["parameters"]), checked_steps(function["steps"])
    names = _parameter_names(form, function)
    return names, trace(function, 1 + len(names)) or function


def _parameter_names(what: str, function: Any) -> tuple[str, ...]:
    if not callable(function):
        raise TypeError(f"{what} must be a function of time and the parameters, got {function!r}")
    try:
        _, *rest = arguments = inspect.signature(function).parameters.values()
    except ValueError:
        arguments = rest = []  # type: ignore[assignment]
    if any(x.kind not in (x.POSITIONAL_ONLY, x.POSITIONAL_OR_KEYWORD) for x in arguments):
        raise TypeError(f"{what} must name each argument, without * or **, as in lambda t, a, b:")
    if not 0 < len(rest) <= MOST_PARAMETERS:
        raise ValueError(
            f"{what} must take from 1 to {MOST_PARAMETERS} parameters after its first argument, "
            f"got {len(rest)}"
        )
    return tuple(x.name for x in rest)


def by_name(what: str, given: Any, names: Sequence[str]) -> dict[str, Any]:
    """Check a user's dict whose keys are parameters."""
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{what} must be a dict of values by name, got {given!r}")
    for name in given or ():
        checks.choice(say("each name in `{}`", what), name, names)
    return dict(given or {})


def entries_of(parameters: Sequence[Parameter], values: Mapping[str, Any]) -> dict[int, float]:
    return {p.axis: p.fixed_at(values[p.name]) for p in parameters if p.name in values}


def _range(what: str, ends: Any) -> tuple[float, float]:
    if not (isinstance(ends, Sequence | np.ndarray) and len(ends) == 2):
        raise TypeError(f"{what} must be a pair (low, high), got {ends!r}")
    given = [
        sign * math.inf if end is None else end for sign, end in zip((-1, 1), ends, strict=True)
    ]
    low, high = checks.vector(what, given).tolist()
    if not low < high:
        raise ValueError(f"{what} must be a pair (low, high) with low < high, got {ends!r}")
    return low, high


def _parameter(name: str, axis: int, limits: Mapping[str, tuple[float, float]]) -> Parameter:
    low, high = limits.get(name, (0, math.inf))
    if math.isinf(high) and (low == 0 or math.isinf(low)):
        return Parameter(name, axis, "exp" if low == 0 else "itself")
    return Bounded(name, axis, "exp" if math.isinf(high - low) else "expit", low=low, high=high)


class FormulaLikelihood(WideSearch):
    """The wide search, which also checks the formula at the estimate."""

    family: FormulaModel

    def fit(self, sample: Sample) -> Distribution:
        estimate = super().fit(sample)
        self.family.check(estimate.theta)
        return estimate

    def check_support(self, sample: Sample) -> None:
        super().check_support(sample)
        if (last := sample.last_working()) >= (high := self.family.formula.support.high):
            raise ValueError(
                f"times must lie below {high:g}, where the support of this {self.family.name} "
                f"model ends; got {last:g}"
            )


@dataclass(frozen=True)
class FormulaModel(Model):
    """A formula as a model. θ holds the links of its parameters, with any scale first."""

    name: str
    formula: Formula
    parameters: tuple[Parameter, ...]  # in the formula's order
    fixed: Fixed = ()
    scalable: bool = False
    rounds: bool = False  # as `Formula.rounds` says
    guess: tuple[tuple[int, float], ...] = ()  # entries of θ at which to start, by axis
    scipy_family: Any = None  # the user's rv_continuous, if the formula is its cdf
    maximiser = FormulaLikelihood
    may_level_off = True

    @classmethod
    def of(cls, name: str, formula: Formula, parameters: list[Parameter], trials: Array) -> Any:
        """Find out, at some trial values, whether the formula rounds and whether it has a scale."""
        scale = _scale_of(formula, parameters, trials)
        if scale is not None:
            axes = [
                0 if p.name == scale.name else p.axis + (p.axis < scale.axis) for p in parameters
            ]
            parameters[scale.axis] = scale
            parameters = [replace(p, axis=axis) for p, axis in zip(parameters, axes, strict=True)]
        fixed, rounds = (None,) * len(parameters), formula.rounds([*trials[:, 0]])
        return cls(name, formula, tuple(parameters), fixed, scale is not None, rounds)

    def given(self, fixed: Any, start: Mapping[str, Any]) -> FormulaModel:
        """The model with these parameters known. A known one may be at an end of its range."""
        values = by_name("fixed", fixed, [parameter.name for parameter in self.parameters])
        parameters, entries = list(self.parameters), list(self.fixed)
        for place, p in enumerate(parameters):
            if values.get(p.name) is not None:
                if checks.number(p.name, values[p.name]) in p.from_link(
                    np.array([-np.inf, np.inf])
                ):
                    p = parameters[place] = Parameter(p.name, p.axis)
                entries[p.axis] = p.fixed_at(values[p.name])
        guess = tuple(entries_of(self.parameters, start).items())
        return replace(self, parameters=tuple(parameters), fixed=tuple(entries), guess=guess)

    def is_like(self, other: Model) -> bool:
        """Whether a θ means the same in both, whatever each takes as known."""
        same = isinstance(other, FormulaModel) and self.formula == other.formula
        return same and self.parameters == other.parameters

    def check(self, theta: Any) -> None:
        """Refuse a member of the family that is no distribution."""
        with quiet():
            names = [parameter.name for parameter in self.parameters]
            Check(self.name, self.formula, names).shape_at(np.array(self._values(theta))[:, None])

    @property
    def log_time(self) -> bool:
        return self.formula.support.log_time

    @property
    def standard(self) -> Standard:
        return ExtremeValue() if self.log_time else Normal()

    def floor(self, fixed: Fixed) -> float:
        return self.formula.support.low

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return self.formula.logpdf(y, self._values(theta))

    def logsf(self, theta: Theta, y: Values) -> Values:
        return self.formula.logsf(y, self._values(theta))

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return self.formula.logcdf(y, self._values(theta))

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        """At the start of the support, this is the limit that two very early times show."""
        low, high = self.formula.support.ends()
        value = np.where(y >= high, np.inf, self._log_rate(theta, y))
        if np.any(y == low):
            late, early = (self._log_rate(theta, self.at_hazard(theta, h)) for h in _EARLY)
            limit = np.where(abs(early - late) < 1e-3, early, (early - late) * np.inf)
            value = np.where(y == low, limit, value)
        return np.where(y < low, -np.inf, value)[()]

    def _log_rate(self, theta: Theta, y: Values) -> Values:
        return self.logpdf(theta, y) - self.logsf(theta, y) - (y if self.log_time else 0)

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return self.formula.at_hazard(np.asarray(hazard), self._values(theta), rounds=self.rounds)

    def mean(self, theta: Theta) -> Values:
        return self.formula.mean(self._values(theta), rounds=self.rounds)

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        return nearest_candidates(self, fixed, pilot, p)

    def freeze(self, theta: Theta) -> Any:
        if self.scipy_family is None:
            return super().freeze(theta)
        *shapes, loc, scale = map(float, self._values(theta))
        return self.scipy_family(*shapes, loc=loc, scale=scale)

    _units = by_origin(probed_units)

    def units(self, origin: Theta) -> Sequence[Values]:
        return [*self._units(origin)]

    def _values(self, theta: Theta) -> list[Values]:
        return [parameter.value(theta) for parameter in self.parameters]


_EARLY = np.array([1e-8, 1e-10])  # cumulative hazards


def _scale_of(formula: Formula, parameters: list[Parameter], trials: Array) -> Parameter | None:
    """The parameter that alone makes up for a change in the unit of time, if there is one.

    Its entry of θ is then the logarithm of a time. On all real numbers it is a location instead.
    """
    if formula.support not in (Support(), Support(-math.inf)):
        return None
    y = formula.at_hazard(np.array([[0.1], [0.7], [2.0]]), [*trials], rounds=False)
    kind, powers = ("exp", _UNIT_POWERS) if formula.support.log_time else ("itself", (1,))
    expected = formula.logsf(y, [*trials])
    for place, parameter in enumerate(parameters):
        for power in powers if type(parameter) is Parameter and parameter.of == kind else ():
            values = trials.copy()
            values[place] = parameter.from_link(parameter.to_link(values[place]) + power / 2)
            if np.allclose(formula.logsf(y + 0.5, [*values]), expected, rtol=1e-9, atol=0):
                return replace(parameter, power=power)
    return None
