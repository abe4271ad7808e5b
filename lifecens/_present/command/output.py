"""The analysis as the command prints it: as text for a terminal, or as strict JSON."""

from __future__ import annotations

import json
import math
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import lifecens as lc
from lifecens._core.errors import clauses, say
from lifecens._core.summary import Table, facts_as_text, printable, wrapped
from lifecens._io.reading.reading import Reading
from lifecens._present.analysis import Analysis, Parameters, split_test_name
from lifecens._present.command.messages import in_flags
from lifecens._present.subject import MOST_LIVES, Life
from lifecens._present.wording import (
    MISSING,
    Answer,
    counted,
    figures,
    forecast_claims,
    number,
    p_value,
    plain,
    plain_percent,
    time_in,
    trend,
)

_MOST_SENTENCES = 6  # Beyond these, a table reads better.
_MOST_REASONS = 10
_NOT_EXACT = "no exact interval"
_PARTS_KEYS = {"groups": "groups", "stresses": "use", "modes": "modes"}  # in the JSON
# For each test: its name, and what it means if it rejects and if it does not.
_TESTS = {
    "equal": ("One distribution", "the groups differ", "no evidence that the groups differ"),
    "equal_shape": ("One shape", "the shapes differ", "no evidence that the shapes differ"),
    "logrank": ("Log-rank", "the groups differ", "no evidence that the groups differ"),
    "trend": ("Trend", "", ""),  # Its words depend on its direction.
    "common_shape": (
        "Common shape",
        "the shape changes with stress, so do not extrapolate",
        "no evidence that the shape changes with stress",
    ),
    "lack_of_fit": (
        "Lack of fit",
        "the relations do not fit, so do not extrapolate",
        "no evidence against the relations",
    ),
}


@dataclass
class Part:
    """What is printed of one life: the whole, a group, a mode, or that at a use condition."""

    name: str = ""
    where: str = ""
    about: dict[str, Any] = field(default_factory=dict)  # its own keys in the JSON
    parameters: Parameters | None = None
    answers: list[Answer] = field(default_factory=list)
    forecast: pd.DataFrame | None = None
    factors: pd.DataFrame | None = None  # of acceleration


