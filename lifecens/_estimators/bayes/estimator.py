"""The Bayes estimator with a prior on any parameter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifecens._core import checks
from lifecens._core.arrays import quiet
from lifecens._core.errors import say
from lifecens._core.estimator import Composed, Estimator, is_batched
from lifecens._core.methods.method import LOSSES, Loss, Method
from lifecens._core.models.wrapper import Wrapper
from lifecens._estimators.bayes.draws import posterior_draws
from lifecens._estimators.bayes.method import GridBayes
from lifecens._estimators.bayes.posteriors import thorough_grid
from lifecens._estimators.bayes.priors import Prior


class Bayes(Composed):
    r"""Bayes estimates and credible bounds for any family, with any priors.

    The parameters, ``survival``, ``hazard`` and a `Target` are each the Bayes estimate under the
    loss. ``cdf`` and ``cumulative_hazard`` follow from ``survival``. ``pdf``, ``quantile`` and
    ``mean`` are those of ``distribution_``. Bounds do not depend on the loss, and
    ``conf_int(method="hpd")`` gives the shortest. Nothing is simulated.

    A parameter whose expectation does not exist is given its posterior median, and reading it gives
    a `WeakResultWarning`. That is the rule for a Weibull scale without a prior. Any other estimate
    that does not exist is an error.

    Parameters
    ----------
    estimator : estimator
        The maximum likelihood estimator of a family, such as `WeibullMLE` or `MLE`, with up to
        three parameters to estimate. What it fixes stays fixed.
    priors : dict, optional
        From a parameter's name to a continuous SciPy distribution, frozen or new-style. The
        priors are independent. A parameter without one is flat: on its logarithm if it is positive.
    loss : {"squared", "absolute", "entropy", "linex"}
        The estimate of $u$ is $E[u]$, the median, $E[u^{-q}]^{-1/q}$ or $-\log E[e^{-cu}]/c$.
    loss_param : float
        $q$ or $c$. A positive value punishes overestimates more.

    Attributes
    ----------
    params_ : Series
        The Bayes estimate of each parameter. Each is also an attribute, such as ``shape_``.

    See Also
    --------
    ExponentialBayes, RayleighBayes : Conjugate priors.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> model = lc.Bayes(lc.WeibullMLE(), {"shape": stats.lognorm(0.3, scale=2)})
    >>> model = model.fit([410, 900], lc.TypeI(27, 1100))
    >>> model.conf_int(targets=lc.Quantile(0.1)).round(-2).to_numpy()
    array([[ 700., 5000.]])
    """

    def __init__(
        self,
        estimator: Estimator,
        priors: Mapping[str, Any] | None = None,
        loss: str = "squared",
        loss_param: float = 1,
    ) -> None:
        self.estimator = estimator
        self.priors = priors
        self.loss = loss
        self.loss_param = loss_param

    def _method(self) -> Method:
        inner = _likelihood_of(self.estimator)
        absolute = checks.choice("loss", self.loss, (*LOSSES, "absolute")) == "absolute"
        loss = None if absolute else Loss.checked(self.loss, self.loss_param)
        priors = _priors(inner, self.priors)
        return GridBayes(inner.family, inner.fixed, inner.given, priors, loss, maximiser=inner)

    def sample_posterior(self, size: int, random_state: checks.RandomState = None) -> pd.DataFrame:
        """Draw independent values of the estimated parameters from their posterior.

        Parameters
        ----------
        size : int
            The number of draws, at most ten million.
        random_state : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        DataFrame
            A row for each draw, and a column for each estimated parameter.
        """
        fit, count = self._fitted(), checks.whole("size", size, maximum=10**7)
        rng = np.random.default_rng(checks.seed(random_state))
        with quiet():
            theta = posterior_draws(thorough_grid(fit.method, fit.y), count, rng).theta
            return pd.DataFrame({p.name: p.value(theta) for p in fit.method.estimated})

    def _facts(self) -> list[tuple[str, str]]:
        fit = self._fitted()
        with quiet():
            remarks = [
                ("Note", text.partition(". ")[0]) for text in fit.method.stand_ins(fit).values()
            ]
        return [*super()._facts(), ("Priors", "; ".join(map(str, fit.method.priors))), *remarks]


def _likelihood_of(estimator: Any) -> Any:
    if not is_batched(estimator):
        raise TypeError(
            say("Bayes needs an estimator such as `WeibullMLE()`, got `{!r}`", estimator)
        )
    method = estimator._method()
    family = method.family
    if not method.maximises_likelihood or isinstance(family.without_threshold or family, Wrapper):
        raise ValueError(
            say(
                "Bayes needs the maximum likelihood estimator of one family, without stresses, "
                "modes or subpopulations, such as `WeibullMLE()`; got `{!r}`",
                estimator,
            )
        )
    if len(method.free) > 3:
        raise ValueError(
            f"Bayes takes at most three parameters to estimate, got {', '.join(method.names)}; "
            "fix the others in the estimator"
        )
    if not method.free:
        raise ValueError(
            say("Bayes needs a parameter to estimate, but `{!r}` fixes them all", estimator)
        )
    return method


def _priors(method: Method, given: Any) -> tuple[Prior, ...]:
    """Check the user's priors, and return one for each free parameter: flat if none is given."""
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise TypeError(
            "priors must map a parameter's name to a SciPy distribution, such as "
            f"{{'shape': lognorm(0.3, scale=2)}}; got {given!r}"
        )
    parameters = {parameter.name: parameter for parameter in method.family.parameters}
    for name in given:
        checks.choice(f"the name of a {method.family.name} prior", name, parameters)
        if parameters[name].axis not in method.free:
            raise ValueError(f"{name} has a prior, but the estimator fixes it; drop one of the two")
    return tuple(
        Prior.of(parameter, given[name]) if name in given else Prior(parameter)
        for name, parameter in parameters.items()
        if parameter.axis in method.free
    )
