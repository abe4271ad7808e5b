"""The answers of all groups, gathered into the tables that users get."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from lifecens._data.arrays import Array
from lifecens._data.caller import warn
from lifecens._data.errors import EstimationError, WeakResultWarning
from lifecens._data.groups import Groups
from lifecens._inference.groups import answers
from lifecens._inference.groups.jobs import Workers
from lifecens._inference.groups.members import Members, arguments
from lifecens._inference.intervals.levels import Level
from lifecens._inference.summary import Summary, describe_data
from lifecens._methods.base import quiet
from lifecens._methods.likelihood import log_likelihood

_MOST_REASONS = 5  # in a summary


def name(label: Any) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def reasons(members: Members) -> pd.Series:
    order = sorted(members._reasons)
    texts = [members._reasons[group] for group in order]
    return pd.Series(texts, members._groups.labels[order], object, "reason")


def table(
    members: Members, columns: list[Any], question: answers.Question, workers: Workers
) -> pd.DataFrame:
    labels = members._groups.labels
    values = np.full((len(columns), len(labels)), np.nan)
    for groups, found in _answered(members, members._answers(question, workers)):
        values[:, groups] = found.reshape(len(columns), len(groups))
    return pd.DataFrame(values.T, labels.copy(), list(map(str, columns)))


def bounds(
    members: Members, rows: list[Any], level: Level, method: str, workers: Workers
) -> pd.DataFrame:
    labels = members._groups.labels
    values = np.full((len(rows), len(labels), 2), np.nan)
    question = answers.Bounds(rows, level, method, members._names(estimated=True))
    results = members._answers(question, workers, recognise=method in ("auto", "exact"))
    used: Counter[str] = Counter()
    for groups, found in _answered(members, results):
        values[:, groups] = found.bounds.reshape(len(rows), len(groups), 2)
        used[found.method] += len(groups)
    repeated = labels.repeat(len(rows))
    levels = [repeated.get_level_values(i) for i in range(labels.nlevels)]
    levels.append(pd.Index(list(map(str, rows)) * len(labels), name="target"))
    index = pd.MultiIndex.from_arrays(levels)
    result = pd.DataFrame(values.swapaxes(0, 1).reshape(-1, 2), index, ["lower", "upper"])
    note = ", ".join(f"{used[how]:,} {how}" for how in sorted(used))
    note = f"of {len(labels):,} groups, {note}; each one's own conf_int says more"
    result.attrs.update(method=", ".join(sorted(used)), note=note, **level._asdict())
    return result


def _answered(
    members: Members, results: Iterable[tuple[Array, Any]]
) -> Iterator[tuple[Array, Any]]:
    """A group whose data give no answer keeps its NaN. A request that it refuses is an error."""
    unanswered = []
    for groups, result in results:
        if not isinstance(result, ValueError):
            yield groups, result
            continue
        message = f"Group {members._groups.label(groups[0])!r}: {result}"
        if not isinstance(result, EstimationError):
            raise ValueError(message) from None
        unanswered.append(message)
    if unanswered:
        warn(
            f"{len(unanswered):,} of the fitted groups get NaN. {unanswered[0]}", WeakResultWarning
        )


def score(members: Members, data: Groups) -> float:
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
                total += log_likelihood(fit.distribution, fit.y).sum()
    for group in np.flatnonzero(waiting):
        given, keywords = arguments(data.rows(group))
        total += units[group] * members._model(places[group]).score(*given, **keywords)
    return -np.inf if np.isnan(total) else float(total / units.sum())


def summary(members: Members, estimates: pd.DataFrame, intervals: pd.DataFrame) -> Summary:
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
        head = [name(label), f"{units[group]:,.15g}", f"{failures[group]:,.15g}"]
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
    shown = reasons(members).iloc[:_MOST_REASONS]
    facts += [("No estimate", f"{name(label)}: {reason}") for label, reason in shown.items()]
    if more := len(members._reasons) - len(shown):
        facts.append(("No estimate", f"{more:,} more; see reasons_"))
    title = first._title() if hasattr(type(first), "_title") else type(first).__name__
    return Summary(f"By group, {title}", facts, cells)
