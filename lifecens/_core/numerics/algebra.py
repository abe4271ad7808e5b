"""Rearrange a recorded formula so that it keeps its digits, and differentiate it.

A printed cdf such as 1 − exp(−H) rounds to 0 or 1 over most of its parameters' range, although
the log survival, −H, is plain to see. So "one minus" is kept as an operation of its own, the
*complement*, and powers become exponentials. Complements then cancel in pairs, logarithms cancel
exponentials, and what is left is computed by ``expm1`` and ``log1p``.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from lifecens._core.arrays import Values
from lifecens._core.numerics.tracing import OPERATIONS, Program, Record, Term, steps_to

_PRODUCTS = ("multiply", "divide")
_OPPOSITES = {"erf": "erfc", "gammainc": "gammaincc", "betainc": "betaincc"}
_OPPOSITES |= {second: first for first, second in _OPPOSITES.items()}
_SYMMETRIC = {"ndtr": "log_ndtr", "expit": "log_expit"}  # 1 − f(x) is f(−x); with log f
_SYNONYMS: dict[str, Callable[..., Term]] = {
    "positive": lambda x: x,
    "expm1": lambda x: np.exp(x) - 1,
    "log1p": lambda x: np.log(1 + x),
    "log2": lambda x: np.log(x) / math.log(2),
    "log10": lambda x: np.log(x) / math.log(10),
    "sqrt": lambda x: x**0.5,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "float_power": lambda x, p: x**p,
    "tanh": lambda x: 1 - 2 * special.expit(-2 * x),
}


class Algebra(Record):
    """A record that rearranges each operation as it is applied."""

    def __init__(self) -> None:
        super().__init__()
        self._signs: dict[int, int] = {}
        self._slopes: dict[int, Term] = {}

    def argument(self, position: int, *, positive: bool) -> Term:
        term = self.term("argument", position)
        self._signs[id(term)] = int(positive)
        return term

    def apply(self, operation: str, *operands: Any) -> Term:
        terms = [self.as_term(x) for x in operands]
        if all(x.operation == "number" for x in terms):
            with np.errstate(all="ignore"):
                return self.as_term(_NUMERIC[operation](*(x.operands[0] for x in terms)))
        rule = _SYNONYMS.get(operation) or getattr(self, f"_{operation}", None)
        found = None if rule is None else rule(*terms)
        return self.term(operation, *terms) if found is None else self.as_term(found)

    def program(self, *results: Term) -> Program:
        return Program(*steps_to(*map(self._spelled_out({}), results)), _NUMERIC)

    def sign(self, x: Term) -> int:
        """1 if a term cannot be negative, −1 if it cannot be positive, and 0 if that is unknown."""
        if id(x) not in self._signs:
            self._signs[id(x)] = self._sign_of(x.operation, *x.operands)
        return self._signs[id(x)]

    def _sign_of(self, operation: str, *operands: Any) -> int:
        if operation == "number":
            return -1 if operands[0] < 0 else 1
        if operation in ("exp", "softplus", "erfc", "gammainc", "gammaincc", *_SYMMETRIC):
            return 1
        first, last = self.sign(operands[0]), self.sign(operands[-1])
        if operation in ("negative", *_PRODUCTS):
            return -first if operation == "negative" else first * last
        if operation == "add":
            return first if first == last else 0
        if operation == "complement":
            return 1 if first < 0 else -self.sign(np.log(operands[0])) if first else 0
        return -1 if operation in ("log1mexp", "log_failed", *_SYMMETRIC.values()) else 0

    # Each rule below returns a better form of its operation, or None to leave it as it is.

    def _negative(self, x: Term) -> Any:
        return x.operands[0] if x.operation == "negative" else None

    def _add(self, a: Term, b: Term) -> Any:
        for x, other in ((a, b), (b, a)):
            if x.equals(0):
                return other
            if x.equals(1) or x.equals(-1):
                return x * self.apply("complement", -x * other)
        return None

    def _subtract(self, a: Term, b: Term) -> Any:
        return a + -b

    def _multiply(self, a: Term, b: Term) -> Any:
        for x, other in ((a, b), (b, a)):
            if x.equals(0) or x.equals(1):
                return x if x.equals(0) else other
            if _has_minus(x):
                return -(-x * other)
        return None

    def _divide(self, a: Term, b: Term) -> Any:
        if a.equals(0) or b.equals(1):
            return a
        return -(-a / b) if _has_minus(a) else -(a / -b) if _has_minus(b) else None

    def _power(self, x: Term, p: Term) -> Any:
        if p.equals(1):
            return x
        whole = p.operation == "number" and p.operands[0].is_integer()
        return None if whole and self.sign(x) < 1 else np.exp(p * np.log(x))

    def _complement(self, x: Term) -> Any:
        if x.operation == "complement":
            return x.operands[0]
        if x.operation in _OPPOSITES:
            return self.apply(_OPPOSITES[x.operation], *x.operands)
        if x.operation in _SYMMETRIC:
            return self.apply(x.operation, -x.operands[0])
        if x.operation == "divide" and x.operands[1].operation == "complement":
            top, odds = x.operands[0], -x.operands[1].operands[0]
            if top is odds or top.equals(1):  # u/(1 + u) and 1/(1 + u) add up to 1
                return (1 if top is odds else odds) / x.operands[1]
        return None

    def _log(self, x: Term) -> Any:
        if x.operation == "exp":
            return x.operands[0]
        if x.operation in _SYMMETRIC:
            return self.apply(_SYMMETRIC[x.operation], *x.operands)
        if self._has_logs(x):
            a, b = (np.log(self.sign(factor) * factor) for factor in x.operands)
            return a + b if x.operation == "multiply" else a - b
        if x.operation != "complement":
            return None
        (rest,) = x.operands
        if (-rest).operation == "exp":
            return self.term("softplus", np.log(-rest))
        if rest.operation == "exp" or self._has_logs(rest):
            hazard = -np.log(rest)
            if hazard.operation == "exp":  # It may underflow where its logarithm does not.
                return self.term("log_failed", np.log(hazard))
            return self.term("log1mexp", -hazard)
        return self.term("log1p", -rest)

    def _has_logs(self, x: Term) -> bool:
        """Whether a term is a product of positive factors, so that its logarithm is a sum."""
        return x.operation in _PRODUCTS and all(self.sign(factor) > 0 for factor in x.operands)

    def _spelled_out(self, done: dict[int, Term]) -> Callable[[Any], Any]:
        """A function that replaces the complements that are left by operations of NumPy."""

        def spell(x: Any) -> Any:
            if not isinstance(x, Term):
                return x
            if id(x) not in done:
                rest = x.operands[0]
                if x.operation == "complement" and (
                    rest.operation == "exp" or self._has_logs(rest)
                ):
                    done[id(x)] = self.term("negative", self.term("expm1", spell(np.log(rest))))
                else:
                    done[id(x)] = self.term(x.operation, *map(spell, x.operands))
            return done[id(x)]

        return spell

    def slope(self, x: Term) -> Term:
        """The derivative by the first argument. A KeyError says that a rule is missing."""
        if x.operation in ("number", "argument"):
            return self.as_term(x.operation == "argument" and x.operands[0] == 0)
        if id(x) not in self._slopes:
            self._slopes[id(x)] = self._slope_of(x)
        return self._slopes[id(x)]

    def _slope_of(self, x: Term) -> Term:
        if x.operation in ("where", "maximum", "minimum"):
            *choice, a, b = x.operands
            return self.apply("where", *choice or [x == a], self.slope(a), self.slope(b))
        total = self.as_term(0)
        for place, operand in enumerate(x.operands):
            if not (inner := self.slope(operand)).equals(0):
                total = total + _SLOPES[x.operation, place](x, *x.operands) * inner
        return total


def _has_minus(x: Term) -> bool:
    return x.operation == "negative" or (x.operation == "number" and x.operands[0] < 0)


def _log1mexp(x: Values) -> Values:
    """log(1 − exp(x)), with all its digits at both ends."""
    return np.where(x < -1, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))[()]


def _log_failed(log_hazard: Values) -> Values:
    """The logarithm of the share that has failed at this log cumulative hazard."""
    exact: Any = np.where(log_hazard < -40, log_hazard, _log1mexp(-np.exp(log_hazard)))
    return exact[()]


_NUMERIC = OPERATIONS | {
    "complement": lambda x: 1 - x,
    "log1mexp": _log1mexp,
    "log_failed": _log_failed,
    "softplus": lambda x: np.maximum(x, 0) + np.log1p(np.exp(-abs(x))),
}


def _gamma_density(a: Term, x: Term) -> Any:
    return np.exp((a - 1) * np.log(x) - x - special.gammaln(a))


def _beta_density(a: Term, b: Term, x: Term) -> Any:
    return np.exp((a - 1) * np.log(x) + (b - 1) * np.log(1 - x) - special.betaln(a, b))


_ROOT_PI, _ROOT_2PI = math.sqrt(math.pi), math.sqrt(2 * math.pi)

# The derivative of an operation by the operand in one place, from its result f and its operands.
_SLOPES: dict[tuple[str, int], Callable[..., Any]] = {
    ("add", 0): lambda f, a, b: 1,
    ("add", 1): lambda f, a, b: 1,
    ("negative", 0): lambda f, x: -1,
    ("complement", 0): lambda f, x: -1,
    ("multiply", 0): lambda f, a, b: b,
    ("multiply", 1): lambda f, a, b: a,
    ("divide", 0): lambda f, a, b: 1 / b,
    ("divide", 1): lambda f, a, b: -f / b,
    ("power", 0): lambda f, x, p: p * x ** (p - 1),
    ("absolute", 0): lambda f, x: np.sign(x),
    ("exp", 0): lambda f, x: f,
    ("log", 0): lambda f, x: 1 / x,
    ("log1p", 0): lambda f, x: 1 / (1 + x),
    ("log1mexp", 0): lambda f, x: -np.exp(x - f),
    ("log_failed", 0): lambda f, x: np.exp(x - f - np.exp(x)),
    ("softplus", 0): lambda f, x: np.exp(x - f),
    ("sin", 0): lambda f, x: np.cos(x),
    ("cos", 0): lambda f, x: -np.sin(x),
    ("tan", 0): lambda f, x: 1 + f * f,
    ("arcsin", 0): lambda f, x: (1 - x * x) ** -0.5,
    ("arctan", 0): lambda f, x: 1 / (1 + x * x),
    ("sinh", 0): lambda f, x: np.cosh(x),
    ("cosh", 0): lambda f, x: np.sinh(x),
    ("expit", 0): lambda f, x: f * (1 - f),
    ("log_expit", 0): lambda f, x: special.expit(-x),
    ("ndtr", 0): lambda f, x: np.exp(-x * x / 2) / _ROOT_2PI,
    ("log_ndtr", 0): lambda f, x: 2 / _ROOT_2PI / special.erfcx(-x / math.sqrt(2)),
    ("erf", 0): lambda f, x: 2 / _ROOT_PI * np.exp(-x * x),
    ("erfc", 0): lambda f, x: -2 / _ROOT_PI * np.exp(-x * x),
    ("gammainc", 1): lambda f, a, x: _gamma_density(a, x),
    ("gammaincc", 1): lambda f, a, x: -_gamma_density(a, x),
    ("betainc", 2): lambda f, a, b, x: _beta_density(a, b, x),
    ("betaincc", 2): lambda f, a, b, x: -_beta_density(a, b, x),
}
