"""All that is known of a fitted accelerated test: its data, its covariates and its estimate."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lifecens._data import forms
from lifecens._data.arrays import Array
from lifecens._data.errors import EstimationError
from lifecens._data.inputs import per_unit
from lifecens._data.relations import Stress
from lifecens._data.rows import distinct
from lifecens._data.sample import Sample
from lifecens._data.stress_table import StressTable, label, stress_table
from lifecens._data.units import Units
from lifecens._inference.accelerated import methods, no_estimate
from lifecens._inference.accelerated.covariates import Covariates
from lifecens._inference.fit import Fit
from lifecens._inference.targets import Named
from lifecens._methods.base import Method, quiet
from lifecens._methods.regression_likelihood import less
from lifecens._models.distribution import Distribution
from lifecens._models.regression import Combination

Conditions = dict[str, Any]  # a value for each column


class AcceleratedFit(NamedTuple):
    plain: Method  # the estimator at one level
    covariates: Covariates
    columns: dict[str, Array]
    named: bool  # whether the user named the columns
    units: Units
    fit: Fit

    @classmethod
    def of(cls, estimator: Any, relations: Any, X: Any, y: Any, counts: Any) -> "AcceleratedFit":
        plain = methods.method_at_one_level(estimator)
        table, units = paired(X, y, counts)
        covariates, x = Covariates.learn(table, relations)
        method, units = methods.with_coefficients(plain, covariates), units._replace(x=x)
        sample = units.sample()
        try:
            estimate = method.fit(sample)
        except EstimationError:
            plain.check_support(sample)
            with quiet():
                why = no_estimate.explain(method, covariates, table.columns, units)
            if why is None:
                raise
            raise EstimationError(f"No {method.family.name} estimate: {why}") from None
        fit = Fit(method, sample, estimate)
        return cls(plain, covariates, table.columns, table.named, units, fit)

    def state(self) -> dict[str, Any]:
        stresses, centre, basis = self.covariates
        return {
            "stresses": [stress._asdict() for stress in stresses],
            "columns": self.columns,
            "named": self.named,
            "units": {k: v for k, v in self.units._asdict().items() if v is not None},
            "centre": centre,
            "basis": basis,
            "theta": np.array(self.fit.distribution.theta),
        }

    @classmethod
    def from_state(cls, estimator: Any, state: dict[str, Any]) -> "AcceleratedFit":
        plain, units = methods.method_at_one_level(estimator), Units(**state["units"])
        stresses = [Stress(**stress) for stress in state["stresses"]]
        covariates = Covariates(stresses, state["centre"], state["basis"])
        method = methods.with_coefficients(plain, covariates)
        fit = Fit(method, units.sample(), Distribution(method.family, tuple(state["theta"])))
        return cls(plain, covariates, state["columns"], state["named"], units, fit)

    def x_at(self, conditions: Any, argument: str = "conditions") -> list[float]:
        """The covariates at one value of every column."""
        names = self.covariates.names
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
        method = methods.at_covariates(self.plain, self.fit.method, x)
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
                f"These data have {len(firsts):,} levels of stress, and at most {most} can be "
                f"{purpose}"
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
            test = [level for level, _ in self.levels(100, "listed; name some with test=")]
        there, factors = np.array(self.x_at(use, "use")), []
        for level in test if isinstance(test, list | tuple) and test else [test]:
            weights = (0.0, *(there - self.x_at(level, "test")).tolist())
            factors.append(Named(Combination(label(level), 0, "exp", weights=weights)))
        return factors


def paired(X: Any, y: Any, counts: Any, names: Any = None) -> tuple[StressTable, Units]:
    """The checked rows that count any units. They share no memory with the arguments."""
    if y is None:
        raise ValueError("y must hold the lives, as lifetimes(times, failed) gives them; got None")
    table, units = stress_table(X, names), per_unit(y, None, counts)
    if table.rows != len(units.lower):
        raise ValueError(f"X has {table.rows:,} rows, but y has {len(units.lower):,}")
    forms.check_indexes(X=X, y=y)
    units = units._replace(mode=None)  # every kind of failure ends a life here
    if units.counts is None or units.counts.all():
        return table, Units._make(None if part is None else part.copy() for part in units)
    rows = units.counts > 0
    columns = {name: values[rows] for name, values in table.columns.items()}
    return table._replace(columns=columns), units.select(rows)
