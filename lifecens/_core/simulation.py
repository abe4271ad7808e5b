"""The one runner behind all simulation: draw a batch, apply a task, repeat.

Replicates come in chunks of a size that depends only on the source, each with its own seed.
Memory is therefore fixed, and the result is the same however the chunks are shared out.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import joblib
import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import BLOCK, keep_work_memory, quiet
from lifecens._core.data.sample import Sample
from lifecens._core.errors import EstimationError, FailedReplicatesWarning
from lifecens._core.parallel import (
    T,
    _configured,
    _settings,
    check_n_jobs,
    check_progress,
    progress_bar,
)
from lifecens._core.sources import Source

Task = Callable[[Sample, np.random.Generator], T]

MAX_WIDTH = 10**8  # numbers in one simulated data set
MAX_FAILED_SHARE = 0.25

_MAX_CHUNK = 16_384
_FEW_CHUNKS = 200  # about as long as it takes to start a process
_LOOP_PIECE = 100  # replicates per job where each is fitted on its own


def run_chunks(
    source: Source,
    task: Task[T],
    replicates: int,
    seed: int,
    n_jobs: int | None = None,
    *,
    loop: bool = False,
) -> Iterator[T]:
    """The task's results, in order. ``loop`` cuts the same samples into smaller jobs."""
    if source.width > MAX_WIDTH:
        raise ValueError(
            f"A simulated test may hold at most {MAX_WIDTH:,} failures, got about {source.width:,}"
        )
    chunk = min(max(4 * BLOCK // source.width, 1), _MAX_CHUNK)
    jobs = _jobs(replicates, chunk, _LOOP_PIECE if loop else chunk)
    work = partial(_run_chunk, source, task, seed)
    # Threads start at once, but processes scale better.
    n_jobs, prefer = _settings(n_jobs, processes=loop or replicates > _FEW_CHUNKS * chunk)
    backend = joblib.parallel.get_active_backend(prefer=prefer)[0]
    if backend.effective_n_jobs(n_jobs or backend.default_n_jobs) == 1:
        yield from (work(*job) for job in jobs)
        return
    if loop:  # only these tasks call estimators, and the others' workers need no scikit-learn
        from sklearn import get_config

        work = partial(_configured, get_config(), work)
    parallel = joblib.Parallel(
        n_jobs,
        prefer=prefer,
        batch_size=1 if loop else 8,
        return_as="generator" if backend.supports_return_generator else "list",
    )
    yield from parallel(joblib.delayed(work)(*job) for job in jobs)


def _jobs(replicates: int, chunk: int, piece: int) -> Iterator[tuple[int, int, int, int]]:
    for index, first in enumerate(range(0, replicates, chunk)):
        size = min(chunk, replicates - first)
        for start in range(0, size, piece):
            yield index, size, start, min(start + piece, size)


def _run_chunk(source: Source, task: Task[T], seed: int, index: int, size: int, *rows: int) -> T:
    keep_work_memory()
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))
    with quiet():
        batch = source.draw(rng, size)
        if rows != (0, size):
            batch, rng = batch.take(slice(*rows)), np.random.default_rng([seed, index, *rows])
        return task(batch, rng)


def check_failures(failed: int, total: int, what: str) -> str:
    """Count the replicates that are left out; past a quarter of them, the rest would mislead."""
    message = f"{failed:,} of {total:,} replicates have no estimate of {what}"
    if failed > MAX_FAILED_SHARE * total:
        raise EstimationError(
            f"{message}, more than the {MAX_FAILED_SHARE:.0%} that can be left out. The data hold "
            "too few failures to be simulated or resampled; fixing a parameter may help"
        )
    return f"{message} and are left out"


def report_failures(failed: int, total: int, what: str, stacklevel: int = 3) -> None:
    if failed:
        warnings.warn(check_failures(failed, total, what), FailedReplicatesWarning, stacklevel)


# --------------------------------------------------------------------------------------------------
# The settings of one simulation, and its run behind a progress bar.


MAX_RESAMPLES = 10**7


class Run(NamedTuple):
    """How many replicates to make, and how."""

    size: int
    seed: int
    n_jobs: int | None
    progress: bool | str = "auto"

    @classmethod
    def checked(cls, n_resamples: Any, random_state: Any, n_jobs: Any, progress: Any) -> Run:
        size = checks.whole("n_resamples", n_resamples, minimum=2, maximum=MAX_RESAMPLES)
        check_n_jobs(n_jobs)
        check_progress(progress)
        return cls(size, checks.seed(random_state), n_jobs, progress)

    def each(
        self, source: Source, task: Task[Any], size_of: Any = len, loop: bool = False
    ) -> Iterator[Any]:
        """The task's results, chunk by chunk, behind a progress bar."""
        with progress_bar(self.size, self.progress) as bar:
            for result in run_chunks(source, task, *self[:3], loop=loop):
                bar.update(size_of(result))
                yield result
