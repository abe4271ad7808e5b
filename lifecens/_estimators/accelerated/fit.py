"""All that is known of a fitted accelerated test: its data, its covariates and its estimate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from lifecens._core.arrays import Array, quiet
from lifecens._core.data.inputs import check_indexes, per_unit_y
from lifecens._core.data.sample import Sample, Units, distinct
from lifecens._core.errors import EstimationError, UnusedColumnWarning, in_python, say, warn
from lifecens._core.estimator import is_batched
from lifecens._core.fit import Fit
from lifecens._core.methods.method import MaximumLikelihood, Method
from lifecens._core.models.location_scale import MU_SIGMA, LocationScale
from lifecens._core.models.model import Distribution, Parameter
from lifecens._core.targets import Named
from lifecens._estimators.accelerated.likelihood import (
    KNOWN_SHAPE,
    RegressionLikelihood,
    less,
    regression,
)
from lifecens._estimators.accelerated.model import Combination, Regression
from lifecens._estimators.accelerated.stresses import (
    Covariates,
    Stress,
    StressTable,
    label,
    stress_table,
)
from lifecens._estimators.families.exponential import EXPONENTIAL
from lifecens._estimators.families.location_scale import SCALE_SHAPE

Conditions = dict[str, Any]  # a value for each column


class AcceleratedFit(NamedTuple):
    """A fitted accelerated test: the regression, its covariates, and the user's columns."""

    plain: Method  # the estimator at one level
    covariates: Covariates
    columns: dict[str, Array]
    named: bool  # whether the user named the columns
    units: Units
    fit: Fit
    labels: list[Any] | None = None  # as in `StressTable`

    @classmethod
    def of(cls, estimator: Any, relations: Any, X: Any, y: Any, counts: Any) -> AcceleratedFit:
        plain = method_at_one_level(estimator)
        table, units = paired(X, y, counts)
        covariates, x = Covariates.learn(table, relations)
        method, units = with_coefficients(plain, covariates), units._replace(x=x)
        sample = units.sample()
        try:
            fit = Fit.of(method, sample)
        except EstimationError:
            plain.check_support(sample)
            with quiet():
                why = _why_no_estimate(method, covariates, table.columns, units)
            if why is None:
                raise
            raise EstimationError(say("No {} estimate: {}", method.family.name, why)) from None
        return cls(plain, covariates, table.columns, table.named, units, fit, table.labels)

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
        plain, units = method_at_one_level(estimator), Units(**state["units"])
        stresses = [Stress(**stress) for stress in state["stresses"]]
        covariates = Covariates(stresses, state["centre"], state["basis"])
        method = with_coefficients(plain, covariates)
        fit = Fit(method, units.sample(), Distribution(method.family, tuple(state["theta"])))
        return cls(
            plain, covariates, state["columns"], state["named"], units, fit, state.get("labels")
        )

    @property
    def title(self) -> str:
        return f"AcceleratedLife: {self.plain.family.name} distribution, maximum likelihood"

    def with_relations(self, facts: list[tuple[str, str]]) -> list[tuple[str, str]]:
        """The facts of a summary, in which the relations take the place of the design."""
        relations = [
            f"{stress.name}: {getattr(stress.relation, '__name__', stress.relation)}"
            + (f" (against {stress.levels[0]})" if stress.levels else "")
            for stress in self.covariates.stresses
        ]
        return [("Relations", "; ".join(relations)), *(f for f in facts if f[0] != "Design")]

    def x_at(self, conditions: Any, argument: str = "conditions") -> list[float]:
        """The covariates at one value of every column."""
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
        table = stress_table({name: [conditions[name]] for name in names})
        return self.covariates.of(table.columns)[:, 0].tolist()

    def at(self, conditions: Conditions) -> Fit:
        """The whole fit, as a model of life at these conditions."""
        x = self.x_at(conditions)
        if not self.plain.family.valid(self.distribution(x).theta):
            raise ValueError(
                f"Life at {label(conditions)} is beyond the range of floating-point numbers; "
                "check that the conditions are in the units of the test"
            )
        method = at_covariates(self.plain, self.fit.method, x)
        return Fit(method, self.fit.sample, self.fit.distribution._replace(family=method.family))

    def distribution(self, x: Any) -> Distribution:
        """The family's own distribution at these covariates, which may be those of many rows."""
        regression: Any = self.fit.method.family
        return Distribution(self.plain.family, regression.at(self.fit.distribution.theta, x))

    def levels(self, most: int, purpose: str) -> list[tuple[Conditions, Array]]:
        """Each combination of stresses that was tested, in order, and its rows."""
        keys = [
            stress.codes(values) if stress.levels else np.unique(values, return_inverse=True)[1]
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

    def moved_to(self, location: float) -> Fit:
        """The data as they would be if every unit's μ, or log scale, were ``location``."""
        family, theta = self.plain.family, self.fit.distribution.theta
        count = 1 + len(self.units.x)
        with quiet():
            y = less(self.fit.y, (theta[0] - location, *theta[1:count]))
            y = y.with_blocks([rows._replace(x=None) for rows in y.blocks])
            sample = y.map_times(family.to_time)
        return Fit(self.plain, sample, Distribution(family, (location, *theta[count:])))

    def acceleration_factors(self, use: Any, test: Any) -> list[Named]:
        """Life at ``use`` over life at ``test``; by default, at each level of the test."""
        if not self.plain.family.log_time:
            raise ValueError(
                f"In the {self.plain.family.name} family stress shifts life instead of multiplying "
                "it, so there is no one acceleration factor; compare quantiles with at()"
            )
        if test is None:
            test = [
                level
                for level, _ in self.levels(
                    100, say("listed{}", in_python("; name some with test="))
                )
            ]
        there, factors = np.array(self.x_at(use, "use")), []
        for level in test if isinstance(test, list | tuple) and test else [test]:
            weights = (0.0, *(there - self.x_at(level, "test")).tolist())
            factors.append(Named(Combination(label(level), 0, "exp", weights=weights)))
        return factors


def paired(X: Any, y: Any, counts: Any, *fitted: Any) -> tuple[StressTable, Units]:
    """The checked rows that count any units. They share no memory with the arguments."""
    if y is None:
        raise ValueError("y must hold the lives, as lifetimes(times, failed) gives them; got None")
    table, units = stress_table(X, *fitted), per_unit_y(y, counts)
    if table.rows != len(units.lower):
        raise ValueError(f"X has {table.rows:,} rows, but y has {len(units.lower):,}")
    check_indexes(X=X, y=y)
    if units.mode is not None and len(modes := set(units.mode) - {None}) > 1:
        warn(
            f"The column 'mode' of y is not used: its {len(modes):,} failure modes are pooled, "
            "though stress may speed each up differently. To fit one mode, mark the failures by "
            "the others as survivors; to pool them, leave the column out",
            UnusedColumnWarning,
        )
    units = units._replace(mode=None)
    if units.counts is None or units.counts.all():
        return table, Units._make(None if part is None else part.copy() for part in units)
    rows = units.counts > 0
    columns = {name: values[rows] for name, values in table.columns.items()}
    return table._replace(columns=columns), units.select(rows)


# --------------------------------------------------------------------------------------------------
# Which estimators can take covariates, and the regression that each becomes.


def _expon(mu: float, sigma: float) -> Any:
    return scipy.stats.expon(scale=np.exp(mu))


# Stress multiplies an exponential life, so here it is a Weibull of shape 1.
_EXPONENTIAL_SCALE = LocationScale("exponential", SCALE_SHAPE[:1], _expon, fixed=(None, 1.0))


def method_at_one_level(estimator: Any) -> Method:
    """The estimator's method, in a form whose first parameter the stresses can move."""
    if not is_batched(estimator):
        raise TypeError(
            say(
                "`estimator` must be one of lifecens's maximum likelihood estimators of one "
                "family, such as `WeibullMLE()`; got `{!r}`",
                estimator,
            )
        )
    method = estimator._method()
    family, reason = method.family, ""
    if not method.maximises_likelihood or method.title != MaximumLikelihood.title:
        reason = say(
            "the {} estimator has no form with covariates; use `WeibullMLE` or such", method.title
        )
    elif family == EXPONENTIAL:
        if method.fixed == (0, None):
            return MaximumLikelihood.of(_EXPONENTIAL_SCALE)
        reason = say(
            "stress cannot scale a life that has a location; use `ExponentialMLE(location=0)`"
        )
    elif not family.scalable:
        reason = say(
            "it has no single scale that stress is known to multiply; use one of lifecens's own "
            "families, without a threshold or further parts, such as `WeibullMLE()`"
        )
    elif method.fixed[0] is not None:
        reason = "its scale is fixed, and that is what the stresses move"
    if reason:
        raise ValueError(
            say("`{!r}` cannot be the estimator of an accelerated test: {}", estimator, reason)
        )
    return method


def with_coefficients(plain: Method, covariates: Covariates) -> RegressionLikelihood:
    """The regression whose parameters are the intercept, the terms and the family's shape."""
    if covariates.has_offset and not plain.family.log_time:
        raise ValueError(
            f"Eyring's relation is one for log life, which the {plain.family.name} family does "
            "not model; use 'arrhenius', or a family such as the lognormal"
        )
    method = regression(plain, len(covariates.centre), covariates.has_offset)
    shapes = MU_SIGMA if plain.family.equivariant else plain.family.parameters
    parameters: list[Parameter] = [
        Combination(name, 0, weights=tuple(weights)) for name, weights in covariates.coefficients()
    ]
    parameters += [_shifted(shape, method) for shape in shapes if shape.axis]
    names = [parameter.name for parameter in parameters]
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise ValueError(f"Two parameters of this model would be {twice!r}; rename that column")
    family = Regression(plain.family, tuple(parameters), method.family.conditions)
    return replace(method, family=family, given={} if shapes is MU_SIGMA else plain.given)


def at_covariates(plain: Method, method: Method, x: list[float]) -> Method:
    """Restate the regression so that its parameters are the family's own at ``x``."""
    parameters = tuple(
        _shifted(p, method) if p.axis else Combination(p.name, 0, p.of, p.power, (1.0, *x))
        for p in plain.family.parameters
    )
    family = Regression(plain.family, parameters, tuple(x), chosen=True)
    return replace(method, family=family, given=plain.given)


def _shifted(shape: Parameter, method: Method) -> Parameter:
    """Move a shape parameter to its place in θ, after the coefficients."""
    assert isinstance(method.family, Regression)
    return replace(shape, axis=shape.axis + len(method.family.conditions))


# --------------------------------------------------------------------------------------------------
# Why a test with stresses has no estimate, in terms of its columns and levels.


def _why_no_estimate(
    method: RegressionLikelihood, covariates: Covariates, columns: dict[str, Array], units: Units
) -> str | None:
    """Explain a missing estimate by columns and levels; None if they are not the cause."""
    y = method.on_model_scale(units.sample())
    if not y.failures:
        return say(
            "there are no failures at any level, so the likelihood keeps rising with longer life. "
            "{}",
            in_python(
                "With an assumed shape and acceleration factor, use zero_failure_bounds",
                say(
                    "For bounds, convert the times to use conditions, and pass a known `shape` "
                    "alone"
                ),
            ),
        )
    failed, worked = units.upper < np.inf, units.lower > method.floor
    for stress in covariates.stresses:
        codes = stress.codes(columns[stress.name]) if stress.levels else None
        for code, level in enumerate(stress.levels):
            for known, lack in (
                (failed, "failures"),
                (worked, "unit that is known to have worked"),
            ):
                if not known[codes == code].any():
                    return (
                        f"the level {label({stress.name: level})} has no {lack}, so its effect has "
                        "no finite estimate. Merge it with another level, or leave its rows out"
                    )
    if (escape := method.escape(y)) is None:
        return None
    if escape.narrows:
        return say(
            "the data agree with life being an exact function of {}, so they show no spread and "
            "the likelihood has no finite maximum. More failures than coefficients are needed. {}",
            _listed(covariates.names),
            KNOWN_SHAPE,
        )
    slopes = escape.coefficients[1:]
    change = abs(escape.coefficients[0] + slopes @ units.x[: len(slopes)])
    loose = change > 1e-6 * change.max()
    effects = abs(slopes @ covariates.basis) / np.linalg.norm(covariates.basis, axis=0)
    owners = [stress.name for stress in covariates.stresses for _ in range(stress.width)]
    names = list(dict.fromkeys(owners[i] for i in np.flatnonzero(effects > 1e-6 * effects.max())))
    names = names or covariates.names
    facts = [
        f"{what} at {_levels({name: columns[name][rows] for name in names})}"
        for what, rows in (
            ("there are no failures", loose & ~failed & worked),
            ("every unit failed before it was first seen", loose & failed),
        )
        if rows.any()
    ]
    return (
        f"{', and '.join(facts) or 'some levels say nothing of life'}. The other levels do not "
        f"determine the effect of {_listed(names)}, so it has no finite estimate. Test until a "
        "further level has failures and survivors, or fit the levels that have them without that "
        "column"
    )


def _listed(names: list[str]) -> str:
    return " and ".join(map(repr, names))


def _levels(columns: dict[str, Array]) -> str:
    levels = list(dict.fromkeys(zip(*(v.tolist() for v in columns.values()), strict=True)))
    shown = [label(dict(zip(columns, level, strict=True))) for level in levels[:4]]
    return " or ".join(shown) + f" or {len(levels) - 4:,} more levels" * (len(levels) > 4)
