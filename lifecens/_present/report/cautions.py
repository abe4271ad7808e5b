"""What a reader should know before relying on the answer."""

import math
from collections.abc import Iterator

from lifecens._core.foreign import parameter_names
from lifecens._core.targets import AtTime, Mean, Quantile
from lifecens._estimators.bootstrap.estimator import Bootstrap
from lifecens._estimators.bootstrap.replicates import caveats
from lifecens._estimators.groups.members import group_name
from lifecens._estimators.nonparametric.estimator import NonparametricMLE
from lifecens._present.report.answers import Answers
from lifecens._present.report.numbers import number, plain
from lifecens._present.report.subject import Life, Subject
from lifecens._present.report.wording import Answer, counted, listing, some

_FEW_FAILURES = 5
_MOST_NAMED = 5
_FAR = 1.5  # times the longest life seen


def cautions(subject: Subject, answers: Answers) -> Iterator[str]:
    """Those that follow from the model and the data. The tests of fit add their own."""
    if subject.kind == "no failures":
        yield (
            "No unit failed, so there is no estimate of life, only a bound. It assumes a Weibull "
            f"shape of {plain(subject.model.shape)}, which these data cannot confirm."
        )
    elif not subject.sample.failures:
        yield "No unit failed, so the estimates rest on what was assumed, and not on the data."
    if fixed := _fixed(subject):
        yield f"The bounds take as known that {listing(fixed)}. If that is wrong, so are they."
    if subject.kind == "groups":
        reasons = subject.model.reasons_
        for label, reason in reasons.iloc[:_MOST_NAMED].items():
            if "no failures" in reason:
                reason = "None of its units failed, so its life cannot be estimated."
            yield f"Group {group_name(label)} has no answer. {reason}"
        if len(reasons) > _MOST_NAMED:
            yield f"Nor is there one for {counted(len(reasons) - _MOST_NAMED, 'more group')}."
    if subject.kind == "modes":
        yield "The failure modes are taken to be independent, which the data cannot confirm."
    if subject.kind == "stresses":
        yield from _beyond_the_stresses(subject)
    else:
        yield from _beyond_the_data(answers)
    yield from _few_failures(subject.populations or [Life(subject.model)], subject)
    yield from _bootstraps([life for life in subject.lives if isinstance(life.model, Bootstrap)])
    for life in subject.lives:
        if isinstance(life.model, NonparametricMLE) and (caution := life.model._fitted().caution):
            yield caution
    if any(
        isinstance(a.target, Quantile | Mean) and -math.inf < a.lower < 0 for a in answers.all()
    ):
        yield (
            "A bound on life is negative, because this model allows failures before time zero. "
            "If there can be none, choose a model that starts at zero."
        )
    if outside := [f"{a.name} {a.where}".strip() for a in answers.all() if _is_outside(a)]:
        yield (
            f"{some(outside)}: the estimate lies outside its own bounds, so this estimator may not "
            "suit these data. Decide by the bounds."
        )


def _fixed(subject: Subject) -> list[str]:
    """A location of zero is no assumption worth a warning."""
    if not subject.lives or not (life := subject.lives[0]).family:
        return []
    estimated = parameter_names(life.last)
    fixed = {name: v for name, v in life.parameters.items() if v and name not in estimated}
    return [f"{name} is {plain(value)}" for name, value in fixed.items()]


def _is_outside(each: Answer) -> bool:
    """An exact interval for a threshold ends before its estimate, and rightly so."""
    return not isinstance(each.target, str) and (
        each.estimate < each.lower or each.estimate > each.upper
    )


def _bootstraps(lives: list[Life]) -> Iterator[str]:
    if any(caveats(life.model.method, life.sample) for life in lives):
        yield (
            f"With so few failures, bootstrap {lives[0].model.method} bounds are wrong more often "
            "than they claim, often far more. Prefer the bounds of the estimator itself."
        )
    if failed := max((life.model.n_failed_ for life in lives), default=0):
        count = "up to " * (len(lives) > 1) + plain(failed)
        yield f"The bounds leave out {count} of the bootstrap's replicates, which had no estimate."


def _few_failures(lives: list[Life], subject: Subject) -> Iterator[str]:
    counts = [(life, (life.sample if life.where else subject.sample).failures) for life in lives]
    few = [f"{plain(n)} {life.where}".strip() for life, n in counts if 0 < n < _FEW_FAILURES]
    if few:
        yield (
            f"There are few failures ({some(few)}). So few can hardly show whether the model is "
            "right, and the estimate may be far off: decide by the bound."
        )


def _beyond_the_data(answers: Answers) -> Iterator[str]:
    far = [
        f"{each.name} {life.where}".strip()
        for found in answers.found
        for life, each in found
        if _reach(each) > _FAR * life.sample.last_working()
    ]
    for life, table in answers.forecasts:
        if table.index.max() > (_FAR - 1) * life.sample.last_working():
            far.append(f"Forecast {life.where}".strip())
    if far:
        longest = number(float(answers.subject.sample.last_working()))
        seen = f"{longest} {answers.question.unit or ''}".strip()
        yield (
            f"{some(far)}: this reaches well past the data, and so rests on the model alone. No "
            f"unit was seen working beyond {seen}."
        )


def _reach(each: Answer) -> float:
    """The age that an answer is about."""
    target, age = each.target, getattr(each.target, "age", None) or 0
    if isinstance(target, AtTime):
        return age + target._at
    time = each.lower if math.isnan(each.estimate) else each.estimate
    return age + time if isinstance(target, Quantile | Mean) and time < math.inf else -math.inf


def _beyond_the_stresses(subject: Subject) -> Iterator[str]:
    test, outside = subject.last._test(), []
    for stress in test.covariates.stresses if subject.use is not None else []:
        tested, value = test.columns[stress.name], (subject.use or {})[stress.name]
        if not stress.levels and not tested.min() <= float(value) <= tested.max():
            span = f"tested from {plain(tested.min())} to {plain(tested.max())}"
            outside.append(f"{stress.name} = {plain(float(value))} ({span})")
    if outside:
        yield (
            f"The use conditions lie outside the test: {listing(outside)}. The answer holds only "
            "if the relations, and the way in which units fail, stay the same there."
        )
