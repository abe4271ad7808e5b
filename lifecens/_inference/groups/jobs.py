"""Share out work on groups, and show its progress."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import joblib

from lifecens._data.arrays import Array, keep_work_memory
from lifecens._inference.resampling.progress import progress_bar
from lifecens._methods.base import quiet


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
