"""Simulation studies, very long samples, reading and start-up. Each runs in a fresh process."""

import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import fits
import numpy as np
import samples
from timing import ROUNDS, cpu_time, duration, new_process, times


def _best(*functions, clock=cpu_time, rounds=ROUNDS):
    return np.min([[clock(function) for function in functions] for _ in range(rounds)], axis=0)


def _by_the_clock(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def _studies():
    import psutil
    from joblib.externals.loky import get_reusable_executor
    from scipy import stats

    import lifecens as lc

    scheme, truth, model = lc.TypeII(20, 15), stats.weibull_min(1.5), lc.WeibullMLE()
    drawn = scheme.sample(truth, 2000, random_state=0)
    study = partial(lc.compare, [model], scheme, truth, progress=False)
    looped, batched = _best(
        lambda: [model.fit(x, scheme).shape_ for x in drawn], partial(study, n_replicates=10**5)
    )
    long = [partial(study, n_replicates=10**7, n_jobs=cores) for cores in (1, 2)]
    one, two = _best(*long, clock=_by_the_clock, rounds=2)
    processes = [psutil.Process(), *psutil.Process().children()]
    memory = sum(process.memory_info().rss for process in processes)
    get_reusable_executor().shutdown()  # or this process would wait for its idle workers
    return {
        "`compare`, against a loop over `fit`": f"{times(50 * looped / batched)} as fast",
        "`compare`, ten million replicates": duration(one),
        "the same on two cores, by the clock": f"{times(one / two)} as fast",
        "memory of that process and its two workers": f"{memory / 1e6:.0f} MB",
    }


def _long_samples():
    small, large = (fits.with_lifecens(*samples.field(units)) for units in (10**6, 10**7))
    short, long = _best(small, large, rounds=3)
    tracemalloc.start()
    large()
    share = tracemalloc.get_traced_memory()[1] / 9e7  # a float and a flag for each unit
    return {
        "a fit of ten million units, against one million": f"{times(long / short)} as long",
        "its extra memory, against its input": f"{times(share)} as much",
    }


def _reading():
    import pandas as pd

    import lifecens as lc

    (sample,) = samples.field(10**6)
    table = pd.DataFrame({"hours": sample.low.round(4), "failed": sample.failed.astype(int)})
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "units.csv", index=False)
        theirs, ours = _best(partial(pd.read_csv, path), partial(lc.read_life_data, path))
    return {"a million-row CSV, against `pandas.read_csv`": f"{times(ours / theirs)} as long"}


def _start_up():
    def child_time(script):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, "-c", script], check=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    scripts = "import sklearn.base", "from lifecens import WeibullMLE"
    theirs, ours = _best(*scripts, clock=child_time, rounds=5)
    return {"importing `WeibullMLE`, against `sklearn.base`": f"{ours / theirs:.2f}× as long"}


def overheads():
    for measure in _studies, _long_samples, _reading, _start_up:
        with new_process() as process:
            for what, measured in process.submit(measure).result().items():
                yield {"what": what, "measured": measured}
