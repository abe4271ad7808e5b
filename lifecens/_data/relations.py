"""How each stress enters an accelerated life model: the terms that its relation makes of it."""

import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lifecens._data import checks
from lifecens._data.arrays import Array
from lifecens._data.stress_table import StressTable, label

MAX_TERMS = 50

_KELVIN_PER_EV = 11604.518  # one over Boltzmann's constant, so that a coefficient is in eV
_ZERO_CELSIUS = 273.15
_THERMAL = ("arrhenius", "arrhenius-kelvin", "eyring", "eyring-kelvin")
RELATIONS = ("linear", "categorical", "power", *_THERMAL)


class Stress(NamedTuple):
    name: str
    relation: Any  # one of RELATIONS, or a function
    levels: list[Any]  # of a category; the first has no term
    width: int  # the number of terms

    @property
    def term_names(self) -> list[str]:
        if self.levels:
            return [label({self.name: level}) for level in self.levels[1:]]
        return [self.name] if self.width == 1 else [f"{self.name}[{i}]" for i in range(self.width)]

    @property
    def has_offset(self) -> bool:
        """Eyring's relation also divides life by the temperature, with no coefficient."""
        return self.relation in _THERMAL[2:]

    def terms(self, values: Array) -> Array:
        """A row for each term, and a column for each value."""
        if self.levels:
            return (self.codes(values) == np.arange(1, len(self.levels))[:, None]).astype(float)
        if callable(self.relation):
            return _applied(self.name, self.relation, values)
        if self.relation in _THERMAL:
            return _KELVIN_PER_EV / self._kelvin(values)[None]
        numbers = self._numbers(values)
        if self.relation == "power":
            checks.each(f"column {self.name!r}", numbers, numbers > 0, "be positive in a power law")
            return np.log(numbers)[None]
        return numbers[None]

    def offset(self, values: Array) -> Array:
        return -np.log(self._kelvin(values))

    def codes(self, values: Array) -> Array:
        """The place of each value among the levels."""
        places = {level: place for place, level in enumerate(self.levels)}
        try:
            return np.fromiter(map(places.__getitem__, values.tolist()), int, len(values))
        except KeyError as unseen:
            raise ValueError(
                f"column {self.name!r} has the level {unseen}, which was not in the fitted data; "
                f"those have {reprlib.repr(self.levels)}"
            ) from None

    def _numbers(self, values: Array) -> Array:
        if values.dtype.kind == "O":
            raise TypeError(
                f"column {self.name!r} must hold numbers for the relation {self.relation!r}, got "
                f"{reprlib.repr(values[0])}"
            )
        return values.astype(float, copy=False)

    def _kelvin(self, values: Array) -> Array:
        in_kelvin = self.relation.endswith("-kelvin")
        kelvin = self._numbers(values) + (0 if in_kelvin else _ZERO_CELSIUS)
        rule = f"be above absolute zero, which is {'0 K' if in_kelvin else '-273.15 °C'}"
        checks.each(f"column {self.name!r}", values, kelvin > 0, rule)
        return kelvin


def stresses_of(table: StressTable, relations: Any) -> list[Stress]:
    """Each column with its relation and, for a category, the levels that it holds."""
    chosen = _by_name(list(table.columns), relations)
    stresses = []
    for name, values in table.columns.items():
        is_group = values.dtype.kind == "O" or name in table.orders
        relation = chosen.get(name, "categorical" if is_group else "linear")
        levels: list[Any] = []
        if callable(relation):
            width = _width(name, relation, values)
        elif checks.choice(f"the relation of {name!r}", relation, RELATIONS) == "categorical":
            seen = set(values.tolist())
            levels = [level for level in table.orders.get(name) or sorted(seen) if level in seen]
            width = len(levels) - 1
        else:
            width = 1
        stresses.append(Stress(name, relation, levels, width))
    if (total := sum(stress.width for stress in stresses)) > MAX_TERMS:
        widest = max(stresses, key=lambda stress: stress.width)
        cause = f": column {widest.name!r} has {len(widest.levels):,} levels" * bool(widest.levels)
        raise ValueError(
            f"A model may have at most {MAX_TERMS} terms, got {total:,}{cause}. Leave out columns "
            "that only identify units, give numbers as numbers, or fit many groups with ByGroup"
        )
    return stresses


def _by_name(names: list[str], relations: Any) -> dict[str, Any]:
    if relations is None:
        return {}
    if isinstance(relations, str) or callable(relations):
        return dict.fromkeys(names, relations)
    if not isinstance(relations, Mapping):
        raise TypeError(
            "relations must map columns to relations, as in {'celsius': 'arrhenius'}; got "
            f"{reprlib.repr(relations)}"
        )
    known: dict[Any, str] = {key: name for i, name in enumerate(names) for key in (i, name)}
    for key in relations:
        if key not in known:
            raise ValueError(f"relations names the column {key!r}, but X has {names}")
    return {known[key]: relation for key, relation in relations.items()}


def _applied(name: str, function: Any, values: Array) -> Array:
    with np.errstate(all="ignore"):
        given = values.copy() if values.dtype.kind == "O" else values.astype(float)
        terms = np.asarray(function(given), dtype=float)
    if terms.ndim not in (1, 2) or len(terms) != len(values) or not terms.size:
        raise ValueError(
            f"The relation of {name!r} must return a number, or a row of them, for each of the "
            f"{len(values):,} values; got shape {terms.shape}"
        )
    terms = np.atleast_2d(terms.T)
    finite = np.isfinite(terms).all(axis=0)
    checks.each(f"column {name!r}", values, finite, "give finite terms under its relation")
    return terms


def _width(name: str, function: Any, values: Array) -> int:
    """A function such as ``v - v.mean()`` would mean something else at the use conditions."""
    terms = _applied(name, function, values)
    for row in (0, len(values) // 2, len(values) - 1):
        alone = _applied(name, function, values[row : row + 1])
        if len(alone) != len(terms) or not np.allclose(alone[:, 0], terms[:, row], 1e-9, 0):
            raise ValueError(
                f"The relation of {name!r} must treat each value by itself, but its result "
                "depends on the other values"
            )
    return len(terms)
