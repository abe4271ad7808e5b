"""The library's own exception and warning classes."""


class EstimationError(ValueError):
    """The data are valid but do not determine what was asked for.

    The message says why, and what would help.
    """


class FailedReplicatesWarning(UserWarning):
    """Some simulated or resampled data sets had no estimate. The message counts them."""


class UnusedColumnWarning(UserWarning):
    """A column that could change the answer, such as a stress or a lot, was not used."""


class AmbiguousDataWarning(UserWarning):
    """The data were taken in one way, but may have been meant in another."""


class WeakResultWarning(UserWarning):
    """A result was computed as asked, but should not be relied on as it stands."""
