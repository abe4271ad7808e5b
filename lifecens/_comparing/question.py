"""What a comparison asks, and the true answers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.targets import Named, Target, Targets, listed
from lifecens._methods.maximum_likelihood import match
from lifecens._models.model import Model
from lifecens._models.threshold import Threshold


class Question(NamedTuple):
    distribution: Any
    targets: Targets
    alpha: float | None
    interval: str

    def rows(self, default: list[str], parameters: dict[str, float]) -> list["Row"]:
        return [_row(t, self.distribution, parameters) for t in listed(self.targets, default)]


class Row(NamedTuple):
    target: str | Target
    true: float
    note: str = ""


def _row(target: str | Target, distribution: Any, parameters: dict[str, float]) -> Row:
    if isinstance(target, Target):
        return Row(target, target._of(distribution))
    if target in parameters:
        return Row(target, parameters[target])
    return Row(target, np.nan, "the true distribution has no such parameter")


def parameters_in(family: Model, ppf: Callable[[Array], Array]) -> dict[str, float]:
    """Empty if the distribution is not of the family. Matching leaves noise in the last digits."""
    truth = match(family, ppf)
    if truth is None:
        return {}
    digits = 13 if family.equivariant else 8
    return {p.name: float(f"{Named(p)._value(truth):.{digits}g}") for p in family.parameters}


def true_parameters(family: Model, distribution: Any) -> dict[str, float]:
    """As `parameters_in`, and also for a threshold, which is where the support starts."""
    if not isinstance(family, Threshold):
        return parameters_in(family, distribution.ppf)
    start = float(distribution.ppf(0.0))
    own = parameters_in(family.family, _past(distribution, start)) if np.isfinite(start) else {}
    return own | {"location": start} if own else {}


def _past(distribution: Any, start: float) -> Callable[[Array], Array]:
    """The quantiles of life past ``start``. Subtracting costs digits, so SciPy's ``loc`` moves."""
    if not hasattr(distribution, "kwds"):
        return lambda p: distribution.ppf(p) - start
    family, values = distribution.dist, distribution.args
    settings = dict(zip(("loc", "scale"), values[family.numargs :], strict=False))
    settings |= distribution.kwds
    settings["loc"] = settings.get("loc", 0) - start
    return family(*values[: family.numargs], **settings).ppf
