"""The body of a report: the answers, plots, tables and checks of an analysis, as blocks of text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import lifecens as lc
from lifecens._core.errors import capitalised, joined, say
from lifecens._core.summary import Table
from lifecens._present import pictures, wording
from lifecens._present.analysis import (
    NO_LEVEL_FITS,
    SIGNIFICANCE,
    USUAL_FAMILIES,
    Analysis,
    split_test_name,
)
from lifecens._present.subject import MOST_LIVES, Life, is_constant
from lifecens._present.wording import (
    MISSING,
    Answer,
    as_sentence,
    bound_heading,
    counted,
    listing,
    number,
    p_value,
    plain,
)

_MOST_SPELLED_OUT = 3  # lives or targets; the tables hold the others
_MOST_TESTED = 8  # groups or modes; with more, few simulations could not reach the shared level
_PERCENTILES = (0.01, 0.05, 0.1, 0.5)
_OTHER_SHAPES = (0.5, 1, 1.5, 2, 3, 5)
_PART_HEADINGS = {"groups": "Group", "stresses": "Conditions", "modes": "Mode"}
_STRESS_ASSUMPTIONS = {
    "common_shape": "all levels share one shape",
    "lack_of_fit": "life follows the relations",
}
_CLEARLY_BEHIND = 4  # in AIC, which is a likelihood ratio of about 7
_BEHIND_MEANS = (
    "The criterion rewards fit and charges for parameters. Within about 2 of the best, a family "
    f"fits as well; beyond {_CLEARLY_BEHIND}, clearly worse."
)


class Text(NamedTuple):
    text: str
    style: str = ""  # "lead", "verdict", "caution", "missing" or "code"


class Heading(NamedTuple):
    text: str


class Facts(NamedTuple):
    pairs: Sequence[tuple[str, str]]


class Picture(NamedTuple):
    """Two drawings of one plot as data URLs: for a page, and for a phone."""

    title: str
    caption: str
    wide: str
    narrow: str


Block = Text | Heading | Facts | Table | Picture


def attempt(what: str, part: Iterable[Block]) -> list[Block]:
    """The blocks that a generator yields and, if it cannot finish, the reason."""
    blocks: list[Block] = []
    try:
        for block in part:
            blocks.append(block)  # Those that precede an error are kept.
    except Exception as error:  # The rest of the page is worth having, whatever went wrong here.
        blocks.append(_missing(what, error))
    return blocks


class Sections:
    """Writes the sections of one page, and keeps what they find for the other sections.

    Attributes
    ----------
    lives : list of Life
        Those that the page answers for: all of the subject's, unless they are too many groups.
    populations : list of Life
        Those whose fit can be checked against data of their own.
    answers : list of dict
        For each target, the answer of each life that has one.
    cautions, verdicts : list of str
        What the checks add to the warnings, and to the close of the opening section.
    methods : dict
        By method and note, the quantities that were bounded so, each with the names of the lives.
    """

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.subject, self.question = analysis, analysis.subject, analysis.question
        self.targets = self.question.targets or self.subject.usual_targets()
        self.lives, self.remark = self._choose_lives()
        kind = self.subject.kind
        self.populations = self.lives if kind in ("plain", "groups") else self.subject.modes
        self.part_heading = _PART_HEADINGS.get(kind, "")
        self.bound_heading = bound_heading(self.question.alpha, self.question.side)
        self.cautions: list[str] = []
        self.verdicts: list[str] = []
        self.methods: dict[tuple[str, str], dict[str, list[str]]] = {}
        self.answers: list[dict[Life, Answer]] = [{} for _ in self.targets]
        self.forecasts: dict[Life, pd.DataFrame] = {}
        self._gaps: dict[str, Text] = {}  # by reason, since one reason may hold for every life
        self._percentiles_first()
        for life in self.lives:
            self._ask(life)

    @property
    def all_answers(self) -> list[tuple[Life, Answer]]:
        return [pair for answers in self.answers for pair in answers.items()]

    def _choose_lives(self) -> tuple[list[Life], str]:
        subject, first = self.subject, self.targets[0]
        if subject.kind != "groups" or len(subject.lives) <= MOST_LIVES:
            return subject.lives, subject.remark
        estimates = pd.Series(subject.group_estimates([first])[:, 0]).dropna()
        lowest: list[Life] = [subject.groups[i] for i in estimates.nsmallest(MOST_LIVES).index]
        return lowest, (
            f"Of the {len(subject.lives):,} groups with an estimate, this report shows the "
            f"{MOST_LIVES} with the lowest estimates ({self._name(first)}). Among so many, some "
            "are low by chance."
        )

    def _percentiles_first(self) -> None:
        """Where a search is slow, a single answer that is one of the percentiles shares theirs."""
        targets = [lc.Quantile(p) for p in _PERCENTILES]
        alone = len(self.lives) == len(self.targets) == 1 and self.subject.kind == "plain"
        if alone and self.targets[0] in targets and not self.lives[0].bounds_quickly:
            with suppress(ValueError):  # The reason is given where an answer is missing.
                self.analysis.answers(self.lives[0], targets)

    def _ask(self, life: Life) -> None:
        """Gather a life's answers and forecast, and the reason for any that it lacks."""
        for answers, target in zip(self.answers, self.targets, strict=True):
            try:
                answers[life] = self._answer(life, target)
            except ValueError as error:
                self._note_gap(self._name(target), life, error)
        if not self.question.ahead:
            return
        try:
            table = self.analysis.forecast(life)
            if not (_followed(table) or self.question.new_units):
                young = "" if self.question.until is None else " under warranty"
                raise ValueError(f"No unit in the data is still running{young}")
        except ValueError as error:
            self._note_gap("The forecast", life, error)
        else:
            self._note_method("Forecast", life, table.attrs["method"], table.attrs["note"])
            self.forecasts[life] = table

    def _answer(self, life: Life, target: Any) -> Answer:
        answer = self.analysis.answer(life, target)
        self._note_method(answer.name, life, answer.method, answer.note)
        return answer

    def _note_method(self, what: str, life: Life, method: str, note: str) -> None:
        names = self.methods.setdefault((method, note), {}).setdefault(what, [])
        if life.name and life.name not in names:
            names.append(life.name)

    def _note_gap(self, what: str, life: Life, error: Exception) -> None:
        self._gaps.setdefault(str(error), _missing(f"{what} {life.where}".strip(), error))

    def _name(self, target: Any) -> str:
        return wording.target_name(target, self.question.unit)

    # The answer in words

    def opening(self, warnings: int) -> list[Block]:
        """The first question's answer stands out. A forecast, if asked for, is the first."""
        questions = [self._forecast_sentences()]
        questions += [_sentences(list(each.values())) for each in self.answers[:_MOST_SPELLED_OUT]]
        blocks: list[Block] = []
        for place, pairs in enumerate(filter(None, questions)):
            for claim, estimate in pairs:
                if place:
                    blocks.append(Text(f"{claim} {estimate}"))
                else:
                    blocks.append(Text(claim, "lead"))
                    blocks += [Text(estimate)] if estimate else []
        most = max(len(self.targets), len(self.lives))
        if most > _MOST_SPELLED_OUT or len(self.question.ahead) > 1:
            blocks.append(Text("The tables below hold all the answers."))
        if self.remark:
            blocks.append(Text(self.remark))
        blocks += self._gaps.values()
        verdicts = list(self.verdicts)
        if warnings:
            count = "warning" if warnings == 1 else counted(warnings, "warning")
            verdicts.append(f"Read the {count} below.")
        if verdicts:
            blocks.append(Text(" ".join(verdicts), "verdict"))
        return blocks

    def _forecast_sentences(self) -> list[tuple[str, str]]:
        """For the longest span, and the lives with the most failures to come."""
        most = sorted(self.forecasts.items(), key=lambda pair: -pair[1]["expected"].max())
        sentences = []
        for life, table in most[:_MOST_SPELLED_OUT]:
            longest = table.iloc[[table.index.argmax()]]
            sentences += wording.forecast_claims(longest, self.question.unit, life.where)
        return sentences

    # Plots and tables

    def results(self) -> list[Block]:
        percentiles = "The percentiles", self._percentiles
        parameters = "The parameters", self._parameters
        modes = self._incidence if self.subject.has_incidence else self._modes
        tables = {
            "plain": [percentiles, parameters],
            "groups": [("The table of groups", self._groups), parameters],
            "stresses": [percentiles, parameters, ("The acceleration factors", self._factors)],
            "modes": [("The table of modes", modes), parameters],
            "repairs": [("The repairs by age", self._repairs_by_age), parameters],
            "no failures": [("The bounds for other shapes", self._other_shapes)],
        }
        blocks = [*self._pictures(), *self._table_of_answers(), *self._table_of_forecasts()]
        for what, table in tables[self.subject.kind]:
            blocks += attempt(what, table())
        return blocks

    def _pictures(self) -> Iterator[Block]:
        if self.subject.kind != "no failures" and not all(life.is_ours for life in self.lives):
            reason = "There are no plots, since only the estimators of lifecens are drawn."
            yield Text(reason, "missing")
            return
        answers = [answer for _, answer in self.all_answers]
        for plot in pictures.report_plots(self.analysis, self.lives, [*self.forecasts], answers):
            yield from attempt(f"“{plot.title}”", self._picture(plot))

    def _picture(self, plot: pictures.Plot) -> Iterator[Block]:
        yield Picture(plot.title, plot.caption, *pictures.data_urls(plot.draw, self.question.unit))

    def _if_several(self, cell: str) -> list[str]:
        """A table has a column for the lives' names only if the page has several lives."""
        return [cell] if len(self.lives) > 1 else []

    def _table_of_answers(self) -> Iterator[Block]:
        start = 1 if self.subject.kind == "no failures" else 0  # There is no estimate then.
        rows = [
            [answer.name_with_unit, *self._if_several(life.name), *_cells(answer)[start:]]
            for life, answer in self.all_answers
        ]
        if not rows:
            return
        labels = ["Quantity", *self._if_several(self.part_heading)]
        header = labels + ["Estimate", self.bound_heading][start:]
        caption = "Answers" if len(self.lives) > 1 else f"Answers {self.lives[0].where}".rstrip()
        note = "Bounds are rounded outwards." + (" Each holds by itself." if len(rows) > 1 else "")
        if any(isinstance(target, lc.Quantile) for target in self.targets):
            note = f"A B-life, such as B10, is the time by which that percentage fails. {note}"
        yield Table(header, rows, len(labels), caption, note)

    def _table_of_forecasts(self) -> Iterator[Block]:
        side, unit, rows = self.question.forecast_side, self.question.unit, []
        outlook = self.question.outlook
        what = "repairs" if self.subject.kind == "repairs" else "failures"
        for life, table in self.forecasts.items():
            running = plain(_followed(table))
            for span, expected, lower, upper in table.itertuples():
                counts = [number(expected, 3), _bound_cell(plain(lower), plain(upper), side)]
                new = [plain(wording.new_units_within(outlook, span))] * ("new_units" in outlook)
                rows.append([*self._if_several(life.name), plain(span), running, *new, *counts])
        header = [
            *self._if_several(self.part_heading),
            f"Time ahead ({unit})" if unit else "Time ahead",
            "Systems" if what == "repairs" else "Still running",
            *["New units"] * ("new_units" in outlook),
            f"Expected {what}",
            bound_heading(self.question.alpha, side),
        ]
        note = "Each unit runs on from its own age. One that fails is counted once."
        if "until" in outlook:
            note += f" Only units and failures up to the age {plain(outlook['until'])} count."
        if what == "repairs":
            note = "Each system runs on from the last age at which it was seen."
        if rows:
            yield Table(header, rows, caption=f"Forecast of {what}", note=note)

    def _percentiles(self) -> Iterator[Block]:
        """Context for a single answer. Those who ask for several have chosen their own."""
        if len(self.lives) == len(self.targets) == 1:
            (life,) = self.lives
            targets = [lc.Quantile(p) for p in _PERCENTILES]
            self.analysis.answers(life, targets)  # One search finds them all.
            answers = [self._answer(life, target) for target in targets]
            rows = [[answer.name_with_unit, *_cells(answer)] for answer in answers]
            header = ["Quantity", "Estimate", self.bound_heading]
            note = "A percentile beyond the data rests on the model alone." if life.family else ""
            yield Table(header, rows, caption="Percentiles of life", note=note)

    def _repairs_by_age(self) -> Iterator[Block]:
        life, unit = self.subject.whole, self.question.unit
        ages = float(life.sample.last_working()) * np.arange(1, 5) / 4
        answers = self.analysis.answers(life, [lc.Expected(age) for age in ages])
        self._note_method("Repairs by age", life, answers[0].method, answers[0].note)
        rows = [[plain(each.target.t), *_cells(each)] for each in answers]
        header = [f"Age ({unit})" if unit else "Age", "Estimate", self.bound_heading]
        yield Table(header, rows, caption="Mean number of repairs per system")

    def _groups(self) -> Iterator[Block]:
        rows = [[g.name, plain(g.sample.units), plain(g.sample.failures)] for g in self.lives]
        yield Table(["Group", "Units", "Failures"], rows, caption="The groups")

    def _parameters(self) -> Iterator[Block]:
        by_group, rows, notes = self.subject.kind == "groups", [], []
        for life in self.lives if by_group else [self.subject.whole]:
            if (found := self.analysis.parameters(life)) is None:
                continue
            self._note_method("Parameters", life, found.method, found.note)
            for each in found.answers:
                row = [each.target, plain(each.estimate), "fixed", ""]
                if each.target in found.std_errors:
                    estimate, bounds = _cells(each)
                    row[1:] = estimate, number(found.std_errors[each.target], 3), bounds
                    if each.target == "shape" and life.family == "Weibull" and not by_group:
                        notes.append(_trend(each))
                rows.append([life.name, *row] if by_group else row)
        for stress in self.subject.stresses:
            if str(stress.relation).startswith(("arrhenius", "eyring")):
                notes.append(f"The coefficient of {stress.name} is an activation energy, in eV.")
        labels = ["Group", "Parameter"] if by_group else ["Parameter"]
        numbers = ["Estimate", "Std. error", bound_heading(self.question.alpha, "two-sided")]
        if rows:
            caption = "Parameters of the model"
            yield Table(labels + numbers, rows, len(labels), caption, " ".join(notes))

    def _factors(self) -> Iterator[Block]:
        header = ["Tested at", "Factor", bound_heading(self.question.alpha, "two-sided")]
        for life, use in zip(self.lives, self.subject.uses, strict=False):
            if not is_constant(use):  # Life under a profile is no multiple of that at one level.
                continue
            table, rows = self.analysis.acceleration_factors(life), []
            method, note = table.attrs["method"], table.attrs["note"]
            self._note_method("Acceleration factors", life, method, note)
            for level, *values in table.itertuples():
                factor, lower, upper = wording.figures(*values)
                rows.append([level, factor, _bound_cell(lower, upper, "two-sided")])
            caption = " ".join(["Acceleration factors", *self._if_several(life.where)])
            note = f"Life {life.where} is so many times longer than in the test."
            yield Table(header, rows, caption=caption, note=note)

    def _modes(self) -> Iterator[Block]:
        system, modes = self.subject.whole.estimator, self.subject.modes
        rows = [
            [life.name, life.family, plain(life.sample.failures), wording.percent(share)]
            for life, share in zip(modes, system.shares_, strict=True)
        ]
        header = ["Mode", "Family", "Failures seen", "Share in the long run"]
        note = "The share is that of all failures, if every unit ran until it failed."
        yield Table(header, rows, labels=2, caption="Failure modes", note=note)
        if len(modes) < 2 or not _is_about_life(target := self.targets[0]):
            return
        now = self.analysis.answer(self.subject.whole, target)
        lives = [Life(system.without(m), f"Without {m}", f"without {m}") for m in system.modes_]
        note = "The other modes are taken to stay as they are."
        if len(lives) > _MOST_SPELLED_OUT:  # Each bound searches the parameters of all modes.
            lives.sort(key=lambda life: -abs(life.estimate(target) - now.estimate))
            note += f" Of the {len(lives)} modes, these would change the estimate most."
        rows = [["As it is", *_cells(now)]]
        rows += [[x.name, *_cells(self._answer(x, target))] for x in lives[:_MOST_SPELLED_OUT]]
        caption = f"{now.name_with_unit} if a mode were designed out"
        yield Table(["System", "Estimate", self.bound_heading], rows, caption=caption, note=note)

    def _incidence(self) -> Iterator[Block]:
        table, unit, rows = self.analysis.incidence(), self.question.unit, []
        self._note_method(
            "Incidence", self.subject.whole, table.attrs["method"], table.attrs["note"]
        )
        for ((time, _), *values), life in zip(table.itertuples(), cycle(self.subject.modes)):
            chance, lower, upper = wording.figures(*values, probability=True)
            bounds = _bound_cell(lower, upper, "two-sided")
            rows.append([life.name, plain(life.sample.failures), plain(time), chance, bounds])
        interval = bound_heading(self.question.alpha, "two-sided")
        header = ["Mode", "Failures seen", f"Time ({unit})" if unit else "Time", "Failed", interval]
        note = "The chance to have failed by the mode by that time, while the others strike too."
        yield Table(header, rows, caption="Incidence of each mode", note=note)

    def _other_shapes(self) -> Iterator[Block]:
        test, rows = self.subject.model, []
        shapes = sorted({*_OTHER_SHAPES, test.shape})
        for shape in shapes:
            if shape == test.shape:
                life, name = self.subject.whole, f"{plain(shape)} (assumed)"
            else:
                life, name = Life(test._replace(shape=shape)), plain(shape)
            answer = self.analysis.answer(life, self.targets[0])
            rows.append([name, _cells(answer)[1]])
        yield Table(
            ["Weibull shape", self.bound_heading],
            rows,
            caption=f"{answer.name_with_unit} under other shapes",
            note="If the shape is in doubt, take the least favourable of those that are plausible.",
            marked=[shapes.index(test.shape)],
        )

    # Whether the model fits

    def checks(self) -> list[Block]:
        kind = self.subject.kind
        if kind == "no failures":
            return [Text("Without a failure, the data cannot test the family or the shape.")]
        if kind == "repairs":
            return attempt("The test of trend", self._checks_of_repairs())
        blocks = attempt("The test of fit", self._tests_of_model())
        if kind == "groups" and len(self.lives) > 1:
            blocks += attempt("The comparison of the groups", self._comparison_of_groups())
        ranking = self._ranking_of_parts if kind in ("groups", "modes") else self._ranking
        return blocks + attempt("The ranking of families", ranking())

    def _checks_of_repairs(self) -> Iterator[Block]:
        repairs: Any = self.subject.whole
        if repairs.is_nonparametric:
            yield Text("The mean cumulative function assumes no family, so none is tested.")
        elif repairs.systems_differ:
            self.verdicts.append(
                "The systems differ more than the model allows: do not rely on it."
            )
            advice = "Their numbers of repairs scatter too widely, so these bounds are too narrow"
            yield Text(say("{}. Use those of `NonparametricMLE()`.", advice))
        else:
            yield Text(
                "The numbers of repairs do not show that the systems differ. The family has no "
                "test of fit: its curve should follow the steps in the plot."
            )
        test = self.analysis.test("trend")
        verdict = capitalised(wording.trend(test, SIGNIFICANCE))
        self.verdicts.append(f"{verdict}.")
        is_constant = repairs.family == "exponential" or repairs.fixed_parameters.get("shape") == 1
        if is_constant and test.pvalue < SIGNIFICANCE:
            self.cautions.append(f"{verdict}, but the bounds take it to be constant.")
        yield Heading("Does the rate change with age?")
        yield Text(f"{verdict}: p-value {p_value(test.pvalue)} ({test.method}).")

    def _tests_of_model(self) -> Iterator[Block]:
        if not all(life.family for life in self.populations):
            yield Text(
                "This estimator assumes none of the families of lifecens, so none is tested."
            )
            return
        if not self.subject.has_level_fits:
            yield Text(NO_LEVEL_FITS)
            return
        if not self.analysis.resamples:
            yield Text("The tests of the model need simulations, and so were left out as asked.")
            return
        assumptions: dict[Any, str]  # by the name of a test, or by the life whose fit is tested
        if self.subject.kind == "stresses":
            names = {name: split_test_name(name) for name in self.analysis.tests}
            assumptions = {k: _STRESS_ASSUMPTIONS[kind] + of for k, (kind, of) in names.items()}
            limit = self.analysis.level
        else:
            assumptions = {
                life: f"the {life.family} model fits {life.where}".strip()
                for life in self.populations[:_MOST_TESTED]
            }
            # Of many sound groups or modes, some would fall below the usual level by chance.
            limit = SIGNIFICANCE / len(assumptions)
        if limit <= 1 / (self.analysis.resamples + 1):  # This is the least that a p-value can be.
            few = counted(self.analysis.resamples, "simulation")
            yield Text(f"The model is not tested, since {few} could never reject it.")
            return
        rows, methods, rejected, gaps = [], [], [], []
        for tested, assumption in assumptions.items():
            try:
                p, method = self._pvalue_and_method(tested)
            except ValueError as error:
                gaps.append(_missing(f"The test that {assumption}", error))
                continue
            verdict = "Rejected" if p < limit else "Not rejected"
            rows.append([capitalised(assumption), verdict, p_value(p)])
            methods.append(as_sentence(capitalised(method)))
            if p < limit:
                rejected.append(f"{assumption} (p-value {p_value(p)})")
        if rejected:
            self.verdicts.append("The data speak against the model, so do not rely on this.")
            self.cautions.append(
                f"The data reject the assumption that {listing(rejected)}. The bounds rest on it."
            )
        elif rows and not gaps:
            self.verdicts.append("The tests of fit find no evidence against the model.")
        level = f"{limit:.2g}"
        if limit < SIGNIFICANCE:
            level += f" ({SIGNIFICANCE} shared among {round(SIGNIFICANCE / limit)} tests)"
        note = f"A p-value below {level} speaks against the model; a larger one does not prove it."
        note = " ".join([note, *dict.fromkeys(methods)])
        if len(self.populations) > _MOST_TESTED:
            note += f" Only the first {_MOST_TESTED} were tested."
        if rows:
            header = ["Assumption", "Verdict", "p-value"]
            yield Table(header, rows, labels=2, caption="Tests of the model", note=note)
        yield from gaps

    def _pvalue_and_method(self, tested: Life | str) -> tuple[float, str]:
        if isinstance(tested, str):
            _, p, method = self.analysis.test(tested)
            return p, method
        test = self.analysis.test_of_fit(tested)
        method = f"{test.method} test"
        if count := self.question.resamples:
            method += f" with {counted(count, 'simulation')}"
        method += f"; assumed: {test.assumption}"
        if test.n_failed:
            method += f"; {counted(test.n_failed, 'simulated test')} had no estimate"
        return test.pvalue, method

    def _comparison_of_groups(self) -> Iterator[Block]:
        """By the likelihood ratio where there is one to simulate, and otherwise by log-rank."""
        analysis = self.analysis
        is_simulated = "equal" in analysis.tests and not analysis.leaves_out_simulated_tests
        try:
            _, p, method = analysis.test("equal" if is_simulated else "logrank")
        except TypeError:  # The estimator has parameters, but no likelihood to compare.
            _, p, method = analysis.test("logrank")
        differ = p < SIGNIFICANCE
        verdict = "The groups differ" if differ else "The data do not show that the groups differ"
        self.verdicts.insert(0, f"{verdict} in life.")
        yield Heading("Do the groups differ?")
        yield Text(f"{verdict} in life: p-value {p_value(p)} ({method}).")

    def _ranking(self) -> Iterator[Block]:
        """With each family's answer, since the choice matters only if it changes the decision."""
        subject, target = self.subject, self.targets[0]
        stressed = subject.kind == "stresses"
        table, lives = self.analysis.ranking_under_stress() if stressed else self.analysis.ranking()
        columns = {"Family": table.family.map(capitalised)}
        if stressed:
            columns["AIC behind best"] = _behind_best(table.aic)
        else:
            columns["AICc behind best"] = _behind_best(table.aicc)
            columns["p-value of fit"] = table.pvalue.map(p_value)
        notes = [_BEHIND_MEANS]
        if _is_about_life(target) and (subject.uses or not stressed):
            cells = [self._cells_if_any(lives.get(family), target) for family in table.family]
            columns["Estimate"], columns[self.bound_heading] = zip(*cells, strict=True)
            what = f"{self._name(target)} {self.lives[0].where}".strip()
            if unit := wording.target_unit(target, self.question.unit):
                what += f", in {unit}"
            notes.append(f"Estimates and bounds, by maximum likelihood: {what}.")
        for note in dict.fromkeys(filter(None, table.note)):
            families = listing(list(table.family[table.note == note]))
            notes.append(as_sentence(say("{}: {}", capitalised(families), note)))
        own = getattr(subject.whole.estimator, "loglik_", math.nan)
        if best := _clearly_better(table, subject.whole.estimator):
            self.cautions.append(_better_family(best, ""))
        yield Table(
            list(columns),
            list(zip(*columns.values(), strict=True)),
            caption="The usual families, best first",
            note=joined(" ", notes),
            marked=np.flatnonzero(np.isclose(table.loglik, own, rtol=1e-9, atol=0)).tolist(),
        )

    def _cells_if_any(self, life: Life | None, target: Any) -> list[str]:
        if life is not None:
            with suppress(ValueError):
                return _cells(self.analysis.answer(life, target))
        return [MISSING, MISSING]

    def _ranking_of_parts(self) -> Iterator[Block]:
        rows = []
        outdone: dict[str, list[str]] = {}  # by the better family, where it is better
        for life in self.populations[:MOST_LIVES]:
            table = self.analysis.ranking_of_part(life)
            behind = _behind_best(table.aicc).set_axis(table.family)
            rows.append([life.name, *behind[list(USUAL_FAMILIES)]])
            if best := _clearly_better(table, life.estimator):
                outdone.setdefault(best, []).append(life.where)
        self.cautions += [_better_family(best, wording.some(at)) for best, at in outdone.items()]
        header = [self.part_heading, *map(str.capitalize, USUAL_FAMILIES)]
        caption = "The usual families: AICc behind the best"
        yield Table(header, rows, caption=caption, note=_BEHIND_MEANS)


