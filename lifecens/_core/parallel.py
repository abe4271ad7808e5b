"""The one way to share out work and show its progress. It leaves the process as it found it."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from importlib import import_module
from itertools import islice
from numbers import Integral
from typing import Any, Literal, NamedTuple, TypeVar

import joblib
import numpy as np
from tqdm import tqdm

from lifecens._core import checks
from lifecens._core.arrays import keep_work_memory, quiet

_AUTO_DELAY = 2  # seconds


class Bar(tqdm):
    """A progress bar that starts no thread and takes no process-wide lock."""

    monitor_interval = 0  # or tqdm leaves a thread running


# tqdm's own lock is a multiprocessing one, and making it fixes the start method for good.
Bar.set_lock(threading.RLock())


T = TypeVar("T")

# Threads start at once, but processes scale better. "estimators" are processes that call fit.
# "shared" work must stay in this process, since it is too large to send or reports to a bar.
Kind = Literal["threads", "processes", "estimators", "shared"]


class Workers(NamedTuple):
    """The user's ``n_jobs`` and ``progress``. By default, joblib's configuration rules."""

    n_jobs: int | None = None
    progress: bool | str = "auto"

    @classmethod
    def checked(cls, n_jobs: Any, progress: Any) -> Workers:
        if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            raise ValueError(f"n_jobs must be None or a whole number other than 0, got {n_jobs!r}")
        if not isinstance(progress, bool):
            checks.choice("progress, if not True or False,", progress, ("auto",))
        return cls(None if n_jobs is None else int(n_jobs), progress)

    def bar(self, total: int | None, unit: str = "fits") -> Bar:
        """A context manager with ``update(done)``. Under ``"auto"`` only a slow run shows it."""
        # A windowed program has no standard error.
        hidden = not self.progress or sys.stderr is None or getattr(sys.stderr, "closed", False)
        delay = _AUTO_DELAY if self.progress == "auto" else 0
        return Bar(total=total, unit=f" {unit}", unit_scale=True, delay=delay, disable=hidden)

    def map(
        self,
        work: Callable[[Any], T],
        jobs: Iterable[Any],
        kind: Kind = "threads",
        batch_size: int | str = "auto",
    ) -> Iterator[T]:
        """``work(job)`` for each job, in order and under ``quiet``."""
        backend, count, settings = self._backend(kind)
        if count == 1:
            return (_do(work, job, None) for job in jobs)
        # Only such jobs call estimators, and the other workers start without scikit-learn.
        config = sys.modules["sklearn"].get_config() if kind == "estimators" else None
        parallel = joblib.Parallel(
            **settings,
            batch_size=batch_size,
            return_as="generator" if backend.supports_return_generator else "list",
        )
        return iter(parallel(joblib.delayed(_do)(work, job, config) for job in jobs))

    def in_rounds(self, work: Callable[[Any], T], jobs: Iterable[Any]) -> Iterator[T]:
        """Like `map`, but one job for each worker at a time, so that the caller can stop early."""
        jobs, count = iter(jobs), self._backend("threads")[1]
        while some := list(islice(jobs, count)):
            yield from list(self.map(work, some, batch_size=1))

    def shown(
        self, results: Iterable[T], total: int, unit: str, size: Callable[[T], int] = lambda _: 1
    ) -> Iterator[T]:
        """Yield the results while a progress bar advances by the ``size`` of each."""
        with self.bar(total, unit) as bar:
            for result in results:
                bar.update(size(result))
                yield result

    def _backend(self, kind: Kind) -> tuple[Any, int, dict[str, Any]]:
        """The backend that joblib will use, its number of workers, and the settings to give it."""
        n_jobs, prefer = _settings(self.n_jobs, kind)
        hints = {"prefer": prefer, "require": "sharedmem" if kind == "shared" else None}
        backend = joblib.parallel.get_active_backend(**hints)[0]
        count = backend.effective_n_jobs(n_jobs or backend.default_n_jobs)
        return backend, count, hints | {"n_jobs": n_jobs}


def each_of(work: Callable[[Any], T], jobs: Sequence[Any], unit: str) -> list[T]:
    """Do the jobs on the threads of joblib's configuration, for calls that take no ``n_jobs``."""
    if len(jobs) == 1:
        return [work(jobs[0])]
    return list(Workers().shown(Workers().map(work, jobs, "shared"), len(jobs), unit))


def _settings(n_jobs: int | None, kind: Kind) -> tuple[int | None, str]:
    """The number of workers and their kind, where ``joblib.parallel_config`` overrules our choice.

    Left to itself, joblib lets a caller's preference win, and forgets the configured ``n_jobs``
    when that preference is threads.
    """
    with joblib.parallel_config() as config:
        chosen: dict[str, Any] = {
            key: value for key, value in config.items() if isinstance(value, str | Integral)
        }
    threads = kind == "threads" or chosen.get("require") == "sharedmem"
    prefer = chosen.get("prefer", "threads" if threads else "processes")
    return n_jobs or chosen.get("n_jobs"), "threads" if kind == "shared" else prefer


def _do(work: Callable[[Any], T], job: Any, config: dict[str, Any] | None) -> T:
    """Work under the caller's scikit-learn settings, if given, which belong to its thread.

    scikit-learn's own ``Parallel`` would also reset the warning filters, which threads share.
    """
    keep_work_memory()
    settings = import_module("sklearn").config_context(**config) if config else nullcontext()
    with settings, quiet():
        return work(job)
