"""What a pipeline's transformers do to time.

Times in targets and results are in the unit of the pipeline's input. Parameters are those of its
last step, in that step's unit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from lifecens._core import checks
from lifecens._core.arrays import Array, Values
from lifecens._core.data.inputs import plain_arguments
from lifecens._core.data.sample import Sample
from lifecens._core.forecast import Outlook
from lifecens._core.targets import AtTime, Hazard, Target

_ANY_TIMES = np.geomspace(1e-3, 1e6, 37)


class Clock(NamedTuple):
    """The map from a pipeline's input times to those that its last step sees, and back."""

    heads: tuple[Any, ...] = ()  # the fitted transformers
    columns: int = 0  # that they were fitted on; none for 1-D times
    line: tuple[float, float] | None = (0.0, 1.0)  # offset and factor, for a change of unit

    def transform(self, times: Any) -> Any:
        for head in self.heads:
            times = head.transform(times)
        return times

    def forward(self, t: Any) -> Array:
        """Times as the last step sees them."""
        times = checks.floats("t", t)
        return self.every_column(times)[:, 0].reshape(times.shape) if self.heads else times

    def every_column(self, times: Array) -> Array:
        """Transform the times in each column that holds times, giving ``(times, columns)``."""
        table: Any = (
            np.repeat(times.reshape(-1, 1), self.columns, 1) if self.columns else times.ravel()
        )
        if hasattr(self.heads[0], "feature_names_in_"):
            table = pd.DataFrame(table, columns=self.heads[0].feature_names_in_)
        result = self.transform(table)
        if len(names := list(getattr(result, "columns", ()))) > 1:  # Others may be flags or counts.
            result = result[[n for n in names if n in ("lower", "upper", "entry")] or names[:1]]
        return np.asarray(result, dtype=float).reshape(times.size, -1)

    def in_order(self, t: Any) -> Array:
        """`forward` for a time that a unit is to outlive, which needs the order of times kept."""
        t = checks.floats("t", t)
        seen = self.forward(t)
        if self.line is None and (self.forward(t + 1e-6 * np.abs(t)) < seen).any():
            raise ValueError(
                "This pipeline reverses the order of times, so only its parameters can be stated; "
                "ask its last step for the rest"
            )
        return seen

    def span_forward(self, span: Any, age: Any) -> Array:
        """The time from ``age`` over ``span``, as the last step sees it."""
        spans = checks.floats("t", span)
        if self.line is not None:
            return spans * self.line[1]
        return self.in_order(checks.floats("age", age) + spans) - self.forward(age)

    def span_back(self, span: Values) -> Values:
        return span / self._line()[1]

    def life_back(
        self, function: Callable[..., Any], *args: Any, age: Any = None, **kwargs: Any
    ) -> Any:
        """What the last step's ``quantile``, ``mean`` or the like says, in the input's unit."""
        if age is None:
            return self.time_back(function(*args, **kwargs))
        return self.span_back(function(*args, age=self.forward(age), **kwargs))

    def rate_back(self, rate: Values) -> Values:
        return rate * self._line()[1]

    def time_back(self, time: Values) -> Values:
        offset, factor = self._line()
        return (time - offset) / factor

    def convert(self, target: str | Target) -> tuple[str | Target, Callable[[Values], Values]]:
        """The last step's target, and the increasing map from its value to this one's."""
        if isinstance(target, str) or not self.heads or not (target._longevity or target._is_time):
            return target, _unchanged
        if isinstance(target, Hazard):
            return Hazard(self.forward(target.t)), self.rate_back
        kind: Any = type(target)  # The value of any other target at a time has no unit.
        if target.age is not None:
            age = float(self.forward(target.age))
            if isinstance(target, AtTime):
                return kind(self.span_forward(target.t, target.age), age=age), _unchanged
            return target._aged(age), self.span_back
        if isinstance(target, AtTime):
            return kind(self.in_order(target.t)), _unchanged
        return target, self.time_back

    def outside(self, name: str, found: Any) -> Any:
        """An attribute of the last step, with any times in the unit of the pipeline's input."""
        if not self.heads:
            return found
        if name in ("cdf", "cumulative_hazard"):
            return lambda t: found(self.in_order(t))
        if name in ("pdf", "hazard"):
            return lambda t: self.rate_back(found(self.forward(t)))
        if name in ("quantile", "mean", "prediction_interval"):
            return partial(self.life_back, found)
        return partial(self._forecast, found) if name == "forecast" else found

    def _forecast(self, function: Callable[..., Any], ahead: Any, *args: Any, **kwargs: Any) -> Any:
        until, new_units = kwargs.get("until"), kwargs.get("new_units")
        (spans, age, new), (offset, factor) = Outlook.checked(ahead, until, new_units), self._line()
        if until is not None:
            kwargs["until"] = offset + factor * age
        if new.size:
            if self.forward(0.0) != 0:
                raise ValueError(
                    "This pipeline moves the origin of time, so its last step does not know the "
                    "age of new_units; let the pipeline only change the unit"
                )
            kwargs["new_units"] = pd.Series(new.counts, factor * new.times)
        table = function(spans * factor, *args, **kwargs)
        return table.set_axis(pd.Index(spans, name="ahead"))

    def _line(self) -> tuple[float, float]:
        if self.line is None:
            raise ValueError(
                "This pipeline does more to times than change their unit, so only its parameters "
                "and survival can be stated; ask its last step for the rest"
            )
        return self.line


