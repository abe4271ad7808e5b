"""Build the estimator that the options describe, from the inside out, and fit it."""

from argparse import Namespace
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import scipy
from sklearn.base import clone

import lifecens as lc
from lifecens._present.command.arguments import METHODS, SCIPY, SETTINGS, flag
from lifecens._present.command.data import lives
from lifecens._present.command.values import Prior
from lifecens._present.report.no_failures import NoFailures


def build(options: Namespace) -> Any:
    """The estimator for one population."""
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
    """Give the model the settings that it has, and strike them off."""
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


def fit(model: Any, data: lc.LifeData, options: Namespace) -> Any:
    """With no failures and a known shape, the result has bounds but no estimate."""
    if options.by:
        return lc.ByGroup(model).fit(_labels(data.columns), lives(data), data.sample_weight)
    if options.stress:
        relations = {name: relation for name, relation in options.stress if relation}
        model = lc.AcceleratedLife(model, relations)
        return model.fit(data.columns, lives(data), data.sample_weight)
    if options.mode_column is not None:
        model = _by_mode(model, data, options)
    elif not options.location:
        with suppress(ValueError):  # without a known shape, the estimator has its own say
            if (test := NoFailures.of(model, data)) is not None:
                return test
    return model.fit(*data)


def _labels(columns: pd.DataFrame) -> pd.DataFrame | pd.Series:
    """The reader makes every number a float, but lot 7 is not called 7.0."""
    numbers = columns.select_dtypes("float")
    whole = [name for name, c in numbers.items() if ((c % 1 == 0) & (c.abs() < 2**53)).all()]
    return columns.astype(dict.fromkeys(whole, int)).squeeze("columns")


def _by_mode(model: Any, data: lc.LifeData, options: Namespace) -> lc.FailureModes:
    modes = {str(mode): mode for mode in lives(data)["mode"].dropna().unique()}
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
