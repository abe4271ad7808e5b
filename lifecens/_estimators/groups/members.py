"""The fitted groups inside `ByGroup`, and the tables that gather their answers.

Groups are fitted in batches for our methods, and one by one for other estimators.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from lifecens._core.arrays import Array, quiet
from lifecens._core.data.sample import Units
from lifecens._core.errors import EstimationError, Message, WeakResultWarning, in_python, say, warn
from lifecens._core.estimator import is_batched
from lifecens._core.fit import Fit
from lifecens._core.forecast import Forecast, Outlook
from lifecens._core.foreign import ModelFit, parameter_names, parameters_of, unwrap
from lifecens._core.intervals.request import Level, notes
from lifecens._core.parallel import Workers
from lifecens._core.pipelines import check_order, clock_of, last_step
from lifecens._core.summary import Summary, describe_data
from lifecens._core.tables import warn_if_unsure
from lifecens._estimators.groups.fits import (
    NO_UNITS,
    GroupFits,
    Question,
    attempt,
    for_groups,
    group_intervals,
)
from lifecens._estimators.groups.samples import Groups


class _NoEstimate(EstimationError, KeyError):
    """A group has no estimate. It is a ``KeyError`` too, so that ``get`` and ``in`` work."""

    __str__ = Exception.__str__


class Members(Mapping[Any, Any]):
    """The fitted estimator of each group that has one, by label."""

    def __init__(
        self,
        estimator: Any,
        groups: Groups,
        reasons: dict[int, str],
        models: dict[int, Any],
        fits: GroupFits | None = None,
    ) -> None:
        self._estimator, self._groups, self._reasons = estimator, groups, reasons
        self._models, self._fits = models, fits

    @classmethod
    def _of(cls, estimator: Any, groups: Groups, workers: Workers) -> Members:
        estimator = clone(estimator, safe=False)
        if is_batched(estimator):
            fits = GroupFits.of(estimator._method(), groups, workers)
            return cls(estimator, groups, fits.reasons, {}, fits)
        count = len(groups.labels)
        jobs = ((np.array([group]), groups.rows(group)) for group in range(count))
        results = dict(
            enumerate(
                r
                for _, r in for_groups(workers, partial(_fit, estimator), jobs, count, "estimators")
            )
        )
        reasons = {group: result for group, result in results.items() if isinstance(result, str)}
        return cls(estimator, groups, reasons, {g: results[g] for g in results if g not in reasons})

    def __getitem__(self, label: Any) -> Any:
        try:
            group = self._groups.labels.get_loc(label)
        except (TypeError, pd.errors.InvalidIndexError):
            raise KeyError(label) from None
        if not isinstance(group, int | np.integer):  # only part of a label
            raise KeyError(label)
        if group in self._reasons:
            raise _NoEstimate(say("Group {!r}: {}", label, self._reasons[int(group)]))
        return self._model(int(group))

    def __iter__(self) -> Iterator[Any]:
        return iter(self._groups.labels.delete(list(self._reasons)))

    def __len__(self) -> int:
        return len(self._groups.labels) - len(self._reasons)

    def __repr__(self) -> str:
        return f"<{len(self):,} fitted {type(self._estimator).__name__}, by label>"

    def _model(self, group: int) -> Any:
        if group not in self._models:
            assert self._fits is not None
            model = clone(self._estimator)
            model._result = self._fits.fit(group)
            self._models[group] = model
        return self._models[group]

    def _first(self) -> Any:
        return self._model(
            next(g for g in range(len(self._groups.labels)) if g not in self._reasons)
        )

    def _names(self, estimated: bool) -> list[str]:
        """The parameters of all groups. They can differ, as the failure modes do."""
        names: dict[str, None] = {}
        for model in self._models.values() if self._fits is None else [self._first()]:
            if hasattr(last := unwrap(model)[1], "params_"):
                own = parameter_names if estimated else parameters_of
                names |= dict.fromkeys(own(last))
        return list(names)

    def _warn_of_stand_ins(self) -> None:
        """Warn of posterior medians that replace missing means, as each group's fit would."""
        if self._fits is not None and not self._fits.method.frequentist:
            cautions: dict[str, str] = {}
            for _, found in self._fits.apply(_stand_ins, Workers(progress=False)):
                cautions |= found
            for caution in cautions.values():
                warn(say("In some or all groups: {}", caution), WeakResultWarning)

    def _answers(
        self, question: Question, workers: Workers, recognise: bool = False
    ) -> Iterator[tuple[Array, Any]]:
        """The numbers of some groups, and what they answer; or the ``ValueError`` of one."""
        if self._fits is not None:
            yield from self._fits.apply(question, workers, recognise=recognise)
            return
        every = frozenset(self._names(estimated=False))
        jobs = ((np.array([group]), self._model_fit(group, every)) for group in self._models)
        yield from for_groups(workers, partial(attempt, question), jobs, len(self), "estimators")

    def _forecasts(
        self, outlook: Outlook, level: Level, workers: Workers
    ) -> Iterator[tuple[Array, Any]]:
        """Each group's number, with its `Forecast` or the ``ValueError`` that it raised."""
        if self._fits is not None:
            return self._fits.forecasts(outlook, level, workers)
        return self._answers(partial(_own_forecast, outlook, level), workers)

    def _model_fit(self, group: int, parameters: frozenset[str]) -> ModelFit:
        """A group may lack some of the ``parameters`` of all, such as those of a failure mode."""
        heads, last = last_step(self._models[group])
        columns = getattr(heads[0], "n_features_in_", 0) if heads else 0
        own = parameters_of(last) if hasattr(last, "params_") else ()
        clock = clock_of(heads, columns, self._groups.rows(group).lower)
        return ModelFit(last, clock, parameters.difference(own))

    def _state(self) -> dict[str, Any]:
        labels, units, edges = self._groups
        state = {"labels": labels, "units": units._asdict(), "edges": edges}
        state["reasons"] = self._reasons
        if self._fits is None:
            return state | {"models": self._models}
        return state | {"theta": self._fits.theta, "designed": self._fits.designed}

    @classmethod
    def _from_state(cls, estimator: Any, state: dict[str, Any]) -> Members:
        groups = Groups(state["labels"], Units(**state["units"]), state["edges"])
        estimator, reasons = clone(estimator, safe=False), state["reasons"]
        if "models" in state:
            return cls(estimator, groups, reasons, state["models"])
        fits = GroupFits(estimator._method(), groups, state["theta"], state["designed"], reasons)
        return cls(estimator, groups, reasons, {}, fits)

    def __getstate__(self) -> dict[str, Any]:
        return {"estimator": self._estimator, "fit": self._state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "fit" not in state:  # Release 0.2 pickled the attributes, and the batch as a tuple.
            vars(self).update(state)
            if self._fits is not None:
                self._fits = GroupFits(self._estimator._method(), *self._fits[1:])
        else:
            vars(self).update(vars(self._from_state(state["estimator"], state["fit"])))


def _stand_ins(fit: Fit) -> dict[str, str]:
    return fit.method.stand_ins(fit)


def _own_forecast(outlook: Outlook, level: Level, fit: ModelFit) -> Forecast:
    if not hasattr(fit.model, "forecast"):
        name = type(unwrap(fit.model)[1]).__name__
        raise TypeError(f"{name} has no forecast, so its groups have none")
    spans, until, new = outlook
    options = {"side": level.side, "until": until, "new_units": pd.Series(new.counts, new.times)}
    forecast = fit.clock.outside("forecast", fit.model.forecast)
    return Forecast.from_table(forecast(spans, level.alpha, **options))


def arguments(units: Units) -> tuple[tuple[Any, Any], dict[str, Any]]:
    """One group's rows for ``fit`` or ``score``, in the plainest form that loses nothing."""
    lower, upper, counts, _, window, mode = units
    keywords = {} if counts is None else {"sample_weight": counts.copy()}
    columns = {"lower": lower, "upper": upper}
    if window is not None:
        columns |= {"entry": window[0], "horizon": window[1]}
    if mode is not None:
        columns["mode"] = mode
    if len(columns) > 2:
        return (pd.DataFrame(columns), None), keywords
    failed = lower == upper
    if (failed | ((upper == np.inf) & (lower > -np.inf))).all():
        return (lower.copy(), None if failed.all() else failed), keywords
    return (np.column_stack([lower, upper]), None), keywords


def _fit(estimator: Any, units: Units) -> Any:
    """The fitted copy, or the reason why there is none."""
    if units.counts is not None and not units.counts.any():
        return NO_UNITS
    model, (data, keywords) = clone(estimator, safe=False), arguments(units)
    try:
        model.fit(*data, **keywords)
    except EstimationError as error:
        return Message(error)
    check_order(unwrap(model)[0], units.sample(), units.lower)
    return model


# --------------------------------------------------------------------------------------------------
# The answers of all groups, gathered into the tables that users get.


_MOST_REASONS = 5  # in a summary


def group_name(label: Any) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def reasons_table(members: Members) -> pd.Series:
    order = sorted(members._reasons)
    texts = [members._reasons[group] for group in order]
    return pd.Series(texts, members._groups.labels[order], object, "reason")


def values_table(
    members: Members, columns: list[Any], question: Question, workers: Workers
) -> pd.DataFrame:
    labels = members._groups.labels
    values = np.full((len(columns), len(labels)), np.nan)
    for groups, found in _answered(members, members._answers(question, workers)):
        values[:, groups] = found.reshape(len(columns), len(groups))
    return pd.DataFrame(values.T, labels.copy(), list(map(str, columns)))


def bounds_table(
    members: Members, rows: list[Any], level: Level, method: str, workers: Workers
) -> pd.DataFrame:
    question = partial(group_intervals, rows, level, method)
    results = members._answers(question, workers, recognise=method in ("auto", "exact"))
    names = pd.Index(list(map(str, rows)), name="target")
    return _gathered(members, names, _answered(members, results), level, "conf_int")


def forecast_table(
    members: Members, outlook: Outlook, level: Level, workers: Workers
) -> pd.DataFrame:
    results = list(_answered(members, members._forecasts(outlook, level, workers)))
    spans, bounds = pd.Index(outlook.spans, name="ahead"), ((g, r.intervals) for g, r in results)
    table = _gathered(members, spans, bounds, level, "forecast")
    expected = np.full((len(members._groups.labels), len(spans)), np.nan)
    for groups, found in results:
        expected[groups] = found.expected
    table.insert(0, "expected", expected.ravel())
    table.attrs["survivors"] = sum(found.survivors for _, found in results)
    table.attrs["new_units"] = sum(found.new_units for _, found in results)
    return table


def _gathered(
    members: Members, rows: pd.Index, results: Iterable[tuple[Array, Any]], level: Level, call: str
) -> pd.DataFrame:
    """The `Intervals` of all groups as one table, with these rows for each."""
    labels = members._groups.labels
    values = np.full((len(rows), len(labels), 2), np.nan)
    used: Counter[str] = Counter()
    remarks = ""
    for groups, found in results:
        values[:, groups] = found.bounds.reshape(len(rows), len(groups), 2)
        used[found.method] += len(groups)
        remarks = notes(remarks, found.note)
    warn_if_unsure(remarks)
    repeated = labels.repeat(len(rows))
    levels = [repeated.get_level_values(i) for i in range(labels.nlevels)]
    levels.append(rows[np.tile(np.arange(len(rows)), len(labels))])
    index = pd.MultiIndex.from_arrays(levels)
    result = pd.DataFrame(values.swapaxes(0, 1).reshape(-1, 2), index, ["lower", "upper"])
    note = ", ".join(f"{used[how]:,} {how}" for how in sorted(used))
    note = say(
        "of {:,} groups, {}{}", len(labels), note, in_python(f"; each one's own {call} says more")
    )
    result.attrs.update(method=", ".join(sorted(used)), note=note, **level._asdict())
    return result


def _answered(
    members: Members, results: Iterable[tuple[Array, Any]]
) -> Iterator[tuple[Array, Any]]:
    """Yield the results that exist, and warn of groups that have none.

    An `EstimationError` leaves a group's NaN in place. Any other ``ValueError`` is raised.
    """
    unanswered = []
    for groups, result in results:
        if not isinstance(result, ValueError):
            yield groups, result
            continue
        message = say("Group {!r}: {}", members._groups.label(groups[0]), result)
        if not isinstance(result, EstimationError):
            raise ValueError(message) from None
        unanswered.append(message)
    if unanswered:
        warn(
            say("{:,} of the fitted groups get NaN. {}", len(unanswered), unanswered[0]),
            WeakResultWarning,
        )


def mean_score(members: Members, data: Groups) -> float:
    if not hasattr(first := members._first(), "score"):
        raise TypeError(f"{type(first).__name__} has no score, so its groups have none")
    places = members._groups.labels.get_indexer(data.labels)
    if (lacking := (places < 0) | np.isin(places, list(members._reasons))).any():
        label = data.label(int(lacking.argmax()))
        if (place := places[lacking.argmax()]) < 0:
            raise ValueError(f"groups must have been seen by fit, got {label!r}")
        raise EstimationError(f"Group {label!r} cannot be scored. {members._reasons[place]}")
    counts = np.ones(data.edges[-1]) if data.units.counts is None else data.units.counts
    units, total = np.add.reduceat(counts, data.edges[:-1]), 0.0
    waiting = units > 0
    if (fits := members._fits) is not None:
        for groups, batch in data.ragged(fits.method.floor, fits.method.family.log_time).batches():
            fit, waiting[groups] = fits.fit(places[groups], batch), False
            with quiet():
                total += fit.log_likelihood().sum()
    for group in np.flatnonzero(waiting):
        given, keywords = arguments(data.rows(group))
        total += units[group] * members._model(places[group]).score(*given, **keywords)
    return -np.inf if np.isnan(total) else float(total / units.sum())


def groups_summary(members: Members, estimates: pd.DataFrame, intervals: pd.DataFrame) -> Summary:
    groups, first = members._groups, members._first()
    counts = np.ones(groups.edges[-1]) if groups.units.counts is None else groups.units.counts
    units, failures = np.add.reduceat(
        [counts, counts * (groups.units.upper < np.inf)], groups.edges[:-1], axis=1
    )
    names = list(intervals.index.get_level_values(-1).unique())
    ends = intervals.to_numpy().reshape(len(estimates), len(names), 2)
    level = f"{100 * (1 - intervals.attrs['alpha']):.10g}%"
    cells = [["", "units", "failed", "parameter", "estimate", f"{level} lower", f"{level} upper"]]
    for group, (label, values) in enumerate(
        zip(groups.labels, estimates[names].to_numpy(), strict=True)
    ):
        head = [group_name(label), f"{units[group]:,.15g}", f"{failures[group]:,.15g}"]
        if group in members._reasons or not names:
            cells.append([*head, "", "none" if names else "fixed", "", ""])
            continue
        for parameter, value, pair in zip(names, values, ends[group], strict=True):
            cells.append([*head, parameter, *(f"{x:.6g}" for x in (value, *pair))])
            head = ["", "", ""]
    facts = [("Groups", f"{len(estimates):,}, of which {len(members):,} have an estimate")]
    facts += [fact for fact in describe_data(groups.units.sample()) if fact[0] == "Units"]
    if fixed := [p for p in estimates.columns if p not in names]:
        facts.append(("Fixed", ", ".join(f"{p} {estimates[p].max():.10g}" for p in fixed)))
    facts.append(("Intervals", intervals.attrs["method"]))
    shown = reasons_table(members).iloc[:_MOST_REASONS]
    facts += [("No estimate", f"{group_name(label)}: {reason}") for label, reason in shown.items()]
    if more := len(members._reasons) - len(shown):
        facts.append(("No estimate", f"{more:,} more; see reasons_"))
    title = first._title() if hasattr(type(first), "_title") else type(first).__name__
    return Summary(f"By group, {title}", facts, cells)
