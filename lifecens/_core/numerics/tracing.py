"""Record what a function does to its arguments, as a list of NumPy operations.

The function is called once, with stand-ins for arrays that note each operation. The record can be
run again, rearranged (see `algebra`), and stored as plain values, which the function cannot.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from lifecens._core.arrays import Values

# Each step is an operation and the places of its operands among the earlier steps. A "number" has
# its value there instead, and an "argument" its position. The last step is the result.
Steps: TypeAlias = tuple[tuple[Any, ...], ...]

# All that a record can hold. No other name in a stored one is ever looked up.
OPERATIONS: dict[str, Callable[..., Values]] = {"where": np.where} | {
    value.__name__: value
    for module in (special, np)
    for value in vars(module).values()
    if isinstance(value, np.ufunc) and value.nout == 1 and value.signature is None
}
_MOST_STEPS = 400


class Record:
    """The terms of one calculation. An operation that is repeated gives the same term."""

    def __init__(self) -> None:
        self.terms: dict[tuple[Any, ...], Term] = {}

    def apply(self, operation: str, *operands: Any) -> Term:
        """The term for an operation on terms and numbers. A subclass may rearrange it."""
        return self.term(operation, *map(self.as_term, operands))

    def term(self, operation: str, *operands: Any) -> Term:
        key = operation, *(id(x) if isinstance(x, Term) else x for x in operands)
        return self.terms.setdefault(key, Term(self, operation, operands))

    def as_term(self, value: Any) -> Term:
        if isinstance(value, Term):
            return value
        if not isinstance(value, Real) and np.ndim(value):
            raise TypeError("only single numbers can be recorded")
        return self.term("number", float(value))

    def replay(self, steps: Steps, arguments: Sequence[Term]) -> Term:
        """Apply recorded steps to other arguments."""
        done: list[Term] = []
        for operation, *operands in steps:
            if operation == "number":
                done.append(self.as_term(operands[0]))
            elif operation == "argument":
                done.append(arguments[operands[0]])
            else:
                done.append(self.apply(operation, *(done[place] for place in operands)))
        return done[-1]


class Term(NDArrayOperatorsMixin):
    """A stand-in for an array. Anything that needs its values raises a TypeError."""

    def __init__(self, record: Record, operation: str, operands: tuple[Any, ...]) -> None:
        self.record, self.operation, self.operands = record, operation, operands

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if method != "__call__" or options or OPERATIONS.get(name) is not ufunc:
            return NotImplemented
        return self.record.apply(name, *operands)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if options or len(args) != 3 or function not in (np.where, np.clip):
            return NotImplemented
        if function is np.where:
            return self.record.apply("where", *args)
        x, low, high = args
        x = x if low is None else np.maximum(x, low)
        return x if high is None else np.minimum(x, high)

    def __array__(self, *args: Any, **options: Any) -> Any:
        raise TypeError("a term has no values")

    def __bool__(self) -> bool:
        raise TypeError("a term has no values")

    def equals(self, number: float) -> bool:
        return self.operation == "number" and self.operands[0] == number


def steps_to(*results: Term) -> tuple[Steps, list[int]]:
    """The steps that these results need, and the place of each result among them."""
    places: dict[int, int] = {}
    steps: list[tuple[Any, ...]] = []

    def place(term: Any) -> Any:
        if not isinstance(term, Term):
            return term
        if id(term) not in places:
            steps.append((term.operation, *map(place, term.operands)))
            places[id(term)] = len(steps) - 1
        return places[id(term)]

    found = list(map(place, results))
    return tuple(steps), found


def trace(function: Callable[..., Any], arguments: int) -> Steps | None:
    """The steps of a function, or None if it does more than apply NumPy's and SciPy's ufuncs."""
    record = Record()
    try:
        result = function(*(record.term("argument", place) for place in range(arguments)))
        steps = steps_to(record.as_term(result))[0]
    except Exception:  # Whatever it is, the function is then called with real arrays.
        return None
    return steps if len(steps) <= _MOST_STEPS else None


def checked_steps(stored: Any) -> Steps:
    """Steps from storage, which must name only known operations and earlier steps."""
    steps = tuple(map(tuple, stored))
    for place, (operation, *operands) in enumerate(steps):
        if operation in ("number", "argument"):
            continue
        count = getattr(OPERATIONS.get(operation), "nin", 3 if operation == "where" else None)
        if len(operands) != count or not all(x in range(place) for x in operands):
            raise ValueError(f"{operation!r} of {operands} is no step that a formula may hold")
    return steps


class Program:
    """Recorded steps as a function of arrays, which returns a list of results."""

    def __init__(self, steps: Steps, results: Sequence[int], operations: Any = OPERATIONS) -> None:
        self.results = results
        self.numbers = [np.float64(x[1]) if x[0] == "number" else None for x in steps]
        self.arguments = [(i, x[1]) for i, x in enumerate(steps) if x[0] == "argument"]
        work = [(i, *x) for i, x in enumerate(steps) if x[0] not in ("number", "argument")]
        last_use = {operand: i for i, _, *operands in work for operand in operands}
        self.work = [
            (i, operations[name], xs, [x for x in xs if last_use[x] == i and x not in results])
            for i, name, *xs in work
        ]

    def __call__(self, *arguments: Values) -> list[Values]:
        values: list[Values] = self.numbers.copy()
        for place, position in self.arguments:
            values[place] = arguments[position]
        for place, operation, operands, spent in self.work:
            values[place] = operation(*[values[x] for x in operands])
            for x in spent:  # Memory that is freed at once is still in the cache when it is reused.
                values[x] = None
        return [values[place] for place in self.results]
