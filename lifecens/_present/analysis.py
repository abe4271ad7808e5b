"""The one analysis of a fitted model, which the terminal, the JSON and the report all show.

Each result is computed when it is first asked for, and then remembered. So a view pays only for
what it shows, and two views of one analysis cannot disagree. A result that the data do not allow
raises ``ValueError``, and each view decides whether it can do without.
"""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

import lifecens as lc
from lifecens._core.errors import Message
from lifecens._core.intervals.request import notes
from lifecens._core.parallel import Workers
from lifecens._core.simulation import Run
from lifecens._present.subject import MOST_LIVES, Group, Life, Subject
from lifecens._present.wording import Answer, counted, plain
from lifecens._studies.checking.goodness import default_models, ranked
from lifecens._studies.checking.pvalues import ROUGH

SIGNIFICANCE = 0.05  # A p-value below this is taken to reject.
RESAMPLES = 1999
USUAL_FAMILIES = tuple(default_models())
NO_LEVEL_FITS = (
    "The levels cannot be compared, since under this model none can be fitted alone. Check the "
    "plot of the residuals."
)
_STRESS_FAMILIES = ("weibull", "lognormal", "loglogistic", "normal", "exponential")

Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class Question:
    """What was asked, through the command's options or the arguments of `report`."""

    targets: list[Any]
    alpha: float = 0.05
    side: str = "lower"
    ahead: Sequence[float] = ()  # the spans of a forecast
    unit: str | None = None
    method: str = "auto"  # of conf_int
    resamples: int | None = None  # for each p-value; None leaves the choice to the analysis
    own_family: str | None = None  # the name under which to rank a model of an unusual family
    progress: bool | str = False
    until: float | None = None  # the age past which a forecast counts no failure
    new_units: Mapping[float, float] | None = None  # by their time from now

    @property
    def outlook(self) -> dict[str, Any]:
        """The keywords of a forecast that were given, besides its spans and its level."""
        given = {"until": self.until, "new_units": self.new_units}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def forecast_side(self) -> str:
        """A lower bound on the failures to come would serve no decision."""
        return "upper" if self.side == "upper" else "two-sided"


class Parameters(NamedTuple):
    """All parameters of one life, with two-sided bounds. A fixed one has no standard error."""

    answers: list[Answer]
    std_errors: dict[str, float]
    method: str
    note: str


class Ranking(NamedTuple):
    """A row for each family, best first, and the life under each family that has an estimate."""

    table: pd.DataFrame
    lives: dict[str, Life]


def _once(method: Method) -> Method:
    """Remember the result for these arguments, or the ``ValueError`` that there was instead."""

    @functools.wraps(method)
    def remembering(self: Analysis, *arguments: Any) -> Any:
        key = method.__name__, *arguments
        if key not in self._known:
            try:
                self._known[key] = method(self, *arguments)
            except ValueError as error:
                self._known[key] = error
        if isinstance(self._known[key], ValueError):
            raise self._known[key]
        return self._known[key]

    return cast(Method, remembering)


