"""Fit a progressively censored life test, and bound its parameters exactly."""

import lifecens as lc

# Nineteen specimens of an insulating fluid; eleven were withdrawn as the first eight broke down.
times, scheme, _ = lc.datasets.load_insulating_fluid_progressive()
model = lc.WeibullMLE().fit(times, scheme)

print(f"Weibull shape {model.shape_:.6f}, scale {model.scale_:.6f}\n")
print(model.summary())
print("\nLower 90% bounds on the B10 life and on the reliability at time 1")
print(model.conf_int(0.10, targets=[lc.Quantile(0.1), lc.Survival(1.0)], side="lower"))
