"""All that is known of a fitted accelerated test: its data, its covariates and its estimate."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import Array, quiet
from lifecens._core.data.inputs import check_indexes, per_unit_y
from lifecens._core.data.sample import Rows, Sample, Units, chosen_rows, distinct
from lifecens._core.errors import EstimationError, UnusedColumnWarning, in_python, say, warn
from lifecens._core.estimator import Plan
from lifecens._core.fit import Fit
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._estimators.accelerated.model import Combination, Factor, regressions, theta_at
from lifecens._estimators.accelerated.profiles import Profiles, has_steps, numbered
from lifecens._estimators.accelerated.reasons import why_no_estimate, why_no_step_differs
from lifecens._estimators.accelerated.stresses import (
    Covariates,
    Stress,
    StressTable,
    label,
    stress_table,
)
from lifecens._estimators.accelerated.wrapping import plan_of, under_stress

Conditions = dict[str, Any]  # a value for each column


class AcceleratedFit(NamedTuple):
    """A fitted accelerated test: the regression, its covariates, and the user's columns."""

    plan: Plan  # of the estimator at one level
    covariates: Covariates
    columns: dict[str, Array]
    named: bool  # whether the user named the columns
    units: Units
    fit: Fit
    labels: list[Any] | None = None  # as in `StressTable`

    @classmethod
    def of(cls, estimator: Any, relations: Any, X: Any, y: Any, counts: Any) -> AcceleratedFit:
        table, units = paired(X, y, counts)
        plan = plan_of(estimator, units)
        units = _with_modes_if_used(units, plan)
        if has_steps(table.columns):
            covariates, x = Profiles.of(table, units).learn(relations)
        else:
            covariates, x = Covariates.learn(table, relations)
        units = units._replace(x=x)
        method, sample = under_stress(plan.method, covariates, len(x)), _sample(units, plan)
        try:
            fit = Fit.of(method, sample)
        except EstimationError:
            plan.method.check_support(sample)
            _explain(plan, covariates, table, units)
            raise
        return cls(plan, covariates, table.columns, table.named, units, fit, table.labels)

    def state(self) -> dict[str, Any]:
        stresses, centre, basis = self.covariates
        return {
            "stresses": [stress._asdict() for stress in stresses],
            "columns": self.columns,
            "named": self.named,
            "labels": self.labels,
            "units": {k: v for k, v in self.units._asdict().items() if v is not None},
            "centre": centre,
            "basis": basis,
            "theta": np.array(self.fit.distribution.theta),
        }

    @classmethod
    def from_state(cls, estimator: Any, state: dict[str, Any]) -> AcceleratedFit:
        units = Units(**state["units"])
        plan, stresses = plan_of(estimator, units), [Stress(**s) for s in state["stresses"]]
        covariates = Covariates(stresses, state["centre"], state["basis"])
        method = under_stress(plan.method, covariates, len(units.x))
        fit = Fit(method, _sample(units, plan), Distribution(method.family, tuple(state["theta"])))
        return cls(
            plan, covariates, state["columns"], state["named"], units, fit, state.get("labels")
        )

    @property
    def plain(self) -> Method:
        """The method at one level."""
        return self.plan.method

    @property
    def stepped(self) -> bool:
        """Whether some unit was given its stress in steps."""
        return has_steps(self.columns)

    @property
    def tested(self) -> dict[str, Array]:
        """The columns, with a row for each step that the test reached."""
        return (
            Profiles.of(self._table, self.units).reached.columns if self.stepped else self.columns
        )

    def last_levels(self) -> dict[str, Array]:
        """The columns as they were when each unit was last seen."""
        profiles, (lower, upper) = Profiles.of(self._table, self.units), self.units[:2]
        steps = (profiles.changes < np.where(upper < np.inf, upper, lower)).sum(axis=0)
        places = steps * len(steps) + np.arange(len(steps))
        return {name: values[places] for name, values in profiles.table.columns.items()}

    @property
    def _table(self) -> StressTable:
        return StressTable(self.columns, self.named, {}, self.labels)

    @property
    def title(self) -> str:
        if self.plan.parts:
            return "AcceleratedLife: the first mode to strike, maximum likelihood"
        return f"AcceleratedLife: {self.plain.family.name} distribution, maximum likelihood"

    def parts(self) -> dict[Any, AcceleratedFit]:
        """The test as each failure mode sees it, with the others' failures as suspensions."""
        method: Any = self.fit.method
        each = zip(_each_mode(self.plan, self.units), method.factors(self.fit), strict=True)
        return {
            mode: self._replace(plan=plan, units=units, fit=fit._replace(sample=units.sample()))
            for (mode, plan, units), fit in each
        }

    def require_one_life(self, what: str) -> None:
        """Refuse what takes a single scale for the stresses to move."""
        if self.plan.parts:
            raise ValueError(
                say(
                    "Stress speeds up each failure mode differently, so the system has no {}{}",
                    what,
                    in_python("; ask that of each model in estimators_"),
                )
            )

    def for_level_tests(self) -> AcceleratedFit:
        """The test with any threshold taken off, if its levels can be fitted one by one."""
        self.require_one_life("levels to compare")
        if self.stepped:
            raise ValueError(
                "Under stress in steps no level has lives of its own to compare; check the model "
                "with plot_residuals"
            )
        if not (plain := self.plain.past_threshold or self.plain).family.scalable:
            raise ValueError(
                f"The levels of a {self.plain.family.name} model cannot be compared, since one "
                "level alone rarely determines it; check the model with plot_residuals"
            )
        fit, start = self.fit.simplest()
        units = _mapped(self.units, lambda times: times - start)
        return self._replace(plan=Plan(plain, {}), units=units, fit=fit)

    def with_relations(self, facts: list[tuple[str, str]]) -> list[tuple[str, str]]:
        """The facts of a summary, in which the relations take the place of the design."""
        relations = [
            f"{stress.name}: {getattr(stress.relation, '__name__', stress.relation)}"
            + (f" (against {stress.levels[0]})" if stress.levels else "")
            for stress in self.covariates.stresses
        ]
        own = [("Relations", "; ".join(relations))]
        if self.stepped:
            own.append(("Steps", "cumulative exposure: a unit's past counts only by its ageing"))
        if self.plan.parts:
            own.append(("Assumes", "independent modes, which the data cannot confirm"))
        return [*own, *(fact for fact in facts if fact[0] != "Design")]

    def x_of(self, table: StressTable, units: Units | None = None) -> Array:
        """The covariates of other stresses. With ``units``, only the steps that they reached."""
        if has_steps(table.columns):
            return Profiles.of(table, units).x(self.covariates)
        return self.covariates.of(table.columns)

    def x_at(self, conditions: Any, argument: str = "conditions") -> list[float]:
        """The covariates at one value, or one profile, of every column."""
        return self.x_of(self._row(conditions, argument))[:, 0].tolist()

    def constant_at(self, conditions: Any, argument: str) -> list[float]:
        """The covariates at conditions that must not change."""
        if len(x := self.x_at(conditions, argument)) > self.covariates.width:
            raise ValueError(
                f"{argument} must be constant stresses, since life under steps has no one scale; "
                f"got {label(conditions)}. For the life under that profile, use at()"
            )
        return x

    def _row(self, conditions: Any, argument: str = "conditions") -> StressTable:
        names = self.covariates.names
        if isinstance(conditions, Mapping) and self.labels:
            known = dict(zip(self.labels, names, strict=True))
            conditions = {known.get(key, key): value for key, value in conditions.items()}
        if not isinstance(conditions, Mapping) or set(conditions) != set(names):
            raise ValueError(
                f"{argument} must give a value to each of the columns {names} and to no other, "
                f"got {conditions!r}"
            )
        for name, value in conditions.items():
            if np.ndim(value):
                raise ValueError(f"{argument} must give {name!r} one value, got {value!r}")
        return stress_table({name: [conditions[name]] for name in names})

    def at(self, conditions: Conditions) -> Fit:
        """The whole fit, as a model of life at these conditions."""
        x, width = self.x_at(conditions), self.covariates.width
        for start in range(0, len(x) - len(x) // (width + 1), width):
            with quiet():
                valid = self.plain.family.valid(self.distribution(x[start : start + width]).theta)
            if not valid:
                raise ValueError(
                    f"Life at {label(conditions)} is beyond the range of floating-point numbers; "
                    "check that the conditions are in the units of the test"
                )
        method = under_stress(self.plain, self.covariates, len(self.units.x), x)
        return Fit(method, self.fit.sample, self.fit.distribution._replace(family=method.family))

    def distribution(self, x: Any) -> Distribution:
        """The life at these covariates, which may be those of many rows.

        At constant stress it is of the family itself.
        """
        family, theta = self.fit.distribution
        if len(x) == self.covariates.width:
            return Distribution(self.plain.family, theta_at(family, theta, x))
        method = under_stress(self.plain, self.covariates, len(self.units.x), x)
        return Distribution(method.family, theta)

    def score(self, estimator: Any, X: Any, y: Any, counts: Any) -> float:
        """The mean log-likelihood per unit of other data."""
        table, units = paired(X, y, counts, self.covariates.names, self.labels)
        plan = plan_of(estimator, units, self.plan)
        units = _with_modes_if_used(units, plan)._replace(x=self.x_of(table, units))
        if plan.marks is not None and np.isnan(plan.marks).any():  # a mode that the fit never saw
            return -np.inf
        method = under_stress(self.plain, self.covariates, len(units.x))
        estimate = self.fit.distribution._replace(family=method.family)
        return Fit(method, self.fit.sample, estimate).score(_sample(units, plan))

    def survivors_at(self, conditions: Conditions) -> Rows:
        """The survivors that ran at exactly these conditions, without their covariates."""
        chosen = self.units.upper == np.inf
        for name, value in self._row(conditions).columns.items():
            chosen &= self.columns[name] == value
        return chosen_rows(self.units.lower, self.units.counts, chosen)

    def levels(self, most: int, purpose: str) -> list[tuple[Conditions, Array]]:
        """Each combination of stresses or profiles that was tested, in order, and its rows."""
        keys = [
            numbered(values)[1]
            if has_steps({stress.name: values})
            else stress.codes(values)
            if stress.levels
            else np.unique(values, return_inverse=True)[1]
            for stress, values in zip(self.covariates.stresses, self.columns.values(), strict=True)
        ]
        firsts, numbers = distinct(np.array(keys))
        if len(firsts) > most:
            raise ValueError(
                say(
                    "These data have {:,} levels of stress, and at most {} can be {}",
                    len(firsts),
                    most,
                    purpose,
                )
            )
        return [
            (
                {name: values.item(row) for name, values in self.columns.items()},
                np.flatnonzero(numbers == number),
            )
            for number, row in enumerate(firsts)
        ]

    def sample_of(self, rows: Array) -> Sample:
        """Some rows, without their covariates."""
        return self.units._replace(x=None).select(rows).sample().above(self.plain.floor)

    def seen_at(self, x: Any, sample: Sample) -> Fit:
        """The life at one set of covariates, with data that have none: all that a plot needs."""
        life = self.distribution(x)
        if life.family is self.plain.family:
            return Fit(self.plain, sample, life)
        return Fit(under_stress(self.plain, self.covariates, len(self.units.x), x), sample, life)

    def moved(self, x: Any) -> Units:
        """The units at the times that they would have reached at the covariates ``x``."""
        if self.plan.parts:
            return self._matched(self.distribution(self.units.x), self.distribution(x))
        return self._matched(self._mortal(self.units.x), self._mortal(x))

    def residuals(self) -> Fit:
        """The data past any threshold, as they would be if every μ, or log scale, were 0."""
        self.require_one_life("residuals")
        plain, fit = self.plain.past_threshold or self.plain, self.fit.simplest()[0]
        origin = [0.0] * self.covariates.width
        theta = (0.0, *theta_at(*fit.distribution, origin)[1:])
        life: Any = regressions(*fit.distribution)[0].family
        standard = Distribution(life.family, theta[: len(life.family.fixed)])
        units = self._matched(self._mortal(self.units.x), standard)
        return Fit(plain, units.sample().above(plain.floor), Distribution(plain.family, theta))

    def _mortal(self, x: Any) -> Distribution:
        """The life of the units that can fail, whose hazard keeps its digits however late."""
        method = under_stress(self.plain, self.covariates, len(self.units.x), x)
        return regressions(method.family, self.fit.distribution.theta)[0]

    def _matched(self, own: Distribution, other: Distribution) -> Units:
        """Move each time to where the other life has the same cumulative hazard."""

        def matched(times: Array) -> Array:
            moved = other.time_at_hazard(own.cumulative_hazard(times))
            return np.where(np.isinf(times), times, moved)

        with quiet():
            return _mapped(self.units._replace(x=None), matched)

    def acceleration_factors(self, use: Any, test: Any) -> list[Factor]:
        """Life at ``use`` over life at ``test``; by default, at each level of the test."""
        self.require_one_life("one acceleration factor")
        if not (self.plain.past_threshold or self.plain).family.log_time:
            raise ValueError(
                f"In the {self.plain.family.name} family stress shifts life instead of multiplying "
                "it, so there is no one acceleration factor; compare quantiles with at()"
            )
        if test is None:
            purpose = say("listed{}", in_python("; name some with test="))
            test = [level for level, _ in self._replace(columns=self.tested).levels(100, purpose)]
        there, factors = np.array(self.constant_at(use, "use")), []
        for level in test if isinstance(test, list | tuple) and test else [test]:
            weights = (0.0, *(there - self.constant_at(level, "test")).tolist())
            factors.append(Factor(Combination(label(level), 0, "exp", weights=weights)))
        return factors


def paired(
    X: Any, y: Any, counts: Any, names: Any = None, labels: Any = None
) -> tuple[StressTable, Units]:
    """The checked rows that count any units. They share no memory with the arguments."""
    if y is None:
        raise ValueError("y must hold the lives, as lifetimes(times, failed) gives them; got None")
    units = per_unit_y(y, counts)
    table = stress_table(X, names, labels, len(units.lower))
    if table.rows != len(units.lower):
        raise ValueError(f"X has {table.rows:,} rows, but y has {len(units.lower):,}")
    check_indexes(X=X, y=y)
    if units.counts is None or units.counts.all():
        return table, Units._make(None if part is None else part.copy() for part in units)
    rows = units.counts > 0
    columns = {name: values[rows] for name, values in table.columns.items()}
    return table._replace(columns=columns), units.select(rows)


def _with_modes_if_used(units: Units, plan: Plan) -> Units:
    if units.mode is None or plan.parts:
        return units
    if len(modes := set(units.mode) - {None}) > 1:
        warn(
            f"The column 'mode' of y is not used: its {len(modes):,} failure modes are pooled, "
            "though stress may speed each up differently. To fit each mode, wrap the estimator in "
            "FailureModes; to pool them, leave the column out",
            UnusedColumnWarning,
        )
    return units._replace(mode=None)


def _sample(units: Units, plan: Plan) -> Sample:
    marked = units if plan.marks is None else units._replace(x=np.vstack([plan.marks, units.x]))
    return marked.sample()


def _mapped(units: Units, function: Callable[[Array], Array]) -> Units:
    window = None if units.window is None else function(units.window)
    return units._replace(lower=function(units.lower), upper=function(units.upper), window=window)


def _each_mode(plan: Plan, units: Units) -> Iterator[tuple[Any, Plan, Units]]:
    """Each mode's label and plan, and the units with the others' failures as suspensions."""
    for number, (mode, estimator) in enumerate(plan.parts.items()):
        own = units._replace(
            upper=np.where(plan.marks[0] == number, units.upper, np.inf), mode=None
        )
        yield mode, plan_of(estimator, own), own


def _explain(plan: Plan, covariates: Covariates, table: StressTable, units: Units) -> None:
    """Raise the reason for a missing estimate, if it lies in the columns and their levels."""
    tests = [(f" of mode {mode!r}", own, rows) for mode, own, rows in _each_mode(plan, units)]
    for whose, own, rows in tests or [("", plan, units)]:
        method = under_stress(own.method, covariates, len(units.x))
        with quiet():
            if len(units.x) > covariates.width:
                why = why_no_step_differs(own.method.floor, covariates, table, rows)
            else:
                columns = Profiles.of(table, units).table.columns
                why = why_no_estimate(own.method, covariates, columns, rows)
        if why is not None:
            message = say("No {} estimate{}: {}", method.family.name, whose, why)
            raise EstimationError(message) from None
