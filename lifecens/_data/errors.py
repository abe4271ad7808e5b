"""The library's own exception and warning classes."""


class EstimationError(ValueError):
    """The data are valid but do not determine what was asked for.

    The message says why, and what would help.
    """


class FailedReplicatesWarning(UserWarning):
    """Some simulated or resampled data sets had no estimate. The message counts them."""
