"""Life tests with stresses and groups: the fit, its checks, and why there may be none."""
