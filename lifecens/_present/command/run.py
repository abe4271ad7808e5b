"""One run of the command: read the file, fit the model, analyse it, and write the results."""

from __future__ import annotations

import os
import warnings
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
from sklearn.base import clone

import lifecens as lc
from lifecens._io.reading.keywords import COLUMNS, DESIGN
from lifecens._io.reading.read import read as read_file
from lifecens._io.reading.reading import Reading
from lifecens._io.storage.files import as_path, writable, write_whole
from lifecens._present import pictures
from lifecens._present.analysis import Analysis, Question, is_usual_family
from lifecens._present.command.arguments import (
    METHODS,
    READING,
    SCIPY,
    SETTINGS,
    Prior,
    doubts,
    flag,
)
from lifecens._present.command.design import has_plan, with_scheme
from lifecens._present.command.messages import in_flags
from lifecens._present.command.output import Output
from lifecens._present.command.stresses import stress_table, use_conditions
from lifecens._present.report.page import Source, write_page
from lifecens._present.subject import NoFailures, Subject


def run(
    options: Namespace, command: str, caught: list[warnings.WarningMessage]
) -> tuple[str, list[str]]:
    """What to print, and the warnings. The library's own gather in ``caught`` meanwhile."""
    _check_outputs(options)
    estimator = _estimator(options)
    reading = _read(options)
    data = reading.data
    stresses = stress_table(data, options)
    model = _fit(estimator, data, stresses, options)
    if options.plot is not None and options.by:
        pictures.check_drawable(model)  # Too many groups are refused before they are analysed.
    subject = Subject.of(model, use_conditions(stresses, options), data)
    if (
        options.forecast
        and not options.new_units
        and subject.sample.failures == subject.sample.units
    ):
        raise ValueError("--forecast counts failures among the survivors, and the data have none")
    subject.whole.data = data  # So they need not be rebuilt from the fit to rank other families.
    analysis = Analysis(subject, _question(options, subject, reading.unit))
    output = Output(analysis, reading, options)

    if options.plot is not None:
        _write_plot(options.plot, pictures.picture_file(analysis, _plot_format(options.plot)))
    said = [*reading.warnings, *(warning.message for warning in caught)]
    cautions = list(dict.fromkeys([*doubts(options), *map(in_flags, said)]))
    if options.report is not None:
        source = Source(options.file, reading, cautions, command, in_flags)
        write_page(analysis, as_path(options.report), source)
    cautions += output.alarms()  # The report has its own words for these.
    return output.as_json(cautions) if options.json else output.as_text(), cautions


# The files to write. Whether they can be written is found out before the work begins.


def _check_outputs(options: Namespace) -> None:
    paths = {"--plot": options.plot, "--report": options.report}
    paths = {option: as_path(path) for option, path in paths.items() if path is not None}
    for option, path in paths.items():
        if _is_same(path, as_path(options.file)):
            raise ValueError(f"{option} names the data file, which it would overwrite")
        if not (option == "--plot" and _is_stream(path) and os.access(path, os.W_OK)):
            writable(path)
    if len(paths) == 2 and _is_same(*paths.values()):
        raise ValueError("--plot and --report name the same file")
    if options.plot is not None:
        pictures.check_format(_plot_format(options.plot))
    if options.report is not None and paths["--report"].suffix.lower() not in ("", ".html", ".htm"):
        raise ValueError(f'--report writes HTML, so end its name in .html; got "{options.report}"')


def _plot_format(path: str) -> str:
    return Path(path).suffix[1:].lower() or "png"


