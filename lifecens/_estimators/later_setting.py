"""The default of a setting that release 0.1 lacks."""

from typing import Any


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
