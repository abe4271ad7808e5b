"""What is asked of every group. Each question goes to a batch of fits, or to one fitted model.

An answer has a row for each thing asked, followed by the axis of the batch if there is one.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.covariance import covariance, value_error
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.levels import Intervals, Level
from lifecens._inference.intervals.table import intervals
from lifecens._inference.targets import Mean, Named, Quantile, Survival, Target, resolve
from lifecens._methods.likelihood import log_likelihood
from lifecens._methods.maximum_likelihood import MaximumLikelihood


class Question(Protocol):
    def of_fit(self, fit: Fit) -> Any: ...

    def of_model(self, model: Any) -> Any: ...


class PointEstimates(NamedTuple):
    targets: list[Any]

    def of_fit(self, fit: Fit) -> Array:
        estimates = fit.estimates
        return np.array([estimates.value(target) for target in self.targets])

    def of_model(self, model: Any) -> Array:
        return np.array([_value(model, target) for target in self.targets])


def _value(model: Any, target: Any) -> float:
    if isinstance(target, Survival):
        return model.survival(target.t)
    if isinstance(target, Quantile):
        return model.quantile(target.p)
    return model.mean() if isinstance(target, Mean) else model.params_.get(target, np.nan)


class StandardErrors(NamedTuple):
    names: list[str]

    def of_fit(self, fit: Fit) -> Array:
        matrix = covariance(fit)[0]
        targets = (resolve(fit.method.family, name) for name in self.names)
        return np.array([value_error(target, fit.distribution, matrix) for target in targets])

    def of_model(self, model: Any) -> Array:
        return np.array(model.bse_.reindex(self.names))


class LogLikelihood:
    def of_fit(self, fit: Fit) -> Array:
        return np.array([log_likelihood(fit.distribution, fit.y)])

    def of_model(self, model: Any) -> Array:
        return np.array([model.loglik_])


class Bounds(NamedTuple):
    targets: list[Any]
    level: Level
    method: str
    parameters: list[str]  # of all groups; one group may lack some, such as a failure mode's

    def of_fit(self, fit: Fit) -> Intervals:
        targets: list[Target] = [resolve(fit.method.family, target) for target in self.targets]
        simulated = fit.sample.design is not None and not isinstance(fit.method, MaximumLikelihood)
        curved = not all(isinstance(target, Named | Quantile) for target in targets)
        if simulated and curved and np.ndim(fit.distribution.found):
            raise ValueError("A batch would interpolate these bounds, so the groups go one by one")
        return intervals(fit, targets, self.level, self.method)

    def of_model(self, model: Any) -> Intervals:
        alpha, side = self.level
        lacking = set(self.parameters) - set(getattr(model, "params_", {}).keys())
        mine = np.array([target not in lacking for target in self.targets])
        targets = [target for target in self.targets if target not in lacking]
        table = model.conf_int(alpha, targets=targets or None, method=self.method, side=side)
        bounds = np.full((len(mine), 2), np.nan)
        bounds[mine] = table.to_numpy()[: len(targets)]
        return Intervals(bounds, table.attrs["method"], table.attrs["note"])
