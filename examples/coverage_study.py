"""Measure how often 95% intervals hold the truth, and rewrite the tables in docs/coverage.md.

It takes about twenty minutes on two cores. The samples have seeds of their own, so they are
independent of the pivots behind the exact intervals. Name a table, such as ``clock``, to measure
only that one.
"""

import sys
import warnings

import joblib
import numpy as np
import pandas as pd
from pages import markdown, rewrite
from scipy import stats

import lifecens as lc

REPLICATES = 10_000
WEIBULL = stats.weibull_min(2)
FAMILIES = {
    "Weibull": (lc.WeibullMLE(), WEIBULL, ["scale", "shape"]),
    "lognormal": (lc.LognormalMLE(), stats.lognorm(0.6), ["mu", "sigma"]),
    "loglogistic": (lc.LoglogisticMLE(), stats.fisk(3), ["scale", "shape"]),
    "normal": (lc.NormalMLE(), stats.norm(1, 0.4), ["mu", "sigma"]),
    "exponential": (lc.ExponentialMLE(), stats.expon(), ["location", "scale"]),
    "Rayleigh": (lc.RayleighMLE(), WEIBULL, ["lambda"]),
}
THREE_FAILURES = [
    lc.Complete(3),
    lc.TypeII(20, 3),
    lc.DoublyTypeII(8, 2, 3),
    lc.MultiplyTypeII(10, [2, 5, 7]),
    lc.ProgressiveTypeII([3, 0, 4]),
    lc.ProgressiveFirstFailure([2, 1, 2], 3),
]
COLUMNS = ["1st parameter", "2nd parameter", "B10", "survival", "mean", "hazard"]


def name(scheme):
    settings = (
        list(v) if isinstance(v, tuple) else v for k, v in vars(scheme).items() if k[0] != "_"
    )
    return f"{type(scheme).__name__}({', '.join(map(str, settings))})"


def targets_of(family):
    _, truth, parameters = FAMILIES[family]
    t = truth.ppf(0.25)
    return [*parameters, lc.Quantile(0.1), lc.Survival(t), lc.Mean(), lc.Hazard(t)]


def percentages(coverage):
    cells = [f"{100 * c:.1f}" for c in coverage]
    return dict(zip(COLUMNS, cells if len(cells) == 6 else [cells[0], "", *cells[1:]], strict=True))


def measure(family, scheme, interval="auto", estimator=None):
    table = lc.compare(
        [estimator or FAMILIES[family][0]],
        scheme,
        FAMILIES[family][1],
        targets=targets_of(family),
        n_replicates=REPLICATES,
        alpha=0.05,
        interval=interval,
        random_state=list(FAMILIES).index(family) + 10 * scheme.n,
        n_jobs=2,
        progress=False,
    )
    return percentages(table.coverage), f"{100 * table.failed.max() / REPLICATES:.1f}"


def defaults():
    return [
        {"family": f, "design": name(s)} | measure(f, s)[0]
        for f in FAMILIES
        for s in THREE_FAILURES
    ]


def methods():
    rows = []
    cases = [("Weibull", lc.TypeII(20, 5)), ("Weibull", lc.ProgressiveTypeII([1] * 10))]
    for family, scheme in [*cases, ("lognormal", lc.TypeII(20, 5)), ("Rayleigh", lc.TypeII(20, 5))]:
        labels = {
            "family": family,
            "design": f"{type(scheme).__name__}, {len(scheme.sample(WEIBULL))} of {scheme.n}",
        }
        for method in ("exact", "likelihood-ratio", "wald-log", "wald"):
            rows.append(labels | {"method": method} | measure(family, scheme, method)[0])
        if (family, scheme) in cases:
            boot = lc.Bootstrap(FAMILIES[family][0])
            for method in ("t", "bca", "percentile", "basic"):
                rows.append(
                    labels
                    | {"method": f"bootstrap {method}"}
                    | measure(family, scheme, method, boot)[0]
                )
    return rows


def clock():
    rows = []
    for family, (_, truth, _) in FAMILIES.items():
        stop = float(truth.ppf(0.25))
        schemes = {
            "TypeI, 5 of 20": lc.TypeI(20, stop),
            "TypeI, 20 of 80": lc.TypeI(80, stop),
            "Hybrid first, 5 of 20": lc.Hybrid(20, 5, stop),
            "Hybrid last, 5 of 20": lc.Hybrid(20, 5, stop, "last"),
        }
        for label, scheme in list(schemes.items())[: 4 if family == "Weibull" else 2]:
            cells, failed = measure(family, scheme)
            rows.append({"family": family, "design": label} | cells | {"no estimate": failed})
    return rows


def field_sample(family, inspected, seed):
    """Whether each interval covers, for 30 units of which about a third are seen to fail."""
    estimator, truth, _ = FAMILIES[family]
    rng = np.random.default_rng(seed)
    lives, ends = truth.rvs(30, rng), rng.uniform(0, truth.ppf(0.75), 30)
    bounds = np.column_stack([np.minimum(lives, ends), np.where(lives <= ends, lives, np.inf)])
    if inspected:
        step = ends / 3
        seen = np.floor(lives / step) * step
        bounds[lives <= ends] = np.column_stack([seen, seen + step])[lives <= ends]
    t = truth.ppf(0.25)
    parameters = {"Weibull": [1, 2], "lognormal": [0, 0.6]}[family]
    true = [*parameters, truth.ppf(0.1), 0.75, truth.mean(), truth.pdf(t) / 0.75]
    try:
        table = estimator.fit(bounds).conf_int(targets=targets_of(family))
    except lc.EstimationError:
        return np.full(6, np.nan)
    return ((table.lower <= true) & (true <= table.upper)).to_numpy(dtype=float)


def field():
    rows = []
    for family, inspected in (("Weibull", False), ("lognormal", False), ("Weibull", True)):
        jobs = (joblib.delayed(field_sample)(family, inspected, seed) for seed in range(REPLICATES))
        covered = np.array(joblib.Parallel(2)(jobs))
        labels = {"family": family, "data": "inspected 3 times" if inspected else "right-censored"}
        failed = f"{100 * np.isnan(covered[:, 0]).mean():.1f}"
        rows.append(labels | percentages(np.nanmean(covered, axis=0)) | {"no estimate": failed})
    return rows


if __name__ == "__main__":
    warnings.simplefilter("error")
    for study in (defaults, clock, methods, field):
        if study.__name__ in sys.argv or len(sys.argv) == 1:
            rewrite("coverage.md", {study.__name__: markdown(pd.DataFrame(study()))})
