"""The library's own exception and warning classes."""

from __future__ import annotations

import functools
import inspect
import re
import string
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any, NamedTuple, SupportsIndex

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


@contextmanager
def held_back() -> Iterator[list[warnings.WarningMessage]]:
    """Gather warnings in place of showing them, but for other libraries' deprecations."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # Some are UserWarnings as well.
        yield caught


class Remedy(NamedTuple):
    """Something that the user can do, as a part of a `Message`.

    ``words`` say it to a caller in Python. ``settings`` are the arguments and the estimators that
    it amounts to, from which the command spells its own flags. A value is the text that stands for
    it, or ``...`` if there is none. Without settings, it can be done only in Python, and other
    users are told ``otherwise``.
    """

    words: str
    settings: Mapping[str, Any] = MappingProxyType({})
    otherwise: str = ""


def argument(name: str) -> Remedy | Message:
    """An argument that a message names, as in "age must be finite"."""
    return name if isinstance(name, Message) else Remedy(name, {name: ...})


def in_python(words: str, otherwise: str = "") -> Remedy:
    """Advice that only a caller in Python can follow, and what to tell others in its place."""
    return Remedy(words, otherwise=otherwise)


class Message(str):
    """The text of an error, a warning or a note, which still knows the remedies in it.

    The parts are text, remedies, other messages, and errors that carry one. Adding and repeating
    keep the remedies. An f-string, ``str`` or a pickle keeps only the text.
    """

    parts: tuple[str | Remedy, ...]

    def __new__(cls, *parts: object) -> Message:
        flat: list[str | Remedy] = []
        for part in parts:
            inner = part.args[0] if isinstance(part, Exception) and len(part.args) == 1 else part
            if isinstance(inner, Message):
                flat += inner.parts
            else:
                flat.append(part if isinstance(part, Remedy) else str(part))
        self = super().__new__(cls, "".join(getattr(part, "words", part) for part in flat))
        self.parts = tuple(flat)
        return self

    def spelled(self, spell: Callable[[Remedy], str]) -> str:
        """The text, with each remedy in other words."""
        return "".join(part if isinstance(part, str) else spell(part) for part in self.parts)

    def __add__(self, other: str) -> Message:
        return Message(self, other)

    def __radd__(self, other: str) -> Message:
        return Message(other, self)

    def __mul__(self, times: SupportsIndex) -> Message:
        return Message(*[self] * times)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (self[:],)

    def __deepcopy__(self, memo: Any) -> Message:
        return self


class Unfound(Message):
    """Why a search failed, although the data may have an estimate. It is a whole message."""


def say(template: str, *values: object) -> Message:
    """Fill in a literal template as ``str.format`` does, with the remedies between backticks.

    A remedy is an argument, alone or with a value, or an estimator. The values are never searched
    for backticks, so a user's text is safe among them. Those that carry remedies keep them.

    >>> message = say("{} is not used; pass `ignore={}`", "n=3", '"lot"')
    >>> print(message)
    n=3 is not used; pass ignore="lot"
    >>> print(message.spelled(lambda remedy: " ".join(remedy.settings).upper()))
    n=3 is not used; pass IGNORE
    """
    parts: list[object] = []
    given = iter(values)
    for index, fields in enumerate(_parsed(template)):
        pieces: list[object] = []
        for text, field, spec, conversion in fields:
            pieces.append(text)
            if field is not None:
                value = repr(next(given)) if conversion else next(given)
                pieces.append(format(value, spec) if spec else value)
        parts += [_remedy("".join(map(str, pieces)))] if index % 2 else pieces
    return Message(*parts)


@functools.cache
def _parsed(template: str) -> list[list[tuple[str, str | None, str | None, str | None]]]:
    return [list(string.Formatter().parse(stretch)) for stretch in template.split("`")]


def _remedy(words: str) -> Remedy:
    """The remedy that ``name``, ``name=value`` or ``Estimator(name=value)`` stands for."""
    name, _, value = words.partition("=")
    if "(" not in name:
        return Remedy(words, {name: value or ...})
    *outer, inner = re.findall(r"(\w+)\(", words)
    settings = dict(re.findall(r"(\w+)=([\w.+'-]+)[,)]", words))
    return Remedy(words, {inner: ..., **settings, **dict.fromkeys(outer, ...)})


def joined(separator: str, texts: Iterable[str]) -> str:
    """The texts with a separator between them, and with any remedies that they carry."""
    texts = list(texts)
    if Message not in map(type, texts):
        return separator.join(texts)
    return Message(*[part for text in texts for part in (separator, text)][1:])


def clauses(text: str) -> list[str]:
    """The parts of a note between its semicolons, each with its own remedies."""
    if not isinstance(text, Message):
        return text.split("; ")
    found: list[list[str | Remedy]] = [[]]
    for part in text.parts:
        pieces: list[Any] = part.split("; ") if isinstance(part, str) else [part]
        found[-1].append(pieces[0])
        found += [[piece] for piece in pieces[1:]]
    return [Message(*parts) for parts in found]


def capitalised(text: str) -> str:
    """Only a first word without capitals changes, so that a name such as "pH" keeps its case."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].islower() else text