class Output:
    """The results that the options ask for.

    The constructor takes them all from the analysis, so that an error comes before any file is
    written, and so that the text and the JSON come with the same warnings.
    """

    def __init__(self, analysis: Analysis, reading: Reading, options: Namespace) -> None:
        self.analysis, self.reading, self.options = analysis, reading, options
        self.subject, self.question = analysis.subject, analysis.question
        self.title, self.facts = analysis.overview()
        self.whole = self._whole()
        self.incidence = analysis.incidence() if self.subject.has_incidence else None
        self.parts = [*self._groups(), *self._uses(), *self._modes()]
        self.tests = {name: self._test(name) for name in analysis.tests}
        self.ranking = self._ranking() if options.rank else None

    def _whole(self) -> Part:
        part, life, kind = Part(), self.subject.whole, self.subject.kind
        if kind == "no failures":
            *part.answers, scale = self.analysis.answers(life, [*self.question.targets, "scale"])
            shape = Answer.fixed("shape", life.model.shape, self.question.alpha)
            errors = {"scale": math.nan}
            part.parameters = Parameters([scale, shape], errors, scale.method, scale.note)
            part.about["interval_method"] = scale.method
        elif kind != "groups":
            self._add_fit(part, life)
        if kind in ("plain", "modes", "repairs"):
            self._add_answers(part, life)
            self._add_forecast(part, life)
        return part

    def _groups(self) -> Iterator[Part]:
        # A few groups are asked in turn, so that each tells how its own bounds were found.
        at_once = len(self.subject.groups) > MOST_LIVES
        if self.subject.groups and self.question.ahead:
            self.analysis.forecast_all_groups()
        if at_once:
            self.analysis.answer_all_groups()
            logliks, estimated = (
                self.subject.model.loglik_.to_numpy(),
                self.subject.group_parameters,
            )
        for place, group in enumerate(self.subject.groups):
            labels = group.label if isinstance(group.label, tuple) else [group.label]
            about = {
                "group": dict(zip(self.reading.data.columns, labels, strict=True)),
                "units": int(group.units),
                "failures": int(group.failures),
                "reason": group.reason and in_flags(group.reason),
            }
            part = Part(group.name, group.where, about)
            if group.reason is None and at_once:
                part.about["loglik"] = logliks[place]
                part.parameters = self.analysis.parameters(group) if estimated else None
                self._add_answers(part, group)
            elif group.reason is None:
                try:
                    self._add_fit(part, group)
                    self._add_answers(part, group)
                except lc.EstimationError as error:
                    warnings.warn(
                        say('Group "{}" gets no answer: {}', group.name, error), stacklevel=1
                    )
            with suppress(lc.EstimationError):  # The forecast of all groups has warned of it.
                self._add_forecast(part, group)
            yield part

    def _uses(self) -> Iterator[Part]:
        for use, life in zip(self.subject.uses, self.subject.lives, strict=False):
            part = Part(life.where, life.where, {"conditions": use})
            self._add_answers(part, life)
            self._add_forecast(part, life)
            # There are none if stress shifts life rather than multiplies it, or with many levels.
            with suppress(ValueError):
                part.factors = self.analysis.acceleration_factors(life)
            yield part

    def _modes(self) -> Iterator[Part]:
        if self.subject.kind != "modes":
            return
        model, modes = self.subject.model, self.subject.modes
        shares = model.shares_.tolist() if self.incidence is None else []
        for place, (life, mode) in enumerate(zip(modes, model.modes_, strict=True)):
            about = {"mode": mode, "failures": int(life.sample.failures)}
            part = Part(f"{mode} alone", life.where, about)
            if self.incidence is None:
                about["share"] = shares[place]
                self._add_answers(part, life)
            else:  # A mode's life alone would assume independent modes, as nothing else here does.
                rows = self.incidence.iloc[place :: len(modes)].droplevel("mode")
                about["incidence"] = rows.rename_axis("time").reset_index().to_dict("records")
            yield part

    def _add_fit(self, part: Part, life: Life) -> None:
        part.about["loglik"] = getattr(life.model, "loglik_", None)
        part.parameters = self.analysis.parameters(life)
        if part.parameters is not None:
            part.about |= {"aic": life.model.aic_, "bic": getattr(life.model, "bic_", None)}
            part.about["interval_method"] = part.parameters.method

    def _add_answers(self, part: Part, life: Life) -> None:
        """If the user asked for nothing in particular, the fit is printed even without them."""
        options = self.options
        is_asked = options.b_life or options.reliability or options.mean or options.age
        is_asked = is_asked or self.subject.kind == "repairs"
        try:
            part.answers = self.analysis.answers(life, self.question.targets)
        except ValueError as error:
            if is_asked or options.interval != "auto":
                raise
            warnings.warn(say("The B10 life is left out: {}", error), stacklevel=1)

    def _add_forecast(self, part: Part, life: Life) -> None:
        if self.question.ahead:
            part.forecast = self.analysis.forecast(life)

    def _test(self, name: str) -> lc.HypothesisTest | str:
        """The test, or the reason why there is none. That takes nothing from the fit."""
        try:
            return self.analysis.test(name)
        except ValueError as error:
            return in_flags(error)

    def _ranking(self) -> pd.DataFrame:
        table = self.analysis.ranking().table
        return table.assign(note=table.note.map(in_flags))

    def _census(self) -> dict[str, Any]:
        """What the file holds."""
        times, scheme, _ = self.reading.data
        if self.subject.kind == "repairs":
            counts = self.subject.whole.census(self.subject.sample)
            return {"layout": "a record of repairs"} | {f"{k}s": int(n) for k, n in counts.items()}
        if isinstance(scheme, lc.Scheme):
            name = type(scheme).__name__
            layout = f"{'an' if name[0] in 'AI' else 'a'} {name} test"
        elif isinstance(times, pd.DataFrame):
            extras = {"entry": "entry ages", "horizon": "horizons", "mode": "failure modes"}
            layout = f"lives with {' and '.join(extras[c] for c in extras if c in times)}"
        elif times.ndim == 2:
            layout = "lower and upper bounds"
        else:
            layout = "failure times" if scheme is None else "times with event flags"
        units, failures = int(self.subject.sample.units), int(self.subject.sample.failures)
        return {
            "layout": layout,
            "scheme": repr(scheme) if isinstance(scheme, lc.Scheme) else None,
            "units": units,
            "failures": failures,
            "survivors": units - failures,
        }

    def alarms(self) -> list[str]:
        """A check that an accelerated test fails is a warning, since its answers rest on it."""
        tests, level = self.tests if self.subject.kind == "stresses" else {}, self.analysis.level
        return [
            f"{split_test_name(name)[1]}, {_verdict(name, test, level)}".lstrip(" ,")
            for name, test in tests.items()
            if not isinstance(test, str) and test.pvalue < level
        ]

    # Text

    def as_text(self) -> str:
        """The answer first, and then what it rests on."""
        parts = [self.whole, *self.parts]
        files = {"plot": self.options.plot, "report": self.options.report}
        saved = [f"Saved the {what} as {path}." for what, path in files.items() if path]
        blocks = [
            "\n".join(map(wrapped, self._sentences())),
            self._table_of_answers(),
            self._table_of_forecasts(),
            self._table_of_incidence(),
            facts_as_text(self._verdicts()),
            "\n".join(map(printable, self._account_of_reading())),
            wrapped(self.title),
            facts_as_text([*self.facts, *_methods(parts), *_reasons(self.parts)]),
            "" if self.subject.kind == "no failures" else _table_of_parameters(parts),
            *map(_table_of_factors, self.parts),
            _table_of_families(self.ranking),
            "\n".join(map(printable, saved)),
        ]
        return "\n\n".join(filter(None, blocks))

    def _verdicts(self) -> list[tuple[str, str]]:
        """A line for each test, and one for all that were left out for the same reason."""
        lines: list[tuple[str, str]] = []
        left_out: dict[str, list[str]] = {}
        for name, test in self.tests.items():
            kind, mode = split_test_name(name)
            if isinstance(test, str):
                left_out.setdefault(test, []).append(_TESTS[kind][0] + mode)
            else:
                lines.append((_TESTS[kind][0] + mode, _verdict(name, test, self.analysis.level)))
        for reason, names in left_out.items():
            lines.append(("Not tested", f"{'; '.join(names)}. {reason}"))
        return lines

    @property
    def _has_many_forecasts(self) -> bool:
        return sum(part.forecast is not None for part in self.parts) > _MOST_SENTENCES

    def _table_of_forecasts(self) -> str:
        if not self._has_many_forecasts:
            return ""
        rows, unit = [], self.question.unit
        for part in self.parts:
            if part.forecast is None:
                continue
            head = [part.name, f"{plain(part.forecast.attrs['survivors'])} running"]
            for span, expected, *bounds in part.forecast.itertuples():
                within = f"within {time_in(plain(span), unit)}"
                rows.append([*head, within, number(expected, 3), *map(plain, bounds)])
                head = ["", ""]
        header = ["", "", "", "expected", *_headings(self.question.alpha)[1:]]
        return Table(header, rows, 3, "Forecast of failures").as_text()

    def _table_of_incidence(self) -> str:
        if self.incidence is None:
            return ""
        rows = [
            [
                str(mode),
                f"by {time_in(plain(t), self.question.unit)}",
                *figures(*row, probability=True),
            ]
            for (t, mode), *row in self.incidence.itertuples()
        ]
        header = ["", "", *_headings(self.question.alpha)]
        return Table(header, rows, 2, "Incidence: the share that fail by each mode").as_text()

    def _sentences(self) -> Iterator[str]:
        leading = [self.whole] if self.subject.kind == "modes" else [self.whole, *self.parts]
        answers = [answer for part in leading for answer in part.answers]
        if len(answers) <= _MOST_SENTENCES:
            yield from (answer.claim() for answer in answers)
        for part in [] if self._has_many_forecasts else leading:
            if part.forecast is not None:
                yield from map(
                    " ".join, forecast_claims(part.forecast, self.question.unit, part.where)
                )
        if self.subject.kind == "stresses" and not self.subject.uses:
            yield "For the life at use conditions, pass --use COLUMN=VALUE for each stress."

    def _table_of_answers(self) -> str:
        parts, side = [self.whole, *self.parts], self.question.side
        answers = [answer for part in parts for answer in part.answers]
        if not answers:
            return ""
        # No failures give no estimate, and a one-sided bound has no other end.
        has_estimates = not all(math.isnan(answer.estimate) for answer in answers)
        shown = [has_estimates, side != "upper", side != "lower"]
        rows = []
        for part in parts:
            name = part.name or ("system" if self.subject.kind == "modes" else "")
            if len(self.subject.uses) == 1:  # The sentences have named it.
                name = ""
            for answer in part.answers:
                label = answer.name_with_unit if answer.target.age is None else answer.name
                rows.append([name, label, *compress(answer.figures, shown)])
                name = ""
        header = ["", "", *compress(_headings(self.question.alpha), shown)]
        return Table(header, rows, labels=2).as_text()

    def _account_of_reading(self) -> Iterator[str]:
        reading, census = self.reading, self._census()
        counts = [counted(n, what[:-1]) for what, n in census.items() if isinstance(n, int)]
        yield f"Read {self.options.file} as {census['layout']}: {', '.join(counts)}."
        roles = [*reading.roles.items(), *(("condition", c) for c in reading.kept.values())]
        roles.sort(key=lambda pair: pair[1].position)
        used = ", ".join(f"{column.key} as {role}" for role, column in roles)
        yield f"Columns: {used}." + (f" Unit: {reading.unit}." if reading.unit else "")
        if unused := [f"{entry.column.key} ({entry.holds})" for entry in reading.unused]:
            yield f"Not used: {', '.join(unused)}."

    # JSON

    def as_json(self, cautions: list[str]) -> str:
        subject, reading, options = self.subject, self.reading, self.options
        result = {
            "file": options.file,
            **self._census(),
            "columns": {role: c.name or c.label for role, c in reading.roles.items()},
            "unused_columns": [entry.column.name or entry.column.label for entry in reading.unused],
            "unit": reading.unit,
            "family": options.family,
            "estimator": None if subject.kind == "no failures" else type(subject.model).__name__,
            "confidence": options.confidence,
            "interval_method": None,
            "parameters": {},
            **dict.fromkeys(("loglik", "aic", "bic")),
        }
        if subject.uses:
            result |= self._answers_record(self.parts[0].answers)
        result |= self._record(self.whole)
        if subject.kind in _PARTS_KEYS:
            result[_PARTS_KEYS[subject.kind]] = [self._record(part) for part in self.parts]
        if self.tests:
            result["tests"] = {name: _test_record(test) for name, test in self.tests.items()}
        if self.ranking is not None:
            result["ranking"] = self.ranking.to_dict("records")
        result |= {name: path for name in ("plot", "report") if (path := getattr(options, name))}
        return json.dumps(_strict(result | {"warnings": cautions}), indent=2, allow_nan=False)

    def _record(self, part: Part) -> dict[str, Any]:
        result = part.about | self._answers_record(part.answers)
        if part.parameters is not None:
            errors = part.parameters.std_errors
            result["parameters"] = {
                each.target: {"estimate": each.estimate, "std_error": errors.get(each.target)}
                | _figures_record(each)
                for each in part.parameters.answers
            }
        if part.forecast is not None:
            result["forecast"] = part.forecast.reset_index().to_dict("records")
        if part.factors is not None:
            factors = part.factors.rename_axis("level").reset_index()
            result["acceleration_factors"] = factors.to_dict("records")
        return result

    def _answers_record(self, answers: list[Answer]) -> dict[str, Any]:
        if not answers:
            return {}
        # A percentage is given back as it was typed, which 100 times the fraction may not be.
        percents = {percent / 100: percent for percent in self.options.b_life or [10.0]}
        lists: dict[str, list[Any]] = {"b_life": [], "reliability": []}
        for answer in answers:
            target = answer.target
            row = ({} if target.age is None else {"age": target.age}) | _figures_record(answer)
            if isinstance(target, lc.Quantile):
                lists["b_life"].append({"percent": percents[target.p]} | row)
            elif isinstance(target, lc.Survival):
                lists["reliability"].append({"time": target.t} | row)
            elif isinstance(target, lc.Expected | lc.Hazard):
                key = "expected_repairs" if isinstance(target, lc.Expected) else "repair_rate"
                lists.setdefault(key, []).append({"age": target.t} | row)
            else:
                lists.setdefault("mean", []).append(row)
        return {"side": answers[0].side, "target_method": answers[0].method, **lists}


