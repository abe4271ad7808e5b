"""A paper's simulation study of a new family, from its cdf to tables in LaTeX."""

import numpy as np
from scipy import stats

import lifecens as lc

chen = lc.Family("Chen", cdf=lambda t, lam, beta: 1 - np.exp(lam * (1 - np.exp(t**beta))))
priors = {"lam": stats.gamma(2, scale=0.05), "beta": stats.gamma(2, scale=0.25)}
mle = lc.MLE(chen)
estimators = {"ML": mle, "MPS": lc.MPS(mle), "Bayes": lc.Bayes(mle, priors)}
first, last = [10] + [0] * 19, [0] * 19 + [10]
schemes = {
    "early removals": lc.ProgressiveTypeII(first),
    "late removals": lc.ProgressiveTypeII(last),
    "random removals": lc.RandomRemovals(30, 20, p=0.3),
    "unified hybrid": lc.Hybrid(30, 20, stop_time=7, min_failures=15, min_time=5),
    "generalized progressive": lc.ProgressiveHybrid(first, stop_time=7, min_failures=12),
    "improved adaptive": lc.AdaptiveProgressive([1, 0] * 10, switch_time=3, stop_time=8),
}
options = {"n_replicates": 1000, "alpha": 0.05, "random_state": 0, "n_jobs": 2}
table = lc.compare(estimators, schemes, chen(lam=0.1, beta=0.5), **options)

print(lc.study_table(table, ["bias", "mse"]).as_latex())
print(lc.study_table(table, ["width", "coverage"]).as_latex())
