"""The answer in words, the same in the terminal and in the report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lifecens._core.targets import Hazard, Mean, Quantile, Survival
from lifecens._present.report.numbers import figures, number, plain, plain_percent


@dataclass(frozen=True)
class Answer:
    """One target's estimate and bounds. The estimate is NaN if the data give none.

    ``where`` opens the sentence, as `in_group` and `at_conditions` write it.
    """

    target: Any
    estimate: float
    lower: float
    upper: float
    alpha: float
    side: str
    method: str = ""
    errors: tuple[float, float] = (0, 0)
    unit: str | None = None
    where: str = ""

    @classmethod
    def of(
        cls,
        target: Any,
        estimate: float,
        bounds: pd.DataFrame,
        unit: str | None = None,
        where: str = "",
    ) -> "Answer":
        """From the target's row in a table of ``conf_int``."""
        label, attrs = str(target), bounds.attrs
        lower, upper = map(float, bounds.loc[[label], ["lower", "upper"]].iloc[0])
        errors = attrs.get("numerical_error", {}).get(label, (0, 0))
        level = attrs["alpha"], attrs["side"], attrs["method"]
        return cls(target, float(estimate), lower, upper, *level, errors, unit, where)

    @property
    def name(self) -> str:
        """Such as "B10 life" or "Reliability at 1,000 hours"."""
        return target_name(self.target, self.unit)

    @property
    def figures(self) -> tuple[str, str, str]:
        """The estimate, the lower and the upper bound, without the unit."""
        probability = isinstance(self.target, Survival)
        return figures(self.estimate, self.lower, self.upper, self.errors, probability=probability)

    def claim(self) -> str:
        """What the bounds say: "With 95% confidence, at most 10% fail by 1,966 hours." """
        level, side = _level(self.alpha, self.method), self._bounded_side()
        if side is None:
            bound = "bounds" if self.side == "two-sided" else f"{self.side} bound"
            return _sentence(self.where, f"the data give no {bound} on {self._subject()}")
        return _sentence(self.where, f"with {level}, {self._statement(side)}")

    def best(self) -> str:
        """The estimate: "The best estimate of the B10 life is 3,137 hours." Empty without one."""
        if math.isnan(self.estimate):
            return ""
        if math.isinf(self.estimate):
            return _sentence("", f"{self._subject()} has no finite estimate")
        return f"The best estimate of {self._subject()} is {self._with_unit(self.figures[0])}."

    def sentences(self) -> str:
        """The claim, and then the estimate."""
        return f"{self.claim()} {self.best()}".strip()

    def _bounded_side(self) -> str | None:
        """The side on which the bounds say anything, which may be less than was asked for."""
        top = 1 if isinstance(self.target, Survival) else math.inf
        below = self.side != "upper" and math.isfinite(self.lower) and self.lower != 0
        above = self.side != "lower" and self.upper < top
        return ("two-sided" if above else "lower") if below else "upper" if above else None

    def _statement(self, side: str) -> str:
        target, (_, lower, upper) = self.target, self.figures
        range_ = {
            "lower": f"at least {lower}",
            "upper": f"at most {upper}",
            "two-sided": f"between {lower} and {upper}",
        }[side]
        age = getattr(target, "age", None)
        aged = "" if age is None else f" of the units aged {_amount(plain(age), self.unit)}"
        if isinstance(target, Survival):
            span = _time(plain(target._at), self.unit, age is not None)
            return f"{range_}{aged} survive {'' if aged else 'to '}{span}"
        if isinstance(target, Quantile) and side != "two-sided":
            share, time = ("at most", lower) if side == "lower" else ("at least", upper)
            when = f"{'within' if aged else 'by'} {_time(time, self.unit, age is not None)}"
            return f"{share} {plain_percent(target._at)}{aged} fail {when}"
        if isinstance(target, Quantile) and not aged:
            share = plain_percent(target._at)
            return f"the time by which {share} fail is {self._with_unit(range_)}"
        return f"{self._subject()} is {self._with_unit(range_)}"

    def _subject(self) -> str:
        name = self.name
        keeps_case = isinstance(self.target, Quantile | str)
        return f"the {name if keeps_case else name[0].lower() + name[1:]}"

    def _with_unit(self, text: str) -> str:
        return _amount(text, target_unit(self.target, self.unit))


