"""The progress bar of long runs, which leaves the process as it found it."""

import sys
import threading

from tqdm import tqdm

from lifecens._data import checks

_AUTO_DELAY = 2  # seconds


class Bar(tqdm):
    monitor_interval = 0  # or tqdm leaves a thread running


# tqdm's own lock is a multiprocessing one, and making it fixes the start method for good.
Bar.set_lock(threading.RLock())


def check_progress(progress: bool | str) -> None:
    if not isinstance(progress, bool):
        checks.choice("progress, if not True or False,", progress, ("auto",))


def progress_bar(total: int, progress: bool | str = "auto", unit: str = "fits") -> Bar:
    """A context manager with ``update(done)``. Under ``"auto"`` only a slow run shows it."""
    check_progress(progress)
    # A windowed program has no standard error.
    hidden = not progress or sys.stderr is None or getattr(sys.stderr, "closed", False)
    delay = _AUTO_DELAY if progress == "auto" else 0
    return Bar(total=total, unit=f" {unit}", unit_scale=True, delay=delay, disable=hidden)
