"""How the usual families rank, and whether another would change the answer."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lifecens._core.data.inputs import lifetimes
from lifecens._core.data.sample import Sample
from lifecens._core.foreign import Form
from lifecens._estimators.accelerated.estimators import AcceleratedLife
from lifecens._present.report.answers import Findings, answer, bound_heading, cells
from lifecens._present.report.document import Block, Table, as_sentence, attempt
from lifecens._present.report.numbers import MISSING, p_value
from lifecens._present.report.question import Question
from lifecens._present.report.subject import Life, Subject
from lifecens._present.report.wording import listing, some, target_name, target_unit
from lifecens._studies.checking.goodness import default_models, rank_models

_CLEARLY_BEHIND = 4  # in AIC, which is a likelihood ratio of about 7
_BEHIND_MEANS = (
    "The criterion rewards fit and charges for parameters. Within about 2 of the best, a family "
    f"fits as well; beyond {_CLEARLY_BEHIND}, clearly worse."
)


def families(subject: Subject, question: Question, findings: Findings) -> list[Block]:
    if subject.kind == "no failures":
        return []
    ranking = _ranking_of_each if subject.kind in ("groups", "modes") else _ranking
    return attempt("The ranking of families", ranking, subject, question, findings)


def _ranking(subject: Subject, question: Question, findings: Findings) -> Iterator[Block]:
    """With each family's answer, since the choice matters only if it changes the decision."""
    stressed, target = subject.kind == "stresses", question.targets[0]
    models = default_models()
    if stressed:
        table, fitted = _stress_ranking(subject.last)
    else:
        data = _arguments(subject.sample)
        table = _ranked(data)
        fitted = {name: models[name].fit(*data) for name in table.dropna(subset="loglik").family}
    answered = not isinstance(target, str) and (not stressed or subject.use is not None)
    rows, notes, behind = [], [], table.criterion - table.criterion.min()
    for row, gap in zip(table.itertuples(), behind, strict=True):
        line = [
            row.family.capitalize(),
            _behind(gap),
            *([] if stressed else [p_value(row.pvalue)]),
        ]
        if answered:
            line += _family_answer(fitted.get(row.family), subject, question)
        rows.append(line)
        notes += [(row.note, row.family)] * bool(row.note)
    header = ["Family", f"{'AIC' if stressed else 'AICc'} behind best"]
    header += ["p-value of fit"] * (not stressed)
    note = [_BEHIND_MEANS]
    if answered:
        header += ["Estimate", bound_heading(question.alpha, question.side)]
        unit = target_unit(target, question.unit)
        name = f"{target_name(target, question.unit)} {subject.lives[0].where}".strip()
        note.append(
            f"Estimates and bounds, by maximum likelihood: {name}{f', in {unit}' * bool(unit)}."
        )
    for text in dict.fromkeys(text for text, _ in notes):
        named = listing([family for other, family in notes if other == text])
        note.append(as_sentence(f"{named.capitalize()}: {text}"))
    ours = getattr(subject.last, "loglik_", math.nan)
    marked = np.flatnonzero(np.isclose(table.loglik, ours, rtol=1e-9, atol=0)).tolist()
    if best := _clearly_better(table, subject.last):
        findings.cautions.append(_caution(best, ""))
    yield Table("The usual families, best first", header, rows, " ".join(note), marked=marked)


def _family_answer(model: Any, subject: Subject, question: Question) -> list[str]:
    if model is not None:
        with contextlib.suppress(ValueError):
            life = Life(model if subject.use is None else model.at(subject.use))
            return cells(answer(life, question.targets[0], question))
    return [MISSING, MISSING]


def _stress_ranking(model: AcceleratedLife) -> tuple[pd.DataFrame, dict[str, Any]]:
    test, rows, fitted = model._test(), [], {}
    relations = {stress.name: stress.relation for stress in test.covariates.stresses}
    y = _table(np.column_stack(test.units[:2]), test.units.window)
    for name in "weibull", "lognormal", "loglogistic", "normal", "exponential":
        try:
            other = AcceleratedLife(default_models()[name], relations)
            fitted[name] = other.fit(test.columns, y, test.units.counts)
            rows.append((name, other.aic_, other.aic_, other.loglik_, ""))
        except ValueError as error:
            rows.append((name, math.nan, math.nan, math.nan, str(error)))
    table = pd.DataFrame(rows, columns=["family", "criterion", "aic", "loglik", "note"])
    return table.sort_values("criterion"), fitted


def _ranking_of_each(subject: Subject, question: Question, findings: Findings) -> Iterator[Block]:
    names, rows = list(default_models()), []
    outdone: dict[str, list[str]] = {}
    for life in subject.populations:
        table = _ranked(_arguments(life.sample), n_resamples=0)
        behind = (table.criterion - table.criterion.min()).set_axis(table.family)
        rows.append([life.name, *map(_behind, behind[names])])
        if best := _clearly_better(table, life.last):
            outdone.setdefault(best, []).append(life.where)
    findings.cautions += [_caution(best, some(places)) for best, places in outdone.items()]
    header = [subject.label, *map(str.capitalize, names)]
    yield Table("The usual families: AICc behind the best", header, rows, _BEHIND_MEANS)


def _ranked(data: Any, **options: Any) -> pd.DataFrame:
    table = rank_models(*data, progress=False, **options)
    return table.assign(criterion=table.aicc, aic=2 * (table.n_params - table.loglik))


def _clearly_better(table: pd.DataFrame, model: Any) -> str | None:
    """A family with a far smaller AIC than the model, and not just for having fewer parameters."""
    if not hasattr(model, "aic_"):
        return None
    better = table[(table.aic < model.aic_ - _CLEARLY_BEHIND) & (table.loglik > model.loglik_)]
    return better.family.iloc[0] if len(better) else None


def _caution(best: str, where: str) -> str:
    best = best.capitalize() if best in ("weibull", "rayleigh") else best
    return (
        f"The {best} family fits clearly better than the model used {where}".strip()
        + ". Unless there is a physical reason for this model, compare their answers."
    )


def _behind(gap: float) -> str:
    return "best" if gap == 0 else f"{gap:,.1f}" if math.isfinite(gap) else MISSING


def _arguments(sample: Sample) -> tuple[Any, Any, Any]:
    """The arguments of ``fit`` that give this sample."""
    if sample.scheme is not None:
        return Form().arguments(sample)
    bounds, counts = sample.to_bounds()
    blocks: Any = [rows for rows in sample.blocks[:4] if rows.size]
    window = np.hstack([rows.window for rows in blocks]) if sample.truncated else None
    return _table(bounds, window), None, counts


def _table(bounds: Any, window: Any) -> pd.DataFrame:
    entry, horizon = (None, None) if window is None else window
    return lifetimes(bounds, entry=entry, horizon=horizon)