def target_name(target: Any, unit: str | None = None) -> str:
    """What engineers call a target. A parameter keeps its name."""
    age = getattr(target, "age", None)
    life = "life" if age is None else f"further life at age {_amount(plain(age), unit)}"
    if isinstance(target, Quantile):
        return f"B{plain(100 * target._at)} {life}"
    if isinstance(target, Mean):
        return f"Mean {life}"
    if not isinstance(target, Survival | Hazard):
        return str(target)
    time = _amount(plain(target._at), unit)
    if age is not None:
        return f"Reliability over a further {time} at age {_amount(plain(age), unit)}"
    return f"{'Reliability' if isinstance(target, Survival) else 'Failure rate'} at {time}"


def target_unit(target: Any, unit: str | None) -> str | None:
    """The unit of a target's values, given that of the times."""
    if isinstance(target, Hazard) and unit:
        return f"per {_singular(unit)}"
    return unit if isinstance(target, Quantile | Mean) else None


def in_group(label: Any) -> str:
    return f"in group {', '.join(map(str, label)) if isinstance(label, tuple) else label}"


def at_conditions(conditions: Mapping[Any, Any]) -> str:
    """Such as "at celsius = 40 and volts = 200"."""
    parts = [
        f"{name} = {plain(value) if isinstance(value, float) else value}"
        for name, value in conditions.items()
    ]
    return f"at {listing(parts)}"


def forecast_sentences(table: pd.DataFrame, unit: str | None = None, where: str = "") -> list[str]:
    """Two sentences for each span in a table of ``forecast``."""
    return [" ".join(pair) for pair in forecast_claims(table, unit, where)]


def forecast_claims(table: pd.DataFrame, unit: str | None, where: str) -> list[tuple[str, str]]:
    """For each span, what the bounds say and what is expected."""
    side, survivors = table.attrs["side"], table.attrs["survivors"]
    level = _level(table.attrs["alpha"], table.attrs.get("method", ""))
    found = []
    for ahead, expected, lower, upper in table[["expected", "lower", "upper"]].itertuples():
        if side == "two-sided" and lower not in (0, upper):
            count = f"between {plain(lower)} and {plain(upper)}"
        elif side == "lower":
            count = f"at least {plain(lower)}"
        else:
            count = "none" if upper == 0 else f"{'at most ' * bool(lower != upper)}{plain(upper)}"
        fleet = f"of the {counted(survivors, 'unit')} still running"
        claim = f"with {level}, {count} {fleet} fail"
        if lower == 0 and upper >= survivors > 0:
            claim = f"any number {fleet} may fail"
        claim = _sentence(where, f"{claim} within {_time(plain(ahead), unit, further=True)}")
        found.append((claim, f"The expected number is {number(expected, 3)}."))
    return found


def counted(count: float, noun: str) -> str:
    """Such as "1 failure" or "1,200 failures"."""
    return f"{plain(count)} {noun}{'s' * bool(count != 1)}"


def listing(parts: list[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def some(names: list[str], most: int = 5) -> str:
    """Such as "a, b and 12 more"."""
    more = len(names) - most
    return listing(names[:most] + [f"{more:,} more"] * (more > 0))


def _level(alpha: float, method: str) -> str:
    """A posterior states a probability; it promises nothing about repeated tests."""
    return f"{plain_percent(1 - alpha)} {'probability' if method == 'credible' else 'confidence'}"


def _amount(text: str, unit: str | None) -> str:
    if not unit:
        return text
    return f"{text} {_singular(unit) if text == '1' else unit}"


def _singular(unit: str) -> str:
    is_plural = unit.isalpha() and unit.islower() and len(unit) > 3
    return unit.removesuffix("s") if is_plural else unit


def _time(text: str, unit: str | None, further: bool = False) -> str:
    """A bare number would not read as a time."""
    if further:
        return f"a further {_amount(text, unit)}" if unit else f"a further time of {text}"
    return _amount(text, unit) if unit else f"time {text}"


def _sentence(where: str, text: str) -> str:
    text = f"{where}, {text}" if where else text
    return f"{text[0].upper()}{text[1:]}."
