"""The one runner behind all simulation: draw a batch, apply a task, repeat.

Replicates come in chunks of a size that depends only on the source, each with its own seed.
Memory is therefore fixed, and the result is the same however the chunks are shared out.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

import joblib
import numpy as np

from lifecens._data.arrays import BLOCK, keep_work_memory
from lifecens._data.errors import EstimationError, FailedReplicatesWarning
from lifecens._data.sample import Sample
from lifecens._inference.resampling.progress import progress_bar
from lifecens._inference.resampling.sources import Source
from lifecens._methods.base import quiet

T = TypeVar("T")
Task = Callable[[Sample, np.random.Generator], T]

MAX_WIDTH = 10**8  # numbers in one simulated data set
MAX_FAILED_SHARE = 0.25

_MAX_CHUNK = 16_384
_FEW_CHUNKS = 200  # about as long as it takes to start a process
_LOOP_PIECE = 100  # replicates per job where each is fitted on its own


def run(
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
    work = partial(_work, source, task, seed)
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


def _jobs(replicates: int, chunk: int, piece: int) -> Iterator[tuple[int, int, int, int]]:
    for index, first in enumerate(range(0, replicates, chunk)):
        size = min(chunk, replicates - first)
        for start in range(0, size, piece):
            yield index, size, start, min(start + piece, size)


def _work(source: Source, task: Task[T], seed: int, index: int, size: int, *rows: int) -> T:
    keep_work_memory()
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))
    with quiet():
        batch = source.draw(rng, size)
        if rows != (0, size):
            batch, rng = batch.take(slice(*rows)), np.random.default_rng([seed, index, *rows])
        return task(batch, rng)


def check_n_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a whole number other than 0, got {n_jobs!r}")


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
