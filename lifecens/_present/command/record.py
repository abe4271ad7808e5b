"""The findings as strict JSON."""

import json
import math
from argparse import Namespace
from typing import Any

import numpy as np

import lifecens as lc
from lifecens._io.reading.reading import Reading
from lifecens._io.reading.table import Column
from lifecens._present.command.findings import Findings, Part
from lifecens._present.command.messages import in_flags
from lifecens._present.report.no_failures import NoFailures
from lifecens._present.report.wording import Answer


def record(
    found: Findings,
    reading: Reading,
    census: dict[str, Any],
    options: Namespace,
    cautions: list[str],
) -> str:
    model = found.whole.model
    result = {
        "file": options.file,
        **census,
        "columns": {role: _name(column) for role, column in reading.roles.items()},
        "unused_columns": [_name(entry.column) for entry in reading.unused],
        "unit": reading.unit,
        "family": options.family,
        "estimator": None if isinstance(model, NoFailures) else type(model).__name__,
        "confidence": options.confidence,
        "interval_method": None,
        "parameters": {},
        **dict.fromkeys(("loglik", "aic", "bic")),
    }
    if found.use:
        result |= _answers(found.parts[0].answers, options)
    result |= _part(found.whole, options)
    if found.kind:
        result[found.kind] = [_part(part, options) for part in found.parts]
    if found.tests:
        result["tests"] = {name: _test(test) for name, test in found.tests.items()}
    if found.ranking is not None:
        result["ranking"] = found.ranking.to_dict("records")
    result |= {name: path for name in ("plot", "report") if (path := getattr(options, name))}
    return json.dumps(_strict(result | {"warnings": cautions}), indent=2, allow_nan=False)


def _part(part: Part, options: Namespace) -> dict[str, Any]:
    result = part.about | _answers(part.answers, options)
    if result.get("reason"):
        result["reason"] = in_flags(result["reason"])
    if part.parameters:
        result["parameters"] = {
            each.target: {"estimate": each.estimate, "std_error": part.std_errors.get(each.target)}
            | _figures(each)
            for each in part.parameters
        }
    if part.forecast is not None:
        result["forecast"] = part.forecast.reset_index().to_dict("records")
    if part.factors is not None:
        factors = part.factors.rename_axis("level").reset_index()
        result["acceleration_factors"] = factors.to_dict("records")
    return result


def _answers(answers: list[Answer], options: Namespace) -> dict[str, Any]:
    if not answers:
        return {}
    # A percentage is given back as it was typed, which 100 times the fraction may not be.
    percents = {percent / 100: percent for percent in options.b_life or [10.0]}
    lists: dict[str, list[Any]] = {"b_life": [], "reliability": []}
    for answer in answers:
        target = answer.target
        row = ({} if target.age is None else {"age": target.age}) | _figures(answer)
        if isinstance(target, lc.Quantile):
            lists["b_life"].append({"percent": percents[target._at]} | row)
        elif isinstance(target, lc.Survival):
            lists["reliability"].append({"time": target._at} | row)
        else:
            lists.setdefault("mean", []).append(row)
    return {"side": answers[0].side, "target_method": answers[0].method, **lists}


def _figures(answer: Answer) -> dict[str, Any]:
    row: dict[str, Any] = {key: getattr(answer, key) for key in ("estimate", "lower", "upper")}
    return row | ({"numerical_error": list(answer.errors)} if any(answer.errors) else {})


def _test(test: lc.HypothesisTest | str) -> dict[str, Any]:
    if isinstance(test, str):
        return dict.fromkeys(lc.HypothesisTest._fields) | {"reason": in_flags(test)}
    return test._asdict()


def _name(column: Column) -> str:
    return column.name or column.label


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
