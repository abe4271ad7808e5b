"""Numbers and answers in words, the same in the terminal and in the report."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any

import pandas as pd

import lifecens as lc
from lifecens._core.errors import Message, capitalised
from lifecens._core.summary import last_supported_digit
from lifecens._estimators.accelerated.stresses import label
from lifecens._estimators.groups.members import group_name

DIGITS = 4
MISSING = "-"

_ROUNDING = {-1: ROUND_FLOOR, 0: ROUND_HALF_EVEN, 1: ROUND_CEILING}
_MOST_DIGITS = 14  # beyond these, a digit is an accident of floating point


def number(value: float, digits: int = DIGITS, *, toward: int = 0, error: float = 0) -> str:
    """``value`` to so many significant digits, or to fewer if it has a simulation ``error``.

    ``toward`` is −1 to round down and 1 to round up.

    >>> number(26296.8), number(0.97432), number(1966.9, toward=-1), number(1.5e-7)
    ('26,300', '0.9743', '1,966', '1.500e-7')
    """
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    if value == 0:
        return "0"
    exact = _decimal(value)
    last = exact.adjusted() - digits + 1
    if error > 0:
        last = min(max(last, last_supported_digit(error)), exact.adjusted())
    rounded = exact.quantize(Decimal(1).scaleb(last), _ROUNDING[toward])
    return f"{rounded:,f}" if -6 <= rounded.adjusted() < 12 else f"{rounded:e}".replace("+", "")


def plain(value: float) -> str:
    """A count, or a number that the user chose, which is shown as it is.

    >>> plain(12500), plain(0.1 + 0.2)
    ('12,500', '0.3')
    """
    return f"{value:,.{_MOST_DIGITS}g}"


def plain_percent(fraction: float) -> str:
    """A confidence level, or another fraction that the user chose."""
    return f"{plain(100 * fraction)}%"


def percent(fraction: float, digits: int = 3, *, toward: int = 0, error: float = 0) -> str:
    """A probability, with two digits of its distance from 100% however small that is.

    >>> percent(0.91267), percent(0.99987654, toward=-1), percent(1)
    ('91.3%', '99.987%', '100%')
    """
    if not 0 < fraction < 1:
        return MISSING if math.isnan(fraction) else plain_percent(fraction)
    if fraction > 1 - 1e-8:
        return "100%" if toward > 0 else "99.999999%" if toward else "over 99.999999%"
    if fraction < 1e-7:
        return "0%" if toward < 0 else "0.00001%" if toward else "under 0.00001%"
    digits = max(digits, 1 - _magnitude(1 - fraction))
    text = number(100 * fraction, digits, toward=toward, error=100 * error)
    return "100%" if float(text) == 100 else f"{text}%"


def p_value(p: float) -> str:
    """Two significant digits, which is all that a decision needs."""
    return "< 0.001" if p < 0.001 else number(p, 2)


def figures(
    estimate: float,
    lower: float,
    upper: float,
    errors: Sequence[float] = (0, 0),
    *,
    probability: bool = False,
) -> tuple[str, str, str]:
    """An estimate and its bounds, with enough digits to tell them apart.

    The bounds are rounded outwards, so that rounding never claims more than the data show.
    ``errors`` are the standard errors of simulated bounds.

    >>> figures(1000.0213, 1000.0101, 1000.0325)
    ('1,000.021', '1,000.010', '1,000.033')
    """
    write, digits = (percent, 3) if probability else (number, DIGITS)
    gaps = [gap for end in (lower, upper) if 0 < (gap := abs(estimate - end)) < math.inf]
    if gaps and estimate and (needed := _magnitude(estimate) - _magnitude(max(gaps)) + 2) > digits:
        digits = min(needed, _MOST_DIGITS)
    return (
        write(estimate, digits),
        write(lower, digits, toward=-1, error=errors[0]),
        write(upper, digits, toward=1, error=errors[1]),
    )


def _decimal(value: float) -> Decimal:
    return Decimal(f"{value:.{_MOST_DIGITS}g}")


def _magnitude(value: float) -> int:
    return _decimal(value).adjusted()


@dataclass(frozen=True)
class Answer:
    """One target's estimate and bounds. The estimate is NaN if the data give none.

    ``errors`` are the standard errors of simulated bounds. ``where`` opens the sentence, as
    `in_group` and `at_conditions` write it. ``method`` and ``note`` are those of ``conf_int``.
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
    note: str = ""

    @classmethod
    def of(
        cls,
        target: Any,
        estimate: float,
        bounds: pd.DataFrame,
        unit: str | None = None,
        where: str = "",
    ) -> Answer:
        """From the target's row in a table of ``conf_int``."""
        row, attrs = str(target), bounds.attrs
        lower, upper = map(float, bounds.loc[[row], ["lower", "upper"]].iloc[0])
        errors = attrs.get("numerical_error", {}).get(row, (0, 0))
        level = attrs["alpha"], attrs["side"], attrs["method"]
        return cls(
            target, float(estimate), lower, upper, *level, errors, unit, where, attrs["note"]
        )

    @classmethod
    def fixed(cls, name: str, value: float, alpha: float) -> Answer:
        """A parameter that was not estimated, and so has no bounds."""
        return cls(name, float(value), math.nan, math.nan, alpha, "two-sided")

    @property
    def name(self) -> str:
        """Such as "B10 life" or "Reliability at 1,000 hours"."""
        return target_name(self.target, self.unit)

    @property
    def name_with_unit(self) -> str:
        """Such as "B10 life (hours)"."""
        unit = target_unit(self.target, self.unit)
        return f"{self.name} ({unit})" if unit else self.name

    @property
    def figures(self) -> tuple[str, str, str]:
        """The estimate, the lower and the upper bound, without the unit."""
        probability = isinstance(self.target, lc.Survival)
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

    def _bounded_side(self) -> str | None:
        """The side on which the bounds say anything, which may be less than was asked for."""
        top = 1 if isinstance(self.target, lc.Survival) else math.inf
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
        if isinstance(target, lc.Survival):
            span = time_in(plain(_point(target)), self.unit, age is not None)
            return f"{range_}{aged} survive {'' if aged else 'to '}{span}"
        if isinstance(target, lc.Quantile) and side != "two-sided":
            share, time = ("at most", lower) if side == "lower" else ("at least", upper)
            when = f"{'within' if aged else 'by'} {time_in(time, self.unit, age is not None)}"
            return f"{share} {plain_percent(_point(target))}{aged} fail {when}"
        if isinstance(target, lc.Quantile) and not aged:
            share = plain_percent(_point(target))
            return f"the time by which {share} fail is {self._with_unit(range_)}"
        return f"{self._subject()} is {self._with_unit(range_)}"

    def _subject(self) -> str:
        name = self.name
        keeps_case = isinstance(self.target, lc.Quantile | lc.Target | str)
        return f"the {name if keeps_case else name[0].lower() + name[1:]}"

    def _with_unit(self, text: str) -> str:
        return _amount(text, target_unit(self.target, self.unit))


