"""The parameters, and the tables that belong to one kind of model."""

from collections.abc import Iterator

from lifecens._core.targets import Quantile
from lifecens._present.report.answers import (
    Findings,
    answer,
    bound_cell,
    bound_heading,
    cells,
    with_unit,
)
from lifecens._present.report.document import Block, Table, attempt
from lifecens._present.report.numbers import figures, number, percent, plain
from lifecens._present.report.question import Question
from lifecens._present.report.subject import Life, Subject
from lifecens._present.report.wording import Answer, at_conditions

_PERCENTILES = (0.01, 0.05, 0.1, 0.5)
_OTHER_SHAPES = (0.5, 1, 1.5, 2, 3, 5)


def tables(subject: Subject, question: Question, findings: Findings) -> list[Block]:
    percentiles, parameters = ("The percentiles", _percentiles), ("The parameters", _parameters)
    parts = {
        "plain": [percentiles, parameters],
        "groups": [("The table of groups", _groups), parameters],
        "stresses": [percentiles, parameters, ("The acceleration factors", _factors)],
        "modes": [("The table of modes", _modes), parameters],
        "no failures": [("The bounds for other shapes", _shapes)],
    }[subject.kind]
    return [b for what, part in parts for b in attempt(what, part, subject, question, findings)]


def _percentiles(subject: Subject, question: Question, findings: Findings) -> Iterator[Block]:
    """Context for a single answer. Who asks for several has chosen their own."""
    if len(subject.lives) == len(question.targets) == 1:
        found = [answer(subject.lives[0], Quantile(p), question, findings) for p in _PERCENTILES]
        rows = [[with_unit(each), *cells(each)] for each in found]
        header = ["Quantity", "Estimate", bound_heading(question.alpha, question.side)]
        note = "A percentile beyond the data rests on the model alone." * bool(
            subject.lives[0].family
        )
        yield Table("Percentiles of life", header, rows, note)


def _groups(subject: Subject, question: Question, findings: Findings) -> Iterator[Block]:
    rows = [
        [life.name, plain(life.sample.units), plain(life.sample.failures)] for life in subject.lives
    ]
    yield Table("The groups", ["Group", "Units", "Failures"], rows)


def _parameters(subject: Subject, question: Question, findings: Findings) -> Iterator[Block]:
    named, rows, notes = subject.kind == "groups", [], []
    for life in subject.lives if named else [Life(subject.model)]:
        if not (estimates := life.parameters):
            continue
        bounds, errors = life.model.conf_int(question.alpha), life.model.bse_
        findings.bounded("Parameters", life, bounds)
        for name, estimate in estimates.items():
            row = [plain(estimate), "fixed", ""]
            if name in bounds.index:
                each = Answer.of(name, estimate, bounds)
                row = cells(each)
                row.insert(1, number(errors[name], 3))
                if name == "shape" and life.family == "Weibull" and not named:
                    notes.append(_trend(each))
            rows.append([*[life.name] * named, name, *row])
    for stress in subject.last._test().covariates.stresses if subject.kind == "stresses" else []:
        if str(stress.relation).startswith(("arrhenius", "eyring")):
            notes.append(f"The coefficient of {stress.name} is an activation energy, in eV.")
    if rows:
        header = [*[subject.label] * named, "Parameter", "Estimate", "Std. error"]
        header.append(bound_heading(question.alpha, "two-sided"))
        yield Table("Parameters of the model", header, rows, " ".join(notes), 1 + named)


def _trend(shape: Answer) -> str:
    if shape.lower > 1:
        return "The shape is above 1: the failure rate rises with age, as in wear-out."
    if shape.upper < 1:
        return "The shape is below 1: the failure rate falls with age, as with early failures."
    return "The shape may be 1: the data do not show whether the failure rate rises or falls."


def _factors(subject: Subject, question: Question, findings: Findings) -> Iterator[Block]:
    if subject.use is None:
        return
    table = subject.model.acceleration_factor(subject.use, alpha=question.alpha)
    findings.bounded("Acceleration factors", Life(subject.model), table)
    written = [(name, *figures(*values)) for name, *values in table.itertuples()]
    rows = [[name, factor, bound_cell(lower, upper)] for name, factor, lower, upper in written]
    header = ["Tested at", "Factor", bound_heading(question.alpha, "two-sided")]
    note = f"Life {at_conditions(subject.use)} is so many times longer than in the test."
    yield Table("Acceleration factors", header, rows, note)


def _modes(subject: Subject, question: Question, findings: Findings) -> Iterator[Block]:
    system, modes = subject.last, subject.populations
    rows = [
        [life.name, life.family, plain(life.sample.failures), percent(share)]
        for life, share in zip(modes, system.shares_, strict=True)
    ]
    header = ["Mode", "Family", "Failures seen", "Share in the long run"]
    note = "The share is that of all failures, if every unit ran until it failed."
    yield Table("Failure modes", header, rows, note, labels=2)
    if len(modes) < 2 or isinstance(target := question.targets[0], str):
        return
    lives = [subject.lives[0]._replace(name="As it is")] + [
        Life(system.without(mode), f"Without {mode}", f"without {mode}") for mode in system.modes_
    ]
    found = [answer(life, target, question, findings if life.where else None) for life in lives]
    rows = [[life.name, *cells(each)] for life, each in zip(lives, found, strict=True)]
    header = ["System", "Estimate", bound_heading(question.alpha, question.side)]
    note = "The other modes are taken to stay as they are."
    yield Table(f"{with_unit(found[0])} if a mode were designed out", header, rows, note)


def _shapes(subject: Subject, question: Question, findings: Findings) -> Iterator[Block]:
    test, target = subject.model, question.targets[0]
    shapes = sorted({*_OTHER_SHAPES, test.shape})
    found = [answer(Life(test._replace(shape=shape)), target, question) for shape in shapes]
    rows = [
        [plain(shape) + " (assumed)" * (shape == test.shape), cells(each)[1]]
        for shape, each in zip(shapes, found, strict=True)
    ]
    header = ["Weibull shape", bound_heading(question.alpha, question.side)]
    caption = f"{with_unit(found[0])} under other shapes"
    note = "If the shape is in doubt, take the least favourable of those that are plausible."
    yield Table(caption, header, rows, note, marked=[shapes.index(test.shape)])
