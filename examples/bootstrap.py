"""Wrap one of our estimators, and then a class of your own, in a bootstrap."""

import numpy as np
from scipy import stats

import lifecens as lc

boot = lc.Bootstrap(lc.WeibullAMLE(), method="t", random_state=0)
boot.fit(*lc.datasets.load_insulating_fluid_progressive())
print(boot.summary())
for method in ("percentile", "bca"):  # other methods and targets reuse the replicates
    print(f"\n{method}\n{boot.conf_int(targets=[lc.Quantile(0.1)], method=method)}")


class GammaMoments:
    """All that an estimator needs: fit(times, scheme), params_ and distribution_."""

    def fit(self, times, scheme=None):
        shape, scale = np.mean(times) ** 2 / np.var(times), np.var(times) / np.mean(times)
        self.params_ = {"shape": shape, "scale": scale}
        self.distribution_ = stats.gamma(shape, scale=scale)
        return self


own = lc.Bootstrap(GammaMoments(), n_resamples=500, method="t", random_state=0)
print(f"\n{own.fit(*lc.datasets.load_insulating_fluid()).summary()}")
