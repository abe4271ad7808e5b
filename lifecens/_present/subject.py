"""Any fitted model, as the distributions of life that an analysis answers for.

Whatever the command and the report need from an estimator beyond its public interface is fetched
here and nowhere else.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import lifecens as lc
from lifecens._core.data.inputs import lower
from lifecens._core.data.sample import Sample
from lifecens._core.errors import capitalised, say
from lifecens._core.estimator import Parametric
from lifecens._core.foreign import Form, parameter_names, parameters_of, unwrap, value_of
from lifecens._core.pipelines import last_step
from lifecens._core.summary import describe_data
from lifecens._estimators.bootstrap.replicates import caveats
from lifecens._estimators.groups.members import group_name
from lifecens._estimators.repairable.history import History
from lifecens._estimators.repairable.process import as_lives
from lifecens._present import wording

MOST_LIVES = 50  # that are asked one at a time, and that a report lists


def offers(model: Any, name: str) -> bool:
    """Whether the model's class has this method or property. Nothing is computed to find out."""
    return hasattr(type(model), name)


class NoFailures(NamedTuple):
    """A test without failures, which has bounds but no estimate, in the place of a fitted model."""

    data: Any
    shape: float  # of the Weibull that is assumed

    @classmethod
    def of(cls, estimator: Any, data: Any) -> NoFailures | None:
        """None unless there are data, and no unit in them failed."""
        if data is None or sample_of(data).failures:
            return None
        settings = estimator.get_params()
        shapes: Any = {
            lc.WeibullMLE: settings.get("shape"),
            lc.ExponentialMLE: 1,
            lc.RayleighMLE: 2,
        }
        shape = shapes.get(type(estimator))
        if shape is None or settings.get("location") or settings.get("scale"):
            raise ValueError(
                "Without failures the data cannot show how life is spread, so model must state a "
                f"shape and nothing else, as in WeibullMLE(shape=2); got {estimator!r}"
            )
        test = cls(data, shape)
        test.conf_int(0.05)  # This checks the shape and the running times.
        return test

    def conf_int(self, alpha: float, *, method: str = "auto", **options: Any) -> pd.DataFrame:
        if method not in ("auto", "chi-square"):
            raise ValueError(f"with no failures, --interval must be chi-square; got {method}")
        return lc.zero_failure_bounds(*self.data, shape=self.shape, alpha=alpha, **options)


