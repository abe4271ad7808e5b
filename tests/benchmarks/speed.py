"""Time lifecens against its peers, after checking that they give the same answers.

    pip install -e ".[benchmark]"
    python tests/benchmarks/speed.py            prints the tables
    python tests/benchmarks/speed.py --docs     also rewrites them in docs/speed.md

Each library runs in its own process, since importing some changes global settings. They take
turns, and each keeps its best CPU time, so that a busy moment does not favour one.
"""

import contextlib
import io
import multiprocessing
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import warnings
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
ROUNDS, PATIENCE = 5, 120  # a peer gets this many seconds for one fit
SIZES = (20, 1000, 10**6)
CASES = [("Type-II", 20), ("Type-II", 30), ("flags", 10**6)]
CASES += [(kind, n) for kind in ("lognormal", "intervals") for n in SIZES]


@cache
def data(kind, n):
    """Lower and upper bounds and failure flags, with 70 to 75% failures."""
    rng = np.random.default_rng(n)
    lives = 100 * rng.weibull(1.5, n)
    ends = np.sort(lives)[3 * n // 4 - 1] if kind == "Type-II" else 190 * rng.weibull(1.5, n)
    failed, times = lives <= ends, np.minimum(lives, ends)
    if kind != "intervals":
        return times, np.where(failed, times, np.inf), failed
    low, high = times * rng.uniform(0.6, 1, n), times * rng.uniform(1, 1.6, n)
    return np.where(failed, low, times), np.where(failed, high, np.inf), failed


# Each library gives a function that fits, and returns (scale, shape) or (mu, sigma). Getting the
# data into the library's own layout is not timed.


def with_lifecens(kind, low, high, failed):
    import lifecens as lc

    seen, bounds = low[failed], np.column_stack([low, high])

    def fit():
        if kind == "lognormal":
            model = lc.LognormalMLE().fit(low, failed)
            return model.mu_, model.sigma_
        if kind == "Type-II":
            model = lc.WeibullMLE().fit(seen, lc.TypeII(len(low), len(seen)))
        else:
            model = lc.WeibullMLE().fit(*((low, failed) if kind == "flags" else (bounds,)))
        return model.scale_, model.shape_

    return fit


def with_scipy(kind, low, high, failed):
    from scipy import stats

    censored = stats.CensoredData.interval_censored(low, high)

    def fit():
        shape, _, scale = (stats.lognorm if kind == "lognormal" else stats.weibull_min).fit(
            censored, floc=0
        )
        return np.log(scale) if kind == "lognormal" else scale, shape

    return fit


def with_lifelines(kind, low, high, failed):
    import lifelines

    fitter = lifelines.LogNormalFitter if kind == "lognormal" else lifelines.WeibullFitter
    if kind == "intervals":
        return lambda: fitter().fit_interval_censoring(low, high).params_.tolist()
    return lambda: fitter().fit(low, failed).params_.tolist()


def with_reliability(kind, low, high, failed):
    from reliability import Fitters

    options = {"failures": low[failed], "right_censored": low[~failed]}
    options |= {"show_probability_plot": False, "print_results": False}

    def fit():
        if kind == "lognormal":
            model = Fitters.Fit_Lognormal_2P(**options)
            return model.mu, model.sigma
        model = Fitters.Fit_Weibull_2P(**options)
        return model.alpha, model.beta

    return None if kind == "intervals" else fit


def with_surpyval(kind, low, high, failed):
    import surpyval

    family = surpyval.LogNormal if kind == "lognormal" else surpyval.Weibull
    if kind == "intervals":
        x, codes = np.column_stack([low, np.where(failed, high, low)]), np.where(failed, 2, 1)
    else:
        x, codes = low, (~failed).astype(int)
    return lambda: family.fit(x, c=codes).params.tolist()


def with_predictr(kind, low, high, failed):
    from predictr import Analysis

    seen, running = low[failed].tolist(), low[~failed].tolist()

    def fit():
        model = Analysis(
            df=seen, ds=running, dist="lognormal" if kind == "lognormal" else "weibull"
        )
        model.mle()
        return (model.mu, model.sigma) if kind == "lognormal" else (model.eta, model.beta)

    return None if kind == "intervals" else fit


def with_bootstrap(kind, low, high, failed):
    import lifecens as lc

    seen = low[failed]

    def fit():
        boot = lc.Bootstrap(lc.WeibullMLE(), 2000, random_state=0)
        boot.fit(seen, lc.TypeII(len(low), len(seen))).conf_int()
        return boot.scale_, boot.shape_

    return fit


LIBRARIES = {
    "lifecens": with_lifecens,
    "scipy": with_scipy,
    "lifelines": with_lifelines,
    "reliability": with_reliability,
    "surpyval": with_surpyval,
    "predictr": with_predictr,
    "bootstrap": with_bootstrap,
}

SURVREG = """
library(survival); a <- commandArgs(TRUE)
x <- matrix(readBin(a[1], "double", 2 * as.integer(a[2])), ncol = 2); x[is.infinite(x)] <- NA
y <- Surv(x[, 1], x[, 2], type = "interval2"); k <- if (nrow(x) > 1e4) 1 else 100
t <- system.time(for (i in 1:k) f <- survreg(y ~ 1, dist = a[3]))
p <- if (a[3] == "weibull") c(exp(coef(f)), 1 / f$scale) else c(coef(f), f$scale)
cat(format(c((t[1] + t[2]) / k, p), digits = 15))
"""


def cpu_time(function, least=0.1):
    """The mean over enough calls to fill ``least`` seconds."""
    calls = 1
    while (spent := timeit.timeit(function, number=calls, timer=time.process_time)) < least:
        calls *= 4
    return spent / calls


def measure(library, kind, n):
    """In the library's own process: its CPU time and its answer, or None if it has no such fit."""
    if library == "survreg":
        with tempfile.NamedTemporaryFile() as file:
            np.concatenate(data(kind, n)[:2]).tofile(file.name)
            family = "lognormal" if kind == "lognormal" else "weibull"
            output = subprocess.check_output(["Rscript", "-e", SURVREG, file.name, str(n), family])
        seconds, *answer = map(float, output.split())
        return seconds, answer
    warnings.simplefilter("ignore")
    with contextlib.redirect_stdout(io.StringIO()):
        fit, answers = LIBRARIES[library](kind, *data(kind, n)), []
        return fit and (cpu_time(lambda: answers.append(fit())), answers[-1])


def race(libraries):
    """The best time of each library in each case, or why it has none."""
    context, results = multiprocessing.get_context("spawn"), {}
    pools = {library: context.Pool(1) for library in libraries}
    for case in CASES:
        running = [lib for lib in libraries if lib != "bootstrap" or case == ("Type-II", 30)]
        for _ in range(ROUNDS):
            for library in list(running):
                try:
                    found = pools[library].apply_async(measure, (library, *case)).get(PATIENCE)
                except multiprocessing.TimeoutError:
                    pools[library].terminate()
                    pools[library], found = context.Pool(1), f"over {PATIENCE} s"
                except Exception:
                    found = "fails"
                if not isinstance(found, tuple):
                    results[library, case] = found or "not offered"
                    running.remove(library)
                    continue
                seconds, answer = found
                if library == "lifecens":
                    expected = answer
                results[library, case] = min(seconds, results.get((library, case), np.inf))
                if not np.allclose(answer, expected, rtol=1e-3):
                    results[library, case] = "disagrees"
                if seconds > 5 or results[library, case] == "disagrees":
                    running.remove(library)
    for pool in pools.values():
        pool.terminate()
    return results


def scaling():
    small, large = (with_lifecens("flags", *data("flags", n)) for n in (10**6, 10**7))
    times = np.min([[cpu_time(small), cpu_time(large)] for _ in range(ROUNDS)], axis=0)
    tracemalloc.start()
    large()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        (
            "ten million units: time, against one million",
            f"{times[1] / times[0]:.1f}×",
            "about 10×",
        ),
        ("ten million units: extra memory, against the input", f"{peak / 9e7:.1f}×", "at most 8×"),
    ]


