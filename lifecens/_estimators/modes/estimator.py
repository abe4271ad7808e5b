"""A life model for each way to fail, and the life of the system that has them all."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from lifecens._core import checks
from lifecens._core.arrays import quiet
from lifecens._core.data.inputs import per_unit
from lifecens._core.data.sample import Sample, Units
from lifecens._core.data.vocabulary import is_lifetimes
from lifecens._core.errors import EstimationError, in_python, say
from lifecens._core.estimator import Estimator, likelihood_of
from lifecens._core.fit import Fit
from lifecens._core.foreign import check_estimator
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Irregularity
from lifecens._estimators.modes.model import ModesLikelihood

MOST_MODES = 20  # a bound on the system's life takes time in proportion to their cube


class FailureModes(Estimator):
    """The life of a unit that fails by whichever of several independent modes strikes first.

    Each mode is fitted with the others' failures as suspensions. ``survival``, ``quantile``,
    ``conf_int`` and the rest are about the system, and ``params_`` has names such as
    ``"shape[wear]"``. The data cannot show whether the modes are independent.

    Parameters
    ----------
    estimator : estimator or dict
        A maximum likelihood estimator for all modes, or one for each by its label.
    designed_out : list, optional
        Modes that the system is taken not to have. Their failures count as suspensions.

    Attributes
    ----------
    modes_ : list
        The labels of the system's modes.
    estimators_ : dict
        Each mode's fitted estimator, by label.
    shares_ : Series
        Each mode's share of all failures, if every unit ran until it failed.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    lifetimes : Build the table with modes.
    Mixture : Each unit belongs to one of several unlabelled subpopulations.

    Examples
    --------
    >>> import lifecens as lc
    >>> data = lc.lifetimes([12, 30, 41, 55, 62, 70], mode=["a", "b", "a", "b", "b", None])
    >>> model = lc.FailureModes(lc.WeibullMLE()).fit(data)
    >>> bool(model.without("a").quantile(0.1) > model.quantile(0.1))
    True
    """

    def __init__(self, estimator: Any, designed_out: Any = None) -> None:
        self.estimator = estimator
        self.designed_out = designed_out

    def fit(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit each mode. If this raises, the estimator stays as it was.

        Parameters
        ----------
        times : DataFrame
            From `lifetimes`, with ``mode``. It may have entry ages.
        scheme : None
            The table says which units failed.
        sample_weight : array-like, optional
            The number of units in each row.

        Returns
        -------
        self
            The fitted estimator.

        Raises
        ------
        EstimationError
            If a mode has no estimate. The message names it.
        """
        units = checked_units(times, scheme, sample_weight)
        method = self._joined(self._labels(modes_in(units)))
        sample = numbered_sample(units, method.family.labels)
        self._result = Fit.of(method, sample)
        return self

    def _labels(self, seen: list[Any]) -> list[Any]:
        """The modes to fit."""
        gone = _listed(self.designed_out)
        known = list(self.estimator) if isinstance(self.estimator, Mapping) else seen
        if strangers := [mode for mode in gone if mode not in seen + known]:
            raise ValueError(
                say("`designed_out` must be among the modes {}, got {!r}", seen, strangers[0])
            )
        if missing := [mode for mode in seen if mode not in known + gone]:
            raise ValueError(
                say("`estimator` must have an entry for each mode, but lacks {}", missing)
            )
        labels = [mode for mode in known if mode not in gone]
        if not labels:
            raise _nothing_left(seen)
        if len(labels) > MOST_MODES:
            raise ValueError(
                f"FailureModes takes at most {MOST_MODES} modes, got {len(labels):,}; merge the "
                "rare ones"
            )
        if len(set(map(str, labels))) < len(labels):
            raise ValueError(f"mode must have labels that differ as text, got {labels}")
        return labels

    def _joined(self, labels: Iterable[Any]) -> ModesLikelihood:
        methods = {mode: _likelihood(_for_mode(self.estimator, mode)) for mode in labels}
        return ModesLikelihood.joining(methods)

    def _method(self) -> Method:
        raise TypeError(
            "FailureModes takes its model from the modes in its data, so it cannot stand where a "
            "single family is needed"
        )

    def set_params(self, **params: Any) -> Self:
        """Set parameters. In a dict of estimators, ``estimator__wear__shape`` is one mode's.

        Parameters
        ----------
        **params
            New settings, by name.

        Returns
        -------
        self
            This estimator.
        """
        inner = {key: params.pop(key) for key in list(params) if key.startswith("estimator__")}
        super().set_params(**params)
        if not (inner and isinstance(self.estimator, Mapping)):
            return super().set_params(**inner)
        modes, estimators = {str(mode): mode for mode in self.estimator}, dict(self.estimator)
        for key, value in sorted(inner.items()):  # A mode's estimator sorts before its settings.
            path = key.removeprefix("estimator__")
            named = [name for name in modes if path == name or path.startswith(f"{name}__")]
            if not named:
                raise ValueError(
                    f"{key!r} must name one of the modes {list(modes)}, as in "
                    f"'estimator__{next(iter(modes), 'wear')}__shape'"
                )
            name = max(named, key=len)
            if setting := path[len(name) + 2 :]:  # Modes may share one estimator, so it is copied.
                value = clone(estimators[modes[name]]).set_params(**{setting: value})
            estimators[modes[name]] = value
        self.estimator = estimators
        return self

    def _result_state(self) -> dict[str, Any]:
        return super()._result_state() | {"modes": self.modes_}

    def _result_from(self, state: dict[str, Any]) -> Any:
        return Fit.from_state(self._joined(state["modes"]), state)

    @property
    def modes_(self) -> list[Any]:
        """The labels of the system's modes."""
        return list(self._fitted().method.family.labels)

    @property
    def estimators_(self) -> dict[Any, Any]:
        """Each mode's fitted estimator: the life of a unit that could fail in no other way."""
        fit, found = self._fitted(), {}
        for mode, own in zip(self.modes_, fit.method.factors(fit), strict=True):
            found[mode] = clone(_for_mode(self._fit_settings["estimator"], mode))
            found[mode]._result = own
        return found

    @property
    def shares_(self) -> pd.Series:
        """Each mode's share of all failures, if every unit ran until it failed."""
        chances = self.incidence(np.inf)
        return (chances / chances.sum()).rename("share")

    def incidence(self, t: ArrayLike) -> pd.Series | pd.DataFrame:
        """The probability to fail by each mode before ``t``. Together they make ``cdf(t)``.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        Series or DataFrame
            A value per mode; for several times, a row per time and a column per mode.
        """
        (family, theta), times = self._fitted().distribution, checks.floats("t", t)
        if times.ndim > 1:
            raise ValueError(f"t must be a number or a 1-D array, got shape {times.shape}")
        checks.each("t", times, ~np.isnan(times), "not be NaN")
        with quiet():
            chances = family.incidence(theta, family.to_y(times.ravel()))
        modes = pd.Index(self.modes_, name="mode", tupleize_cols=False)
        table = pd.DataFrame(chances.T, pd.Index(times.ravel(), name="t"), modes)
        return table if times.ndim else table.iloc[0]

    def without(self, *modes: Any) -> Self:
        """The fitted system with these modes designed out, and the others as they are.

        Parameters
        ----------
        *modes
            The labels of the modes to remove. At least one mode must remain.

        Returns
        -------
        FailureModes
            A new fitted estimator.
        """
        fit, labels, then = self._fitted(), self.modes_, self._fit_settings
        if strangers := [mode for mode in modes if mode not in labels]:
            raise ValueError(f"modes must be among {labels}, got {strangers[0]!r}")
        if not (kept := [mode for mode in labels if mode not in modes]):
            raise _nothing_left(labels)
        gone = _listed(then["designed_out"]) + [mode for mode in labels if mode in modes]
        model = clone(self).set_params(estimator=clone(then["estimator"]), designed_out=gone)
        numbers = np.array([*(kept.index(m) if m in kept else NO_MODE for m in labels), NO_MODE])
        failed = fit.sample.failed
        sample = fit.sample._replace(failed=failed._replace(x=1.0 * numbers[failed.x.astype(int)]))
        method = model._joined(kept)
        model._result = Fit.of(method, sample)
        return model

    def score(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean log-likelihood per unit of other data: of their times, and any modes.

        It is minus infinity if a unit failed by a mode that the fit never saw.

        Parameters
        ----------
        times, scheme, sample_weight
            The data, with modes as for ``fit``, or without them as for any estimator.

        Returns
        -------
        float
            The log-likelihood divided by the number of units; higher is better.
        """
        if not has_modes(times):
            return super().score(times, scheme, sample_weight)
        fit, units = self._fitted(), checked_units(times, scheme, sample_weight)
        if set(modes_in(units)) - {*self.modes_, *_listed(self._fit_settings["designed_out"])}:
            return -np.inf
        return fit.score(numbered_sample(units, self.modes_))

    def _layers(self) -> list[tuple[str, Any]]:
        return [*((str(mode), fit) for mode, fit in self.estimators_.items()), ("System", self)]

    def _title(self) -> str:
        return f"{type(self).__name__}: the first mode to strike, maximum likelihood"

    def _facts(self) -> list[tuple[str, str]]:
        *data, fit = super()._facts()
        for (mode, model), share in zip(self.estimators_.items(), self.shares_, strict=True):
            method, sample, _ = model._fitted()
            text = f"{sample.failures:,.15g} failed; {share:.1%} of failures in the long run"
            data.append(("Mode", f"{mode} ({method.family.name}): {text}"))
        if gone := _listed(self._fit_settings["designed_out"]):
            data.append(("Designed out", f"{', '.join(map(str, gone))}, taken as suspensions"))
        return [*data, ("Assumes", "independent modes, which the data cannot confirm"), fit]


def _nothing_left(modes: list[Any]) -> Exception:
    if modes:
        return ValueError(f"At least one mode must remain, but all of {modes} are designed out")
    return EstimationError(
        say(
            "There are no failures, and so no modes to fit. {}",
            in_python(
                "Use zero_failure_bounds or zero_failure_reliability",
                say("For bounds, pass a known Weibull `shape`, without `FailureModes`"),
            ),
        )
    )


def _listed(modes: Any) -> list[Any]:
    return [] if modes is None else list(modes) if pd.api.types.is_list_like(modes) else [modes]


def _for_mode(estimator: Any, mode: Any) -> Any:
    return estimator[mode] if isinstance(estimator, Mapping) else estimator


def _likelihood(estimator: Any) -> Method:
    check_estimator("estimator", estimator)
    if (method := likelihood_of(estimator)) is None:
        raise TypeError(
            say(
                "`estimator` must be a maximum likelihood estimator of lifecens, such as "
                "`WeibullMLE()`, since the system's bounds come from the modes' likelihoods; got "
                "`{!r}`",
                estimator,
            )
        )
    if (irregularity := method.irregularity) is not None:
        remedy: str = say("give it a fixed location, as in `ExponentialMLE(location=0)`")
        if irregularity is Irregularity.PEAKS:
            remedy = "give each kind of failure a mode of its own, or fit the mixture to one mode"
        raise ValueError(
            say(
                "The bounds of a system need a smooth likelihood with one peak for each mode, and "
                "`{!r}` has none: {}. Instead, {}",
                estimator,
                irregularity.value,
                remedy,
            )
        )
    return method


# --------------------------------------------------------------------------------------------------
# From a table with failure modes to a sample whose failures carry their mode's number.


NO_MODE = -1  # the number of a mode that is designed out


def has_modes(times: Any) -> bool:
    return is_lifetimes(times) and "mode" in times.columns


def checked_units(times: Any, scheme: Any, sample_weight: Any) -> Units:
    if not has_modes(times):
        raise ValueError(
            "times must be a table with the mode of each failure, from lifetimes(times, mode=...)"
        )
    units = per_unit(times, scheme, sample_weight)
    known = (units.lower == units.upper) | (units.upper == np.inf)
    rule = (
        "equal lower for each failure: within an interval, the other modes have no known time of "
        "suspension. If the intervals are short, use their midpoints; or fit one life to all modes"
    )
    checks.each("upper", units.upper, known, rule)
    if units.window is not None:
        rule = "be infinite, since a horizon ties the modes together; fit one life to all modes"
        checks.each("horizon", units.window[1], units.window[1] == np.inf, rule)
    return units


def modes_in(units: Units) -> list[Any]:
    """Return the modes that occur, sorted: numbers first, then text."""
    counted = units.mode if units.counts is None else units.mode[units.counts > 0]
    modes = [mode for mode in dict.fromkeys(counted) if mode is not None]
    return sorted(modes, key=lambda m: (0, m) if isinstance(m, Real) else (1, str(m)))


def numbered_sample(units: Units, labels: Iterable[Any]) -> Sample:
    """Build a sample whose failures carry their mode's index in ``labels`` as ``x``."""
    numbers = {mode: number for number, mode in enumerate(labels)}
    x = np.array([[numbers.get(mode, NO_MODE) for mode in units.mode]], dtype=float)
    sample = units._replace(x=x).sample()
    return sample._replace(survived=sample.survived._replace(x=None))
