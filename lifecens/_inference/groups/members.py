"""The fitted groups inside `ByGroup`: batched for our methods, one by one for other estimators."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from lifecens._data.arrays import Array
from lifecens._data.errors import EstimationError
from lifecens._data.groups import Groups
from lifecens._data.units import Units
from lifecens._inference.groups.answers import Question
from lifecens._inference.groups.fits import NO_UNITS, GroupFits, attempt
from lifecens._inference.groups.jobs import Workers
from lifecens._inference.resampling import third_party
from lifecens._inference.unwrap import unwrap


class _NoEstimate(EstimationError, KeyError):
    """Also a ``KeyError``, so that ``get`` and ``in`` work."""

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
    def _of(cls, estimator: Any, groups: Groups, workers: Workers) -> "Members":
        estimator = clone(estimator, safe=False)
        if third_party.is_batched(estimator):
            fits = GroupFits.of(estimator._method(), groups, workers)
            return cls(estimator, groups, fits.reasons, {}, fits)
        count = len(groups.labels)
        jobs = ((np.array([group]), groups.rows(group)) for group in range(count))
        results = dict(enumerate(r for _, r in workers.run(partial(_fit, estimator), jobs, count)))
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
            raise _NoEstimate(f"Group {label!r}: {self._reasons[int(group)]}")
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
                own = third_party.parameter_names if estimated else third_party.parameters
                names |= dict.fromkeys(own(last))
        return list(names)

    def _answers(
        self, question: Question, workers: Workers, recognise: bool = False
    ) -> Iterator[tuple[Array, Any]]:
        """The numbers of some groups, and what they answer; or the ``ValueError`` of one."""
        if self._fits is not None:
            yield from self._fits.apply(question.of_fit, workers, recognise=recognise)
            return
        jobs = ((np.array([group]), model) for group, model in self._models.items())
        yield from workers.run(partial(attempt, question.of_model), jobs, len(self))

    def _state(self) -> dict[str, Any]:
        labels, units, edges = self._groups
        state = {"labels": labels, "units": units._asdict(), "edges": edges}
        state["reasons"] = self._reasons
        if self._fits is None:
            return state | {"models": self._models}
        return state | {"theta": self._fits.theta, "designed": self._fits.designed}

    @classmethod
    def _from_state(cls, estimator: Any, state: dict[str, Any]) -> "Members":
        groups = Groups(state["labels"], Units(**state["units"]), state["edges"])
        estimator, reasons = clone(estimator, safe=False), state["reasons"]
        if "models" in state:
            return cls(estimator, groups, reasons, state["models"])
        fits = GroupFits(estimator._method(), groups, state["theta"], state["designed"], reasons)
        return cls(estimator, groups, reasons, {}, fits)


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
        return str(error)
    return model
