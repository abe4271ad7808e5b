"""The estimator for a population that is a mixture of several."""

from lifecens._data import checks
from lifecens._estimators.base import Estimator
from lifecens._estimators.composed import Composed, subpopulation_method
from lifecens._methods.base import Method
from lifecens._methods.mixture_likelihood import MixtureLikelihood
from lifecens._models.mixture import Mixed

_MOST_COMPONENTS = 4


class Mixture(Composed):
    r"""Maximum likelihood for $F(t) = \sum_k w_k G_k(t)$, with every $G_k$ from one family.

    ``params_`` has each component's parameters, numbered in order of scale, and then each weight
    but the last: ``scale1``, ``shape1``, ``scale2``, ``shape2``, ``weight1``.

    The likelihood is unbounded, so the estimate is the highest local maximum from fixed starts at
    which no component has shrunk onto a few failures. If there is none, ``fit`` raises
    `EstimationError`. If fewer components have the better BIC, it gives a `WeakResultWarning`.

    Parameters
    ----------
    estimator : estimator
        The maximum likelihood estimator of the family. A shape or location that it fixes is fixed
        in every component.
    n_components : int
        From 2 to 4.

    Examples
    --------
    >>> import lifecens as lc
    >>> hours = [2, 5, 9, 20, 41, 610, 720, 790, 850, 880, 930, 990, 1040, 1100, 1210]
    >>> round(lc.Mixture(lc.WeibullMLE()).fit(hours).weight1_, 3)
    0.333
    """

    def __init__(self, estimator: Estimator, n_components: int = 2) -> None:
        self.estimator = estimator
        self.n_components = n_components

    def _method(self) -> Method:
        inner = subpopulation_method(self.estimator, "Mixture")
        count = checks.whole("n_components", self.n_components, minimum=2)
        if count > _MOST_COMPONENTS:
            raise ValueError(f"n_components must be at most {_MOST_COMPONENTS}, got {count}")
        model = Mixed(inner.family, inner.fixed, count)
        if model.scale.axis not in inner.free:
            raise ValueError(
                f"The components of a Mixture differ in their {model.scale.name}, so estimator "
                f"must not fix it; got {self.estimator!r}"
            )
        given = {f"{name}{k + 1}": v for name, v in inner.given.items() for k in range(count)}
        return MixtureLikelihood(model, model.fixed, given, inner=inner)
