"""From the user's table of stresses to the covariates of a regression."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.errors import EstimationError, say
from lifecens._estimators.accelerated.steps import Steps

# --------------------------------------------------------------------------------------------------
# The columns of stresses and groups that a user gives as ``X``.


class StressTable(NamedTuple):
    """The checked columns of ``X``, by name."""

    columns: dict[str, Array]  # numbers, or objects for text or steps; copies of the user's
    named: bool  # otherwise the columns are called x0, x1, ...
    orders: dict[str, list[Any]]  # the categories of each pandas categorical, in their order
    labels: list[Any] | None = None  # of the columns, if the user gave them any that are not text

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))


def stress_table(
    X: Any, wanted: Sequence[str] | None = None, labels: list[Any] | None = None, rows: int = 1
) -> StressTable:
    """Check ``X``, and return its columns.

    With ``wanted``, only those columns are taken: by name, or by position where ``X`` has no names.
    ``labels`` are those of the fitted columns, if they were not text, and serve like names.
    One `Steps` in place of a column serves all its rows, of which there are ``rows`` if no other
    column says.
    """
    pairs = _labelled(X)
    own = [label for label, _ in pairs]
    if labels is not None and None not in own and len(set(own)) == len(own):
        if set(labels) <= set(own):
            pairs = [pairs[own.index(label)] for label in labels]
        elif own != list(range(len(own))) and not all(isinstance(label, str) for label in own):
            raise ValueError(f"X must have the fitted columns {labels}, got {own}")
    if not pairs:
        raise ValueError("X must have at least one column of stresses or groups, got none")
    named = all(isinstance(label, str) for label, _ in pairs)
    names = [str(label) if named else f"x{i}" for i, (label, _) in enumerate(pairs)]
    if wanted is not None and not named and len(wanted) == len(names):
        names = list(wanted)
    given = dict(zip(names, (values for _, values in pairs), strict=True))
    if len(given) < len(names):
        raise ValueError(f"X must not repeat the name of a column, got {names}")
    if wanted is not None:
        if not set(wanted) <= set(given) or (not named and len(wanted) < len(given)):
            raise ValueError(f"X must have the fitted columns {list(wanted)}, got {names}")
        given = {name: given[name] for name in wanted}
    own_rows = {n: checked(n, values) for n, values in given.items() if type(values) is not Steps}
    rows = len(next(iter(own_rows.values()), range(rows)))
    columns = {n: own_rows[n] if n in own_rows else np.full(rows, given[n]) for n in given}
    if len({len(values) for values in columns.values()}) > 1:
        raise ValueError("The columns of X must have the same length")
    orders = {
        name: list(values.dtype.categories)
        for name, values in given.items()
        if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype)
    }
    return StressTable(columns, named, orders, None if named or None in own else own)


def _labelled(X: Any) -> list[tuple[Any, Any]]:
    if isinstance(X, Steps):
        return [(None, X)]
    if isinstance(X, Mapping | pd.DataFrame):
        return list(X.items())
    fields = getattr(X, "columns", None) or getattr(getattr(X, "dtype", None), "names", None)
    if fields:  # a polars frame or a structured array
        return [(name, X[name]) for name in fields]
    if hasattr(X, "to_numpy"):  # a series
        return [(X.name or None, X)]
    X = X.toarray() if hasattr(X, "toarray") else X
    table = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
    if table.ndim not in (1, 2):
        raise ValueError(f"X must be a table with a row per unit, got shape {table.shape}")
    return [(None, values) for values in np.atleast_2d(table.T)]


def checked(name: str, values: Any) -> Array:
    """A copy of one column. The levels of any steps are checked when those are laid out."""
    if np.ma.is_masked(values):
        values = np.where(values.mask, None, values.data)
    if hasattr(values, "to_numpy"):
        values = values.to_numpy()
    array = np.array(values, dtype=None if isinstance(values, np.ndarray) else object)
    if array.ndim != 1:
        raise ValueError(f"column {name!r} must have one value per unit, got shape {array.shape}")
    if array.dtype.kind not in "biufOUT":
        raise TypeError(f"column {name!r} must hold numbers or text, got {array.dtype}")
    if array.dtype.kind in "OUT":
        array = array.astype(object)
        missing = pd.isna(array)
        missing[~missing] = array[~missing] == ""
        checks.each(f"column {name!r}", array, ~missing, "have no missing value")
        kinds = set(map(type, array))
        numbers = [issubclass(kind, Real | np.bool_) for kind in kinds]
        if Steps in kinds or not any(numbers):
            return array
        if not all(numbers):
            text = np.array([not isinstance(value, Real) for value in array])
            checks.each(f"column {name!r}", array, ~text, "not mix text with numbers")
        array = np.array(array.tolist())
    if array.dtype.kind not in "biu":
        array = array.astype(float, copy=False)
        rule = "have no missing or infinite value"
        checks.each(f"column {name!r}", array, np.isfinite(array), rule)
    return array


def label(conditions: Mapping[str, Any]) -> str:
    """Such as ``celsius=85, lot=A``."""
    return ", ".join(
        f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in conditions.items()
    )


# --------------------------------------------------------------------------------------------------
# How each stress enters an accelerated life model: the terms that its relation makes of it.


MAX_TERMS = 50

_KELVIN_PER_EV = 11604.518  # one over Boltzmann's constant, so that a coefficient is in eV
_ZERO_CELSIUS = 273.15
_THERMAL = ("arrhenius", "arrhenius-kelvin", "eyring", "eyring-kelvin")
RELATIONS = ("linear", "categorical", "power", *_THERMAL)


class Stress(NamedTuple):
    """One column of ``X``, with the relation that turns it into terms."""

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
        """The terms of these values, as ``(terms, values)``."""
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
    chosen = _by_name(list(table.columns), table.labels or [], relations)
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
            say(
                "A model may have at most {} terms, got {:,}{}. Leave out columns that only "
                "identify units, give numbers as numbers, or fit many groups with `ByGroup`",
                MAX_TERMS,
                total,
                cause,
            )
        )
    return stresses


def _by_name(names: list[str], labels: list[Any], relations: Any) -> dict[str, Any]:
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
    if not any(key in known and key not in labels for key in relations if type(key) is not str):
        known |= zip(labels, names, strict=False)  # Labels win, unless some key is only a position.
    for key in relations:
        if key not in known:
            raise ValueError(f"relations names the column {key!r}, but X has {labels or names}")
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
    """Count a function's terms, and check that it treats each value by itself.

    A function such as ``v - v.mean()`` would mean something else at the use conditions.
    """
    terms = _applied(name, function, values)
    for row in (0, len(values) // 2, len(values) - 1):
        alone = _applied(name, function, values[row : row + 1])
        if len(alone) != len(terms) or not np.allclose(alone[:, 0], terms[:, row], 1e-9, 0):
            raise ValueError(
                f"The relation of {name!r} must treat each value by itself, but its result "
                "depends on the other values"
            )
    return len(terms)


# --------------------------------------------------------------------------------------------------
# From stresses to the covariates of the search, which are centred, uncorrelated and of unit size.
#
# The fit is then equally precise in any unit of stress, and however close two terms are.


_COLLINEAR = 1e-8  # a term is collinear if earlier ones leave only this share of its spread


class Covariates(NamedTuple):
    """The covariates are ``basis @ (terms − centre)``, followed by any offset."""

    stresses: list[Stress]
    centre: Array
    basis: Array

    @classmethod
    def learn(cls, table: StressTable, relations: Any) -> tuple[Covariates, Array]:
        """Learn the transformation from a table, and return it with the table's covariates.

        A term that is constant, or collinear with others, raises `EstimationError`.
        """
        stresses = stresses_of(table, relations)
        terms = _terms(stresses, table.columns)
        owners = [stress.name for stress in stresses for _ in range(stress.width)]
        rows = terms.shape[1]
        centre = terms.sum(axis=1) / rows
        terms -= centre[:, None]
        spans, noise = terms.max(axis=1) - terms.min(axis=1), 1e-14 * abs(centre)
        flat = [owners[i] for i in (spans <= noise).nonzero()[0]]
        for name in flat + [stress.name for stress in stresses if not stress.width]:
            raise EstimationError(
                f"Column {name!r} has only one level ({label({name: table.columns[name][0]})}), so "
                "its effect cannot be estimated. Test at a second level, or leave the column out"
            )
        triangle = np.zeros((len(terms), len(terms)))
        triangle[:rows] = np.linalg.qr((terms / spans[:, None]).T, mode="r")
        own_share = abs(triangle.diagonal()) / np.sqrt((triangle**2).sum(axis=0))
        for i in (own_share <= _COLLINEAR + noise / spans).nonzero()[0]:
            weights = abs(np.linalg.solve(triangle[:i, :i], triangle[:i, i]))
            others = dict.fromkeys(owners[k] for k in np.flatnonzero(weights > 1e-6))
            term = [name for stress in stresses for name in stress.term_names][i]
            raise EstimationError(
                f"The term {term!r} is collinear with {' and '.join(map(repr, others))} in these "
                "data, so their effects cannot be told apart. Leave one of them out, or add a "
                "level at which they vary independently"
            )
        basis = np.linalg.inv(triangle).T * (rows**0.5 / spans)
        self = cls(stresses, centre, basis)
        return self, self._from_centred(terms, table.columns)

    @property
    def names(self) -> list[str]:
        return [stress.name for stress in self.stresses]

    @property
    def has_offset(self) -> bool:
        return any(stress.has_offset for stress in self.stresses)

    @property
    def width(self) -> int:
        """The number of covariates at one level."""
        return len(self.centre) + self.has_offset

    def of(self, columns: dict[str, Array]) -> Array:
        """The covariates of these columns, as ``(covariates, rows)``."""
        return self._from_centred(_terms(self.stresses, columns) - self.centre[:, None], columns)

    def coefficients(self) -> list[tuple[str, list[float]]]:
        """The intercept and each term's coefficient, as weights on those of the search."""
        found = [("intercept", [1.0, *(-self.basis @ self.centre).tolist()])]
        names = (name for stress in self.stresses for name in stress.term_names)
        return found + [(n, [0.0, *w]) for n, w in zip(names, self.basis.T.tolist(), strict=True)]

    def _from_centred(self, terms: Array, columns: dict[str, Array]) -> Array:
        # A matrix product might round equal rows differently, and so split a level.
        x = np.zeros((len(terms) + self.has_offset, terms.shape[1]))
        for i, term in enumerate(terms):
            x[i : len(terms)] += self.basis[i:, i, None] * term
        for stress in self.stresses:
            if stress.has_offset:
                x[-1] += stress.offset(columns[stress.name])
        return x


def _terms(stresses: list[Stress], columns: dict[str, Array]) -> Array:
    return np.concatenate([stress.terms(columns[stress.name]) for stress in stresses])
