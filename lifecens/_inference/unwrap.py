"""Find the estimator inside pipelines and bootstraps."""

from typing import Any

from lifecens._inference.fit import Fit, OwnEstimator
from lifecens._inference.resampling.pipelines import last_step
from lifecens._inference.resampling.within_levels import has_covariates
from lifecens._models.modes import Modes


def unwrap(model: Any) -> tuple[tuple[Any, ...], Any]:
    """The transformers, and the estimator after them."""
    heads, last = last_step(model)
    if not hasattr(type(last), "_wrapped"):
        return heads, last
    more, last = unwrap(last._wrapped())
    return heads + more, last


def own_fit(model: Any) -> Fit:
    """The data and the estimate, which only our estimators keep, of one population."""
    last = unwrap(model)[1]
    if not isinstance(last, OwnEstimator):
        reason = getattr(last, "_refusal", None)
        raise TypeError(reason or f"model must be a fitted lifecens estimator, got {model!r}")
    fit = last._fitted()
    if has_covariates(fit.sample) and not isinstance(fit.method.family, Modes):
        raise ValueError(
            "The units of an accelerated test do not share one distribution. Check such a model "
            "with test_common_shape, test_lack_of_fit and plot_residuals"
        )
    return fit
