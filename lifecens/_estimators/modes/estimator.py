"""A life model for each way to fail, and the life of the system that has them all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from lifecens._core import checks
from lifecens._core.arrays import Array, quiet
from lifecens._core.data.inputs import per_unit
from lifecens._core.data.sample import Sample, Units
from lifecens._core.data.vocabulary import is_lifetimes
from lifecens._core.errors import EstimationError, in_python, say
from lifecens._core.estimator import Estimator, Plan, likelihood_of
from lifecens._core.fit import Fit
from lifecens._core.foreign import check_estimator
from lifecens._core.intervals.request import Level
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Irregularity
from lifecens._core.summary import Summary, describe_data
from lifecens._core.targets import Survival
from lifecens._estimators.modes.incidence import AalenJohansen, fit_curve
from lifecens._estimators.modes.model import ModesLikelihood, seen_by

MOST_MODES = 20  # with a family: a bound on the system's life searches all their parameters

_NO_FAMILY = (
    "FailureModes(NonparametricMLE()) has no parameters and no density, and says nothing past the "
    "data. Use its incidence, survival or conf_int, or a family such as WeibullMLE()"
)


class _NoFamily(TypeError, AttributeError):
    """The answer needs a family. It is an ``AttributeError`` too, so that ``hasattr`` works."""


class _WithFamily:
    """A method that a nonparametric fit lacks, as `NonparametricMLE` itself does."""

    def __init__(self, method: Any) -> None:
        self.method = method

    def __get__(self, model: FailureModes | None, owner: type) -> Any:
        if model is not None and model.__sklearn_is_fitted__():
            model._fitted()
        return self.method.__get__(model, owner)


def _or_kaplan_meier(inherited: Callable[..., Any]) -> Any:
    """A method of the system that, without a family, its Kaplan–Meier estimate answers."""

    @wraps(inherited)
    def method(self: FailureModes, *args: Any, **options: Any) -> Any:
        if (free := self._free_fit) is None:
            return inherited(self, *args, **options)
        if any(options.pop(name, None) is not None for name in ("age", "n_pivots")):
            raise _NoFamily(_NO_FAMILY)
        return getattr(free.overall, inherited.__name__)(*args, **options)

    return method


class FailureModes(Estimator):
    """The life of a unit that fails by whichever of several independent modes strikes first.

    Each mode is fitted with the others' failures as suspensions. ``survival``, ``quantile``,
    ``conf_int`` and the rest are about the system, and ``params_`` has names such as
    ``"shape[wear]"``. The data cannot show whether the modes are independent.

    With `NonparametricMLE`, the system's survival is Kaplan and Meier's and ``incidence`` is Aalen
    and Johansen's. Neither needs independent modes. Whatever needs a family is then refused.

    Parameters
    ----------
    estimator : estimator or dict
        A maximum likelihood estimator for all modes, or one for each by its label; or
        `NonparametricMLE`.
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
        labels = self._labels(modes_in(units))
        return self._fit_sample(labels, numbered_sample(units, labels))._in_unit_of(times)

    def _fit_sample(self, labels: list[Any], sample: Sample) -> Self:
        free = [_is_nonparametric(_for_mode(self.estimator, mode)) for mode in labels]
        if not any(free):
            self._result = Fit.of(self._joined(labels), sample)
            return self
        if not all(free):
            raise TypeError(
                say(
                    "`estimator` must be `NonparametricMLE()` for all modes or for none, since "
                    "steps and a density make no one likelihood; got it only for {}",
                    [mode for mode, is_free in zip(labels, free, strict=True) if is_free],
                )
            )
        sample = _gone_as_suspensions(sample)
        if not sample.failed.size:
            raise EstimationError(f"There are no failures by the modes {labels}, so none to fit")
        overall = fit_curve(_for_mode(self.estimator, labels[0]), sample)
        self._result = AalenJohansen(tuple(labels), sample, overall)
        return self

    @property
    def _free_fit(self) -> AalenJohansen | None:
        """The fit, if it is nonparametric."""
        result = super()._fitted()
        return result if isinstance(result, AalenJohansen) else None

    def _fitted(self) -> Any:
        """The parametric fit. So whatever has no nonparametric answer is refused here."""
        if self._free_fit is not None:
            raise _NoFamily(_NO_FAMILY)
        return super()._fitted()

    @property
    def _default_targets(self) -> Any:
        """Those of a nonparametric estimator; None with a family."""
        given = self.estimator.values() if isinstance(self.estimator, Mapping) else [self.estimator]
        return next((each._default_targets for each in given if _is_nonparametric(each)), None)

    @property
    def _refusal(self) -> str:  # type: ignore[override]
        return "" if self._default_targets is None else _NO_FAMILY

    survival = _or_kaplan_meier(Estimator.survival)
    cdf = _or_kaplan_meier(Estimator.cdf)
    quantile = _or_kaplan_meier(Estimator.quantile)
    conf_int = _or_kaplan_meier(Estimator.conf_int)
    hazard = _WithFamily(Estimator.hazard)
    cumulative_hazard = _WithFamily(Estimator.cumulative_hazard)
    pdf = _WithFamily(Estimator.pdf)
    mean = _WithFamily(Estimator.mean)
    forecast = _WithFamily(Estimator.forecast)
    prediction_interval = _WithFamily(Estimator.prediction_interval)

    def _plan(self, units: Units, earlier: Plan | None = None) -> Plan | None:
        if type(self).fit is not FailureModes.fit:
            return None
        if units.mode is None:
            raise ValueError(
                "y must be a table with the mode of each failure, from lifetimes(times, mode=...)"
            )
        seen = modes_in(_with_known_times(units))
        labels = list(earlier.parts) if earlier else self._labels(seen)
        numbers = dict.fromkeys([None, *_listed(self.designed_out)], NO_MODE)
        numbers |= {mode: number for number, mode in enumerate(labels)}
        marks = np.array([[numbers.get(mode, np.nan) for mode in units.mode]], dtype=float)
        return Plan(self._joined(labels), {m: _for_mode(self.estimator, m) for m in labels}, marks)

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
        if len(labels) > MOST_MODES and self._default_targets is None:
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
        if (free := self._free_fit) is None:
            return super()._result_state() | {"modes": self.modes_}
        return {"data": free.sample.state(), "overall": free.overall, "modes": self.modes_}

    def _result_from(self, state: dict[str, Any]) -> Any:
        if "overall" not in state:
            return Fit.from_state(self._joined(state["modes"]), state)
        sample = Sample.from_state(state["data"])
        return AalenJohansen(tuple(state["modes"]), sample, state["overall"])

    @property
    def modes_(self) -> list[Any]:
        """The labels of the system's modes."""
        return list((self._free_fit or self._fitted().method.family).labels)

    @property
    def estimators_(self) -> dict[Any, Any]:
        """Each mode's fitted estimator: the life of a unit that could fail in no other way."""
        found = {m: clone(_for_mode(self._fit_settings["estimator"], m)) for m in self.modes_}
        if (free := self._free_fit) is not None:
            return {m: fit_curve(found[m], seen_by(free.sample, i)) for i, m in enumerate(found)}
        fit = self._fitted()
        for model, own in zip(found.values(), fit.method.factors(fit), strict=True):
            model._result = own
        return found

    @property
    def loglik_(self) -> float:
        """The log-likelihood of the times and modes. A nonparametric one has no densities."""
        return super().loglik_ if (free := self._free_fit) is None else free.log_likelihood()

    @property
    def shares_(self) -> pd.Series:
        """Each mode's share of all failures, if every unit ran until it failed."""
        try:
            chances = self.incidence(np.inf)
        except EstimationError as error:  # The data end with survivors, and there is no family.
            raise _NoFamily(str(error)) from None
        return (chances / chances.sum()).rename("share")

    def incidence(self, t: ArrayLike) -> pd.Series | pd.DataFrame:
        """The probability to fail by each mode by ``t``. Together they make ``cdf(t)``.

        A nonparametric estimate stays at its last value past the last survivor.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        Series or DataFrame
            A value per mode; for several times, a row per time and a column per mode.
        """
        free, times = self._free_fit, _checked_times(t)
        with quiet():
            if free is None:
                family, theta = self._fitted().distribution
                chances = family.incidence(theta, family.to_y(times.ravel()))
            else:
                chances = free.incidence(times.ravel())
        table = pd.DataFrame(chances.T, *self._axes(times))
        return table if times.ndim else table.iloc[0]

    def incidence_conf_int(
        self, t: ArrayLike, alpha: float = 0.05, *, side: str = "two-sided"
    ) -> pd.DataFrame:
        """Pointwise confidence intervals on the nonparametric ``incidence``.

        They err on the safe side with few failures, and allow for any fate of the units that no
        one watched, such as those past the end of the data.

        Parameters
        ----------
        t : float or array-like
            The time or times.
        alpha : float
            One minus the confidence level.
        side : {"two-sided", "lower", "upper"}
            For a one-sided bound, the other column holds 0 or 1.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, a row per mode; for several times, per time and mode.
        """
        times, level = _checked_times(t), Level.checked(alpha, side)
        if (free := self._free_fit) is None:
            raise TypeError(
                say(
                    "Only `FailureModes(NonparametricMLE())` has bounds on the incidence. With a "
                    "family, conf_int bounds the system, and each of estimators_ its own mode"
                )
            )
        with quiet():
            bounds = free.bounds(times.ravel(), level).swapaxes(0, 1).reshape(-1, 2)
        index, modes = self._axes(times)
        index = pd.MultiIndex.from_product([index, modes]) if times.ndim else modes
        table = pd.DataFrame(bounds, index, ["lower", "upper"])
        # The method is that of the system's survival, and so are any conditions and cautions.
        table.attrs.update(free.overall.conf_int(alpha, targets=Survival(0), side=side).attrs)
        return table

    def _axes(self, times: Array) -> tuple[pd.Index, pd.Index]:
        modes = pd.Index(self.modes_, name="mode", tupleize_cols=False)
        return pd.Index(times.ravel(), name="t"), modes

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
        fit, labels, then = self._free_fit or self._fitted(), self.modes_, self._fit_settings
        if strangers := [mode for mode in modes if mode not in labels]:
            raise ValueError(f"modes must be among {labels}, got {strangers[0]!r}")
        if not (kept := [mode for mode in labels if mode not in modes]):
            raise _nothing_left(labels)
        gone = _listed(then["designed_out"]) + [mode for mode in labels if mode in modes]
        model = clone(self).set_params(estimator=clone(then["estimator"]), designed_out=gone)
        numbers = np.array([*(kept.index(m) if m in kept else NO_MODE for m in labels), NO_MODE])
        failed: Any = fit.sample.failed
        sample = fit.sample._replace(failed=failed._replace(x=1.0 * numbers[failed.x.astype(int)]))
        return model._fit_sample(kept, sample)._in_unit_of(self)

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

    def summary(self, alpha: float = 0.05) -> Summary:
        """The data and the modes, with the parameters or, without a family, the system's quantiles.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        Summary
            A table that prints as text, and converts to HTML or LaTeX.
        """
        if (free := self._free_fit) is None:
            return super().summary(alpha)
        overall = free.overall.summary(alpha)
        return Summary(self._title(), [*self._facts(), overall._facts[-1]], overall._table)

    @property
    def _system(self) -> Any:
        """The estimator that a plot draws for the system."""
        return self if self._free_fit is None else self._free_fit.overall

    def _layers(self) -> list[tuple[str, Any]]:
        modes = [(str(mode), fit) for mode, fit in self.estimators_.items()]
        return [*modes, ("System", self._system)]

    def _title(self) -> str:
        method = "maximum likelihood" if self._free_fit is None else "Aalen–Johansen"
        return f"{type(self).__name__}: the first mode to strike, {method}"

    def _facts(self) -> list[tuple[str, str]]:
        gone = ", ".join(map(str, _listed(self._fit_settings["designed_out"])))
        closing = [("Designed out", f"{gone}, taken as suspensions")] * bool(gone)
        if gone or self._free_fit is None:
            closing.append(("Assumes", "independent modes, which the data cannot confirm"))
        if (free := self._free_fit) is not None:
            return [*describe_data(free.sample), *self._incidence_facts(free), *closing]
        *data, fit = super()._facts()
        for (mode, model), share in zip(self.estimators_.items(), self.shares_, strict=True):
            method, sample, _ = model._fitted()
            text = f"{sample.failures:,.15g} failed; {share:.1%} of failures in the long run"
            data.append(("Mode", f"{mode} ({method.family.name}): {text}"))
        return [*data, *closing, fit]

    def _incidence_facts(self, free: AalenJohansen) -> list[tuple[str, str]]:
        end, facts = float(free.sample.last_working()), []
        for number, (mode, chance) in enumerate(self.incidence(end).items()):
            failed = seen_by(free.sample, number).failures
            facts.append(
                ("Mode", f"{mode}: {failed:,.15g} failed; incidence {chance:.1%} by {end:g}")
            )
        return facts


def _is_nonparametric(estimator: Any) -> bool:
    return hasattr(type(estimator), "masses_")


def _checked_times(t: ArrayLike) -> Array:
    times = checks.floats("t", t)
    if times.ndim > 1:
        raise ValueError(f"t must be a number or a 1-D array, got shape {times.shape}")
    checks.each("t", times, ~np.isnan(times), "not be NaN")
    return times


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
                "`WeibullMLE()` or `NonparametricMLE()`, since the system's bounds come from the "
                "modes' likelihoods; got `{!r}`",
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
    return _with_known_times(per_unit(times, scheme, sample_weight))


def _with_known_times(units: Units) -> Units:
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


def _gone_as_suspensions(sample: Sample) -> Sample:
    """Turn the failures by modes that are designed out into survivors."""
    if (failed := sample.failed).x is None:
        return sample
    gone = failed.x[0] == NO_MODE
    return Sample(failed.select(~gone), sample.survived.plus(failed._replace(x=None).select(gone)))
