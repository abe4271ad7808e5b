"""Measure the estimators against each other. With ``--docs``, rewrite docs/choosing.md."""

import sys

from pages import markdown, rewrite
from scipy import stats

import lifecens as lc

SCHEMES = {
    "5 of 20": lc.TypeII(20, 5),
    "15 of 20": lc.TypeII(20, 15),
    "progressive": lc.ProgressiveTypeII([1] * 10),
    "gaps": lc.MultiplyTypeII(20, [1, 2, 6, 7, 8, 9, 12, 13, 14, 15, 17, 18, 19, 20]),
}
WEIBULL = [lc.WeibullMLE(), lc.WeibullBLUE(), lc.WeibullRankRegression()]
WEIBULL += lc.grid(lc.WeibullAMLE(), form=["linear", "quadratic"]).values()
EXPONENTIAL = [lc.ExponentialMLE(), lc.ExponentialMRE(), lc.ExponentialBLUE(), lc.ExponentialSLE()]
EXPONENTIAL += lc.grid(lc.ExponentialAMLE(), form=["linear", "quadratic"]).values()


def relative_errors(estimators, truth, targets):
    """Root mean squared errors, as a multiple of the first estimator's."""
    table = lc.compare(
        estimators, SCHEMES.values(), truth, targets=targets, random_state=0,
        n_replicates=400_000 if "--docs" in sys.argv else 10_000, progress=False,
    )  # fmt: skip
    table["scheme"] = table.scheme.map({repr(scheme): name for name, scheme in SCHEMES.items()})
    table["ratio"] = (table.mse / table.groupby(["scheme", "target"]).mse.transform("first")) ** 0.5
    wide = table.pivot_table("ratio", ["target", "estimator"], "scheme", sort=False)
    return markdown(wide.reset_index().sort_values("target", kind="stable"), ".2f")


blocks = {
    "weibull": relative_errors(WEIBULL, stats.weibull_min(2), ["shape", lc.Quantile(0.1)]),
    "exponential": relative_errors(EXPONENTIAL, stats.expon(), ["location", "scale"]),
}
print(*blocks.values(), sep="\n\n")
if "--docs" in sys.argv:
    rewrite("choosing.md", blocks)
