"""Measure the CPU time and peak memory of every call on field data, as the units grow.

    python tests/benchmarks/scaling.py                   prints the table
    python tests/benchmarks/scaling.py --docs            also rewrites it in docs/speed.md
    python tests/benchmarks/scaling.py plot --most 1e5   some calls, on the smaller fleets

Each call runs once with default settings, in a forked process that holds the data and the fitted
model. Its memory is the most that this process held, libraries and data included. Needs Linux.
"""

import argparse
import io
import multiprocessing
import resource
import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import lifecens as lc

sys.path.insert(0, str(Path(__file__).parents[2] / "examples" / "measurements"))
from pages import markdown, rewrite

SIZES, KINDS = (10**4, 10**5, 10**6), ("exact", "inspected")
TIMES = np.linspace(1, 100, 100)


def fleet(kind, units):
    """Bounds on lives, of which 30% have ended. Each unit has its own age and its own visits."""
    rng = np.random.default_rng(units)
    lives, ages = 100 * rng.weibull(1.5, units), rng.uniform(1, 100, units)
    failed, low, high = lives <= ages, lives, lives
    if kind == "inspected":  # every ten hours, counted back from the unit's age
        high = ages - 10 * np.floor((ages - lives) / 10)
        low = np.maximum(high - 10, 0)
    return np.column_stack([np.where(failed, low, ages), np.where(failed, high, np.inf)])


def drawn(ax):
    ax.figure.savefig(io.BytesIO(), format="png")
    plt.close(ax.figure)


def bootstrap(data):
    boot = lc.Bootstrap(lc.WeibullMLE(), random_state=0, progress=False).fit(data)
    for method in ("percentile", "t", "bca"):
        boot.conf_int(targets=["shape", lc.Quantile(0.1), lc.Survival(50)], method=method)


def with_band(estimator):
    return lambda _, data: estimator.fit(data).conf_int(targets=lc.Survival(TIMES))


# Each call takes the fitted Weibull model and the data.
CALLS = {
    "`fit`": lambda _, data: lc.WeibullMLE().fit(data),
    "`summary`": lambda model, _: str(model.summary()),
    "`conf_int`: B10, mean, hazard, further life": lambda model, _: model.conf_int(
        targets=[lc.Quantile(0.1), lc.Mean(), lc.Hazard(50), lc.Survival(10, age=50)]
    ),
    "`conf_int`: survival at 100 times": lambda model, _: model.conf_int(
        targets=lc.Survival(TIMES)
    ),
    "the same with the fit, lognormal": with_band(lc.LognormalMLE()),
    "the same with the fit, gamma": with_band(lc.GammaMLE()),
    "`prediction_interval`": lambda model, _: model.prediction_interval(),
    "`forecast`, three spans": lambda model, _: model.forecast([1, 5, 20]),
    "`plot_probability`": lambda model, _: drawn(lc.plot_probability(model)),
    "`plot_survival`": lambda model, _: drawn(lc.plot_survival(model)),
    "`plot_hazard`": lambda model, _: drawn(lc.plot_hazard(model)),
    "`plot_forecast`": lambda model, _: drawn(lc.plot_forecast(model, 20)),
    "`goodness_of_fit`": lambda model, _: lc.goodness_of_fit(model, progress=False),
    "`rank_models`": lambda _, data: lc.rank_models(data, progress=False),
    "`Bootstrap` and its intervals": lambda _, data: bootstrap(data),
    "`NonparametricMLE`: fit": lambda _, data: lc.NonparametricMLE().fit(data),
    "the same with an interval": lambda _, data: (
        lc.NonparametricMLE().fit(data).conf_int(targets=lc.Survival(50))
    ),
    "the same with `summary`": lambda _, data: lc.NonparametricMLE().fit(data).summary(),
}


def measure(call, model, data, patience, pipe):
    resource.setrlimit(resource.RLIMIT_CPU, (patience, patience))
    start = time.process_time()
    try:
        call(model, data)
        result = time.process_time() - start
    except ValueError as error:
        print(error, file=sys.stderr)
        result = "refused"
    pipe.send((result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6))


def in_own_process(call, model, data, patience):
    """Seconds, or why there are none; and gigabytes."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=measure, args=(call, model, data, patience, theirs))
    process.start()
    process.join()
    if ours.poll():
        return ours.recv()
    return (f"over {patience}" if process.exitcode < 0 else "fails"), 0


def cell(result):
    return result if isinstance(result, str) else f"{float(f'{max(result, 0.001):.2g}'):g}"


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*", help="only the calls whose names hold one of these")
    parser.add_argument("--most", type=float, default=SIZES[-1], help="the most units")
    parser.add_argument("--patience", type=int, default=120, help="seconds for one call")
    parser.add_argument("--docs", action="store_true")
    options = parser.parse_args()
    names = [name for name in CALLS if any(word in name for word in options.words or [""])]
    sizes = [units for units in SIZES if units <= options.most]

    plt.switch_backend("Agg")
    threadpool_limits(1)  # idle BLAS threads spin, and that would count as CPU time
    data = fleet("exact", 300)
    for name in names:  # so that no import is timed
        CALLS[name](lc.WeibullMLE().fit(data), data)
    results = {}
    for kind in KINDS:
        for units in sizes:
            data = fleet(kind, units)
            model = lc.WeibullMLE().fit(data)
            for name in names:
                found = in_own_process(CALLS[name], model, data, options.patience)
                print(kind, units, name, *map(cell, found), sep="\t", file=sys.stderr)
                results[name, kind, units] = found

    rows = [
        [
            name,
            *(" / ".join(cell(results[name, kind, n][0]) for n in sizes) for kind in KINDS),
            f"{max(results[name, kind, n][1] for kind in KINDS for n in sizes):.1f}",
        ]
        for name in names
    ]
    units = " / ".join(f"{n:,}" for n in sizes)
    columns = [f"Seconds for {units} units", "exact times", "inspections", "peak GB"]
    table = markdown(pd.DataFrame(rows, columns=columns))
    print(table)
    if options.docs:
        rewrite("speed.md", {"scaling": table})


if __name__ == "__main__":
    main()
