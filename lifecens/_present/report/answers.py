"""The bounds that were asked for: as the page's opening sentences, and as tables."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lifecens._core.foreign import value_of
from lifecens._core.targets import Hazard, Quantile
from lifecens._present.report import wording
from lifecens._present.report.document import Block, Table, Text, missing
from lifecens._present.report.no_failures import NoFailures
from lifecens._present.report.numbers import number, plain, plain_percent
from lifecens._present.report.question import Question
from lifecens._present.report.subject import Life, Subject
from lifecens._present.report.wording import Answer

_MOST_SPELLED_OUT = 3  # lives or targets; the tables hold the others


@dataclass
class Findings:
    """What the sections have found, for the warnings and for the account of the bounds."""

    cautions: list[str] = field(default_factory=list)
    # By method and note, the quantities that were bounded so, and for which lives.
    methods: dict[tuple[str, str], dict[str, list[str]]] = field(default_factory=dict)
    verdicts: list[str] = field(default_factory=list)  # for the close of the answer

    def bounded(self, what: str, life: Life, bounds: pd.DataFrame) -> None:
        key = bounds.attrs["method"], bounds.attrs["note"]
        self.methods.setdefault(key, {}).setdefault(what, []).append(life.name)


def answer(life: Life, target: Any, question: Question, findings: Findings | None = None) -> Answer:
    bounds = life.model.conf_int(question.alpha, targets=[target], side=question.side)
    if findings is not None:
        findings.bounded(wording.target_name(target, question.unit), life, bounds)
    unknown = isinstance(life.model, NoFailures)
    estimate = math.nan if unknown else value_of(life.model, target)
    return Answer.of(target, estimate, bounds, question.unit, life.where)


def bound_heading(alpha: float, side: str) -> str:
    level = plain_percent(1 - alpha)
    return f"{level} interval" if side == "two-sided" else f"{side.capitalize()} {level} bound"


def bound_cell(lower: str, upper: str, side: str = "two-sided") -> str:
    return {"lower": lower, "upper": upper, "two-sided": f"{lower} to {upper}"}[side]


def cells(each: Answer) -> list[str]:
    """The estimate, and the bound or the interval."""
    estimate, lower, upper = each.figures
    if isinstance(each.target, Quantile) and each.estimate == math.inf:
        estimate = "not reached"
    return [estimate, bound_cell(lower, upper, each.side)]


class Answers:
    """Every target and forecast of every life, and the reason for any that there is not."""

    def __init__(self, subject: Subject, question: Question, findings: Findings) -> None:
        self.subject, self.question = subject, question
        self.found: list[list[tuple[Life, Answer]]] = [[] for _ in question.targets]
        self.forecasts: list[tuple[Life, pd.DataFrame]] = []
        self.gaps: dict[str, Text] = {}  # by reason, since one reason may hold for every life
        for life in subject.lives:
            for found, target in zip(self.found, question.targets, strict=True):
                try:
                    found.append((life, answer(life, target, question, findings)))
                except ValueError as error:
                    self._lacks(wording.target_name(target, question.unit), life, error)
            if question.ahead:
                self._forecast(life, findings)

    def _forecast(self, life: Life, findings: Findings) -> None:
        _, alpha, _, _, ahead, _ = self.question
        try:
            if not hasattr(life.model, "forecast"):
                raise ValueError("A forecast needs a family that was fitted to failures")
            table = life.model.forecast(ahead, alpha, side=self.question.forecast_side)
            if not table.attrs["survivors"]:
                raise ValueError("No unit in the data is still running")
        except ValueError as error:
            return self._lacks("The forecast", life, error)
        findings.bounded("Forecast", life, table)
        return self.forecasts.append((life, table))

    def _lacks(self, what: str, life: Life, error: Exception) -> None:
        self.gaps.setdefault(str(error), missing(f"{what} {life.where}".strip(), error))

    def all(self) -> list[Answer]:
        return [each for found in self.found for _, each in found]

    def in_words(self) -> Iterator[Block]:
        """The first question's answer stands out. A forecast, if asked for, is the first."""
        questions = [self._forecast_sentences()]
        questions += [self._sentences(found) for found in self.found[:_MOST_SPELLED_OUT]]
        for place, pairs in enumerate(filter(None, questions)):
            for claim, estimate in pairs:
                if place:
                    yield Text(f"{claim} {estimate}")
                else:
                    yield from (Text(claim, "lead"), *[Text(estimate)] * bool(estimate))
        counts = len(self.found), len(self.subject.lives)
        if max(counts) > _MOST_SPELLED_OUT or len(self.question.ahead) > 1:
            yield Text("The tables below hold all the answers.")
        yield from map(Text, self.subject.remarks)
        yield from self.gaps.values()

    def _forecast_sentences(self) -> list[tuple[str, str]]:
        """For the longest span, and the lives with the most failures to come."""
        most = sorted(self.forecasts, key=lambda pair: -pair[1]["expected"].max())
        found = []
        for life, table in most[:_MOST_SPELLED_OUT]:
            longest = table.iloc[[table.index.argmax()]]
            found += wording.forecast_claims(longest, self.question.unit, life.where)
        return found

    def _sentences(self, found: list[tuple[Life, Answer]]) -> list[tuple[str, str]]:
        answers = [each for _, each in found]
        if len(answers) <= _MOST_SPELLED_OUT:
            return [(each.claim(), each.best()) for each in answers]
        ordered = sorted(answers, key=lambda each: (each.estimate, each.lower))
        ends = [(ordered[0], "lowest"), (ordered[-1], "highest")]
        return [
            (each.claim(), f"{each.best()} That is the {end} of the {len(answers)} shown.")
            for each, end in (ends[::-1] if isinstance(answers[0].target, Hazard) else ends)
        ]

    def table(self) -> Iterator[Block]:
        """Without failures there is no column of estimates."""
        named, start = len(self.subject.lives) > 1, int(self.subject.kind == "no failures")
        rows = [
            [with_unit(each), *[life.name] * named, *cells(each)[start:]]
            for found in self.found
            for life, each in found
        ]
        if rows:
            numbers = ["Estimate", bound_heading(self.question.alpha, self.question.side)]
            header = ["Quantity", *[self.subject.label] * named, *numbers[start:]]
            where = "" if named else f" {self.subject.lives[0].where}".rstrip()
            note = "Bounds are rounded outwards." + " Each holds by itself." * (len(rows) > 1)
            if any(isinstance(target, Quantile) for target in self.question.targets):
                note = f"A B-life, such as B10, is the time by which that percentage fails. {note}"
            yield Table(f"Answers{where}", header, rows, note, 1 + named)
        if self.forecasts:
            yield self._forecast_table(named)

    def _forecast_table(self, named: bool) -> Table:
        side, unit = self.question.forecast_side, self.question.unit
        header = [*[self.subject.label] * named, f"Time ahead{f' ({unit})' * bool(unit)}"]
        header += ["Still running", "Expected failures", bound_heading(self.question.alpha, side)]
        rows = []
        for life, table in self.forecasts:
            running = plain(table.attrs["survivors"])
            for span, expected, lower, upper in table.itertuples():
                counts = [
                    running,
                    number(expected, 3),
                    bound_cell(plain(lower), plain(upper), side),
                ]
                rows.append([*[life.name] * named, plain(span), *counts])
        note = "Each unit runs on from its own age. One that fails is counted once."
        return Table("Forecast of failures", header, rows, note)


def with_unit(each: Answer) -> str:
    unit = wording.target_unit(each.target, each.unit)
    return f"{each.name} ({unit})" if unit else each.name
