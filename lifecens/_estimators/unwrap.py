"""Find the estimator inside pipelines and bootstraps."""

from typing import Any

from lifecens._estimators.base import Estimator
from lifecens._estimators.bootstrap import Bootstrap
from lifecens._estimators.clock import last_step
from lifecens._inference.estimates import Fit


def unwrap(model: Any) -> tuple[tuple[Any, ...], Any]:
    """The transformers, and the estimator after them."""
    heads, last = last_step(model)
    if not isinstance(last, Bootstrap):
        return heads, last
    more, last = unwrap(getattr(last, "estimator_", last.estimator))
    return heads + more, last


def own_fit(model: Any) -> Fit:
    """The data and the estimate, which only our estimators keep."""
    last = unwrap(model)[1]
    if not isinstance(last, Estimator):
        raise TypeError(f"model must be a fitted lifecens estimator, got {model!r}")
    return last._fitted()
