"""Compare a grid of estimators under two schemes, by simulation and exactly."""

from scipy import stats

import lifecens as lc

estimators = lc.grid(lc.ExponentialAMLE(), form=["linear", "quadratic"], location=[0, "mre"])
schemes = [
    lc.TypeII(20, 14),
    lc.MultiplyTypeII(20, [1, 2, 6, 7, 8, 9, 12, 13, 14, 15, 17, 18, 19, 20]),
]
table = lc.compare(estimators, schemes, stats.expon(), targets="scale", alpha=0.05, random_state=0)

for scheme, rows in table.groupby("scheme", sort=False):
    columns = ["estimator", "bias", "mse", "mse_se", "coverage"]
    print(f"{scheme}\n{rows[columns].round(4).to_string(index=False)}\n")

print("Exact risk of the linear form under the second scheme")
print(lc.exact_risk(lc.ExponentialAMLE("linear", location=0), schemes[1]))