def _verdict(name: str, test: lc.HypothesisTest, level: float) -> str:
    _, rejected, kept = _TESTS[split_test_name(name)[0]]
    if name == "trend":
        rejected = kept = trend(test, level)
    p = f"p = {p_value(test.pvalue)}".replace("= <", "<")
    return f"{rejected if test.pvalue < level else kept} ({p})"


def _methods(parts: list[Part]) -> list[tuple[str, str]]:
    """How the bounds were found. A line names each method once, and no note is repeated."""
    parameters = _notes_by_method(p.parameters for p in parts if p.parameters is not None)
    answers = _notes_by_method(answer for part in parts for answer in part.answers)
    tables = [part.forecast for part in parts if part.forecast is not None]
    forecasts = _notes_by_method(SimpleNamespace(**table.attrs) for table in tables)
    if not answers:
        answers, parameters = parameters, {}
    told: set[str] = set()
    for notes in (*answers.values(), *parameters.values(), *forecasts.values()):
        notes[:] = [note for note in notes if _is_news(note, told)]
    if parameters.keys() == answers.keys() and not any(parameters.values()):
        parameters = {}
    lines = []
    for label, methods in ("Parameters", parameters), ("Bounds", answers), ("Forecast", forecasts):
        said = {how: "; ".join(map(in_flags, notes)) for how, notes in methods.items()}
        texts = [f"{how} ({notes})" if notes else how for how, notes in said.items()]
        if texts:
            lines.append((label, "; or ".join(texts)))
    return lines


