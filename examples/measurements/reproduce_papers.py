"""Regenerate every table of the four source papers, and compare it with the printed one.

python examples/measurements/reproduce_papers.py            prints every table
python examples/measurements/reproduce_papers.py --docs     rewrites the tables in docs/papers.md
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from pages import markdown, rewrite
from scipy import stats

import lifecens as lc

DATA = Path(__file__).parents[2] / "tests" / "data"
COLUMNS = ["printed", "ours", "se", "matches"]


def read(name):
    return pd.read_csv(DATA / f"{name}.csv", keep_default_na=False, na_values={"printed": ""})


def simulate(cells, design, plan, replicates):
    """Fill in ``ours`` and its standard error, with one `compare` call for each design.

    ``plan`` gives a cell's scheme, truth, estimator and target.
    """
    cells = cells.assign(ours=np.nan, se=np.nan)
    for seed, (_, group) in enumerate(cells.groupby(design, sort=False)):
        schemes, truths, estimators, targets = zip(
            *map(plan, group.to_dict("records")), strict=True
        )
        labels = [str(vars(estimator)) + type(estimator).__name__ for estimator in estimators]
        table = lc.compare(
            dict(zip(labels, estimators, strict=True)),
            schemes[0],
            stats_of(truths[0]),
            targets=list(dict.fromkeys(targets)),
            n_replicates=replicates,
            random_state=seed,
            progress=False,
        ).set_index(["estimator", "target"])
        rows = table.loc[list(zip(labels, map(str, targets), strict=True))]
        mean = group.get("statistic", "mse") == "mean"
        cells.loc[group.index, "ours"] = np.where(mean, rows["mean"], rows.mse)
        cells.loc[group.index, "se"] = np.where(
            mean, np.sqrt(rows.variance / replicates), rows.mse_se
        )
    return cells


def stats_of(truth):
    """The Rayleigh with this λ; for None, the standard exponential, also a Weibull."""
    return stats.expon() if truth is None else stats.rayleigh(scale=np.sqrt(truth / 2))


def judge(cells, replicates, papers_replicates, decimals):
    """A cell matches within rounding and 3.5 standard errors of the two studies' difference."""
    error = cells.se * np.sqrt(1 + replicates / papers_replicates)
    return cells.assign(
        matches=abs(cells.printed - cells.ours) <= 3.5 * error + 0.5 * 10**-decimals
    )


def exponential_doubly():
    cells = read("exponential_doubly_mse")
    cells["table"] = np.where(cells.target == "location", "1.1", "1.2")
    cells["ours"] = [
        lc.exact_risk(
            getattr(lc, f"Exponential{cell.estimator}")(),
            lc.DoublyTypeII(cell.n, cell.left, cell.right),
        ).mse[cell.target]
        for cell in cells.itertuples()
    ]
    # The paper sometimes cuts the fifth decimal off instead of rounding it.
    return cells.assign(se=0.0, matches=abs(cells.printed - cells.ours) <= 1.05e-5)


def exponential_multiply(replicates=10_000):
    def plan(cell):
        runs = [[int(end) for end in run.split("-")] for run in cell["ranks"].split()]
        ranks = [rank for run in runs for rank in range(run[0], run[-1] + 1)]
        location = 0 if cell["location"] == "known" else cell["location"]
        if cell["scale"] in ("linear", "quadratic"):
            estimator = lc.ExponentialAMLE(cell["scale"], location)
        else:
            estimator = lc.ExponentialBLUE(location)
        target = cell["target"]
        if target.startswith("survival"):
            target = lc.Survival(float(target[len("survival(") : -1]))
        return lc.MultiplyTypeII(cell["n"], ranks), None, estimator, target

    cells = simulate(read("exponential_multiply_mse"), ["n", "ranks"], plan, replicates)
    return judge(cells, replicates, 10_000, 4)


def weibull_doubly(replicates=10_000):
    def plan(cell):
        estimator = lc.WeibullAMLE(cell["form"], 1 if cell["scale"] == "known" else None)
        return (
            lc.DoublyTypeII(cell["n"], cell["left"], cell["right"]),
            None,
            estimator,
            cell["target"],
        )

    cells = simulate(read("weibull_doubly_mse"), ["n", "left", "right"], plan, replicates)
    return judge(cells, replicates, 10_000, 6)


