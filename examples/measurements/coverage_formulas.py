"""How often the default bounds miss for families that are given only by their cdf."""

import numpy as np
from coverage_study import compared
from pages import Table, measure

import lifecens as lc

CHEN = lc.Family("Chen", cdf=lambda t, lam, beta: 1 - np.exp(lam * (1 - np.exp(t**beta))))
EXPONENTIATED = lc.Family(
    "Generalized exponential", cdf=lambda t, lam, alpha: (1 - np.exp(-lam * t)) ** alpha
)
CASES = {
    f"{family.name}, {design}": (family, truth, scheme)
    for family, truth in [(CHEN, CHEN(0.1, 0.5)), (EXPONENTIATED, EXPONENTIATED(2, 3))]
    for design, scheme in [
        ("Type-II, 5 of 20", lc.TypeII(20, 5)),
        ("Type-I, 8 of 20", lc.TypeI(20, truth.ppf(0.4))),
        ("progressive, 20 of 30", lc.ProgressiveTypeII([10] + [0] * 19)),
    ]
}


def misses(label, samples):
    family, truth, scheme = CASES[label]
    targets = [*family.parameters, lc.Quantile(0.1)]
    failed, cells = compared(lc.MLE(family), scheme, truth, targets, samples, alpha=0.1)
    return [f"{failed:.1%}", *cells]


COLUMNS = ["Family and design, failures of units", "No estimate", "λ", "β or α", "B10"]
TABLES = [Table("coverage.md", "formulas", COLUMNS, CASES, misses, samples=4000)]

if __name__ == "__main__":
    measure(*TABLES)