def studies():
    import psutil
    from scipy import stats

    import lifecens as lc

    scheme, truth, model = lc.TypeII(20, 15), stats.weibull_min(1.5), lc.WeibullMLE()
    samples = scheme.sample(truth, 2000, random_state=0)

    def study(replicates, n_jobs=1):
        start = time.perf_counter()
        lc.compare([model], scheme, truth, n_replicates=replicates, n_jobs=n_jobs, progress=False)
        return time.perf_counter() - start

    def loop():
        return [model.fit(x, scheme).shape_ for x in samples]

    rounds = [
        [cpu_time(loop) / 2000, cpu_time(lambda: study(10**5)) / 10**5] for _ in range(ROUNDS)
    ]
    looped, batched = np.min(rounds, axis=0)
    pairs = [[study(10**7, 1), study(10**7, 2)] for _ in range(ROUNDS + 1)]
    one, two = np.min(pairs[1:], axis=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    workers = sum(child.memory_info().rss for child in psutil.Process().children())
    rows = [
        (
            "`compare`, against a loop over `fit` on ready samples",
            f"{looped / batched:.0f}×",
            "at least 100×",
        ),
        ("`compare`, ten million replicates: one core", f"{one:.1f} s", ""),
        ("the same on two cores, by the clock", f"{one / two:.2f}×", "at least 1.6×"),
        (
            "the same in the first call, which starts the workers",
            f"{pairs[0][0] / pairs[0][1]:.2f}×",
            "at least 1.6×",
        ),
        (
            "the same: memory, and with two workers",
            f"{peak / 1e6:.0f} MB, {(peak + workers) / 1e6:.0f} MB",
            "under 500 MB",
        ),
    ]
    for cls in (lc.WeibullMLE, lc.LognormalMLE):
        fits = [
            cls().fit(np.arange(1, 23), lc.ProgressiveTypeII(np.roll([8] + [0] * 21, k)))
            for k in range(5)
        ]
        first, later = (
            min(timeit.timeit(fit.conf_int, number=1) for fit in fits) for _ in range(2)
        )
        label = f"`{cls.__name__}`: first and later exact `conf_int()`, n = 30"
        rows.append((label, f"{1e3 * first:.0f} ms, {1e3 * later:.0f} ms", "about 100 ms"))
    return rows


def start_up():
    def seconds(*arguments):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    scripts = "import sklearn.base", "import lifecens", "from lifecens import WeibullMLE"
    theirs, bare, ready = np.min(
        [[seconds("-c", s) for s in scripts] for _ in range(2 * ROUNDS)], axis=0
    )
    papers = seconds(str(ROOT / "examples" / "reproduce_papers.py"))
    return [
        (
            "`import lifecens`, against `import sklearn.base`",
            f"{bare / theirs:.2f}×",
            "at most 1.15×",
        ),
        ("the same with the first estimator loaded", f"{ready / theirs:.2f}×", "at most 1.15×"),
        ("`examples/reproduce_papers.py`", f"{papers:.1f} s", "under 30 s"),
    ]


def reading():
    import pandas as pd

    import lifecens as lc

    times, _, failed = data("flags", 10**6)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "units.csv"
        pd.DataFrame({"hours": times.round(4), "failed": failed.astype(int)}).to_csv(
            path, index=False
        )
        readers = pd.read_csv, lc.read_life_data
        theirs, ours = np.min(
            [[cpu_time(lambda r=r: r(path)) for r in readers] for _ in range(ROUNDS)], axis=0
        )
    return [("a million-row CSV, against `pandas.read_csv`", f"{ours / theirs:.1f}×", "at most 3×")]


def main():
    os.environ["MPLBACKEND"] = "Agg"
    own = [row for part in (studies, scaling, start_up, reading) for row in part()]
    peers = [*list(LIBRARIES)[1:-1], *["survreg"] * bool(shutil.which("Rscript"))]
    results = race(["lifecens", "bootstrap", *peers])

    import pandas as pd

    sys.path.insert(0, str(ROOT / "examples"))
    from pages import markdown, rewrite

    def ratio(peer, case, ours="lifecens", fits=1):
        theirs = results[peer, case]
        if isinstance(theirs, str):
            return theirs
        times = fits * theirs / results[ours, case]
        return f"{times:,.0f}×" if times >= 10 else f"{times:.1f}×"

    headline = [
        ("one Type-II fit, n = 20", "predictr", ratio("predictr", CASES[0]), "3×", "5×"),
        (
            "2,000-replicate bootstrap with interval, n = 30",
            "2,000 predictr fits",
            ratio("predictr", CASES[1], "bootstrap", 2000),
            "250×",
            "600×",
        ),
        (
            "one fit, a million shuffled units with event flags",
            "surpyval",
            ratio("surpyval", CASES[2]),
            "20×",
            "50×",
        ),
    ]
    every = [
        [
            kind,
            f"{n:,}",
            f"{1e3 * results['lifecens', (kind, n)]:.3g} ms",
            *(ratio(p, (kind, n)) for p in peers),
        ]
        for kind, n in CASES
    ]
    packages = ["numpy", "pandas", "scikit-learn", *list(LIBRARIES)[1:-1]]
    blocks = {
        "headline": markdown(
            pd.DataFrame(
                headline, columns=["Weibull MLE", "against", "measured", "at least", "aim"]
            )
        ),
        "peers": markdown(pd.DataFrame(every, columns=["data", "n", "lifecens", *peers])),
        "own": markdown(pd.DataFrame(own, columns=["what", "measured", "target"])),
        "versions": f"Python {sys.version.split()[0]}, "
        + ", ".join(f"{p} {metadata.version(p)}" for p in packages)
        + ".",
    }
    print(*blocks.values(), sep="\n\n")
    if "--docs" in sys.argv:
        rewrite("speed.md", blocks)


if __name__ == "__main__":
    main()
