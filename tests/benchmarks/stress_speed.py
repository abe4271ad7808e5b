"""Time accelerated life fits against surpyval and R, after checking that the answers agree.

    python tests/benchmarks/stress_speed.py

The libraries take turns and each keeps its best CPU time, as in speed.py. Each gets the terms as
an array of numbers, which R's ``survreg`` takes through its formula.
"""

import shutil
import subprocess
import tempfile
import warnings

import numpy as np
from speed import cpu_time

import lifecens as lc

SURVREG = """
suppressMessages(library(survival)); d <- read.csv(commandArgs(TRUE)[1]); calls <- 1
fit <- function() survreg(Surv(time, failed) ~ ., d)
while ((spent <- sum(system.time(for (i in 1:calls) m <- fit())[1:2])) < 0.3) calls <- 4 * calls
cat(spent / calls, format(m$loglik[2], digits = 15))
"""


def data(rows, terms):
    """Weibull lives at four levels of each stress, of which 70% end before the test does."""
    rng = np.random.default_rng(rows)
    X = rng.integers(0, 4, (rows, terms)) / 3
    lives = 1000 * np.exp(-X.sum(axis=1)) * rng.weibull(2, rows)
    end = np.quantile(lives, 0.7)
    return X, np.minimum(lives, end), lives <= end


def with_survreg(X, times, failed):
    header = ",".join(["time", "failed", *(f"x{i}" for i in range(X.shape[1]))])
    with tempfile.NamedTemporaryFile() as file:
        np.savetxt(file.name, np.c_[times, failed, X], delimiter=",", header=header, comments="")
        return map(float, subprocess.check_output(["Rscript", "-e", SURVREG, file.name]).split())


def race(X, times, failed):
    from surpyval import WeibullAFT

    y = np.c_[times, np.where(failed, times, np.inf)]
    fits = {
        "lifecens": lambda: lc.AcceleratedLife(lc.WeibullMLE()).fit(X, y),
        "surpyval": lambda: WeibullAFT.fit(x=times, Z=X, c=1 - failed),
    }
    loglik = fits["lifecens"]().loglik_
    assert np.isclose(-fits["surpyval"]().neg_ll(), loglik, rtol=1e-6)
    best = {}
    for _ in range(3):
        seconds = {name: cpu_time(fit) for name, fit in fits.items()}
        if shutil.which("Rscript"):
            seconds["survreg"], theirs = with_survreg(X, times, failed)
            assert np.isclose(theirs, loglik, rtol=1e-6)
        best = {name: min(spent, best.get(name, spent)) for name, spent in seconds.items()}
    return best


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for rows, terms in (64, 2), (100_000, 5):
        best = race(*data(rows, terms))
        ours = best.pop("lifecens")
        ratios = ", ".join(f"{spent / ours:.1f}× {name}" for name, spent in best.items())
        print(f"{rows:,} rows, {terms} terms: {1000 * ours:.3g} ms; {ratios}", flush=True)
