"""The bounds that were asked for: as the page's opening sentences, and as tables."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lifecens._inference.resampling import third_party
from lifecens._inference.targets import Hazard
from lifecens._report import wording
from lifecens._report.document import Block, Table, Text, missing
from lifecens._report.no_failures import NoFailures
from lifecens._report.numbers import number, plain, plain_percent
from lifecens._report.question import Question
from lifecens._report.subject import Life, Subject
from lifecens._report.wording import Answer

_MOST_SPELLED_OUT = 3  # lives or targets; the tables hold the others


@dataclass
class Findings:
    """What the sections have found, for the warnings and for the account of the bounds."""

    cautions: list[str] = field(default_factory=list)
    # By method and note, the quantities that were bounded so.
    methods: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    verdict: str = ""  # on the fit

    def bounded(self, what: str, life: Life, bounds: pd.DataFrame) -> None:
        key = bounds.attrs["method"], bounds.attrs["note"]
        self.methods.setdefault(key, []).append(f"{what} {life.where}".strip())


def answer(life: Life, target: Any, question: Question, findings: Findings | None = None) -> Answer:
    bounds = life.model.conf_int(question.alpha, targets=[target], side=question.side)
    if findings is not None:
        findings.bounded(wording.target_name(target, question.unit), life, bounds)
    unknown = isinstance(life.model, NoFailures)
    estimate = math.nan if unknown else third_party.value(life.model, target)
    return Answer.of(target, estimate, bounds, question.unit, life.where)


def bound_headings(alpha: float, side: str) -> list[str]:
    return sided([f"{end} {plain_percent(1 - alpha)} bound" for end in ("Lower", "Upper")], side)


def sided(pair: Any, side: str) -> list[str]:
    """Those of a lower and an upper entry that were asked for."""
    return [entry for entry, other in zip(pair, ("upper", "lower"), strict=True) if side != other]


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
        if max(len(self.found), len(self.subject.lives)) > _MOST_SPELLED_OUT:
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
        ordered = sorted(answers, key=lambda each: each.estimate)
        ends = [(ordered[0], "lowest"), (ordered[-1], "highest")]
        return [
            (each.claim(), f"{each.best()} That is the {end} of the {len(answers)} shown.")
            for each, end in (ends[::-1] if isinstance(answers[0].target, Hazard) else ends)
        ]

    def table(self) -> Iterator[Block]:
        _, alpha, side, _, _, unit = self.question
        named, estimated = len(self.subject.lives) > 1, self.subject.kind != "no failures"
        rows = [
            [
                with_unit(each),
                *([life.name] * named),
                *([each.figures[0]] * estimated),
                *sided(each.figures[1:], side),
            ]
            for found in self.found
            for life, each in found
        ]
        if rows:
            header = ["Quantity", *[self.subject.label] * named, *["Estimate"] * estimated]
            where = "" if named else f" {self.subject.lives[0].where}".rstrip()
            note = "Bounds are rounded outwards." + " Each holds by itself." * (len(rows) > 1)
            if any(row[0].startswith("B") for row in rows):
                note = f"The B10 life is the time by which 10% of units fail. {note}"
            header += bound_headings(alpha, side)
            yield Table(f"Answers{where}", header, rows, note, 1 + named)
        if self.forecasts:
            side = self.question.forecast_side
            header = [*[self.subject.label] * named, f"Time ahead{f' ({unit})' * bool(unit)}"]
            header += ["Still running", "Expected failures", *bound_headings(alpha, side)]
            rows = [
                [
                    *([life.name] * named),
                    plain(span),
                    plain(table.attrs["survivors"]),
                    number(expected, 3),
                    *sided(map(plain, bounds), side),
                ]
                for life, table in self.forecasts
                for span, expected, *bounds in table.itertuples()
            ]
            note = "Each unit runs on from its own age. One that fails is counted once."
            yield Table("Forecast of failures", header, rows, note)


def with_unit(each: Answer) -> str:
    unit = wording.target_unit(each.target, each.unit)
    return f"{each.name} ({unit})" if unit else each.name
