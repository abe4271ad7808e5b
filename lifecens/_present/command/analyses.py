"""What to ask of each kind of model, beyond the questions that are put to any."""

import itertools
import math
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import lifecens as lc
from lifecens._present.command import groups
from lifecens._present.command.findings import Findings, Part
from lifecens._present.command.questions import Questions
from lifecens._present.report.no_failures import NoFailures
from lifecens._present.report.numbers import plain
from lifecens._present.report.wording import Answer, at_conditions
from lifecens._studies.checking.goodness import default_models

_RESAMPLES = 1999
_Test = Callable[..., lc.HypothesisTest]


def analyse(model: Any, data: lc.LifeData, ask: Questions, options: Namespace) -> Findings:
    if isinstance(model, NoFailures):
        return _without_failures(model, ask)
    uses, count = _use_conditions(options, data), options.resamples
    summary = model.summary(ask.alpha)
    facts = [fact for fact in summary._facts if fact[0] not in ("Intervals", "No estimate")]
    found = Findings(summary._title, facts, Part(model=model), notes=ask.notes)
    if isinstance(model, lc.ByGroup):
        found.kind, found.parts = "groups", groups.parts(model, data, ask)
        # The simulations take time in proportion to the groups, so many are tested on request.
        count = 0 if count is None and len(found.parts) > groups.MOST_IN_TURN else count
        found.tests = {name: _simulated(test, count) for name, test in _equalities(model).items()}
        found.tests["logrank"] = _attempt(model.logrank_test)
        return found
    ask.describe(found.whole)
    if isinstance(model, lc.AcceleratedLife):
        found.kind, found.parts = "use", [_in_use(model, use, ask) for use in uses]
        found.tests["common_shape"] = _simulated(model.test_common_shape, count)
        found.tests["lack_of_fit"] = _simulated(model.test_lack_of_fit, count)
        return found
    ask.put_to(found.whole)
    if isinstance(model, lc.FailureModes):
        found.kind, found.parts = "modes", _modes(model, ask)
    return found


def _without_failures(test: NoFailures, ask: Questions) -> Findings:
    if ask.spans:
        raise ValueError("--forecast needs an estimate, and so a failure or a --prior")
    if ask.method not in ("auto", "chi-square"):
        raise ValueError(f"with no failures, --interval must be chi-square; got {ask.method}")
    targets = [*ask.targets, "scale"]
    bounds = test.conf_int(ask.alpha, targets=targets, side=ask.side)
    ask.note("Bounds", bounds)
    *answers, scale = (Answer.of(target, math.nan, bounds, ask.unit) for target in targets)
    about, parameters = {"interval_method": scale.method}, [scale, ask.fixed("shape", test.shape)]
    whole = Part("", about, answers, parameters, {"scale": math.nan}, model=test)
    facts = [("Assumes", f"a Weibull of shape {plain(test.shape)}, which the data cannot confirm")]
    return Findings("No unit failed, so there is no estimate.", facts, whole, notes=ask.notes)


def _use_conditions(options: Namespace, data: lc.LifeData) -> list[dict[str, Any]]:
    """Every combination of the values that ``--use`` gives to the stresses."""
    if not options.use:
        return []
    chosen: dict[str, list[Any]] = {name: [] for name in data.columns}
    for given, text in options.use:
        names = [name for name in chosen if name == given]
        names = names or [name for name in chosen if name.casefold() == given.casefold()]
        if not names:
            raise ValueError(f'--use names "{given}", which no --stress does')
        try:
            value = float(text) if data.columns[names[0]].dtype.kind in "iuf" else text
        except ValueError:
            raise ValueError(f'--use must give "{given}" a number, got "{text}"') from None
        chosen[names[0]].append(value)
    for name in (name for name, values in chosen.items() if not values):
        raise ValueError(f'--use must give a value to every --stress, but lacks "{name}"')
    return [dict(zip(chosen, row, strict=True)) for row in itertools.product(*chosen.values())]


def ranking(data: lc.LifeData, estimator: Any, options: Namespace) -> Any:
    """A model that is not among the usual families is ranked beside them."""
    models = default_models()
    has_threshold = options.location and options.family != "exponential"
    is_new = type(estimator) not in map(type, models.values()) or has_threshold
    if is_new and options.method in (None, "mle") and not options.prior:
        traits = {
            "with a threshold": has_threshold,
            "mixture": options.mixture,
            "limited population": options.limited_population,
        }
        name = " ".join([options.family, *(trait for trait in traits if traits[trait])])
        models |= {} if options.family == "nonparametric" else {name: estimator}
    count = _RESAMPLES if options.resamples is None else options.resamples
    return lc.rank_models(*data, estimators=models, n_resamples=count)


def _in_use(model: lc.AcceleratedLife, use: dict[str, Any], ask: Questions) -> Part:
    where = at_conditions(use)
    part = ask.put_to(Part(where, {"conditions": use}, model=model.at(use)), where)
    # There are none where stress shifts life instead of multiplying it, or with very many levels.
    with suppress(ValueError):
        part.factors = model.acceleration_factor(use, alpha=ask.alpha, method=ask.method)
    return part


def _modes(model: lc.FailureModes, ask: Questions) -> list[Part]:
    parts = []
    for (mode, fitted), share in zip(model.estimators_.items(), model.shares_, strict=True):
        about = {"mode": mode, "failures": int(fitted._fitted().sample.failures), "share": share}
        parts.append(ask.put_to(Part(f"{mode} alone", about, model=fitted), forecast=False))
    return parts


def _equalities(model: lc.ByGroup) -> dict[str, _Test]:
    """The tests of one distribution for all, and of one shape where that is a question apart."""
    names = model._estimated()
    tests: dict[str, _Test] = {"equal": model.test_equal} if names else {}
    if len(names) > 1 and (shapes := [name for name in names if name in ("shape", "sigma")]):
        tests["equal_shape"] = partial(model.test_equal, shapes[0])
    return tests


def _simulated(test: _Test, count: int | None) -> lc.HypothesisTest | str:
    if count == 0:
        return f"For this test, pass --resamples {_RESAMPLES}"
    return _attempt(partial(test, n_resamples=count or _RESAMPLES))


def _attempt(test: _Test) -> lc.HypothesisTest | str:
    """A test that these data do not allow takes nothing from the fit."""
    try:
        return test()
    except ValueError as error:
        return str(error)
