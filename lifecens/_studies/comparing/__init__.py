"""Compare estimators, by simulation or exactly."""
