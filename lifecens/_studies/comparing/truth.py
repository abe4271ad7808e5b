"""The true value of each of an estimator's parameters.

They are read from the truth itself where it is of the estimator's family. Otherwise the family is
searched for a member with the truth's quantiles: an exponential is also a Weibull.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.data.distributions import adapted, modelled
from lifecens._core.foreign import parameters_of
from lifecens._core.methods.method import Method, match
from lifecens._core.models.model import Distribution, Model
from lifecens._core.pipelines import Clock
from lifecens._estimators.families.location_scale import FAMILIES
from lifecens._estimators.families.own_family import FormulaModel
from lifecens._estimators.families.scipy_family import ScipyFamily, shape_names


def true_parameters(method: Method, distribution: Any) -> dict[str, float]:
    """The truth's parameters in a method's family; empty if it is not of that family."""
    family, own = _own_parameters(distribution)
    if family == _identity(method.family):
        return own
    plain = method.family.without_threshold or (method.past_threshold or method).family
    if plain is method.family:
        return _matched(plain, distribution.ppf)
    start = float(distribution.ppf(0.0))  # A threshold is where the support starts.
    own = _matched(plain, _past(distribution, start)) if np.isfinite(start) else {}
    return own and {p.name: own.get(p.name, start) for p in method.family.parameters}


def meanings(model: Any, clock: Clock, distribution: Any) -> dict[str, float]:
    """The true value of each entry of a fitted model's ``params_`` that has one.

    An entry is recognised by its value if that describes ``distribution_`` in a way that we know,
    since users' names vary. Failing that, the name decides within the truth's own family.
    """
    life = adapted(model.distribution_)
    fitted, true = _descriptions(life, Clock()), _descriptions(distribution, clock)
    family, found = _own_parameters(life)[0], {}
    for name, value in parameters_of(model).items():
        same = [key for key in fitted if np.isclose(fitted[key], value, rtol=1e-9, atol=0)]
        named = [key for key in same if key[1] == name]
        key = next((key for key in [*(named or same), (family, name)] if key in true), None)
        if key is not None:
            found[name] = true[key]
    return found


def _descriptions(distribution: Any, clock: Clock) -> dict[tuple[Any, str], float]:
    """A distribution's parameters in its own terms, and in each of our families."""
    family, own = (None, {}) if clock.heads else _own_parameters(distribution)
    if own.get("scale"):
        own.setdefault("rate", 1 / own["scale"])
    return {(family, name): value for name, value in own.items()} | {
        (ours.name, name): value
        for ours in FAMILIES
        for name, value in _matched(ours, lambda p: clock.forward(distribution.ppf(p))).items()
    }


def _own_parameters(distribution: Any) -> tuple[Any, dict[str, float]]:
    """What identifies a frozen distribution's family, and the values that it was frozen with."""
    if not hasattr(distribution, "kwds"):
        return None, {}
    if life := modelled(distribution):
        return _identity(life.family), _rounded(life, 14)
    names = [*shape_names(distribution.dist), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, distribution.args, strict=False))}
    values = {name: float(value) for name, value in (given | distribution.kwds).items()}
    return type(distribution.dist), values


def _identity(family: Model) -> Any:
    """What all copies of a family share, whichever of its parameters they fix."""
    if isinstance(family, ScipyFamily):
        return type(family.distribution)
    if isinstance(family, FormulaModel):
        own = family.formula, tuple(parameter.name for parameter in family.parameters)
        return own if family.scipy_family is None else type(family.scipy_family)
    return family.name, frozenset(parameter.name for parameter in family.parameters)


def _matched(family: Model, ppf: Callable[[Array], Array]) -> dict[str, float]:
    """The parameters of the family's member with these quantiles; empty if there is none."""
    member = match(family, ppf)
    return {} if member is None else _rounded(member, 13 if family.equivariant else 8)


def _rounded(life: Distribution, digits: int) -> dict[str, float]:
    """The parameters by name, without the noise that a search or a logarithm leaves."""
    return {p.name: float(f"{p.value(life.theta):.{digits}g}") for p in life.family.parameters}


def _past(distribution: Any, start: float) -> Callable[[Array], Array]:
    """The quantiles of life past ``start``. Subtracting costs digits, so SciPy's ``loc`` moves."""
    if not hasattr(distribution, "kwds"):
        return lambda p: distribution.ppf(p) - start
    family, values = distribution.dist, distribution.args
    settings = dict(zip(("loc", "scale"), values[family.numargs :], strict=False))
    settings |= distribution.kwds
    settings["loc"] = settings.get("loc", 0) - start
    return family(*values[: family.numargs], **settings).ppf
