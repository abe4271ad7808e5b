"""The questions that a fitted model answers, and what it takes for two answers to agree."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from models import listening

import lifecens as lc

SAME = 1e-6  # relative, where both sides compute the same thing
SEARCHED = 1e-3  # of the interval's width, where each side searches for its bounds
SIDES = ["two-sided", "lower", "upper"]
METHODS = ["likelihood-ratio", "modified-likelihood-ratio", "wald", "wald-log", "exact"]
METHODS += ["chi-square", "credible", "beta-product", "percentile", "basic", "t", "bca"]


class Clock(NamedTuple):
    """It shows ``unit * t + shift`` at the time t of the sample that a law starts from."""

    unit: float = 1.0
    shift: float = 0.0

    def __call__(self, t):
        return self.unit * t + self.shift


PLAIN = Clock()


class Target(NamedTuple):
    """A target that can be put on any clock. A negative age is one before the threshold."""

    kind: str
    at: float | None = None
    age: float | None = None

    def __str__(self):
        shown = [f"{n}{v:.6g}" for n, v in (("", self.at), ("age=", self.age)) if v is not None]
        return f"{self.kind.title()}({', '.join(shown)})"

    def _wait(self, clock):
        """With a threshold of 0 there are no earlier ages, so the unit waits until age 0."""
        return max(-self.age, 0) if clock.shift == 0 and self.age is not None else 0

    def _arguments(self, clock):
        wait, at = self._wait(clock), self.at
        if self.kind in ("survival", "hazard"):
            at = clock(at) if self.age is None else clock.unit * (at - wait)
        age = {} if self.age is None else {"age": clock(self.age + wait)}
        return [] if at is None else [at], age

    def on(self, clock=PLAIN):
        at, age = self._arguments(clock)
        return getattr(lc, self.kind.title())(*at, **age)

    def estimate(self, fitted, clock=PLAIN):
        at, age = self._arguments(clock)
        return self.back(getattr(fitted, self.kind)(*at, **age), clock)

    def back(self, values, clock):
        if self.kind in ("survival", "hazard"):
            return values * (clock.unit if self.kind == "hazard" else 1)
        if self.age is None:
            return (values - clock.shift) / clock.unit
        return values / clock.unit + self._wait(clock)


def targets_for(sample, ages=()):
    """Each kind of target: inside the data, beyond them, and from an age."""
    early, middle, last = sample.time(0.15), sample.time(0.5), sample.time(1)
    found = [Target("quantile", 0.1), Target("survival", 0.97 * middle)]
    found += [Target("hazard", 0.97 * middle), Target("quantile", 0.001)]
    found += [Target("survival", 1.6 * last), Target("mean")]
    for age in (0.9 * early, 0.0, *ages):
        found += [Target("survival", 0.6 * middle - min(age, 0), age)]
        found += [Target("quantile", 0.2, age), Target("mean", None, age)]
    return found


class Question(NamedTuple):
    """An attribute or method by name, and for bounds the target, method, side and level."""

    what: str
    target: Target | float | None = None
    method: str = "auto"
    side: str = "two-sided"
    alpha: float = 0.05

    def __str__(self):
        if self.what.endswith("_") or self.what == "estimate":
            return str(self.target or self.what)
        return f"{self.what}({self.target or ''}; {self.method}, {self.side}, {self.alpha})"


@dataclass
class Answer:
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    names: list | None = None  # of the parameters, if the rows are such
    method: str | None = None
    refusal: str | None = None
    reason: str = ""
    weak: bool = False
    simulated: bool = False

    def __str__(self):
        if self.refusal:
            return f"{self.refusal} ({self.reason[:90]})"
        shown = np.array2string(self.values, formatter={"all": "{:.8g}".format}).replace("\n", "")
        return shown + (f" by {self.method}" if self.method else "")


class Missing(ValueError):
    """A table of groups has NaN where the group's own estimator would refuse."""


def refused(error):
    kinds = (Missing, lc.EstimationError, ValueError, TypeError)
    return Answer(
        refusal=next(k for k in kinds if isinstance(error, k)).__name__, reason=str(error)
    )


def ask(fitted, question, clock=PLAIN):
    """The answer on the plain clock, except that parameters stay as they are."""
    what = question.target.kind if question.what == "estimate" else question.what
    with listening() as heard:
        try:
            if not what.endswith("_") and not hasattr(_holder(fitted, question), what):
                return Answer(refusal="absent")
            answer = _answer(_holder(fitted, question), question, clock)
        except (TypeError, ValueError) as error:
            return refused(error)
    answer.weak = any(issubclass(w.category, lc.WeakResultWarning) for w in heard)
    return answer


