"""The private modules that pickles from release 0.1 name, and where their classes are now."""

import importlib
import sys
from types import ModuleType
from typing import Any

_MOVED = {
    "_core": ["_data"],
    "_core.clock_schemes": ["_data.clock_schemes"],
    "_core.families": ["_models.families"],
    "_core.sample": ["_data.sample"],
    "_core.schemes": ["_data.schemes"],
    "_core.standard": ["_models.standard"],
    "_estimators.clock": ["_inference.resampling.pipelines"],
    "_estimators.replicates": ["_inference.resampling.replicates"],
    "_estimators.symmetric": [f"_estimators.{n}" for n in ("lognormal", "loglogistic", "normal")],
    "_inference.estimates": ["_inference.fit"],
    "_methods.approximate": ["_methods.approximate_likelihood"],
    "_methods.bayes": ["_methods.conjugate_bayes"],
    "_methods.linear": ["_methods.linear_estimates"],
    "_methods.mle": ["_methods.maximum_likelihood"],
    "_methods.posterior": ["_methods.rate_posterior"],
    "_methods.ranks": ["_methods.rank_regression"],
}


class _FormerModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        name = "Distribution" if name == "Member" else name
        if not name.startswith("__"):
            for place in _MOVED[self.__name__.removeprefix("lifecens.")]:
                if hasattr(module := importlib.import_module(f"lifecens.{place}"), name):
                    return getattr(module, name)
        raise AttributeError(name)


def register() -> None:
    for name in _MOVED:
        sys.modules[f"lifecens.{name}"] = _FormerModule(f"lifecens.{name}")
