"""Which estimator is better: simulation studies and exact risk."""
