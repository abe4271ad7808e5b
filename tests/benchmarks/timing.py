"""The method: contestants take turns, and each keeps its best CPU time.

Every library has its own process, since importing some of them changes global settings.
"""

import contextlib
import io
import multiprocessing
import time
import timeit
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

ROUNDS = 7
LEAST, ENOUGH = 0.1, 4  # seconds: to fill in each turn, and after which to give no more turns


class Entry(NamedTuple):
    """``prepare(sample, *options)`` lays out the data, untimed, and returns the call to time."""

    library: str
    prepare: Callable
    options: tuple = ()


class Job(NamedTuple):
    """``samples`` is a function and its arguments, so that each process draws the data itself."""

    title: str
    samples: tuple
    ours: Entry
    against: str
    theirs: Entry
    repeats: float = 1  # how many of their calls do the work of one of ours
    tolerance: float | None = 1e-3  # between the answers; None if the two calls differ by design


def cpu_time(function):
    """The mean over enough calls to fill a turn."""
    calls = 1
    while (spent := timeit.timeit(function, number=calls, timer=time.process_time)) < LEAST:
        calls *= 3
    return spent / calls


def new_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@cache
def _process_of(library):
    return new_process()


@lru_cache(maxsize=2)
def _prepared(entry, samples):
    draw, *arguments = samples
    return [entry.prepare(sample, *entry.options) for sample in draw(*arguments)]


def _turn(entry, samples):
    """The CPU time for one sample, and the answers for all."""
    warnings.simplefilter("ignore")
    calls, answers = _prepared(entry, samples), []
    if entry.library == "survreg":  # R keeps its own time
        return calls[0].timed(calls, LEAST)

    def run():
        answers[:] = [call() for call in calls]

    with contextlib.redirect_stdout(io.StringIO()):
        return cpu_time(run) / len(calls), np.array(answers, dtype=float)


def race(samples, entries):
    """The best time of each entry, and its answers or the error with which it refused."""
    turns, answers = [[] for _ in entries], [None] * len(entries)
    for _ in range(ROUNDS):
        for index, entry in enumerate(entries):
            if sum(turns[index]) < ENOUGH:
                turn = _process_of(entry.library).submit(_turn, entry, samples)
                try:
                    seconds, answers[index] = turn.result()
                except (ValueError, RuntimeError) as error:
                    seconds, answers[index] = np.inf, error
                turns[index].append(seconds)
    return [min(times) for times in turns], answers


def row(job):
    """A line of the manual's table. It raises if the two answers differ."""
    (ours, theirs), answers = race(job.samples, [job.ours, job.theirs])
    for answer in answers:
        if isinstance(answer, Exception):
            raise answer
    if job.tolerance is not None:
        np.testing.assert_allclose(*answers, rtol=job.tolerance, err_msg=job.title)
    ratio = job.repeats * theirs / ours
    verdict = f"{times(ratio)} as fast" if ratio >= 1 else f"{times(1 / ratio)} as long"
    return {"job": job.title, "lifecens": duration(ours), "against": job.against, "ratio": verdict}


def times(ratio):
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.1f}×"


def duration(seconds):
    return f"{seconds:.1f} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"
