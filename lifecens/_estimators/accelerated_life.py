"""Life as a function of stresses and groups."""

from collections.abc import Mapping
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from lifecens._data import checks
from lifecens._data.arrays import Array
from lifecens._data.stress_table import label, stress_table
from lifecens._estimators.life_at_conditions import Drawn, LifeAtConditions, WholeTest
from lifecens._estimators.stored import StoredEstimator
from lifecens._inference.accelerated import level_tests
from lifecens._inference.accelerated.fit import AcceleratedFit, Conditions, paired
from lifecens._inference.fit import Fit, OwnEstimator
from lifecens._inference.hypothesis_test import HypothesisTest
from lifecens._inference.resampling.run import Run
from lifecens._inference.summary import Summary
from lifecens._inference.targets import Targets
from lifecens._methods.base import quiet
from lifecens._methods.likelihood import log_likelihood

_MOST_LINES = 12


def _of_whole_test(name: str, doc: str) -> Any:
    return property(lambda self: getattr(self._whole(), name), doc=doc)


class AcceleratedLife(StoredEstimator, BaseEstimator, OwnEstimator):
    r"""Life that depends on stresses: $\log T = \beta_0 + \sum_j \beta_j x_j + \sigma W$.

    The stresses multiply the scale and leave the shape as it is. In the normal, logistic and
    Gumbel families they shift $T$ itself. A model may have at most 50 terms.

    Parameters
    ----------
    estimator : estimator
        A maximum likelihood estimator, such as ``WeibullMLE()`` or ``WeibullMLE(shape=2)``.
    relations : dict, optional
        Maps a column, by name or position, to ``"linear"`` (the default for numbers),
        ``"categorical"`` (the default for text), ``"power"``, ``"arrhenius"`` or ``"eyring"``
        (which take °C and give eV), ``"arrhenius-kelvin"``, ``"eyring-kelvin"``, or a function
        from the column to its terms. One relation in place of the dict serves every column.

    Examples
    --------
    >>> import lifecens as lc
    >>> X = {"volts": [10, 10, 20, 20]}
    >>> model = lc.AcceleratedLife(lc.LognormalMLE(), {"volts": "power"}).fit(X, [40, 160, 5, 20])
    >>> float(model.params_["volts"].round(6)), float(model.at(volts=5).quantile(0.5).round(6))
    (-3.0, 640.0)
    """

    params_ = _of_whole_test("params_", "``intercept``, the terms, and ``sigma`` or the shapes.")
    bse_ = _of_whole_test("bse_", "Standard errors of the estimated parameters.")
    loglik_ = _of_whole_test("loglik_", "The log-likelihood on the time scale.")
    aic_ = _of_whole_test("aic_", "Akaike's criterion, counting the estimated parameters.")
    bic_ = _of_whole_test("bic_", "The Bayesian criterion, with the number of units as the size.")

    def __init__(self, estimator: Any, relations: Any = None) -> None:
        self.estimator = estimator
        self.relations = relations

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Estimate the coefficients and the shape. If this raises, the model stays as it was.

        Parameters
        ----------
        X : DataFrame, dict or array
            The stresses, a row per row of ``y``. An array's columns are ``x0``, ``x1``, ...
        y : DataFrame or array
            A table from `lifetimes`, ``(n, 2)`` bounds, failure times, scikit-survival's array,
            or all that `read_life_data` returned.
        sample_weight : array-like, optional
            The number of units in each row.

        Raises
        ------
        EstimationError
            If the likelihood has no unique finite maximum, naming the column or the level.
        """
        self._result = AcceleratedFit.of(self.estimator, self.relations, X, y, sample_weight)
        return self

    @property
    def n_features_in_(self) -> int:
        """The number of columns of ``X``."""
        return len(self._test().columns)

    @property
    def feature_names_in_(self) -> Array:
        """The names of the columns, if ``X`` had any."""
        if not self._test().named:
            raise AttributeError("This model was fitted to columns without names")
        return np.array(self._test().covariates.names, dtype=object)

    def at(self, conditions: Any = None, /, **named: Any) -> LifeAtConditions:
        """The fitted life at one value of every column, given by keyword or as a dict."""
        if not isinstance(conditions, Mapping | pd.Series | None):
            raise TypeError(f"conditions must be named, as in at(celsius=40); got {conditions!r}")
        test, given = self._test(), {**({} if conditions is None else conditions), **named}
        return LifeAtConditions(clone(self._fit_settings["estimator"]), given)._from(test)

    def predict(self, X: Any) -> Array:
        """The median life at each row of ``X``."""
        test = self._test()
        x = test.covariates.of(stress_table(X, test.covariates.names).columns)
        with quiet():
            return test.distribution(x).time_at_hazard(np.full(x.shape[1], np.log(2)))

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """The mean log-likelihood per unit of other data, given as for ``fit``."""
        test = self._test()
        table, units = paired(X, y, sample_weight, test.covariates.names)
        sample = units._replace(x=test.covariates.of(table.columns)).sample()
        test.plain.check_support(sample)
        with quiet():
            total = log_likelihood(test.fit.distribution, test.plain.lift(sample))
        return -np.inf if np.isnan(total) else float(total / sample.units)

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the estimated parameters."""
        return self._whole().cov_params()

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        targets: Targets = None,
        method: str = "auto",
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """Bounds on the parameters, as any estimator gives them. For those on life, use `at`."""
        return self._whole().conf_int(alpha, targets=targets, method=method, side=side)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The relations, the data, estimates, standard errors and intervals."""
        return self._whole().summary(alpha)

    def acceleration_factor(
        self,
        use: Conditions,
        test: Conditions | list[Conditions] | None = None,
        *,
        alpha: float = 0.05,
        method: str = "auto",
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """How many times longer life is at the conditions ``use`` than at ``test``.

        The table has ``estimate``, ``lower`` and ``upper``, and a row for each of ``test``: by
        default, for each level that was tested. Other arguments are as in ``conf_int``.
        """
        return self._factors(self.conf_int, use, test, alpha=alpha, method=method, side=side)

    def test_common_shape(
        self,
        n_resamples: int = 1999,
        random_state: checks.RandomState = 0,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ) -> HypothesisTest:
        """Test that the levels share one shape, whatever their scales.

        The p-value of the likelihood ratio comes from ``n_resamples`` simulated tests, and is the
        same every time unless ``random_state`` is changed. ``method`` in the result names any
        levels that have too few failures to take part. The other arguments are as in `Bootstrap`.
        """
        run = Run.checked(n_resamples, random_state, n_jobs, progress)
        return level_tests.common_shape(self._test(), run)

    def test_lack_of_fit(
        self,
        n_resamples: int = 1999,
        random_state: checks.RandomState = 0,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ) -> HypothesisTest:
        """Test the relations against a scale of its own for each level.

        That takes more levels than coefficients. Arguments are as in ``test_common_shape``.
        """
        run = Run.checked(n_resamples, random_state, n_jobs, progress)
        return level_tests.lack_of_fit(self._test(), run)

    def _factors(self, conf_int: Any, use: Any, test: Any = None, **options: Any) -> pd.DataFrame:
        factors = self._test().acceleration_factors(use, test)
        table = conf_int(targets=factors, **options)
        with quiet():
            table.insert(0, "estimate", [f._value(self._fitted().distribution) for f in factors])
        return table

    def _layers(self, bounds_at: Any = None) -> list[tuple[str, Drawn]]:
        test, layers = self._test(), []
        for at, rows in test.levels(_MOST_LINES, "drawn; use plot_residuals, or plot at(...)"):
            fit = Fit(test.plain, test.sample_of(rows), test.distribution(test.x_at(at)))
            bounds = bounds_at(at) if bounds_at else self.at(at).conf_int
            layers += [(label(at), Drawn(fit, bounds))] * bool(fit.sample.size)
        return layers

    def _test(self) -> AcceleratedFit:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("This AcceleratedLife is not fitted yet; call fit(X, y) first")
        return self._result

    def _whole(self) -> WholeTest:
        return WholeTest._of(self._test())

    def _title(self) -> str:
        return self._whole()._title()

    def _facts(self) -> list[tuple[str, str]]:
        return self._whole()._facts()

    def _fitted(self) -> Fit:
        return self._test().fit

    def _method(self) -> NoReturn:
        raise TypeError("AcceleratedLife needs a table of stresses, which it cannot be given here")

    def _fits_by_its_method(self) -> bool:
        return type(self).fit is AcceleratedLife.fit

    def _result_state(self) -> dict[str, Any]:
        return self._test().state()

    def _result_from(self, state: dict[str, Any]) -> AcceleratedFit:
        return AcceleratedFit.from_state(self.estimator, state)

    def __sklearn_is_fitted__(self) -> bool:
        return "_result" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.string = tags.input_tags.categorical = True
        return tags

    def __getattr__(self, name: str) -> Any:
        if hasattr(type(self), name):  # a property has raised; let it say why
            return object.__getattribute__(self, name)
        of_life = not name.startswith(("_", "set_")) and hasattr(LifeAtConditions, name)
        hint = f". Life depends on the conditions: use at(...).{name}" * of_life
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}{hint}")