class Life:
    """One distribution of life: the whole model's, a group's, a mode's, or that at some conditions.

    ``name`` stands for it in tables, and ``where`` in sentences, as in "in group A".
    """

    def __init__(self, model: Any, name: str = "", where: str = "") -> None:
        self.model, self.name, self.where = model, name, where

    @property
    def estimator(self) -> Any:
        """The model itself or, if that is a bootstrap, the estimator inside."""
        return unwrap(self.model)[1]

    @property
    def system(self) -> Any:
        """The estimator or, for failure modes without a family, the curve of all modes together."""
        return self.estimator._system if offers(self.estimator, "_system") else self.estimator

    @property
    def is_bootstrap(self) -> bool:
        return offers(self.model, "replicates")

    @property
    def is_ours(self) -> bool:
        """False for a user's own estimator, which can come here inside a bootstrap."""
        return offers(self.estimator, "_fitted")

    @property
    def is_nonparametric(self) -> bool:
        return offers(self.system, "masses_")

    @property
    def family(self) -> str:
        """The family's name, or nothing if it is none of ours."""
        if isinstance(self.system, Parametric):
            return self.estimator._fitted().method.family.name
        return ""

    @property
    def title(self) -> str:
        """The estimator's class and, where it can tell them, its family and its method."""
        estimator = self.estimator
        return estimator._title() if offers(estimator, "_title") else type(estimator).__name__

    @property
    def facts(self) -> list[tuple[str, str]]:
        """What the estimator's summary says of the data and the fit."""
        return self.estimator._facts() if offers(self.estimator, "_facts") else []

    @cached_property
    def sample(self) -> Sample:
        if isinstance(self.model, NoFailures):
            return sample_of(self.model.data)
        if offers(self.model, "logrank_test"):
            return self.model._fitted()._groups.units.sample()
        return (self.system if self.is_ours else self.model)._fitted().sample

    @cached_property
    def data(self) -> tuple[Any, Any, Any]:
        """The arguments with which another estimator's ``fit`` gets the same sample."""
        if self.sample.scheme is not None:
            return Form().arguments(self.sample)
        bounds, windows, counts = _rows(self.sample)
        return _lifetimes(bounds, windows), None, counts

    @property
    def parameters(self) -> dict[str, float]:
        """All parameters by name, fixed ones included."""
        return parameters_of(self.estimator) if hasattr(self.estimator, "params_") else {}

    @property
    def fixed_parameters(self) -> dict[str, float]:
        estimated = parameter_names(self.estimator)
        return {name: value for name, value in self.parameters.items() if name not in estimated}

    @property
    def bounds_quickly(self) -> bool:
        """False if a bound takes a long search or an integral, so that a whole band is slow."""
        if self.is_bootstrap or not self.family:
            return True
        method, _, (family, theta) = self.estimator._fitted()
        return family.location_scale(theta) is not None and method.frequentist and method.regular

    @property
    def is_weak_bootstrap(self) -> bool:
        """Whether this is a bootstrap whose method needs more failures than there are."""
        return self.is_bootstrap and bool(caveats(self.model.method, self.sample))

    @property
    def caution(self) -> str:
        """The warning that a nonparametric estimate keeps from its fit, if any."""
        return self.system._fitted().caution if self.is_nonparametric else ""

    def census(self, sample: Sample) -> dict[str, float]:
        """What the data hold, by the word for one of each."""
        return {"unit": sample.units, "failure": sample.failures}

    def sample_in(self, data: Any) -> Sample:
        """The ``sample`` that a fit to these data would have."""
        return sample_of(data)

    def estimate(self, target: Any) -> float:
        if isinstance(self.model, NoFailures):
            return np.nan
        try:
            return value_of(self.model, target)
        except lc.EstimationError:
            if not isinstance(target, lc.Target):
                raise
            return np.nan  # Its posterior may have no mean, and still has bounds.


class Group(Life):
    """One group of a `ByGroup`. ``reason`` says why it has no estimate, if it has none."""

    def __init__(
        self, groups: Any, label: Any, units: float, failures: float, reason: str | None
    ) -> None:
        self._groups, self.label = groups, label
        self.name, self.where = group_name(label), wording.in_group(label)
        self.units, self.failures, self.reason = units, failures, reason

    @cached_property
    def model(self) -> Any:
        """Built on first use, since most of thousands of groups are never asked by themselves."""
        return self._groups.estimators_[self.label]


class Repairs(Life):
    """The repairs of systems, which stand in the place of a life.

    In ``sample``, a failure is a repair and a survivor is a system.
    """

    @property
    def is_nonparametric(self) -> bool:
        return not self.model._has_model

    @property
    def family(self) -> str:
        return "" if self.is_nonparametric else self.model._fitted().fit.method.family.name

    @property
    def title(self) -> str:
        method = "" if self.is_nonparametric else ", maximum likelihood"
        return f"Repairable: {self.model._name()}{method}"

    @property
    def facts(self) -> list[tuple[str, str]]:
        return self.model._fitted().history.facts()

    @cached_property
    def sample(self) -> Sample:
        return as_lives(self.model._fitted().history)

    @property
    def fixed_parameters(self) -> dict[str, float]:
        return {name: x for name, x in self.parameters.items() if name not in self.model.bse_}

    @property
    def caution(self) -> str:
        text = self.model._fitted().caution() if self.is_nonparametric else ""
        return capitalised(text)

    @property
    def systems_differ(self) -> bool:
        """Whether their numbers of repairs scatter more than the fitted process allows."""
        return self.model._fitted()._systems_differ()

    def census(self, sample: Sample) -> dict[str, float]:
        return {"system": sample.units - sample.failures, "repair": sample.failures}

    def sample_in(self, data: Any) -> Sample:
        if (columns := getattr(data, "columns", None)) is None or columns.empty:
            raise ValueError(
                "data must name each row's system: give what read_life_data returned with "
                'system="...", or give unit instead of data'
            )
        return as_lives(History.of(columns.iloc[:, 0], data, None))


