"""Maximum likelihood for any continuous SciPy family."""

from collections.abc import Mapping
from typing import Any

import scipy  # which loads scipy.stats on first use

from lifecens._data import checks
from lifecens._estimators.composed import Composed
from lifecens._methods.base import Method, quiet
from lifecens._methods.scipy_likelihood import ScipyLikelihood
from lifecens._models.scipy_family import model_of, shape_names


class MLE(Composed):
    """Maximum likelihood for any continuous family in ``scipy.stats``, under any censoring.

    ``params_`` has SciPy's names: the shapes, ``loc`` and ``scale``. The estimate is verified to
    be a smooth maximum. Where the likelihood has none, or peaks where an end of the support meets
    the data, ``fit`` raises `EstimationError`.

    Parameters
    ----------
    distribution : scipy.stats.rv_continuous
        The family, not frozen: ``scipy.stats.invgauss``, say.
    fixed : dict, optional
        Known parameters by name. A family of positive values has ``loc`` fixed at 0, unless this
        gives another number, or ``None`` to estimate it.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> round(lc.MLE(stats.fatiguelife).fit(*lc.datasets.load_insulating_fluid()).c_, 3)
    1.904
    """

    def __init__(self, distribution: Any, fixed: Mapping[str, float | None] | None = None) -> None:
        self.distribution = distribution
        self.fixed = fixed

    def _method(self) -> Method:
        if not isinstance(self.distribution, scipy.stats.rv_continuous):
            raise TypeError(
                "distribution must be a continuous scipy.stats family that is not frozen, such as "
                f"scipy.stats.invgauss, with known values in fixed; got {self.distribution!r}"
            )
        if not isinstance(self.fixed, Mapping | None):
            raise TypeError(f"fixed must be a dict of values by name, got {self.fixed!r}")
        names, given = [*shape_names(self.distribution), "loc", "scale"], {}
        for name, value in (self.fixed or {}).items():
            checks.choice("each name in fixed", name, names)
            given[name] = None if value is None else checks.number(name, value)
        with quiet():
            model, known = model_of(self.distribution, given)
        return ScipyLikelihood(model, model.fixed, known)