class Analysis:
    """Everything that can be said of one subject, under the settings of one question."""

    def __init__(self, subject: Subject, question: Question) -> None:
        self.subject, self.question = subject, question
        self._known: dict[tuple[Any, ...], Any] = {}
        self._answers: dict[tuple[Life, str], Answer] = {}

    # The fit and its parameters

    def overview(self) -> tuple[str, list[tuple[str, str]]]:
        """A title, and facts about the data and the fit."""
        subject = self.subject
        if subject.kind == "no failures":
            shape = plain(subject.model.shape)
            assumed = f"a Weibull of shape {shape}, which the data cannot confirm"
            return "No unit failed, so there is no estimate.", [("Assumes", assumed)]
        if subject.kind == "groups":
            return f"By group, {subject.lives[0].title}", self._group_facts()
        summary = self._summary()
        return summary._title, [fact for fact in summary._facts if fact[0] != "Intervals"]

    def _group_facts(self) -> list[tuple[str, str]]:
        groups, lives = self.subject.groups, self.subject.lives
        facts = [("Groups", f"{len(groups):,}, of which {len(lives):,} have an estimate")]
        facts += [fact for fact in self.subject.data_facts if fact[0] == "Units"]
        if lives[0].family and (fixed := lives[0].fixed_parameters):
            facts.append(("Fixed", ", ".join(f"{name} {x:.10g}" for name, x in fixed.items())))
        return facts

    @_once
    def _summary(self) -> lc.Summary:
        return self.subject.model.summary(self.question.alpha)

    @_once
    def parameters(self, life: Life) -> Parameters | None:
        """None for a model that has no parameters."""
        if not (estimates := life.parameters):
            return None
        alpha, method, bounds, errors = self.question.alpha, self.question.method, None, None
        if life is self.subject.whole and method == "auto":
            bounds, errors = self._summary()._intervals, self._summary()._errors
        if bounds is None:
            bounds = life.model.conf_int(alpha, method=method)
        answers = [
            Answer.of(name, x, bounds) if name in bounds.index else Answer.fixed(name, x, alpha)
            for name, x in estimates.items()
        ]
        errors = life.model.bse_ if errors is None else errors
        return Parameters(answers, dict(errors), bounds.attrs["method"], bounds.attrs["note"])

    # Answers about life

    def answers(self, life: Life, targets: Sequence[Any]) -> list[Answer]:
        """The estimate and the bounds of each target."""
        question = self.question
        if new := [target for target in targets if (life, str(target)) not in self._answers]:
            bounds = self._bounds(life.model, new)
            for target in new:
                answer = Answer.of(target, life.estimate(target), bounds, question.unit, life.where)
                self._answers[life, str(target)] = answer
        return [self._answers[life, str(target)] for target in targets]

    def answer(self, life: Life, target: Any) -> Answer:
        return self.answers(life, [target])[0]

    def _bounds(self, model: Any, targets: list[Any]) -> pd.DataFrame:
        alpha, method, side = self.question.alpha, self.question.method, self.question.side
        return model.conf_int(alpha, targets=targets, method=method, side=side)

    def answer_all_groups(self) -> None:
        """Find every group's answers and parameters in batches, far faster than one by one.

        The price is that a group's bounds no longer say by which method they were found.
        """
        subject, question = self.subject, self.question
        if question.targets:
            bounds = self._bounds(subject.model, question.targets)
            for group, answers in self._by_group(question.targets, bounds, question.unit).items():
                self._answers |= {(group, str(answer.target)): answer for answer in answers}
        if not (names := subject.group_parameters):
            return
        bounds = subject.model.conf_int(question.alpha, method=question.method)
        method, note = bounds.attrs["method"], bounds.attrs["note"]
        errors = dict(zip(subject.groups, subject.model.bse_.to_dict("records"), strict=True))
        known = subject.lives[0].fixed_parameters
        fixed = [Answer.fixed(name, value, question.alpha) for name, value in known.items()]
        for group, answers in self._by_group(names, bounds, None).items():
            parameters = Parameters(answers + fixed, errors[group], method, note)
            self._known["parameters", group] = parameters

    def _by_group(
        self, targets: list[Any], bounds: pd.DataFrame, unit: str | None
    ) -> dict[Group, list[Answer]]:
        groups, estimates = self.subject.groups, self.subject.group_estimates(targets)
        ends = bounds.to_numpy().reshape(len(groups), len(targets), 2)
        shared = {key: bounds.attrs[key] for key in ("alpha", "side", "method", "note")}
        return {
            group: [
                Answer(target, value, low, high, unit=unit, where=group.where, **shared)
                for target, value, (low, high) in zip(targets, estimates[i], ends[i], strict=True)
            ]
            for i, group in enumerate(groups)
            if group.reason is None
        }

    @_once
    def forecast(self, life: Life) -> pd.DataFrame:
        if life.is_nonparametric or not hasattr(life.model, "forecast"):
            raise ValueError("A forecast needs a family that was fitted to failures")
        return self._forecast(life.model)

    def _forecast(self, model: Any) -> pd.DataFrame:
        question, outlook = self.question, self.question.outlook
        table = model.forecast(
            question.ahead, question.alpha, side=question.forecast_side, **outlook
        )
        table.attrs["outlook"] = outlook
        return table

    def forecast_all_groups(self) -> None:
        """Find every group's forecast in one search. As in `answer_all_groups`, notes are lost."""
        groups, table = self.subject.groups, self._forecast(self.subject.model)
        spans = pd.Index(self.question.ahead, dtype=float, name="ahead")
        rows = table.to_numpy().reshape(len(groups), len(spans), -1)
        survivors = self.subject.group_survivors(self.question.until or math.inf)
        for group, values, running in zip(groups, rows, survivors, strict=True):
            own: Any = pd.DataFrame(values, spans, table.columns)
            own.attrs = table.attrs | {"survivors": running}
            if np.isnan(values).all():
                own = lc.EstimationError("Its forecast has no estimate")
            self._known["forecast", group] = own

    @_once
    def acceleration_factors(self, life: Life) -> pd.DataFrame:
        """How many times longer the life at a use condition is than at each tested level.

        Each failure mode has factors of its own, and its name then opens their rows.
        """
        use, tables = self.subject.uses[self.subject.lives.index(life)], []
        alpha, method = self.question.alpha, self.question.method
        for part in self.subject.scaled:
            table = part.model.acceleration_factor(use, alpha=alpha, method=method)
            tables.append(table.rename(f"{part.name}: ".__add__) if part.name else table)
        found = pd.concat(tables)
        methods, said = zip(*((t.attrs["method"], t.attrs["note"]) for t in tables), strict=True)
        found.attrs = tables[0].attrs | {"method": ", ".join(dict.fromkeys(methods))}
        found.attrs["note"] = notes(*said)
        return found

    @_once
    def incidence(self) -> pd.DataFrame:
        """Without a family, each mode's chance to have struck, with two-sided bounds.

        There is a row for each time and mode. The times are those at which reliability was asked
        for, or else the end of the data.
        """
        model, targets = self.subject.model, self.question.targets
        times = sorted({t.t for t in targets if isinstance(t, lc.Survival) and t.age is None})
        times = times or [float(self.subject.sample.last_working())]
        table = model.incidence_conf_int(times, self.question.alpha)
        table.insert(0, "estimate", model.incidence(times).to_numpy().ravel())
        return table

    # Tests of hypotheses

    @property
    def resamples(self) -> int:
        """The number of simulations for a p-value. With none, such a test is left out."""
        return RESAMPLES if self.question.resamples is None else self.question.resamples

    @property
    def level(self) -> float:
        """The p-value below which one of `tests` rejects. The failure modes share the usual one."""
        return SIGNIFICANCE / max(len(self.subject.scaled), 1)

    @property
    def leaves_out_simulated_tests(self) -> bool:
        """Simulations take time in proportion to the groups, so many are tested only on request."""
        if self.question.resamples is None:
            return len(self.subject.groups) > MOST_LIVES
        return self.question.resamples == 0

    @functools.cached_property
    def tests(self) -> dict[str, Callable[..., lc.HypothesisTest]]:
        """The tests of this model's groups, levels or trend, by the names that `test` takes.

        Those of one failure mode's levels are named as its parameters are: "lack_of_fit[wear]".
        """
        model = self.subject.whole.estimator
        if self.subject.kind == "stresses":
            return {
                name + f"[{life.name}]" * bool(life.name): functools.partial(
                    getattr(life.estimator, f"test_{name}"), progress=self.question.progress
                )
                for life in self.subject.scaled
                for name in ("common_shape", "lack_of_fit")
            }
        if self.subject.kind != "groups":
            return {"trend": model.test_trend} if self.subject.kind == "repairs" else {}
        names = self.subject.group_parameters
        tests = {"equal": model.test_equal} if names else {}
        # If the shape is all that is estimated, one shape is the same as one distribution.
        if len(names) > 1 and (shapes := [name for name in names if name in ("shape", "sigma")]):
            tests["equal_shape"] = functools.partial(model.test_equal, shapes[0])
        return tests | {"logrank": model.logrank_test}

    @_once
    def test(self, name: str) -> lc.HypothesisTest:
        if name in ("logrank", "trend"):  # Their p-values are not simulated.
            return self.tests[name]()
        if not self.subject.has_level_fits:
            raise ValueError(NO_LEVEL_FITS)
        if self.leaves_out_simulated_tests:
            raise ValueError(f"To simulate a p-value, pass --resamples {RESAMPLES}")
        return self.tests[name](n_resamples=self.question.resamples)

    @_once
    def test_of_fit(self, life: Life) -> lc.GoodnessOfFit:
        asked, progress = self.question.resamples, self.question.progress  # None may stop early.
        with warnings.catch_warnings():
            # The result counts these. As a warning, they would seem to be about the bounds.
            warnings.simplefilter("ignore", lc.FailedReplicatesWarning)
            return lc.goodness_of_fit(life.estimator, n_resamples=asked, progress=progress)

    # Other families

    @_once
    def ranking(self) -> Ranking:
        """The table of `rank_models` for a single population.

        Its p-values come from `test_of_fit`, so that the model's own is simulated only once.
        """
        whole, models = self.subject.whole, default_models()
        if self.question.own_family:
            models[self.question.own_family] = whole.model
        (table, fitted), lives = ranked(models, whole.data, Run(0, 0, Workers(progress=False))), {}
        for row in table.dropna(subset="loglik").itertuples():
            is_own = _is_same_fit(whole.model, models[row.family], row.loglik)
            lives[row.family] = life = whole if is_own else Life(fitted[row.family])
            if self.resamples:
                table.loc[row.Index, ["pvalue", "note"]] = self._pvalue_and_note(life)
        return Ranking(table, lives)

    def _pvalue_and_note(self, life: Life) -> tuple[float, str]:
        try:
            test = self.test_of_fit(life)
        except ValueError as error:
            return math.nan, Message(error)
        if test.n_failed:
            return test.pvalue, f"{counted(test.n_failed, 'simulated test')} had no estimate"
        return test.pvalue, ROUGH if ROUGH in test.assumption else ""

    @_once
    def ranking_of_part(self, life: Life) -> pd.DataFrame:
        """The table of `rank_models` for one group or mode, without p-values."""
        return lc.rank_models(*life.data, n_resamples=0, progress=False)

    @_once
    def ranking_under_stress(self) -> Ranking:
        """The families of an accelerated test by AIC, with their lives at the first use."""
        subject, lives = self.subject, {}
        rows: list[tuple[str, float, float, str]] = []
        for name in _STRESS_FAMILIES:
            estimator = default_models()[name]
            try:
                model = subject.with_family(estimator)
            except ValueError as error:
                rows.append((name, math.nan, math.nan, Message(error)))
                continue
            rows.append((name, model.aic_, model.loglik_, ""))
            if subject.uses:
                is_own = repr(subject.model.estimator) == repr(model.estimator)
                is_own = is_own and _is_close(subject.model.loglik_, model.loglik_)
                with suppress(ValueError):  # The normal family has no life under steps.
                    lives[name] = subject.lives[0] if is_own else Life(model.at(subject.uses[0]))
        table = pd.DataFrame(rows, columns=["family", "aic", "loglik", "note"])
        table["note"] = pd.Series([row[-1] for row in rows], dtype=object)
        return Ranking(table.sort_values("aic"), lives)


def split_test_name(name: str) -> tuple[str, str]:
    """The kind of test, and the words that name its failure mode, if it is about one."""
    kind, _, mode = name.partition("[")
    return kind, mode and f" for mode {mode[:-1]}"


def is_usual_family(estimator: Any) -> bool:
    """Whether a ranking has an estimator of this class without being asked for it."""
    return type(estimator) in map(type, default_models().values())


def _is_same_fit(fitted: Any, estimator: Any, loglik: float) -> bool:
    """The settings alone do not tell, since they may have been changed after the fit."""
    return repr(fitted) == repr(estimator) and _is_close(fitted.loglik_, loglik)


def _is_close(one: float, other: float) -> bool:
    return bool(np.isclose(one, other, rtol=1e-9, atol=0))
