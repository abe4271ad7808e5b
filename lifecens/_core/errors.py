"""The library's own exception and warning classes."""

from __future__ import annotations

import inspect
import warnings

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
