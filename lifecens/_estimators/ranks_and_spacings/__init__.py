"""Estimators from the order of the failures: rank regression and product of spacings."""
