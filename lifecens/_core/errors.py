"""The library's own exception and warning classes."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from lifecens._core.storable import storable


@storable
class EstimationError(ValueError):
    """The data are valid but do not determine what was asked for.

    The message says why, and what would help.

    See Also
    --------
    WeakResultWarning : A result exists, but should not be relied on.

    Examples
    --------
    >>> import lifecens as lc
    >>> try:
    ...     lc.WeibullMLE().fit([], lc.TypeI(10, 100))
    ... except lc.EstimationError:
    ...     print("no failures, so no estimate")
    no failures, so no estimate
    """


@storable
class FailedReplicatesWarning(UserWarning):
    """Some simulated or resampled data sets had no estimate. The message counts them.

    See Also
    --------
    Bootstrap, goodness_of_fit : Simulations that can give it.

    Examples
    --------
    >>> import warnings
    >>> import lifecens as lc
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", lc.FailedReplicatesWarning)
    ...     boot = lc.Bootstrap(lc.RayleighMLE(), 200, random_state=0).fit([1, 2], lc.TypeI(9, 3))
    >>> boot.n_failed_ > 0
    True
    """


@storable
class UnusedColumnWarning(UserWarning):
    """A column that could change the answer, such as a stress or a lot, was not used.

    See Also
    --------
    read_life_data : The reader that gives it.

    Examples
    --------
    >>> import warnings
    >>> import lifecens as lc
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", lc.UnusedColumnWarning)  # then call read_life_data
    """


@storable
class AmbiguousDataWarning(UserWarning):
    """The data were taken in one way, but may have been meant in another.

    See Also
    --------
    UnusedColumnWarning : A column of a file was left out.

    Examples
    --------
    >>> import warnings
    >>> import lifecens as lc
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     units = lc.ProgressiveTypeII([2, 0]).to_units([5, 3])  # times out of order
    >>> caught[0].category.__name__
    'AmbiguousDataWarning'
    """


@storable
class WeakResultWarning(UserWarning):
    """A result was computed as asked, but should not be relied on as it stands.

    See Also
    --------
    EstimationError : There is no result at all.

    Examples
    --------
    >>> import warnings
    >>> import lifecens as lc
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     model = lc.LimitedPopulation(lc.WeibullMLE()).fit([2, 3, 5, 8, 13])
    >>> caught[0].category.__name__
    'WeakResultWarning'
    """


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "lifecens":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class Remedy(NamedTuple):
    """Something that the user can do, as a part of a `Message`.

    ``words`` say it to a caller in Python. ``settings`` are the arguments that it amounts to, from
    which the command spells its own flags; ``...`` stands for a value that is the user's to choose.
    Without settings, it can be done only in Python.
    """

    words: str
    settings: Mapping[str, Any] = MappingProxyType({})


def keyword(name: str, value: Any = ...) -> Remedy:
    """The advice to pass an argument, as in ``method='auto'`` or just ``count=``."""
    return Remedy(f"{name}=" if value is ... else f"{name}={value!r}", {name: value})


def argument(name: str) -> Remedy:
    """An argument that a message names, as in "age must be finite"."""
    return Remedy(name, {name: ...})


class Message(str):
    """The text of an error, a warning or a note, which still knows the remedies in it.

    The parts are text, remedies, other messages, and errors that carry one. An f-string or a
    pickle keeps only the text.
    """

    parts: tuple[str | Remedy, ...]

    def __new__(cls, *parts: object) -> Message:
        flat: list[str | Remedy] = []
        for part in parts:
            inner = part.args[0] if isinstance(part, Exception) and len(part.args) == 1 else part
            if isinstance(inner, Message):
                flat += inner.parts
            else:
                flat.append(inner if isinstance(inner, Remedy) else str(inner))
        self = super().__new__(cls, "".join(getattr(part, "words", part) for part in flat))
        self.parts = tuple(flat)
        return self

    def spelled(self, spell: Callable[[Remedy], str]) -> str:
        """The text, with each remedy in other words."""
        return "".join(part if isinstance(part, str) else spell(part) for part in self.parts)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (self[:],)

    def __deepcopy__(self, memo: Any) -> Message:
        return self
