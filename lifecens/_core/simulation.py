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
from lifecens._core.arrays import BLOCK, Array, Values, quiet, slices
from lifecens._core.data.sample import Sample
from lifecens._core.errors import EstimationError, FailedReplicatesWarning, warn
from lifecens._core.methods.method import Method
from lifecens._core.parallel import Kind, T, Workers
from lifecens._core.sources import Source

Task = Callable[[Sample, np.random.Generator], T]

MAX_WIDTH = 10**8  # numbers in one simulated data set
MAX_FAILED_SHARE = 0.25

MAX_RESAMPLES = 10**7
MAX_TEST_RESAMPLES = 10**8  # A p-value only counts its replicates, and so can have more.

TEST_RESAMPLES = 1999  # for a p-value, unless the user gives a number
# A slow test stops once so many replicates are as extreme as the data. All of them would then have
# given a p-value above 0.05, so stopping changes no verdict at that level or below.
ENOUGH_EXTREMES = 100

_QUICK_WIDTH = 300  # up to which all replicates of a location-scale model take no time to speak of
_SLOW_PIECE = 250  # replicates in a job that takes a search for each, or that may be the last
_MAX_CHUNK = 16_384
_FEW_CHUNKS = 200  # about as long as it takes to start a process
_LOOP_PIECE = 100  # replicates per job where each is fitted on its own


class Run(NamedTuple):
    """How many replicates to make, from which seed, and on which workers."""

    size: int
    seed: int
    workers: Workers = Workers()
    stops_early: bool = False  # whether a p-value may do with fewer replicates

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

    @classmethod
    def for_test(cls, n_resamples: Any, *settings: Any) -> Run:
        """As `checked`. A number is met in full, and None leaves it to the test."""
        size = TEST_RESAMPLES if n_resamples is None else n_resamples
        return cls.checked(size, *settings)._replace(stops_early=n_resamples is None)

    def whole_if_quick(self, method: Method, width: int) -> Run:
        """Keep all replicates if so many numbers in each are quickly fitted by this method."""
        quick = (method.past_threshold or method).equivariant and width <= _QUICK_WIDTH
        return self._replace(stops_early=False) if quick else self

    def chunks(
        self, source: Source, task: Task[T], *, loop: bool = False, slow: bool = False
    ) -> Iterator[T]:
        """The task's result for each chunk, in order.

        ``loop`` is for a task that fits one sample at a time, and ``slow`` for one that takes a
        search for each. Both get the same samples in smaller jobs.
        """
        if source.width > MAX_WIDTH:
            raise ValueError(
                f"A simulated test may hold at most {MAX_WIDTH:,} failures, got about "
                f"{source.width:,}"
            )
        chunk = min(max(4 * BLOCK // source.width, 1), _MAX_CHUNK)
        work = partial(_run_chunk, source, task, self.seed)
        if self.stops_early:
            most = min(chunk, _SLOW_PIECE) if slow else chunk
            return self.workers.in_rounds(work, _growing_jobs(self.size, most))
        if loop:
            jobs = _jobs(self.size, chunk, _LOOP_PIECE)
            return self.workers.map(work, jobs, "estimators", batch_size=1)
        kind: Kind = "processes" if self.size > _FEW_CHUNKS * chunk else "threads"
        if slow and chunk > _SLOW_PIECE:
            pieces = _pieces(source, self.seed, _jobs(self.size, chunk, chunk))
            return self.workers.map(partial(_run_piece, task), pieces, kind, batch_size=1)
        return self.workers.map(work, _jobs(self.size, chunk, chunk), kind, batch_size=8)

    def each(self, source: Source, task: Task[T], size_of: Any = len, **kind: bool) -> Iterator[T]:
        """Yield the results of `chunks` behind a progress bar."""
        return self.workers.shown(self.chunks(source, task, **kind), self.size, "fits", size_of)

    def pvalue(self, observed: Values, chunks: Iterable[Array]) -> PValue:
        """The chance of a statistic at least as large as the observed one.

        The data count as one more replicate, so the p-value is never 0. Values that differ by
        rounding alone are ties. A run that stops early gives the share of extreme replicates up to
        the one at which it stops, which is Besag and Clifford's sequential p-value.
        """
        extremes = count = failed = 0
        for simulated in chunks:
            extreme = (simulated >= observed) | np.isclose(simulated, observed, rtol=1e-7, atol=0)
            places, missing = np.flatnonzero(extreme), np.isnan(simulated)
            if stops := self.stops_early and extremes + len(places) >= ENOUGH_EXTREMES:
                missing = missing[: places[ENOUGH_EXTREMES - extremes - 1] + 1]
            count, failed = count + int(np.sum(~missing)), failed + int(np.sum(missing))
            if stops:
                return PValue(ENOUGH_EXTREMES / count, count, failed)
            extremes += len(places)
        return PValue((1 + extremes) / (1 + count), count, failed)


class PValue(NamedTuple):
    """A simulated p-value, and the replicates that had a statistic and that had none."""

    value: float
    used: int
    failed: int


def _jobs(replicates: int, chunk: int, piece: int) -> Iterator[tuple[int, int, int, int]]:
    """The number and size of a chunk, and the first and last of its samples that a job takes."""
    for index, first in enumerate(range(0, replicates, chunk)):
        size = min(chunk, replicates - first)
        for start in range(0, size, piece):
            yield index, size, start, min(start + piece, size)


def _growing_jobs(replicates: int, most: int) -> Iterator[tuple[int, int, int, int]]:
    """Jobs that each double the replicates, so that few are wasted on stopping."""
    index = done = 0
    while size := min(max(done, _SLOW_PIECE), most, replicates - done):
        yield index, size, 0, size
        index, done = index + 1, done + size


def _run_chunk(source: Source, task: Task[T], seed: int, job: tuple[int, int, int, int]) -> T:
    index, size, *rows = job
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))
    batch = source.draw(rng, size)
    if rows != [0, size]:
        batch, rng = batch.take(slice(*rows)), np.random.default_rng([seed, index, *rows])
    return task(batch, rng)


def _pieces(source: Source, seed: int, jobs: Iterable[Any]) -> Iterator[tuple[Sample, list[int]]]:
    """Draw each chunk once, and yield it in pieces, each with a seed for its task."""
    for job in jobs:
        with quiet():
            batch = _run_chunk(source, lambda batch, _: batch, seed, job)
        for rows in slices(job[1], _SLOW_PIECE):
            yield batch.take(rows), [seed, job[0], rows.start]


def _run_piece(task: Task[T], piece: tuple[Sample, list[int]]) -> T:
    return task(piece[0], np.random.default_rng(piece[1]))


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
