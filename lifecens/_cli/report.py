"""Read, fit and report: once as data for JSON, and once as text."""

import math
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lifecens as lc
from lifecens._cli import arguments
from lifecens._reading.read import read as read_file
from lifecens._reading.reading import Reading
from lifecens._reading.table import Column


def run(options: Namespace) -> tuple[dict[str, Any], str]:
    model, alpha = _estimator(options), round(1 - options.confidence, 15)
    reading = read_file(
        options.file,
        **{name: getattr(options, f"{name}_column") for name in arguments.COLUMNS},
        **{name: getattr(options, name) for name in arguments.READING},
    )
    for warning in reading.warnings:
        warnings.warn(type(warning)(arguments.in_flags(str(warning))), stacklevel=1)
    data = reading.data
    model.fit(*data)
    read, bounds = _census(data), model.conf_int(alpha)
    parameters = pd.concat({"estimate": model.params_, "std_error": model.bse_}, axis=1).join(
        bounds
    )
    result = {
        "file": options.file,
        **read,
        "columns": {role: _name(column) for role, column in reading.roles.items()},
        "unused_columns": [_name(entry.column) for entry in reading.unused],
        "unit": reading.unit,
        "family": options.family,
        "estimator": type(model).__name__,
        "confidence": options.confidence,
        "interval_method": bounds.attrs["method"],
        "parameters": parameters.to_dict("index"),
        "loglik": model.loglik_,
        "aic": model.aic_,
        "bic": model.bic_,
    }
    counts = ", ".join(f"{read[what]:,} {what}" for what in ("units", "failures", "survivors"))
    opening = [f"Read {options.file} as {read['layout']}: {counts}.", *_account(reading)]
    text = ["\n".join(opening), str(model.summary(alpha))]

    if options.b_life or options.reliability:
        answers = _answers(model, options, alpha)
        rows = answers.to_dict("records")
        result["side"], result["target_method"] = options.side, answers.attrs["method"]
        result["b_life"] = [{"percent": p} | rows.pop(0) for p in options.b_life]
        result["reliability"] = [{"time": t} | rows.pop(0) for t in options.reliability]
        heading = (
            f"{100 * options.confidence:.10g}% {options.side} bounds ({answers.attrs['method']})"
        )
        text.append(f"{heading}\n{answers.to_string(float_format='{:.7g}'.format)}")
    if options.rank:
        ranking = lc.rank_models(*data)
        result["ranking"] = ranking.to_dict("records")
        table = ranking.drop(columns="note").to_string(
            index=False, na_rep="-", float_format="{:.3f}".format
        )
        notes = ranking[ranking.note != ""].groupby("note", sort=False).family.agg(", ".join)
        lines = [f"{families}: {arguments.in_flags(str(note))}" for note, families in notes.items()]
        text.append("\n".join(["Families by AICc, best first", table, *lines]))
    if options.plot is not None:
        if Path(options.plot).resolve() == Path(options.file).resolve():
            raise ValueError("--plot names the data file, which it would overwrite")
        _save_plot(model, alpha, options.plot)
        result["plot"] = options.plot
        text.append(f"Saved the probability plot as {options.plot}.")
    return _strict(result), "\n\n".join(text)


def _estimator(options: Namespace) -> Any:
    methods = arguments.METHODS[options.family]
    if options.method not in methods:
        raise ValueError(
            f"--method for the {options.family} family must be one of {', '.join(methods)}; "
            f"got {options.method}"
        )
    model = getattr(lc, methods[options.method])()
    settings: dict[str, Any] = {"location": 0} if "location" in model.get_params() else {}
    for name in arguments.SETTINGS:
        value = getattr(options, name)
        if value is not None:
            if name not in model.get_params():
                raise ValueError(f"{arguments.flag(name)} does not apply to {type(model).__name__}")
            settings[name] = None if value == "estimate" else value
    return model.set_params(**settings)


def _name(column: Column) -> str:
    return column.name or column.label


def _account(reading: Reading) -> list[str]:
    """A line that names the column for each role, and one that names the others."""
    roles = sorted(reading.roles.items(), key=lambda pair: pair[1].position)
    used = ", ".join(f"{column.key} as {role}" for role, column in roles)
    unused = ", ".join(f"{entry.column.key} ({entry.holds})" for entry in reading.unused)
    unit = f" Unit: {reading.unit}." if reading.unit else ""
    return [f"Columns: {used}.{unit}", *[f"Not used: {unused}."] * bool(unused)]


def _census(data: lc.LifeData) -> dict[str, Any]:
    times, scheme, counts = data
    if isinstance(scheme, lc.Scheme):
        units, layout = scheme.n, f"a {type(scheme).__name__} test"
        failures = scheme.ranks[-1] if isinstance(scheme, lc.MultiplyTypeII) else len(times)
    else:
        counts = np.ones(len(times)) if counts is None else counts
        if times.ndim == 2:
            layout, failed = "lower and upper bounds", times[:, 1] < np.inf
        elif scheme is None:
            layout, failed = "failure times", np.ones(len(times), dtype=bool)
        else:
            layout, failed = "times with event flags", scheme
        units, failures = int(counts.sum()), int(counts[failed].sum())
    design = repr(scheme) if isinstance(scheme, lc.Scheme) else None
    return {
        "layout": layout,
        "scheme": design,
        "units": units,
        "failures": failures,
        "survivors": units - failures,
    }


def _answers(model: Any, options: Namespace, alpha: float) -> pd.DataFrame:
    fractions, times = [percent / 100 for percent in options.b_life], options.reliability
    targets = [*map(lc.Quantile, fractions), *map(lc.Survival, times)]
    table = model.conf_int(alpha, targets=targets, side=options.side)
    table.insert(0, "estimate", [*model.quantile(fractions), *model.survival(times)])
    table.index = [f"B{p:g} life" for p in options.b_life] + [
        f"Reliability at {t:g}" for t in times
    ]
    return table


def _save_plot(model: Any, alpha: float, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.8, 5), layout="constrained")
    lc.plot_probability(model, alpha=alpha, ax=figure.subplots())
    figure.savefig(path, dpi=150, format=Path(path).suffix[1:].lower() or "png")


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
