"""Find the estimator inside pipelines and bootstraps."""

from typing import Any

from lifecens._inference.fit import Fit, OwnEstimator
from lifecens._inference.resampling.pipelines import last_step


def unwrap(model: Any) -> tuple[tuple[Any, ...], Any]:
    """The transformers, and the estimator after them."""
    heads, last = last_step(model)
    if not hasattr(type(last), "_wrapped"):
        return heads, last
    more, last = unwrap(last._wrapped())
    return heads + more, last


def own_fit(model: Any) -> Fit:
    """The data and the estimate, which only our estimators keep."""
    last = unwrap(model)[1]
    if not isinstance(last, OwnEstimator):
        raise TypeError(f"model must be a fitted lifecens estimator, got {model!r}")
    return last._fitted()
