"""A bootstrap around any estimator."""