def _is_news(note: str, told: set[str]) -> bool:
    """One reason why the bounds are not exact is enough."""
    gist = _NOT_EXACT if _NOT_EXACT in note else str(note)
    is_new = gist not in told
    told.add(gist)
    return is_new


def _notes_by_method(results: Iterable[Any]) -> dict[str, list[str]]:
    """The clauses of the notes of results that have a ``method`` and a ``note``."""
    found: dict[str, list[str]] = {}
    for result in results:
        found.setdefault(result.method, []).extend(filter(None, clauses(result.note)))
    return found


def _reasons(parts: list[Part]) -> list[tuple[str, str]]:
    lines = [f"{part.name}: {part.about['reason']}" for part in parts if part.about.get("reason")]
    if len(lines) > _MOST_REASONS:
        lines[_MOST_REASONS:] = [f"{len(lines) - _MOST_REASONS:,} more; see --json"]
    return [("No estimate", line) for line in lines]


def _headings(alpha: float) -> list[str]:
    return ["estimate", *(f"{plain_percent(1 - alpha)} {end}" for end in ("lower", "upper"))]


def _table_of_parameters(parts: list[Part]) -> str:
    rows = []
    for part in parts:
        if part.parameters is None:
            continue
        head = [part.name, part.name and "{failures:,} of {units:,} failed".format(**part.about)]
        for each in part.parameters.answers:
            if each.target in part.parameters.std_errors:
                cells = [*each.figures, number(part.parameters.std_errors[each.target])]
            else:
                cells = [plain(each.estimate), "", "", "fixed"]
            rows.append([*head, each.target, *cells])
            head, alpha = ["", ""], each.alpha
    if not rows:
        return ""
    return Table(["", "", "", *_headings(alpha), "std. error"], rows, labels=3).as_text()


