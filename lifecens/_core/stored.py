"""How every estimator is stored: its attributes, with its fit as plain values.

``fit`` assigns all that it learned to ``_result``. Two hooks, ``_result_state`` and
``_result_from``, turn that into a dict of plain values and public objects, and back.
"""

from __future__ import annotations

import inspect
from functools import cache
from typing import Any

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.fit import Estimates, Fit
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._core.storable import FORMAT, FormerTuple, _restore, check_format, public_name
from lifecens._estimators.papers.conjugate import Posterior


class StoredEstimator:
    def _result_state(self) -> dict[str, Any]:
        """The fit as plain values, arrays, tables and public objects."""
        return {"result": self._result}

    def _result_from(self, state: dict[str, Any]) -> Any:
        """The inverse of ``_result_state``. Here ``self`` has the settings that ``fit`` saw."""
        return state["result"]

    @property
    def _result(self) -> Any:
        if "_result" not in vars(self):
            raise AttributeError("_result")
        self._open_result()  # A user's own __setstate__ may have left it as it was stored.
        return vars(self)["_result"]

    @_result.setter
    def _result(self, result: Any) -> None:
        # Settings may change after the fit, which must still be stored as what it was.
        vars(self).update(_result=result, _fit_settings=_settings(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        name = public_name(type(self))
        if name is None:
            return super().__reduce_ex__(protocol)
        return _restore, (name, FORMAT), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        fit = self._result_state() if "_result" in vars(self) else None
        state = dict(vars(self))
        then = state.pop("_fit_settings", {})
        if fit is not None:
            changed = {name: old for name, old in then.items() if state.get(name) is not old}
            state["_result"] = {"lifecens_format": FORMAT, "settings": changed, "fit": fit}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._add_new_settings()
        self._open_result()

    def _add_new_settings(self) -> None:
        """A setting that the release which stored this estimator lacked takes its default."""
        cls: type = type(self)
        for name, default in _defaults(cls).items():
            if default is not inspect.Parameter.empty and not hasattr(cls, name):
                vars(self).setdefault(name, default)

    def _open_result(self) -> None:
        stored = vars(self).get("_result")
        if isinstance(stored, FormerTuple):
            stored = stored.upgraded()
        if type(stored) is not dict or "lifecens_format" not in stored:
            return
        check_format(stored["lifecens_format"])
        self._add_new_settings()
        then = object.__new__(type(self))
        vars(then).update(vars(self), **stored["settings"])
        del vars(then)["_result"]
        vars(self).update(_result=then._result_from(stored["fit"]), _fit_settings=_settings(then))


@cache
def _defaults(cls: type) -> dict[str, Any]:
    """Every setting of a class and its bases. Only those of our own classes have a default."""
    found = {}
    for base in reversed(cls.__mro__[:-1]):
        if "__init__" in vars(base):
            ours = base.__module__.startswith("lifecens.")
            for name, setting in inspect.signature(vars(base)["__init__"]).parameters.items():
                if ours or name not in found:
                    found[name] = setting.default if ours else setting.empty
    # A class of ours need not take all the settings of its base.
    if "__init__" in vars(cls) and cls.__module__.startswith("lifecens."):
        return {name: found[name] for name in inspect.signature(cls).parameters}
    return found


def _settings(estimator: Any) -> dict[str, Any]:
    attributes = vars(estimator)
    names = _defaults(estimator.__class__)
    return {name: _detached(attributes[name]) for name in names if name in attributes}


def _detached(value: Any) -> Any:
    """A copy of what ``set_params`` can change in place: estimators, alone or in containers."""
    if type(value) is dict:
        return {key: _detached(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_detached, value))
    if isinstance(value, StoredEstimator):
        twin = object.__new__(type(value))
        vars(twin).update(vars(value), **_settings(value))
        for name in ("_result", "_fit_settings"):
            vars(twin).pop(name, None)
        return twin
    return value


class LaterSetting:
    """For a user's subclass that skips our constructor, or restores its own stored state.

    It is no attribute of the class, so that loading still writes the default into the estimator.
    """

    def __init__(self, default: Any) -> None:
        self.default = default

    def __get__(self, estimator: Any, owner: type) -> Any:
        if estimator is None:
            raise AttributeError("a setting belongs to an estimator, not to its class")
        return self.default


# --------------------------------------------------------------------------------------------------
# Samples, fits and estimates as the plain values that are stored, and back.
#
# The keys are part of the stored format, and so are the field names of `Sample` and `Rows`.


State = dict[str, Any]


def _theta(distribution: Distribution) -> Array:
    """The parameter vector; for a batch, a row per parameter."""
    return np.array(np.broadcast_arrays(*distribution.theta), dtype=float)


def _distribution(method: Method, theta: Array) -> Distribution:
    return Distribution(method.family, tuple(theta))


def _rows_state(rows: Rows) -> State:
    return {name: array for name, array in rows._asdict().items() if array is not None}


def sample_state(sample: Sample) -> State:
    blocks = zip(sample._fields, sample.blocks, strict=False)
    rows = {name: _rows_state(block) for name, block in blocks if block is not NO_ROWS}
    return {"rows": rows, "scheme": sample.scheme}


def sample_from(state: State) -> Sample:
    blocks = {"failed": NO_ROWS} | {name: Rows(**rows) for name, rows in state["rows"].items()}
    return Sample(**blocks, scheme=state["scheme"])


def fit_state(fit: Fit) -> State:
    return {"data": sample_state(fit.sample), "theta": _theta(fit.distribution)}


def fit_from(method: Method, state: State) -> Fit:
    return Fit(method, sample_from(state["data"]), _distribution(method, state["theta"]))


def estimates_state(estimates: Estimates) -> State:
    state: State = {"theta": _theta(estimates.distribution)}
    if isinstance(posterior := estimates.posterior, Sample):
        state["data"] = sample_state(posterior)
    elif posterior is not None:
        widths = _rows_state(posterior.widths)
        state["posterior"] = {"shape": posterior.shape, "scale": posterior.scale, "widths": widths}
    return state


def estimates_from(method: Method, state: State) -> Estimates:
    posterior: Any = sample_from(state["data"]) if "data" in state else None
    if stored := state.get("posterior"):
        posterior = Posterior(stored["shape"], stored["scale"], Rows(**stored["widths"]))
    return Estimates(method, _distribution(method, state["theta"]), posterior)