def _holder(fitted, question):
    """Under stresses, life is asked about at one of them."""
    of_life = question.target is not None or question.what == "prediction_interval"
    return fitted.at(load=0.5) if of_life and hasattr(fitted, "at") else fitted


def _answer(fitted, question, clock):
    what, target, method, side, alpha = question
    if what == "estimate":
        return Answer(np.array([target.estimate(fitted, clock)], float))
    if what.endswith("_"):
        if (found := getattr(fitted, what, None)) is None:
            return Answer(refusal="absent")
        names = list(found.index) if isinstance(found, pd.Series) else None
        return Answer(np.atleast_1d(np.array(found, float)), names)
    names = None
    if what == "forecast":
        table = fitted.forecast(clock.unit * target, alpha, side=side)
        values = table.to_numpy(float)
    elif what == "prediction_interval":
        table = fitted.prediction_interval(alpha, failure=target, side=side)
        values = Target("quantile").back(table.to_numpy(float), clock)
    elif target is None:
        table = fitted.conf_int(alpha, method=method, side=side)
        values, names = table.to_numpy(float), [str(name) for name in table.index]
    else:
        table = fitted.conf_int(alpha, targets=[target.on(clock)], method=method, side=side)
        values = target.back(table.to_numpy(float), clock)
    account = f"{table.attrs['method']} {table.attrs.get('note')}"
    simulated = what == "prediction_interval" and "bootstrap" in account
    return Answer(values, names, table.attrs["method"], simulated=simulated)


def slack(bounds):
    """How far a searched bound may be off: a share of the width, on the log scale if it is less."""
    bounds = np.asarray(bounds, float)
    lower, upper = bounds[..., :1], bounds[..., 1:]
    with np.errstate(all="ignore"):
        width = np.where(np.isfinite(upper - lower), upper - lower, np.abs(bounds))
        ratio = np.where(np.isfinite(upper), np.log(upper / lower), 1)
        on_logs = np.where(lower > 0, bounds * ratio, np.inf)
        found = SEARCHED * np.fmin(np.abs(width), on_logs) + SAME * np.abs(bounds)
    return np.where(np.isfinite(found), found, 0)


def agree(question, first, second, size=0.0):
    """Whether two answers are the same. ``size`` is the scale of a value that may be near 0."""
    if first.refusal or second.refusal:
        both = {first.refusal, second.refusal}
        return len(both) == 1 or ("Missing" in both and None not in both)
    a, b = first.values, second.values
    if a.shape != b.shape or (second.method is not None and first.method != second.method):
        return False
    with np.errstate(all="ignore"):
        room = SAME * np.maximum(np.where(np.isfinite(a), np.abs(a), 0), size)
        if a.ndim == 2 and question.what != "forecast":
            if any(word in first.method for word in ("likelihood", "credible", "predictive")):
                room = np.maximum(room, np.minimum(slack(a), slack(b)))
            else:
                room = np.maximum(room, slack(a) * SAME / SEARCHED)
        close = (a == b) | (np.abs(a - b) <= room) | (np.isnan(a) & np.isnan(b))
    if a.ndim == 2 and question.what != "forecast" and question.side != "two-sided":
        close = close[:, int(question.side == "upper")]
    return bool(close.all())


class Group:
    """One group of a fitted ByGroup. It answers from the tables wherever they have the answer."""

    def __init__(self, fitted, label):
        self.fitted, self.label, self.own = fitted, label, fitted.estimators_[label]

    def __getattr__(self, name):
        own = getattr(self.own, name)
        if name in ("params_", "bse_", "loglik_"):
            return getattr(self.fitted, name).loc[self.label]
        if name in ("survival", "quantile", "mean"):
            return lambda *at, **age: own(*at, **age) if age else self._row(name, *at)
        return own

    def _row(self, name, *arguments, **options):
        found = getattr(self.fitted, name)(*arguments, **options)
        if np.isnan(np.asarray(row := found.loc[self.label], float)).all():
            raise Missing("NaN in the table of groups")
        return row

    def conf_int(self, alpha, **options):
        try:
            table = self._row("conf_int", alpha, **options)
        except Missing:
            raise
        except ValueError:  # a method that any group refuses may be refused for the whole table
            if all(_bounds(own, alpha, options) for own in self.fitted.estimators_.values()):
                raise
            return self.own.conf_int(alpha, **options)
        if len(self.fitted.estimators_) > 1:  # the table names the methods of all the groups
            table.attrs["method"] = None
        return table


def _bounds(fitted, alpha, options):
    try:
        return len(fitted.conf_int(alpha, **options)) > 0
    except ValueError:
        return False
