"""Open the pickles of release 0.1, which name its private modules and classes.

Each private class is read into an inert stand-in, and an estimator's stand-ins are then turned
into the stored fit of format 1. Nothing here depends on a private class of the present code.

Those pickles also name public classes in modules that still exist, such as
``_estimators.weibull``. If such a module goes, it joins the table below.
"""

import sys
from types import ModuleType
from typing import Any

from lifecens._data.storable import FormerTuple


class _FormerObject:
    """Stands in for an instance of a private class, or for a private function."""

    def __getattr__(self, name: str) -> Any:  # Declared so that any attribute may be read.
        raise AttributeError(name)


# Each former module, with the private names in it. Any public name is looked up in the package.
_TUPLES = "Rows Sample Parameter Member Estimates Fit Loss Posterior Clock"
_MODULES = {
    "_core": "",
    "_core.clock_schemes": "",
    "_core.errors": "",
    "_core.families": "Family Parameter Member _expon _weibull _rayleigh _lognorm _fisk _norm",
    "_core.inputs": "",
    "_core.sample": "Rows Sample",
    "_core.schemes": "",
    "_core.standard": "Exponential ExtremeValue Logistic Normal",
    "_estimators.clock": "Clock",
    "_estimators.replicates": "Batched Looped",
    "_estimators.summary": "",
    "_estimators.symmetric": "",
    "_inference.estimates": "Estimates Fit",
    "_methods.approximate": "Approximate",
    "_methods.bayes": "Bayes Loss",
    "_methods.linear": "BestLinearUnbiased MinimumRisk SimplifiedLinear",
    "_methods.mle": "ExponentialLikelihood MaximumLikelihood",
    "_methods.posterior": "Posterior",
    "_methods.ranks": "RankRegression",
    "_studies": "",
    "_studies.comparison": "",
    "_studies.demonstration": "",
    "_studies.goodness": "",
    "_studies.planning": "",
    "_studies.ranking": "",
    "_studies.removals": "",
    "_studies.risk": "",
}
_BLOCKS = ("failed", "survived", "left", "interval_lower", "interval_upper")


class _FormerModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        package = sys.modules["lifecens"]
        if name in _MODULES[self.__name__.removeprefix("lifecens.")].split():
            return FormerTuple if name in _TUPLES.split() else _FormerObject
        if name in package.__all__:
            return getattr(package, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def register() -> None:
    for name in _MODULES:
        sys.modules[f"lifecens.{name}"] = _FormerModule(f"lifecens.{name}")


def stored_fit(result: FormerTuple) -> dict[str, Any]:
    """Format 1 of what ``fit`` learned: three fields for an estimator, five for a bootstrap."""
    if len(result) == 3:
        method, sample, member = result
        settings, fit = _settings(method), {"data": _sample(sample), "theta": _theta(member)}
    else:
        model, _, (_, columns, line), sample, replicates = result
        settings = {}
        fit = {"model": model, "columns": columns, "line": line, "data": _sample(sample)}
        fit["replicates"] = _replicates(replicates)
    return {"lifecens_format": 1, "settings": settings, "fit": fit}


def _settings(method: _FormerObject) -> dict[str, Any]:
    """The settings that chose this method. The estimator's own may have been changed since."""
    fields = vars(method)
    settings = {name: method.given.get(name) for name, *_ in method.family.parameters}
    for name in ("form", "direction", "prior_shape", "prior_scale"):
        if name in fields:
            settings[name] = fields[name]
    if fields.get("rule"):
        settings["location"] = method.rule
    if "loss" in fields:  # Squared error was kept as entropy loss with q = −1, which it equals.
        linex, settings["loss_param"] = method.loss
        settings["loss"] = "linex" if linex else "entropy"
    return settings


def _theta(member: FormerTuple) -> Any:
    import numpy as np  # Not at the top, since this module is imported with the package.

    return np.array(np.broadcast_arrays(*member[1:]), dtype=float)


def _rows(rows: FormerTuple) -> dict[str, Any]:
    return {"times": rows[0], "counts": rows[1]}


def _sample(sample: FormerTuple) -> dict[str, Any]:
    blocks = zip(_BLOCKS, sample[:5], strict=True)
    return {
        "rows": {name: _rows(rows) for name, rows in blocks if rows[0].size},
        "scheme": sample[5],
    }


def _replicates(replicates: _FormerObject) -> dict[str, Any]:
    if hasattr(replicates, "models"):
        return {"models": replicates.models[1:]}
    batches = []
    for _, member, posterior in replicates.estimates[1:]:
        batches.append({"theta": _theta(member)})
        if posterior is not None:
            shape, scale, widths, _ = posterior
            batches[-1]["posterior"] = {"shape": shape, "scale": scale, "widths": _rows(widths)}
    return {"batches": batches, "covariances": replicates.covariances}