def _missing(what: str, error: object) -> Text:
    return Text(say("{} could not be computed. {}", what, as_sentence(error)), "missing")


def _is_about_life(target: Any) -> bool:
    """A parameter, or a user's function of some, has no meaning in another model."""
    return not isinstance(target, str | lc.Target)


def _followed(forecast: pd.DataFrame) -> float:
    """The number of units or systems that a forecast follows from today."""
    return forecast.attrs.get("systems") or forecast.attrs["survivors"]


def _sentences(answers: list[Answer]) -> list[tuple[str, str]]:
    """The claim and the estimate of each answer. Of many, only the worst and the best."""
    if len(answers) <= _MOST_SPELLED_OUT:
        return [(each.claim(), each.best()) for each in answers]
    ordered = sorted(answers, key=lambda each: (each.estimate, each.lower))
    ends = [(ordered[0], "lowest"), (ordered[-1], "highest")]
    return [
        (each.claim(), f"{each.best()} That is the {end} of the {len(answers)} shown.")
        for each, end in (ends[::-1] if isinstance(answers[0].target, lc.Hazard) else ends)
    ]


def _cells(answer: Answer) -> list[str]:
    """The estimate, and the bound or the interval."""
    estimate, lower, upper = answer.figures
    if isinstance(answer.target, lc.Quantile) and answer.estimate == math.inf:
        estimate = "not reached"
    return [estimate, _bound_cell(lower, upper, answer.side)]


