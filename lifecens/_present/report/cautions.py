"""What the reader of a report should know before relying on the answer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import lifecens as lc
from lifecens._core.errors import say
from lifecens._present.report.sections import Sections
from lifecens._present.subject import Life, Subject
from lifecens._present.wording import Answer, counted, listing, number, plain, some

_FEW_FAILURES = 5
_MOST_NAMED = 5
_FAR = 1.5  # times the longest life seen


def cautions(sections: Sections) -> Iterator[str]:
    """Those that follow from the model and the data. The tests of fit add their own."""
    subject, lives = sections.subject, sections.lives
    yield from _assumptions(subject)
    yield from _groups_without_answer(subject)
    if subject.kind == "stresses":
        yield from _beyond_the_stresses(subject)
    else:
        yield from _beyond_the_data(sections)
    yield from _few_failures(sections.populations or subject.scaled or [subject.whole])
    yield from _bootstraps([life for life in lives if life.is_bootstrap])
    yield from (life.caution for life in lives if life.caution)
    yield from _odd_bounds([answer for _, answer in sections.all_answers])


def _assumptions(subject: Subject) -> Iterator[str]:
    if subject.kind == "no failures":
        yield (
            "No unit failed, so there is no estimate of life, only a bound. It assumes a Weibull "
            f"shape of {plain(subject.model.shape)}, which these data cannot confirm."
        )
    elif subject.kind == "repairs":
        if subject.whole.family:
            yield "All systems are taken to be alike, and a repair to leave each as old as it was."
    elif not subject.sample.failures:
        yield "No unit failed, so the estimates rest on what was assumed, and not on the data."
    if subject.lives and subject.lives[0].family:
        # A location of zero is no assumption worth a warning.
        known = subject.lives[0].fixed_parameters.items()
        if fixed := [f"{name} is {plain(value)}" for name, value in known if value]:
            yield f"The bounds take as known that {listing(fixed)}. If that is wrong, so are they."
    if subject.assumes_independent_modes:
        yield "The failure modes are taken to be independent, which the data cannot confirm."
    if subject.is_stepped:
        yield (
            "Under stress in steps, a unit's past is taken to count only by how far it has aged "
            "(cumulative exposure). Any harm done by the change itself is left out."
        )


def _groups_without_answer(subject: Subject) -> Iterator[str]:
    lacking = [group for group in subject.groups if group.reason is not None]
    for group in lacking[:_MOST_NAMED]:
        none_failed = "None of its units failed, so its life cannot be estimated."
        yield say(
            "Group {} has no answer. {}",
            group.name,
            group.reason if group.failures else none_failed,
        )
    if len(lacking) > _MOST_NAMED:
        yield f"Nor is there one for {counted(len(lacking) - _MOST_NAMED, 'more group')}."


def _beyond_the_stresses(subject: Subject) -> Iterator[str]:
    outside = []
    for name, _, tested in subject.stresses:
        if tested is None:
            continue
        low, high = tested
        levels = (getattr(use[name], "levels", [use[name]]) for use in subject.uses)
        values = dict.fromkeys(float(level) for each in levels for level in each)
        if beyond := [plain(value) for value in values if not low <= value <= high]:
            span = f"tested from {plain(low)} to {plain(high)}"
            outside.append(f"{name} = {' or '.join(beyond)} ({span})")
    if outside:
        yield (
            f"The use conditions lie outside the test: {listing(outside)}. The answer holds only "
            "if the relations, and the way in which units fail, stay the same there."
        )


def _beyond_the_data(sections: Sections) -> Iterator[str]:
    far = [
        f"{answer.name} {life.where}".strip()
        for life, answer in sections.all_answers
        if _age_reached(answer) > _FAR * life.sample.last_working()
    ]
    for life, table in sections.forecasts.items():
        seen, until = life.sample.last_working(), sections.question.until or math.inf
        if min(seen + table.index.max(), until) > _FAR * seen:
            far.append(f"Forecast {life.where}".strip())
    if far:
        longest = number(float(sections.subject.sample.last_working()))
        age = f"{longest} {sections.question.unit or ''}".strip()
        yield (
            f"{some(far)}: this reaches well past the data, and so rests on the model alone. No "
            f"unit was seen working beyond {age}."
        )


def _age_reached(answer: Answer) -> float:
    """The age that an answer is about, or minus infinity if it is about none."""
    target: Any = answer.target
    age = getattr(target, "age", None) or 0
    if hasattr(target, "t"):
        return age + target.t
    time = answer.lower if math.isnan(answer.estimate) else answer.estimate
    return age + time if _is_time(answer) and time < math.inf else -math.inf


def _is_time(answer: Answer) -> bool:
    return isinstance(answer.target, lc.Quantile | lc.Mean)


def _few_failures(lives: list[Life]) -> Iterator[str]:
    counts = [(life, life.sample.failures) for life in lives]
    few = [f"{plain(n)} {life.where}".strip() for life, n in counts if 0 < n < _FEW_FAILURES]
    if few:
        yield (
            f"There are few failures ({some(few)}). So few can hardly show whether the model is "
            "right, and the estimate may be far off: decide by the bound."
        )


def _bootstraps(lives: list[Life]) -> Iterator[str]:
    if any(life.is_weak_bootstrap for life in lives):
        yield (
            f"With so few failures, bootstrap {lives[0].model.method} bounds are wrong more often "
            "than they claim, often far more. Prefer the bounds of the estimator itself."
        )
    if failed := max((life.model.n_failed_ for life in lives), default=0):
        count = f"up to {plain(failed)}" if len(lives) > 1 else plain(failed)
        yield f"The bounds leave out {count} of the bootstrap's replicates, which had no estimate."


def _odd_bounds(answers: list[Answer]) -> Iterator[str]:
    if any(_is_time(answer) and -math.inf < answer.lower < 0 for answer in answers):
        yield (
            "A bound on life is negative, because this model allows failures before time zero. "
            "If there can be none, choose a model that starts at zero."
        )
    # Parameters are left out, since an exact interval for a threshold ends before its estimate.
    outside = [
        f"{each.name} {each.where}".strip()
        for each in answers
        if not isinstance(each.target, str)
        and (each.estimate < each.lower or each.estimate > each.upper)
    ]
    if outside:
        yield (
            f"{some(outside)}: the estimate lies outside its own bounds, so this estimator may not "
            "suit these data. Decide by the bounds."
        )