class Stress(NamedTuple):
    """One column of an accelerated test. ``tested`` is its range, or None for categories."""

    name: str
    relation: Any
    tested: tuple[float, float] | None


@dataclass
class Subject:
    """A model, taken apart for an analysis.

    Attributes
    ----------
    kind : {"plain", "groups", "stresses", "modes", "repairs", "no failures"}
    whole : Life
        The model as it was given.
    lives : list of Life
        Those that the questions are about: the whole, each group that has an estimate, or the life
        at each use condition. Without use conditions, the life at each level that was tested.
    groups, modes, uses, stresses : list
        The parts of a model of that kind. ``groups`` includes those without an estimate.
    scaled : list of Life
        The accelerated models in which stress moves a single scale: the whole, or each mode's.
    remark : str
        What a reader must be told about the choice of ``lives``.
    """

    kind: str
    whole: Life
    lives: list[Life]
    groups: list[Group] = field(default_factory=list)
    modes: list[Life] = field(default_factory=list)
    uses: list[dict[str, Any]] = field(default_factory=list)
    stresses: list[Stress] = field(default_factory=list)
    scaled: list[Life] = field(default_factory=list)
    remark: str = ""

    @classmethod
    def of(cls, model: Any, uses: list[dict[str, Any]], data: Any = None) -> Subject:
        """``data`` are needed only for a test without failures, whose model is not fitted."""
        if unwrap(model.estimator if offers(model, "logrank_test") else model)[0]:
            raise TypeError(
                "model must not hold a Pipeline, whose last step sees other times or stresses "
                "than yours. Report on that step, with the unit that it sees"
            )
        whole = Life(model := last_step(model)[1])
        if not offers(model, "_fitted"):
            raise TypeError(f"model must be a fitted lifecens estimator, got {model!r}")
        estimator = whole.estimator
        if uses and not offers(estimator, "at"):
            raise ValueError(
                f"use applies to AcceleratedLife, and not to {type(estimator).__name__}"
            )
        if not model.__sklearn_is_fitted__():
            if (test := NoFailures.of(model, data)) is None:
                raise NotFittedError(
                    f"This {type(model).__name__} is not fitted yet; call fit first. Only a test "
                    "without failures needs no fit: give it as data"
                )
            return cls("no failures", whole := Life(test), [whole])
        if offers(estimator, "at"):
            return _with_stresses(whole, uses)
        if offers(estimator, "_test"):  # It is what at() returned.
            return _with_stresses(Life(_whole_test(whole)), [estimator._fit_settings["conditions"]])
        if offers(estimator, "test_trend"):
            return cls("repairs", whole := Repairs(model), [whole])
        if offers(estimator, "logrank_test"):
            groups = _groups(estimator)
            return cls("groups", whole, [g for g in groups if g.reason is None], groups=groups)
        if offers(estimator, "shares_"):
            return cls("modes", whole, [whole], modes=_modes(estimator))
        return cls("plain", whole, [whole])

    @property
    def model(self) -> Any:
        return self.whole.model

    @property
    def sample(self) -> Sample:
        return self.whole.sample

    @property
    def data_facts(self) -> list[tuple[str, str]]:
        """The design and the numbers of units, as a summary gives them."""
        if self.kind == "repairs":  # The model's own facts count the systems.
            return []
        facts = describe_data(self.sample)
        if self.sample.truncated:
            facts.append(("Truncation", "the fit allows for units that failed out of sight"))
        return facts

    @property
    def counts(self) -> list[str]:
        """Such as "70 units" and "12 failures"."""
        return self._counts(self.sample)

    def _counts(self, sample: Sample) -> list[str]:
        return [wording.counted(n, noun) for noun, n in self.whole.census(sample).items()]

    @property
    def safe_side(self) -> str:
        """The side of a bound that guards against the worse case: short lives, or many repairs."""
        return "upper" if self.kind == "repairs" else "lower"

    def usual_targets(self, ages: Sequence[float] = ()) -> list[Any]:
        """The B10 life; or the repairs by some ages, by default the last, and any rate there."""
        if self.kind != "repairs":
            return [lc.Quantile(0.1)]
        kinds = [lc.Expected] if self.whole.is_nonparametric else [lc.Expected, lc.Hazard]
        return [kind(age) for age in ages or [float(self.sample.last_working())] for kind in kinds]

    @property
    def assumes_independent_modes(self) -> bool:
        if self.has_incidence:
            return "Designed out" in dict(self.whole.facts)
        return self.kind == "modes" or any(life.name for life in self.scaled)

    @property
    def has_incidence(self) -> bool:
        """Whether these are failure modes without a family, which are told by their incidence."""
        return self.kind == "modes" and self.whole.is_nonparametric

    @property
    def is_stepped(self) -> bool:
        """Whether a stress changes in steps, in the test or in use."""
        in_test = self.kind == "stresses" and self.whole.estimator._test().stepped
        return in_test or not all(map(is_constant, self.uses))

    @property
    def group_parameters(self) -> list[str]:
        """The names of the parameters that the groups estimate."""
        return self.model._estimated()

    def group_survivors(self, until: float) -> np.ndarray:
        """For each of ``groups``, the units still running that are younger than ``until``."""
        table = self.model._fitted()._groups
        running = (table.units.upper == np.inf) & (table.units.lower < until)
        counts = 1.0 if table.units.counts is None else table.units.counts
        return np.add.reduceat(counts * running, table.edges[:-1])

    def group_estimates(self, targets: list[Any]) -> np.ndarray:
        """A row for each of ``groups``, and a column for each target."""
        return self.model._values(targets).to_numpy()

    @property
    def has_level_fits(self) -> bool:
        """Whether each level of an accelerated test can be fitted alone, as its tests need."""
        try:
            for life in self.scaled:
                life.estimator._test().for_level_tests()
        except ValueError:
            return False
        return True

    def with_family(self, estimator: Any) -> Any:
        """The same accelerated test with another family, in the same wrapper or threshold."""
        test, own = self.whole.estimator._test(), self.whole.estimator._fit_settings["estimator"]
        settings = own.get_params(deep=False)
        if "estimator" in settings:
            estimator = clone(own).set_params(estimator=estimator)
        elif settings.get("location") and "location" in estimator.get_params():
            estimator = clone(estimator).set_params(location=settings["location"])
        units = test.units
        lives = _lifetimes(np.column_stack(units[:2]), units.window, units.mode)
        model = lc.AcceleratedLife(estimator, {s.name: s.relation for s in self.stresses})
        return model.fit(test.columns, lives, units.counts)

    def check_fitted_to(self, data: Any) -> None:
        """A page must not describe one file and answer for another."""
        samples = self.whole.sample_in(data), self.sample
        given, fitted = (" with ".join(self._counts(sample)) for sample in samples)
        if given != fitted:
            problem = f"{fitted}; got {given}"
        elif not _are_same(*samples):
            problem = "the numbers of units agree, but the times differ"
        else:
            return
        raise ValueError(
            f"data must be those that the model was fitted to: {problem}. If the file needs "
            "keywords, give what read_life_data returned; if you converted the times, give unit "
            "instead of data"
        )


