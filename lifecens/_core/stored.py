"""How every estimator is stored: its attributes, with its fit as plain values.

``fit`` assigns all that it learned to ``_result``. Two hooks, ``_result_state`` and
``_result_from``, turn that into a dict of plain values and public objects, and back.
"""

from __future__ import annotations

import inspect
from functools import cache
from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from lifecens._core.data.time_unit import unit_of
from lifecens._core.storable import FORMAT, FormerTuple, _restore, check_format, public_name


class StoredEstimator(BaseEstimator):
    """The base of every estimator of ours: it is either fitted or not, and can be stored."""

    _takes_stresses = False  # whether ``fit`` takes stresses and lives, rather than times
    _refusal = ""  # if it is no single parametric model: what to tell whatever needs one
    _time_unit: str | None = None  # of the data that it was fitted to, if they came with one

    def __sklearn_is_fitted__(self) -> bool:
        return "_result" in vars(self)

    def _get_fitted_attr_html(self, doc_link: str = "") -> dict[str, Any]:
        """scikit-learn would read every attribute to display it, and ours may take a simulation."""
        return {}

    def _fitted(self) -> Any:
        """Return all that ``fit`` learned. It is one attribute, so a fit is never half done."""
        if "_result" not in vars(self):
            call = "fit(X, y)" if self._takes_stresses else "fit"
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call {call} first")
        return self._result

    def _in_unit_of(self, source: Any) -> Self:
        """Take the unit of time from the data of a fit, or from the model that this one is of."""
        if unit := source._time_unit if isinstance(source, StoredEstimator) else unit_of(source):
            self._time_unit = unit
        return self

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
        self.__dict__.update(_result=result, _fit_settings=_settings(self))
        self.__dict__.pop("_time_unit", None)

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
        self.__dict__.update(state)
        self._add_new_settings()
        self._open_result()

    def _add_new_settings(self) -> None:
        """A setting that the release which stored this estimator lacked takes its default."""
        cls: type = type(self)
        for name, default in _defaults(cls).items():
            if default is not inspect.Parameter.empty and not hasattr(cls, name):
                self.__dict__.setdefault(name, default)

    def _open_result(self) -> None:
        stored = vars(self).get("_result")
        if isinstance(stored, FormerTuple):
            stored = stored.upgraded()
        if type(stored) is not dict or "lifecens_format" not in stored:
            return
        check_format(stored["lifecens_format"])
        self._add_new_settings()
        then = object.__new__(type(self))
        then.__dict__.update(vars(self), **stored["settings"])
        del then.__dict__["_result"]
        self.__dict__.update(
            _result=then._result_from(stored["fit"]), _fit_settings=_settings(then)
        )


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
        twin.__dict__.update(vars(value), **_settings(value))
        for name in ("_result", "_fit_settings", "_time_unit"):
            twin.__dict__.pop(name, None)
        return twin
    return value


class LaterSetting:
    """The default of a setting, for a user's subclass that skips our constructor or state.

    It is no attribute of the class, so that loading still writes the default into the estimator.
    """

    def __init__(self, default: Any) -> None:
        self.default = default

    def __get__(self, estimator: Any, owner: type) -> Any:
        if estimator is None:
            raise AttributeError("a setting belongs to an estimator, not to its class")
        return self.default
