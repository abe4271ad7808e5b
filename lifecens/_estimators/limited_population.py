"""The estimator for a population of which only a fraction can fail."""

from lifecens._estimators.base import Estimator
from lifecens._estimators.composed import Composed, subpopulation_method
from lifecens._methods.base import Method
from lifecens._methods.limited_likelihood import LimitedLikelihood
from lifecens._models.limited_population import Limited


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
        inner = subpopulation_method(self.estimator, "LimitedPopulation")
        model = Limited(inner.family, inner.fixed)
        return LimitedLikelihood(model, model.fixed, inner.given, inner=inner)
