"""What the estimators of families that may have a threshold share."""

from functools import wraps
from typing import Any

import pandas as pd

from lifecens._estimators.base import Estimator
from lifecens._inference.fit import Fit, estimated_names
from lifecens._inference.known_threshold import restated
from lifecens._inference.targets import Targets, listed, resolve
from lifecens._methods.threshold_profile import estimates_threshold
from lifecens._models.threshold import Threshold


class ThresholdEstimator(Estimator):
    @property
    def location_(self) -> float:
        """The threshold, before which no unit fails."""
        return float(self.params_.get("location", 0))

    @wraps(Estimator.conf_int)
    def conf_int(self, alpha: float = 0.05, *, targets: Targets = None, **options: Any) -> Any:
        fit = self._fitted()
        if not isinstance(fit.method.family, Threshold):
            return super().conf_int(alpha, targets=targets, **options)
        rows = [resolve(fit.method.family, t) for t in listed(targets, estimated_names(fit.method))]
        if (plain := restated(fit, rows)) is not None:  # the family may have exact intervals
            table = Estimator.conf_int(
                self._holding(plain.fit), alpha, targets=plain.targets, **options
            )
            table[:], table.index = plain.restore([*table.to_numpy()]), pd.Index(map(str, rows))
            if errors := table.attrs.get("numerical_error"):
                names = dict(zip(map(str, plain.targets), table.index, strict=True))
                table.attrs["numerical_error"] = {names[key]: e for key, e in errors.items()}
            return table
        if estimates_threshold(fit.method) and options.get("method") in ("wald", "wald-log"):
            raise ValueError(
                "An estimated threshold is not a regular parameter, so Wald intervals are not "
                "valid, and may put it past the first failure. Use method='auto'"
            )
        table = super().conf_int(alpha, targets=rows, **options)
        location = table.index == "location"  # whose range ends at the first failure
        table.loc[location, "upper"] = table.upper[location].clip(upper=fit.sample.first_failed())
        return table

    def _holding(self, fit: Fit) -> Estimator:
        """A stand-in for this estimator that answers from another fit."""
        twin: Any = object.__new__(type(self))
        vars(twin).update(vars(self), _result=fit)
        return twin
