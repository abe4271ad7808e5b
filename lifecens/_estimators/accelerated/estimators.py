"""Life as a function of stresses and groups, and at one set of conditions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags

from lifecens._core import checks
from lifecens._core.arrays import Array, quiet
from lifecens._core.data.inputs import lower
from lifecens._core.data.sample import Rows
from lifecens._core.errors import in_python, say
from lifecens._core.estimator import Estimator, Parametric
from lifecens._core.fit import Fit, FittedLine
from lifecens._core.forecast import Outlook
from lifecens._core.simulation import Run
from lifecens._core.tables import HypothesisTest
from lifecens._estimators.accelerated.fit import AcceleratedFit, Conditions
from lifecens._estimators.accelerated.level_tests import common_shape, lack_of_fit
from lifecens._estimators.accelerated.stresses import label, stress_table

_MOST_LINES = 12


class AcceleratedLife(Parametric):
    r"""Life that depends on stresses: $\log T = \beta_0 + \sum_j \beta_j x_j + \sigma W$.

    The stresses multiply the scale and leave the shape as it is. In the normal, logistic and
    Gumbel families they shift $T$ itself. A model may have at most 50 terms. A stress may change
    during the test: see `Steps`.

    Parameters
    ----------
    estimator : estimator
        A maximum likelihood estimator, such as ``WeibullMLE()`` or ``WeibullMLE(shape=2)``, or
        `MLE` of a family with a scale. A known ``location`` is the same at every stress, and so is
        the fraction of a `LimitedPopulation`. With `FailureModes`, each mode has coefficients and a
        shape of its own.
    relations : dict, optional
        Maps a column, by label or else by position, to ``"linear"`` (the default for numbers),
        ``"categorical"`` (the default for text), ``"power"``, ``"arrhenius"`` or ``"eyring"``
        (which take °C and give eV), ``"arrhenius-kelvin"``, ``"eyring-kelvin"``, or a function
        from the column to its terms. One relation in place of the dict serves every column.

    Attributes
    ----------
    params_, bse_ : Series
        The coefficients and the family's shape or σ, and the standard errors of those estimated.
    estimators_ : dict
        With `FailureModes`, a fitted ``AcceleratedLife`` for each mode, by label.
    n_features_in_ : int
        The number of columns of ``X``.
    feature_names_in_ : ndarray
        Their names, if ``X`` had any.

    See Also
    --------
    LifeAtConditions : What ``at`` returns.
    plot_life_stress, plot_residuals : Check the relation and the family.
    Steps : A stress that changes.
    ByGroup : Fit each level separately.

    Examples
    --------
    >>> import lifecens as lc
    >>> X = {"volts": [10, 10, 20, 20]}
    >>> model = lc.AcceleratedLife(lc.LognormalMLE(), {"volts": "power"}).fit(X, [40, 160, 5, 20])
    >>> float(model.params_["volts"].round(6)), float(model.at(volts=5).quantile(0.5).round(6))
    (-3.0, 640.0)
    """

    _takes_stresses = True

    def __init__(self, estimator: Any, relations: Any = None) -> None:
        self.estimator = estimator
        self.relations = relations

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Estimate the coefficients and the shape. If this raises, the model stays as it was.

        Parameters
        ----------
        X : DataFrame, dict or array
            The stresses, a row per row of ``y``. An array's columns are ``x0``, ``x1``, ...
            `Steps` may stand in place of a value, or of a whole column.
        y : DataFrame or array
            A table from `lifetimes`, ``(n, 2)`` bounds, failure times, scikit-survival's array,
            or all that `read_life_data` returned.
        sample_weight : array-like, optional
            The number of units in each row.

        Returns
        -------
        self
            The fitted estimator.

        Raises
        ------
        EstimationError
            If the likelihood has no unique finite maximum, naming the column or the level.
        """
        self._result = AcceleratedFit.of(self.estimator, self.relations, X, y, sample_weight)
        return self._in_unit_of(y)

    @property
    def estimators_(self) -> dict[Any, AcceleratedLife]:
        """Each failure mode's own fitted model, with the others' failures as suspensions."""
        test, found = self._test(), {}
        if not test.plan.parts:
            raise AttributeError("Only a model of FailureModes has estimators_")
        for mode, own in test.parts().items():
            estimator = self._fit_settings["estimator"]._plan(test.units).parts[mode]
            found[mode] = AcceleratedLife(clone(estimator), self._fit_settings["relations"])
            found[mode]._result = own
        return found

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
        """The fitted life at one value of every column, given by keyword or as a dict.

        Parameters
        ----------
        conditions : dict, Series or DataFrame of one row, optional
            The value of each column, by name. A value may be `Steps`, for a profile of use.
        **named
            The same as keywords, which take precedence.

        Returns
        -------
        LifeAtConditions
            A fitted estimator of the life there.
        """
        if hasattr(conditions, "columns"):
            if len(conditions) != 1:
                raise ValueError(f"conditions must have one row, got {len(conditions):,}")
            conditions = {name: next(iter(conditions[name])) for name in conditions.columns}
        if not isinstance(conditions, Mapping | pd.Series | None):
            raise TypeError(f"conditions must be named, as in at(celsius=40); got {conditions!r}")
        test, given = self._test(), {**({} if conditions is None else conditions), **named}
        life = LifeAtConditions(clone(self._fit_settings["estimator"]), given)
        return life._from(test)._in_unit_of(self)

    def predict(self, X: Any) -> Array:
        """The median life at each row of ``X``.

        Parameters
        ----------
        X : DataFrame, dict or array
            The stresses, with the columns that were fitted.

        Returns
        -------
        ndarray
            A time for each row.
        """
        test = self._test()
        x = test.x_of(stress_table(X, test.covariates.names, test.labels))
        with quiet():
            return test.distribution(x).time_at_hazard(np.full(x.shape[1], np.log(2)))

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """The mean log-likelihood per unit of other data, given as for ``fit``.

        Parameters
        ----------
        X, y, sample_weight
            The data, in any form that ``fit`` takes.

        Returns
        -------
        float
            The log-likelihood divided by the number of units; higher is better.
        """
        return self._test().score(self._fit_settings["estimator"], X, y, sample_weight)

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

        Parameters
        ----------
        use : dict
            The value of each column in use.
        test : dict or list of dict, optional
            The conditions to compare with. By default, each level that was tested.
        alpha, method, side
            As in ``conf_int``.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, a row for each of ``test``.
        """
        return self._factors(self.conf_int, use, test, alpha=alpha, method=method, side=side)

    def test_common_shape(
        self,
        n_resamples: int | None = None,
        random_state: checks.RandomState = 0,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ) -> HypothesisTest:
        """Test that the levels share one shape, whatever their scales.

        The statistic is the likelihood ratio, and its p-value is simulated.

        Parameters
        ----------
        n_resamples : int, optional
            The number of simulated tests. By default 1,999, but a slow simulation stops once
            the p-value is sure to exceed 0.05.
        random_state : int or numpy.random.Generator, optional
            The seed; the default gives the same p-value every time.
        n_jobs : int, optional
            Parallel workers, as in joblib.
        progress : bool or "auto"
            Whether to show a progress bar; by default, after two seconds.

        Returns
        -------
        HypothesisTest
            Its ``method`` names any levels that have too few failures to take part.
        """
        run = Run.for_test(n_resamples, random_state, n_jobs, progress)
        return common_shape(self._test().for_level_tests(), run)

    def test_lack_of_fit(
        self,
        n_resamples: int | None = None,
        random_state: checks.RandomState = 0,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ) -> HypothesisTest:
        """Test the relations against a model with a separate scale for each level.

        This needs more levels than coefficients.

        Parameters
        ----------
        n_resamples, random_state, n_jobs, progress
            As in ``test_common_shape``.

        Returns
        -------
        HypothesisTest
            The statistic, its p-value, and how that was obtained.
        """
        run = Run.for_test(n_resamples, random_state, n_jobs, progress)
        return lack_of_fit(self._test().for_level_tests(), run)

    def _factors(self, conf_int: Any, use: Any, test: Any = None, **options: Any) -> pd.DataFrame:
        factors = self._test().acceleration_factors(use, test)
        table = conf_int(targets=factors, **options)
        with quiet():
            table.insert(0, "estimate", [f._value(self._fitted().distribution) for f in factors])
        return table

    def _layers(self, band_at: Any = None) -> list[tuple[str, FittedLine]]:
        """A line for each level. ``band_at`` gives the function for the band at some conditions."""
        test, layers = self._test(), []
        purpose = say("drawn{}", in_python("; use plot_residuals, or plot at(...)"))
        for at, rows in test.levels(_MOST_LINES, purpose):
            fit = test.seen_at(test.x_at(at), test.sample_of(rows))
            if fit.sample.size:
                band = band_at(at) if band_at else self.at(at).conf_int
                layers.append((label(at), FittedLine(fit, band)))
        return layers

    def _test(self) -> AcceleratedFit:
        return super()._fitted()

    def _title(self) -> str:
        return self._test().title

    def _facts(self) -> list[tuple[str, str]]:
        return self._test().with_relations(super()._facts())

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


class LifeAtConditions(Estimator):
    """The fitted life at one set of conditions, as `AcceleratedLife.at` returns it.

    It answers like any fitted estimator, and ``params_`` are the family's own, such as ``scale``
    and ``shape``. Standard errors and bounds carry the uncertainty of the whole fit, whose
    ``loglik_`` and ``aic_`` it shares. ``score`` takes lives observed at these conditions. Plots
    show all the data, each unit moved to these conditions by the fitted relation.

    Under a profile of `Steps`, life has no one scale, and ``params_`` are those of the whole fit.

    ``forecast`` follows the survivors that ran at exactly these conditions, and any ``new_units``.
    ``prediction_interval`` bounds the life of a new unit. ``fit`` and `goodness_of_fit` are
    refused.

    Parameters
    ----------
    estimator : estimator
        The family, as it was given to `AcceleratedLife`.
    conditions : dict
        The value of each column.

    Attributes
    ----------
    params_, bse_ : Series
        The family's parameters at these conditions, and their standard errors.
    distribution_ : scipy.stats distribution
        The life at these conditions, frozen.

    See Also
    --------
    AcceleratedLife : The model that it comes from.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.AcceleratedLife(lc.LognormalMLE(), "power")
    >>> life = model.fit({"volts": [10, 10, 20, 20]}, [40, 160, 5, 20]).at(volts=5)
    >>> print(f"{life.quantile(0.5):.0f}")
    640
    """

    def __init__(self, estimator: Any, conditions: Conditions) -> None:
        self.estimator = estimator
        self.conditions = conditions

    def prediction_interval(
        self, alpha: float = 0.05, *, failure: int | str | None = None, side: str = "two-sided"
    ) -> pd.DataFrame:
        """Bounds on the life of a new unit at these conditions, given the uncertainty of the fit.

        Parameters
        ----------
        alpha : float
            One minus the probability that the interval holds the time.
        failure : None
            A later failure of the test is refused, since its survivors ran at several stresses.
        side : {"two-sided", "lower", "upper"}
            As in ``conf_int``.

        Returns
        -------
        DataFrame
            One row, laid out as by ``conf_int``.
        """
        if failure is not None:
            raise ValueError(
                "A later failure can be predicted only for a test with a scheme, whose running "
                "units all have one age and one stress; predict a new unit with failure=None"
            )
        return super().prediction_interval(alpha, side=side)

    def _survivors(self, outlook: Outlook) -> Rows:
        survivors = self._test().survivors_at(vars(self)["_fit_settings"]["conditions"])
        if not (survivors.size or outlook.arrivals.size):
            raise ValueError(
                "A forecast counts failures among the survivors in the data, and those of this "
                "test did not run at these conditions. To follow units that enter service at "
                "them, pass new_units, as in new_units={0: 500}"
            )
        return survivors

    def score(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean log-likelihood per unit of lives observed at these conditions.

        Parameters
        ----------
        times, scheme, sample_weight
            The data, in any form that `WeibullMLE` takes.

        Returns
        -------
        float
            The log-likelihood divided by the number of units; higher is better.
        """
        return self._fitted().score(lower(times, scheme, sample_weight))

    def _from(self, test: AcceleratedFit) -> LifeAtConditions:
        self._result = test, test.at(self.conditions)
        return self

    def _result_state(self) -> dict[str, Any]:
        return self._test().state()

    def _result_from(self, state: dict[str, Any]) -> Any:
        test = AcceleratedFit.from_state(self.estimator, state)
        return test, test.at(self.conditions)

    def _fitted(self) -> Fit:
        return super()._fitted()[1]

    def _test(self) -> AcceleratedFit:
        return super()._fitted()[0]

    def _method(self) -> NoReturn:
        raise TypeError(
            "Life at given conditions is derived from an accelerated test, and cannot be fitted "
            "by itself. Fit AcceleratedLife, or a Bootstrap of it, and then call at()"
        )

    def _title(self) -> str:
        return f"{self._test().title}, at {self._label()}"

    def _facts(self) -> list[tuple[str, str]]:
        return self._test().with_relations(super()._facts())

    def _label(self) -> str:
        return label(vars(self)["_fit_settings"]["conditions"])

    def _plain_fit(self) -> Fit:
        """The family's own distribution here, with all the data moved to these conditions."""
        test = self._test()
        x = test.x_at(vars(self)["_fit_settings"]["conditions"])
        return test.seen_at(x, test.moved(x).sample().above(test.plain.floor))

    def _layers(self, band_at: Any = None) -> list[tuple[str, FittedLine]]:
        line = FittedLine(self._plain_fit(), band_at(None) if band_at else self.conf_int)
        return [(f"All units, moved to {self._label()}", line)]

    def __getattr__(self, name: str) -> float:
        if name.endswith("_") and not name.startswith("_"):
            family, theta = self._fitted().distribution
            known = dict(self.params_)
            if (view := family.location_scale(theta)) is not None and "shape" in known:
                known |= zip(("mu", "sigma"), view[0].theta, strict=True)
            if name[:-1] in known:
                return float(known[name[:-1]])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
