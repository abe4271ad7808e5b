"""What estimators share whose parameters depend on an argument of their constructor."""

from typing import Any

from lifecens._estimators.base import Estimator
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.subpopulations import Subpopulations


class Composed(Estimator):
    def __getattr__(self, name: str) -> float:
        """Each fitted parameter is an attribute, such as ``scale1_``."""
        if name.endswith("_") and not name.startswith("_"):
            parameters = self._fitted().method.family.parameters
            if any(parameter.name == name[:-1] for parameter in parameters):
                return self._parameter(name[:-1])
        return object.__getattribute__(self, name)


def subpopulation_method(estimator: Any, wrapper: str) -> MaximumLikelihood:
    """Check the estimator that fits one subpopulation, and return its method."""
    own = isinstance(estimator, Estimator) and estimator._fits_by_its_method()
    method = estimator._method() if own else None
    if not isinstance(method, MaximumLikelihood) or isinstance(method.family, Subpopulations):
        raise TypeError(
            f"estimator must be the maximum likelihood estimator of one family, such as "
            f"WeibullMLE(), since {wrapper} maximises a likelihood; got {estimator!r}"
        )
    if not method.regular:
        raise ValueError(
            f"{wrapper} cannot estimate where the support of {estimator!r} starts or ends; fix "
            "that, as in ExponentialMLE(location=0)"
        )
    return method
