"""The questions that the options ask, put to one fitted model."""

import math
import warnings
from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import lifecens as lc
from lifecens._core.foreign import value_of
from lifecens._present.command.findings import Part
from lifecens._present.report.wording import Answer


@dataclass
class Questions:
    """``notes`` gathers what the library says of the bounds that it gives."""

    targets: list[Any]
    is_default: bool  # then a fit stands even if the question has no answer
    spans: list[float]
    alpha: float
    side: str
    method: str
    unit: str | None
    notes: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Namespace, unit: str | None, has_estimate: bool) -> "Questions":
        """With no question, the B10 life is meant; without an estimate, also the MTBF."""
        percents, mean = options.b_life, options.mean
        is_default = not (percents or options.reliability or mean)
        if is_default and (options.age or not options.forecast):
            percents, mean = [10.0], not has_estimate
        targets = [
            target
            for age in options.age or [None]
            for target in (
                *(lc.Quantile(percent / 100, age=age) for percent in percents),
                *(lc.Survival(time, age=age) for time in options.reliability),
                *[lc.Mean(age=age)] * mean,
            )
        ]
        side = options.side or ("two-sided" if has_estimate and not options.report else "lower")
        alpha, method = round(1 - options.confidence, 15), options.interval
        is_default = is_default and not options.age and method == "auto"
        return cls(targets, is_default, options.forecast, alpha, side, method, unit)

    def put_to(self, part: Part, where: str = "", forecast: bool = True) -> Part:
        """Fill in a part's answers from its model."""
        if self.targets:
            part.answers = self._answers(part.model, where)
        if self.spans and forecast:
            # A lower bound on the failures to come would serve no decision.
            side = "upper" if self.side == "upper" else "two-sided"
            part.forecast = part.model.forecast(self.spans, self.alpha, side=side)
            self.note("Forecast", part.forecast)
        return part

    def _answers(self, model: Any, where: str) -> list[Answer]:
        try:
            bounds = self.bounds(model, self.targets)
            estimates = [value_of(model, target) for target in self.targets]
        except ValueError as error:
            if not self.is_default:
                raise
            warnings.warn(f"The B10 life is left out: {error}", stacklevel=1)
            return []
        self.note("Bounds", bounds)
        pairs = zip(self.targets, estimates, strict=True)
        return [Answer.of(target, value, bounds, self.unit, where) for target, value in pairs]

    def bounds(self, model: Any, targets: list[Any]) -> pd.DataFrame:
        return model.conf_int(self.alpha, targets=targets, method=self.method, side=self.side)

    def describe(self, part: Part) -> Part:
        """Fill in a part's parameters, whose bounds are always two-sided."""
        model = part.model
        part.about["loglik"] = model.loglik_
        if isinstance(model, lc.NonparametricMLE):
            return part
        bounds = model.conf_int(self.alpha, method=self.method)
        self.note("Intervals", bounds)
        part.about |= {"aic": model.aic_, "bic": model.bic_}
        part.about["interval_method"], part.std_errors = bounds.attrs["method"], dict(model.bse_)
        part.parameters = [
            Answer.of(name, value, bounds) if name in bounds.index else self.fixed(name, value)
            for name, value in model.params_.items()
        ]
        return part

    def fixed(self, name: str, value: float) -> Answer:
        return Answer(name, float(value), math.nan, math.nan, self.alpha, "two-sided")

    def note(self, label: str, table: pd.DataFrame) -> None:
        """Where several fits give bounds of one kind, each different account is kept."""
        method, note = table.attrs["method"], table.attrs["note"]
        text, earlier = f"{method} ({note})" if note else method, self.notes.get(label, "")
        if text not in earlier:
            self.notes[label] = f"{earlier}; or {text}" if earlier else text
