"""A test without failures, which has bounds but no estimate, in the place of a fitted model."""

from typing import Any, NamedTuple

import pandas as pd

from lifecens._core.data.inputs import lower
from lifecens._core.data.sample import Sample
from lifecens._estimators.families.estimators import ExponentialMLE, RayleighMLE, WeibullMLE
from lifecens._studies.planning.demonstration import zero_failure_bounds


class NoFailures(NamedTuple):
    estimator: Any  # unfitted; it states the shape
    data: Any
    sample: Sample
    shape: float

    @classmethod
    def of(cls, estimator: Any, data: Any) -> "NoFailures | None":
        """None unless there are data, and no unit in them failed."""
        if data is None or (sample := lower(*data)).failures:
            return None
        settings = estimator.get_params()
        shapes: Any = {WeibullMLE: settings.get("shape"), ExponentialMLE: 1, RayleighMLE: 2}
        shape = shapes.get(type(estimator))
        if shape is None or settings.get("location") or settings.get("scale"):
            raise ValueError(
                "Without failures the data cannot show how life is spread, so model must state a "
                f"shape and nothing else, as in WeibullMLE(shape=2); got {estimator!r}"
            )
        test = cls(estimator, data, sample, shape)
        test.conf_int(0.05)  # This checks the shape and the running times.
        return test

    def conf_int(self, alpha: float, **options: Any) -> pd.DataFrame:
        return zero_failure_bounds(*self.data, shape=self.shape, alpha=alpha, **options)

    def _fitted(self) -> "NoFailures":
        return self