def rayleigh_first_failure(replicates=1_000):
    def plan(cell):
        m = cell["failures"]
        removals = {
            "first": [30 - m] + [0] * (m - 1),
            "last": [0] * (m - 1) + [30 - m],
            "even": [1] * 15 if m == 15 else [1, 0] * 10,
        }[cell["removals"]]
        estimator = lc.RayleighMLE()
        if cell["estimator"] == "Bayes":
            prior = float(cell["prior_alpha_and_beta"])
            estimator = lc.RayleighBayes(prior, prior, cell["loss"], float(cell["q"] or 1))
        target = {"lambda": "lambda", "survival": lc.Survival(0.8), "hazard": lc.Hazard(0.8)}
        scheme = lc.ProgressiveFirstFailure(removals, cell["group_size"])
        return scheme, cell["lambda"], estimator, target[cell["target"]]

    mse = read("rayleigh_first_failure_mse").assign(target="lambda", statistic="mse")
    cells = pd.concat([mse, read("rayleigh_first_failure_other")], ignore_index=True)
    cells = simulate(cells, ["lambda", "group_size", "failures", "removals"], plan, replicates)
    return judge(cells.sort_values("table", kind="stable"), replicates, 1_000, 4)


def rayleigh_example():
    """Its Tables 2 and 3, whose printed values do not follow from its data."""
    data, targets = (
        lc.datasets.load_rayleigh_example(),
        ["lambda", lc.Survival(0.8), lc.Hazard(0.8)],
    )
    models = {"MLE": lc.RayleighMLE().fit(*data)}
    for prior in ((0, 0), (4, 3)):
        for q in (-1, 2):
            models[f"prior {prior}, q = {q}"] = lc.RayleighBayes(*prior, "entropy", q).fit(*data)
    boot = lc.Bootstrap(lc.RayleighMLE(), 100_000, random_state=0).fit(*data)
    estimates = {name: [m.lambda_, m.survival(0.8), m.hazard(0.8)] for name, m in models.items()}
    estimates["bootstrap mean"] = boot.replicates(targets).mean().tolist()
    methods = {
        "Wald": (models["MLE"], "wald"),
        "exact": (models["MLE"], "exact"),
        "bootstrap percentile": (boot, "percentile"),
        "bootstrap-t": (boot, "t"),
        "credible, prior (0, 0)": (models["prior (0, 0), q = -1"], "credible"),
        "credible, prior (4, 3)": (models["prior (4, 3), q = -1"], "credible"),
    }
    intervals = {
        name: [
            bound for alpha in (0.05, 0.1) for bound in model.conf_int(alpha, method=how).iloc[0]
        ]
        for name, (model, how) in methods.items()
    }
    return (
        pd.DataFrame(estimates, ["λ", "S(0.8)", "H(0.8)"]).T.rename_axis("estimate"),
        pd.DataFrame(intervals, ["95% from", "to", "90% from", "to"]).T.rename_axis(
            "interval for λ"
        ),
    )


def shown(cells):
    keys = [c for c in cells if c not in (*COLUMNS, "recomputed", "printed_se", "agrees")]
    return cells[[*keys, *COLUMNS]]


def write_docs():
    """With many replicates, so that only the paper's own simulation error is left."""
    papers = {
        "exponential-doubly": exponential_doubly(),
        "exponential-multiply": exponential_multiply(400_000),
        "weibull": weibull_doubly(400_000),
        "rayleigh": rayleigh_first_failure(400_000),
    }
    blocks, counts = {}, []
    for name, cells in papers.items():
        legible = shown(cells).dropna(subset="printed")
        wrong = legible[~legible.matches].drop(columns=["se", "matches"])
        blocks[name] = markdown(wrong.rename(columns={"prior_alpha_and_beta": "prior"}), ".5g")
        counts.append((name, len(cells), len(legible), legible.matches.sum()))
    blocks["counts"] = markdown(
        pd.DataFrame(counts, columns=["paper", "cells", "legible", "agree"])
    )
    blocks["example"] = "\n\n".join(markdown(t.reset_index(), ".4f") for t in rayleigh_example())
    rewrite("papers.md", blocks)


def main():
    for paper in (exponential_doubly, exponential_multiply, weibull_doubly, rayleigh_first_failure):
        for table, cells in shown(paper()).groupby("table"):
            print(f"\n{paper.__name__}, Table {table}: {cells.matches.sum()} of {len(cells)} match")
            print(cells.drop(columns="table").to_string(index=False, float_format="{:.5f}".format))
    for number, table in enumerate(rayleigh_example(), start=2):
        print(f"\nrayleigh_first_failure, Table {number}\n{table.round(4)}")


if __name__ == "__main__":
    write_docs() if "--docs" in sys.argv else main()