def target_name(target: Any, unit: str | None = None) -> str:
    """What engineers call a target. A parameter or a user's own target keeps its name."""
    age = getattr(target, "age", None)
    life = "life" if age is None else f"further life at age {_amount(plain(age), unit)}"
    if isinstance(target, lc.Quantile):
        return f"B{plain(100 * _point(target))} {life}"
    if isinstance(target, lc.Mean):
        return f"Mean {life}"
    if not isinstance(target, lc.Survival | lc.Hazard | lc.Expected):
        return str(target)
    time = _amount(plain(_point(target)), unit)
    if isinstance(target, lc.Expected):
        when = "by" if age is None else f"from age {plain(age)}, within"
        return f"Mean number of repairs per system {when} {time_in(plain(_point(target)), unit)}"
    if age is not None:
        return f"Reliability over a further {time} at age {_amount(plain(age), unit)}"
    return f"{'Reliability' if isinstance(target, lc.Survival) else 'Failure rate'} at {time}"


def target_unit(target: Any, unit: str | None) -> str | None:
    """The unit of a target's values, given that of the times."""
    if isinstance(target, lc.Hazard) and unit:
        return f"per {_singular(unit)}"
    return unit if isinstance(target, lc.Quantile | lc.Mean) else None


def bound_heading(alpha: float, side: str) -> str:
    """Such as "Lower 95% bound" or "95% interval"."""
    level = plain_percent(1 - alpha)
    return f"{level} interval" if side == "two-sided" else f"{side.capitalize()} {level} bound"


def in_group(group: Any) -> str:
    return f"in group {group_name(group)}"


def at_conditions(conditions: Mapping[Any, Any]) -> str:
    """Such as "at celsius = 40 and volts = 200"."""
    parts = [f"{name} = {_stress(value)}" for name, value in conditions.items()]
    return f"at {listing(parts)}"