def sample_of(data: Any) -> Sample:
    """The arguments of ``fit`` in the library's inner form."""
    return lower(*data)


def _groups(model: Any) -> list[Group]:
    table, reasons = model._fitted()._groups, model.reasons_.to_dict()
    counts = np.ones(table.edges[-1]) if table.units.counts is None else table.units.counts
    failed = counts * (table.units.upper < np.inf)
    units, failures = np.add.reduceat([counts, failed], table.edges[:-1], axis=1)
    rows = zip(table.labels, units, failures, strict=True)
    return [Group(model, label, n, failures, reasons.get(label)) for label, n, failures in rows]


def _modes(model: Any) -> list[Life]:
    return [Life(fit, str(mode), f"for mode {mode}") for mode, fit in model.estimators_.items()]


def _with_stresses(whole: Life, uses: list[dict[str, Any]]) -> Subject:
    test, levels, remark = whole.estimator._test(), uses, ""
    for use in uses:
        test.x_at(use, "use")  # This checks the names and the values.
    if not uses:
        remark = "These answers are for tested conditions: no use conditions were given."
        try:
            levels = [level for level, _ in test.levels(MOST_LIVES, "listed")]
        except ValueError as error:
            remark = say("{}. Give the use conditions, to get an answer there.", error)
    lives = [
        Life(whole.model.at(level), wording.conditions_name(level), wording.at_conditions(level))
        for level in levels
    ]
    stresses, reached = [], test.tested
    for stress in test.covariates.stresses:
        column = reached[stress.name]
        tested = None if stress.levels else (column.min(), column.max())
        stresses.append(Stress(stress.name, stress.relation, tested))
    scaled = _modes(whole.estimator) if test.plan.parts else [whole]
    parts: dict[str, Any] = {"uses": uses, "stresses": stresses, "scaled": scaled}
    return Subject("stresses", whole, lives, remark=remark, **parts)


