"""Comparisons, exact risk, goodness of fit and planning."""
