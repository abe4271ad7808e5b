"""The progress bar of long runs, which leaves the process as it found it."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import joblib
import numpy as np
from tqdm import tqdm

from lifecens._core import checks
from lifecens._core.arrays import Array, keep_work_memory, quiet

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


T = TypeVar("T")


def each_of(work: Callable[[Any], T], jobs: Sequence[Any], unit: str) -> list[T]:
    """Work that simulates nothing, behind a progress bar if it is slow.

    Its callers take no ``n_jobs``, so it has as many threads as ``joblib.parallel_config`` names.
    """
    if len(jobs) == 1:
        return [work(jobs[0])]
    n_jobs, results = _settings(None, processes=False)[0], []
    parallel = joblib.Parallel(n_jobs or 1, backend="threading", return_as="generator")
    with progress_bar(len(jobs), unit=unit) as bar:
        for result in parallel(joblib.delayed(_quietly)(work, job) for job in jobs):
            results.append(result)
            bar.update()
    return results


def _quietly(work: Callable[[Any], T], job: Any) -> T:
    with quiet():
        return work(job)


def _settings(n_jobs: int | None, processes: bool) -> tuple[int | None, str]:
    """The number of workers and their kind, where ``joblib.parallel_config`` overrules our choice.

    Left to itself, joblib lets a caller's preference win, and forgets the configured ``n_jobs``
    when that preference is threads.
    """
    with joblib.parallel_config() as config:
        chosen: dict[str, Any] = {
            key: value for key, value in config.items() if isinstance(value, str | Integral)
        }
    ours = "processes" if processes and chosen.get("require") != "sharedmem" else "threads"
    return n_jobs or chosen.get("n_jobs"), chosen.get("prefer", ours)


def _configured(config: dict[str, Any], work: Callable[..., T], *job: int) -> T:
    """Work under the caller's scikit-learn settings, which belong to the caller's thread.

    scikit-learn's own ``Parallel`` also resets the warning filters, which threads share.
    """
    from sklearn import config_context

    with config_context(**config):
        return work(*job)


def check_n_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a whole number other than 0, got {n_jobs!r}")


# --------------------------------------------------------------------------------------------------
# Share out work on groups, and show its progress.


class Workers(NamedTuple):
    n_jobs: int | None = None
    progress: bool | str = False

    def run(
        self, task: Callable[[Any], Any], jobs: Iterable[tuple[Array, Any]], total: int
    ) -> Iterator[tuple[Array, Any]]:
        """Each job is the numbers of some groups and their data; it gives those and a result."""
        streams = joblib.parallel.get_active_backend()[0].supports_return_generator
        parallel = joblib.Parallel(self.n_jobs, return_as="generator" if streams else "list")
        with progress_bar(total, self.progress, "groups") as bar:
            for members, result in parallel(joblib.delayed(_work)(task, *job) for job in jobs):
                bar.update(len(members))
                yield members, result


def _work(task: Callable[[Any], Any], members: Array, data: Any) -> tuple[Array, Any]:
    keep_work_memory()
    with quiet():
        return members, task(data)