def _table_of_factors(part: Part) -> str:
    if part.factors is None:
        return ""
    header = ["", *_headings(part.factors.attrs["alpha"])]
    rows = [[str(level), *figures(*row)] for level, *row in part.factors.itertuples()]
    return Table(header, rows, caption=f"Acceleration factors, against life {part.where}").as_text()


def _table_of_families(ranking: pd.DataFrame | None) -> str:
    if ranking is None:
        return ""
    header, rows = ["", "parameters", "log-likelihood", "AICc", "BIC", "p-value"], []
    for row in ranking.itertuples():
        # Only differences between these matter, so they keep their decimals however large.
        scores = [
            f"{x:,.2f}" if math.isfinite(x) else MISSING for x in (row.loglik, row.aicc, row.bic)
        ]
        rows.append([row.family, str(row.n_params), *scores, p_value(row.pvalue)])
    table = Table(header, rows, caption="Families by AICc, best first")
    notes = ranking[ranking.note != ""].groupby("note", sort=False).family.agg(", ".join)
    lines = [wrapped(f"{families}: {note}") for note, families in notes.items()]
    return "\n".join([table.as_text(), *lines])


def _figures_record(answer: Answer) -> dict[str, Any]:
    row: dict[str, Any] = {key: getattr(answer, key) for key in ("estimate", "lower", "upper")}
    return row | ({"numerical_error": list(answer.errors)} if any(answer.errors) else {})


def _test_record(test: lc.HypothesisTest | str) -> dict[str, Any]:
    if isinstance(test, str):
        return dict.fromkeys(lc.HypothesisTest._fields) | {"reason": test}
    return test._asdict()


def _strict(value: Any) -> Any:
    """The value in Python's own types, with None for each number that is not finite."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, lc.Steps):
        return {"levels": list(value.levels), "changes": list(value.changes)}
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
