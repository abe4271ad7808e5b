"""Point a warning at the user's line, however deep in the library it arises."""

import inspect
import warnings


def warn(message: str, category: type[Warning]) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "lifecens":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