def is_constant(conditions: dict[str, Any]) -> bool:
    """Whether no stress changes in steps."""
    return not any(isinstance(v, lc.Steps) and v.changes for v in conditions.values())


def _whole_test(life: Life) -> Any:
    """The accelerated test that ``at`` was called on, inside its bootstrap if it had one."""
    test = life.estimator._test()
    relations = {stress.name: stress.relation for stress in test.covariates.stresses}
    whole = lc.AcceleratedLife(clone(life.estimator._fit_settings["estimator"]), relations)
    whole._result = test
    if not life.is_bootstrap:
        return whole
    resampled = clone(life.model).set_params(estimator=whole)
    resampled._result = life.model._fitted().seen_as(whole)
    return resampled


def _rows(sample: Sample) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """The ``(rows, 2)`` bounds on each life, any ``(2, rows)`` entries and horizons, and counts."""
    bounds, counts = sample.to_bounds()
    return bounds, sample.windows() if sample.truncated else None, counts


def _lifetimes(bounds: np.ndarray, windows: np.ndarray | None, modes: Any = None) -> pd.DataFrame:
    entry, horizon = (None, None) if windows is None else windows
    return lc.lifetimes(bounds, entry=entry, horizon=horizon, mode=modes)


def _are_same(one: Sample, other: Sample) -> bool:
    """Whether both hold the same units, in any order, however counted, and to single precision."""
    first, second = _tally(one), _tally(other)
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-6, atol=0)


def _tally(sample: Sample) -> np.ndarray:
    """The distinct rows in order: lower bound, upper bound, entry, horizon and number of units."""
    bounds, windows, counts = _rows(sample)
    table = pd.DataFrame(bounds, columns=["lower", "upper"])
    table["entry"], table["horizon"] = (0, np.inf) if windows is None else windows
    # "From the start" can be written as zero or as minus infinity.
    table = table.replace(-np.inf, 0.0).assign(units=counts)[counts > 0]
    return table.groupby(["lower", "upper", "entry", "horizon"], as_index=False).sum().to_numpy()
