"""The settings of one simulation, and its run behind a progress bar."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from lifecens._data import checks
from lifecens._inference.resampling import runner
from lifecens._inference.resampling.progress import check_progress, progress_bar
from lifecens._inference.resampling.sources import Source

MAX_RESAMPLES = 10**7


class Run(NamedTuple):
    """How many replicates to make, and how."""

    size: int
    seed: int
    n_jobs: int | None
    progress: bool | str = "auto"

    @classmethod
    def checked(cls, n_resamples: Any, random_state: Any, n_jobs: Any, progress: Any) -> "Run":
        size = checks.whole("n_resamples", n_resamples, minimum=2, maximum=MAX_RESAMPLES)
        runner.check_n_jobs(n_jobs)
        check_progress(progress)
        return cls(size, checks.seed(random_state), n_jobs, progress)

    def each(
        self, source: Source, task: runner.Task[Any], size_of: Any = len, loop: bool = False
    ) -> Iterator[Any]:
        """The task's results, chunk by chunk, behind a progress bar."""
        with progress_bar(self.size, self.progress) as bar:
            for result in runner.run(source, task, *self[:3], loop=loop):
                bar.update(size_of(result))
                yield result
