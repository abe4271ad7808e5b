"""The library's own exception and warning classes."""

from __future__ import annotations

import inspect
import warnings

from lifecens._core.storable import storable


@storable
class EstimationError(ValueError):
    """The data are valid but do not determine what was asked for.

    The message says why, and what would help.
    """


@storable
class FailedReplicatesWarning(UserWarning):
    """Some simulated or resampled data sets had no estimate. The message counts them."""


@storable
class UnusedColumnWarning(UserWarning):
    """A column that could change the answer, such as a stress or a lot, was not used."""


@storable
class AmbiguousDataWarning(UserWarning):
    """The data were taken in one way, but may have been meant in another."""


@storable
class WeakResultWarning(UserWarning):
    """A result was computed as asked, but should not be relied on as it stands."""


def warn(message: str, category: type[Warning]) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "lifecens":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
