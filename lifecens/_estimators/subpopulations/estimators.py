"""Populations made of several kinds of unit, where nobody knows which unit is of which."""

from __future__ import annotations

from functools import partial
from typing import Any

from lifecens._core import checks
from lifecens._core.errors import say
from lifecens._core.estimator import Composed, Estimator, likelihood_of
from lifecens._core.methods.method import MaximumLikelihood, Method
from lifecens._estimators.subpopulations.components import Subpopulations
from lifecens._estimators.subpopulations.limited import LimitedLikelihood
from lifecens._estimators.subpopulations.mixture import MixtureLikelihood


class LimitedPopulation(Composed):
    r"""Maximum likelihood for $F(t) = p\,G(t)$: a fraction $p$ can fail, and the rest never do.

    It is also known as the defective subpopulation or cure model. ``params_`` has the parameters
    of $G$, then ``fraction``. Survival, hazards and quantiles are those of the whole population,
    so the mean and every quantile from $p$ on are infinite.

    Where the failures do not level off, the fraction is 1 and ``fit`` gives a `WeakResultWarning`.

    Parameters
    ----------
    estimator : estimator
        The maximum likelihood estimator of $G$'s family. What it fixes stays fixed.

    Attributes
    ----------
    fraction_ : float
        The fitted $p$. The parameters of $G$ are attributes too, such as ``shape_``.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    Mixture : Several subpopulations, all of which fail.

    Examples
    --------
    >>> import lifecens as lc
    >>> hours, failed, units = [2, 5, 9, 20, 41, 500], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 95]
    >>> round(lc.LimitedPopulation(lc.WeibullMLE()).fit(hours, failed, units).fraction_, 3)
    0.05
    """

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def _method(self) -> Method:
        return _component(self.estimator, "LimitedPopulation").wrapped(LimitedLikelihood.around)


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

    Attributes
    ----------
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.
    weight1_ : float
        The share of the first component. Every other parameter is an attribute too.

    See Also
    --------
    LimitedPopulation : Some units never fail.
    FailureModes : Every unit can fail in several known ways.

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
        inner = _component(self.estimator, "Mixture")
        count = checks.whole("n_components", self.n_components, minimum=2)
        if count > _MOST_COMPONENTS:
            raise ValueError(
                say("`n_components` must be at most {}, got {}", _MOST_COMPONENTS, count)
            )
        method = inner.wrapped(partial(MixtureLikelihood.around, count=count))
        if (scale := method.family.scale).axis not in inner.free:
            raise ValueError(
                say(
                    "The components of a Mixture differ in their {}, so `estimator` must not fix "
                    "it; got `{!r}`",
                    scale.name,
                    self.estimator,
                )
            )
        return method


def _component(estimator: Any, wrapper: str) -> MaximumLikelihood:
    """Check the estimator that fits one subpopulation, and return its method."""
    method = likelihood_of(estimator)
    if method is None or isinstance(method.family, Subpopulations):
        raise TypeError(
            say(
                "`estimator` must be the maximum likelihood estimator of one family, such as "
                "`WeibullMLE()`, since {} maximises a likelihood; got `{!r}`",
                wrapper,
                estimator,
            )
        )
    if not method.regular:
        raise ValueError(
            say(
                "{} cannot estimate where the support of `{!r}` starts or ends; fix that, as in "
                "`ExponentialMLE(location=0)`",
                wrapper,
                estimator,
            )
        )
    return method
