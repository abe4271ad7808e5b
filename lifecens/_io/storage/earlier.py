"""Open the pickles of earlier releases, which may name modules that have since moved.

A public name is found under any module that ever held it. Release 0.1 also pickled private classes.
Each is read into an inert stand-in, and an estimator's stand-ins are then turned into the stored
fit of format 1. Release 0.2 did so only for the models inside a ``distribution_``, which still
exist with the same fields.
"""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from lifecens._core.storable import FormerTuple


class _FormerObject:
    """Stands in for an instance of a private class, or for a private function."""

    def __getattr__(self, name: str) -> Any:  # Declared so that any attribute may be read.
        raise AttributeError(name)


# Former modules, with the private names in them that need a stand-in. Release 0.1's come first.
_TUPLES = "Rows Sample Parameter Member Estimates Fit Loss Posterior Clock _Result GroupFits"
_MODULES = {
    "_core.families": "Family Parameter Member _expon _weibull _rayleigh _lognorm _fisk _norm",
    "_core.sample": "Rows Sample",
    "_core.standard": "Exponential ExtremeValue Logistic Normal",
    "_estimators.bootstrap": "_Result",
    "_estimators.clock": "Clock",
    "_estimators.replicates": "Batched Looped",
    "_inference.estimates": "Estimates Fit",
    "_methods.approximate": "Approximate",
    "_methods.bayes": "Bayes Loss",
    "_methods.linear": "BestLinearUnbiased MinimumRisk SimplifiedLinear",
    "_methods.mle": "ExponentialLikelihood MaximumLikelihood",
    "_methods.posterior": "Posterior",
    "_methods.ranks": "RankRegression",
    # Release 0.2 stored these inside ``ByGroup.estimators_``, which is rebuilt without them.
    "_inference.groups.fits": "GroupFits",
    "_inference.posterior.method": "GridBayes",
    "_inference.posterior.priors": "Prior",
    "_methods.approximate_likelihood": "Approximate",
    "_methods.conjugate_bayes": "Bayes Loss",
    "_methods.exponential_likelihood": "ExponentialLikelihood",
    "_methods.generalized_gamma_likelihood": "GeneralizedGammaLikelihood",
    "_methods.limited_likelihood": "LimitedLikelihood",
    "_methods.linear_estimates": "BestLinearUnbiased MinimumRisk SimplifiedLinear",
    "_methods.maximum_likelihood": "MaximumLikelihood",
    "_methods.mixture_likelihood": "MixtureLikelihood",
    "_methods.rank_regression": "RankRegression",
    "_methods.scipy_likelihood": "ScipyLikelihood",
    "_methods.spacings": "Spacings",
    "_methods.threshold_likelihood": "ThresholdLikelihood",
}
_BLOCKS = ("failed", "survived", "left", "interval_lower", "interval_upper")


# The modules in which an earlier release defined a public name.
_PUBLIC = """
    _core.clock_schemes _core.inputs _core.schemes _estimators.summary _estimators.symmetric
    _studies.comparison _studies.demonstration _studies.goodness _studies.planning
    _studies.ranking _studies.removals _studies.risk
    _checking.goodness _checking.pvalues _checking.ranking _comparing.comparison _comparing.risk
    _data.base_scheme _data.clock_schemes _data.errors _data.inputs _data.lifetimes _data.nevada
    _data.progressive_clock_schemes _data.schemes _estimators.accelerated_life _estimators.bayes
    _estimators.by_group _estimators.exponential _estimators.failure_modes _estimators.gamma
    _estimators.general_bayes _estimators.generalized_gamma _estimators.gumbel
    _estimators.life_at_conditions _estimators.limited_population _estimators.logistic
    _estimators.loglogistic _estimators.lognormal _estimators.mixture _estimators.mps
    _estimators.nonparametric _estimators.normal _estimators.rayleigh _estimators.scipy_mle
    _estimators.weibull _inference.hypothesis_test _inference.summary _inference.targets
    _planning.demonstration _planning.planning _planning.removals _planning.zero_failures
    _plots.curves _plots.forecast _plots.life_stress _plots.probability _plots.residuals
    _plots.studies _reading _reading.read _report.page _storage.files
"""
# Where the private names of release 0.2 that pickles need are now.
_MOVED = {
    "_inference.groups.members": "_estimators.groups.members",
    "_data.groups": "_estimators.groups.samples",
    "_data.units": "_core.data.sample",
    "_models.families": "_estimators.families.location_scale _estimators.families.exponential "
    "_core.models.location_scale",
    "_models.gamma": "_estimators.families.gamma",
    "_models.generalized_gamma": "_estimators.families.generalized_gamma",
    "_models.limited_population": "_estimators.subpopulations.limited",
    "_models.location_scale": "_core.models.location_scale",
    "_models.mixture": "_estimators.subpopulations.mixture",
    "_models.modes": "_estimators.modes.model",
    "_models.numerical": "_core.models.numerical",
    "_models.parameter": "_core.models.model",
    "_models.scipy_family": "_estimators.families.scipy_family",
    "_models.standard": "_core.models.standard",
    "_models.threshold": "_estimators.threshold",
}
# These names now belong to folders.
_FOLDERS = (
    "_estimators.bayes",
    "_estimators.bootstrap",
    "_estimators.nonparametric",
    "_studies.planning",
)


def _look_up(module: str, name: str) -> Any:
    package = sys.modules["lifecens"]
    if name in _MODULES.get(module, "").split():
        return FormerTuple if name in _TUPLES.split() else _FormerObject
    if name in package.__all__:
        return getattr(package, name)
    if not name.startswith("__"):  # Tools look for such names in every loaded module.
        for place in _MOVED.get(module, "").split():
            if hasattr(found := import_module(f"lifecens.{place}"), name):
                return getattr(found, name)
    raise AttributeError(f"module 'lifecens.{module}' has no attribute {name!r}")


def register() -> None:
    """Let ``pickle`` import each former module. Nothing is loaded until it asks for a name."""
    for former in {*_MODULES, *_PUBLIC.split(), *_MOVED}:
        name = f"lifecens.{former}"
        sys.modules[name] = import_module(name) if former in _FOLDERS else ModuleType(name)
        vars(sys.modules[name])["__getattr__"] = partial(_look_up, former)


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
