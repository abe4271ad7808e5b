"""The one runner behind all simulation: draw a batch, apply a task, repeat.

Replicates come in chunks of a size that depends only on the source, each with its own seed.
Memory is therefore fixed, and the result is the same however the chunks are shared out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import BLOCK, Array, Values
from lifecens._core.data.sample import Sample
from lifecens._core.errors import EstimationError, FailedReplicatesWarning, warn
from lifecens._core.parallel import Kind, T, Workers
from lifecens._core.sources import Source

Task = Callable[[Sample, np.random.Generator], T]

MAX_WIDTH = 10**8  # numbers in one simulated data set
MAX_FAILED_SHARE = 0.25

MAX_RESAMPLES = 10**7
MAX_TEST_RESAMPLES = 10**8  # A p-value only counts its replicates, and so can have more.

_MAX_CHUNK = 16_384
_FEW_CHUNKS = 200  # about as long as it takes to start a process
_LOOP_PIECE = 100  # replicates per job where each is fitted on its own


class Run(NamedTuple):
    """How many replicates to make, from which seed, and on which workers."""

    size: int
    seed: int
    workers: Workers = Workers()

    @classmethod
    def checked(
        cls,
        n_resamples: Any,
        random_state: Any,
        n_jobs: Any,
        progress: Any,
        fewest: int = 2,
        most: int = MAX_RESAMPLES,
    ) -> Run:
        size = checks.whole("n_resamples", n_resamples, minimum=fewest, maximum=most)
        workers = Workers.checked(n_jobs, progress)
        return cls(size, checks.seed(random_state), workers)

    def chunks(self, source: Source, task: Task[T], *, loop: bool = False) -> Iterator[T]:
        """The task's result for each chunk, in order.

        ``loop`` is for a task that fits one sample at a time. It gets the same samples in smaller
        jobs.
        """
        if source.width > MAX_WIDTH:
            raise ValueError(
                f"A simulated test may hold at most {MAX_WIDTH:,} failures, got about "
                f"{source.width:,}"
            )
        chunk = min(max(4 * BLOCK // source.width, 1), _MAX_CHUNK)
        jobs = _jobs(self.size, chunk, _LOOP_PIECE if loop else chunk)
        work = partial(_run_chunk, source, task, self.seed)
        if loop:
            return self.workers.map(work, jobs, "estimators", batch_size=1)
        kind: Kind = "processes" if self.size > _FEW_CHUNKS * chunk else "threads"
        return self.workers.map(work, jobs, kind, batch_size=8)

    def each(
        self, source: Source, task: Task[T], size_of: Any = len, *, loop: bool = False
    ) -> Iterator[T]:
        """Yield the results of `chunks` behind a progress bar."""
        return self.workers.shown(self.chunks(source, task, loop=loop), self.size, "fits", size_of)


def _jobs(replicates: int, chunk: int, piece: int) -> Iterator[tuple[int, int, int, int]]:
    """The number and size of a chunk, and the first and last of its samples that a job takes."""
    for index, first in enumerate(range(0, replicates, chunk)):
        size = min(chunk, replicates - first)
        for start in range(0, size, piece):
            yield index, size, start, min(start + piece, size)


def _run_chunk(source: Source, task: Task[T], seed: int, job: tuple[int, int, int, int]) -> T:
    index, size, *rows = job
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))
    batch = source.draw(rng, size)
    if rows != [0, size]:
        batch, rng = batch.take(slice(*rows)), np.random.default_rng([seed, index, *rows])
    return task(batch, rng)


def simulated_pvalue(observed: Values, chunks: Iterable[Array]) -> tuple[float, int]:
    """The chance of a statistic at least as large, and the number of replicates that had one.

    The data count as one more replicate, so the p-value is never 0. Values that differ by
    rounding alone are ties.
    """
    simulated = np.concatenate(list(chunks))
    extreme = (simulated >= observed) | np.isclose(simulated, observed, rtol=1e-7, atol=0)
    count = int(np.count_nonzero(~np.isnan(simulated)))
    return (1 + int(np.count_nonzero(extreme))) / (1 + count), count


def check_failures(failed: int, total: int, what: str) -> str:
    """Count the replicates that are left out; past a quarter of them, the rest would mislead."""
    message = f"{failed:,} of {total:,} replicates have no estimate of {what}"
    if failed > MAX_FAILED_SHARE * total:
        raise EstimationError(
            f"{message}, more than the {MAX_FAILED_SHARE:.0%} that can be left out. The data hold "
            "too few failures to be simulated or resampled; fixing a parameter may help"
        )
    return f"{message} and are left out"


def report_failures(failed: int, total: int, what: str) -> None:
    if failed:
        warn(check_failures(failed, total, what), FailedReplicatesWarning)