def conditions_name(conditions: Mapping[Any, Any]) -> str:
    """Such as "celsius=40, volts=200", for a table."""
    return label({k: _stress(v) if isinstance(v, lc.Steps) else v for k, v in conditions.items()})


def _stress(value: Any) -> str:
    """A profile reads "20 (then 30 from age 100, 40 from age 150)"."""
    if not isinstance(value, lc.Steps):
        return plain(value) if isinstance(value, float) else str(value)
    first, *later = map(_stress, value.levels)
    steps = [f"{to} from age {plain(age)}" for to, age in zip(later, value.changes, strict=True)]
    return f"{first} (then {', '.join(steps)})" if steps else first


def forecast_claims(
    table: pd.DataFrame, unit: str | None, where: str = ""
) -> list[tuple[str, str]]:
    """For each span in a table of ``forecast``, what the bounds say and what is expected."""
    side, outlook = table.attrs["side"], table.attrs.get("outlook", {})
    level = _level(table.attrs["alpha"], table.attrs.get("method", ""))
    found = []
    for ahead, expected, lower, upper in table[["expected", "lower", "upper"]].itertuples():
        if side == "two-sided" and lower not in (0, upper):
            count = f"between {plain(lower)} and {plain(upper)}"
        elif side == "lower":
            count = f"at least {plain(lower)}"
        else:
            count = "none" if upper == 0 else f"{'at most ' * bool(lower != upper)}{plain(upper)}"
        if systems := table.attrs.get("systems"):
            need = f"need{'s' * (systems == 1)} {count.replace('none', 'no')}"
            claim = f"with {level}, the {counted(systems, 'system')} {need} repair"
            claim += "s" * (count.split()[-1] != "1")
        else:
            running, new = table.attrs["survivors"], new_units_within(outlook, ahead)
            fleet = _fleet(running, new, "until" in outlook)
            claim = f"with {level}, {count} of {fleet} fail"
            if lower == 0 and upper >= running + new > 0:
                claim = f"any number of {fleet} may fail"
            claim += " under warranty" * ("until" in outlook)
        claim = _sentence(where, f"{claim} within {time_in(plain(ahead), unit, further=True)}")
        found.append((claim, f"The expected number is {number(expected, 3)}."))
    return found


def new_units_within(outlook: Mapping[str, Any], span: float) -> float:
    return sum(units for time, units in outlook.get("new_units", {}).items() if time < span)


def _fleet(running: float, new: float, is_covered: bool) -> str:
    """Whose failures a forecast counts, as in "the 58 units still running"."""
    state = "still covered" if is_covered else "still running"
    parts = [f"the {counted(running, 'unit')} {state}"] * bool(running or not new)
    return listing(parts + [f"the {counted(new, 'new unit')}"] * bool(new))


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


def trend(test: lc.HypothesisTest, level: float) -> str:
    """What a test of trend says of the rate of repairs."""
    if test.pvalue >= level:
        return "no evidence that the rate of repairs changes with age"
    return f"the rate of repairs {'rises' if test.statistic > 0 else 'falls'} with age"


def as_sentence(message: object) -> str:
    """A message of the library as prose. The first word keeps its case, as it may be a name."""
    text = " ".join(str(message).split()) or type(message).__name__
    if text == (whole := Message(message)):
        text = whole  # It still knows its remedies.
    return text if text.endswith((".", "?")) else text + "."


def _point(target: Any) -> float:
    """The one fraction or time that a target is about."""
    return target.p if hasattr(target, "p") else target.t


def _level(alpha: float, method: str) -> str:
    """A posterior states a probability; it promises nothing about repeated tests."""
    word = "probability" if "credible" in method else "confidence"  # Groups list all their methods.
    return f"{plain_percent(1 - alpha)} {word}"


def _amount(text: str, unit: str | None) -> str:
    if not unit:
        return text
    return f"{text} {_singular(unit) if text == '1' else unit}"


def _singular(unit: str) -> str:
    is_plural = unit.isalpha() and unit.islower() and len(unit) > 3
    return unit.removesuffix("s") if is_plural else unit


def time_in(text: str, unit: str | None, further: bool = False) -> str:
    """A bare number would not read as a time."""
    if further:
        return f"a further {_amount(text, unit)}" if unit else f"a further time of {text}"
    return _amount(text, unit) if unit else f"time {text}"


def _sentence(where: str, text: str) -> str:
    return capitalised(f"{where}, {text}." if where else f"{text}.")