def _unchanged(value: Values) -> Values:
    return value


def last_step(model: Any) -> tuple[tuple[Any, ...], Any]:
    """The transformers of a pipeline, and the estimator at its end."""
    heads = []
    while isinstance(model, Pipeline):
        if len(model) > 1:
            heads.append(model[:-1])
        model = model[-1]
    return tuple(heads), model


def plain_for(model: Any, times: Any, scheme: Any, sample_weight: Any) -> tuple[Any, Any, Any]:
    """The data with flags and counts taken out of ``times``, so that transformers see only times.

    Times from a table reach the transformers as one column, which is what scikit-learn's expect.
    """
    found, scheme, sample_weight = plain_arguments(times, scheme, sample_weight)
    if found is not times and found.ndim == 1 and last_step(model)[0]:
        found = found[:, None]
    return found, scheme, sample_weight


def clock_of(heads: tuple[Any, ...], columns: int, typical: Array) -> Clock:
    """Build the `Clock` of some transformers, testing on ``typical`` times if it is linear."""
    clock = Clock(heads, columns)
    if not heads:
        return clock
    finite = typical[np.isfinite(typical)]
    low, high = (finite.min(), finite.max()) if finite.size else (1.0, 1.0)
    probes = np.linspace(low if low < high else high / 2, high, 5)
    seen = clock.forward(probes)
    with np.errstate(all="ignore"):
        factor = (seen[-1] - seen[0]) / (probes[-1] - probes[0])
        offset = seen[0] - factor * probes[0]
        straight = (
            factor > 0 and (abs(offset + factor * probes - seen) <= 1e-9 * np.ptp(seen)).all()
        )
    return clock._replace(line=(float(offset), float(factor)) if straight else None)


def check_order(heads: tuple[Any, ...], sample: Sample, typical: Array | None = None) -> None:
    """Refuse transformers that change what is known of the lives that the last step saw.

    Censoring says that a life lay above or below a time, so the order of times must be kept, and
    the two bounds of a life must be treated alike. ``typical`` are times of the input.
    """
    if not heads:
        return
    finite = np.empty(0) if typical is None else np.unique(typical[np.isfinite(typical)])
    probes = np.quantile(finite, np.linspace(0, 1, 33)) if len(finite) > 1 else _ANY_TIMES
    try:
        with np.errstate(all="ignore"):
            seen = Clock(heads, getattr(heads[0], "n_features_in_", 0)).every_column(probes)
    except (TypeError, ValueError, LookupError):  # They take more than times, so we cannot tell.
        return
    seen = seen[np.isfinite(seen).all(axis=1)]
    if not np.allclose(seen, seen[:, :1], rtol=1e-9, atol=0):
        raise ValueError(
            "This pipeline transforms the lower and the upper bounds of a life differently, as a "
            "scaler does that learns a factor for each column. Use one function for both, as in "
            "FunctionTransformer(lambda t: t / 1000)"
        )
    steps = np.diff(seen[:, 0])
    # Without typical times, some probes may lie where the transformers were never meant to work.
    reverses = (steps < 0).any() and (len(finite) > 1 or not (steps > 0).any())
    if reverses and (sample.failed.size < sample.size or sample.truncated):
        raise ValueError(
            "This pipeline does not keep the order of times, so a unit that outlived a time would "
            "be fitted as one that outlived its image. With censored data, use only increasing "
            "transformations"
        )
