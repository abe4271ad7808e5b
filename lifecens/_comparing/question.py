"""What a comparison asks, and the true answers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.targets import Named, Target, Targets, listed
from lifecens._methods.maximum_likelihood import match
from lifecens._models.model import Model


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