def _bound_cell(lower: str, upper: str, side: str) -> str:
    return {"lower": lower, "upper": upper, "two-sided": f"{lower} to {upper}"}[side]


def _trend(shape: Answer) -> str:
    if shape.lower > 1:
        return "The shape is above 1: the failure rate rises with age, as in wear-out."
    if shape.upper < 1:
        return "The shape is below 1: the failure rate falls with age, as with early failures."
    return "The shape may be 1: the data do not show whether the failure rate rises or falls."


def _behind_best(criteria: pd.Series) -> pd.Series:
    def cell(gap: float) -> str:
        return "best" if gap == 0 else f"{gap:,.1f}" if math.isfinite(gap) else MISSING

    return (criteria - criteria.min()).map(cell)


def _clearly_better(ranking: pd.DataFrame, model: Any) -> str | None:
    """A family with a far smaller AIC than the model, and not just for having fewer parameters."""
    if not hasattr(model, "aic_"):
        return None
    aic = ranking.aic if "aic" in ranking else 2 * (ranking.n_params - ranking.loglik)
    better = ranking[(aic < model.aic_ - _CLEARLY_BEHIND) & (ranking.loglik > model.loglik_)]
    return better.family.iloc[0] if len(better) else None


def _better_family(best: str, where: str) -> str:
    best = best.capitalize() if best in ("weibull", "rayleigh") else best
    return (
        f"The {best} family fits clearly better than the model used {where}".strip()
        + ". Unless there is a physical reason for this model, compare their answers."
    )
