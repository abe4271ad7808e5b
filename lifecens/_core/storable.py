"""How public objects are pickled: by public name, with a version, as plain values.

Pickles and saved files outlive the layout of the code, so they name nothing private but one
loader, ``lifecens._restore``. This module is imported with the package, and must stay light.
"""

from __future__ import annotations

import inspect
import sys
from functools import cache
from typing import Any, TypeVar

# The version of the stored state. Raise it when an earlier release would misread the state.
FORMAT = 1

Class = TypeVar("Class", bound=type)


def public_name(cls: type) -> str | None:
    """Such as ``"lifecens.WeibullMLE"``; None for a private class or a user's."""
    package = sys.modules["lifecens"]
    if cls.__name__ in package.__all__ and getattr(package, cls.__name__) is cls:
        return f"lifecens.{cls.__name__}"
    return None


def check_format(version: int) -> None:
    if version > FORMAT:
        raise ValueError(
            f"This was stored in format {version} by a newer release of lifecens, and this "
            f"release reads formats up to {FORMAT}; upgrade lifecens"
        )


def _restore(name: str, version: int, arguments: dict[str, Any] | None = None) -> Any:
    """Build a public object from its arguments, or a blank one for a state that follows."""
    check_format(version)
    package, short = sys.modules["lifecens"], name.removeprefix("lifecens.")
    cls: Any = getattr(package, short) if short in package.__all__ else None
    if not isinstance(cls, type):
        raise ValueError(
            f"{name!r} is no class of this release of lifecens; if a newer release stored it, "
            "upgrade lifecens"
        )
    if arguments is None:
        return object.__new__(cls)
    return cls(*arguments["args"]) if issubclass(cls, Exception) else cls(**arguments)


_restore.__module__ = "lifecens"


def arguments_of(value: Any) -> dict[str, Any]:
    """The constructor's arguments, each kept under its own name or with a leading underscore."""
    if isinstance(value, Exception):
        return {"args": value.args}
    if hasattr(value, "_stored_arguments"):
        return value._stored_arguments()
    return {
        name: getattr(value, name if hasattr(value, name) else f"_{name}")
        for name in _argument_names(value.__class__)
        if name != "age" or value.age is not None  # A new unit's target has no age to store.
    }


@cache
def _argument_names(cls: type) -> tuple[str, ...]:
    return tuple(inspect.signature(cls).parameters)


def picklable(function: Any) -> Any:
    """A user's function, wrapped so that even a lambda can be pickled. It unpickles as itself."""
    if "<" not in getattr(function, "__qualname__", ""):
        return function
    import joblib  # not at the top, since this module is imported with the package

    return joblib.wrap_non_picklable_objects(function, keep_wrapper=False)


def storable(cls: Class) -> Class:
    """Pickle a public class, and its public subclasses, as the arguments of the constructor.

    This suits schemes, targets, result tuples and errors. Estimators inherit `StoredEstimator`.
    """
    cls.__reduce_ex__ = _reduce  # type: ignore[method-assign, assignment]
    if issubclass(cls, Exception):  # Dask pickles every exception in its own way, by this name.
        cls.__module__ = "lifecens"
    elif not issubclass(cls, tuple):
        cls.__setstate__ = _set_state  # type: ignore[attr-defined]
    return cls


def _reduce(self: Any, protocol: int) -> Any:
    name = public_name(type(self))
    if name is None:
        return object.__reduce_ex__(self, protocol)
    notes = vars(self) if isinstance(self, Exception) else None
    return _restore, (name, FORMAT, arguments_of(self)), notes or None


def _set_state(self: Any, state: dict[str, Any]) -> None:
    if public_name(type(self)):  # Release 0.1 stored the first arguments, in order, as a state.
        self.__init__(*state.values())
    else:
        vars(self).update(state)


class FormerTuple(tuple[Any, ...]):
    """Stands in for a private named tuple while a pickle from release 0.1 is read."""

    def __new__(cls, *fields: Any) -> FormerTuple:
        return super().__new__(cls, fields)

    def upgraded(self) -> dict[str, Any]:
        """The stored fit of an estimator whose result this was."""
        return sys.modules["lifecens._io.storage.earlier"].stored_fit(self)
