"""Compare a grid of estimators under two schemes, by simulation and exactly."""

from scipy import stats

import lifecens as lc

amles = lc.grid(lc.ExponentialAMLE(), form=["linear", "quadratic"], location=[0, "mre"])
estimators = {f"{amle.form}, location {amle.location}": amle for amle in amles.values()}
schemes = {
    "last 6 missed": lc.TypeII(20, 14),
    "6 missed between": lc.MultiplyTypeII(20, [1, 2, 6, 7, 8, 9, 12, 13, 14, 15, 17, 18, 19, 20]),
}
table = lc.compare(estimators, schemes, stats.expon(), targets="scale", alpha=0.05, random_state=0)
print(lc.study_table(table, ["bias", "mse", "coverage"]), end="\n\n")

print("Exact risk of the linear form under the second scheme")
print(lc.exact_risk(lc.ExponentialAMLE("linear", location=0), schemes["6 missed between"]))
