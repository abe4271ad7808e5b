"""The answers of each group."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import lifecens as lc
from lifecens._estimators.groups.members import group_name
from lifecens._present.command.findings import Part
from lifecens._present.command.questions import Questions
from lifecens._present.report.wording import Answer, in_group

# Up to this many groups are asked in turn, so that each tells how its own bounds were found.
MOST_IN_TURN = 50


def parts(model: lc.ByGroup, data: lc.LifeData, ask: Questions) -> list[Part]:
    groups, reasons = model._fitted()._groups, model.reasons_.to_dict()
    counts = np.ones(groups.edges[-1]) if groups.units.counts is None else groups.units.counts
    tallies = np.add.reduceat(
        [counts, counts * (groups.units.upper < np.inf)], groups.edges[:-1], 1
    )
    found = {}
    for label, (units, failures) in zip(groups.labels, tallies.T, strict=True):
        values = dict(
            zip(data.columns, label if isinstance(label, tuple) else [label], strict=True)
        )
        about = {"group": values, "units": int(units), "failures": int(failures)}
        found[label] = Part(group_name(label), about | {"reason": reasons.get(label)})
    fitted = {label: part for label, part in found.items() if label not in reasons}
    if len(found) > MOST_IN_TURN and not ask.spans:
        _all_at_once(model, found, ask)
        return list(found.values())
    for label, part in fitted.items():
        part.model = model.estimators_[label]
        try:
            ask.put_to(ask.describe(part), in_group(label))
        except lc.EstimationError as error:
            warnings.warn(f'Group "{part.name}" gets no answer: {error}', stacklevel=1)
    return list(found.values())


def _all_at_once(model: lc.ByGroup, found: dict[Any, Part], ask: Questions) -> None:
    rows = [(i, label, p) for i, (label, p) in enumerate(found.items()) if not p.about["reason"]]

    def answers(targets: list[Any], bounds: pd.DataFrame, unit: str | None) -> list[list[Answer]]:
        estimates = model._values(targets).to_numpy()
        ends = bounds.to_numpy().reshape(len(found), len(targets), 2)
        level = ask.alpha, bounds.attrs["side"], bounds.attrs["method"]
        return [
            [
                Answer(target, value, low, high, *level, unit=unit, where=in_group(label))
                for target, value, (low, high) in zip(targets, estimates[i], ends[i], strict=True)
            ]
            for i, label, _ in rows
        ]

    bounds, logliks = ask.bounds(model, ask.targets), model.loglik_.to_numpy()
    ask.note("Bounds", bounds)
    for (i, _, part), own in zip(rows, answers(ask.targets, bounds, ask.unit), strict=True):
        part.answers, part.about["loglik"] = own, logliks[i]
    if names := model._estimated():
        bounds, errors = model.conf_int(ask.alpha, method=ask.method), model.bse_.to_dict("records")
        ask.note("Intervals", bounds)
        fixed = [ask.fixed(n, c.max()) for n, c in model.params_.items() if n not in names]
        for (i, _, part), own in zip(rows, answers(names, bounds, None), strict=True):
            part.parameters, part.std_errors = own + fixed, errors[i]