def _is_same(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _is_stream(path: Path) -> bool:
    return path.is_fifo() or path.is_char_device()


def _write_plot(name: str, content: bytes) -> None:
    path = as_path(name)
    if _is_stream(path):  # A pipe or a device holds no old picture, and must not be replaced.
        path.write_bytes(content)
    else:
        write_whole(path, content)


# The data


def _read(options: Namespace) -> Reading:
    design = () if has_plan(options) else DESIGN
    keywords = {name: getattr(options, name) for name in READING + design}
    if options.forecast and options.layout is None:
        del keywords["warranty"]  # Outside a chart, it is a matter for the forecast alone.
    elif options.warranty is not None and options.warranty.is_integer():
        keywords["warranty"] = int(options.warranty)
    reading = read_file(
        options.file,
        keep=options.by or [name for name, _ in options.stress if name not in dict(options.steps)],
        **{name: getattr(options, f"{name}_column") for name in COLUMNS},
        **keywords,
    )
    if (options.by or options.stress) and isinstance(reading.data.scheme, lc.Scheme):
        raise ValueError(
            "--by and --stress need a row for every unit, not removals or ranks; list the "
            "survivors too, with a column that says which failed"
        )
    return replace(reading, data=with_scheme(reading.data, options))


def _lives(data: lc.LifeData) -> pd.DataFrame:
    """Data without a scheme, as the table that models with groups or stresses take."""
    if isinstance(data.times, pd.DataFrame):
        return data.times
    return lc.lifetimes(data.times, data.scheme)


# The model


def _estimator(options: Namespace) -> Any:
    """The unfitted estimator for one population, built from the inside out."""
    method = options.method or ("bayes" if options.prior else "mle")
    settings = {name: getattr(options, name) for name in SETTINGS}
    settings = {name: value for name, value in settings.items() if value is not None}
    own = METHODS.get(options.family, {"mle": "MLE"})
    general = [] if options.family == "nonparametric" else ["mps", "bayes"]
    if method not in (known := list(dict.fromkeys([*own, *general]))):
        raise ValueError(
            f"--method for the {options.family} family must be one of {', '.join(known)}; "
            f"got {method}"
        )
    is_wrapped = method not in own or bool(options.prior)
    if options.family.startswith(SCIPY):
        model = _of_scipy(options, settings)
    elif options.fix:
        raise ValueError(f"--fix is for --family {SCIPY}NAME; pass --shape, --scale or --location")
    else:
        model = getattr(lc, own["mle" if is_wrapped else method])()
        model = _set(model, {"location": 0} | settings, settings)

    if options.mixture is not None:
        model = lc.Mixture(model, options.mixture)
    elif options.limited_population:
        model = lc.LimitedPopulation(model)
    elif is_wrapped and method == "mps":
        model = lc.MPS(model)
    elif is_wrapped:
        priors = {prior.parameter: _frozen(prior) for prior in options.prior}
        model = _set(lc.Bayes(model, priors), dict(settings), settings)
    for name in settings:
        raise ValueError(
            f"{flag(name)} does not apply to --family {options.family} with --method {method}"
        )
    return model


def _set(model: Any, offered: dict[str, Any], unused: dict[str, Any]) -> Any:
    """Give the model the ``offered`` settings that it has, and take them off ``unused``."""
    for name in offered.keys() & model.get_params(deep=False).keys():
        model.set_params(**{name: None if offered[name] == "estimate" else offered[name]})
        unused.pop(name, None)
    return model


def _of_scipy(options: Namespace, settings: dict[str, Any]) -> Any:
    fixed = dict(options.fix)
    for setting, name in (("scale", "scale"), ("location", "loc")):
        if setting in settings and name in fixed:
            raise ValueError(f"{flag(setting)} and --fix both give {name}; leave out one of them")
        if (value := settings.pop(setting, None)) is not None:
            fixed[name] = None if value == "estimate" else value
    return lc.MLE(_scipy_family("--family", options.family.removeprefix(SCIPY)), fixed or None)


def _scipy_family(option: str, name: str) -> Any:
    family = vars(scipy.stats).get(name)
    if not isinstance(family, scipy.stats.rv_continuous):
        raise ValueError(
            f'{option} must name a continuous family of scipy.stats, such as lognorm; got "{name}"'
        )
    return family


def _frozen(prior: Prior) -> Any:
    family = _scipy_family("--prior", prior.family)
    try:
        frozen = family(*prior.arguments, **prior.keywords)
        if not np.isnan(frozen.support()).any():
            return frozen
    except TypeError:
        pass
    takes = ", ".join(filter(None, [family.shapes, "loc", "scale"]))
    raise ValueError(f"--prior of {prior.parameter} needs valid values for {prior.family}({takes})")


def _fit(model: Any, data: lc.LifeData, stresses: dict[str, Any], options: Namespace) -> Any:
    """The fitted model. With no failures and a known shape there is nothing to fit."""
    if options.system_column is not None:
        return lc.Repairable(model).fit(data.columns, data)
    if options.by:
        return lc.ByGroup(model).fit(_labels(data.columns), _lives(data), data.sample_weight)
    if options.mode_column is not None:
        model = _by_mode(model, data, options)
    if options.stress:
        relations = {name: relation for name, relation in options.stress if relation}
        model = lc.AcceleratedLife(model, relations)
        return model.fit(stresses, _lives(data), data.sample_weight)
    if options.mode_column is None and not options.location:
        with suppress(ValueError):  # Without a known shape, the estimator says what to do.
            if NoFailures.of(model, data) is not None:
                return model
    return model.fit(*data)


def _labels(columns: pd.DataFrame) -> pd.DataFrame | pd.Series:
    """The reader makes every number a float, but lot 7 is not called 7.0."""
    numbers = columns.select_dtypes("float")
    whole = [name for name, c in numbers.items() if ((c % 1 == 0) & (c.abs() < 2**53)).all()]
    return columns.astype(dict.fromkeys(whole, int)).squeeze("columns")


def _by_mode(model: Any, data: lc.LifeData, options: Namespace) -> lc.FailureModes:
    modes = {str(mode): mode for mode in _lives(data)["mode"].dropna().unique()}
    shapes = dict(options.mode_shape)
    for name in [*options.without, *shapes]:
        if name not in modes:
            raise ValueError(f'no unit failed by the mode "{name}"; there are {sorted(modes)[:20]}')
    if shapes and "shape" not in model.get_params():
        raise ValueError(f"--mode-shape does not apply to --family {options.family}")
    if shapes:
        model = {
            modes[name]: clone(model).set_params(shape=shapes.get(name)) for name in sorted(modes)
        }
    return lc.FailureModes(model, [modes[name] for name in options.without] or None)


# The questions


def _question(options: Namespace, subject: Subject, unit: str | None) -> Question:
    """With no question, the B10 life is meant; without an estimate, also the mean life."""
    has_estimate = subject.kind != "no failures"
    if options.forecast and not has_estimate:
        raise ValueError("--forecast needs an estimate, and so a failure or a --prior")
    percents, mean = options.b_life, options.mean
    if not (percents or options.reliability or mean) and (options.age or not options.forecast):
        percents, mean = [10.0], not has_estimate
    targets: list[Any] = []
    for age in options.age or [None]:
        targets += [lc.Quantile(percent / 100, age=age) for percent in percents]
        targets += [lc.Survival(time, age=age) for time in options.reliability]
        targets += [lc.Mean(age=age)] if mean else []
    if subject.kind == "repairs":
        targets = subject.usual_targets(options.repairs)
    is_two_sided = has_estimate and not options.report
    return Question(
        targets,
        alpha=round(1 - options.confidence, 15),
        side=options.side or ("two-sided" if is_two_sided else subject.safe_side),
        ahead=options.forecast,
        unit=unit,
        method=options.interval,
        resamples=options.resamples,
        own_family=_own_family(options, subject.model) if options.rank and has_estimate else None,
        progress="auto",
        until=options.warranty,
        new_units=dict(options.new_units) or None,
    )


def _own_family(options: Namespace, model: Any) -> str | None:
    """The name under which a model that is not of the usual families is ranked beside them."""
    if options.method not in (None, "mle") or options.prior or options.family == "nonparametric":
        return None
    has_threshold = options.location and options.family != "exponential"
    if is_usual_family(model) and not has_threshold:
        return None
    traits = {
        "with a threshold": has_threshold,
        "mixture": options.mixture,
        "limited population": options.limited_population,
    }
    return " ".join([options.family, *(trait for trait in traits if traits[trait])])
