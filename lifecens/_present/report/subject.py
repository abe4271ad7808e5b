"""Any fitted model, as the lives to answer for and the populations whose fit can be checked."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from lifecens._core.data.sample import Sample
from lifecens._core.estimator import Parametric
from lifecens._core.foreign import parameters_of, unwrap
from lifecens._core.pipelines import last_step
from lifecens._core.stored import StoredEstimator
from lifecens._estimators.accelerated.estimators import AcceleratedLife, LifeAtConditions
from lifecens._estimators.accelerated.stresses import label
from lifecens._estimators.bootstrap.estimator import Bootstrap
from lifecens._estimators.groups.estimator import ByGroup
from lifecens._estimators.groups.members import group_name
from lifecens._estimators.modes.estimator import FailureModes
from lifecens._present.report import wording
from lifecens._present.report.no_failures import NoFailures
from lifecens._present.report.question import Question

MOST_LIVES = 50


class Life(NamedTuple):
    """One distribution of life, and the words that set it apart from the others on the page."""

    model: Any
    name: str = ""
    where: str = ""

    @property
    def last(self) -> Any:
        return unwrap(self.model)[1]

    @property
    def sample(self) -> Sample:
        holder = (
            self.last
            if not isinstance(self.last, AcceleratedLife)
            and isinstance(self.last, StoredEstimator | NoFailures)
            else self.model
        )
        return holder._fitted().sample

    @property
    def family(self) -> str:
        if isinstance(self.last, Parametric):
            return self.last._fitted().method.family.name
        return ""

    @property
    def parameters(self) -> dict[str, float]:
        return parameters_of(self.last) if hasattr(self.last, "params_") else {}


@dataclass
class Subject:
    model: Any
    kind: str  # "plain", "groups", "stresses", "modes" or "no failures"
    sample: Sample
    lives: list[Life]
    populations: list[Life]
    label: str = ""  # the heading of a column of the lives' or the populations' names
    use: dict[str, Any] | None = None
    remarks: list[str] = field(default_factory=list)  # on what the lives leave out

    @property
    def last(self) -> Any:
        return unwrap(self.model)[1]


def subject_of(model: Any, question: Question, data: Any) -> Subject:
    if unwrap(model.estimator if isinstance(model, ByGroup) else model)[0]:
        raise TypeError(
            "model must not hold a Pipeline, whose last step sees other times or stresses than "
            "yours. Report on that step, with the unit that it sees"
        )
    model = last_step(model)[1]
    if not isinstance(model, StoredEstimator):
        raise TypeError(f"model must be a fitted lifecens estimator, got {model!r}")
    last = unwrap(model)[1]
    if question.use is not None and not isinstance(last, AcceleratedLife):
        raise ValueError(f"use applies to AcceleratedLife, and not to {type(last).__name__}")
    if not model.__sklearn_is_fitted__():
        if (test := NoFailures.of(model, data)) is None:
            raise NotFittedError(
                f"This {type(model).__name__} is not fitted yet; call fit first. Only a test "
                "without failures needs no fit: give it as data"
            )
        return Subject(test, "no failures", test.sample, [Life(test)], [])
    if isinstance(last, LifeAtConditions):
        return _stresses(_whole_test(model, last), vars(last)["_fit_settings"]["conditions"])
    if isinstance(last, AcceleratedLife):
        return _stresses(model, question.use)
    if isinstance(last, ByGroup):
        return _groups(last, question)
    life = Life(model)
    if isinstance(last, FailureModes):
        modes = [Life(fit, str(m), f"for mode {m}") for m, fit in last.estimators_.items()]
        return Subject(model, "modes", life.sample, [life], modes, "Mode")
    return Subject(model, "plain", life.sample, [life], [life])


def _groups(model: ByGroup, question: Question) -> Subject:
    members, remarks = model._fitted(), []
    labels = list(members)
    if len(labels) > MOST_LIVES:
        first = question.targets[0]
        values: pd.Series = model._values([first]).iloc[:, 0]
        labels = list(values.nsmallest(MOST_LIVES).index)
        remarks.append(
            f"Of the {len(members):,} groups with an estimate, this report shows the {MOST_LIVES} "
            f"with the lowest estimates ({wording.target_name(first, question.unit)}). Among so "
            "many, some are low by chance."
        )
    lives = [Life(members[key], group_name(key), wording.in_group(key)) for key in labels]
    sample = members._groups.units.sample()
    return Subject(model, "groups", sample, lives, lives, "Group", remarks=remarks)


def _stresses(model: Any, use: dict[str, Any] | None) -> Subject:
    test, remarks = unwrap(model)[1]._test(), []
    if use is not None:
        test.x_at(use, "use")
        levels = [use]
    else:
        remarks.append("These answers are for tested conditions: no use conditions were given.")
        try:
            levels = [level for level, _ in test.levels(MOST_LIVES, "listed")]
        except ValueError as error:
            levels, remarks = [], [f"{error}. Give the use conditions, to get an answer there."]
    lives = [Life(model.at(at), label(at), wording.at_conditions(at)) for at in levels]
    return Subject(model, "stresses", test.fit.sample, lives, [], "Conditions", use, remarks)


def _whole_test(model: Any, life: LifeAtConditions) -> Any:
    """The accelerated test that ``at`` was called on, inside its bootstrap if it had one."""
    test = life._test()
    relations = {stress.name: stress.relation for stress in test.covariates.stresses}
    whole = AcceleratedLife(clone(vars(life)["_fit_settings"]["estimator"]), relations)
    whole._result = test
    if not isinstance(model, Bootstrap):
        return whole
    resampled = clone(model).set_params(estimator=whole)
    resampled._result = model._fitted().seen_as(whole)
    return resampled
